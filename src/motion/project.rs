//! Turns one frame's vectors into predictors for the other frame's blocks, which saves those all coarse levels of the
//! search. `shaders/project.wgsl` is the GPU twin.
//!
//! Each block offers its reversed vector to the block on which it lands, so a small, fast object is not lost. The best
//! match among the offers wins. A block on which nothing lands takes the vector of its own place.

use super::measure::Measured;
use super::search::Found;
use super::{BLOCK, FINE, Grid};

/// An offer holds its rank above the two parts of its vector, each biased by half its range. 0 is none.
const PART_BITS: u32 = 10;
const BIAS: i32 = 1 << (PART_BITS - 1);
const BEST_RANK: u32 = u32::MAX >> (2 * PART_BITS);

/// `measured` are the blocks of the earlier frame.
pub(super) fn predictors(grid: Grid, measured: &[Measured]) -> Vec<Found> {
    let mut offers = vec![0; measured.len()];
    for (row, blocks) in (0..).zip(measured.chunks(grid.columns)) {
        for (column, block) in (0..).zip(blocks) {
            let [dx, dy] = block.vector.map(|part| part / FINE);
            let rank = BEST_RANK - (256 * block.residual / (block.contrast + 64)).min(BEST_RANK - 1);
            let [right, down] = [dx, dy].map(|part| (part + BLOCK as i32 / 2) >> BLOCK.ilog2());
            let best = &mut offers[grid.index(column + right, row + down)];
            *best = (rank << (2 * PART_BITS) | ((dx + BIAS) << PART_BITS | (dy + BIAS)) as u32).max(*best);
        }
    }
    let predictor = |(offer, own): (u32, &Measured)| match offer {
        0 => own.vector.map(|part| (-part / FINE) as i16),
        _ => [offer >> PART_BITS, offer].map(|part| (BIAS - (part % (1 << PART_BITS)) as i32) as i16),
    };
    offers.into_iter().zip(measured).map(predictor).collect()
}
