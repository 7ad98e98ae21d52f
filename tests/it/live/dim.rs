//! Dim planes on profiles, in `plan`, and on the emulated board.

use std::time::Duration;

use pulseframe::link::Board;
use pulseframe::panel::Profile;
use pulseframe::stream::{DimPlanes, Header, Writer};
use pulseframe::{Dimming, Planes, Rate};
use serde_json::json;

use super::{PATIENT, Running, changing, round_trip, slides};
use crate::support::{Sandbox, lights};

/// A sandbox with a clip of 100×80, and profiles of that size named for their dimming.
fn with_profiles(more: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("clip.y4m", changing(100, 80, 6));
    sandbox.write("silent.toml", format!("width = 100\nheight = 80\nppd = 60\n{more}"));
    for dimming in ["gating", "shortening", "none"] {
        sandbox.write(
            &format!("{dimming}.toml"),
            format!("width = 100\nheight = 80\nppd = 60\ndimming = '{dimming}'\n{more}"),
        );
    }
    sandbox
}

#[test]
fn a_profile_says_how_planes_are_dimmed_and_one_that_does_not_gates() {
    let sandbox = with_profiles("");
    let encode = |panel: &str| sandbox.run(&format!("encode clip.y4m --dim auto {panel} -o -"));
    assert!(encode("--panel silent.toml") == encode("") && encode("--panel gating.toml") == encode(""));
    sandbox.write("short.pdm", encode("--panel shortening.toml"));
    let info = sandbox.json("info short.pdm");
    assert_eq!((&info["dimming"], &info["brightness"]), (&json!("shortening"), &json!(1.0)));
    assert!(sandbox.fail("encode clip.y4m --dim auto --panel none.toml -o -", 2).contains("cannot dim"));
    sandbox.run("encode clip.y4m --panel none.toml -o -");
    sandbox.write("bad.toml", "width = 8\nheight = 8\ndimming = 'pwm'");
    assert!(sandbox.fail("plan --panel bad.toml", 1).contains("line 3: dimming: there is no way of dimming 'pwm'"));
}

#[test]
fn no_plane_is_shorter_than_the_panels_pulse_nor_a_shortened_one_than_its_scan() {
    // Each of these takes 400 µs: the pulse, 80 rows, and the 1,040 bytes of a plane.
    for (limit, bounds_a_gate) in
        [("shortest_pulse_ns = 4e5", true), ("row_time_ns = 5000", false), ("dram_bandwidth = '2.6 MB/s'", false)]
    {
        let sandbox = with_profiles(limit);
        for (dimming, bounded) in [("gating", bounds_a_gate), ("shortening", true)] {
            let encode = format!("encode clip.y4m --panel {dimming}.toml -o out.pdm --force --dim");
            sandbox.run(&format!("{encode} auto"));
            let dimmest = lights(&sandbox, "out.pdm").into_iter().fold(1.0, f64::min) / 960.0;
            assert_eq!(dimmest >= 400e-6, bounded, "{dimming} with {limit}: {dimmest}");
            assert!(!bounded || sandbox.fail(&format!("{encode} 1/8"), 2).contains("400.0 µs"));
        }
    }
}

#[test]
fn a_stream_that_the_profile_rules_out_is_refused_with_the_numbers() {
    let sandbox = with_profiles("");
    // Two planes of 16 have 1/8 of 1,042 µs, or shortened 8/57 of that.
    sandbox.run("encode clip.y4m --dim 1/8 -o gated.pdm");
    sandbox.run("encode clip.y4m --dim 1/8 --panel shortening.toml -o short.pdm");
    for (stream, keys, words) in [
        ("gated", "dimming = 'shortening'", "the panel dims by shortening, but the planes by gating"),
        ("short", "dimming = 'gating'", "the panel dims by gating, but the planes by shortening"),
        ("gated", "dimming = 'none'", "cannot dim"),
        ("gated", "shortest_pulse_ns = 2e5", "lit for 130.2 µs and the panel's shortest pulse is 200.0 µs"),
        ("short", "row_time_ns = 5000", "a row of the shortest plane gets 1827.5 ns and needs 5000 ns"),
        ("short", "dram_bandwidth = '2.6 MB/s'", "lit for 146.2 µs and reading it from the DRAM takes 400.0 µs"),
    ] {
        sandbox.write("p.toml", format!("width = 100\nheight = 80\n{keys}"));
        let error = sandbox.fail(&format!("play {stream}.pdm --panel p.toml --to unix:nobody"), 1);
        assert!(error.contains(words), "{error}");
    }
}

