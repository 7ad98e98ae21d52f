//! Cells: the 16×16 squares between the centres of four blocks, as in overlapped block motion compensation (OBMC).
//!
//! To avoid block edges, interpolation and compensation work cell by cell, and blend the results for the four blocks'
//! vectors. The first cell starts half a block outside the picture. A row of cells is a band.

use fearless_simd::{Simd, i16x16, i16x32, i32x8, prelude::*, u8x64, u16x16, u32x8};

use super::BLOCK;
use crate::support::fixed::{all_halved, parts, wide_parts};
use crate::support::lanes::{Strided, StridedMut};

pub type Cell<T> = [[T; BLOCK]; BLOCK];

/// How many cells cover so many pixels.
#[inline]
pub fn cells(pixels: usize) -> usize {
    (pixels + BLOCK / 2).div_ceil(BLOCK)
}

/// The first pixel of a cell that lies in the picture.
#[inline(always)]
pub fn first_pixel(cell: usize) -> usize {
    (cell * BLOCK).saturating_sub(BLOCK / 2)
}

/// The first band boundary at or below row `y`.
pub fn band_edge(y: usize) -> usize {
    (y + BLOCK / 2).next_multiple_of(BLOCK) - BLOCK / 2
}

pub fn bands(channel: &mut [u16], width: usize) -> impl Iterator<Item = &mut [u16]> {
    let (first, rest) = channel.split_at_mut(channel.len().min(BLOCK / 2 * width));
    std::iter::once(first).chain(rest.chunks_mut(BLOCK * width))
}

/// Copies the part of a cell that lies in a picture of this `width` to its band, whose rows lie `stride` apart.
#[inline(always)]
pub fn store(cell: &Cell<u16>, [column, row]: [usize; 2], width: usize, band: &mut [u16], stride: usize) {
    let (left, right) = (first_pixel(column), first_pixel(column + 1).min(width));
    let [skipped_columns, skipped_rows] = [column, row].map(|at| if at == 0 { BLOCK / 2 } else { 0 });
    for (row, new) in band.chunks_exact_mut(stride).zip(&cell[skipped_rows..]) {
        match <&mut [u16; BLOCK]>::try_from(&mut row[left..right]) {
            Ok(whole) => *whole = *new,
            Err(_) => row[left..right].copy_from_slice(&new[skipped_columns..][..right - left]),
        }
    }
}

#[derive(Clone, Copy)]
pub struct Channel<'a> {
    pub samples: &'a [u16],
    pub width: i32,
    pub height: i32,
}

impl<'a> Channel<'a> {
    /// The samples that a filter reads for the cell at `corner`, and their stride. `low` and `high` are its extreme
    /// offsets. Near the picture's edge the samples are copied to `spare`, with edge pixels repeated.
    #[inline(always)]
    pub fn around<'b>(self, corner: [i32; 2], [low, high]: [[i32; 2]; 2], spare: &'b mut Vec<u16>) -> (&'b [u16], usize)
    where
        'a: 'b,
    {
        let (left, right) = (corner[0] + low[0], corner[0] + BLOCK as i32 + high[0]);
        let (top, bottom) = (corner[1] + low[1], corner[1] + BLOCK as i32 + high[1]);
        if left >= 0 && top >= 0 && right <= self.width && bottom <= self.height {
            return (&self.samples[(top * self.width + left) as usize..], self.width as usize);
        }
        spare.clear();
        for y in top..bottom {
            let row = &self.samples[(y.clamp(0, self.height - 1) * self.width) as usize..][..self.width as usize];
            if left >= 0 && right <= self.width {
                spare.extend(&row[left as usize..][..(right - left) as usize]);
                continue;
            }
            spare.extend((left..right.min(0)).map(|_| row[0]));
            spare.extend(&row[left.clamp(0, self.width) as usize..right.clamp(0, self.width) as usize]);
            spare.extend((left.max(self.width)..right).map(|_| row[row.len() - 1]));
        }
        (spare, (right - left) as usize)
    }

    /// Like [`around`](Self::around), for a square at `[left, top]`. The constant size makes the copy much faster.
    #[inline(always)]
    pub fn square<'b, const SIDE: usize>(self, [left, top]: [i32; 2], spare: &'b mut Vec<u16>) -> Strided<'b, u16, SIDE>
    where
        'a: 'b,
    {
        let side = SIDE as i32;
        if left >= 0 && top >= 0 && left + side <= self.width && top + side <= self.height {
            return Strided::over(&self.samples[(top * self.width + left) as usize..], self.width as usize);
        }
        self.gather([left, top], spare)
    }

    #[inline(never)]
    fn gather<'b, const SIDE: usize>(self, [left, top]: [i32; 2], spare: &'b mut Vec<u16>) -> Strided<'b, u16, SIDE>
    where
        'a: 'b,
    {
        let side = SIDE as i32;
        if self.width < side {
            let (samples, stride) = self.around([left, top], [[0; 2], [side - BLOCK as i32; 2]], spare);
            return Strided::over(samples, stride);
        }
        // Each row is stored between `SIDE` copies of its first and last sample, so padding is only an offset.
        let start = left.clamp(0, self.width - side);
        spare.resize(spare.len().max(3 * SIDE * SIDE), 0);
        for (y, thirds) in (top..top + side).zip(spare.as_chunks_mut::<SIDE>().0.as_chunks_mut::<3>().0) {
            let row = &self.samples[(y.clamp(0, self.height - 1) * self.width + start) as usize..][..SIDE];
            thirds[1].copy_from_slice(row);
            if left != start {
                (thirds[0], thirds[2]) = ([row[0]; SIDE], [row[SIDE - 1]; SIDE]);
            }
        }
        Strided::over(&spare[(side + (left - start).clamp(-side, side)) as usize..], 3 * SIDE)
    }
}

