//! The rate that follows the content.

use ndarray::{Array2, Array3, Axis};
use pulseframe::adaptive::Monitor;
use pulseframe::eye::Eye;
use pulseframe::source::{Source, SourceOptions};
use pulseframe::stream::Expand;
use pulseframe::{
    Adaptive, Backend, Clip, Encoder, Frame, Layout, PixelFormat, Planes, Rate, Sampling, Scheme, Settings, Size,
    Transfer, metrics,
};

use crate::support::{Sandbox, corpus_files, y4m};

const WIDTH: usize = 320;
const HEIGHT: usize = 240;

type Picture = Array2<u8>;

fn text((height, width): (usize, usize)) -> Picture {
    let source = Source::open(format!("pattern:text:{width}x{height}:scale=1"), &SourceOptions::default()).unwrap();
    let bytes = source.picture().unwrap().bytes();
    Picture::from_shape_fn((height, width), |(y, x)| bytes[2 * (y * width + x) + 1])
}

/// Rings of many greys over the left `percent` of a page of text.
fn page(percent: usize, phase: usize) -> Picture {
    let mut page = text((HEIGHT, WIDTH));
    for ((y, x), sample) in page.indexed_iter_mut().filter(|((_, x), _)| x * 100 < WIDTH * percent) {
        *sample = (128.0 + 100.0 * (((x + phase) as f64 + 40.0).hypot(y as f64 * 2.0) / 7.0).sin()) as u8;
    }
    page
}

fn settings(rate: u32, target_ssim: Option<f64>) -> Settings {
    let (mut settings, mut adaptive) = (Settings::default(), Adaptive::default());
    (adaptive.target_ssim, adaptive.sampling) = (target_ssim, Some(Sampling::new(20, 4, 7).unwrap()));
    (settings.rate, settings.transfer, settings.adaptive) =
        (Rate::hz(rate).unwrap(), Some(Transfer::None), Some(adaptive));
    settings
}

fn encode(pictures: &[Picture], fps: &str, settings: &Settings) -> (Encoder, Vec<Planes>) {
    let (height, width) = pictures[0].dim();
    let format = PixelFormat::new(Size::new(width, height).unwrap(), Layout::Mono);
    let mut encoder = Encoder::new(&Clip::new(format, fps.parse().unwrap()), settings).unwrap();
    let frames = pictures.iter().map(|picture| Frame::new(format, picture.as_slice().unwrap()));
    let planes = encoder.encode(frames).map(Result::unwrap).collect();
    (encoder, planes)
}

fn expanded(planes: Vec<Planes>) -> Vec<Planes> {
    Expand::new(planes.into_iter().map(Ok)).map(Result::unwrap).collect()
}

/// What a resting eye sees of each frame.
fn seen(encoder: &Encoder, planes: Vec<Planes>) -> Vec<Array2<f32>> {
    let see = |frame: &[Planes]| {
        let mut eye = Eye::resting(encoder.header()).unwrap();
        frame.iter().for_each(|planes| eye.watch(planes).unwrap());
        Array3::index_axis_move(eye.into_seen(), Axis(0), 0)
    };
    expanded(planes).chunk_by(|a, b| a.frame() == b.frame()).map(see).collect()
}

fn ssim(picture: &Picture, seen: &Array2<f32>) -> f64 {
    metrics::ssim(&picture.mapv(|code| f32::from(code) / 255.0), seen).unwrap()
}

fn slide_show() -> Vec<Picture> {
    let slides = [vec![page(0, 0); 30], vec![page(100, 0); 30], (1..=30).map(|phase| page(100, phase)).collect()];
    [slides.concat(), vec![page(0, 0); 30]].concat()
}

