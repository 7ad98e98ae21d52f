//! The iCEBreaker's design, simulated from its serial port to its pins, against the real `play`.
//!
//! The simulation keeps its own time. Where the host falls behind, the board fills in whole cycles,
//! and the tests leave those out; so no result depends on the speed of the machine.

mod panel;

use std::fs::File;
use std::io::Write;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use image::RgbImage;
use serde_json::Value;

use self::panel::{HEIGHT, Scan, Shown, TICKS_PER_SECOND, WIDTH};
use crate::live::{PATIENT, Running, raw};
use crate::support::Sandbox;

const PANEL: &str = "--panel hub75-64x32";
const CLIP: &str = "clip.y4m --dim auto";
const CYCLE: usize = 16;
const PLANE_BYTES: usize = WIDTH * HEIGHT * 3 / 8;
/// The part of the time for which a white pixel is lit, without dim planes.
const DUTY: f64 = 15.0 / 256.0;

/// Building it also holds the design to Verilator's lint.
static SIMULATOR: LazyLock<PathBuf> = LazyLock::new(|| {
    let (root, folder) = (Path::new(env!("CARGO_MANIFEST_DIR")), Path::new(env!("CARGO_TARGET_TMPDIR")).join("board"));
    let design = root.join("boards/icebreaker");
    let mut command = Command::new("verilator");
    command.args("--cc --exe --build -Wall -O3 -MAKEFLAGS OPT_FAST=-O2 -MAKEFLAGS OPT_GLOBAL=-O1 --Mdir".split(' '));
    command.arg(&folder).args([design.join("pulseframe_icebreaker.v"), design.join("sim/main.cpp")]);
    for library in [design.join("sim"), design, root.join("rtl")] {
        command.arg("-y").arg(library);
    }
    assert_cmd::Command::from_std(command).assert().success();
    folder.join("Vpulseframe_icebreaker")
});

/// The simulated board, at `serial:port` in a sandbox.
struct Board(Running);

impl Board {
    fn start(sandbox: &Sandbox, options: &str) -> Self {
        let mut command = Command::new(&*SIMULATOR);
        command.current_dir(sandbox.path("")).args(["port", "pins"]).args(options.split_whitespace());
        let mut running = Running::start(&mut command);
        running.awaits("listening on");
        Self(running)
    }

    /// Gives what the panel showed, and the counts of the line.
    fn finish(mut self, sandbox: &Sandbox) -> (Shown, Value) {
        let line = self.0.report();
        (panel::watch(&sandbox.read("pins")), line)
    }
}

/// A sandbox with the sample clip at twice its speed, so that each cycle has a frame of its own.
fn with_clip() -> Sandbox {
    let (sandbox, mut clip) = (Sandbox::new(), include_bytes!("../../../testdata/clip.y4m").to_vec());
    let at = clip.windows(5).position(|field| field == b"F30:1").unwrap();
    clip[at + 1] = b'6';
    sandbox.write("clip.y4m", clip);
    sandbox
}

fn play(input: &str) -> String {
    format!("play {input} {PANEL} --to serial:port {PATIENT}")
}

/// Encodes `input` as `encoded.pdm`, and gives its planes.
fn encode(sandbox: &Sandbox, input: &str) -> Vec<u8> {
    sandbox.run(&format!("encode {input} {PANEL} -o encoded.pdm --force"));
    raw(sandbox, "encoded.pdm")
}

/// The scans without each `cycle` that repeats the one before it.
fn without_fillers(mut scans: &[Scan], cycle: usize) -> Vec<&Scan> {
    let mut kept: Vec<&Scan> = Vec::new();
    while let Some(next) = scans.first() {
        let held = &kept[kept.len().saturating_sub(cycle)..];
        let repeats = held.iter().zip(scans).filter(|(held, scan)| held.light == scan.light).count() == cycle;
        kept.extend((!repeats).then_some(next));
        scans = &scans[if repeats { cycle } else { 1 }..];
    }
    kept
}

fn bits(scans: &[&Scan]) -> Vec<u8> {
    scans.iter().flat_map(|scan| scan.bits()).collect()
}

/// The light of each LED over a cycle of 1/60 s, where 1 is white without dim planes.
fn light(cycle: &[&Scan]) -> Vec<f64> {
    let sum = |led| cycle.iter().map(|scan| f64::from(scan.light[led])).sum::<f64>();
    (0..WIDTH * HEIGHT * 3).map(|led| sum(led) / (DUTY * TICKS_PER_SECOND / 60.0)).collect()
}

fn srgb_to_light(code: f64) -> f64 {
    if code <= 0.04045 { code / 12.92 } else { ((code + 0.055) / 1.055).powf(2.4) }
}

