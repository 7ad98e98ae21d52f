//! How a controller is reached and timed.

use std::convert::Infallible;
use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;

use crate::export::erle::Timing;

/// How a controller is reached and timed. Start from `Options::default()`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// Where it is: on any USB port.
    pub usb: Usb,
    /// How long it may take to answer: 3 s. It gets four times as long to lock on to a video signal.
    pub timeout: Duration,
    /// The exposures and the triggers with which [`Play`](crate::job::Play) sets it up.
    pub timing: Timing,
}

impl Default for Options {
    fn default() -> Self {
        Self { usb: Usb::Auto, timeout: Duration::from_secs(3), timing: Timing::default() }
    }
}

/// Where a controller is. It is written as `auto`, `off`, `unix:PATH` or the name of a device.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Usb {
    /// The only one of its kind that is attached.
    Auto,
    /// None is looked for.
    Off,
    /// The HID device of this name, such as `/dev/hidraw3`.
    Device(String),
    /// A Unix socket that carries the 64-byte reports both ways, to a simulated or a distant controller.
    Socket(PathBuf),
}

impl FromStr for Usb {
    type Err = Infallible;

    fn from_str(text: &str) -> Result<Self, Infallible> {
        Ok(match (text.to_lowercase().as_str(), text.strip_prefix("unix:")) {
            ("auto", _) => Self::Auto,
            ("off" | "none", _) => Self::Off,
            (_, Some(path)) => Self::Socket(path.into()),
            (_, None) => Self::Device(text.to_owned()),
        })
    }
}
