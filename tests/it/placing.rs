//! Cropping, turning and fitting, the background, and sequences of mixed pictures.

use image::{GrayImage, Luma, LumaA, Rgb, RgbImage, Rgba, RgbaImage, imageops};
use pulseframe::stream::Reader;

use crate::input::ffmpeg;
use crate::support::{Sandbox, y4m};

/// One pixel in three or so is white, with no symmetry.
fn pattern(width: u32, height: u32) -> GrayImage {
    GrayImage::from_fn(width, height, |x, y| Luma([if (x * x + 3 * y * y + x * y + x) % 7 < 3 { 255 } else { 0 }]))
}

fn flat(width: u32, height: u32, grey: u8) -> GrayImage {
    GrayImage::from_pixel(width, height, Luma([grey]))
}

/// `picture` on `panel`, with its top left corner at x and y.
fn on(mut panel: GrayImage, picture: &GrayImage, x: i64, y: i64) -> GrayImage {
    imageops::replace(&mut panel, picture, x, y);
    panel
}

fn enlarged(picture: &GrayImage, across: u32, down: u32) -> GrayImage {
    let pixel = |x, y| *picture.get_pixel(x / across, y / down);
    GrayImage::from_fn(picture.width() * across, picture.height() * down, pixel)
}

fn with_pattern(width: u32, height: u32) -> (Sandbox, GrayImage) {
    let (sandbox, picture) = (Sandbox::new(), pattern(width, height));
    picture.save(sandbox.path("a.png")).unwrap();
    (sandbox, picture)
}

/// The planes of a mono encode, as black and white pictures.
fn planes(sandbox: &Sandbox, arguments: &str) -> Vec<GrayImage> {
    let stream = sandbox.run(&format!("encode {arguments} --color mono -o -"));
    let reader = Reader::new(&stream[..]).unwrap();
    let geometry = reader.header().geometry;
    let picture = |plane: &[u8]| {
        let bit = |x: usize, y: usize| plane[y * geometry.row_bytes() + x / 8] >> (7 - x % 8) & 1;
        let (width, height) = (geometry.width() as u32, geometry.height() as u32);
        GrayImage::from_fn(width, height, |x, y| Luma([255 * bit(x as usize, y as usize)]))
    };
    reader.flat_map(|planes| planes.unwrap().iter().map(picture).collect::<Vec<_>>()).collect()
}

#[track_caller]
fn assert_every_plane_is(sandbox: &Sandbox, arguments: &str, wanted: &GrayImage) {
    let planes = planes(sandbox, arguments);
    assert!(planes.len() == 16 && planes.iter().all(|plane| plane == wanted), "{arguments}");
}

/// What the panel is given, in 8-bit codes.
fn shown(sandbox: &Sandbox, arguments: &str) -> RgbImage {
    sandbox.run(&format!("compensate {arguments} --compensate off --depth 8 --force -o shown.png"));
    image::open(sandbox.path("shown.png")).unwrap().into_rgb8()
}

fn on_paper(sandbox: &Sandbox, arguments: &str) -> GrayImage {
    sandbox.run(&format!("epaper drive --waveform demo {arguments} --force -o o.epd --replay seen.png"));
    image::open(sandbox.path("seen.png")).unwrap().into_luma8()
}

#[test]
fn every_pattern_of_a_fast_clip_gets_a_plane_unless_the_rate_is_given() {
    let sandbox = Sandbox::new();
    let clip = |fps| y4m(48, 1, "mono", fps, 48, |frame, at| if at == frame { 255 } else { 0 });
    let wanted: Vec<_> = (0..48).map(|frame| on(flat(48, 1, 0), &flat(1, 1, 255), frame, 0)).collect();
    for fps in ["1440:1", "1000:1"] {
        sandbox.write("fast.y4m", clip(fps));
        assert!(planes(&sandbox, "fast.y4m") == wanted && planes(&sandbox, "fast.y4m --adaptive") == wanted, "{fps}");
    }
    let rate = |options| sandbox.json(&format!("encode {options} -o /dev/null"))["rate"].take();
    assert_eq!([rate("fast.y4m --rate 960"), rate("fast.y4m --fps 1200.5")], [960, 1201]);
    assert_eq!(rate("pattern:ramp:16x16 --interpolate 1200"), 1200);
}

const DIAMONDS: &str = "width = 24\nheight = 30\npixel_aspect = '2:1'\nrow_shift = 0.5";

