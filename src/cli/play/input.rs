//! Tells a stream from a clip by its first bytes, even on a pipe.

use std::fs::File;
use std::io::{self, Cursor, IsTerminal, Read, Seek};
use std::path::Path;

use pulseframe::job::words::input_name;
use pulseframe::stream::Reader;
use pulseframe::{About, Result};

const STREAM_SIGNATURE: &[u8] = b"\x89PDM";

pub type Bytes = Box<dyn Read + Send>;

pub enum Input {
    Stream(Box<Reader<Bytes>>),
    /// With all of its bytes if it is a pipe, which cannot be opened again.
    Clip(Option<Bytes>),
}

impl Input {
    /// Also says whether it is a pipe.
    pub fn open(path: &Path) -> Result<(Self, bool)> {
        let file = if path == Path::new("-") { standard_input() } else { File::open(path) };
        // Whatever is no plain file or pipe is for `Source` to open or to refuse.
        let Some(mut file) = file.ok().filter(|file| !file.is_terminal() && !path.is_dir()) else {
            return Ok((Self::Clip(None), false));
        };
        let mut open = || {
            let (piped, mut head) = (!file.metadata()?.is_file(), Vec::new());
            (&mut file).take(STREAM_SIGNATURE.len() as u64).read_to_end(&mut head)?;
            let is_stream = head == STREAM_SIGNATURE;
            if !piped && !is_stream {
                file.seek_relative(-(head.len() as i64))?;
                return Ok((Self::Clip(None), false));
            }
            widen(&file);
            let bytes: Bytes = Box::new(Cursor::new(head).chain(file.try_clone()?));
            Result::<_>::Ok((
                if is_stream { Self::Stream(Box::new(Reader::new(bytes)?)) } else { Self::Clip(Some(bytes)) },
                piped,
            ))
        };
        open().about(input_name(path))
    }
}

fn standard_input() -> io::Result<File> {
    #[cfg(unix)]
    let handle = std::os::fd::AsFd::as_fd(&io::stdin()).try_clone_to_owned();
    #[cfg(windows)]
    let handle = std::os::windows::io::AsHandle::as_handle(&io::stdin()).try_clone_to_owned();
    handle.map(File::from)
}

/// Lets a pipe hold 1 MiB, so that a frame crosses it in a few turns of its two ends, not fifty.
#[cfg(target_os = "linux")]
fn widen(pipe: &File) {
    // SAFETY: the descriptor is open and no memory is passed. On anything but a pipe the call only fails.
    unsafe { libc::fcntl(std::os::fd::AsRawFd::as_raw_fd(pipe), libc::F_SETPIPE_SZ, 1 << 20) };
}

#[cfg(not(target_os = "linux"))]
fn widen(_: &File) {}
