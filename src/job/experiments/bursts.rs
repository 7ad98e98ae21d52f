//! Four-cycle sine bursts under twe, at high and low contrast, with and without clipping.

use std::f64::consts::TAU;
use std::fmt::Write;

use serde_json::{Value, json};

use super::filters::{FILTERS, moving};
use crate::compensate::Taps;
use crate::job::input::light_of;
use crate::job::output::{Folder, Pictures};
use crate::plot::Plot;
use crate::{
    Clip, Color, Compensation, Emission, Frame, FrameRate, Geometry, Layout, PixelFormat, Result, Settings, Size,
    Transfer, Velocity,
};

const SPEED: u32 = 4;
/// In cycles per pixel.
const FREQUENCIES: [f64; 4] = [0.35, 0.4, 0.45, 0.5];
const CYCLES: f64 = 4.0;
/// Each burst has this many pixels to itself, and starts after `LEAD` of them.
const SLOT: usize = 26;
const LEAD: usize = 10;
/// In the plot, lines lie this many swings apart.
const SPACING: f64 = 2.0;
/// In the picture, a sample is this wide and this high.
const STRIPE: [usize; 2] = [6, 40];

/// Gives the results, and a table of them.
pub fn run(settings: &Settings, folder: &Folder) -> Result<(Value, String)> {
    let (blur, mut results) = (Taps::blur(Emission::Twe, SPEED)?, Vec::new());
    let mut table = format!("Sine bursts under twe at {SPEED} px per frame: RMS error over the swing\n{:22}", "");
    FILTERS.iter().for_each(|filter| _ = write!(table, "{filter:>9}"));
    for (contrast, low, high) in [("high", 0.0, 1.0), ("low", 0.55, 0.75)] {
        for (clipping, clipped) in [("unclipped", false), ("clipped", true)] {
            let (name, source) = (format!("bursts-{contrast}-{clipping}"), bursts(low, high));
            let title = format!("Bursts of 0.35, 0.4, 0.45 and 0.5 cycles per pixel from {low} to {high}, {clipping}");
            // Each line is drawn below the one before.
            let points = |signal: &[f64], row: usize| {
                let height = |light: &f64| (light - (high + low) / 2.0) / (high - low) - SPACING * row as f64;
                (0..).map(f64::from).zip(signal.iter().map(height)).collect::<Vec<_>>()
            };
            let mut plot =
                Plot::new(title, "pixel", "light seen over the swing, stacked").line("source", points(&source, 0));
            let mut rows = vec![source.clone()];
            let _ = write!(table, "\n{:22}", format!("{low} to {high}, {clipping}"));
            // `bounded` solves within black and white, so it has no unclipped form.
            for filter in FILTERS.into_iter().filter(|&filter| clipped || filter != Compensation::Bounded) {
                let shown = match clipped {
                    true => within_range(&source, filter, settings)?,
                    false => convolve(&Taps::filter(filter, Emission::Twe, SPEED)?, &source),
                };
                let seen = convolve(&blur, &shown);
                let squares: f64 = seen.iter().zip(&source).map(|(seen, source)| (seen - source).powi(2)).sum();
                let error = (squares / source.len() as f64).sqrt() / (high - low);
                let _ = write!(table, "{error:9.3}");
                results.push(json!({ "contrast": contrast, "clipped": clipped, "compensate": filter.to_string(), "error": error }));
                plot = plot.line(filter.to_string(), points(&seen, rows.len()));
                rows.push(seen);
            }
            folder.save(&format!("{name}.svg"), plot.svg()?)?;
            save_stripes(folder, &format!("{name}.png"), &rows)?;
        }
    }
    Ok((results.into(), table + "\n"))
}

/// A burst of each frequency on the mean level.
fn bursts(low: f64, high: f64) -> Vec<f64> {
    let wave = |frequency: f64, at: usize| {
        let cycles = frequency * (at as f64 - LEAD as f64);
        if (0.0..CYCLES).contains(&cycles) { (TAU * cycles).cos() } else { 0.0 }
    };
    let waves = FREQUENCIES.into_iter().flat_map(|frequency| (0..SLOT).map(move |at| wave(frequency, at)));
    waves.map(|wave| (high + low + (high - low) * wave) / 2.0).collect()
}

fn convolve(taps: &Taps, signal: &[f64]) -> Vec<f64> {
    let sample = |at: usize, offset: i32| signal[at.saturating_add_signed(offset as isize).min(signal.len() - 1)];
    (0..signal.len()).map(|at| taps.offsets().map(|(offset, weight)| weight * sample(at, offset)).sum()).collect()
}

/// What `compensate` makes of the signal as a picture of one row.
fn within_range(signal: &[f64], filter: Compensation, settings: &Settings) -> Result<Vec<f64>> {
    let mut format = PixelFormat::new(Size::new(signal.len(), 1)?, Layout::Mono);
    format.depth = 16;
    let bytes: Vec<_> = signal.iter().flat_map(|&light| code(light).to_le_bytes()).collect();
    let mut settings = moving(settings, Emission::Twe, filter, Velocity::new(SPEED.into(), 0.0)?);
    settings.transfer = Some(Transfer::None);
    let shown = light_of(&Clip::new(format, FrameRate::hz(60)?), &Frame::new(format, &bytes)?, &settings)?;
    Ok(shown.samples().iter().map(|&light| f64::from(light) / 65535.0).collect())
}

fn save_stripes(folder: &Folder, name: &str, rows: &[Vec<f64>]) -> Result<()> {
    let size = Size::new(rows[0].len() * STRIPE[0], rows.len() * STRIPE[1])?;
    let pixel = |at: usize| code(rows[at / size.width() / STRIPE[1]][at % size.width() / STRIPE[0]]);
    let codes: Vec<_> = (0..size.pixels()).map(pixel).collect();
    Pictures::save(&folder.path().join(name), true, Geometry::new(size, Color::Mono), &codes)
}

fn code(light: f64) -> u16 {
    (light * 65535.0).round() as u16
}
