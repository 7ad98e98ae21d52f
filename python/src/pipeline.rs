//! A source and its encoder, driven step by step. Repeats come out as ordinary planes.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{IntoIter, Sender, channel};

use pulseframe::cli::binding::missed_target;
use pulseframe::job::words::input_ends_early;
use pulseframe::job::{Advice, Recipe};
use pulseframe::source::Source;
use pulseframe::stream::{Expand, Header};
use pulseframe::{Encoder, Error, Planes, Result};

use crate::caller::Caller;
use crate::messages::Warning;

pub struct Pipeline {
    source: Source,
    pub encoder: Encoder,
    wanted: Range<u64>,
    /// The frame that the source gives next.
    next: u64,
    pub has_ended: bool,
    repeats: Option<Repeats>,
    /// Advice that applies once its flag is raised.
    waiting: Option<(Arc<AtomicBool>, Advice)>,
    warnings: Vec<Warning>,
}

/// Expands the batches of an adaptive rate as they come.
struct Repeats {
    batches: Sender<Result<Planes>>,
    expanded: Expand<IntoIter<Result<Planes>>>,
    /// The planes that have gone in and not yet come out.
    owed: usize,
}

impl Pipeline {
    pub fn open(recipe: &Recipe, caller: &Caller) -> Result<Self> {
        let observer = caller.observer();
        let (source, encoder) = recipe.open(&observer)?;
        let (batches, received) = channel();
        let repeats = encoder.savings().map(|_| Repeats { batches, expanded: Expand::new(received), owed: 0 });
        let (wanted, waiting) = (recipe.frames.clone(), observer.take_waiting());
        Ok(Self { source, encoder, wanted, next: 0, has_ended: false, repeats, waiting, warnings: Vec::new() })
    }

    /// Passes over the frames on which no wanted plane depends.
    pub fn skip_to_start(&mut self) -> Result<()> {
        self.next = self.encoder.context().start;
        self.source.seek(self.next)
    }

    /// Whether the next frame may never come, as on a pipe.
    pub fn may_stall(&self) -> bool {
        self.source.frames().is_none()
    }

    /// About how many planes there will be, if the rate is fixed and the source or `frames` tells its length.
    pub fn expected(&self, frames: Option<u64>) -> Option<u64> {
        let Header { fps, rate, .. } = *self.encoder.header();
        let end = self.source.duration().or(frames.map(|frames| fps.time_of(frames)))?;
        let [start, end] = [self.wanted.start, self.wanted.end].map(|frame| fps.time_of(frame).min(end));
        let count = rate.first_from(end) - rate.first_from(start);
        // Room that stays unused costs nothing, whereas a large result may be unable to grow.
        let spare = if self.source.length_is_exact() || frames.is_some() { 0 } else { count / 32 };
        self.repeats.is_none().then_some(count + spare)
    }

    /// Hands the encoder the next frame, or finishes if no more is there or needed.
    pub fn advance(&mut self) -> Result<()> {
        let Some(frame) = self.source.next() else { return self.finish() };
        let pushed = frame.and_then(|frame| self.encoder.push(frame));
        (self.next, self.has_ended) = (self.next + 1, pushed.is_err());
        pushed?;
        if self.next >= self.encoder.context().end { self.finish() } else { Ok(()) }
    }

    pub fn finish(&mut self) -> Result<()> {
        self.has_ended = true;
        self.encoder.finish()?;
        let done = self.encoder.frames();
        if done.is_empty() {
            let start = done.start;
            return Err(Error::input(format_args!("the input ends before frame {start}, where `frames` starts")));
        } else if (done.end + 1..u64::MAX).contains(&self.wanted.end) {
            self.warnings.push(Warning::note(input_ends_early(&done)));
        }
        let missed = self.encoder.savings().and_then(|savings| missed_target(self.encoder.header(), savings));
        self.warnings.extend(missed.map(Warning::note));
        Ok(())
    }

    /// The next planes, or `None` if they need another frame first.
    pub fn pull(&mut self) -> Result<Option<Planes>> {
        let Some(repeats) = &mut self.repeats else { return self.encoder.pull() };
        if repeats.owed == 0 {
            let Some(planes) = self.encoder.pull()? else { return Ok(None) };
            repeats.owed = planes.count();
            repeats.batches.send(Ok(planes)).map_err(Error::device)?;
        }
        let planes = repeats.expanded.next().transpose()?;
        repeats.owed -= planes.as_ref().map_or(0, Planes::count);
        Ok(planes)
    }

    /// As [`pull`](Self::pull), and reads the frames that it takes. `check` is asked before each.
    pub fn read(&mut self, check: impl Fn() -> Result<()>) -> Result<Option<Planes>> {
        loop {
            check()?;
            match self.pull()? {
                None if !self.has_ended => self.advance()?,
                planes => return Ok(planes),
            }
        }
    }

    /// What the user has not been told yet.
    pub fn take_warnings(&mut self) -> Vec<Warning> {
        let due = self.waiting.take_if(|(flag, _)| flag.load(Ordering::Relaxed));
        self.warnings.extend(due.and_then(|(_, advice)| Warning::of(&advice)));
        std::mem::take(&mut self.warnings)
    }
}
