//! Video-pattern mode.

use std::collections::BTreeMap;
use std::process::Command;
use std::time::Duration;

use pulseframe::dlp::{Options, Timing, TriggerOut, VideoBoard, VideoPatterns};
use pulseframe::job::{Observer, Recipe};
use pulseframe::panel::Profile;
use pulseframe::stream::Header;
use pulseframe::{Color, Dim, FrameRate, Rate, Settings};

use super::fake::{Fake, Fault};
use super::{DLP6500, DLP9000};
use crate::support::Sandbox;

const BOARDS: [(&str, Option<u8>); 3] = [("dlp6500", DLP6500), ("dlp9000", DLP9000), ("dlp4500", None)];

/// The header and the table for a shipped profile at 1,440 Hz, unless `change` sets another rate.
pub fn table(panel: &str, order: &str, change: impl Fn(&mut Settings)) -> (Header, pulseframe::Result<VideoPatterns>) {
    let (mut recipe, panel) = (Recipe::new("pattern:card"), Profile::load(panel).unwrap());
    (recipe.panel, recipe.settings.rate) = (Some(panel.clone()), Rate::hz(1440).unwrap());
    change(&mut recipe.settings);
    let header = recipe.open(&Observer::default()).unwrap().1.header().clone();
    let patterns = VideoPatterns::new(&panel, &header, order.parse().unwrap());
    (header, patterns)
}

pub fn connect(panel: &str, options: &Options) -> pulseframe::Result<VideoBoard> {
    VideoBoard::connect(&Profile::load(panel).unwrap(), options).map(Option::unwrap)
}

/// The table of equal planes at 1,440 Hz, for a screen of this `refresh`.
pub fn timed(panel: &str, refresh: &str, change: impl Fn(&mut Timing)) -> pulseframe::Result<VideoPatterns> {
    let (header, mut timing) = (table(panel, "grb", |settings| settings.dim = Dim::Off).0, Timing::default());
    change(&mut timing);
    let refresh: FrameRate = refresh.parse().unwrap();
    VideoPatterns::timed(&Profile::load(panel).unwrap(), &header, Default::default(), Some(refresh), &timing)
}

/// What slmsuite and pycrafter4500 send for each set-up, from each command's length on. The flags and the sequence
/// number are each program's own choice.
pub fn oracles() -> BTreeMap<String, Vec<Vec<u8>>> {
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/it/dlp/oracles.py");
    let output = Command::new("python3").args(["-B", script]).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let mut oracles: BTreeMap<String, Vec<Vec<u8>>> = serde_json::from_slice(&output.stdout).unwrap();
    oracles.values_mut().flatten().for_each(|report| *report = report[2..4 + usize::from(report[2])].to_vec());
    oracles
}

/// The fake after the patterns were started, and then dropped.
pub fn run(panel: &str, patterns: &VideoPatterns, device: Option<u8>) -> Fake {
    let sandbox = Sandbox::new();
    let attached = Fake::new(device).attach(&sandbox);
    let mut board = connect(panel, &attached.options()).unwrap();
    board.start(patterns, || false).and_then(|()| board.check()).unwrap();
    drop(board);
    let fake = attached.finish();
    assert!(fake.is_dark() && fake.started.len() == 24);
    fake
}

#[test]
fn the_commands_are_those_of_slmsuite_and_pycrafter4500() {
    let oracles = oracles();
    let gaps = |timing: &mut Timing| {
        (timing.exposure, timing.trigger_out) = (Some(Duration::from_micros(400)), Some(TriggerOut::Pattern));
    };
    let set_ups = [
        ("dlp6500", DLP6500, timed("dlp6500", "60", |_| {})),
        ("dlp9000", DLP9000, timed("dlp9000", "60", |_| {})),
        ("dlp4500", None, timed("dlp4500", "60", |_| {})),
        ("dlp6500 frame", DLP6500, timed("dlp6500", "60", |timing| timing.trigger_out = Some(TriggerOut::Frame))),
        ("dlp6500 off", DLP6500, timed("dlp6500", "60", |timing| timing.trigger_out = Some(TriggerOut::Off))),
        ("dlp4500 gaps", None, timed("dlp4500", "60", gaps)),
    ];
    for (name, device, patterns) in set_ups {
        let fake = run(&name[..7], &patterns.unwrap(), device);
        // Before and after their commands, pulseframe makes the mirrors dark.
        let first =
            fake.writes.iter().position(|write| write[2..4] == [if device.is_some() { 0x03 } else { 0x00 }, 0x1a]);
        let writes = &fake.writes[first.unwrap()..fake.writes.len() - 2];
        // Neither has a function for the channels' order or a trigger's pulse, nor pycrafter4500 for the input.
        let they_lack = |write: &Vec<u8>| matches!((write[2], device), (0x37 | 0x1e, _) | (0x00, None));
        let (extra, ours): (Vec<_>, Vec<_>) = writes.iter().cloned().partition(they_lack);
        // A DLPC350 has entered pattern mode by then.
        assert_eq!(ours, oracles[name][usize::from(device.is_none())..], "{name}");
        assert!(fake.writes.contains(&oracles[name][0]), "{name}");
        let values: Vec<_> = extra.iter().filter(|write| write[2] != 0x1e).map(|write| write[4]).collect();
        let wanted: &[u8] = match device {
            DLP6500 => &[4 << 1],
            DLP9000 => &[4 << 1, 4 << 1 | 1],
            _ => &[0x08, 4],
        };
        assert_eq!(values, wanted, "{name}");
    }
}

