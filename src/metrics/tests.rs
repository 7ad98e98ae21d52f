use ndarray::{Array2, Axis, s, stack};

use super::shrink::mirror;
use super::*;
use crate::Transfer;
use crate::support::random;

fn noise(shape: (usize, usize), seed: u32) -> Array2<f32> {
    Array2::from_shape_fn(shape, |(y, x)| f32::from(random::noise(random::row_key(seed, y), x)) / 65_535.0)
}

/// SSIM and the blurred error as the paper writes them, one window at a time.
fn textbook(a: &Array2<f32>, b: &Array2<f32>) -> (f64, f64) {
    let bell =
        Array2::from_shape_fn((11, 11), |(y, x)| (-((y as f64 - 5.0).powi(2) + (x as f64 - 5.0).powi(2)) / 4.5).exp());
    let (bell, a, b) = (&bell / bell.sum(), a.mapv(f64::from), b.mapv(f64::from));
    let (mut ssim, mut error, mut places) = (0.0, 0.0, 0.0);
    for (a, b) in a.windows((11, 11)).into_iter().zip(b.windows((11, 11))) {
        let (mean_a, mean_b) = ((&a * &bell).sum(), (&b * &bell).sum());
        let (a, b) = (&a - mean_a, &b - mean_b);
        ssim += (2.0 * mean_a * mean_b + 1e-4) / (mean_a * mean_a + mean_b * mean_b + 1e-4)
            * (2.0 * (&a * &b * &bell).sum() + 9e-4)
            / (((&a * &a + &b * &b) * &bell).sum() + 9e-4);
        error += (mean_a - mean_b).powi(2);
        places += 1.0;
    }
    (ssim / places, -10.0 * (error / places).log10())
}

#[test]
fn the_window_gives_the_textbook_figures_across_strips_and_bands() {
    for (shape, base, contrast) in [((11, 11), 0.0, 1.0), ((14, 150), 0.95, 0.0), ((120, 13), 0.0, 0.01)] {
        let source = noise(shape, 1) * contrast + base;
        let seen = &source + noise(shape, 2) * 0.05;
        let (scores, (ssim, blurred)) = (compare(&source, &seen).unwrap(), textbook(&source, &seen));
        assert!((scores.ssim_full - ssim).abs() < 3e-5, "{shape:?}: {scores:?} against {ssim}");
        assert!((scores.psnr_blurred - blurred).abs() < 1e-5, "{shape:?}: {scores:?} against {blurred}");
    }
}

#[test]
fn shrinking_by_four_starts_one_pixel_outside_and_mirrors() {
    let columns = Array3::from_shape_fn((1, 900, 901), |(_, _, x)| x as f32);
    let small = shrink(&columns.view()).unwrap();
    assert_eq!(small.dim(), (1, 225, 226));
    let expected = [1 + 2, 3 + 4 + 5 + 6, 899 + 900 + 900 + 899].map(|sum| sum as f32 / 4.0);
    assert_eq!([0, 1, 225].map(|x| small[[0, 7, x]]), expected);
}

#[test]
fn light_shrinks_to_the_mean_of_each_box_at_every_factor() {
    for (side, factor) in [(130, 1), (520, 2), (720, 3), (1080, 4), (1283, 5), (2050, 8)] {
        let samples: Vec<_> = (0..side * side).map(|at| random::noise(1, at)).collect();
        let geometry = crate::Geometry::new(crate::Size::new(side, side).unwrap(), crate::Color::Mono);
        let small = shrink(&Light::new(geometry, &samples).unwrap()).unwrap();
        let inputs = |at: usize| {
            (0..factor).map(move |tap| mirror((at * factor + tap) as isize - (factor as isize - 1) / 2, side))
        };
        for ((_, y, x), &mean) in small.indexed_iter().step_by(13) {
            let sum: f64 =
                inputs(y).flat_map(|y| inputs(x).map(move |x| y * side + x)).map(|at| f64::from(samples[at])).sum();
            assert!((sum / (65_535 * factor * factor) as f64 - f64::from(mean)).abs() < 1e-6, "{side} at {x}, {y}");
        }
    }
}

