//! Chooses weights, by trying every short rising list of some simple fractions.
//!
//! A grey is dithered between the two nearest sums of planes. That leaves a noise in its light, which
//! an eye sees through the slope of the sRGB curve. The best weights give the least such noise, as a
//! mean over all 8-bit codes. So the choice does not depend on any picture.

use crate::Transfer;
use crate::modulate::strata::{mean_weight, weight_of};

/// The weights that are tried, as numerator and denominator.
const FRACTIONS: [(u8, u8); 15] = [
    (1, 64),
    (1, 32),
    (1, 24),
    (1, 16),
    (1, 12),
    (1, 8),
    (1, 6),
    (1, 5),
    (1, 4),
    (1, 3),
    (2, 5),
    (1, 2),
    (3, 5),
    (2, 3),
    (3, 4),
];
/// More weights than this gain little.
const MOST_WEIGHTS: usize = 4;
/// Each weight costs time for every pixel, so it must take away this part of the noise.
const LEAST_GAIN: f64 = 0.01;

/// The best weights for strata of these `sizes`, among those that are `allowed` with their mean.
pub(super) fn best_weights(sizes: &[usize], allowed: impl Fn(&[f64], f64) -> bool) -> Vec<f64> {
    let greys = greys();
    let mut best = (noise(&greys, sizes, &[]), Vec::new());
    // Each bit of `chosen` picks one fraction.
    let most = MOST_WEIGHTS.min(sizes.len() - 1) as u32;
    for chosen in (1..1u32 << FRACTIONS.len()).filter(|chosen| chosen.count_ones() <= most) {
        let picked = FRACTIONS.iter().enumerate().filter(|(bit, _)| chosen >> bit & 1 == 1);
        let weights: Vec<_> = picked.map(|(_, &(top, bottom))| f64::from(top) / f64::from(bottom)).collect();
        if allowed(&weights, mean_weight(sizes, &weights)) {
            let noise = noise(&greys, sizes, &weights) * (1.0 + LEAST_GAIN * weights.len() as f64);
            if noise < best.0 {
                best = (noise, weights);
            }
        }
    }
    best.1
}

/// The light of each code between black and white, and the square of the codes per light there.
fn greys() -> Vec<(f64, f64)> {
    let light = |code: f64| Transfer::Srgb.to_light(code / 255.0);
    let step = |code: f64| light(code + 0.5) - light(code - 0.5);
    (1..255).map(f64::from).map(|code| (light(code), 1.0 / (step(code) * step(code)))).collect()
}

/// The variance that dithering leaves, in codes squared, summed over `greys`.
fn noise(greys: &[(f64, f64)], sizes: &[usize], weights: &[f64]) -> f64 {
    let white = mean_weight(sizes, weights) * sizes.iter().sum::<usize>() as f64;
    let (mut greys, mut floor, mut noise) = (greys.iter().peekable(), 0.0, 0.0);
    for (stratum, &size) in sizes.iter().enumerate() {
        let pulse = weight_of(weights, stratum) / white;
        let ceiling = floor + pulse * size as f64;
        while let Some((light, slope_squared)) = greys.next_if(|grey| grey.0 < ceiling) {
            // A grey's place between two levels is a matter of chance, so this takes the mean variance
            // over all places. Below the first level it is the grey's own, which falls to 0 at black.
            noise += slope_squared * if *light < pulse { light * (pulse - light) } else { pulse * pulse / 6.0 };
        }
        floor = ceiling;
    }
    noise
}
