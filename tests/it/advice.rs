//! Viewing conditions, and what `sweep` recommends.

use ndarray::{Array2, Array3};
use pulseframe::metrics::ssim_eye;
use pulseframe::{Transfer, Viewing};
use serde_json::Value;

use crate::support::{Sandbox, corpus};

/// Smooth shadows, which need many planes.
fn dusk(sandbox: &Sandbox, name: &str, width: u32, height: u32) {
    let code = |x, y| [(20 + 60 * x / width + 50 * y / height) as u8].into();
    image::GrayImage::from_fn(width, height, code).save(sandbox.path(name)).unwrap();
}

fn sweep(sandbox: &Sandbox, options: &str) -> Value {
    sandbox.json(&format!("sweep -o out --force {options}"))
}

fn rows(sweep: &Value) -> impl Iterator<Item = &Value> {
    sweep["results"].as_array().unwrap().iter()
}

fn number(row: &Value, column: &str) -> f64 {
    row[column].as_f64().unwrap()
}

/// What `ssim_eye` loses when `pattern`, from -1 to 1, is laid over a grey of 0.2 with this `amplitude`.
fn loss(pattern: &Array2<f32>, amplitude: f32, ppd: f64) -> f64 {
    let flat = Array2::from_elem(pattern.dim(), 0.2);
    1.0 - ssim_eye(&flat, &(pattern * amplitude + 0.2), Viewing::new(ppd).unwrap()).unwrap()
}

fn white_noise() -> Array2<f32> {
    let hash = |at| crc32fast::hash(format!("{at:?}").as_bytes()).wrapping_pow(3);
    Array2::from_shape_fn((400, 400), |at| if hash(at) >> 31 == 0 { -1.0 } else { 1.0 })
}

#[test]
fn the_eye_averages_noise_as_a_gaussian_of_one_minute_of_arc_does() {
    // A Gaussian leaves 1 / 4πσ² of the variance of white noise, and SSIM's window sees the rest of what
    // it leaves itself. Faint noise of variance v on a flat grey costs v / 0.03².
    let left = |sigma: f64| 1.0 / (4.0 * std::f64::consts::PI * sigma * sigma);
    let codes_per_light = 1.055 / 2.4 * 0.2f64.powf(1.0 / 2.4 - 1.0);
    for ppd in [50.0, 60.0, 97.0] {
        let expected = (0.01 * codes_per_light).powi(2) * left(ppd / 60.0) * (1.0 - left(1.5)) / 9e-4;
        let loss = loss(&white_noise(), 0.01, ppd);
        assert!((loss / expected - 1.0).abs() < 0.08, "{ppd}: {loss} for {expected}");
    }
}

#[test]
fn the_score_rises_smoothly_with_the_distance_for_noise_and_for_a_regular_pattern() {
    let checks = Array2::from_shape_fn((400, 400), |(y, x)| [1.0, -1.0][(x + y) % 2]);
    for (pattern, ppds) in [(white_noise(), 10..=100), (checks, 26..=34)] {
        let losses: Vec<_> = ppds.map(|ppd| loss(&pattern, 0.03, ppd.into())).collect();
        assert!(losses.windows(2).all(|pair| (0.7..1.03).contains(&(pair[1] / pair[0]))), "{losses:?}");
    }
}

#[test]
fn a_pixel_less_does_not_change_the_advice_but_a_closer_viewer_does() {
    let sandbox = Sandbox::new();
    dusk(&sandbox, "a.png", 683, 384);
    dusk(&sandbox, "b.png", 680, 383);
    let advice = |options: &str| {
        sweep(&sandbox, &format!("--schemes balanced --rates 960,1920,3840,7680 {options}"))["recommended"].take()
    };
    let (a, b) = (advice("a.png"), advice("b.png"));
    assert!(a["rate"] == b["rate"] && (number(&a, "ssim_eye") - number(&b, "ssim_eye")).abs() < 5e-4, "{a} {b}");
    assert!(number(&advice("a.png --ppd 30"), "rate") > number(&a, "rate"));
    // 0.25 mm is one minute of arc at 0.8594 m.
    assert_eq!(advice("a.png --distance 85.94cm --pitch 250um")["ssim_eye"], a["ssim_eye"]);
    sandbox.write("panel.toml", "width = 683\nheight = 384\ncolor = \"mono\"\npixel_pitch_mm = 0.25");
    assert_eq!(advice("a.png --distance 0.8594m --panel panel.toml")["ssim_eye"], a["ssim_eye"]);
    for wrong in ["--ppd 0", "--ppd nan", "--distance 1m", "--distance 60 --pitch 1mm", "--distance 1mm --pitch 1m"] {
        sandbox.fail(&format!("sweep a.png -o wrong {wrong}"), 2);
    }
}

