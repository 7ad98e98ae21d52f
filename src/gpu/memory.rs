//! GPU buffers that go back to their pool when dropped.

use std::collections::HashMap;
use std::ops::Deref;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use wgpu::BufferUsages;

use super::device::Device;
use crate::support::lock;
use crate::{Error, Result};

pub(super) const MOST_BYTES: usize = 128 << 20;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Usage {
    /// What shaders read and write.
    Device,
    /// Staging memory on the way in. It is mapped whenever it is idle.
    Upload,
    /// Staging memory on the way out. It is unmapped whenever it is idle.
    Readback,
}

/// Idle buffers by usage and size. Sizes are rounded up to one of four in each octave, so a pool
/// never holds much more than was once in use at the same time.
pub(super) struct Memory {
    pub device: Arc<Device>,
    idle: Mutex<HashMap<(Usage, u64), Vec<wgpu::Buffer>>>,
    idle_queries: Mutex<Vec<wgpu::QuerySet>>,
    pub allocations: AtomicUsize,
}

impl Memory {
    pub fn new(device: Arc<Device>) -> Self {
        Self { device, idle: Mutex::default(), idle_queries: Mutex::default(), allocations: AtomicUsize::new(0) }
    }

    /// A buffer of at least `bytes`.
    pub fn take(&self, usage: Usage, bytes: usize) -> Result<wgpu::Buffer> {
        if bytes > MOST_BYTES {
            let (wanted, most) = (bytes.div_ceil(1 << 20), MOST_BYTES >> 20);
            return Err(Error::device(format_args!(
                "this needs a GPU buffer of {wanted} MiB, and the limit is {most}; use `backend = simd`"
            )));
        }
        let size = bytes.max(1).next_multiple_of((bytes.next_power_of_two() / 8).max(4096)) as u64;
        if let Some(buffer) = lock(&self.idle).get_mut(&(usage, size)).and_then(Vec::pop) {
            return Ok(buffer);
        }
        self.allocations.fetch_add(1, Ordering::Relaxed);
        let copy = BufferUsages::COPY_SRC | BufferUsages::COPY_DST;
        let descriptor = wgpu::BufferDescriptor {
            label: None,
            size,
            usage: match usage {
                Usage::Device => BufferUsages::STORAGE | BufferUsages::UNIFORM | BufferUsages::QUERY_RESOLVE | copy,
                Usage::Upload => BufferUsages::MAP_WRITE | BufferUsages::COPY_SRC,
                Usage::Readback => BufferUsages::MAP_READ | BufferUsages::COPY_DST,
            },
            mapped_at_creation: usage == Usage::Upload,
        };
        self.device.guard(|| self.device.raw.create_buffer(&descriptor))
    }

    pub fn give(&self, usage: Usage, buffer: wgpu::Buffer) {
        lock(&self.idle).entry((usage, buffer.size())).or_default().push(buffer);
    }

    /// Room for `count` timestamps, which is the same on every call.
    pub fn take_queries(&self, count: u32) -> Result<wgpu::QuerySet> {
        if let Some(queries) = lock(&self.idle_queries).pop() {
            return Ok(queries);
        }
        self.allocations.fetch_add(1, Ordering::Relaxed);
        let descriptor = wgpu::QuerySetDescriptor { label: None, ty: wgpu::QueryType::Timestamp, count };
        self.device.guard(|| self.device.raw.create_query_set(&descriptor))
    }

    pub fn give_queries(&self, queries: wgpu::QuerySet) {
        lock(&self.idle_queries).push(queries);
    }
}

/// Memory that shaders read and write. A clone shares it.
///
/// It may be dropped while the device still works on it: submissions run in order, so its next
/// user comes after.
#[derive(Clone)]
pub(crate) struct Storage(Arc<Lease>);

struct Lease {
    buffer: wgpu::Buffer,
    bytes: usize,
    home: Arc<Memory>,
}

impl Storage {
    pub(super) fn new(home: &Arc<Memory>, bytes: usize) -> Result<Self> {
        Ok(Self(Arc::new(Lease { buffer: home.take(Usage::Device, bytes)?, bytes, home: home.clone() })))
    }

    /// The bytes that were asked for.
    pub fn bytes(&self) -> usize {
        self.0.bytes
    }

    /// Its bytes, rounded up to a whole `vec4<u32>`.
    pub(super) fn binding(&self) -> wgpu::BufferBinding<'_> {
        let size = wgpu::BufferSize::new(self.bytes().max(1).next_multiple_of(16) as u64);
        wgpu::BufferBinding { buffer: self, offset: 0, size }
    }
}

impl Deref for Storage {
    type Target = wgpu::Buffer;

    fn deref(&self) -> &wgpu::Buffer {
        &self.0.buffer
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        self.home.give(Usage::Device, self.buffer.clone());
    }
}
