//! Runs the search passes on the CPU, and holds the scalar reference for the SAD kernels.

use std::array::from_fn;

use bytemuck::Zeroable;
use fearless_simd::{Level, dispatch};
use rayon::prelude::*;

use super::assess::assess;
use super::pyramid::{Plane, View};
use super::search::{self, Compare, Found, Pass, SMALL_BLOCK, Square};
use super::simd::Vectorised;
use super::{BLOCK, Block, Grid, PATCH};
use crate::Size;

/// Fewer blocks than this are not worth another thread.
const LEAST_BLOCKS: usize = 64;

#[derive(Clone, Copy)]
pub(super) struct Scalar<'a>(pub View<'a>, pub View<'a>);

impl Compare for Scalar<'_> {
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

    fn unlike(self, vectors: &[Found; 8], vector: Found) -> u8 {
        (0..8).filter(|&at| vectors[at] != vector).map(|at| 1 << at).sum()
    }
}

/// Searches for each block of `from` in `to`, and assesses its vector. A `level` of `None` is the scalar back end.
pub(super) fn blocks(level: Option<Level>, size: Size, from: &[Plane], to: &[Plane]) -> Vec<Block> {
    // From inside the pool, a pass does not have to wake its threads.
    rayon::scope(|_| {
        let passes = search::passes(size);
        let (last, earlier) = (&passes[passes.len() - 1], &passes[..passes.len() - 1]);
        let (vectors, pyramids) = (vectors(level, earlier, [from, to]), [from, to]);
        // The last pass and the assessment run together row by row, while the pixels are in the cache.
        let (from, to) = (from[0].view(), to[0].view());
        by_rows(level, last.grid, |row, blocks| {
            let mut found = vec![[0; 2]; blocks.len()];
            search(level, last, pyramids, &vectors, row, &mut found);
            match level {
                Some(level) => dispatch!(level, simd => assess_row(Vectorised { simd, from, to }, &found, row, blocks)),
                None => assess_row(Scalar(from, to), &found, row, blocks),
            }
        })
    })
}

/// The integer vectors from the first of `pyramids` to the second, after running `passes`.
pub(super) fn vectors(level: Option<Level>, passes: &[Pass], pyramids: [&[Plane]; 2]) -> Vec<Found> {
    passes.iter().fold(vec![[0; 2]; passes[0].grid.blocks()], |predictors, pass| {
        by_rows(level, pass.grid, |row, found| search(level, pass, pyramids, &predictors, row, found))
    })
}

fn search(
    level: Option<Level>,
    pass: &Pass,
    pyramids: [&[Plane]; 2],
    predictors: &[Found],
    row: i32,
    found: &mut [Found],
) {
    let [from, to] = pyramids.map(|pyramid| pyramid[pass.level].view());
    match level {
        Some(level) => {
            dispatch!(level, simd => search_row(pass, Vectorised { simd, from, to }, predictors, row, found))
        }
        None => search_row(pass, Scalar(from, to), predictors, row, found),
    }
}

pub(super) fn by_rows<T: Zeroable + Send>(
    level: Option<Level>,
    grid: Grid,
    fill: impl Fn(i32, &mut [T]) + Sync,
) -> Vec<T> {
    let mut results = bytemuck::zeroed_vec(grid.blocks());
    let least_rows = if level.is_some() { LEAST_BLOCKS.div_ceil(grid.columns) } else { grid.rows };
    let rows = results.par_chunks_mut(grid.columns).with_min_len(least_rows).with_max_len(2 * least_rows);
    rows.enumerate().for_each(|(row, results)| fill(row as i32, results));
    results
}

#[inline(always)]
fn search_row(pass: &Pass, pictures: impl Compare, predictors: &[Found], row: i32, found: &mut [Found]) {
    match pass.level {
        0 => pass.search_row::<BLOCK>(pictures, predictors, row, found),
        _ => pass.search_row::<SMALL_BLOCK>(pictures, predictors, row, found),
    }
}

#[inline(always)]
fn assess_row(pictures: impl Compare, vectors: &[Found], row: i32, blocks: &mut [Block]) {
    for ((column, block), &[dx, dy]) in (0..).zip(blocks).zip(vectors) {
        *block = assess::<true>(pictures, [column, row], [dx.into(), dy.into()], dx.abs().max(dy.abs()) > 1);
    }
}
