//! `view` and `sweep`.

mod real;

use std::collections::HashMap;
use std::path::Path;

use serde_json::Value;

use crate::support::{Sandbox, corpus, corpus_files, judge, y4m};

fn grey(sandbox: &Sandbox, name: &str) -> image::GrayImage {
    image::open(sandbox.path(name)).unwrap().into_luma8()
}

fn mean(picture: &image::GrayImage) -> f64 {
    picture.iter().copied().map(f64::from).sum::<f64>() / picture.len() as f64
}

fn texture(sandbox: &Sandbox, name: &str) -> image::GrayImage {
    let picture = image::GrayImage::from_fn(64, 48, |x, y| [(x * 3 + y * y / 40 + x / 5 % 2 * 9) as u8].into());
    picture.save_with_format(sandbox.path(name), image::ImageFormat::Png).unwrap();
    picture
}

/// The mean of a stream's planes of 64×48, each moved left by `step` pixels more than the last.
fn mean_of_planes(sandbox: &Sandbox, stream: &str, step: usize) -> Vec<f64> {
    let bytes = sandbox.run(&format!("export {stream} --format raw -o -"));
    let planes: Vec<_> = bytes.chunks(8 * 48).collect();
    let lit = |n: usize, at: usize| {
        let x = (at + n * step) % 64;
        f64::from(planes[n][at / 64 * 8 + x / 8] >> (7 - x % 8) & 1)
    };
    let light: Vec<f64> = serde_json::from_value(sandbox.json(&format!("info {stream}"))["light"].take()).unwrap();
    let light: Vec<_> = light.into_iter().cycle().take(planes.len()).collect();
    let mean = |at| light.iter().zip(0..).map(|(light, n)| light * lit(n, at)).sum::<f64>() / light.iter().sum::<f64>();
    (0..64 * 48).map(mean).collect()
}

fn csv_rows(sandbox: &Sandbox) -> Vec<HashMap<String, String>> {
    csv::Reader::from_path(sandbox.path("out/results.csv")).unwrap().deserialize().map(Result::unwrap).collect()
}

/// The figure of each row of a sweep's JSON in which the other columns have these values.
fn figures(sweep: &Value, wanted: &str, metric: &str) -> Vec<f64> {
    let matches = |row: &&Value| {
        let mut pairs = wanted.split(' ').map(|pair| pair.split_once('=').unwrap());
        pairs.all(|(column, value)| row[column].to_string().trim_matches('"') == value)
    };
    let rows = sweep["results"].as_array().unwrap().iter().filter(matches);
    rows.map(|row| row[metric].as_f64().unwrap()).collect()
}

fn figure(sweep: &Value, wanted: &str, metric: &str) -> f64 {
    let figures = figures(sweep, wanted, metric);
    assert!(!figures.is_empty(), "no row has {wanted}");
    figures.iter().sum::<f64>() / figures.len() as f64
}

#[test]
fn a_view_is_the_mean_of_the_planes_shifted_back_along_the_pursuit() {
    let sandbox = Sandbox::new();
    texture(&sandbox, "in.png");
    sandbox.run("encode in.png -o in.pdm --transfer none --fps 480 --scroll 4,0 --duration 1/60");
    for (pursuit, step) in [("", 0), ("--pursuit 4,0", 2), ("--pursuit -2,0", 63)] {
        sandbox.run(&format!("view in.pdm -o seen.png --force {pursuit}"));
        for (&seen, expected) in grey(&sandbox, "seen.png").iter().zip(mean_of_planes(&sandbox, "in.pdm", step)) {
            assert!((f64::from(seen) - 255.0 * expected).abs() < 0.51, "{pursuit}: {seen} for {expected}");
        }
    }
}

#[test]
fn a_following_eye_gathers_the_smear_of_a_whole_frame_in_whole_cycles() {
    let sandbox = Sandbox::new();
    image::GrayImage::from_fn(64, 1, |x, _| [if x == 32 { 255 } else { 0 }].into())
        .save(sandbox.path("in.png"))
        .unwrap();
    let view = |fps: &str, eye: &str| {
        sandbox
            .run(&format!("encode in.png -o in.pdm --force --transfer none --fps {fps} --scroll 12,0 --duration 0.2"));
        sandbox.json(&format!("view in.pdm -o seen.png --force {eye}"))["exposure"].as_f64().unwrap() * 60.0
    };
    for (fps, eye, cycles) in [("24", "--pursuit 12,0", 3.0), ("59.94", "--pursuit 12,0", 1.0), ("12", "", 1.0)] {
        assert!((view(fps, eye) - cycles).abs() < 1e-9, "{fps} fps {eye}");
    }
    // The line's light is spread evenly over the 12 pixels of its way.
    view("12", "--pursuit 12,0 --smear");
    assert_eq!(grey(&sandbox, "seen.png").as_raw()[19..34], [[0, 11].as_slice(), &[21; 11], &[11, 0]].concat());
}

