//! The response of each emission to sines, simulated and from its taps.

use std::f64::consts::TAU;

use serde_json::{Value, json};

use crate::compensate::Taps;
use crate::job::output::Folder;
use crate::plot::Plot;
use crate::{Compensation, Emission, Result};

/// The eye's path is followed in these parts of a pixel.
const SUBPIXELS: u32 = 4;
const PHASES: u32 = 360;

pub fn run(folder: &Folder) -> Result<Value> {
    let frequencies: Vec<_> = (1..=50).map(|step| f64::from(step) / 100.0).collect();
    let mut results = Vec::new();
    for speed in [4, 8] {
        let mut plot = Plot::new(format!("Response at {speed} px per frame"), "cycles per pixel", "gain");
        for emission in [Emission::Hold, Emission::Twe] {
            let (blur, fine) = (Taps::blur(emission, speed)?, Taps::blur(emission, speed * SUBPIXELS)?);
            let simulated: Vec<_> = frequencies.iter().map(|&at| simulate(&fine, at)).collect();
            let fft: Vec<_> = frequencies.iter().map(|&at| blur.response(at)).collect();
            plot = plot
                .line(format!("{emission}, simulated"), frequencies.iter().copied().zip(simulated.clone()))
                .dashed(format!("{emission}, FFT"), frequencies.iter().copied().zip(fft.clone()));
            results.push(json!({
                "speed": speed,
                "emission": emission.to_string(),
                "frequencies": frequencies,
                "simulated": simulated,
                "fft": fft,
            }));
        }
        folder.save(&format!("response-{speed}.svg"), plot.svg()?)?;

        let (blur, inverse) =
            (Taps::blur(Emission::Twe, speed)?, Taps::filter(Compensation::Inverse, Emission::Twe, speed)?);
        let title = format!("inverse filter for twe at {speed} px per frame");
        folder.save(&format!("filter-{speed}.svg"), inverse.plot_against(&blur, &title)?)?;
    }
    Ok(results.into())
}

/// The swing that the eye sees in one cycle of a sine drawn in square pixels, over the sine's own
/// swing. It is the mean over all phases.
fn simulate(fine_blur: &Taps, frequency: f64) -> f64 {
    let swing = |phase: u32| {
        let shown = |subpixel: i32| {
            let pixel = subpixel.div_euclid(SUBPIXELS as i32);
            (TAU * (frequency * f64::from(pixel) + f64::from(phase) / f64::from(PHASES))).sin()
        };
        let cycle = 0..=(f64::from(SUBPIXELS) / frequency).ceil() as i32;
        let seen = cycle.map(|at| fine_blur.offsets().map(|(offset, weight)| weight * shown(at + offset)).sum::<f64>());
        let (low, high) = seen.fold((f64::MAX, f64::MIN), |(low, high), seen| (low.min(seen), high.max(seen)));
        (high - low) / 2.0
    };
    (0..PHASES).map(swing).sum::<f64>() / f64::from(PHASES)
}
