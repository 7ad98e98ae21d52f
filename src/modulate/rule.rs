//! What a scheme must supply: one definition of a plane, and its twins for SIMD and the GPU.

use std::sync::Arc;

use fearless_simd::Level;

use super::dim::Bend;
use super::simd::band::{Band, Scratch};
use super::simd::sink::Sink;
use crate::gpu::Kernel;
use crate::mask::Mask;

/// One pixel of one channel.
#[derive(Clone, Copy)]
pub(super) struct Sample {
    pub light: u16,
    /// The pixel's accumulator before the batch's first step; 0 unless the scheme has one.
    pub carry: u16,
    pub channel: usize,
    pub x: usize,
    pub y: usize,
}

/// A plane that carries light. An emission leaves the other planes dark, and a rule never sees those.
#[derive(Clone, Copy, Debug)]
pub(super) struct Step {
    /// Its place among the batch's planes.
    pub plane: usize,
    /// Its place among the steps of its pass.
    pub nth: usize,
    /// How many steps of the clip came before it. Under `hold` that is the plane's index. Under
    /// sequential colour only the steps of its own LED count.
    pub tick: u64,
    /// How far a sliding mask has moved, in pixels.
    pub shift: [i64; 2],
}

pub(super) trait Rule: Send + Sync {
    /// The planes over which thresholds are split.
    fn unit(&self) -> u32 {
        1
    }

    /// The definition: whether the sample is lit at this step.
    fn lit(&self, sample: Sample, step: &Step) -> bool;

    /// The same for a GPU, for steps that share one `shift`.
    fn shader(&self, channel: usize, steps: &[Step]) -> Shader<'_>;

    /// The same in SIMD for a band of rows, giving `sink` the bits of each step.
    fn band(&self, level: Level, band: &Band, steps: &[Step], scratch: &mut Scratch, sink: &mut Sink);
}

/// A rule as its shader takes it. The head of each shader says what the numbers mean.
pub(super) struct Shader<'a> {
    pub kernel: Kernel,
    pub mask: Option<&'a Arc<Mask>>,
    pub bend: Option<&'a Bend>,
    pub constants: [u32; 4],
    /// For each step, in their order.
    pub steps: Vec<[u32; 4]>,
}

/// Two 16-bit numbers in a word.
pub(super) fn pair([low, high]: [u16; 2]) -> u32 {
    u32::from(low) | u32::from(high) << 16
}

/// Which of `levels` + 1 steps `light` falls on, with `dither` as the rounding threshold.
///
/// The dither is at least `levels`, so that 65,535 always gives the top step; 0 always gives 0.
#[inline(always)]
pub(super) fn quantise(light: u16, levels: u16, dither: u16) -> u16 {
    // In halves, so that vectors need not widen.
    let (high, low) = (((u32::from(light) * u32::from(levels)) >> 16) as u16, light.wrapping_mul(levels));
    high + u16::from(low > !dither.max(levels))
}
