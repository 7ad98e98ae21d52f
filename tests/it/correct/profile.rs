//! The keys that state a panel's faults, and the files that they name.

use image::{ImageBuffer, Luma, Rgb};

use super::{HEIGHT, PIXELS, WIDTH, encode, lab, light, mean, mean_where, npy};

#[test]
fn a_map_gives_the_same_planes_in_every_form_and_at_any_scale() {
    let sandbox = lab("");
    let code = |x: u32, y: u32, channel: u32| 32_768 + 256 * ((7 * x + 13 * y + 29 * channel) % 64) as u16;
    let at = |at: usize, channel| f64::from(code((at % WIDTH) as u32, (at % PIXELS / WIDTH) as u32, channel as u32));
    let (width, height) = (WIDTH as u32, HEIGHT as u32);
    let picture = ImageBuffer::from_fn(width, height, |x, y| Rgb([0, 1, 2].map(|channel| code(x, y, channel))));
    picture.save(sandbox.path("a.png")).and_then(|()| picture.save(sandbox.path("b.tif"))).unwrap();
    sandbox.write("c.npy", npy("96, 128, 3", (0..3 * PIXELS).map(|nth| at(nth / 3, nth % 3) / 1024.0)));
    sandbox.write("d.npy", npy("3, 96, 128", (0..3 * PIXELS).map(|nth| at(nth, nth / PIXELS) * 8.0)));
    ImageBuffer::from_fn(width, height, |x, y| Luma([code(x, y, 0)])).save(sandbox.path("e.png")).unwrap();
    ImageBuffer::from_fn(width, height, |x, y| Rgb([code(x, y, 0); 3])).save(sandbox.path("f.png")).unwrap();
    let stream = |color: &str, name: &str| {
        sandbox.write("p.toml", format!("width = {WIDTH}\nheight = {HEIGHT}\ncolor = '{color}'\ngain_map = '{name}'"));
        sandbox.run("encode pattern:ramp --panel p.toml -o -")
    };
    assert!(["b.tif", "c.npy", "d.npy"].iter().all(|name| stream("rgb", name) == stream("rgb", "a.png")));
    assert!(stream("rgb", "e.png") != stream("rgb", "a.png"));
    assert!(stream("mono", "e.png") == stream("mono", "f.png"));
}

#[test]
fn a_coarse_map_runs_straight_between_the_middles_of_its_samples() {
    let sandbox = lab("gain_map = 'gains.npy'");
    sandbox.write("gains.npy", npy("1, 2", [0.7, 1.0].into_iter()));
    let light = light(&encode(&sandbox, "", 1, |_, _, _| 255), 0, false);
    for left in (0..WIDTH).step_by(8) {
        let gain = 0.7 + 0.3 * ((left as f64 + 4.0 - 32.0) / 64.0).clamp(0.0, 1.0);
        let found = gain * mean_where(&light, |x, _| (left..left + 8).contains(&x));
        assert!((found - 0.7).abs() < 0.003, "{found} at {left}");
    }
}

#[test]
fn a_spread_stands_in_for_a_map_and_says_so() {
    let sandbox = lab("gain_spread_percent = 8");
    let light = light(&encode(&sandbox, "--rate 15300", 1, |_, _, _| 128), 0, false);
    let (mean, square) = (mean(&light), mean(&light.iter().map(|light| light * light).collect::<Vec<_>>()));
    assert!(((square / (mean * mean) - 1.0).sqrt() - 0.08).abs() < 0.003);
    assert!(sandbox.messages("encode in.y4m --panel p.toml -o other.pdm").contains("are made up"));
}

#[test]
fn a_wrong_key_or_map_is_named_with_its_line() {
    for (keys, map, words) in [
        ("gain_map = 'nowhere.png'", None, "line 4: gain_map: nowhere.png: "),
        ("gain_map = 'p.toml'", None, "p.toml: this is not a picture"),
        ("gain_map = 'gains.npy'", None, "the map has colours, and the panel is mono"),
        ("gain_map = 'gains.npy'", Some(("97, 128", 97 * 128, 1.0)), "the map is 128x97, and the panel only 128x96"),
        ("gain_map = 'gains.npy'", Some(("32, 24", 32 * 24, 1.0)), "turn it"),
        ("gain_map = 'gains.npy'", Some(("6, 8", 48, f64::NAN)), "no gain is above 0"),
        ("gain_map = 'gains.npy'", Some(("6, 8", 48, f64::INFINITY)), "a gain is infinite"),
        ("gain_map = 'gains.npy'\ngain_spread_percent = 3", None, "line 5: set gain_map or gain_spread_percent"),
        ("channel_strengths = [1, 1, 0.5]", None, "the panel is mono"),
        ("color = 'rgb'\nchannel_strengths = [1, 0, 1]", None, "line 5: channel_strengths: '0' is not a number from"),
        ("sag = 10", None, "'10' is not a share from 0 to 0.5; write it as 0.25 or 25%"),
        ("load_limit = 0", None, "is not a share from 0.01 to 1"),
    ] {
        let sandbox = lab(keys);
        map.into_iter()
            .for_each(|(shape, count, gain)| sandbox.write("gains.npy", npy(shape, (0..count).map(|_| gain))));
        let error = sandbox.fail("plan --panel p.toml", 1);
        assert!(error.contains(words), "{error}");
    }
}
