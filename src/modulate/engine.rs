//! Hands jobs to a back end and takes their planes, in order.

use super::crew::Crew;
use super::{Job, Picture, gpu, scalar};
use crate::backend::Device;
use crate::support::buffer::Pool;
use crate::{Error, Planes, Result};

pub(crate) struct Engine {
    device: Device,
    jobs: Jobs,
    pool: Pool,
    /// Whether to take checksums while the planes are in the cache.
    pub checksums: bool,
}

/// The jobs that are submitted and not collected.
enum Jobs {
    /// It runs when it is collected.
    Scalar(Option<Job>),
    /// With the error of a job that could not start. It comes after the earlier jobs, and stays.
    Simd(Crew, Option<Error>),
    Gpu(gpu::Queue),
}

impl Engine {
    pub fn new(device: Device) -> Self {
        let jobs = match &device {
            Device::Scalar => Jobs::Scalar(None),
            Device::Simd(level) => Jobs::Simd(Crew::new(*level), None),
            Device::Gpu(gpu) => Jobs::Gpu(gpu::Queue::new(gpu.clone())),
        };
        Self { device, jobs, pool: Pool::default(), checksums: false }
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

    /// Whether a job can be collected without leaving the back end idle.
    pub fn is_due(&self) -> bool {
        match &self.jobs {
            Jobs::Simd(crew, None) => crew.is_due(),
            _ => self.is_full(),
        }
    }

    /// Whether a job must be collected before the next is submitted.
    pub fn is_full(&self) -> bool {
        match &self.jobs {
            Jobs::Scalar(job) => job.is_some(),
            Jobs::Simd(crew, failure) => failure.is_some() || crew.is_full(),
            Jobs::Gpu(queue) => queue.is_full(),
        }
    }

    /// The engine must not be full.
    pub fn submit(&mut self, job: Job) -> Result<()> {
        match &mut self.jobs {
            Jobs::Scalar(waiting) => *waiting = Some(job),
            Jobs::Simd(crew, failure) => match self.pool.take(job.bytes()) {
                Ok(planes) => crew.start(job, planes, self.checksums),
                Err(error) => *failure = Some(error),
            },
            Jobs::Gpu(queue) => queue.submit(job)?,
        }
        Ok(())
    }

    /// The planes of the oldest job; `None` if there is none.
    pub fn collect(&mut self) -> Result<Option<Planes>> {
        match &mut self.jobs {
            Jobs::Scalar(job) => job.take().map(|job| run_scalar(&job, &self.pool)).transpose(),
            Jobs::Simd(crew, failure) => crew.collect().map(Ok).or_else(|| failure.clone().map(Err)).transpose(),
            Jobs::Gpu(queue) => queue.collect(&self.pool),
        }
    }
}

fn run_scalar(job: &Job, pool: &Pool) -> Result<Planes> {
    let mut data = pool.take(job.bytes())?;
    match &job.picture {
        Picture::Light(light) => scalar::run(job, light, &mut data),
        Picture::Coded(frame, converter) => {
            scalar::run(job, &converter.convert(&Device::Scalar, frame, &Pool::default())?, &mut data);
        }
        Picture::Filtered(..) => unreachable!("a filter is deferred on simd alone"),
    }
    Ok(Planes::new(job.geometry, job.place, data))
}
