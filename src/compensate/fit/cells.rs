//! Chooses the stencils of each cell of a picture, and their blend weights.
//!
//! The four blocks at a cell's corners mostly move alike. Similar vectors are merged into their weighted mean, so most
//! cells run one stencil in a pass and not four.

use std::sync::Arc;

use rayon::prelude::*;

use crate::compensate::plan::{Bank, Corner, Motions, Role, Rotated};
use crate::compensate::stencil::Stencil;
use crate::compensate::taps::lit_part;
use crate::motion::{BLOCK, Blocks, Grid, PATCH, cell, halves};
use crate::support::fixed::part;
use crate::{Emission, Size};

/// The patches along a side of a cell.
pub(super) const PATCHES: usize = BLOCK / PATCH;
/// Vectors are merged if they differ by at most this, 3 pixels in Q4, plus a quarter of their speed.
const ALIKE: i32 = 48;
/// Vectors are clamped to this, which is far beyond any filter and keeps a group's sum within an `i32`.
const FASTEST: i32 = 1 << 15;

/// One motion in one cell.
#[derive(Clone, Copy)]
pub(super) struct Layer {
    /// One more than an index into [`Cells::motions`].
    pub motion: u32,
    pub is_strong: bool,
    /// The blend weight of each patch, row by row. It is in Q15 and negated, because an `i16` holds −1 but not +1.
    pub weights: [[i16; PATCHES]; PATCHES],
}

/// The strongest blur among a cell's layers.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Blur {
    None,
    Mild,
    Strong,
}

/// The filters of one picture.
pub(in crate::compensate) struct Cells {
    pub size: Size,
    /// The solver's iterations.
    pub(super) steps: i32,
    pub(super) motions: Vec<Arc<Rotated>>,
    pub(super) layers: Vec<Layer>,
    /// Where the layers of each cell start, by rows, and where those of the last end.
    pub(super) starts: Vec<u32>,
    /// For each cell, row by row.
    pub(super) blurs: Vec<Blur>,
}

/// A cluster of similar vectors among a cell's corners.
struct Group {
    /// The sum of the vectors, each multiplied by its total weight.
    sum: [i32; 2],
    total: i32,
    /// The first vector.
    vector: [i32; 2],
    /// For each patch, out of 1,024.
    weights: [[i16; PATCHES]; PATCHES],
}

impl Cells {
    /// `None` if no cell needs a filter.
    pub fn new(bank: &mut Bank, field: &Blocks) -> Option<Self> {
        let (size, steps, mut motions) = (field.size, steps(bank.emission), Motions::new(bank));
        let [columns, rows] = [size.width(), size.height()].map(cell::cells);
        let (mut layers, mut starts) = (Vec::with_capacity(2 * columns * rows), Vec::with_capacity(columns * rows + 1));
        let grid = Grid::new(size, BLOCK);
        let groups_of_row = |row| {
            let (mut groups, mut ends) = (Vec::with_capacity(2 * columns), Vec::with_capacity(columns));
            for column in 0..columns {
                group(field, &Corner::all(grid, [column, row]), &mut groups);
                ends.push(groups.len());
            }
            (groups, ends)
        };
        for (groups, ends) in (0..rows).into_par_iter().with_min_len(4).map(groups_of_row).collect::<Vec<_>>() {
            let mut start = 0;
            for end in ends {
                starts.push(layers.len() as u32);
                for group in &groups[std::mem::replace(&mut start, end)..end] {
                    let Some((motion, strength)) = motions.number(halves(group.sum.map(|sum| sum / group.total)))
                    else {
                        continue;
                    };
                    let weights = group.weights.map(|row| row.map(|weight| weight * (-8 * i16::from(strength))));
                    layers.push(Layer { motion, is_strong: motions.used[motion as usize - 1].is_strong, weights });
                }
            }
        }
        starts.push(layers.len() as u32);
        let blur =
            |&[start, end]: &[u32; 2]| match layers[start as usize..end as usize].iter().map(|it| it.is_strong).max() {
                None => Blur::None,
                Some(false) => Blur::Mild,
                Some(true) => Blur::Strong,
            };
        let blurs = starts.array_windows().map(blur).collect();
        (!layers.is_empty()).then_some(Self { size, steps, motions: motions.used, layers, starts, blurs })
    }

    #[inline(always)]
    pub(super) fn layers(&self, [column, row]: [usize; 2]) -> &[Layer] {
        let cell = row * cell::cells(self.size.width()) + column;
        &self.layers[self.starts[cell] as usize..self.starts[cell + 1] as usize]
    }

