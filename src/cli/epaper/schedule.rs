//! `pulseframe epaper schedule`.

use std::path::PathBuf;
use std::time::Duration;

use serde_json::{Value, json};

use super::options::{ScheduleOptions, milliseconds};
use crate::Result;
use crate::cli::console::{Console, table};
use crate::epaper::schedule::{Controller, Run, Timeline, Trace};
use crate::job::output::Output;
use crate::job::words::ms;

/// The text report lists no more waits than this; `--json` has all.
const MOST_WAITS: usize = 12;

/// Run a trace of update requests through a scheduler, and report its times
#[derive(clap::Args)]
pub struct Args {
    /// A CSV file with the columns time_ms, x, y, width, height and an optional hint (last or pen)
    trace: PathBuf,

    /// Draw the timeline into this file, or - for standard output
    #[arg(short, long, visible_alias = "svg", value_name = "OUT.svg")]
    output: Option<PathBuf>,

    /// Replace the output if it exists
    #[arg(long)]
    force: bool,

    #[command(flatten)]
    schedule: ScheduleOptions,

    #[command(flatten)]
    controller: ControllerOptions,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Controller", about = None, long_about = None)]
struct ControllerOptions {
    /// The length of a clean update
    #[arg(long, value_name = "MS", default_value = "990", value_parser = milliseconds)]
    update_ms: Duration,

    /// The time to prepare one region
    #[arg(long, value_name = "MS", default_value = "0", value_parser = milliseconds)]
    prepare_ms: Duration,

    /// The length of a fast update
    #[arg(long, value_name = "MS", default_value = "260", value_parser = milliseconds)]
    fast_ms: Duration,

    /// For the energy model: the power of panel and controller while any update runs
    #[arg(long, value_name = "MW", default_value_t = Controller::default().busy_mw)]
    busy_mw: f64,

    /// For the energy model: the power of the rest of the system while any request is open
    #[arg(long, value_name = "MW", default_value_t = Controller::default().awake_mw)]
    awake_mw: f64,
}

pub fn run(args: Args, console: Console) -> Result<()> {
    let config = args.schedule.config(console);
    let trace = Trace::load(&args.trace)?;
    let ControllerOptions { update_ms: update, prepare_ms: prepare, fast_ms: fast, busy_mw, awake_mw } =
        args.controller;
    let timeline = Timeline::new(&trace, &config, &Controller { prepare, update, fast, busy_mw, awake_mw })?;
    if let Some(path) = &args.output {
        Output::save(path, args.force, timeline.to_svg()?)?;
    }

    let (totals, requests, runs) = (timeline.totals(), trace.requests().len(), timeline.runs());
    let waits: Vec<_> = timeline.waits().iter().map(|wait| ms(wait.planned)).collect();
    let report = json!({
        "policy": config.policy.to_string(),
        "requests": requests,
        "updates": runs.len(),
        "busy_ms": ms(totals.busy),
        "total_ms": ms(totals.total),
        "collisions": totals.collisions,
        "latency": { "mean_ms": ms(totals.mean_latency), "max_ms": ms(totals.max_latency) },
        "modelled_energy_mj": mj(totals.energy_mj),
        "waits_ms": waits,
        "timeline": runs.iter().filter(|_| console.json).map(describe).collect::<Value>(),
    });
    let mut rows = vec![
        ("policy", config.policy.to_string()),
        ("requests", requests.to_string()),
        ("updates", runs.len().to_string()),
        ("busy", format!("{} ms", ms(totals.busy))),
        ("total", format!("{} ms", ms(totals.total))),
        ("collisions", totals.collisions.to_string()),
        ("latency", format!("{:.0} ms on average, {:.0} at most", ms(totals.mean_latency), ms(totals.max_latency))),
        ("energy", format!("{:.0} mJ, modelled", totals.energy_mj)),
    ];
    if !waits.is_empty() {
        let listed: Vec<_> = waits.iter().take(MOST_WAITS).map(f64::to_string).collect();
        rows.push(("waits", format!("{}{} ms", listed.join(", "), if waits.len() > MOST_WAITS { ", …" } else { "" })));
    }
    console.report_beside(args.output.as_deref(), &report, &table(&rows))
}

/// Millijoules, to the microjoule.
pub fn mj(energy: f64) -> f64 {
    (energy * 1e3).round() / 1e3
}

fn describe(Run { update, engine, preparing, driving, .. }: &Run) -> Value {
    let [x, y, width, height] = update.rect.parts();
    json!({
        "prepare_ms": ms(preparing.start),
        "start_ms": ms(driving.start),
        "end_ms": ms(driving.end),
        "x": x,
        "y": y,
        "width": width,
        "height": height,
        "mode": update.mode.to_string(),
        "engine": engine,
        "requests": update.requests,
    })
}
