//! `pulseframe experiments`: chapter 3 of Usui's thesis, with `bounded` beside its filters.

mod bursts;
mod photos;
mod response;

use std::path::PathBuf;

use pulseframe::job::output::{Depth, Folder, Pictures};
use pulseframe::{Compensation, Emission, FrameRate, Geometry, Motion, Result, Settings, Transfer, Velocity};
use serde_json::json;

use super::Console;
use super::options::{Auto, BackendOption};

/// The filters that are compared, in the order of the rows and columns of the pictures.
const FILTERS: [Compensation; 4] =
    [Compensation::Off, Compensation::Unsharp, Compensation::Inverse, Compensation::Bounded];

/// Run the experiments on triangular emission, with plots and pictures
///
/// They simulate an eye that follows motion on an analog panel: the response of hold and twe, sine
/// bursts with and without clipping, and pictures at (4,0), (8,0), (4,6) and (6,4) pixels per frame.
#[derive(clap::Args)]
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
    backend: BackendOption,
}

pub fn run(args: Args, console: Console) -> Result<()> {
    let mut settings = Settings::default();
    (settings.transfer, settings.backend) = (args.transfer.0, args.backend.backend);
    let folder = Folder::create(&args.output, args.force)?;
    let (pictures, picture_table) = photos::run(&args.pictures, &settings, &folder, console)?;
    let (bursts, burst_table) = bursts::run(&settings, &folder)?;
    let results = json!({ "response": response::run(&folder)?, "bursts": bursts, "pictures": pictures });
    folder.save("results.json", format!("{results:#}\n"))?;
    folder.commit()?;
    console.report(&results, format_args!("{burst_table}\n{picture_table}"))?;
    console.note(format_args!("{}: plots, pictures and results.json", args.output.display()));
    Ok(())
}

/// `base`, for a picture that moves at `velocity`.
fn moving(base: &Settings, emission: Emission, compensation: Compensation, velocity: Velocity) -> Settings {
    let mut settings = base.clone();
    (settings.emission, settings.compensation, settings.motion) =
        (emission, compensation, Some(Motion::Fixed(velocity)));
    settings
}

fn save_picture(folder: &Folder, name: &str, geometry: Geometry, codes: &[u16]) -> Result<()> {
    let mut picture = Pictures::create(&folder.path().join(name), true, geometry, FrameRate::hz(1)?, Depth::Eight)?;
    picture.write(codes)?;
    picture.commit()
}
