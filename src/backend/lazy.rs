//! Light that may be computed only when it is needed, or that lies on a GPU.

use std::sync::{Arc, Weak};

use fearless_simd::Level;

use crate::gpu::{DrawnLight, GpuLight};
use crate::{Geometry, Light, Result};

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
    /// A stage works on it where it is, and leaves its result there too.
    OnGpu(Arc<GpuLight>),
    /// A GPU works it out as it modulates.
    Drawn(Arc<DrawnLight>),
}

impl LazyLight {
    pub fn geometry(&self) -> Geometry {
        match self {
            Self::Whole(light) => light.geometry(),
            Self::InBands(light) => light.geometry(),
            Self::OnGpu(light) => light.geometry,
            Self::Drawn(light) => light.geometry,
        }
    }

    /// What tells this picture from any other, even an equal one, without keeping its memory.
    pub fn identity(&self) -> Weak<dyn Send + Sync> {
        let any: Arc<dyn Send + Sync> = match self.clone() {
            Self::Whole(light) => light,
            Self::InBands(light) => light,
            Self::OnGpu(light) => light,
            Self::Drawn(light) => light,
        };
        Arc::downgrade(&any)
    }

    /// Whether the `other` picture is this very one.
    pub fn is(&self, other: &Self) -> bool {
        self.identity().ptr_eq(&other.identity())
    }

    /// The picture, computed now if it is in bands or drawn.
    pub fn computed(self) -> Result<Self> {
        match self {
            Self::InBands(_) => self.whole().map(Self::Whole),
            Self::Drawn(light) => Ok(Self::OnGpu(Arc::new(light.store()?))),
            _ => Ok(self),
        }
    }

    /// The picture on the host. Each call computes it anew if it is in bands, or fetches it from its GPU.
    pub fn whole(&self) -> Result<Arc<Light>> {
        match self {
            Self::Whole(light) => Ok(light.clone()),
            Self::InBands(light) => light.whole().map(Arc::new),
            Self::OnGpu(light) => light.download().map(Arc::new),
            Self::Drawn(light) => light.store()?.download().map(Arc::new),
        }
    }
}
