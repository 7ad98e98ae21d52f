//! The keys of a profile's TOML, each read with its line.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use toml::{Spanned, Value};

use super::{Arrangement, Dims, MOST_BYTES, MOST_SLOTS, MemoryLayout, PAGE, Profile, faults, table};
use crate::color::Grid;
use crate::support::text;
use crate::types::PEAKS;
use crate::{About, Background, Color, Error, Geometry, Placing, Rate, Result, Settings, Size, Transfer, Viewing};

const VERSION: u32 = 1;
const NOT_UTF_8: &str = "this text is in a legacy code page; save the file as UTF-8";

#[rustfmt::skip]
const KEYS: &[&str] = &[
    "version", "name", "width", "height", "color", "channels", "pixel_pitch_mm", "pixel_aspect", "row_shift",
    "layout", "channel_order", "bit_order", "flip_x", "flip_y", "stride", "word_bytes", "burst_bytes", "ring_slots",
    "row_time_ns", "link_bandwidth", "dram_bandwidth", "transfer", "transfer_table", "rate_table",
    "dimming", "shortest_pulse_ns", "led_shares", "controller", "video_input",
    "fit", "scale", "rotate", "crop", "invert", "background", "primaries", "peak", "ppd",
    "gain_map", "gain_spread_percent", "channel_strengths", "turn_on_delay_ns", "sag", "load_limit",
];

/// Reads a profile. `path` is its file, beside which a measured table is looked for.
pub(super) fn parse(toml: &str, path: Option<&Path>) -> Result<Profile> {
    let keys = Keys::new(toml)?;
    keys.get("version", |value| match whole_number(value, 1, u32::MAX)? {
        VERSION => Ok(()),
        other => Err(Error::input(format_args!("this pulseframe reads version {VERSION}, not {other}"))),
    })?;
    let file_name = || path?.file_name().map(|name| printable(&name.to_string_lossy()));
    keys.exclusive("transfer", "transfer_table")?;
    let memory = memory(&keys)?;
    let peaks = f64::from(*PEAKS.start())..=f64::from(*PEAKS.end());
    let nanoseconds = |value: &Value| measure(value, "ns", 0.1..=1e9);
    let color = keys.get("color", parsed)?.unwrap_or(memory.geometry().color());
    let led_shares = keys.get("led_shares", led_shares)?.or((color == Color::Sequential).then_some([1; 3]));
    let picture = led_shares.map_or(memory.geometry(), |_| Geometry::new(memory.geometry().size(), Color::Rgb));
    Ok(Profile {
        name: keys.get("name", as_text)?.or_else(file_name).unwrap_or_else(|| "the panel".to_owned()),
        memory,
        color,
        pixel_pitch_mm: keys.get("pixel_pitch_mm", |value| measure(value, "mm", 1e-4..=1e3))?,
        ppd: keys.get("ppd", |value| Viewing::new(measure(value, "", 1.0..=10_000.0)?))?,
        pixel_aspect: keys.get("pixel_aspect", aspect)?.unwrap_or(1.0),
        row_shift: keys.get("row_shift", |value| measure(value, "", Grid::ROW_SHIFTS))?.unwrap_or(0.0),
        ring_slots: keys.get("ring_slots", |value| whole_number(value, 2, MOST_SLOTS))?,
        row_time_ns: keys.get("row_time_ns", nanoseconds)?,
        dimming: keys.get("dimming", dims)?.unwrap_or_default(),
        shortest_pulse_ns: keys.get("shortest_pulse_ns", nanoseconds)?,
        led_shares,
        faults: faults::read(&keys, picture, path)?,
        load_limit: keys.get("load_limit", |value| text::share(&as_text(value)?, Settings::LOAD_LIMITS))?,
        controller: keys.get("controller", parsed)?,
        video_input: keys.get("video_input", parsed)?.unwrap_or_default(),
        link_bandwidth: keys.get("link_bandwidth", parsed)?,
        dram_bandwidth: keys.get("dram_bandwidth", parsed)?,
        transfer: keys.get("transfer", curve)?.flatten().or(keys.get("transfer_table", |value| measured(value, path))?),
        placing: Placing {
            crop: keys.get("crop", listed)?,
            rotate: keys.get("rotate", parsed)?,
            fit: keys.get("fit", parsed)?,
            scale: keys.get("scale", parsed)?,
            invert: keys.get("invert", flag)?,
            background: keys.get("background", background)?,
        },
        primaries: keys.get("primaries", listed)?,
        peak: keys.get("peak", |value| measure(value, "cd/m²", peaks))?.map(|peak| peak.round() as u32),
        rate_table: keys.get("rate_table", rate_table)?.unwrap_or_default(),
    })
}

