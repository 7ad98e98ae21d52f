//! `play`, and a display that stays open.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError, TryLockError};
use std::time::Instant;

use pulseframe::cli::binding::{describe_play, describe_shown};
use pulseframe::job::{self, Observer, Play, Shown};
use pulseframe::{Error, ErrorKind, Result};
use pyo3::exceptions::PyKeyboardInterrupt;
use pyo3::prelude::*;

use crate::borrowed::Numbers;
use crate::caller::{Caller, Kind, run_as};
use crate::input::{Frames, put_mask_in};
use crate::keywords::{Words, parse};
use crate::messages::{Failure, Outcome};
use crate::threads::{Unforked, refuse_fork};

/// The report as JSON.
#[pyfunction]
pub fn play(py: Python, words: Words, frames: Frames, mask: Option<Numbers>) -> Outcome<String> {
    refuse_fork()?;
    let (args, _) = parse!(Play, words)?;
    run_as(py, Kind::of_display(args.to.kind.needs_desktop), move |caller| {
        let play = with_input(args.job()?, frames, mask, caller)?;
        let outcome = args.to.play(&play, &args.display_options(), &caller.observer(), &mut |_| {})?;
        outcome.advice().into_iter().for_each(|advice| caller.advise(advice));
        Ok(describe_play(&*outcome).0.to_string())
    })
}

/// A `live` iterator sets its own pace, and any other waits for the panel.
fn with_input(mut play: Play, frames: Frames, mask: Option<Numbers>, caller: &Caller) -> Result<Play> {
    play.no_drop |= !play.live && matches!(frames, Frames::Each(..));
    put_mask_in(&mut play.recipe, mask)?;
    frames.put_in(&mut play.recipe, caller).map(|()| play)
}

/// Its reports are JSON, with times by its [`clock`](Self::clock).
#[pyclass(frozen)]
pub struct Display {
    shared: Unforked<Arc<Shared>>,
    kind: Kind,
    epoch: Instant,
}

struct Shared {
    /// `None` once it is closed.
    display: Mutex<Option<job::Display>>,
    /// It ends a call of another thread.
    is_closing: AtomicBool,
}

#[pyclass(frozen)]
pub struct Prepared(job::Prepared);

#[pymethods]
impl Display {
    #[new]
    fn new(py: Python, words: Words, idle: Frames, mask: Option<Numbers>) -> Outcome<Self> {
        refuse_fork()?;
        let (args, _) = parse!(Play, words)?;
        let kind = Kind::of_display(args.to.kind.needs_desktop);
        let display = run_as(py, kind, move |caller| {
            let idle = with_input(args.stimulus()?, idle, mask, caller)?;
            job::Display::open_target(&args.to, &idle, &args.display_options(), &caller.observer())
        });
        let shared = Shared { display: Mutex::new(Some(display.map_err(interrupt)?)), is_closing: false.into() };
        Ok(Self { shared: Unforked::new(Arc::new(shared)), kind, epoch: Instant::now() })
    }

    fn show(&self, py: Python, words: Words, frames: Frames, mask: Option<Numbers>) -> Outcome<String> {
        let (args, _) = parse!(Play, words)?;
        let shown = self.run(py, move |display, caller, observer| {
            display.show(&with_input(args.stimulus()?, frames, mask, caller)?, observer).and_then(whole)
        })?;
        Ok(describe_shown(&shown, self.epoch).to_string())
    }

    fn prepare(&self, py: Python, words: Words, frames: Frames, mask: Option<Numbers>) -> Outcome<Prepared> {
        let (args, _) = parse!(Play, words)?;
        self.run(py, move |display, caller, observer| {
            display.prepare(&with_input(args.stimulus()?, frames, mask, caller)?, observer).map(Prepared)
        })
    }

    fn ready(&self, py: Python, prepared: Py<Prepared>) -> Outcome<()> {
        self.run(py, move |display, _, observer| display.ready(&prepared.get().0, observer))
    }

    fn show_prepared(&self, py: Python, prepared: Py<Prepared>) -> Outcome<String> {
        let shown = self
            .run(py, move |display, _, observer| display.show_prepared(&prepared.get().0, observer).and_then(whole))?;
        Ok(describe_shown(&shown, self.epoch).to_string())
    }

    /// Seconds since it was opened.
    fn clock(&self) -> f64 {
        self.epoch.elapsed().as_secs_f64()
    }

    /// A fork leaves its parent's display alone.
    fn close(&self, py: Python) -> Outcome<()> {
        let Ok(shared) = self.shared.get() else { return Ok(()) };
        shared.is_closing.store(true, Ordering::SeqCst);
        let take = || shared.display.lock().unwrap_or_else(PoisonError::into_inner).take();
        Ok(py.detach(|| take().map_or(Ok(()), job::Display::close))?)
    }
}

impl Display {
    fn run<T: Send + 'static>(
        &self,
        py: Python,
        work: impl FnOnce(&mut job::Display, &Caller, &Observer) -> Result<T> + Send + 'static,
    ) -> Outcome<T> {
        let shared = self.shared.get()?.clone();
        let job = move |caller: &Caller| {
            let mut display = match shared.display.try_lock() {
                Err(TryLockError::WouldBlock) => return Err(Error::settings("the display is busy with another call")),
                Err(TryLockError::Poisoned(display)) => display.into_inner(),
                Ok(display) => display,
            };
            let (is_closing, closed) =
                (|| shared.is_closing.load(Ordering::SeqCst), || Error::settings("the display is closed"));
            let observer = caller.observer().cancel_when(|| caller.check().is_err() || is_closing());
            work(display.as_mut().ok_or_else(closed)?, caller, &observer)
                .map_err(|error| if is_closing() { closed() } else { error })
        };
        run_as(py, self.kind, job).map_err(interrupt)
    }
}

/// A trial that was cut short must not pass for a whole one.
fn whole(shown: Shown) -> Result<Shown> {
    if shown.cancelled {
        Err(Error::new(ErrorKind::Cancelled, "the display was closed in its window"))
    } else {
        Ok(shown)
    }
}

/// A window that has the keyboard gets the Ctrl-C that was meant for Python.
fn interrupt(failure: Failure) -> Failure {
    match failure {
        Failure::Library(error) if error.kind() == ErrorKind::Cancelled => {
            PyKeyboardInterrupt::new_err(error.to_string()).into()
        }
        other => other,
    }
}
