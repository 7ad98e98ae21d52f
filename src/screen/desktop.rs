//! The connection to the window system. winit allows a process only one, so it is kept for good.

use std::cell::RefCell;
use std::fmt::Display;
use std::time::Duration;

use winit::application::ApplicationHandler;
use winit::error::EventLoopError;
use winit::event::WindowEvent;
use winit::event_loop::{ActiveEventLoop, ControlFlow, EventLoop};
use winit::platform::pump_events::EventLoopExtPumpEvents;
use winit::window::WindowId;

use crate::{Error, Result};

thread_local! {
    static EVENTS: RefCell<Result<&'static mut EventLoop<()>>> = RefCell::new(connect());
}

/// Hands over the events that have come for windows, and waits for none.
pub(super) fn poll(on_event: impl FnMut(WindowId, WindowEvent)) -> Result<()> {
    pump(Handler { on_event, on_idle: |_: &ActiveEventLoop| {} })
}

/// Runs `question`, which can list screens and open windows.
pub(super) fn ask<T>(question: impl FnOnce(&ActiveEventLoop) -> T) -> Result<T> {
    let (mut question, mut answer) = (Some(question), None);
    let on_idle = |desktop: &ActiveEventLoop| {
        if let Some(question) = question.take() {
            answer = Some(question(desktop));
        }
    };
    pump(Handler { on_event: |_, _| {}, on_idle })?;
    answer.ok_or_else(|| Error::device("the window system does not answer"))
}

/// An environment variable that is set and not empty.
pub(super) fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}

/// winit's message, without the line of its source that it starts with.
pub(super) fn reason(error: impl Display) -> String {
    let text = error.to_string();
    text.split_once(": ").filter(|_| text.starts_with("os error at")).map_or(&*text, |(_, reason)| reason).to_owned()
}

fn pump(mut handler: impl ApplicationHandler) -> Result<()> {
    EVENTS.with_borrow_mut(|events| {
        events.as_mut().map_err(|error| error.clone())?.pump_app_events(Some(Duration::ZERO), &mut handler);
        Ok(())
    })
}

fn connect() -> Result<&'static mut EventLoop<()>> {
    let mut builder = EventLoop::builder();
    #[cfg(windows)]
    winit::platform::windows::EventLoopBuilderExtWindows::with_any_thread(&mut builder, true);
    #[cfg(all(unix, not(target_vendor = "apple")))]
    {
        check_x11()?;
        winit::platform::x11::EventLoopBuilderExtX11::with_any_thread(&mut builder, true);
    }
    let events = builder.build().map_err(|error| match error {
        EventLoopError::RecreationAttempt => Error::device("only the thread that first used a screen can use one"),
        error => {
            let name = variable("DISPLAY").map_or(String::new(), |name| format!(" {name}"));
            Error::device(format_args!("cannot open the display{name}: {}", reason(error)))
        }
    })?;
    // Otherwise the handler is called only if an event has come.
    events.set_control_flow(ControlFlow::Poll);
    Ok(Box::leak(Box::new(events)))
}

/// Finds the faults that winit would explain badly, or by a panic.
#[cfg(all(unix, not(target_vendor = "apple")))]
fn check_x11() -> Result<()> {
    if cfg!(feature = "wayland") && variable("WAYLAND_DISPLAY").is_some() {
        return Ok(());
    }
    if variable("DISPLAY").is_none() {
        return Err(Error::device(
            "there is no display, as DISPLAY is not set; run this on a desktop, or set it to :0",
        ));
    }
    // SAFETY: the name ends in a zero, and winit is about to load the same library.
    if unsafe { libc::dlopen(c"libxkbcommon-x11.so.0".as_ptr(), libc::RTLD_LAZY) }.is_null() {
        return Err(Error::device("a window needs libxkbcommon-x11; install it (Debian: libxkbcommon-x11-0)"));
    }
    Ok(())
}

struct Handler<E, I> {
    on_event: E,
    on_idle: I,
}

impl<E: FnMut(WindowId, WindowEvent), I: FnMut(&ActiveEventLoop)> ApplicationHandler for Handler<E, I> {
    fn resumed(&mut self, _: &ActiveEventLoop) {}

    fn window_event(&mut self, _: &ActiveEventLoop, window: WindowId, event: WindowEvent) {
        (self.on_event)(window, event);
    }

    fn about_to_wait(&mut self, desktop: &ActiveEventLoop) {
        (self.on_idle)(desktop);
    }
}
