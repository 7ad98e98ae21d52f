//! `bounded` in linear light: the picture between black and white that looks most like the source in smooth pursuit.
//!
//! This is box-constrained, weighted least squares on blur(shown) − source, solved by projected gradient descent with
//! Nesterov momentum from a Tikhonov-regularised inverse. Each iteration blurs the extrapolated picture, `ahead`, takes
//! the weighted error, and applies the adjoint blur to that for the gradient.
//!
//! The eye notices errors more in the dark, so each pixel's *weight* follows the squared slope of code against light.
//! Its *gain* is a diagonal preconditioner, which divides the step by the weights that the pixel touches. Without that,
//! bright areas would need a hundred times as many iterations as dark ones.
//!
//! Most of a real clip moves slowly. A cell with a mild blur takes a single unweighted step instead, since weights and
//! gains would cancel there. Samples are [`halved`] to 15 bits, so that every value fits a signed 16-bit lane. This
//! file is the scalar reference, and `simd` and `gpu` are its twins.

mod band;
mod cells;
mod convolve;
pub(super) mod gpu;
mod ring;
pub(super) mod simd;

use self::cells::Blur;
pub(super) use self::cells::Cells;
use super::plan::Role;
use crate::Light;
use crate::support::fixed::{WHITE, doubled, halved, part};

/// Below about this light, under 1% of white, the weight stops rising.
const DARK: i32 = 256;
/// A weight is this / (light + [`DARK`]), in Q15: from 1 at black to 1/129 at white.
const WEIGHT_SCALE: i32 = WHITE as i32 * DARK;
/// The light that sets a weight is 11/64 (in Q15) the pixel's own, and otherwise the blurred light.
///
/// By their own light alone the dark pixels of a texture would outweigh its bright ones, and it would be
/// about 5% darker while it moves. By the blurred light alone, edges would be a little less sharp.
const OWN_LIGHT: i16 = 11 << 9;
/// Errors get this many extra fraction bits, since a bright pixel's weight is so small. The price is that an error is
/// clamped to a quarter of white.
const ERROR_BITS: u32 = 2;
const MOST_ERROR: i16 = WHITE >> ERROR_BITS;
/// The fraction bits of a gain.
const GAIN_BITS: u32 = 9;
/// A gain is this divided by the adjoint blur of the weights. With momentum, step sizes up to 4/3 are stable, and this
/// gives 5/4.
const GAIN_SCALE: i32 = (5 << (15 - ERROR_BITS + GAIN_BITS)) / 4;
/// The single step for a mild blur has the size 5/4 too: residual + (residual >> this).
const OVERSTEP_BITS: u32 = 2;

/// One pass over a channel: a convolution of one picture, followed by pointwise arithmetic.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Pass {
    /// Prefilters the source, for the initial estimate.
    Start,
    /// Blurs the source, for the weights.
    Weigh,
    /// Applies the adjoint blur to the weights, for the gains.
    Gains,
    /// The single step for a mild blur: blurs the estimate, and adds the residual to it.
    Refine,
    /// Blurs the extrapolated picture, for the weighted errors.
    Errors,
    /// Applies the adjoint blur to the errors, steps, clips, and extrapolates with this momentum in Q15. That is 0 in
    /// the last iteration, so `ahead` ends equal to the shown picture.
    Advance(i16),
}

impl Pass {
    /// In the order in which they run.
    fn all(steps: i32) -> impl Iterator<Item = Self> {
        let momenta = (0..steps - 1).map(|step| (((step + 2) << 15) / (step + 4)) as i16).chain([0]);
        let steps = momenta.flat_map(|momentum| [Self::Errors, Self::Advance(momentum)]);
        [Self::Start, Self::Weigh, Self::Gains, Self::Refine].into_iter().chain(steps)
    }

    /// Whether it works on a cell with this `blur`.
    #[inline(always)]
    fn works_on(self, blur: Blur) -> bool {
        match self {
            Self::Start => true,
            Self::Refine => blur == Blur::Mild,
            _ => blur == Blur::Strong,
        }
    }

    /// Its stencil, and the picture that the stencil reads.
    fn reads(self) -> (Role, usize) {
        match self {
            Self::Start => (Role::Filter, SOURCE),
            Self::Weigh => (Role::Blur, SOURCE),
            Self::Gains => (Role::Adjoint, WEIGHTS),
            Self::Refine | Self::Errors => (Role::Blur, AHEAD),
            Self::Advance(_) => (Role::Adjoint, ERRORS),
        }
    }
}

/// The pictures that the passes work on, by number.
const SOURCE: usize = 0;
const SHOWN: usize = 1;
const AHEAD: usize = 2;
const WEIGHTS: usize = 3;
const GAINS: usize = 4;
const ERRORS: usize = 5;
const PICTURES: usize = 6;

/// The scalar reference.
pub(super) fn solve(cells: &Cells, source: &Light, out: &mut Light) {
    for (channel, out) in out.samples_mut().chunks_mut(cells.size.pixels()).enumerate() {
        solve_channel(cells, source.channel(channel), out);
    }
}

fn solve_channel(cells: &Cells, source: &[u16], out: &mut [u16]) {
    let width = cells.size.width();
    let mut pictures: [Vec<i16>; PICTURES] = std::array::from_fn(|_| source.iter().copied().map(halved).collect());
    for pass in Pass::all(cells.steps) {
        let (role, read) = pass.reads();
        for at in (0..source.len()).filter(|at| pass.works_on(cells.blur_at(at % width, at / width))) {
            let filtered = cells.filtered(role, &pictures[read], at % width, at / width);
            let [source, shown, ahead, weight, gain, error] = pictures.each_mut().map(|picture| &mut picture[at]);
            match pass {
                Pass::Start => (*shown, *ahead, *weight, *error) = (filtered.max(0), filtered.max(0), 0, 0),
                Pass::Weigh => {
                    let light = filtered.saturating_add(part(source.saturating_sub(filtered), OWN_LIGHT));
                    *weight = (WEIGHT_SCALE / (i32::from(light.max(0)) + DARK)) as i16;
                }
                Pass::Gains => *gain = (GAIN_SCALE / i32::from(filtered).max(DARK)) as i16,
                Pass::Refine => {
                    let residual = source.saturating_sub(filtered);
                    *shown = ahead.saturating_add(residual.saturating_add(residual >> OVERSTEP_BITS)).max(0);
                }
                Pass::Errors => {
                    *error =
                        part(source.saturating_sub(filtered).clamp(-MOST_ERROR, MOST_ERROR) << ERROR_BITS, *weight);
                }
                Pass::Advance(momentum) => {
                    // The gradient is at most the largest error times the weights that the gain divides by, so this
                    // fits.
                    let step = (i32::from(filtered) * i32::from(*gain) + (1 << (GAIN_BITS - 1))) >> GAIN_BITS;
                    let next = ahead.saturating_add(step as i16).max(0);
                    (*shown, *ahead) = (next, next.saturating_add(part(next - *shown, momentum)).max(0));
                }
            }
        }
    }
    for ((out, &shown), &source) in out.iter_mut().zip(&pictures[SHOWN]).zip(source) {
        *out = doubled(shown, source);
    }
}
