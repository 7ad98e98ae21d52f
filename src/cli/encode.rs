//! `pulseframe encode`.

use std::path::PathBuf;
use std::time::Instant;

use super::options::{MORE_HELP, short_help};
use super::recipe::EncodeOptions;
use super::{Console, adaptive, info};
use crate::Result;
use crate::job::output::is_stdout;
use crate::job::{Encode, Encoded};

const EXAMPLE: &str = "Example:\n  pulseframe encode film.mp4 --rate 960 --size 640x360 -o film.pdm";

/// Convert a video, picture or numbered sequence to a stream of planes
#[derive(clap::Args)]
#[command(mut_args(short_help(&["output", "force", "rate", "scheme", "dim", "color", "size", "panel", "fps"])))]
#[command(after_help = format!("{EXAMPLE}\n\n{MORE_HELP}"), after_long_help = EXAMPLE)]
pub struct Args {
    /// A video, a picture, a numbered sequence, the test picture pattern:card, or - for Y4M on standard input
    input: PathBuf,

    /// The stream to write, or - for standard output
    #[arg(short, long, value_name = "OUT.pdm")]
    output: PathBuf,

    /// Replace the output if it exists, or what an interrupted run left
    #[arg(long)]
    force: bool,

    /// Go on with an interrupted run, if the input and the settings are the same
    #[arg(long)]
    resume: bool,

    /// Compress the planes with zstd, without loss; most streams become several times smaller
    #[arg(long)]
    compress: bool,

    #[command(flatten)]
    options: EncodeOptions,
}

impl Args {
    pub fn job(&self) -> Result<Encode> {
        let Self { force, resume, compress, .. } = *self;
        Ok(Encode { recipe: self.options.recipe(&self.input)?, output: self.output.clone(), force, resume, compress })
    }
}

pub fn run(args: Args, console: Console) -> Result<()> {
    let started = Instant::now();
    let Encoded { header, summary, resumed_planes, savings, backend, device, .. } =
        args.job()?.run(&console.observer())?;

    let elapsed = started.elapsed().as_secs_f64();
    let speed = (summary.count() - resumed_planes) as f64 / elapsed;
    // Judging flicker takes a moment, which only the JSON needs.
    let mut report = if console.json { info::describe(&header, &summary) } else { serde_json::json!({}) };
    report["backend"] = backend.to_string().into();
    report["device"] = device.into();
    report["resumed_planes"] = resumed_planes.into();
    report["elapsed_seconds"] = elapsed.into();
    report["planes_per_second"] = speed.into();
    let mut text = format!("done: {}, in {elapsed:.2} s ({speed:.0} planes/s)", info::totals(&summary));
    adaptive::report(&header, savings.as_ref(), &mut report, &mut text);
    console.summary(is_stdout(&args.output), &report, text)
}
