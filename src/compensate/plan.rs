//! Chooses each block's filter, and blends the results of neighbouring blocks bilinearly, as in OBMC.

use std::sync::Arc;

use bytemuck::Zeroable;

use super::stencil::{Stencil, clip};
use super::taps::{Compensation, MAX_SPEED, MILD, Taps, trail};
use crate::motion::{BLOCK, Block, Blocks, FULL_WEIGHT, Grid, MotionMask, PATCH, halves};
use crate::{Emission, Size};

/// Past [`MAX_SPEED`] the filter fades, and at this speed it is gone.
const FADED: u32 = MAX_SPEED + 4;
/// A smooth-pursuit blur drops the taps below this fraction of its largest. Even faint ones matter, since a bright
/// pixel outweighs many dark ones. The adjoint only sets the direction of a step, and may be coarse.
const FAINT_IN_BLUR: f64 = 0.01;
const FAINT_IN_ADJOINT: f64 = 0.15;
/// The weights of a pixel's four blocks sum to at most `1 << BLEND_BITS`, so the blend of 16-bit
/// differences fits an `i32`.
pub(super) const BLEND_BITS: u32 = (2 * BLOCK * 2 * BLOCK * FULL_WEIGHT as usize).ilog2();

/// Which of a motion's stencils a pass uses.
#[derive(Clone, Copy)]
pub(super) enum Role {
    Filter,
    Blur,
    /// The blur, mirrored.
    Adjoint,
}

/// The stencils for one motion, by [`Role`].
pub(super) struct Rotated {
    pub stencils: [Stencil; 3],
    /// The fade-out past [`MAX_SPEED`]: scales the motion mask, out of `FADED - MAX_SPEED`.
    pub strength: u8,
    /// Whether its 2-D blur is not [`MILD`]. A diagonal spreads light further than its 1-D taps do, so it may start from
    /// an unregularised inverse and still need all iterations.
    pub is_strong: bool,
}

/// The filter bank, with stencils for every motion. Each is designed when it is first needed.
pub(super) struct Bank {
    compensation: Compensation,
    pub emission: Emission,
    /// Whether the eye is in smooth pursuit, with speeds rounded to half pixels. Otherwise it steps in whole pixels.
    smooth: bool,
    /// The blur and the prefilter, indexed by the speed in half pixels.
    designs: Vec<Option<[Taps; 2]>>,
    /// By [`Bank::slot`].
    rotated: Vec<Option<Arc<Rotated>>>,
}

#[derive(Clone, Copy, Zeroable)]
pub(super) struct Choice {
    /// One more than an index into [`Plan::motions`], or 0 if the block is left as it is.
    pub motion: u32,
    pub mask: MotionMask,
}

/// The filters of one picture.
pub(super) struct Plan {
    pub size: Size,
    pub grid: Grid,
    pub motions: Vec<Arc<Rotated>>,
    pub choices: Vec<Choice>,
}

/// The distinct motions of one picture, numbered in order of first use.
pub(super) struct Motions<'a> {
    bank: &'a mut Bank,
    pub used: Vec<Arc<Rotated>>,
    /// Caches [`Motions::number`], by [`Bank::slot`].
    numbers: Vec<Option<Option<(u32, u8)>>>,
}

impl<'a> Motions<'a> {
    pub fn new(bank: &'a mut Bank) -> Self {
        Self { used: Vec::new(), numbers: vec![None; bank.rotated.len()], bank }
    }

    /// For a vector in half pixels: its index in `used` plus 1, and its strength in quarters. `None` if it has no
    /// filter.
    #[inline]
    pub fn number(&mut self, halves: [i32; 2]) -> Option<(u32, u8)> {
        let slot = Bank::slot(halves)?;
        *self.numbers[slot].get_or_insert_with(|| {
            let rotated = self.bank.rotate(slot, halves)?;
            let strength = rotated.strength;
            self.used.push(rotated);
            Some((self.used.len() as u32, strength))
        })
    }
}

impl Bank {
    const SIDE: usize = 4 * FADED as usize + 1;

