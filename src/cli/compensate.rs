//! `pulseframe compensate`.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use pulseframe::compensate::MAX_SPEED;
use pulseframe::source::Source;
use pulseframe::stream::Header;
use pulseframe::{Compensation, Compensator, Error, Light, Motion, Result, Settings, Transfer};
use serde_json::json;

use super::input::InputOptions;
use super::options::{BackendOption, MotionOptions, PictureOptions};
use super::output::is_stdout;
use super::pictures::{Depth, Pictures};
use super::profile::PanelOption;
use super::{Console, space};

/// Below this frame rate, an emission is seen as flicker.
const STEADY_FPS: f64 = 55.0;

/// Write frames pre-filtered against motion blur, for an analog panel
///
/// The frames keep their full brightness and their transfer curve. The filter is `bounded` unless
/// --compensate names another.
#[derive(clap::Args)]
#[command(mut_arg("compensate", |arg| arg.help("The filter: bounded, inverse, unsharp or off [default: bounded]")))]
#[command(mut_arg("motion", |arg| arg.help("auto, off, or DX,DY in pixels per frame, right and down positive [default: auto]")))]
pub struct Args {
    /// A video, a picture, a numbered sequence or a pattern
    input: PathBuf,

    /// A picture, a folder, a pattern such as %04d.png, a .y4m file or another video
    #[arg(short, long)]
    output: PathBuf,

    /// Bits in a written sample [default: 16, but Y4M from 8-bit input has 8]
    #[arg(long, value_name = "BITS")]
    depth: Option<Depth>,

    /// Replace an existing output
    #[arg(long)]
    force: bool,

    #[command(flatten)]
    motion: MotionOptions,
    #[command(flatten)]
    picture: PictureOptions,
    #[command(flatten)]
    panel: PanelOption,
    #[command(flatten)]
    reading: InputOptions,
    #[command(flatten)]
    backend: BackendOption,
}

pub fn run(args: Args, console: Console) -> Result<()> {
    space::refuse_input(&args.output, &args.input)?;
    let mut settings = Settings::default();
    (settings.compensation, settings.backend) = (Compensation::Bounded, args.backend.backend);
    args.motion.apply(&mut settings);
    args.picture.apply(&mut settings);
    args.panel.apply(&mut settings)?;
    let mut source = args.reading.open_for(&args.input, &settings, console)?;
    let (clip, wanted) = (source.clip().clone(), args.reading.frames());
    let mut compensator = Compensator::new(&clip, &settings)?.only(wanted.clone());
    note_idle_filter(&settings, &source, &args.reading, console);

    let narrow = Pictures::is_y4m(&args.output) && clip.format.depth == 8;
    let depth = args.depth.unwrap_or(if narrow { Depth::Eight } else { Depth::Sixteen });
    let (geometry, codes) = (compensator.geometry(), Codes::new(compensator.transfer()));
    let mut pictures = Pictures::create(&args.output, args.force, geometry, clip.fps, depth)?;
    if pictures.loses_detail() {
        console.note("note: this format loses the fine detail that the filter adds; for a panel, write .y4m or .png");
    }
    let total = source.frames().map(|frames| frames.min(wanted.end).saturating_sub(wanted.start));
    let (progress, mut frames) = (console.progress(total, "frames"), 0u64);
    let mut write = |(_, light): (_, Arc<Light>)| {
        frames += 1;
        progress.inc(1);
        pictures.write(&codes.of(&light))
    };
    let context = compensator.context();
    source.seek(context.start)?;
    for (_, frame) in context.zip(source) {
        compensator.push(&frame?)?.into_iter().try_for_each(&mut write)?;
    }
    compensator.finish()?.into_iter().try_for_each(&mut write)?;
    progress.finish_and_clear();
    if frames == 0 {
        return Err(Error::input(format_args!("there is no frame {}", wanted.start)).about(args.input.display()));
    }
    pictures.commit()?;

    let Settings { emission, compensation, .. } = settings;
    let summary = json!({
        "width": geometry.width(),
        "height": geometry.height(),
        "channels": geometry.channels(),
        "frames": frames,
        "emission": emission.to_string(),
        "compensate": compensation.to_string(),
        "motion": settings.motion.unwrap_or(Motion::Auto).to_string(),
    });
    let (name, plural) = (args.output.display(), if frames == 1 { "" } else { "s" });
    let text = format!("{name}: {frames} frame{plural} of {geometry}, filter {compensation}, emission {emission}");
    console.summary(is_stdout(&args.output), &summary, text)
}

/// Tells the user how much light an emission costs on a 1-bit panel, and if it will flicker.
pub fn note_brightness(settings: &Settings, header: &Header, console: Console) {
    if header.brightness < 1.0 {
        let (emission, percent) = (settings.emission, 100.0 * header.brightness);
        console.note(format_args!("note: the emission {emission} gives {percent:.1}% of the brightness of hold"));
        if header.fps.as_f64() < STEADY_FPS {
            console.note(format_args!(
                "warning: it flashes the whole panel {} times a second, which is visible and can trigger seizures; use a clip of 60 fps or more",
                (header.fps.as_f64() * 100.0).round() / 100.0
            ));
        }
    }
}

/// Tells the user if the filter that they asked for will do little or nothing.
pub fn note_idle_filter(settings: &Settings, source: &Source, reading: &InputOptions, console: Console) {
    match settings.motion.unwrap_or(Motion::Auto) {
        _ if settings.compensation == Compensation::Off => {}
        Motion::Off => console.note("note: with --motion off the filter changes nothing"),
        Motion::Auto if source.picture().is_some() && reading.scroll.is_none() => {
            console.note("note: a lone picture does not move, so the filter changes nothing; add --motion DX,DY");
        }
        Motion::Fixed(velocity) if velocity.dx().hypot(velocity.dy()).round() > MAX_SPEED.into() => {
            console.note(format_args!("note: the filter fades out above {MAX_SPEED} pixels per frame"));
        }
        _ => {}
    }
}

/// The first picture of `source`, as `settings` show it.
pub fn first_light(mut source: Source, name: &Path, settings: &Settings) -> Result<Arc<Light>> {
    let mut compensator = Compensator::new(source.clip(), settings)?;
    let mut ready = source.next().map_or(Ok(Vec::new()), |frame| compensator.push(&frame?))?;
    ready.extend(compensator.finish()?);
    ready.pop().map(|(_, light)| light).ok_or_else(|| Error::input("there is no frame").about(name.display()))
}

/// The 16-bit code of each level of light.
pub struct Codes(Vec<u16>);

impl Codes {
    pub fn new(transfer: &Transfer) -> Self {
        Self(
            (0..=u16::MAX)
                .map(|light| (transfer.to_code(f64::from(light) / 65535.0) * 65535.0).round() as u16)
                .collect(),
        )
    }

    pub fn of(&self, light: &Light) -> Vec<u16> {
        light.samples().iter().map(|&light| self.0[usize::from(light)]).collect()
    }
}
