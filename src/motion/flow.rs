//! Vectors that are exact enough to draw a picture by.
//!
//! The search finds whole pixels on the pictures' [`detail`](super::detail). Then each block's
//! gradients say which fraction of a pixel fits best (Lucas and Kanade), while neighbours with like
//! vectors pull on it (Horn and Schunck). So a flat or noisy block follows its surroundings, and a
//! textured one keeps its own motion.
//!
//! This part runs on the processor under every back end. It uses only the four basic operations
//! on floating-point numbers, in a fixed order, so every machine gets the same vectors.

use bytemuck::{Pod, Zeroable};
use fearless_simd::{Level, Simd, dispatch, i16x16, i32x8, prelude::*};

use super::assess::{CONTRAST_OFFSET, confidence};
use super::cpu::by_rows;
use super::field::{self, SUBPIXELS};
use super::pyramid::View;
use super::search::{Compare, Found};
use super::simd::{Vectorised, Window};
use super::{BLOCK, Block, FULL_SHARE, Field, Grid};
use crate::Size;
use crate::support::lanes::nearest;

const PIXELS: f32 = (BLOCK * BLOCK) as f32;
/// A vector must beat rest by half a code for each pixel, which noise alone can do.
const NOISE: u32 = (BLOCK * BLOCK / 2) as u32;
const SMOOTHING_STEPS: usize = 6;
/// How hard a neighbour pulls, against a block's mean squared gradient: this much, and this part of
/// the block's squared residual, since a poor match says little.
const PULL: [f32; 2] = [2.0, 0.3];
/// A neighbour whose vector is this many pixels off pulls half as hard, so that objects keep their edges.
const REACH: f32 = 4.0;

/// How one block moves.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Match {
    /// In pixels.
    pub vector: [f32; 2],
    /// The mean difference that the whole-pixel vector leaves, in codes.
    pub residual: f32,
    /// The same for a vector that is a few pixels off.
    pub contrast: f32,
}

/// Where each block of one picture lies in another.
pub(crate) struct Flow {
    pub size: Size,
    pub grid: Grid,
    pub matches: Vec<Match>,
}

/// The means over a block of gx², gx·gy, gy², gx·e and gy·e, for the gradient g and the difference e.
type Moments = [f32; 5];

impl Flow {
    /// From the vectors that the search `found` in the pictures' detail. Their luma comes second.
    pub(super) fn refined(level: Level, size: Size, [[from, to], luma]: [[View; 2]; 2], found: &[Found]) -> Self {
        let grid = Grid::new(size, BLOCK);
        let measured = by_rows(Some(level), grid, |row, measured| {
            let found = &found[row as usize * grid.columns..];
            dispatch!(level, simd => measure_row(Vectorised { simd, from, to }, luma, row, found, measured));
        });
        let (mut matches, moments): (Vec<_>, Vec<_>) = measured.into_iter().unzip();
        let vectors = dispatch!(level, _ => smoothed(grid, &matches, &moments));
        matches.iter_mut().zip(vectors).for_each(|(found, vector)| found.vector = vector);
        Self { size, grid, matches }
    }

    /// Every block moves by `vector`, as the user says, and so surely.
    pub fn uniform(size: Size, vector: [f32; 2]) -> Self {
        let grid = Grid::new(size, BLOCK);
        Self { size, grid, matches: vec![Match { vector, residual: 0.0, contrast: 255.0 }; grid.blocks()] }
    }

    /// The vectors times `factor`, as a field in which every sure block moves as a whole.
    pub fn field(&self, factor: f32) -> Field {
        let block = |found: &Match| {
            let [residual, contrast] = [found.residual, found.contrast].map(|mean| (mean * PIXELS) as i32);
            let confidence = confidence(residual, contrast);
            let vector = found.vector.map(|part| nearest(part * factor * SUBPIXELS as f32));
            let share = if residual == 0 { FULL_SHARE } else { confidence as u8 };
            let shares = [[if field::agree(vector, [0; 2]) { 0 } else { share }; _]; _];
            Block { vector, confidence: confidence as u32, contrast: contrast as u32, shares }
        };
        Field::new(self.size, self.matches.iter().map(block).collect())
    }

    /// Turns where each block came from into where it is going.
    #[must_use]
    pub fn reversed(mut self) -> Self {
        self.matches.iter_mut().for_each(|found| found.vector = found.vector.map(|part| -part));
        self
    }
}

#[inline(always)]
fn measure_row<S: Simd>(
    pictures: Vectorised<S>,
    luma: [View; 2],
    row: i32,
    found: &[Found],
    measured: &mut [(Match, Moments)],
) {
    for ((column, measured), &[dx, dy]) in (0..).zip(measured).zip(found) {
        *measured = measure(pictures, luma, [column * BLOCK as i32, row * BLOCK as i32], [dx.into(), dy.into()]);
    }
}

