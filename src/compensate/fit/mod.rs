//! `bounded` in real light: the picture between black and white that a gliding eye sees most like the source.
//!
//! It minimises the weighted, squared difference between the blurred picture and the source, by
//! accelerated projected gradient descent from a damped inverse. Each step blurs a picture that runs
//! *ahead* of the shown one, takes the error, and blurs that backwards for the slope.
//!
//! An eye notices an error of light more in the dark. So each pixel's error has a *weight*, which follows
//! the squared slope of code against light. A pixel's step has a *gain*, which divides it by the weights
//! that the pixel touches. Without that, bright areas would need a hundred times as many steps as dark ones.
//!
//! Most of a real clip moves slowly. A cell whose blur is mild takes one plain step instead, for which
//! weights and gains would cancel. Only the cells with a strong blur have weights and errors.
//!
//! Samples are [`halved`], so that every number fits a 16-bit lane. The definition is here, and `simd`
//! and `gpu` have its twins.

mod band;
mod cells;
pub(super) mod gpu;
mod ring;
pub(super) mod simd;

use self::cells::Blur;
pub(super) use self::cells::Cells;
use super::plan::Role;
use super::taps::lit_part;
use crate::support::fixed::{WHITE, doubled, halved, part};
use crate::{Emission, Light};

/// Below about this light, under 1% of white, the weight stops rising.
const DARK: i32 = 256;
/// A weight is this over the light plus [`DARK`]: from 1 at black to 1/129 at white, in the units of [`part`].
const WEIGHT_SCALE: i32 = WHITE as i32 * DARK;
/// How much of the light that sets a weight is the pixel's own: 11/64. The rest is the blurred light.
///
/// By their own light alone the dark pixels of a texture would outweigh its bright ones, and it would be
/// about 5% darker while it moves. By the blurred light alone, edges would be a little less sharp.
const OWN_LIGHT: i16 = 11 << 9;
/// Errors are kept with this many more bits, since a bright pixel's weight is so small. The price is
/// that no error counts as more than a quarter of white.
const ERROR_BITS: u32 = 2;
const MOST_ERROR: i16 = WHITE >> ERROR_BITS;
/// The fraction bits of a gain.
const GAIN_BITS: u32 = 9;
/// A gain is this over the weights that a pixel touches. With momentum a step is stable up to 4/3 of
/// the slope, and this takes 5/4.
const GAIN_SCALE: i32 = (5 << (15 - ERROR_BITS + GAIN_BITS)) / 4;
/// A plain step takes 5/4 too: it adds the lack, and that shifted by this many bits.
const OVERSTEP_BITS: u32 = 2;

/// A short emission blurs less, so the damped inverse starts nearer to the solution.
fn steps(emission: Emission) -> i32 {
    if lit_part(emission) <= 0.5 { 4 } else { 7 }
}

/// One pass over a channel. It reads one picture through a stencil, and then works on each pixel alone.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Pass {
    /// Filters the source, for the first shown picture and the one ahead.
    Start,
    /// Blurs the source, for the weights.
    Weigh,
    /// Blurs the weights backwards, for the gains.
    Gains,
    /// Blurs the picture ahead, and adds what that lacks to the shown one: the plain step.
    Mend,
    /// Blurs the picture ahead, for the errors.
    Errors,
    /// Blurs the errors backwards, and takes a step with this momentum, in the units of [`part`]. The last
    /// step has none, so the picture ahead ends as the shown one.
    Advance(i16),
}

impl Pass {
    /// In the order in which they run.
    fn all(steps: i32) -> impl Iterator<Item = Self> {
        let momenta = (0..steps - 1).map(|step| (((step + 2) << 15) / (step + 4)) as i16).chain([0]);
        let steps = momenta.flat_map(|momentum| [Self::Errors, Self::Advance(momentum)]);
        [Self::Start, Self::Weigh, Self::Gains, Self::Mend].into_iter().chain(steps)
    }

    /// Whether it works on a cell with this `blur`.
    #[inline(always)]
    fn works_on(self, blur: Blur) -> bool {
        match self {
            Self::Start => true,
            Self::Mend => blur == Blur::Mild,
            _ => blur == Blur::Strong,
        }
    }

    /// Its stencil, and the picture that the stencil reads.
    fn reads(self) -> (Role, usize) {
        match self {
            Self::Start => (Role::Filter, SOURCE),
            Self::Weigh => (Role::Blur, SOURCE),
            Self::Gains => (Role::Adjoint, WEIGHTS),
            Self::Mend | Self::Errors => (Role::Blur, AHEAD),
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

/// The definition.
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
                Pass::Mend => {
                    let lack = source.saturating_sub(filtered);
                    *shown = ahead.saturating_add(lack.saturating_add(lack >> OVERSTEP_BITS)).max(0);
                }
                Pass::Errors => {
                    *error =
                        part(source.saturating_sub(filtered).clamp(-MOST_ERROR, MOST_ERROR) << ERROR_BITS, *weight);
                }
                Pass::Advance(momentum) => {
                    // The slope is at most the weights that the gain divides by times the largest error, so this fits.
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
