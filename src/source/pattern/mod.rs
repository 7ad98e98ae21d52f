//! Built-in test pictures, named `pattern:NAME[:WxH][:KEY=VALUE]…`.

mod card;
mod font;
mod planes;

use std::collections::BTreeMap;
use std::f64::consts::{PI, TAU};
use std::ops::RangeInclusive;

use rayon::prelude::*;

use self::font::{CELL, Line};
use super::{Source, SourceOptions, still};
use crate::support::buffer::Buffer;
use crate::{Error, Frame, Layout, PixelFormat, Result, Size, Transfer};

/// Gives the red, green and blue codes of a pixel, in 0..=1.
type Painter = Box<dyn Fn(usize, usize) -> [f64; 3] + Sync>;

#[derive(Clone, Copy, PartialEq)]
enum Pattern {
    Ramp,
    Flat,
    Greys,
    Edge,
    Bursts,
    ZonePlate,
    Text,
    Card,
    Planes,
}

crate::support::names::named!(Pattern, "pattern", {
    Ramp => "ramp",
    Flat => "flat" | "grey" | "gray",
    Greys => "greys" | "grays",
    Edge => "edge",
    Bursts => "bursts" | "burst",
    ZonePlate => "zone-plate" | "zoneplate" | "zone",
    Text => "text",
    Card => "card",
    Planes => "planes",
});

pub(super) fn open(description: &str, options: &SourceOptions) -> Result<Source> {
    let mut parts = description.split([':', ',']);
    let pattern: Pattern = parts.next().unwrap_or_default().parse()?;
    let (mut size, mut parameters) =
        (options.pattern_size.map_or_else(|| Size::new(1920, 1080), Ok)?, Parameters::default());
    for part in parts {
        match part.split_once('=') {
            Some((key, value)) => drop(parameters.given.insert(key.trim().to_lowercase(), value)),
            None => size = part.parse()?,
        }
    }
    let painter = painter(pattern, size, &mut parameters)?;
    parameters.check_all_used(pattern)?;
    let Some(painter) = painter else { return planes::open(size, options) };
    let layout = if pattern == Pattern::Card { Layout::Rgb } else { Layout::Mono };
    still::open(draw(&painter, size, layout)?, Transfer::Srgb, options)
}

/// Draws a picture in 16 bits.
fn draw(painter: &Painter, size: Size, layout: Layout) -> Result<Frame> {
    let format = PixelFormat { depth: 16, ..PixelFormat::new(size, layout) };
    let mut data = Buffer::zeroed(format.frame_bytes())?;
    let mut rows: Vec<Vec<&mut [[u8; 2]]>> = (0..size.height()).map(|_| Vec::new()).collect();
    for (at, row) in data.as_chunks_mut().0.chunks_mut(size.width()).enumerate() {
        rows[at % size.height()].push(row);
    }
    rows.into_par_iter().enumerate().for_each(|(y, mut channels)| {
        for x in 0..size.width() {
            for (row, code) in channels.iter_mut().zip(painter(x, y)) {
                row[x] = ((code * 65535.0 + 0.5) as u16).to_le_bytes();
            }
        }
    });
    Frame::from_buffer(format, data)
}

/// `None` for a pattern that is not a lone picture.
fn painter(pattern: Pattern, size: Size, parameters: &mut Parameters) -> Result<Option<Painter>> {
    let (width, height) = (size.width(), size.height());
    Ok(Some(match pattern {
        Pattern::Ramp => {
            let (from, to) = (parameters.level("from", 0.0)?, parameters.level("to", 255.0)?);
            grey(move |x, _| from + (to - from) * x as f64 / (width - 1).max(1) as f64)
        }
        Pattern::Flat => {
            let level = parameters.level("level", 128.0)?;
            grey(move |_, _| level)
        }
        Pattern::Greys => {
            let (from, to) = (parameters.level("from", 0.0)?, parameters.level("to", 255.0)?);
            let steps = parameters.number("steps", 16.0, 2.0..=65536.0)? as usize;
            grey(move |x, _| from + (to - from) * (x * steps / width) as f64 / (steps - 1) as f64)
        }
        Pattern::Edge => {
            let (left, right) = (parameters.level("left", 127.0)?, parameters.level("right", 128.0)?);
            grey(move |x, _| if x < width / 2 { left } else { right })
        }
        Pattern::Bursts => bursts(size, parameters)?,
        Pattern::ZonePlate => {
            // The rings reach half a cycle per pixel at the ends of the longer side.
            let scale = PI / width.max(height) as f64;
            let square = |at: usize, side: usize| at.abs_diff(side / 2).pow(2) as f64;
            grey(move |x, y| 0.5 + 0.5 * libm::cos(scale * (square(x, width) + square(y, height))))
        }
        Pattern::Text => text(size, parameters)?,
        Pattern::Card => Box::new(card::painter(size)),
        Pattern::Planes => return Ok(None),
    }))
}