#[inline(always)]
fn measure<S: Simd>(pictures: Vectorised<S>, luma: [View; 2], [x, y]: [i32; 2], found: [i32; 2]) -> (Match, Moments) {
    let square = pictures.square::<BLOCK>([x, y]);
    let still = pictures.difference(&square, [0; 2]);
    let moved = if found == [0; 2] { still } else { pictures.difference(&square, found) };
    // An exact match needs no margin for noise.
    let ([dx, dy], residual) = if still < moved + NOISE.min(moved + 1) { ([0; 2], still) } else { (found, moved) };
    // Beside a moving object the detail of a still block changes, with the local mean.
    let has_same_luma = || {
        // The first row mostly settles it, and the others need not come from memory.
        let [first, second] = luma.map(|luma| Window::<BLOCK>::new(luma, [x, y]));
        first.row(0) == second.row(0) && first.difference(second) == 0
    };
    let residual = if residual > 0 && [dx, dy] == [0; 2] && has_same_luma() { 0 } else { residual };
    let contrast = (pictures.difference(&square, [dx + CONTRAST_OFFSET, dy])
        + pictures.difference(&square, [dx, dy + CONTRAST_OFFSET]))
        / 2;
    let found = Match {
        vector: [dx as f32, dy as f32],
        residual: residual as f32 / PIXELS,
        contrast: contrast as f32 / PIXELS,
    };

    if residual == 0 && contrast > 0 {
        return (found, Moments::default());
    }
    (
        found,
        moments(
            pictures.simd,
            [Window::new(pictures.from, [x - 1, y - 1]), Window::new(pictures.to, [x + dx - 1, y + dy - 1])],
        ),
    )
}

/// The windows hold a block of each picture, and a pixel around it.
///
/// The gradients are the central differences of both pictures' sum, so four times their worth. Every
/// other row is enough for them. The factors are at most 1,020, so the sums fit.
#[inline(always)]
fn moments<S: Simd>(simd: S, [first, second]: [Window<{ BLOCK + 2 }>; 2]) -> Moments {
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
    let mut means = Moments::default();
    for (mean, sum) in means.iter_mut().zip(sums) {
        *mean = sum.reduce_sum() as f32 / (16.0 * PIXELS / 2.0);
    }
    means
}

/// Sixteen pixels of a row.
#[inline(always)]
fn widened<S: Simd>(simd: S, window: Window<{ BLOCK + 2 }>, x: usize, y: usize) -> i16x16<S> {
    let pixels = &window.row(y)[x..][..BLOCK];
    i16x16::from_fn(simd, |x| pixels[x].into())
}

/// Each block's best vector given its neighbours', by some steps of Jacobi's method. Every quantity has
/// an array of its own, so that the compiler can take several blocks at a time.
#[inline(always)]
fn smoothed(grid: Grid, matches: &[Match], moments: &[Moments]) -> Vec<[f32; 2]> {
    let (count, columns) = (grid.blocks(), grid.columns);
    let [xx, xy, yy, xe, ye]: [Vec<f32>; 5] =
        std::array::from_fn(|which| moments.iter().map(|all| all[which]).collect());
    let whole: [Vec<f32>; 2] = std::array::from_fn(|axis| matches.iter().map(|found| found.vector[axis]).collect());
    // An exact match stays as it is.
    let strength = |found: &Match| {
        f32::from(found.residual > 0.0 || found.contrast == 0.0) * (PULL[0] + PULL[1] * found.residual * found.residual)
    };
    let strengths: Vec<f32> = matches.iter().map(strength).collect();
    let mut vectors = whole.clone();
    for _ in 0..SMOOTHING_STEPS {
        // A little pull towards the whole-pixel vector keeps the equations solvable.
        let (mut pulls, mut xe, mut ye) = (vec![0.01; count], xe.clone(), ye.clone());
        for row in (0..count).step_by(columns) {
            // The blocks of the row that have a neighbour on each side, and where those start.
            let sides = [
                (row + 1..row + columns, row),
                (row..row + columns - 1, row + 1),
                (row..row + if row > 0 { columns } else { 0 }, row.saturating_sub(columns)),
                (row..row + if row + columns < count { columns } else { 0 }, row + columns),
            ];
            for (blocks, neighbours) in sides {
                let (len, start) = (blocks.len(), blocks.start);
                let [x, y, whole_x, whole_y, strengths] =
                    [&vectors[0], &vectors[1], &whole[0], &whole[1], &strengths].map(|all| &all[start..][..len]);
                let [other_x, other_y] = [&vectors[0][neighbours..][..len], &vectors[1][neighbours..][..len]];
                let [pulls, xe, ye] = [&mut pulls[start..][..len], &mut xe[start..][..len], &mut ye[start..][..len]];
                for at in 0..len {
                    let (dx, dy) = (other_x[at] - x[at], other_y[at] - y[at]);
                    let pull = strengths[at] * (REACH * REACH) / (REACH * REACH + dx * dx + dy * dy);
                    xe[at] += pull * (other_x[at] - whole_x[at]);
                    ye[at] += pull * (other_y[at] - whole_y[at]);
                    pulls[at] += pull;
                }
            }
        }
        let [x, y] = vectors.each_mut().map(|part| &mut part[..count]);
        let [xx, xy, yy, xe, ye, pulls, whole_x, whole_y] =
            [&xx, &xy, &yy, &xe, &ye, &pulls, &whole[0], &whole[1]].map(|all| &all[..count]);
        for at in 0..count {
            let (xx, yy) = (xx[at] + pulls[at], yy[at] + pulls[at]);
            let determinant = (xx * yy - xy[at] * xy[at]).max(pulls[at] * pulls[at]);
            x[at] = whole_x[at] + (yy * xe[at] - xy[at] * ye[at]) / determinant;
            y[at] = whole_y[at] + (xx * ye[at] - xy[at] * xe[at]) / determinant;
        }
    }
    vectors[0].iter().zip(&vectors[1]).map(|(&x, &y)| [x, y]).collect()
}
