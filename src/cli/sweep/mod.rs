//! `pulseframe sweep`.

mod command;

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use super::Console;
use super::options::{Auto, MORE_HELP, library, short_help};
use super::recipe::{InputOptions, PanelOption};
use super::viewing::{FieldOptions, ViewingOptions};
use crate::eye::Shutter;
use crate::job::{Recipe, Sweep, Swept};
use crate::panel::{Dims, Profile};
use crate::support::fields::Value;
use crate::sweep::{Method, Plan};
use crate::{Compensation, Dim, Emission, Error, Noise, Rate, Result, Scheme, Settings, Time, Velocity};

const NULL_DEVICE: &str = if cfg!(windows) { "NUL" } else { "/dev/null" };

/// The options of which a sweep takes a list.
const LISTED: [&str; 7] = ["rate", "scheme", "sf", "dim", "mask", "emission", "compensate"];

const EXAMPLE: &str = "Example:\n  pulseframe sweep pattern:card:640x360 --rates 480,960,1920 -o report";

/// Measure quality against drive frequency, recommend a setting, and compare it with PWM
#[derive(clap::Args)]
#[command(args = library(&["Modulation", "Picture", "Correction", "Motion", "General"], &LISTED), mut_args(reworded))]
#[command(mut_args(short_help(&["output", "force", "rates", "panel", "size", "color", "ppd", "pursuit"])))]
#[command(after_help = format!("{EXAMPLE}\n\n{MORE_HELP}"), after_long_help = EXAMPLE)]
pub struct Args {
    /// Pictures, clips, folders of them, or a test picture such as pattern:card
    #[arg(value_name = "PICTURE", required = true)]
    inputs: Vec<PathBuf>,

    /// The folder for report.html, results.csv, results.json and the plots
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,

    /// Replace the files of an earlier sweep
    #[arg(long)]
    force: bool,

    /// The SSIM that counts as good. The recommendation reaches it as ssim_eye on every input, as
    /// the profile, --ppd or --distance says that the panel is seen, or else at 60 pixels per degree
    #[arg(long, value_name = "SSIM", default_value_t = Plan::default().target)]
    target: f64,

    /// How many moments of a clip are scored, evenly spread
    #[arg(long, value_name = "N", default_value_t = Plan::default().moments, value_parser = clap::value_parser!(u32).range(1..=10_000))]
    moments: u32,

    /// For band_depth: the seconds that a camera's shutter takes to roll down the panel
    #[arg(long, value_name = "S", default_value = "1/60", help_heading = "Viewing")]
    rolling_shutter: Time,

    /// For band_depth: that camera's exposure in seconds
    #[arg(long, value_name = "S", default_value = "1/1000", help_heading = "Viewing")]
    exposure: Time,

    #[command(flatten)]
    methods: MethodOptions,
    #[command(flatten)]
    viewing: ViewingOptions,
    #[command(flatten)]
    field: FieldOptions,
    #[command(flatten)]
    panel: PanelOption,
    #[command(flatten)]
    input: InputOptions,
    #[command(flatten)]
    pursuit: PursuitOptions,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Modulation", about = None, long_about = None)]
struct MethodOptions {
    /// The rates to try, such as 960,2880 [default: sixteen from 240 to 18000, and the panel's best]
    #[arg(long, alias = "rate", value_name = "HZ,…", value_delimiter = ',')]
    rates: Vec<Rate>,

    #[arg(long, alias = "scheme", value_name = "SCHEME,…", value_delimiter = ',', value_parser = method)]
    #[arg(help = schemes_help())]
    schemes: Vec<Method>,

    /// The planes per unit to try with split
    #[arg(long, value_name = "N,…", value_delimiter = ',', default_value = "1,2,4,8")]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=65_535))]
    sf: Vec<u32>,

    /// The dim planes to try with segmented, balanced and diffuse: off, auto, off,auto, or weights such as
    /// 1/8,1/2; repeat it to compare weights [default: off,auto, but off with --schemes or a panel
    /// that cannot dim; auto for segmented]
    #[arg(long, value_name = "off|auto|W,W", value_parser = dims, allow_hyphen_values = true)]
    dim: Vec<DimList>,

