//! Pictures between frames, and the filter in real light, against scenes whose truth is known at any moment.

use std::f64::consts::TAU;
use std::path::Path;
use std::process::Command;

use pulseframe::{Clip, Compensator, Frame, FrameRate, Layout, PixelFormat, Position, Settings, Size, Time};
use serde_json::{Value, json};

use crate::support::{Sandbox, corpus, corpus_files, y4m};

const WIDTH: usize = 256;
const HEIGHT: usize = 160;

/// Sines of unrelated periods and directions, in codes; each `kind` has its own.
fn waves(kind: f64, x: f64, y: f64) -> f64 {
    let wave = |n: f64| {
        let angle = 2.4 * n + kind;
        ((x * angle.cos() + y * angle.sin()) / (1.0 + 0.6 * n) + 9.0 * n * kind).sin()
    };
    120.0 + 11.0 * (1..=10).map(|n| wave(n.into())).sum::<f64>()
}

/// A picture's codes at a time in frames, and at a pixel.
type Scene<'a> = &'a dyn Fn(f64, f64, f64) -> f64;

fn drawn(scene: Scene, time: f64) -> Vec<u8> {
    (0..WIDTH * HEIGHT).map(|at| scene(time, (at % WIDTH) as f64, (at / WIDTH) as f64).round() as u8).collect()
}

/// A sandbox with `clip.y4m`, which shows the scene at these times.
fn with_clip(scene: Scene, fps: &str, times: &[f64]) -> Sandbox {
    let (sandbox, frames) = (Sandbox::new(), times.iter().map(|&time| drawn(scene, time)).collect::<Vec<_>>());
    sandbox.write("clip.y4m", y4m(WIDTH, HEIGHT, "mono", fps, frames.len(), |frame, at| frames[frame][at]));
    sandbox
}

/// The 8-bit pictures that `compensate` makes of `clip.y4m`.
fn made(sandbox: &Sandbox, options: &str) -> Vec<Vec<u8>> {
    let clip = sandbox.run(&format!("compensate clip.y4m {options} -o -"));
    let frames = clip.splitn(2, |&byte| byte == b'\n').nth(1).unwrap();
    frames.chunks(b"FRAME\n".len() + WIDTH * HEIGHT).map(|frame| frame[b"FRAME\n".len()..].to_vec()).collect()
}

/// The RMS difference in codes, over the pixels that `counts`.
fn error_where(a: &[u8], b: &[u8], counts: impl Fn(usize, usize) -> bool) -> f64 {
    let squares =
        (0..a.len()).filter(|at| counts(at % WIDTH, at / WIDTH)).map(|at| f64::from(a[at].abs_diff(b[at])).powi(2));
    let squares: Vec<_> = squares.collect();
    (squares.iter().sum::<f64>() / squares.len() as f64).sqrt()
}

fn error(a: &[u8], b: &[u8]) -> f64 {
    error_where(a, b, |x, y| (16..WIDTH - 16).contains(&x) && (16..HEIGHT - 16).contains(&y))
}

fn blend(a: &[u8], b: &[u8]) -> Vec<u8> {
    a.iter().zip(b).map(|(&a, &b)| a.midpoint(b)).collect()
}

fn pan(time: f64, x: f64, y: f64) -> f64 {
    waves(1.0, x - 7.0 * time, y + 2.5 * time)
}

#[test]
fn pans_zooms_and_rotations_are_drawn_where_they_truly_are() {
    let turned = |scale: f64, angle: f64, x: f64, y: f64| {
        let (x, y, (sin, cos)) = ((x - 128.0) / scale, (y - 80.0) / scale, angle.sin_cos());
        waves(1.0, x * cos + y * sin, y * cos - x * sin)
    };
    let scenes: [(&str, Scene); 4] = [
        ("pan", &pan),
        ("zoom", &|time, x, y| turned(1.0 + 0.04 * time, 0.0, x, y)),
        ("rotation", &|time, x, y| turned(1.0, 0.04 * time, x, y)),
        ("fade", &|time, x, y| pan(time, x, y) * (1.0 - 0.1 * time)),
    ];
    for (name, scene) in scenes {
        let pictures = made(&with_clip(scene, "30:1", &[0.0, 1.0, 2.0]), "--interpolate 120");
        assert_eq!(pictures.len(), 12);
        let blended = error(&blend(&drawn(scene, 0.0), &drawn(scene, 1.0)), &drawn(scene, 0.5));
        for (index, picture) in pictures.iter().enumerate() {
            // The last frame has no next one, and rests.
            let error = error(picture, &drawn(scene, (index as f64 / 4.0).min(2.0)));
            assert!(
                error <= if index % 4 == 0 { 0.0 } else { blended / 4.0 },
                "{name} {index}: {error} against {blended}"
            );
        }
    }
}

