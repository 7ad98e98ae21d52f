//! `pulseframe epaper update`.

use std::path::PathBuf;
use std::time::Duration;

use pulseframe::epaper::Greys;
use pulseframe::epaper::accumulate::{Policy, RowLog, Updater};
use pulseframe::job::output::is_stdout;
use pulseframe::job::words::{counted, input_name};
use pulseframe::source::{Source, SourceOptions};
use pulseframe::{About, Error, Result};
use serde_json::json;

use super::options::{DitherOptions, Temperature, milliseconds};
use super::replay::{codes, create};
use crate::cli::Console;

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

    /// Wait for the disk after each row, so that the update also outlives this machine's power
    #[arg(long)]
    sync: bool,

    #[command(flatten)]
    picture: DitherOptions,
}

pub fn run(args: Args, console: Console) -> Result<()> {
    let mut source = Source::open(&args.input, &SourceOptions::default())?;
    source.notes().iter().for_each(|note| console.note(format_args!("note: {note}")));
    let frame =
        source.next().unwrap_or_else(|| Err(Error::input("there are no frames").about(input_name(&args.input))))?;
    let picture = args.picture.ditherer(source.clip(), Greys::Two)?.dither(&frame)?;

    std::fs::create_dir_all(&args.state).about(args.state.display())?;
    // The log's lock guards the journal too.
    let mut panel = RowLog::open(args.state.join("rows.txt"), picture.size(), args.sync)?;
    let mut updater = Updater::open(args.state.join("journal"), args.sync)?;
    let unfinished = updater.unfinished();
    if let Some(progress) = unfinished {
        console.note(format_args!("note: the last update has {} left", counted(progress.rows_left(), "row")));
    }
    let (progress, mut sent) = (console.progress(None, "rows"), 0);
    updater.update(&picture, args.policy, args.temperature.celsius, |at, row| {
        panel.send(at, row)?;
        std::thread::sleep(args.row_ms);
        progress.inc(1);
        sent += 1;
        Ok(())
    })?;
    drop(progress);

    let shown = panel.picture();
    if shown != picture {
        let fault = "rows.txt does not lead to the journal's picture; remove the folder to start from white";
        return Err(Error::input(fault).about(args.state.display()));
    }
    // Only now, so that a killed run leaves no unfinished file.
    if let Some(path) = &args.output {
        let mut output = create(path, args.force, shown.size(), source.clip().fps)?;
        output.write(&codes(&shown))?;
        output.commit()?;
    }
    let report = json!({
        "rows_sent": sent,
        "resumed": unfinished.is_some(),
        "last_picture_crc32": format!("{:08x}", shown.checksum()),
    });
    let text = format!("done: {} sent; the simulated panel shows the picture", counted(sent, "row"));
    console.summary(args.output.as_deref().is_some_and(is_stdout), &report, text)
}
