//! Sequential colour: mono planes that each name their LED.

use ndarray::{Array3, Axis};
use pulseframe::Led;
use pulseframe::eye::Eye;
use pulseframe::flicker::{Field, Flicker};
use pulseframe::stream::Reader;
use serde_json::json;

use crate::support::{Sandbox, lights};

const CARD: &str = "pattern:card:150x70 --scroll 3,1 --fps 50 --duration 0.08 --color sequential --rate 1440";
const PROFILE: &str = "width = 64\nheight = 64\nled_shares = [40, 45, 15]\n";

/// Writes a picture as a PPM file.
fn write_picture(sandbox: &Sandbox, name: &str, width: usize, pixel: impl Fn(usize) -> [u8; 3]) {
    let pixels = (0..width * 64).flat_map(|at| pixel(at % width));
    sandbox.write(name, format!("P6 {width} 64 255\n").bytes().chain(pixels).collect::<Vec<_>>());
}

/// The light that an eye at `velocity` sees of some planes.
fn seen(sandbox: &Sandbox, stream: &str, velocity: &str, planes: std::ops::Range<u64>) -> Array3<f32> {
    let reader = Reader::open(sandbox.path(stream)).unwrap();
    let mut eye = Eye::following(reader.header(), velocity.parse().unwrap()).unwrap();
    reader.planes(planes).unwrap().for_each(|planes| eye.watch(&planes.unwrap()).unwrap());
    eye.seen()
}

#[test]
fn with_equal_shares_the_planes_are_the_channels_of_rgb_planes_at_a_third_of_the_rate() {
    let sandbox = Sandbox::new();
    for options in ["", "--dim auto", "--scheme split", "--scheme split --mask white", "--scheme delta-sigma"] {
        let clip = format!("encode pattern:card:150x70 --scroll 3,1 --fps 60 --duration 0.05 {options} --force");
        sandbox.run(&format!("{clip} --color rgb --rate 480 -o rgb.pdm"));
        let info = sandbox.json(&format!("{clip} --color sequential --rate 1440 -o one.pdm"));
        assert_eq!(
            [&info["version"], &info["channels"], &info["leds"]],
            [&json!(3), &json!(1), &json!(["red", "green", "blue"])]
        );
        let [rgb, one] = ["rgb", "one"].map(|name| sandbox.run(&format!("export {name}.pdm --format raw -o -")));
        assert!(rgb == one, "{options}");
    }
}

#[test]
fn unequal_shares_are_spread_evenly_and_every_colour_keeps_its_light() {
    let sandbox = Sandbox::new();
    write_picture(&sandbox, "flat.ppm", 64, |_| [200, 10, 90]);
    for (dimming, options) in
        [("gating", ""), ("gating", "--scheme diffuse"), ("gating", "--dim auto"), ("shortening", "--dim auto")]
    {
        sandbox.write("p.toml", format!("{PROFILE}ppd = 60\ndimming = '{dimming}'"));
        let encode = format!("encode flat.ppm --panel p.toml --color sequential --transfer none --rate 2880 {options}");
        // 40%, 45% and 15% of 24 planes are 9.6, 10.8 and 3.6.
        assert!(sandbox.messages(&format!("{encode} --force -o a.pdm")).contains("[9, 11, 4], not [40, 45, 15]"));
        let light = seen(&sandbox, "a.pdm", "0,0", 0..48);
        for (channel, code) in light.outer_iter().zip([200.0, 10.0, 90.0]) {
            assert!((channel.mean().unwrap() - code / 255.0).abs() < 0.005, "{dimming} {options}: {code}");
        }
    }
    let leds = sandbox.json("info a.pdm")["leds"].take();
    let blue: Vec<_> = (0..48).filter(|plane| leds[plane % 24] == "blue").collect();
    assert!(blue.windows(2).all(|pair| (5..=7).contains(&(pair[1] - pair[0]))), "{leds}");

    sandbox.run("view a.pdm -o seen.png");
    let picture = image::open(sandbox.path("seen.png")).unwrap().into_rgb8();
    let red = picture.pixels().map(|pixel| f64::from(pixel[0])).sum::<f64>() / 4096.0;
    assert!((red - 200.0).abs() < 1.5, "{red}");
}

