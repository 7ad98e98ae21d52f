//! The contrast at which flicker is just seen, by the elaTCSF model (Cai and others, 2024).

use std::f64::consts::TAU;
use std::fmt;

use rustfft::num_complex::Complex64;

use crate::{Error, Result};

/// The model's exponent for summing sensitivity over an area.
const BETA: f64 = 3.80022;
/// The field is summed in this many rings round the gaze.
const RINGS: u32 = 64;
/// The model fails on the way to darkness, so a darker field counts as this, in cd/m².
const DARKEST: f64 = 0.01;

/// A lit disc that stands for the panel. The default is 200 cd/m² and 30° across, which is about the
/// area of a 16:9 monitor seen from three times its height.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Field {
    luminance: f64,
    degrees: f64,
    eccentricity: f64,
}

impl Default for Field {
    fn default() -> Self {
        Self { luminance: 200.0, degrees: 30.0, eccentricity: 0.0 }
    }
}

impl Field {
    /// A disc of this luminance in cd/m², so many degrees across, at whose middle the viewer looks.
    pub fn new(luminance: f64, degrees: f64) -> Result<Self> {
        if !(DARKEST..=1e6).contains(&luminance) {
            return Err(Error::settings(format_args!(
                "the luminance {luminance} is out of range: it must be from {DARKEST} to 1,000,000 cd/m²"
            )));
        } else if !(0.01..=180.0).contains(&degrees) {
            return Err(Error::settings(format_args!(
                "a field of {degrees} degrees is out of range: it must be from 0.01 to 180 degrees across"
            )));
        }
        Ok(Self { luminance, degrees, eccentricity: 0.0 })
    }

    /// Puts its middle so many degrees away from the gaze.
    #[must_use]
    pub fn with_eccentricity(self, degrees: f64) -> Self {
        Self { eccentricity: degrees.abs(), ..self }
    }

    /// In cd/m².
    pub(crate) fn luminance(self) -> f64 {
        self.luminance
    }

    /// Its diameter.
    pub(crate) fn degrees(self) -> f64 {
        self.degrees
    }

    /// The amplitude over the mean at which a sine wave of this frequency is just seen.
    pub fn threshold(self, hz: f64) -> f64 {
        let (radius, middle) = (self.degrees / 2.0, self.eccentricity);
        let nearest = (middle - radius).max(0.0);
        let width = (middle + radius - nearest) / f64::from(RINGS);
        let ring = |ring: u32| {
            let away = nearest + (f64::from(ring) + 0.5) * width;
            // The part of the ring that lies in the disc, by the law of cosines.
            let cosine = (away * away + middle * middle - radius * radius) / (2.0 * away * middle);
            let area = 2.0 * libm::acos(cosine.clamp(-1.0, 1.0)) * away * width;
            area * libm::pow(self.sensitivity(hz, away), BETA)
        };
        libm::pow((0..RINGS).map(ring).sum::<f64>() / 6.52801, -1.0 / BETA)
    }

    /// The same disc with a part of the light.
    pub(super) fn dimmed(self, part: f64) -> Self {
        Self { luminance: (self.luminance * part).max(DARKEST), ..self }
    }

    /// The sensitivity of one place, `away` degrees from the gaze.
    fn sensitivity(self, hz: f64, away: f64) -> f64 {
        // The eye is faster in bright light and away from the gaze, which acts as a lower frequency.
        let hz = ((hz + 2.0) / (1.0 + 0.0341811 * away) - 2.0) / (0.6678 + 0.222269 * libm::log10(self.luminance));
        let filter = |seconds: f64, stages: i32| Complex64::new(1.0, TAU * hz * seconds).powi(-stages);
        let response = filter(0.00292069, 15) - 0.721095 * filter(2.12547 * 0.00292069, 16);
        let by_light = 1.76801 * libm::pow(1.0 + 1.62402 / self.luminance, -0.533781);
        154.133 * response.norm_sqr().sqrt() * libm::exp10(-0.0330933 * away) * by_light
    }
}

impl fmt::Display for Field {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{} cd/m² over {}°", self.luminance, self.degrees)
    }
}