#[test]
fn a_target_ssim_takes_the_viewing_conditions_and_scores_as_the_sweep_does() {
    let sandbox = Sandbox::new();
    dusk(&sandbox, "in.png", 128, 96);
    let [near, far] = [40, 80].map(|ppd| {
        let mut report =
            sandbox.json(&format!("encode in.png -o a.pdm --force --rate 7680 --target-ssim 0.98 --ppd {ppd}"));
        assert_eq!(report["settings"]["ppd"], ppd.to_string());
        report["adaptive"]["stretches"][0].take()
    });
    assert!(number(&near, "rate") > number(&far, "rate"));
    let swept = sweep(&sandbox, &format!("in.png --schemes balanced --ppd 80 --rates {}", far["rate"]));
    assert!((number(&swept["results"][0], "ssim_eye") - number(&far, "lowest_ssim")).abs() < 1e-6);
    assert!(sandbox.fail("encode in.png -o b.pdm --ppd 60", 2).contains("add --target-ssim"));
}

#[test]
fn a_sweep_tries_the_dimmings_that_are_listed() {
    let sandbox = Sandbox::new();
    dusk(&sandbox, "in.png", 64, 64);
    let swept = sweep(&sandbox, "in.png --rates 960 --schemes grid2x2,balanced --dim off,1/8,1/2,auto --dim 0.25");
    let dims: Vec<_> = rows(&swept).map(|row| row["dim"].as_str()).collect();
    assert_eq!(dims, [None, Some("off"), Some("1/8,1/2"), Some("auto"), Some("1/4")]);
    let [off, dimmed] = [1, 2].map(|row| &swept["results"][row]);
    assert!(number(dimmed, "ssim_eye") > number(off, "ssim_eye"));
    assert_eq!(number(dimmed, "brightness"), (12.0 + 2.0 / 8.0 + 2.0 / 2.0) / 16.0);
    assert!(sandbox.fail("sweep in.png -o wrong --dim 1/2,1/8", 2).contains("do not rise"));
    assert!(sandbox.fail("sweep in.png -o wrong --dim auto --schemes split", 2).contains("strata"));
}

#[cfg(unix)]
#[test]
fn the_report_leads_with_the_lowest_rate_that_suits_every_input_and_a_command_that_runs() {
    let sandbox = Sandbox::new();
    std::fs::create_dir(sandbox.path("in")).unwrap();
    dusk(&sandbox, "in/it's $dark\n.png", 96, 64);
    image::GrayImage::from_pixel(96, 64, [255].into()).save(sandbox.path("in/white.png")).unwrap();
    sandbox.write("out.pdm", "precious");
    let options = "in --rates 240,720,1920,15300 --size 192x128 --seed 3 --ignore-profile --ppd 60";
    let swept = sweep(&sandbox, options);
    let (best, dark) = (&swept["recommended"], |row: &&Value| row["picture"] != "white.png");
    let good = rows(&swept).filter(dark).filter(|row| number(row, "ssim_eye") >= 0.98);
    assert_eq!(number(best, "rate"), good.map(|row| number(row, "rate")).fold(f64::MAX, f64::min));
    assert!(best["reaches_target"] == true && best["dim"] == "auto", "{best}");

    let command = best["command"].as_str().unwrap();
    let text = String::from_utf8(sandbox.run(&format!("sweep -o out --force {options}"))).unwrap();
    let headline = format!("Recommended: {} Hz, {}, dim auto", best["rate"], best["scheme"].as_str().unwrap());
    assert!(text.starts_with(&format!("{headline}\n  {command}\n")), "{text}");
    let page = String::from_utf8(sandbox.read("out/report.html")).unwrap();
    assert!(page.split("<h2>").nth(1).unwrap().starts_with(&headline) && page.contains("At 15300 Hz a cycle"));

    let script = format!("pulseframe() {{ \"$0\" \"$@\"; }}; {command}");
    let mut shell = assert_cmd::Command::new("bash");
    shell.args(["-c", &script, env!("CARGO_BIN_EXE_pulseframe")]).current_dir(sandbox.path("")).assert().success();
    let info = sandbox.json("info out-2.pdm");
    assert_eq!([&info["rate"], &info["settings"]["dim"]], [&best["rate"], &best["dim_weights"]]);
    assert!(info["width"] == 192 && info["settings"]["seed"] == "3" && sandbox.read("out.pdm") == b"precious");
}

