//! A window that shows canvases: over a whole screen, or an ordinary one.

use std::sync::Arc;
use std::time::{Duration, Instant};

use winit::dpi::PhysicalSize;
use winit::event::WindowEvent;
use winit::keyboard::{Key, NamedKey};
use winit::window::{Fullscreen, WindowAttributes, WindowLevel};

use super::{Screen, desktop};
use crate::gpu::{Canvas, Gpu, Surface};
use crate::{Error, Result, Size};

/// How long a window manager may take to spread a window over its screen.
const SPREADING: Duration = Duration::from_secs(3);
/// The most of a screen's side that an ordinary window takes at first.
const MOST_OF_SCREEN: f64 = 0.9;

pub(crate) struct Window {
    surface: Surface,
    raw: Arc<winit::window::Window>,
    /// The size that a full-screen window must have, and when it last had it or was opened.
    whole: Option<(PhysicalSize<u32>, Instant)>,
    control_is_held: bool,
    dismissed: bool,
}

impl Window {
    /// Covers `screen`, pixel for pixel and without a cursor.
    pub fn over(screen: &Screen, gpu: &Gpu) -> Result<Self> {
        let size = screen.handle.size();
        // The position and the size serve where no window manager makes it full-screen.
        let attributes = WindowAttributes::default()
            .with_position(screen.handle.position())
            .with_inner_size(size)
            .with_decorations(false)
            .with_window_level(WindowLevel::AlwaysOnTop)
            .with_fullscreen(Some(Fullscreen::Borderless(Some(screen.handle.clone()))));
        let window = Self::open(attributes, gpu, Some(size))?;
        window.raw.set_cursor_visible(false);
        Ok(window)
    }

    /// An ordinary window, as large as `picture` if the main one of `screens` has the room.
    pub fn for_picture(picture: Size, screens: &[Screen], gpu: &Gpu) -> Result<Self> {
        let sides = |size: Size| [size.width() as f64, size.height() as f64];
        let ([width, height], main) = (sides(picture), screens.iter().max_by_key(|screen| screen.primary));
        let room = main.map_or(1.0, |main| (sides(main.size)[0] / width).min(sides(main.size)[1] / height));
        let scale = if room < 1.0 { room * MOST_OF_SCREEN } else { 1.0 };
        let size = PhysicalSize::new((width * scale).ceil() as u32, (height * scale).ceil() as u32);
        Self::open(WindowAttributes::default().with_inner_size(size), gpu, None)
    }

    fn open(attributes: WindowAttributes, gpu: &Gpu, whole: Option<PhysicalSize<u32>>) -> Result<Self> {
        let raw = desktop::ask(|desktop| desktop.create_window(attributes.with_title("pulseframe")))?
            .map_err(|error| Error::device(format_args!("cannot open a window: {}", desktop::reason(error))))?;
        let raw = Arc::new(raw);
        let surface = Surface::new(gpu, raw.clone(), whole.is_some())?;
        let whole = whole.map(|size| (size, Instant::now()));
        Ok(Self { surface, raw, whole, control_is_held: false, dismissed: false })
    }

    /// Takes the window's events, and says whether the user has closed it or pressed Escape or Ctrl-C.
    pub fn is_dismissed(&mut self) -> Result<bool> {
        desktop::poll(|window, event| match event {
            _ if window != self.raw.id() => {}
            WindowEvent::CloseRequested => self.dismissed = true,
            WindowEvent::ModifiersChanged(held) => self.control_is_held = held.state().control_key(),
            WindowEvent::KeyboardInput { event, is_synthetic: false, .. } if event.state.is_pressed() => {
                let key = event.logical_key.as_ref();
                self.dismissed |=
                    key == Key::Named(NamedKey::Escape) || (self.control_is_held && key == Key::Character("c"));
            }
            WindowEvent::ScaleFactorChanged { mut inner_size_writer, .. } => {
                // Left alone, the window would grow with the scale.
                let _ = self.whole.map(|(size, _)| inner_size_writer.request_inner_size(size));
            }
            _ => {}
        })?;
        Ok(self.dismissed)
    }

    /// Queues `canvas`, or else black. False if the window cannot show it just now.
    pub fn draw(&mut self, canvas: Option<&Canvas>) -> Result<bool> {
        let size = self.raw.inner_size();
        match &mut self.whole {
            Some((whole, since)) if size == *whole => *since = Instant::now(),
            Some((whole, since)) if since.elapsed() > SPREADING => {
                return Err(Error::device(format_args!(
                    "the window is {}x{} and the screen {}x{}, so the planes would be scaled; allow full-screen windows",
                    size.width, size.height, whole.width, whole.height
                )));
            }
            // Wayland sizes a window only once it has shown something.
            Some(_) => return self.surface.draw(size.into(), None).map(|_| false),
            None => {}
        }
        self.surface.draw(size.into(), canvas)
    }
}
