//! Runs the estimator's passes on the CPU, and holds the scalar reference for their kernels.

use std::array::from_fn;
use std::ops::Range;

use bytemuck::Zeroable;
use fearless_simd::{Level, dispatch};
use rayon::prelude::*;

use super::assess::{Side, assess_row};
use super::flow::agree;
use super::measure::{Measured, measure};
use super::pyramid::View;
use super::search::{self, Compare, Found, Pass, SMALL_BLOCK, Square};
use super::simd::Vectorised;
use super::{BLOCK, Block, Flow, Grid, HostFlows, Luma, Match, PATCH, alias, refine, verdict};
use crate::support::lanes::vectorised;

/// Fewer blocks than this are not worth another thread.
const LEAST_BLOCKS: usize = 64;

#[derive(Clone, Copy)]
struct Scalar<'a>(View<'a>, View<'a>);

impl Compare for Scalar<'_> {
    fn swapped(self) -> Self {
        Self(self.1, self.0)
    }

    fn square<const SIDE: usize>(self, corner: [i32; 2]) -> Square<SIDE> {
        let pixel = |x: usize, y: usize| self.0.at(corner[0] + x as i32, corner[1] + y as i32);
        Square { corner, pixels: from_fn(|y| from_fn(|x| pixel(x, y))) }
    }

    fn sad<const SIDE: usize>(self, square: &Square<SIDE>, [dx, dy]: [i32; 2]) -> u32 {
        let [left, top] = square.corner;
        let row = |(y, row): (i32, [u8; SIDE])| {
            (left + dx..).zip(row).map(move |(x, pixel)| u32::from(pixel.abs_diff(self.1.at(x, y))))
        };
        (top + dy..).zip(square.pixels).flat_map(row).sum()
    }

    fn patches(self, [left, top]: [i32; 2], vector: [i32; 2]) -> [[u16; 8]; 8] {
        let patch = |x: usize, y: usize| self.square::<PATCH>([left + (x * PATCH) as i32, top + (y * PATCH) as i32]);
        from_fn(|y| from_fn(|x| self.sad(&patch(x, y), vector) as u16))
    }

    fn is_same(self, corner: [i32; 2]) -> bool {
        self.sad(&self.square::<BLOCK>(corner), [0; 2]) == 0
    }

    fn moments(self, [left, top]: [i32; 2], [dx, dy]: [i32; 2]) -> [i32; 5] {
        let ends = |x: i32, y: i32| [self.0.at(x, y), self.1.at(x + dx, y + dy)].map(i32::from);
        let (both, mut sums) = (|x, y| ends(x, y).iter().sum::<i32>(), [0; 5]);
        for (x, y) in
            (top..top + BLOCK as i32).step_by(2).flat_map(|y| (left..left + BLOCK as i32).map(move |x| (x, y)))
        {
            let (gx, gy) = (both(x + 1, y) - both(x - 1, y), both(x, y + 1) - both(x, y - 1));
            let e = 4 * (ends(x, y)[0] - ends(x, y)[1]);
            sums.iter_mut().zip([gx * gx, gx * gy, gy * gy, gx * e, gy * e]).for_each(|(sum, term)| *sum += term);
        }
        sums
    }

    fn unlike(self, vectors: &[Found; 8], vector: Found) -> u8 {
        (0..8).filter(|&at| vectors[at] != vector).map(|at| 1 << at).sum()
    }

    fn apart(self, vectors: &[Found; 8], vector: Found) -> u8 {
        (0..8).filter(|&at| !agree(vectors[at].map(i32::from), vector.map(i32::from), 1)).map(|at| 1 << at).sum()
    }
}

/// Evaluates `$work` for an `Option` of an instruction set, with `$compare` as the function that makes its [`Compare`]
/// from two views. `None` is the scalar back end.
macro_rules! comparing {
    ($level:expr, $compare:ident => $work:expr) => {
        match $level {
            Some(level) => dispatch!(level, simd => {
                let $compare = |[from, to]: [_; 2]| Vectorised { simd, from, to };
                $work
            }),
            None => {
                let $compare = |[from, to]: [_; 2]| Scalar(from, to);
                $work
            }
        }
    };
}

