//! The estimator on pictures whose motion is known.

use proptest::prelude::*;

use super::*;
use crate::support::random;
use crate::types::testing;
use crate::{Color, FrameRate, Geometry, Position, Size};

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
pub fn random_field(size: Size, seed: u32) -> LazyField {
    let block = |index: usize| {
        let noise = |at: usize| random::noise(seed, if seed.is_multiple_of(2) { index } else { index / 30 } * 99 + at);
        let reach = [0, 3, 9, 38][usize::from(noise(0) % 4)];
        let vector = [1, 2].map(|at| (i32::from(noise(at)) % (4 * reach + 1) - 2 * reach) * mask::SUBPIXELS / 2);
        let weight = |at| if noise(3) % 2 == 0 { FULL_WEIGHT } else { (noise(4 + at) % 17) as u8 };
        let mask = std::array::from_fn(|y| std::array::from_fn(|x| weight(8 * y + x)));
        Block { vector, confidence: 0, unused: 0, mask }
    };
    LazyField::Host(Blocks { size, blocks: (0..Grid::new(size, BLOCK).blocks()).map(block).collect() })
}

/// The blocks of each of `frames`, as a filter gets them on a `device`, and its main vector.
pub fn blocks_of(device: &Device, frames: &[Arc<Light>], centred: bool) -> Vec<(Option<Blocks>, [i32; 2])> {
    let mut motion = ClipMotion::new(Estimator::on(device.clone()), centred);
    for (index, light) in (0..).zip(frames) {
        motion
            .push(Position::at(index, FrameRate::hz(60).unwrap()), device.hold(light.clone()).unwrap(), true)
            .unwrap();
    }
    motion.finish();
    let on_host = |field| match field {
        LazyField::Host(blocks) => blocks,
        LazyField::Gpu(blocks) => {
            let blocks = device.gpu().unwrap().read(&blocks).unwrap().values().unwrap();
            Blocks { size: frames[0].geometry().size(), blocks }
        }
    };
    let next = || {
        let frame = motion.next(true).unwrap()?;
        Some((motion.field(&frame, if centred { 4 } else { 24 }).unwrap().map(on_host), frame.main))
    };
    std::iter::from_fn(next).collect()
}

