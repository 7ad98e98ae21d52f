//! `pulseframe plan`.

mod load;

use std::path::PathBuf;

use serde_json::{Value, json};

use self::load::LoadEstimate;
use super::Console;
use super::spelling::{quoted, with_flags};
use crate::flicker::Flash;
use crate::job::words::bytes;
use crate::panel::{Bandwidth, DimEstimate, Dims, Limit, Profile, SplitEstimate};
use crate::{Backend, Clip, Color, Dim, Encoder, Error, FrameRate, Layout, PixelFormat, Rate, Result, Settings};

/// Work out what a panel and its link can do
#[derive(clap::Args)]
pub struct Args {
    /// A panel profile: a TOML file, or oled-25, dmd-1080p, small-fpga, hub75-64x32, dlp6500, dlp9000 or dlp4500
    #[arg(long, value_name = "FILE")]
    panel: PathBuf,

    /// The rate to work out [default: the highest that gives 60 fps whole cycles, or a DLP board's at 60 Hz]
    #[arg(long, value_name = "HZ")]
    rate: Option<Rate>,

    /// The dim planes to work out: off, auto, or weights such as 1/8,1/2 [default: auto if the profile
    /// says how the panel dims]
    #[arg(long, value_name = "off|auto|W,W", allow_hyphen_values = true)]
    dim: Option<Dim>,

    /// The grey levels L in the estimate of the rate that they need
    #[arg(long, value_name = "L", default_value_t = 255, value_parser = clap::value_parser!(u32).range(1..=65_536))]
    levels: u32,

    /// The clock of the board's memory port in MHz, for the width that the rate needs
    #[arg(long, value_name = "MHZ", default_value_t = 250.0, value_parser = megahertz, allow_hyphen_values = true)]
    memory_clock: f64,

    /// Print the TOML of a shipped profile instead, as the start of your own
    #[arg(long)]
    toml: bool,
}

fn megahertz(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|mhz| (1.0..=10_000.0).contains(mhz)).ok_or("give a number of MHz from 1 to 10000")
}

pub fn run(args: Args, console: Console) -> Result<()> {
    if args.toml {
        let shipped = Profile::shipped().find(|(name, _)| args.panel.as_os_str().eq_ignore_ascii_case(name));
        let (_, toml) = shipped.ok_or_else(|| Error::settings("--toml needs the name of a shipped profile"))?;
        return console.report(&json!({ "toml": toml }), toml);
    }
    let profile = Profile::load(&args.panel)?;
    let (best, (highest, limit)) = (|| profile.recommended_rate(), profile.highest_rate());
    let Args { levels, memory_clock, .. } = args;
    let plan = Plan { profile: &profile, rate: args.rate.map_or_else(best, Ok)?, highest, limit, levels, memory_clock };
    let name = quoted(args.panel.as_os_str());
    let dim = args.dim.unwrap_or(if matches!(profile.dimming, Dims::By(_)) { Dim::Auto } else { Dim::Off });
    let flashes = flash(&profile, plan.rate, &dim).is_some();
    let rate = if profile.plays_at(plan.rate) && !flashes { plan.rate } else { best()? };
    let estimate = profile.dim_at(rate, &dim)?;
    let option = match (&estimate, profile.dimming) {
        (Some(_), _) => format!(" --dim {dim}"),
        (None, Dims::By(_)) if dim == Dim::Off => " --scheme balanced".to_owned(),
        (None, _) => String::new(),
    };
    // Left to itself, `play` suits whatever refresh the screen has. It would refuse one that tints sequential colour.
    let screen_decides = profile.controller.is_some() && args.rate != Some(rate) && profile.color != Color::Sequential;
    let at_rate = if screen_decides { String::new() } else { format!(" --rate {rate}") };
    let command = format!("pulseframe play INPUT --panel {name}{at_rate}{option} --to {}", likely_target(&profile));
    let load = LoadEstimate::new(&profile, rate, &dim).map_err(|error| error.about(&profile.name));
    let advice = Recommendation { load, rate, dim, estimate, avoids_flash: flashes && rate != plan.rate, command };
    console.report(&plan.json(&advice), plan.text(&advice))
}

/// How a clip at 60 fps would flash on the panel, for which `play` would refuse it.
fn flash(profile: &Profile, rate: Rate, dim: &Dim) -> Option<Flash> {
    let mut settings = Settings { rate, dim: dim.clone(), backend: Backend::Scalar, ..Settings::default() };
    profile.apply(&mut settings).ok()?;
    let clip = Clip::new(PixelFormat::new(profile.geometry().size(), Layout::Mono), FrameRate::hz(60).ok()?);
    Flash::of(Encoder::new(&clip, &settings).ok()?.header())
}

