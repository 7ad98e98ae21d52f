//! A picture prepared for [`Estimator::flow`](super::Estimator::flow), in the memory of its back end.

use std::sync::Arc;

use super::detail::Luma;
use super::gpu::GpuLuma;
use crate::Size;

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
