//! Settles each block's integer vector, and gathers the SADs and gradient sums that the later passes need.
//! `shaders/measure.wgsl` is the GPU twin.

use bytemuck::{Pod, Zeroable};

use super::search::{Compare, Square};
use super::{BLOCK, FINE, alias};

/// The SAD by which noise alone can favour one vector over another: half a code per pixel.
pub(super) const NOISE: u32 = (BLOCK * BLOCK / 2) as u32;
/// A block's contrast is its SAD with a vector that is wrong by this many pixels.
const CONTRAST_OFFSET: i32 = 3;
/// The smoothness term's weight is 2 + 0.3 · (the residual per pixel)², in units of the mean squared gradient: a block
/// that matches poorly relies more on its neighbours. This is the 2 in the units of the moments.
const LEAST_SMOOTHNESS: u32 = 4096;
/// A block's equations are scaled down until the trace, and four times the smoothness, have at most this many bits.
pub(super) const EQUATION_BITS: u32 = 14;
/// After that scaling the smoothness is at least this, so that rounding cannot slide a block along a sharp edge.
const LEAST_SCALED_SMOOTHNESS: i32 = 8;

/// The kinds of block, after 0 for one that the zero vector fits about as well as its own.
pub(super) const MOVING: u32 = 1;
/// Its vector fits as well with the two frames swapped, so the direction is arbitrary. That is so throughout a pattern
/// that reverses its contrast, which matches at half a period either way.
pub(super) const REVERSIBLE: u32 = 2;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Measured {
    /// A whole number of pixels, in 1/[`FINE`] pixels and forward in time.
    pub vector: [i32; 2],
    /// The SAD with that vector, with one that is a few pixels wrong, and with the zero vector.
    pub residual: u32,
    pub contrast: u32,
    pub still: u32,
    pub kind: u32,
    /// The scaled [moments](Compare::moments). The last two are in 1/[`FINE`] pixels. 0 for an exact match.
    pub moments: [i32; 5],
    /// On the same scale. 0 for an exact match, which stays as it is.
    pub smoothness: i32,
}

#[inline(always)]
pub(super) fn contrast(pictures: impl Compare, square: &Square<BLOCK>, [dx, dy]: [i32; 2]) -> u32 {
    (pictures.sad(square, [dx + CONTRAST_OFFSET, dy]) + pictures.sad(square, [dx, dy + CONTRAST_OFFSET])) / 2
}

/// Measures the block at `corner`, for which the search `found` a vector and [`alias`] may `offer` another. `sign` is −1
/// if the reference is the earlier frame.
#[inline(always)]
pub(super) fn measure<C: Compare>(
    [detail, plain]: [C; 2],
    corner: [i32; 2],
    found: [i32; 2],
    offer: Option<[i32; 2]>,
    sign: i32,
) -> Measured {
    detail.fetch_ahead_of(corner);
    let square = detail.square::<BLOCK>(corner);
    let mut still = detail.sad(&square, [0; 2]);
    let (mut vector, mut residual) = (found, if found == [0; 2] { still } else { detail.sad(&square, found) });
    if let Some(short) = offer
        && let Some(sad) = alias::fits_as_well(detail, &square, short, found, residual)
    {
        (vector, residual) = (short, sad);
    }
    // The bias to the zero vector shrinks with the SAD, so that an exact match always wins.
    if still < residual + NOISE.min(residual + 1) {
        // A moving object changes the local mean, and so the detail, of a still block beside it, but not its luma.
        still = if still > 0 && plain.is_same(corner) { 0 } else { still };
        (vector, residual) = ([0; 2], still);
    }
    let contrast = contrast(detail, &square, vector);

    let mut kind = 0;
    if 2 * residual + NOISE < still {
        let (swapped, square) = (detail.swapped(), detail.swapped().square::<BLOCK>(corner));
        let back = swapped.sad(&square, vector);
        // The place that a small object has left is flat, and matches the place that it has not reached yet. So the
        // swapped block needs some of the contrast too, though a grating has much less in its bright half than in its dark.
        let is_reversible = 4 * back <= 3 * residual + still
            && 8 * self::contrast(swapped, &square, vector) + residual + NOISE >= 8 * back + contrast;
        kind = if is_reversible { REVERSIBLE } else { MOVING };
    }

    let (mut moments, mut smoothness) = ([0; 5], 0);
    if residual > 0 || contrast == 0 {
        let [xx, xy, yy, xe, ye] = detail.moments(corner, vector);
        let smooth = LEAST_SMOOTHNESS + ((residual * residual) >> 8) * 12 / 5;
        let shift = (((xx + yy) as u32).max(4 * smooth).ilog2() + 1) - EQUATION_BITS;
        let error = |sum: i32| ((sign * sum * (FINE / 4)) >> shift) * 4;
        moments = [xx >> shift, xy >> shift, yy >> shift, error(xe), error(ye)];
        smoothness = ((smooth >> shift) as i32).max(LEAST_SCALED_SMOOTHNESS);
    }
    Measured { vector: vector.map(|part| sign * FINE * part), residual, contrast, still, kind, moments, smoothness }
}
