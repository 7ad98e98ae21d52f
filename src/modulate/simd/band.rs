//! What a rule works with in SIMD: a band of light, spare memory, and bitmaps.

use fearless_simd::{Simd, prelude::*, u8x64, u16x32};

use crate::support::lanes::{Lanes, prefetch_ahead};

/// Pixels in a word of bits. Rows are padded to it with black.
pub const BLOCK: usize = 64;
/// Light is fetched so many samples before its use.
const AHEAD: usize = 2048;

/// Some rows of one channel.
pub struct Band<'a> {
    pub channel: usize,
    pub top: usize,
    /// Samples from one row to the next: the width, padded.
    pub stride: usize,
    pub light: &'a [u16],
    /// Laid out as the light; empty unless the scheme has accumulators.
    pub carry: &'a [u16],
}

impl Band<'_> {
    /// Each row's y and light.
    #[inline(always)]
    pub fn rows(&self) -> impl Iterator<Item = (usize, &[u16])> {
        (self.top..).zip(self.light.chunks_exact(self.stride))
    }

    pub fn row_words(&self) -> usize {
        self.stride / BLOCK
    }

    /// The words of one bitmap of the band, with some to spare so that it is whole vectors.
    pub fn words(&self) -> usize {
        (self.light.len() / BLOCK).next_multiple_of(8)
    }
}

/// Memory that a rule may use as it likes.
#[derive(Default)]
pub struct Scratch {
    pub bytes: Lanes<u8>,
    pub shorts: Lanes<u16>,
    pub bits: Lanes<u64>,
    pub plane: Lanes<u64>,
}

/// A block of samples as two vectors.
#[inline(always)]
pub fn halves<S: Simd>(simd: S, block: &[u16]) -> (u16x32<S>, u16x32<S>) {
    (u16x32::from_slice(simd, &block[..32]), u16x32::from_slice(simd, &block[32..]))
}

/// A whole picture comes from memory, faster than the processor would fetch it unasked.
#[inline(always)]
pub fn prefetch_block(light: &[u16; BLOCK]) {
    prefetch_ahead(light, AHEAD);
    prefetch_ahead(light, AHEAD + BLOCK / 2);
}

/// Sets a bit, lowest first, for each value that is not 0.
#[inline(always)]
pub fn pack<S: Simd>(simd: S, values: &[u8], bits: &mut [u64]) {
    for (word, values) in bits.iter_mut().zip(values.as_chunks().0) {
        *word = u8x64::load_array_ref(simd, values).simd_ne(0).to_bitmask().to_le();
    }
}

/// Turns bitmaps whose bytes have the leftmost pixel in the lowest bit into the bytes of a plane.
#[inline(always)]
pub fn leftmost_on_top<S: Simd>(simd: S, bits: &mut [u64]) {
    for block in bytemuck::cast_slice_mut::<_, u8>(bits).as_chunks_mut().0 {
        u8x64::load_array_ref(simd, block).reverse_bits().store_array(block);
    }
}