#[test]
fn the_default_rate_neither_flickers_nor_tints_white() {
    let sandbox = Sandbox::new();
    for (shares, scheme) in
        [([1, 1, 1], "balanced"), ([40, 45, 15], "balanced"), ([37, 41, 22], "balanced"), ([40, 45, 15], "split")]
    {
        sandbox.write("p.toml", format!("width = 8\nheight = 8\ncolor = 'sequential'\nled_shares = {shares:?}"));
        sandbox.run(&format!("encode pattern:ramp --panel p.toml --scheme {scheme} --force -o a.pdm"));
        let header = Reader::open(sandbox.path("a.pdm")).unwrap().header().clone();
        assert!(scheme == "split" || sandbox.json("plan --panel p.toml")["rate"] == header.rate.fraction().0);
        let flicker = Flicker::of(&header, Field::default()).map_or(0.0, Flicker::visibility);
        assert!(flicker < 1.0, "{shares:?} at {} Hz: {flicker}", header.rate);
        for (count, share) in Led::counts(&header.leds).into_iter().zip(shares) {
            let due = f64::from(share) / f64::from(shares.iter().sum::<i32>()) * header.leds.len() as f64;
            assert!((count as f64 / due - 1.0).abs() <= 0.02, "{shares:?} at {} Hz", header.rate);
        }
    }
    let rate = |options| {
        sandbox.json(&format!("encode pattern:ramp:8x8 --color sequential {options} -o /dev/null"))["rate"].take()
    };
    // Each of 600 frames needs three planes, and 2,880 Hz is the next rate of a video port.
    assert_eq!([rate(""), rate("--rate 960"), rate("--fps 600")], [1440, 960, 2880]);
    sandbox.write("p.toml", "width = 8\nheight = 8\ncolor = 'sequential'\nled_shares = [50, 49, 1]\nring_slots = 64");
    assert!(sandbox.fail("encode pattern:ramp --panel p.toml -o b.pdm", 2).contains("choose one with --rate"));
}

#[test]
fn back_ends_and_shards_give_the_same_bytes() {
    let sandbox = Sandbox::new();
    sandbox.write("p.toml", "width = 150\nheight = 70\nled_shares = [3, 4, 1]");
    for options in ["--dim auto", "--scheme diffuse", "--scheme split", "--scheme delta-sigma", "--interpolate 720"] {
        let encode = format!("encode {CARD} --panel p.toml {options} --force");
        sandbox.run(&format!("{encode} --backend scalar -o whole.pdm"));
        sandbox.run(&format!("{encode} --backend simd --frames 0..1 -o a.pdm"));
        sandbox.run(&format!("{encode} --backend simd --frames 1.. -o b.pdm"));
        sandbox.run("concat a.pdm b.pdm --force -o joined.pdm");
        sandbox.run(&format!("{encode} --backend gpu -o gpu.pdm"));
        assert!(sandbox.read("whole.pdm") == sandbox.read("joined.pdm"), "simd, {options}");
        assert!(sandbox.read("whole.pdm") == sandbox.read("gpu.pdm"), "gpu, {options}");
    }
}

