//! Submitting lists, and waiting for their results.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, OnceLock, mpsc};
use std::time::{Duration, Instant};

use bytemuck::Pod;
use wgpu::MapMode;

use super::list::{List, Recorder, Step};
use super::memory::{Memory, Usage};
use super::{Rows, Storage, Times};
use crate::support::lock;
use crate::{Error, Result};

/// The host records a frame while the device works on the two before it.
const FRAMES_BEHIND: u64 = 2;
/// With more lists than this on the device, the host waits for the oldest.
const MOST_FLIGHTS: usize = 4;
/// The most timestamps of a list: one before each stage, and one at the end.
const TIMESTAMPS: usize = 512;

/// The lists of one handle: the open one, and those that the device has been given.
pub(super) struct Queue {
    pub memory: Arc<Memory>,
    pub recorder: Mutex<Recorder>,
    pub times: Mutex<Times>,
    /// The input frames that have begun.
    pub frames: AtomicU64,
    /// Oldest first.
    flights: Mutex<VecDeque<Flight>>,
    /// Once a list is lost, no later result could be trusted.
    failure: OnceLock<Error>,
}

/// A submitted list.
struct Flight {
    number: u64,
    submission: Option<wgpu::SubmissionIndex>,
    /// Whether each staging buffer could be mapped, and how many there are.
    mapped: (mpsc::Receiver<bool>, usize),
    uploads: Vec<wgpu::Buffer>,
    stamps: Option<Stamps>,
}

/// The timestamps of a list, and the stage that follows each.
struct Stamps {
    queries: wgpu::QuerySet,
    resolved: Storage,
    staging: wgpu::Buffer,
    stages: Vec<&'static str>,
}

impl Queue {
    pub fn new(memory: Memory) -> Self {
        let (recorder, times, frames, flights, failure) = Default::default();
        Self { memory: Arc::new(memory), recorder, times, frames, flights, failure }
    }

    /// Starts the open list, unless it is empty.
    pub fn submit(&self, recorder: &mut Recorder) -> Result<()> {
        let list = std::mem::take(&mut recorder.list);
        self.unless_failed(|| {
            if list.is_empty() {
                return Ok(());
            }
            let flight = self.start(&list, recorder)?;
            recorder.number += 1;
            lock(&self.times).submissions += 1;
            lock(&self.flights).push_back(flight);
            self.land_while(|flights| flights.len() > MOST_FLIGHTS)
        })
    }

    fn unless_failed(&self, action: impl FnOnce() -> Result<()>) -> Result<()> {
        match self.failure.get() {
            Some(failure) => Err(failure.clone()),
            None => action().map_err(|error| self.failure.get_or_init(|| error).clone()),
        }
    }

    fn start(&self, list: &List, recorder: &Recorder) -> Result<Flight> {
        let (memory, device) = (&self.memory, &self.memory.device);
        let mut uploads: Vec<_> =
            list.uploads.iter().map(|(staging, to)| (staging.clone(), to.buffer(), to.copied_bytes())).collect();
        if let Some(uniforms) = recorder.uniforms.as_ref().filter(|_| !list.uniforms.is_empty()) {
            let length = list.uniforms.len();
            let staging = memory.stage(&[Rows { bytes: &list.uniforms, length, stride: length }], length)?;
            uploads.push((staging, uniforms, length as u64));
        }
        let mut stamps = device.has_timestamps().then(|| Stamps::new(memory)).transpose()?;
        let ((sender, mapped), mut count) = (mpsc::channel(), 0);
        let submission = device.guard(|| {
            let mut encoder = device.raw.create_command_encoder(&Default::default());
            stamps.iter_mut().for_each(|stamps| stamps.begin(&mut encoder, "upload"));
            for (staging, to, bytes) in &uploads {
                staging.unmap();
                encoder.copy_buffer_to_buffer(staging, 0, to, 0, *bytes);
            }
            for steps in list.steps.chunk_by(|(one, _), (next, _)| one == next) {
                stamps.iter_mut().for_each(|stamps| stamps.begin(&mut encoder, steps[0].0));
                encode_stage(&mut encoder, steps.iter().map(|(_, step)| step));
            }
            stamps.iter().for_each(|stamps| stamps.end(&mut encoder));

            let _turn = lock(&device.submitting);
            let submission = device.queue.submit([encoder.finish()]);
            let reads = list.reads.iter().chain(stamps.iter().map(|stamps| &stamps.staging));
            let writes = uploads.iter().map(|(staging, ..)| (staging, MapMode::Write));
            for (staging, mode) in writes.chain(reads.map(|staging| (staging, MapMode::Read))) {
                let sender = sender.clone();
                // Nobody listens if the work was abandoned.
                staging.map_async(mode, .., move |result| _ = sender.send(result.is_ok()));
                count += 1;
            }
            submission
        })?;
        let uploads = uploads.into_iter().map(|(staging, ..)| staging).collect();
        Ok(Flight { number: recorder.number, submission, mapped: (mapped, count), uploads, stamps })
    }

    /// Waits for the oldest lists in turn, and takes back their staging memory.
    fn land_while(&self, goes_on: impl Fn(&VecDeque<Flight>) -> bool) -> Result<()> {
        let (mut flights, device) = (lock(&self.flights), &self.memory.device);
        while goes_on(&flights)
            && let Some(Flight { submission, mapped: (mapped, mut left), uploads, stamps, .. }) = flights.pop_front()
        {
            let start = Instant::now();
            device.wait(submission.clone())?;
            while left > 0 {
                // Another thread's wait may be the one that runs our callbacks, a moment later.
                match mapped.recv_timeout(Duration::from_millis(1)) {
                    Ok(true) => left -= 1,
                    Err(mpsc::RecvTimeoutError::Timeout) => device.wait(submission.clone())?,
                    Ok(false) | Err(mpsc::RecvTimeoutError::Disconnected) => return Err(device.give_up()),
                }
            }
            uploads.into_iter().for_each(|staging| self.memory.give(Usage::Upload, staging));
            match stamps {
                Some(stamps) => stamps.add_to(&self.times, &self.memory)?,
                None => lock(&self.times).compute += start.elapsed(),
            }
        }
        Ok(())
    }
}

