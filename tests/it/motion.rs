//! Motion through the command: vectors, filters, emissions and sliding masks.

use std::path::Path;
use std::process::Command;

use serde_json::Value;

use crate::support::{Sandbox, corpus_files, judge, y4m};

const WIDTH: usize = 160;
const HEIGHT: usize = 96;
const PIXELS: usize = WIDTH * HEIGHT;

/// Sines of unrelated periods, moved `shift` pixels to the right; each `scene` has its own.
fn waves(scene: usize, shift: usize, at: usize) -> u8 {
    let (x, y, scene) = ((at % WIDTH) as f64 - shift as f64, (at / WIDTH) as f64, scene as f64);
    let wave = |n: f64| {
        let angle = 2.4 * n + scene;
        ((x * angle.cos() + y * angle.sin()) / (0.7 * n) + 9.0 * n * scene).sin()
    };
    (128.0 + 9.0 * (1..=12).map(|n| wave(n.into())).sum::<f64>()) as u8
}

/// A sandbox with `clip.y4m`, whose frames each have a scene and a shift.
fn with_clip(fps: &str, frames: usize, place: impl Fn(usize) -> (usize, usize)) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write(
        "clip.y4m",
        y4m(WIDTH, HEIGHT, "mono", fps, frames, |frame, at| waves(place(frame).0, place(frame).1, at)),
    );
    sandbox
}

fn planes(sandbox: &Sandbox, line: &str) -> Vec<u8> {
    sandbox.run(&format!("encode {line} -o out.pdm --force"));
    sandbox.run("export out.pdm --format raw -o -")
}

/// The 8-bit frames that `compensate` makes of `clip.y4m`.
fn compensated(sandbox: &Sandbox, options: &str) -> Vec<Vec<u8>> {
    let clip = sandbox.run(&format!("compensate clip.y4m --emission twe {options} -o -"));
    let frames = clip.splitn(2, |&byte| byte == b'\n').nth(1).unwrap();
    frames.chunks(b"FRAME\n".len() + PIXELS).map(|frame| frame[b"FRAME\n".len()..].to_vec()).collect()
}

/// A frame without its sides, where the picture enters and leaves.
fn middle(frame: &[u8]) -> Vec<u8> {
    frame.chunks(WIDTH).flat_map(|row| &row[48..WIDTH - 48]).copied().collect()
}

#[test]
fn motion_writes_a_middlebury_file_from_a_to_b() {
    let sandbox = Sandbox::new();
    for (name, shift) in [("a.y4m", 0), ("b.y4m", 5)] {
        sandbox.write(name, y4m(WIDTH, HEIGHT, "mono", "60:1", 1, |_, at| waves(0, shift, at)));
    }
    let report = sandbox.json("motion a.y4m b.y4m -o out.flo --confidence sure.png");
    assert_eq!(report["dominant"], serde_json::json!([5.0, 0.0]));
    let flo = sandbox.read("out.flo");
    let words = flo.as_chunks::<4>().0;
    assert_eq!((f32::from_le_bytes(words[0]), words.len()), (202_021.25, 3 + 2 * PIXELS));
    assert_eq!([words[1], words[2]].map(u32::from_le_bytes), [WIDTH as u32, HEIGHT as u32]);
    let centre = 3 + 2 * (PIXELS + WIDTH) / 2;
    assert_eq!([words[centre], words[centre + 1]].map(f32::from_le_bytes), [5.0, 0.0]);
    assert_eq!(image::open(sandbox.path("sure.png")).unwrap().into_luma8()[(80, 48)].0, [255]);

    assert!(sandbox.fail("motion a.y4m pattern:ramp:64x64 -o other.flo", 1).contains("160x96 and 64x64"));
    assert!(!sandbox.path("other.flo").exists());
}

#[test]
fn estimated_motion_filters_every_frame_of_a_pan_as_the_true_vector_does() {
    let sandbox = with_clip("60:1", 3, |frame| (0, 4 * frame));
    let [plain, told, estimated] = ["--compensate off", "--compensate inverse --motion 4,0", "--compensate inverse"]
        .map(|options| compensated(&sandbox, options).iter().map(|frame| middle(frame)).collect::<Vec<_>>());
    assert!(estimated.len() == 3 && estimated == told);
    assert!(told.iter().zip(&plain).all(|(told, plain)| told != plain));
}

