//! Counts how many of some planes light each pixel.
//!
//! The counting is bit-sliced: one operation adds a whole vector of pixels, and each binary digit of
//! the counts is a bitmap. Only those few bitmaps are then spread out to a byte for each pixel.

use fearless_simd::{Simd, mask8x32, prelude::*, u8x32};

use crate::support::lanes::prefetch_ahead;

/// A count must fit a byte.
pub(super) const MOST_PLANES: usize = 255;
const DIGITS: usize = 8;
/// The bytes of a vector.
const VECTOR: usize = 32;
/// A few rows of a plane, in bytes.
const FETCH_AHEAD: usize = 1024;

#[derive(Default)]
pub(super) struct Counter {
    counts: Vec<u8>,
}

impl Counter {
    /// The count of each pixel in the first `len` bytes of the planes.
    #[inline(always)]
    pub fn count<S: Simd>(&mut self, simd: S, planes: &[&[u8]], len: usize) -> &[u8] {
        let (widened, short): (Vec<[u8; VECTOR]>, Vec<&[u8]>);
        let mut planes = planes;
        if len < VECTOR {
            widened = planes.iter().map(|plane| std::array::from_fn(|at| plane[at.min(len - 1)])).collect();
            short = widened.iter().map(|plane| &plane[..]).collect();
            planes = &short;
        }
        self.counts.resize(8 * len.max(VECTOR), 0);
        // The last vector may overlap the one before.
        for at in (0..len).step_by(VECTOR).map(|at| at.min(len.saturating_sub(VECTOR))) {
            let digits = digits(simd, planes, at);
            spread(simd, &digits[..=planes.len().ilog2() as usize], &mut self.counts[8 * at..][..8 * VECTOR]);
        }
        &self.counts[..8 * len]
    }
}

/// The binary digits of the counts, lowest first, for a vector of the planes' bytes.
#[inline(always)]
fn digits<S: Simd>(simd: S, planes: &[&[u8]], at: usize) -> [u8x32<S>; DIGITS] {
    let (zero, (eights, rest)) = (u8x32::splat(simd, 0), planes.as_chunks::<8>());
    let mut digits = [zero; DIGITS];
    for eight in eights {
        let mut twos = [zero; 4];
        for (two, [a, b]) in twos.iter_mut().zip(eight.as_chunks().0) {
            *two = add(&mut digits[0], load(simd, a, at), load(simd, b, at));
        }
        let fours = [add(&mut digits[1], twos[0], twos[1]), add(&mut digits[1], twos[2], twos[3])];
        let mut carry = add(&mut digits[2], fours[0], fours[1]);
        for digit in &mut digits[3..] {
            carry = add(digit, carry, zero);
        }
    }
    for plane in rest {
        let mut carry = load(simd, plane, at);
        for digit in &mut digits {
            carry = add(digit, carry, zero);
        }
    }
    digits
}

/// Adds two bits to a `digit`, and gives the carry.
#[inline(always)]
fn add<S: Simd>(digit: &mut u8x32<S>, a: u8x32<S>, b: u8x32<S>) -> u8x32<S> {
    let carry = (a & b) | (*digit & (a ^ b));
    *digit ^= a ^ b;
    carry
}

#[inline(always)]
fn load<S: Simd>(simd: S, plane: &[u8], at: usize) -> u8x32<S> {
    // The processor cannot follow so many planes at once.
    prefetch_ahead(plane, at + FETCH_AHEAD);
    u8x32::from_slice(simd, &plane[at..at + VECTOR])
}

/// Puts each pixel's `digits` together in a byte.
#[inline(always)]
fn spread<S: Simd>(simd: S, digits: &[u8x32<S>], counts: &mut [u8]) {
    let [zero, one] = [u8x32::splat(simd, 0), u8x32::splat(simd, 1)];
    let mut sums = [zero; 8];
    for digit in digits.iter().rev() {
        // A plane has its leftmost pixel in the top bit, and a vector's mask in the lowest.
        let words: [u32; 8] = bytemuck::cast(digit.reverse_bits().to_array());
        for (sum, word) in sums.iter_mut().zip(words) {
            *sum = *sum + *sum + mask8x32::from_bitmask(simd, u32::from_le(word).into()).select(one, zero);
        }
    }
    for (sum, counts) in sums.into_iter().zip(counts.as_chunks_mut().0) {
        sum.store_array(counts);
    }
}
