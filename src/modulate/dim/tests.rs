use std::time::Duration;

use super::*;
use crate::modulate::strata::{mean_weight, sizes, weight_of};
use crate::{Dim, Dimming, Rate, Settings};

#[test]
fn the_bent_light_fills_just_the_planes_that_add_up_to_it() {
    assert!(Bend::new(&sizes(16, 8), &[0.9999]).is_none(), "a bend of under one step is a straight line");
    let dimmest = 1.0 / 1024.0;
    let seven = [dimmest, 0.01, 0.1, 0.2, 0.3, 0.5, 0.9];
    for (length, count, weights) in
        [(16, 8, &[0.125, 0.5][..]), (17, 3, &[0.4]), (5, 2, &[dimmest, 0.7]), (47, 8, &seven), (16, 8, &[0.999])]
    {
        let sizes = sizes(length, count);
        let (bend, white) = (Bend::new(&sizes, weights).unwrap(), mean_weight(&sizes, weights) * length as f64);
        assert_eq!([bend.at(0), bend.at(u16::MAX)], [0, u16::MAX]);
        for light in 1..=u16::MAX {
            assert!(bend.at(light) >= bend.at(light - 1));
            let (mut planes, mut given) = (f64::from(bend.at(light)) / 65_535.0 * length as f64, 0.0);
            for (stratum, &size) in sizes.iter().enumerate() {
                given += planes.clamp(0.0, size as f64) * weight_of(weights, stratum);
                planes -= size as f64;
            }
            // Each ramp is rounded down, by less than a step of a full plane.
            let step = 1.0 / mean_weight(&sizes, weights);
            let error = (65_535.0 * given / white - f64::from(light)).abs();
            assert!(error <= step * (1 + weights.len()) as f64, "{weights:?} err by {error} at {light}");
        }
    }
}

#[test]
fn auto_keeps_four_fifths_of_the_light_and_the_panels_shortest_pulse_at_any_rate() {
    for hz in (60..4000).step_by(137).chain([960, 100_000]) {
        for (dimming, micros) in [(Dimming::Gating, 0), (Dimming::Gating, 150), (Dimming::Shortening, 105)] {
            let (rate, shortest_pulse) = (Rate::hz(hz).unwrap(), Duration::from_micros(micros));
            let settings = Settings { rate, dim: Dim::Auto, dimming, shortest_pulse, ..Settings::default() };
            let Some(ladder) = Ladder::new(&settings, rate.cycle()).unwrap() else {
                assert_ne!(hz, 960);
                continue;
            };
            let light: Vec<_> = (0..rate.cycle()).map(|tick| ladder.light(tick.into())).collect();
            let mean = light.iter().sum::<f64>() / light.len() as f64;
            assert!((mean - ladder.brightness()).abs() < 1e-9 && mean > 0.8 - 1e-9, "{hz} Hz keeps {mean}");
            assert!(dimming == Dimming::Gating || ladder.brightness() == 1.0);
            assert!(light.iter().all(|light| 1e6 * light / f64::from(hz) > micros as f64 - 1e-6), "{hz} Hz: {light:?}");
        }
    }
}

#[test]
fn weights_are_read_as_people_type_them() {
    for text in ["1/8,1/2", "0.125, .5", "12.5%;50%", " 2/16 , 1/2 "] {
        assert_eq!(text.parse::<Dim>().unwrap().to_string(), "1/8,1/2");
    }
    assert_eq!("0.123456,1".parse::<Dim>().unwrap().to_string(), "0.123456,1");
    for text in ["", "0", "1/0", "0/0", "nan", "-1/8", "1.5", "1/2,1/8", "1/4,1/4", "1/2000", "1/8,", "on"] {
        assert!(text.parse::<Dim>().is_err(), "{text}");
    }
}