fn memory(keys: &Keys) -> Result<MemoryLayout> {
    let side = |value: &Value| whole_number(value, 1, Size::MAX_SIDE as u32).map(|side| side as usize);
    let missing = |key| Error::input(format_args!("the profile has no {key}; add a line such as `{key} = 1024`"));
    let width = keys.get("width", side)?.ok_or_else(|| missing("width"))?;
    let size = keys.get("height", |value| Size::new(width, side(value)?))?.ok_or_else(|| missing("height"))?;
    keys.exclusive("color", "channels")?;
    let channels = keys.get("channels", |value| Color::from_channels(whole_number(value, 1, 3)? as usize))?;
    let geometry = Geometry::new(size, keys.get("color", parsed)?.or(channels).unwrap_or(Color::Mono));

    let power = |least: u32, most: u32| {
        move |value: &Value| match whole_number(value, least, most)? {
            bytes if bytes.is_power_of_two() => Ok(bytes),
            bytes => Err(Error::input(format_args!("{bytes} is not a power of two"))),
        }
    };
    let word = keys.get("word_bytes", power(1, MemoryLayout::MOST_WORD))?.unwrap_or(1);
    let burst = keys.get("burst_bytes", power(word, PAGE as u32))?.unwrap_or(PAGE as u32);
    let arrangement = Arrangement {
        interleaved: keys.get("layout", parsed)? == Some(Channels::Interleaved),
        channel_order: keys.get("channel_order", parsed)?.unwrap_or_default(),
        bit_order: keys.get("bit_order", parsed)?.unwrap_or_default(),
        flip_x: keys.get("flip_x", flag)?.unwrap_or(false),
        flip_y: keys.get("flip_y", flag)?.unwrap_or(false),
    };
    let with_stride = |stride| MemoryLayout::new(geometry, arrangement, stride, word, burst);
    keys.get("stride", |value| with_stride(Some(whole_number(value, 1, u32::MAX)?)))?
        .map_or_else(|| with_stride(None), Ok)
}

#[derive(PartialEq)]
enum Channels {
    Planar,
    Interleaved,
}

crate::support::names::named!(Channels, "layout", { Planar => "planar", Interleaved => "interleaved" });

