//! `epaper drive` and `epaper replay`.

use serde_json::{Value, json};

use super::{greys, sandbox};
use crate::support::{Sandbox, corpus_files, y4m};

const WIDTH: usize = 45;
const HEIGHT: usize = 30;

/// A ramp of all 16 greys under a black square that moves.
fn scene(frame: usize, at: usize) -> u8 {
    let (x, y) = (at % WIDTH, at / WIDTH);
    if (3 * frame..3 * frame + 6).contains(&x) && (10..16).contains(&y) { 0 } else { (x + y) as u8 % 16 * 17 }
}

fn picture(frame: usize) -> Vec<u8> {
    (0..WIDTH * HEIGHT).map(|at| scene(frame, at)).collect()
}

fn with_clip(fps: &str, frames: usize) -> Sandbox {
    let sandbox = sandbox();
    sandbox.write("clip.y4m", y4m(WIDTH, HEIGHT, "mono", fps, frames, scene));
    sandbox
}

/// The planes of a file as one code for each pixel, read by docs/format.md alone.
fn planes(file: &[u8]) -> Vec<Vec<u8>> {
    let word = |bytes: &[u8], at: usize| u32::from_le_bytes(bytes[at..at + 4].try_into().unwrap()) as usize;
    assert_eq!((&file[..12], word(file, 16)), (&b"\x89EPD\r\n\x1a\nHEAD"[..], 1));
    let (width, mut rest, mut planes) = (word(file, 20), &file[8..], Vec::new());
    while !rest.is_empty() {
        let (record, after) = rest.split_at(8 + word(rest, 4));
        assert_eq!(crc32fast::hash(record) as usize, word(after, 0));
        if let Some(payload) = record.strip_prefix(b"PLAN").map(|rest| &rest[4..]) {
            let rows = payload[16 + 24 * word(payload, 12)..].chunks(width.div_ceil(4));
            planes.push(rows.flat_map(|row| (0..width).map(|x| row[x / 4] >> (6 - 2 * (x % 4)) & 3)).collect());
        }
        rest = &after[4..];
    }
    planes
}

/// What the planes do to white ink that one pulse moves by one grey, in 8-bit codes.
fn ink(planes: &[Vec<u8>]) -> Vec<u8> {
    let pulse = |grey: u8, code| [grey, grey.saturating_sub(17), grey.saturating_add(17), grey][usize::from(code)];
    (0..planes[0].len()).map(|at| planes.iter().fold(255, |grey, plane| pulse(grey, plane[at]))).collect()
}

/// A waveform with one GC16 table, in which `code(phase, to, from)` takes the indices of 32 greys.
fn waveform(phases: usize, code: impl Fn(usize, usize, usize) -> Value) -> String {
    let row = |phase, to| (0..32).map(|from| code(phase, to, from)).collect::<Value>();
    let tables: Value = (0..phases).map(|phase| (0..32).map(|to| row(phase, to)).collect::<Value>()).collect();
    let range = json!({ "index": 0, "phases": tables, "phase_times": vec![2.5; phases] });
    let bounds = json!({ "range_bounds": [{ "from": 20, "to": 30 }] });
    json!({ "temperature_ranges": bounds, "modes": [{ "mode": 2, "ranges": [range] }] }).to_string()
}

#[test]
fn the_stored_planes_lead_to_the_last_frame_under_every_policy() {
    let sandbox = with_clip("5:1", 12);
    for options in ["--policy immediate", "--policy pipeline", "--pen-pixels 0", "--pen-pixels 0 --fast-then-clean"] {
        sandbox.run(&format!("epaper drive --waveform demo clip.y4m -o out.epd --replay last.png --force {options}"));
        assert_eq!(ink(&planes(&sandbox.read("out.epd"))), picture(11), "{options}");
        assert_eq!(greys(&sandbox, "last.png"), picture(11), "{options}");
    }
}

