//! Predictive block matching: finds each block's integer vector. `shaders/search.wgsl` is the GPU twin.
//!
//! A pass tries candidate predictors from the previous pass, then a full search around the best if that matches poorly,
//! then a small diamond search. A vector's cost is its SAD plus a penalty for differing from its neighbours.

use std::array::from_fn;

use super::{BLOCK, Grid};
use crate::Size;

/// The full size and four halvings.
pub(super) const MOST_LEVELS: usize = 5;
/// The side of a block on all but the finest level. At half size it covers the same area as a full-size block.
pub(super) const SMALL_BLOCK: usize = BLOCK / 2;

/// The neighbours that give candidate predictors and the smoothness penalty. These are also the diamond's steps.
pub(super) const NEAR: [[i32; 2]; 4] = [[-1, 0], [1, 0], [0, -1], [0, 1]];
/// Further predictors, which spread a good vector quickly across flat areas.
const FAR: [[i32; 2]; 4] = [[-2, -2], [2, -2], [-2, 2], [2, 2]];
/// The smoothness penalty is truncated at this distance in pixels, which preserves motion boundaries.
pub(super) const MOST_DISTANCE: i32 = 4;
/// A cost per pixel above this triggers the full search.
const POOR: u32 = 4;

/// A contiguous copy of a block's pixels, for the many SADs that follow.
pub(super) struct Square<const SIDE: usize> {
    pub corner: [i32; 2],
    pub pixels: [[u8; SIDE]; SIDE],
}

/// The matching kernels, between a current picture and a reference. Both are extended by repeating their edge pixels.
pub(super) trait Compare: Copy {
    /// With the reference as the current picture, and the current one as the reference.
    fn swapped(self) -> Self;

    /// Asks for the rows that the blocks below the one at `corner` will read.
    fn fetch_ahead_of(self, _corner: [i32; 2]) {}

    /// Copies the current picture's square at `corner`.
    fn square<const SIDE: usize>(self, corner: [i32; 2]) -> Square<SIDE>;

    /// The SAD between `square` and the reference, displaced by `vector`.
    fn sad<const SIDE: usize>(self, square: &Square<SIDE>, vector: [i32; 2]) -> u32;

    /// The SAD of each 4×4 patch of the 32×32 window at `corner`.
    fn patches(self, corner: [i32; 2], vector: [i32; 2]) -> [[u16; 8]; 8];

    /// Whether the block at `corner` is the same in both pictures.
    fn is_same(self, corner: [i32; 2]) -> bool;

    /// The Lucas–Kanade sums of gx², gx·gy, gy², gx·e and gy·e over the even rows of the block at `corner`.
    ///
    /// The gradient g is the central difference of the sum of both pictures, and so is scaled by 4, as is the error e.
    /// A factor is at most 1,020, so 128 products fit an `i32`.
    fn moments(self, corner: [i32; 2], vector: [i32; 2]) -> [i32; 5];

    /// Bit i is set if `vectors[i]` differs from `vector`.
    fn unlike(self, vectors: &[Found; 8], vector: Found) -> u8;

    /// Bit i is set if `vectors[i]` differs from `vector` by more than 1 in either part.
    fn apart(self, vectors: &[Found; 8], vector: Found) -> u8;

    /// The sum of the L1 distances from `vector` to each of `near`, each capped at [`MOST_DISTANCE`].
    #[inline(always)]
    fn roughness(self, near: &[Found; 4], [x, y]: [i32; 2]) -> u32 {
        let apart = |&[dx, dy]: &Found| (x - i32::from(dx)).abs() + (y - i32::from(dy)).abs();
        near.iter().map(|near| apart(near).min(MOST_DISTANCE) as u32).sum()
    }
}

/// One search over all blocks of a level, with the previous pass's vectors as predictors.
#[derive(Clone, Copy)]
pub(super) struct Pass {
    pub level: usize,
    pub grid: Grid,
    /// The previous pass's grid: the same, or half as fine.
    pub prior_grid: Grid,
    /// Scales the predictors: 2 if they come from the next coarser level, and otherwise 1.
    pub scale: i32,
    /// The range of the full search, in pixels.
    pub radius: i32,
    /// The most steps of the diamond search. With 0, the pass only chooses among predictors.
    pub steps: i32,
}

/// The number of pyramid levels for a picture, such that the coarsest still holds a few blocks.
pub(super) fn levels(size: Size) -> usize {
    let side = size.width().min(size.height()).max(size.width().max(size.height()) / 4);
    2 + (2..MOST_LEVELS).filter(|level| side >> level >= 2 * SMALL_BLOCK).count()
}

/// The passes from coarse to fine. The first has zero vectors as its predictors.
pub(super) fn passes(size: Size) -> Vec<Pass> {
    let (top, mut passes) = (levels(size) - 1, Vec::<Pass>::new());
    for level in (0..=top).rev() {
        let grid = Grid::new(size, BLOCK.max(SMALL_BLOCK << level));
        let (radius, steps) = match level {
            _ if level == top => (7, 2),
            0 | 1 => (1, 2),
            2 => (2, 3),
            _ => (3, 3),
        };
        // A second pass only chooses among the neighbours' vectors, which smooths the field.
        for (radius, steps) in [(radius, steps), (0, 0)] {
            let (prior_grid, above) = passes.last().map_or((grid, level), |last| (last.grid, last.level));
            passes.push(Pass { level, grid, prior_grid, scale: 1 << (above - level), radius, steps });
        }
    }
    passes
}

