//! What a filter needs to know of a picture's motion: each block's velocity, and which pixels move with it.

use bytemuck::{Pod, Zeroable};

use super::flow::agree;
use super::{BLOCK, FULL_WEIGHT, Flow, Grid, Match};
use crate::gpu::Storage;
use crate::{Size, Velocity};

/// The side of a patch, the unit of a [`MotionMask`], in pixels.
pub(crate) const PATCH: usize = 4;
/// A block's vector is in Q4: this many steps to a pixel.
pub(super) const SUBPIXELS: i32 = 16;

/// A soft mask of the pixels that move with a block: a weight up to [`FULL_WEIGHT`] for each patch, row by row. It
/// covers the block's window, which extends half a block past every side.
pub(crate) type MotionMask = [[u8; 2 * BLOCK / PATCH]; 2 * BLOCK / PATCH];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Block {
    /// In [`SUBPIXELS`] for each picture.
    pub vector: [i32; 2],
    /// Up to [`FULL_WEIGHT`].
    pub confidence: u32,
    pub unused: u32,
    /// All 0 if the block moves too little to blur.
    pub mask: MotionMask,
}

impl Block {
    /// The vector in whole pixels.
    #[inline]
    pub fn whole(&self) -> [i32; 2] {
        whole(self.vector)
    }

    #[inline]
    pub fn has_mask(&self) -> bool {
        self.mask.iter().fold(0, |all, row| all | u64::from_ne_bytes(*row)) != 0
    }

    pub(super) fn is_confident(&self) -> bool {
        2 * self.confidence >= FULL_WEIGHT.into()
    }
}

#[inline(always)]
pub(super) fn whole(vector: [i32; 2]) -> [i32; 2] {
    vector.map(|part| (part + part.signum() * SUBPIXELS / 2) / SUBPIXELS)
}

/// Rounds a vector to half-pixel units. Above 8 pixels it rounds to whole pixels, so that fewer filters are needed.
#[inline]
pub(crate) fn halves(vector: [i32; 2]) -> [i32; 2] {
    let rounded =
        |unit: i32| vector.map(|part| (2 * part + part.signum() * unit * SUBPIXELS / 2) / (unit * SUBPIXELS) * unit);
    if vector[0].abs().max(vector[1].abs()) > 8 * SUBPIXELS { rounded(2) } else { rounded(1) }
}

/// The blocks of one picture, in raster order.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Blocks {
    pub size: Size,
    pub blocks: Vec<Block>,
}

/// The same, on the host or as an array of [`Block`] on a GPU.
#[derive(Clone)]
pub(crate) enum LazyField {
    Host(Blocks),
    Gpu(Storage),
}

impl Blocks {
    /// The whole picture moves at `velocity`.
    pub fn uniform(size: Size, velocity: Velocity) -> Self {
        let vector = [velocity.dx(), velocity.dy()].map(|part| (part * f64::from(SUBPIXELS)) as i32);
        let block = Block { vector, confidence: FULL_WEIGHT.into(), unused: 0, mask: [[FULL_WEIGHT; _]; _] };
        Self { size, blocks: vec![block; Grid::new(size, BLOCK).blocks()] }
    }

    /// The vectors of `flow` times `part`, which is in Q16. Each block's mask is uniform, and follows its trust.
    pub(super) fn scaled(flow: &Flow, is_cut: bool, part: i32) -> Self {
        let times = |length: i32| {
            // In two halves, so that the product fits 32 bits. The limit is far beyond any filter.
            let magnitude = length.abs().min(1 << 22);
            length.signum() * (((magnitude >> 8) * part + (((magnitude & 0xff) * part) >> 8) + 512) >> 10)
        };
        let block = |found: &Match| {
            let vector = found.vector.map(times);
            let weight = if is_cut || agree(vector, [0; 2], SUBPIXELS) { 0 } else { found.trust() as u8 };
            Block { vector, confidence: found.confidence(), unused: 0, mask: [[weight; _]; _] }
        };
        Self { size: flow.size, blocks: flow.matches.iter().map(block).collect() }
    }
}