#[test]
fn a_moving_object_leaves_its_still_background_as_it_is() {
    let within = |time: f64, x: f64, y: f64, margin: f64| {
        (x - 90.0 - 12.0 * time).abs() < 30.0 + margin && (y - 80.0).abs() < 30.0 + margin
    };
    let scene = |time, x: f64, y| {
        if within(time, x, y, 0.0) { waves(2.0, x - 12.0 * time, y) + 50.0 } else { waves(5.0, x, y) - 30.0 }
    };
    let (picture, truth) =
        (made(&with_clip(&scene, "30:1", &[0.0, 1.0]), "--interpolate 60").remove(1), drawn(&scene, 0.5));
    let near = |margin: f64| move |x: usize, y: usize| within(0.5, x as f64, y as f64, margin);
    assert_eq!(error_where(&picture, &truth, |x, y| !near(16.0)(x, y)), 0.0);
    assert!(error_where(&picture, &truth, near(-8.0)) < 1.0);
    // Around its edges lie the strips that it covers and uncovers.
    let blended = error_where(&blend(&drawn(&scene, 0.0), &drawn(&scene, 1.0)), &truth, near(16.0));
    assert!(error_where(&picture, &truth, near(16.0)) < blended / 2.0);
}

#[test]
fn a_small_fast_ball_is_neither_lost_nor_doubled() {
    let scene = |time: f64, x: f64, y: f64| {
        if (x - 100.0 - 24.0 * time).hypot(y - 72.0) < 11.0 { 250.0 } else { waves(5.0, x, y) / 2.0 }
    };
    let picture = made(&with_clip(&scene, "30:1", &[0.0, 1.0]), "--interpolate 60").remove(1);
    let along = [92, 112, 132].map(|x| picture[72 * WIDTH + x]);
    assert!(along[0] < 140 && along[1] > 200 && along[2] < 140, "{along:?}");
}

#[test]
fn subtitles_and_logos_stay_exactly_as_they_are_and_leave_no_ghost() {
    let is_text = |x: usize, y: usize| {
        (40..200).contains(&x) && (120..134).contains(&y) && (x % 13 < 2 || y == 120 && x % 13 < 8)
    };
    let is_logo = |x: usize, y: usize| (190..230).contains(&x) && (24..50).contains(&y);
    let scene = |time, x: f64, y: f64| match (x as usize, y as usize) {
        (x, y) if is_text(x, y) => 255.0,
        (column, row) if is_logo(column, row) => waves(7.0, 2.0 * x, 2.0 * y) / 2.0 + 140.0,
        _ => pan(time, x, y) * 0.7,
    };
    let pictures = made(&with_clip(&scene, "30:1", &[0.0, 1.0]), "--interpolate 120");
    for (index, picture) in pictures.iter().enumerate().take(4) {
        let truth = drawn(&scene, index as f64 / 4.0);
        assert_eq!(error_where(picture, &truth, |x, y| is_text(x, y) || is_logo(x, y)), 0.0, "picture {index}");
        let ghosts = (110 * WIDTH..144 * WIDTH).filter(|&at| picture[at] > truth[at].saturating_add(50)).count();
        assert_eq!(ghosts, 0, "picture {index}");
    }
}

#[test]
fn nothing_is_blended_across_a_cut() {
    let scene = |time: f64, x: f64, y| match time as u32 {
        0 | 1 => pan(time, x, y),
        2 | 3 => waves(4.0, x + 5.0 * time, y),
        _ => 0.0,
    };
    let pictures = made(&with_clip(&scene, "30:1", &[0.0, 1.0, 2.0, 3.0, 4.0]), "--interpolate 90");
    for frame in [1, 3] {
        assert!(
            pictures[3 * frame..][..3].iter().all(|picture| *picture == drawn(&scene, frame as f64)),
            "frame {frame}"
        );
    }
    assert!(pictures[7] != pictures[6] && pictures[12] == drawn(&scene, 4.0));
}

