//! Which of the desktop's screens is the panel.

use std::time::Duration;

use super::Screen;
use crate::{Error, Result, Size};

/// How long the screen of a DLP controller may take to appear once its video input is on, as in slmsuite.
const WAKING: Duration = Duration::from_secs(10);
/// Reading a controller's status often is said to hang some firmware.
const LOOK_EVERY: Duration = Duration::from_millis(250);

/// What is known of the panel's screen.
#[derive(Clone, Copy)]
pub(crate) struct Wanted<'a> {
    /// Its index, or its name or a part of that.
    pub name: Option<&'a str>,
    pub size: Option<Size>,
}

impl Wanted<'_> {
    /// The one that [`ScreenOptions::screen`](super::ScreenOptions::screen) describes.
    pub fn choose(self, screens: &[Screen]) -> Result<Screen> {
        let name = |screen: &Screen| screen.name.to_lowercase();
        let found = match self.name.map(|wanted| (wanted.parse::<usize>(), wanted.to_lowercase())) {
            None => screens.iter().max_by_key(|screen| (self.fits(screen), !screen.primary)),
            Some((Ok(index), _)) => screens.get(index),
            // DP-1 is also a part of eDP-1.
            Some((_, wanted)) => {
                screens.iter().filter(|screen| name(screen).contains(&wanted)).min_by_key(|screen| screen.name.len())
            }
        };
        found.cloned().ok_or_else(|| match self.name.filter(|_| !screens.is_empty()) {
            None => Error::device("the desktop has no screen that is switched on"),
            Some(wanted) => {
                Error::device(format_args!("there is no screen '{wanted}'; the screens are {}", list(screens)))
            }
        })
    }

    fn fits(self, screen: &Screen) -> bool {
        Some(screen.size) == self.size
    }

    /// The screen of a controller, if it can be told by now. Until the controller `has_signal`, a screen that was
    /// there `before` it woke may be the user's own.
    fn woken(self, before: &[Screen], screens: &[Screen], has_signal: bool) -> Result<Option<Screen>> {
        if self.name.is_some() {
            return Ok(self.choose(screens).ok().filter(|screen| self.fits(screen)));
        }
        let named = |screens: &[Screen], name: &str| screens.iter().filter(|screen| screen.name == name).count();
        let is_new = |screen: &&Screen| named(screens, &screen.name) > named(before, &screen.name);
        let fitting = screens.iter().filter(|screen| self.fits(screen));
        let mut likely: Vec<_> = fitting.clone().filter(is_new).collect();
        if likely.is_empty() && has_signal {
            likely.extend(fitting.filter(|screen| !screen.primary || screens.len() == 1));
        }
        match likely[..] {
            [_, _, ..] => Err(Error::device(format_args!(
                "more than one screen could be the controller's; name it as in `to = screen:1`, out of {}",
                list(screens)
            ))),
            _ => Ok(likely.pop().cloned()),
        }
    }
}

/// Waits for the screen of a controller whose video input has just been turned on. `before` are the screens from
/// before that. `look` pauses for so long, and then gives the screens and whether the controller has a signal.
pub(crate) fn await_woken(
    wanted: Wanted,
    before: &[Screen],
    mut look: impl FnMut(Duration) -> Result<(Vec<Screen>, bool)>,
) -> Result<Screen> {
    let (mut screens, mut has_signal) = look(Duration::ZERO)?;
    for _ in 0..WAKING.as_millis() / LOOK_EVERY.as_millis() {
        if let Some(screen) = wanted.woken(before, &screens, has_signal)? {
            return Ok(screen);
        }
        (screens, has_signal) = look(LOOK_EVERY)?;
    }
    match wanted.woken(before, &screens, has_signal)? {
        Some(screen) => Ok(screen),
        // The caller says what is wrong with its size.
        None if has_signal || wanted.name.is_some() => Wanted { size: None, ..wanted }.choose(&screens),
        None => Err(Error::device(format_args!(
            "the controller gets no video signal, and no screen has appeared for it in {} s; check its video cable and \
             the profile's video_input, and extend the desktop to it; the screens are {}",
            WAKING.as_secs(),
            list(&screens)
        ))),
    }
}

fn list(screens: &[Screen]) -> String {
    screens.iter().enumerate().map(|(index, screen)| format!("{index} {screen}")).collect::<Vec<_>>().join("; ")
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The screen that is taken for a 1080p board, whose screen HDMI-1 comes after so many seconds, beside `others` of
    /// that size. The first of them is the main one. Also gives how many seconds that took.
    fn taken(name: Option<&str>, others: &[&str], comes_after: f64) -> (Result<String, String>, f64) {
        let size = Size::new(1920, 1080).unwrap();
        let screens = |has_come: bool| {
            let screen = |name: &str, primary| Screen {
                name: name.to_owned(),
                size,
                refresh: None,
                primary,
                is_scaled: false,
                corner: (0, 0),
            };
            let others = others.iter().enumerate().map(|(index, name)| screen(name, index == 0));
            has_come.then(|| screen("HDMI-1", false)).into_iter().chain(others).collect::<Vec<_>>()
        };
        let mut now = 0.0;
        let found = await_woken(Wanted { name, size: Some(size) }, &screens(comes_after == 0.0), |pause| {
            now += pause.as_secs_f64();
            Ok((screens(now >= comes_after), now >= comes_after))
        });
        (found.map(|screen| screen.name).map_err(|error| error.to_string()), now)
    }

    #[test]
    fn a_controllers_screen_is_waited_for_and_the_users_own_is_never_taken_for_it() {
        let board = |seconds| (Ok("HDMI-1".to_owned()), seconds);
        assert_eq!(taken(None, &["eDP-1"], 5.5), board(5.5));
        assert_eq!(taken(None, &["eDP-1", "DP-1"], 9.0), board(9.0));
        assert_eq!(taken(Some("hdmi"), &["eDP-1"], 7.0), board(7.0));
        assert!(taken(None, &["eDP-1", "DP-1"], 60.0).0.unwrap_err().contains("no screen has appeared for it in 10 s"));
        // From the second run on, it is there already.
        assert_eq!(taken(None, &["eDP-1"], 0.0), board(0.0));
        assert_eq!(taken(None, &[], 0.0), board(0.0));
        assert!(taken(None, &["eDP-1", "DP-1"], 0.0).0.unwrap_err().contains("name it"));
    }
}
