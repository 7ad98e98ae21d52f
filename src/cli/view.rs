//! `pulseframe view`.

use std::path::PathBuf;

use serde_json::json;

use super::Console;
use super::options::{Auto, Given, depths, library};
use crate::eye::Shutter;
use crate::job::output::{Depth, is_stdout};
use crate::job::words::counted;
use crate::job::{View, Viewed};
use crate::panel::Profile;
use crate::{FrameRate, Result, Time, Velocity};

/// Show what an eye sees of a stream, as a picture or a video
#[derive(clap::Args)]
#[command(args = source_options())]
pub struct Args {
    /// A stream file, or - for standard input
    stream: PathBuf,

    /// A picture such as seen.png, a video such as seen.y4m or seen.mp4, a folder, or - for Y4M
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,

    /// Replace the output if it exists
    #[arg(long)]
    force: bool,

    /// The eye follows DX,DY pixels per frame, right and down positive, or with auto the main moving
    /// object [default: it rests]
    #[arg(long, value_name = "auto|DX,DY", allow_hyphen_values = true)]
    pursuit: Option<Auto<Velocity>>,

    /// The input of the stream, to show on the left of what the eye sees
    #[arg(long, value_name = "INPUT")]
    source: Option<PathBuf>,

    /// Take each plane as lit for all of its time, and not as a pulse at its start
    #[arg(long, requires = "pursuit")]
    smear: bool,

    /// The moment of the picture, or the start of the video, in seconds from the first plane
    #[arg(long, value_name = "S", default_value = "0")]
    at: Time,

    /// Seconds of video [default: to the end]
    #[arg(long, value_name = "S")]
    duration: Option<Time>,

    /// Seconds of light in each picture [default: one cycle, about 1/60; at least a frame with
    /// --pursuit, plain pwm or a shaped emission]
    #[arg(long, value_name = "S")]
    exposure: Option<Time>,

    /// Show the planes on this panel, with the faults that its profile states. They are corrected
    /// only if the stream was encoded for it
    #[arg(long, value_name = "FILE")]
    panel: Option<PathBuf>,

    /// Show what a camera films whose shutter takes so many seconds to roll down the panel, such as
    /// 1/60 for a phone. Each row is exposed for --exposure
    #[arg(long, value_name = "S", requires = "exposure", conflicts_with = "pursuit")]
    rolling_shutter: Option<Time>,

    /// That camera's pictures in a second [default: 30]
    #[arg(long, value_name = "F", requires = "rolling_shutter")]
    camera_fps: Option<FrameRate>,

    /// Bits in a sample
    #[arg(long, value_name = "BITS", default_value = "8", value_parser = depths())]
    depth: Depth,

    #[command(flatten)]
    given: Given,
}

/// The options that say how `--source` is read.
fn source_options() -> impl Iterator<Item = clap::Arg> {
    library(&["Input"], &["duration"]).into_iter().map(|option| option.requires("source").help_heading("Source"))
}

impl Args {
    pub fn job(&self) -> Result<View> {
        let Self { force, smear, at, duration, exposure, depth, .. } = *self;
        let (stream, output, source) = (self.stream.clone(), self.output.clone(), self.source.clone());
        let pursuit = self.pursuit.as_ref().map_or(Some(Velocity::default()), |pursuit| pursuit.0);
        let source_options = self.given.read()?;
        let (panel, fps) =
            (self.panel.as_ref().map(Profile::load).transpose()?, self.camera_fps.unwrap_or(FrameRate::hz(30)?));
        let shutter = self.rolling_shutter.zip(exposure).map(|(readout, exposure)| Shutter::new(readout, exposure));
        let camera = shutter.transpose()?.map(|shutter| (shutter, fps));
        Ok(View {
            stream,
            output,
            force,
            pursuit,
            source,
            source_options,
            smear,
            at,
            duration,
            exposure,
            panel,
            camera,
            depth,
        })
    }
}

pub fn run(args: Args, console: Console) -> Result<()> {
    let job = args.job()?;
    let Viewed { header, size, pictures: count, rate, pursuit } = job.run(&console.observer())?;
    let exposure = job.camera.map_or(1.0 / rate.as_f64(), |(shutter, _)| shutter.exposure);

    let json = json!({
        "pictures": count,
        "width": size.width(),
        "height": size.height(),
        "at": args.at.as_f64(),
        "exposure": exposure,
    "rolling_shutter": job.camera.map(|(shutter, _)| shutter.readout),
        "pursuit": [pursuit.dx(), pursuit.dy()],
        "brightness": header.brightness,
    });
    let eye = args.pursuit.map_or("a resting eye".to_owned(), |_| format!("an eye that follows {pursuit}"));
    let viewer = if job.camera.is_some() { "a rolling shutter films".to_owned() } else { format!("{eye} sees") };
    let text = format_args!("wrote {} of {:.1} ms, as {viewer}", counted(count, "picture"), 1e3 * exposure);
    console.summary(is_stdout(&args.output), &json, text)
}