#[test]
fn a_short_pulse_that_the_header_does_not_tell_of_is_refused_when_it_comes() {
    let sandbox = with_profiles("shortest_pulse_ns = 2e5");
    let geometry = Profile::load(sandbox.path("gating.toml")).unwrap().geometry();
    let header = |dimmest| {
        let mut header = Header::new(geometry, Rate::hz(960).unwrap()).unwrap();
        header.dim = Some(DimPlanes::new(Dimming::Gating, vec![1.0, dimmest]));
        header
    };
    let mut writer = Writer::new(std::fs::File::create(sandbox.path("late.pdm")).unwrap(), &header(0.5)).unwrap();
    writer.write(&Planes::from_pixels(&header(0.125), 0, &[true; 16 * 8000]).unwrap()[0]).unwrap();
    writer.finish(0..1).unwrap();
    for (host, board, words) in [
        ("--panel gating.toml", "", "in plane 1, at 960 Hz, a plane is lit for 130.2 µs"),
        ("", "--panel gating.toml", "is lit for 130208 ns, and the board needs 200000 ns"),
    ] {
        let mut panel = Running::panel(&sandbox, &format!("--once {board}"));
        let error = sandbox.fail(&format!("play late.pdm {host} --to unix:board {PATIENT}"), 1);
        assert!(error.contains(words), "{error}");
        assert_eq!(panel.report()["planes"], 0);
    }
}

#[test]
fn plan_recommends_dim_planes_where_the_panel_can_show_them() {
    let sandbox = with_profiles("");
    for panel in ["dmd-1080p", "small-fpga"] {
        let plan = sandbox.json(&format!("plan --panel {panel}"));
        let options = plan["command"].as_str().unwrap().split_once("INPUT").unwrap().1.split_once("--to").unwrap().0;
        assert!(options.contains("--dim auto"), "{options}");
        let info = sandbox.json(&format!("encode pattern:ramp {options} -o /dev/null"));
        assert_eq!([&plan["dimming"], &plan["dim"]["brightness"]], [&info["dimming"], &info["brightness"]]);
    }
    let listed = sandbox.json("plan --panel small-fpga --rate 960 --dim 1/8,1/2");
    assert_eq!([&listed["dim"]["weights"], &listed["dim"]["brightness"]], [&json!([0.125, 0.5]), &json!(53.0 / 64.0)]);
    assert!(listed["command"].as_str().unwrap().contains("--dim 1/8,1/2"));
    assert!(sandbox.fail("plan --panel hub75-64x32 --rate 960 --dim 1/512", 2).contains("2.0 µs"));
    for (options, why) in [
        ("none.toml", "cannot dim"),
        ("silent.toml", "add dimming"),
        ("gating.toml --rate 60", "would flicker"),
        ("oled-25", "cannot dim"),
        ("small-fpga --dim off", "dim planes: none\n"),
    ] {
        let text = String::from_utf8(sandbox.run(&format!("plan --panel {options}"))).unwrap();
        assert!(text.contains(why) && !text.contains("--dim"), "{text}");
    }
}

#[test]
fn the_emulator_records_dim_planes_as_encoded_and_previews_their_light() {
    let sandbox = with_profiles("");
    sandbox.write("slides.y4m", slides(100, 80));
    for dimming in ["gating", "shortening"] {
        let board = format!("--panel {dimming}.toml --preview seen.png");
        for (input, options, last) in [
            ("pattern:ramp", "", "0"),
            ("clip.y4m", "--emission twe --rate 1920", "1/12"),
            ("clip.y4m", "--scheme diffuse --fps 30000/1001 --emission duty:0.5 --rate 2000", ""),
            ("slides.y4m", "--adaptive", "0.75"),
        ] {
            let options = format!("--dim auto --panel {dimming}.toml {options}");
            let (_, totals) = round_trip(&sandbox, input, &options, &board);
            assert_eq!(sandbox.json("info shown.pdm")["dimming"], dimming);
            assert_eq!(totals["repeated_planes"] != 0, options.contains("adaptive"));
            if !last.is_empty() {
                sandbox.run(&format!("view encoded.pdm --at {last} -o view.png --force"));
                assert!(sandbox.read("seen.png") == sandbox.read("view.png"), "{options}");
            }
        }
    }
}

#[test]
fn dim_planes_keep_their_light_through_underruns_loops_and_dropped_frames() {
    let sandbox = with_profiles("");
    // The clip needs 1 MB/s, and the ring is filled 100 ms ahead.
    sandbox.write("clip.y4m", changing(100, 80, 14));
    for dimming in ["gating", "shortening"] {
        let options = format!("--dim 1/8,1/2 --panel {dimming}.toml");
        let (_, board) = round_trip(&sandbox, "clip.y4m", &format!("{options} --fps 50"), "--bandwidth 300kB/s");
        assert!(board["underruns"].as_u64().unwrap() > 0);
        let light = lights(&sandbox, "encoded.pdm");

        let mut panel = Running::panel(&sandbox, "--once --record shown.pdm --force");
        sandbox.run(&format!("play encoded.pdm --loop=3 --to unix:board {PATIENT}"));
        panel.report();
        assert_eq!(lights(&sandbox, "shown.pdm"), light.repeat(3));

        let mut panel = Running::panel(&sandbox, "--once --record shown.pdm --force");
        let mut play = Running::new(&sandbox, &format!("play - {options} --live --to unix:board {PATIENT}"));
        play.feed(&changing(100, 80, 300));
        assert!(play.report()["dropped_frames"] != 0 && panel.report()["errors"] == 0);
        assert!(lights(&sandbox, "shown.pdm").chunks(16).all(|cycle| cycle == &light[..16]));
    }
}

