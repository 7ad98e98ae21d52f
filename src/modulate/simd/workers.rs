//! Shares out batches among all cores, in slabs of rows.
//!
//! The owner of the [`Workers`] works too while it waits in `collect`, and rayon's threads help from the moment that
//! a batch starts. A thread that finds no slab left in one batch goes on to the next, so none waits for
//! another at the end of a frame.

use std::collections::VecDeque;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;

use fearless_simd::Level;

use super::slab;
use super::writer::checksum_of_zeros;
use crate::Planes;
use crate::modulate::batch::Batch;
use crate::support::buffer::{Buffer, Zeros};

/// The next batch starts early only while the last has fewer bytes than this for each thread. A larger
/// one takes so long that the pause after it is not worth the memory.
const EARLY_BYTES: usize = 32 << 20;

pub struct Workers {
    level: Level,
    shared: Arc<Shared>,
}

#[derive(Default)]
struct Shared {
    queue: Mutex<Queue>,
    /// Signalled when a task is finished.
    finished: Condvar,
}

#[derive(Default)]
struct Queue {
    /// Oldest first.
    tasks: VecDeque<Progress>,
    /// The threads that help, or have been called to.
    helpers: usize,
}

/// A task, and how far it has come.
struct Progress {
    task: Arc<Task>,
    /// The first row that no thread has taken.
    top: usize,
    unfinished_rows: usize,
    /// For each plane, the shares of its checksum so far. A helper's panic goes to the owner.
    checksums: thread::Result<Vec<u32>>,
}

/// A batch and the memory for its planes.
struct Task {
    level: Level,
    batch: Batch,
    checksums: bool,
    /// The dark planes in which the buffer's last user left light.
    to_clear: Vec<usize>,
    /// Written through `start` alone, until the task is finished.
    planes: Buffer,
    start: Start,
}

struct Start(*mut u8);

// SAFETY: threads write only their own rows through it; see `Task::fill`.
unsafe impl Send for Start {}
// SAFETY: the same.
unsafe impl Sync for Start {}

impl Workers {
    pub fn new(level: Level) -> Self {
        Self { level, shared: Arc::default() }
    }

    /// Whether the oldest batch should be collected now: the helpers have a later one, or do not exist.
    pub fn is_due(&self) -> bool {
        self.shared.queue().tasks.len() >= rayon::current_num_threads().min(2)
    }

    /// Whether a batch must be collected before the next starts.
    pub fn is_full(&self) -> bool {
        let bytes = self.shared.queue().tasks.back().map_or(0, |progress| progress.task.batch.bytes());
        self.is_due() || bytes > EARLY_BYTES * rayon::current_num_threads()
    }

    /// Starts to fill `planes`, taking the CRC-32 of each if `checksums` is set.
    pub fn start(&mut self, batch: Batch, mut planes: Buffer, checksums: bool) {
        assert_eq!(planes.len(), batch.bytes());
        let (dark, plane_bytes) = (batch.dark_planes(), batch.geometry.plane_bytes());
        let stale = dark & !planes.zeros().of_size(plane_bytes);
        let to_clear = (0..batch.count()).filter(|plane| stale >> plane & 1 == 1).collect();
        let of_zeros = if checksums && dark != 0 { checksum_of_zeros(plane_bytes) } else { 0 };
        let sums = (0..batch.count()).map(|plane| if dark >> plane & 1 == 1 { of_zeros } else { 0 }).collect();
        let (start, unfinished_rows) = (Start(planes.as_mut_ptr()), batch.geometry.height());
        let task = Arc::new(Task { level: self.level, batch, checksums, to_clear, planes, start });
        let mut queue = self.shared.queue();
        queue.tasks.push_back(Progress { task, top: 0, unfinished_rows, checksums: Ok(sums) });
        let missing = (rayon::current_num_threads() - 1).saturating_sub(queue.helpers);
        queue.helpers += missing;
        drop(queue);
        for _ in 0..missing {
            let shared = self.shared.clone();
            rayon::spawn(move || shared.work_until(|_| false).helpers -= 1);
        }
    }

