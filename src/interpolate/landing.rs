//! Forward projection: finds the vector that passes through each block of the interpolated picture.
//!
//! Each block of a frame is moved along its vector, which becomes a candidate for the blocks that it lands on. Each of
//! those picks by bilateral matching: the candidate whose two ends, one in each frame, are most alike. Unlike a search
//! around each block, projection does not miss a small, fast object.

use super::flow::{Flow, Match};
use crate::motion::{BLOCK, View};
use crate::support::lanes::nearest;

/// A fast block is also a candidate for its own position, penalised as if it had landed this many blocks away. That
/// fills the holes on which nothing lands.
const STAYING_DISTANCE: f32 = 8.0;
/// A candidate is favoured by its block's contrast minus its residual, up to this many codes.
const MOST_MARGIN: f32 = 16.0;
/// A block that moves no more than this fraction of its side is a candidate only for its own position.
const SLOW: f32 = 1.0 / 8.0;
/// Candidates within this many pixels of each other are assumed to match equally well, which saves most SADs.
const SAME: f32 = 1.0;

/// The vector chosen for each block, from the forward flow and from the backward flow.
pub(super) type Landed = [Vec<[f32; 2]>; 2];

/// Runs on the caller's thread alone, since the others are still modulating the previous picture.
pub(super) fn land(details: [View; 2], flows: &[Flow; 2], moment: f32) -> Landed {
    [project(details, &flows[0], moment, moment), project(details, &flows[1], moment - 1.0, moment)]
}

/// The whole-pixel offsets into the first and the second frame, for a pixel that moves by `vector` at `moment`.
#[inline(always)]
pub(super) fn ends(vector: [f32; 2], moment: f32) -> [[i32; 2]; 2] {
    let start = vector.map(|part| nearest(-moment * part));
    [start, [start[0] + nearest(vector[0]), start[1] + nearest(vector[1])]]
}

/// The Chebyshev distance between two vectors.
#[inline(always)]
pub(super) fn apart(a: [f32; 2], b: [f32; 2]) -> f32 {
    let (across, down) = ((a[0] - b[0]).abs(), (a[1] - b[1]).abs());
    if across > down { across } else { down }
}

#[derive(Clone, Copy)]
struct Candidate {
    vector: [f32; 2],
    /// 1 plus the mean absolute difference between its two ends. It is computed only once there is a rival.
    mismatch: Option<f32>,
    /// The candidate's cost is its mismatch times this.
    penalty: f32,
}

/// Moves each block by `way` times its vector, and returns the best candidate at each position.
fn project(details: [View; 2], flow: &Flow, way: f32, moment: f32) -> Vec<[f32; 2]> {
    let (grid, way) = (flow.grid, way / BLOCK as f32);
    let candidate = |found: &Match, distance: f32| {
        let margin = (found.contrast - found.residual).clamp(0.0, MOST_MARGIN);
        Candidate { vector: found.vector, mismatch: None, penalty: (1.0 + distance) / (1.0 + margin) }
    };
    let gone = |found: &Match| apart(found.vector, [0.0; 2]) * way.abs();
    let own = |found: &Match| candidate(found, if gone(found) <= SLOW { gone(found) } else { STAYING_DISTANCE });
    let mut best: Vec<_> = flow.matches.iter().map(own).collect();
    for (row, matches) in flow.matches.chunks(grid.columns).enumerate() {
        for (column, found) in matches.iter().enumerate().filter(|(_, found)| gone(found) > SLOW) {
            let (landed, [x, y]) =
                (candidate(found, 0.0), [column as f32 + way * found.vector[0], row as f32 + way * found.vector[1]]);
            let (left, top) = (nearest(x - 0.5), nearest(y - 0.5));
            for [column, row] in [[left, top], [left + 1, top], [left, top + 1], [left + 1, top + 1]] {
                let distance = apart([column as f32, row as f32], [x, y]);
                if distance < 1.0 - SLOW && (column as usize) < grid.columns && (row as usize) < grid.rows {
                    let candidate = Candidate { penalty: landed.penalty * (1.0 + distance), ..landed };
                    let corner = [column * BLOCK as i32, row * BLOCK as i32];
                    best[row as usize * grid.columns + column as usize].consider(candidate, details, corner, moment);
                }
            }
        }
    }
    best.into_iter().map(|best| best.vector).collect()
}

impl Candidate {
    /// Keeps the cheaper of this candidate and `rival`, for the block at `[x, y]`.
    #[inline(always)]
    fn consider(&mut self, mut rival: Self, [first, second]: [View; 2], [x, y]: [i32; 2], moment: f32) {
        let mismatch = |vector| {
            let [start, end] = ends(vector, moment);
            let sad = first.sad([x + start[0], y + start[1]], second, [x + end[0], y + end[1]]);
            1.0 + sad as f32 / (BLOCK * BLOCK) as f32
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
