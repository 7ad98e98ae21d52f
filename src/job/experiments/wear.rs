//! How fast each emission wears an OLED at equal brightness (the thesis's 1.1).
//!
//! The light is taken to follow the current, and the life to fall as a power of the current. So the wear is the mean of
//! that power over a frame.

use std::fmt::Write;

use serde_json::{Value, json};

use crate::job::output::Folder;
use crate::plot::Plot;
use crate::{Emission, Result};

const EMISSIONS: [Emission; 5] =
    [Emission::Hold, Emission::Twe, Emission::Duty(0.75), Emission::Duty(0.5), Emission::Duty(0.25)];
/// The light of a middle grey.
const GREY: f64 = 0.18;

/// The wear under analog drive, against `hold`. It is the same for any grey.
fn analog(emission: Emission, exponent: f64) -> f64 {
    match emission {
        Emission::Twe => 2_f64.powf(exponent) / (exponent + 1.0),
        _ => pulsed(emission.brightness(), exponent),
    }
}

/// The wear of a current that flows for this `part` of the time, against a steady one with the same mean.
fn pulsed(part: f64, exponent: f64) -> f64 {
    part.powf(1.0 - exponent)
}

/// Gives the results, and a table of them.
pub fn run(exponent: f64, folder: &Folder) -> Result<(Vec<Value>, String)> {
    let headings =
        ["peak current", "analog", "digital white", "digital 18%"].map(|heading| format!("{heading:>15}")).concat();
    let mut table =
        format!("Wear at equal brightness against analog hold, for an exponent of {exponent}\n{:22}{headings}", "");
    let mut results = Vec::new();
    for emission in EMISSIONS {
        // Digital drive has only the peak current, and shapes the emission by the density of its pulses.
        let [white, grey] = [1.0, GREY].map(|light| pulsed(light * emission.brightness(), exponent));
        let (peak, analog) = (1.0 / emission.brightness(), analog(emission, exponent));
        let _ = write!(
            table,
            "\n{emission:22}{}",
            [peak, analog, white, grey].map(|figure| format!("{figure:15.2}")).concat()
        );
        results.push(json!({
            "emission": emission.to_string(),
            "exponent": exponent,
            "peak_current": peak,
            "wear": analog,
            "life": 1.0 / analog,
            "digital_wear_white": white,
            "digital_wear_grey": grey,
        }));
    }
    let duties = (4..=20).map(|step| f64::from(step) / 20.0);
    let plot =
        Plot::new(format!("Wear at equal brightness, for an exponent of {exponent}"), "duty", "wear against hold")
            .line("duty", duties.map(|duty| (duty, pulsed(duty, exponent))))
            .dashed("twe", [0.2, 1.0].map(|duty| (duty, analog(Emission::Twe, exponent))));
    folder.save("wear.svg", plot.svg()?)?;
    Ok((results, table + "\n"))
}
