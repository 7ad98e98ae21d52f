//! Output files, folders and pictures that appear whole or not at all.

mod checks;
mod folder;
mod pictures;
mod unfinished;

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

pub(crate) use self::checks::{TRY_COMPRESS, folder_of, is_pipe_or_device, refuse_input, suggest_compress};
pub use self::checks::{is_stdout, refuse_existing, refuse_terminal, require_space};
pub use self::folder::Folder;
pub(super) use self::folder::names_in;
pub use self::pictures::{Depth, Pictures};
use self::unfinished::Unfinished;
pub use self::unfinished::remove_unfinished;
pub(super) use self::unfinished::rename;
use crate::support::files::Kind;
use crate::{About, Error, Result};

/// A file, a device or standard output (`-`).
///
/// A regular file is written under a hidden name beside its own, and takes that name on
/// [`commit`](Self::commit). Write errors name the file.
pub struct Output {
    name: String,
    writer: BufWriter<File>,
    force: bool,
    /// The temporary file and its target.
    pending: Option<(Unfinished, PathBuf)>,
}

impl Output {
    /// Starts the output. Without `force`, a regular file at `path` is an error, now and at the commit.
    pub fn create(path: &Path, force: bool) -> Result<Self> {
        let name = if is_stdout(path) { "standard output".to_owned() } else { path.display().to_string() };
        refuse_existing(path, force || is_pipe_or_device(path) || path.is_dir())?;
        let (file, pending) = Self::open(path).about(&name)?;
        Ok(Self { name, writer: BufWriter::new(file), force, pending })
    }

    /// Writes a whole file at once.
    pub fn save(path: &Path, force: bool, bytes: impl AsRef<[u8]>) -> Result<()> {
        let mut output = Self::create(path, force)?;
        output.write_all(bytes.as_ref())?;
        output.commit()
    }

    /// Puts the bytes on the disk, then gives the file its name.
    pub fn commit(mut self) -> Result<()> {
        self.flush()?;
        let Some((temporary, target)) = &self.pending else { return Ok(()) };
        self.writer.get_ref().sync_all().about(&self.name)?;
        rename(temporary.path(), target, self.force)
    }

    fn open(path: &Path) -> Result<(File, Option<(Unfinished, PathBuf)>)> {
        if is_stdout(path) {
            return Ok((raw_stdout()?, None));
        }
        match Kind::at(path) {
            Ok(Kind::Folder) => return Err(Error::input("this is a folder; name a file")),
            Ok(Kind::Stream) => return Ok((File::options().write(true).open(path)?, None)),
            _ => {}
        }
        // Through a link, it is the file behind it that is replaced.
        let target = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
        let (file, temporary) = Unfinished::within(folder_of(&target), |path| File::create_new(path))?;
        if let Ok(existing) = fs::metadata(path) {
            file.set_permissions(existing.permissions())?;
        }
        Ok((file, Some((temporary, target))))
    }

    fn named(&self, error: io::Error) -> io::Error {
        io::Error::new(error.kind(), format!("{}: {error}", self.name))
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer.write(bytes).map_err(|error| self.named(error))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush().map_err(|error| self.named(error))
    }
}

/// Standard output without its line buffer, which would search every plane for a newline.
fn raw_stdout() -> io::Result<File> {
    #[cfg(unix)]
    let handle = std::os::fd::AsFd::as_fd(&io::stdout()).try_clone_to_owned();
    #[cfg(windows)]
    let handle = std::os::windows::io::AsHandle::as_handle(&io::stdout()).try_clone_to_owned();
    handle.map(File::from)
}
