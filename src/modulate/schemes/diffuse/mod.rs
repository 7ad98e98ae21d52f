//! `diffuse`: pulse counts optimised for the eye, by direct binary search.
//!
//! A pixel's light lies between two whole counts of pulses, and it gets one of them. The mask makes
//! the first choice, as in `balanced`. Then a pixel that was rounded up gives its extra pulse to a
//! neighbour that was rounded down, wherever that lowers the error that a model of the eye sees.
//! Such trades keep the total light. A pixel whose light is exactly a count takes no part, so black
//! stays dark and white solid.
//!
//! Error diffusion would be simpler, but it carries a change in one place to every later pixel, so
//! a still background crawls. Here a change dies out near its cause.

mod model;
mod search;

use std::sync::Arc;

use fearless_simd::dispatch;
use rayon::prelude::*;

use self::search::{Field, ONE};
use super::balanced::Balanced;
use super::properties::{Properties, Setup};
use crate::backend::simd_level;
use crate::mask::Mask;
use crate::modulate::simd::tile::{RUN, Tile};
use crate::support::random;
use crate::{Light, Result};

pub(super) const PROPERTIES: Properties = Properties {
    takes_sf: false,
    takes_mask: true,
    takes_seed: true,
    takes_dim: true,
    mask_slides: true,
    periodic: true,
    weights: &[],
    sweep_place: Some(3),
    prepare: Some(prepare),
    accumulators: None,
    rule: |setup| Arc::new(Balanced::exact(setup.strata(), setup.mask(), setup.seed)),
};

/// With dim planes the search works on the part of the planes that each pixel needs, and not on its
/// light. Neighbours mostly share a stratum, so their pulses are worth the same.
fn prepare(light: &Light, setup: &Setup) -> Result<Light> {
    let Some(bend) = setup.bend() else { return quantise(light, setup.cycle, setup.mask(), setup.seed) };
    let (level, mut bent) = (simd_level()?, Light::black(light.geometry())?);
    let runs = light.samples().par_chunks(1 << 16).zip(bent.samples_mut().par_chunks_mut(1 << 16));
    runs.for_each(|(light, bent)| dispatch!(level, _ => bend.apply(light, bent)));
    quantise(&bent, setup.cycle, setup.mask(), setup.seed)
}

/// The picture with each sample on one of the `cycle` + 1 levels of [`Balanced::light_of`].
fn quantise(light: &Light, cycle: u32, mask: &Mask, seed: u64) -> Result<Light> {
    let (level, geometry) = (simd_level()?, light.geometry());
    let levels: Vec<_> = (0..=cycle).map(|count| Balanced::light_of(count, cycle)).collect();
    let tile = Tile::new(mask);
    let mut quantised = Light::black(geometry)?;
    for (channel, output) in quantised.samples_mut().chunks_mut(geometry.size().pixels()).enumerate() {
        let [left, top] = [0, 1].map(|axis| i64::from(random::key(&[seed, channel as u64, axis])));
        let mut field = Field::new(level, geometry.size(), |y, parts, thresholds| {
            let mut row = tile.rows(left, top + y as i64).next().expect("the rows do not end");
            thresholds.chunks_mut(RUN).for_each(|run| run.copy_from_slice(&row.take::<RUN>()[..run.len()]));
            dispatch!(level, _ => for (part, &light) in parts.iter_mut().zip(light.row(channel, y)) {
                *part = divide(light, cycle).1;
            });
        });
        field.search();
        output.par_chunks_mut(geometry.width()).enumerate().for_each(|(y, output)| {
            for ((output, &light), up) in output.iter_mut().zip(light.row(channel, y)).zip(field.rounds_up(y)) {
                *output = levels[usize::from(divide(light, cycle).0) + usize::from(up)];
            }
        });
    }
    Ok(quantised)
}

/// The whole pulses that `light` is worth, and the part of another in 1/[`ONE`]. The part is 0 only
/// if there is no remainder at all.
#[inline(always)]
fn divide(light: u16, cycle: u32) -> (u16, i16) {
    let pulses = u32::from(light) * cycle;
    ((pulses / 65_535) as u16, (pulses % 65_535).div_ceil(65_536 / ONE as u32) as i16)
}

#[cfg(test)]
mod tests;
