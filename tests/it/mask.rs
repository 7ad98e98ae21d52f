//! The `mask` command, and masks of the user's.

use image::{DynamicImage, GrayImage, Luma, Rgb, RgbImage};

use crate::support::{Sandbox, judge, y4m};

fn with_clip() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("clip.y4m", y4m(300, 40, "mono", "60:1", 1, |_, at| (at * 7) as u8));
    sandbox
}

fn planes(sandbox: &Sandbox, mask: &str) -> Vec<u8> {
    sandbox.run(&format!("encode clip.y4m --mask {mask} --force -o clip.pdm"));
    sandbox.run("export clip.pdm --format raw -o -")
}

#[test]
fn the_default_mask_is_a_16_bit_png_that_encodes_as_blue_does() {
    let sandbox = with_clip();
    sandbox.run("mask -o mask.png");
    let DynamicImage::ImageLuma16(mask) = image::open(sandbox.path("mask.png")).unwrap() else {
        panic!("not 16-bit grey")
    };
    assert_eq!(mask.dimensions(), (256, 256));
    let mut greys = mask.into_raw();
    greys.sort_unstable();
    assert!(greys.into_iter().eq(0..=u16::MAX));
    assert!(planes(&sandbox, "mask.png") == planes(&sandbox, "blue"));
    assert!(planes(&sandbox, "white") != planes(&sandbox, "blue"));
}

#[test]
fn the_seed_picks_the_mask() {
    let sandbox = Sandbox::new();
    for method in ["void", "anneal --sweeps 5"] {
        let mask = |seed| sandbox.run(&format!("mask --size 40x24 --method {method} --seed {seed} -o -"));
        assert!(mask(1) == mask(1) && mask(1) != mask(2), "{method}");
    }
}

#[test]
fn a_mask_gives_the_same_planes_at_any_depth_and_contrast() {
    let sandbox = with_clip();
    let grey = |x, y| ((x * 37 + y * 11) % 100) as u8;
    let plain = DynamicImage::from(GrayImage::from_fn(13, 7, |x, y| Luma([grey(x, y)])));
    plain.save(sandbox.path("plain.png")).unwrap();
    let wanted = planes(&sandbox, "plain.png");
    let brighter = GrayImage::from_fn(13, 7, |x, y| Luma([2 * grey(x, y) + 9]));
    let forms: [DynamicImage; 5] = [
        brighter.into(),
        plain.to_luma16().into(),
        plain.to_luma_alpha8().into(),
        plain.to_rgb8().into(),
        plain.to_rgba16().into(),
    ];
    for form in forms {
        form.save(sandbox.path("form.png")).unwrap();
        assert!(planes(&sandbox, "form.png") == wanted, "{:?}", form.color());
    }
}

#[test]
fn a_bad_mask_is_refused_with_its_name_and_the_cause() {
    let sandbox = with_clip();
    let whole = sandbox.run("mask --size 32 -o -");
    sandbox.write("cut.png", &whole[..whole.len() / 2]);
    sandbox.write("changed.png", [&whole[..100], &[!whole[100]], &whole[101..]].concat());
    sandbox.write("empty.png", "");
    RgbImage::from_pixel(4, 4, Rgb([1, 1, 2])).save(sandbox.path("colour.png")).unwrap();
    let mut huge = Vec::new();
    drop(png::Encoder::new(&mut huge, 5000, 5000).write_header());
    sandbox.write("huge.png", huge);
    for (name, cause) in [
        ("cut.png", "cut short"),
        ("changed.png", "damaged"),
        ("empty.png", "not a PNG"),
        ("colour.png", "in colour"),
        ("huge.png", "at most"),
    ] {
        let error = sandbox.fail(&format!("encode clip.y4m --mask {name} -o clip.pdm"), 1);
        assert!(error.contains(name) && error.contains(cause), "{error}");
    }
}

#[test]
fn wrong_usage_and_an_existing_file_leave_everything_as_it_was() {
    let sandbox = Sandbox::new();
    sandbox.write("mask.png", "precious");
    sandbox.fail("mask --size 8 -o mask.png", 1);
    for options in
        ["--size 0", "--size 4096", "--method best", "--method anneal --size 8", "--method anneal --sweeps 0"]
    {
        sandbox.fail(&format!("mask {options} --force -o mask.png"), 2);
    }
    assert_eq!(sandbox.read("mask.png"), b"precious");
}

#[test]
#[ignore = "needs PULSEFRAME_CORPUS"]
fn the_corpus_judge_finds_both_methods_within_their_targets() {
    let sandbox = Sandbox::new();
    for (options, most) in [
        ("", [0.0391, 0.00876]),
        ("--method anneal --backend gpu --size 64", [0.042, 0.011]),
        ("--method anneal --backend gpu --size 256", [0.042, 0.011]),
    ] {
        sandbox.run(&format!("mask {options} --force -o mask.png"));
        let scores = judge(&sandbox, "mask mask.png");
        let [distinct, fine, coarse] =
            ["distinct", "rms_sigma1", "rms_sigma2"].map(|key| scores[key].as_f64().unwrap());
        assert!(distinct == 1.0 && fine <= most[0] && coarse <= most[1], "{options}: {scores}");
    }
}
