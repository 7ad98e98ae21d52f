//! Gathers the SADs and gradient sums from which [`Flow`](super::Flow) refines each block's integer vector.
//! `shaders/measure.wgsl` is the GPU twin.

use bytemuck::{Pod, Zeroable};
use fearless_simd::{Level, Simd, dispatch, i16x16, i32x8, prelude::*};

use super::assess::CONTRAST_OFFSET;
use super::cpu::by_rows;
use super::pyramid::View;
use super::search::{Compare, Found};
use super::simd::{Vectorised, Window};
use super::{BLOCK, Grid, Luma};

/// The zero-vector bias: the SAD by which noise alone can favour another vector, half a code per pixel.
const NOISE: u32 = (BLOCK * BLOCK / 2) as u32;
/// Turns the moments into means: both factors are scaled by 4, and half of the block's pixels are summed.
pub(super) const MOMENT_SCALE: f32 = (4 * 4 * BLOCK * BLOCK / 2) as f32;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Measured {
    /// The search's result, or zero if the zero vector matches about as well.
    pub vector: [i32; 2],
    /// The SAD with that vector, and with one that is a few pixels wrong.
    pub residual: u32,
    pub contrast: u32,
    /// The Lucas–Kanade sums of gx², gx·gy, gy², gx·e and gy·e, for gradient g and error e. 0 for an exact match.
    pub moments: [i32; 5],
}

/// Measures the vectors that the search `found` in the pictures' detail.
pub(super) fn blocks(level: Level, pictures: [&Luma; 2], found: &[Found]) -> Vec<Measured> {
    let (grid, [from, to], luma) =
        (Grid::new(pictures[0].size, BLOCK), pictures.map(Luma::detail), pictures.map(Luma::plain));
    by_rows(Some(level), grid, |row, measured| {
        let found = &found[row as usize * grid.columns..];
        dispatch!(level, simd => measure_row(Vectorised { simd, from, to }, luma, row, found, measured));
    })
}

#[inline(always)]
fn measure_row<S: Simd>(
    pictures: Vectorised<S>,
    luma: [View; 2],
    row: i32,
    found: &[Found],
    measured: &mut [Measured],
) {
    for ((column, measured), &[dx, dy]) in (0..).zip(measured).zip(found) {
        *measured = measure(pictures, luma, [column * BLOCK as i32, row * BLOCK as i32], [dx.into(), dy.into()]);
    }
}

#[inline(always)]
fn measure<S: Simd>(pictures: Vectorised<S>, luma: [View; 2], [x, y]: [i32; 2], found: [i32; 2]) -> Measured {
    let square = pictures.square::<BLOCK>([x, y]);
    let still = pictures.sad(&square, [0; 2]);
    let moved = if found == [0; 2] { still } else { pictures.sad(&square, found) };
    // The bias shrinks with the SAD, so that an exact match always wins.
    let ([dx, dy], residual) = if still < moved + NOISE.min(moved + 1) { ([0; 2], still) } else { (found, moved) };
    // A moving object changes the local mean, and so the detail, of a still block beside it. Plain luma is unaffected.
    let has_same_luma = || {
        // Most blocks already differ in the first row, which saves loading the others.
        let [first, second] = luma.map(|luma| Window::<BLOCK>::new(luma, [x, y]));
        first.row(0) == second.row(0) && first.sad(second) == 0
    };
    let residual = if residual > 0 && [dx, dy] == [0; 2] && has_same_luma() { 0 } else { residual };
    let contrast =
        (pictures.sad(&square, [dx + CONTRAST_OFFSET, dy]) + pictures.sad(&square, [dx, dy + CONTRAST_OFFSET])) / 2;
    let windows = [Window::new(pictures.from, [x - 1, y - 1]), Window::new(pictures.to, [x + dx - 1, y + dy - 1])];
    let moments = if residual == 0 && contrast > 0 { [0; 5] } else { moments(pictures.simd, windows) };
    Measured { vector: [dx, dy], residual, contrast, moments }
}

/// Each window holds a block of one picture with a border of one pixel.
///
/// The gradients are central differences of the sum of both pictures, and so are scaled by 4, as is the error. Every
/// other row is enough. A factor is at most 1,020, so 128 products fit an `i32`.
#[inline(always)]
fn moments<S: Simd>(simd: S, [first, second]: [Window<{ BLOCK + 2 }>; 2]) -> [i32; 5] {
    let (mut sums, mut above) = ([i32x8::splat(simd, 0); 5], widened(simd, first, 1, 0) + widened(simd, second, 1, 0));
    for y in (1..BLOCK).step_by(2) {
        let left = widened(simd, first, 0, y) + widened(simd, second, 0, y);
        let right = widened(simd, first, 2, y) + widened(simd, second, 2, y);
        let below = widened(simd, first, 1, y + 1) + widened(simd, second, 1, y + 1);
        let (gx, gy, e) =
            (right - left, below - above, (widened(simd, first, 1, y) - widened(simd, second, 1, y)) << 2);
        for (sum, (a, b)) in sums.iter_mut().zip([(gx, gx), (gx, gy), (gy, gy), (gx, e), (gy, e)]) {
            *sum += a.pairwise_dot_product(b);
        }
        above = below;
    }
    let mut totals = [0; 5];
    for (total, sum) in totals.iter_mut().zip(sums) {
        *total = sum.reduce_sum();
    }
    totals
}

#[inline(always)]
fn widened<S: Simd>(simd: S, window: Window<{ BLOCK + 2 }>, x: usize, y: usize) -> i16x16<S> {
    let pixels = &window.row(y)[x..][..BLOCK];
    i16x16::from_fn(simd, |x| pixels[x].into())
}
