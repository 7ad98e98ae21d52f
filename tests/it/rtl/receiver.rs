//! `pulseframe_receiver_axi`, simulated against the real `play`.

use std::io::{Read, Write};
use std::os::unix::net::UnixStream;
use std::path::PathBuf;
use std::process::Command;
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use super::{rtl, sources, verilate};
use crate::live::{PATIENT, Running, changing, raw, slides, with_clip};
use crate::support::{Sandbox, corpus, lights};

const CLOCK_HZ: f64 = 4e6;
const HEIGHT: usize = 14;

/// One set of the receiver's parameters.
struct Design {
    name: &'static str,
    width: usize,
    channels: usize,
    word: usize,
    lsb_first: bool,
    stride: usize,
    gating: bool,
    simulator: OnceLock<PathBuf>,
}

/// A slot of this one takes two pages, and some of its rows cross from one to the other.
static COLOUR: Design = Design {
    name: "colour",
    width: 77,
    channels: 3,
    word: 4,
    lsb_first: false,
    stride: 132,
    gating: false,
    simulator: OnceLock::new(),
};
static MONO: Design = Design {
    name: "mono",
    width: 203,
    channels: 1,
    word: 2,
    lsb_first: true,
    stride: 26,
    gating: true,
    simulator: OnceLock::new(),
};

/// A plane as it reached the row drivers, or with no bytes the moment at which the panel went dark.
#[derive(Debug)]
struct Scan {
    kind: String,
    clock: f64,
    bytes: Vec<u8>,
}

impl Design {
    fn build(&self) -> PathBuf {
        let Self { width, channels, word, stride, .. } = self;
        let parameters = format!(
            "WIDTH={width} HEIGHT={HEIGHT} CHANNELS={channels} LAYOUT={} STRIDE={stride} WORD_BYTES={word} \
             BURST_BYTES=16 SLOT_BITS=6 RING_BASE=1048576 CLOCK_HZ={CLOCK_HZ} ROW_CLOCKS=20 GATING={}",
            u8::from(self.lsb_first),
            u8::from(self.gating)
        );
        let files = [sources(), vec![rtl("sim/bench.sv"), rtl("sim/main.cpp")]].concat();
        verilate(self.name, "bench", &parameters, &files)
    }

    /// Starts the simulator at `unix:board`, and writes its profile as `p.toml`.
    fn start(&self, sandbox: &Sandbox, arguments: &str) -> Running {
        self.write_profile(sandbox);
        let mut command = Command::new(self.simulator.get_or_init(|| self.build()));
        command.current_dir(sandbox.path("")).args([
            "board",
            "+rows=rows.txt",
            "+light=light.txt",
            "+verilator+seed+7",
        ]);
        let mut simulator = Running::start(command.args(arguments.split_whitespace()));
        simulator.awaits("listening on");
        simulator
    }

    fn write_profile(&self, sandbox: &Sandbox) {
        let (Self { width, channels, word, stride, .. }, order) = (self, if self.lsb_first { "lsb" } else { "msb" });
        let memory = format!("bit_order = '{order}'\nword_bytes = {word}\nstride = {stride}\nburst_bytes = 16");
        sandbox.write("p.toml", format!("width = {width}\nheight = {HEIGHT}\nchannels = {channels}\n{memory}"));
    }

    /// What the row drivers got, as the planes of a stream. Bit n of a row's words is its pixel n.
    fn scans(&self, sandbox: &Sandbox) -> Vec<Scan> {
        let (word_bits, row_bytes) = (8 * self.word, self.width.div_ceil(8));
        let part = self.width.div_ceil(word_bits);
        let scan = |line: &str| {
            let mut fields = line.split(' ');
            let (kind, clock) = (fields.next().unwrap().to_owned(), fields.next().unwrap().parse().unwrap());
            let words: Vec<_> = fields.map(|word| u64::from_str_radix(word, 16).unwrap()).collect();
            let mut bytes = vec![0; words.len() / part * row_bytes];
            for (at, words) in words.chunks(part).enumerate() {
                let row = at % self.channels * HEIGHT + at / self.channels;
                for x in (0..part * word_bits).filter(|x| words[x / word_bits] >> (x % word_bits) & 1 == 1) {
                    bytes[row * row_bytes + x / 8] |= 0x80 >> (x % 8);
                }
            }
            Scan { kind, clock, bytes }
        };
        String::from_utf8(sandbox.read("rows.txt")).unwrap().lines().map(scan).collect()
    }

    /// Checks the scans against `encoded.pdm`, and gives them.
    fn check(&self, sandbox: &Sandbox) -> Vec<Scan> {
        let scans = self.scans(sandbox);
        let planes = scans.iter().filter(|scan| scan.kind == "plane").flat_map(|scan| scan.bytes.clone());
        assert!(planes.collect::<Vec<_>>() == raw(sandbox, "encoded.pdm"), "{}", self.name);
        assert_eq!(scans.last().unwrap().kind, "blank");
        scans
    }

