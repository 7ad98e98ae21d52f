//! TCP and Unix sockets behind one type.

use std::io::{self, IoSlice, Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream, ToSocketAddrs};
#[cfg(unix)]
use std::os::unix::net::{UnixListener, UnixStream};
use std::time::Duration;

use super::Address;
#[cfg(unix)]
use crate::support::io::widen_socket;
use crate::{Error, Result};

/// The longest that one read or write blocks.
pub(super) const TICK: Duration = Duration::from_millis(10);

pub(super) trait Socket: Read + Write + Send {
    /// Tells the other side that nothing more comes.
    fn hang_up(&self) -> io::Result<()>;
}

/// A TCP connection whose reads and writes wait for at most a [`TICK`].
///
/// The system's timeouts would do that, but after one of them Winsock leaves a socket in an undefined
/// state, and may have lost bytes. So the socket never blocks, and the waiting is done by `poll`.
struct Tcp(TcpStream);

#[derive(Clone, Copy, PartialEq)]
enum Direction {
    In,
    Out,
}

fn tcp(stream: TcpStream) -> io::Result<Box<dyn Socket>> {
    stream.set_nonblocking(true)?;
    stream.set_nodelay(true)?;
    Ok(Box::new(Tcp(stream)))
}

impl Tcp {
    /// Tries `transfer`, and if no byte can move yet, tries again after a wait.
    fn patiently(
        &self,
        direction: Direction,
        mut transfer: impl FnMut(&TcpStream) -> io::Result<usize>,
    ) -> io::Result<usize> {
        match transfer(&self.0) {
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => {
                self.wait(direction);
                transfer(&self.0)
            }
            done => done,
        }
    }

    /// Waits until bytes can move, or for a tick. If the socket has failed, the next transfer says so.
    #[cfg(unix)]
    fn wait(&self, direction: Direction) {
        let events = if direction == Direction::In { libc::POLLIN } else { libc::POLLOUT };
        let mut watched = libc::pollfd { fd: std::os::fd::AsRawFd::as_raw_fd(&self.0), events, revents: 0 };
        // SAFETY: the pointer is to one entry, whose socket is open.
        unsafe { libc::poll(&raw mut watched, 1, TICK.as_millis() as i32) };
    }

    #[cfg(windows)]
    fn wait(&self, direction: Direction) {
        use windows_sys::Win32::Networking::WinSock::{POLLRDNORM, POLLWRNORM, WSAPOLLFD, WSAPoll};

        let events = if direction == Direction::In { POLLRDNORM } else { POLLWRNORM };
        let fd = std::os::windows::io::AsRawSocket::as_raw_socket(&self.0) as usize;
        let mut watched = WSAPOLLFD { fd, events, revents: 0 };
        // SAFETY: the pointer is to one entry, whose socket is open.
        unsafe { WSAPoll(&raw mut watched, 1, TICK.as_millis() as i32) };
    }
}

impl Read for Tcp {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        self.patiently(Direction::In, |mut stream| stream.read(bytes))
    }
}

