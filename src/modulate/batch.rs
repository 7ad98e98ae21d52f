//! The unit of work of a back end: some consecutive planes of one frame.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use super::picture::Picture;
use super::rule::{Rule, Step};
use super::stagger::Stagger;
use crate::backend::simd_level;
use crate::correct::{Correction, Guard};
use crate::gpu::GpuPlanes;
use crate::support::buffer::Buffer;
use crate::support::lanes::count_ones;
use crate::support::random;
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
    pub stagger: Option<Arc<Stagger>>,
    /// Its part of the batch's steps: all, or those of its LED, or those of one cycle of a dither in time.
    pub steps: Range<usize>,
}

/// Some consecutive planes of one frame, with all that a back end needs to make them.
pub(crate) struct Batch {
    /// Of the planes.
    pub(super) geometry: Geometry,
    pub(super) place: Place,
    pub(super) picture: Picture,
    /// As [`TimedPicture::correction`](super::TimedPicture::correction).
    pub(super) correction: Option<Arc<Correction>>,
    /// Each pixel's accumulator before the first step, if the scheme has one.
    pub(super) carry: Option<Arc<Light>>,
    pub(super) passes: Vec<Pass>,
    /// In the order of the planes, or under sequential colour LED by LED.
    pub(super) steps: Vec<Step>,
    /// As [`Planes::light`] has it.
    pub(super) light: Option<Arc<[f64]>>,
    /// Set if the bits of each plane must be counted before it is finished.
    pub(super) guard: Option<Guard>,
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
        let count = |plane| count_ones(simd_level().ok(), plane);
        let planes = bytes.par_chunks(self.geometry.plane_bytes());
        let lit: Vec<_> = self.guard.map_or(Vec::new(), |_| planes.map(count).collect());
        self.counted_planes(bytes, &lit, None)
    }

    /// The same if it is known how many bits of each plane are `lit`, and perhaps their `checksums`.
    pub(super) fn counted_planes(&self, mut bytes: Buffer, lit: &[u64], mut checksums: Option<Vec<u32>>) -> Planes {
        let mut light = self.light.clone();
        if let Some(guard) = self.guard {
            let bits = (self.geometry.size().pixels() * self.geometry.channels()) as u64;
            let mut pulses = light.as_deref().map_or(vec![1.0; self.count()], <[_]>::to_vec);
            for (nth, plane) in bytes.chunks_mut(self.geometry.plane_bytes()).enumerate() {
                let key = random::key(&[self.place.first + nth as u64]);
                if guard.finish(plane, (lit[nth], bits), &mut pulses[nth], key) {
                    checksums.iter_mut().for_each(|checksums| checksums[nth] = crc32fast::hash(plane));
                }
            }
            light = light.map(|_| pulses.into());
        }
        let planes = Planes::new(self.geometry, self.place, bytes).with_light(light);
        checksums.into_iter().fold(planes, Planes::with_checksums)
    }

    /// As [`planes`](Self::planes), for bytes that stay on the GPU.
    pub(super) fn planes_on_gpu(&self, planes: GpuPlanes) -> Planes {
        Planes::kept_on_gpu(self.geometry, self.place, planes).with_light(self.light.clone())
    }

    pub(super) fn bytes(&self) -> usize {
        self.place.count * self.geometry.plane_bytes()
    }
}
