//! Encoding an input into a stream file or a pipe.

mod file;
mod journal;
mod origin;
mod partial;

use std::fmt::Display;
use std::ops::Range;
use std::path::PathBuf;

use self::origin::Marker;
use self::partial::Partial;
use super::ahead::{read_ahead_with_pauses, write_behind};
use super::output::{
    Output, TRY_COMPRESS, is_pipe_or_device, refuse_input, refuse_terminal, require_space, suggest_compress,
};
use super::words::{bytes, counted, input_ends_early, input_name};
use super::{Observer, Recipe, Unit};
use crate::adaptive::Savings;
use crate::source::Source;
use crate::stream::{Header, Summary, Writer};
use crate::{Backend, Encoder, Error, Frame, Planes, Result, Scheme};

/// Encodes an input into a stream.
///
/// A file is written as `OUT.partial`, and takes its name when it is whole. If the run fails, is
/// cancelled or is killed, the partial file stays, and a run with [`resume`](Self::resume) completes
/// it to the bytes that one run would give.
///
/// ```
/// use pulseframe::job::{Encode, Observer, Recipe};
///
/// # let folder = tempfile::tempdir()?;
/// # let output = folder.path().join("ramp.pdm");
/// let encoded = Encode::new(Recipe::new("pattern:ramp:64x16"), output).run(&Observer::default())?;
/// assert_eq!(encoded.summary.count(), 16);
/// # Ok::<(), pulseframe::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Encode {
    /// The input and the settings.
    pub recipe: Recipe,
    /// The stream to write: a file, a pipe or a device.
    pub output: PathBuf,
    /// Replaces an existing file, and without `resume` an interrupted run.
    pub force: bool,
    /// Goes on with an interrupted run if there is one. Other input or settings are an error.
    pub resume: bool,
    /// Compresses the planes with zstd, which makes most streams several times smaller.
    pub compress: bool,
}

/// What an [`Encode`] made.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Encoded {
    /// The stream's header.
    pub header: Header,
    /// The totals of the whole stream.
    pub summary: Summary,
    /// How many of its planes were kept from an earlier run.
    pub resumed_planes: u64,
    /// What an adaptive rate saved.
    pub savings: Option<Savings>,
    /// The back end that computed, which is never `Auto`.
    pub backend: Backend,
    /// The same in words, with its instruction set and threads or its adapter.
    pub(crate) device: String,
}

impl Encode {
    /// A fresh run that replaces no file.
    pub fn new(recipe: Recipe, output: impl Into<PathBuf>) -> Self {
        Self { recipe, output: output.into(), force: false, resume: false, compress: false }
    }

    /// Runs the job. It fails at once if the disk cannot hold the stream, unless that is compressed
    /// and its size therefore unknown.
    pub fn run(&self, observer: &Observer) -> Result<Encoded> {
        self.check_output()?;
        let (source, encoder) = self.recipe_to_run().open(observer)?;
        let (run, encoder) = (Run::start(self, &source, &encoder, observer)?, encoder.with_checksums());
        let encoded =
            if is_pipe_or_device(&self.output) { run.to_pipe(source, encoder) } else { run.to_file(source, encoder) };
        let encoded = encoded.map_err(|error| if self.compress { error } else { suggest_compress(error) })?;
        if (encoded.summary.frames.end + 1..u64::MAX).contains(&run.frames.end) {
            observer.note(input_ends_early(&encoded.summary.frames));
        }
        Ok(encoded)
    }

    /// Under `auto`, a run goes on with the scheme that it began with, which an earlier version may have chosen.
    fn recipe_to_run(&self) -> Recipe {
        let mut recipe = self.recipe.clone();
        if self.resume && recipe.settings.scheme == Scheme::Auto {
            let begun = Partial::header_for(&self.output).and_then(|header| header.settings.scheme);
            recipe.settings.scheme = begun.filter(|&scheme| scheme == Scheme::Balanced).unwrap_or(Scheme::Auto);
        }
        recipe
    }

    fn check_output(&self) -> Result<()> {
        refuse_terminal(&self.output)?;
        refuse_input(&self.output, &self.recipe.input)?;
        if is_pipe_or_device(&self.output) {
            return if self.resume { Err(Error::settings("`resume` needs a file as the output")) } else { Ok(()) };
        }
        refuse_input(&self.output.with_added_extension("partial"), &self.recipe.input)
    }

    fn no_frames(&self, reason: impl Display) -> Error {
        let Recipe { input, frames, .. } = &self.recipe;
        Error::input(format_args!("there is no frame {} to start from; {reason}", frames.start))
            .about(input_name(input))
    }
}

/// One run of an [`Encode`], whose input is open.
struct Run<'a, 'o> {
    job: &'a Encode,
    observer: &'a Observer<'o>,
    header: Header,
    frames: Range<u64>,
    adaptive: bool,
    /// The planes and bytes to expect, if the input tells its length and the rate is fixed.
    expected: Option<(u64, u64)>,
}