/// The flows of those of two `frames` that `sides` numbers. The other has no matches.
///
/// Each side is searched by itself. Starting one from the other's vectors would save a quarter of the time, but a small,
/// fast object that one side misses would then be lost to both.
pub(super) fn flows(level: Option<Level>, frames: [&Luma; 2], sides: Range<usize>) -> HostFlows {
    let (size, grid) = (frames[0].size, Grid::new(frames[0].size, BLOCK));
    let of_side = |side: usize| {
        if !sides.contains(&side) {
            return Default::default();
        }
        let measured = measured(level, [frames[side], frames[1 - side]], 1 - 2 * side as i32);
        (vectorised!(level, refine::refined(grid, &measured)), measured)
    };
    // Parts of each side's work are single-threaded.
    let both = if level.is_some() { rayon::join(|| of_side(0), || of_side(1)) } else { (of_side(0), of_side(1)) };
    let mut both = <[_; 2]>::from(both);
    let verdict = verdict::judge(&both[sides]);
    both.iter_mut().for_each(|(matches, measured)| verdict.settle(grid, measured, matches));
    HostFlows { flows: both.map(|(matches, _)| Flow { size, grid, matches }), verdict }
}

/// Searches for each block of the first of `pictures` in the second, which lies in the direction of time `sign`.
fn measured(level: Option<Level>, pictures: [&Luma; 2], sign: i32) -> Vec<Measured> {
    let passes = search::passes(pictures[0].size);
    let (last, earlier) = (&passes[passes.len() - 1], &passes[..passes.len() - 1]);
    let search = |pass: &Pass, predictors: &[Found], row: i32, found: &mut [Found]| {
        let views = pictures.map(|luma| luma.levels_of_detail[pass.level].view());
        comparing!(level, compare => match pass.level {
            0 => pass.search_row::<BLOCK>(compare(views), predictors, row, found),
            _ => pass.search_row::<SMALL_BLOCK>(compare(views), predictors, row, found),
        })
    };
    let vectors = earlier.iter().fold(vec![[0; 2]; passes[0].grid.blocks()], |predictors, pass| {
        by_rows(level, pass.grid, |row, found| search(pass, &predictors, row, found))
    });

    let (details, lumas, areas) = (pictures.map(Luma::detail), pictures.map(Luma::plain), alias::areas(last.grid));
    let probes = by_rows(level, areas, |row, probes| {
        comparing!(level, compare => for (column, probe) in (0..).zip(probes) {
            *probe = alias::probe(compare(details), last.grid, &vectors, [column, row]);
        })
    });
    let offers = alias::offers(areas, &probes);

    // The last pass and the measurement run together row by row, while the pixels are in the cache.
    by_rows(level, last.grid, |row, measured| {
        let (mut found, offers) = (vec![[0; 2]; measured.len()], &offers[row as usize / alias::AREA * areas.columns..]);
        search(last, &vectors, row, &mut found);
        comparing!(level, compare => for (column, (measured, &[dx, dy])) in measured.iter_mut().zip(&found).enumerate() {
            let (corner, offer) = ([(column * BLOCK) as i32, row * BLOCK as i32], offers[column / alias::AREA]);
            *measured = measure([compare(details), compare(lumas)], corner, [dx.into(), dy.into()], offer, sign);
        })
    })
}

/// [Assesses](super::assess) a `frame` against one or two `neighbours`, each with its sign and the frame's matches in it.
pub(super) fn assessed(
    level: Option<Level>,
    frame: &Luma,
    neighbours: &[(&Luma, i32, &[Match])],
    slowest: i32,
) -> Vec<Block> {
    by_rows(level, Grid::new(frame.size, BLOCK), |row, blocks| {
        let start = row as usize * blocks.len();
        comparing!(level, compare => {
            let sides = [neighbours[0], neighbours[neighbours.len() - 1]].map(|(neighbour, sign, matches)| {
                Side { pictures: compare([frame.plain(), neighbour.plain()]), sign, matches: &matches[start..] }
            });
            assess_row(&sides[..neighbours.len()], slowest, row, blocks);
        })
    })
}

fn by_rows<T: Zeroable + Send>(level: Option<Level>, grid: Grid, fill: impl Fn(i32, &mut [T]) + Sync) -> Vec<T> {
    let mut results = bytemuck::zeroed_vec(grid.blocks());
    let least_rows = if level.is_some() { LEAST_BLOCKS.div_ceil(grid.columns) } else { grid.rows };
    let rows = results.par_chunks_mut(grid.columns).with_min_len(least_rows).with_max_len(2 * least_rows);
    rows.enumerate().for_each(|(row, results)| fill(row as i32, results));
    results
}