#[test]
fn only_the_changed_rectangle_is_driven_and_slow_frames_are_all_shown() {
    let sandbox = with_clip("1:2", 3);
    assert_eq!(sandbox.json("epaper drive --waveform demo clip.y4m -o out.epd")["updates"], 3);
    for plane in &planes(&sandbox.read("out.epd"))[45..] {
        let moved = |at: usize| at % WIDTH < 12 && (10..16).contains(&(at / WIDTH));
        assert!(plane.iter().enumerate().all(|(at, &code)| code == 0 || moved(at)));
    }
    sandbox.run("epaper replay out.epd --fps 0.5 -o shown");
    assert_eq!(greys(&sandbox, "shown/000000.png"), [255; WIDTH * HEIGHT]);
    for frame in 0..3 {
        assert_eq!(greys(&sandbox, &format!("shown/{:06}.png", frame + 1)), picture(frame));
    }
}

/// A sandbox with three pictures in the folder `slides`.
fn with_slides() -> Sandbox {
    let sandbox = sandbox();
    std::fs::create_dir(sandbox.path("slides")).unwrap();
    for slide in 0..3 {
        let image = image::GrayImage::from_raw(WIDTH as u32, HEIGHT as u32, picture(4 * slide)).unwrap();
        image.save(sandbox.path(&format!("slides/{slide}.png"))).unwrap();
    }
    sandbox
}

#[test]
fn every_slide_of_a_folder_stays_for_a_second_however_slow_the_panel() {
    for options in ["", "--temperature 5 --rate 10", "--policy pipeline --engines 1", "--pen-pixels 0 --wait-ms 3000"] {
        let sandbox = with_slides();
        let said = sandbox.messages(&format!("epaper drive --waveform demo slides -o out.epd {options}"));
        assert!(said.contains("each picture is shown in full") && !said.contains("60 per second"), "{said}");
        let taken = sandbox.run("epaper replay out.epd --fps 5 -o -");
        let header = taken.iter().position(|&byte| byte == b'\n').unwrap() + 1;
        let frames = taken[header..].chunks(b"FRAME\n".len() + WIDTH * HEIGHT);
        let slides: Vec<_> = frames.map(|frame| (0..3).find(|slide| frame.ends_with(&picture(4 * slide)))).collect();
        let held = slides.chunk_by(|a, b| a == b).filter(|run| run.len() >= 5).filter_map(|run| run[0]);
        assert_eq!(Vec::from_iter(held), [0, 1, 2], "{options}");
    }
}

#[test]
fn slides_with_a_frame_rate_or_a_duration_keep_that_pace() {
    let sandbox = with_slides();
    let drive = |pace| sandbox.json(&format!("epaper drive --waveform demo slides -o out.epd --force {pace}"));
    // All three come within the scheduler's first wait, so one update shows the last.
    assert_eq!(drive("--fps 60 --pen-pixels 0")["updates"], 1);
    assert_eq!(drive("--fps 0.2")["total_ms"], 15_000.0);
    assert_eq!(drive("--duration 30")["total_ms"], 30_000.0);
}

#[test]
fn the_help_offers_just_the_modes_of_the_built_in_waveform() {
    let sandbox = with_clip("1:1", 1);
    let help = String::from_utf8(sandbox.run("epaper drive --help")).unwrap();
    for mode in ["init", "du", "gc16", "gl16", "a2"] {
        let line = format!("epaper drive --waveform demo clip.y4m -o - --mode {mode}");
        if help.split(|letter: char| !letter.is_alphanumeric()).any(|word| word == mode) {
            sandbox.run(&line);
        } else {
            assert!(sandbox.fail(&line, 1).contains("demo: modes: the waveform has no mode"));
        }
    }
}

