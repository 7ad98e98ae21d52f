//! The side of a window that stays on the window system's thread: it takes the events, and closes the window.

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use winit::dpi::PhysicalSize;
use winit::event::WindowEvent;
use winit::keyboard::{Key, ModifiersState, NamedKey};
use winit::window::{Window, WindowId};

use super::awake::Awake;
use crate::support::lock;

/// How long the system may take to confirm that a window is gone.
const CLOSING: Duration = Duration::from_secs(2);

/// What the two sides of a window tell each other.
#[derive(Default)]
pub(super) struct News {
    pub size: PhysicalSize<u32>,
    /// Whether the user has closed it, or pressed Escape, Ctrl-C or Cmd-Q.
    pub is_dismissed: bool,
    /// Whether its picture must be drawn again.
    pub is_stale: bool,
    /// Whether its owner has done with it.
    pub is_unwanted: bool,
}

pub(super) struct Listener {
    pub id: WindowId,
    /// The last handle to the window, until it is closed. `awake` must end before it.
    open: Option<(Option<Awake>, Arc<Window>)>,
    /// After that, until when its events are taken.
    closes_by: Option<Instant>,
    /// The size that a full-screen window must have.
    whole: Option<PhysicalSize<u32>>,
    held: ModifiersState,
    news: Arc<Mutex<News>>,
}

impl Listener {
    pub fn new(window: Arc<Window>, whole: Option<PhysicalSize<u32>>, news: Arc<Mutex<News>>) -> Self {
        let (id, awake) = (window.id(), whole.and_then(|_| Awake::new(&window)));
        Self { id, open: Some((awake, window)), closes_by: None, whole, held: ModifiersState::empty(), news }
    }

    pub fn hear(&mut self, event: WindowEvent) {
        let mut news = lock(&self.news);
        match event {
            WindowEvent::CloseRequested => news.is_dismissed = true,
            WindowEvent::Destroyed => (news.is_dismissed, self.closes_by) = (true, Some(Instant::now())),
            WindowEvent::RedrawRequested => news.is_stale = true,
            WindowEvent::Resized(size) => (news.size, news.is_stale) = (size, true),
            WindowEvent::ModifiersChanged(held) => self.held = held.state(),
            WindowEvent::KeyboardInput { event, is_synthetic: false, .. } if event.state.is_pressed() => {
                news.is_dismissed |= match event.logical_key.as_ref() {
                    Key::Character("c") => self.held.control_key(),
                    Key::Character("q") => self.held.super_key(),
                    key => key == Key::Named(NamedKey::Escape),
                };
            }
            WindowEvent::ScaleFactorChanged { mut inner_size_writer, .. } => {
                // Left alone, the window would grow with the scale.
                let _ = self.whole.map(|size| inner_size_writer.request_inner_size(size));
            }
            _ => {}
        }
    }

    /// Does what is due between events, and says whether it has more to hear. Dropping a window only posts or queues
    /// its end, so events must be taken until that has come.
    pub fn tend(&mut self) -> bool {
        if lock(&self.news).is_unwanted
            && let Some(_open) = self.open.take()
        {
            // This brings the Dock and the menu bar back.
            #[cfg(target_os = "macos")]
            winit::platform::macos::WindowExtMacOS::set_simple_fullscreen(&*_open.1, false);
            self.closes_by.get_or_insert(Instant::now() + CLOSING);
        }
        match &mut self.open {
            Some((awake, _)) => awake.iter_mut().for_each(Awake::renew),
            None => return self.closes_by.is_some_and(|end| Instant::now() < end),
        }
        true
    }
}
