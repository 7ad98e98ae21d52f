//! `pulseframe epaper waveform`.

use std::path::PathBuf;

use serde_json::json;

use crate::Result;
use crate::cli::Console;
use crate::epaper::drive::Waveform;
use crate::job::output::{Output, is_stdout};
use crate::job::words::MADE_UP_WAVEFORM;

/// Write the built-in waveform, which is not for real panels, as JSON in epdiy's layout
#[derive(clap::Args)]
pub struct Args {
    /// The file to write, or - for standard output
    #[arg(short, long, value_name = "OUT.json")]
    output: PathBuf,

    /// Replace the output if it exists
    #[arg(long)]
    force: bool,
}

pub fn run(args: Args, console: Console) -> Result<()> {
    let waveform = Waveform::demonstration().to_json(&format!("pulseframe: {MADE_UP_WAVEFORM}"));
    Output::save(&args.output, args.force, waveform)?;
    let report = json!({ "for_real_panels": false });
    console.summary(is_stdout(&args.output), &report, format_args!("note: {MADE_UP_WAVEFORM}"))
}
