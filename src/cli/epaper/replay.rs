//! `pulseframe epaper replay`.

use std::path::PathBuf;

use serde_json::{Value, json};

use crate::cli::Console;
use crate::job::epaper::{Replay, Replayed};
use crate::job::output::is_stdout;
use crate::job::words::counted;
use crate::{FrameRate, Result};

/// Play drive planes on a simulated panel, check its last picture, and write what it shows
#[derive(clap::Args)]
pub struct Args {
    /// A file from `epaper drive`, or - for standard input
    planes: PathBuf,

    /// NAME.png for the last picture; a video, a folder or %04d.png for all; - for Y4M
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,

    /// Pictures per second [default: one for each plane]
    #[arg(long, value_name = "F")]
    fps: Option<FrameRate>,

    /// Replace the output if it exists
    #[arg(long)]
    force: bool,
}

pub fn run(args: Args, console: Console) -> Result<()> {
    let job = Replay { input: args.planes, output: args.output, fps: args.fps, force: args.force };
    let (report, text) = describe(&job.run(&console.observer())?);
    console.summary(job.output.as_deref().is_some_and(is_stdout), &report, text)
}

/// The report as JSON and in words.
pub fn describe(Replayed { header, planes, length, has_even_ink, picture, .. }: &Replayed) -> (Value, String) {
    let (size, rate) = (header.size(), header.rate());
    let [busy, total] = [*planes, *length].map(|planes| planes as f64 * 1e3 / f64::from(rate));
    let report = json!({
        "width": size.width(),
        "height": size.height(),
        "rate": rate,
        "greys": header.greys().count(),
        "planes": planes,
        "busy_ms": busy,
        "total_ms": total,
        "panel_model": if *has_even_ink { "ink" } else { "table" },
        "last_picture_crc32": format!("{:08x}", picture.checksum()),
    });
    let text = format!(
        "{} of {size}, busy for {busy:.0} of {total:.0} ms; the simulated panel ends on the last picture",
        counted(*planes, "plane")
    );
    (report, text)
}
