//! How uneven a panel is when its drive transistors vary, under analog and under digital drive (the thesis's 4.2).
//!
//! A pixel is one transistor in series with its OLED. The transistor follows the square law of Shichman and Hodges, and the
//! OLED's current grows as the square of its voltage above turn-on. Analog drive sets the current by the gate voltage,
//! in saturation. Digital drive opens the transistor wide, so that the OLED and the supply set the current.

use std::f64::consts::TAU;
use std::fmt::Write;

use ndarray::Array3;
use serde_json::{Value, json};

use crate::eye::{Codes, Eye};
use crate::job::output::{Folder, Pictures};
use crate::plot::Plot;
use crate::support::random;
use crate::{Clip, Color, Encoder, Frame, FrameRate, Geometry, Layout, PixelFormat, Result, Settings, Size, Transfer};

/// The sRGB codes of the patches, and the pixels along a side of one.
const GREYS: [u8; 8] = [24, 48, 72, 96, 128, 160, 200, 255];
const SIDE: usize = 96;
/// In volts: the gate above the threshold for analog white, and for a digital pulse, and the OLED above turn-on at white.
const ANALOG_GATE: f64 = 2.0;
const DIGITAL_GATE: f64 = 10.0;
const OLED: f64 = 2.0;

/// The standard deviations of the transistors.
#[derive(Clone, Copy)]
pub struct Transistors {
    /// Of the threshold, in volts.
    pub threshold: f64,
    /// Of the mobility, as a share.
    pub mobility: f64,
}

/// One of them: how far its threshold is above the nominal one, and its mobility over that.
struct Transistor {
    shift: f64,
    mobility: f64,
}

impl Transistor {
    /// The current against white's, with the `gate` so many volts above the nominal threshold.
    fn current(&self, gate: f64, drain: f64) -> f64 {
        let over = (gate - self.shift).max(0.0);
        let drain = drain.min(over);
        self.mobility * (2.0 * over - drain) * drain / ANALOG_GATE.powi(2)
    }

    fn analog(&self, light: f64) -> f64 {
        self.current(ANALOG_GATE * light.sqrt(), f64::INFINITY)
    }

    /// The current of a pulse, from the supply at which a nominal pixel has white's.
    fn digital(&self) -> f64 {
        let supply = OLED + DIGITAL_GATE - (DIGITAL_GATE.powi(2) - ANALOG_GATE.powi(2)).sqrt();
        let oled = |drain: f64| ((supply - drain) / OLED).powi(2);
        let halve = |[low, high]: [f64; 2], _| {
            let drain = (low + high) / 2.0;
            if self.current(DIGITAL_GATE, drain) < oled(drain) { [drain, high] } else { [low, drain] }
        };
        oled((0..40).fold([0.0, supply], halve)[0])
    }
}

/// Gives the results, and a table of them.
pub fn run(spread: Transistors, settings: &Settings, folder: &Folder) -> Result<(Vec<Value>, String)> {
    let transistor = |at: usize| {
        let [radius, angle] = [0, 1].map(|draw| (f64::from(random::key(&[at as u64, draw])) + 0.5) / 2_f64.powi(32));
        let (radius, (sine, cosine)) = ((-2.0 * libm::log(radius)).sqrt(), libm::sincos(TAU * angle));
        Transistor {
            shift: spread.threshold * radius * cosine,
            mobility: (1.0 + spread.mobility * radius * sine).max(0.0),
        }
    };
    let size = Size::new(SIDE * GREYS.len(), SIDE)?;
    let transistors: Vec<_> = (0..size.pixels()).map(transistor).collect();
    let patch = |at: usize| at % size.width() / SIDE;
    let light = |at: usize| Transfer::Srgb.to_light(f64::from(GREYS[patch(at)]) / 255.0);
    let pulses: Vec<_> = transistors.iter().map(Transistor::digital).collect();
    let dithered = dithered(size, &(0..size.pixels()).map(|at| GREYS[patch(at)]).collect::<Vec<_>>(), settings)?;
    let drives: [(&str, Vec<f64>); 3] = [
        ("analog", transistors.iter().enumerate().map(|(at, own)| own.analog(light(at))).collect()),
        ("digital", pulses.iter().enumerate().map(|(at, pulse)| pulse * light(at)).collect()),
        ("digital_with_dither", pulses.iter().zip(&dithered).map(|(pulse, &seen)| pulse * f64::from(seen)).collect()),
    ];

    let unevenness = |lights: &[f64], grey: usize| {
        let own = || lights.iter().enumerate().filter(|(at, _)| patch(*at) == grey).map(|(_, light)| light);
        let mean = own().sum::<f64>() / SIDE.pow(2) as f64;
        (own().map(|light| (light / mean - 1.0).powi(2)).sum::<f64>() / SIDE.pow(2) as f64).sqrt()
    };
    let figures = drives
        .each_ref()
        .map(|(_, lights)| std::array::from_fn::<_, { GREYS.len() }, _>(|grey| unevenness(lights, grey)));
    let conditions = format!(
        "thresholds that vary by {} V and mobilities by {}%",
        spread.threshold,
        (1e4 * spread.mobility).round() / 100.0
    );
    let mut table = format!("Unevenness in %, for {conditions}\n{:22}", "sRGB code");
    GREYS.iter().for_each(|grey| _ = write!(table, "{grey:>7}"));
    let mut plot =
        Plot::new(format!("Unevenness for {conditions}"), "sRGB code", "standard deviation over the mean, in %");
    for ((drive, _), figures) in drives.iter().zip(figures) {
        let (name, percents) = (drive.replace('_', " "), figures.map(|figure| 100.0 * figure));
        let _ = write!(table, "\n{name:22}{}", percents.map(|percent| format!("{percent:7.2}")).concat());
        plot = plot.line(name, GREYS.map(f64::from).into_iter().zip(percents));
    }
    folder.save("unevenness.svg", plot.svg()?)?;

    let samples: Vec<_> = drives.iter().flat_map(|(_, lights)| lights).map(|&light| light as f32).collect();
    let sheet = Array3::from_shape_vec((1, drives.len() * SIDE, size.width()), samples).expect("each drive has a row");
    let geometry = Geometry::new(Size::new(size.width(), drives.len() * SIDE)?, Color::Mono);
    Pictures::save(&folder.path().join("unevenness.png"), true, geometry, &Codes::new(&Transfer::Srgb).of(&sheet))?;

    let row = |(at, code): (usize, u8)| {
        let mut row = json!({
            "threshold_spread": spread.threshold,
            "mobility_spread": spread.mobility,
            "code": code,
            "light": light(at * SIDE),
        });
        drives.iter().zip(figures).for_each(|((drive, _), figures)| row[drive] = figures[at].into());
        row
    };
    Ok((GREYS.into_iter().enumerate().map(row).collect(), table + "\n"))
}

/// What a resting eye sees of these sRGB codes on a perfect panel, by the scheme for one that can dim.
fn dithered(size: Size, codes: &[u8], settings: &Settings) -> Result<Vec<f32>> {
    let format = PixelFormat::new(size, Layout::Mono);
    let settings = Settings { backend: settings.backend, panel_dims: true, ..Settings::default() };
    let mut encoder = Encoder::new(&Clip::new(format, FrameRate::hz(60)?), &settings)?;
    let mut eye = Eye::resting(encoder.header())?;
    encoder.encode([Frame::new(format, codes)]).try_for_each(|planes| eye.watch(&planes?))?;
    Ok(eye.into_seen().into_iter().collect())
}
