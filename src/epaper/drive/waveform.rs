//! The pulses that take a pixel from one grey to another.

use std::fmt;
use std::ops::Range;
use std::str::FromStr;

use crate::epaper::Greys;
use crate::epaper::picture::WHITE;
use crate::{Error, Result};

pub(super) const REST: u8 = 0;
pub(super) const DARKEN: u8 = 1;
pub(super) const LIGHTEN: u8 = 2;
/// The most phases in an update: twelve seconds at 85 Hz.
pub(super) const MAX_PHASES: usize = 1024;

/// One code for each [`pair`] of greys.
pub(super) type Phase = [u8; 256];

pub(super) fn pair(to: u8, from: u8) -> u8 {
    to << 4 | from
}

/// The number of a mode in a waveform file. The names stand for epdiy's numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WaveformMode(pub u8);

impl WaveformMode {
    /// Direct update: fast, to black or white only.
    pub const DU: Self = Self(1);
    /// All greys, with a flash that clears ghosts.
    pub const GC16: Self = Self(2);
    /// Animation: fastest, between black and white only.
    pub(crate) const A2: Self = Self(4);
    /// All greys, with little or no flash.
    pub(crate) const GL16: Self = Self(5);

    const NAMES: [(Self, &str); 5] =
        [(Self(0), "init"), (Self::DU, "du"), (Self::GC16, "gc16"), (Self::A2, "a2"), (Self::GL16, "gl16")];

    /// Its name, or its number if that is all that is meant and the name depends on the file.
    pub(crate) fn label(self, is_number: bool) -> String {
        if is_number && self.0 > Self::GC16.0 { self.0.to_string() } else { self.to_string() }
    }

    /// The most greys that a mode of this name can show.
    pub(crate) fn greys(self) -> Greys {
        if self == Self::DU || self == Self::A2 { Greys::Two } else { Greys::Sixteen }
    }
}

impl fmt::Display for WaveformMode {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match Self::NAMES.iter().find(|(mode, _)| mode == self) {
            Some((_, name)) => f.pad(name),
            None => self.0.fmt(f),
        }
    }
}

impl FromStr for WaveformMode {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let named = Self::NAMES.iter().find(|(_, name)| name.eq_ignore_ascii_case(text.trim()));
        named.map(|&(mode, _)| mode).or_else(|| text.trim().parse().ok().map(Self)).ok_or_else(|| {
            Error::settings(format_args!("there is no mode '{text}'; choose from gc16, gl16, du, a2, or a number"))
        })
    }
}

/// The phases of one mode in one range of temperatures.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Wave {
    pub mode: WaveformMode,
    /// Degrees Celsius.
    pub temperatures: Range<f64>,
    /// 1 to [`MAX_PHASES`].
    pub phases: Vec<Phase>,
    /// For how many nanoseconds each phase drives a row. Empty if that is left to the board.
    pub row_times: Vec<u32>,
}

/// A panel's look-up tables, for each mode and temperature.
#[derive(Clone, Debug, PartialEq)]
pub struct Waveform(pub(super) Vec<Wave>);

impl Waveform {
    /// A made-up waveform for the simulated panel, with the modes DU, GC16 and GL16.
    ///
    /// **It is not for real panels**, which a wrong waveform can damage. It takes one pulse to move
    /// a pixel by one grey, two below 20 °C and three below 10 °C.
    pub fn demonstration() -> Self {
        let mut waves = Vec::new();
        for (mode, phases) in [(WaveformMode::DU, WHITE), (WaveformMode::GC16, 3 * WHITE), (WaveformMode::GL16, WHITE)]
        {
            for (temperatures, repeats) in [(0.0..10.0, 3), (10.0..20.0, 2), (20.0..50.0, 1)] {
                let table =
                    |phase| std::array::from_fn(|at| demonstration_code(mode, phase, at as u8 >> 4, at as u8 & 15));
                let phases = (0..phases).flat_map(|phase| std::iter::repeat_n(table(phase), repeats)).collect();
                waves.push(Wave { mode, temperatures, phases, row_times: Vec::new() });
            }
        }
        Self(waves)
    }

    /// The wave whose range holds `celsius`, or else ends at it. Pulses for another temperature can damage a panel.
    pub(super) fn wave(&self, mode: WaveformMode, celsius: f64) -> Result<&Wave> {
        let of_mode = || self.0.iter().filter(|wave| wave.mode == mode);
        of_mode().next().ok_or_else(|| self.lacks(mode.label(true)))?;
        let holding = of_mode().find(|wave| wave.temperatures.contains(&celsius));
        holding.or_else(|| of_mode().find(|wave| wave.temperatures.end == celsius)).ok_or_else(|| {
            let ranges = of_mode().map(|wave| format!("{} to {}", wave.temperatures.start, wave.temperatures.end));
            Error::settings(format_args!(
                "the mode {} has no pulses for {celsius} °C, only for {}; check `temperature`, or give another `waveform`",
                mode.label(true),
                Vec::from_iter(ranges).join(", ")
            ))
        })
    }
}

fn demonstration_code(mode: WaveformMode, phase: u8, to: u8, from: u8) -> u8 {
    let straight = |from: u8, to: u8| match phase % WHITE {
        step if step >= from.abs_diff(to) => REST,
        _ if to < from => DARKEN,
        _ => LIGHTEN,
    };
    match mode {
        // To black, to white, and down to the new grey.
        WaveformMode::GC16 => [straight(from, 0), LIGHTEN, straight(WHITE, to)][usize::from(phase / WHITE)],
        WaveformMode::DU if to != 0 && to != WHITE => REST,
        _ => straight(from, to),
    }
}