/// A sine grating from −1 to 1, with its period in pixels and its direction in degrees, moved by so many periods.
fn grating(period: f64, degrees: f64, moved: f64, x: f64, y: f64) -> f64 {
    let (sin, cos) = degrees.to_radians().sin_cos();
    (TAU * ((x * cos + y * sin) / period - moved) + 0.3).sin()
}

fn checkerboard(side: f64, degrees: f64, x: f64, y: f64) -> f64 {
    (grating(2.0 * side, degrees, 0.0, x, y) * grating(2.0 * side, degrees + 90.0, 0.0, x, y)).signum()
}

#[test]
fn a_pattern_that_reverses_its_contrast_is_held_or_blended_in_place() {
    let check = |name: String, pattern: &dyn Fn(f64, f64) -> Option<f64>| {
        let scene =
            |time: f64, x, y| pattern(x, y).map_or(waves(5.0, x, y), |it| 128.0 + 100.0 * it * (1.0 - 2.0 * time));
        let pictures = made(&with_clip(&scene, "60:1", &[0.0, 1.0]), "--interpolate 180 --transfer none");
        // Where codes are light, the scene at a third of the time is the blend.
        let errors = [0.0, 1.0 / 3.0].map(|time| error_where(&pictures[1], &drawn(&scene, time), |_, _| true));
        assert!(errors[0] == 0.0 || errors[1] < 1.0, "{name}: {errors:?}");
    };
    for degrees in [0.0, 20.0, 45.0, 90.0] {
        for size in [4.0, 9.5, 16.0, 40.0] {
            check(format!("checks of {size} at {degrees}"), &|x, y| Some(checkerboard(size, degrees, x, y)));
            check(format!("period {size} at {degrees}"), &|x, y| Some(grating(size, degrees, 0.0, x, y)));
        }
    }
    let is_inside = |x: f64, y: f64| (x - 128.0).abs() < 50.0 && (y - 80.0).abs() < 50.0;
    check("a patch on a still picture".into(), &|x, y| is_inside(x, y).then(|| checkerboard(12.0, 0.0, x, y)));
}

#[test]
fn a_drifting_grating_takes_the_shortest_way() {
    for (period, degrees) in [(9.5, 0.0), (9.5, 30.0), (16.0, 90.0), (16.0, 45.0), (40.0, 0.0), (40.0, 120.0)] {
        for step in [0.05, 0.25] {
            let scene = |time: f64, x, y| 128.0 + 100.0 * grating(period, degrees, step * time, x, y);
            let pictures = made(&with_clip(&scene, "60:1", &[0.0, 1.0]), "--interpolate 180 --transfer none");
            // A blend is 14 codes off at the larger step, and a vector that is a period too long 120.
            let error = error(&pictures[1], &drawn(&scene, 1.0 / 3.0));
            assert!(error < 3.0, "period {period} at {degrees}, by {step}: {error}");
        }
    }
}

#[test]
fn fine_detail_keeps_its_contrast_in_a_pan_by_a_fraction_of_a_pixel() {
    let scene = |time: f64, x: f64, y| {
        waves(1.0, x - 1.5 * time, y) / 2.0 + 60.0 + 50.0 * grating(6.0, 0.0, 0.0, x - 1.5 * time, y)
    };
    let sandbox = with_clip(&scene, "30:1", &[0.0, 1.0]);
    for motion in ["auto", "1.5,0"] {
        let picture = made(&sandbox, &format!("--interpolate 60 --transfer none --motion {motion}")).remove(1);
        // Cross-fading copies half a pixel apart would lose 1 − cos(15°) of the grating, which is 1.2 codes RMS.
        let error = error(&picture, &drawn(&scene, 0.5));
        assert!(error < 1.1, "{motion}: {error}");
    }
}

#[test]
fn film_that_is_carried_at_60_fps_moves_evenly() {
    // 3, 2, 3, 2 … frames of each film frame, and a little noise as a codec leaves it.
    let times: Vec<_> = (0..20).map(|frame| f64::from(frame * 2 / 5) + f64::from(frame % 2) * 1e-3).collect();
    let pictures = made(&with_clip(&pan, "60:1", &times), "--interpolate 120");
    // The middle of the first run is frame 1, and a film frame lasts five pictures.
    for (index, picture) in pictures.iter().enumerate().take(37).skip(2) {
        let error = error(picture, &drawn(&pan, (index - 2) as f64 / 5.0));
        assert!(error < 1.5, "picture {index}: {error}");
    }
}

