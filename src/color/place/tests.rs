use proptest::prelude::*;
use proptest::sample::select;

use super::*;
use crate::backend::{Device, simd_level};
use crate::color::{Converter, Target};
use crate::gpu::Gpu;
use crate::support::buffer::Pool;
use crate::support::random::noise;
use crate::types::testing;
use crate::{Clip, Crop, Fit, Frame, FrameRate, Layout, PixelFormat, Rotation, Size};

fn size(width: usize, height: usize) -> Size {
    Size::new(width, height).unwrap()
}

fn placer(picture: Size, pixel_aspect: (u32, u32), panel: Option<Size>, placing: &Placing) -> Option<Placer> {
    Placer::new(
        &Fitting::new(picture, pixel_aspect, panel, Grid::SQUARE, placing).unwrap(),
        Color::Mono,
        placing,
        &Transfer::Srgb,
    )
}

fn placed(picture: Size, samples: &[u16], panel: Size, fit: Fit) -> Light {
    let placer = placer(picture, (1, 1), Some(panel), &Placing { fit: Some(fit), ..Placing::default() }).unwrap();
    let mut placed = Light::black(placer.geometry()).unwrap();
    placer.place(&Light::new(Geometry::new(picture, Color::Mono), samples).unwrap(), &mut placed);
    placed
}

fn converter(format: PixelFormat, color: Color) -> Converter {
    Converter::new(&Clip::new(format, FrameRate::hz(60).unwrap()), &Target::plain(color)).unwrap()
}

fn light(converter: &Converter, device: &Device, frame: &Frame) -> Light {
    converter.convert(device, frame, &Pool::default()).unwrap()
}

/// A part of `whole`, chosen by four numbers.
fn crop(whole: Size, [x, y, width, height]: [usize; 4]) -> Crop {
    let (x, y) = (x % whole.width(), y % whole.height());
    Crop::At(size(1 + width % (whole.width() - x), 1 + height % (whole.height() - y)), [x as u32, y as u32])
}

#[test]
fn a_white_square_is_centred_on_black_and_stays_solid() {
    let placed = placed(size(7, 7), &[65535; 49], size(30, 10), Fit::Contain);
    for y in 0..10 {
        assert_eq!(placed.row(0, y), [[0; 10], [65535; 10], [0; 10]].concat());
    }
}

#[test]
fn wide_pixels_make_a_wider_picture() {
    let placer = |pixel_aspect| placer(size(720, 576), pixel_aspect, None, &Placing::default());
    assert_eq!(placer((64, 45)).unwrap().geometry().size(), size(1024, 576));
    assert!(placer((1, 1)).is_none());
}

/// A line scaled in floating point, by the general formula of Mitchell and Netravali (1988).
fn resampled(line: &[f64], length: usize) -> Vec<f64> {
    const B: f64 = 1.0 / 3.0;
    const C: f64 = 1.0 / 3.0;
    let cubic = |x: f64, terms: [f64; 4]| terms.iter().fold(0.0, |sum, term| sum * x + term) / 6.0;
    let filter = |x: f64| match x {
        ..1.0 => cubic(x, [12.0 - 9.0 * B - 6.0 * C, -18.0 + 12.0 * B + 6.0 * C, 0.0, 6.0 - 2.0 * B]),
        ..2.0 => cubic(x, [-B - 6.0 * C, 6.0 * B + 30.0 * C, -12.0 * B - 48.0 * C, 8.0 * B + 24.0 * C]),
        _ => 0.0,
    };
    let ratio = line.len() as f64 / length as f64;
    let pixel = |at: usize| {
        let weight = |from: usize| filter((from as f64 + 0.5 - (at as f64 + 0.5) * ratio).abs() / ratio.max(1.0));
        let sum: f64 = line.iter().enumerate().map(|(from, light)| weight(from) * light).sum();
        (sum / (0..line.len()).map(weight).sum::<f64>()).clamp(0.0, 65535.0)
    };
    (0..length).map(pixel).collect()
}

#[test]
fn scaled_noise_is_within_one_8_000th_of_white_of_the_filter_in_floating_point() {
    let (width, height) = (96, 54);
    let samples: Vec<_> = (0..width * height).map(|at| noise(1, at)).collect();
    for panel in [size(144, 81), size(48, 27), size(211, 31), size(71, 160), size(13, 7)] {
        let column = |x| (0..height).map(|y| f64::from(samples[y * width + x])).collect::<Vec<_>>();
        let columns: Vec<_> = (0..width).map(|x| resampled(&column(x), panel.height())).collect();
        let placed = placed(size(width, height), &samples, panel, Fit::Stretch);
        for y in 0..panel.height() {
            let wanted = resampled(&columns.iter().map(|column| column[y]).collect::<Vec<_>>(), panel.width());
            for (&found, wanted) in placed.row(0, y).iter().zip(wanted) {
                assert!((f64::from(found) - wanted).abs() < 65535.0 / 8000.0, "{panel}: {found}, not {wanted}");
            }
        }
    }
}

#[test]
fn a_flat_picture_keeps_its_light_at_any_scale() {
    for (picture, panel) in [(size(1, 1), size(301, 7)), (size(9001, 3), size(2, 5)), (size(2, 977), size(3, 976))] {
        let placed = placed(picture, &vec![12_345; picture.pixels()], panel, Fit::Stretch);
        assert!(placed.samples().iter().all(|&light| light == 12_345), "{picture} on {panel}");
    }
}