#[test]
fn the_papers_table_gives_the_papers_rates() {
    let table = [(15, 10), (25, 20), (40, 30), (50, 40), (70, 50)].map(|(share, hz)| (share, Rate::hz(hz).unwrap()));
    let mut settings = settings(60, None);
    settings.adaptive.as_mut().unwrap().table = table.to_vec();
    // Each of the 16 partitions is 6.25% of the screen.
    for (partitions, hz) in [(0, 10), (2, 10), (3, 20), (4, 20), (5, 30), (6, 30), (8, 40), (9, 50), (11, 50), (12, 60)]
    {
        let (text, rings) = (page(0, 0), page(100, 0));
        let pick = |at: (usize, usize)| if at.0 / 60 * 4 + at.1 / 80 < partitions { rings[at] } else { text[at] };
        let (_, planes) = encode(&[Picture::from_shape_fn((HEIGHT, WIDTH), pick)], "1", &settings);
        let shown: usize = planes.iter().map(Planes::count).sum();
        assert_eq!((planes[0].rate(), shown), (Rate::hz(hz).unwrap(), hz as usize), "{partitions} partitions");
    }
}

#[test]
fn every_frame_keeps_the_target_on_at_most_half_the_bytes() {
    let (pictures, settings) = (slide_show(), settings(3840, Some(0.98)));
    let (encoder, planes) = encode(&pictures, "60", &settings);
    let sent: usize = planes.iter().map(|planes| planes.iter().len()).sum();
    let savings = encoder.savings().unwrap().clone();
    assert_eq!((savings.planes_sent, savings.planes_fixed), (sent as u64, 120 * 64));
    assert!(2 * sent <= 120 * 64 && savings.switchings < savings.switchings_fixed);
    for (index, (picture, seen)) in pictures.iter().zip(seen(&encoder, planes)).enumerate() {
        assert!(ssim(picture, &seen) >= 0.98, "frame {index}");
    }
    let rates: Vec<_> = savings.stretches.iter().map(|stretch| stretch.rate.fraction().0).collect();
    assert!(matches!(rates[..], [60, 61..3840, 60] | [60, 61..3840, 61..3840, 60]), "{rates:?}");
}

#[test]
fn the_next_lower_rate_would_miss_the_target() {
    let picture = [page(100, 0)];
    let (_, planes) = encode(&picture, "60", &settings(960, Some(0.9)));
    assert!(planes[0].rate().fraction().0 < 960);
    let mut lower = settings(planes[0].rate().fraction().0 - 60, None);
    lower.adaptive = None;
    let (encoder, planes) = encode(&picture, "60", &lower);
    assert!(ssim(&picture[0], &seen(&encoder, planes)[0]) < 0.9);
}

#[test]
fn a_target_that_the_highest_rate_misses_is_reported() {
    let (encoder, planes) = encode(&[page(100, 0), page(100, 0)], "60", &settings(120, Some(0.999)));
    assert_eq!((planes[0].rate().fraction().0, encoder.savings().unwrap().frames_under_target), (120, 2));
}

#[test]
fn repeats_stand_for_the_planes_of_a_fixed_rate() {
    let pictures = [page(100, 0), page(100, 0), page(100, 1), page(100, 1), page(100, 1)];
    let bytes =
        |planes: Vec<Planes>| expanded(planes).iter().flat_map(|planes| planes.bytes().to_vec()).collect::<Vec<_>>();
    for fps in ["25", "29.97", "60", "150"] {
        let mut settings = settings(1020, None);
        let (_, adaptive) = encode(&pictures, fps, &settings);
        assert!(adaptive.iter().any(Planes::is_repeat));
        assert_eq!(adaptive.iter().filter(|planes| planes.ends_frame()).count(), 5);
        settings.backend = Backend::Gpu;
        let (_, on_gpu) = encode(&pictures, fps, &settings);
        (settings.backend, settings.adaptive) = (Backend::Simd, None);
        let fixed = bytes(encode(&pictures, fps, &settings).1);
        assert!(bytes(adaptive) == fixed && bytes(on_gpu) == fixed, "{fps} fps");
    }
}