impl Write for Tcp {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.write_vectored(&[IoSlice::new(bytes)])
    }

    fn write_vectored(&mut self, parts: &[IoSlice]) -> io::Result<usize> {
        self.patiently(Direction::Out, |mut stream| stream.write_vectored(parts))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Socket for Tcp {
    fn hang_up(&self) -> io::Result<()> {
        self.0.shutdown(Shutdown::Write)
    }
}

#[cfg(unix)]
impl Socket for UnixStream {
    fn hang_up(&self) -> io::Result<()> {
        self.shutdown(Shutdown::Write)
    }
}

#[cfg(unix)]
fn unix(stream: UnixStream) -> io::Result<Box<dyn Socket>> {
    widen_socket(&stream);
    stream.set_nonblocking(false)?;
    stream.set_read_timeout(Some(TICK))?;
    stream.set_write_timeout(Some(TICK))?;
    Ok(Box::new(stream))
}

pub(super) fn connect(address: &Address, timeout: Duration) -> io::Result<Box<dyn Socket>> {
    match address {
        Address::Tcp(host, port) => {
            let mut result = Err(io::ErrorKind::AddrNotAvailable.into());
            for address in (host.as_str(), *port).to_socket_addrs()? {
                result = result.or_else(|_| TcpStream::connect_timeout(&address, timeout));
            }
            tcp(result?)
        }
        #[cfg(unix)]
        Address::Unix(path) => unix(UnixStream::connect(path)?),
        _ => Err(io::Error::new(io::ErrorKind::Unsupported, "this system has no Unix sockets; use tcp://HOST:PORT")),
    }
}

/// Whether a read or write failed only because nothing moved within a [`TICK`], and can be tried again.
pub(super) fn is_idle(error: &io::Error) -> bool {
    matches!(error.kind(), io::ErrorKind::WouldBlock | io::ErrorKind::TimedOut | io::ErrorKind::Interrupted)
}

/// A socket that hosts connect to. A Unix socket's file goes when this does.
pub(super) enum Listener {
    Tcp(TcpListener),
    #[cfg(unix)]
    Unix(UnixListener, std::path::PathBuf),
}

impl Listener {
    /// Also gives the address, with the port that the system chose for port 0.
    pub fn bind(address: &Address) -> Result<(Self, Address)> {
        match address {
            Address::Tcp(host, port) => {
                let listener = TcpListener::bind((host.as_str(), *port))?;
                listener.set_nonblocking(true)?;
                let local = listener.local_addr()?;
                Ok((Self::Tcp(listener), Address::Tcp(local.ip().to_string(), local.port())))
            }
            #[cfg(unix)]
            Address::Unix(path) => {
                // An emulator that was killed leaves a socket at which nobody answers.
                let is_socket =
                    |found: std::fs::Metadata| std::os::unix::fs::FileTypeExt::is_socket(&found.file_type());
                let refuses = |error: io::Error| error.kind() == io::ErrorKind::ConnectionRefused;
                if path.symlink_metadata().is_ok_and(is_socket) && UnixStream::connect(path).is_err_and(refuses) {
                    std::fs::remove_file(path)?;
                }
                let listener = UnixListener::bind(path)?;
                listener.set_nonblocking(true)?;
                Ok((Self::Unix(listener, path.clone()), address.clone()))
            }
            _ => Err(Error::settings("an emulator listens at HOST:PORT or, except on Windows, unix:PATH")),
        }
    }

    /// A host that is waiting, if there is one.
    pub fn accept(&self) -> Option<Box<dyn Socket>> {
        match self {
            Self::Tcp(listener) => listener.accept().and_then(|(stream, _)| tcp(stream)).ok(),
            #[cfg(unix)]
            Self::Unix(listener, _) => listener.accept().and_then(|(stream, _)| unix(stream)).ok(),
        }
    }
}

#[cfg(unix)]
impl Drop for Listener {
    fn drop(&mut self) {
        if let Self::Unix(_, path) = self {
            // The next emulator clears away a file that stays.
            let _ = std::fs::remove_file(path);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_byte_is_lost_when_both_ends_have_waited_in_vain() {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let mut near = tcp(TcpStream::connect(listener.local_addr().unwrap()).unwrap()).unwrap();
        let mut far = tcp(listener.accept().unwrap().0).unwrap();
        assert!(is_idle(&far.read(&mut [0]).unwrap_err()));
        let (bytes, mut sent) = ((0..=250).cycle().take(251 * 300).collect::<Vec<u8>>(), 0);
        while let Ok(count) = near.write(&bytes[sent % 251..]) {
            sent += count;
        }
        near.hang_up().unwrap();
        let mut received = Vec::new();
        while let Err(error) = far.read_to_end(&mut received) {
            assert!(is_idle(&error));
        }
        assert!(received.into_iter().eq((0..=250).cycle().take(sent)));
    }
}
