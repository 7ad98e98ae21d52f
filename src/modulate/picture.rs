//! What a batch shows: light, or a frame's code values that are not yet light.

use std::sync::{Arc, OnceLock};

use crate::backend::{Device, LazyLight};
use crate::color::Converter;
use crate::gpu::GpuLight;
use crate::support::buffer::Pool;
use crate::{Frame, Geometry, Light, Result};

#[derive(Clone)]
pub(crate) enum Picture {
    /// The engine converts it band by band as it modulates, so that its light never goes to memory.
    Coded(Arc<Coded>),
    Light(LazyLight),
}

/// A frame, and what turns it into the panel's light. That is done at most once for the whole of it.
pub(crate) struct Coded {
    pub frame: Frame,
    pub converter: Arc<Converter>,
    /// Whether it is scaled or turned, which costs too much to do again for every batch.
    pub is_placed: bool,
    /// Set once a later frame has the same samples, as the frames of a still do.
    pub is_repeated: OnceLock<()>,
    device: Device,
    pool: Pool,
    whole: OnceLock<Arc<Light>>,
    on_gpu: OnceLock<Arc<GpuLight>>,
}

impl Coded {
    /// `device` and `pool` serve to make its light on the host.
    pub fn new(frame: Frame, converter: Arc<Converter>, is_placed: bool, device: Device, pool: Pool) -> Self {
        let (is_repeated, whole, on_gpu) = Default::default();
        Self { frame, converter, is_placed, is_repeated, device, pool, whole, on_gpu }
    }
}

impl Picture {
    /// Whether the `other` picture is this very one.
    pub fn is(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Coded(own), Self::Coded(other)) => Arc::ptr_eq(own, other),
            (Self::Light(own), Self::Light(other)) => own.is(other),
            _ => false,
        }
    }

    pub fn geometry(&self) -> Geometry {
        match self {
            Self::Coded(coded) => coded.converter.geometry(),
            Self::Light(light) => light.geometry(),
        }
    }

    /// Whether it is cheaper to keep it as it is than to compute its light once, if it makes so many `batches`.
    pub fn stays_lazy(&self, batches: u64) -> bool {
        match self {
            Self::Coded(coded) => {
                let is_one_pass = batches == 1 || matches!(coded.device, Device::Gpu(_));
                !coded.is_placed || is_one_pass && coded.is_repeated.get().is_none()
            }
            Self::Light(LazyLight::InBands(_)) => batches == 1,
            Self::Light(_) => true,
        }
    }

    /// All of its light, on the host.
    pub fn whole(&self) -> Result<Arc<Light>> {
        match self {
            Self::Coded(coded) => once(&coded.whole, || {
                coded.device.within_pool(|| coded.converter.convert(&coded.device, &coded.frame, &coded.pool))
            }),
            Self::Light(light) => light.whole(),
        }
    }

    /// All of its light, in the memory in which `device` works.
    pub fn held_by(&self, device: &Device) -> Result<LazyLight> {
        let (Self::Coded(coded), Device::Gpu(gpu)) = (self, device) else { return device.hold(self.whole()?) };
        let band = |rows| coded.converter.convert_band(gpu, &coded.frame, rows);
        once(&coded.on_gpu, || GpuLight::from_bands(gpu, self.geometry(), band)).map(LazyLight::OnGpu)
    }
}

impl From<Arc<Light>> for Picture {
    fn from(light: Arc<Light>) -> Self {
        Self::Light(LazyLight::Whole(light))
    }
}

fn once<T>(kept: &OnceLock<Arc<T>>, make: impl FnOnce() -> Result<T>) -> Result<Arc<T>> {
    match kept.get() {
        Some(known) => Ok(known.clone()),
        None => make().map(|made| kept.get_or_init(|| Arc::new(made)).clone()),
    }
}
