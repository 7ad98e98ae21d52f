//! Recording work. Nothing runs until the list is submitted.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::{Arc, MutexGuard};
use std::time::Instant;

use bytemuck::Pod;

use super::memory::{Memory, Usage};
use super::program::Program;
use super::{Drawing, Fence, Gpu, Kernel, Readback, Rows, Storage};
use crate::Result;
use crate::support::lock;

/// Uniforms start on a multiple of this.
const UNIFORM_ALIGN: usize = 256;
/// The buffer of a list's uniforms.
const UNIFORM_BYTES: usize = 1 << 20;
/// A list that has this much to send or to fetch is submitted at once, which bounds the staging memory.
const MOST_STAGED: usize = 96 << 20;
/// When there are this many bind groups, they are all forgotten.
const MOST_BIND_GROUPS: usize = 8192;

/// The work of one submission: all its uploads, and then its steps in order.
#[derive(Default)]
pub(super) struct List {
    /// Each from its staging buffer.
    pub uploads: Vec<(wgpu::Buffer, Storage)>,
    /// Each with the stage that its time counts for.
    pub steps: Vec<(&'static str, Step)>,
    pub uniforms: Vec<u8>,
    /// The staging buffers that steps fill for the host.
    pub reads: Vec<wgpu::Buffer>,
    /// Memory that nobody else may take before this list is submitted.
    held: Vec<Storage>,
    staged: usize,
}

pub(super) enum Step {
    /// Some `bytes` of `from` go to `to` at `start`.
    Copy {
        from: wgpu::Buffer,
        bytes: Range<u64>,
        to: wgpu::Buffer,
        start: u64,
    },
    Clear(wgpu::Buffer),
    /// Each bind group comes with the offset of its parameters among the uniforms, if it has any.
    Dispatch {
        program: Arc<Program>,
        bound: Vec<(wgpu::BindGroup, Option<u32>)>,
        groups: [u32; 3],
    },
}

/// The open list, and what is kept from one list to the next.
#[derive(Default)]
pub(super) struct Recorder {
    pub list: List,
    /// How many lists were submitted before it.
    pub number: u64,
    /// Where the uniforms go on the device. With one buffer for all, a bind group serves every frame.
    pub uniforms: Option<wgpu::Buffer>,
    bind_groups: HashMap<(wgpu::BindGroupLayout, Vec<(wgpu::Buffer, u64)>), wgpu::BindGroup>,
}

impl List {
    pub fn is_empty(&self) -> bool {
        self.uploads.is_empty() && self.steps.is_empty()
    }

    /// The buffer of a `storage` that the next step uses.
    fn uses(&mut self, memory: &Arc<Memory>, storage: &Storage) -> wgpu::Buffer {
        self.held.extend((!storage.is_reused_in_order(memory)).then(|| storage.clone()));
        storage.buffer().clone()
    }
}

impl Gpu {
    /// A copy of `values` on the device.
    pub fn upload<T: Pod>(&self, values: &[T]) -> Result<Storage> {
        let (bytes, length) = (bytemuck::cast_slice(values), size_of_val(values).max(1));
        self.upload_rows(&[Rows { bytes, length, stride: length }])
    }

    /// As [`upload`](Self::upload), for several runs of unpadded rows, one after another. On the
    /// device the rows are padded, with any bytes.
    pub fn upload_rows(&self, parts: &[Rows]) -> Result<Storage> {
        let (memory, start) = (&self.queue.memory, Instant::now());
        let bytes = parts.iter().map(|part| part.bytes.len() / part.length * part.stride).sum();
        let (storage, staging) = (Storage::new(memory, Usage::Uploaded, bytes)?, memory.stage(parts, bytes)?);
        self.times().add("upload", start.elapsed());
        self.times().bytes[0] += bytes;
        let list = &mut self.recorder()?.list;
        list.uploads.push((staging, storage.clone()));
        list.staged += bytes;
        Ok(storage)
    }

    /// Copies whole words on the device.
    pub fn copy(&self, from: &Storage, bytes: Range<usize>, to: &Storage, start: usize) {
        let list = &mut lock(&self.queue.recorder).list;
        let [from, to] = [from, to].map(|storage| list.uses(&self.queue.memory, storage));
        let (bytes, start) = (bytes.start as u64..bytes.end as u64, start as u64);
        list.steps.push(("copies", Step::Copy { from, bytes, to, start }));
    }

