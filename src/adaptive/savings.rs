//! What an adaptive encoding sent, beside what the highest rate would have.

use crate::Rate;

/// Consecutive planes at one rate and unit.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Stretch {
    /// The input frame in which it starts.
    pub first_frame: u64,
    /// How long it lasts.
    pub seconds: f64,
    /// Its rate.
    pub rate: Rate,
    /// The planes over which thresholds are split.
    pub unit: u32,
    /// The SSIM of its worst frame, where there is a target.
    pub lowest_ssim: Option<f64>,
}

/// What an adaptive encoding sent, beside what a fixed encoding at the highest rate would have.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Savings {
    /// Planes that the panel shows, repeats included.
    pub planes_shown: u64,
    /// Planes whose bytes are sent.
    pub planes_sent: u64,
    /// Planes at the fixed rate.
    pub planes_fixed: u64,
    /// How often a pixel turns on or off, estimated from a sample of 16,384 pixels.
    pub switchings: f64,
    /// The same at the fixed rate.
    pub switchings_fixed: f64,
    /// Frames that miss the target even at the highest rate.
    pub frames_under_target: u64,
    /// The stretches in order. A live feed has no end, so only the first 100,000 are kept.
    pub stretches: Vec<Stretch>,
}