#[test]
fn the_back_ends_agree_on_a_wide_frame_at_the_usual_ratios() {
    let format = PixelFormat::new(size(2640, 12), Layout::Yuv420);
    let (frame, placing) = (testing::noisy_frame(format, 1), Placing::default());
    for panel in [size(1320, 6), size(880, 4), size(3960, 18), size(2700, 12), size(220, 1)] {
        let fitting = Fitting::new(format.size, (1, 1), Some(panel), Grid::SQUARE, &placing).unwrap();
        let placer = Placer::new(&fitting, Color::Rgb, &placing, &Transfer::Srgb);
        let converter = converter(format, Color::Rgb).with_placer(placer);
        let wanted = light(&converter, &Device::Scalar, &frame);
        for device in Device::all() {
            assert!(light(&converter, &device, &frame).samples() == wanted.samples(), "{panel} on {device}");
        }
    }
}

#[test]
fn rows_that_are_kept_from_one_frame_do_not_show_in_the_next() {
    let format = PixelFormat::new(size(40, 2), Layout::Yuv420);
    let scaling = || placer(format.size, (1, 1), Some(size(60, 3)), &Placing::default());
    let plain = converter(format, Color::Mono).with_placer(scaling());
    let negative = Target { invert: true, ..Target::plain(Color::Mono) };
    let negative = Converter::new(&Clip::new(format, FrameRate::hz(60).unwrap()), &negative).unwrap();
    let (negative, tinted) = (negative.with_placer(scaling()), converter(format, Color::Rgb));
    let (frames, mut scratch) = ([1, 2].map(|seed| testing::noisy_frame(format, seed)), Default::default());
    for (converter, frame) in [(&plain, 0), (&plain, 1), (&negative, 1), (&tinted, 1), (&tinted, 0)] {
        let (wanted, geometry) = (light(converter, &Device::Scalar, &frames[frame]), converter.geometry());
        let mut found = vec![0; wanted.samples().len()];
        let mut channels: Vec<_> = found.chunks_mut(geometry.size().pixels()).collect();
        let level = simd_level().unwrap();
        converter.convert_rows(level, &frames[frame], 0, &mut channels, geometry.width(), &mut scratch);
        assert_eq!(found, wanted.samples());
    }
}

proptest! {
    #![proptest_config(testing::cases(96))]

    #[test]
    fn the_back_ends_place_alike(
        format in testing::formats(),
        panel in (prop_oneof![1..20usize, 1..200usize], prop_oneof![1..8usize, 1..80usize]),
        part in proptest::option::of(any::<[usize; 4]>()),
        fit in select(vec![Fit::Contain, Fit::Cover, Fit::Stretch, Fit::Stretch, Fit::None]),
        scale in select(vec![Scaling::Smooth, Scaling::Smooth, Scaling::Nearest]),
        grid in select(vec![Grid::SQUARE, Grid::SQUARE, Grid { aspect: 2.0, row_shift: 0.5 }, Grid { aspect: 0.7, row_shift: -0.3 }]),
        color in select(vec![Color::Mono, Color::Rgb]),
        seed: u32,
    ) {
        let (crop, background) = (part.map(|part| crop(format.size, part)), Some("9,99,199".parse().unwrap()));
        let placing = Placing { crop, background, fit: Some(fit), scale: Some(scale), ..Placing::default() };
        let fitting = Fitting::new(format.size, (1, 1), Some(size(panel.0, panel.1)), grid, &placing).unwrap();
        let converter = converter(format, color).with_placer(Placer::new(&fitting, color, &placing, &Transfer::Srgb));
        let frame = testing::noisy_frame(format, seed);
        let wanted = light(&converter, &Device::Scalar, &frame);
        for device in Device::all().into_iter().chain([Device::Gpu(Gpu::with_bands_of(6000))]) {
            prop_assert!(light(&converter, &device, &frame).samples() == wanted.samples(), "{device}");
        }
    }

    #[test]
    fn turned_codes_give_the_turned_light(
        format in testing::formats(),
        (width, height) in (1..50usize, 1..50usize),
        part in proptest::option::weighted(0.3, any::<[usize; 4]>()),
        rotation in select(vec![Rotation::Quarter, Rotation::Half, Rotation::ThreeQuarters]),
        seed: u32,
    ) {
        let format = PixelFormat { size: size(2 * width, 2 * height), ..format };
        let placing = Placing { crop: part.map(|part| crop(format.size, part)), rotate: Some(rotation), ..Placing::default() };
        let fitting = Fitting::new(format.size, (1, 1), None, Grid::SQUARE, &placing).unwrap();
        let (turn, frame) = (Turn::new(format, &fitting).unwrap(), testing::noisy_frame(format, seed));
        let simd = Device::Simd(simd_level().unwrap());
        let (upright, (part, [left, top])) = (light(&converter(format, Color::Rgb), &simd, &frame), fitting.part);
        let (right, bottom) = (left + part.width() - 1, top + part.height() - 1);
        for level in Device::all().iter().map(Device::level) {
            let turned = light(&converter(turn.format(), Color::Rgb), &simd, &turn.apply(level, &frame).unwrap());
            for (index, row) in turned.samples().chunks(fitting.panel.width()).enumerate() {
                let (channel, y) = (index / fitting.panel.height(), index % fitting.panel.height());
                let wanted = |x| match rotation {
                    Rotation::Quarter => upright.row(channel, bottom - x)[left + y],
                    Rotation::Half => upright.row(channel, bottom - y)[right - x],
                    _ => upright.row(channel, top + x)[right - y],
                };
                prop_assert!(row.iter().copied().eq((0..row.len()).map(wanted)));
            }
        }
    }
}
