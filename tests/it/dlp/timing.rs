//! Exposures, dark times and triggers.

use std::time::Duration;

use image::{GrayImage, Luma};
use pulseframe::dlp::{Timing, TriggerIn, TriggerOut};

use super::fake::Fake;
use super::video::{connect, oracles, run, timed};
use super::{DLP6500, OTHER, planes_of};
use crate::support::{Sandbox, lights};

const PLAY: &str = "--panel small.toml --to dlp --usb unix:usb --timeout 60s";

/// A sandbox with `small.toml`, a DLPC900 with few mirrors, and `masks`, five black-and-white pictures for it.
fn with_masks() -> Sandbox {
    let sandbox = Sandbox::new();
    let profile =
        "width = 1928\nheight = 2\ncontroller = 'dlpc900'\ndimming = 'shortening'\nshortest_pulse_ns = 105000";
    sandbox.write("small.toml", profile);
    std::fs::create_dir(sandbox.path("masks")).unwrap();
    for nth in 0..5 {
        let mask = GrayImage::from_fn(1928, 2, |x, _| Luma([255 * u8::from(x % 8 == nth)]));
        mask.save(sandbox.path(&format!("masks/{nth}.png"))).unwrap();
    }
    sandbox
}

fn upload(sandbox: &Sandbox, input: &str) -> Fake {
    let board = Fake::new(OTHER).attach(sandbox);
    sandbox.run(&format!("play {input} {PLAY}"));
    board.finish()
}

#[test]
fn each_mask_is_one_pattern_with_the_stated_times() {
    let sandbox = with_masks();
    let fake = upload(&sandbox, "masks --exposure 3ms --dark-time 500");
    assert!(fake.started.iter().all(|entry| (entry.exposure, entry.dark) == (3000, 500)), "{:?}", fake.started);
    assert!(fake.planes() == (0..5).flat_map(|frame| [0x80 >> frame; 2 * 241]).collect::<Vec<u8>>());
    // Without an exposure the rate stays, and 1,000 Hz leave 700 µs.
    let fake = upload(&sandbox, "masks --rate 1000 --dim off --dark-time 300us");
    assert!(fake.started.iter().all(|entry| (entry.exposure, entry.dark) == (700, 300)), "{:?}", fake.started);
}

#[test]
fn a_stream_keeps_its_planes_and_the_proportions_of_their_light_under_an_exposure() {
    let sandbox = with_masks();
    sandbox.run("encode pattern:ramp --panel small.toml --dim auto -o ramp.pdm");
    let (fake, lights) = (upload(&sandbox, "ramp.pdm --exposure 1100 --dark-time 120"), lights(&sandbox, "ramp.pdm"));
    assert!(fake.planes() == planes_of(&sandbox, "ramp.pdm") && lights.iter().any(|&light| light < 0.5));
    for (entry, light) in fake.started.iter().zip(lights) {
        assert!((entry.exposure as f64 - 1100.0 * light).abs() < 1.0 && entry.dark == 120, "{entry:?}");
    }
}

#[test]
fn the_triggers_of_stored_planes_are_those_of_slmsuite() {
    let (sandbox, oracles) = (with_masks(), oracles());
    let set_ups: Vec<_> = oracles.iter().filter(|(options, _)| options.starts_with("--")).collect();
    assert_eq!(set_ups.len(), 4);
    sandbox.run("encode masks --panel small.toml --dim off --rate 1440 --fps 480 --frames 0..2 -o six.pdm");
    for (options, theirs) in set_ups {
        let mut ours = upload(&sandbox, &format!("six.pdm --exposure 694 {options}")).writes;
        ours.retain(|write| matches!(write[2..4], [0x31 | 0x34, 0x1a]));
        assert_eq!(&ours, theirs, "{options}");
    }
}

/// The layouts are those of `LCR_SetTrigOutConfig` and `LCR_SetTrigIn1Config` in TI's API.
#[test]
fn the_signals_of_the_triggers_are_set_only_if_they_are_asked_for() {
    let sandbox = with_masks();
    let signals = |options: &str| {
        let mut settings = upload(&sandbox, &format!("masks --exposure 3000 {options}")).settings;
        [0x1a1e, 0x1a35].map(|command| settings.remove(&command).unwrap_or_default())
    };
    assert_eq!(signals(""), [[0u8; 0]; 2]);
    assert_eq!(signals("--trigger-out frame --trigger-in frame"), [vec![0, 0, 0, 20, 0], vec![105, 0, 0]]);
    assert_eq!(signals("--trigger-delay 30 --trigger-width 1ms"), [vec![0, 30, 0, 0x06, 0x04], vec![]]);
    let inverted = signals("--trigger-delay 30 --trigger-edge falling --trigger-in start");
    assert_eq!(inverted, [vec![1, 50, 0, 30, 0], vec![105, 0, 1]]);
}

