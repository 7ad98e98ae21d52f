//! Panels with faults, cameras with a rolling shutter, and the experiments on unevenness and wear.

use std::collections::HashMap;

use pulseframe::stream::Reader;

use super::{figure, texture};
use crate::support::Sandbox;

const PIXELS: usize = 64 * 48;
const DELAY: f64 = 40e-6;
const SAG: f64 = 0.2;

/// A panel of 64×48 with all faults, as `real.toml`. Gives its gains, whose mean is 1.
fn real_panel(sandbox: &Sandbox) -> Vec<f64> {
    let map = image::ImageBuffer::from_fn(64, 48, |x, y| image::Luma([40_000 + (x * 7 + y * y) as u16 % 13 * 1000]));
    map.save(sandbox.path("gains.png")).unwrap();
    let keys = format!("gain_map = 'gains.png'\nturn_on_delay_ns = {}\nsag = {SAG}", 1e9 * DELAY);
    sandbox.write("real.toml", format!("width = 64\nheight = 48\ndimming = 'gating'\n{keys}"));
    let mean = map.iter().copied().map(f64::from).sum::<f64>() / PIXELS as f64;
    map.iter().map(|&gain| f64::from(gain) / mean).collect()
}

/// The planes of a gated stream at 960 Hz: whether each pixel is lit, and the part of the plane's time for which it is.
fn planes(sandbox: &Sandbox, stream: &str) -> Vec<(Vec<f64>, f64)> {
    let mut planes = Vec::new();
    for batch in Reader::open(sandbox.path(stream)).unwrap().map(Result::unwrap) {
        for (index, plane) in batch.iter().enumerate() {
            let bits = (0..PIXELS).map(|at| f64::from(plane[at / 8] >> (7 - at % 8) & 1)).collect();
            planes.push((bits, batch.light().map_or(1.0, |light| light[index])));
        }
    }
    planes
}

fn strength(bits: &[f64]) -> f64 {
    1.0 - SAG * bits.iter().sum::<f64>() / PIXELS as f64
}

/// The light in a view of a stream whose codes are light.
fn view(sandbox: &Sandbox, options: &str) -> Vec<f64> {
    sandbox.run(&format!("view {options} --depth 16 --force -o seen.png"));
    image::open(sandbox.path("seen.png"))
        .unwrap()
        .into_luma16()
        .iter()
        .map(|&code| f64::from(code) / 65_535.0)
        .collect()
}

#[track_caller]
fn assert_close(seen: &[f64], expected: impl Fn(usize) -> f64, tolerance: f64) {
    let worst = seen.iter().enumerate().map(|(at, seen)| (seen - expected(at).min(1.0)).abs()).fold(0.0, f64::max);
    assert!(worst < tolerance, "{worst}");
}

/// Encodes a texture for a perfect panel, as `plain.pdm`.
fn plain_stream(sandbox: &Sandbox, options: &str) -> Vec<(Vec<f64>, f64)> {
    texture(sandbox, "in.png");
    sandbox.run(&format!("encode in.png --transfer none --dim auto {options} -o plain.pdm"));
    planes(sandbox, "plain.pdm")
}

#[test]
fn a_view_of_a_real_panel_has_its_gains_its_delay_and_its_sag_where_the_emitters_are() {
    let sandbox = Sandbox::new();
    let (gains, planes) = (real_panel(&sandbox), plain_stream(&sandbox, ""));
    let white: f64 = planes.iter().map(|(_, gate)| gate).sum();
    let pulses: Vec<_> = planes.iter().map(|(bits, gate)| (gate - 960.0 * DELAY) * strength(bits) / white).collect();
    for step in [0, 1] {
        let emitter = |at: usize, plane: usize| at / 64 * 64 + (at + step * plane) % 64;
        let of_plane =
            |at, plane: usize| gains[emitter(at, plane)] * planes[plane].0[emitter(at, plane)] * pulses[plane];
        let seen = view(&sandbox, &format!("plain.pdm --panel real.toml --pursuit {},0", 16 * step));
        assert_close(&seen, |at| (0..16).map(|plane| of_plane(at, plane)).sum(), 1e-4);
    }
    assert!(sandbox.fail("view plain.pdm --panel small-fpga -o other.png", 1).contains("the panel is 320x240"));
}