fn grey(level: impl Fn(usize, usize) -> f64 + Sync + 'static) -> Painter {
    Box::new(move |x, y| [level(x, y); 3])
}

/// Bursts of a sine on mid-grey, each in the middle of an equal share of the width.
fn bursts(size: Size, parameters: &mut Parameters) -> Result<Painter> {
    let periods =
        if parameters.given.contains_key("period") { vec![0.0] } else { vec![32.0, 16.0, 12.0, 8.0, 6.0, 4.0] };
    let period = parameters.number("period", 2.0, 2.0..=Size::MAX_SIDE as f64)?;
    let cycles = parameters.number("cycles", 4.0, 0.5..=Size::MAX_SIDE as f64)?;
    let contrast = parameters.number("contrast", 0.5, 0.0..=1.0)?;
    let share = size.width().div_ceil(periods.len());
    Ok(grey(move |x, _| {
        let period = period.max(periods[x / share]);
        let phase = ((x % share) as f64 - (share / 2) as f64) / period + cycles / 2.0;
        let wave = if (0.0..cycles).contains(&phase) { libm::sin(TAU * phase) } else { 0.0 };
        (128.0 + 127.0 * contrast * wave) / 255.0
    }))
}

/// Lines of text that grow down the picture, unless `scale` fixes the size of a dot.
fn text(size: Size, parameters: &mut Parameters) -> Result<Painter> {
    let words = parameters.take("text").unwrap_or("Pack my box with five dozen liquor jugs 0123456789");
    let line = Line::new(&format!("{words} ")).map_err(|letter| {
        Error::settings(format_args!("the text pattern has no '{letter}'; it has A to Z, 0 to 9 and . - + / ! ?"))
    })?;
    let fixed = parameters.number("scale", 0.0, 1.0..=1024.0)? as usize;
    let (ink, paper) = (parameters.level("ink", 255.0)?, parameters.level("paper", 0.0)?);
    // For each row of pixels: the size of a dot, and the row of dots.
    let dots = (1..).map(|number| if fixed > 0 { fixed } else { number });
    let rows = dots.flat_map(|dot| (0..CELL.1 * dot).map(move |y| (dot, (y / dot).wrapping_sub(1))));
    let rows: Vec<_> = rows.take(size.height()).collect();
    Ok(grey(move |x, y| {
        let (dot, row) = rows[y];
        if line.has_dot((x / dot + line.width() - 1) % line.width(), row) { ink } else { paper }
    }))
}

#[derive(Default)]
struct Parameters<'a> {
    given: BTreeMap<String, &'a str>,
    /// The keys that the pattern has asked for.
    known: Vec<&'static str>,
}

impl<'a> Parameters<'a> {
    fn take(&mut self, key: &'static str) -> Option<&'a str> {
        self.known.push(key);
        self.given.remove(key)
    }

    fn number(&mut self, key: &'static str, usual: f64, range: RangeInclusive<f64>) -> Result<f64> {
        let Some(text) = self.take(key) else { return Ok(usual) };
        let (least, most) = (range.start(), range.end());
        let number = text.trim().parse().ok().filter(|number| range.contains(number));
        number
            .ok_or_else(|| Error::settings(format_args!("{key} must be a number from {least} to {most}, not '{text}'")))
    }

    /// A code that is written from 0 to 255, in 0..=1.
    fn level(&mut self, key: &'static str, usual: f64) -> Result<f64> {
        Ok(self.number(key, usual, 0.0..=255.0)? / 255.0)
    }

    fn check_all_used(&self, pattern: Pattern) -> Result<()> {
        let Some(key) = self.given.keys().next() else { return Ok(()) };
        let known = if self.known.is_empty() { "only a size".to_owned() } else { self.known.join(", ") };
        Err(Error::settings(format_args!("{pattern} has no parameter '{key}'; it takes {known}")))
    }
}
