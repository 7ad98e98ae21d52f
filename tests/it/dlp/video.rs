//! Video-pattern mode.

use std::collections::BTreeMap;
use std::process::Command;

use pulseframe::dlp::{Options, VideoBoard, VideoPatterns};
use pulseframe::job::{Observer, Recipe};
use pulseframe::panel::Profile;
use pulseframe::stream::Header;
use pulseframe::{Color, Dim, Rate, Settings};

use super::fake::Fake;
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

/// The fake after the patterns were started, and then dropped.
fn run(panel: &str, patterns: &VideoPatterns, device: Option<u8>) -> Fake {
    let sandbox = Sandbox::new();
    let attached = Fake::new(device).attach(&sandbox);
    let mut board = connect(panel, &attached.options()).unwrap();
    board.start(patterns, || false).and_then(|()| board.check()).unwrap();
    drop(board);
    let fake = attached.finish();
    assert!(!fake.running && fake.started.len() == 24);
    fake
}

#[test]
fn the_commands_are_those_of_slmsuite_and_pycrafter4500() {
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/it/dlp/oracles.py");
    let output = Command::new("python3").args(["-B", script]).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let oracles: BTreeMap<String, Vec<Vec<u8>>> = serde_json::from_slice(&output.stdout).unwrap();
    for (panel, device) in BOARDS {
        // The flags and the sequence number are each program's own choice.
        let theirs: Vec<_> = oracles[panel].iter().map(|report| &report[2..4 + usize::from(report[2])]).collect();
        let fake = run(panel, &table(panel, "grb", |settings| settings.dim = Dim::Off).1.unwrap(), device);
        // Neither has a function for the channels' order, nor pycrafter4500 for the input.
        let they_lack = |write: &[u8]| write[2] == 0x37 || (device.is_none() && write[2] == 0x00);
        let (extra, ours): (Vec<_>, Vec<_>) = fake.writes.iter().map(Vec::as_slice).partition(|write| they_lack(write));
        assert_eq!(ours, theirs, "{panel}");
        let values: Vec<_> = extra.iter().map(|write| write[4]).collect();
        let wanted: &[u8] = match device {
            DLP6500 => &[4 << 1],
            DLP9000 => &[4 << 1, 4 << 1 | 1],
            _ => &[0x08, 4],
        };
        assert_eq!(values, wanted, "{panel}");
    }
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
