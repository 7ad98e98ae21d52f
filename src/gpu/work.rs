//! One submission: uploads, then copies and dispatches in order, then reads.

use std::ops::Range;
use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex, mpsc};
use std::time::{Duration, Instant};

use bytemuck::Pod;
use wgpu::MapMode;

use super::memory::Usage;
use super::{Gpu, Kernel, Memory, Storage, Times};
use crate::Result;
use crate::support::lock;

/// Uniforms start on a multiple of this.
const UNIFORM_ALIGN: usize = 256;
/// The most timestamps: one before the uploads, and one after each stage.
const TIMESTAMPS: u32 = 64;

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

/// A submission that is being put together. Nothing runs before [`submit`](Self::submit).
pub(crate) struct Work<'a> {
    gpu: &'a Gpu,
    uploads: Vec<Transfer>,
    /// Each with its stage.
    steps: Vec<(&'static str, Step)>,
    uniforms: Vec<u8>,
    reads: Vec<Storage>,
    copying: Duration,
}

struct Transfer {
    staging: wgpu::Buffer,
    storage: Storage,
}

enum Step {
    /// Some `bytes` of `from` go to `to` at `start`.
    Move { from: Storage, bytes: Range<usize>, to: Storage, start: usize },
    /// `params` are the offset and the length of its parameters among the uniforms.
    Dispatch { pipeline: wgpu::ComputePipeline, params: (u64, u64), buffers: Vec<Storage>, groups: [u32; 3] },
}

impl<'a> Work<'a> {
    pub(super) fn new(gpu: &'a Gpu) -> Self {
        let (uploads, steps, uniforms, reads) = Default::default();
        Self { gpu, uploads, steps, uniforms, reads, copying: Duration::ZERO }
    }

    /// A copy of `values` on the device. It may be kept for later submissions.
    pub fn upload<T: Pod>(&mut self, values: &[T]) -> Result<Storage> {
        let (bytes, length) = (bytemuck::cast_slice(values), size_of_val(values).max(1));
        self.upload_rows(&[Rows { bytes, length, stride: length }])
    }

    /// As [`upload`](Self::upload), for several runs of unpadded rows, one after another. On the
    /// device the rows are padded, with any bytes.
    pub fn upload_rows(&mut self, parts: &[Rows]) -> Result<Storage> {
        let storage = self.gpu.storage(parts.iter().map(|part| part.bytes.len() / part.length * part.stride).sum())?;
        let staging = self.gpu.memory.take(Usage::Upload, storage.bytes())?;
        let start = Instant::now();
        let mut mapped = staging.get_mapped_range_mut(..).map_err(|_| self.gpu.device.give_up())?;
        let mut at = 0;
        for part in parts {
            for row in part.bytes.chunks_exact(part.length) {
                mapped.slice(at..at + row.len()).copy_from_slice(row);
                at += part.stride;
            }
        }
        drop(mapped);
        self.copying += start.elapsed();
        self.uploads.push(Transfer { staging, storage: storage.clone() });
        Ok(storage)
    }

    /// Copies whole words on the device.
    pub fn copy(&mut self, from: &Storage, bytes: Range<usize>, to: &Storage, start: usize) {
        self.steps.push(("copies", Step::Move { from: from.clone(), bytes, to: to.clone(), start }));
    }

    /// Runs `groups` workgroups, at most 65,535 along each axis, with `params` at binding 0 and
    /// `buffers` from binding 1 up. A dispatch sees all that earlier ones wrote.
    pub fn dispatch(
        &mut self,
        kernel: &Kernel,
        params: &impl Pod,
        buffers: &[&Storage],
        groups: [usize; 3],
    ) -> Result<()> {
        let offset = self.uniforms.len();
        self.uniforms.extend(bytemuck::bytes_of(params));
        self.uniforms.resize(self.uniforms.len().next_multiple_of(UNIFORM_ALIGN), 0);
        let step = Step::Dispatch {
            pipeline: self.gpu.device.pipeline(kernel)?,
            params: (offset as u64, (self.uniforms.len() - offset) as u64),
            buffers: buffers.iter().copied().cloned().collect(),
            groups: groups.map(|count| u32::try_from(count).unwrap_or(u32::MAX)),
        };
        self.steps.push((kernel.name, step));
        Ok(())
    }