#[test]
fn a_variable_frame_rate_is_followed_by_its_times() {
    let format = PixelFormat::new(Size::new(WIDTH, HEIGHT).unwrap(), Layout::Mono);
    let (mut clip, mut settings) = (Clip::new(format, FrameRate::hz(30).unwrap()), Settings::default());
    (clip.variable_rate, settings.interpolate, settings.transfer) =
        (true, FrameRate::hz(120).ok(), Some(pulseframe::Transfer::None));
    let (mut compensator, mut pictures) = (Compensator::new(&clip, &settings).unwrap(), Vec::new());
    // In 1/240 s, so that frames end in the middle of pictures.
    for (&[start, end], index) in [0, 5, 18, 24, 30].array_windows().zip(0..) {
        let span = Time::new(start, 240).unwrap()..Time::new(end, 240).unwrap();
        let frame = Frame::new(format, &drawn(&pan, start as f64 / 8.0)).unwrap().at(Position::new(index, span));
        pictures.extend(compensator.push(&frame).unwrap());
    }
    pictures.extend(compensator.finish().unwrap());
    assert!(pictures.iter().map(|(position, _)| position.index).eq(0..15));
    for (position, light) in &pictures[..12] {
        let codes: Vec<_> = light.samples().iter().map(|&light| (f64::from(light) / 257.0).round() as u8).collect();
        assert!(error(&codes, &drawn(&pan, position.index as f64 / 4.0)) < 1.5, "{position:?}");
    }
}

#[test]
fn shards_and_back_ends_give_the_stream_of_one_run() {
    // Film with repeats, a cut, a rest and plain video. At 25 fps the mask restarts at frame 50.
    let time = |frame: usize| if frame < 60 { frame / 2 } else { frame.max(72) - 42 } as f64;
    let sandbox = Sandbox::new();
    let code = |frame, at| waves((frame / 44) as f64, (at % 70) as f64 - 3.0 * time(frame), (at / 70) as f64) as u8;
    sandbox.write("clip.y4m", y4m(70, 48, "mono", "25:1", 96, code));
    for options in
        ["--interpolate 60 --rate 240", "--interpolate 120 --dim auto --emission duty:0.5 --compensate bounded"]
    {
        let encode = |more: &str| sandbox.run(&format!("encode clip.y4m {options} {more} -o -"));
        let ranges = ["0..1", "1..31", "31..45", "45..64", "64..66", "66..91", "91.."];
        ranges.iter().for_each(|frames| sandbox.write(frames, encode(&format!("--frames {frames}"))));
        assert!(sandbox.run(&format!("concat {} -o -", ranges.join(" "))) == encode(""), "{options}");
        // A GPU gives its verdicts some frames late, so it also gets shards with repeats, the cut and the rest.
        for (backend, frames) in [("scalar", "0..4"), ("gpu", "0..4"), ("gpu", "42..46"), ("gpu", "71..75")] {
            let same =
                encode(&format!("--frames {frames} --backend {backend}")) == encode(&format!("--frames {frames}"));
            assert!(same, "{options}, {frames} on {backend}");
        }
    }
}

#[test]
fn an_emission_shapes_each_made_picture_so_that_film_does_not_flash() {
    let sandbox = Sandbox::new();
    sandbox.write("white.y4m", y4m(8, 1, "mono", "24:1", 2, |_, _| 255));
    let report = sandbox.json("encode white.y4m --emission duty:0.5 --interpolate 240 -o out.pdm");
    assert_eq!([&report["planes"], &report["frames"], &report["flash"]], [&json!(80), &json!(2), &Value::Null]);
    assert_eq!(sandbox.run("export out.pdm --format raw -o -"), [255, 255, 0, 0].repeat(20));
    assert!(sandbox.json("encode white.y4m --emission duty:0.5 -o flashing.pdm")["flash"].is_object());
}

#[test]
fn impossible_rates_are_refused_with_the_numbers() {
    let sandbox = with_clip(&pan, "30:1", &[0.0]);
    for (options, reason) in [
        ("--interpolate 24", "--interpolate 24 is below the clip's 30 fps"),
        ("--interpolate 961 --rate 960", "above the rate of 960 Hz"),
        ("--interpolate 60 --scheme pwm", "pwm"),
        ("--interpolate 60 --motion off", "--motion off"),
        ("--interpolate 60 --motion 0,-1001", "at most 1000 pixels"),
    ] {
        let error = sandbox.fail(&format!("encode clip.y4m {options} -o out.pdm"), 2);
        assert!(error.contains(reason), "{error}");
    }
}

