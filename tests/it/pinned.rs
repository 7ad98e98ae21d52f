//! Holds every back end to the planes and headers in `testdata/pinned.txt`.
//!
//! Other tests compare the back ends with each other, and would not notice if all changed alike.

use std::collections::BTreeMap;
use std::fmt::Debug;
use std::str::FromStr;
use std::sync::Arc;

use pulseframe::mask::Mask;
use pulseframe::panel::Profile;
use pulseframe::stream::{Expand, Header};
use pulseframe::{Adaptive, Backend, Clip, Encoder, Frame, Layout, Noise, PixelFormat, Settings, Size, Viewing};

const TABLE: &str = include_str!("../../testdata/pinned.txt");
/// How many rows the table had at 865ecd2, and their CRC-32.
const RELEASED: (usize, u32) = (142, 0xf852_eb2f);
const RULE: &str = "When a change alters the planes for the same settings, the header must say so, so that `concat` \
    and `--resume` never mix old and new planes. Undo the change, or raise the `revision` entry for these settings in \
    src/encoder/describe.rs. Then add a row at the end of testdata/pinned.txt; no row is ever edited or removed.";

/// The `key=value` words of a row that have not been used yet.
struct Words<'a>(BTreeMap<&'a str, &'a str>);

impl Words<'_> {
    fn take<T: FromStr<Err: Debug>>(&mut self, key: &str) -> Option<T> {
        self.0.remove(key).map(|value| value.parse().unwrap())
    }

    fn take_or<T: FromStr<Err: Debug>>(&mut self, key: &str, default: &str) -> T {
        self.0.remove(key).unwrap_or(default).parse().unwrap()
    }

    fn clip(&mut self) -> Clip {
        let layout = match self.take_or::<String>("layout", "420").as_str() {
            "mono" => Layout::Mono,
            "rgb" => Layout::Rgb,
            "420" => Layout::Yuv420,
            "422" => Layout::Yuv422,
            "444" => Layout::Yuv444,
            other => panic!("there is no layout {other}"),
        };
        let mut format = PixelFormat::new(self.take_or("input", "67x35"), layout);
        format.depth = self.take_or("depth", "8");
        format.full_range = self.take("full_range").unwrap_or(format.full_range);
        format.matrix = self.take("matrix").unwrap_or(format.matrix);
        let mut clip = Clip::new(format, self.take_or("fps", "60"));
        clip.pixel_aspect = (self.take_or("pixel_width", "1"), self.take_or("pixel_height", "1"));
        clip
    }

    fn settings(&mut self) -> Settings {
        let mut settings = Settings::default();
        settings.rate = self.take("rate").unwrap_or(settings.rate);
        settings.scheme = self.take_or("scheme", "balanced");
        (settings.bits, settings.dither) = (self.take("bits"), self.take_or("dither", "false"));
        (settings.temporal_dither, settings.panel_dims) = (self.take_or("cycles", "1"), self.take_or("dims", "false"));
        settings.viewing = self.take("ppd").map(|ppd| Viewing::new(ppd).unwrap());
        settings.dimming = self.take_or("dimming", "gating");
        settings.sf = self.take("sf").unwrap_or(settings.sf);
        settings.effort = self.take("effort").unwrap_or(settings.effort);
        settings.seed = self.take("seed").unwrap_or(settings.seed);
        settings.emission = self.take("emission").unwrap_or(settings.emission);
        settings.compensation = self.take("compensation").unwrap_or(settings.compensation);
        (settings.transfer, settings.color) = (self.take("transfer"), self.take("color"));
        (settings.interpolate, settings.dim) = (self.take("interpolate"), self.take_or("dim", "off"));
        (settings.size, settings.motion) = (self.take("size"), self.take("motion"));
        (settings.load_limit, settings.stagger) = (self.take("load_limit"), self.take("stagger"));
        settings.brightness = self.take_or("brightness", "1");
        let keys = ["gain_spread_percent", "channel_strengths", "turn_on_delay_ns", "sag"];
        let faults: String = keys.iter().filter_map(|key| Some(format!("{key} = {}\n", self.0.remove(key)?))).collect();
        let profile = Profile::from_bytes(format!("width = 1\nheight = 1\ncolor = 'rgb'\n{faults}").as_bytes());
        settings.faults = profile.unwrap().faults;
        match self.take::<String>("noise").as_deref() {
            None => {}
            Some("white") => settings.noise = Noise::White,
            Some(size) => {
                let size: Size = size.parse().unwrap();
                let greys: Vec<_> = (0..size.pixels() as i64).map(|at| scramble(at, 0, 9) as u16).collect();
                settings.noise = Noise::Mask(Arc::new(Mask::from_greys(size, &greys).unwrap()));
            }
        }
        settings.adaptive = self.take::<String>("adaptive").map(|goal| {
            let mut adaptive = Adaptive::default();
            adaptive.target_ssim = (goal != "share").then(|| goal.parse().unwrap());
            adaptive.monitor = goal == "share";
            adaptive
        });
        settings
    }
}

