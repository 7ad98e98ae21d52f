use image::{GrayImage, ImageBuffer, Luma, Rgb};

use super::*;

/// Pictures whose grey is their number.
fn numbered(name: impl Fn(u8) -> String, numbers: impl IntoIterator<Item = u8>) -> Sandbox {
    let sandbox = Sandbox::new();
    for number in numbers {
        GrayImage::from_pixel(2, 2, Luma([number])).save(sandbox.path(&name(number))).unwrap();
    }
    sandbox
}

#[test]
fn a_folder_a_pattern_and_a_wildcard_sort_as_numbers() {
    let sandbox = numbered(|number| format!("shot 7_{number}.PNG"), 2..=11);
    sandbox.write("notes.txt", "not a picture");
    sandbox.write("._shot 7_2.PNG", "left by a Mac");
    for name in ["", "shot 7_%d.PNG", "*.PNG", "shot ?_[0-9]*"] {
        let source = open(sandbox.path(name));
        assert_eq!((source.frames(), source.length_is_exact()), (Some(10), true));
        assert_eq!(firsts(source), Vec::from_iter(2..=11), "{name}");
    }
    assert_eq!(firsts(open(sandbox.path("shot 7_%02d.PNG"))), [10, 11]);
}

#[test]
fn a_gap_is_named_and_can_be_allowed() {
    let sandbox = numbered(|number| format!("{number:04}.png"), [1, 2, 4]);
    assert_says(&refusal(sandbox.path("%04d.png")), "number 3 is missing between 0002.png and 0004.png");
    assert_eq!(
        firsts(Source::open(sandbox.path(""), &options(|options| options.allow_gaps = true)).unwrap()),
        [1, 2, 4]
    );
}

#[test]
fn a_misfit_is_named_before_any_frame_is_read() {
    let sandbox = numbered(|number| format!("{number}.png"), 1..=2);
    let error = || Source::open(sandbox.path(""), &SourceOptions::default()).err().unwrap().to_string();
    GrayImage::new(3, 2).save(sandbox.path("3.png")).unwrap();
    assert_says(&error(), "3.png is 3x2, but 1.png is 2x2");
    sandbox.write("3.png", "text");
    assert_says(&error(), "3.png: cannot read");
    sandbox.write("03.png", "");
    assert_says(&error(), "03.png and 3.png have the same number");
}

#[test]
fn nothing_to_read_is_an_error() {
    let sandbox = Sandbox::new();
    for (name, words) in [("", "no pictures"), ("%03d.png", "no file"), ("*.png", "no file"), ("a.png", "os error 2")] {
        assert_says(&refusal(sandbox.path(name)), words);
    }
}

#[test]
fn grey_and_eight_bit_pictures_are_widened_to_fit_the_others() {
    let sandbox = numbered(|number| format!("{number}.png"), [1]);
    ImageBuffer::from_pixel(2, 2, Rgb([1000u16, 2000, 3000])).save(sandbox.path("2.png")).unwrap();
    assert_says(&refusal(sandbox.path("")), "`white = 65535`");
    let frames = frames(Source::open(sandbox.path(""), &options(|options| options.white = Some(65535.0))).unwrap());
    assert_eq!((codes(&frames[0]), codes(&frames[1])), (vec![257; 12], [[1000; 4], [2000; 4], [3000; 4]].concat()));
}

#[test]
fn a_duration_spreads_a_sequence_or_with_a_rate_repeats_it() {
    let sandbox = numbered(|number| format!("{number}.png"), 1..=2);
    let open = |fps: &str| {
        let options = options(|options| (options.fps, options.duration) = (fps.parse().ok(), "0.5".parse().ok()));
        Source::open(sandbox.path(""), &options).unwrap()
    };
    assert_eq!(ends(open("none")), [250.0, 500.0]);
    assert_eq!(firsts(open("10")), [1, 2, 1, 2, 1]);
    let mut shard = open("10");
    shard.seek(3).unwrap();
    assert_eq!(firsts(shard), [2, 1]);
}

#[test]
fn a_sequence_in_a_format_of_ffmpeg_is_refused_with_the_way_to_pipe_it() {
    let sandbox = Sandbox::new();
    ffmpeg(&sandbox, "-f lavfi -i testsrc2=s=16x16 -frames:v 2 %04d.dpx");
    for name in ["", "%04d.dpx"] {
        assert_says(&refusal(sandbox.path(name)), "yuv4mpegpipe");
    }
}

#[test]
fn numbers_with_signs_or_decimals_sort_by_value_unless_they_count_up() {
    for names in [
        &["p_0.0", "p_0.25", "p_0.5", "p_0.75", "p_1.0", "p_1.25"][..],
        &["p_-2", "p_-1", "p_0", "p_1"],
        &["p-1mm", "p-0.5mm", "p0mm", "p0.5mm"],
        &["-3", "-2", "-1"],
        &["frame-1", "frame-2", "frame-3"],
        &["v1.9", "v1.10", "v1.11"],
    ] {
        let sandbox = numbered(|number| format!("{}.png", names[usize::from(number) - 2]), 2..2 + names.len() as u8);
        assert_eq!(firsts(open(sandbox.path(""))), Vec::from_iter(2..2 + names.len() as u16), "{names:?}");
    }
    let sandbox = numbered(|number| format!("{}.png", f64::from(number) / 4.0), [1, 2, 4]);
    assert_says(&refusal(sandbox.path("")), "a gap between 0.5.png and 1.png");
}

#[test]
fn a_stack_gives_all_its_pages_and_a_picture_that_cannot_be_read_is_an_error() {
    let sandbox = numbered(|number| format!("{number}.png"), [1, 3]);
    pillow(
        &sandbox,
        "Image.new('L', (2, 2), 20).save('2.tif', save_all=True, append_images=[Image.new('L', (2, 2), 21)])",
    );
    sandbox.write("3.CR2", "the raw twin of 3.png");
    assert_eq!(firsts(open(sandbox.path(""))), [1, 20, 21, 3]);
    let mut shard = open(sandbox.path(""));
    shard.seek(2).unwrap();
    assert_eq!(firsts(shard), [21, 3]);
    for name in ["4.heic", "4.exr", "4.jxl"] {
        sandbox.write(name, "anything");
        assert_says(&refusal(sandbox.path("")), name);
        std::fs::remove_file(sandbox.path(name)).unwrap();
    }
}