    /// Plays `input` under random stalls, and checks every bit.
    fn play(&self, sandbox: &Sandbox, input: &str, stalls: u32) -> Vec<Scan> {
        let mut simulator = self.start(sandbox, &format!("+stalls={stalls}"));
        sandbox.run(&format!("encode {input} --panel p.toml -o encoded.pdm --force"));
        sandbox.run(&format!("play {input} --panel p.toml --to unix:board --allow-flashing {PATIENT}"));
        simulator.ends(0);
        self.check(sandbox)
    }
}

/// The clocks for which each plane of the stream was shown.
fn lengths(scans: &[Scan]) -> Vec<f64> {
    scans.windows(2).filter(|pair| pair[0].kind == "plane").map(|pair| pair[1].clock - pair[0].clock).collect()
}

/// The clocks for which the `blank` port lets each plane and filler shine, in one pulse from its start.
fn gates(sandbox: &Sandbox, scans: &[Scan]) -> Vec<f64> {
    let edges = String::from_utf8(sandbox.read("light.txt")).unwrap();
    let edges: Vec<f64> = edges.lines().map(|line| line.split_once(' ').unwrap().1.parse().unwrap()).collect();
    let lit = |pair: &[Scan]| {
        let next = edges.partition_point(|&edge| edge <= pair[0].clock);
        assert!(next % 2 == 1, "the plane at {} starts dark", pair[0].clock);
        assert!(edges.get(next + 1).is_none_or(|&on| on >= pair[1].clock), "it is lit twice");
        edges[next].min(pair[1].clock) - pair[0].clock
    };
    scans.windows(2).filter(|pair| pair[0].kind != "blank").map(lit).collect()
}

/// The clocks for which each plane of `encoded.pdm` lasts at its rate.
fn periods(sandbox: &Sandbox) -> Vec<f64> {
    let report = sandbox.json("export encoded.pdm --format raw -o /dev/null");
    let stretches = report["stretches"].as_array().unwrap().iter();
    let periods = |stretch: &serde_json::Value| {
        vec![CLOCK_HZ / stretch["rate"].as_f64().unwrap(); stretch["planes"].as_u64().unwrap() as usize]
    };
    stretches.flat_map(periods).collect()
}

#[test]
fn the_row_drivers_get_the_stream_bit_for_bit_in_both_bit_orders() {
    let sandbox = with_clip();
    COLOUR.play(&sandbox, "clip.y4m --frames 0..4", 30);
    // With so many stalls the rows take longer than a plane should.
    MONO.play(&sandbox, "clip.y4m --frames 0..4", 88);
}

#[test]
#[ignore = "needs PULSEFRAME_CORPUS"]
fn the_row_drivers_get_a_corpus_clip_bit_for_bit() {
    let sandbox = Sandbox::new();
    std::fs::copy(corpus("video/car-detection.mp4"), sandbox.path("film.mp4")).unwrap();
    for design in [&COLOUR, &MONO] {
        design.play(&sandbox, "film.mp4 --frames 70..73", 30);
    }
}

#[test]
fn weighted_planes_at_a_fractional_rate_last_their_share_of_the_frame() {
    let sandbox = with_clip();
    let lengths = lengths(&MONO.play(&sandbox, "clip.y4m --scheme pwm --fps 24000/1001 --frames 0..3", 0));
    for (index, length) in lengths.into_iter().enumerate() {
        let expected = CLOCK_HZ * 1001.0 / 24_000.0 * f64::from(1 << (index % 8)) / 255.0;
        assert!((length - expected).abs() <= 2.0, "plane {index} lasts {length} clocks, not {expected}");
    }
}

#[test]
fn repeats_and_changes_of_rate_are_followed() {
    let sandbox = Sandbox::new();
    sandbox.write("slides.y4m", slides(MONO.width, HEIGHT));
    let lengths = lengths(&MONO.play(&sandbox, "slides.y4m --adaptive --monitor 8,1,4", 10));
    let periods = periods(&sandbox);
    assert!(periods.iter().any(|&period| period != periods[0]));
    assert!(sandbox.json("info encoded.pdm")["repeated_planes"].as_u64().unwrap() > 0);
    assert!(lengths.iter().zip(periods).all(|(length, period)| (length - period).abs() <= 2.0), "{lengths:?}");
}

#[test]
fn a_gate_lasts_its_light_to_the_nearest_clock_also_in_repeats_and_late_planes() {
    let sandbox = with_clip();
    sandbox.write("slides.y4m", slides(MONO.width, HEIGHT));
    for (input, stalls) in [("slides.y4m --adaptive --monitor 8,1,4", 10), ("clip.y4m --frames 0..2", 88)] {
        let scans = MONO.play(&sandbox, &format!("{input} --dim auto"), stalls);
        let shown = scans.windows(2).filter(|pair| pair[0].kind != "blank").zip(gates(&sandbox, &scans));
        let wanted = lights(&sandbox, "encoded.pdm").into_iter().zip(periods(&sandbox));
        for ((pair, lit), (light, period)) in shown.filter(|(pair, _)| pair[0].kind == "plane").zip(wanted) {
            // A full plane shines until the next. A gate is sent in whole nanoseconds, of which a clock has 250.
            let expected = if light == 1.0 { pair[1].clock - pair[0].clock } else { light * period };
            assert!((lit - expected).abs() <= 0.502, "{input}: {lit} clocks at {}, not {expected}", pair[0].clock);
        }
    }
}

