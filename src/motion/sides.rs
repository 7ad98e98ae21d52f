//! Combines a frame's backward and forward vectors, which handles acceleration and occlusion.
//!
//! Their mean is the velocity at the frame's own time. Each patch is judged against the reference that matches it
//! better. So background that an object has just uncovered, and that the previous frame hides, is found to be still in
//! the next frame and is not mistaken for part of the object. `shaders/assess.wgsl` is the GPU twin.

use std::sync::Arc;

use fearless_simd::{Level, dispatch};

use super::assess::assess;
use super::cpu::{Scalar, by_rows};
use super::search::{Compare, Found, Square};
use super::simd::Vectorised;
use super::{BLOCK, Block, Estimator, Field, Grid, Luma, Matchable, View, gpu, halves};
use crate::Result;

/// One reference frame, the previous or the next.
pub(super) struct Side {
    pub picture: Arc<Matchable>,
    /// −1 for the frame before, and 1 for the frame after.
    pub sign: i32,
    /// The frame's motion as measured against this reference, pointing forward in time.
    pub field: Field,
}

/// `None` if there is no side.
pub(super) fn combine(estimator: &Estimator, frame: &Matchable, sides: &[Side]) -> Result<Option<Field>> {
    let (Some(first), Some(last)) = (sides.first(), sides.last()) else { return Ok(None) };
    let pictures = [frame, &first.picture, &last.picture];
    let blocks = if let [Some(frame), Some(first), Some(last)] = pictures.map(Matchable::on_gpu) {
        gpu::combined([frame, first, last], &Vec::from_iter(sides.iter().map(|side| (side.sign, &side.field))))?
    } else {
        let [frame, first_luma, last_luma] = pictures.map(|picture| estimator.luma(picture));
        on_host(estimator.device.level(), &*frame?, [&*first_luma?, &*last_luma?], [first, last])
    };
    Ok(Some(Field::new(frame.size(), blocks)))
}

fn on_host(level: Option<Level>, frame: &Luma, neighbours: [&Luma; 2], sides: [&Side; 2]) -> Vec<Block> {
    let views = [Luma::detail, Luma::plain].map(|view| neighbours.map(|neighbour| [view(frame), view(neighbour)]));
    // `Compare::square` prefetches only the first pair of pictures. These are the others.
    let unread = [neighbours[1].detail(), frame.plain(), neighbours[0].plain(), neighbours[1].plain()];
    by_rows(level, Grid::new(frame.size, BLOCK), |row, blocks| match level {
        Some(level) => dispatch!(level, simd => {
            combine_row(views.map(|views| views.map(|[from, to]| Vectorised { simd, from, to })), unread, sides, row, blocks);
        }),
        None => combine_row(views.map(|views| views.map(|[from, to]| Scalar(from, to))), unread, sides, row, blocks),
    })
}

#[inline(always)]
fn combine_row<C: Compare>(
    [pictures, luma]: [[C; 2]; 2],
    unread: [View; 4],
    sides: [&Side; 2],
    row: i32,
    blocks: &mut [Block],
) {
    let start = row as usize * blocks.len();
    for (column, block) in blocks.iter_mut().enumerate() {
        unread.iter().for_each(|view| view.fetch_ahead_of([(column * BLOCK) as i32, row * BLOCK as i32]));
        let [first, last] = sides.map(|side| side.field.blocks[start + column]);
        let mean = Block { vector: [0, 1].map(|axis| (first.vector[axis] + last.vector[axis]) / 2), ..first };
        let both = Both {
            pictures,
            luma,
            signs: sides.map(|side| side.sign),
            own: [first.whole(), last.whole()],
            mean: mean.whole(),
        };
        *block = Block {
            vector: mean.vector,
            ..assess::<false>(both, [column as i32, row], both.mean, halves(mean.vector) != [0; 2])
        };
    }
}

/// Matches one block against both references, and takes the smaller SAD.
#[derive(Clone, Copy)]
struct Both<C> {
    pictures: [C; 2],
    /// Patches are compared in plain luma, in which a still one matches exactly.
    luma: [C; 2],
    signs: [i32; 2],
    /// The block's vector as measured on each side, which replaces the `mean` when matching against that side.
    own: [[i32; 2]; 2],
    mean: [i32; 2],
}

impl<C> Both<C> {
    #[inline(always)]
    fn towards(&self, side: usize, vector: [i32; 2]) -> [i32; 2] {
        let own = if vector == [0; 2] || self.own[side] == [0; 2] { self.mean } else { self.own[side] };
        [0, 1].map(|axis| self.signs[side] * (vector[axis] + own[axis] - self.mean[axis]))
    }
}

impl<C: Compare> Compare for Both<C> {
    #[inline(always)]
    fn square<const SIDE: usize>(self, corner: [i32; 2]) -> Square<SIDE> {
        self.pictures[0].square(corner)
    }

    #[inline(always)]
    fn sad<const SIDE: usize>(self, square: &Square<SIDE>, vector: [i32; 2]) -> u32 {
        let first = self.pictures[0].sad(square, self.towards(0, vector));
        first.min(self.pictures[1].sad(square, self.towards(1, vector)))
    }

    #[inline(always)]
    fn patches(self, corner: [i32; 2], vector: [i32; 2]) -> [[u16; 8]; 8] {
        let (mut first, last) = (
            self.luma[0].patches(corner, self.towards(0, vector)),
            self.luma[1].patches(corner, self.towards(1, vector)),
        );
        first
            .as_flattened_mut()
            .iter_mut()
            .zip(last.as_flattened())
            .for_each(|(first, &last)| *first = last.min(*first));
        first
    }

    fn unlike(self, vectors: &[Found; 8], vector: Found) -> u8 {
        self.pictures[0].unlike(vectors, vector)
    }
}
