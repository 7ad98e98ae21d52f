//! `delta-sigma`: each pixel adds its light to an accumulator, and is lit when that overflows.

use std::sync::Arc;

use fearless_simd::{Level, dispatch};
use rayon::prelude::*;

use super::properties::{Accumulators, Properties};
use crate::gpu::kernel;
use crate::modulate::rule::{Rule, Sample, Shader, Step};
use crate::modulate::simd::band::{Band, Scratch, leftmost_on_top, pack};
use crate::modulate::simd::sink::Sink;
use crate::support::random;
use crate::{Geometry, Light, Result};

pub(super) const PROPERTIES: Properties = Properties {
    takes: &["seed"],
    mask_slides: false,
    periodic: false,
    weights: &[],
    sweep_place: None,
    prepare: None,
    accumulators: Some(Accumulators { start, advance }),
    rule: |_| Arc::new(DeltaSigma),
};

/// The accumulator overflows at white, so it stays below this.
const FULL: u32 = 65_535;

struct DeltaSigma;

/// Random accumulators, as a panel has them once it has run for a while.
fn start(geometry: Geometry, seed: u64) -> Result<Light> {
    let (mut carry, key) = (Light::black(geometry)?, random::key(&[seed]));
    for (at, carry) in carry.samples_mut().iter_mut().enumerate() {
        *carry = random::noise(key, at).saturating_sub(1);
    }
    Ok(carry)
}

/// The accumulators after each channel of `light` has had its number of `steps`.
fn advance(carry: &Light, light: &Light, steps: &[usize]) -> Result<Light> {
    let (mut after, pixels) = (Light::black(carry.geometry())?, carry.geometry().size().pixels());
    for (channel, after) in after.samples_mut().chunks_mut(pixels).enumerate() {
        let (before, steps) = (carry.channel(channel).par_iter().zip(light.channel(channel)), steps[channel]);
        let samples = after.par_iter_mut().zip(before).with_min_len(1 << 16);
        samples.for_each(|(after, (&carry, &light))| *after = accumulate(carry, light, steps));
    }
    Ok(after)
}

/// A batch has at most 64 steps, so the sum fits.
fn accumulate(carry: u16, light: u16, steps: usize) -> u16 {
    ((u32::from(carry) + u32::from(light) * steps as u32) % FULL) as u16
}

impl Rule for DeltaSigma {
    fn lit(&self, sample: Sample, step: &Step) -> bool {
        u32::from(accumulate(sample.carry, sample.light, step.nth)) + u32::from(sample.light) >= FULL
    }

    fn shader(&self, _: usize, steps: &[Step]) -> Shader<'_> {
        let steps = steps.iter().map(|step| [step.nth as u32, 0, 0, 0]).collect();
        Shader { kernel: kernel!("delta_sigma"), bend: None, mask: None, constants: [0; 4], steps }
    }

    fn band(&self, level: Level, band: &Band, steps: &[Step], scratch: &mut Scratch, sink: &mut Sink) {
        let (lit, plane) = (scratch.bytes.take(band.light.len()), scratch.plane.take(band.words()));
        let carry = scratch.shorts.take(band.carry.len());
        carry.copy_from_slice(band.carry);
        dispatch!(level, simd => for step in steps {
            for ((lit, carry), &light) in lit.iter_mut().zip(carry.iter_mut()).zip(band.light) {
                *lit = (*carry >= !light).into();
                // Taking 65,535 away is adding 1, in 16 bits.
                *carry = carry.wrapping_add(light).wrapping_add((*lit).into());
            }
            pack(simd, lit, plane);
            leftmost_on_top(simd, plane);
            sink.put(step.plane, plane);
        });
    }
}
