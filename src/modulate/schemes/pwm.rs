//! `pwm`: each plane shows one bit of the level, for a time that follows the bit's weight.
//!
//! Without `bits` a frame is the eight bits, lowest first. With it the rate is free, and [`SplitBits`] fills the cycle.

use std::sync::Arc;

use fearless_simd::{Level, dispatch};

use super::properties::{Properties, Setup};
use crate::gpu::kernel;
use crate::modulate::dim::SplitBits;
use crate::modulate::rule::{Rule, Sample, Shader, Step, pair};
use crate::modulate::simd::band::{BLOCK, Band, Scratch, leftmost_on_top, pack};
use crate::modulate::simd::sink::Sink;
use crate::modulate::thresholds::Thresholds;

pub(super) const PROPERTIES: Properties = Properties {
    takes: &["bits", "dither"],
    mask_slides: false,
    periodic: true,
    weights: &[1, 2, 4, 8, 16, 32, 64, 128],
    sweep_place: None,
    prepare: None,
    accumulators: None,
    rule: |setup| Arc::new(Pwm::new(setup)),
};

/// With `bits`.
pub(super) const SPLIT: Properties = Properties { weights: &[], ..PROPERTIES };

/// With `bits` and `dither`.
pub(super) const DITHERED: Properties =
    Properties { takes: &["bits", "dither", "noise", "seed", "temporal_dither"], ..SPLIT };

struct Pwm {
    /// The level of white.
    white: u16,
    /// The bit of each plane of a cycle.
    order: Vec<u8>,
    /// Below 65,535. Without dither they are all a half.
    thresholds: Thresholds,
}

impl Pwm {
    fn new(setup: &Setup) -> Self {
        let settings = &setup.settings;
        let split = settings.bits.and_then(|bits| SplitBits::new(bits, setup.cycle).ok());
        let mask = setup.mask().map(|threshold| if settings.dither { threshold.min(65_534) } else { 32_767 });
        Self {
            white: u16::MAX >> (16 - settings.bits.unwrap_or(8)),
            order: split.map_or_else(|| (0..8).collect(), |split| split.order),
            thresholds: Thresholds::new(Arc::new(mask), settings.seed),
        }
    }

    fn bit(&self, step: &Step) -> u16 {
        1 << self.order[(step.tick % self.order.len() as u64) as usize]
    }
}

/// (light · white + threshold) / 65,535, rounded down. The sum is at least 65,537 short of overflowing.
#[inline(always)]
fn level_of(light: u16, white: u16, threshold: u16) -> u16 {
    let sum = u32::from(light) * u32::from(white) + u32::from(threshold);
    ((sum + 1 + (sum >> 16)) >> 16) as u16
}

impl Rule for Pwm {
    fn lit(&self, sample: Sample, step: &Step) -> bool {
        level_of(sample.light, self.white, self.thresholds.at(&sample, step)) & self.bit(step) != 0
    }

    fn shader(&self, channel: usize, steps: &[Step]) -> Shader<'_> {
        let constants = [self.white.into(), pair(self.thresholds.origin(channel, &steps[0])), 0, 0];
        let steps = steps.iter().map(|step| [self.bit(step).into(), 0, 0, 0]).collect();
        Shader { kernel: kernel!("pwm"), bend: None, mask: Some(&self.thresholds.mask), constants, steps }
    }

    fn band(&self, level: Level, band: &Band, steps: &[Step], scratch: &mut Scratch, sink: &mut Sink) {
        let (lit, plane) = (scratch.bytes.take(band.light.len()), scratch.plane.take(band.words()));
        let levels = scratch.shorts.take(band.light.len());
        dispatch!(level, simd => for run in steps.chunk_by(|a, b| a.shift == b.shift) {
            let rows = levels.chunks_exact_mut(band.stride).zip(band.rows()).zip(self.thresholds.rows(band, &run[0]));
            for ((levels, (_, light)), mut thresholds) in rows {
                for (levels, light) in levels.chunks_exact_mut(BLOCK).zip(light.chunks_exact(BLOCK)) {
                    for ((level, &light), &threshold) in levels.iter_mut().zip(light).zip(thresholds.take::<BLOCK>()) {
                        *level = level_of(light, self.white, threshold);
                    }
                }
            }
            for step in run {
                let bit = self.bit(step);
                lit.iter_mut().zip(&*levels).for_each(|(lit, level)| *lit = u8::from(level & bit != 0));
                pack(simd, lit, plane);
                leftmost_on_top(simd, plane);
                sink.put(step.plane, plane);
            }
        });
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_threshold_of_a_half_gives_the_nearest_level() {
        for white in [1, 255, 1023, u16::MAX] {
            for light in 0..=u16::MAX {
                let nearest = (f64::from(light) * f64::from(white) / 65_535.0).round();
                assert_eq!(f64::from(super::level_of(light, white, 32_767)), nearest);
            }
        }
    }
}
