//! `pwm`: a frame is the eight bits of its level, lowest first, each shown for its weight.

use std::sync::Arc;

use fearless_simd::{Level, dispatch};

use super::properties::Properties;
use crate::gpu::kernel;
use crate::modulate::rule::{Rule, Sample, Shader, Step};
use crate::modulate::simd::band::{Band, Scratch, leftmost_on_top, pack};
use crate::modulate::simd::sink::Sink;

pub(super) const PROPERTIES: Properties = Properties {
    takes: &[],
    mask_slides: false,
    periodic: true,
    weights: &[1, 2, 4, 8, 16, 32, 64, 128],
    sweep_place: None,
    prepare: None,
    accumulators: None,
    rule: |_| Arc::new(Pwm),
};

struct Pwm;

/// light / 257, rounded.
#[inline(always)]
fn level_of(light: u16) -> u8 {
    ((u32::from(light) * 255 + 32_895) >> 16) as u8
}

impl Rule for Pwm {
    fn lit(&self, sample: Sample, step: &Step) -> bool {
        level_of(sample.light) >> (step.tick % 8) & 1 == 1
    }

    fn shader(&self, _: usize, steps: &[Step]) -> Shader<'_> {
        let steps = steps.iter().map(|step| [step.nth as u32, 1 << (step.tick % 8), 0, 0]).collect();
        Shader { kernel: kernel!("pwm"), bend: None, mask: None, constants: [0; 4], steps }
    }

    fn band(&self, level: Level, band: &Band, steps: &[Step], scratch: &mut Scratch, sink: &mut Sink) {
        let (lit, plane) = (scratch.bytes.take(band.light.len()), scratch.plane.take(band.words()));
        dispatch!(level, simd => for step in steps {
            let bit = 1 << (step.tick % 8);
            for (lit, &light) in lit.iter_mut().zip(band.light) {
                *lit = level_of(light) & bit;
            }
            pack(simd, lit, plane);
            leftmost_on_top(simd, plane);
            sink.put(step.plane, plane);
        });
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_level_is_the_nearest_of_255() {
        for light in 0..=u16::MAX {
            assert_eq!(f64::from(super::level_of(light)), (f64::from(light) / 257.0).round());
        }
    }
}
