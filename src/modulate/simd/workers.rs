//! Shares out batches among all cores, in slabs of rows.
//!
//! The owner of the [`Workers`] works too while it waits in `collect`, and rayon's threads help from the moment that
//! a [`Task`] starts. A thread that finds no slab left in one task goes on to the next, so none waits for
//! another at the end of a frame.

use std::collections::VecDeque;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;

use fearless_simd::Level;

use super::task::Task;
use crate::Planes;
use crate::modulate::batch::Batch;
use crate::support::buffer::Buffer;

/// The next task starts early only while the last has fewer bytes than this for each thread. A larger
/// one takes so long that the pause after it is not worth the memory.
const EARLY_BYTES: usize = 32 << 20;

pub struct Workers {
    level: Level,
    shared: Arc<Shared>,
    /// A task that waits for another batch.
    open: Option<Task>,
    /// What is not yet collected of the last finished task.
    finished: VecDeque<Planes>,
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

impl Workers {
    pub fn new(level: Level) -> Self {
        Self { level, shared: Arc::default(), open: None, finished: VecDeque::new() }
    }

    /// Whether the oldest batch should be collected now: it is finished, or the helpers have a later task, or do not exist.
    pub fn is_due(&self) -> bool {
        !self.finished.is_empty() || self.shared.queue().tasks.len() >= rayon::current_num_threads().min(2)
    }

    /// Whether a batch must be collected before the next is added.
    pub fn is_full(&self) -> bool {
        let bytes = self.shared.queue().tasks.back().map_or(0, |progress| progress.task.bytes());
        self.is_due() || bytes > EARLY_BYTES * rayon::current_num_threads()
    }

    /// Has `planes` filled, taking the CRC-32 of each if `checksums` is set.
    pub fn add(&mut self, batch: Batch, planes: Buffer, checksums: bool) {
        if !self.open.get_or_insert_with(|| Task::new(self.level, checksums)).add(batch, planes) {
            self.start();
        }
    }

    /// Starts the open task, if there is one.
    fn start(&mut self) {
        let Some(task) = self.open.take().map(Arc::new) else { return };
        let (unfinished_rows, checksums) = (task.geometry().height(), Ok(task.first_checksums()));
        let mut queue = self.shared.queue();
        queue.tasks.push_back(Progress { task, top: 0, unfinished_rows, checksums });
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
        if let Some(planes) = self.finished.pop_front() {
            return Some(planes);
        }
        if self.shared.queue().tasks.is_empty() {
            self.start();
        }
        // What is left after this is in the hands of running threads, which wait for nothing.
        let queue = self.shared.work_until(Queue::oldest_is_finished);
        let queue = self.shared.finished.wait_while(queue, |queue| !queue.oldest_is_finished());
        let Progress { task, checksums, .. } = queue.unwrap_or_else(PoisonError::into_inner).tasks.pop_front()?;
        let checksums = checksums.unwrap_or_else(|panic| resume_unwind(panic));
        let task = Arc::into_inner(task).expect("a thread lets go of a task when it reports its slab");
        self.finished.extend(task.into_planes(checksums));
        self.finished.pop_front()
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
        let (top, left) = (self.top, self.task.geometry().height() - self.top);
        self.top = self.task.band_edge(top + left.div_ceil(2 * rayon::current_num_threads()));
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
