//! Counts how many of some planes light each pixel.
//!
//! The counting is bit-sliced: one operation adds a whole vector of pixels, and each binary digit of
//! the counts is a bitmap. Only those few bitmaps are then spread out to a byte for each pixel.

use fearless_simd::{Simd, prelude::*};

use crate::support::lanes::prefetch_ahead;

/// A count must fit a byte.
pub(super) const MOST_PLANES: usize = 255;
const DIGITS: usize = 8;
/// The bytes of the widest vector.
const WIDEST: usize = 64;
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
        let (widened, short): (Vec<[u8; WIDEST]>, Vec<&[u8]>);
        let (mut planes, vector) = (planes, S::u8s::LEN);
        if len < vector {
            widened = planes.iter().map(|plane| std::array::from_fn(|at| plane[at.min(len - 1)])).collect();
            short = widened.iter().map(|plane| &plane[..]).collect();
            planes = &short;
        }
        self.counts.resize(8 * len.max(vector), 0);
        // The last vector may overlap the one before.
        for at in (0..len).step_by(vector).map(|at| at.min(len.saturating_sub(vector))) {
            let digits = digits(simd, planes, at);
            spread(simd, &digits[..=planes.len().ilog2() as usize], &mut self.counts[8 * at..][..8 * vector]);
        }
        &self.counts[..8 * len]
    }
}

/// The binary digits of the counts, lowest first, for a vector of the planes' bytes.
#[inline(always)]
fn digits<S: Simd>(simd: S, planes: &[&[u8]], at: usize) -> [S::u8s; DIGITS] {
    let (zero, (eights, rest)) = (S::u8s::splat(simd, 0), planes.as_chunks::<8>());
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
fn add<S: Simd, V: SimdInt<S>>(digit: &mut V, a: V, b: V) -> V {
    let carry = (a & b) | (*digit & (a ^ b));
    *digit ^= a ^ b;
    carry
}

#[inline(always)]
fn load<S: Simd>(simd: S, plane: &[u8], at: usize) -> S::u8s {
    // The processor cannot follow so many planes at once.
    prefetch_ahead(plane, at + FETCH_AHEAD);
    S::u8s::from_slice(simd, &plane[at..at + S::u8s::LEN])
}

/// Puts each pixel's `digits` together in a byte.
#[inline(always)]
fn spread<S: Simd>(simd: S, digits: &[S::u8s], counts: &mut [u8]) {
    let [zero, one] = [S::u8s::splat(simd, 0), S::u8s::splat(simd, 1)];
    let mut sums = [zero; 8];
    for digit in digits.iter().rev() {
        // A plane has its leftmost pixel in the top bit, and a vector's mask in the lowest.
        let (digit, mut word) = (digit.reverse_bits(), [0; 8]);
        for (sum, bits) in sums.iter_mut().zip(digit.as_slice().chunks_exact(S::u8s::LEN / 8)) {
            word[..bits.len()].copy_from_slice(bits);
            *sum = *sum + *sum + S::mask8s::from_bitmask(simd, u64::from_le_bytes(word)).select(one, zero);
        }
    }
    for (sum, counts) in sums.into_iter().zip(counts.chunks_exact_mut(S::u8s::LEN)) {
        sum.store_slice(counts);
    }
}
