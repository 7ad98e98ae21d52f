//! Dim planes: their light, and their way through streams, shards, emissions and an adaptive rate.

use std::f64::consts::TAU;
use std::time::Duration;

use pulseframe::eye::{Eye, view_rate};
use pulseframe::source::{Source, SourceOptions};
use pulseframe::stream::{DimPlanes, Expand, Header, Reader, Writer};
use pulseframe::{
    Adaptive, Clip, Color, Dim, Dimming, Emission, Encoder, Frame, Geometry, Layout, PixelFormat, Planes, Rate, Scheme,
    Settings, Size, Transfer, Velocity, metrics,
};

use crate::support::{Sandbox, corpus_files, y4m};

fn settings(dim: &str, dimming: Dimming, rate: u32) -> Settings {
    let mut settings = Settings::default();
    settings.scheme = Scheme::Balanced;
    (settings.dim, settings.dimming, settings.rate) = (dim.parse().unwrap(), dimming, Rate::hz(rate).unwrap());
    settings
}

/// An sRGB grey frame.
fn frame(width: usize, height: usize, code: impl Fn(usize, usize) -> u8) -> Frame {
    let codes: Vec<_> = (0..width * height).map(|at| code(at % width, at / width)).collect();
    Frame::new(PixelFormat::new(Size::new(width, height).unwrap(), Layout::Mono), &codes).unwrap()
}

fn encode(frames: &[Frame], fps: &str, settings: &Settings) -> (Header, Vec<Planes>) {
    let mut encoder = Encoder::new(&Clip::new(*frames[0].format(), fps.parse().unwrap()), settings).unwrap();
    let planes = encoder.encode(frames.iter().cloned().map(Ok)).map(Result::unwrap).collect();
    (encoder.header().clone(), planes)
}

/// The light of the whole panel in each plane.
fn panel_light(batches: &[Planes]) -> Vec<f64> {
    let lit =
        |plane: &[u8]| f64::from(plane.iter().map(|byte| byte.count_ones()).sum::<u32>()) / (8 * plane.len()) as f64;
    let planes = batches.iter().flat_map(|planes| planes.iter().zip(planes.light().unwrap()));
    planes.map(|(plane, light)| lit(plane) * light).collect()
}

#[test]
fn every_code_has_the_right_mean_light_and_no_flicker() {
    let cases = [
        (Scheme::Balanced, "auto", Dimming::Gating, 960, 0.02),
        (Scheme::Diffuse, "auto", Dimming::Gating, 960, 0.02),
        (Scheme::Balanced, "auto", Dimming::Shortening, 480, 0.02),
        // Cycles whose strata differ in size keep the bound that equal planes have.
        (Scheme::Balanced, "1/16,1/4,1/2", Dimming::Gating, 2820, 0.05),
    ];
    for (scheme, dim, dimming, rate, most_flicker) in cases {
        let mut settings = settings(dim, dimming, rate);
        settings.scheme = scheme;
        for code in 0..=255 {
            let (header, planes) = encode(&[frame(256, 256, |_, _| code)], "60", &settings);
            let (light, wanted) = (panel_light(&planes), Transfer::Srgb.to_light(f64::from(code) / 255.0));
            let total: f64 = light.iter().sum();
            let mean = total / light.len() as f64 / header.brightness;
            assert!(
                (mean - wanted).abs() <= 0.001 * wanted + 5e-5,
                "{scheme} at {rate} Hz: {code} gives {mean}, not {wanted}"
            );
            let phase = |plane: usize| TAU * plane as f64 / light.len() as f64;
            let wave = |part: fn(f64) -> f64| light.iter().enumerate().map(|(at, light)| light * part(phase(at))).sum();
            let amplitude = 2.0 * f64::hypot(wave(f64::cos), wave(f64::sin));
            // The darkest codes light so few pixels that their count in each plane is a matter of chance.
            assert!(
                code < 10 || amplitude <= most_flicker * total,
                "{scheme} at {rate} Hz: {code} has {}",
                amplitude / total
            );
        }
    }
}