    /// The thresholds: blue, white, or a grey PNG; repeat it to compare masks
    #[arg(long, default_value = "blue")]
    mask: Vec<PathBuf>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Motion", about = None, long_about = None)]
struct PursuitOptions {
    /// The eye follows DX,DY pixels per frame and pictures scroll with it, at 60 fps unless --fps
    /// is given. With auto it follows the main moving object of a clip. Emissions, filters and
    /// interpolation are then compared too
    #[arg(long, value_name = "auto|DX,DY", allow_hyphen_values = true)]
    pursuit: Option<Auto<Velocity>>,

    /// The emissions to try [default: hold, and with --pursuit hold,twe,duty:0.5]
    #[arg(long, alias = "emissions", value_name = "EMISSION,…", value_delimiter = ',')]
    emission: Vec<Emission>,

    /// The filters to try [default: off, and with --pursuit off,inverse,bounded,unsharp]
    #[arg(long, alias = "filters", value_name = "FILTER,…", value_delimiter = ',')]
    compensate: Vec<Compensation>,
}

/// What one `--dim` lists.
#[derive(Clone)]
struct DimList(Vec<Dim>);

pub fn run(args: Args, console: Console) -> Result<()> {
    let job = Sweep { command: Some(command::encode), ..args.job()? };
    let Swept { sweep, inputs, skipped } = job.run(&console.observer())?;
    if let Some(folder) = &job.output {
        console.note(format_args!("wrote {}", folder.join("report.html").display()));
    }
    console.report(&serde_json::from_str(&sweep.json()).map_err(Error::input)?, sweep.summary())?;
    match skipped {
        0 => Ok(()),
        _ => Err(Error::input(format_args!("skipped {skipped} of {inputs} inputs; the other results are kept"))),
    }
}

impl Args {
    pub fn job(&self) -> Result<Sweep> {
        let Recipe { source, frames, settings, .. } = self.input.recipe(Path::new(""))?;
        let plan = Plan { fps: source.fps, ..self.plan(settings)? };
        let output = Some(self.output.clone()).filter(|output| !output.as_os_str().eq_ignore_ascii_case(NULL_DEVICE));
        let (inputs, force) = (self.inputs.clone(), self.force);
        Ok(Sweep { inputs, source, frames, plan, output, force, memory: HashMap::new(), command: None })
    }

