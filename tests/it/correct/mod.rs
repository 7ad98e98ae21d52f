//! Correction for a real panel. The planes are shown on a model that shares no code with pulseframe's.

mod brightness;
mod load;
mod profile;

use pulseframe::stream::{Expand, Reader};
use pulseframe::{Dimming, Led};

use crate::support::{Sandbox, y4m};

const WIDTH: usize = 128;
const HEIGHT: usize = 96;
const PIXELS: usize = WIDTH * HEIGHT;
const STRENGTHS: [f64; 3] = [0.9, 1.0, 0.8];
const DELAY: f64 = 20e-6;
const SAG: f64 = 0.12;
const FAULTS: &str = "gain_map = 'gains.npy'\nchannel_strengths = [0.9, 1, 0.8]\nturn_on_delay_ns = 20000\nsag = '12%'";

/// From 0 to 1.
fn chance(at: usize) -> f64 {
    let mixed = (at as u32).wrapping_add(77).wrapping_mul(0x9e37_79b1);
    f64::from((mixed ^ mixed >> 15).wrapping_mul(0x85eb_ca6b) >> 8) / f64::from(1 << 24)
}

/// Evenly from 0.85 to 1.15.
fn gain(at: usize) -> f64 {
    0.85 + 0.3 * chance(at)
}

fn npy(shape: &str, values: impl Iterator<Item = f64>) -> Vec<u8> {
    let header = format!("{{'descr': '<f4', 'fortran_order': False, 'shape': ({shape}), }}\n");
    let start = [&b"\x93NUMPY\x01\0"[..], &(header.len() as u16).to_le_bytes(), header.as_bytes()].concat();
    start.into_iter().chain(values.flat_map(|value| (value as f32).to_le_bytes())).collect()
}

/// A sandbox with the map of [`gain`], and a profile `p.toml` that has these `keys`.
fn lab(keys: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("gains.npy", npy(&format!("3, {HEIGHT}, {WIDTH}"), (0..3 * PIXELS).map(gain)));
    sandbox.write("p.toml", format!("width = {WIDTH}\nheight = {HEIGHT}\ntransfer = 'none'\n{keys}"));
    sandbox
}

struct Plane {
    frame: usize,
    /// Channel after channel. Under sequential colour those of the other LEDs are dark.
    bits: Vec<bool>,
    /// The share of its own bits that are set.
    share: f64,
    /// In seconds.
    lit: f64,
    period: f64,
}

impl Plane {
    fn load(&self) -> f64 {
        self.share * self.lit / self.period
    }
}

/// Encodes so many `frames` at 60 fps for `p.toml`. `code` gives a pixel's light in 255ths from its frame, x and y.
fn encode(sandbox: &Sandbox, options: &str, frames: usize, code: impl Fn(usize, usize, usize) -> u8) -> Vec<Plane> {
    sandbox
        .write("in.y4m", y4m(WIDTH, HEIGHT, "mono", "60:1", frames, |frame, at| code(frame, at % WIDTH, at / WIDTH)));
    sandbox.run(&format!("encode in.y4m --panel p.toml {options} -o out.pdm --force"));
    let reader = Reader::open(sandbox.path("out.pdm")).unwrap();
    let (header, mut all) = (reader.header().clone(), Vec::new());
    let mean_weight = header.weights.iter().copied().map(f64::from).sum::<f64>() / header.weights.len() as f64;
    for planes in Expand::new(reader).map(Result::unwrap) {
        for (nth, (index, bytes)) in planes.range().zip(planes.iter()).enumerate() {
            let own: Vec<_> = (0..8 * bytes.len()).map(|at| bytes[at / 8] << (at % 8) >= 0x80).collect();
            let share = own.iter().filter(|&&bit| bit).count() as f64 / own.len() as f64;
            let of_led = |led: Led| {
                [Led::Red, Led::Green, Led::Blue]
                    .map(|other| if other == led { own.clone() } else { vec![false; PIXELS] })
            };
            let bits = header.led(index).map(|led| of_led(led).concat()).unwrap_or(own);
            let weight = header.weights.iter().cycle().nth(index as usize).map(|&it| f64::from(it) / mean_weight);
            let lit = planes.light().map(|light| light[nth]).or(weight).unwrap_or(1.0);
            let period = if header.dim.as_ref().is_some_and(|dim| dim.dimming == Dimming::Gating) { 1.0 } else { lit };
            let [lit, period] = [lit, period].map(|time| time / planes.rate().as_f64());
            all.push(Plane { frame: planes.frame() as usize, bits, share, lit, period });
        }
    }
    all
}

