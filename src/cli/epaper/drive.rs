//! `pulseframe epaper drive`.

use std::path::PathBuf;

use super::options::{DitherOptions, ScheduleOptions, Temperature};
use super::replay::describe;
use crate::cli::Console;
use crate::cli::recipe::InputOptions;
use crate::epaper::Greys;
use crate::epaper::drive::WaveformMode;
use crate::job::epaper::{Drive, Driven};
use crate::job::output::is_stdout;
use crate::job::words::counted;
use crate::{Rate, Result};

/// Convert a video or pictures to the 2-bit drive planes of the regions that change
///
/// A video keeps its speed, so frames that come faster than the panel can update are skipped. Pictures without --fps
/// or --duration are a slide show: each is shown in full, and stays for a second.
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

    /// The panel's waveform, as epdiy's JSON, or demo for a made-up one that is not for real panels. It is required
    #[arg(long, value_name = "FILE.json|demo")]
    waveform: Option<PathBuf>,

    /// The waveform's mode: gc16, gl16 or du. A file given with --waveform may have more, by name or number
    #[arg(long, default_value = "gc16", value_parser = mode)]
    mode: (WaveformMode, bool),

    #[command(flatten)]
    temperature: Temperature,

    /// Planes per second, up to 1000
    #[arg(long, value_name = "HZ", default_value = "50")]
    rate: Rate,

    /// The greys to dither to: 2, 4 or 16 [default: all that the mode has]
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

/// A mode, and whether it was given by its number.
fn mode(text: &str) -> Result<(WaveformMode, bool)> {
    Ok((text.parse()?, text.trim().parse::<u8>().is_ok()))
}

pub fn run(args: Args, console: Console) -> Result<()> {
    let (recipe, mut job) = (args.source.recipe(&args.input)?, Drive::new(args.input, args.output));
    (job.source, job.frames, job.settings) = (recipe.source, recipe.frames, recipe.settings);
    args.picture.panel.apply(&mut job.settings)?;
    (job.waveform, job.replay, job.force) = (args.waveform, args.replay, args.force);
    let options = &mut job.options;
    (options.schedule, options.rate) = (args.schedule.config(console), args.rate.fraction().0);
    (options.mode, options.mode_is_number) = args.mode;
    (options.greys, options.temperature, options.tolerance) = (args.greys, args.temperature.celsius, args.tolerance);
    let Driven { frames, summary, replayed, .. } = job.run(&console.observer())?;

    let (mut report, replayed) = describe(&replayed);
    report["frames"] = frames.into();
    report["requests"] = summary.requests.into();
    report["updates"] = summary.updates.into();
    report["collisions"] = summary.collisions.into();
    report["updated_pixels"] = summary.updated_pixels.into();
    let text = format!("done: {} in {}; {replayed}", counted(frames, "frame"), counted(summary.updates, "update"));
    console.summary(is_stdout(&job.output) || job.replay.as_deref().is_some_and(is_stdout), &report, text)
}