#[test]
fn a_live_pipe_is_played_one_frame_late_and_says_so() {
    let sandbox = with_clip(&pan, "30:1", &[0.0, 1.0, 2.0]);
    let mut board = Command::new(env!("CARGO_BIN_EXE_pulseframe"));
    let mut board =
        board.args("panel --listen unix:board --once -q".split(' ')).current_dir(sandbox.path("")).spawn().unwrap();
    let mut play = sandbox.command("play - --to unix:board --reconnect --interpolate 120 --latency 10000 --json");
    let output = play.write_stdin(sandbox.read("clip.y4m")).output().unwrap();
    board.kill().and_then(|()| board.wait()).unwrap();
    assert!(String::from_utf8_lossy(&output.stderr).contains("one input frame of latency: 33.3 ms"), "{output:?}");
    assert_eq!(serde_json::from_slice::<Value>(&output.stdout).unwrap()["planes"], 96);
}

#[test]
fn bounded_leaves_alone_the_strip_that_an_object_uncovers() {
    let scene = |time: f64, x: f64, y: f64| {
        let within = (x - 100.0 - 12.0 * time).abs() < 36.0 && (y - 80.0).abs() < 36.0;
        if within { waves(2.0, x - 12.0 * time, y) + 40.0 } else { waves(5.0, x, y) }
    };
    let (shown, source) =
        (made(&with_clip(&scene, "60:1", &[0.0, 1.0, 2.0]), "--emission twe").remove(1), drawn(&scene, 1.0));
    let changed = |columns: std::ops::Range<usize>| {
        error_where(&shown, &source, |x, y| columns.contains(&x) && (50..110).contains(&y))
    };
    // The object now starts at 77, and the patch at its edge starts at 76.
    assert_eq!([changed(0..76), changed(152..WIDTH)], [0.0; 2]);
    assert!(changed(90..130) > 5.0);
}

#[test]
fn view_finds_the_moving_object_and_sets_the_source_beside_it() {
    let scene = |time: f64, x: f64, y: f64| {
        let (x, y, still) = (x - 6.0 * time, y + 2.0 * time, waves(5.0, x, y));
        if (x - 100.0).abs() < 45.0 && (y - 80.0).abs() < 45.0 { waves(2.0, x, y) + 40.0 } else { still }
    };
    let sandbox = with_clip(&scene, "30:1", &[0.0, 1.0, 2.0, 3.0]);
    for options in ["", "--interpolate 240", "--emission twe"] {
        sandbox.run(&format!("encode clip.y4m {options} -o out.pdm --force"));
        let report = sandbox.json("view out.pdm --pursuit auto --at 1/30 --source clip.y4m -o seen.png --force");
        let [dx, dy] = [0, 1].map(|axis| report["pursuit"][axis].as_f64().unwrap());
        assert!((dx - 6.0).abs() < 0.5 && (dy + 2.0).abs() < 0.5, "{options}: {dx},{dy}");
        let seen = image::open(sandbox.path("seen.png")).unwrap().into_luma8().into_raw();
        assert!(seen.chunks(2 * WIDTH).flat_map(|row| &row[..WIDTH]).eq(&drawn(&scene, 1.0)), "{options}");
    }
    // That stream is shaped, so a picture from within a frame is that frame's.
    let view = |at: &str| sandbox.run(&format!("view out.pdm --at {at} --duration 1/30 -o -"));
    assert!(view("0.055") == view("1/30") && view("0.055") != view("2/30"));
}

#[test]
fn a_sweep_with_a_pursuit_recommends_interpolation() {
    let sandbox = with_clip(&pan, "60:1", &[0.0]);
    sandbox.run("compensate clip.y4m --compensate off -o picture.png");
    let report = sandbox.json("sweep picture.png --pursuit 8,0 --rates 960 --schemes balanced -o lab");
    let best = &report["recommended_for_motion"];
    assert_eq!((&best["interpolate"], &best["emission"]), (&json!(480.0), &json!("hold")), "{best}");
}

fn light(sandbox: &Sandbox, script: &str, line: &str) -> Value {
    let mut command = Command::new("python3");
    let command = command.arg(corpus("../tools").join(script)).args(line.split_whitespace());
    let output = command.current_dir(sandbox.path("")).env("PYTHONDONTWRITEBYTECODE", "1").output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    serde_json::from_slice(&output.stdout).unwrap_or_default()
}

