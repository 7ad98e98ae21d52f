//! A GPU's video port as the link to a panel, and a window for previews.
//!
//! [`Play::to_screen`](crate::job::Play::to_screen) shows one `rgb24` picture, of 24 planes, at each
//! refresh. On macOS, only the main thread can use screens.
//!
//! ```no_run
//! for screen in pulseframe::screen::screens()? {
//!     println!("{screen}");
//! }
//! # Ok::<(), pulseframe::Error>(())
//! ```

mod awake;
mod canvas;
mod choice;
mod desktop;
mod events;
mod mode;
mod pace;
mod window;

use std::fmt;
use std::time::Duration;

use winit::event_loop::ActiveEventLoop;
use winit::monitor::MonitorHandle;

pub(crate) use self::canvas::{Slot, of_codes, of_planes};
pub(crate) use self::choice::{Wanted, await_woken};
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
    /// Its refreshes in a second, if the system reports them. A figure that the system rounds down is put right.
    pub refresh: Option<FrameRate>,
    /// Whether it is the desktop's main screen.
    pub primary: bool,
    /// Whether the system resamples pictures of that size on their way to it.
    pub(crate) is_scaled: bool,
    /// Where it lies on the desktop, which tells apart screens of one name.
    corner: (i32, i32),
}

impl Screen {
    fn of(monitor: &MonitorHandle, primary: bool) -> Option<Self> {
        let size = monitor.size();
        Some(Self {
            name: monitor.name().unwrap_or_else(|| "unnamed".to_owned()),
            size: Size::new(size.width as usize, size.height as usize).ok()?,
            refresh: monitor.refresh_rate_millihertz().and_then(|reported| mode::refresh(reported, is_xwayland())),
            primary,
            is_scaled: mode::is_scaled(size.into(), &mode::unscaled_sizes(monitor)),
            corner: monitor.position().into(),
        })
    }

    fn find_in(&self, desktop: &ActiveEventLoop) -> Result<MonitorHandle> {
        let is_it = |found: Self| (found.name, found.size, found.corner) == (self.name.clone(), self.size, self.corner);
        let found = desktop.available_monitors().find(|monitor| Self::of(monitor, false).is_some_and(is_it));
        found.ok_or_else(|| Error::device(format_args!("the screen {} has just been changed; try again", self.name)))
    }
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
        let describe = |monitor: MonitorHandle| Screen::of(&monitor, primary.as_ref() == Some(&monitor));
        desktop.available_monitors().filter_map(describe).collect()
    })
}

/// Whether windows go through XWayland, which may scale them without saying so.
pub(crate) fn is_xwayland() -> bool {
    !cfg!(feature = "wayland") && desktop::variable("WAYLAND_DISPLAY").is_some()
}