#[test]
fn nothing_is_driven_without_a_waveform_for_the_temperature() {
    let sandbox = with_clip("1:1", 1);
    sandbox.write("wave.json", with_modes(&[(2, 16)]));
    let fail = |options| sandbox.fail(&format!("epaper drive clip.y4m -o out.epd {options}"), 2);
    assert!(fail("").contains("--waveform demo"));
    assert!(fail("--waveform demo --temperature -5").contains("--temperature"));
    let error = fail("--waveform wave.json --temperature 31");
    assert!(error.contains("wave.json: the mode gc16 has no pulses for 31 °C, only for 20 to 30"), "{error}");
    assert!(!sandbox.path("out.epd").exists());
}

#[test]
fn a_waveform_of_the_users_gives_the_pulses() {
    let sandbox = with_clip("1:1", 2);
    // Fifteen pulses to black, then up to the grey.
    let code = |phase, to, _| if phase < 15 { json!(true) } else { json!(2 * usize::from(to / 2 > phase - 15)) };
    sandbox.write("wave.json", format!("\u{feff}{}\r\n", waveform(30, code)));
    let report = sandbox.json("epaper drive clip.y4m -o out.epd --waveform wave.json");
    let planes = planes(&sandbox.read("out.epd"));
    assert_eq!((planes.len(), &report["panel_model"]), (2 * 30, &json!("ink")));
    assert_eq!(planes[0], [1; WIDTH * HEIGHT]);
    assert_eq!(ink(&planes), picture(1));
}

#[test]
fn the_written_waveform_is_marked_and_drives_as_the_built_in_one() {
    let sandbox = with_clip("5:1", 2);
    sandbox.run("epaper waveform -o wave.json");
    assert!(String::from_utf8_lossy(&sandbox.read("wave.json")[..200]).contains("NOT FOR REAL PANELS"));
    let drive = |options| sandbox.run(&format!("epaper drive clip.y4m -o - --temperature 12 {options}"));
    assert!(drive("--waveform wave.json") == drive("--waveform demo"));
}

#[test]
fn a_waveform_that_cannot_show_the_picture_is_a_failure_and_leaves_no_file() {
    let sandbox = with_clip("1:1", 1);
    sandbox.write("blunt.json", waveform(2, |_, to, from| json!(usize::from(to < from) + 2 * usize::from(to > from))));
    sandbox.write("bad.json", waveform(2, |phase, to, from| json!(if (phase, to, from) == (1, 2, 3) { 7 } else { 0 })));
    let fail = |options, status| sandbox.fail(&format!("epaper drive clip.y4m -o out.epd {options}"), status);
    assert!(fail("--waveform blunt.json", 1).contains("blunt.json: the simulated panel does not end on"));
    assert!(fail("--waveform blunt.json --mode du", 1).contains("blunt.json: modes: the waveform has no mode du"));
    assert!(fail("--waveform bad.json", 1).contains("bad.json: modes[0].ranges[0].phases[1][2][3]: "));
    assert!(fail("--waveform demo --mode du --greys 16", 2).contains("has 2 greys"));
    assert!(!sandbox.path("out.epd").exists());
    sandbox.run("epaper drive clip.y4m -o out.epd --waveform blunt.json --greys 2");
}

/// A waveform whose modes have these numbers and greys. Mode n has 15 + n phases, by which it is known.
fn with_modes(modes: &[(usize, usize)]) -> String {
    let mode = |&(number, greys): &(usize, usize)| {
        let code = |phase, to: usize, from: usize| match (to / 2, from / 2) {
            (to, from) if phase >= to.abs_diff(from) || to % (15 / (greys - 1)) != 0 => json!(0),
            (to, from) => json!(1 + usize::from(to > from)),
        };
        let file: Value = serde_json::from_str(&waveform(15 + number, code)).unwrap();
        json!({ "mode": number, "ranges": file["modes"][0]["ranges"] })
    };
    let bounds = json!({ "range_bounds": [{ "from": 20, "to": 30 }] });
    json!({ "temperature_ranges": bounds, "modes": modes.iter().map(mode).collect::<Value>() }).to_string()
}

