//! FIR filter design in one dimension, along the motion.

use std::f64::consts::TAU;

use rustfft::num_complex::Complex64;
use rustfft::{FftDirection, FftPlannerScalar};

use crate::plot::Plot;
use crate::{Emission, Error, Result};

/// Many times the longest filter, so that time aliasing of the inverse is negligible.
const FFT_LENGTH: usize = 2048;
/// The Tikhonov weight λ of the solver's initial filter. It penalises gain at high frequencies, and keeps the inverse
/// finite at the zeros of the blur.
const DAMPING: f64 = 0.003;
/// λ in linear light, where ringing is clipped much sooner and the solver would spend its iterations undoing it.
const LINEAR_DAMPING: f64 = 0.025;
/// A blur is mild if its largest tap is at least this. Its response is then at least 1/3 at every frequency, so its
/// inverse needs no regularisation, and one step of the solver corrects what is left.
pub(super) const MILD: f64 = 2.0 / 3.0;
/// A tap below this belongs to a filter's tail.
pub(super) const WEAK: f64 = 0.15;

/// The highest speed that is filtered in full, in pixels per frame. The filter fades over the next 4.
pub const MAX_SPEED: u32 = 32;

/// The filter against the blur that a following eye sees.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Compensation {
    /// No filter.
    #[default]
    Off,
    /// Usui's filter: the inverse of the emission's blur, clipped.
    Inverse,
    /// The picture within black and white that looks most like the source.
    Bounded,
    /// A baseline: three symmetric taps. It is the thesis's unsharp mask, normalised to keep the brightness.
    Unsharp,
}

crate::support::names::named!(Compensation, "filter", { Off => "off", Inverse => "inverse", Bounded => "bounded", Unsharp => "unsharp" });

impl Compensation {
    pub(super) fn check(self, emission: Emission) -> Result<()> {
        if self == Self::Inverse && emission != Emission::Twe {
            return Err(Error::settings(format_args!(
                "the blur of the emission {emission} wipes out some frequencies, so it has no inverse; use `compensation = bounded`, or `emission = twe`"
            )));
        }
        Ok(())
    }
}

/// An FIR filter along the motion, with taps a pixel apart that sum to 1.
///
/// Its output at x is the sum of `weights[i] · input(x + i − origin)`, and x grows in the
/// direction of the motion.
#[derive(Clone, Debug, PartialEq)]
pub struct Taps {
    weights: Vec<f64>,
    origin: i32,
}

impl Taps {
    /// The blur that an eye sees when it follows `speed` pixels per frame, 1 to [`MAX_SPEED`].
    pub fn blur(emission: Emission, speed: u32) -> Result<Self> {
        if !(1..=MAX_SPEED).contains(&speed) {
            return Err(Error::settings(format_args!(
                "the speed {speed} is out of range: filters are for 1 to {MAX_SPEED} pixels per frame"
            )));
        }
        Ok(Self::stepped_blur(emission.checked()?, speed))
    }

    /// The filter against that blur. For `Bounded` it is the one from which the solver starts on code values.
    pub fn filter(compensation: Compensation, emission: Emission, speed: u32) -> Result<Self> {
        compensation.check(emission)?;
        Ok(Self::blur(emission, speed)?.prefilter(compensation))
    }

    pub fn weights(&self) -> &[f64] {
        &self.weights
    }

    /// The index of the weight that falls on the output's own pixel.
    pub fn origin(&self) -> i32 {
        self.origin
    }

    /// The gain at `frequency` cycles per pixel.
    pub fn response(&self, frequency: f64) -> f64 {
        let part = |wave: fn(f64) -> f64| -> f64 {
            self.offsets().map(|(offset, weight)| weight * wave(TAU * frequency * f64::from(offset))).sum()
        };
        libm::hypot(part(libm::cos), part(libm::sin))
    }

