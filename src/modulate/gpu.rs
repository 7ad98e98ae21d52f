//! Runs batches in compute shaders.
//!
//! A batch goes to the device in bands of rows, each a submission that uploads, converts colour,
//! modulates and, unless the planes go to a screen, reads back. A few are in flight, so the host fills and empties staging memory
//! while the device computes.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;

use super::batch::{Batch, MOST_PLANES};
use super::dim::Bend;
use super::picture::Picture;
use super::rule::Shader;
use crate::backend::LazyLight;
use crate::gpu::{Gpu, GpuPlanes, Pending, Rows, Storage, Work, padded_width, upload_band};
use crate::mask::Mask;
use crate::support::buffer::Pool;
use crate::{Error, Planes, Result};

/// Bands in flight: one that the host fills, one that the device computes, one that the host empties.
const RING: usize = 3;
/// Words of a plane that a workgroup makes.
const GROUP: usize = 64;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Params {
    width: u32,
    top: u32,
    row_words: u32,
    channel_words: u32,
    plane_words: u32,
    channel: u32,
    mask_size: [u32; 2],
    constants: [u32; 4],
    step_count: u32,
    zero: u32,
    first_word: u32,
    unused: u32,
    bend: [[u32; 4]; 8],
    steps: [[u32; 4]; MOST_PLANES],
}

/// The batches that a GPU is working on.
pub(super) struct Queue {
    gpu: Arc<Gpu>,
    /// Whether the planes stay on the device.
    pub keeps_planes: bool,
    /// Oldest first, each with its number of bands.
    batches: VecDeque<(Arc<Batch>, usize)>,
    /// The bands of all batches are those in flight, then those that wait.
    flying: VecDeque<Band>,
    waiting: VecDeque<(Range<usize>, Arc<Batch>)>,
    /// The last mask that was uploaded.
    mask: Option<(Arc<Mask>, Storage)>,
    /// After a failure a band is missing, so no later planes could be trusted.
    failure: Option<Error>,
}

/// Some rows of a batch that the device has been given.
struct Band {
    rows: Range<usize>,
    pending: Pending,
    /// Its planes, if they stay on the device.
    kept: Option<Storage>,
}

impl Queue {
    pub fn new(gpu: Arc<Gpu>) -> Self {
        let (batches, flying, waiting) = Default::default();
        Self { gpu, keeps_planes: false, batches, flying, waiting, mask: None, failure: None }
    }

    /// Whether a batch must be collected before the next is submitted.
    pub fn is_full(&self) -> bool {
        self.failure.is_some() || self.batches.len() >= RING || (self.batches.len() > 1 && self.flying.len() == RING)
    }

    pub fn submit(&mut self, batch: Batch) -> Result<()> {
        // A row's planes, or its codes or light, whichever can be larger.
        let bits = (batch.steps.len() * batch.geometry.channels()).max(3 * 16);
        let bands = self.gpu.bands(batch.geometry.height(), padded_width(batch.geometry) / 8 * bits);
        let (batch, before) = (Arc::new(batch), self.waiting.len());
        if !batch.steps.is_empty() {
            self.waiting.extend(bands.map(|rows| (rows, batch.clone())));
        }
        self.batches.push_back((batch, self.waiting.len() - before));
        self.unless_failed(Self::fill_ring)
    }

    /// Waits for the oldest batch; `None` if there is none.
    pub fn collect(&mut self, pool: &Pool) -> Result<Option<Planes>> {
        self.unless_failed(|queue| {
            let Some((batch, bands)) = queue.batches.pop_front() else { return Ok(None) };
            if queue.keeps_planes {
                return queue.keep(&batch, bands).map(Some);
            }
            let mut data = pool.take(batch.bytes())?;
            let mut planes: Vec<_> = data.chunks_mut(batch.geometry.plane_bytes()).collect();
            let mut lit: Vec<_> = batch.steps.iter().map(|step| std::mem::take(&mut planes[step.plane])).collect();
            planes.into_iter().for_each(|dark| dark.fill(0));
            for _ in 0..bands {
                let Band { rows, pending, .. } = queue.flying.pop_front().expect("the ring is kept full");
                pending.wait(|reads| copy_band(&batch, rows, reads[0], &mut lit))?;
                queue.fill_ring()?;
            }
            Ok(Some(batch.planes(data)))
        })
    }

