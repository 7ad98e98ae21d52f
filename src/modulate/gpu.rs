//! Runs jobs in compute shaders.
//!
//! A job goes to the device in bands of rows, each a submission that uploads, converts colour,
//! modulates and reads back. A few are in flight, so the host fills and empties staging memory
//! while the device computes.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;

use super::{Job, MOST_PLANES, Picture};
use crate::color::padded_width;
use crate::gpu::{Gpu, Kernel, Pending, Rows, Storage, Work};
use crate::mask::Mask;
use crate::support::buffer::Pool;
use crate::{Error, Light, Planes, Result};

/// Bands in flight: one that the host fills, one that the device computes, one that the host empties.
const RING: usize = 3;
/// Words of a plane that a workgroup makes.
const GROUP: usize = 64;

/// A rule as its shader takes it. The head of each shader says what the numbers mean.
pub(super) struct Shader<'a> {
    pub kernel: Kernel,
    pub mask: Option<&'a Arc<Mask>>,
    pub constants: [u32; 4],
    /// For each step. The shader writes its plane to the place `Step::nth`.
    pub steps: Vec<[u32; 4]>,
}

/// Two 16-bit numbers in a word.
pub(super) fn pair([low, high]: [u16; 2]) -> u32 {
    u32::from(low) | u32::from(high) << 16
}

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
    unused: [u32; 2],
    steps: [[u32; 4]; MOST_PLANES],
}

/// The jobs that a GPU is working on.
pub(super) struct Queue {
    gpu: Arc<Gpu>,
    /// Oldest first, each with its number of bands.
    jobs: VecDeque<(Arc<Job>, usize)>,
    /// The bands of all jobs are those in flight, then those that wait.
    flying: VecDeque<(Range<usize>, Pending)>,
    waiting: VecDeque<(Range<usize>, Arc<Job>)>,
    /// The last mask that was uploaded.
    mask: Option<(Arc<Mask>, Storage)>,
    /// After a failure a band is missing, so no later planes could be trusted.
    failure: Option<Error>,
}

impl Queue {
    pub fn new(gpu: Arc<Gpu>) -> Self {
        let (jobs, flying, waiting) = Default::default();
        Self { gpu, jobs, flying, waiting, mask: None, failure: None }
    }

    /// Whether a job must be collected before the next is submitted.
    pub fn is_full(&self) -> bool {
        self.failure.is_some() || self.jobs.len() >= RING || (self.jobs.len() > 1 && self.flying.len() == RING)
    }

    pub fn submit(&mut self, job: Job) -> Result<()> {
        // A row's planes, or its codes or light, whichever can be larger.
        let bits = (job.steps.len() * job.geometry.channels()).max(3 * 16);
        let bands = self.gpu.bands(job.geometry.height(), padded_width(job.geometry) / 8 * bits);
        let (job, before) = (Arc::new(job), self.waiting.len());
        if !job.steps.is_empty() {
            self.waiting.extend(bands.map(|rows| (rows, job.clone())));
        }
        self.jobs.push_back((job, self.waiting.len() - before));
        self.unless_failed(Self::fill_ring)
    }

    /// Waits for the oldest job; `None` if there is none.
    pub fn collect(&mut self, pool: &Pool) -> Result<Option<Planes>> {
        self.unless_failed(|queue| {
            let Some((job, bands)) = queue.jobs.pop_front() else { return Ok(None) };
            let mut data = pool.take(job.place.count * job.geometry.plane_bytes())?;
            let mut lit = Vec::new();
            for (index, plane) in data.chunks_mut(job.geometry.plane_bytes()).enumerate() {
                match job.steps.get(lit.len()) {
                    Some(step) if step.plane == index => lit.push(plane),
                    _ => plane.fill(0),
                }
            }
            for _ in 0..bands {
                let (rows, pending) = queue.flying.pop_front().expect("the ring is kept full");
                pending.wait(|reads| copy_band(&job, rows, reads[0], &mut lit))?;
                queue.fill_ring()?;
            }
            Ok(Some(Planes::new(job.geometry, job.place, data)))
        })
    }