    /// Asks for the bytes of `storage`, as they are after the last dispatch.
    pub fn read(&mut self, storage: &Storage) {
        self.reads.push(storage.clone());
    }

    /// Submits, waits, and copies the bytes of `storage` to `out`, which is as long.
    pub fn finish<T: Pod>(mut self, storage: &Storage, out: &mut [T]) -> Result<()> {
        self.reads = vec![storage.clone()];
        self.submit()?.wait(|reads| bytemuck::cast_slice_mut(out).copy_from_slice(reads[0]))
    }

    /// Submits, and waits.
    pub fn run(self) -> Result<()> {
        self.submit()?.wait(|_| ())
    }

    /// Starts the work. Staging memory is reused only if the result is waited for.
    pub fn submit(mut self) -> Result<Pending> {
        let Gpu { device, memory, times, .. } = self.gpu;
        let uniforms = std::mem::take(&mut self.uniforms);
        let uniforms = self.upload(&uniforms)?;
        let read: usize = self.reads.iter().map(Storage::bytes).sum();
        device.read_back.fetch_add(read as u64, Ordering::Relaxed);
        let queries = device.has_timestamps().then(|| memory.take_queries(TIMESTAMPS)).transpose()?;
        if queries.is_some() {
            self.reads.push(self.gpu.storage(TIMESTAMPS as usize * size_of::<u64>())?);
        }
        let stage =
            |storage: Storage| Ok(Transfer { staging: memory.take(Usage::Readback, storage.bytes())?, storage });
        let reads = self.reads.drain(..).map(stage).collect::<Result<Vec<_>>>()?;

        let ((sender, mapped), mut stages) = (mpsc::channel(), Vec::new());
        let submission = device.guard(|| {
            let _turn = lock(&device.submitting);
            self.uploads.iter().for_each(|upload| upload.staging.unmap());
            let submission = device.queue.submit([self.encode(&uniforms, &reads, queries.as_ref(), &mut stages)]);
            for (transfers, mode) in [(&self.uploads, MapMode::Write), (&reads, MapMode::Read)] {
                for Transfer { staging, .. } in transfers {
                    let sender = sender.clone();
                    // Nobody listens if the work was abandoned.
                    staging.map_async(mode, .., move |result| _ = sender.send(result.is_ok()));
                }
            }
            submission
        })?;
        let mut sums = lock(times);
        sums.add("upload", self.copying);
        sums.bytes[0] += self.uploads.iter().map(|upload| upload.storage.bytes()).sum::<usize>();
        sums.bytes[1] += read;
        Ok(Pending {
            memory: memory.clone(),
            times: times.clone(),
            submission,
            mapped,
            uploads: self.uploads.into_iter().map(|upload| upload.staging).collect(),
            reads: reads.into_iter().map(|read| (read.staging, read.storage.bytes())).collect(),
            queries,
            stages,
        })
    }

    /// With `queries`, the last of `reads` is for the timestamps. Lists the `stages` that lie between those.
    fn encode(
        &self,
        uniforms: &Storage,
        reads: &[Transfer],
        queries: Option<&wgpu::QuerySet>,
        stages: &mut Vec<&'static str>,
    ) -> wgpu::CommandBuffer {
        let device = &self.gpu.device;
        let mut encoder = device.raw.create_command_encoder(&Default::default());
        let mut begin = |encoder: &mut wgpu::CommandEncoder, stage| {
            // The last two stamps are kept for the readback.
            let stage = if stages.len() as u32 >= TIMESTAMPS - 3 && stage != "readback" { "others" } else { stage };
            if let Some(queries) = queries.filter(|_| stages.last() != Some(&stage)) {
                encoder.write_timestamp(queries, stages.len() as u32);
                stages.push(stage);
            }
        };
        let length = |storage: &Storage| storage.bytes().next_multiple_of(4) as u64;
        let read = |encoder: &mut wgpu::CommandEncoder, Transfer { staging, storage }: &Transfer| {
            encoder.copy_buffer_to_buffer(storage, 0, staging, 0, length(storage));
        };

        begin(&mut encoder, "upload");
        for Transfer { staging, storage } in &self.uploads {
            encoder.copy_buffer_to_buffer(staging, 0, storage, 0, length(storage));
        }
        for (stage, step) in &self.steps {
            begin(&mut encoder, stage);
            match step {
                Step::Move { from, bytes, to, start } => {
                    encoder.copy_buffer_to_buffer(from, bytes.start as u64, to, *start as u64, bytes.len() as u64);
                }
                Step::Dispatch { pipeline, params: (offset, size), buffers, groups: [x, y, z] } => {
                    let params =
                        wgpu::BufferBinding { buffer: uniforms, offset: *offset, size: wgpu::BufferSize::new(*size) };
                    let bindings = [params].into_iter().chain(buffers.iter().map(Storage::binding));
                    let mut pass = encoder.begin_compute_pass(&Default::default());
                    pass.set_pipeline(pipeline);
                    pass.set_bind_group(0, &device.bind(&pipeline.get_bind_group_layout(0), bindings), &[]);
                    pass.dispatch_workgroups(*x, *y, *z);
                }
            }
        }
        begin(&mut encoder, "readback");
        let (results, stamps) = reads.split_at(reads.len() - usize::from(queries.is_some()));
        results.iter().for_each(|result| read(&mut encoder, result));
        if let (Some(queries), [stamps]) = (queries, stamps) {
            encoder.write_timestamp(queries, stages.len() as u32);
            encoder.resolve_query_set(queries, 0..stages.len() as u32 + 1, &stamps.storage, 0);
            read(&mut encoder, stamps);
        }
        encoder.finish()
    }
}

