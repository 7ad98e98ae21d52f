//! `balanced`: thresholds split over the whole cycle.
//!
//! The planes of a cycle are divided into a few groups, the [`Strata`]. As a pixel gets brighter it
//! fills one stratum after another, so at any grey the lower strata are fully lit, the higher ones
//! are dark, and only one is dithered. Within that one the pixel is a delta-sigma modulator that
//! starts from its mask value.
//!
//! So a cycle of N planes gives a pixel floor(light · N + mask) pulses. The only error is that one
//! blue-noise rounding, and all planes of a stratum have the same mean light, whatever the mask.

mod simd;

use std::sync::Arc;

use fearless_simd::{Level, dispatch};

use super::properties::Properties;
use crate::gpu::kernel;
use crate::mask::Mask;
use crate::modulate::dim::Bend;
use crate::modulate::rule::{Rule, Sample, Shader, Step, pair};
use crate::modulate::simd::band::{Band, Scratch};
use crate::modulate::simd::sink::Sink;
use crate::modulate::strata::{Slot, Strata};
use crate::modulate::thresholds::Thresholds;
use crate::support::lanes::scale;

pub(super) const PROPERTIES: Properties = Properties {
    takes: &["noise", "seed", "dim", "temporal_dither"],
    mask_slides: true,
    periodic: true,
    weights: &[],
    sweep_place: Some(2),
    prepare: None,
    accumulators: None,
    rule: |setup| Arc::new(Balanced::new(setup.strata(), setup.bend(), setup.mask().clone(), setup.settings.seed)),
};

pub(super) struct Balanced {
    strata: Strata,
    /// With dim planes, the curve from light to the part of the planes that is lit.
    bend: Option<Bend>,
    /// Where strata differ in size, the two slopes that take light to a place among equal strata,
    /// in 1/65,536: the first as it is, the second less 1.
    slopes: Option<[u16; 2]>,
    thresholds: Thresholds,
}

impl Balanced {
    pub fn new(strata: Strata, bend: Option<Bend>, mask: Arc<Mask>, seed: u64) -> Self {
        let cycle = strata.slots.len();
        let size = cycle / strata.count;
        let slope = |size: usize| ((cycle << 16) + strata.count * size / 2) / (strata.count * size);
        let slopes =
            (!cycle.is_multiple_of(strata.count)).then(|| [slope(size + 1) as u16, (slope(size) - 65_536) as u16]);
        Self { strata, bend, slopes, thresholds: Thresholds::new(mask, seed) }
    }

    /// As [`Balanced::new`], but the light of [`Balanced::light_of`] gives exactly its count. The
    /// mask is kept away from 0 and 1, where the rounding of that light would tip the count.
    pub fn exact(strata: Strata, mask: &Mask, seed: u64) -> Self {
        let margin = (4 * strata.slots.len()) as u16;
        Self::new(strata, None, Arc::new(mask.map(|threshold| threshold.clamp(margin, u16::MAX - margin))), seed)
    }

    /// The light that stands for `count` pulses in a cycle.
    pub fn light_of(count: u32, cycle: u32) -> u16 {
        ((count * 65_535 + cycle / 2) / cycle) as u16
    }
}

impl Rule for Balanced {
    fn unit(&self) -> u32 {
        self.strata.count as u32
    }

    fn lit(&self, sample: Sample, step: &Step) -> bool {
        let light = self.bend.as_ref().map_or(sample.light, |bend| bend.at(sample.light));
        let light = self.slopes.map_or(light, |slopes| equalise(light, slopes));
        let (stratum, fill) = place(light, self.strata.count as u16);
        let slot = self.strata.slot(step.tick);
        let carries = self.thresholds.at(&sample, step).wrapping_add(fill.wrapping_mul(slot.turn + 1)) < fill;
        stratum > slot.stratum || (stratum == slot.stratum && carries)
    }

    fn shader(&self, channel: usize, steps: &[Step]) -> Shader<'_> {
        let origin = pair(self.thresholds.origin(channel, &steps[0]));
        let constants = [self.strata.count as u32, self.slopes.map_or(0, pair), origin, 0];
        let slots = steps.iter().map(|step| self.strata.slot(step.tick));
        let steps = slots.map(|Slot { stratum, turn }| [stratum.into(), turn.into(), 0, 0]).collect();
        Shader {
            kernel: kernel!("balanced"),
            bend: self.bend.as_ref(),
            mask: Some(&self.thresholds.mask),
            constants,
            steps,
        }
    }

    fn band(&self, level: Level, band: &Band, steps: &[Step], scratch: &mut Scratch, sink: &mut Sink) {
        dispatch!(level, simd => self.band_with(simd, band, steps, scratch, sink));
    }
}

/// The stratum that `light` reaches among `count` equal ones, and how full that is in 1/65,536.
/// White is past the last.
#[inline(always)]
fn place(light: u16, count: u16) -> (u8, u16) {
    ((scale(light, count) + u16::from(light == u16::MAX)) as u8, light.wrapping_mul(count))
}

/// Bends the light so that a larger stratum takes more of it to fill.
#[inline(always)]
fn equalise(light: u16, [shallow, steep]: [u16; 2]) -> u16 {
    scale(light, shallow).max(!(!light).saturating_add(scale(!light, steep)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Size;

    #[test]
    fn the_light_of_a_count_gives_exactly_that_count() {
        let mask = Mask::ranked(Size::new(256, 256).unwrap(), &(0..=u16::MAX).collect::<Vec<_>>());
        for cycle in [1, 2, 5, 6, 8, 17, 48, 61, 255, 1667] {
            let rule = Balanced::exact(Strata::new(cycle as usize), &mask, 0);
            // The pixels with the lowest and the highest threshold are the first to tip.
            let step = |tick| Step { plane: 0, nth: 0, tick, shift: [0, 0] };
            let pixels = (0..256 * 256).map(|at| Sample { light: 0, carry: 0, channel: 0, x: at % 256, y: at / 256 });
            let threshold = |sample: &Sample| rule.thresholds.at(sample, &step(0));
            for pixel in [pixels.clone().min_by_key(threshold).unwrap(), pixels.max_by_key(threshold).unwrap()] {
                for count in 0..=cycle {
                    let sample = Sample { light: Balanced::light_of(count, cycle), ..pixel };
                    let pulses = (0..cycle).filter(|&tick| rule.lit(sample, &step(tick.into()))).count();
                    assert_eq!(pulses, count as usize, "in a cycle of {cycle}");
                }
            }
        }
    }
}
