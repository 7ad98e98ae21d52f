//! Takes a band's bits to their place in each plane.

use fearless_simd::Level;

use super::band::BLOCK;
use super::writer::{PlaneWriter, fence};
use crate::support::lanes::Lanes;

pub struct Sink<'a, 'b> {
    /// One for each plane of the batch.
    pub(super) writers: &'a mut [PlaneWriter<'b>],
    pub(super) row_bytes: usize,
    pub(super) rows: usize,
    /// Set if the planes would not stay in the cache anyway, and so are written past it.
    pub(super) streaming: Option<Level>,
    /// Room for rows without their padding.
    pub(super) spare: &'a mut Lanes<u8>,
}

impl Sink<'_, '_> {
    /// `bits` starts with the band's padded rows, each with its leftmost pixel in the top bit of
    /// its first byte.
    pub fn put(&mut self, plane: usize, bits: &[u64]) {
        let (row_bytes, padded) = (self.row_bytes, self.row_bytes.next_multiple_of(BLOCK / 8));
        let mut bytes = &bytemuck::cast_slice::<_, u8>(bits)[..self.rows * padded];
        if padded != row_bytes {
            let tight = self.spare.take(self.rows * row_bytes);
            let rows = tight.chunks_exact_mut(row_bytes).zip(bytes.chunks_exact(padded));
            rows.for_each(|(tight, row)| tight.copy_from_slice(&row[..row_bytes]));
            bytes = tight;
        }
        self.writers[plane].write(bytes, self.streaming);
    }

    /// As [`Sink::put`] for the bits `a | (b & c)`, which need not pass through `spare`.
    #[inline(always)]
    pub fn put_mixed(&mut self, plane: usize, sources: [&[u64]; 3], spare: &mut [u64]) {
        let bytes = sources.map(|bits| &bytemuck::cast_slice(bits)[..self.rows * self.row_bytes]);
        if self.row_bytes.is_multiple_of(BLOCK / 8) && self.writers[plane].try_write_mixed(bytes, self.streaming) {
            return;
        }
        for (((word, a), b), c) in spare.iter_mut().zip(sources[0]).zip(sources[1]).zip(sources[2]) {
            *word = a | (b & c);
        }
        self.put(plane, spare);
    }

    /// Makes the band dark in `planes`.
    pub fn put_dark(&mut self, planes: &[usize]) {
        let black = self.spare.take(if planes.is_empty() { 0 } else { self.rows * self.row_bytes });
        black.fill(0);
        planes.iter().for_each(|&plane| self.writers[plane].write(black, self.streaming));
    }
}

/// Streamed bytes must not be read before a fence, and the sink's borrow keeps readers away until now.
impl Drop for Sink<'_, '_> {
    fn drop(&mut self) {
        fence();
    }
}