/// What `play --to` probably takes for this panel.
fn likely_target(profile: &Profile) -> &'static str {
    /// The bytes a second of the fastest usual serial line, which has 12 Mbaud.
    const SERIAL: f64 = 1.2e6;
    match profile.link_bandwidth {
        _ if profile.controller.is_some() => "screen",
        Some(link) if link.bytes_per_second() <= SERIAL => "serial:PORT",
        _ => "tcp://HOST:PORT",
    }
}

/// The settings of the recommended command. Its rate is one that the panel allows.
struct Recommendation {
    rate: Rate,
    dim: Dim,
    estimate: Option<DimEstimate>,
    /// Or why nothing can be encoded for the panel.
    load: Result<LoadEstimate>,
    /// Whether the rate that was asked for flashes, and so is not recommended.
    avoids_flash: bool,
    command: String,
}

impl Recommendation {
    fn dim_json(&self) -> Option<Value> {
        let DimEstimate { weights, dimming, brightness, dimmest_ns, .. } = self.estimate.as_ref()?;
        Some(json!({
            "setting": self.dim.to_string(),
            "weights": weights,
            "dimming": dimming.to_string(),
            "brightness": brightness,
            "dimmest_ns": dimmest_ns,
        }))
    }

    fn dim_text(&self, dims: Dims) -> String {
        let rate = self.rate;
        match (&self.estimate, dims) {
            (Some(DimEstimate { weights, dimming, brightness, dimmest_ns, .. }), _) => format!(
                "{} by {dimming} at {rate} Hz, for finer greys; the dimmest is lit for {:.1} µs, and white keeps \
                 {:.1}% of its brightness",
                Dim::Weights(weights.clone()),
                dimmest_ns / 1e3,
                100.0 * brightness
            ),
            (None, Dims::Never) => "none, as the panel cannot dim a plane".to_owned(),
            _ if self.dim == Dim::Auto => {
                format!("none, as at {rate} Hz a dim plane would flicker or be too short for the panel")
            }
            (None, Dims::Unknown) => "none; if the panel can dim a plane, add dimming = \"gating\" or \"shortening\" \
                                      to its profile for smoother shadows"
                .to_owned(),
            _ => "none".to_owned(),
        }
    }
}

struct Plan<'a> {
    profile: &'a Profile,
    rate: Rate,
    highest: u32,
    limit: Limit,
    levels: u32,
    /// In MHz.
    memory_clock: f64,
}

