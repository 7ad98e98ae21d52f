//! HDR and wide gamuts, against the formulas and matrices that the standards print.

use pulseframe::job::{Observer, load_picture};
use pulseframe::{
    Backend, Clip, Color, Compensator, Encoder, Frame, FrameRate, Hdr, Layout, Matrix, PixelFormat, Primaries,
    Settings, Size, Transfer,
};

use crate::input::ffmpeg;
use crate::support::Sandbox;

type Rgb = [f64; 3];

/// In linear light, from ITU-R BT.2407.
const BT2020_TO_BT709: [Rgb; 3] = [[1.6605, -0.5876, -0.0728], [-0.1246, 1.1329, -0.0083], [-0.0182, -0.1006, 1.1187]];
const P3_TO_BT709: [Rgb; 3] = [[1.2249, -0.2249, 0.0], [-0.0421, 1.0421, 0.0], [-0.0196, -0.0786, 1.0983]];
const BT709_TO_P3: [Rgb; 3] = [[0.8225, 0.1775, 0.0], [0.0332, 0.9668, 0.0], [0.0171, 0.0724, 0.9105]];

fn mixed(matrix: [Rgb; 3], light: Rgb) -> Rgb {
    matrix.map(|row| (row[0] * light[0] + row[1] * light[1] + row[2] * light[2]).clamp(0.0, 1.0))
}

/// BT.2100, table 4.
fn pq_eotf(signal: f64) -> f64 {
    let root = signal.powf(1.0 / 78.84375);
    10_000.0 * ((root - 0.8359375).max(0.0) / (18.8515625 - 18.6875 * root)).powf(1.0 / 0.1593017578125)
}

fn pq_inverse(nits: f64) -> f64 {
    let power = (nits / 10_000.0).powf(0.1593017578125);
    ((0.8359375 + 18.8515625 * power) / (1.0 + 18.6875 * power)).powf(78.84375)
}

/// BT.2100, table 5, on a display of 1,000 cd/m².
fn hlg_eotf(signal: Rgb) -> Rgb {
    let scene = signal
        .map(|it| if it <= 0.5 { it * it / 3.0 } else { (((it - 0.55991073) / 0.17883277).exp() + 0.28466892) / 12.0 });
    let luminance = 0.2627 * scene[0] + 0.678 * scene[1] + 0.0593 * scene[2];
    scene.map(|light| 1000.0 * luminance.powf(0.2) * light)
}

/// BT.2390's EETF, as a part of the panel's peak.
fn eetf(nits: f64, content_peak: f64, peak: f64) -> f64 {
    let (black, range) = (pq_inverse(0.0), pq_inverse(content_peak) - pq_inverse(0.0));
    let (e1, max_lum) = (((pq_inverse(nits) - black) / range).min(1.0), (pq_inverse(peak) - black) / range);
    let ks = 1.5 * max_lum - 0.5;
    let t = (e1 - ks) / (1.0 - ks);
    let spline = (2.0 * t.powi(3) - 3.0 * t * t + 1.0) * ks
        + (t.powi(3) - 2.0 * t * t + t) * (1.0 - ks)
        + (-2.0 * t.powi(3) + 3.0 * t * t) * max_lum;
    pq_eotf(if e1 < ks { e1 } else { spline } * range + black) / peak
}

fn tone_mapped(hdr: Hdr, signal: Rgb, content_peak: f64, peak: f64) -> Rgb {
    let nits = if hdr == Hdr::Hlg { hlg_eotf(signal) } else { signal.map(pq_eotf) };
    mixed(BT2020_TO_BT709, nits.map(|nits| eetf(nits, content_peak, peak)))
}

/// 10-bit Y, Cb and Cr in limited range: greys from black to white, and then colours.
fn patches() -> Vec<[u16; 3]> {
    let greys = (64..=940).step_by(12).map(|luma| [luma, 512, 512]);
    let colors = (0..90).map(|at| [150 + 8 * at, 412 + at * 37 % 200, 412 + at * 59 % 200]);
    greys.chain(colors).collect()
}

/// R'G'B' by BT.2020's matrix.
fn signal([luma, cb, cr]: [u16; 3]) -> Rgb {
    let (luma, [cb, cr]) = ((f64::from(luma) - 64.0) / 876.0, [cb, cr].map(|it| (f64::from(it) - 512.0) / 896.0));
    let (red, blue) = (luma + 1.4746 * cr, luma + 1.8814 * cb);
    [red, (luma - 0.2627 * red - 0.0593 * blue) / 0.678, blue].map(|it| it.clamp(0.0, 1.0))
}