#[test]
fn a_corrected_grey_is_seen_even_and_as_bright_as_its_source() {
    let sandbox = Sandbox::new();
    real_panel(&sandbox);
    image::GrayImage::from_pixel(64, 48, [153].into()).save(sandbox.path("grey.png")).unwrap();
    sandbox.run("encode grey.png --transfer none --panel real.toml -o grey.pdm");
    assert_close(&view(&sandbox, "grey.pdm --panel real.toml"), |_| 0.6, 0.02);
}

#[test]
fn each_row_of_a_rolling_shutter_has_the_light_of_its_own_time() {
    let sandbox = Sandbox::new();
    let (gains, planes) = (real_panel(&sandbox), plain_stream(&sandbox, ""));
    let white = planes.iter().map(|(_, gate)| gate).sum::<f64>() / 16.0;
    let strengths: Vec<_> = planes.iter().map(|(bits, _)| strength(bits)).collect();
    // In steps of a microsecond. The still lasts one cycle, and so goes round twice.
    let filmed = |at: usize| {
        let light = |step: u32| {
            let time = 960.0 * (0.004 + (at / 64) as f64 / 48.0 / 30.0 + (f64::from(step) + 0.5) * 1e-6);
            let ((bits, gate), strength) = (&planes[time as usize % 16], strengths[time as usize % 16]);
            if (960.0 * DELAY..*gate).contains(&time.fract()) { bits[at] * strength } else { 0.0 }
        };
        gains[at] * (0..2500).map(light).sum::<f64>() / 2500.0 / white
    };
    let seen = view(&sandbox, "plain.pdm --panel real.toml --rolling-shutter 1/30 --exposure 1/400 --at 0.004");
    assert_close(&seen, filmed, 0.003);
}

#[test]
fn a_camera_that_exposes_a_whole_cycle_films_what_an_eye_sees() {
    let sandbox = Sandbox::new();
    for color in ["rgb", "sequential"] {
        sandbox.run(&format!("encode pattern:card:64x48 --color {color} --duration 0.1 --force -o card.pdm"));
        let seen = view(&sandbox, "card.pdm");
        assert_close(&view(&sandbox, "card.pdm --rolling-shutter 0 --exposure 1/60"), |at| seen[at], 1e-3);
    }
    // The last picture that fits starts at 0.08 s.
    let film = sandbox.json("view card.pdm --rolling-shutter 1/60 --exposure 1/1000 --camera-fps 50 -o film.y4m");
    assert_eq!((&film["pictures"], &film["exposure"]), (&5.into(), &0.001.into()));
    sandbox.fail("view card.pdm --rolling-shutter 1/60 -o other.png", 2);
    sandbox.fail("view card.pdm --rolling-shutter 16 --exposure 1/1000 -o other.png", 2);
}

#[test]
fn the_depth_of_the_bands_is_that_of_a_pulse_train_under_the_exposure() {
    let sandbox = Sandbox::new();
    image::GrayImage::from_pixel(32, 480, [255].into()).save(sandbox.path("white.png")).unwrap();
    // White is lit for the first half of each cycle. An exposure of 3/4 of a cycle holds from 1/4 to 1/2 of light.
    for (exposure, depth) in [("1/1000", 1.0), ("1/80", 1.0 / 3.0), ("1/60", 0.0), ("1/40", 1.0 / 3.0), ("1/30", 0.0)] {
        let options = format!("--rates 960 --schemes balanced --emission duty:0.5 --exposure {exposure}");
        let sweep = sandbox.json(&format!("sweep white.png {options} -o /dev/null"));
        let found = figure(&sweep, "scheme=balanced", "band_depth");
        assert!((found - depth).abs() < 0.025, "{exposure}: {found}");
    }
}