/// The steps of one stage are all copies, or all dispatches. Those share a pass.
fn encode_stage<'a>(encoder: &mut wgpu::CommandEncoder, steps: impl Iterator<Item = &'a Step>) {
    let mut pass = None;
    for step in steps {
        match step {
            Step::Copy { from, bytes, to, start } => {
                encoder.copy_buffer_to_buffer(from, bytes.start, to, *start, bytes.end - bytes.start);
            }
            Step::Clear(buffer) => encoder.clear_buffer(buffer, 0, None),
            Step::Dispatch { program, bound, groups: [x, y, z] } => {
                let pass =
                    pass.get_or_insert_with(|| encoder.begin_compute_pass(&Default::default()).forget_lifetime());
                pass.set_pipeline(&program.pipeline);
                for (index, (group, offset)) in (0..).zip(bound) {
                    pass.set_bind_group(index, group, offset.as_slice());
                }
                pass.dispatch_workgroups(*x, *y, *z);
            }
        }
    }
}

impl Stamps {
    fn new(memory: &Arc<Memory>) -> Result<Self> {
        let bytes = TIMESTAMPS * size_of::<u64>();
        let (resolved, staging) = (Storage::new(memory, Usage::Device, bytes)?, memory.take(Usage::Readback, bytes)?);
        Ok(Self { queries: memory.take_queries(TIMESTAMPS as u32)?, resolved, staging, stages: Vec::new() })
    }

    fn begin(&mut self, encoder: &mut wgpu::CommandEncoder, stage: &'static str) {
        if self.stages.len() < TIMESTAMPS - 1 {
            encoder.write_timestamp(&self.queries, self.stages.len() as u32);
            self.stages.push(if self.stages.len() < TIMESTAMPS - 2 { stage } else { "others" });
        }
    }

    fn end(&self, encoder: &mut wgpu::CommandEncoder) {
        let (last, resolved) = (self.stages.len() as u32, self.resolved.buffer());
        encoder.write_timestamp(&self.queries, last);
        encoder.resolve_query_set(&self.queries, 0..last + 1, resolved, 0);
        encoder.copy_buffer_to_buffer(resolved, 0, &self.staging, 0, self.resolved.copied_bytes());
    }

    fn add_to(self, times: &Mutex<Times>, memory: &Memory) -> Result<()> {
        let stamps = memory.fetch(self.staging, self.resolved.bytes(), bytemuck::pod_collect_to_vec::<_, u64>)?;
        let (mut times, tick) = (lock(times), f64::from(memory.device.queue.get_timestamp_period()));
        times.timestamps = true;
        for (stage, pair) in self.stages.iter().zip(stamps.windows(2)) {
            times.add(stage, Duration::from_nanos((pair[1].saturating_sub(pair[0]) as f64 * tick) as u64));
        }
        memory.give_queries(self.queries);
        Ok(())
    }
}

/// A point in a handle's work, which the host can wait for.
#[derive(Clone)]
#[must_use]
pub(crate) struct Fence {
    queue: Arc<Queue>,
    list: u64,
    frame: u64,
}

impl Fence {
    pub(super) fn new(queue: &Arc<Queue>, list: u64) -> Self {
        Self { queue: queue.clone(), list, frame: queue.frames.load(Ordering::Relaxed) }
    }

    /// Whether the device has enough later frames to stay busy while the host waits for this.
    pub fn is_due(&self) -> bool {
        self.queue.frames.load(Ordering::Relaxed) >= self.frame + FRAMES_BEHIND
    }

    /// Submits the work if that has not happened yet, and waits for it.
    pub fn wait(&self) -> Result<()> {
        let mut recorder = lock(&self.queue.recorder);
        if recorder.number == self.list {
            self.queue.submit(&mut recorder)?;
        }
        drop(recorder);
        let is_wanted = |flight: &Flight| flight.number <= self.list;
        self.queue.unless_failed(|| self.queue.land_while(|flights| flights.front().is_some_and(is_wanted)))
    }
}

/// Bytes that are on their way from the device.
#[must_use]
pub(crate) struct Readback {
    fence: Fence,
    staging: wgpu::Buffer,
    bytes: usize,
}

impl Readback {
    pub(super) fn new(fence: Fence, staging: wgpu::Buffer, bytes: usize) -> Self {
        fence.queue.memory.device.read_back.fetch_add(bytes as u64, Ordering::Relaxed);
        Self { fence, staging, bytes }
    }

    /// As [`Fence::is_due`].
    pub fn is_due(&self) -> bool {
        self.fence.is_due()
    }

    /// Waits for the bytes, and shows them to `take`.
    pub fn wait<T>(self, take: impl FnOnce(&[u8]) -> T) -> Result<T> {
        self.fence.wait()?;
        let (queue, start) = (&self.fence.queue, Instant::now());
        let taken = queue.memory.fetch(self.staging, self.bytes, take);
        lock(&queue.times).add("readback", start.elapsed());
        taken
    }

    /// Waits for the bytes, which are whole values.
    pub fn values<T: Pod>(self) -> Result<Vec<T>> {
        self.wait(bytemuck::pod_collect_to_vec)
    }
}
