//! The search for a block's vector in whole pixels. `shaders/search.wgsl` is its twin.

use std::array::from_fn;

use super::{BLOCK, Grid};
use crate::Size;

/// The full size and four halvings.
pub(super) const MOST_LEVELS: usize = 5;
/// The side of a block above the base. At half size that is a block of the base.
pub(super) const SMALL_BLOCK: usize = BLOCK / 2;

/// Neighbours whose vectors are tried, and from which it costs to differ.
const NEAR: [[i32; 2]; 4] = [[-1, 0], [1, 0], [0, -1], [0, 1]];
/// More neighbours, which carry a good vector quickly across flat areas.
const FAR: [[i32; 2]; 4] = [[-2, -2], [2, -2], [-2, 2], [2, 2]];
/// Differing from a neighbour by more pixels than this costs no more, so objects keep their edges.
pub(super) const MOST_DISAGREEMENT: i32 = 4;
/// A vector fits poorly if it costs more than this for each pixel.
const POOR: u32 = 4;

/// A block's pixels, side by side for the many comparisons that follow.
pub(super) struct Square<const SIDE: usize> {
    pub corner: [i32; 2],
    pub pixels: [[u8; SIDE]; SIDE],
}

/// Compares a square of one picture with a square of the other. Outside a picture lie its edge
/// pixels.
pub(super) trait Compare: Copy {
    /// The square of the first picture at `corner`.
    fn square<const SIDE: usize>(self, corner: [i32; 2]) -> Square<SIDE>;

    /// The sum of absolute differences between it and the square `vector` away in the second.
    fn difference<const SIDE: usize>(self, square: &Square<SIDE>, vector: [i32; 2]) -> u32;

    /// The same sum for each patch of the block's window at `corner`.
    fn patches(self, corner: [i32; 2], vector: [i32; 2]) -> [[u16; 8]; 8];

    /// A bit for each of `vectors` that is not `vector`, the first lowest.
    fn unlike(self, vectors: &[Found; 8], vector: Found) -> u8;

    /// How far `vector` is from each of `near` along both axes, up to [`MOST_DISAGREEMENT`], summed.
    #[inline(always)]
    fn disagreement(self, near: &[Found; 4], [x, y]: [i32; 2]) -> u32 {
        let apart = |&[dx, dy]: &Found| (x - i32::from(dx)).abs() + (y - i32::from(dy)).abs();
        near.iter().map(|near| apart(near).min(MOST_DISAGREEMENT) as u32).sum()
    }
}

/// One search of all blocks, which starts from the vectors of the pass before.
#[derive(Clone, Copy)]
pub(super) struct Pass {
    pub level: usize,
    pub grid: Grid,
    /// The grid of the pass before: the same, or half as fine.
    pub guess_grid: Grid,
    /// 2 if that pass was a level higher, or else 1.
    pub scale: i32,
    /// If the best guess fits poorly, every vector this near to it is tried.
    pub radius: i32,
    /// The most one-pixel steps downhill after that. With none, a pass only chooses among guesses.
    pub steps: i32,
}

/// How many levels a picture has. The top one still holds a few blocks.
pub(super) fn levels(size: Size) -> usize {
    let side = size.width().min(size.height()).max(size.width().max(size.height()) / 4);
    2 + (2..MOST_LEVELS).filter(|level| side >> level >= 2 * SMALL_BLOCK).count()
}

/// The passes from the top down. The first starts from zero vectors.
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
        // A second pass only chooses among the neighbours' vectors, which evens the field out.
        for (radius, steps) in [(radius, steps), (0, 0)] {
            let (guess_grid, above) = passes.last().map_or((grid, level), |last| (last.grid, last.level));
            passes.push(Pass { level, grid, guess_grid, scale: 1 << (above - level), radius, steps });
        }
    }
    passes
}

/// The passes for a [`Flow`](super::Flow). That smooths the vectors afterwards, so it does as well without
/// the pass that evens them out at half size.
pub(super) fn flow_passes(size: Size) -> Vec<Pass> {
    passes(size).into_iter().filter(|pass| pass.level != 1 || pass.steps > 0).collect()
}

/// A vector in whole pixels, as a pass hands it to the next.
pub(super) type Found = [i16; 2];

/// The cheapest vector so far. Of two that cost the same, the first stays.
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
        let penalty = self.pictures.disagreement(&self.near, vector) * SIDE as u32 / 4;
        if penalty >= self.cost {
            return;
        }
        let cost = penalty + self.pictures.difference(&self.square, vector);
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
        guesses: &[Found],
        row: i32,
        found: &mut [Found],
    ) {
        let (coarser, grid) = (i32::from(self.grid != self.guess_grid), self.guess_grid);
        let rows = [-2, -1, 0, 1, 2].map(|down| &guesses[grid.index(0, (row >> coarser) + down)..][..grid.columns]);
        for (column, found) in (0..).zip(found) {
            let guess =
                |[right, down]: [i32; 2]| rows[(down + 2) as usize][grid.nearest((column >> coarser) + right, 0)[0]];
            let (own, near) = (guess([0, 0]), [guess(NEAR[0]), guess(NEAR[1]), guess(NEAR[2]), guess(NEAR[3])]);
            // A pass that steps also tries rest, and one that only chooses looks further.
            let others = match self.steps {
                0 => [guess(FAR[0]), guess(FAR[1]), guess(FAR[2]), guess(FAR[3])],
                _ => [[0; 2]; 4],
            };
            let [dx, dy] = self.search::<SIDE>(pictures, own, bytemuck::cast([near, others]), [column, row]);
            *found = [dx as i16, dy as i16];
        }
    }

    /// The vector of one block, from its own guess and from `others`, of which four are its near neighbours'.
    #[inline(always)]
    fn search<const SIDE: usize>(
        &self,
        pictures: impl Compare,
        own: Found,
        others: [Found; 8],
        at: [i32; 2],
    ) -> [i32; 2] {
        let scaled = |[dx, dy]: Found| [i32::from(dx) * self.scale, i32::from(dy) * self.scale];
        // To try a vector twice changes nothing, so each is tried once.
        let mut untried = pictures.unlike(&others, own);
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
