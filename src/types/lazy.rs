//! Light that may be computed only when it is needed.

use std::sync::Arc;

use fearless_simd::Level;

use super::{Geometry, Light};
use crate::Result;

/// A picture that a stage can compute a few rows at a time. The SIMD modulator asks for each band
/// just before it uses it, so the picture never travels to memory and back.
pub(crate) trait BandedLight: Send + Sync {
    fn geometry(&self) -> Geometry;

    /// The first row from `y` on at which a band ends. It may lie past the picture.
    fn band_edge(&self, y: usize) -> usize;

    /// Fills each of `channels`, whose rows lie `stride` apart, with the band that starts at row `top`.
    fn fill_band(&self, level: Level, top: usize, channels: Vec<&mut [u16]>, stride: usize);

    /// Computes all bands.
    fn whole(&self) -> Result<Light>;
}

/// A picture, or the means to compute it.
#[derive(Clone)]
pub(crate) enum LazyLight {
    Whole(Arc<Light>),
    InBands(Arc<dyn BandedLight>),
}

impl LazyLight {
    pub fn geometry(&self) -> Geometry {
        match self {
            Self::Whole(light) => light.geometry(),
            Self::InBands(light) => light.geometry(),
        }
    }

    /// The picture, which is computed anew on each call if it is in bands.
    pub fn whole(&self) -> Result<Arc<Light>> {
        match self {
            Self::Whole(light) => Ok(light.clone()),
            Self::InBands(light) => light.whole().map(Arc::new),
        }
    }
}