#[test]
fn the_recommendation_stays_within_the_panel_and_says_how_near_it_comes() {
    let sandbox = Sandbox::new();
    dusk(&sandbox, "in.png", 64, 50);
    // 50 rows of 30 µs allow 666 Hz.
    sandbox.write("slow.toml", "width = 64\nheight = 50\ncolor = \"mono\"\nrow_time_ns = 30000");
    for rates in ["", "--rates 7680"] {
        let swept = sweep(&sandbox, &format!("in.png --panel slow.toml --schemes balanced {rates}"));
        let (best, message) = (&swept["recommended"], swept["recommended"]["message"].as_str().unwrap());
        assert!(number(best, "rate") <= 666.0 && best["reaches_target"] == false, "{best}");
        let within = rows(&swept).filter(|row| number(row, "rate") <= 666.0);
        let nearest = within.map(|row| number(row, "ssim_eye")).fold(0.0, f64::max);
        assert!(message.contains("cannot reach") && message.contains(&format!("{nearest:.4}")), "{message}");
        sandbox.run(best["command"].as_str().unwrap().strip_prefix("pulseframe").unwrap());
    }
}

#[test]
fn a_sweep_dims_as_the_panel_does_or_not_at_all() {
    let sandbox = Sandbox::new();
    dusk(&sandbox, "in.png", 64, 64);
    for (dimming, brightnesses) in [("none", &[][..]), ("shortening", &[1.0; 3])] {
        sandbox.write(dimming, format!("width = 64\nheight = 64\ncolor = \"mono\"\ndimming = \"{dimming}\""));
        let swept = sweep(&sandbox, &format!("in.png --rates 960 --panel {dimming}"));
        let dimmed = rows(&swept).filter(|row| row["dim"] == "auto" && row["dim_weights"] != "off");
        assert_eq!(dimmed.map(|row| number(row, "brightness")).collect::<Vec<_>>(), brightnesses);
    }
    assert!(sandbox.fail("sweep in.png -o wrong --panel none --dim auto", 2).contains("cannot dim"));
}

#[test]
fn settings_that_flash_are_named_and_never_recommended() {
    let sandbox = Sandbox::new();
    dusk(&sandbox, "in.png", 64, 64);
    let options = "in.png --schemes split --sf 8 --target 0.01 --rates 240";
    assert_eq!(sweep(&sandbox, options)["recommended"], Value::Null);
    // At 480 Hz the unit repeats 60 times a second, which is no flash, but is seen.
    let swept = sweep(&sandbox, &format!("{options},480,1920"));
    assert_eq!([&swept["results"][0]["flash_hz"], &swept["results"][1]["flash_hz"]], [&30.0.into(), &Value::Null]);
    assert!(number(&swept["results"][1], "flicker_visibility") > 1.0 && swept["recommended"]["rate"] == 1920);
    assert!(swept["recommended"]["message"].as_str().unwrap().contains("seizures: split, blue, 8 SF at 240 Hz."));
}

/// Runs a command of the report, and scores its planes as `view` shows them beside their `source`.
fn score_of_command(sandbox: &Sandbox, command: &Value, source: &str, ppd: f64) -> f64 {
    sandbox.run(&format!("{} --force", command.as_str().unwrap().strip_prefix("pulseframe").unwrap()));
    sandbox.run(&format!("view out.pdm -o seen.png --force --depth 16 --source {source}"));
    std::fs::remove_file(sandbox.path("out.pdm")).unwrap();
    let both = image::open(sandbox.path("seen.png")).unwrap().into_rgb32f();
    let (width, height) = (both.width() as usize / 2, both.height() as usize);
    let [wanted, seen] = [0, width].map(|left| {
        let code = |(channel, y, x): (usize, usize, usize)| both[((left + x) as u32, y as u32)][channel];
        Array3::from_shape_fn((3, height, width), |at| Transfer::Srgb.to_light(code(at).into()) as f32)
    });
    ssim_eye(&wanted, &seen, Viewing::new(ppd).unwrap()).unwrap()
}

