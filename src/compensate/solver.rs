//! `bounded` on code values: minimises |blur(shown) − source|² by projected gradient descent with Nesterov momentum.
//!
//! It starts from a Tikhonov-regularised inverse. Each iteration blurs the extrapolated picture, `ahead`, takes the
//! error, and applies the adjoint blur to that for the gradient. Where the motion mask is 0 the blur is the identity,
//! so the error is 0 and the source stays as it is.

use super::stencil::{MIDDLE, clip};

const STEPS: i32 = 8;
/// In quarters. A blur has a gain of at most 1, so with momentum, step sizes up to 4/3 are stable.
const STEP_SIZE: i32 = 5;

/// The momentum of each iteration, in Q8.
pub(super) fn momenta() -> impl Iterator<Item = i32> {
    (0..STEPS).map(|step| 256 * (step + 1) / (step + 3))
}

/// Replaces `seen` by the residual `source − seen`, biased by [`MIDDLE`].
#[inline(always)]
pub(super) fn errors(source: &[u16], seen: &mut [u16]) {
    for (seen, &source) in seen.iter_mut().zip(source) {
        *seen = clip(i32::from(source) - i32::from(*seen) + MIDDLE);
    }
}

#[inline(always)]
pub(super) fn advance(gradients: &[u16], momentum: i32, ahead: &mut [u16], shown: &mut [u16]) {
    for ((ahead, shown), &gradient) in ahead.iter_mut().zip(shown).zip(gradients) {
        let next = clip(i32::from(*ahead) + ((STEP_SIZE * (i32::from(gradient) - MIDDLE) + 2) >> 2));
        *ahead = clip(i32::from(next) + ((momentum * (i32::from(next) - i32::from(*shown)) + 128) >> 8));
        *shown = next;
    }
}
