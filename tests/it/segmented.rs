//! The segmented code, dither in time, PWM with split bits, and the default scheme.

use std::f64::consts::TAU;

use pulseframe::eye::Eye;
use pulseframe::stream::Header;
use pulseframe::{
    Clip, Dimming, Encoder, Frame, Layout, PixelFormat, Planes, Rate, Scheme, Settings, Size, Transfer, Velocity,
    Viewing,
};
use serde_json::{Value, json};

use crate::support::{Sandbox, y4m};

fn settings(scheme: Scheme, rate: u32) -> Settings {
    let mut settings = Settings::default();
    (settings.scheme, settings.rate, settings.transfer) = (scheme, Rate::hz(rate).unwrap(), Some(Transfer::None));
    settings
}

fn segmented(dim: &str, rate: u32) -> Settings {
    let mut settings = settings(Scheme::Segmented, rate);
    settings.dim = dim.parse().unwrap();
    settings
}

/// A picture of light from 0 to 1, whose width is a multiple of 8.
fn picture(width: usize, height: usize, light: impl Fn(usize) -> f64) -> Frame {
    let mut format = PixelFormat::new(Size::new(width, height).unwrap(), Layout::Mono);
    format.depth = 16;
    let row: Vec<_> = (0..width).flat_map(|x| ((light(x) * 65_535.0).round() as u16).to_le_bytes()).collect();
    Frame::new(format, &row.repeat(height)).unwrap()
}

fn encoder(frame: &Frame, settings: &Settings) -> Encoder {
    Encoder::new(&Clip::new(*frame.format(), "60".parse().unwrap()), settings).unwrap()
}

/// The planes of a frame at 60 fps, which is a cycle.
fn next_cycle(encoder: &mut Encoder, frame: &Frame) -> Vec<Planes> {
    encoder.push(frame.clone()).unwrap();
    encoder.flush();
    std::iter::from_fn(|| encoder.pull().unwrap()).collect()
}

/// Each plane's share of white.
fn shares(header: &Header) -> Vec<f64> {
    let light = header.light();
    light.iter().map(|own| own / light.iter().sum::<f64>()).collect()
}

/// The light of each pixel, as the mean of some cycles.
fn seen(frame: &Frame, settings: &Settings, cycles: u32) -> Vec<f64> {
    let mut encoder = encoder(frame, settings);
    let (shares, mut light) = (shares(encoder.header()), vec![0.0; frame.format().size.pixels()]);
    for _ in 0..cycles {
        for (plane, share) in next_cycle(&mut encoder, frame).iter().flat_map(Planes::iter).zip(&shares) {
            let lit = light.iter_mut().enumerate().filter(|(at, _)| plane[at / 8] & 0x80 >> (at % 8) != 0);
            lit.for_each(|(_, light)| *light += share / f64::from(cycles));
        }
    }
    light
}

/// The greatest error of any pixel in a ramp that has every fourth light.
fn worst_error(settings: &Settings, cycles: u32) -> f64 {
    let light = |x: usize| (4 * x + x / 4096) as f64 / 65_535.0;
    let seen = seen(&picture(16_384, 4, light), settings, cycles);
    seen.iter().enumerate().map(|(at, seen)| (seen - light(at % 16_384)).abs()).fold(0.0, f64::max)
}

/// Whether an `error` is nearly that of so many even steps, and no more.
fn is_one_in(steps: u32, error: f64) -> bool {
    (0.85..=1.0).contains(&((error - 2.0 / 65_535.0) * f64::from(steps)))
}

/// What each plane of a flat field's cycle adds to its light.
fn flat_field(encoder: &mut Encoder, light: f64) -> Vec<f64> {
    let lit = |plane: &[u8]| f64::from(plane.iter().map(|byte| byte.count_ones()).sum::<u32>()) / 65_536.0;
    let planes = next_cycle(encoder, &picture(256, 256, |_| light));
    planes
        .iter()
        .flat_map(Planes::iter)
        .zip(shares(encoder.header()))
        .map(|(plane, share)| lit(plane) * share)
        .collect()
}

#[test]
fn each_pixel_takes_one_of_the_two_nearest_of_evenly_spaced_levels() {
    // Twice the sum of the weights of all pairs, over the first weight.
    for (dim, rate, steps) in [
        ("auto", 960, 116),
        ("0.11,0.33", 960, 116),
        ("1/7,3/7", 960, 92),
        ("1/27,1/9,1/3", 960, 296),
        ("1/2", 480, 14),
    ] {
        let error = worst_error(&segmented(dim, rate), 1);
        assert!(is_one_in(steps, error), "{dim}: {error}");
    }
    let error = worst_error(&segmented("1/3", 19_200), 1);
    assert!(is_one_in(318 * 3 + 2, error), "{error}");
}