#[test]
fn the_source_beside_a_view_is_read_and_placed_as_the_stream_was() {
    let sandbox = Sandbox::new();
    let deep = image::ImageBuffer::from_fn(48, 32, |x, y| image::Luma([(80 * x + 9 * y) as u16]));
    deep.save(sandbox.path("in.png")).unwrap();
    let read = "--white 4095 --scroll 3,0";
    let placed = "--crop 40x24+8+0 --rotate 90 --invert --size 30x40 --fps 30 --duration 0.1";
    sandbox.run(&format!("encode in.png -o in.pdm --transfer none --rate 15300 {read} {placed}"));
    sandbox.run(&format!("view in.pdm -o seen.png --at 0.07 --source in.png {read}"));
    // A cycle of 255 planes shows each code exactly, but for the rounding of the source.
    let both = grey(&sandbox, "seen.png");
    assert!(both.as_raw().chunks(60).all(|row| (0..30).all(|x| row[x].abs_diff(row[x + 30]) <= 1)));
    assert!(mean(&both) > 50.0 && sandbox.fail("view in.pdm -o other.png --white 4095", 2).contains("required"));
}

#[test]
fn a_view_gives_back_the_codes_whatever_the_curve_the_weights_and_the_emission() {
    let sandbox = Sandbox::new();
    for options in ["", "--transfer gamma:2", "--scheme pwm", "--emission twe --fps 24 --duration 0.1"] {
        sandbox.run(&format!("encode pattern:flat:64x64:level=150 -o in.pdm --force --rate 7000 {options}"));
        sandbox.run("view in.pdm -o seen.png --force");
        let seen = mean(&grey(&sandbox, "seen.png"));
        assert!((seen - 150.0).abs() < 0.6, "{options}: {seen}");
    }
}

#[test]
fn pwm_shows_a_false_contour_to_a_following_eye_and_balanced_does_not() {
    let sandbox = Sandbox::new();
    let worst_column = |scheme: &str| {
        sandbox.run(&format!("encode pattern:edge:128x64 -o in.pdm --force --transfer none --scheme {scheme}"));
        sandbox.run("view in.pdm -o seen.png --force --pursuit 8,0");
        let seen = grey(&sandbox, "seen.png");
        let column = |x| (0..64).map(|y| f64::from(seen[(x, y)][0])).sum::<f64>() / 64.0;
        (0..128).map(|x| (column(x) - 127.5).abs()).fold(0.0, f64::max)
    };
    assert!(worst_column("pwm") > 100.0);
    assert!(worst_column("balanced") < 5.0);
}

#[test]
fn a_view_shows_the_moment_asked_for_from_a_file_or_a_pipe_and_a_video_shows_them_all() {
    let sandbox = Sandbox::new();
    sandbox.write("in.y4m", y4m(16, 8, "mono", "30:1", 3, |frame, _| [0, 255, 0][frame]));
    sandbox.run("encode in.y4m -o in.pdm");
    sandbox.run("view in.pdm -o file.png --at 0.04");
    sandbox.command("view - -o pipe.png --at 0.04").write_stdin(sandbox.read("in.pdm")).assert().success();
    assert_eq!([mean(&grey(&sandbox, "file.png")), mean(&grey(&sandbox, "pipe.png"))], [255.0; 2]);

    let video = sandbox.run("view in.pdm -o -");
    let frames = video.splitn(2, |&byte| byte == b'\n').nth(1).unwrap().chunks(6 + 16 * 8);
    assert_eq!(frames.map(|frame| frame[6]).collect::<Vec<_>>(), [0, 0, 255, 255, 0, 0]);
    assert_eq!(sandbox.json("view in.pdm -o folder --exposure 1/30 --duration 2/30")["pictures"], 2);
}

#[test]
fn a_view_that_fails_says_why_and_leaves_no_file() {
    let sandbox = Sandbox::new();
    sandbox.run("encode pattern:ramp:64x64 -o in.pdm --duration 0.1");
    let stream = sandbox.read("in.pdm");
    sandbox.write("cut.pdm", &stream[..stream.len() / 2]);
    assert!(sandbox.fail("view in.pdm -o seen.y4m --at 2", 1).contains("in.pdm: the stream lasts 0.1000 s"));
    assert!(sandbox.fail("view cut.pdm -o seen.y4m", 1).contains("cut.pdm: the stream is cut short"));
    assert!(sandbox.fail("view in.pdm -o seen.y4m --exposure 0", 2).contains("--exposure"));
    assert!(!sandbox.path("seen.y4m").exists());
}

