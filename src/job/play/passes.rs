//! The planes of an input that can wait, once or in a loop. They are made on another thread.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;
use std::task::Poll;
use std::time::Duration;

use super::input::{Bytes, Input};
use crate::adaptive::Savings;
use crate::job::ahead::{Give, Producer, read_ahead_with_pauses};
use crate::job::recipe::frames_in;
use crate::job::words::input_name;
use crate::job::{Observer, Recipe};
use crate::stream::{Expand, Reader};
use crate::{About, Error, Planes, Result};

/// A loop of up to this size is kept in memory, and is not read or encoded again.
const MOST_KEPT: usize = 256 << 20;
pub(super) const IDLE_EVERY: Duration = Duration::from_millis(5);

pub(super) type Batches = Producer<Planes, Option<Savings>>;

pub(super) enum Passes {
    Read(Box<Reading>),
    /// So many passes of planes that are in memory.
    Kept(Arc<[Planes]>, u64),
}

pub(super) struct Reading {
    /// `None` after the first pass.
    open: Option<Input>,
    recipe: Recipe,
    reopens: bool,
    count: u64,
}

impl Passes {
    pub fn new(first: Input, recipe: Recipe, piped: bool, count: u64) -> Self {
        let reopens = !piped && recipe.input != Path::new("-");
        Self::Read(Box::new(Reading { open: Some(first), reopens, recipe, count }))
    }

    /// Leaves out all passes but the first.
    pub fn make_one(&mut self) {
        match self {
            Self::Read(reading) => reading.count = 1,
            Self::Kept(_, count) => *count = 1,
        }
    }

    /// Every batch of every pass. Its result is what an adaptive rate saved in one pass.
    pub fn start(self) -> Result<Batches> {
        Producer::start("encode", 0, |give| match self {
            Self::Read(reading) => reading.produce(give),
            Self::Kept(planes, count) => {
                (0..count).flat_map(|_| planes.iter().cloned()).try_for_each(give).map(|()| None)
            }
        })
    }

    /// Hands `show` every batch, and `None` every few milliseconds while there is none.
    pub fn play(self, show: impl FnMut(Option<Planes>) -> Result<()>) -> Result<Option<Savings>> {
        play_on(self.start()?, show)
    }

    #[cfg(feature = "screen")]
    pub fn is_stream(&self) -> bool {
        matches!(self, Self::Read(reading) if matches!(reading.open, Some(Input::Stream(_))))
    }
}

impl Reading {
    fn produce(mut self, give: Give<Planes>) -> Result<Option<Savings>> {
        let (mut kept, mut bytes) = ((self.count > 1).then(Vec::new), 0);
        let savings = self.run_pass(|planes| {
            bytes += memory_of(&planes);
            kept.take_if(|_| bytes > MOST_KEPT);
            kept.iter_mut().for_each(|kept| kept.push(planes.clone()));
            give(planes)
        })?;
        for _ in (1..self.count).take_while(|_| bytes > 0) {
            match &kept {
                Some(kept) => kept.iter().cloned().try_for_each(give)?,
                None => self.run_pass(give).map(drop)?,
            }
        }
        Ok(savings)
    }

    fn run_pass(&mut self, mut give: impl FnMut(Planes) -> Result<()>) -> Result<Option<Savings>> {
        match self.open.take().map_or_else(|| self.reopen(), Ok)? {
            Input::Stream(reader) => {
                let mut planes = planes_of(*reader, self.recipe.frames.clone());
                planes.try_for_each(|planes| give(planes.about(input_name(&self.recipe.input))?)).map(|()| None)
            }
            Input::Clip(clip) => {
                let (source, mut encoder) = *clip;
                let frames = read_ahead_with_pauses(frames_in(source, encoder.context())?)?;
                encoder.encode_with_pauses(frames).try_for_each(|planes| give(planes?))?;
                Ok(encoder.savings().cloned())
            }
        }
    }

    fn reopen(&self) -> Result<Input> {
        if !self.reopens {
            let problem = format_args!("it is too long to keep for `passes` ({} MiB); name a file", MOST_KEPT >> 20);
            return Err(Error::input(problem).about(input_name(&self.recipe.input)));
        }
        // The advice was given on the first pass.
        Input::open(&self.recipe, false, &Observer::default()).map(|(input, _)| input)
    }
}

/// As [`Passes::play`], for those that are started.
pub(super) fn play_on(
    mut batches: Batches,
    mut show: impl FnMut(Option<Planes>) -> Result<()>,
) -> Result<Option<Savings>> {
    loop {
        match batches.poll(IDLE_EVERY)? {
            Poll::Ready(None) => return Ok(batches.result.flatten()),
            Poll::Ready(planes) => show(planes)?,
            Poll::Pending => show(None)?,
        }
    }
}

/// A batch takes a page or two, however small it is.
pub(super) fn memory_of(planes: &Planes) -> usize {
    8192 + if planes.is_repeat() { 0 } else { planes.count() * planes.geometry().plane_bytes() }
}

/// The batches of `frames`. A range may start within a repeat, so then the repeats are expanded.
fn planes_of(reader: Reader<Bytes>, frames: Range<u64>) -> impl Iterator<Item = Result<Planes>> {
    let planes: Box<dyn Iterator<Item = _>> =
        if frames.start == 0 { Box::new(reader) } else { Box::new(Expand::new(reader)) };
    planes
        .skip_while(move |planes| planes.as_ref().is_ok_and(|planes| planes.frame() < frames.start))
        .take_while(move |planes| !planes.as_ref().is_ok_and(|planes| planes.frame() >= frames.end))
}