#[test]
fn every_code_has_the_right_mean_light_and_no_flicker() {
    for (dim, rate, cycles) in [("auto", 960, 1), ("1/4,1/2", 480, 1), ("auto", 1440, 4)] {
        let mut settings = segmented(dim, rate);
        settings.temporal_dither = cycles;
        let mut encoder = encoder(&picture(256, 256, |_| 0.0), &settings);
        for code in 0..=255 {
            let wanted = Transfer::Srgb.to_light(f64::from(code) / 255.0);
            let light = flat_field(&mut encoder, wanted);
            let mean: f64 = light.iter().sum();
            assert!((mean - wanted).abs() < 2.5e-5, "{dim} at {rate} Hz: {code} gives {mean}, not {wanted}");
            let phase = |plane: usize| TAU * plane as f64 / light.len() as f64;
            let wave = |part: fn(f64) -> f64| light.iter().enumerate().map(|(at, light)| light * part(phase(at))).sum();
            let amplitude = 2.0 * f64::hypot(wave(f64::cos), wave(f64::sin));
            assert!(amplitude <= 0.02 * mean, "{dim} at {rate} Hz: {code} has {}", amplitude / mean);
        }
    }
}

#[test]
fn dither_in_time_divides_the_step_and_a_near_viewer_gets_the_nearest_level() {
    let mut near = segmented("auto", 960);
    near.viewing = Viewing::new(6.0).ok();
    let mut pwm = settings(Scheme::Pwm, 960);
    (pwm.bits, pwm.dither) = (Some(6), true);
    // Rounding errs by half a step.
    let cases = [(settings(Scheme::Balanced, 960), 16), (segmented("auto", 960), 116), (near, 2 * 296), (pwm, 63)];
    for (mut settings, steps) in cases {
        for cycles in [1, 2, 4] {
            settings.temporal_dither = cycles;
            let error = worst_error(&settings, cycles);
            assert!(is_one_in(steps * cycles, error), "{} over {cycles} cycles: {error}", settings.scheme);
        }
    }
}

#[test]
fn a_following_eye_sees_faint_lines_and_no_band_of_grain_on_a_ramp() {
    let ramp = picture(2048, 256, |x| Transfer::Srgb.to_light(x as f64 / 2047.0));
    // In codes, after a Gaussian of 1.5 pixels: the greatest error of a column's mean, and its greatest deviation.
    let gaussian = ndarray::Array1::from_shape_fn(9, |at| (-0.5 * ((at as f32 - 4.0) / 1.5).powi(2)).exp());
    let gaussian = &gaussian / gaussian.sum();
    let lines_and_grain = |settings: Settings| {
        let mut encoder = encoder(&ramp, &settings);
        let mut eye = Eye::following(encoder.header(), Velocity::new(8.0, 0.0).unwrap()).unwrap().smearing();
        next_cycle(&mut encoder, &ramp).iter().for_each(|planes| eye.watch(planes).unwrap());
        let seen = eye.seen();
        let of_column = |x: usize| {
            let blurred =
                |at: &dyn Fn(usize) -> f32| gaussian.iter().enumerate().map(|(tap, part)| part * at(tap)).sum();
            let across: Vec<f32> = (0..256).map(|y| blurred(&|tap| seen[[0, y, x + tap - 4]])).collect();
            let code = |y: usize| 255.0 * Transfer::Srgb.to_code(f64::from(blurred(&|tap| across[y + tap])));
            let codes = ndarray::Array1::from_shape_fn(248, code);
            [(codes.mean().unwrap() - 255.0 * (x as f64 + 4.0) / 2047.0).abs(), codes.std(0.0)]
        };
        (64..2000).map(of_column).fold([0.0; 2], |most, own| [own[0].max(most[0]), own[1].max(most[1])])
    };
    let mut pwm = settings(Scheme::Pwm, 960);
    pwm.bits = Some(10);
    let [ours, pwm, equal] = [segmented("auto", 960), pwm, settings(Scheme::Balanced, 960)].map(lines_and_grain);
    assert!(ours[0] < 1.0 && pwm[0] > 5.0, "{ours:?} against {pwm:?}");
    // A model in NumPy gives bands of 2.9 codes if a second mask picks the planes.
    assert!(ours[1] < 2.0 && equal[1] > 3.0, "{ours:?} against {equal:?}");
}

