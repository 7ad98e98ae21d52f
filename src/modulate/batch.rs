//! The unit of work of a back end: some consecutive planes of one frame.

use std::ops::Range;
use std::sync::Arc;

use super::rule::{Rule, Step};
use crate::backend::Device;
use crate::color::Converter;
use crate::gpu::GpuPlanes;
use crate::support::buffer::{Buffer, Pool};
use crate::types::{LazyLight, Place};
use crate::{Frame, Geometry, Light, Planes, Result};

/// The most planes in a batch, and so in a stream's record.
pub(super) const MOST_PLANES: usize = 64;
/// The most bytes in a batch, unless one plane has more.
const MOST_BYTES: usize = 1 << 30;

/// The most planes in a batch of this geometry.
pub(crate) fn most_planes(geometry: Geometry) -> u64 {
    (MOST_BYTES / geometry.plane_bytes()).clamp(1, MOST_PLANES) as u64
}

/// What a batch shows.
#[derive(Clone)]
pub(crate) enum Picture {
    /// Code values, which the back end turns into light as it goes.
    Coded(Frame, Arc<Converter>),
    Light(LazyLight),
}

impl Picture {
    pub(super) fn geometry(&self) -> Geometry {
        match self {
            Self::Coded(_, converter) => converter.geometry(),
            Self::Light(light) => light.geometry(),
        }
    }

    /// All of its light at once. This is the slow way, for the definition.
    pub(super) fn whole(&self) -> Result<Arc<Light>> {
        match self {
            Self::Coded(frame, converter) => converter.convert(&Device::Scalar, frame, &Pool::default()).map(Arc::new),
            Self::Light(light) => light.whole(),
        }
    }
}

impl From<Arc<Light>> for Picture {
    fn from(light: Arc<Light>) -> Self {
        Self::Light(LazyLight::Whole(light))
    }
}

/// The work on one channel of a batch's picture.
pub(super) struct Pass {
    pub channel: usize,
    /// The channel of the planes that it fills: the same, or under sequential colour the only one.
    pub target: usize,
    pub rule: Arc<dyn Rule>,
    /// Its part of the batch's steps: all, or under sequential colour those of its LED.
    pub steps: Range<usize>,
}

/// Some consecutive planes of one frame, with all that a back end needs to make them.
pub(crate) struct Batch {
    /// Of the planes.
    pub(super) geometry: Geometry,
    pub(super) place: Place,
    pub(super) picture: Picture,
    /// Each pixel's accumulator before the first step, if the scheme has one.
    pub(super) carry: Option<Arc<Light>>,
    pub(super) passes: Vec<Pass>,
    /// In the order of the planes, or under sequential colour LED by LED.
    pub(super) steps: Vec<Step>,
    /// As [`Planes::light`] has it.
    pub(super) light: Option<Arc<[f64]>>,
}

impl Batch {
    pub fn count(&self) -> usize {
        self.place.count
    }

    pub(super) fn steps_of(&self, pass: &Pass) -> &[Step] {
        &self.steps[pass.steps.clone()]
    }

    /// A bit for each plane that the emission leaves dark, the first lowest.
    pub(super) fn dark_planes(&self) -> u64 {
        self.steps.iter().fold(u64::MAX >> (MOST_PLANES - self.place.count), |dark, step| dark & !(1 << step.plane))
    }

    /// The finished planes, from their bytes.
    pub(super) fn planes(&self, bytes: Buffer) -> Planes {
        Planes::new(self.geometry, self.place, bytes).with_light(self.light.clone())
    }

    /// As [`planes`](Self::planes), for bytes that stay on the GPU.
    pub(super) fn planes_on_gpu(&self, planes: GpuPlanes) -> Planes {
        Planes::kept_on_gpu(self.geometry, self.place, planes).with_light(self.light.clone())
    }

    pub(super) fn bytes(&self) -> usize {
        self.place.count * self.geometry.plane_bytes()
    }
}