/// 16 bits that look random.
fn scramble(x: i64, y: i64, layer: i64) -> i64 {
    let mixed = ((x * 7919 + y * 104_729 + layer * 1_299_709) as u32).wrapping_mul(0x9e37_79b1);
    i64::from((mixed ^ mixed >> 15).wrapping_mul(0x85eb_ca6b) >> 16)
}

/// Random 16-bit values 8 pixels apart, joined by straight lines. `x` and `y` are in quarter pixels.
fn texture(x: i64, y: i64, layer: i64) -> i64 {
    let (right, down) = (x.rem_euclid(32), y.rem_euclid(32));
    let corner = |dx, dy| scramble(x.div_euclid(32) + dx, y.div_euclid(32) + dy, layer);
    let row = |dy| corner(0, dy) * (32 - right) + corner(1, dy) * right;
    (row(0) * (32 - down) + row(1) * down) / 1024
}

/// A 16-bit code of the test scene: a strip of noise and one of black and white, which stand still,
/// above a texture that pans by 3.25,-1.5 pixels a frame, with a bar that crosses it the other way.
fn scene(time: i64, component: i64, x: i64, y: i64) -> i64 {
    match y {
        ..4 => scramble(x, y, component),
        4..6 => x / 4 % 2 * 65535,
        _ if (x + 5 * time) % 96 / 24 == 2 => texture(4 * x + 20 * time, 4 * y, 3 + component),
        _ => texture(4 * x - 13 * time, 4 * y + 6 * time, component),
    }
}

/// A slide show, for an adaptive rate: a page of two colours, the scene in motion, the scene at
/// rest, and the page again.
fn slides(time: i64, component: i64, x: i64, y: i64) -> i64 {
    match time {
        3..10 => scene(time.min(6), component, x, y),
        _ => (x / 3 + y / 5) % 2 * 65535,
    }
}

fn frame(format: PixelFormat, code: impl Fn(i64, i64, i64) -> i64) -> pulseframe::Result<Frame> {
    let mut bytes = Vec::new();
    for component in 0..if format.layout == Layout::Mono { 1 } else { 3 } {
        let (across, down) = match (format.layout, component) {
            (Layout::Yuv420, 1..) => (2, 2),
            (Layout::Yuv422, 1..) => (2, 1),
            _ => (1, 1),
        };
        for y in (0..format.size.height() as i64).step_by(down) {
            for x in (0..format.size.width() as i64).step_by(across) {
                let sample = code(component, x, y) >> (16 - format.depth);
                bytes.extend(&sample.to_le_bytes()[..format.depth.div_ceil(8) as usize]);
            }
        }
    }
    Frame::new(format, &bytes)
}

fn in_words(header: &Header) -> String {
    let Header { geometry, rate, cycle, fps, weights, transfer, brightness, settings, .. } = header;
    let settings: String = settings.entries().iter().map(|(key, value)| format!(" {key}={value}")).collect();
    format!("{geometry} {rate}Hz cycle={cycle} {fps}fps {weights:?} {transfer} brightness={brightness}{settings}")
}

/// The hash of a case's planes, and its header.
fn encode(case: &str, backend: Backend) -> (String, String) {
    let mut words = Words(case.split_whitespace().map(|word| word.split_once('=').unwrap()).collect());
    let (clip, mut settings, frames) = (words.clip(), words.settings(), words.take_or("frames", "3"));
    assert!(words.0.is_empty(), "{case}: unknown words {:?}", words.0);
    settings.backend = backend;
    let content = if settings.adaptive.is_some() { slides } else { scene };
    let frames = (0..frames).map(|time| frame(clip.format, |component, x, y| content(time, component, x, y)));

    let mut encoder = Encoder::new(&clip, &settings).unwrap_or_else(|error| panic!("{case}: {error}"));
    let mut hash = crc32fast::Hasher::new();
    for planes in Expand::new(encoder.encode(frames)) {
        let planes = planes.unwrap();
        // Plane by plane, since it does not matter how the planes are cut into batches.
        for plane in planes.iter() {
            hash.update(format!("{} {} {}", planes.frame(), planes.rate(), planes.cycle()).as_bytes());
            hash.update(plane);
        }
        // Only here do the pulses depend on the picture.
        if settings.faults != Settings::default().faults {
            planes.light().into_iter().flatten().for_each(|light| hash.update(&light.to_le_bytes()));
        }
    }
    (format!("{:08x}", hash.finalize()), in_words(encoder.header()))
}

