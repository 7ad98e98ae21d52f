//! `pulseframe dlp`, and the options of a DLP controller that other commands share.

use std::time::Duration;

use serde_json::{Value, json};

use super::Console;
use super::play::duration;
use super::recipe::PanelOption;
use crate::dlp::{Control, Edge, Options, Status, Timing, TriggerIn, TriggerOut, Usb};
use crate::{Error, Result, Time};

/// Ask a DLP controller what it is doing, or stop, rest or wake it
///
/// Without --panel it takes the controller that is attached.
#[derive(clap::Args)]
pub struct Args {
    /// What to do
    #[arg(ignore_case = true)]
    action: Action,

    /// The DLP controller: auto, a device such as /dev/hidraw3, or unix:PATH
    #[arg(long, value_name = "DEVICE", default_value = "auto")]
    usb: Usb,

    /// How long the controller may take to answer, in milliseconds or with a unit
    #[arg(long, value_name = "MS", value_parser = duration, default_value = "3s")]
    timeout: Duration,

    #[command(flatten)]
    panel: PanelOption,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Action {
    /// Show its mode, its firmware and its faults
    Status,
    /// Stop the patterns, and leave the mirrors dark
    Stop,
    /// Let a DLPC900 flip all mirrors back and forth, which spares them in a long pause; half of the light passes
    Idle,
    /// Park the mirrors, as TI asks before the power is switched off
    Standby,
    /// End standby
    Wake,
}

impl Args {
    /// Does it, and gives the report as JSON and as text.
    pub fn act(&self) -> Result<(Value, String)> {
        let options = Options { usb: self.usb.clone(), timeout: self.timeout, ..Options::default() };
        let mut control = Control::open(self.panel.profile()?, &options)?;
        let (name, parking) =
            (control.name(), if control.is_dlpc900() { "; leave its power on for two minutes" } else { "" });
        let (state, words) = match self.action {
            Action::Status => return control.status().map(|status| describe(&name, &status)),
            Action::Stop => control.stop().map(|()| ("stopped", "is stopped, and the mirrors are dark".to_owned())),
            Action::Idle => {
                control.idle().map(|()| ("idle", "is idle, and the mirrors pass half of the light".to_owned()))
            }
            Action::Standby => control.standby().map(|()| ("standby", format!("is parking the mirrors{parking}"))),
            Action::Wake => control.wake().map(|()| ("stopped", "is awake, and the mirrors are dark".to_owned())),
        }?;
        Ok((json!({ "controller": name, "state": state }), format!("the {name} {words}")))
    }
}

fn describe(name: &str, status: &Status) -> (Value, String) {
    let Status { standby, mode, device, firmware, running, idle, parked, video_locked, faults } = status;
    let json = json!({
        "controller": name,
        "standby": standby,
        "mode": mode,
        "device": device,
        "firmware": firmware,
        "running": running,
        "idle": idle,
        "parked": parked,
        "video_locked": video_locked,
        "faults": faults,
    });
    let said = |flag: &Option<bool>| flag.map(|flag| if flag { "yes" } else { "no" }.to_owned());
    let rows = [
        ("controller", Some(name.to_owned())),
        ("mirrors", device.map(str::to_owned)),
        ("firmware", firmware.clone()),
        ("standby", said(&Some(*standby))),
        ("mode", mode.map(str::to_owned)),
        ("running", said(running)),
        ("idle", said(idle)),
        ("parked", said(parked)),
        ("video signal", said(video_locked)),
        ("faults", faults.as_ref().map(|all| if all.is_empty() { "none".to_owned() } else { all.join(", ") })),
    ];
    let lines: Vec<_> = rows.into_iter().filter_map(|(what, value)| Some(format!("{what:<14}{}", value?))).collect();
    (json, lines.join("\n"))
}

pub fn run(args: Args, console: Console) -> Result<()> {
    let (json, text) = args.act()?;
    if matches!(args.action, Action::Status) {
        console.report(&json, text)
    } else {
        console.summary(false, &json, text)
    }
}

/// The options that a pattern table holds.
#[derive(clap::Args)]
#[command(about = None, long_about = None)]
pub struct TableOptions {
    /// How long a DLP controller lights each plane, in microseconds or with a unit. In its memory this sets the
    /// rate, and each picture of a sequence or an array is then one plane unless --fps says otherwise
    #[arg(long, value_name = "US", value_parser = microseconds, help_heading = "DLP")]
    exposure: Option<Duration>,

    /// How long the mirrors are dark after each plane, in microseconds or with a unit
    #[arg(long, value_name = "US", value_parser = microseconds, help_heading = "DLP")]
    dark_time: Option<Duration>,

    /// What trigger output 2 marks: pattern, frame or off [default: each pattern on a DLPC900, each frame on a DLPC350]
    #[arg(long, value_name = "WHAT", help_heading = "DLP")]
    trigger_out: Option<TriggerOut>,

    /// What waits for a DLPC900's trigger input 1: start, frame, pattern or off. Behind a screen, gate runs the
    /// patterns while input 2 is high
    #[arg(long, value_name = "WHAT", default_value = "off", help_heading = "DLP")]
    trigger_in: TriggerIn,
}

impl TableOptions {
    pub fn timing(&self) -> Timing {
        let Self { exposure, dark_time, trigger_out, trigger_in } = *self;
        Timing { exposure, dark_time, trigger_out, trigger_in, ..Timing::default() }
    }
}

/// Those, and the shape of the triggers' signals.
#[derive(clap::Args)]
#[command(about = None, long_about = None)]
pub struct TimingOptions {
    #[command(flatten)]
    table: TableOptions,

    /// From the start of a pattern to a DLPC900's pulse on trigger output 2, in microseconds [default: 0]
    #[arg(long, value_name = "US", value_parser = microseconds, help_heading = "DLP")]
    trigger_delay: Option<Duration>,

    /// The length of that pulse, in microseconds [default: 20]
    #[arg(long, value_name = "US", value_parser = microseconds, help_heading = "DLP")]
    trigger_width: Option<Duration>,

    /// The edge that counts on a DLPC900's trigger input, and starts that pulse: rising or falling [default: rising]
    #[arg(long, value_name = "EDGE", help_heading = "DLP")]
    trigger_edge: Option<Edge>,
}

impl TimingOptions {
    pub fn timing(&self) -> Timing {
        let Self { trigger_delay, trigger_width, trigger_edge, .. } = *self;
        Timing { trigger_delay, trigger_width, trigger_edge, ..self.table.timing() }
    }
}

/// Reads whole microseconds, or such a time with its unit.
fn microseconds(text: &str) -> Result<Duration> {
    let lower = text.trim().to_lowercase();
    // The micro sign, and the Greek letter.
    let number = ["us", "µs", "μs"].iter().find_map(|unit| lower.strip_suffix(unit)).unwrap_or(&lower).trim();
    let scale = if number.ends_with(char::is_alphabetic) { 1_000_000 } else { 1 };
    let whole = number.parse::<Time>().ok().map(Time::fraction).and_then(|(top, bottom)| {
        top.checked_mul(scale).filter(|top| top.is_multiple_of(bottom)).map(|top| Duration::from_micros(top / bottom))
    });
    whole.ok_or_else(|| Error::settings("write a whole number of microseconds, such as 3000 or 3ms"))
}
