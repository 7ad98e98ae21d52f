//! How the SIMD back end holds a strip of a band in vectors, and reads the frames for it.

use fearless_simd::{Simd, i16x16, i16x32, prelude::*, u16x16, u16x32};

use crate::motion::BLOCK;
use crate::motion::cell::Channel;
use crate::support::fixed::{parts, wide_parts};
use crate::support::lanes::{Strided, StridedMut};

/// The widest strip is two cells.
pub(super) const WIDEST: usize = 2 * BLOCK;
/// The samples in 128 bits, within which all instruction sets shift cheaply.
pub(super) const EIGHT: usize = 8;

/// What is read for a strip: the 4-tap filter needs one pixel before it and two after, and a load takes whole vectors.
pub(super) type Surround<'a> = Strided<'a, u16, { WIDEST + EIGHT }, { BLOCK + 3 }>;
pub(super) type Target<'a, const WIDTH: usize> = StridedMut<'a, u16, WIDTH, BLOCK>;

/// A way to hold `WIDTH`×16 samples in `STEPS` vectors.
pub(super) trait Strip<S: Simd, const WIDTH: usize> {
    type Vector: SimdInt<S, Element = i16>;
    const STEPS: usize;

    /// The vector of step `y`, from the `row`s that it holds. The samples are reinterpreted as signed.
    fn load<'a>(simd: S, y: usize, row: impl Fn(usize) -> &'a [u16]) -> Self::Vector;

    fn store(vector: Self::Vector, y: usize, target: &mut Target<WIDTH>);

    /// The rounded Q15 product of each lane.
    fn parts(values: Self::Vector, fractions: Self::Vector) -> Self::Vector;
}

/// A vector holds a row of a cell.
pub(super) struct OneRow;
/// A vector holds two rows of a cell, half a cell apart.
pub(super) struct TwoRows;
/// A vector holds a row of two cells.
pub(super) struct TwoCells;

impl<S: Simd> Strip<S, BLOCK> for OneRow {
    type Vector = i16x16<S>;
    const STEPS: usize = BLOCK;

    #[inline(always)]
    fn load<'a>(simd: S, y: usize, row: impl Fn(usize) -> &'a [u16]) -> i16x16<S> {
        u16x16::from_slice(simd, &row(y)[..BLOCK]).bitcast()
    }

    #[inline(always)]
    fn store(vector: i16x16<S>, y: usize, target: &mut Target<BLOCK>) {
        vector.cast_unsigned().store_slice(target.row(y));
    }

    #[inline(always)]
    fn parts(values: i16x16<S>, fractions: i16x16<S>) -> i16x16<S> {
        parts(values, fractions)
    }
}

impl<S: Simd> Strip<S, BLOCK> for TwoRows {
    type Vector = i16x32<S>;
    const STEPS: usize = BLOCK / 2;

    #[inline(always)]
    fn load<'a>(simd: S, y: usize, row: impl Fn(usize) -> &'a [u16]) -> i16x32<S> {
        OneRow::load(simd, y, &row).combine(OneRow::load(simd, y + BLOCK / 2, &row))
    }

    #[inline(always)]
    fn store(vector: i16x32<S>, y: usize, target: &mut Target<BLOCK>) {
        let (upper, lower) = vector.split();
        OneRow::store(upper, y, target);
        OneRow::store(lower, y + BLOCK / 2, target);
    }

    #[inline(always)]
    fn parts(values: i16x32<S>, fractions: i16x32<S>) -> i16x32<S> {
        wide_parts(values, fractions)
    }
}

impl<S: Simd> Strip<S, WIDEST> for TwoCells {
    type Vector = i16x32<S>;
    const STEPS: usize = BLOCK;

    #[inline(always)]
    fn load<'a>(simd: S, y: usize, row: impl Fn(usize) -> &'a [u16]) -> i16x32<S> {
        u16x32::from_slice(simd, &row(y)[..WIDEST]).bitcast()
    }

    #[inline(always)]
    fn store(vector: i16x32<S>, y: usize, target: &mut Target<WIDEST>) {
        vector.cast_unsigned().store_slice(target.row(y));
    }

    #[inline(always)]
    fn parts(values: i16x32<S>, fractions: i16x32<S>) -> i16x32<S> {
        wide_parts(values, fractions)
    }
}

/// Each row lies between copies of its first and its last sample, so padding is only an offset.
pub(super) type Spare = [[[u16; WIDEST + EIGHT]; 3]; BLOCK + 3];

/// The surround of a strip of this `width` from `[left, top]` on. Beyond its edges a frame repeats its edge pixels.
#[inline(always)]
pub(super) fn surround<'a>(
    frame: Channel<'a>,
    [left, top]: [i32; 2],
    width: usize,
    spare: &'a mut Spare,
) -> Surround<'a> {
    // What is read but not used may lie in the next row.
    if left >= 0
        && top >= 0
        && left + width as i32 + 3 <= frame.width
        && top + (BLOCK as i32 + 3) < frame.height
        && frame.width >= (WIDEST + EIGHT) as i32
    {
        return Strided::over(&frame.samples[(top * frame.width + left) as usize..], frame.width as usize);
    }
    gather(frame, [left, top], spare)
}

#[inline(always)]
fn gather<'a>(frame: Channel, [left, top]: [i32; 2], spare: &'a mut Spare) -> Surround<'a> {
    const SIDE: usize = WIDEST + EIGHT;
    let (side, width) = (SIDE as i32, frame.width as usize);
    let start = left.clamp(0, (frame.width - side).max(0));
    for (y, [before, own, after]) in (top..).zip(&mut *spare) {
        let row = &frame.samples[y.clamp(0, frame.height - 1) as usize * width..][start as usize..width];
        match row.first_chunk() {
            Some(samples) => *own = *samples,
            None => {
                own[..row.len()].copy_from_slice(row);
                own[row.len()..].fill(row[row.len() - 1]);
            }
        }
        if left < start {
            *before = [row[0]; SIDE];
        } else if left > start {
            *after = [row[row.len() - 1]; SIDE];
        }
    }
    Strided::over(&spare.as_flattened().as_flattened()[(side + (left - start).clamp(-side, side)) as usize..], 3 * SIDE)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_surround_anywhere_holds_the_nearest_pixels_of_the_frame() {
        for (width, height) in [(5, 3), (19, 19), (40, 20), (77, 30)] {
            let (samples, mut spare): (Vec<_>, _) =
                ((0..width * height).map(|at| at as u16).collect(), bytemuck::Zeroable::zeroed());
            let frame = Channel { samples: &samples, width, height };
            for (left, top) in (-60..100).flat_map(|left| (-25..40).map(move |top| (left, top))) {
                for (strip, y) in [(BLOCK, 0), (BLOCK, 18), (WIDEST, 0), (WIDEST, 18)] {
                    let row = (top + y).clamp(0, height - 1) * width;
                    let nearest = (left..).take(strip + 3).map(|x| (row + x.clamp(0, width - 1)) as u16);
                    let found = &surround(frame, [left, top], strip, &mut spare).row(y as usize)[..strip + 3];
                    assert!(nearest.eq(found.iter().copied()), "{left},{top} in {width}x{height}");
                }
            }
        }
    }
}