#[test]
fn the_erle_table_has_the_times_and_the_triggers() {
    let sandbox = with_masks();
    sandbox.run("encode masks --rate 120 --frames 0..2 -o four.pdm");
    let options = "--exposure 3000 --dark-time 200 --trigger-in start --trigger-out frame";
    sandbox.run(&format!("export four.pdm --format erle {options} -o out"));
    let table = String::from_utf8(sandbox.read("out/patterns.csv")).unwrap();
    let ends: Vec<_> = table.lines().skip(1).map(|line| line.split_once(",3000,200,white,").unwrap().1).collect();
    assert_eq!(ends, ["1,1", "0,0", "0,1", "0,0"]);
    assert!(sandbox.fail("export four.pdm --format raw --exposure 3000 -o raw", 2).contains("--exposure is for erle"));
}

#[test]
fn what_the_controller_cannot_do_or_would_flash_is_refused_before_it_is_touched() {
    let sandbox = with_masks();
    for (options, words) in [
        ("--exposure 104", "shortest pulse is 105.0 µs"),
        ("--exposure 104 --dark-time 200", "the mirrors need 105 µs"),
        ("--exposure 0.003", "whole number of microseconds"),
        ("--exposure 2s", "1s at most"),
        ("--exposure 3000 --rate 960", "leave out --rate"),
        ("--dark-time 2000", "leaves nothing of the 1042 µs"),
        ("--trigger-in gate", "only behind a screen"),
        ("--trigger-width 19", "at least 20 µs"),
        ("--trigger-delay 20ms", "at most 20000 µs"),
        ("--exposure 20ms --dark-time 80ms", "flashes the whole panel 10 times a second"),
    ] {
        let board = Fake::new(OTHER).attach(&sandbox);
        let output = sandbox.command(&format!("play masks {PLAY} {options}")).assert().code(2).get_output().clone();
        let error = String::from_utf8(output.stderr).unwrap();
        assert!(error.contains(words) && board.finish().writes.is_empty(), "{options}: {error}");
    }
    assert!(sandbox.fail("play masks --to unix:board --exposure 3000", 2).contains("is for a DLP controller"));
}

#[test]
fn behind_a_screen_an_exposure_must_fit_its_part_of_the_frame() {
    let exposure = |us| move |timing: &mut Timing| timing.exposure = Some(Duration::from_micros(us));
    // The 94 µs that the second leaves are too short for a dark time.
    for (us, dark) in [(400, 294), (600, 0)] {
        let entries = run("dlp4500", &timed("dlp4500", "60", exposure(us)).unwrap(), None).started;
        assert!(entries.iter().all(|entry| (entry.exposure as u64, entry.dark) == (us, dark)), "{entries:?}");
    }
    let refusal = |panel, change: &dyn Fn(&mut Timing)| timed(panel, "60", change).unwrap_err().to_string();
    assert!(refusal("dlp6500", &exposure(695)).contains("a plane has 694 µs"));
    assert!(refusal("dlp6500", &|timing| timing.trigger_in = TriggerIn::Frame).contains("wait for its refresh"));
    assert!(refusal("dlp4500", &|timing| timing.trigger_in = TriggerIn::Gate).contains("leave out `trigger_in`"));
    assert!(refusal("dlp4500", &|timing| timing.trigger_out = Some(TriggerOut::Off)).contains("cannot silence"));
    assert!(refusal("dlp4500", &|timing| timing.dark_time = Some(Duration::from_micros(229))).contains("230 µs"));
}

#[test]
fn a_gate_leaves_the_start_to_trigger_input_2() {
    let sandbox = Sandbox::new();
    let attached = Fake::new(DLP6500).attach(&sandbox);
    let patterns = timed("dlp6500", "60", |timing| timing.trigger_in = TriggerIn::Gate).unwrap();
    connect("dlp6500", &attached.options()).unwrap().start(&patterns, || false).unwrap();
    let fake = attached.finish();
    assert!(fake.settings[&0x1a36] == [0] && fake.runs.is_empty() && fake.writes.iter().any(|write| write[2] == 0x31));
}
