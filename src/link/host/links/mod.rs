//! The kinds of link. Each is a [`Port`] in a module of its own, and a line of [`open`] gives it its [`Address`].

mod serial;
mod socket;
#[cfg(unix)]
mod xdma;

use std::time::Duration;

use super::port::Port;
use crate::Result;
use crate::link::Address;
use crate::stream::Header;

/// Refuses planes with this header if the link to `address` is known to be too slow for them.
pub(super) fn check_speed(address: &Address, header: &Header) -> Result<()> {
    if let Address::Serial(_, baud) = address { serial::check_speed(*baud, header) } else { Ok(()) }
}

/// Reaches the board at `address`, which may be silent for `timeout`.
pub(super) fn open(address: &Address, timeout: Duration) -> Result<Box<dyn Port>> {
    Ok(match address {
        Address::Tcp(..) | Address::Unix(_) => Box::new(socket::SocketPort::open(address, timeout)?),
        Address::Serial(path, baud) => {
            Box::new(serial::Serial::open(serial::Device::open(path, *baud, timeout)?, timeout)?)
        }
        #[cfg(unix)]
        Address::Xdma(prefix) => Box::new(xdma::Xdma::open(prefix)?),
        #[cfg(not(unix))]
        Address::Xdma(_) => return Err(crate::Error::device("the xdma driver's nodes exist only on Unix")),
    })
}
