//! Shrinks pictures as distance does, by the box filter of Wang's reference SSIM or by any other.

use std::sync::LazyLock;

use fearless_simd::dispatch;
use ndarray::{Array3, ArrayRef3};
use rayon::prelude::*;

use super::{mirror, samples};
use crate::backend::simd_level;
use crate::{Result, Transfer};

/// How many pixels merge into one, along each side.
fn factor(height: usize, width: usize) -> usize {
    ((height.min(width) + 128) / 256).max(1)
}

/// Output k is the mean of `factor` inputs from k · factor − ⌊(factor − 1) / 2⌋, mirrored at the edges.
pub(super) fn shrink(picture: &ArrayRef3<f32>) -> Result<Array3<f32>> {
    let (_, height, width) = picture.dim();
    let factor = factor(height, width);
    let start = |at: usize| at as isize - (factor as isize - 1) / 2;
    decimate(picture, &vec![1.0; factor], |len| (0..len).step_by(factor).map(start).collect())
}

/// Weighted means along both axes, mirrored at the edges. For the length of a side, `starts` gives
/// the first input of each output.
pub(super) fn decimate(
    picture: &ArrayRef3<f32>,
    weights: &[f32],
    starts: impl Fn(usize) -> Vec<isize>,
) -> Result<Array3<f32>> {
    let (level, (channels, height, width), taps) = (simd_level()?, picture.dim(), weights.len());
    let inputs = |len: usize| -> Vec<usize> {
        starts(len).into_iter().flat_map(|start| (start..).take(taps)).map(|at| mirror(at, len)).collect()
    };
    let (down, across, total) = (inputs(height), inputs(width), weights.iter().sum::<f32>());
    let (rows, columns) = (down.len() / taps, across.len() / taps);
    let picture = picture.as_standard_layout();
    let picture = samples(&picture);

    let mut small = vec![0.0; channels * rows * columns];
    let outputs = small.par_chunks_mut(columns).enumerate().with_min_len(16);
    outputs.for_each_init(Vec::new, |sums: &mut Vec<f32>, (row, output)| {
        sums.clear();
        sums.resize(width, 0.0);
        dispatch!(level, _ => for (y, weight) in down[row % rows * taps..].iter().zip(weights) {
            for (sum, sample) in sums.iter_mut().zip(&picture[(row / rows * height + y) * width..]) {
                *sum += weight * sample;
            }
        });
        for (output, inputs) in output.iter_mut().zip(across.chunks_exact(taps)) {
            *output = inputs.iter().zip(weights).map(|(&x, weight)| weight * sums[x]).sum::<f32>() / (total * total);
        }
    });
    Ok(Array3::from_shape_vec((channels, rows, columns), small).expect("sized above"))
}

/// Light to sRGB codes, within 1e-6. The table runs over the root of the light, where the curve is
/// nearly straight.
pub(super) fn to_srgb(mut light: Array3<f32>) -> Array3<f32> {
    const STEPS: usize = 8192;
    static CODES: LazyLock<Vec<f32>> = LazyLock::new(|| {
        let code = |step: usize| Transfer::Srgb.to_code((step * step) as f64 / (STEPS * STEPS) as f64) as f32;
        (0..STEPS + 2).map(code).collect()
    });
    let codes = &CODES[..];
    light.mapv_inplace(|light| {
        let at = light.clamp(0.0, 1.0).sqrt() * STEPS as f32;
        let below = at as u16;
        let [low, high] = [below, below + 1].map(|step| codes[usize::from(step)]);
        low + (high - low) * (at - f32::from(below))
    });
    light
}