#[test]
fn a_board_that_is_back_gets_the_gates_again() {
    let sandbox = Sandbox::new();
    sandbox.write("clip.y4m", changing(320, 100, 40));
    sandbox.run("encode clip.y4m --dim auto -o clip.pdm");
    let first = Running::panel(&sandbox, "--bandwidth 450kB/s");
    let mut play = Running::new(&sandbox, &format!("play clip.pdm --to unix:board --reconnect {PATIENT}"));
    play.awaits("planes/s");
    drop(first);
    play.awaits("waiting");
    let mut second = Running::panel(&sandbox, "--once --record shown.pdm");
    assert!(play.report()["reconnects"] == 1 && second.report()["errors"] == 0);
    assert!(lights(&sandbox, "clip.pdm").ends_with(&lights(&sandbox, "shown.pdm")));
}

#[test]
fn a_board_that_cannot_show_the_dim_planes_is_refused_before_the_first() {
    let sandbox = with_profiles("shortest_pulse_ns = 2e5");
    sandbox.run("encode clip.y4m --dim 1/8 -o gated.pdm");
    for (board, words) in [
        ("none", "the board has no gate"),
        ("shortening", "the board has no gate"),
        ("gating", "is lit for 130208 ns, and the board needs 200000 ns"),
    ] {
        let mut panel = Running::panel(&sandbox, &format!("--once --panel {board}.toml"));
        assert!(sandbox.fail(&format!("play gated.pdm --to unix:board {PATIENT}"), 1).contains(words));
        assert_eq!(panel.report()["bytes"], 0);
    }
}

fn message(kind: u8, at: u64, payload: &[u8]) -> Vec<u8> {
    [&b"PFL"[..], &[kind], &(payload.len() as u32).to_le_bytes(), &at.to_le_bytes(), payload].concat()
}

fn write(at: u64, words: &[u32]) -> Vec<u8> {
    message(b'W', at, &words.iter().flat_map(|word| word.to_le_bytes()).collect::<Vec<_>>())
}

/// Fills a slot of an 8×1 board, and commits it for 1 ms after writing `registers`.
fn plane(slot: u32, registers: Vec<u8>) -> Vec<u8> {
    [message(b'M', u64::from(slot) * 4096, &[1]), registers, write(0x70, &[0, 1_000_000, 1, 0, slot + 1])].concat()
}

#[test]
fn a_record_holds_the_light_of_the_gates_and_a_new_stream_starts_without_one() {
    let profile = Profile::from_bytes(b"width = 8\nheight = 1\nring_slots = 8\nshortest_pulse_ns = 1000").unwrap();
    let mut header = Header::new(profile.geometry(), Rate::hz(1000).unwrap()).unwrap();
    header.dim = Some(DimPlanes::new(Dimming::Gating, vec![0.25]));
    let mut note = Vec::new();
    Writer::new(&mut note, &header).unwrap();
    let enable = write(0x40, &[1, 10, 1]);
    let opening = [message(b'N', 0, &note), enable.clone()].concat();
    let gate = |light: f64, gate| write(0x54, &[light.to_bits() as u32, (light.to_bits() >> 32) as u32, gate]);

    let mut board = Board::new(Some(&profile)).recording();
    let first = [plane(0, gate(0.0, 250_000)), plane(1, gate(1.0 / 3.0, 333_333)), plane(2, gate(0.9, 500_000))];
    for (second, planes) in [(0, first.concat()), (1, plane(0, Vec::new()))] {
        let stream = [write(0x48, &[0]), opening.clone(), planes, write(0x48, &[7])].concat();
        board.receive(&stream, Duration::from_secs(second)).unwrap();
    }
    board.advance(Duration::from_secs(2));
    let batches = std::iter::from_fn(|| board.recorded().unwrap().map(|(_, planes)| planes.light().unwrap().to_vec()));
    assert_eq!(batches.flatten().collect::<Vec<_>>(), [0.25, 1.0 / 3.0, 0.5, 1.0]);

    for (opening, nanoseconds, words) in
        [(&opening, 999, "a gate of 999 ns"), (&opening, 1_000_001, "to the period"), (&enable, 5000, "needs a note")]
    {
        let stream = [opening.clone(), plane(0, gate(0.0, nanoseconds))].concat();
        let error = Board::new(Some(&profile)).recording().receive(&stream, Duration::ZERO).unwrap_err();
        assert!(error.to_string().contains(words), "{error}");
    }
}