#[test]
fn exports_give_the_leds_and_what_cannot_show_them_refuses() {
    let sandbox = Sandbox::new();
    sandbox.run(&format!("encode {CARD} --dim auto -o a.pdm"));
    assert_eq!(
        sandbox.json("export a.pdm --format npy --planes 4..9 -o a.npy")["leds"],
        json!(["green", "blue", "red"])
    );
    sandbox.run("export a.pdm --format erle --planes 4..9 -o images");
    for table in ["a.npy.light.csv", "images/patterns.csv"] {
        let table = String::from_utf8(sandbox.read(table)).unwrap();
        let column = table.lines().next().unwrap().split(',').position(|name| name == "led").unwrap();
        let leds: Vec<_> = table.lines().map(|line| line.split(',').nth(column).unwrap()).collect();
        assert_eq!(leds, ["led", "green", "blue", "red", "green", "blue"]);
    }
    assert!(lights(&sandbox, "a.pdm").iter().any(|&light| light < 1.0));
    assert!(sandbox.fail("export a.pdm --format raw --channel red -o b", 1).contains("mono already"));
    for (options, words) in [
        ("--scheme pwm", "pwm has no planes"),
        ("--emission twe", "--emission hold"),
        ("--adaptive", "fixed rate"),
        ("--panel small-fpga", "no led_shares"),
        ("--panel oled-25", "the panel is"),
    ] {
        let error = sandbox.fail(&format!("encode {CARD} {options} -o b.pdm"), 2);
        assert!(error.contains(words), "{error}");
    }
    assert!(sandbox.fail("encode pattern:card --color sequential --rate 120 -o b.pdm", 2).contains("needs 3 planes"));
    sandbox.write("p.toml", "width = 150\nheight = 70\nled_shares = [2, 1, 1]");
    assert!(sandbox.fail("play a.pdm --panel p.toml --to unix:board", 1).contains("LEDs share the planes"));

    #[cfg(unix)]
    std::thread::scope(|scope| {
        let mut board = sandbox.command("panel --listen unix:board --once");
        scope.spawn(move || board.timeout(std::time::Duration::from_secs(20)).output());
        assert!(sandbox.fail("play a.pdm --to unix:board --reconnect", 1).contains("names no LEDs"));
    });
}

#[test]
fn a_sweep_scores_sequential_colour_as_rgb_at_a_third_of_the_rate() {
    let sandbox = Sandbox::new();
    let ssim = |color: &str, rate: u32| {
        sandbox.run(&format!(
            "sweep pattern:card:150x70 --scheme balanced --dim off --color {color} --rates {rate} -o {color}"
        ));
        let mut table = csv::Reader::from_path(sandbox.path(&format!("{color}/results.csv"))).unwrap();
        let column = table.headers().unwrap().iter().position(|name| name == "ssim_light").unwrap();
        table.records().next().unwrap().unwrap()[column].parse::<f64>().unwrap()
    };
    let (one, rgb) = (ssim("sequential", 1440), ssim("rgb", 480));
    assert!((one - rgb).abs() < 1e-4 && one < 0.999, "{one} against {rgb}");
}

#[test]
fn interpolation_takes_the_fringe_from_a_moving_white_bar() {
    let sandbox = Sandbox::new();
    write_picture(&sandbox, "bar.ppm", 256, |x| [if (64..128).contains(&x) { 255 } else { 0 }; 3]);
    // The distance from the middle of the red bar to that of the blue one, in pixels.
    let fringe = |options: &str| {
        let clip = "bar.ppm --scroll 24,0 --fps 60 --duration 0.05 --color sequential --rate 1440";
        sandbox.run(&format!("encode {clip} {options} --force -o bar.pdm"));
        let rows = seen(&sandbox, "bar.pdm", "24,0", 24..48).sum_axis(Axis(1));
        let middle = |channel: usize| {
            (0..).zip(rows.row(channel)).map(|(x, light)| x as f32 * light).sum::<f32>() / rows.row(channel).sum()
        };
        (middle(0) - middle(2)).abs()
    };
    // Blue comes two planes after red, and the eye moves a pixel in each.
    let fringes = ["", "--interpolate 60", "--interpolate 240", "--interpolate 480"].map(fringe);
    assert!((fringes[0] - 2.0).abs() < 0.01 && fringes[1..].iter().all(|&fringe| fringe < 0.1), "{fringes:?}");
}
