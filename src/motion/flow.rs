//! Optical flow: block vectors that are accurate and smooth enough for frame interpolation.
//!
//! Block matching on the pictures' [`detail`](super::detail) finds integer vectors. Each block's gradients then give
//! the sub-pixel offset (Lucas–Kanade), under a smoothness term that ties it to its neighbours (Horn–Schunck). So a
//! flat or noisy block follows its surroundings, and a textured one keeps its own motion.
//!
//! The refinement runs on the CPU under every back end. It uses only floating-point +, −, × and ÷, in a fixed order, so
//! every machine gets the same vectors.

use bytemuck::{Pod, Zeroable};
use fearless_simd::{Level, dispatch};

use super::assess::confidence;
use super::field::{self, SUBPIXELS};
use super::measure::{MOMENT_SCALE, Measured};
use super::{BLOCK, Block, FULL_WEIGHT, Field, Grid};
use crate::Size;
use crate::support::lanes::nearest;

const PIXELS: f32 = (BLOCK * BLOCK) as f32;
const SMOOTHING_STEPS: usize = 6;
/// The weight of the smoothness term, in units of the mean squared gradient, is `[0] + [1] · residual²`: a block that
/// matches poorly relies more on its neighbours.
const SMOOTHNESS: [f32; 2] = [2.0, 0.3];
/// A neighbour whose vector differs by this many pixels has half the weight, which preserves motion boundaries.
const EDGE: f32 = 4.0;

/// How one block moves.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Match {
    /// In pixels.
    pub vector: [f32; 2],
    /// The mean absolute difference (MAD) with the integer vector, in 8-bit codes.
    pub residual: f32,
    /// The MAD with a vector that is a few pixels wrong.
    pub contrast: f32,
}

/// Where each block of one picture lies in another.
pub(crate) struct Flow {
    pub size: Size,
    pub grid: Grid,
    pub matches: Vec<Match>,
}

impl Flow {
    /// Refines the `measured` integer vectors to sub-pixel accuracy.
    pub(super) fn refined(level: Level, size: Size, measured: &[Measured]) -> Self {
        let grid = Grid::new(size, BLOCK);
        let whole = |block: &Measured| Match {
            vector: block.vector.map(|part| part as f32),
            residual: block.residual as f32 / PIXELS,
            contrast: block.contrast as f32 / PIXELS,
        };
        let mut matches: Vec<_> = measured.iter().map(whole).collect();
        let vectors = dispatch!(level, _ => smoothed(grid, &matches, measured));
        matches.iter_mut().zip(vectors).for_each(|(found, vector)| found.vector = vector);
        Self { size, grid, matches }
    }

    /// A flow that the user gave: every block moves by `vector`, with full confidence.
    pub fn uniform(size: Size, vector: [f32; 2]) -> Self {
        let grid = Grid::new(size, BLOCK);
        Self { size, grid, matches: vec![Match { vector, residual: 0.0, contrast: 255.0 }; grid.blocks()] }
    }

    /// A field with the vectors scaled by `factor`. Each block's mask is uniform, and follows its confidence.
    pub fn field(&self, factor: f32) -> Field {
        let block = |found: &Match| {
            let [residual, contrast] = [found.residual, found.contrast].map(|mean| (mean * PIXELS) as i32);
            let confidence = confidence(residual, contrast);
            let vector = found.vector.map(|part| nearest(part * factor * SUBPIXELS as f32));
            let weight = if residual == 0 { FULL_WEIGHT } else { confidence as u8 };
            let mask = [[if field::agree(vector, [0; 2]) { 0 } else { weight }; _]; _];
            Block { vector, confidence: confidence as u32, contrast: contrast as u32, mask }
        };
        Field::new(self.size, self.matches.iter().map(block).collect())
    }

    /// Turns backward vectors into forward ones.
    #[must_use]
    pub fn reversed(mut self) -> Self {
        self.matches.iter_mut().for_each(|found| found.vector = found.vector.map(|part| -part));
        self
    }
}

/// Solves each block's 2×2 normal equations, coupled to its neighbours', by Jacobi iteration. The data are a structure
/// of arrays, so that the compiler can vectorise across blocks.
#[inline(always)]
fn smoothed(grid: Grid, matches: &[Match], measured: &[Measured]) -> Vec<[f32; 2]> {
    let (count, columns) = (grid.blocks(), grid.columns);
    let [xx, xy, yy, xe, ye]: [Vec<f32>; 5] =
        std::array::from_fn(|which| measured.iter().map(|block| block.moments[which] as f32 / MOMENT_SCALE).collect());
    let whole: [Vec<f32>; 2] = std::array::from_fn(|axis| matches.iter().map(|found| found.vector[axis]).collect());
    // An exact match stays as it is.
    let strength = |found: &Match| {
        f32::from(found.residual > 0.0 || found.contrast == 0.0)
            * (SMOOTHNESS[0] + SMOOTHNESS[1] * found.residual * found.residual)
    };
    let strengths: Vec<f32> = matches.iter().map(strength).collect();
    let mut vectors = whole.clone();
    for _ in 0..SMOOTHING_STEPS {
        // A small bias towards the integer vector keeps the matrix invertible.
        let (mut pulls, mut xe, mut ye) = (vec![0.01; count], xe.clone(), ye.clone());
        for row in (0..count).step_by(columns) {
            // For left, right, up and down: the row's blocks that have such a neighbour, and the first neighbour.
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
                    let pull = strengths[at] * (EDGE * EDGE) / (EDGE * EDGE + dx * dx + dy * dy);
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
