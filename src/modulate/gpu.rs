//! Runs batches in compute shaders.
//!
//! A batch is recorded in bands of rows, each of which converts colour, modulates and, unless the planes go to a screen,
//! reads back. A few frames are in flight, so the host fills and empties staging memory while the device computes.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;

use super::batch::{Batch, MOST_PLANES};
use super::dim::Bend;
use super::picture::Picture;
use super::rule::{Shader, Step};
use super::stagger::MOST_BANDS;
use crate::backend::LazyLight;
use crate::gpu::{Drawing, Fence, Gpu, GpuPlanes, Readback, Rows, Storage, padded_width, tiles, upload_band};
use crate::mask::Mask;
use crate::support::buffer::Pool;
use crate::{Error, Planes, Result};

/// The bytes of planes in flight at which no more are begun. Three frames of 4K RGB at 960 Hz have fewer.
const MOST_BYTES: usize = 192 << 20;
/// The same in batches, for small pictures.
const MOST_BATCHES: usize = 192;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Params {
    width: u32,
    top: u32,
    rows: u32,
    channel: u32,
    row_words: u32,
    plane_words: u32,
    mask_size: [u32; 2],
    constants: [u32; 4],
    step_count: u32,
    first_word: u32,
    unused: [u32; 2],
    bend: [[u32; 4]; 8],
    steps: [[u32; 4]; MOST_PLANES],
}

/// Where a shader writes one channel of some consecutive planes.
#[derive(Clone, Copy)]
pub(super) struct Target<'a> {
    pub planes: &'a Storage,
    pub first_word: usize,
    /// From one plane to the next.
    pub plane_words: usize,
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

/// Some rows of a batch that are recorded.
struct Band {
    rows: Range<usize>,
    bytes: usize,
    made: Made,
}

enum Made {
    Coming(Readback),
    /// For a screen.
    Kept(Storage, Fence),
}

impl Queue {
    pub fn new(gpu: Arc<Gpu>) -> Self {
        let (batches, flying, waiting) = Default::default();
        Self { gpu, keeps_planes: false, batches, flying, waiting, mask: None, failure: None }
    }

    /// Whether a batch must be collected before the next is submitted.
    pub fn is_full(&self) -> bool {
        self.failure.is_some() || self.batches.len() >= MOST_BATCHES || !self.has_room()
    }

    /// Whether the device has later frames to work on while the oldest batch is collected.
    pub fn is_due(&self) -> bool {
        self.is_full()
            || self.flying.front().is_none_or(|band| match &band.made {
                Made::Coming(readback) => readback.is_due(),
                Made::Kept(_, fence) => fence.is_due(),
            })
    }

    /// Planes whose bits must be counted go to the host in any case.
    fn keeps(&self, batch: &Batch) -> bool {
        self.keeps_planes && batch.guard.is_none()
    }

    fn has_room(&self) -> bool {
        self.flying.iter().map(|band| band.bytes).sum::<usize>() < MOST_BYTES
    }

    pub fn submit(&mut self, batch: Batch) -> Result<()> {
        // A row's planes, or its codes or light, whichever can be larger.
        let sources =
            batch.steps.len() + if batch.passes.iter().any(|pass| pass.stagger.is_some()) { MOST_BANDS } else { 0 };
        let bits = (sources * batch.geometry.channels()).max(3 * 16);
        let bands = self.gpu.bands(batch.geometry.height(), padded_width(batch.geometry) / 8 * bits);
        let (batch, before) = (Arc::new(batch), self.waiting.len());
        if !batch.steps.is_empty() {
            self.waiting.extend(bands.map(|rows| (rows, batch.clone())));
        }
        self.batches.push_back((batch, self.waiting.len() - before));
        self.unless_failed(Self::begin_bands)
    }

    /// Waits for the oldest batch; `None` if there is none.
    pub fn collect(&mut self, pool: &Pool) -> Result<Option<Planes>> {
        self.unless_failed(|queue| {
            let Some((batch, bands)) = queue.batches.pop_front() else { return Ok(None) };
            let mut data = (!queue.keeps(&batch)).then(|| pool.take(batch.bytes())).transpose()?;
            let mut lit = data.as_mut().map_or(Vec::new(), |data| lit_planes(&batch, data));
            let mut kept = Vec::new();
            for _ in 0..bands {
                let Band { rows, made, .. } = queue.flying.pop_front().expect("bands are begun while there is room");
                match made {
                    Made::Coming(readback) => readback.wait(|bytes| copy_band(&batch, rows, bytes, &mut lit))?,
                    Made::Kept(planes, fence) => fence.wait().map(|()| kept.push((rows, planes)))?,
                }
                queue.begin_bands()?;
            }
            let on_gpu = || GpuPlanes { lit: batch.steps.iter().map(|step| step.plane).collect(), bands: kept };
            Ok(Some(data.map_or_else(|| batch.planes_on_gpu(on_gpu()), |data| batch.planes(data))))
        })
    }

    fn unless_failed<T>(&mut self, action: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        match &self.failure {
            Some(failure) => Err(failure.clone()),
            None => action(self).inspect_err(|error| self.failure = Some(error.clone())),
        }
    }

