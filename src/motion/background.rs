//! Decides whether patches that show no motion of their own are a still background.
//!
//! A flat, noisy or periodic patch matches the other picture equally well whether it is moved or
//! not. Beside a small moving object such a patch is taken as still, because sharpening it would
//! draw a halo. In a pan or a large moving region it is taken to move, because the filter of a
//! nearby edge spreads into it.

use super::field::agree;
use super::{BLOCK, Block, Field, Grid};

/// On the way here, the bits of a patch's share from this one up say how clearly it shows the motion, 0 to 4.
pub(super) const EVIDENCE_SHIFT: u32 = 5;
/// The picture is cut into this many columns and rows of areas. A pan shows in over half of them.
const AREAS: usize = 4;
/// A region is large if it has one block in so many.
const LARGE: usize = 5;
/// Vectors are counted up to this many pixels, which is past every filter.
const REACH: i32 = 40;
const SIDE: usize = 2 * REACH as usize + 1;

pub(super) fn exclude_still_background(mut field: Field) -> Field {
    let (pan, least) = (pan(&field), field.blocks.len().div_ceil(LARGE));
    let bin = |block: &Block| block.whole().map(|part| (part.clamp(1 - REACH, REACH - 1) + REACH) as usize);
    let mut counts = vec![[0u32; SIDE]; SIDE];
    field
        .blocks
        .iter()
        .filter(|block| block.is_sure() && has_evidence(block))
        .map(bin)
        .for_each(|[x, y]| counts[y][x] += 1);

    for block in field.blocks.iter_mut().filter(|block| block.has_shares()) {
        let [x, y] = bin(block);
        let alike: u32 = counts[y - 1..=y + 1].iter().map(|row| row[x - 1] + row[x] + row[x + 1]).sum();
        let moves = alike as usize >= least || pan.is_some_and(|pan| agree(block.vector, pan));
        let least_evidence = if moves { 4 } else { 0 };
        for share in block.shares.as_flattened_mut() {
            *share = *share % (1 << EVIDENCE_SHIFT) * (*share >> EVIDENCE_SHIFT).max(least_evidence) / 4;
        }
    }
    field
}

fn has_evidence(block: &Block) -> bool {
    block.shares.as_flattened().iter().fold(0, |all, share| all | share) >> EVIDENCE_SHIFT != 0
}

/// The dominant vector, if it is that of the picture and not just of an object in it.
fn pan(field: &Field) -> Option<[i32; 2]> {
    let (vector, grid, mut areas) = (field.shared_vector()?, Grid::new(field.size(), BLOCK), 0u32);
    for (row, blocks) in field.blocks.chunks(grid.columns).enumerate() {
        for (area, blocks) in blocks.chunks(grid.columns.div_ceil(AREAS)).enumerate() {
            let shows = blocks.iter().any(|block| block.is_sure() && agree(block.vector, vector));
            areas |= u32::from(shows) << (row * AREAS / grid.rows * AREAS + area);
        }
    }
    (2 * areas.count_ones() as usize > AREAS * AREAS).then_some(vector)
}
