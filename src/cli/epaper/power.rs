//! `pulseframe epaper power`.

use std::time::Duration;

use serde_json::json;

use super::options::{Temperature, seconds};
use super::schedule::mj;
use crate::Result;
use crate::cli::console::{Console, table};
use crate::epaper::accumulate::{Experiment, Policy};
use crate::job::words::ms;

/// Model 800 s of updates on power that comes and goes
#[derive(clap::Args)]
pub struct Args {
    /// du (start again after a cut), adu (go on) or adu-f (go on, and take fresh data)
    #[arg(long, default_value = "adu-f")]
    policy: Policy,

    /// How long the panel has power in each cycle; it is then off for three times as long
    #[arg(long, value_name = "S", default_value = "1", value_parser = seconds)]
    on_seconds: Duration,

    /// The chance of new data in a cycle, from 0 to 1
    #[arg(long, value_name = "P", default_value_t = 0.5, allow_negative_numbers = true)]
    data_rate: f64,

    /// Picks when the data comes
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,

    #[command(flatten)]
    temperature: Temperature,

    /// Count a du update as done only if powering off also fits into the on-time
    #[arg(long)]
    strict_du: bool,
}

pub fn run(args: Args, console: Console) -> Result<()> {
    let Args { policy, on_seconds: on_time, data_rate, seed, temperature, strict_du } = args;
    let outcome = Experiment { policy, on_time, data_rate, seed, temperature: temperature.celsius, strict_du }.run()?;

    let counts = [
        ("cycles", outcome.cycles),
        ("requests", outcome.requests),
        ("accurate", outcome.accurate),
        ("inaccurate", outcome.inaccurate),
        ("dropped", outcome.dropped),
        ("unfinished", outcome.unfinished),
        ("retried", outcome.retried),
    ];
    let mut report = json!({ "policy": policy.to_string() });
    let mut rows = vec![("policy", policy.to_string())];
    for (name, count) in counts {
        report[name] = count.into();
        rows.push((name, count.to_string()));
    }
    report["response_ms"] = outcome.response.map(ms).into();
    report["wasted_ms"] = ms(outcome.wasted).into();
    report["modelled_energy_mj"] = mj(outcome.energy_mj).into();
    report["modelled_wasted_mj"] = mj(outcome.wasted_mj).into();
    let response = outcome.response.map(|response| format!("{:.0} ms on average", ms(response)));
    rows.extend([
        ("response", response.unwrap_or_else(|| "none: no update ended".to_owned())),
        ("wasted", format!("{:.0} ms on old data", ms(outcome.wasted))),
        ("energy", format!("{:.0} mJ, {:.0} of them wasted, modelled", outcome.energy_mj, outcome.wasted_mj)),
    ]);
    console.report(&report, table(&rows))
}
