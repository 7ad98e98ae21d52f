//! `pulseframe calibrate` and its commands.

use std::path::PathBuf;

use serde_json::json;

use super::Console;
use super::console::table;
use crate::calibrate::Camera;
use crate::job::{CalibrationFit, CalibrationPatterns};
use crate::{Result, Transfer};

/// Measure a panel's gains, white, delay and sag from photographs
#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(clap::Subcommand)]
pub enum Command {
    Patterns(Patterns),
    Fit(Fit),
}

/// Write the stills to play and photograph
///
/// Play each with --loop, and photograph all from a tripod at one exposure, which is a multiple of 1/60 s.
#[derive(clap::Args)]
pub struct Patterns {
    /// The panel's profile: a TOML file, or the name of a shipped one
    #[arg(long, value_name = "PROFILE")]
    panel: PathBuf,

    /// The folder for the patterns, each as NAME.pdm
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,

    /// Replace files in an existing folder
    #[arg(long)]
    force: bool,
}

/// Write a profile with the faults that the photographs show, its map of gains, and a report
#[derive(clap::Args)]
pub struct Fit {
    /// The folder of the patterns
    #[arg(value_name = "DIR")]
    patterns: PathBuf,

    /// The folder of the photographs, each named as its pattern: linear 16-bit TIFF, PNG or .npy
    photos: PathBuf,

    /// The new profile. NEW.gains.npy and NEW.report.html go beside it
    #[arg(short, long, value_name = "NEW.toml")]
    output: PathBuf,

    /// Replace these files if they exist
    #[arg(long)]
    force: bool,

    /// A photograph of an evenly lit surface, which takes out the lens's vignetting [default:
    /// PHOTOS/flat.*, if there is one]
    #[arg(long, alias = "flat-field", value_name = "FILE")]
    flat: Option<PathBuf>,

    /// The photographs' curve from code values to light: srgb, bt1886, gamma:G or none. It must be
    /// stated for 8 bits [default: none]
    #[arg(long, value_name = "CURVE")]
    transfer: Option<Transfer>,

    /// The value at which the camera clips, such as 4095 for 12 bits in 16 [default: found from the
    /// photographs]
    #[arg(long, value_name = "N")]
    white: Option<f64>,

    /// What the camera reads of a neutral white, above its black. For a mono camera, what it reads of
    /// that white's red, green and blue [default: 1,1,1 for a colour camera]
    #[arg(long, value_name = "R,G,B", value_parser = three_numbers)]
    neutral: Option<[f64; 3]>,
}

fn three_numbers(text: &str) -> Result<[f64; 3], &'static str> {
    let number = |part: &str| part.trim().parse().ok().filter(|&number: &f64| number > 0.0 && number.is_finite());
    let numbers: Option<Vec<_>> = text.split(',').map(number).collect();
    numbers.and_then(|numbers| numbers.try_into().ok()).ok_or("give three numbers above 0, such as 0.45,1,0.7")
}

impl Patterns {
    pub fn job(&self) -> CalibrationPatterns {
        CalibrationPatterns { panel: self.panel.clone(), output: self.output.clone(), force: self.force }
    }
}

impl Fit {
    pub fn job(self) -> CalibrationFit {
        let Self { patterns, photos, output, force, flat, transfer, white, neutral } = self;
        CalibrationFit { patterns, photos, output, force, flat, camera: Camera { transfer, white, neutral } }
    }
}

pub fn run(args: Args, console: Console) -> Result<()> {
    match args.command {
        Command::Patterns(args) => {
            let names = args.job().run(&console.observer())?;
            let (folder, count) = (args.output.display(), names.len());
            let text =
                format_args!("{folder}: {count} patterns; photograph each at one exposure, and name it as its pattern");
            console.summary(false, &json!({ "patterns": names }), text)
        }
        Command::Fit(args) => {
            let fitted = args.job().run(&console.observer())?;
            console.report(&fitted.json, table(&fitted.findings))?;
            let [profile, map, report] =
                ["profile", "map", "report"].map(|file| fitted.json[file].as_str().unwrap_or_default());
            console.note(format_args!("wrote {profile}, {map} and {report}"));
            Ok(())
        }
    }
}
