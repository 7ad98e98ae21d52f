//! Staggering and the load limit.

use super::{FAULTS, HEIGHT, PIXELS, Plane, chance, encode, is_patch, lab, light, mean, mean_where};
use crate::support::{Sandbox, y4m};

fn peak(planes: &[Plane], frame: usize) -> f64 {
    planes.iter().filter(|plane| plane.frame == frame).map(Plane::load).fold(0.0, f64::max)
}

#[test]
fn staggering_evens_out_the_load_and_keeps_each_pixels_light() {
    let (sandbox, greys) = (lab("ppd = 60"), [5, 26, 77, 140, 230]);
    for options in ["", "--rate 1020", "--rate 2880", "--scheme split", "--scheme diffuse", "--scheme segmented"] {
        let [plain, staggered] =
            ["", "--stagger"].map(|flag| encode(&sandbox, &format!("{options} {flag}"), 5, |frame, _, _| greys[frame]));
        for (frame, grey) in greys.into_iter().enumerate() {
            let [before, after] = [&plain, &staggered].map(|planes| light(planes, frame, false));
            assert!(before.iter().zip(&after).all(|(a, b)| (a - b).abs() < 1e-9), "{options} at {grey}");
            // A code has 12 full planes of 16, and its digits, which cannot be staggered, draw up to a third.
            let even = mean(&after);
            let most = if options.contains("segmented") { (1.03 * even * 16.0 / 12.0).max(0.34) } else { 1.15 * even };
            assert!(peak(&staggered, frame) <= most, "{options} at {grey}: {}", peak(&staggered, frame));
        }
        assert!(peak(&plain, 1) > 2.5 * 0.1, "{options}");
    }
}

#[test]
fn the_limit_holds_for_every_plane_of_every_picture() {
    // Each is brighter than the one before, so that the gain must fall at once.
    let code = |frame, x: usize, y: usize| match frame {
        0 => 20,
        1 => (255 * y / HEIGHT) as u8 / 2,
        // In each band, the grey that just lights the same plane.
        2 => 32 * (1 + 3 * (y / 12) % 7) as u8,
        3 => (255.0 * chance(x + 999 * y)) as u8,
        4 => 255 * u8::from(!(x + y).is_multiple_of(8)),
        _ => 255,
    };
    let faulty = format!("color = 'rgb'\ndimming = 'gating'\n{FAULTS}");
    for (keys, options) in [
        ("", ""),
        ("", "--no-stagger"),
        ("", "--scheme split --sf 7"),
        ("", "--scheme grid2x2"),
        ("", "--scheme delta-sigma"),
        ("", "--scheme diffuse --effort fast"),
        ("", "--interpolate 480"),
        ("", "--emission twe --temporal-dither 2"),
        ("color = 'sequential'", ""),
        ("dimming = 'shortening'", ""),
        ("dimming = 'gating'", "--brightness 0.7"),
        (&faulty, ""),
    ] {
        for limit in [0.2, 0.45] {
            let planes = encode(&lab(&format!("{keys}\nload_limit = {limit}")), options, 6, code);
            let peaks: Vec<_> = (0..6).map(|frame| peak(&planes, frame)).collect();
            assert!(peaks.iter().all(|&peak| peak <= limit), "{keys} {options}: {peaks:?}");
            assert!(peaks[5] > 0.75 * limit, "{keys} {options} wastes light: {peaks:?}");
        }
    }
}

#[test]
fn the_limit_holds_for_a_picture_that_no_sample_of_it_foretells() {
    let sandbox = Sandbox::new();
    // Frame n lights a different half of the pixels, so the samples are too dark in some.
    let half = |frame: usize, at: usize| if chance(at / 32 + 100_000 * frame) < 0.5 { 255 } else { 0 };
    sandbox.write("in.y4m", y4m(512, 512, "mono", "1:2", 12, half));
    sandbox.run("encode in.y4m --rate 4 --load-limit 0.25 -o out.pdm");
    let planes = sandbox.run("export out.pdm --format raw -o -");
    let lit: Vec<u32> = planes.chunks(512 * 64).map(|plane| plane.iter().map(|byte| byte.count_ones()).sum()).collect();
    assert_eq!(lit.iter().max(), Some(&(512 * 512 / 4)), "{lit:?}");
    sandbox.run("verify out.pdm");
}

#[test]
fn only_a_bright_picture_is_dimmed_and_the_light_comes_back_smoothly() {
    let sandbox = lab("load_limit = 0.4");
    // The surround flashes white in frames 2 and 4, and is otherwise as grey as the patch.
    let code = |frame, x, y| if [2, 4].contains(&frame) && !is_patch(x, y) { 255 } else { 90 };
    let planes = encode(&sandbox, "", 60, code);
    let gains: Vec<_> =
        (0..60).map(|frame| mean_where(&light(&planes, frame, false), is_patch) * 255.0 / 90.0).collect();
    assert!([0, 1, 59].iter().all(|&frame| (gains[frame] - 1.0).abs() < 0.005), "{gains:?}");
    let wanted = 0.4 / (1.0 - (48.0 * 48.0 / PIXELS as f64) * (1.0 - 90.0 / 255.0));
    assert!((0.85 * wanted..wanted).contains(&gains[2]), "{gains:?}");
    assert!(gains[3..19].iter().all(|gain| (gain - gains[2]).abs() < 0.002), "{gains:?}");
    assert!(gains[2..].windows(2).all(|pair| (pair[1] - pair[0]).abs() < 0.022), "{gains:?}");

    // A shard knows of the flash before it.
    for (frames, name) in [("..3", "a"), ("3..30", "b"), ("30..", "c")] {
        sandbox.run(&format!("encode in.y4m --panel p.toml --frames {frames} -o {name}.pdm"));
    }
    sandbox.run("concat a.pdm b.pdm c.pdm -o joined.pdm");
    assert!(sandbox.read("joined.pdm") == sandbox.read("out.pdm"));
}

#[test]
fn info_and_plan_give_the_peak_load() {
    let sandbox = lab("dimming = 'gating'\nload_limit = 0.5");
    let planes = encode(&sandbox, "", 2, |frame, _, _| [30, 100][frame]);
    let info = sandbox.json("info out.pdm");
    assert!((info["peak_load"].as_f64().unwrap() - peak(&planes, 1)).abs() < 1e-9, "{info}");
    let loads: Vec<_> = planes.iter().map(Plane::load).collect();
    assert!((info["mean_load"].as_f64().unwrap() - mean(&loads)).abs() < 1e-9, "{info}");

    let plan = sandbox.json("plan --panel p.toml");
    assert!(plan["peak_load"] == 0.5 && plan["load"]["greys"][3]["peak"].as_f64() <= Some(0.5), "{plan}");
    // Without a limit, a 2% grey lights one stratum of eight for 16%, and white lights everything.
    let plan = lab("").json("plan --panel p.toml");
    assert!((plan["load"]["greys"][0]["peak"].as_f64().unwrap() - 0.16).abs() < 0.005, "{plan}");
    assert_eq!(plan["peak_load"], 1.0);
}
