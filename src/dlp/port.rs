//! What carries a controller's reports: USB HID, or a socket.

use std::io;
use std::time::Duration;

pub(super) type Report = [u8; 64];

pub(super) trait Port: Send {
    fn write(&mut self, report: &Report) -> io::Result<()>;

    /// `None` if no report comes within `timeout`, which may be 0.
    fn read(&mut self, timeout: Duration) -> io::Result<Option<Report>>;
}

#[cfg(not(unix))]
pub(super) fn connect(_: &std::path::Path, _: Duration) -> io::Result<Box<dyn Port>> {
    Err(io::ErrorKind::Unsupported.into())
}

#[cfg(unix)]
pub(super) fn connect(path: &std::path::Path, timeout: Duration) -> io::Result<Box<dyn Port>> {
    let socket = std::os::unix::net::UnixStream::connect(path)?;
    socket.set_write_timeout(Some(timeout.max(SHORTEST_WAIT)))?;
    Ok(Box::new(socket))
}

/// A socket takes a timeout of 0 for none at all.
#[cfg(unix)]
const SHORTEST_WAIT: Duration = Duration::from_micros(1);

#[cfg(unix)]
impl Port for std::os::unix::net::UnixStream {
    fn write(&mut self, report: &Report) -> io::Result<()> {
        io::Write::write_all(self, report)
    }

    fn read(&mut self, timeout: Duration) -> io::Result<Option<Report>> {
        let mut report = [0; 64];
        self.set_read_timeout(Some(timeout.max(SHORTEST_WAIT)))?;
        match io::Read::read_exact(self, &mut report) {
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => Ok(None),
            read => read.map(|()| Some(report)),
        }
    }
}
