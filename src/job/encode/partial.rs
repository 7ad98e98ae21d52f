//! The file that an encode writes into: `OUT.partial`, which becomes `OUT` when it is whole, and
//! otherwise stays to be resumed.

use std::fs::{self, File, TryLockError};
use std::io::Seek;
use std::path::{Path, PathBuf};

use crate::job::output::{refuse_existing, rename};
use crate::stream::{Header, Reader};
use crate::{About, Error, Result};

pub struct Partial {
    /// Locked for as long as this lives.
    pub file: File,
    pub path: PathBuf,
    /// `None` when a cut `OUT` is completed in place.
    target: Option<PathBuf>,
    /// What the file held when it was opened.
    pub found_bytes: u64,
    force: bool,
}

impl Partial {
    /// The header of the file that a resumed run would go on with, if it has one.
    pub fn header_for(output: &Path) -> Option<Header> {
        let target = target_of(output);
        let path = [target.with_added_extension("partial"), target].into_iter().find(|path| path.is_file())?;
        Some(Reader::new(File::open(path).ok()?).ok()?.header().clone())
    }

    /// Opens or makes the file, and changes none of its bytes.
    pub fn open(output: &Path, force: bool, resume: bool) -> Result<Self> {
        let target = target_of(output);
        let partial = target.with_added_extension("partial");
        let existing = fs::metadata(&target).ok();
        if target.is_dir() || output.to_string_lossy().ends_with(std::path::is_separator) {
            return Err(Error::input("this is a folder; name a file").about(output.display()));
        }
        if resume && !force && existing.is_some() && partial.exists() {
            let problem =
                format_args!("the file exists; add `force` to replace it once {} is complete", partial.display());
            return Err(Error::input(problem).about(output.display()));
        }
        let in_place = resume && existing.is_some() && !partial.exists();
        // Beside an interrupted run, the advice to add `force` would cost that run.
        let is_interrupted = fs::metadata(&partial).is_ok_and(|found| found.len() > 0);
        refuse_existing(output, force || in_place || is_interrupted && !resume)?;
        let (path, target) = if in_place { (target, None) } else { (partial, Some(target)) };
        let file = lock(&path).about(if path.exists() { &path } else { output }.display())?;
        let found_bytes = file.metadata().about(path.display())?.len();
        let opened = Self { file, path, target, found_bytes, force };
        if found_bytes > 0 && !resume && !force {
            let problem = "an interrupted run left this; add `resume` to go on with it, or `force` to start afresh";
            return Err(Error::input(problem).about(opened.path.display()));
        }
        if let Some(existing) = existing.filter(|_| !in_place) {
            opened.file.set_permissions(existing.permissions()).about(opened.path.display())?;
        }
        Ok(opened)
    }

    /// Where the journal is. A file that is completed in place has none.
    pub fn journal(&self) -> Option<PathBuf> {
        self.target.as_ref().map(|_| self.path.with_added_extension("journal"))
    }

    pub fn truncate(&self) -> Result<()> {
        self.file.set_len(0).and_then(|()| (&self.file).rewind()).about(self.path.display())
    }

    /// Puts the bytes on the disk, then gives the file its name.
    pub fn commit(self) -> Result<()> {
        self.file.sync_all().about(self.path.display())?;
        let Some(target) = &self.target else { return Ok(()) };
        let kept =
            format_args!("the finished stream stays in {}, and `resume` takes it from there", self.path.display());
        rename(&self.path, target, self.force).map_err(|error| error.advising(kept))?;
        self.journal().map(fs::remove_file);
        Ok(())
    }

    /// Removes a file that holds nothing to resume. At worst it stays, and reads as cut.
    pub fn discard(self) {
        if let Some(journal) = self.journal() {
            let _ = (fs::remove_file(journal), fs::remove_file(&self.path));
        }
    }
}

impl Drop for Partial {
    fn drop(&mut self) {
        // Closing is not enough: a process that another thread is starting holds a copy of the descriptor.
        let _ = self.file.unlock();
    }
}

/// Through a link, it is the file behind it that is replaced.
fn target_of(output: &Path) -> PathBuf {
    output.is_symlink().then(|| fs::canonicalize(output).ok()).flatten().unwrap_or_else(|| output.to_owned())
}

fn lock(path: &Path) -> Result<File> {
    let busy = || Error::input("another run is writing this file; wait for it, or choose another output");
    if fs::symlink_metadata(path).is_ok_and(|found| !found.is_file()) {
        return Err(Error::input("this is in the way, and is not a plain file; remove it"));
    }
    let file = File::options().read(true).write(true).create(true).truncate(false).open(path)?;
    // Some network file systems have no locks, which is no reason to refuse the work.
    if let Err(TryLockError::WouldBlock) = file.try_lock() {
        return Err(busy());
    }
    // The run that held the lock may have just finished, and renamed the file that we opened.
    #[cfg(unix)]
    {
        use std::os::unix::fs::MetadataExt;
        if fs::metadata(path).ok().map(|named| named.ino()) != Some(file.metadata()?.ino()) {
            return Err(busy());
        }
    }
    Ok(file)
}
