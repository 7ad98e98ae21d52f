//! Ctrl-C and SIGTERM: remove unfinished files and stop, unless a command wants to wind down itself.

use std::collections::BTreeSet;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

/// What shells report for a process that Ctrl-C ended.
const STATUS: i32 = 130;

static CAUGHT: AtomicBool = AtomicBool::new(false);
static INTERRUPTED: AtomicBool = AtomicBool::new(false);
static UNFINISHED: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());
static FAREWELL: OnceLock<String> = OnceLock::new();

pub fn install() {
    // The handler takes SIGHUP too, and so would undo `nohup`.
    #[cfg(unix)]
    // SAFETY: ignoring a signal runs no code.
    let ignore_hang_up = || unsafe { libc::signal(libc::SIGHUP, libc::SIG_IGN) == libc::SIG_IGN };
    #[cfg(not(unix))]
    let ignore_hang_up = || false;
    let was_ignored = ignore_hang_up();
    // Without the handler Ctrl-C still stops the process, and leaves only a hidden temporary file.
    let _ = ctrlc::set_handler(|| {
        if INTERRUPTED.swap(true, Ordering::SeqCst) || !CAUGHT.load(Ordering::SeqCst) {
            let unfinished = unfinished();
            unfinished.iter().for_each(|path| remove(path));
            if let Some(message) = FAREWELL.get() {
                let _ = writeln!(std::io::stderr(), "\n{message}");
            }
            std::process::exit(STATUS);
        }
    });
    if was_ignored {
        ignore_hang_up();
    }
}

/// From now on the first Ctrl-C only sets this flag. A second one still stops the process.
pub fn catch() -> &'static AtomicBool {
    CAUGHT.store(true, Ordering::SeqCst);
    &INTERRUPTED
}

/// What to tell the user if Ctrl-C stops the process.
pub fn farewell(message: String) {
    FAREWELL.get_or_init(|| message);
}

/// A temporary file or folder, which is removed when this is dropped or the process is interrupted.
pub struct Unfinished(PathBuf);

impl Unfinished {
    pub fn new(path: PathBuf) -> Self {
        unfinished().insert(path.clone());
        Self(path)
    }

    pub fn path(&self) -> &Path {
        &self.0
    }
}

impl Drop for Unfinished {
    fn drop(&mut self) {
        remove(&self.0);
        unfinished().remove(&self.0);
    }
}

fn unfinished() -> MutexGuard<'static, BTreeSet<PathBuf>> {
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// After a commit the path is gone already.
fn remove(path: &Path) {
    let _ = std::fs::remove_file(path).or_else(|_| std::fs::remove_dir_all(path));
}
