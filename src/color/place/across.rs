//! The scaler's horizontal pass in SIMD, with its taps laid out in advance.

use std::ops::Range;

use fearless_simd::{Level, Simd, dispatch, i16x8, i16x16, i32x4, i32x8, prelude::*, u8x32};

use super::taps::{HALF, SIGN, Taps, WEIGHT_BITS};

/// The pixels that are made together.
const RUN: usize = 16;
/// The most pairs of taps in a [`Near`].
const MOST_PAIRS: usize = 4;

/// About the most columns of the frame in a strip.
const STRIP: usize = 1300;

/// Some columns of the panel. A band is made strip by strip, so that the rows of a wide frame stay in the cache.
pub(super) struct Strip {
    pub shown: Range<usize>,
    /// One for each phase.
    pub across: Vec<Across>,
}

impl Strip {
    pub fn all(across: &Taps) -> Vec<Self> {
        let pixels = across.starts.len();
        let width = pixels.div_ceil(across.reach(0..pixels).len().div_ceil(STRIP)).next_multiple_of(32);
        let strip = |shown: Range<usize>| Self {
            across: (0..across.phases()).map(|phase| Across::new(across, phase, shown.clone())).collect(),
            shown,
        };
        (0..pixels).step_by(width).map(|left| strip(left..pixels.min(left + width))).collect()
    }
}

/// Columns count from the first that any tap reaches. The last run is filled up with the last pixel.
pub(super) enum Across {
    /// For upscaling, and downscaling by up to 2, with the number of tap pairs.
    Near(Vec<Near>, usize),
    /// For any other ratio: each pixel's first column, and its taps padded to whole vectors.
    Far(Vec<[usize; RUN]>, Vec<[i16; 16]>),
}

/// A run in which each four pixels read a pair of taps from within eight columns, so that one load and one shuffle
/// align the samples with their weights.
#[repr(align(32))]
pub(super) struct Near {
    /// For each half of the run: the shuffle's byte indices, and the weights of each pair of taps.
    halves: [([u8; 32], [[i16; 16]; MOST_PAIRS]); 2],
    /// The first column of each four.
    starts: [u32; 4],
    /// Whether each pixel starts two columns after the last, so that no shuffle is needed.
    is_halving: bool,
}

impl Across {
    /// Lays out the taps of a range of `shown` pixels, in one phase.
    pub fn new(taps: &Taps, phase: usize, shown: Range<usize>) -> Self {
        let (pixels, pairs, left) = (shown.len(), taps.count.div_ceil(2), taps.reach(shown.clone()).start);
        let among_all = |pixel: usize| shown.start + pixel.min(pixels - 1);
        let start = |pixel: usize| taps.starts[among_all(pixel)] - left;
        let weight = |pixel: usize, tap: usize| taps.weights(phase, among_all(pixel)).get(tap).copied().unwrap_or(0);
        let skip = |pixel: usize| start(pixel) - start(pixel / 4 * 4);
        let runs = (0..pixels).step_by(RUN);
        if pairs <= MOST_PAIRS && (0..pixels).all(|pixel| skip(pixel) + 2 <= 8) {
            let half = |first: usize| {
                let bytes = std::array::from_fn(|byte| (2 * skip(first + byte / 4) + byte % 4) as u8);
                let weights = |pair: usize| std::array::from_fn(|at| weight(first + at / 2, 2 * pair + at % 2));
                (bytes, std::array::from_fn(weights))
            };
            let near = |first: usize| Near {
                halves: [first, first + RUN / 2].map(half),
                starts: std::array::from_fn(|four| start(first + 4 * four) as u32),
                is_halving: (0..RUN).all(|at| start(first + at) == start(first) + 2 * at),
            };
            return Self::Near(runs.map(near).collect(), pairs);
        }
        let vectors =
            |pixel| (0..taps.count).step_by(16).map(move |tap| std::array::from_fn(|at| weight(pixel, tap + at)));
        Self::Far(
            runs.map(|first| std::array::from_fn(|at| start(first + at))).collect(),
            (0..pixels.next_multiple_of(RUN)).flat_map(vectors).collect(),
        )
    }

