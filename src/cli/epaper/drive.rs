//! `pulseframe epaper drive`.

use std::path::PathBuf;

use pulseframe::epaper::Greys;
use pulseframe::epaper::drive::{Driver, Options, Plane, Waveform, WaveformMode, Writer};
use pulseframe::job::output::{Output, is_stdout, refuse_terminal};
use pulseframe::job::read_ahead;
use pulseframe::job::words::{counted, input_name};
use pulseframe::source::Source;
use pulseframe::{Error, ErrorKind, Position, Rate, Result};

use super::options::{DitherOptions, ScheduleOptions, Temperature};
use super::replay::Replay;
use super::waveform::WARNING;
use crate::cli::Console;
use crate::cli::input::InputOptions;

/// Convert a video or pictures to the 2-bit drive planes of the regions that change
#[derive(clap::Args)]
pub struct Args {
    /// A video, a picture, a numbered sequence, or - for Y4M on standard input
    input: PathBuf,

    /// The drive planes to write, or - for standard output
    #[arg(short, long, value_name = "OUT.epd")]
    output: PathBuf,

    /// Also write what the simulated panel shows: NAME.png for the last picture, a video or a folder for all
    #[arg(long, value_name = "OUT")]
    replay: Option<PathBuf>,

    /// Replace the outputs if they exist
    #[arg(long)]
    force: bool,

    /// The panel's waveform, as epdiy's JSON [default: a built-in one that is not for real panels]
    #[arg(long, value_name = "FILE.json")]
    waveform: Option<PathBuf>,

    /// The waveform's mode: gc16, gl16, du, a2 or a number
    #[arg(long, default_value = "gc16")]
    mode: WaveformMode,

    #[command(flatten)]
    temperature: Temperature,

    /// Planes per second, up to 1000
    #[arg(long, value_name = "HZ", default_value = "50")]
    rate: Rate,

    /// The greys to dither to: 2, 4 or 16 [default: 16, or 2 for du and a2]
    #[arg(long, alias = "grays", value_name = "N")]
    greys: Option<Greys>,

    /// Leave changes of up to N of the 16 greys, such as camera noise, until the last frame
    #[arg(long, value_name = "N", default_value_t = 0, value_parser = clap::value_parser!(u8).range(0..=14))]
    tolerance: u8,

    #[command(flatten)]
    schedule: ScheduleOptions,
    #[command(flatten)]
    picture: DitherOptions,
    #[command(flatten)]
    source: InputOptions,
}

pub fn run(args: Args, console: Console) -> Result<()> {
    args.check_outputs()?;
    let waveform = args.waveform.as_ref().map_or_else(|| Ok(Waveform::demonstration()), Waveform::load)?;
    let mut source = args.source.open(&args.input, args.rate, console)?;
    let greys = args.greys.unwrap_or(args.mode.greys());
    let mut ditherer = args.picture.ditherer(source.clip(), greys)?;
    let mut driver =
        Driver::new(ditherer.size(), &waveform, &args.options(console)).map_err(|error| args.blame_waveform(error))?;
    args.note_waveform(&driver, console);

    let mut output = Output::create(&args.output, args.force)?;
    let mut replay = Replay::new(driver.header(), args.replay.as_deref(), None, args.force)?;
    let mut writer = Writer::new(&mut output, driver.header())?;
    let mut emit = |plane: &Plane| writer.write(plane).and_then(|()| replay.apply(plane));

    let (wanted, fps) = (args.source.frames(), source.clip().fps);
    let progress = console.progress(args.frame_count(&source), "frames");
    source.seek(wanted.start)?;
    let (mut frames, mut end) = (0, None);
    for (index, frame) in read_ahead(wanted.zip(source))? {
        let frame = frame?;
        let span = frame.position().cloned().unwrap_or(Position::at(index, fps)).span;
        driver.show(span.start, ditherer.dither(&frame)?, &mut emit)?;
        (frames, end) = (frames + 1, Some(span.end));
        progress.inc(1);
    }
    let end =
        end.ok_or_else(|| Error::input("there are no frames, or none within --frames").about(input_name(&args.input)))?;
    let summary = driver.finish(end, emit)?;
    drop(progress);
    writer.finish(summary.end)?;
    let wrong = Error::input(format_args!(
        "the simulated panel does not end on the last picture, because the mode {} has the same pulses for \
         different greys; choose another --mode, or fewer --greys",
        args.mode
    ));
    let (mut report, replayed) = replay.finish(summary.end, args.blame_waveform(wrong))?;
    output.commit()?;

    report["frames"] = frames.into();
    report["requests"] = summary.requests.into();
    report["updates"] = summary.updates.into();
    report["collisions"] = summary.collisions.into();
    report["updated_pixels"] = summary.updated_pixels.into();
    let text = format!("done: {} in {}; {replayed}", counted(frames, "frame"), counted(summary.updates, "update"));
    console.summary(args.outputs().any(|path| is_stdout(path)), &report, text)
}

impl Args {
    fn outputs(&self) -> impl Iterator<Item = &PathBuf> {
        [&self.output].into_iter().chain(&self.replay)
    }

    fn check_outputs(&self) -> Result<()> {
        if self.replay.as_ref() == Some(&self.output) {
            return Err(Error::settings("--output and --replay are the same; give each its own name"));
        }
        let inputs: Vec<_> =
            [&self.input].into_iter().chain(&self.waveform).flat_map(|path| path.canonicalize()).collect();
        if let Some(output) =
            self.outputs().find(|output| output.canonicalize().is_ok_and(|path| inputs.contains(&path)))
        {
            return Err(Error::input("this is an input; choose another name for the output").about(output.display()));
        }
        refuse_terminal(&self.output)
    }

    fn options(&self, console: Console) -> Options {
        let mut options = Options::default();
        (options.schedule, options.rate, options.mode) =
            (self.schedule.config(console), self.rate.fraction().0, self.mode);
        (options.greys, options.temperature, options.tolerance) =
            (self.greys, self.temperature.celsius, self.tolerance);
        options
    }

    fn frame_count(&self, source: &Source) -> Option<u64> {
        let wanted = self.source.frames();
        source.frames().map(|frames| frames.min(wanted.end).saturating_sub(wanted.start))
    }

    /// Names the waveform's file, unless the fault lies in the options.
    fn blame_waveform(&self, error: Error) -> Error {
        match &self.waveform {
            Some(path) if error.kind() == ErrorKind::Input => error.about(path.display()),
            _ => error,
        }
    }

    fn note_waveform(&self, driver: &Driver, console: Console) {
        if self.waveform.is_none() {
            console.note(format_args!("note: {WARNING}; give yours with --waveform"));
        }
        let (celsius, range) = (self.temperature.celsius, driver.header().temperatures());
        if !(range.start..=range.end).contains(&celsius) {
            console.note(format_args!(
                "note: the waveform has nothing for {celsius} °C, so this uses its range from {} to {}",
                range.start, range.end
            ));
        }
    }
}