#[test]
fn a_receiver_without_a_gate_shortens_planes_and_is_not_sent_gated_ones() {
    let sandbox = with_clip();
    let play = format!("play encoded.pdm --to unix:board {PATIENT}");
    let encode = |dimming: &str| {
        let size = format!("width = {}\nheight = {HEIGHT}\nchannels = 3\nrow_time_ns = 6000", COLOUR.width);
        sandbox.write("dim.toml", format!("{size}\ndimming = '{dimming}'"));
        sandbox.run("encode clip.y4m --frames 0..2 --dim auto --panel dim.toml -o encoded.pdm --force");
        COLOUR.start(&sandbox, "")
    };
    let mut simulator = encode("gating");
    assert!(sandbox.fail(&play, 1).contains("the board has no gate"));
    simulator.ends(0);
    assert!(COLOUR.scans(&sandbox).is_empty());

    let mut simulator = encode("shortening");
    sandbox.run(&play);
    simulator.ends(0);
    for (length, light) in lengths(&COLOUR.check(&sandbox)).into_iter().zip(lights(&sandbox, "encoded.pdm")) {
        assert!((length - light * CLOCK_HZ / 960.0).abs() <= 2.0, "a plane of {light} lasts {length} clocks");
    }
    // The light comes on once, and goes off at the end.
    assert_eq!(String::from_utf8(sandbox.read("light.txt")).unwrap().lines().count(), 2);
}

#[test]
fn an_underrun_repeats_the_last_whole_cycle_with_its_gates_then_blanks_then_goes_on() {
    let sandbox = Sandbox::new();
    let (start, clip) = (changing(MONO.width, HEIGHT, 3), changing(MONO.width, HEIGHT, 5));
    sandbox.write("clip.y4m", &clip);
    sandbox.run("encode clip.y4m --dim auto -o encoded.pdm");
    let mut simulator = MONO.start(&sandbox, "+stalls=20");
    let mut play = Running::new(
        &sandbox,
        &format!("play - --dim auto --no-drop --latency 20 --hold 45 --to unix:board {PATIENT}"),
    );
    play.feed(&start);
    let waiting = Instant::now();
    while String::from_utf8(sandbox.read("rows.txt"))
        .unwrap()
        .rsplit_once("blank")
        .is_none_or(|(before, _)| before.matches("plane").count() < 48)
    {
        assert!(waiting.elapsed().as_secs() < 120, "the panel does not blank");
        std::thread::sleep(Duration::from_millis(20));
    }
    play.feed(&clip[start.len()..]);
    assert!(play.report()["timeouts"].as_u64().unwrap() >= 1);
    simulator.ends(0);

    let scans = MONO.check(&sandbox);
    let after = scans.iter().enumerate().filter(|(_, scan)| scan.kind == "plane").nth(47).unwrap().0 + 1;
    // 45 ms are more than two cycles of 16 planes, and fewer than three.
    assert!((after..after + 48).all(|at| scans[at].kind == "filler" && scans[at].bytes == scans[at - 16].bytes));
    assert_eq!(scans[after + 48].kind, "blank");
    let lights = lights(&sandbox, "encoded.pdm");
    for (lit, light) in gates(&sandbox, &scans[after..=after + 48]).into_iter().zip(lights) {
        assert!((lit - light * CLOCK_HZ / 960.0).abs() <= 2.0, "a filler of {light} is lit for {lit} clocks");
    }
}

#[test]
fn a_memh_export_loads_and_is_scanned_out() {
    let sandbox = with_clip();
    for design in [&COLOUR, &MONO] {
        design.write_profile(&sandbox);
        let planes =
            sandbox.json("encode clip.y4m --frames 0..1 --panel p.toml -o encoded.pdm --force")["planes"].as_u64();
        sandbox.run("export encoded.pdm --format memh --panel p.toml -o ring.memh --force");
        let mut simulator = design.start(&sandbox, "+memh=ring.memh +stalls=30");

        let mut board = UnixStream::connect(sandbox.path("board")).unwrap();
        let message = |kind: &[u8], length: u32, at: u32, words: &[u32]| {
            [kind.to_vec(), [length, at, 0].iter().chain(words).flat_map(|word| word.to_le_bytes()).collect()].concat()
        };
        let enable = message(b"PFLW", 12, 0x40, &[1, 1000, 1]);
        let run = message(b"PFLW", 20, 0x70, &[0, 1_000_000, 0, 0, planes.unwrap() as u32]);
        board.write_all(&[enable, run, message(b"PFLW", 4, 0x48, &[7])].concat()).unwrap();
        let (mut reply, waiting) = ([0; 20], Instant::now());
        while reply[16] != 5 {
            assert!(waiting.elapsed().as_secs() < 120, "the board does not finish");
            board.write_all(&message(b"PFLR", 4, 0xa0, &[])).and_then(|()| board.read_exact(&mut reply)).unwrap();
        }
        drop(board);
        simulator.ends(0);
        design.check(&sandbox);
    }
}