/// The even pixels of a row of a cell, and the odd ones.
#[inline(always)]
pub fn even_and_odd<S: Simd>(simd: S, row: &[u16]) -> [i32x8<S>; 2] {
    let pairs: u32x8<S> = u16x16::from_slice(simd, row).bitcast();
    [(pairs & 0xffff).bitcast(), (pairs >> 16).bitcast()]
}

/// Whether a register holds two rows of a cell.
#[inline(always)]
pub fn takes_two_rows<S: Simd>(_: S) -> bool {
    S::i16s::LEN == 2 * BLOCK
}

/// A SIMD vector that holds one row of a cell, or two rows half a cell apart.
pub trait CellRows<S: Simd>: SimdInt<S, Element = i16> {
    /// Builds the vector for row `y`, calling `row` for each row that it holds.
    fn join(y: usize, row: impl Fn(usize) -> i16x16<S>) -> Self;

    /// The inverse of [`join`](Self::join): writes the vector for row `y` to `cell`.
    fn store(self, cell: &mut StridedMut<u16, BLOCK>, y: usize);

    /// The rounded Q15 product of each lane; see [`parts`].
    fn parts(self, fractions: Self) -> Self;

    /// Loads the samples at `[x, y]`, reinterpreted as signed.
    #[inline(always)]
    fn load<const SIDE: usize>(simd: S, square: Strided<u16, SIDE>, [x, y]: [usize; 2]) -> Self {
        Self::join(
            y,
            #[inline(always)]
            |y| u16x16::from_slice(simd, &square.row(y)[x..][..BLOCK]).bitcast(),
        )
    }

    /// The inputs of a 4-tap horizontal filter: the [halved](all_halved) samples from columns 0, 1, 2 and 3 on.
    #[inline(always)]
    fn four_halved(simd: S, square: Strided<u16, { BLOCK + 3 }>, y: usize) -> [Self; 4] {
        let mut four = [Self::splat(simd, 0); 4];
        for (x, samples) in four.iter_mut().enumerate() {
            *samples = all_halved(Self::load(simd, square, [x, y]));
        }
        four
    }
}

impl<S: Simd> CellRows<S> for i16x16<S> {
    #[inline(always)]
    fn join(y: usize, row: impl Fn(usize) -> Self) -> Self {
        row(y)
    }

    #[inline(always)]
    fn store(self, cell: &mut StridedMut<u16, BLOCK>, y: usize) {
        self.cast_unsigned().store_slice(cell.row(y));
    }

    #[inline(always)]
    fn parts(self, fractions: Self) -> Self {
        parts(self, fractions)
    }
}

impl<S: Simd> CellRows<S> for i16x32<S> {
    #[inline(always)]
    fn join(y: usize, row: impl Fn(usize) -> i16x16<S>) -> Self {
        row(y).combine(row(y + BLOCK / 2))
    }

    #[inline(always)]
    fn store(self, cell: &mut StridedMut<u16, BLOCK>, y: usize) {
        let (upper, lower) = self.split();
        upper.store(cell, y);
        lower.store(cell, y + BLOCK / 2);
    }

    #[inline(always)]
    fn parts(self, fractions: Self) -> Self {
        wide_parts(self, fractions)
    }

    /// The loads at columns 0 and 3 cover all samples, and shuffling them is faster than two more loads.
    #[inline(always)]
    fn four_halved(simd: S, square: Strided<u16, { BLOCK + 3 }>, y: usize) -> [Self; 4] {
        let (first, last) =
            (all_halved(Self::load(simd, square, [0, y])), all_halved(Self::load(simd, square, [3, y])));
        const fn from(x: usize) -> [u8; 64] {
            let (mut bytes, mut at) = ([0; 64], 0);
            while at < 64 {
                bytes[at] = (at + 2 * x + if at / 2 % BLOCK + x < BLOCK { 0 } else { 64 - 2 * 3 }) as u8;
                at += 1;
            }
            bytes
        }
        let (second, third) = (u8x64::load_array(simd, const { from(1) }), u8x64::load_array(simd, const { from(2) }));
        [first, first.concat_swizzle_dyn(last, second), first.concat_swizzle_dyn(last, third), last]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_square_anywhere_holds_the_nearest_pixels_of_the_picture() {
        for (width, height) in [(5, 3), (19, 19), (45, 30)] {
            let (samples, mut spare): (Vec<_>, _) = ((0..width * height).map(|at| at as u16).collect(), Vec::new());
            let channel = Channel { samples: &samples, width, height };
            for (left, top) in (-50..70).flat_map(|left| (-25..40).step_by(5).map(move |top| (left, top))) {
                let square = channel.square::<19>([left, top], &mut spare);
                for y in 0..19 {
                    let row = (top + y).clamp(0, height - 1) * width;
                    let nearest = (left..left + 19).map(|x| (row + x.clamp(0, width - 1)) as u16);
                    assert!(nearest.eq(square.row(y as usize).iter().copied()), "{left},{top} in {width}x{height}");
                }
            }
        }
    }
}
