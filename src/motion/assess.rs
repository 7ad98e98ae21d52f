//! Completes a block's integer vector with a sub-pixel offset, a confidence and a motion mask.
//!
//! A still background must not be sharpened. So each 4×4 patch around the block is compared with the reference frame
//! twice, with the block's vector and with the zero vector, and gets a weight in the mask only if the first matches
//! about as well or better. `shaders/assess.wgsl` is the GPU twin.

use super::background::SIGNIFICANCE_SHIFT;
use super::field::{LEAST_CONTRAST, SUBPIXELS};
use super::search::Compare;
use super::{BLOCK, Block, FULL_WEIGHT, MotionMask, PATCH};

/// A block's contrast is its SAD with a vector that is wrong by this many pixels.
pub(super) const CONTRAST_OFFSET: i32 = 3;
const FULL: i32 = FULL_WEIGHT as i32;
const PATCHES: i32 = (BLOCK * BLOCK / (PATCH * PATCH)) as i32;
/// The SAD by which noise alone can favour one vector over another on a patch: half a code per pixel.
const NOISE: i32 = (PATCH * PATCH / 2) as i32;
/// A patch whose motion is significant even with its SAD multiplied by this needs no support from its block.
const DECISIVE: i32 = 3;

/// `FRACTIONS` turns on sub-pixel refinement. The mask stays 0 unless the motion is fast enough that it `blurs`. Each
/// of its bytes also carries the patch's significance, which [`background`](super::background) then removes.
#[inline(always)]
pub(super) fn assess<const FRACTIONS: bool>(
    pictures: impl Compare,
    [column, row]: [i32; 2],
    [dx, dy]: [i32; 2],
    blurs: bool,
) -> Block {
    let corner = [column * BLOCK as i32, row * BLOCK as i32];
    let square = pictures.square::<BLOCK>(corner);
    let residual = pictures.sad(&square, [dx, dy]) as i32;
    let (mut vector, mut contrast) = ([dx * SUBPIXELS, dy * SUBPIXELS], 0);
    for (part, [right, down]) in vector.iter_mut().zip([[1, 0], [0, 1]]) {
        contrast += pictures.sad(&square, [dx + CONTRAST_OFFSET * right, dy + CONTRAST_OFFSET * down]) as i32;
        // An exact match needs no sub-pixel offset.
        if FRACTIONS && residual > 0 {
            let before = pictures.sad(&square, [dx - right, dy - down]) as i32;
            *part += fraction(before, residual, pictures.sad(&square, [dx + right, dy + down]) as i32);
        }
    }
    contrast /= 2;

    let confidence = confidence(residual, contrast);
    // An exact match is trusted even on a flat block: it has no noise to amplify, and in a pan the filter's response to
    // a nearby edge extends into it.
    let trust = if residual == 0 { FULL } else { confidence };
    let mut mask = MotionMask::default();
    if trust > 0 && blurs {
        let window = [corner[0] - BLOCK as i32 / 2, corner[1] - BLOCK as i32 / 2];
        let (moved, still) = (pictures.patches(window, [dx, dy]), pictures.patches(window, [0, 0]));
        let zero_sad: u16 = still[2..6].iter().flat_map(|row| &row[2..6]).sum();
        // An inexact match must beat the zero vector by more than noise, and low contrast caps its significance.
        let (noise, most) = if residual == 0 { (0, 4) } else { (NOISE, 4 * contrast / LEAST_CONTRAST as i32) };
        let whole = significance(residual + PATCHES * noise, zero_sad.into());
        let patches = mask.as_flattened_mut().iter_mut().zip(moved.as_flattened()).zip(still.as_flattened());
        for ((weight, &moved), &still) in patches {
            // The block's significance caps the patch's, unless the patch is decisive alone.
            let [own, decisive] =
                [1, DECISIVE].map(|times| significance(times * (i32::from(moved) + noise), still.into()));
            let significance = own.min(whole).max(decisive).min(most) as u8;
            *weight = (trust as u16 * patch_weight(moved, still) / 4) as u8 | significance << SIGNIFICANCE_SHIFT;
        }
    }
    Block { vector, confidence: confidence as u32, contrast: contrast as u32, mask }
}

/// From 0 to 16: full while the SAD is at most half the contrast, and falling linearly to 0 at three quarters.
#[inline(always)]
pub(super) fn confidence(residual: i32, contrast: i32) -> i32 {
    (FULL * (3 * contrast - 4 * residual) / contrast.max(1)).clamp(0, FULL)
}

/// Equiangular line fit: the minimum of a V through three neighbouring SADs, in [`SUBPIXELS`] from the middle one. The
/// V may not go below a SAD of 0, so a nearly exact match stays close to the whole pixel.
#[inline(always)]
fn fraction(before: i32, middle: i32, after: i32) -> i32 {
    let slope = before.max(after) - middle;
    if slope <= 0 {
        return 0;
    }
    let twice_drop = (before - after).abs().min(2 * middle);
    (before - after).signum() * ((twice_drop * SUBPIXELS + slope) / (2 * slope)).min(SUBPIXELS / 2 - 1)
}

/// A patch's weight in quarters, from its SADs with the block's vector and with the zero vector: 4 if the first is no
/// larger than the second, and 0 if it is over 1.75 times as large.
#[inline(always)]
fn patch_weight(moved: u16, still: u16) -> u16 {
    let fits = |limit: u16| u16::from(4 * moved <= limit * still);
    fits(4) + fits(5) + fits(6) + fits(7)
}

/// How decisively the vector beats the zero vector: 4 if it has under half the SAD, and 0 from seven eighths. A still
/// patch that is flat, noisy or periodic matches both equally, and so scores 0.
#[inline(always)]
fn significance(moved: i32, still: i32) -> i32 {
    let fits = |limit: i32| i32::from(8 * moved < limit * still);
    fits(4) + fits(5) + fits(6) + fits(7)
}