/// Each key that is set, with its line and its value.
pub(super) struct Keys(BTreeMap<&'static str, (usize, Value)>);

impl Keys {
    fn new(toml: &str) -> Result<Self> {
        let line_at = |offset| toml.bytes().take(offset).filter(|&byte| byte == b'\n').count() + 1;
        let table: BTreeMap<Spanned<String>, Value> = toml::from_str(toml).map_err(|error| {
            let line = line_at(error.span().map_or(0, |span| span.start));
            let problem = match toml.lines().nth(line - 1) {
                Some(text) if text.contains(char::REPLACEMENT_CHARACTER) => NOT_UTF_8.to_owned(),
                _ => format!("this is not TOML: {}", error.message().replace('\n', "; ")),
            };
            Error::input(format_args!("line {line}: {problem}")).caused_by(error)
        })?;
        let mut entries: Vec<_> = table.into_iter().collect();
        entries.sort_by_key(|(key, _)| key.span().start);
        let mut keys = BTreeMap::new();
        for (typed, value) in entries {
            let line = line_at(typed.span().start);
            let key = known_key(&printable(typed.get_ref())).about(format_args!("line {line}"))?;
            if let Some((first, _)) = keys.insert(key, (line, value)) {
                return Err(Error::input(format_args!("line {line}: {key} is set already, on line {first}")));
            }
        }
        Ok(Self(keys))
    }

    pub fn get<T>(&self, key: &str, read: impl FnOnce(&Value) -> Result<T>) -> Result<Option<T>> {
        let Some((line, value)) = self.0.get(key) else { return Ok(None) };
        read(value)
            .map(Some)
            .map_err(|error| Error::input(format_args!("line {line}: {key}: {error}")).caused_by(error))
    }

    pub fn exclusive(&self, one: &str, other: &str) -> Result<()> {
        match (self.0.get(one), self.0.get(other)) {
            (Some(_), Some((line, _))) => {
                Err(Error::input(format_args!("line {line}: set {one} or {other}, not both")))
            }
            _ => Ok(()),
        }
    }
}

/// The key that `typed` spells, in any letter case and with any separator between its words.
pub(crate) fn known_key(typed: &str) -> Result<&'static str> {
    let letters = |key: &str| key.to_lowercase().replace(['_', '-', ' '], "").replace("colour", "color");
    let spelt = letters(&format!("{typed:.40}"));
    let likeness = |key: &str| strsim::jaro_winkler(&letters(key), &spelt);
    match KEYS.iter().copied().max_by(|a, b| likeness(a).total_cmp(&likeness(b))) {
        Some(key) if letters(key) == spelt => Ok(key),
        Some(key) if likeness(key) > 0.8 => {
            Err(Error::input(format_args!("there is no key '{typed:.40}'; did you mean {key}?")))
        }
        _ => Err(Error::input(format_args!("there is no key '{typed:.40}'; the keys are {}", KEYS.join(", ")))),
    }
}

/// Messages and reports quote a profile's text, whose control characters could steer a terminal.
fn printable(text: &str) -> String {
    text.replace(char::is_control, " ").trim().to_owned()
}

/// A value as text, so that a number in quotes is as good as one without.
pub(super) fn as_text(value: &Value) -> Result<String> {
    match value {
        Value::String(text) if text.contains(char::REPLACEMENT_CHARACTER) => Err(Error::input(NOT_UTF_8)),
        Value::String(text) => Ok(printable(text)),
        Value::Integer(number) => Ok(number.to_string()),
        Value::Float(number) => Ok(number.to_string()),
        Value::Boolean(flag) => Ok(flag.to_string()),
        other => Err(Error::input(format_args!("this must be a number or a word, not a TOML {}", other.type_str()))),
    }
}

fn parsed<T: FromStr<Err = Error>>(value: &Value) -> Result<T> {
    as_text(value)?.parse()
}

/// The items of an array, or else the value alone.
fn items(value: &Value) -> &[Value] {
    value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice)
}

/// A value as on the command line, or its numbers as an array or an array of pairs.
fn listed<T: FromStr<Err = Error>>(value: &Value) -> Result<T> {
    items(value).iter().flat_map(items).map(as_text).collect::<Result<Vec<_>>>()?.join(",").parse()
}

/// As [`listed`], but a float keeps its point if all numbers lie from 0 to 1, so that 1.0 is white.
fn background(value: &Value) -> Result<Background> {
    let are_shares = items(value).iter().all(|item| item.as_float().is_none_or(|number| number <= 1.0))
        && items(value).iter().all(|item| item.as_integer().is_none_or(|number| number <= 1));
    let spelt =
        |item: &Value| item.as_float().filter(|_| are_shares).map_or(item.clone(), |it| format!("{it:.9}").into());
    listed(&Value::Array(items(value).iter().map(spelt).collect()))
}

fn whole_number(value: &Value, least: u32, most: u32) -> Result<u32> {
    let text = as_text(value)?;
    let number = text.parse().ok().filter(|number| (least..=most).contains(number));
    number.ok_or_else(|| Error::input(format_args!("'{text:.40}' is not a whole number from {least} to {most}")))
}

fn flag(value: &Value) -> Result<bool> {
    match as_text(value)?.to_lowercase().as_str() {
        "true" | "yes" | "on" | "1" => Ok(true),
        "false" | "no" | "off" | "0" => Ok(false),
        other => Err(Error::input(format_args!("'{other:.40}' is neither true nor false"))),
    }
}

