//! The temporary files of this process, listed so that they can be removed when it is interrupted.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::{fs, io};

use tempfile::{Builder, TempPath};

use super::checks::refuse_existing;
use crate::{About, Result};

static UNFINISHED: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());

/// Removes the temporary files of all outputs that are not committed, for a program that is about
/// to exit on a signal. The partial file of an encode stays, as it can be resumed.
///
/// Keep the result until the exit: while it lives, other threads cannot start or end an output.
#[must_use]
pub fn remove_unfinished() -> impl Sized {
    let unfinished = unfinished();
    unfinished.iter().for_each(|path| remove(path));
    unfinished
}

/// A temporary file or folder, which is removed when this is dropped or the process is interrupted.
pub struct Unfinished(PathBuf);

impl Unfinished {
    /// Has `create` make it in `folder`, under a hidden name that no other run has.
    pub fn within<T>(folder: &Path, create: impl FnMut(&Path) -> io::Result<T>) -> io::Result<(T, Self)> {
        let mut unfinished = unfinished();
        let made =
            Builder::new().prefix(".pulseframe-").suffix(".partial").disable_cleanup(true).make_in(folder, create);
        let (made, path) = made?.into_parts();
        unfinished.insert(path.to_path_buf());
        Ok((made, Self(path.to_path_buf())))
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

/// Gives a finished file or folder its name. Without `force`, it is an error if something else has that name by now.
pub fn rename(from: &Path, to: &Path, force: bool) -> Result<()> {
    let mut finished = TempPath::try_from_path(from).about(to.display())?;
    finished.disable_cleanup(true);
    if !force && finished.persist_noclobber(to).is_ok() {
        return Ok(());
    }
    // The name is taken, or the file system cannot check and rename in one step.
    refuse_existing(to, force)?;
    fs::rename(from, to).about(to.display())
}

fn unfinished() -> MutexGuard<'static, BTreeSet<PathBuf>> {
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// After a commit the path is gone already.
fn remove(path: &Path) {
    let _ = fs::remove_file(path).or_else(|_| fs::remove_dir_all(path));
}