    pub fn new(compensation: Compensation, emission: Emission, smooth: bool) -> Self {
        let (designs, rotated) = (vec![None; 2 * FADED as usize], vec![None; Self::SIDE * Self::SIDE]);
        Self { compensation, emission, smooth, designs, rotated }
    }

    /// `None` if no block needs a filter.
    pub fn plan(&mut self, field: &Blocks) -> Option<Plan> {
        let mut motions = Motions::new(self);
        let mut choose = |block: &Block| {
            let vector = block.has_mask().then(|| block.whole().map(|part| 2 * part))?;
            let ((motion, strength), mut mask) = (motions.number(vector)?, block.mask);
            mask.as_flattened_mut()
                .iter_mut()
                .for_each(|weight| *weight = *weight * strength / (FADED - MAX_SPEED) as u8);
            Some(Choice { motion, mask })
        };
        let choices = field.blocks.iter().map(|block| choose(block).unwrap_or(Choice::zeroed())).collect();
        let (size, motions) = (field.size, motions.used);
        (!motions.is_empty()).then(|| Plan { size, grid: Grid::new(size, BLOCK), motions, choices })
    }

    /// The stencils of each slot, if a block's vector can be rounded to it and has a filter.
    pub fn all(&mut self) -> impl Iterator<Item = Option<Arc<Rotated>>> {
        (0..Self::SIDE * Self::SIDE).map(|slot| {
            let vector = [slot % Self::SIDE, slot / Self::SIDE].map(|part| part as i32 - 2 * FADED as i32);
            let occurs = if self.smooth {
                halves(vector.map(|part| 8 * part)) == vector
            } else {
                (vector[0] | vector[1]) & 1 == 0
            };
            self.rotate(Self::slot(vector).filter(|_| occurs)?, vector)
        })
    }

    /// `vector` is in half pixels.
    #[inline]
    pub fn slot(vector: [i32; 2]) -> Option<usize> {
        let [x, y] = vector.map(|part| (part.unsigned_abs() < 2 * FADED).then(|| (part + 2 * FADED as i32) as usize));
        Some(y? * Self::SIDE + x?)
    }

    /// `None` if the motion is too fast, or too slow to blur.
    fn rotate(&mut self, slot: usize, halves: [i32; 2]) -> Option<Arc<Rotated>> {
        let [dx, dy] = halves.map(|part| f64::from(part) / 2.0);
        let units = if self.smooth { 2.0 } else { 1.0 };
        let speed = (units * (dx * dx + dy * dy).sqrt()).round() / units;
        let design = self.designs.get_mut((2.0 * speed) as usize).filter(|_| speed > 0.0)?;
        let [blur, filter] = design.get_or_insert_with(|| {
            let blur = if self.smooth {
                Taps::smooth_blur(self.emission, speed)
            } else {
                Taps::stepped_blur(self.emission, speed as u32)
            };
            let filter =
                if self.smooth { blur.damped_inverse(self.emission) } else { blur.prefilter(self.compensation) };
            [blur, filter]
        });
        let rotated = || {
            let (step, speed) = ([dx / speed, dy / speed], speed.ceil() as u32);
            let blurred = |sign: f64| match self.compensation {
                // Only the solver needs the blurs, and a real clip has a thousand motions to build them for.
                Compensation::Inverse | Compensation::Unsharp => Stencil::default(),
                _ if self.smooth => {
                    let trail = trail(self.emission, speed.into()).into_iter();
                    let faint = if sign > 0.0 { FAINT_IN_BLUR } else { FAINT_IN_ADJOINT };
                    Stencil::thinned(trail.map(|(way, weight)| ([sign * way * dx, sign * way * dy], weight)), faint)
                }
                _ => Stencil::blur(blur, step.map(|part| sign * part)),
            };
            // The solver corrects the errors of a coarse initial filter.
            let coarseness = if self.smooth { 3 } else { 1 };
            let stencils = [Stencil::filter(filter, step, coarseness * speed), blurred(1.0), blurred(-1.0)];
            let Stencil { pairs, shift, .. } = &stencils[Role::Blur as usize];
            let is_strong =
                pairs.iter().flat_map(|pair| pair.weights).all(|it| f64::from(it) < MILD * f64::from(1 << shift));
            Arc::new(Rotated { stencils, strength: (FADED - speed.max(MAX_SPEED)) as u8, is_strong })
        };
        (blur.weights().len() > 1).then(|| self.rotated[slot].get_or_insert_with(rotated).clone())
    }
}

