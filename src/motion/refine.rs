//! Refines the integer vectors to 1/64 pixel. `shaders/refine.wgsl` is the GPU twin.
//!
//! Each block's gradients give its sub-pixel offset (Lucas–Kanade), under a smoothness term that ties it to its
//! neighbours (Horn–Schunck). So a flat or noisy block follows its surroundings, and a textured one keeps its own motion.
//! The coupled 2×2 equations are solved by Jacobi iteration, in 32-bit integers.

use std::array::from_fn;

use super::measure::{EQUATION_BITS, Measured};
use super::{FINE, Grid, Match};

pub(super) const STEPS: usize = 6;
/// The fraction bits of a tie: the weight with which two neighbours pull at each other.
const TIE_BITS: u32 = 10;
/// Neighbours whose vectors differ by this much, 4 pixels in Q4, have half the tie, which preserves motion boundaries.
const EDGE: i32 = 64;
/// No part of a vector goes beyond this, which bounds all sums.
const FASTEST: i32 = 255 * FINE;

/// The data are a structure of arrays, so that the compiler can vectorise across blocks. Vectors and ties have a row of
/// zeros before and after them, so that the picture's edge needs no branch.
#[inline(always)]
pub(super) fn refined(grid: Grid, measured: &[Measured]) -> Vec<Match> {
    let (count, columns) = (grid.blocks(), grid.columns);
    let mut terms = vec![0; 8 * count];
    let mut parts = terms.chunks_exact_mut(count);
    let [whole_x, whole_y, xx, xy, yy, xe, ye, smoothness] =
        from_fn(|_| &mut parts.next().unwrap_or_default()[..count]);
    for (at, block) in measured[..count].iter().enumerate() {
        ([whole_x[at], whole_y[at]], smoothness[at]) = (block.vector, block.smoothness);
        [xx[at], xy[at], yy[at], xe[at], ye[at]] = block.moments;
    }
    let [mut x, mut y, mut next_x, mut next_y, mut across, mut down] = from_fn(|_| vec![0; count + 2 * columns]);
    x[columns..][..count].copy_from_slice(whole_x);
    y[columns..][..count].copy_from_slice(whole_y);
    for _ in 0..STEPS {
        for (ties, apart, len) in [(&mut across, 1, count), (&mut down, columns, count - columns)] {
            let ties = &mut ties[columns..][..len];
            let (x, y, other_x, other_y) = (
                &x[columns..][..len],
                &y[columns..][..len],
                &x[columns + apart..][..len],
                &y[columns + apart..][..len],
            );
            for at in 0..len {
                ties[at] = tie(other_x[at].wrapping_sub(x[at]), other_y[at].wrapping_sub(y[at]));
            }
        }
        across[columns - 1..].iter_mut().step_by(columns).for_each(|tie| *tie = 0);

        let (next_xs, next_ys) = (&mut next_x[columns..][..count], &mut next_y[columns..][..count]);
        // For the neighbours to the left, to the right, above and below.
        let ties =
            [&across[columns - 1..][..count], &across[columns..][..count], &down[..count], &down[columns..][..count]];
        let xs = [&x[columns - 1..][..count], &x[columns + 1..][..count], &x[..count], &x[2 * columns..][..count]];
        let ys = [&y[columns - 1..][..count], &y[columns + 1..][..count], &y[..count], &y[2 * columns..][..count]];
        for at in 0..count {
            let (mut total, mut pull_x, mut pull_y) = (0, 0, 0);
            for side in 0..4 {
                total += ties[side][at];
                pull_x += ties[side][at] * (xs[side][at] - whole_x[at]);
                pull_y += ties[side][at] * (ys[side][at] - whole_y[at]);
            }
            // A small bias towards the integer vector keeps the matrix invertible.
            let least = times(smoothness[at], total, TIE_BITS) + (smoothness[at] >> 9) + 1;
            let wanted =
                [xe[at] + times(smoothness[at], pull_x, TIE_BITS), ye[at] + times(smoothness[at], pull_y, TIE_BITS)];
            let [right, down] = solve([xx[at], xy[at], yy[at]], least, wanted);
            next_xs[at] = (whole_x[at] + right).clamp(-FASTEST, FASTEST);
            next_ys[at] = (whole_y[at] + down).clamp(-FASTEST, FASTEST);
        }
        (x, y, next_x, next_y) = (next_x, next_y, x, y);
    }
    let vectors = x[columns..].iter().zip(&y[columns..]);
    let found = |(block, (&x, &y)): (&Measured, _)| Match {
        vector: [x, y],
        residual: block.residual,
        contrast: block.contrast,
    };
    measured.iter().zip(vectors).map(found).collect()
}

/// The tie between two blocks whose vectors differ by so much.
#[inline(always)]
fn tie(dx: i32, dy: i32) -> i32 {
    let (dx, dy) = (dx.abs() >> 2, dy.abs() >> 2);
    quotient((EDGE * EDGE) << TIE_BITS, EDGE * EDGE + dx * dx + dy * dy)
}

/// Solves the equations whose matrix is `[xx, xy; xy, yy]` plus `least` on its diagonal, by Gaussian elimination with
/// the larger diagonal entry as the pivot. The entries have at most 15 bits, and `wanted` at most 30.
#[inline(always)]
fn solve([xx, xy, yy]: [i32; 3], least: i32, [x, y]: [i32; 2]) -> [i32; 2] {
    let (pivot, other) = (xx.max(yy) + least, xx.min(yy) + least);
    let (first, second) = if xx < yy { (y, x) } else { (x, y) };
    let factor = quotient(xy << EQUATION_BITS, pivot);
    let rest = (other - ((factor * xy) >> EQUATION_BITS)).max(least);
    let second = quotient(second - times(factor, first, EQUATION_BITS), rest).clamp(-2 * FASTEST, 2 * FASTEST);
    let first = quotient(first - xy * second, pivot);
    if xx < yy { [second, first] } else { [first, second] }
}

/// `(small * large) >> bits`, where the product itself would not fit.
#[inline(always)]
fn times(small: i32, large: i32, bits: u32) -> i32 {
    small * (large >> bits) + ((small * (large & ((1 << bits) - 1))) >> bits)
}

/// `dividend / divisor` for a positive divisor. Processors have no vector division of integers, and `f64` gives it exactly.
#[inline(always)]
fn quotient(dividend: i32, divisor: i32) -> i32 {
    // SAFETY: the divisor is at least 1, so the result is no further from 0 than the dividend.
    unsafe { (f64::from(dividend) / f64::from(divisor.max(1))).to_int_unchecked() }
}