#[test]
fn a_sweep_scores_the_planes_that_encode_writes() {
    let sandbox = Sandbox::new();
    let source = texture(&sandbox, "in.png");
    sandbox.run("sweep in.png -o out --rates 1000,480 --seed 5");
    let rows = csv_rows(&sandbox);
    assert_eq!(rows.len(), 2 * 11);
    for row in rows {
        let given = ["scheme", "sf", "mask", "rate", "dim"].into_iter().filter(|option| !row[*option].is_empty());
        let options: String = given.map(|option| format!(" --{option} {}", row[option])).collect();
        sandbox.run(&format!("encode in.png -o in.pdm --force --transfer none --seed 5{options}"));
        let errors = mean_of_planes(&sandbox, "in.pdm", 0).into_iter().zip(source.iter());
        let error = errors.map(|(seen, &code)| (seen - f64::from(code) / 255.0).powi(2)).sum::<f64>() / (64.0 * 48.0);
        assert!((row["psnr"].parse::<f64>().unwrap() + 10.0 * error.log10()).abs() < 1e-4, "{options}");
    }
}

#[test]
fn the_lowest_rate_is_the_first_that_meets_the_target() {
    let sandbox = Sandbox::new();
    texture(&sandbox, "in.png");
    let line = "sweep in.png -o out --force --rates 7680,240,1920,3840 --schemes white,balanced --target 0.95";
    let sweep = sandbox.json(line);
    let meets = |rate: &u32| figure(&sweep, &format!("scheme=balanced rate={rate}"), "ssim") >= 0.95;
    let lowest = [240, 1920, 3840, 7680].into_iter().find(meets).unwrap();
    assert_eq!([&sweep["lowest_rates"][0]["ssim"], &sweep["lowest_rates"][1]["ssim"]], [&Value::Null, &lowest.into()]);
    assert_eq!(sweep, serde_json::from_slice::<Value>(&sandbox.read("out/results.json")).unwrap());

    let table = String::from_utf8(sandbox.run(line)).unwrap();
    let last: Vec<_> = table.lines().rfind(|line| line.starts_with("balanced")).unwrap().split_whitespace().collect();
    assert_eq!(last[..2], ["balanced", &lowest.to_string()]);
    assert!(table.contains("> 7680"));
}

#[cfg(unix)]
#[test]
fn file_names_stay_text_and_a_bad_picture_costs_only_itself() {
    let sandbox = Sandbox::new();
    std::fs::create_dir(sandbox.path("in")).unwrap();
    let names = ["<script>alert(1)<b>.png", "=1+1.png", "a,\"b\"\nc.png"];
    for name in names {
        texture(&sandbox, &format!("in/{name}"));
    }
    sandbox.write("in/<i>broken.png", &sandbox.read("in/=1+1.png")[..60]);
    sandbox.write("in/notes.txt", "no picture");
    let run = sandbox.command("sweep in -o out --rates 960 --schemes balanced").assert().code(1);
    assert!(String::from_utf8_lossy(&run.get_output().stderr).contains("<i>broken.png"));

    let pictures: Vec<_> = csv_rows(&sandbox).iter().map(|row| row["picture"].clone()).collect();
    assert_eq!(pictures, [names[0], "'=1+1.png", names[2]]);
    let page = String::from_utf8(sandbox.read("out/report.html")).unwrap();
    assert!(page.contains("&lt;script&gt;") && page.contains("&lt;i&gt;broken.png"));
    assert!(!page.contains("<script") && !page.contains("<i>"));
    assert_eq!(page.matches("src=").count(), page.matches("src=\"data:").count());
}

#[test]
fn a_clip_is_scored_at_moments_spread_over_its_frames() {
    let sandbox = Sandbox::new();
    // Black has no error, which counts as 200 dB. At one plane a cycle, grey has 6 dB.
    sandbox.write("in.y4m", y4m(32, 32, "mono", "60:1", 8, |frame, _| if frame < 4 { 0 } else { 128 }));
    let psnr = |options: &str| {
        let sweep = sandbox.json(&format!("sweep in.y4m -o out --force --rates 60 --schemes balanced {options}"));
        figure(&sweep, "rate=60", "psnr").round()
    };
    assert_eq!([psnr("--moments 1"), psnr("--moments 2"), psnr("--frames 4..")], [200.0, 103.0, 6.0]);
}