#[test]
fn pictures_in_between_are_cleaner_for_a_following_eye_than_under_balanced() {
    let light = |x: usize| 0.3 + 0.25 * (x as f64 * TAU / 64.0).sin();
    // The deviation within each column, after a mean over 4×4 pixels.
    let noise = |scheme| {
        let mut settings = settings(scheme, 960);
        (settings.dim, settings.interpolate, settings.motion) =
            ("auto".parse().unwrap(), "480".parse().ok(), "8,0".parse().ok());
        let frames = [16, 8, 0].map(|back| picture(256, 128, |x| light(x + back)));
        let mut encoder = encoder(&frames[0], &settings);
        let mut eye = Eye::following(encoder.header(), Velocity::new(8.0, 0.0).unwrap()).unwrap().smearing();
        encoder
            .encode(frames.map(Ok))
            .flatten()
            .filter(|planes| planes.frame() == 0)
            .for_each(|planes| eye.watch(&planes).unwrap());
        let seen = eye.seen();
        let block = |x: usize, y: usize| seen.slice(ndarray::s![0, 4 * y..4 * y + 4, x..x + 4]).mean().unwrap();
        (32..224).map(|x| ndarray::Array1::from_shape_fn(32, |y| block(x, y)).std(0.0)).sum::<f32>()
    };
    let [segmented, balanced] = [Scheme::Segmented, Scheme::Balanced].map(noise);
    assert!(segmented < balanced, "{segmented} against {balanced}");
}

#[test]
fn a_fade_of_the_whole_field_has_only_small_blips() {
    let (mut encoder, mut errors) = (encoder(&picture(256, 256, |_| 0.0), &segmented("auto", 960)), Vec::new());
    let light = |frame: usize| Transfer::Srgb.to_light(frame as f64 / 239.0);
    for frame in 0..240 {
        let planes = flat_field(&mut encoder, light(frame)).into_iter().zip(shares(encoder.header()));
        errors.extend(planes.map(|(own, share)| [own - share * light(frame), share * light(frame)]));
    }
    // Against an analog panel, after a Gaussian of 10 ms, from code 40 up.
    for around in errors[38 * 16 - 48..].windows(97) {
        let weight = |at: usize| (-0.5 * ((at as f64 - 48.0) / 9.6).powi(2)).exp();
        let [error, light] = [0, 1].map(|part| (0..97).map(|at| weight(at) * around[at][part]).sum::<f64>());
        assert!(error.abs() < 0.01 * light, "{error} of {light}");
    }
}

#[test]
fn pwm_splits_its_highest_bits_to_fill_the_planes_at_any_rate() {
    let pwm = |bits, rate| {
        let mut settings = settings(Scheme::Pwm, rate);
        settings.bits = Some(bits);
        settings
    };
    // 512 in four parts and 256 in two, as in JuPfu's driver for HUB75 panels.
    let mut weights = encoder(&picture(8, 8, |_| 0.0), &pwm(10, 840)).header().weights.clone();
    weights.sort_unstable();
    assert_eq!(weights, [1, 2, 4, 8, 16, 32, 64, 128, 128, 128, 128, 128, 128, 128]);
    for (bits, rate) in [(10, 840), (8, 1020), (3, 1200), (1, 60)] {
        let mut settings = pwm(bits, rate);
        for gates in [false, true] {
            (settings.panel_dims, settings.dimming) = (gates, Dimming::Gating);
            let error = worst_error(&settings, 1);
            assert!(is_one_in(2 * ((1 << bits) - 1), error), "{bits} bits at {rate} Hz: {error}");
        }
    }
}

fn info(sandbox: &Sandbox, options: &str) -> Value {
    sandbox.run(&format!("encode pattern:card {options} -o out.pdm --force"));
    sandbox.json("info out.pdm")
}