#[test]
fn the_commands_of_the_report_make_the_planes_that_were_scored() {
    let sandbox = Sandbox::new();
    let code = |x, y| [(10 + x) as u8, (200 - 3 * y) as u8, (x + y) as u8].into();
    image::RgbImage::from_fn(96, 48, code).save(sandbox.path("in.png")).unwrap();
    for (input, options) in [
        ("in.png", "--rates 480,960 --schemes segmented --ppd 12"),
        ("in.png", "--rates 960 --schemes segmented --distance 1m --pitch 2mm --seed 4"),
        ("in.png", "--rates 600 --schemes balanced --panel hub75-64x32"),
        ("in.png", "--rates 2880 --schemes diffuse --dim auto --panel hub75-64x32 --fps 24"),
        ("pattern:card", "--rates 960 --schemes segmented --panel hub75-64x32"),
        ("in.png", "--rates 1920 --schemes pwm --bits 6 --dither --mask white"),
    ] {
        let swept = sweep(&sandbox, &format!("{input} {options}"));
        let [ours, pwm] = ["ours", "pwm"].map(|side| &swept["comparison"][side]);
        assert_eq!([&ours["command"], &ours["at_rest"]], ["command", "ssim_eye"].map(|key| &swept["recommended"][key]));
        for side in [ours, pwm] {
            let score = score_of_command(&sandbox, &side["command"], input, number(&swept, "ppd"));
            assert!((score - number(side, "at_rest")).abs() < 2e-5, "{score} for {side}");
        }
    }
}

#[test]
fn the_report_opens_beside_pwm_and_says_where_that_wins() {
    let sandbox = Sandbox::new();
    dusk(&sandbox, "in.png", 96, 64);
    // No frame is repeated at 50 fps, so the lowest bit of PWM comes only once in 1/60 s.
    let options = "in.png --rates 960 --schemes balanced --fps 50";
    let comparison = sweep(&sandbox, options)["comparison"].take();
    // Sixteen equal planes have 17 levels, and PWM has hundreds.
    let (ours, pwm) = (&comparison["ours"], &comparison["pwm"]);
    assert!(number(pwm, "at_rest") > number(ours, "at_rest"));
    assert!(comparison["pwm_wins"][0] == "at_rest" && comparison["ours_wins"].to_string().contains("flicker"));
    assert!(pwm["caveats"][0] == "flickers" && ours["caveats"] == serde_json::json!([]));
    assert!(pwm["row"]["rate"] == 960 && number(&pwm["row"], "bits") > 4.0, "{pwm}");
    let text = String::from_utf8(sandbox.run(&format!("sweep -o out --force {options}"))).unwrap();
    let page = String::from_utf8(sandbox.read("out/report.html")).unwrap();
    for (report, next) in [(text, "The lowest rate"), (page, "The rate that each")] {
        let opening = report.split_once(next).unwrap().0;
        assert!(opening.contains("PWM wins at rest") && opening.contains(&format!("{:.1}", number(pwm, "contour"))));
    }
    // Where frames can be repeated, as LED drivers do, PWM is not made to flicker.
    let repeated = sweep(&sandbox, "in.png --rates 960 --schemes balanced")["comparison"]["pwm"].take();
    assert!(number(&repeated, "flicker") < 1.0 && repeated["command"].as_str().unwrap().contains("--fps 120"));
}

#[test]
fn dither_in_time_is_scored_over_all_its_cycles_and_pays_in_twinkle() {
    let sandbox = Sandbox::new();
    dusk(&sandbox, "in.png", 96, 64);
    let [one, two, four] = [1, 2, 4].map(|cycles| {
        sweep(&sandbox, &format!("in.png --rates 960 --schemes balanced --temporal-dither {cycles}"))["results"][0]
            .take()
    });
    // Each doubling halves the step, which is 6 dB. Slower waves are nearer to the eye's peak at 5 Hz.
    for (before, after) in [(&one, &two), (&two, &four)] {
        assert!((number(after, "psnr") - number(before, "psnr") - 6.0).abs() < 1.0, "{before} {after}");
        assert!(number(after, "twinkle_visibility") > number(before, "twinkle_visibility"));
    }
}

