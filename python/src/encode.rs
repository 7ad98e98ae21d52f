//! `encode` and `Encoder`.

use std::sync::mpsc::{Sender, channel};
use std::sync::{Arc, Mutex, PoisonError};

use pulseframe::Result;
use pulseframe::cli::binding::missed_target;
use pulseframe::source::memory::{Memory, Strided};
use pulseframe::stream::Header;
use pyo3::prelude::*;

use crate::borrowed::Numbers;
use crate::caller::run;
use crate::collected::{Collected, Lent};
use crate::input::{Frames, Said, put_mask_in};
use crate::keywords::{Words, parse};
use crate::messages::{Outcome, Warning};
use crate::pipeline::Pipeline;
use crate::stream::{Batch, describe};
use crate::threads::{Threads, Unforked, refuse_fork};

const TOO_LARGE: &str =
    "take the planes a few at a time from pulseframe.Encoder, or write them to a file with `output`";
const UNEQUAL: &str = "the planes differ in length, light or LED, which a bare array does not tell; \
                       pulseframe.Encoder and a stream written with `output` do";

#[pyfunction]
pub fn encode(py: Python, words: Words, frames: Frames, mask: Option<Numbers>, packed: bool) -> Outcome<Lent> {
    run(py, move |caller| {
        let ((args, threads), count) = (parse!(Encode, words)?, frames.count());
        threads.install(|| {
            let mut recipe = args.job()?.recipe;
            put_mask_in(&mut recipe, mask)?;
            frames.put_in(&mut recipe, caller)?;
            let mut pipeline = Pipeline::open(&recipe, caller)?;
            let Header { geometry, rate, weights, dim, leds, .. } = pipeline.encoder.header().clone();
            let mut are_equal = weights.is_empty() && dim.is_none() && leds.is_empty();
            let mut result = Collected::planes(geometry, packed, TOO_LARGE);
            result.expect(pipeline.expected(count.filter(|_| recipe.source.duration.is_none())).unwrap_or(0))?;
            pipeline.skip_to_start()?;
            while let Some(planes) = pipeline.read(|| caller.check())? {
                are_equal &= planes.rate() == rate;
                result.add_planes(geometry, planes.bytes())?;
            }
            let unequal = (!are_equal).then(|| Warning::note(UNEQUAL));
            pipeline.take_warnings().into_iter().chain(unequal).for_each(|warning| caller.warn(warning));
            Ok(result.lend())
        })
    })
}

#[pyfunction]
pub fn encode_to_file(py: Python, words: Words, frames: Frames, mask: Option<Numbers>) -> Outcome<()> {
    run(py, move |caller| {
        refuse_fork()?;
        let (args, threads) = parse!(Encode, words)?;
        let mut job = args.job()?;
        put_mask_in(&mut job.recipe, mask)?;
        frames.put_in(&mut job.recipe, caller)?;
        let encoded = threads.install(|| job.run(&caller.observer()))?;
        let missed = encoded.savings.and_then(|savings| missed_target(&encoded.header, &savings));
        missed.into_iter().for_each(|problem| caller.warn(Warning::note(problem)));
        Ok(())
    })
}

/// What Python's `Encoder` holds.
#[pyclass(frozen)]
pub struct Encoder {
    header: Arc<Header>,
    /// The way to the source, if the frames are pushed.
    queue: Option<Sender<Result<Strided>>>,
    may_stall: bool,
    state: Unforked<(Threads, Mutex<(Pipeline, Said)>)>,
}

impl Encoder {
    /// Call it only without the GIL.
    fn locked<T: Send>(&self, work: impl FnOnce(&mut Pipeline, &mut Said) -> T + Send) -> Result<T> {
        let (threads, state) = self.state.get()?;
        let (pipeline, said) = &mut *state.lock().unwrap_or_else(PoisonError::into_inner);
        Ok(threads.install(|| work(pipeline, said)))
    }

