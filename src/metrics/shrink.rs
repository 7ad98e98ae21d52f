//! Shrinks pictures as distance does, by the box filter of Wang's reference SSIM or by the blur of an eye.

use std::sync::LazyLock;

use fearless_simd::{Level, dispatch};
use ndarray::Array3;
use rayon::prelude::*;

use crate::backend::simd_level;
use crate::support::lanes::truncate;
use crate::support::random;
use crate::types::Rows;
use crate::{Result, Transfer, Viewing};

/// A task reads about this many rows.
const BAND_ROWS: usize = 16;

/// The eye's blur is a Gaussian with this σ, in minutes of arc: the finest detail that normal sight resolves.
const BLUR_MINUTES: f64 = 1.0;
/// The blurred picture is sampled this many minutes of arc apart, as `ssim_light` samples 1080p at the
/// default distance.
const SAMPLE_MINUTES: f64 = 4.0;

/// How many pixels merge into one, along each side.
fn factor(height: usize, width: usize) -> usize {
    ((height.min(width) + 128) / 256).max(1)
}

/// Output k is the mean of `factor` inputs from k · factor − ⌊(factor − 1) / 2⌋, mirrored at the edges.
pub(super) fn shrink(picture: &dyn Rows) -> Result<Array3<f32>> {
    let (_, height, width) = picture.dim();
    let factor = factor(height, width);
    let start = |at: usize| at as isize - (factor as isize - 1) / 2;
    decimate(picture, &vec![1.0; factor], |len| (0..len).step_by(factor).map(start).collect())
}

/// The picture as the eye resolves it. Each sample is centred on a pixel, so all have the same blur.
pub(super) fn resolve(picture: &dyn Rows, viewing: Viewing) -> Result<Array3<f32>> {
    let [sigma, step] = [BLUR_MINUTES, SAMPLE_MINUTES].map(|minutes| minutes * viewing.pixels_per_degree() / 60.0);
    let (reach, step) = ((4.0 * sigma).ceil() as isize, step.max(1.0));
    let bell = |tap: isize| libm::exp(-0.5 * (tap * tap) as f64 / (sigma * sigma)) as f32;
    let weights: Vec<_> = (-reach..=reach).map(bell).collect();
    // Samples stray by up to a pixel. A regular grid could meet a 2×2 pattern always on the same pixel.
    let stray = |sample: usize| (f64::from(random::noise(0, sample)) / 32_768.0 - 1.0) * (step - 1.0).min(1.0);
    let centre = |sample: usize| ((sample as f64 + 0.5) * step + stray(sample)) as usize;
    decimate(picture, &weights, |len| {
        let count = (len as f64 / step).round().max(1.0) as usize;
        (0..count).map(|sample| centre(sample).min(len - 1) as isize - reach).collect()
    })
}

/// Weighted means along both axes, mirrored at the edges. For the length of a side, `starts` gives
/// the first input of each output; they must not fall.
pub(super) fn decimate(
    picture: &dyn Rows,
    weights: &[f32],
    starts: impl Fn(usize) -> Vec<isize>,
) -> Result<Array3<f32>> {
    let (level, (channels, height, width), taps) = (simd_level()?, picture.dim(), weights.len());
    let (tops, lefts, total) = (starts(height), starts(width), weights.iter().sum::<f32>());
    let (rows, columns, band) = (tops.len(), lefts.len(), (BAND_ROWS * tops.len()).div_ceil(height));
    // A row of sums is mirrored out to every column that a filter covers.
    let (before, last) = (lefts[0].min(0).unsigned_abs(), lefts[columns - 1]);
    let padded = before + width.max(last.saturating_add_unsigned(taps).max(0) as usize);
    let margins: Vec<_> = (0..before).chain(before + width..padded).collect();

    let is_box = weights.iter().all(|&weight| weight == 1.0);

    let mut small = vec![0.0; channels * rows * columns];
    let bands = small.chunks_mut(rows * columns).enumerate().flat_map(|(channel, small)| {
        tops.chunks(band).zip(small.chunks_mut(band * columns)).map(move |(tops, outputs)| (channel, tops, outputs))
    });
    let memory = || (Vec::new(), vec![0.0; padded], vec![0.0; padded + 1 - taps]);
    bands.collect::<Vec<_>>().into_par_iter().for_each_init(
        memory,
        |(spare, sums, filtered), (channel, tops, outputs)| {
            let down: Vec<_> = tops.iter().flat_map(|&top| (top..).take(taps)).map(|y| mirror(y, height)).collect();
            let (first, end) = down.iter().fold((height, 0), |(first, end), &y| (y.min(first), end.max(y + 1)));
            let inputs = (!is_box).then(|| picture.rows(level, channel, first..end, spare));
            for (down, output) in down.chunks_exact(taps).zip(outputs.chunks_exact_mut(columns)) {
                let row = &mut sums[before..][..width];
                match inputs {
                    Some(inputs) => weigh(level, weights, &|tap| &inputs[(down[tap] - first) * width..], row),
                    None => picture.sum_rows(level, channel, down, row),
                }
                for &x in &margins {
                    sums[x] = sums[before + mirror(x as isize - before as isize, width)];
                }
                match taps {
                    // The boxes of 720p, 1080p and 4K.
                    3 if is_box => add_runs::<3>(level, sums, output),
                    4 if is_box => add_runs::<4>(level, sums, output),
                    8 if is_box => add_runs::<8>(level, sums, output),
                    _ => {
                        // Filtering every column in vectors is faster than picking out the inputs of those that are kept.
                        weigh(level, weights, &|tap| &sums[tap..], filtered);
                        output
                            .iter_mut()
                            .zip(&lefts)
                            .for_each(|(output, &left)| *output = filtered[before.wrapping_add_signed(left)]);
                    }
                }
                dispatch!(level, _ => output.iter_mut().for_each(|output| *output /= total * total));
            }
        },
    );
    Ok(Array3::from_shape_vec((channels, rows, columns), small).expect("sized above"))
}

