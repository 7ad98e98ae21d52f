//! Finds and opens a controller on USB.

use std::collections::BTreeSet;
use std::ffi::CString;
use std::io;
use std::sync::{LazyLock, mpsc};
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
    let wanted = wanted.map(str::to_owned);
    on_kept_thread(move || find(controller, wanted.as_deref()))?
}

/// On macOS, hidapi ties its list of devices to the first thread that uses it, and crashes once that thread has
/// ended (hidapi-rs, issue 127). So devices are listed and opened on one that never ends. Any thread may then use them.
fn on_kept_thread<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> Result<T> {
    type Work = Box<dyn FnOnce() + Send>;
    static THREAD: LazyLock<mpsc::Sender<Work>> = LazyLock::new(|| {
        let (sender, queue) = mpsc::channel::<Work>();
        // If it cannot start, the queue is dropped, and so is all that is sent to it.
        let _ = std::thread::Builder::new().name("usb".into()).spawn(|| queue.into_iter().for_each(|work| work()));
        sender
    });
    let (sender, result) = mpsc::channel();
    let _ = THREAD.send(Box::new(move || drop(sender.send(work()))));
    result.recv().map_err(|_| Error::device("the thread for USB does not run"))
}

fn find(controller: Controller, wanted: Option<&str>) -> Result<Option<Box<dyn Port>>> {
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
        // Its Windows code has only this text for a write that is not done within 1 s.
        HidError::HidApiError { message } if message.ends_with("WaitTimedOut") => io::ErrorKind::TimedOut.into(),
        other => io::Error::other(other),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn jobs_on_threads_that_end_share_one_thread_for_hidapi() {
        let here = || std::thread::current().id();
        let job = || std::thread::spawn(move || (here(), on_kept_thread(here).unwrap())).join().unwrap();
        let [(first_job, first), (second_job, second)] = [job(), job()];
        assert!(first == second && first != first_job && first != second_job);
    }

    #[test]
    fn a_write_that_windows_gives_up_on_is_late_and_no_loss() {
        let kind = |message: &str| into_io(HidError::HidApiError { message: message.to_owned() }).kind();
        assert_eq!(
            ["WinError: WaitTimedOut", "device disconnected"].map(kind),
            [io::ErrorKind::TimedOut, io::ErrorKind::Other]
        );
    }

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
