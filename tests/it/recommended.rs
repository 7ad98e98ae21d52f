//! Every command that `plan` or `sweep` recommends for a shipped profile runs.

use pulseframe::panel::Profile;

use crate::dlp::fake::Fake;
use crate::dlp::{DLP6500, DLP9000};
use crate::live::{PATIENT, Running};
use crate::screen::display::Display;
use crate::support::{Sandbox, y4m};

fn shipped() -> impl Iterator<Item = String> {
    let files = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/profiles")).unwrap();
    files.map(|file| file.unwrap().path().file_stem().unwrap().to_str().unwrap().to_owned())
}

fn write_clip(sandbox: &Sandbox) {
    sandbox.write("clip.y4m", y4m(32, 18, "mono", "60:1", 1, |_, at| (at * 7) as u8));
}

/// Runs the command of `plan` on a stand-in for its target: an emulated board, or a 60 Hz screen and a controller.
fn follow_plan(panel: &str, options: &str) {
    let sandbox = Sandbox::new();
    let plan = sandbox.json(&format!("plan --panel {panel} {options}"));
    let command = plan["command"].as_str().unwrap().replace("INPUT", "clip.y4m");
    let (play, target) = command.strip_prefix("pulseframe ").unwrap().split_once(" --to ").unwrap();
    if target == "screen" {
        let size = Profile::load(panel).unwrap().geometry().size();
        let display = Display::new(size.width(), size.height());
        let device = [("dlp6500", DLP6500), ("dlp9000", DLP9000)].into_iter().find(|known| known.0 == panel);
        let controller = Fake::new(device.and_then(|known| known.1)).attach(&display.sandbox);
        write_clip(&display.sandbox);
        display.run(&format!("{command} --usb unix:usb {PATIENT}"), 0);
        // A screen that reports no refresh is taken on trust, so the table must show that 60 Hz was meant.
        let frame: usize = controller.finish().started.iter().map(|entry| entry.exposure + entry.dark).sum();
        assert!((16_600..16_667).contains(&frame), "{command}: {frame} µs");
    } else {
        write_clip(&sandbox);
        let mut board = Running::new(&sandbox, &format!("panel --listen unix:board --once --panel {panel}"));
        board.awaits("listening on");
        sandbox.run(&format!("{play} --to unix:board {PATIENT}"));
        assert_eq!(board.report()["errors"], 0, "{command}");
    }
}

#[test]
fn the_command_of_plan_plays_on_each_shipped_panel() {
    shipped().for_each(|panel| follow_plan(&panel, ""));
}

#[test]
fn plan_recommends_another_rate_than_one_that_cannot_be_played() {
    for (panel, rate) in [("dlp4500", 960), ("hub75-64x32", 9000), ("hub75-64x32", 20)] {
        follow_plan(panel, &format!("--rate {rate}"));
    }
    // 1080p at 120 Hz is too much for HDMI, and 912x1140 is not.
    let keeps_2880 = |panel| {
        let plan = Sandbox::new().json(&format!("plan --panel {panel} --rate 2880"));
        plan["command"].as_str().unwrap().contains("--rate 2880")
    };
    assert_eq!(["dlp6500", "dlp9000", "dlp4500"].map(keeps_2880), [false, false, true]);
}

#[test]
fn the_command_of_sweep_encodes_for_each_shipped_panel() {
    for panel in shipped() {
        let sandbox = Sandbox::new();
        write_clip(&sandbox);
        let sweep = sandbox.json(&format!("sweep clip.y4m --panel {panel} --rates 240 --schemes balanced -o report"));
        let command = sweep["recommended"]["command"].as_str().unwrap();
        sandbox.run(command.strip_prefix("pulseframe ").unwrap());
    }
}
