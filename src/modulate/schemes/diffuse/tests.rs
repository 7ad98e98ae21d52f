use ndarray::Array3;
use proptest::prelude::*;

use super::*;
use crate::backend::simd_levels;
use crate::types::testing;
use crate::{Color, Geometry, Size, metrics};

fn picture(size: Size, light: impl Fn(usize, usize) -> u16) -> Light {
    let samples: Vec<_> = (0..size.pixels()).map(|at| light(at % size.width(), at / size.width())).collect();
    Light::new(Geometry::new(size, Color::Mono), &samples).unwrap()
}

fn ramp(x: usize, y: usize) -> u16 {
    (9000 + 90 * x + 40 * y) as u16
}

fn noise(seed: u32, x: usize, y: usize) -> u16 {
    random::noise(random::row_key(seed, y), x)
}

fn diffuse(light: &Light) -> Light {
    quantise(light, 8, &Mask::blue(), 0).unwrap()
}

/// The mask alone, which is where the search starts.
fn halftone(light: &Light) -> Light {
    let mask = Mask::blue();
    picture(light.geometry().size(), |x, y| {
        Balanced::light_of(
            crate::modulate::rule::quantise(light.row(0, y)[x], 8, mask.at(x as i64, y as i64)).into(),
            8,
        )
    })
}

fn floyd_steinberg(light: &Light) -> Light {
    let (size, mut pulses) = (light.geometry().size(), Array3::from(light) * 8.0);
    for (y, x) in ndarray::indices((size.height(), size.width())) {
        let error = pulses[[0, y, x]] - pulses[[0, y, x]].round();
        for (dy, dx, part) in [(0, 1, 7.0), (1, -1, 3.0), (1, 0, 5.0), (1, 1, 1.0)] {
            if let Some(next) = pulses.get_mut([0, y + dy, x.wrapping_add_signed(dx)]) {
                *next += error * part / 16.0;
            }
        }
    }
    picture(size, |x, y| Balanced::light_of(pulses[[0, y, x]].round() as u32, 8))
}

fn psnr_blurred(a: &Light, b: &Light) -> f64 {
    metrics::psnr_blurred(&Array3::from(a), &Array3::from(b)).unwrap()
}

proptest! {
    #![proptest_config(testing::cases(24))]

    #[test]
    fn a_sample_gets_a_count_next_to_its_light_on_any_number_of_threads(
        size in testing::sizes(),
        cycle in prop_oneof![1..20u32, Just(255), Just(1667)],
        threads in 2..6usize,
    ) {
        let light = picture(size, |x, y| [0, u16::MAX, noise(1, x, y), noise(1, x, y)][usize::from(noise(2, x, y) % 4)]);
        let on = |threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| quantise(&light, cycle, &Mask::blue(), 3).unwrap())
        };
        let (alone, together) = (on(1), on(threads));
        prop_assert_eq!(alone.samples(), together.samples());
        for (&light, &level) in light.samples().iter().zip(alone.samples()) {
            let pulses = f64::from(light) * f64::from(cycle) / 65_535.0;
            prop_assert!([pulses.floor(), pulses.ceil()].iter().any(|&count| Balanced::light_of(count as u32, cycle) == level));
        }
    }
}

#[test]
fn every_instruction_set_makes_the_same_trades() {
    let search = |(_, level)| {
        let mut field = Field::new(level, Size::new(101, 40).unwrap(), |y, parts, thresholds| {
            thresholds.iter_mut().enumerate().for_each(|(x, threshold)| *threshold = noise(1, x, y));
            parts.iter_mut().enumerate().for_each(|(x, part)| *part = divide(ramp(x, y), 8).1);
        });
        field.search();
        (0..40).flat_map(|y| field.rounds_up(y)).collect::<Vec<_>>()
    };
    let results: Vec<_> = simd_levels().into_iter().map(search).collect();
    assert!(results.iter().all(|result| *result == results[0]));
}

#[test]
fn the_search_beats_floyd_steinberg_by_two_decibels_and_keeps_the_mean() {
    let light = picture(Size::new(256, 128).unwrap(), ramp);
    let diffused = diffuse(&light);
    assert!(psnr_blurred(&light, &diffused) > psnr_blurred(&light, &floyd_steinberg(&light)) + 2.0);
    assert!((Array3::from(&light) - Array3::from(&diffused)).mean().unwrap().abs() < 2e-4);
}

#[test]
fn a_still_region_does_not_change_when_something_else_moves() {
    let size = Size::new(320, 256).unwrap();
    let with_square = |left: usize| {
        diffuse(&picture(size, |x, y| if (left..left + 24).contains(&x) && y < 24 { 50_000 } else { ramp(x, y) }))
    };
    let (before, after) = (with_square(8), with_square(16));
    let changed = (0..size.pixels()).filter(|&at| before.samples()[at] != after.samples()[at]);
    let furthest = changed.map(|at| (at % 320).saturating_sub(40).max((at / 320).saturating_sub(24))).max().unwrap();
    assert!(furthest < 64, "a change reaches {furthest} pixels");
}

#[test]
fn sensor_noise_shimmers_less_than_with_the_mask_alone() {
    let size = Size::new(256, 128).unwrap();
    // Up to 1.7 codes of 255 either way, which is a deviation of one.
    let [a, b] = [1, 2].map(|seed| picture(size, |x, y| ramp(x, y) + noise(seed, x, y) % 890));
    assert!(psnr_blurred(&diffuse(&a), &diffuse(&b)) > psnr_blurred(&halftone(&a), &halftone(&b)) + 3.0);
}