#[test]
fn a_sweep_scores_a_real_panel_with_and_without_correction() {
    let sandbox = Sandbox::new();
    real_panel(&sandbox);
    sandbox.write("perfect.toml", "width = 64\nheight = 48\ndimming = 'gating'");
    let sweep = |options: &str| {
        sandbox.json(&format!("sweep pattern:ramp --rates 960 --schemes segmented {options} --force -o out"))
    };
    let score = |sweep, metric| figure(sweep, "rate=960", metric);
    let (perfect, real) = (sweep("--panel perfect.toml"), sweep("--panel real.toml"));
    assert!(perfect["correction"].is_null());
    assert_eq!(score(&perfect, "ssim_eye_uncorrected"), score(&perfect, "ssim_eye"));
    assert_eq!(real["correction"]["perfect"]["ssim_eye"], score(&perfect, "ssim_eye"));
    assert!(score(&real, "ssim_eye_uncorrected") < score(&perfect, "ssim_eye") - 0.05);
    assert!(String::from_utf8(sandbox.read("out/report.html")).unwrap().contains("without correction"));

    // Correction wins back most of the loss.
    let plain = sweep("--panel real.toml --no-correct");
    assert_eq!(score(&plain, "ssim_eye"), score(&real, "ssim_eye_uncorrected"));
    let loss = |sweep| score(&perfect, "ssim_eye") - score(sweep, "ssim_eye");
    assert!(loss(&real) < 0.25 * loss(&plain));
    sandbox.run("encode pattern:ramp --panel real.toml -o real.pdm");
    assert!((sandbox.json("info real.pdm")["brightness"].as_f64().unwrap() - score(&real, "white")).abs() < 1e-6);
    sandbox.run("encode pattern:ramp --panel perfect.toml -o plain.pdm");
    let lit: f64 = planes(&sandbox, "plain.pdm").iter().map(|(_, gate)| (gate - 960.0 * DELAY).max(0.0)).sum();
    assert!((score(&plain, "white") - lit / 16.0 * (1.0 - SAG)).abs() < 1e-6);
}

fn csv(sandbox: &Sandbox, name: &str) -> Vec<HashMap<String, String>> {
    csv::Reader::from_path(sandbox.path(&format!("out/{name}.csv")))
        .unwrap()
        .deserialize()
        .map(Result::unwrap)
        .collect()
}

#[test]
fn unevenness_and_wear_follow_their_formulas_and_all_figures_are_csv() {
    let sandbox = Sandbox::new();
    sandbox.run("experiments pattern:ramp:32x32 --threshold-spread 0.01 --mobility-spread 0 --wear-exponent 2 -o out");
    let number = |row: &HashMap<_, String>, column: &str| row[column].parse::<f64>().unwrap();
    for row in csv(&sandbox, "unevenness") {
        // The current is the square of the gate's 2 V · √light, so it varies by twice as much.
        assert!((number(&row, "analog") * number(&row, "light").sqrt() / 0.01 - 1.0).abs() < 0.03, "{row:?}");
        // The switch drops 0.2 V, which varies as its gate's 9.8 V do. The OLED's 2 V double that, less the feedback.
        let digital = 0.202 * 0.01 / 9.8 / (1.0 + 0.204);
        assert!((number(&row, "digital") / digital - 1.0).abs() < 0.03, "{row:?}");
    }
    // The mean of the square: of 2t over a frame, of 2 for half of it, and of 1 / 0.18 for 0.18 of it.
    let wear: HashMap<_, _> = csv(&sandbox, "wear").into_iter().map(|row| (row["emission"].clone(), row)).collect();
    let cases = [
        ("hold", "wear", 1.0),
        ("twe", "wear", 4.0 / 3.0),
        ("duty:0.5", "wear", 2.0),
        ("hold", "digital_wear_grey", 1.0 / 0.18),
    ];
    for (emission, column, expected) in cases {
        assert!((number(&wear[emission], column) - expected).abs() < 1e-9, "{emission}");
    }
    assert_eq!(["response", "bursts", "pictures"].map(|name| csv(&sandbox, name).len()), [200, 14, 40]);
    assert_eq!(number(&csv(&sandbox, "response")[49], "frequency"), 0.5);
    assert!(sandbox.fail("experiments --wear-exponent 0.5 -o other", 2).contains("--wear-exponent"));
}