    fn begin_bands(&mut self) -> Result<()> {
        while self.has_room()
            && let Some((rows, batch)) = self.waiting.pop_front()
        {
            let planes = self.record(&batch, rows.clone())?;
            let bytes = planes.bytes();
            let made = match self.keeps(&batch) {
                true => Made::Kept(planes, self.gpu.fence()),
                false => Made::Coming(self.gpu.read(&planes)?),
            };
            self.flying.push_back(Band { rows, bytes, made });
        }
        Ok(())
    }

    /// Gives the lit planes of some rows.
    fn record(&mut self, batch: &Batch, rows: Range<usize>) -> Result<Storage> {
        let (gpu, geometry) = (self.gpu.clone(), batch.geometry);
        let light = drawings(&gpu, &batch.picture, rows.clone())?;
        let carry = batch.carry.as_ref().map(|carry| upload_band(&gpu, carry, rows.clone())).transpose()?;
        let row_words = padded_width(geometry) / 32;
        let channel_words = row_words * rows.len();
        let plane_words = channel_words * geometry.channels();
        let planes = gpu.storage(4 * plane_words * batch.steps.len())?;

        for pass in &batch.passes {
            let mut make = |steps: &[Step], target: Target| {
                for (nth, steps) in steps.chunks(MOST_PLANES).enumerate() {
                    let Shader { kernel, mask, bend, constants, steps } = pass.rule.shader(pass.channel, steps);
                    let bend = bend.map(Bend::table).unwrap_or_default();
                    let params = Params {
                        width: geometry.width() as u32,
                        top: rows.start as u32,
                        rows: rows.len() as u32,
                        channel: pass.channel as u32,
                        row_words: row_words as u32,
                        plane_words: target.plane_words as u32,
                        mask_size: mask.map_or([1; 2], |mask| [mask.width() as u32, mask.height() as u32]),
                        constants,
                        step_count: steps.len() as u32,
                        first_word: (target.first_word + nth * MOST_PLANES * target.plane_words) as u32,
                        unused: [0; 2],
                        bend: std::array::from_fn(|index| bend.get(index).copied().unwrap_or_default()),
                        steps: std::array::from_fn(|index| steps.get(index).copied().unwrap_or_default()),
                    };
                    let mask = mask.map(|mask| self.upload_mask(mask)).transpose()?;
                    let buffers: Vec<_> = [target.planes].into_iter().chain(&mask).chain(&carry).collect();
                    let (params, groups) = (bytemuck::bytes_of(&params), tiles(geometry, rows.len()));
                    gpu.dispatch_on(Some(&light[pass.channel]), &kernel, params, &buffers, groups)?;
                }
                Ok(())
            };
            for run in batch.steps_of(pass).chunk_by(|a, b| a.shift == b.shift) {
                let first_word = (pass.steps.start + run[0].nth) * plane_words + pass.target * channel_words;
                let target = Target { planes: &planes, first_word, plane_words };
                match &pass.stagger {
                    Some(stagger) => {
                        stagger.record(&gpu, (geometry, pass.channel, rows.clone()), run, target, &mut make)?
                    }
                    None => make(run, target)?,
                }
            }
        }
        Ok(planes)
    }

    fn upload_mask(&mut self, mask: &Arc<Mask>) -> Result<Storage> {
        if let Some((_, storage)) = self.mask.as_ref().filter(|(last, _)| Arc::ptr_eq(last, mask)) {
            return Ok(storage.clone());
        }
        let storage = self.gpu.upload(&mask_rows(mask))?;
        self.mask = Some((mask.clone(), storage.clone()));
        Ok(storage)
    }
}

/// Laid out as `shaders/shared/mask.wgsl` says.
pub(super) fn mask_rows(mask: &Mask) -> Vec<u16> {
    mask.wrapped_rows(mask.width().next_multiple_of(8) + 8)
}

/// Where the shaders find some `rows` of each channel.
fn drawings(gpu: &Gpu, picture: &Picture, rows: Range<usize>) -> Result<Vec<Drawing>> {
    let geometry = picture.geometry();
    let band = match picture {
        Picture::Light(LazyLight::Drawn(light)) => return Ok(light.channels.clone()),
        Picture::Light(LazyLight::OnGpu(light)) => return Ok(light.drawings()),
        Picture::Light(light) => upload_band(gpu, &*light.whole()?, rows.clone())?,
        Picture::Coded(coded) => coded.converter.convert_band(gpu, &coded.frame, rows.clone())?,
    };
    Ok((0..geometry.channels()).map(|channel| Drawing::stored(&band, geometry, rows.clone(), channel)).collect())
}

/// The planes among `data` that the steps fill, in their order. The others are cleared.
fn lit_planes<'a>(batch: &Batch, data: &'a mut [u8]) -> Vec<&'a mut [u8]> {
    let mut planes: Vec<_> = data.chunks_mut(batch.geometry.plane_bytes()).collect();
    let lit = batch.steps.iter().map(|step| std::mem::take(&mut planes[step.plane])).collect();
    planes.into_iter().for_each(|dark| dark.fill(0));
    lit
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
