//! `segmented`: dim planes as fine digits at every grey, under full planes that fill one by one.
//!
//! The mask rounds a pixel's light to a whole number of the [`Code`]'s steps. That number is split into a count
//! of full planes and a count for each digit. Where a count lights only one plane of a pair, the pixel's *side*
//! says which, and half of the pixels of any flat grey take each side. So no grey flickers at the rate of the cycle.
//!
//! The side comes from the threshold that did the rounding: the pixels that were rounded down are cut in two at the
//! middle of their thresholds, and so are those that were rounded up. Each plane is then a sum of blue-noise
//! patterns. A second mask would multiply two of them, which gives white noise: a band of grain at each carry.

mod simd;

use std::sync::Arc;

use fearless_simd::{Level, dispatch};

use super::balanced;
use super::properties::{Properties, Setup};
use crate::gpu::kernel;
use crate::modulate::dim::Code;
use crate::modulate::rule::{Rule, Sample, Shader, Step, pair};
use crate::modulate::simd::band::{Band, Scratch};
use crate::modulate::simd::sink::Sink;
use crate::modulate::strata::{Slot, Strata};
use crate::modulate::thresholds::Thresholds;

pub(super) const PROPERTIES: Properties = Properties {
    takes: &["noise", "seed", "dim", "temporal_dither", "viewing"],
    sweep_place: None,
    // A cycle that has no code, such as an odd one, is filled in the plain way.
    rule: |setup| match setup.ladder.as_ref().and_then(|ladder| ladder.code.as_ref()) {
        Some(code) => Arc::new(Segmented::new(code, setup)),
        None => (balanced::PROPERTIES.rule)(setup),
    },
    ..balanced::PROPERTIES
};

struct Segmented {
    code: Code,
    strata: Strata,
    steps: u16,
    /// The bits of the fraction of a step that are rounded away before the mask sees it; 0 dithers all.
    rounded: u16,
    thresholds: Thresholds,
}

impl Segmented {
    fn new(code: &Code, setup: &Setup) -> Self {
        let (steps, settings) = (code.steps() as u16, &setup.settings);
        // Dither in time leaves a fraction of a step for each of its cycles.
        let rounded = if setup.rounds() { u16::MAX >> settings.temporal_dither.ilog2() } else { 0 };
        // With thresholds of at least `steps`, white is always rounded up to the last step.
        let mask = Arc::new(setup.mask().map(|threshold| threshold.max(steps)));
        let thresholds = Thresholds::new(mask, settings.seed);
        Self { code: code.clone(), strata: setup.strata(), steps, rounded, thresholds }
    }

    /// The lit planes of a pixel in a stratum, and its side there.
    fn count(&self, light: u16, threshold: u16, stratum: usize) -> (u16, bool) {
        let Code { digits, full, full_planes } = &self.code;
        let rounded = u32::from(self.rounded);
        let exact = (u32::from(light) * u32::from(self.steps) + rounded.div_ceil(2)) & !rounded;
        let dithered = exact + u32::from(threshold);
        let (below, level) = ((exact >> 16) as u16, (dithered >> 16) as u16);
        let side = threshold / 2 + dithered as u16 / 2 >= 0x8000;

        let mut count = (level / full).min(*full_planes);
        if stratum == digits.len() {
            // Between carries the count is the same for all thresholds, so one cut will do, which has less noise.
            return (count, if (below + 1).is_multiple_of(*full) { side } else { threshold >= 0x8000 });
        }
        let mut rest = level - count * full;
        for digit in digits[stratum..].iter().rev() {
            count = (rest / digit).min(2);
            rest -= count * digit;
        }
        (count, side)
    }
}

impl Rule for Segmented {
    fn unit(&self) -> u32 {
        self.strata.slots.len() as u32 / 2
    }

    fn lit(&self, sample: Sample, step: &Step) -> bool {
        let Slot { stratum, turn } = self.strata.slot(step.tick);
        let (count, side) = self.count(sample.light, self.thresholds.at(&sample, step), stratum.into());
        count + u16::from(side == (turn % 2 == 0)) > turn | 1
    }

    fn shader(&self, channel: usize, steps: &[Step]) -> Shader<'_> {
        let Code { digits, full, full_planes } = &self.code;
        let upper_digits = u32::from_le_bytes(std::array::from_fn(|at| digits.get(at + 1).map_or(0, |&it| it as u8)));
        let origin = pair(self.thresholds.origin(channel, &steps[0]));
        let constants = [pair([self.steps, self.rounded]), pair([*full, *full_planes]), upper_digits, origin];
        let test = |step: &Step| {
            let Slot { stratum, turn } = self.strata.slot(step.tick);
            let (place, field) = if usize::from(stratum) == digits.len() { (16, 0xffff) } else { (3 * stratum, 7) };
            [step.nth as u32, u32::from(turn % 2) << place, field << place, u32::from(2 * (turn | 1)) << place]
        };
        let (mask, steps) = (Some(&self.thresholds.mask), steps.iter().map(test).collect());
        Shader { kernel: kernel!("segmented"), bend: None, mask, constants, steps }
    }

    fn band(&self, level: Level, band: &Band, steps: &[Step], scratch: &mut Scratch, sink: &mut Sink) {
        for run in steps.chunk_by(|a, b| a.shift == b.shift) {
            dispatch!(level, simd => self.band_with(simd, band, run, scratch, sink));
        }
    }
}
