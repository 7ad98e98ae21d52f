//! `pulseframe export`.

use std::ops::Range;
use std::path::PathBuf;

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use serde_json::{Value, json};

use super::dlp::TableOptions;
use super::recipe::{PanelOption, frame_range};
use super::spelling::with_flags;
use super::{Console, info};
use crate::export::{Format, PlaneOrder};
use crate::job::Export;
use crate::job::output::is_stdout;
use crate::job::words::{bytes, counted, per_second};
use crate::{Error, Result};

/// Write the planes of a stream in another format
#[derive(clap::Args)]
pub struct Args {
    /// A stream file, or - for standard input
    stream: PathBuf,

    /// The format to write
    #[arg(long, ignore_case = true, value_parser = formats())]
    format: Format,

    /// The file, or the folder for png, pbm, rgb24 and erle; - is standard output
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,

    /// Replace the output if it exists
    #[arg(long)]
    force: bool,

    /// Only the planes from A up to but not including B, numbered as in `info`
    #[arg(long, value_name = "A..B", value_parser = plane_range)]
    planes: Option<Range<u64>>,

    /// Only this channel of a colour stream, as mono planes
    #[arg(long, ignore_case = true)]
    channel: Option<Channel>,

    /// For rgb24, the channels that the planes fill from bit 0 up, or all 24 bits as G7,G6,… [default: grb]
    #[arg(long)]
    order: Option<PlaneOrder>,

    #[command(flatten)]
    panel: PanelOption,

    #[command(flatten)]
    table: TableOptions,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Channel {
    #[value(alias = "r")]
    Red,
    #[value(alias = "g")]
    Green,
    #[value(alias = "b")]
    Blue,
}

fn formats() -> impl TypedValueParser<Value = Format> {
    let values = Format::ALL.iter().map(|format| PossibleValue::new(format.name()).help(format.about()));
    PossibleValuesParser::new(values).try_map(|name| name.parse::<Format>())
}

fn plane_range(text: &str) -> Result<Range<u64>> {
    frame_range(text).map_err(|_| Error::settings("write a range of planes as A..B with A below B, such as 0..16"))
}

pub fn run(args: Args, console: Console) -> Result<()> {
    let Args { stream, format, output, force, order, .. } = args;
    let (planes, channel) = (args.planes.unwrap_or(0..u64::MAX), args.channel.map(|channel| channel as usize));
    let (panel, timing) = (args.panel.profile()?.cloned(), args.table.timing());
    let job = Export { stream, format, output, force, planes, channel, order, panel, timing };
    let report = job.run(&console.observer())?;

    let stretches = report.stretches.iter().map(|(planes, rate)| {
        json!({ "first_plane": planes.start, "planes": planes.end - planes.start, "rate": per_second(rate.fraction()) })
    });
    let json = json!({
        "format": format.name(),
        "planes": report.planes(),
        "files": report.files.max(1),
        "bytes": report.bytes,
        "stretches": stretches.collect::<Value>(),
        "dimming": report.dimming.map(|dimming| dimming.to_string()),
        "light": report.dimming.map(|_| &report.light),
        "leds": info::leds(&report.leds),
        "light_file": report.light_file.as_ref().map(|path| path.display().to_string()),
        "notes": report.notes.iter().map(with_flags).collect::<Value>(),
    });
    let files = if report.files > 0 { format!(" in {}", counted(report.files, "file")) } else { String::new() };
    let (planes, size) = (counted(report.planes(), "plane"), bytes(report.bytes as f64));
    console.summary(is_stdout(&job.output), &json, format_args!("wrote {planes} as {format}{files}, {size}"))
}
