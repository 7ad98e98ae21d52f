//! Which vectors pass through each block at a moment between two frames.
//!
//! A block of a frame is carried along its vector, and offers that to the blocks on which it lands.
//! Each of those takes the offer whose two ends, in the first frame and the second, look most alike.
//! Carrying blocks, and not just searching around each, keeps a small fast object from being missed.

use crate::motion::{BLOCK, Flow, View};
use crate::support::lanes::nearest;

/// What an offer costs that a block makes to its own place, as if from so many blocks away. It
/// fills the places on which nothing lands.
const STAYING_DISTANCE: f32 = 8.0;
/// An offer counts for more if its block shows its vector clearly, by up to this many codes.
const MOST_CLARITY: f32 = 16.0;

/// For the vectors of the first frame and for those of the second, the one that each block takes.
pub(super) type Landed = [Vec<[f32; 2]>; 2];

pub(super) fn land(details: [View; 2], flows: &[Flow; 2], moment: f32) -> Landed {
    rayon::join(|| offers(details, &flows[0], moment, moment), || offers(details, &flows[1], moment - 1.0, moment))
        .into()
}

/// Where a vector that passes a pixel at `moment` starts in the first frame and ends in the second,
/// in whole pixels from there.
#[inline(always)]
pub(super) fn ends(vector: [f32; 2], moment: f32) -> [[i32; 2]; 2] {
    let start = vector.map(|part| nearest(-moment * part));
    [start, [start[0] + nearest(vector[0]), start[1] + nearest(vector[1])]]
}

/// A block's best offer so far.
#[derive(Clone, Copy)]
struct Best {
    vector: [f32; 2],
    ends: [[i32; 2]; 2],
    /// How much its ends differ; not worked out until there is a rival.
    mismatch: Option<f32>,
    /// What the mismatch is multiplied by.
    penalty: f32,
}

/// Each block goes `way` times its vector.
fn offers(details: [View; 2], flow: &Flow, way: f32, moment: f32) -> Vec<[f32; 2]> {
    let grid = flow.grid;
    let offer = |at: usize, distance: f32| {
        let found = flow.matches[at];
        let clarity = (found.contrast - found.residual).clamp(0.0, MOST_CLARITY);
        Best {
            vector: found.vector,
            ends: ends(found.vector, moment),
            mismatch: None,
            penalty: (1.0 + distance) / (1.0 + clarity),
        }
    };
    let mut best: Vec<_> = (0..grid.blocks()).map(|at| offer(at, STAYING_DISTANCE)).collect();
    for (row, matches) in flow.matches.chunks(grid.columns).enumerate() {
        for (column, found) in matches.iter().enumerate() {
            let landed = offer(row * grid.columns + column, 0.0);
            let [columns, rows] = [(column, 0, grid.columns), (row, 1, grid.rows)].map(|(at, axis, blocks)| {
                let place = at as f32 + way * found.vector[axis] / BLOCK as f32;
                let before = nearest(place - 0.5);
                [before, before + 1]
                    .map(|at| ((at as f32 - place).abs(), at as usize))
                    .map(|(distance, at)| (distance < 0.99 && at < blocks).then_some((distance, at)))
            });
            for (down, row) in rows.into_iter().flatten() {
                for (across, column) in columns.into_iter().flatten() {
                    let offer = Best { penalty: landed.penalty * (1.0 + across.max(down)), ..landed };
                    best[row * grid.columns + column].consider(
                        offer,
                        details,
                        [column, row].map(|at| (at * BLOCK) as i32),
                    );
                }
            }
        }
    }
    best.into_iter().map(|best| best.vector).collect()
}

impl Best {
    #[inline(always)]
    fn consider(&mut self, mut offer: Self, [first, second]: [View; 2], [x, y]: [i32; 2]) {
        let mismatch = |[start, end]: [[i32; 2]; 2]| {
            let difference = first.difference([x + start[0], y + start[1]], second, [x + end[0], y + end[1]]);
            1.0 + difference as f32 / (BLOCK * BLOCK) as f32
        };
        let wins = if offer.ends == self.ends {
            offer.mismatch = self.mismatch;
            offer.penalty < self.penalty
        } else {
            *offer.mismatch.insert(mismatch(offer.ends)) * offer.penalty
                < *self.mismatch.get_or_insert_with(|| mismatch(self.ends)) * self.penalty
        };
        if wins {
            *self = offer;
        }
    }
}
