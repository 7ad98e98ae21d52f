//! The frames that interpolation reads, and the runs of pixels that it copies from them unwarped.

use std::sync::Arc;

use crate::gpu::GpuLight;
use crate::types::LazyLight;
use crate::{Light, Result};

#[derive(Clone)]
pub(super) enum Frames {
    Host([Arc<Light>; 2]),
    Gpu([Arc<GpuLight>; 2]),
}

impl Frames {
    /// Puts both frames in the same memory. Just after a change of back end, the one on the GPU is read back.
    pub fn new(lights: [&LazyLight; 2]) -> Result<Self> {
        Ok(match lights {
            [LazyLight::OnGpu(first), LazyLight::OnGpu(second)] => Self::Gpu([first.clone(), second.clone()]),
            [first, second] => Self::Host([first.whole()?, second.whole()?]),
        })
    }

    pub fn are_equal(&self) -> Result<bool> {
        match self {
            Self::Host([first, second]) => Ok(first.samples() == second.samples()),
            Self::Gpu([first, second]) => first.equals(second),
        }
    }
}
