//! The filters against the thesis's figures and against a model of the eye in floating point.

use proptest::prelude::*;

use super::*;
use crate::motion::tests::{blocks_of, picture, random_field, texture};
use crate::support::random;
use crate::types::testing;
use crate::{Backend, Color, Geometry, Size};

const FILTERS: [Compensation; 3] = [Compensation::Inverse, Compensation::Unsharp, Compensation::Bounded];

fn filtered(
    device: &Device,
    filter: Compensation,
    emission: Emission,
    light: &Arc<Light>,
    field: &LazyField,
) -> Arc<Light> {
    Filter::new(device, filter, emission, &Transfer::None)
        .unwrap()
        .unwrap()
        .apply(&device.hold(light.clone()).unwrap(), field)
        .unwrap()
        .whole()
        .unwrap()
}

fn uniform(size: Size, velocity: Velocity) -> LazyField {
    LazyField::Host(Blocks::uniform(size, velocity))
}

/// The blocks of `frame`, with the vectors that lead to the `next`.
fn estimate(frame: &Light, next: &Light) -> LazyField {
    let frames = [frame, next].map(|light| Arc::new(Light::new(light.geometry(), light.samples()).unwrap()));
    LazyField::Host(blocks_of(&simd(), &frames, false).remove(0).0.unwrap())
}

fn simd() -> Device {
    Device::open(Backend::Simd).unwrap()
}

fn panning(filter: Compensation, emission: Emission, light: &Arc<Light>, [dx, dy]: [f64; 2]) -> Arc<Light> {
    let field = uniform(light.geometry().size(), Velocity::new(dx, dy).unwrap());
    filtered(&simd(), filter, emission, light, &field)
}

/// The RMS error, in the middle of a picture of 160×160, of an eye that follows `motion` under twe.
fn error_under_twe(shown: &Light, source: &Light, [dx, dy]: [f64; 2]) -> f64 {
    let k = dx.hypot(dy).round();
    let weights: Vec<_> = (0..k as u32).map(|j| (f64::from(j), f64::from(2 * j + 1) / (k * k))).collect();
    let centre = weights.iter().map(|(j, weight)| j * weight).sum::<f64>().round();
    let sample = |light: &Light, x: f64, y: f64| {
        let row = |y: usize| {
            let pair = &light.row(0, y)[x as usize..];
            f64::from(pair[0]) * (1.0 - x.fract()) + f64::from(pair[1]) * x.fract()
        };
        (row(y as usize) * (1.0 - y.fract()) + row(y as usize + 1) * y.fract()) / 65535.0
    };
    let squared = |at: u32| {
        let (x, y) = (f64::from(48 + at % 64), f64::from(48 + at / 64));
        let seen =
            |&(j, weight): &(f64, f64)| weight * sample(shown, x + (j - centre) * dx / k, y + (j - centre) * dy / k);
        (weights.iter().map(seen).sum::<f64>() - sample(source, x, y)).powi(2)
    };
    ((0..64 * 64).map(squared).sum::<f64>() / 4096.0).sqrt()
}

#[test]
fn the_inverse_ends_in_the_taps_of_the_series_of_one_over_the_ramp() {
    // 16 / (7 + 5z + 3z² + z³) and 64 / (15 + 13z + …), by long division.
    for (speed, last) in [(4, &[0.2399, 0.1866, -1.6327, 2.2857][..]), (8, &[-3.6978, 4.2667])] {
        let taps = Taps::filter(Compensation::Inverse, Emission::Twe, speed).unwrap();
        assert_eq!(taps.weights().len(), 15);
        for (tap, expected) in taps.weights()[15 - last.len()..].iter().zip(last) {
            assert!((tap - expected).abs() < 1e-4, "{tap} is not {expected}");
        }
    }
}

#[test]
fn every_filter_keeps_the_brightness_and_the_inverse_is_flat_at_every_speed() {
    for speed in 1..=MAX_SPEED {
        let blur = Taps::blur(Emission::Twe, speed).unwrap();
        let filters = FILTERS.map(|filter| Taps::filter(filter, Emission::Twe, speed).unwrap());
        assert!(filters.iter().all(|taps| (taps.weights().iter().sum::<f64>() - 1.0).abs() < 1e-9));
        for frequency in (0..=250).map(|step| f64::from(step) / 500.0) {
            let total = blur.response(frequency) * filters[0].response(frequency);
            assert!((total - 1.0).abs() < 0.03, "{total} at {frequency} for {speed} px");
        }
    }
}

#[test]
fn a_ramp_blurs_more_towards_the_end_of_the_path() {
    assert_eq!(Taps::blur(Emission::Twe, 4).unwrap().weights(), [1.0, 3.0, 5.0, 7.0].map(|part| part / 16.0));
}

