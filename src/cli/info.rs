//! `pulseframe info`.

use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::console::table;
use super::spelling::with_flags;
use super::viewing::FieldOptions;
use super::{Console, epaper};
use crate::flicker::{Field, Flash, Flicker};
use crate::job::Advice;
use crate::job::words::{bytes, counted, per_second};
use crate::stream::{Header, Loads, Reader, Summary};
use crate::{Led, Result, Transfer};

/// The peak load is taken from so many bytes of planes, unless all are asked for.
const BYTES_FOR_THE_LOAD: u64 = 256 << 20;

/// Describe a stream, and give the peak load of its planes
#[derive(clap::Args)]
pub struct Args {
    /// A stream file, e-paper's drive planes (.epd), or - for a stream on standard input
    stream: PathBuf,

    /// Read all planes for the peak load, and not only the first 256 MiB
    #[arg(long)]
    all_planes: bool,

    #[command(flatten)]
    field: FieldOptions,
}

pub fn run(args: Args, console: Console) -> Result<()> {
    if epaper::info::is_drive_planes(&args.stream) {
        return epaper::info::run(&args.stream, console);
    }
    let field = args.field.field()?;
    let mut reader = Reader::open(&args.stream)?;
    let header = reader.header().clone();
    if let Some(flash) = Flash::of(&header) {
        console.advise(Advice::Flicker(flash));
    }
    let loads = reader.loads(if args.all_planes { u64::MAX } else { BYTES_FOR_THE_LOAD })?;
    let summary = reader.finish()?;
    let (mut json, (flicker_json, flicker_text)) = (with_loads(&header, &summary, loads), flicker(&header, field));
    json["flicker"] = flicker_json;
    console.report(&json, in_words(&header, &summary, flicker_text, loads))
}

/// The JSON that `info` prints without options.
pub fn report(stream: &Path) -> Result<Value> {
    let mut reader = Reader::open(stream)?;
    let (header, loads) = (reader.header().clone(), reader.loads(BYTES_FOR_THE_LOAD)?);
    Ok(with_loads(&header, &reader.finish()?, loads))
}

/// As [`describe`], for a command that has read planes.
pub(super) fn with_loads(header: &Header, summary: &Summary, loads: Loads) -> Value {
    let (mut json, known) = (describe(header, summary), Some(loads).filter(|loads| loads.planes > 0));
    (json["peak_load"], json["mean_load"]) = (known.map(|it| it.peak).into(), known.map(|it| it.mean()).into());
    json["load_planes"] = loads.planes.into();
    json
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
        "leds": leds(&header.leds),
        "transfer": header.transfer.to_string(),
        "brightness": header.brightness * header.white(),
        "flash": flash(header),
        "flicker": flicker(header, Field::default()).0,
        "settings": header.settings.entries(),
        "plane_bytes": header.geometry.plane_bytes(),
        "compression": header.compressed.then_some("zstd"),
        "bytes": summary.bytes,
        "checksum": format!("{:08x}", summary.checksum),
    })
}

/// The LEDs of sequential colour as JSON; null without it.
pub fn leds(leds: &[Led]) -> Value {
    (!leds.is_empty()).then(|| leds.iter().map(Led::to_string).collect::<Value>()).into()
}

/// The warning about seizures as JSON; null if the planes do not flash.
pub fn flash(header: &Header) -> Value {
    let json = |flash: Flash| json!({ "hz": flash.hz, "amplitude": flash.amplitude, "warning": with_flags(flash) });
    Flash::of(header).map(json).into()
}

/// The flicker against its visibility, as JSON and as text.
fn flicker(header: &Header, field: Field) -> (Value, String) {
    let flicker = Flicker::of(header, field);
    let json = json!({
        "visibility": flicker.map_or(0.0, Flicker::visibility),
        "hz": flicker.map(|flicker| flicker.hz),
        "contrast": flicker.map(|flicker| flicker.contrast),
        "threshold": flicker.map(|flicker| flicker.threshold),
        "grey": flicker.map(|flicker| flicker.grey),
        "luminance": field.luminance(),
        "field": field.degrees(),
    });
    let text = flicker.map_or("none from the order of the planes".to_owned(), |flicker| {
        let (Flicker { hz, contrast, .. }, visibility) = (flicker, flicker.visibility());
        let verdict = if visibility < 1.0 { "not visible" } else { "visible" };
        format!("{verdict} at {field}: {:.1}% at {hz} Hz is {visibility:.2} times the threshold", 100.0 * contrast)
    });
    (json, text)
}

/// The totals in one phrase: `960 planes of 60 frames, 1.000 s, 746 MB`.
pub fn totals(summary: &Summary) -> String {
    let (planes, frames) =
        (counted(summary.count(), "plane"), counted(summary.frames.end - summary.frames.start, "frame"));
    format!("{planes} of {frames}, {:.3} s, {}", summary.seconds(), bytes(summary.bytes as f64))
}

fn in_words(header: &Header, summary: &Summary, flicker: String, loads: Loads) -> String {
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
    if !header.leds.is_empty() {
        let ([red, green, blue], order) = (Led::counts(&header.leds), Led::initials(&header.leds));
        rows.push(("colour", format!("sequential, {red} red, {green} green and {blue} blue planes in turn: {order}")));
    }
    rows.extend(header.dim.as_ref().map(|dim| ("dimming", dim.dimming.to_string())));
    if header.brightness * header.white() < 1.0 {
        rows.push(("brightness", format!("{:.1}%", 100.0 * header.brightness * header.white())));
    }
    let mut load =
        format!("{:.1}% of the current of full white, and {:.1}% on average", 100.0 * loads.peak, 100.0 * loads.mean());
    if loads.planes < summary.count() - summary.repeated {
        load = if loads.planes == 0 {
            "not known".to_owned()
        } else {
            format!("{load}, in {}", counted(loads.planes, "plane"))
        };
        load += "; --all-planes reads every sound one";
    }
    rows.push(("peak load", load));
    rows.push(("flicker", flicker));
    rows.push(match &header.transfer {
        Transfer::Table(table) => ("transfer", format!("a table of {} entries", table.len())),
        transfer => ("transfer", transfer.to_string()),
    });
    let settings = header.settings.entries();
    rows.extend(settings.iter().map(|(key, value)| (key.as_str(), value.clone())));
    rows.push(("size", format!("{}, format version {}", bytes(summary.bytes as f64), header.version())));
    if header.compressed {
        let plain = (summary.count() - summary.repeated) as f64 * header.geometry.plane_bytes() as f64;
        let ratio = plain / summary.bytes as f64;
        rows.push(("compression", format!("zstd, {ratio:.1} to 1, from {}", bytes(plain))));
    }
    rows.push(("checksum", format!("{:08x}", summary.checksum)));
    table(&rows)
}