/// One of the four blocks whose centres are the corners of a [cell](crate::motion::cell).
#[derive(Clone, Copy)]
pub(super) struct Corner {
    /// Its raster index.
    pub block: usize,
    /// Whether it is the right one, and whether the lower.
    pub far: [bool; 2],
    /// The cell's first patch in the block's window.
    first_patch: [usize; 2],
}

impl Corner {
    /// At the picture's edge the nearest block replaces a missing one.
    #[inline(always)]
    pub fn all(grid: Grid, cell: [usize; 2]) -> [Self; 4] {
        let corner = |far: [bool; 2]| {
            let [column, row] = grid.nearest(cell[0] as i32 - i32::from(!far[0]), cell[1] as i32 - i32::from(!far[1]));
            let first_patch = [(cell[0] - column) * BLOCK / PATCH, (cell[1] - row) * BLOCK / PATCH];
            Self { block: row * grid.columns + column, far, first_patch }
        };
        [corner([false, false]), corner([true, false]), corner([false, true]), corner([true, true])]
    }

    /// The weights in its block's `mask` for one `row` of the cell's patches.
    #[inline(always)]
    pub fn mask(&self, mask: &MotionMask, row: usize) -> [u8; BLOCK / PATCH] {
        mask[self.first_patch[1] + row].as_chunks().0[self.first_patch[0] / (BLOCK / PATCH)]
    }
}

/// A corner's bilinear weight along one axis of its cell, out of `2 * BLOCK`.
#[inline(always)]
pub(super) fn bilinear(far: bool, at: usize) -> u16 {
    (if far { 2 * at + 1 } else { 2 * (BLOCK - at) - 1 }) as u16
}

impl Plan {
    pub fn stencil(&self, motion: u32, role: Role) -> &Stencil {
        &self.motions[motion as usize - 1].stencils[role as usize]
    }

    /// A cell's corners, each with its block's choice.
    #[inline(always)]
    pub fn corners(&self, cell: [usize; 2]) -> [(Corner, &Choice); 4] {
        Corner::all(self.grid, cell).map(|corner| (corner, &self.choices[corner.block]))
    }

    /// The scalar reference: blends a sample with the result of each corner's stencil, by that corner's bilinear weight
    /// times its motion mask. The picture is extended by repeating its edge pixels.
    pub fn filtered(&self, role: Role, channel: &[u16], x: usize, y: usize) -> u16 {
        let (width, height) = (self.size.width(), self.size.height());
        let sample = |right: i32, down: i32| {
            let inside = |at: usize, by: i32, side: usize| at.saturating_add_signed(by as isize).min(side - 1);
            channel[inside(y, down, height) * width + inside(x, right, width)]
        };
        let (own, at) = (i32::from(sample(0, 0)), [x, y].map(|at| at + BLOCK / 2));
        let ([x, y], mut sum) = (at.map(|at| at % BLOCK), 0);
        for (corner, choice) in self.corners(at.map(|at| at / BLOCK)).iter().filter(|(_, choice)| choice.motion != 0) {
            let weight = bilinear(corner.far[0], x)
                * bilinear(corner.far[1], y)
                * u16::from(corner.mask(&choice.mask, y / PATCH)[x / PATCH]);
            sum += i32::from(weight) * (i32::from(self.stencil(choice.motion, role).apply(sample)) - own);
        }
        blend(own, sum)
    }
}

/// Adds `changes`, which has [`BLEND_BITS`] fraction bits, to a sample.
#[inline(always)]
pub(super) fn blend(own: i32, changes: i32) -> u16 {
    clip(own + ((changes + (1 << (BLEND_BITS - 1))) >> BLEND_BITS))
}
