//! A picture prepared for [`Estimator::flow`](super::Estimator::flow), in the memory of its back end.

use std::sync::Arc;

use super::gpu::GpuLuma;
use super::pyramid::{Plane, View};
use super::{Estimator, Pyramid, detail};
use crate::types::LazyLight;
use crate::{Result, Size};

pub(crate) enum Matchable {
    Host(Arc<Luma>),
    Gpu(GpuLuma),
}

impl Matchable {
    pub fn size(&self) -> Size {
        match self {
            Self::Host(luma) => luma.size,
            Self::Gpu(luma) => luma.plain.size,
        }
    }

    pub(super) fn on_gpu(&self) -> Option<&GpuLuma> {
        match self {
            Self::Host(_) => None,
            Self::Gpu(luma) => Some(luma),
        }
    }
}

/// A picture's 8-bit luma and its high-pass pyramid, in host memory.
pub(crate) struct Luma {
    pub(super) size: Size,
    plain: Plane,
    /// Finest first.
    pub(super) levels_of_detail: Vec<Plane>,
}

impl Luma {
    pub fn plain(&self) -> View<'_> {
        self.plain.view()
    }

    /// The high-pass filtered luma at full size.
    pub fn detail(&self) -> View<'_> {
        self.levels_of_detail[0].view()
    }
}

impl Estimator {
    pub(crate) fn matchable(&self, light: &LazyLight) -> Result<Matchable> {
        match self.pyramid(light)? {
            Pyramid::Host(levels) => self.with_detail(light.geometry().size(), levels).map(Matchable::Host),
            Pyramid::Device(plain) => Ok(Matchable::Gpu(GpuLuma { detail: plain.detail()?, plain })),
        }
    }

    /// The full-size luma in host memory. From a GPU that reads back one byte per pixel.
    pub(crate) fn luma(&self, picture: &Matchable) -> Result<Arc<Luma>> {
        self.on_host(picture, 1)
    }

    /// The luma in host memory, with at least `levels` levels if the picture has that many.
    pub(super) fn on_host(&self, picture: &Matchable, levels: usize) -> Result<Arc<Luma>> {
        match picture {
            Matchable::Host(luma) => Ok(luma.clone()),
            Matchable::Gpu(luma) => self.with_detail(picture.size(), luma.plain.download(&self.pools[..levels])?),
        }
    }

    fn with_detail(&self, size: Size, mut levels: Vec<Plane>) -> Result<Arc<Luma>> {
        let details =
            levels.iter().zip(&self.pools).map(|(luma, pool)| detail::of(self.device.level(), luma.view(), pool));
        let levels_of_detail = details.collect::<Result<_>>()?;
        Ok(Arc::new(Luma { size, plain: levels.swap_remove(0), levels_of_detail }))
    }
}
