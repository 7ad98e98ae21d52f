//! The motion of a frame from both of its neighbours.
//!
//! The mean of the two vectors is the speed at the frame's own moment, also while that changes. Each
//! patch is judged by the neighbour that explains it better. So the strip that an object has just
//! uncovered is seen to stand still in the next frame, and is not taken for a part of the object.
//! `shaders/assess.wgsl` is the twin of this.

use std::sync::Arc;

use fearless_simd::{Level, dispatch};

use super::assess::assess;
use super::cpu::{Scalar, by_rows};
use super::search::{Compare, Found, Square};
use super::simd::Vectorised;
use super::{BLOCK, Block, Estimator, Field, Grid, Luma, Matchable, View, gpu, halves};
use crate::Result;

/// One neighbour of a frame.
pub(super) struct Side {
    pub picture: Arc<Matchable>,
    /// −1 for the frame before, and 1 for the frame after.
    pub sign: i32,
    /// The frame's motion, as this neighbour shows it.
    pub field: Field,
}

/// `None` if there is no side.
pub(super) fn combine(estimator: &Estimator, frame: &Matchable, sides: &[Side]) -> Result<Option<Field>> {
    let (Some(first), Some(last)) = (sides.first(), sides.last()) else { return Ok(None) };
    let pictures = [frame, &first.picture, &last.picture];
    let blocks = if let [Some(frame), Some(first), Some(last)] = pictures.map(Matchable::on_gpu) {
        gpu::combined([frame, first, last], sides)?
    } else {
        let [frame, first_luma, last_luma] = pictures.map(|picture| estimator.luma(picture));
        on_host(estimator.device.level(), &*frame?, [&*first_luma?, &*last_luma?], [first, last])
    };
    Ok(Some(Field::new(frame.size(), blocks)))
}

fn on_host(level: Option<Level>, frame: &Luma, neighbours: [&Luma; 2], sides: [&Side; 2]) -> Vec<Block> {
    let views = [Luma::detail, Luma::plain].map(|view| neighbours.map(|neighbour| [view(frame), view(neighbour)]));
    // Taking a block's square fetches ahead in the first pair alone.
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

/// Compares one block with both neighbours, and gives the smaller difference.
#[derive(Clone, Copy)]
struct Both<C> {
    pictures: [C; 2],
    /// Patches are compared in plain luma, in which a still one matches exactly.
    luma: [C; 2],
    signs: [i32; 2],
    /// The block's vector as each side shows it, which stands in for the `mean` one there.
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
    fn difference<const SIDE: usize>(self, square: &Square<SIDE>, vector: [i32; 2]) -> u32 {
        let first = self.pictures[0].difference(square, self.towards(0, vector));
        first.min(self.pictures[1].difference(square, self.towards(1, vector)))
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