fn estimate(from: &Light, to: &Light) -> Field {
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
    let frame = |dx: f64, dy: f64| picture(400, 304, |x, y| 0.02 + 0.01 * texture(2, (x - dx) / 2.0, (y - dy) / 2.0));
    let flow = estimate(&frame(0.0, 0.0), &frame(6.0, -2.0)).flow;
    let is_near = |found: &&Match| {
        f64::from(found.vector[0] - 6 * FINE).hypot(f64::from(found.vector[1] + 2 * FINE)) < FINE.into()
    };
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
    let error = Estimator::new(Backend::Scalar).unwrap().estimate(&small, &large).err().unwrap();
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

/// A sine grating of this `period`, whose stripes are turned by `degrees`, at a `phase` in pixels.
fn grating(period: f64, degrees: f64, phase: f64, x: f64, y: f64) -> f64 {
    let (sin, cos) = degrees.to_radians().sin_cos();
    (std::f64::consts::TAU * (x * cos + y * sin - phase) / period).sin()
}

fn checks(side: f64, x: f64, y: f64) -> f64 {
    ((x / side).floor() + (y / side).floor()) % 2.0 * 2.0 - 1.0
}

#[test]
fn a_pattern_that_reverses_its_contrast_has_no_motion() {
    let boards =
        [3.0, 8.0, 13.0, 32.0, 70.0].map(|side| Box::new(move |x, y| checks(side, x, y)) as Box<dyn Fn(_, _) -> _>);
    let gratings = [(6.0, 0.0), (16.0, 90.0), (21.3, 30.0), (40.0, 0.0), (64.0, 45.0)]
        .map(|(period, degrees)| Box::new(move |x, y| grating(period, degrees, 0.3, x, y)) as Box<dyn Fn(_, _) -> _>);
    for (nth, pattern) in boards.into_iter().chain(gratings).enumerate() {
        for [before, after] in [[0.45, -0.45], [0.4, -0.25], [-0.08, 0.08]] {
            let [first, second] =
                [before, after].map(|contrast| picture(400, 300, |x, y| 0.5 + contrast * pattern(x, y)));
            assert!(estimate(&first, &second).is_cut(), "pattern {nth} from {before} to {after}");
        }
    }
}

#[test]
fn a_reversing_patch_rests_while_the_picture_around_it_pans() {
    let scene = |time: f64| {
        picture(400, 300, |x, y| match (160.0..256.0).contains(&x) && (96.0..192.0).contains(&y) {
            true => 0.5 + (0.4 - 0.8 * time) * checks(12.0, x, y),
            false => texture(1, x - 5.0 * time, y),
        })
    };
    let field = estimate(&scene(0.0), &scene(1.0));
    assert_eq!(field.dominant(), Velocity::new(5.0, 0.0).unwrap());
    for (x, y) in (184..232).flat_map(|x| (120..168).map(move |y| (x, y))) {
        assert_eq!([field.at(x, y).dx, field.at(x, y).dy], [0.0; 2], "at {x},{y}");
    }
}

#[test]
fn a_drifting_grating_gets_its_shortest_vector() {
    for (period, degrees, step) in [
        (6.0, 0.0, 1.0),
        (8.0, 90.0, -3.0),
        (12.0, 0.0, 2.5),
        (10.7, 20.0, 3.0),
        (20.0, 45.0, -6.0),
        (37.0, 0.0, 12.3),
        (64.0, 100.0, 20.0),
    ] {
        let [first, second] =
            [0.0, step].map(|phase| picture(400, 300, |x, y| 0.5 + 0.4 * grating(period, degrees, phase, x, y)));
        let (field, (sin, cos)) = (estimate(&first, &second), f64::to_radians(degrees).sin_cos());
        // A slide along the stripes does not show.
        let worst =
            inner(&field).map(|it| (f64::from(it.dx) * cos + f64::from(it.dy) * sin - step).abs()).fold(0.0, f64::max);
        assert!(!field.is_cut() && worst < 0.25, "a period of {period} is off by {worst}");
    }
}

#[test]
fn stripes_in_a_fast_pan_move_with_it() {
    // The pan is 1.5 periods of the one set of stripes, and 1.2 of the other.
    let fenced = |x: f64, y: f64| match y {
        _ if !(150.0..250.0).contains(&x) => texture(1, x, y),
        90.0..150.0 => 0.5 + 0.3 * grating(8.0, 0.0, 0.0, x, y),
        150.0..210.0 => 0.5 + 0.3 * grating(10.0, 0.0, 0.0, x, y),
        _ => texture(1, x, y),
    };
    let field = pan(12.0, 0.0, fenced);
    let lost = inner(&field).filter(|found| (found.dx - 12.0).abs() > 0.5).count();
    assert!(lost < inner(&field).count() / 20, "{lost}");
}

#[test]
fn both_frames_find_a_small_object_that_jumps_clear_of_itself() {
    let estimator = Estimator::new(Backend::Simd).unwrap();
    let [first, second] = [96.0, 128.0].map(|left| {
        let is_inside = |x: f64, y: f64| (left..left + 24.0).contains(&x) && (96.0..120.0).contains(&y);
        let light = picture(400, 300, |x, y| if is_inside(x, y) { 0.4 + texture(3, x - left, y) / 2.0 } else { 0.1 });
        estimator.matchable(&LazyLight::Whole(light.into())).unwrap()
    });
    let HostFlows { flows, verdict } = &*estimator.pair([&first, &second]).unwrap().on_host().unwrap();
    let vectors = [(0, 6), (1, 8)].map(|(side, column)| flows[side].matches[flows[side].grid.index(column, 6)].vector);
    assert_eq!((vectors, verdict.is_cut()), ([[32 * FINE, 0]; 2], false));
}

/// A pair's flows on every back end must be those of the scalar one.
fn assert_all_agree(frames: [Light; 2]) {
    let frames = frames.map(Arc::new);
    let flows = |device: &Device| {
        let estimator = Estimator::on(device.clone());
        let [first, second] = frames.clone().map(|light| estimator.matchable(&device.hold(light).unwrap()).unwrap());
        let flows = estimator.pair([&first, &second]).unwrap();
        let blocks = match flows.field(1, 40_000).unwrap() {
            LazyField::Host(field) => field.blocks,
            LazyField::Gpu(blocks) => flows.gpu().gpu.read(&blocks).unwrap().values().unwrap(),
        };
        (flows.verdict().unwrap().wait().unwrap(), flows.on_host().unwrap(), blocks)
    };
    let expected = flows(&Device::Scalar);
    for device in Device::all().into_iter().skip(1) {
        assert!(flows(&device) == expected, "{device}");
    }
}

#[test]
fn all_back_ends_agree_on_periodic_patterns_and_cuts() {
    let scenes: [fn(f64, f64, f64) -> f64; 5] = [
        |time, x, y| 0.5 + 0.5 * grating(11.0, 20.0, 3.0 * time, x, y),
        |time, x, y| 0.5 + (0.5 - time) * checks(9.0, x, y),
        |time, x, y| {
            if x < 70.0 { 0.5 + (0.5 - time) * checks(9.0, x, y) } else { texture(1, x - 4.5 * time, y + 7.0 * time) }
        },
        |time, x, y| {
            if y < 90.0 { 0.5 + 0.4 * grating(7.0, 0.0, 9.0 * time, x, y) } else { texture(1, x - 9.0 * time, y) }
        },
        |time, x, y| texture(1 + 50 * time as u32, x, y),
    ];
    for scene in scenes {
        assert_all_agree([0.0, 1.0].map(|time| picture(259, 193, |x, y| scene(time, x, y))));
    }
}

proptest! {
    #![proptest_config(testing::cases(16))]

    #[test]
    fn all_back_ends_find_the_same_flows(
        size in prop_oneof![testing::sizes(), Just(Size::new(301, 259).unwrap())],
        rgb: bool,
        seed in 0..1000u32,
        dx in -40.0..40.0,
        dy in -9.0..9.0,
    ) {
        let geometry = Geometry::new(size, if rgb { Color::Rgb } else { Color::Mono });
        assert_all_agree([0.0, 1.0].map(|time| sheared(geometry, seed, [dx, dy], time)));
    }

    #[test]
    fn all_back_ends_find_the_same_blocks_from_one_neighbour_or_two(
        size in prop_oneof![testing::sizes(), Just(Size::new(301, 99).unwrap())],
        centred: bool,
        seed in 0..1000u32,
        dx in prop_oneof![-30.0..30.0, -2.0..2.0],
        dy in -3.0..3.0,
        last_time in 0.5..2.5,
    ) {
        let geometry = Geometry::new(size, Color::Mono);
        let frames = [0.0, 1.0, last_time].map(|time| Arc::new(sheared(geometry, seed, [dx, dy], time)));
        let expected = blocks_of(&Device::Scalar, &frames, centred);
        for device in Device::all().into_iter().skip(1) {
            prop_assert!(blocks_of(&device, &frames, centred) == expected, "{device}");
        }
    }
}