    /// Waits for the `count` bands of the oldest batch, and leaves them where they are.
    fn keep(&mut self, batch: &Batch, count: usize) -> Result<Planes> {
        let mut bands = Vec::new();
        for _ in 0..count {
            let Band { rows, pending, kept } = self.flying.pop_front().expect("the ring is kept full");
            pending.wait(|_| bands.extend(kept.map(|planes| (rows, planes))))?;
            self.fill_ring()?;
        }
        Ok(batch.planes_on_gpu(GpuPlanes { lit: batch.steps.iter().map(|step| step.plane).collect(), bands }))
    }

    fn unless_failed<T>(&mut self, action: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        match &self.failure {
            Some(failure) => Err(failure.clone()),
            None => action(self).inspect_err(|error| self.failure = Some(error.clone())),
        }
    }

    fn fill_ring(&mut self) -> Result<()> {
        while self.flying.len() < RING
            && let Some((rows, batch)) = self.waiting.pop_front()
        {
            let band = self.start(&batch, rows)?;
            self.flying.push_back(band);
        }
        Ok(())
    }

    fn start(&mut self, batch: &Batch, rows: Range<usize>) -> Result<Band> {
        let (gpu, geometry) = (self.gpu.clone(), batch.geometry);
        let mut work = gpu.work();
        let light = match &batch.picture {
            Picture::Coded(coded) => coded.converter.convert_band(&gpu, &mut work, &coded.frame, rows.clone())?,
            Picture::Light(LazyLight::OnGpu(light)) => light.band(&mut work, rows.clone())?,
            Picture::Light(light) => upload_band(&mut work, &*light.whole()?, rows.clone())?,
        };
        let carry = batch.carry.as_ref().map(|carry| upload_band(&mut work, carry, rows.clone())).transpose()?;
        let row_words = padded_width(geometry) / 32;
        let channel_words = row_words * rows.len();
        let plane_words = channel_words * geometry.channels();
        let planes = gpu.storage(4 * plane_words * batch.steps.len())?;

        for pass in &batch.passes {
            for run in batch.steps_of(pass).chunk_by(|a, b| a.shift == b.shift) {
                let Shader { kernel, mask, bend, constants, steps } = pass.rule.shader(pass.channel, run);
                let bend = bend.map(Bend::table).unwrap_or_default();
                let params = Params {
                    width: geometry.width() as u32,
                    top: rows.start as u32,
                    row_words: row_words as u32,
                    channel_words: channel_words as u32,
                    plane_words: plane_words as u32,
                    channel: pass.channel as u32,
                    mask_size: mask.map_or([1; 2], |mask| [mask.width() as u32, mask.height() as u32]),
                    constants,
                    step_count: steps.len() as u32,
                    zero: 0,
                    first_word: (pass.steps.start * plane_words + pass.target * channel_words) as u32,
                    unused: 0,
                    bend: std::array::from_fn(|index| bend.get(index).copied().unwrap_or_default()),
                    steps: std::array::from_fn(|index| steps.get(index).copied().unwrap_or_default()),
                };
                let mask = mask.map(|mask| self.upload_mask(&mut work, mask)).transpose()?;
                let buffers: Vec<_> = [&light, &planes].into_iter().chain(&mask).chain(&carry).collect();
                work.dispatch(&kernel, &params, &buffers, [channel_words.div_ceil(GROUP), 1, 1])?;
            }
        }
        if !self.keeps_planes {
            work.read(&planes);
        }
        Ok(Band { rows, pending: work.submit()?, kept: self.keeps_planes.then_some(planes) })
    }

    /// Laid out as `shaders/shared/mask.wgsl` says.
    fn upload_mask(&mut self, work: &mut Work, mask: &Arc<Mask>) -> Result<Storage> {
        if let Some((_, storage)) = self.mask.as_ref().filter(|(last, _)| Arc::ptr_eq(last, mask)) {
            return Ok(storage.clone());
        }
        let storage = work.upload(&mask.wrapped_rows(mask.width().next_multiple_of(8) + 32))?;
        self.mask = Some((mask.clone(), storage.clone()));
        Ok(storage)
    }
}

/// Puts a band in its place in each of the planes that are `lit`.
fn copy_band(batch: &Batch, rows: Range<usize>, band: &[u8], lit: &mut [&mut [u8]]) {
    let geometry = batch.geometry;
    let (length, stride) = (geometry.row_bytes(), padded_width(geometry) / 8);
    band.par_chunks(band.len() / lit.len()).zip(lit).for_each(|(band, plane)| {
        for (bytes, channel) in band.chunks(rows.len() * stride).zip(plane.chunks_mut(geometry.channel_bytes())) {
            Rows { bytes, length, stride }.unpad(&mut channel[rows.start * length..rows.end * length]);
        }
    });
}

#[cfg(test)]
mod tests;
