//! Working memory and small steps for vector loops.

use std::marker::PhantomData;

use bytemuck::{Pod, Zeroable};
use fearless_simd::{Simd, prelude::*};

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
struct CacheLine([u8; 64]);

/// Numbers that start on a cache line, so that no vector straddles two.
#[derive(Default)]
pub(crate) struct Lanes<T>(Vec<CacheLine>, PhantomData<T>);

impl<T: Pod> Lanes<T> {
    /// `len` numbers, which hold whatever their last user left.
    pub fn take(&mut self, len: usize) -> &mut [T] {
        let lines = (len * size_of::<T>()).div_ceil(size_of::<CacheLine>());
        if self.0.len() < lines {
            self.0.resize(lines, CacheLine::zeroed());
        }
        &mut bytemuck::cast_slice_mut(&mut self.0)[..len]
    }
}

/// The values from a rectangle's first to its last. It saturates, so that a huge stride fails the check of a slice.
#[inline(always)]
fn extent([side, rows]: [usize; 2], stride: usize) -> usize {
    (rows - 1).saturating_mul(stride).saturating_add(side)
}

/// The rows of a rectangle, by default a square, which are checked once to lie in their picture.
#[derive(Clone, Copy)]
pub(crate) struct Strided<'a, T, const SIDE: usize, const ROWS: usize = SIDE> {
    values: &'a [T],
    stride: usize,
}

impl<'a, T, const SIDE: usize, const ROWS: usize> Strided<'a, T, SIDE, ROWS> {
    /// The rectangle starts with `values`.
    #[inline(always)]
    pub fn over(values: &'a [T], stride: usize) -> Self {
        Self { values: &values[..extent([SIDE, ROWS], stride)], stride }
    }

    #[inline(always)]
    pub fn row(self, y: usize) -> &'a [T] {
        assert!(y < ROWS);
        // SAFETY: `over` took (ROWS - 1) strides and SIDE values. A check of each row would cost as
        // much as working on it.
        unsafe { self.values.get_unchecked(y * self.stride..y * self.stride + SIDE) }
    }
}

/// As [`Strided`], for writing.
pub(crate) struct StridedMut<'a, T, const SIDE: usize, const ROWS: usize = SIDE> {
    values: &'a mut [T],
    stride: usize,
}

impl<'a, T, const SIDE: usize, const ROWS: usize> StridedMut<'a, T, SIDE, ROWS> {
    #[inline(always)]
    pub fn over(values: &'a mut [T], stride: usize) -> Self {
        Self { values: &mut values[..extent([SIDE, ROWS], stride)], stride }
    }

    /// The same rows, for a shorter time.
    #[inline(always)]
    pub fn again(&mut self) -> StridedMut<'_, T, SIDE, ROWS> {
        StridedMut { values: self.values, stride: self.stride }
    }

    #[inline(always)]
    pub fn row(&mut self, y: usize) -> &mut [T] {
        assert!(y < ROWS);
        // SAFETY: as in `Strided::row`.
        unsafe { self.values.get_unchecked_mut(y * self.stride..y * self.stride + SIDE) }
    }
}

/// [`u8::abs_diff`] for each lane.
#[inline(always)]
pub(crate) fn abs_diffs<S: Simd, V: SimdInt<S, Element = u8>>(a: V, b: V) -> V {
    a.max(b) - a.min(b)
}

/// Asks for `values` to be brought into the cache, and does not wait for them.
#[inline(always)]
pub(crate) fn prefetch<T>(values: &[T]) {
    for at in (0..size_of_val(values) + size_of::<CacheLine>() - 1).step_by(size_of::<CacheLine>()) {
        prefetch_ahead(values, at / size_of::<T>());
    }
}

/// As [`prefetch`], for the one value that lies so far `ahead` of the first of `values`, even beyond them.
#[inline(always)]
#[cfg_attr(not(target_arch = "x86_64"), expect(unused_variables))]
pub(crate) fn prefetch_ahead<T>(values: &[T], ahead: usize) {
    #[cfg(target_arch = "x86_64")]
    {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        // SAFETY: every x86-64 processor has SSE, and a prefetch of any address is harmless.
        unsafe { _mm_prefetch::<_MM_HINT_T0>(values.as_ptr().wrapping_add(ahead).cast()) };
    }
}

/// a · b / 65,536, which is one vector instruction.
#[inline(always)]
pub(crate) fn scale(a: u16, b: u16) -> u16 {
    ((u32::from(a) * u32::from(b)) >> 16) as u16
}

/// `value as u16`, in a form that the compiler turns into vector instructions.
#[inline(always)]
pub(crate) fn truncate(value: f32) -> u16 {
    let value = if value > 0.0 { value } else { 0.0 };
    let value = if value < 65_535.0 { value } else { 65_535.0 };
    // SAFETY: the value is now a number from 0 to 65,535, even if it was NaN.
    unsafe { value.to_int_unchecked::<i32>() as u16 }
}

/// Runs an expression compiled for an `Option` of an instruction set, or with `None` as plain code.
macro_rules! vectorised {
    ($level:expr, $work:expr) => {
        match $level {
            Some(level) => fearless_simd::dispatch!(level, _ => $work),
            None => $work,
        }
    };
}
pub(crate) use vectorised;

/// The bits that are set in `bytes`.
pub(crate) fn count_ones(level: Option<fearless_simd::Level>, bytes: &[u8]) -> u64 {
    let (words, rest) = bytes.as_chunks();
    let mut count = rest.iter().map(|byte| u64::from(byte.count_ones())).sum();
    vectorised!(
        level,
        for &word in words {
            count += u64::from(u64::from_ne_bytes(word).count_ones());
        }
    );
    count
}

#[cfg(test)]
mod tests {
    /// In wrapping arithmetic, 4 strides and 5 values come to 5. The tests' own overflow checks panic with other words.
    #[test]
    #[should_panic(expected = "out of range for slice")]
    fn a_stride_that_overflows_does_not_pass_for_a_short_one() {
        super::Strided::<u8, 5>::over(&[0; 64], usize::MAX / 4 + 1);
    }
}