#[test]
fn the_default_is_segmented_where_planes_may_be_dim_and_suits_the_panel_and_the_viewer() {
    let sandbox = Sandbox::new();
    let profile = |name: &str, keys: &str| sandbox.write(name, format!("width = 16\nheight = 1080\n{keys}"));
    profile("gates", "dimming = 'gating'");
    profile("near", "dimming = 'gating'\nppd = 6");
    profile("slow", "dimming = 'gating'\nshortest_pulse_ns = 2e5");
    profile("shortens", "dimming = 'shortening'");
    profile("silent", "");
    for (options, scheme, dim, rounds) in [
        ("--size 16x16", "balanced", None, false),
        ("--size 16x16 --dim auto", "segmented", Some("1/9,1/3"), false),
        ("--size 16x16 --dim 1/9,1/3", "balanced", Some("1/9,1/3"), false),
        ("--size 16x16 --scheme segmented --ppd 10", "segmented", Some("1/27,1/9,1/3"), true),
        ("--panel silent", "balanced", None, false),
        ("--panel gates", "segmented", Some("1/9,1/3"), false),
        ("--panel gates --dim off", "balanced", None, false),
        ("--panel gates --dim 1/8,1/2", "balanced", Some("1/8,1/2"), false),
        ("--panel gates --scheme diffuse --effort fast", "diffuse", None, false),
        ("--panel gates --fps 480", "balanced", None, false),
        ("--panel near", "segmented", Some("1/27,1/9,1/3"), true),
        ("--panel near --ppd 60", "segmented", Some("1/9,1/3"), false),
        // A plane lasts 1,042 µs, so a fifth is the least that the panel can show.
        ("--panel slow", "segmented", Some("1/5,3/5"), false),
        ("--panel shortens", "segmented", Some("1/27,1/9,1/3"), false),
        ("--panel hub75-64x32", "segmented", Some("1/27,1/9,1/3"), true),
    ] {
        let found = info(&sandbox, options)["settings"].take();
        let chosen = json!([found["scheme"], found["dim"], found["rounding"] == "on"]);
        assert_eq!(chosen, json!([scheme, dim, rounds]), "{options}");
    }
    // A still lasts for all cycles of its dither, and the thesis's PWM has 24 subfields in a frame.
    assert_eq!(info(&sandbox, "--size 16x16 --temporal-dither 4")["planes"], 64);
    assert_eq!(info(&sandbox, "--size 16x16 --scheme pwm --bits 8 --rate 2880 --fps 120")["cycle"], 24);
    assert!(sandbox.messages("encode pattern:card:16x16 --dim auto --rate 900 -o odd.pdm").contains("multiple of 120"));
}

#[test]
fn shards_and_all_back_ends_give_the_same_stream() {
    let sandbox = Sandbox::new();
    sandbox.write("in.y4m", y4m(70, 38, "420", "25:1", 4, |frame, at| (at * 3 + frame * 11) as u8));
    for options in [
        "--scheme segmented --temporal-dither 4 --ppd 6 --emission twe --rate 2000",
        "--scheme segmented --temporal-dither 2 --color sequential --rate 2880 --interpolate 120",
        "--scheme pwm --bits 9 --dither --rate 1000",
    ] {
        let encode = |more: &str| sandbox.run(&format!("encode in.y4m {options} {more} -o -"));
        let whole = encode("--backend scalar");
        assert!(encode("--backend simd") == whole && encode("--backend gpu") == whole, "{options}");
        sandbox.write("a.pdm", encode("--frames ..1"));
        sandbox.write("b.pdm", encode("--frames 1.."));
        assert!(sandbox.run("concat a.pdm b.pdm -o -") == whole, "{options}");
    }
}

#[test]
fn an_interrupted_run_goes_on_with_the_scheme_that_it_began_with() {
    let sandbox = Sandbox::new();
    sandbox.write("in.y4m", y4m(64, 32, "420", "25:1", 6, |frame, at| (at * 3 + frame * 11) as u8));
    for options in ["--dim auto", "--panel hub75-64x32"] {
        for scheme in ["balanced", "auto"] {
            let whole = sandbox.run(&format!("encode in.y4m {options} --scheme {scheme} -o -"));
            sandbox.write("a.pdm.partial", &whole[..whole.len() / 2]);
            let report = sandbox.json(&format!("encode in.y4m {options} -o a.pdm --resume --force"));
            assert!(report["resumed_planes"] != 0 && sandbox.read("a.pdm") == whole, "{options} by {scheme}");
        }
    }
}

#[test]
fn what_cannot_work_is_refused_with_what_would() {
    let sandbox = Sandbox::new();
    for (options, words) in [
        ("--scheme segmented --dim 1/16,1/2", ["gap", "--dim 1/9,1/3"]),
        ("--scheme segmented --dim 1/4", ["gap", "--dim 1/3"]),
        ("--scheme segmented --dim 1/8,1/3", ["uneven", "--scheme balanced"]),
        ("--scheme segmented --dim 1/9,1/3 --rate 240", ["no full plane", "--dim auto"]),
        ("--scheme segmented --dim off", ["needs dim planes", "--scheme balanced"]),
        ("--scheme segmented --panel oled-25", ["cannot dim", "--temporal-dither 2"]),
        ("--temporal-dither 3", ["--temporal-dither", "1, 2 or 4"]),
        ("--temporal-dither 2 --adaptive", ["repeats one cycle", "--adaptive"]),
        ("--scheme pwm --bits 10 --rate 480", ["--bits 8", "--rate 600"]),
        ("--scheme pwm --bits 17 --rate 2880", ["--bits", "1 to 16"]),
        ("--scheme pwm --dither", ["--dither", "--bits 8"]),
        ("--scheme pwm --bits 10 --panel hub75-64x32", ["shortest pulse", "fewer --bits"]),
    ] {
        let error = sandbox.fail(&format!("encode pattern:flat {options} -o out.pdm"), 2);
        assert!(words.iter().all(|words| error.contains(words)), "{options}: {error}");
    }
}