    /// An SVG plot of the responses of `blur`, of this filter, and of both together.
    pub fn plot_against(&self, blur: &Self, title: &str) -> Result<String> {
        // Up to half a cycle per pixel. A zero of a response is drawn at -40 dB.
        let decibels = |gain: &dyn Fn(f64) -> f64| {
            let frequencies = (0..=200).map(|step| f64::from(step) / 400.0);
            frequencies.map(|at| (at, (20.0 * gain(at).log10()).max(-40.0))).collect::<Vec<_>>()
        };
        Plot::new(title, "cycles per pixel", "gain, dB")
            .line("emission", decibels(&|at| blur.response(at)))
            .line("filter", decibels(&|at| self.response(at)))
            .dashed("both", decibels(&|at| blur.response(at) * self.response(at)))
            .svg()
    }

    /// Each tap's distance from the output's pixel, and its weight.
    pub fn offsets(&self) -> impl Iterator<Item = (i32, f64)> {
        (-self.origin..).zip(self.weights.iter().copied())
    }

    /// The blur for an eye that moves in whole pixels: tap j is the light emitted while it is on pixel j. The origin is
    /// the pixel nearest to the centroid, so that the prefilter does not have to shift the picture.
    pub(super) fn stepped_blur(emission: Emission, speed: u32) -> Self {
        let speed = f64::from(speed);
        let weight = |pixel: f64| match emission {
            Emission::Hold => 1.0 / speed,
            Emission::Twe => (2.0 * pixel + 1.0) / (speed * speed),
            Emission::Duty(part) => (part * speed - pixel).clamp(0.0, 1.0) / (part * speed),
        };
        let weights: Vec<_> = (0..speed as u32).map(|pixel| weight(pixel.into())).take_while(|&w| w > 0.0).collect();
        let centre: f64 = weights.iter().enumerate().map(|(pixel, weight)| pixel as f64 * weight).sum();
        // A box of even length has its centroid between two pixels, and takes the later.
        Self { weights, origin: (centre + 0.500_001) as i32 }
    }

    /// The blur for an eye in smooth pursuit at `speed` over square pixels, centred on the centroid of the light.
    pub(super) fn smooth_blur(emission: Emission, speed: f64) -> Self {
        let (origin, mut weights) = (speed.ceil(), vec![0.0; 2 * speed.ceil() as usize + 2]);
        for (way, weight) in trail(emission, speed) {
            let place = origin + way * speed;
            weights[place as usize] += weight * (1.0 - place.fract());
            weights[place as usize + 1] += weight * place.fract();
        }
        let unlit = weights.iter().take_while(|&&weight| weight == 0.0).count();
        weights.retain(|&weight| weight > 0.0);
        Self { weights, origin: origin as i32 - unlit as i32 }
    }

    /// The prefilter that compensates for this blur.
    pub(super) fn prefilter(&self, compensation: Compensation) -> Self {
        let length = self.weights.len();
        match compensation {
            Compensation::Inverse if length > 1 => self.inverse(0.0, (2 * length - 1).max(15)),
            Compensation::Bounded if length > 1 => self.inverse(DAMPING, 4 * length + 1),
            Compensation::Unsharp if length > 1 => self.unsharp(),
            _ => Self { weights: vec![1.0], origin: 0 },
        }
    }

    /// The initial filter of `bounded` in linear light. A shorter emission rings less, and gets a smaller λ.
    pub(super) fn damped_inverse(&self, emission: Emission) -> Self {
        let is_mild = self.weights.iter().any(|&weight| weight >= MILD);
        self.inverse(if is_mild { 0.0 } else { LINEAR_DAMPING * lit_part(emission) }, 2 * self.weights.len() + 1)
    }

