//! Vectors that are exact enough to draw a picture by.
//!
//! The search finds whole pixels on the pictures' [`detail`](super::detail). Then each block's
//! gradients say which fraction of a pixel fits best (Lucas and Kanade), while neighbours with like
//! vectors pull on it (Horn and Schunck). So a flat or noisy block follows its surroundings, and a
//! textured one keeps its own motion.
//!
//! This part runs on the processor under every back end. It uses only the four basic operations
//! on floating-point numbers, in a fixed order, so every machine gets the same vectors.

use fearless_simd::Level;
use rayon::prelude::*;

use super::assess::{CONTRAST_OFFSET, confidence};
use super::field::{self, SUBPIXELS};
use super::pyramid::View;
use super::search::Found;
use super::{BLOCK, Block, FULL_SHARE, Field, Grid};
use crate::Size;
use crate::support::lanes::{nearest, vectorised};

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
#[derive(Clone, Copy, Debug, Default)]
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
    pub(super) fn refined(level: Option<Level>, size: Size, [pictures, luma]: [[View; 2]; 2], found: &[Found]) -> Self {
        let grid = Grid::new(size, BLOCK);
        let measure = |(at, &found): (usize, &Found)| {
            let (corner, found) = (grid.corner(at), found.map(i32::from));
            vectorised!(level, measure(pictures, luma, corner, found))
        };
        let (mut matches, moments): (Vec<_>, Vec<_>) =
            found.par_iter().enumerate().with_min_len(256).map(measure).unzip();
        let vectors = vectorised!(level, smoothed(grid, &matches, &moments));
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
fn measure([from, to]: [View; 2], luma: [View; 2], [x, y]: [i32; 2], found: [i32; 2]) -> (Match, Moments) {
    let difference = |[dx, dy]: [i32; 2]| from.difference([x, y], to, [x + dx, y + dy]);
    let (moved, still) = (difference(found), difference([0; 2]));
    // An exact match needs no margin for noise.
    let ([dx, dy], residual) = if still < moved + NOISE.min(moved + 1) { ([0; 2], still) } else { (found, moved) };
    // Beside a moving object the detail of a still block changes, with the local mean.
    let is_still = [dx, dy] == [0; 2] && luma[0].difference([x, y], luma[1], [x, y]) == 0;
    let residual = if is_still { 0 } else { residual };
    let contrast = (difference([dx + CONTRAST_OFFSET, dy]) + difference([dx, dy + CONTRAST_OFFSET])) / 2;
    let found = Match {
        vector: [dx as f32, dy as f32],
        residual: residual as f32 / PIXELS,
        contrast: contrast as f32 / PIXELS,
    };

    if residual == 0 && contrast > 0 {
        return (found, Moments::default());
    }

    // The gradients are the central differences of both pictures' sum, so four times their worth.
    // Every other row is enough for them.
    let (first, second, stride) = (from.window([x - 1, y - 1]), to.window([x + dx - 1, y + dy - 1]), from.stride());
    let [mut gx, mut gy, mut e] = [[[0i16; BLOCK]; BLOCK / 2]; 3];
    for row in 0..BLOCK / 2 {
        let middle = (2 * row + 1) * stride + 1;
        let [left, right, above, below] = [middle - 1, middle + 1, middle - stride, middle + stride];
        let ([a, b], [left, right]) =
            ([widen(first, middle), widen(second, middle)], [sum(first, second, left), sum(first, second, right)]);
        let [above, below] = [sum(first, second, above), sum(first, second, below)];
        for x in 0..BLOCK {
            (gx[row][x], gy[row][x]) = (right[x].wrapping_sub(left[x]), below[x].wrapping_sub(above[x]));
            e[row][x] = a[x].wrapping_sub(b[x]) << 2;
        }
    }
    let [gx, gy, e] = [gx.as_flattened(), gy.as_flattened(), e.as_flattened()];
    (
        found,
        [mean_product(gx, gx), mean_product(gx, gy), mean_product(gy, gy), mean_product(gx, e), mean_product(gy, e)],
    )
}

#[inline(always)]
fn widen(pixels: &[u8], start: usize) -> [i16; BLOCK] {
    let mut wide = [0; BLOCK];
    wide.iter_mut().zip(&pixels[start..][..BLOCK]).for_each(|(wide, &pixel)| *wide = pixel.into());
    wide
}

#[inline(always)]
fn sum(first: &[u8], second: &[u8], start: usize) -> [i16; BLOCK] {
    let mut sum = widen(first, start);
    sum.iter_mut().zip(widen(second, start)).for_each(|(sum, pixel)| *sum = sum.wrapping_add(pixel));
    sum
}

/// The factors are at most 1,020, so the sum fits.
#[inline(always)]
fn mean_product(a: &[i16], b: &[i16]) -> f32 {
    let sum = a.iter().zip(b).fold(0i32, |sum, (&a, &b)| sum.wrapping_add(i32::from(a) * i32::from(b)));
    sum as f32 / (16 * a.len()) as f32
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
