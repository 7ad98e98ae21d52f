//! The options that several e-paper commands share.

use std::time::Duration;

use crate::cli::Console;
use crate::cli::options::{Given, library};
use crate::cli::recipe::PanelOption;
use crate::epaper::schedule::{Config, Policy};
use crate::{Error, Result, Settings, Time};

#[derive(clap::Args)]
#[command(next_help_heading = "Scheduling", about = None, long_about = None)]
pub struct ScheduleOptions {
    /// immediate, coalesce (hold briefly and merge) or pipeline (one batch at a time)
    #[arg(long, default_value = "coalesce")]
    policy: Policy,

    /// Regions that the controller can update at once, up to 256
    #[arg(long, value_name = "N", default_value_t = Config::default().engines)]
    engines: usize,

    /// How long coalesce holds a group, from its first request [default: self-tuning, from 150]
    #[arg(long, value_name = "MS", value_parser = milliseconds)]
    wait_ms: Option<Duration>,

    /// coalesce passes a region of at most this many pixels at once, as a pen stroke
    #[arg(long, value_name = "N", default_value_t = Config::default().pen_pixels)]
    pen_pixels: usize,

    /// With coalesce, show a burst's first request at once in the fast mode, and its end once in the clean mode
    #[arg(long)]
    fast_then_clean: bool,
}

impl ScheduleOptions {
    pub fn config(&self, console: Console) -> Config {
        let Self { policy, engines, pen_pixels, .. } = *self;
        let mut config = Config { policy, engines, pen_pixels, ..Config::default() };
        if self.policy == Policy::Coalesce {
            (config.wait, config.fast_then_clean) = (self.wait_ms, self.fast_then_clean);
        } else if self.wait_ms.is_some() || self.fast_then_clean {
            console.note(format_args!("note: --wait-ms and --fast-then-clean do not apply to {}", self.policy));
        }
        config
    }
}

#[derive(clap::Args)]
#[command(about = None, long_about = None, args = library(&["Picture", "mask"], &["color"]))]
pub struct DitherOptions {
    #[command(flatten)]
    given: Given,
    #[command(flatten)]
    pub panel: PanelOption,
}

impl DitherOptions {
    pub fn settings(&self) -> Result<Settings> {
        let mut settings = self.given.settings()?;
        self.panel.apply(&mut settings).map(|()| settings)
    }
}

#[derive(Clone, Copy, clap::Args)]
#[command(about = None, long_about = None)]
pub struct Temperature {
    /// The panel's temperature in degrees Celsius; the cold slows it
    #[arg(long = "temperature", value_name = "C", default_value = "25", allow_hyphen_values = true, value_parser = celsius)]
    pub celsius: f64,
}

/// Reads `25`, `-5.5`, `25C` or `25°C`.
fn celsius(text: &str) -> Result<f64> {
    let number = text.trim_end_matches(['C', 'c', '°', ' ']).parse();
    number.map_err(|_| Error::settings("write degrees Celsius, such as 25 or -5"))
}

/// Reads seconds: `2`, `0.5s` or `250ms`.
pub fn seconds(text: &str) -> Result<Duration> {
    text.parse().map(|time: Time| Duration::from_secs_f64(time.as_f64()))
}

/// Reads milliseconds: `990`, `12.5ms` or `1.2s`.
pub fn milliseconds(text: &str) -> Result<Duration> {
    let unit = if text.ends_with(char::is_alphabetic) { "" } else { "ms" };
    seconds(&format!("{text}{unit}")).map_err(|_| Error::settings("write milliseconds, such as 990 or 12.5"))
}
