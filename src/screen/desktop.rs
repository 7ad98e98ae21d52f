//! The connection to the window system.
//!
//! winit allows a process one event loop, which only its first thread may use. So it gets a thread of its own, which
//! also answers the system while the caller is busy. macOS allows only the main thread, so there the events are taken
//! during the caller's calls.

use std::cell::RefCell;
use std::fmt::Display;
use std::sync::OnceLock;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::{Duration, Instant};

use winit::application::ApplicationHandler;
use winit::event::WindowEvent;
use winit::event_loop::{ActiveEventLoop, ControlFlow, EventLoop};
use winit::platform::pump_events::EventLoopExtPumpEvents;
use winit::window::WindowId;

use super::events::Listener;
use crate::{About, Error, Result};

/// How often events are taken while there is a window.
const PUMP_EVERY: Duration = Duration::from_millis(5);
/// How long the window system may take to come to a question.
const PATIENCE: Duration = Duration::from_secs(5);
const SILENT: &str = "the window system does not answer";

type Task = Box<dyn FnOnce() + Send>;

thread_local! {
    static EVENTS: RefCell<Result<&'static mut EventLoop<()>>> = RefCell::new(connect());
    static LISTENERS: RefCell<Vec<Listener>> = RefCell::default();
}

/// Runs `question` on the window system's thread. It can list screens and open windows.
pub(super) fn ask<T: Send + 'static>(question: impl FnOnce(&ActiveEventLoop) -> T + Send + 'static) -> Result<T> {
    static THREAD: OnceLock<Result<Sender<Task>>> = OnceLock::new();
    if cfg!(target_os = "macos") {
        return match has_events() {
            true => answer(question, pump),
            false => Err(Error::device("macOS allows windows only on the main thread; use the display from there")),
        };
    }
    #[cfg(all(unix, not(target_vendor = "apple")))]
    check_x11()?;
    let start = || {
        let (tasks, queued) = channel();
        let thread = std::thread::Builder::new().name("desktop".into());
        thread.spawn(|| serve(queued)).about("cannot start a thread").map(|_| tasks)
    };
    let (answers, answered) = channel();
    let task = Box::new(move || drop(answers.send(answer(question, pump))));
    // If the thread has panicked, the task is dropped and no answer comes.
    let _ = THREAD.get_or_init(start).as_ref().map_err(Clone::clone)?.send(task);
    answered.recv().map_err(|_| Error::device(SILENT))?
}

/// Takes the events that have come, if that falls to this thread. Says whether they are being taken.
pub(super) fn poll() -> bool {
    !cfg!(target_os = "macos") || has_events() && pump(&mut |_| {}).is_ok()
}

/// Hands a window's events to `listener` until the window is gone. Only a question may call it.
pub(super) fn listen(listener: Listener) {
    LISTENERS.with_borrow_mut(|listeners| listeners.push(listener));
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

/// Whether the calling thread is the one that takes the events.
fn has_events() -> bool {
    #[cfg(target_os = "macos")]
    // SAFETY: it has no arguments, and only reads a flag of the thread.
    return unsafe { libc::pthread_main_np() } == 1;
    #[cfg(not(target_os = "macos"))]
    false
}

/// Without a window the system is left alone, since Xlib ends a process that finds its server gone.
fn serve(tasks: Receiver<Task>) {
    loop {
        let pause = if LISTENERS.with_borrow(Vec::is_empty) { Duration::MAX } else { PUMP_EVERY };
        match tasks.recv_timeout(pause) {
            Ok(task) => task(),
            // There is a window, so there is a connection.
            Err(_) => drop(pump(&mut |_| {})),
        }
    }
}

/// Pumps until `question` has had its turn. On macOS the first pump only launches the application, and a later one
/// may end early, at a redraw.
fn answer<D, T>(question: impl FnOnce(&D) -> T, mut pump: impl FnMut(&mut dyn FnMut(&D)) -> Result<()>) -> Result<T> {
    let (mut question, mut answer, start) = (Some(question), None, Instant::now());
    loop {
        let is_last = start.elapsed() > PATIENCE;
        pump(&mut |desktop| question.take().into_iter().for_each(|question| answer = Some(question(desktop))))?;
        if answer.is_some() || is_last {
            return answer.ok_or_else(|| Error::device(SILENT));
        }
    }
}

fn pump(on_idle: &mut dyn FnMut(&ActiveEventLoop)) -> Result<()> {
    EVENTS.with_borrow_mut(|events| {
        events.as_mut().map_err(|error| error.clone())?.pump_app_events(Some(Duration::ZERO), &mut Handler(on_idle));
        Ok(())
    })
}

fn connect() -> Result<&'static mut EventLoop<()>> {
    let mut builder = EventLoop::builder();
    #[cfg(windows)]
    winit::platform::windows::EventLoopBuilderExtWindows::with_any_thread(&mut builder, true);
    #[cfg(all(unix, not(target_vendor = "apple")))]
    winit::platform::x11::EventLoopBuilderExtX11::with_any_thread(&mut builder, true);
    // The menu's Quit would end the process with the panel still lit.
    #[cfg(target_os = "macos")]
    winit::platform::macos::EventLoopBuilderExtMacOS::with_default_menu(&mut builder, false);
    let events = builder.build().map_err(|error| {
        let name = variable("DISPLAY").map_or(String::new(), |name| format!(" {name}"));
        Error::device(format_args!("cannot open the display{name}: {}", reason(error)))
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

struct Handler<'a>(&'a mut dyn FnMut(&ActiveEventLoop));

impl ApplicationHandler for Handler<'_> {
    fn resumed(&mut self, _: &ActiveEventLoop) {}

    fn window_event(&mut self, _: &ActiveEventLoop, window: WindowId, event: WindowEvent) {
        LISTENERS.with_borrow_mut(|listeners| {
            if let Some(listener) = listeners.iter_mut().find(|listener| listener.id == window) {
                listener.hear(event);
            }
        });
    }

    fn about_to_wait(&mut self, desktop: &ActiveEventLoop) {
        LISTENERS.with_borrow_mut(|listeners| listeners.retain_mut(Listener::tend));
        (self.0)(desktop);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_question_waits_for_the_pump_that_comes_to_it_and_is_asked_once() {
        // As winit on macOS: a launch, a pump that stops at a redraw, and one that is idle twice.
        let mut idles = [0, 0, 2].into_iter();
        let pump = |on_idle: &mut dyn FnMut(&u32)| {
            (0..idles.next().unwrap()).for_each(|nth| on_idle(&nth));
            Ok(())
        };
        assert_eq!(answer(|nth| nth + 7, pump).unwrap(), 7);
    }
}
