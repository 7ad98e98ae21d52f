//! Shares out jobs among all cores, in slabs of rows.
//!
//! The owner of a [`Crew`] works while it collects, and rayon's threads help from the moment that
//! a job starts. A thread that finds no slab left in one job goes on to the next, so none waits for
//! another at the end of a frame.

use std::collections::VecDeque;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;

use fearless_simd::Level;

use super::part::checksum_of_zeros;
use super::{Job, simd};
use crate::Planes;
use crate::support::buffer::{Buffer, Zeros};

/// The next job starts early only while the last has fewer bytes than this for each thread. A larger
/// one takes so long that the pause after it is not worth the memory.
const EARLY_BYTES: usize = 32 << 20;

pub(super) struct Crew {
    level: Level,
    shared: Arc<Shared>,
}

#[derive(Default)]
struct Shared {
    board: Mutex<Board>,
    /// Signalled when a task is finished.
    finished: Condvar,
}

#[derive(Default)]
struct Board {
    /// Oldest first.
    entries: VecDeque<Entry>,
    /// The threads that help, or have been called to.
    helpers: usize,
}

/// How far a task has come.
struct Entry {
    task: Arc<Task>,
    /// The first row that no thread has taken.
    top: usize,
    unfinished_rows: usize,
    /// For each plane, the shares of its checksum so far. A helper's panic goes to the owner.
    checksums: thread::Result<Vec<u32>>,
}

struct Task {
    level: Level,
    job: Job,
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

impl Crew {
    pub fn new(level: Level) -> Self {
        Self { level, shared: Arc::default() }
    }

    /// Whether the oldest job should be collected now: the helpers have a later one, or do not exist.
    pub fn is_due(&self) -> bool {
        self.shared.board().entries.len() >= rayon::current_num_threads().min(2)
    }

    /// Whether a job must be collected before the next starts.
    pub fn is_full(&self) -> bool {
        let bytes = self.shared.board().entries.back().map_or(0, |entry| entry.task.job.bytes());
        self.is_due() || bytes > EARLY_BYTES * rayon::current_num_threads()
    }

    /// Starts to fill `planes`, taking the CRC-32 of each if `checksums` is set.
    pub fn start(&mut self, job: Job, mut planes: Buffer, checksums: bool) {
        assert_eq!(planes.len(), job.bytes());
        let (dark, plane_bytes) = (job.dark_planes(), job.geometry.plane_bytes());
        let stale = dark & !planes.zeros().of_size(plane_bytes);
        let to_clear = (0..job.count()).filter(|plane| stale >> plane & 1 == 1).collect();
        let of_zeros = if checksums && dark != 0 { checksum_of_zeros(plane_bytes) } else { 0 };
        let sums = (0..job.count()).map(|plane| if dark >> plane & 1 == 1 { of_zeros } else { 0 }).collect();
        let (start, unfinished_rows) = (Start(planes.as_mut_ptr()), job.geometry.height());
        let task = Arc::new(Task { level: self.level, job, checksums, to_clear, planes, start });
        let mut board = self.shared.board();
        board.entries.push_back(Entry { task, top: 0, unfinished_rows, checksums: Ok(sums) });
        let missing = (rayon::current_num_threads() - 1).saturating_sub(board.helpers);
        board.helpers += missing;
        drop(board);
        for _ in 0..missing {
            let shared = self.shared.clone();
            rayon::spawn(move || shared.work_until(|_| false).helpers -= 1);
        }
    }

    /// The planes of the oldest job; `None` if there is none.
    pub fn collect(&mut self) -> Option<Planes> {
        // What is left after this is in the hands of running threads, which wait for nothing.
        let board = self.shared.work_until(Board::oldest_is_finished);
        let board = self.shared.finished.wait_while(board, |board| !board.oldest_is_finished());
        let Entry { task, checksums, .. } = board.unwrap_or_else(PoisonError::into_inner).entries.pop_front()?;
        let checksums = checksums.unwrap_or_else(|panic| resume_unwind(panic));
        let mut task = Arc::into_inner(task).expect("a thread lets go of a task when it reports its slab");
        task.planes.note_zeros(Zeros { size: task.job.geometry.plane_bytes(), parts: task.job.dark_planes() });
        let planes = Planes::new(task.job.geometry, task.job.place, task.planes);
        Some(if task.checksums { planes.with_checksums(checksums) } else { planes })
    }
}

/// The helpers stop after their present slabs.
impl Drop for Crew {
    fn drop(&mut self) {
        self.shared.board().entries.clear();
    }
}

impl Shared {
    fn board(&self) -> MutexGuard<'_, Board> {
        self.board.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Fills slabs until there are `enough`, or none is left to take.
    fn work_until(&self, enough: impl Fn(&Board) -> bool) -> MutexGuard<'_, Board> {
        let mut board = self.board();
        while !enough(&board)
            && let Some((task, rows)) = board.entries.iter_mut().find_map(Entry::take_slab)
        {
            drop(board);
            // SAFETY: `take_slab` gives each row of the picture once.
            let shares = catch_unwind(AssertUnwindSafe(|| unsafe { task.fill(rows.clone()) }));
            board = self.board();
            let entry = board.entries.iter_mut().find(|entry| Arc::ptr_eq(&entry.task, &task));
            if entry.is_some_and(|entry| entry.report(rows.len(), shares)) {
                self.finished.notify_one();
            }
        }
        board
    }
}

impl Board {
    fn oldest_is_finished(&self) -> bool {
        self.entries.front().is_none_or(|entry| entry.unfinished_rows == 0)
    }
}

impl Entry {
    /// Slabs get thinner towards the end, so that the threads finish together.
    fn take_slab(&mut self) -> Option<(Arc<Task>, Range<usize>)> {
        let (job, top) = (&self.task.job, self.top);
        let left = job.geometry.height() - top;
        self.top = simd::band_edge(job, top + left.div_ceil(2 * rayon::current_num_threads()));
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
        let geometry = self.job.geometry;
        let slab = |plane: usize, channel: usize| {
            let start = plane * geometry.plane_bytes() + channel * geometry.channel_bytes();
            let (start, len) = (start + rows.start * geometry.row_bytes(), rows.len() * geometry.row_bytes());
            // SAFETY: the bytes lie within `planes`, which lives as long as `self`, and are this call's alone.
            unsafe { std::slice::from_raw_parts_mut(self.start.0.add(start), len) }
        };
        let planes = |channel| (0..self.job.count()).map(|plane| slab(plane, channel)).collect();
        let slab = (0..geometry.channels()).map(planes).collect();
        simd::run(self.level, &self.job, rows, slab, &self.to_clear, self.checksums)
    }
}
