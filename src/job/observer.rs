//! How a running job reports to its caller, and how the caller stops it.

use std::cell::{Cell, RefCell};
use std::fmt::Display;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::Advice;
use crate::flicker::Flash;
use crate::stream::Header;
use crate::{Error, ErrorKind, Planes, Result};

/// What a [`Progress`] counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Unit {
    /// Planes made or written.
    Planes,
    /// Frames written.
    Frames,
    /// Pictures written.
    Pictures,
    /// Bytes written.
    Bytes,
    /// Bytes of an interrupted run that have been checked for damage.
    CheckedBytes,
    /// Planes of an interrupted run that have been made again and compared.
    CheckedPlanes,
    /// Trials of a sweep.
    Trials,
    /// Rows sent to an e-paper panel.
    Rows,
    /// Bytes sent to a DLP controller.
    SentBytes,
}

/// How far a job is. A job with several phases counts each in another unit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// What is counted.
    pub unit: Unit,
    /// How many are done. A resumed encode counts the planes that it kept.
    pub done: u64,
    /// How many are expected, if that is known. It may be an estimate.
    pub total: Option<u64>,
}

/// The callbacks of a job. The default has none: it hears nothing, and never cancels.
///
/// They are called on the thread that runs the job, so they may borrow its variables.
///
/// ```
/// use std::sync::atomic::{AtomicBool, Ordering};
///
/// let stop = AtomicBool::new(false);
/// let observer = pulseframe::job::Observer::default()
///     .on_progress(|progress| eprintln!("{} done", progress.done))
///     .on_advice(|advice| eprintln!("{advice}"))
///     .cancel_when(|| stop.load(Ordering::Relaxed));
/// ```
#[derive(Default)]
pub struct Observer<'a> {
    progress: Callback<dyn FnMut(Progress) + 'a>,
    advice: Callback<dyn FnMut(Advice) + 'a>,
    cancelled: Callback<dyn FnMut() -> bool + 'a>,
    was_cancelled: Cell<bool>,
    waiting: RefCell<Option<(Arc<AtomicBool>, Advice)>>,
}

type Callback<F> = Option<RefCell<Box<F>>>;

impl<'a> Observer<'a> {
    /// Calls `callback` after each step, such as a frame or a batch of planes.
    #[must_use]
    pub fn on_progress(self, callback: impl FnMut(Progress) + 'a) -> Self {
        Self { progress: Some(RefCell::new(Box::new(callback))), ..self }
    }

    /// Calls `callback` with whatever a user should be told.
    #[must_use]
    pub fn on_advice(self, callback: impl FnMut(Advice) + 'a) -> Self {
        Self { advice: Some(RefCell::new(Box::new(callback))), ..self }
    }

    /// Asks `condition` after each step. Once it is true, the job ends with
    /// [`ErrorKind::Cancelled`], and leaves what any other failure would leave.
    #[must_use]
    pub fn cancel_when(self, condition: impl FnMut() -> bool + 'a) -> Self {
        Self { cancelled: Some(RefCell::new(Box::new(condition))), ..self }
    }

    pub(crate) fn advise(&self, advice: Advice) {
        if let Some(callback) = &self.advice {
            callback.borrow_mut()(advice);
        }
    }

    pub(crate) fn info(&self, text: impl Display) {
        self.advise(Advice::Info(text.to_string()));
    }

    pub(crate) fn note(&self, text: impl Display) {
        self.advise(Advice::Note(text.to_string()));
    }

    /// Gives the warning about seizures, if planes with this header flash.
    pub(crate) fn warn_of_flash(&self, header: &Header) {
        if let Some(flash) = Flash::of(header) {
            self.advise(Advice::Flicker(flash));
        }
    }

    /// Gives `advice` at the first step after `flag` is raised, which any thread may do. It replaces
    /// advice that is still waiting.
    pub(crate) fn advise_when(&self, flag: Arc<AtomicBool>, advice: Advice) {
        self.waiting.replace(Some((flag, advice)));
    }

    /// Takes the advice that is waiting, with its flag, for the Python package. That drives an encoder itself.
    #[cfg(feature = "internals")]
    pub fn take_waiting(&self) -> Option<(Arc<AtomicBool>, Advice)> {
        self.waiting.take()
    }

    /// Reports a step, and fails if the job is cancelled.
    pub(crate) fn progress(&self, unit: Unit, done: u64, total: Option<u64>) -> Result<()> {
        let due = self.waiting.borrow_mut().take_if(|(flag, _)| flag.load(Ordering::Relaxed));
        if let Some((_, advice)) = due {
            self.advise(advice);
        }
        if let Some(callback) = &self.progress {
            callback.borrow_mut()(Progress { unit, done, total });
        }
        self.check()
    }

    /// Passes on `planes`, and counts them on from `done` once the next are asked for. If the job
    /// is cancelled, the next item is that error.
    pub(crate) fn count_planes(
        &self,
        unit: Unit,
        mut done: u64,
        total: Option<u64>,
        mut planes: impl Iterator<Item = Result<Planes>>,
    ) -> impl Iterator<Item = Result<Planes>> {
        std::iter::from_fn(move || {
            let next = self.progress(unit, done, total).err().map(Err).or_else(|| planes.next())?;
            Some(next.inspect(|planes| done += planes.count() as u64))
        })
    }

    /// Fails if the job is cancelled.
    pub(crate) fn check(&self) -> Result<()> {
        if self.is_cancelled() { Err(Error::new(ErrorKind::Cancelled, "cancelled")) } else { Ok(()) }
    }

    pub(crate) fn is_cancelled(&self) -> bool {
        let ask = || self.cancelled.as_ref().is_some_and(|condition| condition.borrow_mut()());
        self.was_cancelled.update(|was| was || ask());
        self.was_cancelled.get()
    }
}
