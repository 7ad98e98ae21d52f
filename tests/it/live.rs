//! `play` against the emulated board, on sockets in a sandbox or on loopback.

mod dim;
mod faults;
mod jobs;
mod profiles;
mod xdma;

use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, ChildStderr, Command, Stdio};

use serde_json::Value;

use crate::support::{Sandbox, corpus, y4m};

/// A busy machine must not pass for a stalled board.
pub const PATIENT: &str = "--timeout 120s";

/// A program that runs beside the test, and is ended with it.
pub struct Running {
    child: Child,
    messages: BufReader<ChildStderr>,
}

impl Running {
    pub fn start(command: &mut Command) -> Self {
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        Self { messages: BufReader::new(child.stderr.take().unwrap()), child }
    }

    /// `pulseframe` with the words of `line`, and `--json`.
    pub fn new(sandbox: &Sandbox, line: &str) -> Self {
        let mut command = Command::new(env!("CARGO_BIN_EXE_pulseframe"));
        Self::start(command.current_dir(sandbox.path("")).args(line.split_whitespace()).arg("--json"))
    }

    /// An emulator that is listening at `unix:board`.
    fn panel(sandbox: &Sandbox, options: &str) -> Self {
        let mut panel = Self::new(sandbox, &format!("panel --listen unix:board {options}"));
        panel.awaits("listening on");
        panel
    }

    /// Waits for a message with these words, and gives the rest of its line.
    pub fn awaits(&mut self, words: &str) -> String {
        let mut seen = String::new();
        while self.messages.read_line(&mut seen).unwrap() > 0 {
            if let Some((_, rest)) = seen.split_once(words) {
                return rest.trim().to_owned();
            }
        }
        panic!("no '{words}' in {seen:?}");
    }

    pub fn feed(&mut self, bytes: &[u8]) {
        self.child.stdin.as_mut().unwrap().write_all(bytes).unwrap();
    }

    fn interrupt(&self) {
        assert!(Command::new("sh").args(["-c", &format!("kill -INT {}", self.child.id())]).status().unwrap().success());
    }

    /// Closes its input and waits for it to end with `status`. Gives its output and its messages.
    pub fn ends(&mut self, status: i32) -> (String, String) {
        drop(self.child.stdin.take());
        let (mut output, mut messages) = (String::new(), String::new());
        self.messages.read_to_string(&mut messages).unwrap();
        self.child.stdout.take().unwrap().read_to_string(&mut output).unwrap();
        assert_eq!(self.child.wait().unwrap().code(), Some(status), "{messages}");
        (output, messages)
    }