#[test]
fn a_duty_blurs_over_its_part_of_the_path() {
    assert_eq!(Taps::blur(Emission::Duty(0.5), 5).unwrap().weights(), [0.4, 0.4, 0.2]);
    assert_eq!(Taps::blur(Emission::Duty(1e-9), 32).unwrap().weights(), [1.0]);
}

#[test]
fn the_filters_sharpen_in_all_four_quadrants_and_not_when_mirrored() {
    // The contrast is so low that nothing is clipped.
    let source = Arc::new(picture(160, 160, |x, y| 0.4 + texture(5, x, y) / 5.0));
    for motion in [[4.0, 0.0], [0.0, -8.0], [4.0, 6.0], [-4.0, 6.0], [-6.0, -4.0], [6.0, -4.0], [20.0, 0.0]] {
        let plain = error_under_twe(&source, &source, motion);
        for filter in [Compensation::Inverse, Compensation::Bounded] {
            let error = |told| error_under_twe(&panning(filter, Emission::Twe, &source, told), &source, motion);
            assert!(error(motion) < plain / 2.0, "{filter} at {motion:?}: {} against {plain}", error(motion));
            assert!(error(motion.map(|part| -part)) > plain / 2.0, "{filter} against {motion:?}");
        }
    }
}

#[test]
fn bounded_beats_the_clipped_inverse_at_high_contrast() {
    // Even pure black and white, which leaves no room to overshoot, must not get worse.
    for (contrast, most) in [(3.0, 0.8), (1e6, 1.0)] {
        let source = Arc::new(picture(160, 160, |x, y| (0.5 + contrast * (texture(6, x, y) - 0.5)).clamp(0.0, 1.0)));
        let error = |shown: &Light| error_under_twe(shown, &source, [8.0, 0.0]);
        let [bounded, inverse] = [Compensation::Bounded, Compensation::Inverse]
            .map(|filter| error(&panning(filter, Emission::Twe, &source, [8.0, 0.0])));
        assert!(bounded < most * inverse.min(error(&source)), "{bounded} against {inverse} and {}", error(&source));
    }
}

#[test]
fn the_simulated_eye_sees_the_ramp() {
    let line = picture(16, 1, |x, _| if x == 8.0 { 16_000.5 / 65535.0 } else { 0.0 });
    let seen = as_seen(&line, Emission::Twe, Velocity::new(4.0, 0.0).unwrap()).unwrap();
    assert_eq!(seen.samples()[6..12], [0, 7000, 5000, 3000, 1000, 0]);
}

#[test]
fn the_filter_fades_past_the_bank() {
    let source = Arc::new(picture(200, 40, |x, y| 0.45 + texture(7, x, y) / 10.0));
    let change = |speed| {
        let shown = panning(Compensation::Unsharp, Emission::Twe, &source, [speed, 0.0]);
        shown.samples().iter().zip(source.samples()).map(|(a, b)| f64::from(a.abs_diff(*b))).sum::<f64>()
    };
    assert!((change(34.0) / change(32.0) - 0.5).abs() < 0.1);
    assert_eq!([0.0, 1.0, 36.0, 30_000.0].map(change), [0.0; 4]);
}

#[test]
fn a_flat_picture_stays_exactly_flat_under_any_field() {
    for (seed, level) in [(0, 0.0), (2, 0.001), (4, 0.5), (5, 1.0)] {
        let flat = Arc::new(picture(150, 100, |_, _| level));
        for filter in FILTERS {
            let shown = filtered(&simd(), filter, Emission::Twe, &flat, &random_field(flat.geometry().size(), seed));
            assert!(shown.samples() == flat.samples(), "{filter} at {level}");
        }
    }
}

#[test]
fn two_motions_meet_without_a_seam() {
    // The upper half moves right and the lower half left. The picture that is then filtered is the
    // same in every row, so any step from row to row comes from the blend.
    let scene = |time: f64| picture(256, 256, |x, y| texture(8, x - time * if y < 128.0 { 6.0 } else { -6.0 }, y));
    let field = estimate(&scene(0.0), &scene(1.0));
    let stripes = Arc::new(picture(256, 256, |x, _| 0.5 + (x / 2.0).sin() / 10.0));
    let shown = filtered(&simd(), Compensation::Inverse, Emission::Twe, &stripes, &field);
    let step =
        |a: usize, b: usize| (64..192).map(|x| u32::from(shown.row(0, a)[x].abs_diff(shown.row(0, b)[x]))).sum::<u32>();
    let largest = (64..192).map(|y| step(y, y + 1)).max().unwrap();
    assert!(largest < step(64, 192) / 3, "{largest} of {}", step(64, 192));
}