/// A number, with or without its `unit`.
pub(super) fn measure(value: &Value, unit: &str, range: RangeInclusive<f64>) -> Result<f64> {
    let (text, least, most) = (as_text(value)?.to_lowercase(), range.start(), range.end());
    let number = text.trim_end_matches(unit).trim().parse().ok().filter(|number| range.contains(number));
    number.ok_or_else(|| Error::input(format!("'{text:.40}' is not a number from {least} to {most} {unit}").trim_end()))
}

/// A number, or a width and a height such as `"2:1"`.
fn aspect(value: &Value) -> Result<f64> {
    let text = as_text(value)?;
    let ratio = |(wide, tall): (&str, &str)| Some(wide.trim().parse::<f64>().ok()? / tall.trim().parse::<f64>().ok()?);
    measure(&text.split_once([':', '/']).and_then(ratio).map_or(text.as_str().into(), Value::from), "", Grid::ASPECTS)
}

fn dims(value: &Value) -> Result<Dims> {
    match as_text(value)?.to_lowercase().as_str() {
        "none" | "off" | "no" | "false" => Ok(Dims::Never),
        way => way.parse().map(Dims::By).map_err(|error| Error::input(format_args!("{error}, none"))),
    }
}

fn led_shares(value: &Value) -> Result<[u32; 3]> {
    let Some([red, green, blue]) = value.as_array().map(Vec::as_slice) else {
        return Err(Error::input("write the parts of red, green and blue, such as [40, 45, 15]"));
    };
    let share = |share| measure(share, "%", 0.001..=10_000.0);
    let shares = [share(red)?, share(green)?, share(blue)?];
    let scale = if shares.iter().all(|share| share.fract() == 0.0) { 1.0 } else { 1000.0 };
    Ok(shares.map(|share| (share * scale).round() as u32))
}

fn curve(value: &Value) -> Result<Option<Transfer>> {
    (!as_text(value)?.eq_ignore_ascii_case("auto")).then(|| parsed(value)).transpose()
}

/// The file that a value names, from the folder of the `profile`.
pub(super) fn beside(profile: Option<&Path>, value: &Value) -> Result<PathBuf> {
    let profile = profile.ok_or_else(|| Error::input("a profile in memory cannot name a file"))?;
    Ok(profile.with_file_name("").join(as_text(value)?))
}

/// A measured table: the name of its file, or its rows.
fn measured(value: &Value, profile: Option<&Path>) -> Result<Transfer> {
    if let Value::Array(rows) = value {
        let number = |cell: &Value| as_text(cell)?.parse().map_err(|_| Error::input("this is not a number"));
        let row = |(at, row): (usize, &Value)| {
            let numbers = items(row).iter().map(number).collect::<Result<_>>().about(format_args!("row {}", at + 1))?;
            Ok(table::Row { place: at + 1, numbers })
        };
        return table::from_rows(&rows.iter().enumerate().map(row).collect::<Result<Vec<_>>>()?, "row");
    }
    let path = beside(profile, value)?;
    table::from_text(&text::read(&path, MOST_BYTES)?).about(path.display())
}

fn rate_table(value: &Value) -> Result<Vec<(u32, Rate)>> {
    let shape = || Error::input("write rows of a percentage and a rate, such as [[15, 240], [100, 960]]");
    let row = |row: &Value| match row.as_array().map(Vec::as_slice) {
        Some([share, rate]) => {
            Ok((whole_number(&as_text(share)?.trim_end_matches('%').into(), 0, 100)?, parsed(rate)?))
        }
        _ => Err(shape()),
    };
    let rows: Vec<(u32, Rate)> = value.as_array().ok_or_else(shape)?.iter().map(row).collect::<Result<_>>()?;
    if !rows.is_sorted_by(|a, b| a.0 < b.0 && a.1.as_f64() <= b.1.as_f64()) {
        return Err(Error::input("the percentages must rise from row to row, and the rates must not fall"));
    }
    Ok(rows)
}
