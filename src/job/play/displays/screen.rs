//! Plays to a screen, with 24 planes in each refresh.

use std::time::{Duration, Instant};

use super::window::{Controller, GLANCE, Look, Pictures, Presented, Show, gpu};
use crate::export::PICTURE_PLANES;
use crate::job::Observer;
use crate::job::play::Play;
use crate::job::play::display::{Kind, announce};
use crate::job::play::supply::Supply;
use crate::job::words::input_name;
use crate::screen::{self, Screen, ScreenOptions, Window};
use crate::stream::Header;
use crate::{Error, FrameRate, Rate, Result};

/// How long the screen of a DLP controller may take to appear once its video input is on.
const WAKING: Duration = Duration::from_secs(5);
/// The refresh of a screen that reports none, in Hz.
const USUAL_REFRESH: u32 = 60;
/// How far the planes' rate may be from the screen's, so that 59.94 Hz passes for 60.
const RATE_TOLERANCE: f64 = 0.005;

pub(super) const KIND: Kind = Kind {
    names: &["screen", "screen:N"],
    needs_desktop: true,
    stores: false,
    play: |play, which, options, observer, watch| {
        let screen = (!which.is_empty()).then(|| which.to_owned());
        let options = ScreenOptions { screen, order: options.order, latency: options.feed.latency };
        Ok(Box::new(play.to_screen(&options, observer, |shown| watch(shown.status()))?))
    },
};

impl Play {
    /// Covers a screen with a window, shows 24 mono planes at each refresh as an `rgb24` picture, and
    /// ends on black.
    ///
    /// Where the recipe leaves them open, a clip takes the screen's size and 24 times its refresh.
    /// Planes of another size or rate are refused. If the screen reports no refresh, a chosen rate is
    /// taken on trust.
    ///
    /// If the recipe's panel names a DLP controller, that is put into video-pattern mode and stopped at
    /// the end. Only then may the planes differ in length, light or LED.
    ///
    /// The observer hears how many planes are shown, and `watch` gets all figures after each picture.
    /// Cancelling, or Escape in the window, is how an endless loop ends, so it is no error.
    pub fn to_screen(
        &self,
        options: &ScreenOptions,
        observer: &Observer,
        mut watch: impl FnMut(&Presented),
    ) -> Result<Presented> {
        let began = Instant::now();
        let mut controller = Controller::wake(self)?;
        let screen = self.find_screen(options, controller.as_ref().is_some_and(Controller::is_attached))?;
        let (gpu, chosen) = (gpu()?, self.recipe.rate_is_chosen().then_some(self.recipe.settings.rate));
        let refresh = refresh_of(&screen, chosen, observer)?;
        let mut fitted = self.clone();
        fitted.recipe.fit_screen(screen.size, chosen.map_or_else(|| rate_of(refresh), Ok)?);

        let (header, supply) = Supply::open(&fitted, began, observer)?;
        if let Some(problem) = mismatch(&header, &screen, refresh, controller.is_some()) {
            // No setting can change a stream, so there it is the input that is wrong.
            let is_stream = matches!(&supply, Supply::OnDemand(passes) if passes.is_stream());
            let error = if is_stream { Error::input(problem) } else { Error::settings(problem) };
            return Err(error.about(input_name(&self.recipe.input)));
        }
        if screen::is_xwayland() {
            observer.note(
                "the window goes through XWayland, which may scale it; set the desktop's scale to 100%, or build with \
                 the feature wayland",
            );
        }

        let look = Look::Packed { order: options.order, aligned: controller.is_some() };
        let (window, to) = (Window::over(&screen, &gpu)?, format!("the screen {}", screen.name));
        let mut show = Show::new(window, &gpu, Presented::new(&header, Some(screen), refresh), observer);
        let run = || {
            if show.draw(None)?
                && let Some(controller) = &mut controller
            {
                controller.start(&header, options.order, refresh, observer)?;
            }
            announce(&header, to, observer);
            let pictures = Pictures::start(supply, &header, look, gpu.clone(), options.latency)?;
            show.run(pictures, &mut watch, || controller.as_mut().map_or(Ok(()), Controller::check))
        };
        let ran = run();
        let presented = show.end(ran);
        // While the window is still up, so that the panel never shows the desktop.
        let stopped = controller.as_mut().map_or(Ok(()), Controller::stop);
        presented.and_then(|presented| stopped.map(|()| presented))?.unless_empty(self)
    }

    /// The screen of a controller that has just been `woken` may take a moment to appear.
    fn find_screen(&self, options: &ScreenOptions, woken: bool) -> Result<Screen> {
        let size = self.recipe.panel.as_ref().map(|panel| panel.geometry().size()).or(self.recipe.settings.size);
        let start = Instant::now();
        while woken && start.elapsed() < WAKING && !screen::screens()?.iter().any(|screen| Some(screen.size) == size) {
            std::thread::sleep(GLANCE);
        }
        screen::choose(options.screen.as_deref(), size)
    }
}

/// The refresh that the screen reports, or else the one that suits the `chosen` rate, or else the usual one.
fn refresh_of(screen: &Screen, chosen: Option<Rate>, observer: &Observer) -> Result<FrameRate> {
    if let Some(refresh) = screen.refresh {
        return Ok(refresh);
    }
    let refresh = match chosen.map(Rate::fraction) {
        Some((planes, seconds)) => FrameRate::new(planes.into(), PICTURE_PLANES as u64 * u64::from(seconds))?,
        None => FrameRate::hz(USUAL_REFRESH)?,
    };
    observer.note(format_args!(
        "the screen reports no refresh rate, so {} Hz is assumed; for another, set `rate` to 24 times that",
        refresh.as_f64()
    ));
    Ok(refresh)
}

fn rate_of(refresh: FrameRate) -> Result<Rate> {
    let (refreshes, seconds) = refresh.fraction();
    Rate::new(PICTURE_PLANES as u64 * u64::from(refreshes), seconds.into())
}

/// Why the screen cannot show planes with this header, if it cannot. A controller `has_table`, which
/// gives each plane of a picture its own exposure and LED.
fn mismatch(header: &Header, screen: &Screen, refresh: FrameRate, has_table: bool) -> Option<String> {
    let (Screen { name, size, .. }, geometry) = (screen, header.geometry);
    let (rate, carried) = (header.rate.as_f64(), PICTURE_PLANES as f64 * refresh.as_f64());
    Some(if geometry.size() != *size {
        format!("the planes are {}, but the screen {name} is {size}; encode with `size = {size}`", geometry.size())
    } else if geometry.channels() != 1 {
        format!("a screen takes mono planes, and these are {}; encode with `color = mono`", geometry.color())
    } else if !has_table && !header.weights.is_empty() {
        "a screen cannot show pwm's planes of unequal length; encode with another scheme".to_owned()
    } else if !has_table && header.dim.is_some() {
        "only a DLP controller can dim the planes of a screen; name it with `panel`, or encode with `dim = off`"
            .to_owned()
    } else if !has_table && !header.leds.is_empty() {
        "only a DLP controller can light each plane by its own LED; name it with `panel`, or encode with `color = mono`"
            .to_owned()
    } else if (rate / carried - 1.0).abs() > RATE_TOLERANCE {
        let (hz, carried) = (refresh.as_f64(), (carried * 1000.0).round() / 1000.0);
        format!(
            "the planes run at {rate} Hz, but the screen {name} at {hz} Hz carries {carried} a second; \
             encode with `rate = {carried}`"
        )
    } else {
        return None;
    })
}
