//! Where a board is.

use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;

use crate::{Error, Result};

/// The speed of a serial port whose address names none, as `scripts/build-board.sh` chooses it. Apple's FTDI driver
/// goes no faster than 3 Mbaud.
const BAUD: u32 = if cfg!(target_os = "macos") { 3_000_000 } else { 12_000_000 };

/// Where a board is, or where an emulator listens.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Address {
    /// A host's name or number, and a port.
    Tcp(String, u16),
    /// A Unix socket.
    Unix(PathBuf),
    /// What the names of a Xilinx XDMA card's device nodes start with, such as `/dev/xdma0`.
    Xdma(PathBuf),
    /// A serial port, such as `/dev/ttyUSB1` or `COM3`, and its speed in baud.
    Serial(PathBuf, u32),
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Tcp(host, port) if host.contains(':') => write!(f, "tcp://[{host}]:{port}"),
            Self::Tcp(host, port) => write!(f, "tcp://{host}:{port}"),
            Self::Unix(path) => write!(f, "unix:{}", path.display()),
            Self::Xdma(prefix) => write!(f, "xdma:{}", prefix.display()),
            Self::Serial(path, BAUD) => write!(f, "serial:{}", path.display()),
            Self::Serial(path, baud) => write!(f, "serial:{}@{baud}", path.display()),
        }
    }
}

impl FromStr for Address {
    type Err = Error;

    /// Reads `tcp://HOST:PORT`, `HOST:PORT`, `unix:PATH`, `xdma:PREFIX`, `serial:PATH` or `serial:PATH@BAUD`.
    /// A port's number alone is on loopback, and a serial port runs at 12,000,000 baud unless it says otherwise,
    /// or on macOS at 3,000,000.
    fn from_str(text: &str) -> Result<Self> {
        let (scheme, rest) = text.trim().split_once(':').unwrap_or_default();
        let rest = rest.strip_prefix("//").unwrap_or(rest);
        let path = (!rest.is_empty()).then(|| rest.into());
        let address = match scheme.to_lowercase().as_str() {
            "unix" => path.map(Self::Unix),
            "xdma" => path.map(Self::Xdma),
            "serial" => serial(rest),
            "tcp" => tcp(rest),
            _ => tcp(text.trim()),
        };
        address.ok_or_else(|| {
            Error::settings(format_args!(
                "'{text}' is not an address; write tcp://HOST:PORT, unix:PATH, xdma:PREFIX or serial:PATH[@BAUD]"
            ))
        })
    }
}

fn tcp(text: &str) -> Option<Address> {
    let (host, port) = text.trim_end_matches('/').rsplit_once(':').unwrap_or(("", text));
    let host = if host.is_empty() { "127.0.0.1" } else { host.trim_matches(['[', ']']) };
    port.parse().ok().filter(|_| !host.contains('/')).map(|port| Address::Tcp(host.to_owned(), port))
}

fn serial(text: &str) -> Option<Address> {
    let (path, baud) = match text.rsplit_once('@') {
        Some((path, baud)) if !baud.contains('/') => (path, baud.parse().ok()?),
        _ => (text, BAUD),
    };
    // Windows needs this before COM10 and above, so people type it; it is added again when the port is opened.
    let path = path.strip_prefix(r"\\.\").unwrap_or(path);
    (!path.is_empty() && baud > 0).then(|| Address::Serial(path.into(), baud))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn addresses_are_read_as_people_type_them_and_default_to_loopback() {
        let read = |text: &str| text.parse::<Address>().map(|address| address.to_string());
        for text in ["7960", ":7960", "127.0.0.1:7960", "TCP://127.0.0.1:7960/", "tcp://:7960"] {
            assert_eq!(read(text).unwrap(), "tcp://127.0.0.1:7960");
        }
        assert_eq!(read("[::1]:80").unwrap(), "tcp://[::1]:80");
        assert_eq!(read("unix:///run/a:b").unwrap(), "unix:/run/a:b");
        assert_eq!(read(&format!(r"Serial:\\.\COM12@{BAUD}")).unwrap(), "serial:COM12");
        assert_eq!("serial:COM3@115200".parse::<Address>().unwrap(), Address::Serial("COM3".into(), 115_200));
        assert_eq!(read("serial:/run/a@b/pci-0:1").unwrap(), "serial:/run/a@b/pci-0:1");
        for text in ["serial:", "serial:@9600", "serial:COM3@0", "serial:COM3@fast"] {
            assert!(read(text).is_err(), "{text}");
        }
        for text in ["", "unix:", "localhost", "udp://localhost:1", "localhost:70000", "/run/panel"] {
            assert!(read(text).is_err(), "{text}");
        }
    }
}
