//! Batches that threads fill together, and the memory for their planes.
//!
//! The pictures between two frames are all drawn from those frames. A thread takes a band through all
//! their batches before the next band, so the frames come from memory only once.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};

use fearless_simd::Level;

use super::slab::{self, Slab};
use super::writer::checksum_of_zeros;
use crate::backend::LazyLight;
use crate::modulate::batch::{Batch, most_planes};
use crate::modulate::picture::Picture;
use crate::support::buffer::{Buffer, Zeros};
use crate::{Geometry, Planes};

/// More batches in a task would gain little, and hold more memory.
const MOST_BATCHES: usize = 8;

/// At least one batch.
pub(super) struct Task {
    level: Level,
    checksums: bool,
    parts: Vec<Part>,
}

struct Part {
    batch: Batch,
    /// The dark planes in which the buffer's last user left light.
    to_clear: Vec<usize>,
    /// Written through `start` alone, until the task is finished.
    planes: Buffer,
    start: Start,
    /// The bits that are set in each plane, if the batch counts them.
    lit: Vec<AtomicU64>,
}

struct Start(*mut u8);

// SAFETY: threads write only their own rows through it; see `Task::fill`.
unsafe impl Send for Start {}
// SAFETY: the same.
unsafe impl Sync for Start {}

impl Task {
    /// Takes the CRC-32 of each plane if `checksums` is set.
    pub fn new(level: Level, checksums: bool) -> Self {
        Self { level, checksums, parts: Vec::new() }
    }

    /// Adds a batch that is to fill `planes`, and says whether the next one should join it.
    pub fn add(&mut self, batch: Batch, mut planes: Buffer) -> bool {
        assert!(planes.len() == batch.bytes() && self.batches().all(|other| other.geometry == batch.geometry));
        let stale = batch.dark_planes() & !planes.zeros().of_size(batch.geometry.plane_bytes());
        let to_clear = (0..batch.count()).filter(|plane| stale >> plane & 1 == 1).collect();
        // The first picture of a frame may be that frame itself.
        let may_share = self.parts.is_empty() || matches!(batch.picture, Picture::Light(LazyLight::InBands(_)));
        let goes_on = may_share && !batch.place.ends_frame;
        let lit = (0..batch.guard.map_or(0, |_| batch.count())).map(|_| AtomicU64::new(0)).collect();
        self.parts.push(Part { lit, batch, to_clear, start: Start(planes.as_mut_ptr()), planes });
        let has_room = (self.batches().map(Batch::count).sum::<usize>() as u64) < most_planes(self.geometry());
        goes_on && has_room && self.parts.len() < MOST_BATCHES
    }

    pub fn geometry(&self) -> Geometry {
        self.parts[0].batch.geometry
    }

    pub fn bytes(&self) -> usize {
        self.batches().map(Batch::bytes).sum()
    }

    /// The first row from `y` on at which a band ends.
    pub fn band_edge(&self, y: usize) -> usize {
        slab::band_edge(self.geometry(), self.batches(), y)
    }

    /// For the planes of all batches, what the shares of their checksums are added to. Dark planes get no shares.
    pub fn first_checksums(&self) -> Vec<u32> {
        let of_batch = |batch: &Batch| {
            let dark = batch.dark_planes();
            let of_zeros =
                if self.checksums && dark != 0 { checksum_of_zeros(batch.geometry.plane_bytes()) } else { 0 };
            (0..batch.count()).map(move |plane| if dark >> plane & 1 == 1 { of_zeros } else { 0 })
        };
        self.batches().flat_map(of_batch).collect()
    }

    /// Fills `rows` of every plane, which are whole bands, and gives their shares of the checksums.
    ///
    /// # Safety
    ///
    /// The rows must lie in the picture, and be in no other call.
    pub unsafe fn fill(&self, rows: Range<usize>) -> Vec<u32> {
        let (geometry, mut slabs, mut top) = (self.geometry(), Vec::new(), rows.start);
        for part in &self.parts {
            let bytes = |plane: usize, channel: usize| {
                let start = plane * geometry.plane_bytes() + channel * geometry.channel_bytes();
                let (start, len) = (start + rows.start * geometry.row_bytes(), rows.len() * geometry.row_bytes());
                // SAFETY: the bytes lie within `planes`, which lives as long as `self`, and are this call's alone.
                unsafe { std::slice::from_raw_parts_mut(part.start.0.add(start), len) }
            };
            let planes = |channel| (0..part.batch.count()).map(|plane| bytes(plane, channel)).collect();
            let channels = (0..geometry.channels()).map(planes).collect();
            slabs.push(Slab::new(&part.batch, &part.to_clear, channels, self.checksums));
        }
        while top < rows.end {
            let band = top..self.band_edge(top + 1);
            top = band.end;
            slabs.iter_mut().for_each(|slab| slab.fill(self.level, band.clone()));
        }
        for (slab, part) in slabs.iter().zip(&self.parts) {
            for (plane, lit) in part.lit.iter().enumerate() {
                lit.fetch_add(slab.lit(plane), Ordering::Relaxed);
            }
        }
        slabs.into_iter().filter(|_| self.checksums).flat_map(|slab| slab.checksums(rows.end)).collect()
    }

    /// The planes of each batch, once all rows are filled.
    pub fn into_planes(self, checksums: Vec<u32>) -> impl Iterator<Item = Planes> {
        let mut sums = checksums.into_iter();
        self.parts.into_iter().map(move |Part { batch, mut planes, lit, .. }| {
            planes.note_zeros(Zeros { size: batch.geometry.plane_bytes(), parts: batch.dark_planes() });
            let lit: Vec<_> = lit.into_iter().map(AtomicU64::into_inner).collect();
            batch.counted_planes(planes, &lit, self.checksums.then(|| sums.by_ref().take(batch.count()).collect()))
        })
    }

    fn batches(&self) -> impl Iterator<Item = &Batch> {
        self.parts.iter().map(|part| &part.batch)
    }
}