/// The sum of each run of `LEN` values, taken in order.
fn add_runs<const LEN: usize>(level: Level, values: &[f32], sums: &mut [f32]) {
    dispatch!(level, _ => for (sum, run) in sums.iter_mut().zip(values.as_chunks::<LEN>().0) {
        *sum = run.iter().sum();
    });
}

/// Fills `sums` with the weighted sum of the row of each tap, taken in order.
fn weigh<'a>(level: Level, weights: &[f32], row: &dyn Fn(usize) -> &'a [f32], sums: &mut [f32]) {
    let (fours, rest) = weights.as_chunks::<4>();
    let so_far = |sum: f32, is_first: bool| if is_first { 0.0 } else { sum };
    dispatch!(level, _ => {
        for (four, w) in fours.iter().enumerate() {
            let [a, b, c, d] = [0, 1, 2, 3].map(|tap| &row(4 * four + tap)[..sums.len()]);
            for (sum, (((a, b), c), d)) in sums.iter_mut().zip(a.iter().zip(b).zip(c).zip(d)) {
                *sum = so_far(*sum, four == 0) + w[0] * a + w[1] * b + w[2] * c + w[3] * d;
            }
        }
        for (tap, weight) in (4 * fours.len()..).zip(rest) {
            sums.iter_mut().zip(row(tap)).for_each(|(sum, sample)| *sum = so_far(*sum, tap == 0) + weight * sample);
        }
    });
}

/// Light to sRGB codes, within 1e-6. The table runs over the root of the light, where the curve is
/// nearly straight.
pub(crate) fn to_srgb(mut light: Array3<f32>) -> Result<Array3<f32>> {
    const RUN: usize = 1024;
    const STEPS: usize = 8192;
    /// The code at each step, and its rise to the next.
    static CODES: LazyLock<Vec<[f32; 2]>> = LazyLock::new(|| {
        let code = |step: usize| Transfer::Srgb.to_code((step * step) as f64 / (STEPS * STEPS) as f64) as f32;
        (0..=STEPS).map(|step| [code(step), code(step + 1) - code(step)]).collect()
    });
    let (codes, level) = (&CODES[..], simd_level()?);
    let samples = light.as_slice_mut().expect("a shrunk picture has the standard layout");
    samples.par_chunks_mut(RUN).with_min_len(16).for_each(|samples| {
        let mut steps = [0; RUN];
        dispatch!(level, _ => for (sample, step) in samples.iter_mut().zip(&mut steps) {
            let at = sample.clamp(0.0, 1.0).sqrt() * STEPS as f32;
            *step = truncate(at);
            *sample = at - f32::from(*step);
        });
        for (part, &step) in samples.iter_mut().zip(&steps) {
            let [code, rise] = codes[usize::from(step)];
            *part = code + rise * *part;
        }
    });
    Ok(light)
}

/// The place in `0..len` that `at` mirrors, with the edge sample repeated.
pub(super) fn mirror(at: isize, len: usize) -> usize {
    let at = at.rem_euclid(2 * len as isize) as usize;
    at.min(2 * len - 1 - at)
}
