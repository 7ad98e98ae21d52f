//! The model of a real panel: the light that an emitter really gives in a plane.

use std::sync::Arc;

use super::GainMap;
use crate::Geometry;

/// How a panel falls short of a perfect one, as its [profile](crate::panel::Profile) says. The default is a perfect one.
///
/// An emitter that is lit in a plane gives its gain, times the plane's lit time less the turn-on delay, times
/// 1 − sag · load. The load is the share of the plane's bits that are set.
#[derive(Clone, Debug, PartialEq)]
pub struct Faults {
    pub(crate) map: Option<Arc<GainMap>>,
    /// Of red, green and blue, against a neutral white.
    pub(crate) strengths: [f64; 3],
    /// What every pulse loses.
    pub(crate) delay_ns: f64,
    /// The part of its light that a plane loses when all its emitters are lit.
    pub(crate) sag: f64,
}

impl Default for Faults {
    fn default() -> Self {
        Self { map: None, strengths: [1.0; 3], delay_ns: 0.0, sag: 0.0 }
    }
}

impl Faults {
    /// Whether the panel is perfect.
    pub fn is_none(&self) -> bool {
        !self.has_gains() && self.delay_ns == 0.0 && self.sag == 0.0
    }

    /// Whether its emitters differ.
    pub(crate) fn has_gains(&self) -> bool {
        self.map.is_some() || self.strengths != [self.strengths[0]; 3]
    }

    /// Each emitter's gain with its channel's strength, in the order of a [`Light`](crate::Light)'s samples. The mean
    /// live emitter of the strongest channel has 1. A mono picture lights all three LEDs, if there are three.
    pub(crate) fn gains(&self, picture: Geometry) -> Vec<f32> {
        let pixels = picture.size().pixels();
        let of_channel = |channel: usize| {
            let mut gains = self.map.as_ref().map_or_else(|| vec![1.0; pixels], |map| map.at(picture.size(), channel));
            gains.iter_mut().for_each(|gain| *gain *= self.strengths[channel] as f32);
            gains
        };
        let mut gains = of_channel(0);
        for other in (1..3).map(of_channel) {
            match picture.channels() {
                1 => gains.iter_mut().zip(other).for_each(|(sum, gain)| *sum += gain),
                _ => gains.extend(other),
            }
        }
        let strongest = gains.chunks(pixels).map(mean_of_live).fold(f64::MIN_POSITIVE, f64::max);
        gains.iter_mut().for_each(|gain| *gain = (f64::from(*gain) / strongest) as f32);
        gains
    }

    /// The share of a plane's bits that are set.
    pub(crate) fn load(plane: &[u8], geometry: Geometry) -> f64 {
        let (words, rest) = plane.as_chunks();
        let lit = words.iter().map(|&word| u64::from_ne_bytes(word)).chain(rest.iter().map(|&byte| byte.into()));
        let lit: u64 = lit.map(|bits| u64::from(bits.count_ones())).sum();
        lit as f64 / (geometry.size().pixels() * geometry.channels()) as f64
    }

    /// What a plane that is lit for `lit_ns` at this `load` is worth, in nanoseconds of a perfect panel.
    pub(crate) fn pulse_ns(&self, lit_ns: f64, load: f64) -> f64 {
        (lit_ns - self.delay_ns).max(0.0) * (1.0 - self.sag * load)
    }
}

fn mean_of_live(gains: &[f32]) -> f64 {
    let live = gains.iter().filter(|&&gain| gain > 0.0);
    live.clone().map(|&gain| f64::from(gain)).sum::<f64>() / live.count().max(1) as f64
}