fn planar() -> Vec<u8> {
    (0..3).flat_map(|component| patches().into_iter().flat_map(move |patch| patch[component].to_le_bytes())).collect()
}

fn clip(hdr: Hdr, primaries: Primaries) -> (Clip, Frame) {
    let mut format = PixelFormat::new(Size::new(patches().len(), 1).unwrap(), Layout::Yuv444);
    (format.depth, format.matrix) = (10, Matrix::Bt2020);
    let mut clip = Clip::new(format, FrameRate::hz(60).unwrap());
    (clip.colorimetry.hdr, clip.colorimetry.primaries, clip.transfer) = (hdr, primaries, Transfer::Bt1886);
    (clip, Frame::new(format, &planar()).unwrap())
}

fn settings(set: impl FnOnce(&mut Settings)) -> Settings {
    let mut settings = Settings::default();
    set(&mut settings);
    settings
}

fn light((clip, frame): &(Clip, Frame), settings: &Settings) -> Vec<u16> {
    Compensator::new(clip, settings).unwrap().push(frame).unwrap()[0].1.samples().to_vec()
}

/// The light of a row of pixels must be within 0.02% of white, and 0.1% of the pixel's brightest channel.
#[track_caller]
fn assert_light(found: &[u16], wanted: impl IntoIterator<Item = Rgb>) {
    let wanted = Vec::from_iter(wanted);
    assert_eq!(found.len() % wanted.len(), 0);
    for (at, &found) in found.iter().enumerate() {
        let (pixel, found) = (wanted[at % wanted.len()], f64::from(found) / 65535.0);
        let tolerance = 0.0002 + 0.001 * pixel.into_iter().fold(0.0, f64::max);
        assert!((found - pixel[at / wanted.len()]).abs() < tolerance, "sample {at} is {found}, in {pixel:?}");
    }
}

#[test]
fn the_reference_curves_give_the_levels_that_bt2408_lists() {
    assert!((hlg_eotf([0.75; 3])[0] - 203.0).abs() < 0.5 && (hlg_eotf([0.38; 3])[0] - 26.0).abs() < 0.5);
    assert!((pq_inverse(203.0) - 0.58).abs() < 0.001 && (pq_eotf(0.38) - 26.0).abs() < 1.0);
}

#[test]
fn hlg_and_pq_patches_follow_bt2100_and_bt2390() {
    for (hdr, content_peak, peak) in
        [(Hdr::Hlg, 1000, 203), (Hdr::Hlg, 1000, 600), (Hdr::Pq, 1000, 203), (Hdr::Pq, 4000, 100)]
    {
        let mut input = clip(hdr, Primaries::BT2020);
        input.0.colorimetry.content_peak = content_peak;
        let found = light(&input, &settings(|it| it.peak = (peak != 203).then_some(peak)));
        let wanted = |patch| tone_mapped(hdr, signal(patch), content_peak.into(), peak.into());
        assert_light(&found, patches().into_iter().map(wanted));
        assert!(found[..74].is_sorted() && (found[0], found[73]) == (0, 65535), "{hdr} {peak}");

        let grey = light(&input, &settings(|it| (it.peak, it.color) = (Some(peak), Some(Color::Mono))));
        assert_light(&grey, patches().into_iter().map(|patch| wanted([patch[0], 512, 512])));
    }
}

#[test]
fn a_panel_as_bright_as_the_content_shows_its_light_unchanged() {
    let bright = settings(|it| (it.peak, it.panel_primaries) = (Some(2000), Some(Primaries::BT2020)));
    let pq = |patch| signal(patch).map(|it| (pq_eotf(it) / 2000.0).min(1.0));
    assert_light(&light(&clip(Hdr::Pq, Primaries::BT2020), &bright), patches().into_iter().map(pq));
    // BT.2408 gives HLG's 75% as 343 cd/m² on such a display; code 724 is 75.3%.
    let white = light(&clip(Hdr::Hlg, Primaries::BT2020), &bright)[(724 - 64) / 12];
    assert!((343.0..353.0).contains(&(f64::from(white) / 65535.0 * 2000.0)), "{white}");
}

#[test]
fn another_transfer_or_a_negative_acts_on_the_tone_mapped_codes() {
    for hdr in [Hdr::Hlg, Hdr::Pq] {
        let (input, invert) = (clip(hdr, Primaries::BT2020), Some(true));
        let negative = light(&input, &settings(|it| (it.transfer, it.placing.invert) = (Some(Transfer::None), invert)));
        let wanted = |&plain: &u16| [1.0 - (f64::from(plain) / 65535.0).powf(1.0 / 2.4); 3];
        assert_light(&negative, light(&input, &Settings::default()).iter().map(wanted));
    }
}

