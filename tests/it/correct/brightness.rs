//! `--brightness`.

use super::{Plane, encode, lab, light, mean};

fn ramp(_: usize, x: usize, y: usize) -> u8 {
    (2 * x + y % 2) as u8
}

fn ratio(dimmed: &[Plane], full: &[Plane]) -> f64 {
    mean(&light(dimmed, 0, false)) / mean(&light(full, 0, false))
}

#[test]
fn a_panel_that_gates_keeps_every_bit() {
    let sandbox = lab("dimming = 'gating'");
    for options in ["", "--dim off", "--scheme split", "--scheme pwm --bits 8"] {
        let [full, dimmed] =
            ["", "--brightness 5%"].map(|flag| encode(&sandbox, &format!("{options} {flag}"), 1, ramp));
        for (full, dimmed) in full.iter().zip(&dimmed) {
            assert!(full.bits == dimmed.bits && full.period == dimmed.period, "{options}");
            assert!((dimmed.lit / full.lit - 0.05).abs() < 1e-12, "{options}");
        }
    }
}

#[test]
fn the_gate_stops_at_the_shortest_pulse_and_the_picture_does_the_rest() {
    for faults in ["", "turn_on_delay_ns = 10000\nsag = 0.1"] {
        let sandbox = lab(&format!("dimming = 'gating'\nshortest_pulse_ns = 50000\nppd = 60\n{faults}"));
        let [full, dimmed] =
            ["", "--brightness 0.1"].map(|flag| encode(&sandbox, flag, 2, |frame, x, y| frame as u8 * ramp(0, x, y)));
        let shortest = dimmed.iter().map(|plane| plane.lit).fold(1.0, f64::min);
        assert!((50e-6..50.1e-6).contains(&shortest), "{shortest}");
        let (delay, sag) = if faults.is_empty() { (0.0, 0.0) } else { (10e-6, 0.1) };
        let total =
            |all: &[Plane]| all.iter().map(|it| it.share * (it.lit - delay) * (1.0 - sag * it.share)).sum::<f64>();
        assert!((total(&dimmed) / total(&full) - 0.1).abs() < 0.0005);
    }
}

#[test]
fn a_panel_that_does_not_gate_gets_a_darker_picture_in_the_same_planes() {
    for keys in ["", "dimming = 'none'", "dimming = 'shortening'"] {
        let sandbox = lab(keys);
        let [full, dimmed] = ["", "--brightness 1/4"].map(|flag| encode(&sandbox, flag, 1, ramp));
        assert!(full.iter().zip(&dimmed).all(|(full, dimmed)| (full.lit, full.period) == (dimmed.lit, dimmed.period)));
        assert!((ratio(&dimmed, &full) - 0.25).abs() < 0.002, "{keys}");
        assert_eq!(sandbox.json("info out.pdm")["brightness"], 0.25);
    }
    for wrong in ["0", "1.5", "nan", "bright"] {
        assert!(
            lab("").fail(&format!("encode pattern:ramp --brightness {wrong} -o x.pdm"), 2).contains("from 0.001 to 1")
        );
    }
}