#[test]
fn a_pursuit_shows_what_a_short_duty_and_a_filter_gain() {
    let sandbox = Sandbox::new();
    let picture = image::GrayImage::from_fn(256, 32, |x, _| [if x / 16 % 2 == 0 { 90 } else { 160 }].into());
    picture.save(sandbox.path("in.png")).unwrap();
    for pursuit in ["8,0", "-8,0"] {
        let sweep =
            sandbox.json(&format!("sweep in.png -o out --force --rates 5760 --schemes balanced --pursuit {pursuit}"));
        let sharpness = |shape: &str| figure(&sweep, &format!("reference=sharp {shape}"), "psnr_blurred");
        let plain = sharpness("emission=hold compensate=off interpolate=null");
        assert!(sharpness("interpolate=480.0") > plain + 6.0, "{pursuit}");
        assert!(sharpness("emission=duty:0.5 compensate=off") > plain + 3.0, "{pursuit}");
        assert!(sharpness("emission=twe compensate=bounded") > plain + 6.0, "{pursuit}");
        assert!(figure(&sweep, "reference=analog", "psnr_blurred") > plain + 10.0, "{pursuit}");
    }
    let sweep =
        sandbox.json("sweep in.png -o out --force --rates 960 --schemes balanced --pursuit 4,6 --compensate inverse");
    assert_eq!(figures(&sweep, "compensate=inverse", "ssim").len(), 1);
    assert!(sweep["notes"][0].as_str().unwrap().contains("hold, inverse"));
}

#[test]
fn a_sweep_finds_the_motion_of_a_clip_and_follows_it_for_a_whole_frame() {
    let sandbox = Sandbox::new();
    let wave = |x: f64, y: f64| 128.0 + 50.0 * (x / 5.0 + (y / 7.0).sin()).sin() + 40.0 * (y / 4.0 + x / 17.0).sin();
    let code = |frame: usize, at: usize| wave((at % 128) as f64 - 5.0 * frame as f64, (at / 128) as f64) as u8;
    sandbox.write("in.y4m", y4m(128, 96, "mono", "12:1", 3, code));
    let sweep = |input: &str| {
        sandbox.json(&format!(
            "sweep {input} -o out --force --rates 480 --schemes balanced --emission hold --compensate off"
        ))
    };
    let found = sweep("in.y4m --pursuit auto");
    let [dx, dy] = ["pursuit_dx", "pursuit_dy"].map(|part| figure(&found, "reference=analog", part));
    assert!((dx - 5.0).abs() < 0.3 && dy.abs() < 0.3, "{dx},{dy}");
    assert_eq!(found["results"], sweep(&format!("in.y4m --pursuit {dx},{dy}"))["results"]);
    assert!(sweep("pattern:ramp:32x32 --pursuit auto")["notes"][0].as_str().unwrap().contains("the eye rests"));

    // At the same speed in a second, a frame of five cycles averages five times as much white noise as one does.
    let noise = |motion: &str| {
        let line =
            format!("sweep pattern:flat:256x64 -o out --force --rates 480 --schemes white --emission hold {motion}");
        figure(&sandbox.json(&format!("{line} --compensate off")), "reference=analog", "psnr")
    };
    let gain = noise("--fps 12 --pursuit 40,0") - noise("--fps 60 --pursuit 8,0");
    assert!((gain - 10.0 * 5f64.log10()).abs() < 0.3, "{gain}");
}

#[test]
fn a_sweep_refuses_wrong_usage_and_keeps_earlier_results() {
    let sandbox = Sandbox::new();
    texture(&sandbox, "in.png");
    for options in ["--target 98", "--schemes blue", "--rates 0", "--scroll 1,0", "--rates 60 --emission twe"] {
        sandbox.fail(&format!("sweep in.png -o out {options}"), 2);
    }
    assert!(sandbox.fail("sweep missing.png -o out", 1).contains("missing.png"));
    assert!(!sandbox.path("out").exists());
    sandbox.run("sweep in.png -o out --rates 240");
    assert!(sandbox.fail("sweep in.png -o out --rates 480", 1).contains("--force"));
    assert_eq!(csv_rows(&sandbox)[0]["rate"], "240");
}

fn sweep_of(input: &Path, options: &str) -> Value {
    let sandbox = Sandbox::new();
    let run = sandbox.command(&format!("sweep -o out --json --color mono {options}")).arg(input).assert().success();
    serde_json::from_slice(&run.get_output().stdout).unwrap()
}

