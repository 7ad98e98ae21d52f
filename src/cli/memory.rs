//! Running out of memory ends the command as any failure does: one line, status 1, and no unfinished files.
//!
//! Rust would abort with a backtrace, and has no stable hook for that, so the allocator steps in.

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::Write;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::job::output::remove_unfinished;
use crate::support::buffer::allocation_may_fail;

/// Address space that is given back when memory runs out, since removing a folder needs some.
static RESERVE: Mutex<Vec<u8>> = Mutex::new(Vec::new());
/// False in a Python program, which is not ours to end.
static IN_CHARGE: AtomicBool = AtomicBool::new(false);

/// The global allocator of a program that runs the command. Until [`main`](super::main) runs, it is the system's.
pub struct Allocator;

// SAFETY: every request goes to the system's allocator as it is, and its answer comes back as it is or not at all.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the same contract.
        checked(unsafe { System.alloc(layout) }, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the same contract.
        checked(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller keeps the same contract.
        checked(unsafe { System.realloc(memory, layout, size) }, size)
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        // SAFETY: the caller keeps the same contract.
        unsafe { System.dealloc(memory, layout) }
    }
}

pub fn take_charge() {
    IN_CHARGE.store(true, Ordering::Relaxed);
    if let Ok(mut reserve) = RESERVE.lock() {
        reserve.reserve(2 << 20);
    }
}

#[inline]
fn checked(memory: *mut u8, bytes: usize) -> *mut u8 {
    if memory.is_null() && IN_CHARGE.load(Ordering::Relaxed) && !allocation_may_fail() {
        give_up(bytes)
    } else {
        memory
    }
}

#[cold]
fn give_up(bytes: usize) -> ! {
    static GIVEN_UP: AtomicBool = AtomicBool::new(false);
    // The first thread to fail ends the process.
    while GIVEN_UP.swap(true, Ordering::SeqCst) {
        std::thread::sleep(std::time::Duration::from_secs(1));
    }
    exit_soon();
    drop(RESERVE.try_lock().map(|mut reserve| std::mem::take(&mut *reserve)));
    let _until_exit = remove_unfinished();
    // The lock is kept, so that no other thread adds a line about the files that are gone.
    let mut stderr = std::io::stderr().lock();
    let _ = writeln!(stderr, "error: cannot allocate {} MB: out of memory", bytes.div_ceil(1_000_000));
    std::process::exit(1)
}

/// A thread that has run out of memory may hold a lock that the cleaning up waits for.
fn exit_soon() {
    #[cfg(unix)]
    {
        extern "C" fn exit(_: libc::c_int) {
            const LINE: &str = "error: out of memory\n";
            // SAFETY: a signal handler may call both, and the text is as long as is said.
            unsafe {
                libc::write(libc::STDERR_FILENO, LINE.as_ptr().cast(), LINE.len());
                libc::_exit(1)
            }
        }
        // SAFETY: the handler has the type that `signal` expects.
        unsafe {
            libc::signal(libc::SIGALRM, exit as *const () as libc::sighandler_t);
            libc::alarm(20);
        }
    }
}