#[test]
fn a_disc_is_round_on_the_diamonds_of_a_dlp4500() {
    let sandbox = Sandbox::new();
    let is_inside = |x: u32, y: u32| (f64::from(x) - 399.5).hypot(f64::from(y) - 249.5) < 150.0;
    GrayImage::from_fn(800, 500, |x, y| Luma([255 * u8::from(is_inside(x, y))])).save(sandbox.path("a.png")).unwrap();
    let shown = shown(&sandbox, "a.png --panel dlp4500 --scale nearest --background white");
    // 300 of 800 by 500 pixels are 342 of 912 columns, and 684 of 1,140 rows. There are no bars.
    let columns = (0..912).filter(|&x| shown[(x, 570)][0] > 0).count();
    assert_eq!((columns, (0..1140).filter(|&y| shown[(456, y)][0] > 0).count()), (342, 684));
}

#[test]
fn shifted_rows_take_the_picture_between_the_columns_on_every_back_end() {
    let (sandbox, picture) = with_pattern(48, 30);
    sandbox.write("p.toml", DIAMONDS);
    let wanted = GrayImage::from_fn(24, 30, |x, y| picture[(2 * x + y % 2, y)]);
    GrayImage::from_fn(48, 30, |x, _| Luma([5 * x as u8])).save(sandbox.path("ramp.png")).unwrap();
    for backend in ["scalar", "simd", "gpu"] {
        assert_every_plane_is(&sandbox, &format!("a.png --panel p.toml --scale nearest --backend {backend}"), &wanted);
        // Mitchell's filter keeps a straight line.
        let ramp = shown(&sandbox, &format!("ramp.png --panel p.toml --transfer none --backend {backend}"));
        assert!((3..21).all(|x| (0..30).all(|y| u32::from(ramp[(x, y)][0]) == 5 * (2 * x + y % 2))), "{backend}");
    }
}

#[test]
fn a_pattern_of_the_panels_size_passes_mirror_for_mirror_and_is_viewed_in_the_panels_shape() {
    let (sandbox, picture) = with_pattern(24, 30);
    sandbox.write("p.toml", DIAMONDS);
    assert_every_plane_is(&sandbox, "a.png --panel p.toml", &picture);
    sandbox.run("encode a.png --panel p.toml --duration 2/60 --frames 0..1 -o a.pdm");
    sandbox.run("view a.pdm --source a.png -o seen.png");
    let wanted = GrayImage::from_fn(96, 30, |x, y| picture[((x % 48).saturating_sub(y % 2) / 2, y)]);
    assert!(image::open(sandbox.path("seen.png")).unwrap().into_luma8() == wanted);
    sandbox.run("encode a.png --size 24x30 --duration 2/60 --frames 1..2 -o b.pdm");
    assert!(sandbox.fail("concat a.pdm b.pdm -o c.pdm", 1).contains("pixel-aspect"));
}

#[test]
fn a_binary_pattern_reaches_the_panel_pixel_for_pixel() {
    let (sandbox, picture) = with_pattern(64, 48);
    for (options, wanted) in [
        ("--size 128x96 --scale nearest", enlarged(&picture, 2, 2)),
        ("--size 200x96 --scale nearest", on(flat(200, 96, 0), &enlarged(&picture, 2, 2), 36, 0)),
        ("--size 192x96 --scale nearest --fit stretch", enlarged(&picture, 3, 2)),
        ("--size 128x51 --scale nearest --fit cover", on(flat(128, 51, 0), &enlarged(&picture, 2, 2), 0, -22)),
        ("--size 67x50 --fit none", on(flat(67, 50, 0), &picture, 1, 1)),
        ("--size 30x60 --fit none --background white", on(flat(30, 60, 255), &picture, -17, 6)),
        ("--size 64x21 --fit cover", on(flat(64, 21, 0), &picture, 0, -13)),
    ] {
        assert_every_plane_is(&sandbox, &format!("a.png {options}"), &wanted);
    }
}

#[test]
fn the_picture_is_cropped_and_then_turned_clockwise() {
    let (sandbox, picture) = with_pattern(37, 22);
    let part = imageops::crop_imm(&picture, 5, 2, 9, 20).to_image();
    for (options, wanted) in [
        ("--rotate 90", imageops::rotate90(&picture)),
        ("--rotate 180", imageops::rotate180(&picture)),
        ("--rotate -90", imageops::rotate270(&picture)),
        ("--crop 9x20+5+2", part.clone()),
        ("--crop 5,2,9,20 --rotate 270", imageops::rotate270(&part)),
        ("--crop 9:20:5:2 --rotate 180", imageops::rotate180(&part)),
        ("--crop 9x20+5+2 --rotate 90 --size 40x18 --scale nearest", enlarged(&imageops::rotate90(&part), 2, 2)),
        ("--crop 7x2", imageops::crop_imm(&picture, 15, 10, 7, 2).to_image()),
    ] {
        assert_every_plane_is(&sandbox, &format!("a.png {options}"), &wanted);
    }
    imageops::rotate90(&part).save(sandbox.path("turned.png")).unwrap();
    assert!(
        shown(&sandbox, "a.png --crop 9x20+5+2 --rotate 90 --size 33x31") == shown(&sandbox, "turned.png --size 33x31")
    );
}