    /// The planes of the oldest batch; `None` if there is none.
    pub fn collect(&mut self) -> Option<Planes> {
        // What is left after this is in the hands of running threads, which wait for nothing.
        let queue = self.shared.work_until(Queue::oldest_is_finished);
        let queue = self.shared.finished.wait_while(queue, |queue| !queue.oldest_is_finished());
        let Progress { task, checksums, .. } = queue.unwrap_or_else(PoisonError::into_inner).tasks.pop_front()?;
        let checksums = checksums.unwrap_or_else(|panic| resume_unwind(panic));
        let mut task = Arc::into_inner(task).expect("a thread lets go of a task when it reports its slab");
        task.planes.note_zeros(Zeros { size: task.batch.geometry.plane_bytes(), parts: task.batch.dark_planes() });
        let planes = task.batch.planes(task.planes);
        Some(if task.checksums { planes.with_checksums(checksums) } else { planes })
    }
}

/// The helpers stop after their present slabs.
impl Drop for Workers {
    fn drop(&mut self) {
        self.shared.queue().tasks.clear();
    }
}

impl Shared {
    fn queue(&self) -> MutexGuard<'_, Queue> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Fills slabs until there are `enough`, or none is left to take.
    fn work_until(&self, enough: impl Fn(&Queue) -> bool) -> MutexGuard<'_, Queue> {
        let mut queue = self.queue();
        while !enough(&queue)
            && let Some((task, rows)) = queue.tasks.iter_mut().find_map(Progress::take_slab)
        {
            drop(queue);
            // SAFETY: `take_slab` gives each row of the picture once.
            let shares = catch_unwind(AssertUnwindSafe(|| unsafe { task.fill(rows.clone()) }));
            queue = self.queue();
            let progress = queue.tasks.iter_mut().find(|progress| Arc::ptr_eq(&progress.task, &task));
            if progress.is_some_and(|progress| progress.report(rows.len(), shares)) {
                self.finished.notify_one();
            }
        }
        queue
    }
}

impl Queue {
    fn oldest_is_finished(&self) -> bool {
        self.tasks.front().is_none_or(|progress| progress.unfinished_rows == 0)
    }
}

impl Progress {
    /// Slabs get thinner towards the end, so that the threads finish together.
    fn take_slab(&mut self) -> Option<(Arc<Task>, Range<usize>)> {
        let (batch, top) = (&self.task.batch, self.top);
        let left = batch.geometry.height() - top;
        self.top = slab::band_edge(batch, top + left.div_ceil(2 * rayon::current_num_threads()));
        (left > 0).then(|| (self.task.clone(), top..self.top))
    }

    /// Takes a slab's shares of the checksums, and says whether it was the last.
    fn report(&mut self, rows: usize, shares: thread::Result<Vec<u32>>) -> bool {
        match (&mut self.checksums, shares) {
            (Ok(sums), Ok(shares)) => sums.iter_mut().zip(shares).for_each(|(sum, share)| *sum ^= share),
            (Ok(_), panic) => self.checksums = panic,
            (Err(_), _) => {}
        }
        self.unfinished_rows -= rows;
        self.unfinished_rows == 0
    }
}

impl Task {
    /// Fills `rows` of every plane, and gives their shares of the checksums.
    ///
    /// # Safety
    ///
    /// The rows must lie in the picture, and be in no other call.
    unsafe fn fill(&self, rows: Range<usize>) -> Vec<u32> {
        let geometry = self.batch.geometry;
        let slab = |plane: usize, channel: usize| {
            let start = plane * geometry.plane_bytes() + channel * geometry.channel_bytes();
            let (start, len) = (start + rows.start * geometry.row_bytes(), rows.len() * geometry.row_bytes());
            // SAFETY: the bytes lie within `planes`, which lives as long as `self`, and are this call's alone.
            unsafe { std::slice::from_raw_parts_mut(self.start.0.add(start), len) }
        };
        let planes = |channel| (0..self.batch.count()).map(|plane| slab(plane, channel)).collect();
        let slab = (0..geometry.channels()).map(planes).collect();
        slab::run(self.level, &self.batch, rows, slab, &self.to_clear, self.checksums)
    }
}
