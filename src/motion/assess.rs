//! What a block's whole-pixel vector is worth. `shaders/assess.wgsl` is its twin.

use super::background::EVIDENCE_SHIFT;
use super::field::{LEAST_CONTRAST, SUBPIXELS};
use super::search::Compare;
use super::{BLOCK, Block, FULL_SHARE, PATCH, Shares};

/// The contrast is measured this many pixels off the vector.
pub(super) const CONTRAST_OFFSET: i32 = 3;
const FULL: i32 = FULL_SHARE as i32;
const PATCHES: i32 = (BLOCK * BLOCK / (PATCH * PATCH)) as i32;
/// What chance alone can gain on a patch: half a code for each pixel.
const NOISE: i32 = (PATCH * PATCH / 2) as i32;
/// A patch is clear if it would show the motion with this many times its difference.
const CLEAR: i32 = 3;

/// Without `FRACTIONS` the vector stays whole. Only a motion that `blurs` gets shares. They come with their evidence, for [`background`](super::background).
#[inline(always)]
pub(super) fn assess<const FRACTIONS: bool>(
    pictures: impl Compare,
    [column, row]: [i32; 2],
    [dx, dy]: [i32; 2],
    blurs: bool,
) -> Block {
    let corner = [column * BLOCK as i32, row * BLOCK as i32];
    let square = pictures.square::<BLOCK>(corner);
    let residual = pictures.difference(&square, [dx, dy]) as i32;
    let (mut vector, mut contrast) = ([dx * SUBPIXELS, dy * SUBPIXELS], 0);
    for (part, [right, down]) in vector.iter_mut().zip([[1, 0], [0, 1]]) {
        contrast += pictures.difference(&square, [dx + CONTRAST_OFFSET * right, dy + CONTRAST_OFFSET * down]) as i32;
        // An exact match has no fraction.
        if FRACTIONS && residual > 0 {
            let before = pictures.difference(&square, [dx - right, dy - down]) as i32;
            *part += fraction(before, residual, pictures.difference(&square, [dx + right, dy + down]) as i32);
        }
    }
    contrast /= 2;

    let confidence = confidence(residual, contrast);
    // A flat block that matches exactly is trusted: it has no noise to amplify, and in a pan the
    // filter of a nearby edge spreads into it.
    let trust = if residual == 0 { FULL } else { confidence };
    let mut shares = Shares::default();
    if trust > 0 && blurs {
        let window = [corner[0] - BLOCK as i32 / 2, corner[1] - BLOCK as i32 / 2];
        let (moved, still) = (pictures.patches(window, [dx, dy]), pictures.patches(window, [0, 0]));
        let rest: u16 = still[2..6].iter().flat_map(|row| &row[2..6]).sum();
        // Any gain counts where the match is exact. Elsewhere it must beat noise, on some contrast.
        let (noise, most) = if residual == 0 { (0, 4) } else { (NOISE, 4 * contrast / LEAST_CONTRAST as i32) };
        let whole = evidence(residual + PATCHES * noise, rest.into());
        let patches = shares.as_flattened_mut().iter_mut().zip(moved.as_flattened()).zip(still.as_flattened());
        for ((share, &moved), &still) in patches {
            // A patch needs the whole block to agree, unless it is clear beyond chance.
            let [own, clear] = [1, CLEAR].map(|times| evidence(times * (i32::from(moved) + noise), still.into()));
            let evidence = own.min(whole).max(clear).min(most) as u8;
            *share = (trust as u16 * quarters(moved, still) / 4) as u8 | evidence << EVIDENCE_SHIFT;
        }
    }
    Block { vector, confidence: confidence as u32, contrast: contrast as u32, shares }
}

/// Full up to a residual of half the contrast, and none from three quarters.
#[inline(always)]
pub(super) fn confidence(residual: i32, contrast: i32) -> i32 {
    (FULL * (3 * contrast - 4 * residual) / contrast.max(1)).clamp(0, FULL)
}

/// Where a V through three costs has its tip, in [`SUBPIXELS`] from the middle one. The tip may
/// not lie below zero, which keeps a nearly exact match nearly whole.
#[inline(always)]
fn fraction(before: i32, middle: i32, after: i32) -> i32 {
    let slope = before.max(after) - middle;
    if slope <= 0 {
        return 0;
    }
    let twice_drop = (before - after).abs().min(2 * middle);
    (before - after).signum() * ((twice_drop * SUBPIXELS + slope) / (2 * slope)).min(SUBPIXELS / 2 - 1)
}

/// How far a patch moves with its block, 0 to 4: fully if the vector explains it as well as rest
/// does, and not at all if it leaves 1.75 times the difference.
#[inline(always)]
fn quarters(moved: u16, still: u16) -> u16 {
    let fits = |limit: u16| u16::from(4 * moved <= limit * still);
    fits(4) + fits(5) + fits(6) + fits(7)
}

/// How clearly a patch shows the motion, 0 to 4: fully if the vector leaves under half of the difference
/// that rest does, and not at all if it leaves seven eighths. Flat, noisy and periodic
/// patches that stand still fit both equally, and so show none.
#[inline(always)]
fn evidence(moved: i32, still: i32) -> i32 {
    let fits = |limit: i32| i32::from(8 * moved < limit * still);
    fits(4) + fits(5) + fits(6) + fits(7)
}
