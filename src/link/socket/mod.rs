//! TCP and Unix sockets behind one type.

mod tcp;

use std::io::{self, Read, Write};
use std::net::{TcpListener, TcpStream, ToSocketAddrs};
#[cfg(unix)]
use std::os::unix::net::{UnixListener, UnixStream};
use std::time::Duration;

use self::tcp::tcp;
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

#[cfg(unix)]
impl Socket for UnixStream {
    fn hang_up(&self) -> io::Result<()> {
        self.shutdown(std::net::Shutdown::Write)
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
