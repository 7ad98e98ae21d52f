//! GPU buffers that go back to their pool when dropped.

use std::collections::{BTreeSet, HashMap};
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
    /// The same, but filled from the host. That happens before all the steps of a list, so it is pooled apart.
    Uploaded,
    /// Staging memory on the way in. It is mapped whenever it is idle.
    Upload,
    /// Staging memory on the way out. It is unmapped whenever it is idle.
    Readback,
}

/// Rows that have `length` bytes on the host, and are padded to `stride` on the device.
pub(crate) struct Rows<'a> {
    pub bytes: &'a [u8],
    pub length: usize,
    pub stride: usize,
}

impl Rows<'_> {
    /// Copies rows that came from the device to `out`, without their padding.
    pub fn unpad(&self, out: &mut [u8]) {
        if self.length == self.stride {
            return out.copy_from_slice(self.bytes);
        }
        for (row, padded) in out.chunks_exact_mut(self.length).zip(self.bytes.chunks_exact(self.stride)) {
            row.copy_from_slice(&padded[..self.length]);
        }
    }
}

/// Idle buffers by usage and size. Sizes are rounded up to one of four in each octave, so a pool
/// never holds much more than was once in use at the same time.
pub(super) struct Memory {
    pub device: Arc<Device>,
    /// They are taken in a fixed order, so that the frames soon repeat their buffers, and so their bind groups.
    idle: Mutex<HashMap<(Usage, u64), BTreeSet<wgpu::Buffer>>>,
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
        if let Some(buffer) = lock(&self.idle).get_mut(&(usage, size)).and_then(BTreeSet::pop_first) {
            return Ok(buffer);
        }
        self.count_allocation();
        let copy = BufferUsages::COPY_SRC | BufferUsages::COPY_DST;
        let descriptor = wgpu::BufferDescriptor {
            label: None,
            size,
            usage: match usage {
                Usage::Device | Usage::Uploaded => {
                    BufferUsages::STORAGE | BufferUsages::UNIFORM | BufferUsages::QUERY_RESOLVE | copy
                }
                Usage::Upload => BufferUsages::MAP_WRITE | BufferUsages::COPY_SRC,
                Usage::Readback => BufferUsages::MAP_READ | BufferUsages::COPY_DST,
            },
            mapped_at_creation: usage == Usage::Upload,
        };
        self.device.guard(|| self.device.raw.create_buffer(&descriptor))
    }

    pub fn give(&self, usage: Usage, buffer: wgpu::Buffer) {
        lock(&self.idle).entry((usage, buffer.size())).or_default().insert(buffer);
    }

    pub fn count_allocation(&self) {
        self.allocations.fetch_add(1, Ordering::Relaxed);
    }

    /// Staging memory of so many `bytes`, filled with the padded rows of all `parts`.
    pub fn stage(&self, parts: &[Rows], bytes: usize) -> Result<wgpu::Buffer> {
        let staging = self.take(Usage::Upload, bytes)?;
        let (mut mapped, mut at) = (staging.get_mapped_range_mut(..).map_err(|_| self.device.give_up())?, 0);
        for part in parts {
            for row in part.bytes.chunks_exact(part.length) {
                mapped.slice(at..at + row.len()).copy_from_slice(row);
                at += part.stride;
            }
        }
        drop(mapped);
        Ok(staging)
    }

    /// Shows `take` the first `bytes` of `staging`, which is mapped, and takes that back.
    pub fn fetch<T>(&self, staging: wgpu::Buffer, bytes: usize, take: impl FnOnce(&[u8]) -> T) -> Result<T> {
        let taken = take(&staging.get_mapped_range(..).map_err(|_| self.device.give_up())?[..bytes]);
        self.device.guard(|| staging.unmap())?;
        self.give(Usage::Readback, staging);
        Ok(taken)
    }

    /// Room for `count` timestamps, which is the same on every call.
    pub fn take_queries(&self, count: u32) -> Result<wgpu::QuerySet> {
        if let Some(queries) = lock(&self.idle_queries).pop() {
            return Ok(queries);
        }
        self.count_allocation();
        let descriptor = wgpu::QuerySetDescriptor { label: None, ty: wgpu::QueryType::Timestamp, count };
        self.device.guard(|| self.device.raw.create_query_set(&descriptor))
    }

    pub fn give_queries(&self, queries: wgpu::QuerySet) {
        lock(&self.idle_queries).push(queries);
    }
}

/// Memory that shaders read and write. A clone shares it.
///
/// It may be dropped as soon as its last use is recorded: steps run in order, so its next user comes after.
#[derive(Clone)]
pub(crate) struct Storage(Arc<Lease>);

struct Lease {
    buffer: wgpu::Buffer,
    bytes: usize,
    usage: Usage,
    home: Arc<Memory>,
}

impl Storage {
    pub(super) fn new(home: &Arc<Memory>, usage: Usage, bytes: usize) -> Result<Self> {
        Ok(Self(Arc::new(Lease { buffer: home.take(usage, bytes)?, bytes, usage, home: home.clone() })))
    }

    /// The bytes that were asked for.
    pub fn bytes(&self) -> usize {
        self.0.bytes
    }

    pub(super) fn buffer(&self) -> &wgpu::Buffer {
        &self.0.buffer
    }

    /// Its bytes, rounded up to a whole word.
    pub(super) fn copied_bytes(&self) -> u64 {
        self.bytes().next_multiple_of(4) as u64
    }

    /// Its bytes, rounded up to a whole `vec4<u32>`.
    pub(super) fn bound_bytes(&self) -> u64 {
        self.bytes().max(1).next_multiple_of(16) as u64
    }

    /// Whether its next user is sure to come after a step of the list that draws on `memory`.
    pub(super) fn is_reused_in_order(&self, memory: &Arc<Memory>) -> bool {
        self.0.usage == Usage::Device && Arc::ptr_eq(&self.0.home, memory)
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        self.home.give(self.usage, self.buffer.clone());
    }
}