#[test]
fn a_table_marks_what_flickers_twinkles_or_does_not_fit() {
    let sandbox = Sandbox::new();
    dusk(&sandbox, "in.png", 64, 50);
    sandbox.write("slow.toml", "width = 64\nheight = 50\ncolor = \"mono\"\nrow_time_ns = 30000");
    let options =
        "in.png --panel slow.toml --ppd 60 --field 30 --schemes split,balanced --sf 8 --rates 480,3840 --target 0.01";
    let text = String::from_utf8(sandbox.run(&format!("sweep -o out --force {options}"))).unwrap();
    // A unit of 8 planes at 480 Hz repeats at 60 Hz, with new noise each time.
    let cells = |name: &str| text.lines().rfind(|line| line.starts_with(name)).unwrap().split_whitespace().last();
    assert_eq!([cells("split"), cells("balanced")], [Some("*~480"), Some("480")], "{text}");
    assert!(text.ends_with("* flickers; ~ twinkles\n"), "{text}");
    let page = String::from_utf8(sandbox.read("out/report.html")).unwrap();
    assert!(
        page.contains("<td>#0.9")
            && page.contains("# does not fit the panel")
            && page.contains(", flickers, twinkles<")
    );
    let swept: Value = serde_json::from_slice(&sandbox.read("out/results.json")).unwrap();
    assert_eq!(swept["lowest_rates"][0]["caveats"]["ssim_eye"], serde_json::json!(["flickers", "twinkles"]));
}

#[test]
fn a_profile_says_how_its_panel_is_seen_and_how_bright_it_is() {
    let sandbox = Sandbox::new();
    let swept = |keys: &str, options: &str| {
        sandbox.write("panel.toml", format!("width = 64\nheight = 48\ncolor = \"mono\"\n{keys}"));
        sweep(&sandbox, &format!("pattern:ramp --panel panel.toml --rates 480 --schemes split --sf 8 {options}"))
    };
    let (dark, bright) = (swept("ppd = 4\npeak = 50", ""), swept("ppd = 4\npeak = 2000", ""));
    // 16° by 12° is the area of a disc 15.6° across.
    assert_eq!(["ppd", "luminance", "field"].map(|key| number(&bright, key)), [4.0, 2000.0, 15.6]);
    let flicker = |swept: &Value| number(&swept["results"][0], "flicker_visibility");
    assert!(flicker(&bright) > 2.0 * flicker(&dark));
    assert_eq!(flicker(&swept("ppd = 4\npeak = 2000", "--luminance 50")), flicker(&dark));
    // From 3.2 times its height, a pixel in the middle spans 1 / (3.2 · 48) radians.
    assert!((number(&swept("", ""), "ppd") / (3.2 * 48f64).to_radians() - 1.0).abs() < 0.02);
}

#[test]
#[ignore = "needs PULSEFRAME_CORPUS"]
fn false_contours_agree_with_the_scorer_of_the_corpus() {
    let sandbox = Sandbox::new();
    dusk(&sandbox, "in.png", 64, 64);
    let comparison = sweep(&sandbox, "in.png --rates 960 --schemes segmented --fps 50")["comparison"].take();
    for side in [&comparison["ours"], &comparison["pwm"]] {
        let words: Vec<_> = side["command"].as_str().unwrap().split(' ').collect();
        let script = format!("import grain; print(grain.contours({:?})['contour'])", &words[3..words.len() - 2]);
        let mut python = assert_cmd::Command::new("python3");
        python.args(["-B", "-c", &script]).env("PYTHONPATH", corpus("../tools"));
        let run = python.env("PULSEFRAME", env!("CARGO_BIN_EXE_pulseframe")).assert().success();
        let expected: f64 = String::from_utf8_lossy(&run.get_output().stdout).trim().parse().unwrap();
        assert!((number(side, "contour") / expected - 1.0).abs() < 0.05, "{expected} for {side}");
    }
}

#[test]
#[ignore = "needs PULSEFRAME_CORPUS"]
fn at_the_default_distance_the_eye_is_about_as_strict_as_ssim_light_on_the_corpus() {
    let sandbox = Sandbox::new();
    let mut command = sandbox.command("sweep -o out --json --color mono --schemes balanced --rates 960,1920");
    let swept: Value = serde_json::from_slice(&command.arg(corpus("photos")).output().unwrap().stdout).unwrap();
    let loss = |metric| rows(&swept).map(|row| 1.0 - number(row, metric)).sum::<f64>();
    let ratio = loss("ssim_eye") / loss("ssim_light");
    assert!((0.8..1.25).contains(&ratio), "{ratio}");
}
