//! Takes a band's bits to their place in each plane.

use fearless_simd::Level;

use super::band::{BLOCK, Band};
use super::writer::{PlaneWriter, fence};
use crate::support::lanes::{Lanes, count_ones};

pub struct Sink<'a, 'b> {
    /// One for each plane of the batch.
    pub(super) writers: &'a mut [PlaneWriter<'b>],
    pub(super) row_bytes: usize,
    pub(super) rows: usize,
    /// Set if the planes would not stay in the cache anyway, and so are written past it.
    pub(super) streaming: Option<Level>,
    /// Set if the writers are to count their bits, with this instruction set.
    pub(super) counting: Option<Level>,
    /// Room for rows without their padding.
    pub(super) spare: &'a mut Lanes<u8>,
}

impl Sink<'_, '_> {
    /// Gives `make` a sink that keeps each plane of the `band` in `bitmaps`, one after another and padded as they come.
    pub fn catching(bitmaps: &mut [u64], band: &Band, make: impl FnOnce(&mut Sink)) {
        let writers =
            bitmaps.chunks_mut(band.words()).map(|bits| PlaneWriter::new(bytemuck::cast_slice_mut(bits), None));
        let (writers, spare) = (&mut writers.collect::<Vec<_>>(), &mut Lanes::default());
        let (row_bytes, rows) = (band.stride / 8, band.light.len() / band.stride);
        make(&mut Sink { writers, row_bytes, rows, streaming: None, counting: None, spare });
    }

    /// Takes so many `rows` at a time from now on.
    pub fn set_rows(&mut self, rows: usize) {
        self.rows = rows;
    }

    /// `bits` starts with the band's padded rows, each with its leftmost pixel in the top bit of
    /// its first byte.
    pub fn put(&mut self, plane: usize, bits: &[u64]) {
        let (row_bytes, padded) = (self.row_bytes, self.row_bytes.next_multiple_of(BLOCK / 8));
        let mut bytes = &bytemuck::cast_slice::<_, u8>(bits)[..self.rows * padded];
        if self.counting.is_some() {
            self.writers[plane].lit += count_ones(self.counting, bytes);
        }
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
        let is_direct = self.row_bytes.is_multiple_of(BLOCK / 8) && self.counting.is_none();
        if is_direct && self.writers[plane].try_write_mixed(bytes, self.streaming) {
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
        if self.streaming.is_some() {
            fence();
        }
    }
}