/// Draws each LED as a disc, with the brightest light as white.
fn picture(light: &[f64]) -> RgbImage {
    let white = light.iter().copied().fold(0.0, f64::max);
    let code = |light: f64| (0..255).find(|&code| srgb_to_light((f64::from(code) + 0.5) / 255.0) > light / white);
    let codes: Vec<u8> = light.iter().map(|&light| code(light).unwrap_or(255)).collect();
    RgbImage::from_fn(WIDTH as u32 * 10, HEIGHT as u32 * 10, |x, y| {
        let is_led = (f64::from(x % 10) - 4.5).hypot(f64::from(y % 10) - 4.5) < 4.5;
        let at = (y / 10 * WIDTH as u32 + x / 10) as usize * 3;
        image::Rgb([0, 1, 2].map(|channel| if is_led { codes[at + channel] } else { 0 }))
    })
}

#[test]
fn the_light_from_the_pins_is_what_view_shows_within_one_percent() {
    let (sandbox, input) = (with_clip(), format!("{CLIP} --transfer srgb"));
    let (planes, board) = (encode(&sandbox, &input), Board::start(&sandbox, ""));
    let host = sandbox.json(&play(&input));
    let (shown, line) = board.finish(&sandbox);
    let scans = without_fillers(&shown.scans, CYCLE);
    assert!(scans.len() > 128, "the ring is not used twice");
    assert!(bits(&scans) == planes);
    assert_eq!(host["filler_planes"], shown.scans.len() - scans.len());
    assert_eq!((&host["late_planes"], &host["line_errors"], &line["red_led"]), (&0.into(), &0.into(), &false.into()));
    assert_eq!(shown.commands, [(11, 0x7fff), (12, 0x0040)]);

    // `view` shows the brightest that the stream can give as white.
    let white = sandbox.json("info encoded.pdm")["brightness"].as_f64().unwrap();
    for (frame, cycle) in scans.chunks(CYCLE).enumerate() {
        sandbox.run(&format!("view encoded.pdm --at {frame}/60 --depth 16 -o seen.png --force"));
        let seen = image::open(sandbox.path("seen.png")).unwrap().into_rgb16().into_raw();
        for (led, (light, code)) in light(cycle).into_iter().zip(seen).enumerate() {
            let seen = white * srgb_to_light(f64::from(code) / 65_535.0);
            assert!((light - seen).abs() <= 0.01 * seen, "LED {led} of frame {frame} gives {light}, not {seen}");
        }
    }
    // The first cycle cannot have an underrun in it.
    let rate = TICKS_PER_SECOND * (CYCLE - 1) as f64 / (scans[CYCLE - 1].start - scans[0].start) as f64;
    assert!((rate - 960.0).abs() < 0.02, "{rate} Hz");
}

#[test]
fn the_manual_shows_the_light_of_the_test_card() {
    let sandbox = Sandbox::new();
    let board = Board::start(&sandbox, "");
    sandbox.run(&play("pattern:card --dim auto --frames 0..1"));
    let (shown, _) = board.finish(&sandbox);
    let (picture, path) =
        (picture(&light(&without_fillers(&shown.scans, CYCLE))), SIMULATOR.with_file_name("led-panel.png"));
    picture.save(&path).unwrap();
    let manual = image::load_from_memory(include_bytes!("../../../docs/images/led-panel.png")).unwrap().into_rgb8();
    // A change in the dither moves single LEDs, but the picture should stay the same.
    let difference: u64 = manual.iter().zip(picture.iter()).map(|(a, b)| u64::from(a.abs_diff(*b))).sum();
    assert!(difference < 5 * manual.len() as u64, "{} should replace the one in docs/images", path.display());
}

#[test]
fn no_plane_is_torn_or_lost_when_the_line_damages_bytes_both_ways() {
    let (sandbox, input) = (with_clip(), format!("{CLIP} --frames 0..3"));
    let planes = encode(&sandbox, &input);
    let board = Board::start(&sandbox, "faults_in=6000 faults_out=100");
    let host = sandbox.json(&format!("{} --latency 10", play(&input)));
    let (shown, line) = board.finish(&sandbox);
    assert!(bits(&without_fillers(&shown.scans, CYCLE)) == planes);
    // Each of the five kinds of fault has come up in each direction.
    assert!(line["faults_in"].as_u64() >= Some(5) && line["faults_out"].as_u64() >= Some(5), "{line}");
    assert!(host["line_errors"].as_u64() > Some(0) && line["red_led"] == true, "{host}");
}

#[test]
fn the_line_carries_the_highest_rate_that_plan_gives_even_if_the_clocks_differ() {
    let sandbox = Sandbox::new();
    let plan = sandbox.json(&format!("plan {PANEL}"));
    assert_eq!((&plan["limited_by"], &plan["rate"]), (&"link".into(), &1320.into()));
    for drift in [-20, 20] {
        // White planes have no zeros, which is the worst case for the byte stuffing.
        let input = "pattern:ramp:from=254 --rate 1320 --dim auto --frames 0..1";
        let (planes, board) = (encode(&sandbox, input), Board::start(&sandbox, &format!("drift={drift}")));
        let host = sandbox.json(&play(input));
        let (shown, line) = board.finish(&sandbox);
        assert!(bits(&without_fillers(&shown.scans, 22)) == planes);
        assert_eq!((&host["late_planes"], &line["red_led"]), (&0.into(), &false.into()));
        // How often the host reads depends on the machine's speed, so only its writes are counted.
        let bytes = line["written"].as_f64().unwrap() / (planes.len() / PLANE_BYTES) as f64;
        assert!((768.0..=1.2e6 * 0.95 / 1320.0).contains(&bytes), "{bytes} bytes for a plane");
    }
}

