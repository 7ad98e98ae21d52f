//! The estimator on pictures whose motion is known.

use proptest::prelude::*;

use super::*;
use crate::support::random;
use crate::types::testing;
use crate::{Color, FrameRate, Geometry, Position};

/// Smooth random hills at four scales, in 0..1, at any place.
pub fn texture(seed: u32, x: f64, y: f64) -> f64 {
    let octave = |scale: f64| {
        let (x, y) = (x / scale + 1000.0, y / scale + 1000.0);
        let key = random::key(&[seed.into(), scale as u64]);
        let knot = |right: usize, down: usize| {
            f64::from(random::noise(key, (y as usize + down) * 4099 + x as usize + right)) / 65535.0
        };
        let across = |down| knot(0, down) * (1.0 - x.fract()) + knot(1, down) * x.fract();
        across(0) * (1.0 - y.fract()) + across(1) * y.fract()
    };
    [3.0, 7.0, 19.0, 53.0].map(octave).iter().sum::<f64>() / 4.0
}

pub fn picture(width: usize, height: usize, light: impl Fn(f64, f64) -> f64) -> Light {
    let sample = |at: usize| (light((at % width) as f64, (at / width) as f64) * 65535.0) as u16;
    let samples: Vec<_> = (0..width * height).map(sample).collect();
    Light::new(Geometry::new(Size::new(width, height).unwrap(), Color::Mono), &samples).unwrap()
}

/// Runs of equal blocks, or random ones, some faster than any filter.
pub fn random_field(size: Size, seed: u32) -> Field {
    let block = |index: usize| {
        let noise = |at: usize| random::noise(seed, if seed.is_multiple_of(2) { index } else { index / 30 } * 99 + at);
        let reach = [0, 3, 9, 38][usize::from(noise(0) % 4)];
        let vector = [1, 2].map(|at| (i32::from(noise(at)) % (4 * reach + 1) - 2 * reach) * field::SUBPIXELS / 2);
        let weight = |at| if noise(3) % 2 == 0 { FULL_WEIGHT } else { (noise(4 + at) % 17) as u8 };
        let mask = std::array::from_fn(|y| std::array::from_fn(|x| weight(8 * y + x)));
        Block { vector, confidence: 0, contrast: 0, mask }
    };
    Field::new(size, (0..Grid::new(size, BLOCK).blocks()).map(block).collect())
}

pub fn estimate(from: &Light, to: &Light) -> Field {
    Estimator::new(Backend::Simd).unwrap().estimate(from, to).unwrap()
}

fn pan(dx: f64, dy: f64, light: impl Fn(f64, f64) -> f64) -> Field {
    estimate(&picture(400, 300, &light), &picture(400, 300, |x, y| light(x - dx, y - dy)))
}

/// The vectors of a pan, away from where the picture leaves the frame.
fn inner(field: &Field) -> impl Iterator<Item = Vector> {
    (80..220).step_by(7).flat_map(move |y| (80..320).step_by(7).map(move |x| field.at(x, y)))
}

#[test]
fn a_pan_by_whole_pixels_is_found_exactly_in_every_direction() {
    let hills = |x, y| texture(1, x, y);
    let grain = |x: f64, y: f64| f64::from(random::noise(7, ((y + 99.0) * 999.0 + x + 99.0) as usize)) / 65535.0;
    for (dx, dy) in [(0.0, 0.0), (1.0, 0.0), (-5.0, 3.0), (4.0, 6.0), (7.0, -13.0), (-32.0, 0.0), (45.0, 31.0)] {
        // White noise has little left at the top of the pyramid, so a block may stay lost.
        for (field, most_lost) in [(pan(dx, dy, hills), 0.0), (pan(dx, dy, grain), 0.03)] {
            let exact = Vector { dx: dx as f32, dy: dy as f32, confidence: 1.0 };
            let lost = inner(&field).filter(|vector| *vector != exact).count() as f64 / inner(&field).count() as f64;
            assert!(lost <= most_lost, "{lost} of {dx},{dy}");
            assert_eq!(field.dominant(), Velocity::new(dx, dy).unwrap());
        }
    }
}

#[test]
fn a_fraction_of_a_pixel_is_found_to_within_a_sixth() {
    for (dx, dy) in [(0.25, 0.0), (2.5, -1.25), (-6.75, 3.4)] {
        let field = pan(dx, dy, |x, y| texture(2, x, y));
        let errors: Vec<_> = inner(&field).map(|found| (found.dx - dx as f32).hypot(found.dy - dy as f32)).collect();
        let mean = errors.iter().sum::<f32>() / errors.len() as f32;
        assert!(mean < 1.0 / 6.0, "{dx},{dy} is off by {mean}");
    }
}

