//! Runs a job on a thread of its own, while the thread that called stays with Python.
//!
//! The calling thread waits without the GIL. It wakes to run the user's generator, to give warnings
//! and to look for Ctrl-C. So a real-time feed never waits for the GIL, and a generator keeps its thread.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread;
use std::time::{Duration, Instant};

use pulseframe::job::{Advice, Observer};
use pulseframe::{About, Error, ErrorKind, Result};
use pyo3::exceptions::PyStopIteration;
use pyo3::prelude::*;

use crate::messages::{Failure, Outcome, Warning, panicked};

/// How often Ctrl-C is looked for.
const GLANCE: Duration = Duration::from_millis(20);
/// A job that has not stopped this long after it was cancelled is left to end by itself.
const PATIENCE: Duration = Duration::from_millis(500);
/// The same for a job that must first blank a panel.
const PATIENCE_WITH_A_PANEL: Duration = Duration::from_secs(10);
const NO_THREAD: &str = "cannot start a thread";

type Call = Box<dyn FnOnce(Python) -> PyResult<()> + Send>;

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Plain,
    /// It lights a panel.
    Panel,
    /// It lights a panel, and uses the window system.
    Screen,
}

impl Kind {
    pub fn of_display(needs_desktop: bool) -> Self {
        if needs_desktop { Self::Screen } else { Self::Panel }
    }
}

/// A job's way back to the thread that called.
#[derive(Clone)]
pub struct Caller {
    /// `None` says that the job has ended.
    calls: Sender<Option<Call>>,
    cancelled: Arc<AtomicBool>,
    /// Whether the job has the thread that gets signals, and so must look for them itself.
    has_signals: bool,
}

impl Caller {
    /// Runs `question` in Python, and waits for it. An exception cancels the job, and is raised in the end.
    fn ask<T: Send + 'static>(&self, question: impl FnOnce(Python) -> PyResult<T> + Send + 'static) -> Result<T> {
        let (answers, answer) = channel();
        self.tell(move |py| question(py).map(|found| drop(answers.send(found))));
        answer.recv().map_err(|_| {
            // The calling thread may not have got to it yet.
            self.cancelled.store(true, Ordering::SeqCst);
            cancelled()
        })
    }

    fn tell(&self, call: impl FnOnce(Python) -> PyResult<()> + Send + 'static) {
        // Nobody listens once the job is given up.
        let _ = self.calls.send(Some(Box::new(call)));
    }

    /// The items of a Python iterator, each fetched when it is asked for.
    pub fn items<T>(&self, iterator: Py<PyAny>) -> impl Iterator<Item = Result<T>> + Send + use<T>
    where
        T: for<'py> FromPyObjectOwned<'py> + Send + 'static,
    {
        let (caller, iterator) = (self.clone(), Arc::new(iterator));
        std::iter::from_fn(move || {
            let iterator = iterator.clone();
            let next = move |py: Python| match iterator.call_method0(py, "__next__") {
                Err(end) if end.is_instance_of::<PyStopIteration>(py) => Ok(None),
                item => item?.extract::<T>(py).map(Some).map_err(Into::into),
            };
            caller.ask(next).transpose()
        })
    }

    pub fn warn(&self, warning: Warning) {
        if warning.is_about_flashes {
            // If the user makes this an error, nothing may be shown.
            let _ = self.ask(|py| warning.give(py));
        } else {
            self.tell(|py| warning.give(py));
        }
    }

    pub fn advise(&self, advice: Advice) {
        Warning::of(&advice).into_iter().for_each(|warning| self.warn(warning));
    }

    pub fn observer(&self) -> Observer<'_> {
        Observer::default().on_advice(|advice| self.advise(advice)).cancel_when(|| self.check().is_err())
    }

    /// Fails if the job is cancelled.
    pub fn check(&self) -> Result<()> {
        if self.has_signals
            && let Err(interrupt) = Python::attach(|py| py.check_signals())
        {
            self.cancelled.store(true, Ordering::SeqCst);
            self.tell(|_| Err(interrupt));
        }
        if self.cancelled.load(Ordering::SeqCst) { Err(cancelled()) } else { Ok(()) }
    }
}

fn cancelled() -> Error {
    Error::new(ErrorKind::Cancelled, "cancelled")
}

pub fn run<T: Send + 'static>(py: Python, job: impl FnOnce(&Caller) -> Result<T> + Send + 'static) -> Outcome<T> {
    run_as(py, Kind::Plain, job)
}

pub fn run_as<T: Send + 'static>(
    py: Python,
    kind: Kind,
    job: impl FnOnce(&Caller) -> Result<T> + Send + 'static,
) -> Outcome<T> {
    // macOS allows windows only on the main thread, so there the job and Python change places.
    let swapped = kind == Kind::Screen && cfg!(target_os = "macos");
    let ((calls, called), (results, result)) = (channel(), channel());
    let caller = Caller { calls, cancelled: Arc::default(), has_signals: swapped };
    let cancelled = caller.cancelled.clone();
    let work = move || {
        let ended = catch_unwind(AssertUnwindSafe(|| job(&caller))).unwrap_or_else(|panic| Err(panicked(&*panic)));
        let _ = (results.send(ended), caller.calls.send(None));
    };
    let patience = if kind == Kind::Plain { PATIENCE } else { PATIENCE_WITH_A_PANEL };
    let serve = move |py: Python| serve(py, called, &cancelled, patience);

    let served = if swapped {
        let server = thread::Builder::new().spawn(|| Python::attach(serve)).about(NO_THREAD)?;
        py.detach(work);
        py.detach(|| server.join()).map_err(|panic| panicked(&*panic))?
    } else {
        thread::Builder::new().name("pulseframe".into()).spawn(work).about(NO_THREAD)?;
        serve(py)
    };
    match (served, result.try_recv()) {
        (Ok(()), ended) => Ok(ended.map_err(Error::device)??),
        (Err(exception), Ok(Err(error))) if error.kind() == ErrorKind::Device => {
            // It may say that the panel is still lit.
            exception.set_cause(py, Some(Failure::from(error).into()));
            Err(exception.into())
        }
        (Err(exception), _) => Err(exception.into()),
    }
}

/// Makes the job's calls until it ends. The first exception cancels it, and a second one ends the wait for that.
fn serve(py: Python, mut called: Receiver<Option<Call>>, cancelled: &AtomicBool, patience: Duration) -> PyResult<()> {
    let mut wait = || {
        let called = &mut called;
        py.detach(move || called.recv_timeout(GLANCE)).ok()
    };
    let exception = loop {
        let called = match wait() {
            Some(Some(call)) => call(py),
            Some(None) => return Ok(()),
            None => Ok(()),
        };
        if let Err(exception) = called.and_then(|()| py.check_signals()) {
            break exception;
        }
    };
    cancelled.store(true, Ordering::SeqCst);
    let start = Instant::now();
    while start.elapsed() < patience && !matches!(wait(), Some(None)) {
        py.check_signals()?;
    }
    Err(exception)
}