#[test]
fn the_srgb_table_follows_the_curve() {
    let light = Array3::from_shape_fn((1, 1, 5000), |(_, _, x)| (x as f32 / 4999.0).powi(3));
    for (&light, &code) in light.iter().zip(&to_srgb(light.clone()).unwrap()) {
        assert!((Transfer::Srgb.to_code(light.into()) - f64::from(code)).abs() < 2e-6, "{light}");
    }
}

#[test]
fn channels_weigh_equally_in_any_memory_layout() {
    let (a, b) = (noise((30, 40), 1), noise((30, 40), 2));
    let alone = ssim_full(&a, &b).unwrap();
    let (source, seen) = (stack![Axis(0), a, a], stack![Axis(0), a, b]);
    assert!((ssim_full(&source, &seen).unwrap() - (1.0 + alone) / 2.0).abs() < 1e-9);
    assert!((ssim(&a.t(), &b.t()).unwrap() - alone).abs() < 1e-6);
    assert!((ssim(&a.slice(s![..;-1, ..]), &b.slice(s![..;-1, ..])).unwrap() - alone).abs() < 1e-6);
}

#[test]
fn a_single_pixel_is_scored_by_its_luminance() {
    let [a, b] = [0.2, 0.4].map(|grey| Array2::from_elem((1, 1), grey));
    assert!((ssim(&a, &b).unwrap() - 0.1601 / 0.2001).abs() < 1e-4);
    assert_eq!(psnr(&a, &a).unwrap(), 200.0);
}

#[test]
fn unequal_and_empty_pictures_are_refused() {
    assert!(ssim(&noise((20, 30), 1), &noise((30, 20), 1)).is_err());
    assert!(psnr(&noise((0, 30), 1), &noise((0, 30), 1)).is_err());
}

#[test]
fn a_grating_that_alternates_twinkles_by_its_contrast_over_its_threshold() {
    use crate::types::Place;
    use crate::{Backend, Clip, Encoder, FrameRate, Layout, PixelFormat, Settings, Size};

    let clip = Clip::new(PixelFormat::new(Size::new(64, 64).unwrap(), Layout::Mono), FrameRate::hz(60).unwrap());
    let header =
        Encoder::new(&clip, &Settings { backend: Backend::Scalar, ..Settings::default() }).unwrap().header().clone();
    // Columns of two pixels change places 60 times a second, in 128 planes.
    let mut bytes = crate::support::buffer::Buffer::zeroed(128 * 512).unwrap();
    bytes.chunks_mut(16 * 512).zip([0xcc, 0x33].into_iter().cycle()).for_each(|(cycle, byte)| cycle.fill(byte));
    let place = Place { first: 0, count: 128, frame: 0, ends_frame: true, rate: header.rate, cycle: 16 };
    let mut twinkle = Twinkle::new(&header, 8.0 / 60.0);
    twinkle.add(&crate::Planes::new(header.geometry, place, bytes)).unwrap();
    // The wave at 30 Hz has 4/π of the swing, and that of 4 pixels √2 of it. At 2 pixels per degree that is half a cycle
    // per degree, where the authors' formulas in NumPy give a sensitivity of 22.891 at 200 cd/m².
    let expected = 4.0 / std::f64::consts::PI * 2f64.sqrt() * 22.891;
    let found = twinkle.visibility(&[0.5], 400.0, Viewing::new(2.0).unwrap());
    assert!((found / expected - 1.0).abs() < 1e-3, "{found} for {expected}");
}

#[test]
fn the_sensitivity_is_that_of_the_published_model() {
    // From the formulas of the authors' MATLAB class, in NumPy, for 4 square degrees.
    for (cycles, hz, luminance, expected) in [(1.0, 8.0, 20.0, 87.892), (4.0, 1.0, 20.0, 185.660)] {
        let [space, time] =
            [sensitivity::channels(luminance).map(|channel| channel.at(cycles)), sensitivity::in_time(hz)];
        assert!((space[0] * time[0] + space[1] * time[1] - expected).abs() < 1e-3, "{cycles} at {hz} Hz");
    }
}