#[test]
fn weighted_planes_down_to_the_shortest_period_keep_their_proportions() {
    let sandbox = Sandbox::new();
    // The shortest plane lasts 1/255 of a frame, which is 368.2 µs.
    let input = "pattern:flat:level=255 --scheme pwm --fps 213/20 --frames 0..1 --allow-flashing";
    let board = Board::start(&sandbox, "");
    assert_eq!(sandbox.json(&play(input))["late_planes"], 0);
    let (shown, _) = board.finish(&sandbox);
    assert!(shown.scans.len() >= 8);
    for (index, scan) in shown.scans.iter().enumerate() {
        let expected = DUTY * TICKS_PER_SECOND * 20.0 / 213.0 * f64::from(1 << (index % 8)) / 255.0;
        assert!(scan.light.iter().all(|&ticks| (f64::from(ticks) / expected - 1.0).abs() < 0.003), "plane {index}");
    }
}

#[test]
fn the_panel_goes_dark_when_the_host_is_killed() {
    let sandbox = with_clip();
    let mut board = Board::start(&sandbox, "linger=150");
    let host = Running::new(&sandbox, &play(&format!("{CLIP} --loop --latency 20 --hold 40")));
    board.0.awaits("lit");
    drop(host);
    let (shown, _) = board.finish(&sandbox);
    // Holding for 40 ms takes three cycles.
    let last = &shown.scans[shown.scans.len() - 4 * CYCLE..];
    assert_eq!(without_fillers(last, CYCLE).len(), CYCLE);
    assert!((shown.end - last.last().unwrap().end) as f64 > 0.03 * TICKS_PER_SECOND);
}

#[test]
fn a_second_host_is_refused_until_the_first_is_killed_in_the_middle_of_a_packet() {
    let (sandbox, input) = (with_clip(), format!("{CLIP} --frames 5..7"));
    let (planes, mut board) = (encode(&sandbox, &input), Board::start(&sandbox, ""));
    let first = Running::new(&sandbox, &play("pattern:flat --loop --latency 20 --hold 0"));
    board.0.awaits("lit");
    assert!(sandbox.fail(&play(&input), 1).contains("another program is using the port"));
    drop(first);
    // More than the board's queue holds, and no end to it.
    let port = File::options().write(true).custom_flags(libc::O_NOCTTY).open(sandbox.path("port"));
    port.unwrap().write_all(&[0x4d; 3000]).unwrap();

    assert_eq!(sandbox.json(&play(&input))["line_errors"], 0);
    let (shown, line) = board.finish(&sandbox);
    assert!(bits(&without_fillers(&shown.scans, CYCLE)).ends_with(&planes));
    assert_eq!(line["red_led"], true);
}

#[test]
fn on_a_mac_the_board_is_built_for_3_mbaud_and_a_rate_that_these_cannot_carry_is_refused() {
    let sandbox = with_clip();
    // Stand-ins for a Mac, and for a Yosys that only says what it is asked.
    for folder in ["scripts", "bin"] {
        std::fs::create_dir(sandbox.path(folder)).unwrap();
    }
    sandbox.write("scripts/build-board.sh", include_str!("../../../scripts/build-board.sh"));
    for (tool, does) in
        [("scripts/install-packages.sh", ":"), ("bin/uname", "echo Darwin"), ("bin/yosys", "echo $*; exit 1")]
    {
        sandbox.write(tool, format!("#!/bin/sh\n{does}\n"));
    }
    for (arguments, baud) in [("FM6126A=0", 3_000_000), ("BAUD=6000000", 6_000_000)] {
        let line = format!("chmod +x bin/* scripts/*; PATH=$PWD/bin:$PATH bash scripts/build-board.sh {arguments}");
        let asked = Command::new("bash").args(["-c", &line]).current_dir(sandbox.path("")).output().unwrap().stdout;
        let asked = String::from_utf8(asked).unwrap();
        assert!(asked.contains(&format!("-set BAUD {baud} ")) && asked.matches("BAUD").count() == 1, "{asked}");
    }
    let play = format!("play clip.y4m {PANEL} --to serial:missing@3000000");
    assert!(sandbox.fail(&play, 2).contains("carry 332 of these planes a second, not 960"));
    assert!(sandbox.fail(&format!("{play} --rate 240"), 1).contains("there is no such port"));
}

#[test]
fn a_port_that_is_missing_or_silent_or_no_port_is_explained() {
    let sandbox = with_clip();
    let error = |port: &str| sandbox.fail(&format!("play clip.y4m {PANEL} --to serial:{port} --timeout 50"), 1);
    assert!(error("missing").contains("serial:missing: there is no such port"));
    assert!(error("clip.y4m").contains("this is not a serial port"));
    let _board = Board::start(&sandbox, "faults_in=1");
    assert!(error("port").contains("no board answers within 50ms"));
}