/// Each emitter's mean light in a `frame`, where one that is always lit gives 1. The panel has [`FAULTS`], or none.
fn light(planes: &[Plane], frame: usize, is_faulty: bool) -> Vec<f64> {
    let planes: Vec<_> = planes.iter().filter(|plane| plane.frame == frame).collect();
    let seconds: f64 = planes.iter().map(|plane| plane.period).sum();
    let pulse = |plane: &Plane| if is_faulty { (plane.lit - DELAY) * (1.0 - SAG * plane.share) } else { plane.lit };
    let of = |at: usize| {
        let lit: f64 = planes.iter().filter(|plane| plane.bits[at]).map(|plane| pulse(plane)).sum();
        lit / seconds * if is_faulty { gain(at) * STRENGTHS[at / PIXELS] } else { 1.0 }
    };
    (0..planes[0].bits.len()).map(of).collect()
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// The mean of those emitters whose x and y are `chosen`.
fn mean_where(light: &[f64], chosen: impl Fn(usize, usize) -> bool) -> f64 {
    let own = light.iter().enumerate().filter(|(at, _)| chosen(at % WIDTH, at % PIXELS / WIDTH));
    mean(&own.map(|(_, &light)| light).collect::<Vec<_>>())
}

fn is_patch(x: usize, y: usize) -> bool {
    (40..88).contains(&x) && (24..72).contains(&y)
}

/// The relative errors of a panel with [`FAULTS`]: between its weak and its strong emitters, between the channels of
/// white, of flat greys, of a patch between a black and a white surround, and of the brightness that `info` gives.
fn errors(sandbox: &Sandbox, options: &str) -> [f64; 5] {
    const GREYS: [u8; 4] = [255, 128, 50, 10];
    let code = |frame: usize, x, y| match frame {
        ..4 => GREYS[frame],
        _ if is_patch(x, y) => 90,
        _ => 255 * (frame as u8 - 4),
    };
    let planes = encode(sandbox, options, 6, code);
    let lights: Vec<_> = (0..6).map(|frame| light(&planes, frame, true)).collect();
    let half = |is_weak: bool| {
        mean(&(0..3 * PIXELS).filter(|&at| (gain(at) < 1.0) == is_weak).map(|at| lights[1][at]).collect::<Vec<_>>())
    };
    let (white, channels) = (mean(&lights[0]), lights[0].chunks(PIXELS).map(mean));
    let tones = (1..4).map(|frame| mean(&lights[frame]) / white / (f64::from(GREYS[frame]) / 255.0));
    let leds = if options.contains("sequential") { 3.0 } else { 1.0 };
    let worst = |ratios: &mut dyn Iterator<Item = f64>| ratios.map(|ratio| (ratio - 1.0).abs()).fold(0.0, f64::max);
    [
        (half(true) / half(false) - 1.0).abs(),
        worst(&mut channels.map(|channel| channel / white)),
        worst(&mut { tones }),
        (mean_where(&lights[4], is_patch) / mean_where(&lights[5], is_patch) - 1.0).abs(),
        (leds * white / sandbox.json("info out.pdm")["brightness"].as_f64().unwrap() - 1.0).abs(),
    ]
}

#[test]
fn every_scheme_gives_a_faulty_panel_the_light_of_an_even_one() {
    let gates = "color = 'rgb'\ndimming = 'gating'";
    for (keys, options) in [
        (gates, ""),
        (gates, "--scheme balanced --dim auto"),
        (gates, "--scheme diffuse --effort fast --dim auto"),
        (gates, "--scheme pwm --bits 10"),
        (gates, "--stagger --brightness 0.3"),
        (gates, "--interpolate 240 --emission duty:0.5 --rate 1920"),
        (gates, "--adaptive"),
        ("color = 'rgb'", ""),
        ("color = 'rgb'", "--stagger"),
        ("color = 'rgb'", "--scheme diffuse"),
        ("color = 'rgb'", "--scheme split --brightness 0.8"),
        ("color = 'rgb'", "--scheme grid2x2 --rate 3840"),
        ("color = 'rgb'", "--scheme delta-sigma"),
        ("color = 'rgb'\ndimming = 'shortening'", ""),
        ("color = 'sequential'", "--color sequential --rate 2880"),
        ("color = 'sequential'\ndimming = 'gating'", "--color sequential --rate 2880 --stagger"),
    ] {
        let found = errors(&lab(&format!("{keys}\n{FAULTS}")), options);
        // Most pixels of a 2×2 cell are solid or dark, so only whole cells have their light.
        let found = &found[usize::from(options.contains("grid2x2"))..];
        assert!(found.iter().all(|&error| error < 0.012), "{keys} {options}: {found:?}");
    }
    let found = errors(&lab(&format!("{gates}\n{FAULTS}")), "--no-correct");
    assert!(found.iter().all(|&error| error > 0.05), "{found:?}");
}

#[test]
fn planes_of_unequal_length_are_each_longer_by_the_delay() {
    for options in ["", "--scheme pwm", "--scheme pwm --bits 9"] {
        let sandbox = lab("dimming = 'shortening'\nturn_on_delay_ns = 20000\nppd = 60");
        let planes = encode(&sandbox, options, 2, |frame, _, _| [255, 3][frame]);
        let of_frame =
            |frame| planes.iter().filter(|it| it.frame == frame).map(|it| it.share * (it.lit - DELAY)).sum::<f64>();
        assert!((255.0 * of_frame(1) / of_frame(0) - 3.0).abs() < 0.01, "{options}");
        assert!((planes.iter().map(|plane| plane.period).sum::<f64>() - 2.0 / 60.0).abs() < 1e-9, "{options}");
    }
}

#[test]
fn dead_and_very_weak_emitters_do_not_set_the_brightness_and_are_right_where_they_can_be() {
    let sandbox = lab("gain_map = 'gains.npy'\ndimming = 'gating'");
    // One in 25 is dead, and as many have 0.55. The others have 0.9 or 1.
    let gain = |at: usize| [0.0, 0.55].get(at % 25).copied().unwrap_or(if at % 25 < 9 { 0.9 } else { 1.0 });
    sandbox.write("gains.npy", npy(&format!("{HEIGHT}, {WIDTH}"), (0..PIXELS).map(gain)));
    let planes = encode(&sandbox, "", 2, |frame, _, _| [255, 102][frame]);
    let full = planes.iter().map(|plane| plane.lit).sum::<f64>() * 30.0;
    for (frame, wanted) in [(0, [0.55, 0.9, 0.9]), (1, [0.36; 3])] {
        let light = light(&planes, frame, false);
        for (kind, wanted) in [1, 2, 9].into_iter().zip(wanted) {
            let found = mean(&(kind..PIXELS).step_by(25).map(|at| light[at] * gain(at) / full).collect::<Vec<_>>());
            assert!((found - wanted).abs() < 0.003, "a gain of {} gives {found}, not {wanted}", gain(kind));
        }
    }
}

#[test]
fn a_scheme_that_cannot_be_right_is_refused_by_name() {
    for (keys, options, words) in [
        ("sag = 0.1", "--scheme pwm", "pwm can make up for the panel's sag only by gating"),
        ("sag = 0.1\ndimming = 'shortening'", "--scheme segmented", "segmented can make up for the panel's sag only"),
        ("sag = 0.1", "--scheme split --sf 17", "split can allow for the panel's load only with --sf 16"),
        ("turn_on_delay_ns = 9000", "--adaptive", "an adaptive rate can make up"),
        ("turn_on_delay_ns = 600000", "--rate 2000", "lasts 500.0 µs, and the panel takes 600.0 µs"),
        ("load_limit = 0.5", "--scheme pwm --bits 8", "pwm cannot hold --load-limit"),
        ("load_limit = 0.5", "--adaptive", "an adaptive rate cannot hold --load-limit"),
        ("load_limit = 0.3", "--scheme segmented", "segmented cannot hold --load-limit"),
        ("load_limit = 0.4", "--scheme balanced --dim 1/2", "a dim plane may pass --load-limit"),
    ] {
        let (sandbox, line) = (lab(keys), format!("encode pattern:ramp --panel p.toml {options} -o out.pdm"));
        let error = sandbox.fail(&line, 2);
        assert!(error.contains(words), "{error}");
        if !keys.contains("load_limit") {
            sandbox.run(&format!("{line} --no-correct"));
        }
    }
}

#[test]
fn shards_of_two_calibrations_do_not_join() {
    let sandbox = lab("");
    sandbox.write("other.npy", npy(&format!("3, {HEIGHT}, {WIDTH}"), (0..3 * PIXELS).map(|at| gain(at + 1))));
    let keys = format!("width = {WIDTH}\nheight = {HEIGHT}\ncolor = 'rgb'\nload_limit = 0.6\n{FAULTS}");
    let shard = |keys: &str, options: &str| {
        sandbox.write("p.toml", keys);
        sandbox.run(&format!("encode pattern:ramp --duration 2/60 --panel p.toml {options} --force"));
    };
    shard(&keys, "--frames ..1 -o a.pdm");
    shard(&keys, "--frames 1.. -o b.pdm");
    sandbox.run("concat a.pdm b.pdm -o joined.pdm");
    for (old, new, options, words) in [
        ("gains.npy", "other.npy", "", "gains "),
        ("0.8]", "0.7]", "", "gains "),
        ("20000", "20001", "", "turn-on-delay 20001ns instead of 20000ns"),
        ("12%", "11%", "", "sag 0.11 instead of 0.12"),
        ("0.6", "0.5", "", "load-limit 0.5 instead of 0.6"),
        ("", "", "--no-stagger", "stagger unset instead of on"),
        ("", "", "--no-correct", "sag unset"),
        ("", "", "--brightness 0.5", "master-brightness 0.5"),
    ] {
        shard(&keys.replacen(old, new, 1), &format!("{options} --frames 1.. -o b.pdm"));
        let error = sandbox.fail("concat a.pdm b.pdm -o mixed.pdm", 1);
        assert!(error.contains(words), "{error}");
    }
}