/// Work that the device has been given.
#[must_use]
pub(crate) struct Pending {
    memory: Arc<Memory>,
    times: Arc<Mutex<Times>>,
    submission: Option<wgpu::SubmissionIndex>,
    /// Whether each staging buffer could be mapped.
    mapped: mpsc::Receiver<bool>,
    uploads: Vec<wgpu::Buffer>,
    /// Each with the bytes that were asked for.
    reads: Vec<(wgpu::Buffer, usize)>,
    queries: Option<wgpu::QuerySet>,
    stages: Vec<&'static str>,
}

impl Pending {
    /// Waits for the device, and shows `take` the bytes of each [`Work::read`], in order.
    pub fn wait<T>(self, take: impl FnOnce(&[&[u8]]) -> T) -> Result<T> {
        let start = Instant::now();
        self.wait_until_mapped()?;
        let waited = start.elapsed();
        let views: Result<Vec<_>, _> = self.reads.iter().map(|(buffer, _)| buffer.get_mapped_range(..)).collect();
        let views = views.map_err(|_| self.memory.device.give_up())?;
        let mut reads: Vec<_> = views.iter().zip(&self.reads).map(|(view, &(_, bytes))| &view[..bytes]).collect();
        let stamps = reads.pop_if(|_| self.queries.is_some()).map(bytemuck::pod_collect_to_vec::<_, u64>);
        let taken = take(&reads);
        let mut times = lock(&self.times);
        times.add("readback", start.elapsed() - waited);
        times.timestamps = stamps.is_some();
        match stamps {
            None => times.compute += waited,
            Some(stamps) => {
                let tick = f64::from(self.memory.device.queue.get_timestamp_period());
                for (stage, pair) in self.stages.iter().zip(stamps.windows(2)) {
                    times.add(stage, Duration::from_nanos((pair[1].saturating_sub(pair[0]) as f64 * tick) as u64));
                }
            }
        }

        drop(views);
        self.memory.device.guard(|| self.reads.iter().for_each(|(buffer, _)| buffer.unmap()))?;
        self.reads.into_iter().for_each(|(buffer, _)| self.memory.give(Usage::Readback, buffer));
        self.uploads.into_iter().for_each(|buffer| self.memory.give(Usage::Upload, buffer));
        self.queries.into_iter().for_each(|queries| self.memory.give_queries(queries));
        Ok(taken)
    }

    fn wait_until_mapped(&self) -> Result<()> {
        let mut left = self.uploads.len() + self.reads.len();
        while left > 0 {
            self.memory.device.wait(self.submission.clone())?;
            // Another thread's wait may be the one that runs our callbacks, a moment later.
            match self.mapped.recv_timeout(Duration::from_millis(1)) {
                Ok(true) => left -= 1,
                Err(mpsc::RecvTimeoutError::Timeout) => {}
                Ok(false) | Err(mpsc::RecvTimeoutError::Disconnected) => return Err(self.memory.device.give_up()),
            }
        }
        Ok(())
    }
}
