//! Finds a controller.

use std::time::Duration;

use super::options::Usb;
use super::port::{Port, connect};
use crate::panel::Controller;
use crate::{About, Error, Result};

/// `None` if no controller is attached, or none is wanted.
pub(super) fn open(usb: &Usb, controller: Controller, timeout: Duration) -> Result<Option<Box<dyn Port>>> {
    match usb {
        Usb::Off => Ok(None),
        Usb::Socket(path) => {
            connect(path, timeout).about(format_args!("no {} at {path:?}", controller.name())).map(Some)
        }
        #[cfg(feature = "usb")]
        Usb::Auto => super::hid::open(controller, None),
        #[cfg(feature = "usb")]
        Usb::Device(name) => super::hid::open(controller, Some(name)),
        #[cfg(not(feature = "usb"))]
        Usb::Auto => Ok(None),
        #[cfg(not(feature = "usb"))]
        Usb::Device(_) => Err(absent(usb, controller)),
    }
}

/// Why [`open`] found nothing.
pub(super) fn absent(usb: &Usb, controller: Controller) -> Error {
    let reason = match usb {
        Usb::Off => "none is looked for with `usb = off`",
        _ if cfg!(feature = "usb") => "check the board's power and its USB cable",
        _ => "this pulseframe is built without its usb feature",
    };
    Error::device(format_args!("no {} is found; {reason}", controller.name()))
}