#[test]
fn a_still_background_is_untouched_a_patch_away_from_a_moving_object() {
    let within = |x: f64, y: f64, margin: f64| (x - 130.0).abs() < 41.0 + margin && (y - 125.0).abs() < 41.0 + margin;
    let scene = |moved: f64| {
        picture(256, 256, |x, y| if within(x - moved, y, 0.0) { texture(9, x - moved, y) } else { texture(90, x, y) })
    };
    let source = Arc::new(scene(0.0));
    let field = estimate(&source, &scene(8.0));
    for filter in FILTERS {
        let shown = filtered(&simd(), filter, Emission::Twe, &source, &field);
        let changed = (0..256 * 256).filter(|&at| shown.samples()[at] != source.samples()[at]);
        let places: Vec<_> = changed.map(|at| ((at % 256) as f64, (at / 256) as f64)).collect();
        // The true vector leaves pixels as they are too, where the texture runs straight.
        let told = panning(filter, Emission::Twe, &source, [8.0, 0.0]);
        let due = (0..256 * 256).filter(|&at| told.samples()[at] != source.samples()[at]);
        let due = due.filter(|at| within((at % 256) as f64, (at / 256) as f64, 0.0)).count();
        let done = places.iter().filter(|&&(x, y)| within(x, y, 0.0)).count();
        assert!(done > due * 9 / 10, "{filter} changes {done} of {due} pixels");
        let halo = places.iter().find(|&&(x, y)| !within(x, y, 4.0) && !within(x - 8.0, y, 4.0));
        assert_eq!(halo, None, "{filter}");
    }
}

proptest! {
    #![proptest_config(testing::cases(32))]

    #[test]
    fn all_back_ends_give_the_same_picture(
        size in prop_oneof![(1..90usize, 1..50usize), Just((131, 101))],
        rgb: bool,
        transfer in prop_oneof![Just(Transfer::None), Just(Transfer::Srgb)],
        seed: u32,
        (filter, emission) in proptest::sample::select(vec![
            (Compensation::Inverse, Emission::Twe),
            (Compensation::Unsharp, Emission::Hold),
            (Compensation::Bounded, Emission::Twe),
            (Compensation::Bounded, Emission::Duty(0.3)),
        ]),
    ) {
        let size = Size::new(size.0, size.1).unwrap();
        let geometry = Geometry::new(size, if rgb { Color::Rgb } else { Color::Mono });
        // Black and white, which strain the sums, and then greys that the filters do not clip.
        let sample = |at| match random::noise(seed, at) {
            noise if at % size.pixels() < size.pixels() / 2 => noise % 2 * u16::MAX,
            noise => 30_000 + noise / 32,
        };
        let samples: Vec<_> = (0..size.pixels() * geometry.channels()).map(sample).collect();
        let (light, field) = (Arc::new(Light::new(geometry, &samples).unwrap()), random_field(size, seed));
        let shown = |device: &Device| {
            Filter::new(device, filter, emission, &transfer).unwrap().unwrap().apply(&device.hold(light.clone()).unwrap(), &field).unwrap().whole().unwrap()
        };
        let expected = shown(&Device::Scalar);
        for device in Device::all().into_iter().skip(1) {
            prop_assert!(shown(&device).samples() == expected.samples(), "{device}");
        }
    }
}

#[test]
fn bounded_in_real_light_gives_the_same_picture_for_any_number_of_slabs() {
    // Tall enough for several slabs, and for the rings to go round. The speeds need a lag of one band, and of two.
    let size = Size::new(21, 1100).unwrap();
    let light = LazyLight::Whole(Arc::new(picture(21, 1100, |x, y| (3.0 * texture(4, x, y) - 1.0).clamp(0.0, 1.0))));
    for (emission, dy) in [(Emission::Duty(0.5), 5.0), (Emission::Twe, -30.0)] {
        let field = uniform(size, Velocity::new(2.0, dy).unwrap());
        let shown = |device: &Device| {
            let mut filter = Filter::new(device, Compensation::Bounded, emission, &Transfer::Srgb).unwrap().unwrap();
            filter.apply(&light, &field).unwrap().whole().unwrap()
        };
        let expected = shown(&Device::Scalar);
        for threads in [1, 2, 3] {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            assert!(pool.install(|| shown(&simd())).samples() == expected.samples(), "{emission} on {threads} threads");
        }
    }
}