#[test]
fn a_following_eye_sees_no_contour_on_a_ramp() {
    let ramp = frame(1024, 256, |x, _| (x / 4) as u8);
    // The greatest error of a column's mean, in codes, past the shift that the motion gives.
    let contour = |settings: &Settings| {
        let (header, planes) = encode(std::slice::from_ref(&ramp), "60", settings);
        let mut eye = Eye::following(&header, Velocity::new(8.0, 0.0).unwrap()).unwrap().smearing();
        planes.iter().for_each(|planes| eye.watch(planes).unwrap());
        let seen = eye.seen();
        let code = |x: usize| 255.0 * Transfer::Srgb.to_code(seen.slice(ndarray::s![0, .., x]).mean().unwrap().into());
        (64..1000).map(|x| (code(x) - (x as f64 + 2.5) / 4.0).abs()).fold(0.0, f64::max)
    };
    let mut pwm = Settings::default();
    pwm.scheme = Scheme::Pwm;
    // Equal planes cannot make a contour, so their error is the noise of the mask alone.
    let noise = contour(&Settings::default());
    assert!(contour(&pwm) > 4.0 * noise, "the measure finds the contours of pwm");
    for dimming in [Dimming::Gating, Dimming::Shortening] {
        let error = contour(&settings("auto", dimming, 960));
        assert!(error < noise, "{dimming}: {error} codes, against {noise}");
    }
}

#[test]
fn under_an_emission_every_view_has_the_sources_light() {
    for (fps, emission, repeats) in
        [("60", Emission::Twe, true), ("25", Emission::Duty(0.5), true), ("29.97", Emission::Twe, false)]
    {
        for dimming in [Dimming::Gating, Dimming::Shortening] {
            let mut settings = settings("auto", dimming, 1920);
            settings.emission = emission;
            let (header, planes) = encode(&vec![frame(256, 256, |_, _| 40); 12], fps, &settings);
            let dim = header.dim.as_ref().unwrap();
            let light = planes.iter().flat_map(|planes| planes.light().unwrap());
            assert_eq!(dim.repeats, repeats);
            assert!(!repeats || light.zip(dim.light.iter().cycle()).all(|(a, b)| a == b));
            let views =
                Eye::resting(&header).unwrap().views(planes.into_iter().map(Ok), view_rate(&header).unwrap(), 0.0);
            for view in views {
                let ratio = f64::from(view.unwrap().mean().unwrap()) / Transfer::Srgb.to_light(40.0 / 255.0);
                assert!((ratio - 1.0).abs() < 0.01, "{fps} fps, {emission}, {dimming}: {ratio}");
            }
        }
    }
}

#[test]
fn an_adaptive_rate_keeps_its_brightness_through_changes_and_repeats() {
    // The right half stays one grey, while the left goes from flat to picture and back.
    let slide =
        |picture: bool| frame(256, 128, move |x, y| if x < 128 && picture { (x * 7 + y * 13) as u8 } else { 60 });
    let frames: Vec<_> = [false, true, false].into_iter().flat_map(|picture| vec![slide(picture); 30]).collect();
    for (scheme, dim, dimming) in [
        (Scheme::Balanced, "auto", Dimming::Gating),
        (Scheme::Balanced, "1/8,1/4,1/2", Dimming::Gating),
        (Scheme::Balanced, "auto", Dimming::Shortening),
        (Scheme::Segmented, "auto", Dimming::Gating),
        (Scheme::Segmented, "auto", Dimming::Shortening),
    ] {
        let mut settings = settings(dim, dimming, 960);
        settings.scheme = scheme;
        // The monitor takes a flat grey for text, so the rate falls.
        settings.adaptive.insert(Adaptive::default()).monitor = true;
        let (header, planes) = encode(&frames, "60", &settings);
        let mut file = Vec::new();
        let mut writer = Writer::new(&mut file, &header).unwrap();
        planes.iter().for_each(|planes| writer.write(planes).unwrap());
        let summary = writer.finish(0..90).unwrap();
        assert!(summary.rates.len() > 1 && summary.repeated > 0);
        let planes = Expand::new(Reader::new(&file[..]).unwrap());
        for view in Eye::resting(&header).unwrap().views(planes, view_rate(&header).unwrap(), 0.0) {
            let grey = view.unwrap().slice(ndarray::s![0, .., 128..]).mean().unwrap();
            let ratio = f64::from(grey) / Transfer::Srgb.to_light(60.0 / 255.0);
            assert!((ratio - 1.0).abs() < 0.02, "{scheme} with {dim} by {dimming}: {ratio}");
        }
    }
}