/// `hash | case | header`.
fn rows(table: &str) -> impl Iterator<Item = [&str; 3]> {
    table.lines().filter(|line| !line.is_empty() && !line.starts_with('#')).map(|row| {
        let cells: Vec<_> = row.split('|').map(str::trim).collect();
        cells.try_into().unwrap_or_else(|_| panic!("{row} is not `hash | case | header`"))
    })
}

/// What is wrong with the hash and the header that `encode` gives for each case.
///
/// A case may have several rows, for the headers that it has had. One of them must be today's.
fn faults<'a>(rows: impl Iterator<Item = [&'a str; 3]>, encode: impl Fn(&str) -> (String, String)) -> String {
    let mut cases: BTreeMap<_, Vec<_>> = BTreeMap::new();
    rows.for_each(|[hash, case, header]| cases.entry(case).or_default().push((hash, header)));
    assert!(!cases.is_empty());
    let mut faults = String::new();
    for (case, pinned) in cases {
        let (hash, header) = encode(case);
        let hashes: Vec<_> = pinned.iter().filter(|row| row.1 == header).map(|row| row.0).collect();
        let fault = if hashes.iter().any(|&pinned| pinned != hash) {
            "THE PLANES HAVE CHANGED, AND THE HEADER DOES NOT SAY SO"
        } else if !hashes.is_empty() {
            continue;
        } else if pinned.iter().any(|row| row.0 == hash) {
            "only the header has changed, so older files of the same planes no longer join or resume"
        } else {
            "the planes and the header have changed, so add a row"
        };
        faults += &format!("{fault}:\n  was {pinned:?}\n  now {hash} | {case} | {header}\n");
    }
    faults
}

fn check(backend: Backend) {
    let faults = faults(rows(TABLE), |case| encode(case, backend));
    assert!(faults.is_empty(), "on {backend}:\n{faults}\n{RULE}");
}

#[test]
fn a_second_hash_under_the_same_header_is_a_fault_and_one_under_a_new_header_is_not() {
    let today = |header: &'static str| move |_: &str| ("new".to_owned(), header.to_owned());
    assert!(faults(rows("old | a | v1\nnew | a | v1"), today("v1")).contains("DOES NOT SAY SO"));
    assert!(faults(rows("old | a | v1"), today("v2")).contains("add a row"));
    assert_eq!(faults(rows("old | a | v1\nnew | a | v2"), today("v2")), "");
}

/// The released rows are held by their checksum, and later ones by the repository's history, where there is one.
#[test]
fn no_row_is_ever_edited_or_removed() {
    let released: Vec<_> = rows(TABLE).take(RELEASED.0).map(|row| row.join("|")).collect();
    assert_eq!(crc32fast::hash(released.join("\n").as_bytes()), RELEASED.1, "a released row has changed. {RULE}");

    let log = ["-C", env!("CARGO_MANIFEST_DIR"), "log", "-p", "--format=", "865ecd2..", "--", "testdata/pinned.txt"];
    let log = std::process::Command::new("git").args(log).output().map(|log| log.stdout).unwrap_or_default();
    let log = String::from_utf8_lossy(&log);
    for row in
        log.lines().filter(|line| !line.starts_with("+++")).filter_map(|line| line.strip_prefix('+')).flat_map(rows)
    {
        assert!(rows(TABLE).any(|kept| kept == row), "the committed row {row:?} is gone. {RULE}");
    }
}

#[test]
fn scalar_gives_the_pinned_planes() {
    check(Backend::Scalar);
}

#[test]
fn simd_gives_the_pinned_planes() {
    check(Backend::Simd);
}

#[test]
fn the_gpu_gives_the_pinned_planes() {
    check(Backend::Gpu);
}
