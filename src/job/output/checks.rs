//! Refusing an output that has no room for the planes, or is no place for them.

use std::io::{self, IsTerminal, stdout};
use std::path::Path;

use same_file::Handle;

use crate::job::words::bytes;
use crate::source::Numbering;
use crate::support::files::Kind;
use crate::{Error, ErrorKind, Result};

/// The folder in which `path` is or will be.
pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Fails if the disk has less than `needed` bytes free for `output`. Pipes and devices take any amount.
pub fn require_space(output: &Path, needed: u64, way_out: &str) -> Result<()> {
    let place = if is_stdout(output) { Path::new("/dev/stdout") } else { output };
    let free = match Kind::at(place) {
        Ok(Kind::File | Kind::Folder) => fs4::available_space(place).ok(),
        Err(_) if !is_stdout(output) => fs4::available_space(folder_of(place)).ok(),
        _ => None,
    };
    match free {
        Some(free) if free < needed => Err(Error::input(format_args!(
            "{}: this needs {} of disk space, but only {} is free; {way_out}",
            place.display(),
            bytes(needed as f64),
            bytes(free as f64)
        ))),
        _ => Ok(()),
    }
}

/// The way out when a stream that is not compressed has no room.
pub const TRY_COMPRESS: &str = "run it afresh with `compress`, which makes most streams several times smaller";

/// Adds [`TRY_COMPRESS`] to an error that says that the output has no more room.
pub fn suggest_compress(error: Error) -> Error {
    use std::io::ErrorKind::{FileTooLarge, QuotaExceeded, StorageFull};
    match error.kind() {
        ErrorKind::Io(StorageFull | QuotaExceeded | FileTooLarge) => {
            error.advising(format_args!("make room, or {TRY_COMPRESS}"))
        }
        _ => error,
    }
}

/// Whether `path` names standard output.
pub fn is_stdout(path: &Path) -> bool {
    path == Path::new("-") || path == Path::new("/dev/stdout")
}

pub fn is_pipe_or_device(output: &Path) -> bool {
    is_stdout(output) || Kind::at(output).ok() == Some(Kind::Stream)
}

/// Fails if `output` is standard output and that is a terminal, which binary data would garble.
pub fn refuse_terminal(output: &Path) -> Result<()> {
    if is_stdout(output) && stdout().is_terminal() {
        return Err(Error::settings(
            "standard output is a terminal, and planes are binary; name a file, or add a pipe",
        ));
    }
    Ok(())
}

/// Fails if anything has the name `path`, unless `force` allows replacing it.
pub fn refuse_existing(path: &Path, force: bool) -> Result<()> {
    if !force && path.symlink_metadata().is_ok() {
        return Err(Error::input("the file exists; add `force` to replace it").about(path.display()));
    }
    Ok(())
}

/// Fails if writing `output` would replace `input`. Either may be a file that the shell has put behind `-`, or
/// numbered pictures.
pub fn refuse_input(output: &Path, input: &Path) -> Result<()> {
    let (written, read) = (storage(output, Handle::stdout), storage(input, Handle::stdin));
    let overlap = written.zip(read).is_some_and(|((ours, our_names), (theirs, their_names))| {
        ours == theirs && our_names.zip(their_names).is_none_or(|(ours, theirs)| ours == theirs)
    });
    if overlap {
        return Err(Error::input("this is the input; choose another name for the output").about(output.display()));
    }
    Ok(())
}

/// The file or folder behind `path`, and the names in that folder if `path` has a place for a number.
fn storage(path: &Path, standard: fn() -> io::Result<Handle>) -> Option<(Handle, Option<Numbering>)> {
    if path == Path::new("-") {
        let handle = standard().ok()?;
        return (Kind::of(handle.as_file()).ok()? == Kind::File).then_some((handle, None));
    }
    let (place, names) = match Kind::at(path) {
        Ok(Kind::Stream) => return None,
        Ok(_) => (path, None),
        Err(_) => {
            (Some(folder_of(path)).filter(|it| it.is_dir())?, Some(Numbering::parse(path.file_name()?.to_str()?)?))
        }
    };
    Some((Handle::from_path(place).ok()?, names))
}