    fn plan(&self, settings: Settings) -> Result<Plan> {
        let mut plan = Plan { settings, panel: self.panel.profile()?.cloned(), ..Plan::default() };
        if self.methods.rates.is_empty() {
            plan.rates.extend(plan.panel.iter().flat_map(Profile::recommended_rate));
        } else {
            plan.rates = self.methods.rates.clone();
        }
        let methods = self.methods.combine(plan.panel.as_ref().is_none_or(|panel| panel.dimming != Dims::Never))?;
        plan.methods =
            methods.into_iter().map(|method| method.with_bits(plan.settings.bits, plan.settings.dither)).collect();
        if plan.settings.bits.is_some() && plan.methods.iter().all(|method| method.bits().is_none()) {
            return Err(Error::settings(
                "`bits` is for pwm; add that to `schemes`, or let the report find the best PWM",
            ));
        }
        let stated = self.viewing.viewing(plan.panel.as_ref())?;
        plan.viewing = stated.or(plan.panel.as_ref().map(Profile::viewing)).unwrap_or_default();
        plan.shutter = Shutter::new(self.rolling_shutter, self.exposure)?;
        (plan.target, plan.moments) = (self.target, self.moments);
        (plan.emissions, plan.filters) = (self.pursuit.emission.clone(), self.pursuit.compensate.clone());
        let pursuit = self.pursuit.pursuit.as_ref().map(|pursuit| pursuit.0);
        (plan.pursuit, plan.follow) = (pursuit.flatten(), pursuit == Some(None));
        let settings = &mut plan.settings;
        // Each method has its own scheme and dimming. These only let a panel that cannot dim refuse them.
        settings.dim =
            plan.methods.iter().filter_map(Method::dim).find(|&dim| *dim != Dim::Off).cloned().unwrap_or_default();
        if plan.methods.iter().any(|method| method.scheme() == Scheme::Segmented) {
            settings.scheme = Scheme::Segmented;
        }
        self.panel.apply(settings)?;
        let panel = plan.panel.as_ref().map(|panel| (panel.geometry().size(), plan.viewing));
        plan.field = self.field.or(settings.peak, panel)?;
        Ok(plan)
    }
}

impl MethodOptions {
    /// Each scheme with each mask, unit and dimming. The sweep drops those that come out the same.
    fn combine(&self, panel_dims: bool) -> Result<Vec<Method>> {
        let masks = self.mask.iter().map(|mask| Ok((mask.display().to_string(), Noise::read(mask.as_ref())?)));
        let (masks, mut methods) = (masks.collect::<Result<Vec<_>>>()?, Vec::new());
        let usual = Plan::default().methods;
        for method in if self.schemes.is_empty() { &usual } else { &self.schemes } {
            if *method == Method::white_noise() {
                methods.push(method.clone());
                continue;
            }
            for (name, noise) in &masks {
                methods.extend(self.sf.iter().map(|&sf| method.clone().with_sf(sf).with_mask(name, noise.clone())));
            }
        }
        let mut dims: Vec<_> = self.dim.iter().flat_map(|dims| dims.0.clone()).collect();
        if dims.is_empty() {
            dims.push(Dim::Off);
            dims.extend((self.schemes.is_empty() && panel_dims).then_some(Dim::Auto));
        } else if dims != [Dim::Off] && methods.iter().all(|method| method.dim().is_none()) {
            return Err(Error::settings(
                "none of these schemes has strata to dim; add segmented, balanced or diffuse to `schemes`",
            ));
        }
        let is_all_off = dims.iter().all(|dim| *dim == Dim::Off);
        let dimmed = |method: &Method, dim: &Dim| match (method.scheme(), dim) {
            // It has no form without dim planes. Where it is named, it takes its own, or the encoder says why not.
            (Scheme::Segmented, Dim::Off) if self.schemes.is_empty() || !is_all_off => None,
            (Scheme::Segmented, Dim::Off) if self.dim.is_empty() => Some(method.clone()),
            _ => Some(method.clone().with_dim(dim.clone())),
        };
        Ok(dims.iter().flat_map(|dim| methods.iter().filter_map(move |method| dimmed(method, dim))).collect())
    }
}

/// Some options mean more to a sweep than to an encode.
fn reworded(option: clap::Arg) -> clap::Arg {
    let help = match option.get_id().as_str() {
        "transfer" => {
            "The curve of real light, for the columns that end in _light: auto, srgb, bt1886, gamma:G or none. The \
             other columns always take code values for light [default: auto]"
        }
        "color" => {
            "The panel's channels: mono, which is scored three times as fast, or rgb or sequential for the mean of \
             all three [default: as the input]"
        }
        "interpolate" => {
            "Pictures a second to make between frames: in one more comparison with --pursuit, and otherwise in every \
             trial [default: with --pursuit half the rate, up to 480]"
        }
        "motion" => {
            "What the encoder knows of the motion: off, auto or DX,DY [default: the pursuit with a filter, otherwise off]"
        }
        _ => return option,
    };
    option.help(help)
}

fn schemes_help() -> String {
    let all: Vec<_> = Scheme::ALL.iter().filter(|&&scheme| scheme != Scheme::Auto).map(Scheme::to_string).collect();
    let name = |method: &Method| {
        if *method == Method::white_noise() { "white".to_owned() } else { method.scheme().to_string() }
    };
    let is_listed = |method: &&Method| method.dim() != Some(&Dim::Auto) || method.scheme() == Scheme::Segmented;
    let mut usual: Vec<_> = Plan::default().methods.iter().filter(is_listed).map(name).collect();
    usual.dedup();
    format!("{}, or white for unsplit white noise [default: {}]", all.join(", "), usual.join(","))
}

/// Each word of a list is a dimming, and so is each run of weights between the words.
fn dims(list: &str) -> Result<DimList> {
    let items: Vec<_> = list.split(',').collect();
    let is_word = |item: &str| item.trim().starts_with(char::is_alphabetic);
    let runs = items.chunk_by(|a, b| !is_word(a) && !is_word(b));
    runs.map(|run| run.join(",").parse()).collect::<Result<_>>().map(DimList)
}

fn method(name: &str) -> Result<Method> {
    if name.trim().eq_ignore_ascii_case("white") {
        return Ok(Method::white_noise());
    }
    match name.parse::<Scheme>() {
        Ok(Scheme::Auto) => Err(Error::settings("a sweep compares what auto chooses from; write segmented,balanced")),
        scheme => scheme
            .map(Method::new)
            .map_err(|error| Error::settings(format_args!("{}, white", error.to_string().replace("auto, ", "")))),
    }
}
