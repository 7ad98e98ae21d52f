//! Viewing conditions, and what `sweep` recommends.

use ndarray::Array2;
use pulseframe::Viewing;
use pulseframe::metrics::ssim_eye;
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
    for (dimming, brightnesses) in [("none", &[][..]), ("shortening", &[1.0, 1.0])] {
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

#[test]
#[ignore = "needs PULSEFRAME_CORPUS"]
fn at_the_default_distance_the_eye_is_about_as_strict_as_ssim_light_on_the_corpus() {
    let sandbox = Sandbox::new();
    let mut command = sandbox.command("sweep -o out --json --schemes balanced --rates 960,1920");
    let swept: Value = serde_json::from_slice(&command.arg(corpus("photos")).output().unwrap().stdout).unwrap();
    let loss = |metric| rows(&swept).map(|row| 1.0 - number(row, metric)).sum::<f64>();
    let ratio = loss("ssim_eye") / loss("ssim_light");
    assert!((0.8..1.25).contains(&ratio), "{ratio}");
}
