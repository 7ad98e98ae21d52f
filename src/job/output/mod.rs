//! Output files, folders and pictures that appear whole or not at all.

mod checks;
mod pictures;
mod unfinished;

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

pub use self::checks::refuse_terminal;
pub(super) use self::checks::{
    TRY_COMPRESS, folder_of, is_pipe_or_device, refuse_input, require_space, suggest_compress,
};
pub use self::pictures::{Depth, Pictures};
use self::unfinished::Unfinished;
pub use self::unfinished::remove_unfinished;
use crate::support::files::Kind;
use crate::{About, Error, Result};

/// A file, a device or standard output (`-`).
///
/// A regular file is written under a hidden name beside its own, and takes that name on
/// [`commit`](Self::commit). Write errors name the file.
pub struct Output {
    name: String,
    writer: BufWriter<File>,
    /// The temporary file and its target.
    pending: Option<(Unfinished, PathBuf)>,
}

impl Output {
    /// Starts the output. An existing regular file is an error without `force`.
    pub fn create(path: &Path, force: bool) -> Result<Self> {
        let name = if is_stdout(path) { "standard output".to_owned() } else { path.display().to_string() };
        let (file, pending) = Self::open(path, force).about(&name)?;
        Ok(Self { name, writer: BufWriter::new(file), pending })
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
        self.writer.get_ref().sync_all().and_then(|()| fs::rename(temporary.path(), target)).about(&self.name)
    }

    fn open(path: &Path, force: bool) -> Result<(File, Option<(Unfinished, PathBuf)>)> {
        if is_stdout(path) {
            return Ok((raw_stdout()?, None));
        }
        match Kind::at(path) {
            Ok(Kind::Folder) => return Err(Error::input("this is a folder; name a file")),
            Ok(Kind::Stream) => return Ok((File::options().write(true).open(path)?, None)),
            Ok(Kind::File) if !force => return Err(file_exists()),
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

/// A folder of results. Files are written into [`path`](Self::path), and move to the folder that
/// the user named on [`commit`](Self::commit).
pub struct Folder {
    temporary: Unfinished,
    target: PathBuf,
}

impl Folder {
    /// Without `force` the folder must be new or empty. With it, files of the same names are
    /// replaced and others are kept.
    pub fn create(path: &Path, force: bool) -> Result<Self> {
        let create = || {
            let place = match fs::read_dir(path).map(|mut entries| entries.next().is_some()) {
                Ok(true) if !force => {
                    return Err(Error::input("the folder is not empty; add `force` to replace files in it"));
                }
                Ok(_) => path,
                Err(error) if error.kind() == io::ErrorKind::NotFound => folder_of(path),
                Err(error) => return Err(error.into()),
            };
            let ((), temporary) = Unfinished::within(place, |path| fs::create_dir_all(path))?;
            Ok(Self { temporary, target: path.to_owned() })
        };
        create().about(path.display())
    }

    /// Where to write the files until the commit.
    pub fn path(&self) -> &Path {
        self.temporary.path()
    }

    /// Writes one file of the folder.
    pub fn save(&self, name: &str, bytes: impl AsRef<[u8]>) -> Result<()> {
        fs::write(self.path().join(name), bytes).about(self.target.join(name).display())
    }

    /// Moves the files into the folder that the user named.
    pub fn commit(self) -> Result<()> {
        merge(self.path(), &self.target).about(self.target.display())
    }
}

fn merge(from: &Path, to: &Path) -> io::Result<()> {
    if !(from.is_dir() && to.is_dir()) {
        return fs::rename(from, to);
    }
    let names = fs::read_dir(from)?.map(|entry| Ok(entry?.file_name())).collect::<io::Result<Vec<_>>>()?;
    names.iter().try_for_each(|name| merge(&from.join(name), &to.join(name)))
}

/// The refusal to replace a file.
pub(super) fn file_exists() -> Error {
    Error::input("the file exists; add `force` to replace it")
}

/// Whether `path` names standard output.
pub fn is_stdout(path: &Path) -> bool {
    path == Path::new("-") || path == Path::new("/dev/stdout")
}

/// Standard output without its line buffer, which would search every plane for a newline.
fn raw_stdout() -> io::Result<File> {
    #[cfg(unix)]
    let handle = std::os::fd::AsFd::as_fd(&io::stdout()).try_clone_to_owned();
    #[cfg(windows)]
    let handle = std::os::windows::io::AsHandle::as_handle(&io::stdout()).try_clone_to_owned();
    handle.map(File::from)
}
