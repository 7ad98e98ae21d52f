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

/// Reaches the board at `address`, which is to get planes with this header and may be silent for `timeout`.
pub(super) fn open(address: &Address, header: &Header, timeout: Duration) -> Result<Box<dyn Port>> {
    Ok(match address {
        Address::Tcp(..) | Address::Unix(_) => Box::new(socket::SocketPort::open(address, timeout)?),
        Address::Serial(path, baud) => {
            serial::check_speed(*baud, header)?;
            Box::new(serial::Serial::open(serial::Device::open(path, *baud, timeout)?, timeout)?)
        }
        #[cfg(unix)]
        Address::Xdma(prefix) => Box::new(xdma::Xdma::open(prefix)?),
        #[cfg(not(unix))]
        Address::Xdma(_) => return Err(crate::Error::device("the xdma driver's nodes exist only on Unix")),
    })
}
