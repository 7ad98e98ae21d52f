//! `pulseframe info`.

use std::path::PathBuf;

use pulseframe::job::words::{bytes, counted};
use pulseframe::stream::{Header, Reader, Summary};
use pulseframe::{Result, Transfer};
use serde_json::{Value, json};

use super::Console;

/// Describe a stream, without reading its planes
#[derive(clap::Args)]
pub struct Args {
    /// A stream file, or - for standard input
    stream: PathBuf,
}

pub fn run(args: Args, console: Console) -> Result<()> {
    let reader = Reader::open(&args.stream)?;
    let header = reader.header().clone();
    let summary = reader.finish()?;
    console.report(&describe(&header, &summary), table(&header, &summary))
}

/// A rate as a JSON number, with no decimals if it is whole.
pub fn per_second(fraction: (u32, u32)) -> Value {
    match fraction {
        (whole, 1) => whole.into(),
        (top, bottom) => (f64::from(top) / f64::from(bottom)).into(),
    }
}

/// The JSON report on a stream, which the commands that write or check one share.
pub fn describe(header: &Header, summary: &Summary) -> Value {
    let rates =
        summary.rates.iter().map(|(rate, planes)| json!({ "rate": per_second(rate.fraction()), "planes": planes }));
    json!({
        "version": header.version(),
        "width": header.geometry.width(),
        "height": header.geometry.height(),
        "channels": header.geometry.channels(),
        "rate": per_second(header.rate.fraction()),
        "cycle": header.cycle,
        "fps": per_second(header.fps.fraction()),
        "planes": summary.count(),
        "frames": summary.frames.end - summary.frames.start,
        "seconds": summary.seconds(),
        "first_plane": summary.planes.start,
        "first_frame": summary.frames.start,
        "repeated_planes": summary.repeated,
        "rates": rates.collect::<Value>(),
        "weights": header.weights,
        "light": header.light(),
        "light_repeats": header.dim.as_ref().is_none_or(|dim| dim.repeats),
        "dimming": header.dim.as_ref().map(|dim| dim.dimming.to_string()),
        "transfer": header.transfer.to_string(),
        "brightness": header.brightness,
        "settings": header.settings,
        "plane_bytes": header.geometry.plane_bytes(),
        "bytes": summary.bytes,
        "checksum": format!("{:08x}", summary.checksum),
    })
}

/// The totals in one phrase: `960 planes of 60 frames, 1.000 s, 746 MB`.
pub fn totals(summary: &Summary) -> String {
    let (planes, frames) =
        (counted(summary.count(), "plane"), counted(summary.frames.end - summary.frames.start, "frame"));
    format!("{planes} of {frames}, {:.3} s, {}", summary.seconds(), bytes(summary.bytes as f64))
}

fn table(header: &Header, summary: &Summary) -> String {
    let Summary { planes, frames, .. } = summary;
    let mut rows = vec![
        ("panel", header.geometry.to_string()),
        ("rate", format!("{} Hz, {} a cycle", header.rate, counted(header.cycle.into(), "plane"))),
        ("planes", format!("{} ({planes:?})", summary.count())),
        ("frames", format!("{} ({frames:?}) at {} fps", frames.end - frames.start, header.fps)),
        ("length", format!("{:.3} s", summary.seconds())),
    ];
    if summary.rates.iter().any(|&(rate, _)| rate != header.rate) {
        let rates: Vec<_> = summary.rates.iter().map(|(rate, planes)| format!("{planes} at {rate} Hz")).collect();
        rows.push(("rates used", rates.join(", ")));
    }
    if summary.repeated > 0 {
        rows.push(("repeated", counted(summary.repeated, "plane")));
    }
    if !header.weights.is_empty() {
        rows.push(("weights", format!("{:?}", header.weights)));
    }
    rows.extend(header.dim.as_ref().map(|dim| ("dimming", dim.dimming.to_string())));
    if header.brightness < 1.0 {
        rows.push(("brightness", format!("{:.1}%", 100.0 * header.brightness)));
    }
    rows.push(match &header.transfer {
        Transfer::Table(table) => ("transfer", format!("a table of {} entries", table.len())),
        transfer => ("transfer", transfer.to_string()),
    });
    rows.extend(header.settings.iter().map(|(key, value)| (key.as_str(), value.clone())));
    rows.push(("size", format!("{}, format version {}", bytes(summary.bytes as f64), header.version())));
    rows.push(("checksum", format!("{:08x}", summary.checksum)));
    // The settings are a stranger's text, and must not steer the terminal.
    let lines = rows.iter().map(|(key, value)| format!("{key:<11} {value}").replace(char::is_control, " "));
    lines.collect::<Vec<_>>().join("\n")
}