    /// Runs a step that is too short to need a thread of its own, and gives the warnings that are due.
    fn step<T: Send>(&self, py: Python, step: impl FnOnce(&mut Pipeline, &mut Said) -> Result<T> + Send) -> Outcome<T> {
        let (result, warnings) =
            py.detach(|| self.locked(|pipeline, said| (step(pipeline, said), pipeline.take_warnings())))?;
        warnings.into_iter().try_for_each(|warning| warning.give(py))?;
        Ok(result?)
    }
}

#[pymethods]
impl Encoder {
    /// If frames are `pushed`, `array` is the first, and is taken at once.
    #[new]
    fn new(py: Python, words: Words, array: Option<Numbers>, mask: Option<Numbers>, pushed: bool) -> Outcome<Self> {
        run(py, move |caller| {
            let (args, threads) = parse!(Encode, words)?;
            let (mut recipe, mut said, (queue, queued)) = (args.job()?.recipe, Said::default(), channel());
            put_mask_in(&mut recipe, mask)?;
            *recipe.memory() = match array.map(Numbers::into_strided).transpose()? {
                Some(first) if pushed => {
                    said.news(&first).for_each(|warning| caller.warn(warning));
                    let frames = [Ok(first)].into_iter().chain(std::iter::from_fn(move || queued.try_recv().ok()));
                    Some(Memory::Frames(Arc::new(Mutex::new(frames))))
                }
                array => array.map(Memory::Array),
            };
            let pipeline = threads.install(|| {
                let mut pipeline = Pipeline::open(&recipe, caller)?;
                if pushed { pipeline.advance().map(|()| pipeline.encoder.flush()) } else { pipeline.skip_to_start() }?;
                Result::<_>::Ok(pipeline)
            })?;
            let (header, may_stall) = (Arc::new(pipeline.encoder.header().clone()), !pushed && pipeline.may_stall());
            let state = Unforked::new((threads, Mutex::new((pipeline, said))));
            Ok(Self { header, queue: pushed.then_some(queue), may_stall, state })
        })
    }

    /// As JSON.
    #[getter]
    fn header(&self) -> String {
        describe(&self.header)
    }

    /// Takes a frame, and says whether more are needed.
    fn push(&self, py: Python, frame: Numbers) -> Outcome<bool> {
        let (needs_more, news) = self.step(py, |pipeline, said| {
            let Some(queue) = self.queue.as_ref().filter(|_| !pipeline.has_ended) else { return Ok((false, vec![])) };
            let frame = frame.into_strided()?;
            let news = said.news(&frame).collect();
            // The source has the other end.
            let _ = queue.send(Ok(frame));
            pipeline.advance()?;
            pipeline.encoder.flush();
            Ok((!pipeline.has_ended, news))
        })?;
        news.into_iter().try_for_each(|warning: Warning| warning.give(py))?;
        Ok(needs_more)
    }

    fn finish(&self, py: Python) -> Outcome<()> {
        self.step(py, |pipeline, _| if pipeline.has_ended { Ok(()) } else { pipeline.finish() })
    }

    /// The next planes. `None` is the end, or if frames are pushed, the need for another.
    fn pull(this: &Bound<Self>) -> Outcome<Option<Batch>> {
        let (py, encoder) = (this.py(), this.get());
        let planes = if encoder.queue.is_some() {
            encoder.step(py, |pipeline, _| pipeline.pull())?
        } else if encoder.may_stall {
            let shared = this.clone().unbind();
            let planes = run(py, move |caller| shared.get().locked(|pipeline, _| pipeline.read(|| caller.check()))?)?;
            encoder.step(py, |_, _| Ok(planes))?
        } else {
            loop {
                let next = |pipeline: &mut Pipeline, _: &mut Said| match pipeline.pull()? {
                    None if !pipeline.has_ended => pipeline.advance().map(|()| None),
                    planes => Ok(Some(planes)),
                };
                match encoder.step(py, next)? {
                    Some(planes) => break planes,
                    None => py.check_signals()?,
                }
            }
        };
        Ok(planes.map(|planes| Batch { header: encoder.header.clone(), planes }))
    }
}