    /// The regularised (Wiener-like) inverse H* / (|H|² + λ(1 − cos ω)), where λ is `damping`, truncated to the
    /// `length` consecutive taps with the most energy.
    fn inverse(&self, damping: f64, length: usize) -> Self {
        let mut bins = self.spectrum();
        for (index, bin) in bins.iter_mut().enumerate() {
            *bin = bin.conj() / (bin.norm_sqr() + damping * roughness(index)) / FFT_LENGTH as f64;
        }
        transform(&mut bins, FftDirection::Inverse);
        bins.rotate_right(FFT_LENGTH / 2);
        let all: Vec<_> = bins.iter().map(|bin| coarsen(bin.re)).collect();

        // Sums the energy outside the window, because inside it the strong taps would swamp the weak in rounding.
        let add = |sum: &mut f64, tap: &f64| Some(std::mem::replace(sum, *sum + tap * tap));
        let (heads, tails): (Vec<_>, Vec<_>) =
            (all.iter().scan(0.0, add).collect(), all.iter().rev().scan(0.0, add).collect());
        let lost = |start: usize| heads[start] + tails[FFT_LENGTH - start - length];
        let starts = (FFT_LENGTH / 2 - length - self.weights.len()..=FFT_LENGTH / 2).map(|start| (lost(start), start));
        let start = starts.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(0, |(_, start)| start);
        let mut weights = all[start..start + length].to_vec();

        // The tail makes up for the truncated taps, so that the DC gain is 1. The weakest tap always counts as tail.
        let missing = 1.0 - weights.iter().sum::<f64>();
        let limit = weights.iter().fold(f64::MAX, |least, weight| least.min(weight.abs())).max(WEAK);
        let tail: Vec<_> = weights.iter_mut().filter(|weight| weight.abs() <= limit).collect();
        let each = missing / tail.len() as f64;
        tail.into_iter().for_each(|weight| *weight += each);
        Self { weights, origin: (FFT_LENGTH / 2 - start) as i32 - self.origin }
    }

    /// The unsharp mask [−a, 1 + 2a, −a], with the a that brings the total magnitude response nearest to 1.
    fn unsharp(&self) -> Self {
        let (mut along, mut norm) = (0.0, 0.0);
        for (index, bin) in self.spectrum().iter().enumerate() {
            let gain = bin.norm_sqr().sqrt();
            let boost = 2.0 * roughness(index) * gain;
            along += (1.0 - gain) * boost;
            norm += boost * boost;
        }
        let side = coarsen(along / norm);
        Self { weights: vec![-side, 1.0 + 2.0 * side, -side], origin: 1 }
    }

    fn spectrum(&self) -> Vec<Complex64> {
        let mut bins: Vec<_> = self.weights.iter().map(Complex64::from).collect();
        bins.resize(FFT_LENGTH, Complex64::ZERO);
        transform(&mut bins, FftDirection::Forward);
        bins
    }
}

/// Samples the emission in time, densely enough for an eye at `speed`. Each sample is its time from the centroid, in
/// frames, and its fraction of the light.
pub(super) fn trail(emission: Emission, speed: f64) -> Vec<(f64, f64)> {
    let (count, lit) = (8 * speed.ceil() as u32, lit_part(emission));
    let times = (0..count).map(|step| (f64::from(step) + 0.5) / f64::from(count));
    let moments =
        times.map(|time| (time * lit, if emission == Emission::Twe { 2.0 * time } else { 1.0 } / f64::from(count)));
    let centre: f64 = moments.clone().map(|(time, part)| time * part).sum();
    moments.map(|(time, part)| (time - centre, part)).collect()
}

/// The duty cycle: the fraction of a frame in which there is light.
pub(super) fn lit_part(emission: Emission) -> f64 {
    if let Emission::Duty(part) = emission { part } else { 1.0 }
}

/// rustfft takes its sines from the system, and their last bit varies. A symmetric filter has ties
/// that such a bit would break, so it is dropped.
fn coarsen(weight: f64) -> f64 {
    const STEPS: f64 = (1u64 << 32) as f64;
    (weight * STEPS).round() / STEPS
}

/// The regulariser 1 − cos ω: half the power response of a first difference.
fn roughness(bin: usize) -> f64 {
    1.0 - libm::cos(TAU * bin as f64 / FFT_LENGTH as f64)
}

/// The scalar planner does the same arithmetic on every processor.
fn transform(bins: &mut [Complex64], direction: FftDirection) {
    FftPlannerScalar::new().plan_fft(bins.len(), direction).process(bins);
}