#[test]
fn info_gives_the_light_of_every_stream_and_only_dim_ones_are_version_2() {
    let sandbox = Sandbox::new();
    let info = |options: &str| {
        sandbox.run(&format!("encode pattern:card:64x48 {options} -o out.pdm --force"));
        let info = sandbox.json("info out.pdm");
        let light: Vec<f64> = serde_json::from_value(info["light"].clone()).unwrap();
        (sandbox.read("out.pdm")[8], light, info["brightness"].as_f64().unwrap())
    };
    // The strata take their turns in the order 0 3 6 1 4 7 2 5.
    assert_eq!(info("--dim 1/8,1/2"), (2, [0.125, 1.0, 1.0, 0.5, 1.0, 1.0, 1.0, 1.0].repeat(2), 53.0 / 64.0));
    for plain in ["", "--dim off", "--dim 1", "--dim auto --rate 60"] {
        assert_eq!(info(plain).0, 1, "{plain}");
    }
    assert_eq!(info(""), (1, vec![1.0; 16], 1.0));
    assert_eq!(info("--scheme pwm").1, [1, 2, 4, 8, 16, 32, 64, 128].map(|weight| f64::from(weight) / 128.0));
}

#[test]
fn shards_and_all_back_ends_give_the_same_dim_stream() {
    let sandbox = Sandbox::new();
    sandbox.write("in.y4m", y4m(70, 38, "420", "25:1", 6, |frame, at| (at * 3 + frame * 11) as u8));
    for options in ["--dim auto", "--dim 1/16,1/3 --scheme diffuse --emission twe --rate 2000"] {
        let encode = |more: &str| sandbox.run(&format!("encode in.y4m {options} {more} -o -"));
        let whole = encode("--backend scalar");
        assert!(encode("--backend simd") == whole && encode("--backend gpu") == whole, "{options}");
        sandbox.write("a.pdm", encode("--frames ..2"));
        sandbox.write("b.pdm", encode("--frames 2.."));
        assert!(sandbox.run("concat a.pdm b.pdm -o -") == whole, "{options}");
    }
    sandbox.run("encode in.y4m --frames 2.. -o b.pdm --force");
    assert!(sandbox.fail("concat a.pdm b.pdm -o c.pdm", 1).contains("dim"));
}

#[test]
fn a_cut_dim_stream_is_resumed_and_verify_finds_a_changed_light() {
    let sandbox = Sandbox::new();
    sandbox.write("in.y4m", y4m(70, 38, "420", "25:1", 6, |frame, at| (at * 3 + frame * 11) as u8));
    for options in ["--dim auto --emission twe", "--dim 1/8,1/2 --adaptive"] {
        let whole = sandbox.run(&format!("encode in.y4m {options} -o -"));
        sandbox.write("a.pdm", &whole[..whole.len() / 2]);
        assert!(sandbox.json(&format!("encode in.y4m {options} -o a.pdm --resume"))["resumed_planes"] != 0);
        assert!(sandbox.read("a.pdm") == whole, "{options}");
        sandbox.run("verify a.pdm");
    }
    let mut file = sandbox.read("a.pdm");
    let light = file.windows(8).position(|bytes| bytes == 0.125f64.to_le_bytes()).unwrap();
    file[light..][..8].copy_from_slice(&0.25f64.to_le_bytes());
    sandbox.write("bad.pdm", file);
    sandbox.command("verify bad.pdm").assert().code(1);
}

