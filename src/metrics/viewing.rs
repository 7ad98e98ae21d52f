//! What an eye resolves under given viewing conditions.

use ndarray::Array3;

use super::shrink::decimate;
use crate::support::random;
use crate::types::Rows;
use crate::{Result, Viewing};

/// The eye's blur is a Gaussian with this σ, in minutes of arc: the finest detail that normal sight resolves.
const BLUR_MINUTES: f64 = 1.0;
/// The blurred picture is sampled this many minutes of arc apart, as `ssim_light` samples 1080p at the
/// default distance.
const SAMPLE_MINUTES: f64 = 4.0;

impl Viewing {
    /// The picture as the eye resolves it. Each sample is centred on a pixel, so all have the same blur.
    pub(super) fn resolve(self, picture: &dyn Rows) -> Result<Array3<f32>> {
        let [sigma, step] = [BLUR_MINUTES, SAMPLE_MINUTES].map(|minutes| minutes * self.pixels_per_degree() / 60.0);
        let (reach, step) = ((4.0 * sigma).ceil() as isize, step.max(1.0));
        let bell = |tap: isize| libm::exp(-0.5 * (tap * tap) as f64 / (sigma * sigma)) as f32;
        let weights: Vec<_> = (-reach..=reach).map(bell).collect();
        // Samples stray by up to a pixel. A regular grid could meet a 2×2 pattern always on the same pixel.
        let stray = |sample: usize| (f64::from(random::noise(0, sample)) / 32_768.0 - 1.0) * (step - 1.0).min(1.0);
        let centre = |sample: usize| ((sample as f64 + 0.5) * step + stray(sample)) as usize;
        decimate(picture, &weights, |len| {
            let count = (len as f64 / step).round().max(1.0) as usize;
            (0..count).map(|sample| centre(sample).min(len - 1) as isize - reach).collect()
        })
    }
}
