//! `pulseframe sweep`.

use std::fs;
use std::path::{Path, PathBuf};

use image::ImageFormat;
use pulseframe::job::output::{Folder, is_stdout};
use pulseframe::job::words::counted;
use pulseframe::sweep::{Method, Plan, Sweep};
use pulseframe::{
    About, Color, Compensation, Emission, Error, ErrorKind, Motion, Rate, Result, Scheme, Size, Transfer, Velocity,
};

use super::Console;
use super::input::InputOptions;
use super::options::{Auto, BackendOption, noise};
use super::profile::PanelOption;

/// The extensions of clips. In a folder, only they and those of pictures are read.
const CLIPS: [&str; 12] = ["y4m", "mp4", "m4v", "mov", "mkv", "webm", "avi", "mpg", "mpeg", "ts", "mxf", "ogv"];

/// Measure picture quality against drive frequency, and find the lowest rate that looks good
#[derive(clap::Args)]
pub struct Args {
    /// Pictures, clips, patterns, or folders of pictures and clips
    #[arg(value_name = "PICTURE", required = true)]
    inputs: Vec<PathBuf>,

    /// The folder for report.html, results.csv, results.json and the plots
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,

    /// Replace the files of an earlier sweep
    #[arg(long)]
    force: bool,

    /// The SSIM that counts as good
    #[arg(long, value_name = "SSIM", default_value_t = Plan::default().target)]
    target: f64,

    /// How many moments of a clip are scored, evenly spread
    #[arg(long, value_name = "N", default_value_t = Plan::default().moments, value_parser = clap::value_parser!(u32).range(1..=10_000))]
    moments: u32,

    #[command(flatten)]
    methods: MethodOptions,
    #[command(flatten)]
    picture: PanelOptions,
    #[command(flatten)]
    panel: PanelOption,
    #[command(flatten)]
    input: InputOptions,
    #[command(flatten)]
    pursuit: PursuitOptions,
    #[command(flatten)]
    backend: BackendOption,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Modulation", about = None, long_about = None)]
struct MethodOptions {
    /// The rates to try, such as 960,2880 [default: sixteen from 240 to 18000]
    #[arg(long, alias = "rate", value_name = "HZ,…", value_delimiter = ',')]
    rates: Vec<Rate>,

    /// balanced, split, grid2x2, diffuse, delta-sigma, pwm, or white for unsplit white noise
    #[arg(long, alias = "scheme", value_name = "SCHEME,…", value_delimiter = ',', value_parser = method)]
    #[arg(default_value = "white,grid2x2,split,balanced,diffuse")]
    schemes: Vec<Method>,

    /// The planes per unit to try with split
    #[arg(long, value_name = "N,…", value_delimiter = ',', default_value = "1,2,4,8")]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=65_535))]
    sf: Vec<u32>,

    /// The thresholds: blue, white, or a grey PNG; repeat it to compare masks
    #[arg(long, default_value = "blue")]
    mask: Vec<PathBuf>,

    /// Picks the mask offsets and the white noise
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Picture", about = None, long_about = None)]
struct PanelOptions {
    /// The curve of real light, for the columns that end in _light: auto, srgb, bt1886, gamma:G or
    /// none. The other columns always take code values for light
    #[arg(long, value_name = "CURVE", default_value = "auto")]
    transfer: Auto<Transfer>,

    /// The panel's channels: mono, or rgb for the mean of all three [default: mono]
    #[arg(long, alias = "colour", value_name = "MODE")]
    color: Option<Color>,

    /// The panel's size; the picture is scaled to fit, on black [default: as the input]
    #[arg(long, value_name = "WxH")]
    size: Option<Size>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Motion", about = None, long_about = None)]
struct PursuitOptions {
    /// The eye follows DX,DY pixels per frame and pictures scroll with it, at 60 fps unless --fps
    /// is given. Emissions and filters are then compared too
    #[arg(long, value_name = "DX,DY", allow_hyphen_values = true)]
    pursuit: Option<Velocity>,

    /// The emissions to try [default: hold, and with --pursuit hold,twe,duty:0.5]
    #[arg(long, alias = "emissions", value_name = "EMISSION,…", value_delimiter = ',')]
    emission: Vec<Emission>,

    /// The filters to try [default: off, and with --pursuit off,inverse,bounded,unsharp]
    #[arg(long, alias = "filters", value_name = "FILTER,…", value_delimiter = ',')]
    compensate: Vec<Compensation>,