#[test]
#[ignore = "needs PULSEFRAME_CORPUS"]
fn the_sweep_agrees_with_the_judge_on_a_corpus_photo() {
    let (sandbox, photo) = (Sandbox::new(), &corpus_files("photos", "png")[0]);
    std::fs::copy(photo, sandbox.path("photo.png")).unwrap();
    judge(&sandbox, "grey photo.png grey.png");
    let scrolling = "--transfer none --fps 480 --scroll 4,0 --duration 1/60";
    let shaped = "--emission twe --compensate bounded";
    let shaped_planes = format!("--transfer none --motion 4,0 {shaped}");
    for (swept, reference, encoded, judged) in [
        ("", "analog", "--transfer none", "still"),
        ("", "analog", "--transfer none", "flicker"),
        ("", "analog", "--transfer srgb", "still --light"),
        ("--fps 480 --pursuit 4,0 --emission hold --compensate off", "analog", scrolling, "pursuit"),
        (&format!("--pursuit 4,0 {shaped}"), "sharp", &shaped_planes, "sharpness --step 4 --brightness 0.5"),
    ] {
        let sweep = sweep_of(photo, &format!("--rates 960 --schemes split --sf 8 {swept}"));
        sandbox.run(&format!("encode grey.png -o in.pdm --force --scheme split --sf 8 {encoded}"));
        sandbox.run("export in.pdm --format npy -o in.npy --force");
        let scores = judge(&sandbox, &format!("{judged} in.npy grey.png"));
        for (metric, expected) in scores.as_object().unwrap().iter().filter(|(metric, _)| *metric != "duty") {
            let ours = figure(&sweep, &format!("reference={reference}"), metric);
            assert!((ours - expected.as_f64().unwrap()).abs() < 1e-4, "{judged}: {metric} is {ours}, not {expected}");
        }
    }
}

#[test]
#[ignore = "needs PULSEFRAME_CORPUS"]
fn the_baselines_reach_their_reference_figures_on_the_corpus() {
    for (options, references) in [
        ("--schemes white", &[(6000, 0.9536), (12_000, 0.9757), (15_300, 0.9808), (18_000, 0.9836)][..]),
        ("--schemes grid2x2", &[(3840, 0.9689), (7680, 0.9778)]),
        ("--schemes split --sf 1", &[(3840, 0.9821)]),
        ("--schemes split --sf 4", &[(960, 0.9796), (2880, 0.9931)]),
        ("--schemes split --sf 8", &[(1920, 0.9939)]),
        ("--schemes balanced", &[(600, 0.9836), (960, 0.9925)]),
    ] {
        let rates: Vec<_> = references.iter().map(|(rate, _)| rate.to_string()).collect();
        let sweep = sweep_of(&corpus("photos"), &format!("--transfer none {options} --rates {}", rates.join(",")));
        for (rate, reference) in references {
            let ssim = figure(&sweep, &format!("rate={rate}"), "ssim");
            assert!(ssim > reference - 0.003, "{options} at {rate} Hz has {ssim}");
        }
    }
}

#[test]
#[ignore = "needs PULSEFRAME_CORPUS"]
fn diffuse_and_balanced_meet_their_targets_on_the_corpus() {
    let sweep = sweep_of(&corpus("photos"), "--schemes diffuse,balanced --rates 300,360,480,960,1920");
    for (row, metric, least) in [
        ("scheme=diffuse rate=300", "ssim", 0.98),
        ("scheme=diffuse rate=360", "ssim", 0.98),
        ("scheme=diffuse rate=480", "ssim", 0.988),
        ("scheme=diffuse rate=480", "psnr_blurred", 53.5),
        ("scheme=balanced rate=960", "ssim", 0.992),
        ("scheme=balanced rate=960", "psnr_blurred", 51.5),
        ("scheme=balanced rate=1920", "ssim_light", 0.98),
    ] {
        let found = figure(&sweep, row, metric);
        assert!(found >= least, "{row}: {metric} is {found}");
    }
}

#[test]
#[ignore = "needs PULSEFRAME_CORPUS"]
fn fast_diffusion_meets_its_targets_on_the_corpus() {
    let sweep = sweep_of(&corpus("photos"), "--schemes diffuse --effort fast --dim off,auto --rates 960");
    for (row, metric, least) in
        [("dim=off", "ssim", 0.996), ("dim=off", "psnr_blurred", 58.0), ("dim=auto", "ssim_light", 0.992)]
    {
        let found = figure(&sweep, row, metric);
        assert!(found >= least, "{row}: {metric} is {found}");
    }
}
