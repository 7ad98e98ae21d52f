//! Finds and opens a controller on USB.

use std::collections::BTreeSet;
use std::ffi::CString;
use std::io;
use std::time::Duration;

use hidapi::{HidApi, HidDevice, HidError};

use super::port::{Port, Report};
use crate::panel::Controller;
use crate::{Error, Result};

const VENDOR: u16 = 0x0451;

fn product(controller: Controller) -> u16 {
    match controller {
        Controller::Dlpc900 => 0xc900,
        Controller::Dlpc350 => 0x6401,
    }
}

/// Opens the device `wanted`, or else the only controller of its kind; `None` if there is none.
pub(super) fn open(controller: Controller, wanted: Option<&str>) -> Result<Option<Box<dyn Port>>> {
    let api = HidApi::new().map_err(|error| Error::device(format_args!("cannot list the USB devices: {error}")))?;
    let (mut own, mut others) = (BTreeSet::new(), BTreeSet::new());
    for device in api.device_list() {
        // Commands go to a controller's first interface.
        let is_own = (device.vendor_id(), device.product_id()) == (VENDOR, product(controller))
            && device.interface_number() <= 0;
        (if is_own { &mut own } else { &mut others }).insert(device.path().to_string_lossy().into_owned());
    }
    let Some(name) = choose(controller, wanted, own, &others)? else { return Ok(None) };
    let device = CString::new(name.as_str()).map_err(Error::settings)?;
    match api.open_path(&device) {
        Ok(device) => Ok(Some(Box::new(device))),
        Err(error) => Err(refusal(controller, &name, &error).caused_by(error)),
    }
}

fn choose(
    controller: Controller,
    wanted: Option<&str>,
    own: BTreeSet<String>,
    others: &BTreeSet<String>,
) -> Result<Option<String>> {
    let (kind, mut own) = (controller.name(), Vec::from_iter(own));
    match wanted {
        // A keyboard must not be sent a pattern table.
        Some(name) if others.contains(name) => Err(Error::device(format_args!("{name} is no {kind}; correct `usb`"))),
        Some(name) => Ok(Some(name.to_owned())),
        None if own.len() > 1 => {
            Err(Error::device(format_args!("there is a {kind} at each of {}; name one with `usb`", own.join(", "))))
        }
        None => Ok(own.pop()),
    }
}

/// hidapi gives only text, so the system is asked again why the device does not open.
fn refusal(controller: Controller, name: &str, error: &HidError) -> Error {
    let (kind, product) = (controller.name(), product(controller));
    match std::fs::File::options().read(true).write(true).open(name).map_err(|error| error.kind()) {
        Err(io::ErrorKind::PermissionDenied) if cfg!(target_os = "linux") => Error::device(format_args!(
            "no permission to use the {kind} at {name}; put SUBSYSTEM==\"hidraw\", ATTRS{{idVendor}}==\"{VENDOR:04x}\", \
             ATTRS{{idProduct}}==\"{product:04x}\", TAG+=\"uaccess\" in /etc/udev/rules.d/70-dlp.rules, and plug it in again"
        )),
        Err(io::ErrorKind::NotFound) => {
            Error::device(format_args!("no {kind} is found at {name}; check the board's power and its USB cable"))
        }
        _ => Error::device(format_args!("cannot open the {kind} at {name}: {error}")),
    }
}

impl Port for HidDevice {
    fn write(&mut self, report: &Report) -> io::Result<()> {
        // The first byte is the report's ID, which is 0 on a device that numbers none.
        let mut numbered = [0; 65];
        numbered[1..].copy_from_slice(report);
        HidDevice::write(self, &numbered).map(drop).map_err(into_io)
    }

    fn read(&mut self, timeout: Duration) -> io::Result<Option<Report>> {
        let mut report = [0; 64];
        match self.read_timeout(&mut report, timeout.as_millis().try_into().unwrap_or(i32::MAX)).map_err(into_io) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => Ok(None),
            read => read.map(|count| (count > 0).then_some(report)),
        }
    }
}

fn into_io(error: HidError) -> io::Error {
    match error {
        HidError::IoError { error } => error,
        other => io::Error::other(other),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_lone_controller_or_a_named_one_is_taken() {
        let choice = |wanted, own: &[&str]| {
            let own = own.iter().map(|name| name.to_string()).collect();
            choose(Controller::Dlpc900, wanted, own, &["keyboard".to_owned()].into()).map_err(|error| error.to_string())
        };
        assert_eq!(choice(None, &[]), Ok(None));
        assert_eq!(choice(None, &["a"]), Ok(Some("a".to_owned())));
        assert!(choice(None, &["a", "b"]).unwrap_err().contains("each of a, b"));
        assert_eq!(choice(Some("b"), &["a", "b"]), Ok(Some("b".to_owned())));
        assert!(choice(Some("keyboard"), &["a"]).unwrap_err().contains("is no DLPC900"));
    }
}
