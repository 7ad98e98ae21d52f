//! Cells: the 16×16 squares between the centres of four blocks, as in overlapped block motion compensation (OBMC).
//!
//! To avoid block edges, interpolation and compensation work cell by cell, and blend the results for the four blocks'
//! vectors. The first cell starts half a block outside the picture. A row of cells is a band.

use fearless_simd::{Simd, i32x8, prelude::*, u16x16, u32x8};

use super::BLOCK;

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
}

/// The even pixels of a row of a cell, and the odd ones.
#[inline(always)]
pub fn even_and_odd<S: Simd>(simd: S, row: &[u16]) -> [i32x8<S>; 2] {
    let pairs: u32x8<S> = u16x16::from_slice(simd, row).bitcast();
    [(pairs & 0xffff).bitcast(), (pairs >> 16).bitcast()]
}
