//! What planes ask of the panel: flicker, the supply's peak load, and switching.

use std::f64::consts::TAU;

use fearless_simd::dispatch;
use rayon::prelude::*;

use crate::backend::simd_level;
use crate::eye::check;
use crate::stream::{Header, Pulse};
use crate::{Planes, Result};

/// Totals over consecutive planes. Give it whole cycles.
#[derive(Clone, Debug)]
pub struct Drive {
    header: Header,
    /// The last plane so far.
    last: Vec<u8>,
    /// The part of the samples that switched, summed over all changes of plane.
    switched: f64,
    /// The nominal time from the first plane to the last.
    switching_seconds: f64,
    seconds: f64,
    /// The lit part of the panel, integrated over time.
    light: f64,
    /// The same, weighted by the cosine and sine of the cycle.
    wave: [f64; 2],
    /// Cycles so far.
    phase: f64,
    peak: f64,
}

impl Drive {
    /// Totals for a stream, of no planes yet.
    pub fn new(header: &Header) -> Self {
        Self {
            header: header.clone(),
            last: Vec::new(),
            switched: 0.0,
            switching_seconds: 0.0,
            seconds: 0.0,
            light: 0.0,
            wave: [0.0; 2],
            phase: 0.0,
            peak: 0.0,
        }
    }

    /// Takes the next planes. Repeats must be expanded first.
    pub fn add(&mut self, planes: &Planes) -> Result<()> {
        check(&self.header, planes)?;
        let (level, geometry) = (simd_level()?, planes.geometry());
        let samples = (geometry.size().pixels() * geometry.channels()) as f64;
        let bytes: Vec<_> = std::iter::once(&self.last[..]).chain(planes.iter()).collect();
        let count = |pair: &[&[u8]]| dispatch!(level, _ => [ones(pair[1], pair[1], |a, _| a), ones(pair[0], pair[1], |a, b| a ^ b)]);
        let counts: Vec<_> = bytes.par_windows(2).map(count).collect();
        self.last = bytes[bytes.len() - 1].to_vec();

        for (index, [lit, switched]) in planes.range().zip(counts) {
            let (lit, period) = (lit as f64 / samples, 1.0 / planes.rate().as_f64());
            let Pulse { length, gate } = self.header.pulse(planes, index);
            if self.seconds > 0.0 {
                self.switched += switched as f64 / samples;
                self.switching_seconds += period;
            }
            // Equal planes count as pulses. A weighted one is long enough to need its true shape.
            let cycles = length / f64::from(planes.cycle());
            let half = TAU * cycles * gate / 2.0;
            let shape = if self.header.weights.is_empty() || half == 0.0 { 1.0 } else { libm::sin(half) / half };
            let (light, (sin, cos)) = (lit * length * gate * period, libm::sincos(TAU * self.phase + half));
            self.wave = [self.wave[0] + light * shape * cos, self.wave[1] + light * shape * sin];
            self.phase = (self.phase + cycles).fract();
            self.light += light;
            self.seconds += length * period;
            self.peak = self.peak.max(lit);
        }
        Ok(())
    }

    /// The lit part of the panel, as a mean over time.
    pub fn duty(&self) -> f64 {
        ratio(self.light, self.seconds)
    }

    /// The amplitude of the panel's total light at the frequency of its cycle, over the mean. That
    /// frequency is the nearest to 60 Hz that the rate allows, and the frame rate with `pwm`.
    pub fn modulation_60hz(&self) -> f64 {
        let steady = self.header.cycle == 1;
        if steady { 0.0 } else { ratio(2.0 * libm::hypot(self.wave[0], self.wave[1]), self.light) }
    }

    /// The light of the brightest plane over the mean: the headroom that the supply needs.
    pub fn peak_over_mean(&self) -> f64 {
        ratio(self.peak, self.duty())
    }

    /// How often a pixel of one channel turns on or off, as a mean. Drive power follows it.
    pub fn switchings_per_second(&self) -> f64 {
        ratio(self.switched, self.switching_seconds)
    }
}

/// 0 for a dark panel.
fn ratio(top: f64, bottom: f64) -> f64 {
    if bottom > 0.0 { top / bottom } else { 0.0 }
}

/// The set bits of two planes, joined word by word.
#[inline(always)]
fn ones(a: &[u8], b: &[u8], join: impl Fn(u64, u64) -> u64) -> u64 {
    let ((a_words, a_rest), (b_words, b_rest)) = (a.as_chunks(), b.as_chunks());
    let mut ones = 0;
    for (&a, &b) in a_words.iter().zip(b_words) {
        ones += u64::from(join(u64::from_ne_bytes(a), u64::from_ne_bytes(b)).count_ones());
    }
    for (&a, &b) in a_rest.iter().zip(b_rest) {
        ones += u64::from(join(a.into(), b.into()).count_ones());
    }
    ones
}
