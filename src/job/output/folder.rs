//! A folder of results, whose files appear together.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::{fs, io};

use super::checks::{folder_of, refuse_existing};
use super::unfinished::{Unfinished, rename};
use crate::{About, Error, Result};

/// A folder of results. Files are written into [`path`](Self::path), and move to the folder that
/// the user named on [`commit`](Self::commit).
pub struct Folder {
    temporary: Unfinished,
    target: PathBuf,
    force: bool,
    /// Whether the target may hold other files.
    is_shared: bool,
}

impl Folder {
    /// Without `force` the folder must be new or empty, now and at the commit. With it, files of the same
    /// names are replaced and others are kept.
    pub fn create(path: &Path, force: bool) -> Result<Self> {
        refuse_filled(path, force)?;
        Self::shared(path, force).map(|folder| Self { is_shared: force, ..folder })
    }

    /// For files that go among others. Without `force` none of those is replaced.
    pub(super) fn shared(path: &Path, force: bool) -> Result<Self> {
        let place = if path.exists() { path } else { folder_of(path) };
        let ((), temporary) = Unfinished::within(place, |path| fs::create_dir_all(path)).about(path.display())?;
        Ok(Self { temporary, target: path.to_owned(), force, is_shared: true })
    }

    /// Where to write the files until the commit.
    pub fn path(&self) -> &Path {
        self.temporary.path()
    }

    /// Writes one file of the folder.
    pub fn save(&self, name: &str, bytes: impl AsRef<[u8]>) -> Result<()> {
        refuse_existing(&self.target.join(name), self.force)?;
        fs::write(self.path().join(name), bytes).about(self.target.join(name).display())
    }

    /// Moves the files into the folder that the user named.
    pub fn commit(self) -> Result<()> {
        refuse_filled(&self.target, self.is_shared)?;
        merge(self.path(), &self.target, self.force)
    }

    /// As [`commit`](Self::commit), and then removes the files of these names, which belong to an earlier result.
    pub(crate) fn commit_without(self, stale: impl IntoIterator<Item = String>) -> Result<()> {
        let stale: Vec<_> = stale.into_iter().map(|name| self.target.join(name)).collect();
        self.commit()?;
        stale.iter().try_for_each(|path| fs::remove_file(path).about(path.display()))
    }
}

/// The names in a folder, which need not exist.
pub fn names_in(folder: &Path) -> Result<Vec<OsString>> {
    match fs::read_dir(folder) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(Vec::new()),
        entries => entries.and_then(|all| all.map(|entry| Ok(entry?.file_name())).collect()).about(folder.display()),
    }
}

/// Hidden files do not count: the temporary folder is one, and file managers make others.
fn refuse_filled(folder: &Path, force: bool) -> Result<()> {
    if names_in(folder)?.iter().any(|name| !name.as_encoded_bytes().starts_with(b".")) && !force {
        return Err(Error::input("the folder is not empty; add `force` to replace files in it").about(folder.display()));
    }
    Ok(())
}

fn merge(from: &Path, to: &Path, force: bool) -> Result<()> {
    if !(from.is_dir() && to.is_dir()) {
        return rename(from, to, force);
    }
    let names = names_in(from)?;
    names.iter().try_for_each(|name| refuse_existing(&to.join(name), force))?;
    names.iter().try_for_each(|name| merge(&from.join(name), &to.join(name), force))
}