#[test]
fn strong_blurs_among_mild_and_still_cells_leave_nothing_behind_for_later_bands() {
    // The rings go round several times, and every speed is scattered over them.
    let light = Arc::new(picture(100, 700, |x, y| (3.0 * texture(5, x, y) - 1.0).clamp(0.0, 1.0)));
    let (size, light) = (light.geometry().size(), LazyLight::Whole(light));
    for seed in [2, 3] {
        let shown = |device: &Device| {
            let filter = Filter::new(device, Compensation::Bounded, Emission::Duty(0.25), &Transfer::Srgb);
            filter.unwrap().unwrap().apply(&light, &random_field(size, seed)).unwrap().whole().unwrap()
        };
        assert!(shown(&simd()).samples() == shown(&Device::Scalar).samples(), "seed {seed}");
    }
}

#[test]
fn one_step_takes_away_most_of_a_mild_blur_on_every_back_end() {
    // The overshoot has room, so nothing is clipped.
    let source = Arc::new(picture(90, 40, |x, y| 0.5 + 0.15 * (x * 1.1).sin() + 0.1 * (x * 2.3 + y).sin()));
    // An eye that moves smoothly by a pixel a frame takes an eighth of its light from each neighbour.
    let error = |shown: &Light| -> f64 {
        let rows = (0..40).flat_map(|y| shown.row(0, y).array_windows().zip(&source.row(0, y)[1..]));
        let lack = |(near, &own): (&[u16; 3], &u16)| {
            f64::from(own) - (f64::from(near[0]) + 6.0 * f64::from(near[1]) + f64::from(near[2])) / 8.0
        };
        rows.map(lack).map(|lack| lack * lack).sum::<f64>().sqrt()
    };
    let field = uniform(source.geometry().size(), Velocity::new(1.0, 0.0).unwrap());
    let shown = |device: &Device| {
        let mut filter = Filter::new(device, Compensation::Bounded, Emission::Hold, &Transfer::Srgb).unwrap().unwrap();
        filter.apply(&device.hold(source.clone()).unwrap(), &field).unwrap().whole().unwrap()
    };
    let expected = shown(&Device::Scalar);
    assert!(error(&expected) < error(&source) / 20.0, "{} against {}", error(&expected), error(&source));
    for device in Device::all().into_iter().skip(1) {
        assert!(shown(&device).samples() == expected.samples(), "{device}");
    }
}

/// What `bounded` makes of the later of two frames, and that frame.
fn with_estimated_motion(scene: impl Fn(f64, f64, f64) -> f64) -> (Arc<Light>, Arc<Light>) {
    let [earlier, later] = [0.0, 1.0].map(|time| Arc::new(picture(400, 304, |x, y| scene(time, x, y))));
    (filtered(&simd(), Compensation::Bounded, Emission::Hold, &later, &estimate(&later, &earlier)), later)
}

#[test]
fn a_flat_background_gets_no_halo_past_the_strip_that_an_object_uncovers() {
    let inside = |x: f64, y: f64| (120.0..200.0).contains(&x) && (100.0..180.0).contains(&y);
    let (shown, source) =
        with_estimated_motion(
            |time, x, y| if inside(x - 8.0 * time, y) { texture(3, x - 8.0 * time, y) / 2.0 } else { 0.6 },
        );
    let changed = (0..400 * 304).filter(|&at| shown.samples()[at] != source.samples()[at]);
    let changed: Vec<_> = changed.map(|at| ((at % 400) as f64, (at / 400) as f64)).collect();
    assert!(changed.len() > 3000 && changed.iter().all(|&(x, y)| inside(x, y) || inside(x - 8.0, y)));
}

#[test]
fn a_still_periodic_picture_with_noise_is_left_alone() {
    let (shown, source) = with_estimated_motion(|time, x, y| {
        let noise = f64::from(random::noise(random::key(&[time as u64]), (y * 400.0 + x) as usize)) / 65535.0;
        0.1 + 0.4 * (((x / 2.0).floor() + (y / 2.0).floor()) % 2.0) + 0.02 * noise
    });
    assert!(shown.samples() == source.samples());
}

#[test]
fn each_large_region_is_filtered_as_for_its_own_motion_also_where_it_is_flat() {
    let plateaus = |x: f64, y: f64| texture(5, x, y).max(0.5);
    let (shown, source) =
        with_estimated_motion(|time, x, y| plateaus(x - time * if y < 152.0 { 8.0 } else { -4.0 }, y));
    for (rows, dx) in [(0..112, -8.0), (192..304, 4.0)] {
        let told = panning(Compensation::Bounded, Emission::Hold, &source, [dx, 0.0]);
        let apart = |picture: &Light| -> u64 {
            let row = |y| {
                told.row(0, y)[96..304]
                    .iter()
                    .zip(&picture.row(0, y)[96..])
                    .map(|(a, b)| u64::from(a.abs_diff(*b)))
                    .sum::<u64>()
            };
            rows.clone().map(row).sum()
        };
        assert!(20 * apart(&shown) < apart(&source), "{} of {}", apart(&shown), apart(&source));
    }
}
