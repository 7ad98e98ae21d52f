//! The threads that compute: rayon's global pool, unless the user limits them or the process is a fork.

use std::sync::OnceLock;

use pulseframe::{Error, Result};
use rayon::{ThreadPool, ThreadPoolBuilder};

pub struct Threads(Option<ThreadPool>);

impl Threads {
    pub fn new(count: Option<u16>) -> Result<Self> {
        let pool = || ThreadPoolBuilder::new().num_threads(count.map_or(0, usize::from)).build();
        let own = (is_fork() || count.is_some()).then(pool).transpose();
        own.map(Self).map_err(|error| Error::device(error).about("cannot start the threads"))
    }

    pub fn install<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        match &self.0 {
            Some(pool) => pool.install(work),
            None => work(),
        }
    }
}

/// State that only the process that made it may use. A fork has a copy without the threads behind it, and shares
/// its files and its ffmpeg with the parent.
pub struct Unforked<T> {
    process: u32,
    /// `None` only while it is dropped.
    state: Option<T>,
}

impl<T> Unforked<T> {
    pub fn new(state: T) -> Self {
        Self { process: std::process::id(), state: Some(state) }
    }

    pub fn get(&self) -> Result<&T> {
        self.state.as_ref().filter(|_| self.process == std::process::id()).ok_or_else(|| {
            Error::device("this was opened before the process forked, and works only in the parent; open another here")
        })
    }
}

impl<T> Drop for Unforked<T> {
    fn drop(&mut self) {
        std::mem::forget(self.state.take_if(|_| self.process != std::process::id()));
    }
}

/// For a job that starts threads of its own, since those use the global pool whatever is installed.
pub fn refuse_fork() -> Result<()> {
    if is_fork() {
        return Err(Error::device(
            "this process is a fork of one that had used pulseframe, and lacks its threads; \
             start it with multiprocessing.get_context(\"spawn\")",
        ));
    }
    Ok(())
}

/// A fork inherits the global pool without its threads, so work that is given to it waits for ever.
fn is_fork() -> bool {
    static FIRST_USER: OnceLock<u32> = OnceLock::new();
    *FIRST_USER.get_or_init(std::process::id) != std::process::id()
}
