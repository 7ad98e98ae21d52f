//! The steps of `bounded`: accelerated projected gradient descent on |blur(shown) − source|².
//!
//! It starts from a damped inverse. Each step blurs a picture that runs `ahead` of the shown one,
//! takes the error, and blurs that backwards for the slope. Where a block has no share the blur
//! changes nothing, so the error is 0 and the source stays as it is.
//!
//! An eye notices an error of light more in the dark. So in real light each pixel's error has a
//! weight, which follows the squared slope of code against light. A pixel's step is divided by the
//! weights that it touches, or bright areas would take a hundred times as many steps as dark ones.

use super::clip;
use super::stencil::MIDDLE;

const STEPS: i32 = 8;
/// A weight, and a gain, of 1.
pub(super) const ONE: i32 = 1 << 10;
/// Below about this light, under 1% of white, the weight stops rising.
const DARK: f32 = 512.0;
/// A blur has a gain of at most 1, so with momentum a step is stable up to 4/3 of the slope. This
/// takes 5/4.
const STRIDE: i32 = 5 * ONE / 4;

/// The momentum of each step, in 1/256.
pub(super) fn momenta() -> impl Iterator<Item = i32> {
    (0..STEPS).map(|step| 256 * (step + 1) / (step + 3))
}

/// Replaces the blurred `source` by the weight of an error at each pixel: from 8 at black to 1/16 at white.
///
/// A weight mostly follows the blurred light. By a pixel's own light the dark pixels of a texture would
/// outweigh its bright ones, and it would be about 5% darker while it moves. By the blurred light alone,
/// edges would be a little less sharp.
///
/// The numbers here and in [`gains`] are below 2^24, so dividing floats gives the whole quotient exactly.
#[inline(always)]
pub(super) fn weights(source: &[u16], blurred: &mut [u16]) {
    for (weight, &own) in blurred.iter_mut().zip(source) {
        let light = (3 * i32::from(own) + 13 * i32::from(*weight)) >> 4;
        *weight = (8.0 * ONE as f32 * DARK / (light as f32 + DARK)) as i32 as u16;
    }
}

/// Replaces the weights that each pixel touches by the gain of its step.
#[inline(always)]
pub(super) fn gains(touched: &mut [u16]) {
    for gain in touched {
        *gain = ((STRIDE * ONE) as f32 / f32::from((*gain).max(ONE as u16 / 32))) as i32 as u16;
    }
}

/// Replaces what is seen by what it lacks, weighted, around [`MIDDLE`].
#[inline(always)]
pub(super) fn errors(source: &[u16], weights: &[u16], seen: &mut [u16]) {
    for ((seen, &source), &weight) in seen.iter_mut().zip(source).zip(weights) {
        *seen = clip(times(i32::from(source) - i32::from(*seen), weight) + MIDDLE);
    }
}

#[inline(always)]
pub(super) fn advance(slopes: &[u16], gains: &[u16], momentum: i32, ahead: &mut [u16], shown: &mut [u16]) {
    for (((ahead, shown), &slope), &gain) in ahead.iter_mut().zip(shown).zip(slopes).zip(gains) {
        let next = clip(i32::from(*ahead) + times(i32::from(slope) - MIDDLE, gain));
        *ahead = clip(i32::from(next) + ((momentum * (i32::from(next) - i32::from(*shown)) + 128) >> 8));
        *shown = next;
    }
}

/// A difference of 17 bits times a weight of 14, or one of 16 times a gain of at most 40,960, fits.
#[inline(always)]
fn times(value: i32, factor: u16) -> i32 {
    value.wrapping_mul(factor.into()).wrapping_add(ONE / 2) >> ONE.ilog2()
}
