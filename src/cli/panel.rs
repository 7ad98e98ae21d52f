//! `pulseframe panel`.

use std::path::PathBuf;
use std::time::Duration;

use serde_json::json;

use super::play::duration;
use super::recipe::PanelOption;
use super::{Console, interrupt};
use crate::Result;
use crate::job::Emulate;
use crate::job::output::is_stdout;
use crate::job::words::{bytes, counted};
use crate::link::{Address, EmulatorOptions, Event};
use crate::panel::Bandwidth;

/// Emulate a panel's board, for `play` or a host of your own
///
/// It has a ring memory and a scan clock, and checks every rule of the protocol. Without --panel it
/// takes each host's geometry. Ctrl-C ends it, and completes the files.
#[derive(clap::Args)]
pub struct Args {
    /// HOST:PORT or unix:PATH; a port alone is on loopback, and port 0 is any free one
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1:7960")]
    listen: Address,

    #[command(flatten)]
    panel: PanelOption,

    /// End after one host
    #[arg(long)]
    once: bool,

    /// Save the planes that were scanned out, without those that filled underruns
    #[arg(long, value_name = "OUT.pdm")]
    record: Option<PathBuf>,

    /// Save what an eye would see of the last cycle
    #[arg(long, value_name = "OUT.png")]
    preview: Option<PathBuf>,

    /// Replace the outputs if they exist
    #[arg(long)]
    force: bool,

    /// Take bytes no faster than this, such as 350MB/s or 1Gbit/s [default: the profile's link]
    #[arg(long, value_name = "SPEED", help_heading = "Faults")]
    bandwidth: Option<Bandwidth>,

    /// Stall the link for so long, in milliseconds or with a unit; the scan goes on
    #[arg(long, value_name = "MS", value_parser = duration, help_heading = "Faults")]
    stall: Option<Duration>,

    /// How long the link works before each stall
    #[arg(long, value_name = "MS", value_parser = duration, default_value = "1s", requires = "stall", help_heading = "Faults")]
    stall_every: Duration,
}

pub fn run(args: Args, console: Console) -> Result<()> {
    let Args { listen, once, record, preview, force, bandwidth, .. } = args;
    let options = EmulatorOptions { once, bandwidth, stall: args.stall.map(|stall| (args.stall_every, stall)) };
    let emulate = Emulate { listen, panel: args.panel.profile()?.cloned(), options, record, preview, force };

    let (mut hosts, mut last_error) = (0u64, None);
    let totals = emulate.run(&console.observer().cancel_when(interrupt::requested), |event| match event {
        Event::Connected => {
            hosts += 1;
            console.note(format_args!("host {hosts} is connected"));
        }
        Event::Refused(error) => {
            console.note(format_args!("host {hosts} is refused: {}", error.to_string().escape_debug()));
            last_error = Some(error.to_string());
        }
        Event::Left => console.note(format_args!("host {hosts} has left")),
        _ => {}
    })?;

    let json = json!({
        "hosts": hosts,
        "planes": totals.planes,
        "repeated_planes": totals.repeated_planes,
        "bytes": totals.bytes,
        "underruns": totals.underruns,
        "filler_planes": totals.filler_planes,
        "timeouts": totals.timeouts,
        "errors": totals.errors,
        "last_error": last_error,
    });
    let counts = [(totals.planes, "plane"), (hosts, "host"), (totals.underruns, "underrun"), (totals.errors, "error")];
    let [planes, hosts, underruns, errors] = counts.map(|(count, noun)| counted(count, noun));
    let text = format_args!("showed {planes} ({}) for {hosts}: {underruns}, {errors}", bytes(totals.bytes as f64));
    console.summary(emulate.record.as_deref().is_some_and(is_stdout), &json, text)
}
