//! `pwm`: a frame is the eight bits of its level, lowest first, each shown for its weight.

use fearless_simd::{Level, dispatch};

use super::gpu::Shader;
use super::simd::{self, Band, Scratch};
use super::sink::Sink;
use super::{Rule, Sample, Step};
use crate::gpu::kernel;
use crate::{Clip, Emission, Error, Rate, Result};

/// How long the planes of a frame last, in 255ths of it.
pub(crate) const WEIGHTS: [u32; 8] = [1, 2, 4, 8, 16, 32, 64, 128];

pub(super) struct Pwm;

/// Eight times the frame rate.
pub(super) fn rate(clip: &Clip, emission: Emission) -> Result<Rate> {
    if emission != Emission::Hold {
        return Err(Error::settings(format_args!(
            "pwm cannot shape its light as {emission}; use hold or another scheme"
        )));
    }
    if clip.variable_rate {
        return Err(Error::input("pwm needs a constant frame rate, and this clip's varies; set one with `fps`"));
    }
    let (frames, seconds) = clip.fps.fraction();
    Rate::new(u64::from(frames) * 8, seconds.into()).map_err(|error| error.about("pwm runs at 8 times the frame rate"))
}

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
        Shader { kernel: kernel!("pwm"), mask: None, constants: [0; 4], steps }
    }

    fn band(&self, level: Level, band: &Band, steps: &[Step], scratch: &mut Scratch, sink: &mut Sink) {
        let (lit, plane) = (scratch.bytes.take(band.light.len()), scratch.plane.take(band.words()));
        dispatch!(level, simd => for step in steps {
            let bit = 1 << (step.tick % 8);
            for (lit, &light) in lit.iter_mut().zip(band.light) {
                *lit = level_of(light) & bit;
            }
            simd::pack(simd, lit, plane);
            simd::leftmost_on_top(simd, plane);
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
