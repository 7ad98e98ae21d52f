//! Which stencils each cell of a picture takes, and how much of each.
//!
//! The four blocks at a cell's corners mostly move alike. Like vectors are merged into their mean, so
//! most cells run one stencil in a pass and not four.

use std::sync::Arc;

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;

use crate::Size;
use crate::compensate::plan::{Bank, Corner, Motions, Role, Rotated};
use crate::compensate::stencil::Stencil;
use crate::compensate::taps::MILD;
use crate::motion::{BLOCK, Field, Grid, PATCH, cell, halves};
use crate::support::fixed::part;

/// The patches along a side of a cell.
pub(super) const PATCHES: usize = BLOCK / PATCH;
/// Vectors are merged if they differ by no more than three pixels and a quarter of their speed. In 1/16 pixel.
const ALIKE: i32 = 48;
/// Far beyond any filter, and small enough for a group's sum.
const FASTEST: i32 = 1 << 15;

/// One motion in one cell.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Layer {
    /// One more than an index into [`Cells::motions`].
    pub motion: u32,
    /// 1 if its blur is [strong](is_strong), and otherwise 0.
    pub strong: u32,
    /// How far each patch takes the result of the motion's stencil, by rows. They are in the units of
    /// [`part`] and negated, since only −1 fits.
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
    /// Those of the solver.
    pub(super) steps: i32,
    pub(super) motions: Vec<Arc<Rotated>>,
    pub(super) layers: Vec<Layer>,
    /// Where the layers of each cell start, by rows, and where those of the last end.
    pub(super) starts: Vec<u32>,
    /// That of each cell, by rows.
    pub(super) blurs: Vec<Blur>,
}

/// Some like vectors of a cell's corners.
struct Group {
    /// Of the vectors, each times the sum of its weights.
    sum: [i32; 2],
    total: i32,
    /// The first vector.
    vector: [i32; 2],
    /// For each patch, out of 1,024.
    weights: [[i16; PATCHES]; PATCHES],
}

impl Cells {
    /// `None` if no cell needs a filter.
    pub fn new(bank: &mut Bank, field: &Field) -> Option<Self> {
        let (size, steps, mut motions) = (field.size(), super::steps(bank.emission), Motions::new(bank));
        let [columns, rows] = [size.width(), size.height()].map(cell::cells);
        let (mut layers, mut starts) = (Vec::with_capacity(2 * columns * rows), Vec::with_capacity(columns * rows + 1));
        let (grid, mut strengths) = (Grid::new(size, BLOCK), Vec::new());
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
                    strengths.extend(motions.used[strengths.len()..].iter().map(|new| is_strong(new)));
                    layers.push(Layer { motion, strong: strengths[motion as usize - 1].into(), weights });
                }
            }
        }
        starts.push(layers.len() as u32);
        let blur =
            |&[start, end]: &[u32; 2]| match layers[start as usize..end as usize].iter().map(|it| it.strong).max() {
                None => Blur::None,
                Some(0) => Blur::Mild,
                Some(_) => Blur::Strong,
            };
        let blurs = starts.array_windows().map(blur).collect();
        (!layers.is_empty()).then_some(Self { size, steps, motions: motions.used, layers, starts, blurs })
    }

    #[inline(always)]
    pub(super) fn layers(&self, [column, row]: [usize; 2]) -> &[Layer] {
        let cell = row * cell::cells(self.size.width()) + column;
        &self.layers[self.starts[cell] as usize..self.starts[cell + 1] as usize]
    }

    /// Those of the cells of a band.
    #[inline(always)]
    pub(super) fn blurs(&self, band: usize) -> &[Blur] {
        let columns = cell::cells(self.size.width());
        &self.blurs[band * columns..][..columns]
    }

    /// That of the cell in which a pixel lies.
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

    /// The definition: a sample, moved towards the result of each layer's stencil by that layer's
    /// weight. Outside the picture lie its edge pixels.
    pub(super) fn filtered(&self, role: Role, picture: &[i16], x: usize, y: usize) -> i16 {
        let (width, height) = (self.size.width(), self.size.height());
        let sample = |right: i32, down: i32| {
            let inside = |at: usize, by: i32, side: usize| at.saturating_add_signed(by as isize).min(side - 1);
            picture[inside(y, down, height) * width + inside(x, right, width)]
        };
        let (own, [column, row]) = (sample(0, 0), [x, y].map(|at| (at + BLOCK / 2) % BLOCK / PATCH));
        self.layers([x, y].map(|at| (at + BLOCK / 2) / BLOCK)).iter().fold(own, |sum, layer| {
            let result = self.stencil(layer, role).apply_signed(sample);
            // Errors go through the blurs too, and have a sign.
            let result = if matches!(role, Role::Filter) { result.max(0) } else { result };
            sum.saturating_add(part(own.saturating_sub(result), layer.weights[row][column]))
        })
    }
}

/// Whether a motion's blur is not [`MILD`] once it is turned. A diagonal spreads light further than its taps do,
/// so it may start from an undamped inverse and still need all steps.
fn is_strong(motion: &Rotated) -> bool {
    let blur = &motion.stencils[Role::Blur as usize];
    blur.pairs.iter().flat_map(|pair| pair.weights).all(|weight| f64::from(weight) < MILD * f64::from(1 << blur.shift))
}

/// Sorts the corners that move into new `groups`. A corner's weight falls to nothing at the next block.
fn group(field: &Field, corners: &[Corner; 4], groups: &mut Vec<Group>) {
    const NEARNESS: [[i16; PATCHES]; 2] = [[7, 5, 3, 1], [1, 3, 5, 7]];
    let first = groups.len();
    for corner in corners {
        let (block, [across, down]) = (&field.blocks()[corner.block], corner.far.map(|far| NEARNESS[usize::from(far)]));
        let shares: [[u8; PATCHES]; PATCHES] = std::array::from_fn(|row| corner.shares(&block.shares, row));
        if shares == [[0; PATCHES]; PATCHES] {
            continue;
        }
        let (mut weights, shares) = ([0; PATCHES * PATCHES], shares.as_flattened());
        for patch in 0..PATCHES * PATCHES {
            weights[patch] = across[patch % PATCHES] * down[patch / PATCHES] * i16::from(shares[patch]);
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
