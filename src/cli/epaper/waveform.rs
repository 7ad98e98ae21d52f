//! `pulseframe epaper waveform`.

use std::path::PathBuf;

use pulseframe::Result;
use pulseframe::epaper::drive::Waveform;
use pulseframe::job::output::{Output, is_stdout};
use serde_json::json;

use crate::cli::Console;

pub const WARNING: &str = "the built-in waveform is made up for the simulated panel, and is NOT FOR REAL PANELS";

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
    Output::save(&args.output, args.force, Waveform::demonstration().to_json(&format!("pulseframe: {WARNING}")))?;
    console.summary(is_stdout(&args.output), &json!({ "for_real_panels": false }), format_args!("note: {WARNING}"))
}