#[test]
fn a_smooth_cover_is_the_middle_of_the_larger_picture() {
    let (sandbox, _) = with_pattern(20, 10);
    let (whole, cover) = (shown(&sandbox, "a.png --size 60x30"), shown(&sandbox, "a.png --size 24x30 --fit cover"));
    let middle = imageops::crop_imm(&whole, 18, 0, 24, 30).to_image();
    assert!(middle.iter().zip(cover.iter()).all(|(a, b)| a.abs_diff(*b) <= 1));
}

#[test]
fn wide_pixels_are_made_square_whichever_way_the_picture_is_turned() {
    let sandbox = Sandbox::new();
    sandbox
        .write("a.y4m", [&b"YUV4MPEG2 W8 H6 F60:1 A2:1 Cmono XCOLORRANGE=FULL\nFRAME\n"[..], &pattern(8, 6)].concat());
    let wanted = imageops::rotate90(&enlarged(&pattern(8, 6), 2, 1));
    assert_every_plane_is(&sandbox, "a.y4m --rotate 90 --scale nearest", &wanted);
    assert_every_plane_is(&sandbox, "a.y4m --rotate 90 --scale nearest --size 6x16", &wanted);
    assert_every_plane_is(&sandbox, "a.y4m --fit none", &pattern(8, 6));
}

#[test]
fn a_note_names_the_option_when_smoothing_turns_a_pattern_grey() {
    let (sandbox, picture) = with_pattern(64, 48);
    std::fs::create_dir(sandbox.path("stack")).unwrap();
    flat(64, 48, 0).save(sandbox.path("stack/1.png")).unwrap();
    picture.save(sandbox.path("stack/2.png")).unwrap();
    on(picture, &flat(1, 1, 9), 0, 0).save(sandbox.path("grey.png")).unwrap();
    let notes = |line: &str| sandbox.messages(&format!("{line} --force")).matches("--scale nearest").count();
    for command in ["encode -o o.pdm", "compensate -o o.y4m", "epaper drive --waveform demo -o o.epd"] {
        assert_eq!(notes(&format!("{command} a.png --size 66x50")), 1, "{command}");
        assert_eq!(notes(&format!("{command} stack --size 66x50")), 1, "{command}");
    }
    assert_eq!(notes("sweep a.png --size 66x50 --rates 240 --schemes balanced -o report"), 1);
    for unharmed in ["a.png --size 64x50", "a.png --size 66x50 --scale nearest", "grey.png --size 66x50"] {
        assert_eq!(notes(&format!("encode {unharmed} -o o.pdm")), 0, "{unharmed}");
    }
}

#[test]
fn inverting_gives_the_planes_of_the_negative_and_leaves_the_background() {
    let sandbox = Sandbox::new();
    let mut picture = RgbImage::from_fn(128, 2, |x, y| Rgb([(128 * y + x) as u8, x as u8, 7]));
    picture.save(sandbox.path("a.png")).unwrap();
    imageops::invert(&mut picture);
    picture.save(sandbox.path("negative.png")).unwrap();
    let encode = |arguments: &str| {
        sandbox.json(&format!("encode {arguments} --size 128x4 --force -o o.pdm"))["checksum"].clone()
    };
    let wanted = encode("negative.png");
    assert!(wanted.is_string() && wanted != encode("a.png"));
    for backend in ["scalar", "simd", "gpu"] {
        assert_eq!(encode(&format!("a.png --invert --backend {backend}")), wanted, "{backend}");
    }
}