#[test]
fn the_table_ends_within_the_frame_of_a_screen_that_is_a_little_fast_or_reported_too_slow() {
    // A sixtieth of a second holds 24 times 694.4 µs, and 1 / 60.2 s 692.1.
    for (refresh, exposure) in [("60.2", 692), ("59", 694)] {
        let entries = run("dlp4500", &timed("dlp4500", refresh, |_| {}).unwrap(), None).started;
        assert!(entries.iter().all(|entry| entry.exposure == exposure), "{refresh}: {entries:?}");
    }
}

#[test]
fn the_receiver_rests_before_its_port_changes_and_is_left_on_if_that_is_right() {
    let (sandbox, mut fake) = (Sandbox::new(), Fake::new(DLP9000));
    // Another program has left it in video-pattern mode, with one pixel to a clock.
    fake.settings.extend([(0x1a01, vec![2]), (0x1a03, vec![0])]);
    (fake.mode, fake.running) = (2, true);
    for times_off in [1, 0] {
        fake.writes.clear();
        let attached = fake.attach(&sandbox);
        drop(connect("dlp9000", &attached.options()).unwrap());
        fake = attached.finish();
        assert_eq!(fake.writes.iter().filter(|write| write[2..] == [0x01, 0x1a, 0]).count(), times_off);
        // No patterns were started, and plain video would show the desktop.
        assert!(fake.latched_port == 2 && !fake.no_signal && fake.is_dark());
    }
}

#[test]
fn a_refusal_in_video_pattern_mode_is_not_looked_into_and_the_stop_still_comes() {
    let (sandbox, mut fake) = (Sandbox::new(), Fake::new(DLP6500));
    fake.fault = Some(Fault::Error(0x1a31, 16));
    let attached = fake.attach(&sandbox);
    let mut board = connect("dlp6500", &attached.options()).unwrap();
    let error = board.start(&timed("dlp6500", "60", |_| {}).unwrap(), || false).unwrap_err().to_string();
    board.stop().unwrap();
    drop(board);
    assert!(error.contains("refused the pattern table") && attached.finish().mode == 3, "{error}");
}

#[test]
fn dim_planes_get_their_own_exposures_which_fill_the_video_frame() {
    for (panel, device) in BOARDS {
        let (header, patterns) = table(panel, "grb", |settings| settings.dim = Dim::Auto);
        let (light, entries) = (header.dim.unwrap().light, run(panel, &patterns.unwrap(), device).started);
        assert!(header.brightness == 1.0 && light.iter().any(|&light| light < 0.7), "{panel}");
        for (entry, light) in entries.iter().zip(light) {
            assert!(
                (entry.exposure as f64 - light * 1e6 / 1440.0).abs() < 1.0 && entry.dark == 0,
                "{panel}: {entry:?}"
            );
        }
        let frame: usize = entries.iter().map(|entry| entry.exposure).sum();
        assert!((16_667 - 24..16_667).contains(&frame), "{panel}: {frame}");
    }
}

#[test]
fn the_table_follows_the_order_of_the_planes_and_can_be_entered_by_hand() {
    let patterns = table("dlp4500", "rbg", |settings| settings.rate = Rate::hz(2880).unwrap()).1.unwrap();
    let bits: Vec<_> = run("dlp4500", &patterns, None).started.iter().map(|entry| entry.bit).collect();
    assert_eq!(bits, (8..24).chain(0..8).collect::<Vec<_>>());
    let words = patterns.to_string();
    assert!(words.contains("bits R0 R1 ") && words.contains(" B7 G0 ") && words.contains("exposure 347 µs"), "{words}");
}

#[test]
fn each_pattern_of_sequential_colour_has_its_led_and_each_led_its_third_of_the_frame() {
    for (panel, device) in BOARDS {
        let (_, patterns) =
            table(panel, "grb", |settings| (settings.color, settings.dim) = (Some(Color::Sequential), Dim::Auto));
        let entries = run(panel, &patterns.unwrap(), device).started;
        assert_eq!(entries.iter().map(|entry| entry.leds).collect::<Vec<_>>(), [1, 2, 4].repeat(8), "{panel}");
        for first in 0..3 {
            let time: usize = entries[first..].iter().step_by(3).map(|entry| entry.exposure).sum();
            assert!((5556 - 8..5556).contains(&time), "{panel}: {time}");
        }
    }
}

#[test]
fn light_that_differs_from_frame_to_frame_is_refused() {
    let (_, patterns) =
        table("dlp6500", "grb", |settings| (settings.rate, settings.dim) = (Rate::hz(600).unwrap(), Dim::Auto));
    assert!(patterns.unwrap_err().to_string().contains("do not repeat every 24"));
}
