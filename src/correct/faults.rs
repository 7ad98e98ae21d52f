//! The model of a real panel: the light that an emitter really gives in a plane.

use std::sync::Arc;

use rayon::prelude::*;

use super::GainMap;
use crate::Geometry;
use crate::backend::simd_level;
use crate::support::lanes::count_ones;
use crate::support::random;

/// So many emitters of a channel give its statistics.
const SURVEYED: usize = 1 << 16;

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
        self.map.is_some() || self.has_tint()
    }

    /// Whether its channels differ.
    pub(crate) fn has_tint(&self) -> bool {
        self.strengths != [self.strengths[0]; 3]
    }

    /// Each emitter's gain with its channel's strength, in the order of a [`Light`](crate::Light)'s samples. The mean
    /// live emitter of the strongest channel has 1.
    pub(crate) fn gains(&self, picture: Geometry) -> Vec<f32> {
        let strongest = strongest(&self.survey(picture)) as f32;
        let mut gains = vec![0.0; picture.size().pixels() * picture.channels()];
        gains.par_chunks_mut(picture.width()).enumerate().for_each(|(index, row)| {
            self.fill_row(picture, index, row);
            row.iter_mut().for_each(|gain| *gain /= strongest);
        });
        gains
    }

    /// The gains of row `index` among those of all channels, at any scale. A mono picture lights all three LEDs, if
    /// there are three.
    pub(super) fn fill_row(&self, picture: Geometry, index: usize, gains: &mut [f32]) {
        let (size, channel, y) = (picture.size(), index / picture.height(), index % picture.height());
        let fill = |channel: usize, gains: &mut [f32]| {
            match &self.map {
                Some(map) => map.fill_row(size, channel, y, gains),
                None => gains.fill(1.0),
            }
            gains.iter_mut().for_each(|gain| *gain *= self.strengths[channel] as f32);
        };
        fill(channel, gains);
        if picture.channels() == 1 && self.map.as_ref().is_some_and(|map| map.has_colors()) {
            let mut other = vec![0.0; gains.len()];
            for channel in 1..3 {
                fill(channel, &mut other);
                gains.iter_mut().zip(&other).for_each(|(sum, gain)| *sum += gain);
            }
        }
    }

    /// For each channel, the gains of live emitters all over the panel, in rising order. There is at least one.
    pub(super) fn survey(&self, picture: Geometry) -> Vec<Vec<f32>> {
        let stride = picture.size().pixels().div_ceil(SURVEYED);
        let of_row = |row: &mut Vec<f32>, index: usize| {
            self.fill_row(picture, index, row);
            let live = row.iter().skip(random::mix(index as u32) as usize % stride).step_by(stride);
            live.copied().filter(|&gain| gain > 0.0).collect::<Vec<_>>()
        };
        let of_channel = |channel| {
            let rows = (channel * picture.height()..(channel + 1) * picture.height()).into_par_iter();
            let mut gains = rows.map_init(|| vec![0.0; picture.width()], of_row).collect::<Vec<_>>().concat();
            gains.extend(gains.is_empty().then_some(1.0));
            // The bits of positive numbers rise with them.
            gains.sort_unstable_by_key(|gain| gain.to_bits());
            gains
        };
        (0..picture.channels()).map(of_channel).collect()
    }

    /// The share of a plane's bits that are set.
    pub(crate) fn load(plane: &[u8], geometry: Geometry) -> f64 {
        count_ones(simd_level().ok(), plane) as f64 / (geometry.size().pixels() * geometry.channels()) as f64
    }

    /// What a plane that is lit for `lit_ns` at this `load` is worth, in nanoseconds of a perfect panel.
    pub(crate) fn pulse_ns(&self, lit_ns: f64, load: f64) -> f64 {
        (lit_ns - self.delay_ns).max(0.0) * (1.0 - self.sag * load)
    }
}

/// The highest mean among the channels of a [survey](Faults::survey).
pub(super) fn strongest(survey: &[Vec<f32>]) -> f64 {
    let mean = |gains: &Vec<f32>| gains.iter().map(|&gain| f64::from(gain)).sum::<f64>() / gains.len() as f64;
    survey.iter().map(mean).fold(0.0, f64::max)
}
