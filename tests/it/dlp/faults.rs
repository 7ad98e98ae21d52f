//! Each thing that can go wrong with a controller ends in one line.

use std::time::Duration;

use super::fake::{Fake, Fault};
use super::video::{connect, table};
use super::{DLP6500, DLP9000, OTHER, write_wide_profile};
use crate::support::Sandbox;

/// All that an upload says when it fails.
fn failure(sandbox: &Sandbox, options: &str) -> String {
    let mut command = sandbox.command(&format!("play pattern:card --to dlp -q {options}"));
    let output = command.timeout(Duration::from_secs(120)).assert().code(1).get_output().stderr.clone();
    let text = String::from_utf8(output).unwrap();
    assert_eq!(text.lines().count(), 1, "{text}");
    text
}

#[test]
fn a_refusal_a_silence_and_a_pulled_cable_each_name_their_cause() {
    let sandbox = Sandbox::new();
    write_wide_profile(&sandbox);
    for (fault, words) in [
        (Fault::Error(0x1a34, 14), "refused a pattern (command 0x1a34) with error 14, an exposure out of range"),
        (Fault::Error(0x1a2b, 9), "refused an image (command 0x1a2b) with error 9, bad compression"),
        (Fault::Silence(0x1a31), "went silent at the pattern table"),
        (Fault::Unplug(0x1a2d), "check its power and its USB cable"),
    ] {
        let mut fake = Fake::new(OTHER);
        fake.fault = Some(fault);
        let board = fake.attach(&sandbox);
        let error = failure(&sandbox, "--panel wide.toml --usb unix:usb");
        assert!(error.contains(words) && !board.finish().running, "{error}");
    }
}

#[test]
fn a_missing_controller_and_another_mirror_device_are_refused() {
    let sandbox = Sandbox::new();
    for usb in ["off", "unix:nowhere", "./hidraw99"] {
        let error = failure(&sandbox, &format!("--usb {usb}"));
        assert!(error.starts_with("error: no DLPC900 "), "{error}");
    }
    for (device, panel, words) in [(DLP9000, "--panel dlp6500", "drives a DLP9000"), (OTHER, "", "yours with --panel")]
    {
        let board = Fake::new(device).attach(&sandbox);
        let error = failure(&sandbox, &format!("--usb unix:usb --rate 60 {panel}"));
        assert!(error.contains(words) && board.finish().runs.is_empty(), "{error}");
    }
    assert!(sandbox.fail("play pattern:card --to dlp --usb off --panel dlp4500", 2).contains("--to screen"));
}

#[test]
#[cfg(all(target_os = "linux", feature = "usb"))]
fn a_device_without_permission_brings_the_udev_rule() {
    use std::os::unix::fs::PermissionsExt;

    let sandbox = Sandbox::new();
    sandbox.write("hidraw0", "");
    std::fs::set_permissions(sandbox.path("hidraw0"), PermissionsExt::from_mode(0o000)).unwrap();
    let mut options = pulseframe::dlp::Options::default();
    options.usb = sandbox.path("hidraw0").to_string_lossy().parse().unwrap();
    let as_a_user = move || {
        // SAFETY: it passes no memory, and only takes root's access to files from this one thread.
        unsafe { libc::setfsuid(65_534) };
        connect("dlp6500", &options).err().unwrap().to_string()
    };
    let error = std::thread::spawn(as_a_user).join().unwrap();
    assert!(error.contains(r#"SUBSYSTEM=="hidraw", ATTRS{idVendor}=="0451", ATTRS{idProduct}=="c900""#), "{error}");
}

#[test]
fn video_patterns_end_without_a_signal_and_notice_a_pulled_cable() {
    let (sandbox, patterns) = (Sandbox::new(), table("dlp6500", "grb", |_| {}).1.unwrap());
    let mut fake = Fake::new(DLP6500);
    fake.no_signal = true;
    let attached = fake.attach(&sandbox);
    let mut options = attached.options();
    options.timeout = Duration::from_secs(1);
    let mut board = connect("dlp6500", &options).unwrap();
    assert_eq!(board.start(&patterns, || true).unwrap_err().kind(), pulseframe::ErrorKind::Cancelled);
    assert!(board.start(&patterns, || false).unwrap_err().to_string().contains("gets no video signal"));
    drop(board);
    let mut fake = attached.finish();

    // This one goes as soon as it has answered the last command of `connect`.
    (fake.no_signal, fake.fault) = (false, Some(Fault::Unplug(0x1a37)));
    let attached = fake.attach(&sandbox);
    let mut board = connect("dlp6500", &attached.options()).unwrap();
    attached.finish();
    assert!(board.check().unwrap_err().to_string().contains("was lost"));
}
