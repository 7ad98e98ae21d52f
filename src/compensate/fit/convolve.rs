//! [`Stencil::apply_signed`] for a cell, in SIMD. Where everything moves, the solver spends most of its time here.
//!
//! Unaligned loads set the pace. So the taps are taken by [`Column`]s, in which a row of samples is loaded once and
//! serves as many rows of the result as the column has pairs.

use fearless_simd::{Level, Simd, dispatch, i16x16, i32x8, prelude::*};

use super::ring::Rows;
use crate::compensate::stencil::{Column, Stencil};
use crate::motion::BLOCK;
use crate::motion::cell::Cell;

/// Rows whose sums stay in registers.
const ROWS: usize = 4;

/// Calls a function that is generic over the pairs of a column.
macro_rules! by_height {
    ($column:expr, $add:ident::<$($simd:ident,)? _>($($argument:expr),+)) => {
        match $column.height {
            1 => $add::<$($simd,)? 1>($($argument),+),
            2 => $add::<$($simd,)? 2>($($argument),+),
            3 => $add::<$($simd,)? 3>($($argument),+),
            _ => $add::<$($simd,)? { Column::TALLEST }>($($argument),+),
        }
    };
}

/// Filters the cell that starts at column `x` of a band.
///
/// # Safety
///
/// That of [`Rows::samples`], for all offsets of the stencil.
#[inline(never)]
pub(super) unsafe fn convolve(level: Level, stencil: &Stencil, rows: &Rows, x: usize, results: &mut Cell<i16>) {
    #[cfg(target_arch = "x86_64")]
    if level.as_avx512().is_some() {
        // SAFETY: that level has these instructions, and the rest is the caller's promise.
        return unsafe { x86::convolve(stencil, *rows, x, results) };
    }
    // SAFETY: the caller's promise.
    dispatch!(level, simd => unsafe { by_strips(simd, stencil, *rows, x, results) })
}

/// Even and odd pixels are summed apart, from loads one sample apart, so that the multiply-adds need no shuffle.
#[inline(always)]
unsafe fn by_strips<S: Simd>(simd: S, stencil: &Stencil, rows: Rows, x: usize, results: &mut Cell<i16>) {
    for (top, results) in (0..BLOCK).step_by(ROWS).zip(results.as_chunks_mut::<ROWS>().0) {
        let mut sums = [[i32x8::splat(simd, 1 << (stencil.shift - 1)); 2]; ROWS];
        for column in &stencil.columns {
            // SAFETY: the promise of the caller of `convolve`.
            unsafe { by_height!(column, add_column::<S, _>(simd, column, rows, [x, top], &mut sums)) };
        }
        for (result, [even, odd]) in results.iter_mut().zip(sums) {
            let (even, odd) = (even >> stencil.shift, odd >> stencil.shift);
            let (left, right) = even.interleave(odd);
            left.saturating_narrow(right).store_array(result);
        }
    }
}

#[inline(always)]
unsafe fn add_column<S: Simd, const HEIGHT: usize>(
    simd: S,
    column: &Column,
    rows: Rows,
    [x, top]: [usize; 2],
    sums: &mut [[i32x8<S>; 2]; ROWS],
) {
    for y in 0..ROWS + HEIGHT - 1 {
        // SAFETY: this is a row of the strip, displaced by the offset of one of the column's pairs.
        let samples = unsafe { rows.samples([x, top + y], column.offset) };
        let (even, odd) =
            (i16x16::from_slice(simd, &samples[..BLOCK]), i16x16::from_slice(simd, &samples[1..][..BLOCK]));
        for pair in 0..HEIGHT {
            if let Some(sums) = sums.get_mut(y.wrapping_sub(pair)) {
                let weights: i16x16<S> = i32x8::splat(simd, bytemuck::cast(column.weights[pair])).bitcast();
                *sums = [sums[0] + even.pairwise_dot_product(weights), sums[1] + odd.pairwise_dot_product(weights)];
            }
        }
    }
}

/// With AVX-512 the sums of the whole cell stay in registers. A row takes one load, and one shuffle that puts each sample
/// beside the next.
#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use super::*;

    #[target_feature(enable = "avx512f,avx512bw,avx512vnni")]
    pub(super) unsafe fn convolve(stencil: &Stencil, rows: Rows, x: usize, results: &mut Cell<i16>) {
        let mut sums = [_mm512_set1_epi32(1 << (stencil.shift - 1)); BLOCK];
        for column in &stencil.columns {
            // SAFETY: the promise of the caller of `convolve`.
            unsafe { by_height!(column, add_column::<_>(column, rows, x, &mut sums)) };
        }
        // Packing two rows interleaves them by fours.
        let (shift, in_order) = (_mm512_set1_epi32(stencil.shift as i32), _mm512_setr_epi64(0, 2, 4, 6, 1, 3, 5, 7));
        for (two, &[upper, lower]) in results.as_chunks_mut::<2>().0.iter_mut().zip(sums.as_chunks().0) {
            let packed = _mm512_packs_epi32(_mm512_srav_epi32(upper, shift), _mm512_srav_epi32(lower, shift));
            // SAFETY: two rows are as long as the register.
            unsafe { _mm512_storeu_epi16(two.as_mut_ptr().cast(), _mm512_permutexvar_epi64(in_order, packed)) };
        }
    }

    /// The rows are written out, because the compiler would not unroll so long a loop, and would keep the sums in memory.
    #[inline(always)]
    unsafe fn add_column<const HEIGHT: usize>(column: &Column, rows: Rows, x: usize, sums: &mut [__m512i; BLOCK]) {
        macro_rules! add_rows {
            ($($y:literal)+) => {$(
                if $y < BLOCK + HEIGHT - 1 {
                    // SAFETY: only `convolve` calls this, with its instructions and its promise.
                    unsafe { add_row::<HEIGHT>(column, rows.samples([x, $y], column.offset), $y, sums) };
                }
            )+};
        }
        const { assert!(BLOCK + HEIGHT - 1 <= 19) };
        add_rows!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18);
    }

    #[inline(always)]
    unsafe fn add_row<const HEIGHT: usize>(
        column: &Column,
        samples: &[i16; 2 * BLOCK],
        y: usize,
        sums: &mut [__m512i; BLOCK],
    ) {
        const PAIRED: [i16; 2 * BLOCK] = {
            let (mut order, mut at) = ([0; _], 0);
            while at < order.len() {
                (order[at], at) = (at.div_ceil(2) as i16, at + 1);
            }
            order
        };
        // SAFETY: both arrays are as long as a register, and only `convolve` calls this, with its instructions.
        unsafe {
            let paired =
                _mm512_permutexvar_epi16(_mm512_loadu_epi16(PAIRED.as_ptr()), _mm512_loadu_epi16(samples.as_ptr()));
            for pair in 0..HEIGHT {
                if let Some(sum) = sums.get_mut(y.wrapping_sub(pair)) {
                    *sum = _mm512_dpwssd_epi32(*sum, paired, _mm512_set1_epi32(bytemuck::cast(column.weights[pair])));
                }
            }
        }
    }
}
