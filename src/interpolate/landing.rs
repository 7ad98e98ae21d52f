//! Which vectors pass through each block at a moment between two frames.
//!
//! A block of a frame is carried along its vector, and offers that to the blocks on which it lands.
//! Each of those takes the offer whose two ends, in the first frame and the second, look most alike.
//! Carrying blocks, and not just searching around each, keeps a small fast object from being missed.

use crate::motion::{BLOCK, Flow, Match, View};
use crate::support::lanes::nearest;

/// What an offer costs that a block makes to its own place, as if from so many blocks away. It
/// fills the places on which nothing lands.
const STAYING_DISTANCE: f32 = 8.0;
/// An offer counts for more if its block shows its vector clearly, by up to this many codes.
const MOST_CLARITY: f32 = 16.0;
/// A block that goes no further than this part of its side stays in its place, and makes no other offer.
const SLOW: f32 = 1.0 / 8.0;
/// Offers that differ by no more pixels than this are taken to match equally well, which saves most comparisons.
const SAME: f32 = 1.0;

/// For the vectors of the first frame and for those of the second, the one that each block takes.
pub(super) type Landed = [Vec<[f32; 2]>; 2];

/// It stays on the caller's thread, while the others still modulate the picture before.
pub(super) fn land(details: [View; 2], flows: &[Flow; 2], moment: f32) -> Landed {
    [offers(details, &flows[0], moment, moment), offers(details, &flows[1], moment - 1.0, moment)]
}

/// Where a vector that passes a pixel at `moment` starts in the first frame and ends in the second,
/// in whole pixels from there.
#[inline(always)]
pub(super) fn ends(vector: [f32; 2], moment: f32) -> [[i32; 2]; 2] {
    let start = vector.map(|part| nearest(-moment * part));
    [start, [start[0] + nearest(vector[0]), start[1] + nearest(vector[1])]]
}

/// The larger of the distances between two vectors along the axes.
#[inline(always)]
pub(super) fn apart(a: [f32; 2], b: [f32; 2]) -> f32 {
    let (across, down) = ((a[0] - b[0]).abs(), (a[1] - b[1]).abs());
    if across > down { across } else { down }
}

#[derive(Clone, Copy)]
struct Offer {
    vector: [f32; 2],
    /// How much its ends differ; not worked out until there is a rival.
    mismatch: Option<f32>,
    /// What the mismatch is multiplied by.
    penalty: f32,
}

/// Each block goes `way` times its vector.
fn offers(details: [View; 2], flow: &Flow, way: f32, moment: f32) -> Vec<[f32; 2]> {
    let (grid, way) = (flow.grid, way / BLOCK as f32);
    let offer = |found: &Match, distance: f32| {
        let clarity = (found.contrast - found.residual).clamp(0.0, MOST_CLARITY);
        Offer { vector: found.vector, mismatch: None, penalty: (1.0 + distance) / (1.0 + clarity) }
    };
    let gone = |found: &Match| apart(found.vector, [0.0; 2]) * way.abs();
    let own = |found: &Match| offer(found, if gone(found) <= SLOW { gone(found) } else { STAYING_DISTANCE });
    let mut best: Vec<_> = flow.matches.iter().map(own).collect();
    for (row, matches) in flow.matches.chunks(grid.columns).enumerate() {
        for (column, found) in matches.iter().enumerate().filter(|(_, found)| gone(found) > SLOW) {
            let (landed, [x, y]) =
                (offer(found, 0.0), [column as f32 + way * found.vector[0], row as f32 + way * found.vector[1]]);
            let (left, top) = (nearest(x - 0.5), nearest(y - 0.5));
            for [column, row] in [[left, top], [left + 1, top], [left, top + 1], [left + 1, top + 1]] {
                let distance = apart([column as f32, row as f32], [x, y]);
                if distance < 1.0 - SLOW && (column as usize) < grid.columns && (row as usize) < grid.rows {
                    let offer = Offer { penalty: landed.penalty * (1.0 + distance), ..landed };
                    let corner = [column * BLOCK as i32, row * BLOCK as i32];
                    best[row as usize * grid.columns + column as usize].consider(offer, details, corner, moment);
                }
            }
        }
    }
    best.into_iter().map(|best| best.vector).collect()
}

impl Offer {
    /// Gives way to a `rival` for the block at `corner`, if that is better.
    #[inline(always)]
    fn consider(&mut self, mut rival: Self, [first, second]: [View; 2], [x, y]: [i32; 2], moment: f32) {
        let mismatch = |vector| {
            let [start, end] = ends(vector, moment);
            let difference = first.difference([x + start[0], y + start[1]], second, [x + end[0], y + end[1]]);
            1.0 + difference as f32 / (BLOCK * BLOCK) as f32
        };
        let wins = if apart(rival.vector, self.vector) <= SAME {
            rival.mismatch = self.mismatch;
            rival.penalty < self.penalty
        } else {
            *rival.mismatch.insert(mismatch(rival.vector)) * rival.penalty
                < *self.mismatch.get_or_insert_with(|| mismatch(self.vector)) * self.penalty
        };
        *self = std::hint::select_unpredictable(wins, rival, *self);
    }
}
