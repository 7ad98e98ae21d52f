//! Contrast sensitivity in space and time at the centre of gaze, by the stelaCSF model (Mantiuk, Ashraf and
//! Chapiro, 2022) with its authors' fit of April 2022.

use libm::{exp, exp2, exp10, log10, pow, sqrt};

/// The area that is judged, in square degrees: about what the fovea sees.
const AREA: f64 = 4.0;
/// The model's range starts here, in cd/m².
const DARKEST: f64 = 0.001;

/// One of the eye's two achromatic channels, at some luminance.
#[derive(Clone, Copy)]
pub(super) struct Channel {
    gain: f64,
    /// In cycles per degree.
    peak: f64,
    bandwidth: f64,
    /// The least response below the peak.
    plateau: f64,
}

impl Channel {
    /// The sensitivity to a grating of so many `cycles` per degree.
    pub fn at(self, cycles: f64) -> f64 {
        let parabola = exp10(-log10(cycles / self.peak).powi(2) / exp2(self.bandwidth));
        let response = if cycles < self.peak { parabola.max(self.plateau) } else { parabola };
        // A grating gains from its area up to a critical one, which is smaller for a finer grating.
        let critical = 270.0 / (1.0 + (cycles / 0.65).powi(2));
        self.gain * response * cycles * sqrt(critical / (1.0 + critical / AREA))
    }
}

/// The sustained and the transient channel on a background of `luminance` in cd/m². The sum of their sensitivities,
/// weighted by [`in_time`], is 1 over the contrast that is just seen.
pub(super) fn channels(luminance: f64) -> [Channel; 2] {
    let luminance = luminance.max(DARKEST);
    let rise = |knee: f64, power: f64| pow(1.0 + knee / luminance, -power);
    let sustained = Channel {
        gain: 68.9501 * rise(59.5023, 0.164274) * (1.0 - rise(7.54866e-7, 7.77268e9)),
        peak: 1.62144 * rise(36.6565, 0.255823),
        bandwidth: 0.000219263,
        plateau: 1.0 - 0.103686,
    };
    let gain = 57.3469 * pow(luminance, 0.500846);
    let transient = Channel { gain, peak: 0.0267489, bandwidth: 1.75147, plateau: 1.0 - 0.000273289 };
    [sustained, transient]
}

/// How much of a wave of this frequency passes each of the two channels.
pub(super) fn in_time(hz: f64) -> [f64; 2] {
    [exp(-pow(hz, 1.3314) / 5.79336), exp(-(pow(hz, 0.1898) - pow(5.0, 0.1898)).powi(2) / 0.12314)]
}