/// A vector in whole pixels, as a pass hands it to the next.
pub(super) type Found = [i16; 2];

/// The vector with the lowest cost so far. On a tie the earlier one stays.
struct Best<C, const SIDE: usize> {
    pictures: C,
    square: Square<SIDE>,
    near: [Found; 4],
    vector: [i32; 2],
    cost: u32,
}

impl<C: Compare, const SIDE: usize> Best<C, SIDE> {
    #[inline(always)]
    fn consider(&mut self, vector: [i32; 2]) {
        let penalty = self.pictures.roughness(&self.near, vector) * SIDE as u32 / 4;
        if penalty >= self.cost {
            return;
        }
        let cost = penalty + self.pictures.sad(&self.square, vector);
        self.vector = std::hint::select_unpredictable(cost < self.cost, vector, self.vector);
        self.cost = self.cost.min(cost);
    }
}

impl Pass {
    /// The vectors of one row of blocks.
    #[inline(always)]
    pub fn search_row<const SIDE: usize>(
        &self,
        pictures: impl Compare,
        predictors: &[Found],
        row: i32,
        found: &mut [Found],
    ) {
        let (coarser, grid) = (i32::from(self.grid != self.prior_grid), self.prior_grid);
        let rows = [-2, -1, 0, 1, 2].map(|down| &predictors[grid.index(0, (row >> coarser) + down)..][..grid.columns]);
        for (column, found) in (0..).zip(found) {
            let predictor =
                |[right, down]: [i32; 2]| rows[(down + 2) as usize][grid.nearest((column >> coarser) + right, 0)[0]];
            let (own, near) =
                (predictor([0, 0]), [predictor(NEAR[0]), predictor(NEAR[1]), predictor(NEAR[2]), predictor(NEAR[3])]);
            // A smoothing pass adds the far predictors, and any other pass the zero vector. At full size that is left to
            // `measure`.
            let others = match self.steps {
                0 => [predictor(FAR[0]), predictor(FAR[1]), predictor(FAR[2]), predictor(FAR[3])],
                _ if SIDE == BLOCK => [own; 4],
                _ => [[0; 2]; 4],
            };
            if SIDE == BLOCK && self.steps > 0 {
                pictures.fetch_ahead_of([column * BLOCK as i32, row * BLOCK as i32]);
            }
            let [dx, dy] = self.search::<SIDE>(pictures, own, bytemuck::cast([near, others]), [column, row]);
            *found = [dx as i16, dy as i16];
        }
    }

    /// Searches one block, from its `own` predictor and `others`, of which the first four are the [`NEAR`] ones.
    #[inline(always)]
    fn search<const SIDE: usize>(
        &self,
        pictures: impl Compare,
        own: Found,
        others: [Found; 8],
        at: [i32; 2],
    ) -> [i32; 2] {
        let scaled = |[dx, dy]: Found| [i32::from(dx) * self.scale, i32::from(dy) * self.scale];
        // Duplicate candidates are tried only once. At full size, those within one step of `own` are left out too, since
        // the diamond search or the refinement reaches them anyway.
        let mut untried = if SIDE == BLOCK { pictures.apart(&others, own) } else { pictures.unlike(&others, own) };
        if untried == 0 && self.steps == 0 {
            return scaled(own);
        }
        let square = pictures.square([at[0] * SIDE as i32, at[1] * SIDE as i32]);
        let near = from_fn(|at| others[at].map(|part| part.wrapping_mul(self.scale as i16)));
        let mut best = Best::<_, SIDE> { pictures, square, near, vector: scaled(own), cost: u32::MAX };
        best.consider(scaled(own));
        while untried != 0 {
            let candidate = others[untried.trailing_zeros() as usize % 8];
            best.consider(scaled(candidate));
            untried &= pictures.unlike(&others, candidate);
        }

        // Every vector within `tried` of `centre` has been considered.
        let (centre, mut tried) = (best.vector, 0);
        if self.radius > 0 && best.cost > POOR * (SIDE * SIDE) as u32 {
            for down in -self.radius..self.radius + 1 {
                for right in (-self.radius..self.radius + 1).filter(|&right| [right, down] != [0, 0]) {
                    best.consider([centre[0] + right, centre[1] + down]);
                }
            }
            tried = self.radius;
        }

        let mut before = centre;
        for _ in 0..self.steps {
            let [dx, dy] = best.vector;
            for [x, y] in NEAR.map(|[right, down]| [dx + right, dy + down]) {
                if (x - centre[0]).abs().max((y - centre[1]).abs()) > tried && [x, y] != before {
                    best.consider([x, y]);
                }
            }
            before = [dx, dy];
            if best.vector == [dx, dy] {
                break;
            }
        }
        best.vector
    }
}
