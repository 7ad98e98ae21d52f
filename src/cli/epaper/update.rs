//! `pulseframe epaper update`.

use std::path::PathBuf;
use std::time::Duration;

use serde_json::json;

use super::options::{DitherOptions, Temperature, milliseconds};
use crate::Result;
use crate::cli::Console;
use crate::epaper::accumulate::Policy;
use crate::job::epaper::{Update, Updated};
use crate::job::output::is_stdout;
use crate::job::words::counted;

/// Update a simulated black-and-white panel in four stages; if stopped, run it again to go on
#[derive(clap::Args)]
pub struct Args {
    /// The picture to show; of a video, its first frame
    input: PathBuf,

    /// The folder for the journal and for rows.txt, the rows that the panel has been sent
    #[arg(long, value_name = "DIR")]
    state: PathBuf,

    /// Write what the panel shows in the end
    #[arg(short, long, value_name = "OUT.png")]
    output: Option<PathBuf>,

    /// Replace the output if it exists
    #[arg(long)]
    force: bool,

    /// What an unfinished update does: du (start again), adu (go on) or adu-f (go on, and take a newer picture)
    #[arg(long, default_value = "adu-f")]
    policy: Policy,

    #[command(flatten)]
    temperature: Temperature,

    /// Pause after each row, as a real panel would; 0.78 is typical of a small one
    #[arg(long, value_name = "MS", default_value = "0", value_parser = milliseconds)]
    row_ms: Duration,

    /// Do not wait for the disk after each row. That is faster, and survives a kill but not a power cut
    #[arg(long)]
    no_sync: bool,

    /// Wait for the disk after each row, which is the default
    #[arg(long, overrides_with = "no_sync")]
    sync: bool,

    #[command(flatten)]
    picture: DitherOptions,
}

pub fn run(args: Args, console: Console) -> Result<()> {
    let mut job = Update::new(args.input, args.state);
    (job.settings, job.policy, job.temperature) = (args.picture.settings()?, args.policy, args.temperature.celsius);
    (job.row_time, job.sync, job.output, job.force) = (args.row_ms, !args.no_sync, args.output, args.force);
    let Updated { rows, resumed, picture, .. } = job.run(&console.observer())?;
    let checksum = format!("{:08x}", picture.checksum());
    let report = json!({ "rows_sent": rows, "resumed": resumed, "last_picture_crc32": checksum });
    let text = format!("done: {} sent; the simulated panel shows the picture", counted(rows, "row"));
    console.summary(job.output.as_deref().is_some_and(is_stdout), &report, text)
}
