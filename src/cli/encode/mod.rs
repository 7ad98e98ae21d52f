//! `pulseframe encode`.

mod file;
mod journal;
mod partial;

use std::fmt::Display;
use std::io::Write;
use std::ops::Range;
use std::path::PathBuf;
use std::time::Instant;

use indicatif::ProgressBar;
use pulseframe::adaptive::Savings;
use pulseframe::source::Source;
use pulseframe::stream::{Header, Summary, Writer};
use pulseframe::{Encoder, Error, Frame, Planes, Result, Scheme};

use super::ahead::{read_ahead_with_pauses, write_behind};
use super::console::bytes;
use super::options::EncodeOptions;
use super::output::{Output, is_stdout};
use super::{Console, adaptive, info, space};

/// Convert a video, picture or numbered sequence to a stream of planes
#[derive(clap::Args)]
pub struct Args {
    /// A video, a picture, a numbered sequence, or - for Y4M on standard input
    input: PathBuf,

    /// The stream to write, or - for standard output
    #[arg(short, long, value_name = "OUT.pdm")]
    output: PathBuf,

    /// Replace the output if it exists
    #[arg(long)]
    force: bool,

    /// Go on with an interrupted run, if the input and the settings are the same
    #[arg(long)]
    resume: bool,

    #[command(flatten)]
    options: EncodeOptions,
}

pub fn run(args: Args, console: Console) -> Result<()> {
    let started = Instant::now();
    args.check_output()?;
    let (source, encoder) = args.options.open(&args.input, &args.options.settings()?, console)?;
    let encoder = encoder.with_checksums();
    let (backend, device) = (encoder.backend(), encoder.backend_description());
    let job = Job::new(&args, &source, &encoder, console);
    if let Some(length) =
        source.frames().filter(|&length| source.length_is_exact() && (1..=job.frames.start).contains(&length))
    {
        return Err(job.no_frames(format_args!("its frames are 0..{length}")));
    }
    job.announce(&source, &encoder);
    let Outcome { summary, kept, savings } = if space::is_pipe_or_device(&args.output) {
        job.to_pipe(source, encoder)?
    } else {
        job.to_file(source, encoder)?
    };

    let elapsed = started.elapsed().as_secs_f64();
    let speed = (summary.count() - kept) as f64 / elapsed;
    let mut report = info::describe(&job.header, &summary);
    report["backend"] = backend.to_string().into();
    report["device"] = device.into();
    report["resumed_planes"] = kept.into();
    report["elapsed_seconds"] = elapsed.into();
    report["planes_per_second"] = speed.into();
    if (summary.frames.end + 1..u64::MAX).contains(&job.frames.end) {
        console.note(format_args!("note: the input ends early, so the stream has frames {:?}", summary.frames));
    }
    let mut text = format!("done: {}, in {elapsed:.2} s ({speed:.0} planes/s)", info::totals(&summary));
    adaptive::report(&job.header, savings.as_ref(), &mut report, &mut text);
    console.summary(is_stdout(&args.output), &report, text)
}

impl Args {
    fn check_output(&self) -> Result<()> {
        space::refuse_terminal(&self.output)?;
        if space::is_pipe_or_device(&self.output) {
            return if self.resume { Err(Error::settings("--resume needs a file as the output")) } else { Ok(()) };
        }
        space::refuse_input(&self.output, &self.input)?;
        space::refuse_input(&self.output.with_added_extension("partial"), &self.input)
    }
}

struct Outcome {
    summary: Summary,
    /// The planes that an earlier run made.
    kept: u64,
    savings: Option<Savings>,
}

struct Job<'a> {
    args: &'a Args,
    console: Console,
    header: Header,
    frames: Range<u64>,
    /// The planes and bytes to expect, if the input tells its length.
    expected: Option<(u64, u64)>,
}

