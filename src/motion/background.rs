//! Removes the still background from the motion masks, where block matching alone is ambiguous.
//!
//! A flat, noisy or periodic patch matches the other picture equally well whether it is moved or
//! not. Beside a small moving object such a patch is taken as still, because sharpening it would
//! draw a halo. In a pan or a large moving region it is taken to move, because the filter of a
//! nearby edge spreads into it. `shaders/assess.wgsl` holds the GPU twin.

use super::flow::agree;
use super::mask::SUBPIXELS;
use super::{BLOCK, Block, Blocks, Grid};

/// Until this pass, a mask byte holds the patch's weight below this bit and its significance, 0 to 4, from it up.
pub(super) const SIGNIFICANCE_SHIFT: u32 = 5;
/// A pan must show in over half the areas of a grid with this many columns and rows.
const AREAS: usize = 4;
/// A moving region is large if it holds at least one in this many of the picture's blocks.
const LARGE: usize = 5;
/// The histogram of vectors spans ± this many pixels, which is beyond the fastest motion that is filtered.
const REACH: i32 = 40;
pub(super) const SIDE: usize = 2 * REACH as usize + 1;

/// `main` is the frame's main vector, in Q4.
pub(super) fn exclude_still_background(mut field: Blocks, main: [i32; 2]) -> Blocks {
    let (pans, least) = (is_pan(&field, main), field.blocks.len().div_ceil(LARGE));
    let bin = |block: &Block| block.whole().map(|part| (part.clamp(1 - REACH, REACH - 1) + REACH) as usize);
    let mut counts = vec![[0u32; SIDE]; SIDE];
    field
        .blocks
        .iter()
        .filter(|block| block.is_confident() && is_significant(block))
        .map(bin)
        .for_each(|[x, y]| counts[y][x] += 1);

    for block in field.blocks.iter_mut().filter(|block| block.has_mask()) {
        let [x, y] = bin(block);
        let alike: u32 = counts[y - 1..=y + 1].iter().map(|row| row[x - 1] + row[x] + row[x + 1]).sum();
        let moves = alike as usize >= least || pans && agree(block.vector, main, SUBPIXELS);
        let floor = if moves { 4 } else { 0 };
        for weight in block.mask.as_flattened_mut() {
            *weight = *weight % (1 << SIGNIFICANCE_SHIFT) * (*weight >> SIGNIFICANCE_SHIFT).max(floor) / 4;
        }
    }
    field
}

fn is_significant(block: &Block) -> bool {
    block.mask.as_flattened().iter().fold(0, |all, weight| all | weight) >> SIGNIFICANCE_SHIFT != 0
}

/// Whether the `main` vector is spread over the picture, and not confined to an object.
fn is_pan(field: &Blocks, main: [i32; 2]) -> bool {
    let (grid, mut areas) = (Grid::new(field.size, BLOCK), 0u32);
    for (row, blocks) in field.blocks.chunks(grid.columns).enumerate() {
        for (area, blocks) in blocks.chunks(grid.columns.div_ceil(AREAS)).enumerate() {
            let shows = blocks.iter().any(|block| block.is_confident() && agree(block.vector, main, SUBPIXELS));
            areas |= u32::from(shows) << (row * AREAS / grid.rows * AREAS + area);
        }
    }
    2 * areas.count_ones() as usize > AREAS * AREAS
}
