//! Tools that know nothing of displays: memory, reading, random numbers, text and plots.

pub mod buffer;
pub mod cells;
pub mod csv;
pub mod fields;
pub mod files;
pub(crate) mod fixed;
pub mod huge_pages;
pub mod io;
pub mod lanes;
pub mod names;
pub mod page;
pub mod plot;
pub mod random;
pub mod text;

use std::sync::{Mutex, MutexGuard, PoisonError};

/// For a mutex that guards nothing which a panic could leave half changed.
pub(crate) fn lock<T: ?Sized>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
