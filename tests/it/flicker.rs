//! The warning about flashes, and flicker against its visibility.

use std::f64::consts::TAU;

use pulseframe::flicker::{Field, Flash, Flicker};
use pulseframe::stream::{DimPlanes, Header};
use pulseframe::{
    Clip, Color, Dim, Dimming, Encoder, Frame, Geometry, Layout, PixelFormat, Rate, Scheme, Settings, Size, Transfer,
};

use crate::support::Sandbox;

fn settings(scheme: Scheme, rate: u32, sf: u32, emission: &str) -> Settings {
    let mut settings = Settings::default();
    (settings.scheme, settings.rate, settings.sf) = (scheme, Rate::hz(rate).unwrap(), sf);
    (settings.emission, settings.transfer) = (emission.parse().unwrap(), Some(Transfer::None));
    settings
}

fn format() -> PixelFormat {
    PixelFormat::new(Size::new(64, 64).unwrap(), Layout::Mono)
}

fn encoder(settings: &Settings, fps: &str) -> Encoder {
    Encoder::new(&Clip::new(format(), fps.parse().unwrap()), settings).unwrap()
}

/// The greatest amplitude at each whole frequency from 1 to 54 Hz, against white, in the real planes of
/// one second of some flat greys.
fn measured_amplitudes(settings: &Settings, fps: usize) -> Vec<f64> {
    let mut greatest = vec![0.0f64; 54];
    for code in (32..=256).step_by(32).map(|code: u32| code.min(255) as u8) {
        let mut encoder = encoder(settings, &fps.to_string());
        let header = encoder.header().clone();
        let weights = if header.weights.is_empty() { vec![1] } else { header.weights.clone() };
        let seconds_per_weight = weights.len() as f64 / f64::from(weights.iter().sum::<u32>()) / header.rate.as_f64();
        let (mut time, mut waves) = (0.0, vec![[0.0; 2]; 54]);
        for planes in encoder.encode((0..fps).map(|_| Frame::new(format(), &[code; 64 * 64]))) {
            let planes = planes.unwrap();
            for (nth, (index, plane)) in planes.range().zip(planes.iter()).enumerate() {
                let lit = f64::from(plane.iter().map(|byte| byte.count_ones()).sum::<u32>()) / 4096.0;
                let length = f64::from(weights[index as usize % weights.len()]) * seconds_per_weight;
                let end = time + length * planes.light().map_or(1.0, |light| light[nth]);
                for (wave, hz) in waves.iter_mut().zip(1..) {
                    let turn = TAU * f64::from(hz);
                    wave[0] += lit * ((turn * end).sin() - (turn * time).sin()) / turn;
                    wave[1] += lit * ((turn * end).cos() - (turn * time).cos()) / turn;
                }
                time += length;
            }
        }
        for (greatest, wave) in greatest.iter_mut().zip(waves) {
            *greatest = greatest.max(2.0 * wave[0].hypot(wave[1]) / header.brightness);
        }
    }
    greatest
}

#[test]
fn the_flash_is_the_one_in_the_real_planes_of_flat_greys() {
    let mut cases = vec![
        (settings(Scheme::Split, 960, 64, "hold"), 60),
        (settings(Scheme::Split, 240, 8, "hold"), 60),
        (settings(Scheme::Split, 960, 16, "twe"), 60),
        (settings(Scheme::Balanced, 100, 4, "hold"), 25),
        (settings(Scheme::Balanced, 960, 4, "duty:0.25"), 50),
        (settings(Scheme::Balanced, 960, 4, "twe"), 144),
    ];
    for &scheme in Scheme::ALL {
        cases.push((settings(scheme, 480, 4, "hold"), 24));
        cases.extend((scheme != Scheme::Pwm).then(|| (settings(scheme, 480, 4, "twe"), 30)));
    }
    for (emission, fps) in [("hold", 24), ("twe", 25), ("duty:0.5", 60)] {
        let mut dimmed = settings(Scheme::Balanced, 960, 4, emission);
        dimmed.dim = Dim::Auto;
        cases.push((dimmed, fps));
    }
    for (settings, fps) in cases {
        let case = format!("{} at {} Hz, {}, {fps} fps", settings.scheme, settings.rate, settings.emission);
        let measured = measured_amplitudes(&settings, fps);
        let (amplitude, hz) = measured.into_iter().zip(1..).max_by(|a, b| a.0.total_cmp(&b.0)).unwrap();
        match Flash::of(encoder(&settings, &fps.to_string()).header()) {
            Some(flash) => assert!(
                flash.hz == f64::from(hz) && (flash.amplitude / amplitude - 1.0).abs() < 0.03,
                "{case}: {flash:?}, but the planes have {amplitude} at {hz} Hz"
            ),
            None => assert!(amplitude < 0.05, "{case}: no flash, but the planes have {amplitude} at {hz} Hz"),
        }
    }
}