    /// Fills `storage` with zeros.
    pub fn clear(&self, storage: &Storage) {
        let list = &mut lock(&self.queue.recorder).list;
        let buffer = list.uses(&self.queue.memory, storage);
        list.steps.push(("copies", Step::Clear(buffer)));
    }

    /// Runs `groups` workgroups, at most 65,535 along each axis, with `params` at binding 0 and
    /// `buffers` from binding 1 up. A dispatch sees all that earlier ones wrote.
    pub fn dispatch(&self, kernel: &Kernel, params: &impl Pod, buffers: &[&Storage], groups: [usize; 3]) -> Result<()> {
        self.dispatch_on(None, kernel, bytemuck::bytes_of(params), buffers, groups)
    }

    /// As [`dispatch`](Self::dispatch), for a kernel that may take its light from a `drawing`.
    pub fn dispatch_on(
        &self,
        drawing: Option<&Drawing>,
        kernel: &Kernel,
        params: &[u8],
        buffers: &[&Storage],
        groups: [usize; 3],
    ) -> Result<()> {
        let program = self.device.program(kernel, drawing.map(|drawing| &drawing.kernel))?;
        let mut recorder = self.recorder()?;
        let mut bound = vec![self.bind(&mut recorder, &program, 0, params, buffers)?];
        if let Some(Drawing { params, buffers, .. }) = drawing {
            bound.push(self.bind(&mut recorder, &program, 1, params, &Vec::from_iter(buffers))?);
        }
        let groups = groups.map(|count| u32::try_from(count).unwrap_or(u32::MAX));
        recorder.list.steps.push((program.stage, Step::Dispatch { program, bound, groups }));
        Ok(())
    }

    /// Asks for the bytes of `storage`, as they are after the steps so far.
    pub fn read(&self, storage: &Storage) -> Result<Readback> {
        let staging = self.queue.memory.take(Usage::Readback, storage.bytes())?;
        let mut recorder = self.recorder()?;
        let (from, bytes) = (recorder.list.uses(&self.queue.memory, storage), 0..storage.copied_bytes());
        recorder.list.steps.push(("readback", Step::Copy { from, bytes, to: staging.clone(), start: 0 }));
        recorder.list.reads.push(staging.clone());
        recorder.list.staged += storage.bytes();
        self.times().bytes[1] += storage.bytes();
        Ok(Readback::new(Fence::new(&self.queue, recorder.number), staging, storage.bytes()))
    }

    /// The recorder, with a list that has room for another step.
    fn recorder(&self) -> Result<MutexGuard<'_, Recorder>> {
        let mut recorder = lock(&self.queue.recorder);
        if recorder.list.staged >= MOST_STAGED || recorder.list.uniforms.len() >= UNIFORM_BYTES / 2 {
            self.queue.submit(&mut recorder)?;
        }
        Ok(recorder)
    }

    fn bind(
        &self,
        Recorder { list, uniforms, bind_groups, .. }: &mut Recorder,
        program: &Program,
        group: usize,
        params: &[u8],
        buffers: &[&Storage],
    ) -> Result<(wgpu::BindGroup, Option<u32>)> {
        let (memory, group) = (&self.queue.memory, &program.groups[group]);
        let uniforms = match uniforms {
            Some(uniforms) => uniforms,
            None => uniforms.insert(memory.take(Usage::Device, UNIFORM_BYTES)?),
        };
        let offset = group.uniform_bytes.map(|_| list.uniforms.len() as u32);
        list.uniforms.extend(params);
        list.uniforms.resize(list.uniforms.len().next_multiple_of(UNIFORM_ALIGN), 0);

        let storages = group.storages.iter().map(|&binding| buffers[binding as usize - 1]);
        let storages = storages.map(|storage| (list.uses(memory, storage), storage.bound_bytes()));
        let key = (group.layout.clone(), storages.collect::<Vec<_>>());
        if let Some(known) = bind_groups.get(&key) {
            return Ok((known.clone(), offset));
        }
        if bind_groups.len() == MOST_BIND_GROUPS {
            bind_groups.clear();
        }
        let storages = group.storages.iter().zip(&key.1).map(|(&binding, (buffer, bytes))| (binding, buffer, *bytes));
        let entries = group.uniform_bytes.map(|bytes| (0, &*uniforms, bytes)).into_iter().chain(storages);
        let made = self.device.guard(|| self.device.bind(&group.layout, entries))?;
        memory.count_allocation();
        Ok((bind_groups.entry(key).or_insert(made).clone(), offset))
    }
}