#[test]
fn stills_and_cuts_between_them_are_left_as_they_are() {
    let sandbox = with_clip("60:1", 6, |frame| ([0, 0, 1, 2, 2, 3][frame], 0));
    assert!(compensated(&sandbox, "--compensate bounded") == compensated(&sandbox, "--compensate off"));
    assert!(planes(&sandbox, "clip.y4m --compensate bounded") == planes(&sandbox, "clip.y4m"));
}

#[test]
fn the_first_frame_after_a_cut_takes_its_motion_from_the_next() {
    let sandbox = with_clip("60:1", 4, |frame| if frame < 2 { (0, 0) } else { (1, 6 * frame) });
    let [told, estimated] =
        ["6,0", "auto"].map(|motion| compensated(&sandbox, &format!("--compensate inverse --motion {motion}")));
    assert!(middle(&estimated[2]) == middle(&told[2]));
}

#[test]
fn ranges_of_frames_join_up_to_a_whole_run() {
    // At 3 fps the mask restarts at frame 6. The speed varies, and there is a cut at frame 8.
    let sandbox = with_clip("3:1", 11, |frame| (frame / 8, frame * (frame + 3) / 2));
    let ranges = ["0..1", "1..4", "4..6", "6..8", "8..9", "9.."];
    for options in ["--compensate bounded --emission twe", "--motion auto", "--motion 2.5,-1 --compensate unsharp"] {
        let run = |frames| planes(&sandbox, &format!("clip.y4m --rate 24 {options} --frames {frames}"));
        assert!(ranges.map(run).concat() == run("0.."), "{options}");
    }
    let run = |frames| compensated(&sandbox, &format!("--frames {frames}"));
    assert!(ranges.map(run).concat() == run("0.."));
}

#[test]
fn a_sliding_mask_moves_the_planes_with_the_picture() {
    // A frame is a whole cycle, and the picture moves by one byte of a plane.
    let sandbox = with_clip("60:1", 2, |frame| (0, 8 * frame));
    for (motion, slides) in [("auto", true), ("8,0", true), ("off", false)] {
        let planes = planes(&sandbox, &format!("clip.y4m --motion {motion}"));
        let (first, second) = planes.split_at(planes.len() / 2);
        let mut rows = first.chunks(WIDTH / 8).zip(second.chunks(WIDTH / 8));
        assert_eq!(rows.all(|(first, second)| first[..WIDTH / 8 - 1] == second[1..]), slides, "{motion}");
    }
}

#[test]
fn an_emission_shapes_the_pulse_density_and_reports_its_brightness() {
    let sandbox = Sandbox::new();
    sandbox.write("white.y4m", y4m(8, 1, "mono", "60:1", 1, |_, _| 255));
    // The lit planes in each quarter of 64: the ramp's integral is 32 · (1, 3, 5, 7) / 16.
    for (emission, quarters, brightness) in [("twe", [2, 6, 10, 14], 0.5), ("duty:0.375", [16, 8, 0, 0], 0.375)] {
        let planes = planes(&sandbox, &format!("white.y4m --rate 3840 --emission {emission}"));
        let lit: Vec<_> =
            planes.chunks(16).map(|quarter| quarter.iter().filter(|&&byte| byte == 255).count()).collect();
        assert_eq!(lit, quarters);
        assert_eq!(sandbox.json("info out.pdm")["brightness"], brightness);
    }
}

#[test]
fn the_filter_follows_the_duty_as_it_is_rounded_and_flicker_is_named() {
    let sandbox = with_clip("30:1", 1, |_| (0, 0));
    let [asked, rounded] = ["0.1", "0.5"].map(|duty| {
        planes(&sandbox, &format!("clip.y4m --rate 60 --emission duty:{duty} --compensate bounded --motion 8,0"))
    });
    assert!(asked == rounded);
    for (fps, warns) in [(30, true), (60, false)] {
        let run = sandbox.command(&format!("encode clip.y4m --fps {fps} --emission twe -o -")).assert().success();
        assert_eq!(String::from_utf8_lossy(&run.get_output().stderr).contains("flashes"), warns);
    }
}