#[test]
fn balanced_never_flashes_at_any_rate_with_or_without_dim_planes() {
    for rate in (30..1300).step_by(35) {
        for (dim, dimming) in
            [(Dim::Off, Dimming::Gating), (Dim::Auto, Dimming::Gating), (Dim::Auto, Dimming::Shortening)]
        {
            let mut settings = settings(Scheme::Balanced, rate, 4, "hold");
            (settings.dim, settings.dimming) = (dim, dimming);
            assert_eq!(Flash::of(encoder(&settings, "24").header()), None, "{rate} Hz, {} by {dimming}", settings.dim);
        }
    }
}

#[test]
fn an_emission_flashes_at_the_rate_of_its_pictures_even_if_its_planes_never_repeat() {
    let half = settings(Scheme::Balanced, 960, 4, "duty:0.5");
    let mut header = encoder(&half, "23.976").header().clone();
    let flash = Flash::of(&header).unwrap();
    // A square wave's first harmonic is 4/π of its mean.
    assert!((flash.hz - 23.976).abs() < 0.02 && (flash.amplitude - 8.0 / TAU).abs() < 0.02, "{flash:?}");
    assert_eq!(Flash::of(encoder(&half, "59.94").header()), None);
    header.settings = header.settings.entries().into_iter().chain([("interpolate".into(), "120".into())]).collect();
    assert_eq!(Flash::of(&header), None);
}

#[test]
fn the_header_of_another_program_is_judged_by_its_own_fields() {
    let geometry = Geometry::new(Size::new(8, 8).unwrap(), Color::Mono);
    let plain = Header::new(geometry, Rate::hz(120).unwrap()).unwrap();
    let [mut weighted, mut shaped, mut dim] = [(); 3].map(|()| plain.clone());
    (weighted.cycle, weighted.weights) = (4, vec![1, 2, 4, 8]);
    (shaped.brightness, shaped.fps) = (0.5, "20".parse().unwrap());
    shaped.settings = [("scheme", "theirs"), ("emission", "hold")]
        .map(|(key, value)| (key.into(), value.into()))
        .into_iter()
        .collect();
    (dim.dim, dim.brightness) = (Some(DimPlanes::new(Dimming::Gating, vec![0.25, 0.25, 1.0])), 0.5);
    let flashes = [plain, weighted, shaped, dim].map(|header| Flash::of(&header).map(|flash| flash.hz));
    assert_eq!(flashes, [None, Some(30.0), Some(20.0), Some(40.0)]);
}

#[test]
fn encode_and_info_warn_even_when_quiet_and_in_their_json() {
    let sandbox = Sandbox::new();
    sandbox.write("slow.toml", "width = 32\nheight = 32\nrate_table = [[50, 100], [100, 960]]");
    for (options, hz) in [
        ("--fps 24 --scheme pwm", Some(24.0)),
        ("--scheme split --sf 64", Some(15.0)),
        ("--scheme split --sf 8 --rate 240", Some(30.0)),
        ("--scheme split --adaptive --panel slow.toml", Some(50.0)),
        ("--scheme split --sf 64 --adaptive", None),
        ("--fps 60 --scheme pwm", None),
        ("--fps 24", None),
        ("--fps 25 --dim auto --target-ssim 0.9", None),
    ] {
        for line in [&format!("encode pattern:ramp:32x32 -o a.pdm --force {options}"), "info a.pdm"] {
            let output = sandbox.command(&format!("{line} -q --json")).assert().success().get_output().clone();
            let flash = serde_json::from_slice::<serde_json::Value>(&output.stdout).unwrap()["flash"].take();
            assert_eq!(flash["hz"].as_f64(), hz, "{line}, {options}");
            let warning = flash["warning"].as_str().map(|text| format!("warning: {text}\n")).unwrap_or_default();
            assert_eq!(String::from_utf8(output.stderr).unwrap(), warning);
            assert_eq!(warning.contains("seizures"), hz.is_some());
        }
    }
}