    /// What the encoder knows of the motion: off, auto or DX,DY [default: the pursuit with a
    /// filter, otherwise off]
    #[arg(long, allow_hyphen_values = true)]
    motion: Option<Motion>,
}

pub fn run(args: Args, console: Console) -> Result<()> {
    if is_stdout(&args.output) {
        return Err(Error::settings("a sweep writes a folder, so -o cannot be -; --json prints the results"));
    }
    let mut sweep = Sweep::new(args.plan()?)?;
    let discarded = args.output == Path::new("/dev/null");
    let folder = (!discarded).then(|| Folder::create(&args.output, args.force)).transpose()?;
    let inputs: Vec<_> = args.inputs.iter().flat_map(|input| expand(input, console)).collect();

    let (trials, mut failures) = (sweep.trials() as f64, Vec::new());
    let progress = console.progress(Some((inputs.len() * sweep.trials()) as u64), "trials");
    for (index, input) in inputs.iter().enumerate() {
        let scored = input.clone().and_then(|path| {
            let source = progress.suspend(|| args.input.open(&path, Rate::default(), console))?;
            let advance = |part: f64| progress.set_position(((index as f64 + part) * trials) as u64);
            sweep.add(&name(&path, &inputs), source, args.input.frames(), advance)
        });
        match scored {
            Ok(()) => {}
            Err(error) if inputs.len() == 1 => return Err(error),
            Err(error) => {
                progress.suspend(|| console.error(&error));
                sweep.skip(&error);
                failures.push(error.kind());
            }
        }
    }
    drop(progress);
    if sweep.rows().is_empty() {
        let usage = failures.iter().all(|&kind| kind == ErrorKind::Settings);
        return Err(Error::new(if usage { ErrorKind::Settings } else { ErrorKind::Input }, "no input could be scored"));
    }

    sweep.notes().iter().for_each(|note| console.note(format_args!("note: {note}")));
    if let Some(folder) = folder {
        sweep.files()?.into_iter().try_for_each(|(name, text)| folder.save(&name, text))?;
        folder.commit()?;
        console.note(format_args!("wrote {}", args.output.join("report.html").display()));
    }
    console.report(&serde_json::from_str(&sweep.json()).map_err(Error::input)?, sweep.summary())?;
    match failures.len() {
        0 => Ok(()),
        count => {
            Err(Error::input(format_args!("skipped {count} of {} inputs; the other results are kept", inputs.len())))
        }
    }
}

impl Args {
    fn plan(&self) -> Result<Plan> {
        if self.input.scroll.is_some() {
            return Err(Error::settings("a sweep scrolls pictures with the eye; use --pursuit in place of --scroll"));
        }
        let mut plan = Plan::default();
        if !self.methods.rates.is_empty() {
            plan.rates = self.methods.rates.clone();
        }
        plan.methods = self.methods.combine()?;
        (plan.target, plan.moments, plan.fps) = (self.target, self.moments, self.input.fps);
        (plan.emissions, plan.filters) = (self.pursuit.emission.clone(), self.pursuit.compensate.clone());
        plan.pursuit = self.pursuit.pursuit;
        let settings = &mut plan.settings;
        settings.transfer = self.picture.transfer.0.clone();
        (settings.color, settings.size) = (self.picture.color, self.picture.size);
        self.panel.apply(settings)?;
        settings.color.get_or_insert(Color::Mono);
        (settings.motion, settings.seed, settings.backend) =
            (self.pursuit.motion, self.methods.seed, self.backend.backend);
        Ok(plan)
    }
}

impl MethodOptions {
    /// Each scheme with each mask and unit. The sweep drops those that come out the same.
    fn combine(&self) -> Result<Vec<Method>> {
        let masks = self.mask.iter().map(|mask| Ok((mask.display().to_string(), noise(mask)?)));
        let (masks, mut methods) = (masks.collect::<Result<Vec<_>>>()?, Vec::new());
        for method in &self.schemes {
            if *method == Method::white_noise() {
                methods.push(method.clone());
                continue;
            }
            for (name, noise) in &masks {
                methods.extend(self.sf.iter().map(|&sf| method.clone().with_sf(sf).with_mask(name, noise.clone())));
            }
        }
        Ok(methods)
    }
}

fn method(name: &str) -> Result<Method> {
    if name.trim().eq_ignore_ascii_case("white") {
        return Ok(Method::white_noise());
    }
    name.parse::<Scheme>().map(Method::new).map_err(|error| Error::settings(format_args!("{error}, white")))
}

/// The input itself or, for a folder, its pictures and clips by name.
fn expand(input: &Path, console: Console) -> Vec<Result<PathBuf>> {
    if !input.is_dir() {
        return vec![Ok(input.to_owned())];
    }
    let list = || {
        let mut paths = fs::read_dir(input)?.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
        paths.retain(|path| !path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b".")));
        paths.sort();
        let (media, others): (Vec<_>, Vec<_>) = paths.into_iter().partition(|path| is_media(path));
        if media.is_empty() {
            return Err(Error::input("the folder holds no picture and no clip"));
        }
        if let Some(other) = others.first() {
            let count = counted(others.len() as u64, "name");
            console.note(format_args!("note: passed over {count} of no picture or clip, such as {other:?}"));
        }
        Ok(media)
    };
    list().about(input.display()).map_or_else(|error| vec![Err(error)], |paths| paths.into_iter().map(Ok).collect())
}

/// A broken link counts, so that it is reported. A pipe does not, since opening it would wait.
fn is_media(path: &Path) -> bool {
    let is_clip = path.extension().is_some_and(|found| CLIPS.iter().any(|clip| found.eq_ignore_ascii_case(clip)));
    (is_clip || ImageFormat::from_path(path).is_ok()) && (path.is_file() || !path.exists())
}

/// The file's name, or its whole path if another input has the same name.
fn name(path: &Path, inputs: &[Result<PathBuf>]) -> String {
    let alone = inputs.iter().flatten().filter(|other| other.file_name() == path.file_name()).count() == 1;
    path.file_name().filter(|_| alone).unwrap_or(path.as_os_str()).to_string_lossy().into_owned()
}
