//! `pulseframe experiments`.

use std::path::PathBuf;

use super::Console;
use super::options::{Auto, Given, library};
use crate::job::Experiments;
use crate::{Result, Settings, Transfer};

/// Run the thesis's experiments on emission, unevenness and wear
///
/// They simulate an eye that follows motion on an analog panel: the response of hold and twe, sine
/// bursts with and without clipping, and pictures at (4,0), (8,0), (4,6) and (6,4) pixels per frame.
/// Two more give the unevenness of analog and digital drive, and the wear of each emission.
#[derive(clap::Args)]
#[command(args = library(&["backend"], &[]))]
pub struct Args {
    /// Pictures or patterns to show under each emission and filter
    #[arg(default_value = "pattern:card")]
    pictures: Vec<PathBuf>,

    /// The folder for the plots, the pictures, the CSV files and results.json
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,

    /// The pictures' curve from code values to light: none, auto, srgb, bt1886 or gamma:G
    #[arg(long, value_name = "CURVE", default_value = "none")]
    transfer: Auto<Transfer>,

    /// The standard deviation of the drive transistors' thresholds, in volts
    #[arg(long, value_name = "V", default_value_t = 0.05)]
    threshold_spread: f64,

    /// The standard deviation of their mobilities, as a share
    #[arg(long, value_name = "F", default_value_t = 0.03)]
    mobility_spread: f64,

    /// An OLED's life falls as this power of its current
    #[arg(long, alias = "exponent", value_name = "N", default_value_t = 1.7)]
    wear_exponent: f64,

    /// Replace files in an existing folder
    #[arg(long)]
    force: bool,

    #[command(flatten)]
    given: Given,
}

pub fn run(args: Args, console: Console) -> Result<()> {
    let settings = Settings { transfer: args.transfer.0, ..args.given.settings()? };
    let Args { pictures, output, threshold_spread, mobility_spread, wear_exponent, force, .. } = args;
    let job = Experiments { pictures, settings, threshold_spread, mobility_spread, wear_exponent, output, force };
    let results = job.run(&console.observer())?;
    console.print(if console.json { &results.json } else { &results.tables })?;
    console.note(format_args!("{}: plots, pictures, CSV files and results.json", job.output.display()));
    Ok(())
}