    fn unless_failed<T>(&mut self, action: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        match &self.failure {
            Some(failure) => Err(failure.clone()),
            None => action(self).inspect_err(|error| self.failure = Some(error.clone())),
        }
    }

    fn fill_ring(&mut self) -> Result<()> {
        while self.flying.len() < RING
            && let Some((rows, job)) = self.waiting.pop_front()
        {
            let pending = self.start(&job, rows.clone())?;
            self.flying.push_back((rows, pending));
        }
        Ok(())
    }

    fn start(&mut self, job: &Job, rows: Range<usize>) -> Result<Pending> {
        let (gpu, geometry) = (self.gpu.clone(), job.geometry);
        let mut work = gpu.work();
        let light = match &job.picture {
            Picture::Coded(frame, converter) => converter.convert_band(&gpu, &mut work, frame, rows.clone())?,
            Picture::Light(light) => upload_band(&mut work, light, rows.clone())?,
            Picture::Filtered(..) => unreachable!("a filter is deferred on simd alone"),
        };
        let carry = job.carry.as_ref().map(|carry| upload_band(&mut work, carry, rows.clone())).transpose()?;
        let row_words = padded_width(geometry) / 32;
        let channel_words = row_words * rows.len();
        let plane_words = channel_words * geometry.channels();
        let planes = gpu.storage(4 * plane_words * job.steps.len())?;

        for channel in 0..geometry.channels() {
            for run in job.steps.chunk_by(|a, b| a.shift == b.shift) {
                let Shader { kernel, mask, constants, steps } = job.rule.shader(channel, run);
                let params = Params {
                    width: geometry.width() as u32,
                    top: rows.start as u32,
                    row_words: row_words as u32,
                    channel_words: channel_words as u32,
                    plane_words: plane_words as u32,
                    channel: channel as u32,
                    mask_size: mask.map_or([1; 2], |mask| [mask.width() as u32, mask.height() as u32]),
                    constants,
                    step_count: steps.len() as u32,
                    zero: 0,
                    unused: [0; 2],
                    steps: std::array::from_fn(|index| steps.get(index).copied().unwrap_or_default()),
                };
                let mask = mask.map(|mask| self.upload_mask(&mut work, mask)).transpose()?;
                let buffers: Vec<_> = [&light, &planes].into_iter().chain(&mask).chain(&carry).collect();
                work.dispatch(&kernel, &params, &buffers, [channel_words.div_ceil(GROUP), 1, 1])?;
            }
        }
        work.read(&planes);
        work.submit()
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

fn upload_band(work: &mut Work, light: &Light, rows: Range<usize>) -> Result<Storage> {
    let geometry = light.geometry();
    let band = |channel| Rows {
        bytes: bytemuck::cast_slice(
            &light.channel(channel)[rows.start * geometry.width()..rows.end * geometry.width()],
        ),
        length: 2 * geometry.width(),
        stride: 2 * padded_width(geometry),
    };
    work.upload_rows(&(0..geometry.channels()).map(band).collect::<Vec<_>>())
}

/// Puts a band in its place in each of the planes that are `lit`.
fn copy_band(job: &Job, rows: Range<usize>, band: &[u8], lit: &mut [&mut [u8]]) {
    let geometry = job.geometry;
    let (length, stride) = (geometry.row_bytes(), padded_width(geometry) / 8);
    band.par_chunks(band.len() / lit.len()).zip(lit).for_each(|(band, plane)| {
        for (bytes, channel) in band.chunks(rows.len() * stride).zip(plane.chunks_mut(geometry.channel_bytes())) {
            Rows { bytes, length, stride }.unpad(&mut channel[rows.start * length..rows.end * length]);
        }
    });
}

#[cfg(test)]
mod tests;
