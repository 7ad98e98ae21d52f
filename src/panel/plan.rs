//! Which rate to run a panel at, how wide its memory must be, and how many grey levels a rate gives.

use super::{Dims, Limit, MemoryLayout, PAGE, Profile};
use crate::{About, Color, Error, FrameRate, Rate, Result, Settings, flicker};

/// S in the estimate: what blue noise gains over white.
const BLUE_NOISE_GAIN: f64 = 2.0;
/// The planes in a unit, each with its T: what splitting the thresholds among them gains.
const SPLIT_GAINS: [(u32, f64); 4] = [(1, 1.0), (2, 2.0), (4, 2.5), (8, 4.0)];
/// The share of a DRAM's clocks that is counted on to move data. Refresh, opening pages and turning
/// from reads to writes take most of the rest.
const USABLE_CLOCKS: f64 = 0.75;

impl Profile {
    /// The highest rate that the panel allows at which 60 fps has whole cycles. If the profile states no
    /// limit on speed, it is no higher than the default rate. Under sequential colour it is the rate that suits the
    /// LEDs, and behind a DLP controller one that its video input carries. It is an error if no rate will do.
    pub(crate) fn recommended_rate(&self) -> Result<Rate> {
        let (highest, limit) = self.highest_rate();
        if highest == 0 {
            return Err(Error::input(format_args!("its {limit} allows not even one plane a second")).about(&self.name));
        }
        if self.controller.is_some() {
            let none = || Error::input("its video input carries no rate that it can show").about(&self.name);
            return self.video_rates().next().ok_or_else(none);
        }
        if let Some(led_shares) = self.led_shares.filter(|_| self.color == Color::Sequential) {
            let settings = Settings { color: Some(self.color), led_shares, ..Settings::default() };
            return flicker::rate::suited(&settings, FrameRate::hz(60)?, highest).about(&self.name);
        }
        // A segmented code needs pairs of planes.
        let step = if matches!(self.dimming, Dims::By(_)) && highest >= 240 { 120 } else { 60 };
        let rate = Rate::hz(if highest < step { highest } else { highest / step * step })?;
        let limits_speed = self.limits().iter().any(|&(limit, _)| !matches!(limit, Limit::Ring | Limit::Pulse));
        Ok(if limits_speed { rate } else { rate.min(Rate::default()) })
    }

    /// Whether a clip of any length can be played at `rate`.
    pub(crate) fn plays_at(&self, rate: Rate) -> bool {
        match self.controller {
            Some(_) => self.video_rates().any(|carried| carried == rate),
            None => rate.as_f64() <= self.highest_rate().0.into(),
        }
    }

    /// The rates at which its controller can take 24 planes in each refresh, the most usual first.
    fn video_rates(&self) -> impl Iterator<Item = Rate> {
        let most_pixels = self.controller.map_or(0.0, |controller| controller.pixels_per_second(self.video_input));
        let most_hz = most_pixels / self.geometry().size().pixels() as f64;
        let carried = [60, 30, 120].into_iter().filter(move |&hz| f64::from(hz) <= most_hz).map(|hz| 24 * hz);
        carried.filter(|&hz| hz <= self.highest_rate().0).filter_map(|hz| Rate::hz(hz).ok())
    }

    /// The bytes in a word of the narrowest memory that keeps up with `rate` at a clock of `clock_hz`, or
    /// `None` if even the widest does not. Every plane is written and read, with its rows in whole words,
    /// and three clocks in four move a word. The profile's own word and stride play no part.
    pub(crate) fn word_bytes_needed(&self, rate: Rate, clock_hz: f64) -> Option<usize> {
        let keeps_up = |layout: &MemoryLayout| {
            let words = layout.image_bytes() / layout.word_bytes();
            2.0 * words as f64 * rate.as_f64() <= USABLE_CLOCKS * clock_hz
        };
        let layout = |word| MemoryLayout::new(self.geometry(), self.memory.arrangement(), None, word, PAGE as u32).ok();
        let words = (0..=MemoryLayout::MOST_WORD.ilog2()).map(|power| 1 << power);
        words.filter_map(layout).find(keeps_up).map(|layout| layout.word_bytes())
    }
}

/// Estimates what the `split` scheme with blue noise gives for one size of unit: L grey levels need a
/// rate of 60·L / (S·T). `docs/panels.md` lists the gains S and T.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SplitEstimate {
    unit: u32,
    gain: f64,
}

impl SplitEstimate {
    /// One for each unit whose gain is known: 1, 2, 4 and 8 planes.
    pub fn all() -> impl Iterator<Item = Self> {
        SPLIT_GAINS.into_iter().map(|(unit, gain)| Self { unit, gain: BLUE_NOISE_GAIN * gain })
    }

    /// The planes in a unit.
    pub fn unit(self) -> u32 {
        self.unit
    }

    /// The highest frame rate at which each frame gets a whole unit.
    pub fn highest_fps(self, rate: Rate) -> f64 {
        rate.as_f64() / f64::from(self.unit)
    }

    pub fn levels_at(self, rate: Rate) -> f64 {
        rate.as_f64() * self.gain / 60.0
    }

    /// The planes per second that so many grey levels need.
    pub fn rate_for(self, levels: u32) -> f64 {
        60.0 * f64::from(levels) / self.gain
    }
}