    /// Fills `channels` from as many `rows`, each of which has a vector to spare at its end.
    pub fn sum(&self, level: Level, rows: &[i16], channels: &mut [&mut [u16]]) {
        dispatch!(level, simd => match self {
            Self::Near(runs, 1) => sum_near::<_, 1>(simd, runs, rows, channels),
            Self::Near(runs, 2) => sum_near::<_, 2>(simd, runs, rows, channels),
            Self::Near(runs, 3) => sum_near::<_, 3>(simd, runs, rows, channels),
            Self::Near(runs, _) => sum_near::<_, MOST_PAIRS>(simd, runs, rows, channels),
            Self::Far(runs, weights) => sum_far(simd, runs, weights, rows, channels),
        });
    }
}

#[inline(always)]
fn sum_near<S: Simd, const PAIRS: usize>(simd: S, runs: &[Near], rows: &[i16], channels: &mut [&mut [u16]]) {
    let pitch = rows.len() / channels.len();
    for (index, run) in runs.iter().enumerate() {
        for (channel, placed) in channels.iter_mut().enumerate() {
            let mut sums = [i32x8::splat(simd, HALF); 2];
            let window = |four: usize, length: usize| &rows[channel * pitch + run.starts[four] as usize..][..length];
            if run.is_halving {
                let window = window(0, 2 * PAIRS + 30);
                for (half, sum) in sums.iter_mut().enumerate() {
                    for (pair, weights) in run.halves[half].1[..PAIRS].iter().enumerate() {
                        *sum += i16x16::from_slice(simd, &window[16 * half + 2 * pair..][..16])
                            .pairwise_dot_product(*weights);
                    }
                }
            } else {
                for (half, sum) in sums.iter_mut().enumerate() {
                    let (first, second) = (window(2 * half, 2 * PAIRS + 6), window(2 * half + 1, 2 * PAIRS + 6));
                    let bytes = u8x32::load_array_ref(simd, &run.halves[half].0);
                    for (pair, weights) in run.halves[half].1[..PAIRS].iter().enumerate() {
                        let loaded = i16x8::from_slice(simd, &first[2 * pair..][..8])
                            .combine(i16x8::from_slice(simd, &second[2 * pair..][..8]));
                        *sum += loaded.swizzle_dyn_within_blocks(bytes).pairwise_dot_product(*weights);
                    }
                }
            }
            store(sums, &mut placed[index * RUN..]);
        }
    }
}

#[inline(always)]
fn sum_far<S: Simd>(simd: S, runs: &[[usize; RUN]], weights: &[[i16; 16]], rows: &[i16], channels: &mut [&mut [u16]]) {
    let (pitch, vectors) = (rows.len() / channels.len(), weights.len() / runs.len() / RUN);
    for (index, (starts, weights)) in runs.iter().zip(weights.chunks_exact(RUN * vectors)).enumerate() {
        for (row, placed) in rows.chunks_exact(pitch).zip(&mut *channels) {
            let mut fours = [i32x4::splat(simd, 0); 4];
            for (four, total) in fours.iter_mut().enumerate() {
                let mut sums = [i32x8::splat(simd, 0); 4];
                for vector in 0..vectors {
                    for (pixel, sum) in (4 * four..).zip(&mut sums) {
                        let light = i16x16::from_slice(simd, &row[starts[pixel] + 16 * vector..][..16]);
                        *sum += light.pairwise_dot_product(weights[pixel * vectors + vector]);
                    }
                }
                *total = totals(sums) + HALF;
            }
            store([fours[0].combine(fours[1]), fours[2].combine(fours[3])], &mut placed[index * RUN..]);
        }
    }
}

/// The sum of each vector's lanes.
#[inline(always)]
fn totals<S: Simd>([a, b, c, d]: [i32x8<S>; 4]) -> i32x4<S> {
    let (a, b, c, d) = (a.split(), b.split(), c.split(), d.split());
    let (a, b, c, d) = (a.0 + a.1, b.0 + b.1, c.0 + c.1, d.0 + d.1);
    let (first, second) = (a.unzip_low(b) + a.unzip_high(b), c.unzip_low(d) + c.unzip_high(d));
    first.unzip_low(second) + first.unzip_high(second)
}

/// Stores the light of a run, or as much as `placed` has room for.
#[inline(always)]
fn store<S: Simd>([first, second]: [i32x8<S>; 2], placed: &mut [u16]) {
    let light = (first >> WEIGHT_BITS).saturating_narrow(second >> WEIGHT_BITS) ^ SIGN;
    let placed: &mut [i16] = bytemuck::cast_slice_mut(placed);
    match placed.first_chunk_mut() {
        Some(run) => light.store_array(run),
        None => placed.copy_from_slice(&<[i16; RUN]>::from(light)[..placed.len()]),
    }
}
