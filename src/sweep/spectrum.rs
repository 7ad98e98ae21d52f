//! The power spectra of masks. An eye sees the low frequencies, so a good mask has none.

use ndarray::{Array2, Array3, Axis};
use rustfft::FftPlanner;
use rustfft::num_complex::Complex;

use super::{Method, Plan};
use crate::mask::Mask;
use crate::support::page::data_url;
use crate::support::plot::Plot;
use crate::{Result, Scheme};

/// The side of a spectrum's picture.
const SIDE: usize = 128;
/// The rings from 0 to half a cycle per pixel.
const RINGS: f64 = 48.0;

pub(super) struct Spectrum {
    pub mask: String,
    /// A data URL, with the zero frequency in the middle and white noise at middle grey.
    pub image: String,
    /// Cycles per pixel, and the mean power there in dB against white noise.
    rings: Vec<(f64, f64)>,
}

/// The masks of the plan, and the two built-in ones to compare them with.
pub(super) fn of_masks(plan: &Plan) -> Result<Vec<Spectrum>> {
    let built_in = [Method::new(Scheme::Split), Method::white_noise()];
    let mut spectra: Vec<Spectrum> = Vec::new();
    for method in built_in.iter().chain(&plan.methods) {
        if let Some(mask) = method.mask().filter(|&mask| spectra.iter().all(|known| known.mask != mask)) {
            let power = power(&method.noise.mask(plan.settings.seed));
            spectra.push(Spectrum { mask: mask.to_owned(), image: data_url(&picture(&power))?, rings: rings(&power) });
        }
    }
    Ok(spectra)
}

pub(super) fn plot(spectra: &[Spectrum]) -> Result<String> {
    let plot = Plot::new("Power of the masks, against white noise", "cycles per pixel", "dB");
    spectra.iter().fold(plot, |plot, spectrum| plot.line(&spectrum.mask, spectrum.rings.clone())).svg()
}

/// The power at each frequency, scaled so that white noise has 1.
fn power(mask: &Mask) -> Array2<f64> {
    let (height, width, thresholds) = (mask.height(), mask.width(), mask.thresholds());
    let centred = |(y, x)| Complex::from(f64::from(thresholds[y * width + x]) / 65_535.0 - 0.5);
    let (mut waves, mut planner) = (Array2::from_shape_fn((height, width), centred), FftPlanner::new());
    for axis in [Axis(0), Axis(1)] {
        let transform = planner.plan_fft_forward(waves.len_of(axis));
        for mut lane in waves.lanes_mut(axis) {
            let mut values = lane.to_vec();
            transform.process(&mut values);
            lane.iter_mut().zip(values).for_each(|(wave, value)| *wave = value);
        }
    }
    // Uniform thresholds have a variance of 1/12.
    waves.mapv(|wave| wave.norm_sqr() * 12.0 / thresholds.len() as f64)
}

fn rings(power: &Array2<f64>) -> Vec<(f64, f64)> {
    let (height, width) = power.dim();
    let frequency = |at: usize, len: usize| at.min(len - at) as f64 / len as f64;
    let mut rings = vec![(0.0, 0.0); 2 * RINGS as usize];
    for ((y, x), power) in power.indexed_iter().skip(1) {
        let ring = &mut rings[(frequency(y, height).hypot(frequency(x, width)) * 2.0 * RINGS) as usize];
        *ring = (ring.0 + power, ring.1 + 1.0);
    }
    let point = |(ring, (sum, count)): (usize, (f64, f64))| ((ring as f64 + 0.5) / RINGS / 2.0, (sum / count).log10());
    rings.into_iter().enumerate().map(point).map(|(frequency, bels)| (frequency, 10.0 * bels)).collect()
}

/// Each pixel is the mean power of the frequencies that it covers.
fn picture(power: &Array2<f64>) -> Array3<f32> {
    let (height, width) = power.dim();
    let covered = |at: usize, len: usize| {
        let first = at * len / SIDE;
        (first..((at + 1) * len / SIDE).max(first + 1)).map(move |at| (at + len.div_ceil(2)) % len)
    };
    Array3::from_shape_fn((1, SIDE, SIDE), |(_, y, x)| {
        let powers: Vec<_> = covered(y, height).flat_map(|y| covered(x, width).map(move |x| power[[y, x]])).collect();
        (0.5 * (powers.iter().sum::<f64>() / powers.len() as f64).sqrt()) as f32
    })
}