    #[inline(always)]
    pub(super) fn blurs(&self, band: usize) -> &[Blur] {
        let columns = cell::cells(self.size.width());
        &self.blurs[band * columns..][..columns]
    }

    pub(super) fn blur_at(&self, x: usize, y: usize) -> Blur {
        self.blurs((y + BLOCK / 2) / BLOCK)[(x + BLOCK / 2) / BLOCK]
    }

    #[inline(always)]
    pub(super) fn stencil(&self, layer: &Layer, role: Role) -> &Stencil {
        &self.motions[layer.motion as usize - 1].stencils[role as usize]
    }

    /// How far from a pixel any stencil of a role reads, across and down.
    pub(super) fn reach(&self, role: Role) -> [usize; 2] {
        let reaches = self.motions.iter().flat_map(|motion| motion.stencils[role as usize].reach);
        reaches.fold([0; 2], |most, [x, y]| {
            [most[0].max(x.unsigned_abs() as usize), most[1].max(y.unsigned_abs() as usize)]
        })
    }

    /// The scalar reference: blends a sample with the result of each layer's stencil, by that layer's weight. The
    /// picture is extended by repeating its edge pixels.
    pub(super) fn filtered(&self, role: Role, picture: &[i16], x: usize, y: usize) -> i16 {
        let (width, height) = (self.size.width(), self.size.height());
        let sample = |right: i32, down: i32| {
            let inside = |at: usize, by: i32, side: usize| at.saturating_add_signed(by as isize).min(side - 1);
            picture[inside(y, down, height) * width + inside(x, right, width)]
        };
        let (own, [column, row]) = (sample(0, 0), [x, y].map(|at| (at + BLOCK / 2) % BLOCK / PATCH));
        self.layers([x, y].map(|at| (at + BLOCK / 2) / BLOCK)).iter().fold(own, |sum, layer| {
            let result = self.stencil(layer, role).apply_signed(sample);
            // Only the prefilter is clipped at black, because the blurs also run on signed errors.
            let result = if matches!(role, Role::Filter) { result.max(0) } else { result };
            sum.saturating_add(part(own.saturating_sub(result), layer.weights[row][column]))
        })
    }
}

/// The number of iterations. A short emission blurs less, so the initial estimate is nearer to the solution.
pub(super) fn steps(emission: Emission) -> i32 {
    if lit_part(emission) <= 0.5 { 4 } else { 7 }
}

/// Clusters the corners that move, and appends them to `groups`. A corner's weight is bilinear, times its motion mask.
fn group(field: &Blocks, corners: &[Corner; 4], groups: &mut Vec<Group>) {
    const BILINEAR: [[i16; PATCHES]; 2] = [[7, 5, 3, 1], [1, 3, 5, 7]];
    let first = groups.len();
    for corner in corners {
        let (block, [across, down]) = (&field.blocks[corner.block], corner.far.map(|far| BILINEAR[usize::from(far)]));
        let mask: [[u8; PATCHES]; PATCHES] = std::array::from_fn(|row| corner.mask(&block.mask, row));
        if mask == [[0; PATCHES]; PATCHES] {
            continue;
        }
        let (mut weights, mask) = ([0; PATCHES * PATCHES], mask.as_flattened());
        for patch in 0..PATCHES * PATCHES {
            weights[patch] = across[patch % PATCHES] * down[patch / PATCHES] * i16::from(mask[patch]);
        }
        let vector = block.vector.map(|part| part.clamp(-FASTEST, FASTEST));
        let at = (first..groups.len()).find(|&at| are_alike(groups[at].vector, vector)).unwrap_or_else(|| {
            groups.push(Group { sum: [0; 2], total: 0, vector, weights: Default::default() });
            groups.len() - 1
        });
        let (group, total) = (&mut groups[at], i32::from(weights.iter().sum::<i16>()));
        group.weights.as_flattened_mut().iter_mut().zip(weights).for_each(|(sum, weight)| *sum += weight);
        group.sum = [group.sum[0] + total * vector[0], group.sum[1] + total * vector[1]];
        group.total += total;
    }
}

#[inline(always)]
fn are_alike(a: [i32; 2], b: [i32; 2]) -> bool {
    (a[0] - b[0]).abs().max((a[1] - b[1]).abs()) <= ALIKE + a[0].abs().max(a[1].abs()) / 4
}
