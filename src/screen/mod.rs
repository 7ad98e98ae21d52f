//! A GPU's video port as the link to a panel, and a window for previews.
//!
//! [`Play::to_screen`](crate::job::Play::to_screen) shows one `rgb24` picture, of 24 planes, at each
//! refresh. A process can use screens from only one thread, which on macOS must be the main one.
//!
//! ```no_run
//! for screen in pulseframe::screen::screens()? {
//!     println!("{screen}");
//! }
//! # Ok::<(), pulseframe::Error>(())
//! ```

mod canvas;
mod desktop;
mod pace;
mod window;

use std::fmt;
use std::time::Duration;

use winit::monitor::MonitorHandle;

pub(crate) use self::canvas::{Slot, of_codes, of_planes};
pub(crate) use self::pace::Pace;
pub(crate) use self::window::Window;
use crate::export::PlaneOrder;
use crate::{Error, FrameRate, Result, Size};

/// A screen of the desktop, in its present mode.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Screen {
    /// As the system gives it, such as `HDMI-1`.
    pub name: String,
    /// In the screen's own pixels, however the desktop is scaled.
    pub size: Size,
    /// Its refreshes in a second, if the system reports them.
    pub refresh: Option<FrameRate>,
    /// Whether it is the desktop's main screen.
    pub primary: bool,
    handle: MonitorHandle,
}

impl fmt::Display for Screen {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}: {}", self.name, self.size)?;
        self.refresh.map_or(Ok(()), |refresh| write!(f, " at {} Hz", refresh.as_f64()))
    }
}

/// How to play to a screen. Start from `ScreenOptions::default()`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ScreenOptions {
    /// Which of [`screens`] to take: its index, or its name or a part of that. `None` takes the last
    /// one that is not the main screen, if there is one; a screen of the panel's size comes first.
    pub screen: Option<String>,
    /// Which bit of the picture each plane takes.
    pub order: PlaneOrder,
    /// How long a frame of a live source may wait to be encoded before it is dropped: 100 ms.
    pub latency: Duration,
}

impl Default for ScreenOptions {
    fn default() -> Self {
        Self { screen: None, order: PlaneOrder::default(), latency: Duration::from_millis(100) }
    }
}

/// The screens of the desktop. It is an error if there is no desktop.
pub fn screens() -> Result<Vec<Screen>> {
    desktop::ask(|desktop| {
        let primary = desktop.primary_monitor();
        let describe = |handle: MonitorHandle| {
            Some(Screen {
                name: handle.name().unwrap_or_else(|| "unnamed".to_owned()),
                size: Size::new(handle.size().width as usize, handle.size().height as usize).ok()?,
                refresh: handle.refresh_rate_millihertz().and_then(|rate| FrameRate::new(rate.into(), 1000).ok()),
                primary: primary.as_ref() == Some(&handle),
                handle,
            })
        };
        desktop.available_monitors().filter_map(describe).collect()
    })
}

/// The screen that [`ScreenOptions::screen`] asks for, given the `size` of the panel.
pub(crate) fn choose(wanted: Option<&str>, size: Option<Size>) -> Result<Screen> {
    let screens = screens()?;
    let name = |screen: &Screen| screen.name.to_lowercase();
    let found = match wanted.map(|wanted| (wanted.parse::<usize>(), wanted.to_lowercase())) {
        None => screens.iter().max_by_key(|screen| (Some(screen.size) == size, !screen.primary)),
        Some((Ok(index), _)) => screens.get(index),
        // DP-1 is also a part of eDP-1.
        Some((_, wanted)) => {
            screens.iter().filter(|screen| name(screen).contains(&wanted)).min_by_key(|screen| screen.name.len())
        }
    };
    found.cloned().ok_or_else(|| match wanted.filter(|_| !screens.is_empty()) {
        None => Error::device("the desktop has no screen that is switched on"),
        Some(wanted) => {
            let known: Vec<_> = screens.iter().enumerate().map(|(index, screen)| format!("{index} {screen}")).collect();
            Error::device(format_args!("there is no screen '{wanted}'; the screens are {}", known.join("; ")))
        }
    })
}

/// Whether windows go through XWayland, which may scale them without saying so.
pub(crate) fn is_xwayland() -> bool {
    !cfg!(feature = "wayland") && desktop::variable("WAYLAND_DISPLAY").is_some()
}
