//! Finds the shortest of the vectors that fit a periodic pattern. `shaders/alias.wgsl` is the GPU twin.
//!
//! A drifting grating matches at its true vector plus any number of periods, and the coarse levels of the pyramid alias
//! it, so the search may end at any of those. The eye sees the shortest. A descent from the zero vector finds that one,
//! but is too slow for every block. So one block in each *area* is *probed*, and where the probes find a shorter vector
//! that fits as well, it is *offered* to the area's blocks.

use bytemuck::{Pod, Zeroable};

use super::flow::agree;
use super::measure::{NOISE, contrast};
use super::search::{Compare, Found, NEAR, Square};
use super::{BLOCK, Grid};

/// The side of an area, in blocks.
pub(super) const AREA: usize = 4;
/// The descent goes at most this many pixels along each axis.
const REACH: i32 = 32;
/// The probes up to this many areas away vote on an offer.
const VOTERS: usize = 3;

/// The kinds of probe, after 0 for a block that is flat, slow or poorly matched.
const UNIQUE: u32 = 1;
const ALIASED: u32 = 2;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Probe {
    /// The results of the search and of the descent, in whole pixels.
    pub found: [i32; 2],
    pub short: [i32; 2],
    pub kind: u32,
    pub unused: u32,
}

pub(super) fn areas(blocks: Grid) -> Grid {
    Grid { columns: blocks.columns.div_ceil(AREA), rows: blocks.rows.div_ceil(AREA) }
}

/// Probes one area. The search's `vectors` are for the blocks of `grid`.
#[inline(always)]
pub(super) fn probe(pictures: impl Compare, grid: Grid, vectors: &[Found], [column, row]: [i32; 2]) -> Probe {
    // The block's place in the area varies, so that the probes cannot all fall between a pattern's edges.
    let block = grid.index(column * AREA as i32 + row % AREA as i32, row * AREA as i32 + column % AREA as i32);
    let found = vectors[block].map(i32::from);
    if agree(found, [0; 2], 1) {
        return Probe::zeroed();
    }
    let square = pictures.square(grid.corner(block));
    let residual = pictures.sad(&square, found);
    if 4 * residual + NOISE > 3 * contrast(pictures, &square, found) {
        return Probe::zeroed();
    }
    // The steeper axis goes first, or the way across nearly parallel stripes would be long.
    let near = neighbours(pictures, &square, [0; 2]);
    let first = usize::from(near[2].min(near[3]) < near[0].min(near[1]));
    let short = descend(pictures, &square, descend(pictures, &square, [0; 2], first), 1 - first);
    let kind = if fits_as_well(pictures, &square, short, found, residual).is_some() { ALIASED } else { UNIQUE };
    Probe { found, short, kind, unused: 0 }
}

/// The nearest minimum of the SAD along an `axis`.
#[inline(always)]
fn descend(pictures: impl Compare, square: &Square<BLOCK>, start: [i32; 2], axis: usize) -> [i32; 2] {
    let at = |steps: i32| [start[0] + steps * (1 - axis as i32), start[1] + steps * axis as i32];
    let (before, after) = (pictures.sad(square, at(-1)), pictures.sad(square, at(1)));
    let (way, mut steps) = (if before < after { -1 } else { 1 }, 0);
    let (mut own, mut next) = (pictures.sad(square, start), before.min(after));
    while next < own && steps < REACH {
        steps += 1;
        (own, next) = (next, pictures.sad(square, at(way * (steps + 1))));
    }
    at(way * steps)
}

#[inline(always)]
fn neighbours(pictures: impl Compare, square: &Square<BLOCK>, [dx, dy]: [i32; 2]) -> [u32; 4] {
    let mut sads = [0; 4];
    for (sad, [right, down]) in sads.iter_mut().zip(NEAR) {
        *sad = pictures.sad(square, [dx + right, dy + down]);
    }
    sads
}

/// The SAD with `short`, if that is a shorter vector than `found` and fits as well. Only one of the two may happen to be
/// a whole number of pixels, so it is allowed most of the rise that one more pixel would cause.
#[inline(always)]
pub(super) fn fits_as_well(
    pictures: impl Compare,
    square: &Square<BLOCK>,
    short: [i32; 2],
    found: [i32; 2],
    residual: u32,
) -> Option<u32> {
    let squared = |[dx, dy]: [i32; 2]| dx * dx + dy * dy;
    if squared(short) >= squared(found) || agree(short, found, 1) {
        return None;
    }
    let sad = pictures.sad(square, short);
    let rise = neighbours(pictures, square, short).into_iter().fold(sad, u32::max) - sad;
    (8 * sad <= 9 * residual + 6 * rise).then_some(sad)
}

/// The vector that is offered to each area: that of the first aliased probe in it or next to it.
///
/// None is offered where enough probes around have the longer vector and no other, as on a fence in a fast pan.
pub(super) fn offers(areas: Grid, probes: &[Probe]) -> Vec<Option<[i32; 2]>> {
    let offer = |area: usize| {
        let near = |reach| areas.around([area % areas.columns, area / areas.columns], reach).map(|at| &probes[at]);
        let own = near(0).chain(near(1)).find(|probe| probe.kind == ALIASED)?;
        let aliased = near(VOTERS).filter(|probe| probe.kind == ALIASED).count();
        let against = near(VOTERS).filter(|probe| probe.kind == UNIQUE && agree(probe.found, own.found, 2)).count();
        (aliased > 1 + 2 * against).then_some(own.short)
    };
    (0..areas.blocks()).map(offer).collect()
}
