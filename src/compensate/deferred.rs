//! A filter that the modulator runs on each band as it gets there, so that the filtered picture
//! never leaves the cache.

use fearless_simd::Level;

use super::plan::{Plan, Role};
use super::simd;
use crate::Light;
use crate::motion::BLOCK;

pub(crate) struct Deferred(pub(super) Plan);

impl Deferred {
    /// The first row from `y` on at which a band starts, other than the top one.
    pub fn band_edge(y: usize) -> usize {
        (y + BLOCK / 2).next_multiple_of(BLOCK) - BLOCK / 2
    }

    /// Fills each of `channels`, whose rows lie `stride` apart, with the band of `light` at `top`.
    pub fn filter_rows(&self, level: Level, light: &Light, top: usize, channels: Vec<&mut [u16]>, stride: usize) {
        let mut channels: Vec<_> = channels.into_iter().enumerate().map(|(at, out)| (light.channel(at), out)).collect();
        simd::filter_band(level, &self.0, Role::Filter, top.div_ceil(BLOCK), &mut channels, stride);
    }
}
