//! `pulseframe experiments`.

use std::path::PathBuf;

use super::Console;
use super::options::{Auto, Given, library};
use crate::job::Experiments;
use crate::{Result, Settings, Transfer};

/// Run the experiments on triangular emission, with plots and pictures
///
/// They simulate an eye that follows motion on an analog panel: the response of hold and twe, sine
/// bursts with and without clipping, and pictures at (4,0), (8,0), (4,6) and (6,4) pixels per frame.
#[derive(clap::Args)]
#[command(args = library(&["backend"], &[]))]
pub struct Args {
    /// Pictures or patterns for the last experiment
    #[arg(default_value = "pattern:card")]
    pictures: Vec<PathBuf>,

    /// The folder for the plots, the pictures and results.json
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,

    /// The pictures' curve from code values to light: none, auto, srgb, bt1886 or gamma:G
    #[arg(long, value_name = "CURVE", default_value = "none")]
    transfer: Auto<Transfer>,

    /// Replace files in an existing folder
    #[arg(long)]
    force: bool,

    #[command(flatten)]
    given: Given,
}

pub fn run(args: Args, console: Console) -> Result<()> {
    let settings = Settings { transfer: args.transfer.0, ..args.given.settings()? };
    let job = Experiments { pictures: args.pictures, settings, output: args.output, force: args.force };
    let results = job.run(&console.observer())?;
    console.print(if console.json { &results.json } else { &results.tables })?;
    console.note(format_args!("{}: plots, pictures and results.json", job.output.display()));
    Ok(())
}