#[test]
fn the_filter_works_on_light_and_writes_codes_at_full_brightness() {
    // An edge from sRGB 100 to 140, moving right. The light is 0.12744 and 0.26225, and the inverse
    // at 2 px is 4/3, −4/9, … on a pixel and those to its left. So the first bright pixel gets
    // 0.12744 + 4/3 · 0.13481 = 0.30719, which is sRGB 150.6.
    let sandbox = Sandbox::new();
    sandbox.write("edge.y4m", y4m(64, 1, "mono", "60:1", 1, |_, at| if at < 32 { 100 } else { 140 }));
    sandbox.run("compensate edge.y4m --transfer srgb --emission twe --compensate inverse --motion 2,0 -o out.png");
    let image::DynamicImage::ImageLuma16(shown) = image::open(sandbox.path("out.png")).unwrap() else {
        panic!("the picture is not 16-bit grey");
    };
    for (x, code) in [(0, 100.0), (32, 150.6), (63, 140.0)] {
        assert!((f64::from(shown[(x, 0)].0[0]) / 257.0 - code).abs() < 0.15, "{:?} at {x}", shown[(x, 0)]);
    }
}

#[test]
fn what_has_no_filter_is_refused_with_a_way_out() {
    let sandbox = with_clip("60:1", 1, |_| (0, 0));
    for line in [
        "encode clip.y4m -o out.pdm",
        "compensate clip.y4m --emission duty:0.5 -o out.png",
        "filter --speed 4 --emission hold",
    ] {
        assert!(sandbox.fail(&format!("{line} --compensate inverse"), 2).contains("bounded"));
    }
    for speed in [0, 33] {
        assert!(sandbox.fail(&format!("filter --speed {speed}"), 2).contains("1 to 32"));
    }
    assert!(sandbox.fail("compensate clip.y4m --frames 5..6 -o out.png", 1).contains("no frame 5"));
}

#[test]
fn filter_prints_the_taps_and_plots_three_responses() {
    let sandbox = Sandbox::new();
    let text = String::from_utf8(sandbox.run("filter --speed 4 -o plot.svg")).unwrap();
    assert!(text.contains("-1.6327") && text.contains("2.2857"), "{text}");
    let plot = String::from_utf8(sandbox.read("plot.svg")).unwrap();
    assert!(["emission", "filter", "both"].iter().all(|line| plot.contains(line)));
    // At half a cycle per pixel the ramp passes (7 − 5 + 3 − 1) / 16.
    let report = sandbox.json("filter --speed 4");
    let last = report["response"].as_array().unwrap().last().unwrap();
    assert!((number(&last["emission"]) - 0.25).abs() < 1e-9 && (number(&last["filter"]) - 4.0).abs() < 0.01);
}

#[test]
fn the_experiments_show_what_the_theory_says() {
    let sandbox = with_clip("60:1", 1, |_| (0, 0));
    let results = sandbox.json("experiments clip.y4m -o out");
    // At 4 px, a quarter of a cycle per pixel vanishes under hold; twe passes |4 − 4i| / 16 of it.
    let [hold, twe] = [0, 1].map(|emission| &results["response"][emission]);
    assert!(number(&hold["simulated"][24]) < 1e-9 && (number(&twe["fft"][24]) - 0.125f64.sqrt()).abs() < 1e-9);
    assert!((number(&twe["simulated"][24]) - 0.125f64.sqrt()).abs() < 0.05);

    let inverse = results["bursts"].as_array().unwrap().iter().filter(|case| case["compensate"] == "inverse");
    let harmed: Vec<_> = inverse.map(|case| number(&case["error"]) > 0.05).collect();
    assert_eq!(harmed, [false, true, false, false], "only clipping at high contrast defeats the inverse");
    assert_eq!(results["pictures"].as_array().unwrap().len(), 4 * 10);
    for file in ["response-8.svg", "filter-4.svg", "bursts-low-clipped.png", "1-clip-6-4.png", "results.json"] {
        assert!(sandbox.path("out").join(file).is_file(), "{file}");
    }
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

fn python<'a>(sandbox: &Sandbox, script: &Path, arguments: impl IntoIterator<Item = &'a str>) -> Value {
    let mut command = Command::new("python3");
    let output = command.arg(script).args(arguments).current_dir(sandbox.path("")).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    serde_json::from_slice(&output.stdout).unwrap_or_default()
}

/// The means of some figures over the photographs, each of which is `grey.png` in its turn.
fn over_photos<const N: usize>(figures: impl Fn(&Sandbox) -> [f64; N]) -> [f64; N] {
    let (photos, mut means) = (corpus_files("photos", "png"), [0.0; N]);
    for photo in &photos {
        let sandbox = Sandbox::new();
        std::fs::copy(photo, sandbox.path("photo.png")).unwrap();
        judge(&sandbox, "grey photo.png grey.png");
        means.iter_mut().zip(figures(&sandbox)).for_each(|(mean, figure)| *mean += figure / photos.len() as f64);
    }
    means
}

