//! Plays an input that can wait, once or in a loop. Its planes are made on another thread.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{RecvTimeoutError, sync_channel};
use std::time::Duration;

use pulseframe::adaptive::Savings;
use pulseframe::job::read_ahead_with_pauses;
use pulseframe::job::words::input_name;
use pulseframe::link::Feed;
use pulseframe::source::Source;
use pulseframe::stream::{Expand, Reader};
use pulseframe::{About, Encoder, Error, Planes, Result};

use super::input::{Bytes, Input};
use super::{Args, frames_for};
use crate::cli::options::EncodeOptions;

/// A loop of up to this size is kept in memory, and is not read or encoded again.
const MOST_KEPT: usize = 256 << 20;
const POLL_EVERY: Duration = Duration::from_millis(5);

enum Pass {
    Stream(Box<Reader<Bytes>>),
    Clip(Box<(Source, Encoder)>),
}

/// The first pass over an input, and what is needed to open it again.
pub struct Material {
    pass: Option<Pass>,
    path: PathBuf,
    options: EncodeOptions,
    reopens: bool,
}

impl Material {
    pub fn stream(reader: Box<Reader<Bytes>>, args: &Args, piped: bool) -> Self {
        Self::new(Pass::Stream(reader), args, piped)
    }

    pub fn clip(source: Source, encoder: Encoder, args: &Args, piped: bool) -> Self {
        Self::new(Pass::Clip(Box::new((source, encoder))), args, piped)
    }

    fn new(pass: Pass, args: &Args, piped: bool) -> Self {
        let reopens = !piped && args.input != Path::new("-");
        Self { pass: Some(pass), path: args.input.clone(), options: args.options.clone(), reopens }
    }

    /// Hands the planes of all passes to `give`, and gives what an adaptive rate saved in one.
    fn produce(mut self, passes: u64, give: impl Fn(Planes) -> Result<()>) -> Result<Option<Savings>> {
        let (mut kept, mut bytes) = ((passes > 1).then(Vec::new), 0);
        let savings = self.run_pass(|planes| {
            // A batch takes a page or two, however small it is.
            bytes += planes.bytes().len() + 8192;
            kept.take_if(|_| bytes > MOST_KEPT);
            kept.iter_mut().for_each(|kept| kept.push(planes.clone()));
            give(planes)
        })?;
        for _ in (1..passes).take_while(|_| bytes > 0) {
            match &kept {
                Some(kept) => kept.iter().cloned().try_for_each(&give)?,
                None => self.run_pass(&give).map(drop)?,
            }
        }
        Ok(savings)
    }

    fn run_pass(&mut self, mut give: impl FnMut(Planes) -> Result<()>) -> Result<Option<Savings>> {
        match self.pass.take().map_or_else(|| self.reopen(), Ok)? {
            Pass::Stream(reader) => {
                let mut planes = frames_of(*reader, self.options.input.frames());
                planes.try_for_each(|planes| give(planes.about(input_name(&self.path))?)).map(|()| None)
            }
            Pass::Clip(clip) => {
                let (source, mut encoder) = *clip;
                let frames = read_ahead_with_pauses(frames_for(&encoder, source)?)?;
                encoder.encode_with_pauses(frames).try_for_each(|planes| give(planes?))?;
                Ok(encoder.savings().cloned())
            }
        }
    }

    fn reopen(&self) -> Result<Pass> {
        if !self.reopens {
            let problem = format_args!("it is too long to keep for --loop ({} MiB); name a file", MOST_KEPT >> 20);
            return Err(Error::input(problem).about(input_name(&self.path)));
        }
        Ok(match Input::open(&self.path)?.0 {
            Input::Stream(reader) => Pass::Stream(reader),
            Input::Clip(_) => Pass::Clip(Box::new(self.options.recipe(&self.path)?.open(&Default::default())?)),
        })
    }
}

/// The batches of `frames`. A range may start within a repeat, so then the repeats are expanded.
fn frames_of(reader: Reader<Bytes>, frames: Range<u64>) -> impl Iterator<Item = Result<Planes>> {
    let planes: Box<dyn Iterator<Item = _>> =
        if frames.start == 0 { Box::new(reader) } else { Box::new(Expand::new(reader)) };
    let before = |end| move |planes: &Result<Planes>| planes.as_ref().map(|planes| planes.frame() < end).ok();
    let (early, within) = (before(frames.start), before(frames.end));
    planes.skip_while(move |planes| early(planes) == Some(true)).take_while(move |planes| within(planes) != Some(false))
}

/// Sends every plane of every pass. The thread is not waited for after an error, as its pipe may be silent.
pub fn play(feed: &mut Feed, material: Material, passes: u64) -> Result<Option<Savings>> {
    let (sender, receiver) = sync_channel(0);
    let give = move |planes| sender.send(planes).map_err(|_| Error::device("the feed has ended"));
    let thread = std::thread::Builder::new().name("encode".into());
    let thread = thread.spawn(move || material.produce(passes, give)).about("cannot start a thread")?;
    loop {
        match receiver.recv_timeout(POLL_EVERY) {
            Ok(planes) => feed.send(&planes)?,
            Err(RecvTimeoutError::Timeout) => feed.poll()?,
            Err(RecvTimeoutError::Disconnected) => {
                return thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
            }
        }
    }
}