    pub fn report(&mut self) -> Value {
        serde_json::from_str(&self.ends(0).0).unwrap()
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        // It may have ended already.
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

/// A sandbox with the sample clip as `clip.y4m`.
pub fn with_clip() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("clip.y4m", include_bytes!("../../testdata/clip.y4m"));
    sandbox
}

/// A mono clip at 60 fps in which no two frames are alike.
pub fn changing(width: usize, height: usize, frames: usize) -> Vec<u8> {
    y4m(width, height, "mono", "60:1", frames, |frame, at| (frame * 37 + at * (frame / 256 + 5)) as u8)
}

/// Still black-and-white text, a moving ramp, then the ramp standing still.
pub fn slides(width: usize, height: usize) -> Vec<u8> {
    y4m(width, height, "mono", "30:1", 24, |frame, at| match frame {
        ..6 => 255 * u8::from(at % 3 == 0),
        _ => (at * 7 + frame.min(15) * 11) as u8,
    })
}

pub fn raw(sandbox: &Sandbox, stream: &str) -> Vec<u8> {
    sandbox.run(&format!("export {stream} --format raw -o -"))
}

/// The emulator's record is the `stream`, but for what a shard's last record says of its input.
fn assert_recorded(sandbox: &Sandbox, stream: &str) {
    let [shown, encoded] = ["shown.pdm", stream].map(|name| {
        let (bytes, info) = (sandbox.read(name), sandbox.json(&format!("info {name}")));
        let end = bytes.windows(4).rposition(|kind| kind == b"DONE").unwrap();
        (bytes[..end].to_vec(), info["checksum"].clone(), info["frames"].clone())
    });
    assert!(shown == encoded && !shown.1.is_null(), "{:?}", (&shown.1, &encoded.1));
}

/// Plays `input` to an emulator, and checks that the record is the file that `encode` writes.
/// Gives the reports of the host and the board.
fn round_trip(sandbox: &Sandbox, input: &str, options: &str, board: &str) -> (Value, Value) {
    let encoded = sandbox.json(&format!("encode {input} -o encoded.pdm --force {options}"));
    let mut panel = Running::panel(sandbox, &format!("--once --record shown.pdm --force {board}"));
    let host = sandbox.json(&format!("play {input} --to unix:board --allow-flashing {PATIENT} {options}"));
    let board = panel.report();
    assert_recorded(sandbox, "encoded.pdm");
    assert_eq!([&host["planes"], &board["planes"]], [&encoded["planes"]; 2]);
    assert_eq!((&board["errors"], &host["underruns"]), (&0.into(), &board["underruns"]));
    (host, board)
}

#[test]
fn the_emulator_scans_out_the_very_file_that_encode_writes() {
    let (host, _) = round_trip(&with_clip(), "clip.y4m", "--size 101x57", "");
    assert_eq!(host["dropped_frames"], 0);
    assert!(host["latency_ms"]["p99"].as_f64() >= host["latency_ms"]["median"].as_f64());
}

#[test]
fn every_layout_brings_the_same_planes_back() {
    let sandbox = with_clip();
    for layout in [
        "bit_order = 'lsb'\nstride = 32",
        "layout = 'interleaved'\nflip_x = true\nflip_y = true\nchannel_order = 'bgr'",
    ] {
        sandbox.write(
            "p.toml",
            format!("width = 77\nheight = 40\ncolor = 'rgb'\nword_bytes = 8\nring_slots = 33\n{layout}"),
        );
        round_trip(&sandbox, "clip.y4m", "--frames 0..4 --panel p.toml", "");
        // The host takes the layout from the board's registers.
        round_trip(&sandbox, "clip.y4m", "--frames 0..4 --size 77x40", "--panel p.toml");
    }
}

#[test]
#[ignore = "needs PULSEFRAME_CORPUS"]
fn a_corpus_clip_is_scanned_out_as_encoded_in_both_bit_orders() {
    let sandbox = Sandbox::new();
    std::fs::copy(corpus("video/bigbuckbunny.mp4"), sandbox.path("film.mp4")).unwrap();
    for order in ["msb", "lsb"] {
        sandbox.write("p.toml", format!("width = 333\nheight = 187\ncolor = 'rgb'\nbit_order = '{order}'"));
        round_trip(&sandbox, "film.mp4", "--frames 0..12 --panel p.toml", "--panel p.toml");
    }
}

#[test]
fn weighted_planes_at_a_fractional_rate_are_followed() {
    let sandbox = Sandbox::new();
    sandbox.write("ntsc.y4m", y4m(21, 8, "mono", "30000:1001", 6, |frame, at| (frame * 50 + at) as u8));
    let (host, _) = round_trip(&sandbox, "ntsc.y4m", "--scheme pwm", "");
    assert!(host["elapsed_seconds"].as_f64().unwrap() >= 6.0 * 1001.0 / 30_000.0);
}

#[test]
fn repeats_and_changes_of_rate_are_followed_and_repeats_send_no_planes() {
    let sandbox = Sandbox::new();
    sandbox.write("slides.y4m", slides(100, 80));
    let (host, board) = round_trip(&sandbox, "slides.y4m", "--adaptive", "--preview seen.png");
    let adaptive = &host["adaptive"];
    assert_ne!(adaptive["stretches"][0]["rate"], adaptive["stretches"][1]["rate"]);
    assert!(board["repeated_planes"].as_u64().unwrap() > 0);
    assert_eq!(board["bytes"], adaptive["bytes_sent"]);
    sandbox.run("view encoded.pdm --at 0.75 -o view.png");
    assert!(sandbox.read("seen.png") == sandbox.read("view.png"));
}

#[test]
fn a_stream_is_played_over_tcp_from_a_file_or_a_pipe_and_in_a_loop() {
    let sandbox = with_clip();
    sandbox.run("encode clip.y4m --frames 0..3 --size 50x30 -o clip.pdm");
    for (input, piped) in [("clip.pdm", Vec::new()), ("-", sandbox.read("clip.pdm"))] {
        let mut panel = Running::new(&sandbox, "panel --listen 0 --once --record shown.pdm --force");
        let address = panel.awaits("listening on");
        assert!(address.starts_with("tcp://127.0.0.1:"));
        sandbox
            .command(&format!("play {input} --to {address} --loop=3 {PATIENT}"))
            .write_stdin(piped)
            .assert()
            .success();
        panel.report();
        assert!(raw(&sandbox, "shown.pdm") == raw(&sandbox, "clip.pdm").repeat(3));
        assert_eq!(sandbox.json("info shown.pdm")["frames"], 9);
    }
}

#[test]
fn a_compressed_stream_is_played_and_recorded_as_the_plain_one() {
    let sandbox = with_clip();
    sandbox.run("encode clip.y4m --frames 0..3 --dim auto --compress -o small.pdm");
    let mut panel = Running::panel(&sandbox, "--once --record shown.pdm");
    sandbox.run(&format!("play small.pdm --to unix:board {PATIENT}"));
    panel.report();
    sandbox.run("encode clip.y4m --frames 0..3 --dim auto -o plain.pdm");
    assert_recorded(&sandbox, "plain.pdm");
}

#[test]
fn the_preview_is_what_view_shows() {
    let sandbox = Sandbox::new();
    round_trip(&sandbox, "pattern:ramp:90x20", "", "--preview seen.png");
    sandbox.run("view encoded.pdm -o view.png");
    assert!(sandbox.read("seen.png") == sandbox.read("view.png"));
}

#[test]
fn a_live_source_that_runs_ahead_loses_whole_old_frames_and_counts_them() {
    let sandbox = Sandbox::new();
    // With pwm a frame's planes are the bits of its codes, wherever the frame falls.
    let (clip, options) = (
        y4m(8, 1, "mono", "10:1", 200, |frame, _| frame as u8),
        "--scheme pwm --transfer none --live --allow-flashing",
    );
    let mut panel = Running::panel(&sandbox, "--once --record shown.pdm");
    let mut play = Running::new(&sandbox, &format!("play - --to unix:board {options} {PATIENT}"));
    play.feed(&clip);
    let (host, _) = (play.report(), panel.report());
    let code = |planes: &[u8]| planes.iter().rev().fold(0, |code, plane| code << 1 | plane & 1);
    let shown: Vec<u8> = raw(&sandbox, "shown.pdm").chunks(8).map(code).collect();
    assert!(shown.is_sorted_by(|a, b| a < b) && shown.len() < 200 && shown.ends_with(&[199]), "{shown:?}");
    assert_eq!((&host["frames"], &host["dropped_frames"]), (&shown.len().into(), &(200 - shown.len()).into()));
}

#[test]
fn a_file_in_a_pipe_loses_nothing() {
    let sandbox = Sandbox::new();
    // The first ends before it is a second ahead, and the second does not.
    for (frames, option) in [(20, ""), (132, ""), (20, "--live --latency 60s"), (20, "--no-drop --latency 1")] {
        sandbox.write("clip.y4m", changing(33, 9, frames));
        sandbox.run("encode clip.y4m -o encoded.pdm --force");
        let mut panel = Running::panel(&sandbox, "--once --record shown.pdm --force");
        let mut play = Running::new(&sandbox, &format!("play - --to unix:board {option} {PATIENT}"));
        play.feed(&sandbox.read("clip.y4m"));
        assert_eq!((&play.report()["dropped_frames"], &panel.report()["errors"]), (&0.into(), &0.into()));
        assert!(sandbox.read("shown.pdm") == sandbox.read("encoded.pdm"), "{option}");
    }
}

#[test]
fn keeping_the_cushion_changes_neither_a_plane_nor_its_light() {
    let sandbox = Sandbox::new();
    // So few frames are never dropped, however late the feed starts to take them.
    sandbox.write("clip.y4m", y4m(33, 9, "mono", "30:1", 30, |frame, at| (frame * 37 + at) as u8));
    let mut panel = Running::panel(&sandbox, "--once --record shown.pdm");
    let mut play = Running::new(&sandbox, &format!("play - --to unix:board --dim auto --live --latency 60s {PATIENT}"));
    // The frames come faster than they are shown, so the feed changes the planes' length.
    for piece in sandbox.read("clip.y4m").chunks(33 * 9) {
        play.feed(piece);
        std::thread::sleep(std::time::Duration::from_millis(30));
    }
    assert_eq!((&play.report()["dropped_frames"], &panel.report()["errors"]), (&0.into(), &0.into()));
    assert!(sandbox.read("shown.pdm") == sandbox.run("encode clip.y4m --dim auto -o -"));
}

#[test]
fn the_delay_holds_for_a_frame_of_several_batches() {
    let sandbox = Sandbox::new();
    let mut panel = Running::panel(&sandbox, "--once");
    let mut play = Running::new(&sandbox, &format!("play - --to unix:board --delay 3s --latency 9s {PATIENT}"));
    // The pipe stays open, since its end would start the panel at once.
    play.feed(&y4m(8, 1, "mono", "1:1", 1, |_, _| 100));
    while play.awaits(" s: ").starts_with("0 planes") {}
    let (host, _) = (play.report(), panel.report());
    assert!(host["latency_ms"]["median"].as_f64().unwrap() >= 2900.0, "{host}");
}

#[test]
fn ctrl_c_blanks_the_panel_at_once() {
    let sandbox = Sandbox::new();
    let mut panel = Running::panel(&sandbox, "--once");
    let mut play =
        Running::new(&sandbox, &format!("play pattern:ramp:40x8 --loop --to unix:board --hold 10min {PATIENT}"));
    play.awaits("planes/s");
    play.interrupt();
    assert_eq!(play.report()["interrupted"], true);
    // A panel that was left lit would keep the emulator for the ten minutes, and end in a time-out.
    let board = panel.report();
    assert!(board["planes"].as_u64().unwrap() > 0 && board["timeouts"] == 0 && board["errors"] == 0, "{board}");
}
