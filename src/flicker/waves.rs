//! The light of flat greys over time, taken apart into sine waves.

use std::f64::consts::{PI, TAU};

use rustfft::FftPlannerScalar;
use rustfft::num_complex::Complex64;

use crate::modulate::{FlatGreys, FlatPlane};

/// The light is summed in bins of time: at least this many, and this many for each second.
const LEAST_BINS: f64 = 256.0;
const BINS_PER_SECOND: f64 = 2000.0;
const MOST_BINS: f64 = 262_144.0;
/// An amplitude below this part of the mean is an error of the bins or of rounding.
const FAINTEST: f64 = 1e-4;

/// One frequency in the light of a flat grey. Light is measured against the mean of white.
pub(super) struct Wave {
    pub hz: f64,
    pub amplitude: f64,
    /// The grey's mean light.
    pub grey: f64,
}

/// The waves below a frequency, without those that are both faster and weaker than another of their grey.
pub(super) fn of(flat: &FlatGreys, below_hz: f64) -> Vec<Wave> {
    let (count, duration) = (flat.planes.len() as f64, flat.planes.iter().map(|plane| plane.length).sum::<f64>());
    let seconds = duration / flat.rate.as_f64();
    // Bins that are in step with the planes fold no fast wave down to a slow one.
    let bins = (((BINS_PER_SECOND * seconds).clamp(LEAST_BINS, MOST_BINS) / count).ceil() * count) as usize;
    let fft = FftPlannerScalar::new().plan_fft_forward(bins);
    // Planes that do not repeat are faded in and out, by Hann's window, which has a mean of 1.
    let fade = |bin: usize| if flat.repeats { 1.0 } else { 1.0 - libm::cos(TAU * bin as f64 / bins as f64) };
    let window: Vec<_> = (0..bins).map(fade).collect();
    let mean = |light: &[f64]| light.iter().zip(&window).map(|(light, fade)| light * fade).sum::<f64>() / bins as f64;
    let white = mean(&light_in_bins(&flat.planes, |_| true, bins, duration));

    let mut waves = Vec::new();
    for groups in &flat.greys {
        let light = light_in_bins(&flat.planes, |group| groups.contains(&group), bins, duration);
        let mean = mean(&light);
        let mut spectrum: Vec<_> =
            light.iter().zip(&window).map(|(light, fade)| Complex64::from((light - mean) * fade)).collect();
        fft.process(&mut spectrum);
        let amplitude = |line: usize| 2.0 * spectrum[line].norm_sqr().sqrt() / bins as f64;
        let mut strongest = FAINTEST * mean;
        for line in (1..bins / 2).take_while(|&line| line as f64 - 1.0 < below_hz * seconds) {
            let around = [line - 1, line, line + 1].map(amplitude);
            let Some((offset, amplitude)) = (if flat.repeats { Some((0.0, around[1])) } else { peak(around) }) else {
                continue;
            };
            let hz = to_five_digits((line as f64 + offset) / seconds);
            if amplitude > strongest && hz < below_hz {
                waves.push(Wave { hz, amplitude: amplitude / white, grey: mean / white });
                strongest = amplitude;
            }
        }
    }
    waves
}

/// The part of each bin's time for which the planes of the `lit` groups shine. The planes last `duration`.
fn light_in_bins(planes: &[FlatPlane], lit: impl Fn(usize) -> bool, bins: usize, duration: f64) -> Vec<f64> {
    let (mut light, scale, mut start) = (vec![0.0; bins], bins as f64 / duration, 0.0);
    for plane in planes {
        let end = start + scale * plane.length * plane.gate;
        if plane.group.is_some_and(&lit) {
            for (bin, light) in light.iter_mut().enumerate().take(end.ceil() as usize).skip(start as usize) {
                *light += end.min(bin as f64 + 1.0) - start.max(bin as f64);
            }
        }
        start += scale * plane.length;
    }
    light
}

/// Hann's window spreads a wave over several lines of the spectrum. If the middle one of these three
/// is the highest, this gives the wave's distance from it, and its true amplitude.
fn peak([below, middle, above]: [f64; 3]) -> Option<(f64, f64)> {
    (middle > below && middle >= above).then(|| {
        let offset = (2.0 * (above - below) / (below + 2.0 * middle + above)).clamp(-0.5, 0.5);
        let sinc = if offset == 0.0 { 1.0 } else { libm::sin(PI * offset) / (PI * offset) };
        (offset, middle * (1.0 - offset * offset) / sinc)
    })
}

fn to_five_digits(value: f64) -> f64 {
    format!("{value:.4e}").parse().unwrap_or(value)
}