#[test]
fn primaries_are_converted_to_the_panels() {
    for (from, to, matrix) in [
        (Primaries::BT2020, None, BT2020_TO_BT709),
        (Primaries::DISPLAY_P3, None, P3_TO_BT709),
        (Primaries::BT709, "0.68,0.32,0.265,0.69,0.15,0.06".parse().ok(), BT709_TO_P3),
    ] {
        let found = light(&clip(Hdr::Off, from), &settings(|it| it.panel_primaries = to));
        assert_light(&found, patches().into_iter().map(|patch| mixed(matrix, signal(patch).map(|it| it.powf(2.4)))));
    }
}

#[test]
fn every_back_end_gives_the_same_planes() {
    for (hdr, depth, invert) in [(Hdr::Hlg, 10, false), (Hdr::Hlg, 8, true), (Hdr::Pq, 12, true), (Hdr::Off, 8, false)]
    {
        let mut format = PixelFormat::new(Size::new(531, 23).unwrap(), Layout::Yuv420);
        format.depth = depth;
        let sample = |at: u32| (at.wrapping_mul(at).wrapping_mul(0x9e37_79b1) >> (32 - depth)).to_le_bytes();
        let bytes = (0..).flat_map(|at| sample(at).into_iter().take(depth.div_ceil(8) as usize));
        let frame = Frame::new(format, &Vec::from_iter(bytes.take(format.frame_bytes()))).unwrap();
        let mut clip = Clip::new(format, FrameRate::hz(60).unwrap());
        (clip.colorimetry.hdr, clip.colorimetry.primaries) = (hdr, Primaries::BT2020);
        let [scalar, simd, gpu] = [Backend::Scalar, Backend::Simd, Backend::Gpu].map(|backend| {
            let settings = settings(|it| (it.backend, it.placing.invert) = (backend, Some(invert)));
            let mut encoder = Encoder::new(&clip, &settings).unwrap();
            let planes: Vec<_> =
                encoder.encode([Ok(frame.clone())]).flat_map(|it| it.unwrap().bytes().to_vec()).collect();
            (planes, light(&(clip.clone(), frame.clone()), &settings))
        });
        assert!(scalar == simd && scalar == gpu, "{hdr} {depth}");
    }
}

/// The patches as `a.y4m`, and in each of `outputs` with the tags that precede its name.
fn with_videos(outputs: &[&str]) -> Sandbox {
    let sandbox = Sandbox::new();
    let header = format!("YUV4MPEG2 W{} H1 F60:1 C444p10 XCOLORRANGE=LIMITED\nFRAME\n", patches().len());
    sandbox.write("a.y4m", [header.into_bytes(), planar()].concat());
    for output in outputs {
        let (tags, name) = output.split_once(' ').unwrap();
        ffmpeg(&sandbox, &format!("-i a.y4m -vf setparams=colorspace=bt2020nc:{tags} -c:v ffv1 {name}"));
    }
    sandbox
}

fn light_of_file(sandbox: &Sandbox, name: &str, settings: &Settings) -> Vec<u16> {
    load_picture(&sandbox.path(name), settings, &Observer::default()).unwrap().samples().to_vec()
}

#[test]
fn a_videos_tags_choose_the_conversion_and_y4m_can_be_told() {
    let sandbox = with_videos(&[
        "color_trc=arib-std-b67:color_primaries=bt2020 hlg.mkv",
        "color_trc=smpte2084 pq.mkv",
        "color_primaries=smpte432 p3.mkv",
    ]);
    for (name, hdr, primaries, told) in [
        ("hlg.mkv", Hdr::Hlg, Primaries::BT2020, "--hdr hlg"),
        ("pq.mkv", Hdr::Pq, Primaries::BT2020, "--hdr pq"),
        ("p3.mkv", Hdr::Off, Primaries::DISPLAY_P3, "--primaries p3 --matrix bt2020"),
    ] {
        let usual = Settings::default();
        assert_eq!(light_of_file(&sandbox, name, &usual), light(&clip(hdr, primaries), &usual), "{name}");
        assert!(
            sandbox.run(&format!("encode {name} -o -")) == sandbox.run(&format!("encode a.y4m {told} -o -")),
            "{name}"
        );
    }
    let notes = sandbox.messages("encode hlg.mkv -o hlg.pdm");
    assert!(["HLG", "BT.2390", "--peak", "bt2020 primaries"].iter().all(|words| notes.contains(words)), "{notes}");
}