#[test]
fn brightness_and_time_hold_across_changes_of_rate() {
    // A grey strip stays at the bottom, under the monitor's blocks, while the rest changes.
    let with_strip = |percent| {
        let mut page = page(percent, 0);
        page.slice_mut(ndarray::s![236.., ..]).fill(77);
        vec![page; 23]
    };
    let pictures = [100, 0, 50, 100, 25, 100].map(with_strip).concat();
    for scheme in [Scheme::Balanced, Scheme::Split] {
        let mut settings = settings(960, None);
        settings.scheme = scheme;
        let planes = expanded(encode(&pictures, "25", &settings).1);
        let seconds: f64 = planes.iter().map(|planes| planes.count() as f64 / planes.rate().as_f64()).sum();
        assert!((0.0..1.0 / 960.0).contains(&(seconds - 6.0 * 23.0 / 25.0 + 1e-9)), "{seconds} s");

        let stretches: Vec<_> = planes.chunk_by(|a, b| a.rate() == b.rate()).collect();
        assert_eq!(stretches.len(), 6);
        for stretch in &stretches[..5] {
            let strips = stretch.iter().flat_map(Planes::iter).map(|plane| &plane[236 * WIDTH / 8..]);
            let lit: Vec<u32> = strips.map(|strip| strip.iter().map(|byte| byte.count_ones()).sum()).collect();
            let cycle = stretch[0].cycle() as usize;
            assert_eq!(lit.len() % cycle, 0);
            for lit in lit.chunks(cycle) {
                let mean = f64::from(lit.iter().sum::<u32>()) / (cycle * 4 * WIDTH) as f64;
                assert!((mean - 77.0 / 255.0).abs() < 0.006, "{scheme}: {mean} in a cycle of {cycle}");
            }
        }
    }
}

#[test]
fn fast_motion_gets_a_unit_that_fits_in_a_frame() {
    let pictures: Vec<_> = (0..200).map(|frame: usize| page(100, frame.saturating_sub(100))).collect();
    for scheme in [Scheme::Split, Scheme::Balanced] {
        let mut settings = settings(3840, Some(0.97));
        settings.scheme = scheme;
        let (encoder, _) = encode(&pictures, "240", &settings);
        let stretches = &encoder.savings().unwrap().stretches;
        let frame_rate = |at: usize| stretches[at].rate.as_f64() / f64::from(stretches[at].unit);
        assert!(frame_rate(0) < 240.0 && frame_rate(stretches.len() - 1) >= 240.0, "{scheme}: {stretches:?}");
    }
}

#[test]
fn the_command_reports_its_savings_and_its_stream_reads_back() {
    let (sandbox, pictures) = (Sandbox::new(), slide_show());
    sandbox.write(
        "show.y4m",
        y4m(WIDTH, HEIGHT, "mono", "60:1", 120, |frame, at| pictures[frame][(at / WIDTH, at % WIDTH)]),
    );
    let report = sandbox.json("encode show.y4m -o a.pdm --target-ssim 0.98");
    assert_eq!(report["adaptive"]["bytes_fixed"], 2 * 960 * WIDTH * HEIGHT / 8);
    assert!(report["adaptive"]["bytes_saved"].as_u64().unwrap() > 960 * (WIDTH * HEIGHT / 8) as u64);
    assert!((sandbox.json("info a.pdm")["seconds"].as_f64().unwrap() - 2.0).abs() < 1e-9);
    sandbox.run("verify a.pdm");
    sandbox.run("view a.pdm -o seen.y4m");

    let whole = sandbox.read("a.pdm");
    sandbox.write("b.pdm", &whole[..whole.len() / 2]);
    sandbox.run("encode show.y4m -o b.pdm --target-ssim 0.98 --resume");
    assert!(sandbox.read("b.pdm") == whole);

    assert!(sandbox.fail("encode show.y4m -o c.pdm --adaptive --frames 5..9", 2).contains("cannot be sharded"));
    assert!(sandbox.fail("encode show.y4m -o c.pdm --adaptive --scheme pwm", 2).contains("no cycle to repeat"));
    assert!(sandbox.fail("encode show.y4m -o c.pdm --target-ssim 98", 2).contains("below 1"));
}

#[test]
fn a_profiles_table_gives_the_rates() {
    let sandbox = Sandbox::new();
    sandbox.write("panel.toml", "width = 320\nheight = 240\nchannels = 1\nrate_table = [[15, 120], [100, 1440]]\n");
    for (pattern, rate) in [("text", 120), ("zone-plate", 1440)] {
        let report =
            sandbox.json(&format!("encode pattern:{pattern}:320x240 -o /dev/null --adaptive --panel panel.toml"));
        assert_eq!(report["adaptive"]["stretches"][0]["rate"], rate);
    }
}