#[test]
fn a_named_mode_is_found_by_its_tables_and_a_number_is_taken_as_it_is() {
    let sandbox = with_clip("1:1", 1);
    let drive = |mode| format!("epaper drive clip.y4m --force -o out.epd --waveform wave.json --mode {mode}");
    // The modes after GC16, and the number and greys that each choice must give, if any.
    for (modes, choices) in [
        (&[(4, 2), (5, 16)][..], [("a2", Some((4, 2))), ("gl16", Some((5, 16))), ("5", Some((5, 16)))]),
        (&[(3, 2)], [("a2", Some((3, 2))), ("gl16", None), ("3", Some((3, 2)))]),
        (&[(3, 16), (4, 2), (5, 4), (6, 4)], [("a2", Some((4, 2))), ("gl16", Some((3, 16))), ("5", Some((5, 4)))]),
        (&[(3, 16), (4, 16), (5, 16), (6, 2)], [("a2", Some((6, 2))), ("gl16", Some((3, 16))), ("4", Some((4, 16)))]),
        (&[(3, 2), (4, 2)], [("a2", None), ("gl16", None), ("4", Some((4, 2)))]),
    ] {
        sandbox.write("wave.json", with_modes(&[&[(1, 2), (2, 16)], modes].concat()));
        for (choice, expected) in choices {
            let Some((number, greys)) = expected else {
                assert!(sandbox.fail(&drive(choice), 1).contains("--mode to one of the numbers 1 (du), 2 (gc16), 3 ("));
                continue;
            };
            let report = sandbox.json(&drive(choice));
            assert_eq!([&report["planes"], &report["greys"]], [15 + number, greys], "{choice} in {modes:?}");
        }
    }
}

#[test]
fn info_describes_a_file_of_drive_planes() {
    let sandbox = with_clip("1:2", 2);
    let driven = sandbox.json("epaper drive --waveform demo clip.y4m --mode gl16 --temperature 12 -o out.epd");
    let info = sandbox.json("info out.epd");
    for key in ["width", "height", "rate", "greys", "planes", "busy_ms", "total_ms", "last_picture_crc32"] {
        assert_eq!(info[key], driven[key], "{key}");
    }
    assert_eq!((&info["modes"], &info["temperatures"]), (&json!([5]), &json!([10.0, 20.0])));
    assert!(String::from_utf8(sandbox.run("info out.epd")).unwrap().contains("45x30 e-paper, 16 greys"));
    sandbox.write("cut.epd", &sandbox.read("out.epd")[..9000]);
    assert!(sandbox.fail("info cut.epd", 1).contains("cut short"));
}

#[test]
fn a_file_of_format_version_1_always_replays() {
    let sandbox = sandbox();
    sandbox.run("epaper replay version-1.epd -o last.png");
    assert_eq!(greys(&sandbox, "last.png"), (0..16).map(|grey| grey * 17).collect::<Vec<u8>>());
    sandbox.write("cut.epd", &sandbox.read("version-1.epd")[..4500]);
    assert!(sandbox.fail("epaper replay cut.epd -o cut.png", 1).contains("cut short"));
    assert!(!sandbox.path("cut.png").exists());
}

#[test]
#[ignore = "needs PULSEFRAME_CORPUS"]
fn corpus_clips_end_on_the_picture_of_their_last_frame() {
    for clip in corpus_files("video", "mp4") {
        let sandbox = Sandbox::new();
        let drive = |options: &str| {
            sandbox
                .command(&format!("epaper drive --waveform demo -o out.epd --force --size 320x180 {options}"))
                .arg(&clip)
                .assert()
                .success();
        };
        drive("--frames 59..60 --replay alone.png");
        drive("--frames ..60 --tolerance 1");
        assert!(ink(&planes(&sandbox.read("out.epd"))) == greys(&sandbox, "alone.png"), "{}", clip.display());
    }
}