#[test]
fn hdr10_is_mapped_from_the_peak_of_its_mastering_display() {
    let sandbox = Sandbox::new();
    let line = "-f lavfi -i testsrc2=s=64x64:d=0.04,format=yuv420p10le,setparams=color_trc=smpte2084:color_primaries=bt2020 \
        -color_trc smpte2084 -color_primaries bt2020 -colorspace bt2020nc -c:v libx265 \
        -x265-params log-level=0:master-display=G(13250,34500)B(7500,3000)R(34000,16000)WP(15635,16450)L(40000000,50) a.mp4";
    ffmpeg(&sandbox, line);
    assert_eq!(sandbox.json("encode a.mp4 -o a.pdm")["settings"]["content-peak"], "4000");
}

#[test]
fn the_header_names_the_conversion_and_a_profile_may_set_it() {
    let sandbox = with_videos(&[]);
    let keys = "color = 'rgb'\npeak = 400\nprimaries = [[0.68, 0.32], [0.265, 0.69], [0.15, 0.06]]";
    sandbox.write("p.toml", format!("width = 164\nheight = 1\n{keys}"));
    let entries = |options: &str| {
        let settings = &sandbox.json(&format!("encode a.y4m {options} --force -o a.pdm"))["settings"];
        ["hdr", "content-peak", "peak", "primaries", "panel-primaries"]
            .map(|key| settings[key].as_str().unwrap_or("-"))
            .join(" ")
    };
    assert_eq!(entries("--peak 500"), "- - - - -");
    assert_eq!(entries("--primaries bt2020"), "- - - bt2020 -");
    assert_eq!(entries("--hdr hlg --panel p.toml"), "hlg 1000 400 bt2020 display-p3");
    assert_eq!(
        entries("--hdr pq --content-peak 4000 --panel p.toml --peak 90 --panel-primaries srgb"),
        "pq 4000 90 bt2020 -"
    );
}

const PIXELS: [[u8; 3]; 3] = [[200, 90, 60], [0, 255, 0], [128, 128, 128]];

/// Writes [`PIXELS`] as a PNG, with an ICC profile or a `cICP` chunk.
fn png(sandbox: &Sandbox, name: &str, icc: Option<Vec<u8>>, code_points: Option<[u8; 2]>) {
    let mut info = png::Info::with_size(3, 1);
    (info.color_type, info.icc_profile) = (png::ColorType::Rgb, icc.map(Into::into));
    let file = std::fs::File::create(sandbox.path(name)).unwrap();
    let mut writer = png::Encoder::with_info(file, info).unwrap().write_header().unwrap();
    if let Some([primaries, curve]) = code_points {
        writer.write_chunk(png::chunk::ChunkType(*b"cICP"), &[primaries, curve, 0, 1]).unwrap();
    }
    writer.write_image_data(PIXELS.as_flattened()).unwrap();
}

#[test]
fn a_phones_picture_is_converted_and_keeps_its_gamut_on_a_wide_panel() {
    let sandbox = Sandbox::new();
    png(&sandbox, "icc.png", moxcms::ColorProfile::new_display_p3().encode().ok(), None);
    png(&sandbox, "cicp.png", None, Some([12, 13]));
    png(&sandbox, "pq.png", None, Some([9, 16]));
    let signals = PIXELS.map(|pixel| pixel.map(|code| f64::from(code) / 255.0));
    let own =
        signals.map(|pixel| pixel.map(|it| if it > 0.04045 { ((it + 0.055) / 1.055).powf(2.4) } else { it / 12.92 }));
    let (usual, wide) = (Settings::default(), settings(|it| it.panel_primaries = Some(Primaries::DISPLAY_P3)));
    for name in ["icc.png", "cicp.png"] {
        assert_light(&light_of_file(&sandbox, name, &usual), own.map(|pixel| mixed(P3_TO_BT709, pixel)));
        assert_light(&light_of_file(&sandbox, name, &wide), own);
    }
    assert_light(&light_of_file(&sandbox, "pq.png", &usual), signals.map(|it| tone_mapped(Hdr::Pq, it, 1000.0, 203.0)));
}

#[test]
fn each_picture_of_a_sequence_is_converted_by_its_own_tags() {
    let sandbox = Sandbox::new();
    for (number, code_points) in [None, Some([12, 13]), Some([9, 18])].into_iter().enumerate() {
        png(&sandbox, &format!("{number}.png"), None, code_points);
    }
    sandbox.run("compensate %d.png --compensate off -o out/%d.png");
    for number in 0..3 {
        sandbox.run(&format!("compensate {number}.png --compensate off --force -o alone.png"));
        assert!(sandbox.read("alone.png") == sandbox.read(&format!("out/{number}.png")), "{number}");
    }
    assert!(sandbox.read("out/0.png") != sandbox.read("out/1.png"));
}
