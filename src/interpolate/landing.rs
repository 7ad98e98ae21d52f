//! Forward projection: finds the vectors that pass through each block of an interpolated picture.
//!
//! Each block of a frame is moved along its vector, and becomes a candidate for the blocks that it lands on. Each of
//! those takes the candidate that costs least. Unlike a search around each block, projection does not miss a small,
//! fast object. `shaders/layers.wgsl` is the GPU twin.

use super::moment::{Moment, PHASES, apart};
use crate::motion::{BLOCK, FINE, Flow, Grid, Match};

/// One code in each pixel of a block, as a SAD.
const CODE: u32 = (BLOCK * BLOCK) as u32;
/// The side of a block, in [`PHASES`].
const SIDE: i32 = BLOCK as i32 * PHASES;
/// A block that moves no further than this is a candidate only for its own position.
const SLOW: i32 = SIDE / 8;
/// A faster one is still a candidate there, at the cost of this distance. That fills the holes on which nothing lands.
const STAYING: i32 = 3 * SIDE;
/// A candidate's position is kept in 6 bits for each axis, counted from so many blocks before the one that it lands on.
const REACH: i32 = 32;

/// Residuals well below this are all as good, so that among similar blocks the nearest wins.
const GOOD_RESIDUAL: u32 = 3 * CODE;
/// A block is favoured by its contrast minus its residual, up to this.
const MOST_MARGIN: u32 = 16 * CODE;
/// A block's tolerance is this over its contrast, within [`TOLERANCES`]: a wrong vector hardly shows in a flat area.
const LENIENCE: u32 = 20 * CODE * PHASES as u32;
/// 1¼ to 4 pixels.
const TOLERANCES: [u32; 2] = [40, 128];
/// The longest vector that is drawn, in pixels along each axis. The estimator finds none so long.
pub(crate) const MOST_PIXELS: i32 = 1000;
const LONGEST: i32 = MOST_PIXELS * PHASES;

/// What the pictures of a pair need to know of one block's match, as two words of two halves each.
#[derive(Clone, Copy)]
pub(super) struct Candidate([i32; 2]);

impl Candidate {
    fn new(found: &Match) -> Self {
        let [dx, dy] = found.vector.map(|part| (part / (FINE / PHASES)).clamp(-LONGEST, LONGEST));
        // A vector that the user gave was never tried on the frames.
        let is_untried = found.contrast == 255 * CODE && found.residual == 0;
        let residual = if is_untried { 255 } else { (found.residual / 16).min(255) };
        let tolerance = (LENIENCE / found.contrast.max(1)).clamp(TOLERANCES[0], TOLERANCES[1]);
        Self([dy << 16 | dx & 0xffff, (tolerance << 16 | residual) as i32])
    }

    /// In [`PHASES`].
    #[inline(always)]
    pub fn vector(self) -> [i32; 2] {
        [self.0[0] << 16 >> 16, self.0[0] >> 16]
    }

    /// The mean absolute difference with the whole vector, in sixteenths of a code, up to 255.
    #[inline(always)]
    pub fn residual(self) -> i32 {
        self.0[1] & 0xffff
    }

    /// Vectors that are no more than this many [`PHASES`] apart count as the same motion here.
    #[inline(always)]
    pub fn tolerance(self) -> i32 {
        self.0[1] >> 16
    }
}

/// A candidate from each frame for each corner of a cell, row by row.
pub(super) type Corners = [Candidate; 8];

/// The candidate from each frame that wins each block of a picture.
pub(super) struct Landed {
    grid: Grid,
    /// For each frame and each word of a candidate. A row starts with its first block twice, and its last block fills
    /// it up. So vector instructions can load a corner of many cells at once.
    words: [[Vec<i32>; 2]; 2],
}

/// The [`Corners`] of [`STRETCH`] cells side by side.
#[derive(Clone, Copy)]
pub(super) struct Stretch<'a>([[[&'a [i32; STRETCH + 1]; 2]; 2]; 2]);
pub(super) const STRETCH: usize = 32;

impl Landed {
    fn stride(grid: Grid) -> usize {
        grid.columns + 1 + STRETCH
    }

    #[inline(always)]
    pub fn stretch(&self, first_column: usize, row: usize) -> Stretch<'_> {
        Stretch([row.max(1) - 1, row.min(self.grid.rows - 1)].map(|row| {
            let start = row * Self::stride(self.grid) + first_column;
            self.words.each_ref().map(|frame| frame.each_ref().map(|words| &words[start..].as_chunks().0[0]))
        }))
    }
}