#[test]
fn the_flow_follows_a_pan_of_a_faint_picture() {
    let estimator = Estimator::new(Backend::Simd).unwrap();
    let frame = |dx: f64, dy: f64| {
        let light = picture(400, 304, |x, y| 0.02 + 0.01 * texture(2, (x - dx) / 2.0, (y - dy) / 2.0));
        estimator.matchable(&LazyLight::Whole(light.into())).unwrap()
    };
    let flow = estimator.flow(&frame(0.0, 0.0), &frame(6.0, -2.0), None).unwrap();
    let is_near = |found: &&Match| (found.vector[0] - 6.0).hypot(found.vector[1] + 2.0) < 1.0;
    let near = flow.matches.iter().filter(is_near).count();
    assert!(4 * near > 3 * flow.matches.len(), "{near} of {}", flow.matches.len());
}

#[test]
fn an_object_has_its_own_vector_and_a_still_background_dominates() {
    let scene = |moved: f64| {
        picture(400, 300, |x, y| match (150.0..230.0).contains(&(x - moved)) && (100.0..180.0).contains(&y) {
            true => texture(3, x - moved, y),
            false => texture(40, x, y),
        })
    };
    let field = estimate(&scene(0.0), &scene(11.0));
    assert_eq!((field.at(190, 140).dx, field.at(60, 140).dx), (11.0, 0.0));
    assert_eq!(field.dominant(), Velocity::default());
}

#[test]
fn flat_pictures_noise_and_cuts_give_no_confidence() {
    let flat = picture(200, 150, |_, _| 0.4);
    assert_eq!(estimate(&flat, &flat).confidence(), 0.0);
    let noisy = |seed| {
        picture(200, 150, |x, y| 0.4 + f64::from(random::noise(random::key(&[seed]), (y * 200.0 + x) as usize)) / 2e6)
    };
    assert!(estimate(&noisy(1), &noisy(2)).confidence() < 0.02);
    let scene = |seed| picture(400, 300, |x, y| texture(seed, x, y));
    assert!(estimate(&scene(1), &scene(100)).is_cut());
    assert!(!pan(9.5, 2.0, |x, y| texture(1, x, y)).is_cut());
}

#[test]
fn pictures_of_different_sizes_are_refused() {
    let (small, large) = (picture(8, 8, |_, _| 0.0), picture(9, 8, |_, _| 0.0));
    let error = Estimator::new(Backend::Scalar).unwrap().estimate(&small, &large).unwrap_err();
    assert!(error.to_string().contains("8x8 and 9x8"), "{error}");
}

/// A picture whose motion grows from none at its left edge, to `dx` and `dy` 320 pixels further on.
fn sheared(geometry: Geometry, seed: u32, [dx, dy]: [f64; 2], time: f64) -> Light {
    let stacked = picture(geometry.width(), geometry.height() * geometry.channels(), |x, y| {
        let part = time * (x / 40.0).floor() / 8.0;
        (2.5 * texture(seed, x - dx * part, y - dy * part) - 0.7).clamp(0.0, 1.0).powi(2)
    });
    Light::new(geometry, stacked.samples()).unwrap()
}

proptest! {
    #![proptest_config(testing::cases(24))]

    #[test]
    fn all_back_ends_find_the_same_blocks(
        size in prop_oneof![testing::sizes(), Just(Size::new(301, 259).unwrap())],
        rgb: bool,
        seed in 0..1000u32,
        dx in -40.0..40.0,
        dy in -9.0..9.0,
    ) {
        let geometry = Geometry::new(size, if rgb { Color::Rgb } else { Color::Mono });
        let scene = |time| sheared(geometry, seed, [dx, dy], time);
        let (from, to) = (scene(0.0), scene(1.0));
        let expected = Estimator::on(Device::Scalar).estimate(&from, &to).unwrap();
        for device in Device::all().into_iter().skip(1) {
            let field = Estimator::on(device.clone()).estimate(&from, &to).unwrap();
            prop_assert!(field == expected, "{device}");
        }
    }

    #[test]
    fn all_back_ends_find_the_same_fine_motion_from_one_side_or_two(
        size in prop_oneof![testing::sizes(), Just(Size::new(301, 99).unwrap())],
        seed in 0..1000u32,
        dx in prop_oneof![-30.0..30.0, -2.0..2.0],
        dy in -3.0..3.0,
        last_time in 0.5..2.5,
    ) {
        let geometry = Geometry::new(size, Color::Mono);
        let frames = [0.0, 1.0, last_time].map(|time| Arc::new(sheared(geometry, seed, [dx, dy], time)));
        let fields = |device: &Device| {
            let (mut motion, mut ready) = (FineMotion::new(Estimator::on(device.host()), false), Vec::new());
            for (index, light) in (0..).zip(&frames) {
                let position = Position::at(index, FrameRate::hz(60).unwrap());
                ready.extend(motion.push(position, device.hold(light.clone()).unwrap(), true).unwrap());
            }
            ready.into_iter().chain(motion.finish().unwrap()).map(|frame| frame.field).collect::<Vec<_>>()
        };
        let expected = fields(&Device::Scalar);
        for device in Device::all().into_iter().skip(1) {
            prop_assert!(fields(&device) == expected, "{device}");
        }
    }
}
