//! The HDR transfer functions and tone mapping in floating point, from which the LUTs are built.
//!
//! ITU-R BT.2100 gives the light that a reference display would show. The EETF of ITU-R BT.2390
//! then compresses each channel's highlights into the panel's range.

use crate::types::PEAKS;
use crate::{Colorimetry, Error, Hdr, Result};

/// The peak of HLG's reference display, in cd/m².
const HLG_PEAK: u32 = 1000;

/// Maps an HDR signal to the panel's light.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ToneMap {
    /// HLG or PQ.
    pub hdr: Hdr,
    /// The light of the reference display's peak and of the panel's white, in cd/m².
    pub content_peak: u32,
    pub peak: u32,
}

impl ToneMap {
    /// HDR reference white in cd/m², by ITU-R BT.2408.
    const USUAL_PEAK: u32 = 203;

    /// `None` for standard dynamic range.
    pub fn new(colorimetry: &Colorimetry, peak: Option<u32>) -> Result<Option<Self>> {
        let (Colorimetry { hdr, content_peak, .. }, peak) = (*colorimetry, peak.unwrap_or(Self::USUAL_PEAK));
        for (name, value) in [("peak", peak), ("content_peak", content_peak)] {
            if !PEAKS.contains(&value) {
                let (least, most) = (PEAKS.start(), PEAKS.end());
                return Err(Error::settings(format_args!(
                    "`{name}` must be from {least} to {most} cd/m², not {value}"
                )));
            }
        }
        Ok(match hdr {
            Hdr::Off => None,
            // HLG adapts to a display that is brighter than its reference.
            Hdr::Hlg => Some(Self { hdr, content_peak: HLG_PEAK.max(peak), peak }),
            Hdr::Pq => Some(Self { hdr, content_peak, peak }),
        })
    }

    /// The panel's light for a grey's `signal`, and with PQ for any one channel's. Both are in 0..=1.
    pub fn grey(&self, signal: f64) -> f64 {
        let scene = hlg_scene_light(signal);
        match self.hdr {
            Hdr::Hlg => self.compress(scene * self.hlg_gain(scene)),
            _ => self.compress(pq_light(signal) / f64::from(self.content_peak)),
        }
    }

    /// The gain of HLG's OOTF at this scene luminance. It gives display light as a fraction of the content's peak.
    pub fn hlg_gain(&self, luminance: f64) -> f64 {
        let gamma = 1.2 + 0.42 * libm::log10(f64::from(self.content_peak) / f64::from(HLG_PEAK));
        libm::pow(luminance, gamma - 1.0)
    }

    /// The EETF, with both black levels at 0: from a fraction of the content's peak to a fraction of the panel's.
    pub fn compress(&self, light: f64) -> f64 {
        let (content_peak, peak) = (f64::from(self.content_peak), f64::from(self.peak));
        if peak >= content_peak {
            return (light * content_peak / peak).min(1.0);
        }
        let (nits, top) = (light.min(1.0) * content_peak, pq_signal(content_peak));
        let (signal, highest) = (pq_signal(nits) / top, pq_signal(peak) / top);
        let knee = 1.5 * highest - 0.5;
        if signal <= knee {
            return nits / peak;
        }
        // The standard's Hermite spline, which with this knee is a plain cubic.
        let left = (1.0 - signal) / (1.0 - knee);
        pq_light((highest - (highest - knee) * left * left * left) * top) / peak
    }
}

/// HLG's inverse OETF, from 0..=1 to 0..=1.
pub(super) fn hlg_scene_light(signal: f64) -> f64 {
    const A: f64 = 0.178_832_77;
    const B: f64 = 1.0 - 4.0 * A;
    const C: f64 = 0.559_910_73;
    if signal <= 0.5 { signal * signal / 3.0 } else { ((libm::exp((signal - C) / A) + B) / 12.0).min(1.0) }
}

const M1: f64 = 2610.0 / 16384.0;
const M2: f64 = 2523.0 / 32.0;
const C1: f64 = 3424.0 / 4096.0;
const C2: f64 = 2413.0 / 128.0;
const C3: f64 = 2392.0 / 128.0;

/// PQ's EOTF, in cd/m².
fn pq_light(signal: f64) -> f64 {
    let root = libm::pow(signal, 1.0 / M2);
    10_000.0 * libm::pow((root - C1).max(0.0) / (C2 - C3 * root), 1.0 / M1)
}

/// The inverse of [`pq_light`].
fn pq_signal(nits: f64) -> f64 {
    let power = libm::pow(nits / 10_000.0, M1);
    libm::pow((C1 + C2 * power) / (1.0 + C3 * power), M2)
}