#[test]
fn whatever_needs_dither_is_picture_unless_the_monitor_is_asked_for() {
    let sandbox = Sandbox::new();
    let first_rate = |clip: Vec<u8>, options: &str| {
        sandbox.write("in.y4m", clip);
        let report = sandbox.json(&format!("encode in.y4m -o /dev/null --adaptive {options}"));
        report["adaptive"]["stretches"][0]["rate"].as_u64().unwrap()
    };
    // A sky in the top rows, above black and white stripes.
    let sky = |rows, fps| {
        y4m(64, 50, "mono", fps, 1, |_, at| if at / 64 < rows { 150 + (at / 640) as u8 } else { at as u8 % 2 * 255 })
    };
    for (rows, hz) in [(0, 180), (7, 180), (8, 360), (25, 660), (50, 960)] {
        assert_eq!(first_rate(sky(rows, "60:1"), ""), hz, "{rows} rows");
    }
    assert_eq!([first_rate(sky(50, "60:1"), "--monitor"), first_rate(sky(50, "60:1"), "--monitor 5,8,3")], [180; 2]);
    assert_eq!(first_rate(sky(0, "480:1"), ""), 480);
}

#[test]
fn planes_of_the_monitor_resume_only_with_the_monitor() {
    let sandbox = Sandbox::new();
    let encode = "encode pattern:ramp:64x48 --scroll 1,0 --duration 0.2 --adaptive";
    let whole = sandbox.run(&format!("{encode} --monitor 5,8,3 -o -"));
    sandbox.write("a.pdm", &whole[..whole.len() / 2]);
    assert!(sandbox.fail(&format!("{encode} --resume -o a.pdm"), 1).contains("monitor"));
    sandbox.run(&format!("{encode} --monitor --resume -o a.pdm"));
    assert!(sandbox.read("a.pdm") == whole);
}

/// The mean error in points of single scans, over pages of text with a photograph on them.
fn monitor_error(size: Size, sampling: Sampling) -> f64 {
    let (width, height) = (size.width(), size.height());
    let (text, mut errors) = (text((height, width)), Vec::new());
    for (index, path) in corpus_files("photos", "png").iter().enumerate() {
        let photo = image::open(path).unwrap().to_rgb8();
        for tenths in 0..=10 {
            let layout = index * 11 + tenths;
            // The photograph has this share of the page, in a shape and place that vary.
            let (share, shape) = (tenths as f64 / 10.0, 0.3 + 0.1 * (layout % 5) as f64);
            let (wide, tall) =
                ((width as f64 * share.powf(shape)) as usize, (height as f64 * share.powf(1.0 - shape)) as usize);
            let (left, top) = ((width - wide) * (layout % 7) / 6, (height - tall) * (layout % 3) / 2);
            let colour = |x: usize, y: usize| match (x.wrapping_sub(left), y.wrapping_sub(top)) {
                (x, y) if x < wide && y < tall => photo.get_pixel((x * 1920 / wide) as u32, (y * 1080 / tall) as u32).0,
                _ => [text[(y, x)]; 3],
            };
            let mut monitor = Monitor::new(size, sampling);
            for scan in (0..3).map(|_| monitor.scan(colour)) {
                assert!(width > 320 || scan.pixels <= 640);
                errors.push((scan.share - 100.0 * (wide * tall) as f64 / size.pixels() as f64).abs());
            }
        }
    }
    errors.iter().sum::<f64>() / errors.len() as f64
}

#[test]
#[ignore = "needs PULSEFRAME_CORPUS"]
fn the_monitor_is_within_seven_points_on_corpus_photographs_among_text() {
    let [small, large] = ["320x240", "1920x1080"].map(|size| size.parse().unwrap());
    let errors = [small, large].map(|size| monitor_error(size, Sampling::for_size(size)));
    let papers = monitor_error(small, Sampling::new(20, 4, 7).unwrap());
    println!("mean errors: {errors:.1?}, and {papers:.1} with the paper's sampling");
    assert!(errors.iter().all(|&error| error <= 7.0), "{errors:?}");
}