impl<'a> Job<'a> {
    fn new(args: &'a Args, source: &Source, encoder: &Encoder, console: Console) -> Self {
        let (header, frames) = (encoder.header().clone(), args.options.input.frames());
        let expected = source.frames().zip(source.duration()).map(|(length, duration)| {
            let [start, end] = [frames.start, frames.end].map(|frame| frame.min(length));
            let time_of = |frame| if frame < length { header.fps.time_of(frame).min(duration) } else { duration };
            let planes = header.rate.planes_in(&(time_of(start)..time_of(end)));
            let planes = planes.end - planes.start;
            (planes, header.stream_bytes(planes, end - start))
        });
        Self { args, console, header, frames, expected }
    }

    /// Whether the content decides the size, so that the expected one is only a bound.
    fn adapts(&self) -> bool {
        self.header.settings.contains_key("adaptive")
    }

    fn announce(&self, source: &Source, encoder: &Encoder) {
        let Header { geometry, rate, .. } = self.header;
        let bound = match self.expected {
            _ if self.adapts() => "at most ",
            Some(_) if !source.length_is_exact() => "about ",
            _ => "",
        };
        let flow = bytes(geometry.plane_bytes() as f64 * rate.as_f64());
        let size = match self.expected {
            Some((planes, size)) => format!("{}, {} ({flow}/s)", info::counted(planes, "plane"), bytes(size as f64)),
            None => format!("{flow} for each second of the input"),
        };
        self.console.note(format_args!("back end: {}", encoder.backend_description()));
        self.console.note(format_args!("encoding {geometry} at {rate} Hz: {bound}{size}"));
        if self.frames.start > 0 && self.args.options.scheme.scheme == Scheme::DeltaSigma {
            self.console.note(
                "note: delta-sigma carries state from frame to frame, so this shard must read the input from its start",
            );
        }
    }

    /// `present` bytes of the output are on the disk already.
    fn require_space(&self, present: u64) -> Result<()> {
        let needed = self.expected.filter(|_| !self.adapts()).map_or(0, |(_, size)| size.saturating_sub(present));
        space::require(&self.args.output, needed, "lower --rate or --size, or take fewer --frames")
    }

    fn to_pipe(&self, source: Source, mut encoder: Encoder) -> Result<Outcome> {
        self.require_space(0)?;
        let frames = read_ahead_with_pauses(self.frames_of(source, encoder.context())?)?;
        let mut output = Output::create(&self.args.output, self.args.force)?;
        let mut writer = Writer::new(&mut output, &self.header)?;
        let progress = self.progress();
        write_behind(encoder.encode_with_pauses(frames), |planes| write(&mut writer, &planes, &progress))?;
        let summary = writer.finish(self.frames_done(&encoder)?)?;
        output.commit().map(|()| Outcome { summary, kept: 0, savings: encoder.savings().cloned() })
    }

    fn frames_of(
        &self,
        mut source: Source,
        context: Range<u64>,
    ) -> Result<impl Iterator<Item = Result<Frame>> + use<>> {
        source.seek(context.start)?;
        Ok(source.take(usize::try_from(context.end - context.start).unwrap_or(usize::MAX)))
    }

    /// The frames that the stream covers, once the encoder has had all.
    fn frames_done(&self, encoder: &Encoder) -> Result<Range<u64>> {
        let done = encoder.frames();
        if done.is_empty() {
            return Err(self.no_frames("it ends before that"));
        }
        Ok(self.frames.start..done.end)
    }

    fn no_frames(&self, reason: impl Display) -> Error {
        let (input, start) = (info::name(&self.args.input), self.frames.start);
        Error::input(format_args!("{input}: there is no frame {start} to start from; {reason}"))
    }

    fn progress(&self) -> ProgressBar {
        self.console.progress(self.expected.filter(|_| !self.adapts()).map(|(planes, _)| planes), "planes")
    }
}

fn write(writer: &mut Writer<impl Write>, planes: &Planes, progress: &ProgressBar) -> Result<()> {
    writer.write(planes).map(|()| progress.inc(planes.count() as u64))
}
