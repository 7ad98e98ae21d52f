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
use fearless_simd::{Level, dispatch};

use super::assess::confidence;
use super::field::{self, SUBPIXELS};
use super::measure::{MOMENT_SCALE, Measured};
use super::{BLOCK, Block, FULL_SHARE, Field, Grid};
use crate::Size;
use crate::support::lanes::nearest;

const PIXELS: f32 = (BLOCK * BLOCK) as f32;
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

impl Flow {
    /// From what is `measured` of each block's whole-pixel vector.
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

/// Each block's best vector given its neighbours', by some steps of Jacobi's method. Every quantity has
/// an array of its own, so that the compiler can take several blocks at a time.
#[inline(always)]
fn smoothed(grid: Grid, matches: &[Match], measured: &[Measured]) -> Vec<[f32; 2]> {
    let (count, columns) = (grid.blocks(), grid.columns);
    let [xx, xy, yy, xe, ye]: [Vec<f32>; 5] =
        std::array::from_fn(|which| measured.iter().map(|block| block.moments[which] as f32 / MOMENT_SCALE).collect());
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