/// Writes every `step`th of so many grey frames of a corpus video, from the `first`.
fn cut(sandbox: &Sandbox, video: &str, [first, frames, step]: [u32; 3], name: &str) {
    let filter = format!("select='gte(n,{first})*not(mod(n-{first},{step}))',format=gray,setpts=N/(30*TB)");
    let mut ffmpeg = Command::new("ffmpeg");
    ffmpeg.args(["-v", "error", "-i"]).arg(corpus("video").join(Path::new(video).with_extension("mp4")));
    ffmpeg.args(["-vf", &filter, "-r", "30", "-frames:v", &frames.to_string(), "-color_range", "pc"]);
    assert!(ffmpeg.arg(sandbox.path(name)).status().unwrap().success());
}

#[test]
#[ignore = "needs PULSEFRAME_CORPUS"]
fn corpus_clips_are_interpolated_as_well_as_by_optical_flow() {
    // The figures of OpenCV's DIS at its medium preset, both ways, warped and averaged.
    for (video, first, peer) in
        [("bigbuckbunny", 30, 33.8), ("car-detection", 66, 28.1), ("bottle-detection", 20, 57.0)]
    {
        let sandbox = Sandbox::new();
        cut(&sandbox, video, [first, 21, 1], "truth.y4m");
        cut(&sandbox, video, [first, 11, 2], "even.y4m");
        sandbox.run("compensate even.y4m --interpolate 60 -o made.y4m");
        let psnr = light(&sandbox, "light.py", "between made.y4m truth.y4m")["psnr"].as_f64().unwrap();
        assert!(psnr >= peer, "{video}: {psnr} dB");
    }
}

#[test]
#[ignore = "needs PULSEFRAME_CORPUS"]
fn corpus_clip_is_sharper_with_bounded_in_real_light() {
    let sandbox = Sandbox::new();
    cut(&sandbox, "car-detection", [66, 12, 1], "clip.y4m");
    for (emission, least_gain) in [("twe", 1.5), ("hold", 0.8)] {
        sandbox.run(&format!("compensate clip.y4m --emission {emission} -o shown.y4m --force"));
        let [off, bounded] = ["clip", "shown"].map(|name| {
            light(&sandbox, "light.py", &format!("clip {name}.y4m clip.y4m --emission {emission}"))["psnr"]
                .as_f64()
                .unwrap()
        });
        assert!(bounded >= off + least_gain, "{emission}: {bounded} against {off} dB");
    }
}

#[test]
#[ignore = "needs PULSEFRAME_CORPUS"]
fn corpus_photographs_stay_sharp_for_a_following_eye_at_960_hz() {
    let score = |photo: &Path| {
        let sandbox = Sandbox::new();
        std::fs::copy(photo, sandbox.path("photo.png")).unwrap();
        light(&sandbox, "judge.py", "grey photo.png grey.png");
        sandbox.run("encode grey.png --scroll 8,0 --duration 4/60 --interpolate 480 -o out.pdm");
        sandbox.run("export out.pdm --format npy -o out.npy");
        light(&sandbox, "light.py", "follow out.npy grey.png")["psnr_light"].as_f64().unwrap()
    };
    let scores: Vec<_> = corpus_files("photos", "png").iter().map(|photo| score(photo)).collect();
    assert!(scores.iter().sum::<f64>() / scores.len() as f64 >= 44.0, "{scores:?}");
}

#[test]
fn bounded_keeps_the_light_of_a_moving_texture() {
    let sandbox = Sandbox::new();
    let mean_light = |picture: &image::GrayImage| {
        let light = |code: &u8| pulseframe::Transfer::Srgb.to_light(f64::from(*code) / 255.0);
        picture.iter().map(light).sum::<f64>() / picture.len() as f64
    };
    // Fine specks of light on a dark ground.
    let speck = |x: u32, y: u32| (x * 7 + y * 13 + x * x / 5).is_multiple_of(4);
    let picture = image::GrayImage::from_fn(256, 64, |x, y| [if speck(x, y) { 160 } else { 30 }].into());
    picture.save(sandbox.path("in.png")).unwrap();
    sandbox.run("compensate in.png --emission hold --motion 8,0 --depth 8 -o out.png");
    let kept = mean_light(&image::open(sandbox.path("out.png")).unwrap().into_luma8()) / mean_light(&picture);
    assert!((0.75..1.1).contains(&kept), "{kept}");
}