impl Stretch<'_> {
    #[inline(always)]
    pub fn corners(&self, cell: usize) -> Corners {
        let mut corners = [Candidate([0; 2]); 8];
        for (nth, corner) in corners.iter_mut().enumerate() {
            let (words, at) = (self.0[nth / 4][nth % 2], cell + nth / 2 % 2);
            *corner = Candidate([words[0][at], words[1][at]]);
        }
        corners
    }
}

/// In 12 bits. It grows with the residual, and falls with the contrast.
fn cost(found: &Match) -> u32 {
    let margin = found.contrast.saturating_sub(found.residual).min(MOST_MARGIN);
    (128 * (GOOD_RESIDUAL + found.residual) / (CODE + margin)).min(4095)
}

/// A block's bid for the block that lies `[right, down]` of it, at a `distance` from where it lands: its cost there,
/// above its position. The least bid wins, so the order of the bids does not matter.
#[inline(always)]
fn bid(cost: u32, distance: i32, [right, down]: [i32; 2]) -> u32 {
    (cost * ((SIDE + distance) as u32 / 8)) << 12 | ((REACH - down) << 6 | (REACH - right)) as u32
}

/// Those of the blocks of the first frame and of the second, each with its cost.
pub(super) struct Candidates {
    grid: Grid,
    frames: [Vec<(Candidate, u32)>; 2],
}

impl Candidates {
    pub fn new(flows: &[Flow; 2]) -> Self {
        let of_flow = |flow: &Flow| flow.matches.iter().map(|found| (Candidate::new(found), cost(found))).collect();
        Self { grid: flows[0].grid, frames: flows.each_ref().map(of_flow) }
    }

    pub fn land(&self, moment: Moment) -> Landed {
        let (columns, stride) = (self.grid.columns, Landed::stride(self.grid));
        let winners = |frame: usize| {
            let (bids, mut words) =
                (self.least_bids(frame, moment), [(); 2].map(|()| vec![0; stride * self.grid.rows]));
            let [vectors, traits] = words.each_mut().map(|words| words.chunks_mut(stride));
            for (row, (bids, (vectors, traits))) in bids.chunks(columns).zip(vectors.zip(traits)).enumerate() {
                for (column, (bid, (vector, traits))) in
                    bids.iter().zip(vectors[1..].iter_mut().zip(&mut traits[1..])).enumerate()
                {
                    let [x, y] =
                        [column + (bid & 63) as usize, row + (bid >> 6 & 63) as usize].map(|at| at - REACH as usize);
                    [*vector, *traits] = self.frames[frame][y * columns + x].0.0;
                }
                for words in [vectors, traits] {
                    let last = words[columns];
                    words[0] = words[1];
                    words[columns..].fill(last);
                }
            }
            words
        };
        Landed { grid: self.grid, words: [winners(0), winners(1)] }
    }

    fn least_bids(&self, frame: usize, moment: Moment) -> Vec<u32> {
        let (Grid { columns, rows }, mut bids) = (self.grid, vec![u32::MAX; self.grid.blocks()]);
        for (row, candidates) in (0..).zip(self.frames[frame].chunks(columns)) {
            for (column, &(candidate, cost)) in (0..).zip(candidates) {
                let mut offer = |to: [i32; 2], distance: i32| {
                    let [x, y] = [(column + to[0]) as usize, (row + to[1]) as usize];
                    if x < columns && y < rows {
                        bids[y * columns + x] = bids[y * columns + x].min(bid(cost, distance, to));
                    }
                };
                let way = moment.ends(candidate.vector())[frame].map(|back| -back);
                let gone = apart(way, [0; 2]);
                offer([0; 2], if gone <= SLOW { gone } else { STAYING });
                if gone <= SLOW || gone >= (REACH - 2) * SIDE {
                    continue;
                }
                let ([right, down], [x, y]) =
                    (way.map(|part| part.div_euclid(SIDE)), way.map(|part| part.rem_euclid(SIDE)));
                let mut land = |to: [i32; 2], distance: i32| {
                    if distance < SIDE - SLOW {
                        offer(to, distance);
                    }
                };
                land([right, down], x.max(y));
                land([right + 1, down], (SIDE - x).max(y));
                land([right, down + 1], x.max(SIDE - y));
                land([right + 1, down + 1], (SIDE - x).max(SIDE - y));
            }
        }
        bids
    }
}
