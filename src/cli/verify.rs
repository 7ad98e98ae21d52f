//! `pulseframe verify`.

use std::ops::Range;
use std::path::PathBuf;

use serde_json::{Value, json};

use super::spelling::with_flags;
use super::{Console, info};
use crate::job::words::{counted, input_name};
use crate::stream::Reader;
use crate::{Error, Result};

/// The error line names no more ranges than this; `--json` has all.
const MOST_RANGES: usize = 8;

/// Check every byte of a stream, and say which planes are good
#[derive(clap::Args)]
pub struct Args {
    /// A stream file, or - for standard input
    stream: PathBuf,
}

pub fn run(args: Args, console: Console) -> Result<()> {
    let reader = Reader::open(&args.stream).or_else(|error| {
        report_faults(console, &[], std::slice::from_ref(&error))?;
        Err(error)
    })?;
    let header = reader.header().clone();
    let progress = console.progress(reader.file_size().map(|bytes| bytes / 1_000_000), "MB");
    let verdict = reader.verify(|bytes| progress.set_position(bytes / 1_000_000))?;
    drop(progress);
    let name = input_name(&args.stream);
    if let Some(summary) = &verdict.summary {
        let mut report = findings(&verdict.good, &[]);
        report["stream"] = info::with_loads(&header, summary, verdict.loads);
        return console.report(&report, format_args!("{name}: good: {}", info::totals(summary)));
    }
    report_faults(console, &verdict.good, &verdict.faults)?;
    let first = verdict.faults.first().map(Error::to_string).unwrap_or_default();
    let more = if verdict.faults.len() > 1 { "; --json lists more faults" } else { "" };
    Err(Error::input(format_args!("{name}: {first}{more}; {}", in_words(&verdict.good))))
}

fn report_faults(console: Console, good: &[Range<u64>], faults: &[Error]) -> Result<()> {
    if console.json { console.report(&findings(good, faults), "") } else { Ok(()) }
}

fn findings(good: &[Range<u64>], faults: &[Error]) -> Value {
    json!({
        "ok": faults.is_empty(),
        "good_planes": count(good),
        "good": good.iter().map(|planes| json!([planes.start, planes.end])).collect::<Value>(),
        "faults": faults.iter().map(with_flags).collect::<Value>(),
    })
}

fn count(ranges: &[Range<u64>]) -> u64 {
    ranges.iter().map(|planes| planes.end - planes.start).sum()
}

fn in_words(good: &[Range<u64>]) -> String {
    if good.is_empty() {
        return "no plane is good".to_owned();
    }
    let ranges: Vec<_> = good.iter().take(MOST_RANGES).map(|planes| format!("{planes:?}")).collect();
    let rest = if good.len() > MOST_RANGES { ", …" } else { "" };
    format!("still good: {} ({}{rest})", counted(count(good), "plane"), ranges.join(", "))
}
