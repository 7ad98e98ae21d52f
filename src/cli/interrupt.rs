//! Ctrl-C and SIGTERM: remove unfinished files and stop, unless a command wants to wind down itself.

use std::io::Write;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::job::output::remove_unfinished;

/// What shells report for a process that Ctrl-C ended.
const STATUS: i32 = 130;

static CAUGHT: AtomicBool = AtomicBool::new(false);
static INTERRUPTED: AtomicBool = AtomicBool::new(false);
static FAREWELL: OnceLock<String> = OnceLock::new();

pub fn install() {
    #[cfg(unix)]
    survive_file_size_limit();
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
            let _until_exit = remove_unfinished();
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

/// Past `ulimit -f` a write then fails as it does on a full disk. Were the signal ignored, ffmpeg
/// would inherit that, and some versions end well after a failed write.
#[cfg(unix)]
fn survive_file_size_limit() {
    extern "C" fn do_nothing(_: libc::c_int) {}
    // SAFETY: the handler has the type that `signal` expects, and does nothing.
    unsafe { libc::signal(libc::SIGXFSZ, do_nothing as *const () as libc::sighandler_t) };
}

/// Whether Ctrl-C was pressed, as a job's condition for cancelling.
///
/// Until the job first asks, as while it waits for its input, Ctrl-C stops the process. From then
/// on the first Ctrl-C only makes this true, and a second one still stops the process.
pub fn requested() -> bool {
    CAUGHT.store(true, Ordering::SeqCst);
    INTERRUPTED.load(Ordering::SeqCst)
}

/// What to tell the user if Ctrl-C stops the process.
pub fn farewell(message: String) {
    FAREWELL.get_or_init(|| message);
}
