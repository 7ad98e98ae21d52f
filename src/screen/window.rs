//! A window that shows canvases: over a whole screen, or an ordinary one. Any thread may draw on it.

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use winit::dpi::PhysicalSize;
use winit::monitor::MonitorHandle;
use winit::window::{WindowAttributes, WindowLevel};

use super::events::{Listener, News};
use super::{Screen, desktop};
use crate::gpu::{Canvas, Gpu, Surface};
use crate::support::lock;
use crate::{Error, Result, Size};

/// How long a window manager may take to spread a window over its screen.
const SPREADING: Duration = Duration::from_secs(3);
/// The most of a screen's side that an ordinary window takes at first.
const MOST_OF_SCREEN: f64 = 0.9;

/// Dropping it waits until the window is gone.
pub(crate) struct Window {
    /// It holds a handle to the window, so it must go before `shared`.
    surface: Surface,
    shared: Shared,
    /// The size that a full-screen window must have, and since when it has had another.
    whole: Option<(PhysicalSize<u32>, Option<Instant>)>,
}

/// The owner's hold on the news, of which the window's listener has the other.
struct Shared(Arc<Mutex<News>>);

impl Drop for Shared {
    fn drop(&mut self) {
        lock(&self.0).is_unwanted = true;
        while Arc::strong_count(&self.0) > 1 && desktop::poll() {
            std::thread::sleep(Duration::from_millis(1));
        }
    }
}

impl Window {
    /// Covers `screen`, pixel for pixel and without a cursor, and keeps it awake.
    pub fn over(screen: &Screen, gpu: &Arc<Gpu>) -> Result<Self> {
        Self::open(WindowAttributes::default(), Some(screen.clone()), gpu)
    }

    /// An ordinary window, as large as `picture` if the main one of `screens` has the room.
    pub fn for_picture(picture: Size, screens: &[Screen], gpu: &Arc<Gpu>) -> Result<Self> {
        let sides = |size: Size| [size.width() as f64, size.height() as f64];
        let ([width, height], main) = (sides(picture), screens.iter().max_by_key(|screen| screen.primary));
        let room = main.map_or(1.0, |main| (sides(main.size)[0] / width).min(sides(main.size)[1] / height));
        let scale = if room < 1.0 { room * MOST_OF_SCREEN } else { 1.0 };
        let size = PhysicalSize::new((width * scale).ceil() as u32, (height * scale).ceil() as u32);
        Self::open(WindowAttributes::default().with_inner_size(size), None, gpu)
    }

    /// Windows and macOS give a window's surface only to the window system's thread.
    fn open(attributes: WindowAttributes, over: Option<Screen>, gpu: &Arc<Gpu>) -> Result<Self> {
        let (gpu, shared) = (gpu.clone(), Shared(Arc::default()));
        let news = shared.0.clone();
        let (surface, whole) = desktop::ask(move |desktop| {
            let monitor = over.map(|screen| screen.find_in(desktop)).transpose()?;
            let attributes = monitor.iter().fold(attributes.with_title("pulseframe"), covering);
            let raw = desktop
                .create_window(attributes)
                .map_err(|error| Error::device(format_args!("cannot open a window: {}", desktop::reason(error))))?;
            let (raw, whole) = (Arc::new(raw), monitor.map(|monitor| monitor.size()));
            raw.set_cursor_visible(whole.is_none());
            #[cfg(target_os = "macos")]
            winit::platform::macos::WindowExtMacOS::set_simple_fullscreen(&*raw, whole.is_some());
            lock(&news).size = raw.inner_size();
            desktop::listen(Listener::new(raw.clone(), whole, news));
            Surface::new(&gpu, raw, whole.is_some()).map(|surface| (surface, whole))
        })??;
        Ok(Self { surface, shared, whole: whole.map(|size| (size, None)) })
    }

    /// Whether the user has closed it, or pressed Escape or Ctrl-C.
    pub fn is_dismissed(&self) -> bool {
        desktop::poll();
        lock(&self.shared.0).is_dismissed
    }

    /// Whether its picture must be drawn again, as after another window has lain over it.
    pub fn is_stale(&self) -> bool {
        lock(&self.shared.0).is_stale
    }

    /// Queues `canvas`, or else black. False if the window cannot show it just now.
    pub fn draw(&mut self, canvas: Option<&Canvas>) -> Result<bool> {
        lock(&self.shared.0).is_stale = false;
        let size = lock(&self.shared.0).size;
        let is_spread = self.is_spread(size)?;
        // Wayland sizes a window only once it has shown something.
        let is_drawn = self.surface.draw(size.into(), canvas.filter(|_| is_spread))? && is_spread;
        lock(&self.shared.0).is_stale |= !is_drawn;
        Ok(is_drawn)
    }

    fn is_spread(&mut self, size: PhysicalSize<u32>) -> Result<bool> {
        let Some((whole, wrong_since)) = &mut self.whole else { return Ok(true) };
        if size == *whole {
            *wrong_since = None;
        } else if wrong_since.get_or_insert_with(Instant::now).elapsed() > SPREADING {
            return Err(Error::device(format_args!(
                "the window is {}x{} and the screen {}x{}, so the planes would be scaled; allow full-screen windows",
                size.width, size.height, whole.width, whole.height
            )));
        }
        Ok(size == *whole)
    }
}

fn covering(attributes: WindowAttributes, monitor: &MonitorHandle) -> WindowAttributes {
    let attributes = attributes.with_decorations(false).with_window_level(WindowLevel::AlwaysOnTop);
    let (position, size) = (monitor.position(), monitor.size());
    // The system's own full screen leaves out the strip beside a notch, so there the window is spread once it is
    // open. Its place is in points, since winit would take pixels for those of the main screen.
    #[cfg(target_os = "macos")]
    return winit::platform::macos::WindowAttributesExtMacOS::with_borderless_game(attributes, true)
        .with_position(position.to_logical::<f64>(monitor.scale_factor()))
        .with_inner_size(size.to_logical::<f64>(monitor.scale_factor()));
    // The position and the size serve where no window manager makes it full-screen.
    #[cfg(not(target_os = "macos"))]
    attributes
        .with_position(position)
        .with_inner_size(size)
        .with_fullscreen(Some(winit::window::Fullscreen::Borderless(Some(monitor.clone()))))
}
