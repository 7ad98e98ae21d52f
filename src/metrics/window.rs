//! The 11×11 Gaussian window, and the sums that are taken under it.
//!
//! SSIM is computed from the sum and the difference of the pictures. The variance of the
//! difference is then not the small remainder of large terms, so `f32` is exact enough.

use std::ops::{Add, Mul};

use bytemuck::Zeroable;
use fearless_simd::{Simd, dispatch, f32x16, prelude::*};
use ndarray::{Array3, ArrayRef3, CowArray, Ix3};
use rayon::prelude::*;

use super::shrink::mirror;
use crate::Result;
use crate::backend::simd_level;
use crate::support::lanes::prefetch_ahead;

const TAPS: usize = 11;
const SIGMA: f64 = 1.5;
/// Wang's constants, (0.01)² and (0.03)², which steady the ratios on dark and on flat areas.
const STEADY: [f32; 2] = [1e-4, 9e-4];
/// A task makes this many rows of output.
const BAND: usize = 96;
/// It makes them in strips this wide, so that the rows under the window stay in the first cache.
const STRIP: usize = 128;
/// Running sums are split this many ways, whatever the width of the vectors.
const LANES: usize = 16;

/// The sum less 1, the difference, and their squares.
type Moments<const N: usize> = [[f32; N]; 4];

/// What a strip works in. Every row starts on a cache line, so that no vector of it straddles two.
#[derive(Zeroable)]
#[repr(C, align(64))]
struct Memory {
    /// The last rows, blurred across.
    ring: [Moments<STRIP>; TAPS],
    means: Moments<STRIP>,
    losses: [f32; STRIP],
    errors: [f32; STRIP],
    raw: Moments<{ STRIP + LANES }>,
}

/// Totals over every place where the window fits.
#[derive(Clone, Copy, Default)]
pub(super) struct Sums {
    /// Of 1 − SSIM.
    loss: f64,
    /// Of the squared mean difference.
    error: f64,
    places: usize,
}

impl Sums {
    pub fn of(source: &ArrayRef3<f32>, seen: &ArrayRef3<f32>) -> Result<Self> {
        let (level, weights) = (simd_level()?, weights());
        let [source, seen] = [source, seen].map(fit_window);
        let (channels, height, width) = source.dim();
        let tops = (0..channels).flat_map(|channel| (0..=height - TAPS).step_by(BAND).map(move |top| (channel, top)));
        let band = |(channel, top): (usize, usize)| {
            let rows = (channel * height + top) * width..(channel * height + height.min(top + BAND + TAPS - 1)) * width;
            let pictures = [&source, &seen].map(|picture| &samples(picture)[rows.clone()]);
            let strips = (0..=width - TAPS).step_by(STRIP);
            strips
                .map(|left| dispatch!(level, simd => strip(simd, pictures, width, left, &weights)))
                .fold(Self::default(), add)
        };
        let bands: Vec<_> = tops.collect::<Vec<_>>().into_par_iter().map(band).collect();
        Ok(bands.into_iter().fold(Self::default(), add))
    }

    pub fn ssim(self) -> f64 {
        1.0 - self.loss / self.places as f64
    }

    /// The mean square of the blurred difference.
    pub fn blurred_error(self) -> f64 {
        self.error / self.places as f64
    }
}

fn add(a: Sums, b: Sums) -> Sums {
    Sums { loss: a.loss + b.loss, error: a.error + b.error, places: a.places + b.places }
}

/// The mean square of the difference.
pub(super) fn squared_error(source: &ArrayRef3<f32>, seen: &ArrayRef3<f32>) -> Result<f64> {
    const RUN: usize = 4096;
    let level = simd_level()?;
    let [source, seen] = [source, seen].map(ArrayRef3::as_standard_layout);
    let runs = samples(&source).par_chunks(RUN).zip(samples(&seen).par_chunks(RUN)).with_min_len(16);
    let run = |(source, seen): (&[f32], &[f32])| {
        dispatch!(level, _ => {
            let mut squares = [0.0; RUN];
            for ((square, source), seen) in squares.iter_mut().zip(source).zip(seen) {
                *square = (source - seen) * (source - seen);
            }
            total(&squares)
        })
    };
    Ok(runs.map(run).collect::<Vec<_>>().iter().sum::<f64>() / source.len() as f64)
}

/// The samples of an array in the standard layout.
fn samples<'a>(picture: &'a CowArray<f32, Ix3>) -> &'a [f32] {
    picture.as_slice().expect("the layout is standard")
}

fn weights() -> [f32; TAPS] {
    let bell: [f64; TAPS] = std::array::from_fn(|tap| {
        let distance = (tap as f64 - (TAPS / 2) as f64) / SIGMA;
        libm::exp(-0.5 * distance * distance)
    });
    bell.map(|weight| (weight / bell.iter().sum::<f64>()) as f32)
}

/// The picture in the standard layout, mirrored out to the window's size if it is smaller.
fn fit_window(picture: &ArrayRef3<f32>) -> CowArray<'_, f32, Ix3> {
    let (channels, height, width) = picture.dim();
    if height.min(width) >= TAPS {
        return picture.as_standard_layout();
    }
    let sample = |(channel, y, x)| picture[[channel, mirror(y as isize, height), mirror(x as isize, width)]];
    Array3::from_shape_fn((channels, height.max(TAPS), width.max(TAPS)), sample).into()
}

