//! `diffuse`: pulse counts optimised for the eye.
//!
//! A pixel's light lies between two whole counts of pulses, and it gets one of them. A pixel whose
//! light is exactly a count keeps it, so black stays dark and white solid. The pulses are then spread
//! over the cycle as in `balanced`. The [`Effort`] says how the counts are chosen:
//!
//! - The best is a direct binary `search`. The mask makes the first choice. Then a pixel that was
//!   rounded up gives its extra pulse to a neighbour that was rounded down, wherever that lowers the
//!   error that a `model` of the eye sees. A change in the picture dies out near its cause.
//! - The fast one is error diffusion, in `spread`. It carries a change to the rows below, so the
//!   grain of a still background changes there.

mod counts;
mod model;
mod search;
mod spread;

use std::sync::Arc;

use fearless_simd::dispatch;
use rayon::prelude::*;

use self::counts::Counts;
use self::search::Field;
use self::spread::Spread;
use super::balanced::Balanced;
use super::properties::{Properties, Setup};
use crate::backend::simd_level;
use crate::mask::Mask;
use crate::modulate::simd::tile::{RUN, Tile};
use crate::support::random;
use crate::{Effort, Light, Result};

pub(super) const PROPERTIES: Properties = Properties {
    takes: &["noise", "seed", "dim", "effort"],
    mask_slides: true,
    periodic: true,
    weights: &[],
    sweep_place: Some(3),
    prepare: Some(prepare),
    accumulators: None,
    rule: |setup| Arc::new(Balanced::exact(setup.strata(), setup.mask(), setup.settings.seed)),
};

/// With dim planes both efforts work on the part of the planes that each pixel needs, and not on its
/// light. Neighbours mostly share a stratum, so their pulses are worth the same.
fn prepare(light: &Light, setup: &Setup) -> Result<Light> {
    match setup.settings.effort {
        Effort::Best => search(light, setup),
        Effort::Fast => spread(light, setup),
    }
}

fn spread(light: &Light, setup: &Setup) -> Result<Light> {
    let (level, geometry) = (simd_level()?, light.geometry());
    let (counts, bend, tile) = (Counts::new(setup.cycle), setup.bend(), Tile::new(setup.mask()));
    let strips = rayon::current_num_threads().div_ceil(geometry.channels());
    let mut spread = Light::from_pool(geometry, &setup.pool)?;
    spread.samples_mut().par_chunks_mut(geometry.size().pixels()).enumerate().for_each(|(channel, output)| {
        let (light, width, origin) = (light.channel(channel), geometry.width(), origin(setup.settings.seed, channel));
        Spread { level, light, width, counts, bend: bend.as_ref(), tile: &tile, origin }.run(strips, output);
    });
    Ok(spread)
}

/// Where the corner of a channel lies in the mask.
fn origin(seed: u64, channel: usize) -> [i64; 2] {
    [0, 1].map(|axis| random::key(&[seed, channel as u64, axis]).into())
}

fn search(light: &Light, setup: &Setup) -> Result<Light> {
    let Some(bend) = setup.bend() else { return quantise(light, setup.cycle, setup.mask(), setup.settings.seed) };
    let (level, mut bent) = (simd_level()?, Light::black(light.geometry())?);
    let runs = light.samples().par_chunks(1 << 16).zip(bent.samples_mut().par_chunks_mut(1 << 16));
    runs.for_each(|(light, bent)| dispatch!(level, simd => bend.apply(simd, light, bent)));
    quantise(&bent, setup.cycle, setup.mask(), setup.settings.seed)
}

/// The picture with each sample on one of the `cycle` + 1 levels of [`Balanced::light_of`].
fn quantise(light: &Light, cycle: u32, mask: &Mask, seed: u64) -> Result<Light> {
    let (level, geometry) = (simd_level()?, light.geometry());
    let levels: Vec<_> = (0..=cycle).map(|count| Balanced::light_of(count, cycle)).collect();
    let (counts, tile) = (Counts::new(cycle), Tile::new(mask));
    let mut quantised = Light::black(geometry)?;
    for (channel, output) in quantised.samples_mut().chunks_mut(geometry.size().pixels()).enumerate() {
        let [left, top] = origin(seed, channel);
        let mut field = Field::new(level, geometry.size(), |y, parts, thresholds| {
            let mut row = tile.rows(left, top + y as i64).next().expect("the rows do not end");
            thresholds.chunks_mut(RUN).for_each(|run| run.copy_from_slice(&row.take::<RUN>()[..run.len()]));
            dispatch!(level, _ => for (part, &light) in parts.iter_mut().zip(light.row(channel, y)) {
                *part = counts.divide(light).1;
            });
        });
        field.search();
        output.par_chunks_mut(geometry.width()).enumerate().for_each(|(y, output)| {
            for ((output, &light), up) in output.iter_mut().zip(light.row(channel, y)).zip(field.rounds_up(y)) {
                *output = levels[usize::from(counts.divide(light).0) + usize::from(up)];
            }
        });
    }
    Ok(quantised)
}

#[cfg(test)]
mod tests;
