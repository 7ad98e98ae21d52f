//! Hands batches to a back end and takes their planes, in order.

use super::batch::Batch;
use super::simd::workers::Workers;
use super::{gpu, scalar};
use crate::backend::Device;
use crate::support::buffer::Pool;
use crate::{Error, Planes, Result};

pub(crate) struct Engine {
    pub device: Device,
    batches: Pending,
    pool: Pool,
    /// Whether to take checksums while the planes are in the cache.
    pub checksums: bool,
}

/// The batches that are submitted and not collected.
enum Pending {
    /// It runs when it is collected.
    Scalar(Option<Batch>),
    /// With the error of a batch that could not start. It comes after the earlier batches, and stays.
    Simd(Workers, Option<Error>),
    Gpu(gpu::Queue),
}

impl Engine {
    pub fn new(device: Device) -> Self {
        let batches = match &device {
            Device::Scalar => Pending::Scalar(None),
            Device::Simd(level) => Pending::Simd(Workers::new(*level), None),
            Device::Gpu(gpu) => Pending::Gpu(gpu::Queue::new(gpu.clone())),
        };
        Self { device, batches, pool: Pool::default(), checksums: false }
    }

    /// Fills the pool with `count` buffers whose pages are all present.
    pub fn reserve(&self, count: usize, bytes: usize) -> Result<()> {
        let mut buffers = (0..count).map(|_| self.pool.take(bytes)).collect::<Result<Vec<_>>>()?;
        buffers.iter_mut().for_each(|buffer| buffer.fill(0));
        Ok(())
    }

    /// Leaves the planes on the GPU, if that is what makes them. It must come before the first batch.
    pub fn keep_planes_on_gpu(&mut self) {
        if let Pending::Gpu(queue) = &mut self.batches {
            queue.keeps_planes = true;
        }
    }

    /// Whether a batch can be collected without leaving the back end idle.
    pub fn is_due(&self) -> bool {
        match &self.batches {
            Pending::Simd(workers, None) => workers.is_due(),
            Pending::Gpu(queue) => queue.is_due(),
            _ => self.is_full(),
        }
    }

    /// Whether a batch must be collected before the next is submitted.
    pub fn is_full(&self) -> bool {
        match &self.batches {
            Pending::Scalar(batch) => batch.is_some(),
            Pending::Simd(workers, failure) => failure.is_some() || workers.is_full(),
            Pending::Gpu(queue) => queue.is_full(),
        }
    }

    /// The engine must not be full.
    pub fn submit(&mut self, batch: Batch) -> Result<()> {
        match &mut self.batches {
            Pending::Scalar(waiting) => *waiting = Some(batch),
            Pending::Simd(workers, failure) => match self.pool.take(batch.bytes()) {
                Ok(planes) => workers.add(batch, planes, self.checksums),
                Err(error) => *failure = Some(error),
            },
            Pending::Gpu(queue) => queue.submit(batch)?,
        }
        Ok(())
    }

    /// The planes of the oldest batch; `None` if there is none.
    pub fn collect(&mut self) -> Result<Option<Planes>> {
        match &mut self.batches {
            Pending::Scalar(batch) => batch.take().map(|batch| scalar::run(&batch, &self.pool)).transpose(),
            Pending::Simd(workers, failure) => {
                workers.collect().map(Ok).or_else(|| failure.clone().map(Err)).transpose()
            }
            Pending::Gpu(queue) => queue.collect(&self.pool),
        }
    }
}
