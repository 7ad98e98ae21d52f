//! `segmented`: dim planes as fine digits at every grey, under full planes that fill one by one.
//!
//! The mask rounds a pixel's light to a whole number of the [`Code`]'s steps. That number is split into a count
//! of full planes and a count for each digit. The full planes fill group by group, and within a group as under
//! `balanced`. Where a digit lights only one plane of its pair, the pixel's *side* says which. So all planes of
//! a group, or of a pair, have the same mean light, and no grey flickers at the rate of the cycle.
//!
//! The side comes from the threshold that did the rounding: the pixels that were rounded down are cut in two at the
//! middle of their thresholds, and so are those that were rounded up. Each plane is then a sum of blue-noise
//! patterns. A second mask would multiply two of them, which gives white noise: a band of grain at each carry.

mod simd;

use std::ops::Range;
use std::sync::Arc;

use fearless_simd::{Level, dispatch};

use super::balanced;
use super::properties::{Properties, Setup};
use crate::gpu::kernel;
use crate::modulate::dim::{Code, GROUP};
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

/// The bits of a step's fraction that are always dropped, so that it divides exactly among the turns of a group.
const DROPPED: u16 = 2 * GROUP - 1;

struct Segmented {
    code: Code,
    strata: Strata,
    steps: u16,
    /// The bits of a step's fraction that the mask does not see, and what is added before they are dropped.
    dropped: u16,
    bias: u16,
    thresholds: Thresholds,
}

/// A pixel's light, taken apart.
struct Split {
    /// The group of full planes that it has reached, and how full that is in 1/65,536.
    group: u16,
    fill: u16,
    /// The steps that are left for the digits, after the rounding.
    rest: u16,
    side: bool,
}

impl Segmented {
    fn new(code: &Code, setup: &Setup) -> Self {
        let (steps, settings) = (code.steps() as u16, &setup.settings);
        // Rounding drops the whole fraction, except for a part for each cycle of a dither in time.
        let rounded = setup.rounds().then(|| u16::MAX >> settings.temporal_dither.ilog2());
        let (dropped, bias) = rounded.map_or((DROPPED, 0), |bits| (bits, bits.div_ceil(2)));
        // With no lower thresholds than this, white is always rounded up to the last step.
        let mask = Arc::new(setup.mask().map(|threshold| threshold.max(steps + DROPPED)));
        let thresholds = Thresholds::new(mask, settings.seed);
        Self { code: code.clone(), strata: setup.strata(), steps, dropped, bias, thresholds }
    }

    fn split(&self, light: u16, threshold: u16) -> Split {
        let Code { full, full_planes, .. } = self.code;
        let exact = u32::from(light) * u32::from(self.steps) + u32::from(self.bias);
        let (below, fraction) = ((exact >> 16) as u16, exact as u16 & !self.dropped);
        let (dithered, is_up) = threshold.overflowing_add(fraction);
        let count = (below / full).min(full_planes);
        let rest = below - count * full;
        // Here the next step is a full plane, so the pixels that are rounded up have one more, and dark digits.
        let is_carry = rest == full - 1 && count < full_planes;
        Split {
            group: count / GROUP,
            fill: (count << 14) + if is_carry { fraction / GROUP } else { 0 },
            rest: if is_carry && is_up { 0 } else { rest + u16::from(is_up) },
            side: threshold / 2 + dithered / 2 >= 0x8000,
        }
    }

    /// The turns of its group in which a full plane shows a pulse. A pair that is left over has two for each plane.
    fn turns(&self, turn: u16) -> Range<u16> {
        let is_left_over = turn / GROUP == self.code.full_planes / GROUP;
        turn % GROUP..turn % GROUP + 1 + u16::from(is_left_over)
    }
}

impl Rule for Segmented {
    fn unit(&self) -> u32 {
        self.strata.slots.len() as u32 / 2
    }

    fn lit(&self, sample: Sample, step: &Step) -> bool {
        let (Slot { stratum, turn }, threshold) = (self.strata.slot(step.tick), self.thresholds.at(&sample, step));
        let Split { group, fill, rest, side } = self.split(sample.light, threshold);
        let Some((digit, larger)) = self.code.digits[stratum.into()..].split_first() else {
            let pulses = |turn: u16| threshold.wrapping_add(fill.wrapping_mul(turn + 1)) < fill;
            return group > turn / GROUP || group == turn / GROUP && self.turns(turn).any(pulses);
        };
        let rest = larger.iter().rfold(rest, |rest, digit| rest - (rest / digit).min(2) * digit);
        rest / digit + u16::from(side == (turn == 0)) >= 2
    }

    fn shader(&self, channel: usize, steps: &[Step]) -> Shader<'_> {
        let Code { digits, full, full_planes } = &self.code;
        let upper_digits = u32::from_le_bytes(std::array::from_fn(|at| digits.get(at + 1).map_or(0, |&it| it as u8)));
        let origin = pair(self.thresholds.origin(channel, &steps[0]));
        let constants = [pair([self.steps, self.dropped]), pair([*full, *full_planes]), upper_digits, origin];
        let test = |step: &Step| {
            let Slot { stratum, turn } = self.strata.slot(step.tick);
            if usize::from(stratum) < digits.len() {
                return [u32::from(turn), 7, 2, 0].map(|bits| bits << (3 * stratum));
            }
            let field = self.turns(turn).fold(0xfff0_0000, |field, turn| field | 1 << (16 + turn));
            [0, field, u32::from(turn / GROUP) << 20, 0]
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