impl<'a, 'o> Run<'a, 'o> {
    /// Works out the size of the stream, and announces it.
    fn start(job: &'a Encode, source: &Source, encoder: &Encoder, observer: &'a Observer<'o>) -> Result<Self> {
        let (compressed, frames, settings) = (job.compress, job.recipe.frames.clone(), &job.recipe.settings);
        let header = Header { compressed, ..encoder.header().clone() };
        let (adaptive, exact) = (settings.adaptive.is_some(), source.length_is_exact());
        if let Some(length) = source.frames().filter(|length| exact && (1..=frames.start).contains(length)) {
            return Err(job.no_frames(format_args!("its frames are 0..{length}")));
        }
        let size = source.frames().zip(source.duration()).map(|(length, duration)| {
            let [start, end] = [frames.start, frames.end].map(|frame| frame.min(length));
            let time_of = |frame| if frame < length { header.fps.time_of(frame).min(duration) } else { duration };
            let planes = header.rate.planes_in(&(time_of(start)..time_of(end)));
            let planes = planes.end - planes.start;
            (planes, header.stream_bytes(planes, end - start))
        });
        observer.info(format_args!("back end: {}", encoder.backend_description()));
        observer.info(announcement(&header, size, adaptive, exact));
        if frames.start > 0 && settings.scheme.properties().has_memory() {
            let scheme = settings.scheme;
            observer.note(format_args!(
                "{scheme} carries state from frame to frame, so this shard must read the input from its start"
            ));
        }
        Ok(Self { job, observer, header, frames, adaptive, expected: size.filter(|_| !adaptive) })
    }

    /// `present` bytes of the output are on the disk already.
    fn require_space(&self, present: u64) -> Result<()> {
        let needed = self.expected.filter(|_| !self.job.compress).map_or(0, |(_, size)| size.saturating_sub(present));
        require_space(
            &self.job.output,
            needed,
            &format!("{TRY_COMPRESS}, lower `rate` or `size`, or take fewer `frames`"),
        )
    }

    fn to_pipe(&self, source: Source, mut encoder: Encoder) -> Result<Encoded> {
        self.require_space(0)?;
        let marker = Marker::new(&self.job.recipe, &source);
        let mut frames = marker.watch(read_ahead_with_pauses(marker.frames_in(source, encoder.context())?)?);
        let mut output = Output::create(&self.job.output, self.job.force)?;
        let mut writer = Writer::new(&mut output, &self.header)?;
        write_behind(self.counted(0, self.planes_of(&mut encoder, &mut frames)), |planes| writer.write(&planes))?;
        let summary = writer.finish_shard(self.frames_done(&encoder)?, marker.finish(frames, self.observer)?)?;
        output.commit().map(|()| self.encoded(summary, &encoder, 0))
    }

    /// Encodes `frames`. A cancelled run also stops while frames give no planes, or do not come.
    fn planes_of(
        &self,
        encoder: &mut Encoder,
        frames: impl Iterator<Item = Option<Result<Frame>>>,
    ) -> impl Iterator<Item = Result<Planes>> {
        encoder.encode_with_pauses(frames.map(|frame| self.observer.check().err().map(Err).or(frame)))
    }

    /// Reports the progress of `planes`, which follow `kept` others.
    fn counted(&self, kept: u64, planes: impl Iterator<Item = Result<Planes>>) -> impl Iterator<Item = Result<Planes>> {
        self.observer.count_planes(Unit::Planes, kept, self.expected.map(|(planes, _)| planes), planes)
    }

    /// The frames that the stream covers, once the encoder has had all.
    fn frames_done(&self, encoder: &Encoder) -> Result<Range<u64>> {
        let done = encoder.frames();
        if done.is_empty() {
            return Err(self.job.no_frames("it ends before that"));
        }
        Ok(self.frames.start..done.end)
    }

    fn encoded(&self, summary: Summary, encoder: &Encoder, resumed_planes: u64) -> Encoded {
        let (header, savings) = (self.header.clone(), encoder.savings().cloned());
        let (backend, device) = (encoder.backend(), encoder.backend_description());
        Encoded { header, summary, resumed_planes, savings, backend, device }
    }
}

/// `size` has the planes and the bytes, if the input tells its length. That is only a bound if the rate is
/// `adaptive`, and an estimate if the length is not `exact`.
fn announcement(header: &Header, size: Option<(u64, u64)>, adaptive: bool, exact: bool) -> String {
    let bound = match size {
        _ if adaptive => "at most ",
        Some(_) if !exact => "about ",
        _ => "",
    };
    let flow = bytes(header.geometry.plane_bytes() as f64 * header.rate.as_f64());
    let amount = match size {
        Some((planes, size)) => format!("{}, {} ({flow}/s)", counted(planes, "plane"), bytes(size as f64)),
        None => format!("{flow} for each second of the input"),
    };
    let remark = if header.compressed { " before compression" } else { "" };
    format!("encoding {} at {} Hz: {bound}{amount}{remark}", header.geometry, header.rate)
}
