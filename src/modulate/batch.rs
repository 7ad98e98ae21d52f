//! The unit of work of a back end: some consecutive planes of one frame.

use std::ops::Range;
use std::sync::Arc;

use super::picture::Picture;
use super::rule::{Rule, Step};
use crate::gpu::GpuPlanes;
use crate::support::buffer::Buffer;
use crate::types::Place;
use crate::{Geometry, Light, Planes};

/// The most planes in a batch, and so in a stream's record.
pub(super) const MOST_PLANES: usize = 64;
/// The most bytes in a batch, unless one plane has more.
const MOST_BYTES: usize = 1 << 30;

/// The most planes in a batch of this geometry.
pub(super) fn most_planes(geometry: Geometry) -> u64 {
    (MOST_BYTES / geometry.plane_bytes()).clamp(1, MOST_PLANES) as u64
}

/// The work on one channel of a batch's picture.
pub(super) struct Pass {
    pub channel: usize,
    /// The channel of the planes that it fills: the same, or under sequential colour the only one.
    pub target: usize,
    pub rule: Arc<dyn Rule>,
    /// Its part of the batch's steps: all, or those of its LED, or those of one cycle of a dither in time.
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

    /// The plane after its last.
    pub fn end(&self) -> u64 {
        self.place.first + self.place.count as u64
    }

    pub fn frame(&self) -> u64 {
        self.place.frame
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