/// The sums for the windows whose left edge is at `left` or up to a strip further.
#[inline(always)]
fn strip<S: Simd>(simd: S, [source, seen]: [&[f32]; 2], width: usize, left: usize, weights: &[f32; TAPS]) -> Sums {
    let mut memory = Memory::zeroed();
    let Memory { ring, means, losses, errors, raw } = &mut memory;

    let mut rows = source.chunks_exact(width).zip(seen.chunks_exact(width));
    read(rows.next(), left, raw);
    for y in 0..source.len() / width {
        for (blurred, raw) in ring[y % TAPS].iter_mut().zip(&*raw) {
            blur_across(simd, weights, raw, blurred);
        }
        // A row is read one round early, since loads that straddle two fresh stores would wait for them.
        read(rows.next(), left, raw);
        if y + 1 < TAPS {
            continue;
        }
        for (moment, means) in means.iter_mut().enumerate() {
            let rows: [_; TAPS] = std::array::from_fn(|tap| &ring[(y + 1 + tap) % TAPS][moment]);
            for (x, mean) in means.iter_mut().enumerate() {
                *mean = blur(weights, |tap| rows[tap][x]);
            }
        }
        for (x, (loss, error)) in losses.iter_mut().zip(&mut *errors).enumerate() {
            let (sum, squared_difference) = (means[0][x], means[1][x] * means[1][x]);
            let (spread, noise) = (means[2][x] - sum * sum, means[3][x] - squared_difference);
            let luminance = squared_difference / (0.5 * ((sum + 1.0) * (sum + 1.0) + squared_difference) + STEADY[0]);
            let structure = noise / (0.5 * (spread + noise) + STEADY[1]);
            *loss += luminance + structure - luminance * structure;
            *error += squared_difference;
        }
    }
    let columns = STRIP.min(width - left - (TAPS - 1));
    losses[columns..].fill(0.0);
    errors[columns..].fill(0.0);
    Sums { loss: total(losses), error: total(errors), places: columns * (source.len() / width - (TAPS - 1)) }
}

/// The moments of a strip's row of both pictures, if there is one.
#[inline(always)]
fn read(rows: Option<(&[f32], &[f32])>, left: usize, raw: &mut Moments<{ STRIP + LANES }>) {
    let Some((source, seen)) = rows else { return };
    // Whole vectors are faster than the last few inputs one by one.
    let (width, inputs) = (source.len(), left..source.len().min(left + STRIP + LANES));
    let (source, seen) = (&source[inputs.clone()], &seen[inputs]);
    // The processor does not see the next row of a strip coming.
    for x in (0..=STRIP + LANES).step_by(LANES) {
        prefetch_ahead(source, width + x);
        prefetch_ahead(seen, width + x);
    }
    for (x, (a, b)) in (0..STRIP + LANES).zip(source.iter().zip(seen)) {
        let (sum, difference) = (a + b - 1.0, a - b);
        (raw[0][x], raw[1][x], raw[2][x], raw[3][x]) = (sum, difference, sum * sum, difference * difference);
    }
}

#[inline(always)]
fn blur_across<S: Simd>(simd: S, weights: &[f32; TAPS], raw: &[f32; STRIP + LANES], blurred: &mut [f32; STRIP]) {
    if S::f32s::LEN < LANES {
        for (x, blurred) in blurred.iter_mut().enumerate() {
            *blurred = blur(weights, |tap| raw[x + tap]);
        }
        return;
    }
    // A vector as wide as a cache line would straddle two at every tap, so the taps are shifted in registers.
    for (blurred, [own, next]) in blurred.as_chunks_mut().0.iter_mut().zip(raw.as_chunks().0.array_windows()) {
        let (own, next) = (f32x16::load_array_ref(simd, own), f32x16::load_array_ref(simd, next));
        macro_rules! shifted {
            ($($tap:literal)*) => { [$(own.slide::<$tap>(next)),*] };
        }
        let taps: [_; TAPS] = shifted!(0 1 2 3 4 5 6 7 8 9 10);
        blur(weights, |tap| taps[tap]).store_array(blurred);
    }
}

#[inline(always)]
fn blur<T: Add<Output = T> + Mul<f32, Output = T>>(weights: &[f32; TAPS], at: impl Fn(usize) -> T) -> T {
    let mut sum = at(TAPS / 2) * weights[TAPS / 2];
    for (tap, &weight) in weights[..TAPS / 2].iter().enumerate() {
        sum = sum + (at(tap) + at(TAPS - 1 - tap)) * weight;
    }
    sum
}

/// The sum of a whole number of [`LANES`].
#[inline(always)]
fn total(values: &[f32]) -> f64 {
    let mut lanes = [0.0; LANES];
    for values in values.as_chunks::<LANES>().0 {
        for (lane, &value) in lanes.iter_mut().zip(values) {
            *lane += f64::from(value);
        }
    }
    lanes.iter().sum()
}
