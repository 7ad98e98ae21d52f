//! From light to the part of the planes that must be lit for it.
//!
//! Dim planes fill first, so that part rises steeply at first and then more slowly, along straight
//! lines. Such a curve is a straight line plus some ramps that each level off at a knee, which takes
//! only 16-bit arithmetic. `bend` in `shaders/balanced.wgsl` is the twin.

use fearless_simd::{Simd, prelude::*, u16x32};

use crate::modulate::strata::{mean_weight, weight_of};
use crate::support::fixed::all_scaled;
use crate::support::lanes::scale;

/// So many samples stay in registers from one ramp to the next.
const BLOCK: usize = 64;

/// A ramp from black that levels off.
#[derive(Clone, Copy)]
struct Ramp {
    /// The light at which it stops rising.
    knee: u16,
    /// Its slope: the whole part, and the rest in 1/65,536.
    whole: u16,
    fraction: u16,
    height: u16,
}

#[derive(Clone)]
pub(in crate::modulate) struct Bend {
    /// The straight line's slope in 1/65,536. With it, white gives exactly white.
    slope: u16,
    ramps: Vec<Ramp>,
}

impl Bend {
    /// `None` if the curve is straight.
    pub fn new(sizes: &[usize], weights: &[f64]) -> Option<Self> {
        let mean = mean_weight(sizes, weights);
        let white = mean * sizes.iter().sum::<usize>() as f64;
        let (mut light, mut ramps) = (0.0, Vec::new());
        for (stratum, &size) in sizes[..sizes.len() - 1].iter().enumerate() {
            let [own, next] = [stratum, stratum + 1].map(|stratum| weight_of(weights, stratum));
            light += 65_535.0 * own * size as f64 / white;
            let slope = mean / own - mean / next;
            let (knee, height) = (light.ceil() as u16, (light * slope).round() as u16);
            if height > 0 {
                ramps.push(Ramp {
                    knee,
                    whole: slope as u16,
                    fraction: (slope.fract() * 65_536.0).round() as u16,
                    height,
                });
            }
        }
        // What the ramps give at white, after their rounding.
        let heights: u16 = ramps.iter().map(|ramp| ramp.at(u16::MAX)).sum();
        (heights > 0).then(|| Self { slope: heights.wrapping_neg(), ramps })
    }

    /// The definition.
    pub fn at(&self, light: u16) -> u16 {
        scale(light, self.slope) + self.ramps.iter().map(|ramp| ramp.at(light)).sum::<u16>()
    }

    /// The same for many samples.
    #[inline(always)]
    pub fn apply<S: Simd>(&self, simd: S, light: &[u16], bent: &mut [u16]) {
        let ((blocks, rest), (bent, bent_rest)) = (light.as_chunks(), bent[..light.len()].as_chunks_mut());
        for (light, bent) in blocks.iter().zip(bent) {
            self.apply_to_block(simd, light, bent);
        }
        if !rest.is_empty() {
            let [mut light, mut bent] = [[0; BLOCK]; 2];
            light[..rest.len()].copy_from_slice(rest);
            self.apply_to_block(simd, &light, &mut bent);
            bent_rest.copy_from_slice(&bent[..rest.len()]);
        }
    }

    #[inline(always)]
    fn apply_to_block<S: Simd>(&self, simd: S, light: &[u16; BLOCK], bent: &mut [u16; BLOCK]) {
        let [mut lights, mut sums] = [[u16x32::splat(simd, 0); BLOCK / 32]; 2];
        for ((vector, sum), light) in lights.iter_mut().zip(&mut sums).zip(light.as_chunks().0) {
            *vector = u16x32::load_array_ref(simd, light);
            *sum = all_scaled(*vector, self.slope);
        }
        for ramp in &self.ramps {
            for (sum, light) in sums.iter_mut().zip(lights) {
                let light = light.min(ramp.knee);
                *sum += (light * ramp.whole + all_scaled(light, ramp.fraction)).min(ramp.height);
            }
        }
        for (sum, bent) in sums.into_iter().zip(bent.as_chunks_mut().0) {
            sum.store_array(bent);
        }
    }

    /// The line's slope and the number of ramps, then each ramp, as the shader takes them.
    pub fn table(&self) -> Vec<[u32; 4]> {
        let ramps = self.ramps.iter().map(|ramp| [ramp.knee, ramp.whole, ramp.fraction, ramp.height].map(u32::from));
        std::iter::once([self.slope.into(), self.ramps.len() as u32, 0, 0]).chain(ramps).collect()
    }
}

impl Ramp {
    /// Nothing wraps: the last stratum has no ramp, so a height is at most 8/9 of white, and the
    /// rounding of the knee adds at most one slope, which is under 1,024.
    #[inline(always)]
    fn at(self, light: u16) -> u16 {
        let light = light.min(self.knee);
        light.wrapping_mul(self.whole).wrapping_add(scale(light, self.fraction)).min(self.height)
    }
}
