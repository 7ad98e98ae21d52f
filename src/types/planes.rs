//! A batch of consecutive planes: what the encoder yields, and what a stream's record holds.

use std::any::Any;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use rayon::prelude::*;

use crate::support::buffer::Buffer;
use crate::{Geometry, Rate};

/// Where a batch of planes stands in its stream.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Place {
    /// The index of the first plane, counted from the start of the clip.
    pub first: u64,
    /// At least 1.
    pub count: usize,
    /// The input frame that the planes show.
    pub frame: u64,
    /// Whether the last plane is the last of that frame.
    pub ends_frame: bool,
    pub rate: Rate,
    /// The planes that make a whole picture, and that a repeat shows again.
    pub cycle: u32,
}

/// Consecutive planes that show one frame, laid out as [`Geometry`] describes. A clone shares
/// the bytes.
///
/// A *repeat* holds no bytes: it stands for [`count`](Self::count) planes, each equal to the
/// plane one [`cycle`](Self::cycle) before it. Only an adaptive encoder makes repeats.
#[derive(Clone, Debug)]
pub struct Planes {
    geometry: Geometry,
    place: Place,
    data: Option<Arc<Buffer>>,
    /// In place of `data`, the GPU's own form of planes that go to a screen. These never reach a user of the library.
    on_gpu: Option<Arc<dyn Any + Send + Sync>>,
    light: Option<Arc<[f64]>>,
    checksums: OnceLock<Vec<u32>>,
}

// Planes that stay on a GPU are only ever read, so a panic cannot leave them half changed.
impl std::panic::UnwindSafe for Planes {}
impl std::panic::RefUnwindSafe for Planes {}

impl Planes {
    pub(crate) fn new(geometry: Geometry, place: Place, data: Buffer) -> Self {
        assert_eq!(data.len(), place.count * geometry.plane_bytes());
        Self { data: Some(Arc::new(data)), ..Self::repeat(geometry, place) }
    }

    pub(crate) fn repeat(geometry: Geometry, place: Place) -> Self {
        Self { geometry, place, data: None, on_gpu: None, light: None, checksums: OnceLock::new() }
    }

    pub(crate) fn kept_on_gpu(geometry: Geometry, place: Place, planes: impl Any + Send + Sync) -> Self {
        Self { on_gpu: Some(Arc::new(planes)), ..Self::repeat(geometry, place) }
    }

    pub(crate) fn on_gpu<T: Any>(&self) -> Option<&T> {
        self.on_gpu.as_ref()?.downcast_ref()
    }

    /// Keeps checksums that were taken while the bytes were in the cache.
    pub(crate) fn with_checksums(self, checksums: Vec<u32>) -> Self {
        Self { checksums: checksums.into(), ..self }
    }

    pub(crate) fn with_light(self, light: Option<Arc<[f64]>>) -> Self {
        assert!(light.as_ref().is_none_or(|light| light.len() == self.place.count));
        Self { light, ..self }
    }

    /// Makes the last plane the last of its frame.
    pub(crate) fn end_frame(&mut self) {
        self.place.ends_frame = true;
    }

    pub(crate) fn place(&self) -> Place {
        self.place
    }

    /// The layout of each plane.
    pub fn geometry(&self) -> Geometry {
        self.geometry
    }

    /// The indices of the planes, counted from the start of the clip.
    pub fn range(&self) -> Range<u64> {
        self.place.first..self.place.first + self.place.count as u64
    }

    /// How many planes there are; at least 1.
    pub fn count(&self) -> usize {
        self.place.count
    }

    /// The input frame that they show.
    pub fn frame(&self) -> u64 {
        self.place.frame
    }

    /// Whether the last plane is the last of its frame.
    #[cfg_attr(feature = "internals", visibility::make(pub))]
    pub(crate) fn ends_frame(&self) -> bool {
        self.place.ends_frame
    }

    /// The rate at which they are shown.
    pub fn rate(&self) -> Rate {
        self.place.rate
    }

    /// How many consecutive planes make a whole picture.
    pub fn cycle(&self) -> u32 {
        self.place.cycle
    }

    /// Whether this is a repeat, which holds no bytes.
    pub fn is_repeat(&self) -> bool {
        self.data.is_none() && self.on_gpu.is_none()
    }

    /// In a stream with dim planes, the light that each of these gives where it is lit: the time for
    /// which it shines, in units of 1 / [`rate`](Self::rate). `None` in other streams, and in a repeat.
    pub fn light(&self) -> Option<&[f64]> {
        self.light.as_deref()
    }

    /// The planes back to back, starting on a 4,096-byte boundary.
    pub fn bytes(&self) -> &[u8] {
        self.data.as_ref().map_or(&[], |data| data)
    }

    /// The bytes of each plane in turn.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[u8]> + DoubleEndedIterator {
        self.bytes().chunks_exact(self.geometry.plane_bytes())
    }

    /// The CRC-32 of each plane.
    pub(crate) fn checksums(&self) -> &[u32] {
        if let Some(checksums) = self.checksums.get() {
            return checksums;
        }
        // Computed outside the lock: a rayon thread that waits may pick up a task that wants it too.
        let planes = self.bytes().par_chunks_exact(self.geometry.plane_bytes());
        let checksums = planes.map(crc32fast::hash).collect();
        self.checksums.get_or_init(|| checksums)
    }
}
