//! `pulseframe dlp`.

use serde_json::{Value, json};

use super::fake::Fake;
use super::{DLP6500, OTHER, write_wide_profile};
use crate::support::Sandbox;

/// Runs the command on `fake`, and gives its report.
fn tell(fake: &mut Fake, action: &str) -> Value {
    let sandbox = Sandbox::new();
    let panel = if fake.device.is_some() { "" } else { "--panel dlp4500" };
    let attached = std::mem::take(fake).attach(&sandbox);
    let report = sandbox.json(&format!("dlp {action} {panel} --usb unix:usb --timeout 60s"));
    *fake = attached.finish();
    report
}

#[test]
fn stop_makes_the_mirrors_dark_in_every_mode() {
    for (device, mode) in [(DLP6500, 0), (DLP6500, 1), (DLP6500, 2), (DLP6500, 3), (None, 0), (None, 1)] {
        let mut fake = Fake::new(device);
        (fake.mode, fake.running) = (mode, mode != 0);
        assert_eq!(tell(&mut fake, "stop")["state"], "stopped");
        assert!(fake.is_dark(), "{device:?} in mode {mode}");
    }
}

#[test]
fn status_changes_nothing_and_asks_little_in_video_pattern_mode() {
    let mut fake = Fake::new(DLP6500);
    (fake.mode, fake.running) = (3, true);
    let status = tell(&mut fake, "status");
    let told = ["controller", "device", "firmware", "mode", "running", "standby", "faults"].map(|key| &status[key]);
    assert_eq!(json!(told), json!(["DLPC900", "DLP6500", "6.2.1", "on-the-fly", true, false, []]));

    (fake.mode, fake.survives_reads) = (2, true);
    let status = tell(&mut fake, "status");
    assert!(status["mode"] == "video-pattern" && status["running"].is_null(), "{status}");
    assert!(fake.writes.is_empty() && fake.running);
}

#[test]
fn standby_follows_a_stop_and_only_waking_ends_it() {
    for device in [DLP6500, None] {
        let mut fake = Fake::new(device);
        (fake.mode, fake.running) = (1, true);
        tell(&mut fake, "standby");
        // As pycrafter4500's `power_down`.
        assert_eq!(fake.writes, [[3, 0, 0x24, 0x1a, 0], [3, 0, 0x00, 0x02, 1]]);
        assert_eq!(tell(&mut fake, "status")["standby"], true);
        tell(&mut fake, "wake");
        assert!(!fake.standby && fake.is_dark() && tell(&mut fake, "status")["running"] == false);
    }
}

#[test]
fn play_ends_standby_and_idle_mode_by_itself() {
    let (sandbox, mut fake) = (Sandbox::new(), Fake::new(OTHER));
    write_wide_profile(&sandbox);
    tell(&mut fake, "idle");
    assert!(fake.idle && tell(&mut fake, "status")["idle"] == true);
    tell(&mut fake, "standby");
    let attached = fake.attach(&sandbox);
    sandbox.run("play pattern:ramp --panel wide.toml --to dlp --usb unix:usb --timeout 60s");
    assert!(attached.finish().running);
}

#[test]
fn a_missing_or_sleeping_controller_is_one_line() {
    let (sandbox, mut fake) = (Sandbox::new(), Fake::new(DLP6500));
    assert!(sandbox.fail("dlp status --usb off", 1).contains("no DLP controller is found"));
    assert!(sandbox.fail("dlp stop --usb off --panel oled-25", 2).contains("names no DLP controller"));
    fake.standby = true;
    let attached = fake.attach(&sandbox);
    assert!(sandbox.fail("dlp stop --usb unix:usb --timeout 60s", 1).contains("if it is in standby"));
    assert!(attached.finish().standby);
}
