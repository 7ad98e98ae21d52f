//! `pulseframe compensate`.

use std::path::PathBuf;

use serde_json::json;

use super::Console;
use super::options::{depths, library};
use super::recipe::{InputOptions, PanelOption};
use crate::job::output::{Depth, is_stdout};
use crate::job::words::counted;
use crate::job::{Compensate, Compensated};
use crate::{Compensation, Motion, Result, Settings};

/// Write frames filtered or interpolated against motion blur, for an analog panel
///
/// The frames keep their full brightness and their transfer curve. The filter is `bounded` unless
/// --compensate names another, or --interpolate is given.
#[derive(clap::Args)]
#[command(args = library(&["Motion", "Picture", "General"], &[]))]
#[command(mut_arg("compensation", |arg| arg.help("The filter: bounded, inverse, unsharp or off [default: bounded, but off with --interpolate]")))]
#[command(mut_arg("motion", |arg| arg.help("auto, off, or DX,DY in pixels per frame, right and down positive [default: auto]")))]
pub struct Args {
    /// A video, a picture, a numbered sequence or a pattern
    input: PathBuf,

    /// A picture, a folder, a pattern such as %04d.png, a .y4m file or another video
    #[arg(short, long)]
    output: PathBuf,

    /// Bits in a written sample [default: 16, but Y4M from 8-bit input has 8]
    #[arg(long, value_name = "BITS", value_parser = depths())]
    depth: Option<Depth>,

    /// Replace an existing output
    #[arg(long)]
    force: bool,

    #[command(flatten)]
    panel: PanelOption,
    #[command(flatten)]
    reading: InputOptions,
}

pub fn run(args: Args, console: Console) -> Result<()> {
    let mut recipe = args.reading.recipe(&args.input)?;
    recipe.panel = args.panel.profile()?.cloned();
    if !recipe.chosen.contains(&"compensation") && recipe.settings.interpolate.is_none() {
        recipe.settings.compensation = Compensation::Bounded;
    }
    let job = Compensate { recipe, output: args.output, force: args.force, depth: args.depth };
    let Compensated { geometry, frames } = job.run(&console.observer())?;

    let Settings { emission, compensation, motion, interpolate, .. } = job.recipe.settings;
    let summary = json!({
        "width": geometry.width(),
        "height": geometry.height(),
        "channels": geometry.channels(),
        "frames": frames,
        "emission": emission.to_string(),
        "compensate": compensation.to_string(),
        "interpolate": interpolate.map(|fps| fps.as_f64()),
        "motion": motion.unwrap_or(Motion::Auto).to_string(),
    });
    let (name, frames) = (job.output.display(), counted(frames, "frame"));
    let text = format!("{name}: {frames} of {geometry}, filter {compensation}, emission {emission}");
    console.summary(is_stdout(&job.output), &summary, text)
}