#[test]
fn the_background_fills_the_bars_and_lies_behind_transparency() {
    let sandbox = Sandbox::new();
    let ink = |x, _| Rgba([0, 0, 0, [0, 51, 255][x as usize]]);
    RgbaImage::from_fn(3, 1, ink).save(sandbox.path("a.png")).unwrap();
    image::ImageBuffer::from_fn(3, 1, |x, y| LumaA([0, ink(x, y)[3]])).save(sandbox.path("grey.png")).unwrap();
    let row = |arguments: &str| {
        shown(&sandbox, &format!("{arguments} --size 5x1")).pixels().map(|it| it.0).collect::<Vec<_>>()
    };
    let orange = [255, 130, 60];
    for arguments in ["a.png --background #ff823c", "grey.png --background 255,130,60"] {
        assert_eq!(row(arguments), [orange, orange, [204, 104, 48], [0; 3], orange], "{arguments}");
    }
    assert_eq!(row("grey.png --background 100"), [100, 100, 80, 0, 100].map(|grey| [grey; 3]));
    assert_eq!(row("a.png --invert"), [0, 0, 51, 255, 0].map(|grey| [grey; 3]));
    let vanishes =
        |options| sandbox.messages(&format!("encode a.png {options} --force -o o.pdm")).contains("--background");
    assert_eq!(
        ["", "--invert", "--background white", "--invert --background white"].map(vanishes),
        [true, false, false, true]
    );

    sandbox.write("clear.y4m", b"YUV4MPEG2 W3 H1 F60:1 C444alpha\nFRAME\n\x10\x10\x10\x80\x80\x80\x80\x80\x80\0\0\0");
    for pixel in row("clear.y4m --background #ff823c") {
        assert!(pixel.iter().zip(orange).all(|(found, wanted)| found.abs_diff(wanted) <= 1), "{pixel:?}");
    }
}

#[test]
fn e_paper_is_white_behind_the_ink_and_beside_the_picture_unless_asked() {
    let (sandbox, picture) = (Sandbox::new(), pattern(16, 32));
    RgbaImage::from_fn(16, 32, |x, y| Rgba([0, 0, 0, 255 - picture.get_pixel(x, y)[0]]))
        .save(sandbox.path("ink.png"))
        .unwrap();
    assert!(on_paper(&sandbox, "ink.png") == picture);
    assert!(on_paper(&sandbox, "ink.png --size 64x32") == on(flat(64, 32, 255), &picture, 24, 0));
    assert!(on_paper(&sandbox, "ink.png --size 64x32 --background black") == flat(64, 32, 0));
    sandbox.write("paper.toml", "width = 32\nheight = 16\nrotate = 90");
    assert!(on_paper(&sandbox, "ink.png --panel paper.toml") == imageops::rotate90(&picture));
    sandbox.run("epaper update ink.png --panel paper.toml --state state -o updated.png");
    assert!(image::open(sandbox.path("updated.png")).unwrap().into_luma8() == imageops::rotate90(&picture));
}

#[test]
fn a_profile_places_the_picture_unless_the_command_line_does() {
    let (sandbox, picture) = with_pattern(12, 9);
    let keys = "rotate = 90\ncrop = [1, 2, 8, 6]\nfit = 'stretch'\nscale = 'nearest'\ninvert = true\nbackground = 255";
    sandbox.write("p.toml", format!("width = 18\nheight = 16\n{keys}"));
    let mut wanted = enlarged(&imageops::rotate90(&*imageops::crop_imm(&picture, 1, 2, 8, 6)), 3, 2);
    imageops::invert(&mut wanted);
    assert_every_plane_is(&sandbox, "a.png --panel p.toml", &wanted);
    let overridden = "a.png --panel p.toml --rotate 0 --crop none --fit none --no-invert";
    assert_every_plane_is(&sandbox, overridden, &on(flat(18, 16, 255), &picture, 3, 3));

    sandbox.write("bad.toml", "width = 18\nheight = 16\nrotate = 45");
    assert!(sandbox.fail("encode a.png --panel bad.toml -o -", 1).contains("line 3: rotate"));
}

#[test]
fn a_sweep_places_the_picture_once() {
    let (sandbox, picture) = with_pattern(48, 32);
    let mut placed = imageops::rotate90(&*imageops::crop_imm(&picture, 8, 0, 40, 24));
    placed.iter_mut().for_each(|code| *code = 255 - (*code / 2 + 20));
    placed.save(sandbox.path("placed.png")).unwrap();
    GrayImage::from_fn(48, 32, |x, y| Luma([picture.get_pixel(x, y)[0] / 2 + 20])).save(sandbox.path("a.png")).unwrap();
    let results = |name: &str, options: &str| {
        sandbox.run(&format!("sweep {name} {options} --rates 240 --schemes balanced --force -o report"));
        String::from_utf8(sandbox.read("report/results.csv")).unwrap().replace(name, "")
    };
    assert_eq!(results("a.png", "--crop 40x24+8+0 --rotate 90 --invert"), results("placed.png", ""));
}

