//! Reading from files and pipes.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::process::Stdio;

/// Reads until `bytes` is full or the input ends, and says how many were read.
pub(crate) fn fill(reader: &mut dyn Read, bytes: &mut [u8]) -> io::Result<usize> {
    let mut found = 0;
    while found < bytes.len() {
        match reader.read(&mut bytes[found..]) {
            Ok(0) => break,
            Ok(more) => found += more,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    Ok(found)
}

/// The next `most` bytes, or fewer if the input ends. Memory is taken as they arrive.
pub(crate) fn read_up_to(reader: impl Read, most: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    reader.take(most).read_to_end(&mut bytes).map(|_| bytes)
}

/// The length of a file, which stays where it is.
pub(crate) fn length(file: &mut impl Seek) -> io::Result<u64> {
    let (here, length) = (file.stream_position()?, file.seek(SeekFrom::End(0))?);
    file.seek(SeekFrom::Start(here)).map(|_| length)
}

/// The number in up to 8 bytes.
#[inline]
pub(crate) fn unsigned(bytes: &[u8], big_endian: bool) -> u64 {
    let append = |number: u64, &byte: &u8| number << 8 | u64::from(byte);
    if big_endian { bytes.iter().fold(0, append) } else { bytes.iter().rev().fold(0, append) }
}

/// Standard input as a file, which has a length and can seek if the shell redirected one.
pub(crate) fn raw_stdin() -> io::Result<File> {
    #[cfg(unix)]
    let handle = std::os::fd::AsFd::as_fd(&io::stdin()).try_clone_to_owned();
    #[cfg(windows)]
    let handle = std::os::windows::io::AsHandle::as_handle(&io::stdin()).try_clone_to_owned();
    handle.map(File::from)
}

/// Lets a pipe hold 1 MiB, so that its two ends take turns a few times for each 1080p frame, not fifty.
#[cfg(target_os = "linux")]
pub(crate) fn widen(pipe: &impl std::os::fd::AsRawFd) {
    // SAFETY: the descriptor is open and no memory is passed. On anything but a pipe the call only fails.
    unsafe { libc::fcntl(pipe.as_raw_fd(), libc::F_SETPIPE_SZ, 1 << 20) };
}

#[cfg(not(target_os = "linux"))]
pub(crate) fn widen<T>(_: &T) {}

/// Lets a Unix socket hold a 1080p frame, or what the system allows. Unlike TCP's buffer, its own does not grow.
#[cfg(unix)]
pub(crate) fn widen_socket(socket: &std::os::unix::net::UnixStream) {
    // A refusal costs only speed.
    let _ = socket2::SockRef::from(socket).set_send_buffer_size(2 << 20);
}

/// Our end of a way for frames from a child process, and the child's standard output.
pub(crate) fn frames_from_child() -> io::Result<(Box<dyn Read + Send>, Stdio)> {
    // Linux moves bytes through a socket in larger pieces than through a pipe, and both ends can copy at once.
    #[cfg(target_os = "linux")]
    if let Ok((ours, theirs)) = std::os::unix::net::UnixStream::pair() {
        widen_socket(&theirs);
        return Ok((Box::new(ours), std::os::fd::OwnedFd::from(theirs).into()));
    }
    io::pipe().map(|(ours, theirs)| (Box::new(ours) as _, theirs.into()))
}