fn judge_planes(sandbox: &Sandbox, encoding: &str, scoring: &str) -> Value {
    sandbox.run(&format!("encode {encoding} --transfer none -o out.pdm --force"));
    sandbox.run("export out.pdm --format npy -o out.npy --force");
    judge(sandbox, &format!("{scoring} out.npy grey.png"))
}

#[test]
#[ignore = "needs PULSEFRAME_CORPUS"]
fn corpus_photos_reach_the_reference_psnr_under_twe() {
    let cases = [
        ("inverse", 4, 0, 45.0),
        ("inverse", -8, 0, 34.0),
        ("inverse", 4, 6, 34.0),
        ("bounded", 4, 0, 49.0),
        ("bounded", 8, 0, 39.0),
        ("bounded", 4, 6, 37.0),
    ];
    let means = over_photos(|sandbox| {
        cases.map(|(filter, dx, dy, _)| {
            let options = format!("--emission twe --transfer none --compensate {filter} --motion {dx},{dy}");
            sandbox.run(&format!("compensate grey.png {options} -o shown.png --force"));
            number(&judge(sandbox, &format!("triangular shown.png grey.png --dx {dx} --dy {dy}"))["psnr"])
        })
    });
    assert!(means.iter().zip(cases).all(|(&mean, (.., least))| mean >= least), "{means:?}");
}

#[test]
#[ignore = "needs PULSEFRAME_CORPUS"]
fn corpus_pans_lose_under_half_a_decibel_to_the_true_vector() {
    let [told, estimated] = over_photos(|sandbox| {
        ["-5,3", "auto"].map(|motion| {
            let pan = "grey.png --scroll -5,3 --duration 0.1 --frames 0..1";
            sandbox.run(&format!(
                "compensate {pan} --emission twe --transfer none --motion {motion} -o shown.png --force"
            ));
            number(&judge(sandbox, "triangular shown.png grey.png --dx -5 --dy 3")["psnr"])
        })
    });
    assert!(estimated > told - 0.5, "{estimated} against {told}");
}

#[test]
#[ignore = "needs PULSEFRAME_CORPUS"]
fn corpus_photos_stay_clean_under_a_following_eye() {
    let [slow, slow_blurred, fast] = over_photos(|sandbox| {
        judge(sandbox, "scroll grey.png pan.y4m");
        let [slow, fast] = [2, 4].map(|planes| {
            let encoding = format!("pan.y4m --rate {} --motion auto", 480 * planes);
            judge_planes(sandbox, &encoding, &format!("pursuit --planes-per-frame {planes}"))
        });
        [&slow["ssim"], &slow["psnr_blurred"], &fast["ssim"]].map(number)
    });
    // 43.2 dB is what `split` with 4 planes in a unit gives.
    assert!(slow >= 0.98 && slow_blurred > 43.2 && fast >= 0.989, "{slow}, {slow_blurred} dB, {fast}");
}

#[test]
#[ignore = "needs PULSEFRAME_CORPUS"]
fn corpus_planes_are_sharper_with_an_emission_and_its_filter() {
    let [hold, twe, duty] = over_photos(|sandbox| {
        [("hold", "off", 1.0), ("twe", "bounded", 0.5), ("duty:0.5", "bounded", 0.5)].map(
            |(emission, filter, light)| {
                let encoding = format!("grey.png --rate 2880 --emission {emission} --compensate {filter} --motion 8,0");
                number(&judge_planes(sandbox, &encoding, &format!("sharpness --brightness {light}"))["psnr_blurred"])
            },
        )
    });
    assert!(twe >= hold + 6.5 && duty >= hold + 10.5, "{hold}, {twe} and {duty} dB");
}

#[test]
#[ignore = "needs PULSEFRAME_CORPUS"]
fn corpus_clips_are_predicted_within_a_tenth_of_the_error_of_dis() {
    let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("scripts/compare_flow.py");
    for clip in corpus_files("video", "mp4") {
        let sandbox = Sandbox::new();
        std::fs::copy(&clip, sandbox.path("clip.mp4")).unwrap();
        let arguments = ["clip.mp4", "--json", "--binary", env!("CARGO_BIN_EXE_pulseframe")];
        let figures = &python(&sandbox, &script, arguments)["clip.mp4"];
        assert!(number(&figures["error"]) <= 1.1 * number(&figures["error_dis"]), "{clip:?}: {figures}");
    }
}
