//! Hands jobs to a back end and takes their planes, in order.

use std::collections::VecDeque;

use super::{Job, Picture, gpu, scalar, simd};
use crate::backend::Device;
use crate::buffer::Pool;
use crate::{Planes, Result};

pub(crate) struct Engine {
    device: Device,
    /// A GPU works on several jobs at once.
    queue: Option<gpu::Queue>,
    /// A processor works on the oldest of these when it is collected, or [beside](Self::beside)
    /// other work, after which its planes are `ready`.
    waiting: VecDeque<Job>,
    ready: Option<Result<Planes>>,
    /// Whether a job is held back for that.
    holds_back: bool,
    pool: Pool,
    /// Whether to take checksums while the planes are in the cache.
    pub checksums: bool,
}

impl Engine {
    pub fn new(device: Device) -> Self {
        let queue = match &device {
            Device::Gpu(gpu) => Some(gpu::Queue::new(gpu.clone())),
            _ => None,
        };
        Self {
            device,
            queue,
            waiting: VecDeque::new(),
            ready: None,
            holds_back: false,
            pool: Pool::default(),
            checksums: false,
        }
    }

    /// Fills the pool with `count` buffers whose pages are all present.
    pub fn reserve(&self, count: usize, bytes: usize) -> Result<()> {
        let mut buffers = (0..count).map(|_| self.pool.take(bytes)).collect::<Result<Vec<_>>>()?;
        buffers.iter_mut().for_each(|buffer| buffer.fill(0));
        Ok(())
    }

    pub fn device(&self) -> &Device {
        &self.device
    }

    /// Whether a job must be collected before the next is submitted.
    pub fn is_full(&self) -> bool {
        let full = self.ready.is_some() || self.waiting.len() > usize::from(self.holds_back);
        self.queue.as_ref().map_or(full, gpu::Queue::is_full)
    }

    pub fn submit(&mut self, job: Job) -> Result<()> {
        match &mut self.queue {
            Some(queue) => queue.submit(job)?,
            None => self.waiting.push_back(job),
        }
        Ok(())
    }

    /// Does the `work` that leads to the next job. The stages before the modulator have serial
    /// stretches and many short passes, so on `simd` the last job fills the cores meanwhile.
    pub fn beside<T: Send>(&mut self, work: impl FnOnce() -> T + Send) -> T {
        self.holds_back = matches!(self.device, Device::Simd(_)) && rayon::current_num_threads() > 1;
        if !self.holds_back {
            return work();
        }
        let job = self.waiting.pop_front_if(|_| self.ready.is_none());
        let (done, planes) = rayon::join(work, || job.map(|job| run(&self.device, &job, &self.pool, self.checksums)));
        self.ready = self.ready.take().or(planes);
        done
    }

    /// The planes of the oldest job; `None` if there is none.
    pub fn collect(&mut self) -> Result<Option<Planes>> {
        if let Some(queue) = &mut self.queue {
            return queue.collect(&self.pool);
        }
        let next = || self.waiting.pop_front().map(|job| run(&self.device, &job, &self.pool, self.checksums));
        self.ready.take().or_else(next).transpose()
    }
}

/// Runs a job on the processor.
fn run(device: &Device, job: &Job, pool: &Pool, take_checksums: bool) -> Result<Planes> {
    let mut data = pool.take(job.place.count * job.geometry.plane_bytes())?;
    let mut checksums = None;
    match (device, &job.picture) {
        (Device::Simd(level), _) => checksums = simd::run(*level, job, &mut data, take_checksums),
        (_, Picture::Light(light)) => scalar::run(job, light, &mut data),
        (device, Picture::Coded(frame, converter)) => {
            scalar::run(job, &converter.convert(device, frame, &Pool::default())?, &mut data);
        }
    }
    let planes = Planes::new(job.geometry, job.place, data);
    Ok(match checksums {
        Some(checksums) => planes.with_checksums(checksums),
        None => planes,
    })
}