#[test]
fn weights_that_cannot_be_shown_are_refused_with_the_reason() {
    let sandbox = Sandbox::new();
    for (options, reason) in [
        ("--dim 1/2,1/8", "do not rise"),
        ("--dim 0,1/2", "the weight 0 is out of range"),
        ("--dim 1/2,3/2", "the weight 3/2 is out of range"),
        ("--dim 1/8,1/4,1/2 --rate 240", "4 lit planes, which make 2"),
        ("--dim auto --scheme split", "use segmented, balanced or diffuse"),
    ] {
        let error = sandbox.fail(&format!("encode pattern:card:64x48 {options} -o out.pdm"), 2);
        assert!(error.contains(reason), "{error}");
    }
    let mut settings = settings("1/16", Dimming::Gating, 1200);
    settings.shortest_pulse = Duration::from_micros(100);
    let clip = Clip::new(*frame(8, 8, |_, _| 0).format(), "60".parse().unwrap());
    let error = Encoder::new(&clip, &settings).err().unwrap().to_string();
    assert!(error.contains("52.1 µs") && error.contains("100.0 µs"), "{error}");
}

#[test]
fn a_users_own_dim_planes_are_stored_and_seen_with_their_light() {
    let mut header = Header::new(Geometry::new(Size::new(2, 1).unwrap(), Color::Mono), Rate::hz(120).unwrap()).unwrap();
    let undimmed = Planes::from_pixels(&header, 0, &[true; 2]).unwrap();
    header.brightness = header.dim.insert(DimPlanes::new(Dimming::Gating, vec![0.25, 1.0])).brightness;
    let mut file = Vec::new();
    let mut writer = Writer::new(&mut file, &header).unwrap();
    assert!(writer.write(&undimmed[0]).is_err());
    writer.write(&Planes::from_pixels(&header, 0, &[true, false, false, true]).unwrap()[0]).unwrap();
    writer.finish(0..1).unwrap();
    let mut reader = Reader::new(&file[..]).unwrap();
    let mut eye = Eye::resting(reader.header()).unwrap();
    eye.watch(&reader.next().unwrap().unwrap()).unwrap();
    assert_eq!(eye.seen().as_slice().unwrap(), [0.2, 0.8]);
}

#[test]
#[ignore = "needs PULSEFRAME_CORPUS"]
fn corpus_photographs_look_good_in_real_light_at_960_hz() {
    for (scheme, least_mean, least) in [(Scheme::Balanced, 0.986, 0.975), (Scheme::Diffuse, 0.992, 0.985)] {
        let score = |path| {
            let source = Source::open(path, &SourceOptions::default()).unwrap();
            let mut settings = Settings::default();
            (settings.scheme, settings.dim, settings.color) = (scheme, Dim::Auto, Some(Color::Mono));
            let (clip, picture) = (source.clip().clone(), source.picture().unwrap().clone());
            let wanted = pulseframe::Compensator::new(&clip, &settings).unwrap().push(&picture).unwrap().remove(0).1;
            let mut encoder = Encoder::new(&clip, &settings).unwrap();
            let mut eye = Eye::resting(encoder.header()).unwrap();
            encoder.encode(source).for_each(|planes| eye.watch(&planes.unwrap()).unwrap());
            metrics::ssim_light(&ndarray::Array3::from(&*wanted), &eye.seen()).unwrap()
        };
        let scores: Vec<f64> = corpus_files("photos", "png").into_iter().map(score).collect();
        let mean = scores.iter().sum::<f64>() / scores.len() as f64;
        assert!(mean >= least_mean && scores.iter().all(|&score| score >= least), "{scheme}: {mean} of {scores:?}");
    }
}