#[test]
fn play_refuses_a_clip_and_a_stream_that_flash_and_with_leave_warns_before_it_reaches_the_board() {
    let sandbox = Sandbox::new();
    let clip = "pattern:ramp:32x32 --scheme split --sf 64";
    sandbox.run(&format!("encode {clip} -o a.pdm"));
    for input in [clip, "a.pdm"] {
        let refused = sandbox.command(&format!("play {input} -q --to unix:no-board")).assert().code(2);
        let error = String::from_utf8_lossy(&refused.get_output().stderr);
        assert!(
            error.lines().count() == 1 && error.contains("15 times") && error.contains("--allow-flashing"),
            "{error}"
        );
        let run = sandbox.command(&format!("play {input} -q --to unix:no-board --allow-flashing")).assert().code(1);
        let stderr = String::from_utf8_lossy(&run.get_output().stderr);
        assert!(stderr.starts_with("warning: it flashes the whole panel 15 times"), "{stderr}");
    }
}

#[test]
fn the_threshold_of_flicker_is_that_of_the_reference_implementation() {
    for (eccentricity, luminance, radius, hz, sensitivity) in [
        (10.0, 3.0, 20.0, 10.0, 398.125),
        (0.0, 100.0, 10.0, 10.0, 569.494),
        (0.0, 100.0, 10.0, 60.0, 11.6049),
        (0.0, 100.0, 10.0, 120.0, 0.043_043),
    ] {
        let threshold = Field::new(luminance, 2.0 * radius).unwrap().with_eccentricity(eccentricity).threshold(hz);
        assert!((threshold * sensitivity - 1.0).abs() < 1e-3, "{threshold} at {hz} Hz");
    }
    for (luminance, percents) in [(100.0, [8.6, 4.1, 3.2]), (500.0, [4.4, 2.5, 2.0])] {
        for (degrees, percent) in [20.0, 40.0, 60.0].into_iter().zip(percents) {
            let threshold = Field::new(luminance, degrees).unwrap().threshold(60.0);
            assert!((100.0 * threshold - percent).abs() < 0.06, "{threshold} at {luminance} cd/m² over {degrees}°");
        }
    }
}

#[test]
fn info_sets_flicker_against_its_threshold_for_the_stated_luminance_and_field() {
    let sandbox = Sandbox::new();
    sandbox.run("encode pattern:ramp:32x32 -o a.pdm --scheme split --sf 1 --emission duty:0.5");
    // White is a square wave at 60 Hz, whose threshold is 8.6% here.
    let flicker = sandbox.json("info a.pdm --luminance 100 --field 20")["flicker"].take();
    assert!((flicker["visibility"].as_f64().unwrap() - 8.0 / TAU / 0.086).abs() < 0.1, "{flicker}");
    let text = |options: &str| String::from_utf8(sandbox.run(&format!("info a.pdm {options}"))).unwrap();
    assert!(text("").contains("flicker     visible at 200 cd/m² over 30°"));
    assert!(text("--luminance 1 --field 2").contains("flicker     not visible"));
    assert!(sandbox.fail("info a.pdm --luminance 0", 2).contains("out of range"));

    let default = Flicker::of(encoder(&Settings::default(), "24").header(), Field::default()).unwrap();
    assert!(default.hz == 120.0 && default.visibility() < 0.5, "{default:?}");
}