#[test]
fn shards_that_are_placed_differently_do_not_join() {
    let (sandbox, _) = with_pattern(16, 16);
    let encode =
        |options: &str| sandbox.run(&format!("encode a.png --fps 60 --duration 1 --size 20x16 --force {options}"));
    encode("--frames 0..1 -o a.pdm");
    for option in ["fit cover", "scale nearest", "rotate 180", "crop 8x8", "invert", "background white"] {
        encode(&format!("--frames 1..2 --{option} -o b.pdm"));
        let refusal = sandbox.fail("concat a.pdm b.pdm -o c.pdm", 1);
        assert!(refusal.contains(option), "{refusal}");
    }
    encode("--frames 1..2 --fit contain --scale smooth --rotate 0 --background black -o b.pdm");
    sandbox.run("concat a.pdm b.pdm -o c.pdm --partial");
}

#[test]
fn bad_placing_is_wrong_usage() {
    let (sandbox, _) = with_pattern(16, 9);
    for (options, words) in [
        ("--crop 8x8+9+0", "--crop 8x8+9+0 reaches outside the picture, which is 16x9"),
        ("--crop 8x10", "reaches outside"),
        ("--crop 0x4", "out of range"),
        ("--crop 1,2", "not a crop"),
        ("--rotate 45", "0, 90, 180, 270"),
        ("--background 256", "not a colour"),
        ("--transfer hlg", "--hdr hlg"),
        ("--peak 0", "--peak must be from 20 to 10000"),
        ("--panel-primaries 0.1,0.1,0.2,0.2,0.3,0.3", "white among them"),
    ] {
        let refusal = sandbox.fail(&format!("encode a.png {options} -o -"), 2);
        assert!(refusal.contains(words), "{refusal}");
    }
}

#[test]
fn with_a_size_a_sequence_may_mix_sizes_formats_and_colour() {
    let sandbox = Sandbox::new();
    std::fs::create_dir(sandbox.path("slides")).unwrap();
    let names = ["slides/1.png", "slides/2.jpg", "slides/3.bmp", "slides/4.tif"];
    pattern(32, 48).save(sandbox.path(names[0])).unwrap();
    RgbImage::from_fn(48, 32, |x, y| Rgb([5 * x as u8, 7 * y as u8, 90])).save(sandbox.path(names[1])).unwrap();
    pattern(128, 64).save(sandbox.path(names[2])).unwrap();
    pattern(5, 3).save(sandbox.path(names[3])).unwrap();
    assert!(sandbox.fail("encode slides -o -", 1).contains("give a --size"));

    for backend in ["simd", "gpu"] {
        let all = planes(&sandbox, &format!("slides --size 128x64 --backend {backend}"));
        let alone = names.map(|name| planes(&sandbox, &format!("{name} --size 128x64")));
        assert!(all == alone.concat(), "{backend}");
    }
    assert!(on_paper(&sandbox, "slides --size 128x64 --fps 0.2") == on_paper(&sandbox, "slides/4.tif --size 128x64"));
}

#[test]
fn a_folder_names_the_pictures_that_it_leaves_out() {
    let sandbox = Sandbox::new();
    std::fs::create_dir(sandbox.path("album")).unwrap();
    for name in ["IMG_1.png", "IMG_3.png", ".IMG_4.png"] {
        pattern(8, 8).save(sandbox.path(&format!("album/{name}"))).unwrap();
    }
    let left_out = ["IMG_1.HEIC", "IMG_3.CR2", "scan"];
    for name in left_out.iter().chain(&["notes.txt", ".DS_Store"]) {
        sandbox.write(&format!("album/{name}"), "nothing that can be decoded");
    }
    let notes = sandbox.messages("encode album -o o.pdm --allow-gaps");
    assert!(left_out.iter().chain(&[".IMG_4.png"]).all(|name| notes.contains(name)), "{notes}");
    assert!(!notes.contains("notes.txt") && !notes.contains("DS_Store"), "{notes}");
    assert_eq!(planes(&sandbox, "album --allow-gaps").len(), 2 * 16);
}

#[test]
fn a_folder_takes_an_avif_between_its_other_pictures() {
    let sandbox = Sandbox::new();
    std::fs::create_dir(sandbox.path("album")).unwrap();
    for name in ["album/IMG_1.png", "album/IMG_3.png"] {
        flat(32, 16, 0).save(sandbox.path(name)).unwrap();
    }
    ffmpeg(&sandbox, "-f lavfi -i color=white:s=32x16 -frames:v 1 album/IMG_2.avif");
    let lit = |plane: &GrayImage| plane.iter().filter(|&&code| code > 0).count() > 32 * 8;
    assert_eq!(Vec::from_iter(planes(&sandbox, "album").iter().step_by(16).map(lit)), [false, true, false]);
}
