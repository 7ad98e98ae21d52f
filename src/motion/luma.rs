//! A picture prepared for matching, in the memory of its back end.

use std::sync::Arc;

use fearless_simd::Level;

use super::detail;
use super::pyramid::{Plane, View};
use crate::gpu::{Gpu, Storage};
use crate::support::buffer::Pool;
use crate::{Result, Size};

#[derive(Clone)]
pub(crate) enum Matchable {
    Host(Arc<Luma>),
    Gpu(Arc<GpuLuma>),
}

/// A picture's 8-bit luma and its high-pass pyramid, in host memory.
pub(crate) struct Luma {
    pub(super) size: Size,
    plain: Plane,
    /// Finest first.
    pub(super) levels_of_detail: Vec<Plane>,
}

impl Luma {
    /// Filters each of a pyramid's `planes`, and keeps the finest one unfiltered too.
    pub(super) fn new(level: Option<Level>, size: Size, mut planes: Vec<Plane>, pools: &[Pool]) -> Result<Self> {
        let details = planes.iter().zip(pools).map(|(luma, pool)| detail::of(level, luma.view(), pool));
        Ok(Self { size, levels_of_detail: details.collect::<Result<_>>()?, plain: planes.swap_remove(0) })
    }

    pub fn plain(&self) -> View<'_> {
        self.plain.view()
    }

    /// The high-pass filtered luma at full size.
    pub fn detail(&self) -> View<'_> {
        self.levels_of_detail[0].view()
    }
}

/// The same on the device. A level holds its luma and its detail, as `shaders/shared/luma.wgsl` says.
pub(crate) struct GpuLuma {
    pub gpu: Arc<Gpu>,
    pub size: Size,
    /// The level of full size.
    pub pixels: Storage,
    pub(super) coarser: Vec<Storage>,
}

impl GpuLuma {
    pub(super) fn level(&self, level: usize) -> &Storage {
        level.checked_sub(1).map_or(&self.pixels, |level| &self.coarser[level])
    }
}

impl Matchable {
    pub fn size(&self) -> Size {
        match self {
            Self::Host(luma) => luma.size,
            Self::Gpu(luma) => luma.size,
        }
    }

    /// For a frame of a clip that is known to lie on the host.
    pub fn host(&self) -> &Luma {
        let Self::Host(luma) = self else { unreachable!("a stage has all its frames in one memory") };
        luma
    }

    /// For a frame of a clip that is known to lie on a GPU.
    pub fn gpu(&self) -> &GpuLuma {
        let Self::Gpu(luma) = self else { unreachable!("a stage has all its frames in one memory") };
        luma
    }
}