impl Plan<'_> {
    fn word_bytes(&self) -> Option<usize> {
        self.profile.word_bytes_needed(self.rate, self.memory_clock * 1e6)
    }

    fn fits(&self) -> bool {
        self.rate.as_f64() <= self.highest.into()
    }

    fn json(&self, advice: &Recommendation) -> Value {
        let (profile, geometry) = (self.profile, self.profile.geometry());
        let key = |limit| match limit {
            Limit::RowTime => "row_time",
            Limit::Link => "link",
            Limit::Dram => "dram",
            Limit::Ring => "ring",
            Limit::Pulse => "pulse",
            _ => "program",
        };
        let limits = profile.limits().into_iter().map(|(limit, hz)| (key(limit), hz));
        let units = SplitEstimate::all().map(|estimate| {
            json!({
                "unit": estimate.unit(),
                "highest_fps": estimate.highest_fps(self.rate),
                "estimated_rate": estimate.rate_for(self.levels),
                "levels": estimate.levels_at(self.rate),
            })
        });
        let dimming = match profile.dimming {
            Dims::By(dimming) => Some(dimming.to_string()),
            Dims::Never => Some("none".to_owned()),
            _ => None,
        };
        json!({
            "name": profile.name,
            "width": geometry.width(),
            "height": geometry.height(),
            "channels": geometry.channels(),
            "plane_bytes": profile.memory.image_bytes(),
            "slot_bytes": profile.memory.slot_bytes(),
            "rate": self.rate.fraction().0,
            "fits": self.fits(),
            "row_time_ns": profile.row_ns_at(self.rate),
            "link_bytes_per_second": profile.link_bytes_at(self.rate),
            "dram_bytes_per_second": profile.dram_bytes_at(self.rate),
            "memory_clock_mhz": self.memory_clock,
            "memory_width_bits": self.word_bytes().map(|bytes| 8 * bytes),
            "highest_rate": self.highest,
            "limited_by": key(self.limit),
            "limits": limits.collect::<Value>(),
            "units": units.collect::<Value>(),
            "dimming": dimming,
            "shortest_pulse_ns": profile.shortest_pulse_ns,
            "dim": advice.dim_json(),
            "peak_load": advice.load.as_ref().ok().map(|load| load.peak),
            "load": advice.load.as_ref().ok().map(LoadEstimate::json),
            "command": advice.command,
        })
    }

    fn text(&self, advice: &Recommendation) -> String {
        let (profile, rate, limits) = (self.profile, self.rate, self.profile.limits());
        let plane = bytes(profile.memory.image_bytes() as f64);
        let mut lines = vec![
            format!("{}: {}, {plane} a plane", profile.name, profile.geometry()),
            format!("memory: {}\n", profile.memory),
            format!("{:<16}{:>16}{:>14}{:>14}", "", format!("at {rate} Hz"), "available", "allows"),
        ];
        let flow = |flow: f64| format!("{}/s", bytes(flow));
        let most = |most: Option<Bandwidth>| most.map(|most| flow(most.bytes_per_second()));
        let micros = |ns: f64| format!("{:.1} µs", ns / 1e3);
        let row_time = profile.row_time_ns.map(|ns| format!("{ns} ns"));
        let ring_slots = profile.ring_slots.map(|slots| format!("{slots} slots"));
        let rows = [
            (Limit::RowTime, format!("{:.1} ns", profile.row_ns_at(rate)), row_time),
            (Limit::Link, flow(profile.link_bytes_at(rate)), most(profile.link_bandwidth)),
            (Limit::Dram, flow(profile.dram_bytes_at(rate)), most(profile.dram_bandwidth)),
            (Limit::Ring, format!("{} slots", 2 * rate.cycle()), ring_slots),
            (Limit::Pulse, micros(1e9 / rate.as_f64()), profile.shortest_pulse_ns.map(micros)),
        ];
        for (limit, needed, available) in rows {
            let allows = limits.iter().find(|(stated, _)| *stated == limit).map(|(_, hz)| format!("{hz} Hz"));
            let (available, allows) = (available.unwrap_or("not stated".to_owned()), allows.unwrap_or("-".to_owned()));
            lines.push(format!("{limit:<16}{needed:>16}{available:>14}{allows:>14}"));
        }
        let verdict = if self.fits() { String::new() } else { format!(", so {rate} Hz is too fast") };
        lines.push(format!("\nhighest rate: {} Hz, set by the {}{verdict}", self.highest, self.limit));
        let width = self.word_bytes().map_or("no word is wide enough; raise --memory-clock".to_owned(), |bytes| {
            format!("at least {} bits (word_bytes = {bytes})", 8 * bytes)
        });
        lines.push(format!("memory width for {rate} Hz at {} MHz: {width}\n", self.memory_clock));

        let needs = format!("{} levels need", self.levels);
        lines.push(format!("{:<6}{:>20}{:>14}{needs:>20}", "unit", "highest frame rate", "grey levels"));
        lines.extend(SplitEstimate::all().map(|estimate| {
            let (fps, levels, needed) =
                (estimate.highest_fps(rate), estimate.levels_at(rate), estimate.rate_for(self.levels));
            format!("{:<6}{fps:>16.1} fps{levels:>14.0}{needed:>17.0} Hz", estimate.unit())
        }));
        lines.push(format!(
            "at {rate} Hz; levels are the thesis's estimate for split with blue noise, rate = 60·L/(S·T)"
        ));
        lines.push(format!("\ndim planes: {}", advice.dim_text(profile.dimming)));
        lines.push(match &advice.load {
            Ok(load) => format!("\n{}", load.text()),
            Err(error) => format!("\npeak load: not known; {}", with_flags(error)),
        });
        if advice.avoids_flash {
            lines.push(format!("\nat {rate} Hz the greys would flash, which can trigger seizures"));
        }
        if profile.controller.is_some() {
            let (planes, hz) = (advice.rate, advice.rate.as_f64() / 24.0);
            lines.push(format!("\nvideo input: 24 planes in each refresh, so {planes} Hz on a screen at {hz} Hz"));
        }
        lines.push(format!("\nrecommended: {}", advice.command));
        lines.join("\n")
    }
}
