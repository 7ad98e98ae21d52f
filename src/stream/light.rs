//! When each plane of a stream shines, and for how long.

use super::Header;
use crate::{Dimming, Error, FrameRate, Planes, Rate, Result};

/// How one plane shines.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Pulse {
    /// How long the plane lasts, in units of 1 / rate.
    pub length: f64,
    /// The part of that time for which it is lit, from its start.
    pub gate: f64,
}

impl Pulse {
    pub fn dim(dimming: Dimming, light: f64) -> Self {
        match dimming {
            Dimming::Gating => Self { length: 1.0, gate: light },
            Dimming::Shortening => Self { length: light, gate: 1.0 },
        }
    }

    pub fn length_ns(self, rate: Rate) -> f64 {
        1e9 * self.length / rate.as_f64()
    }

    pub fn lit_ns(self, rate: Rate) -> f64 {
        self.gate * self.length_ns(rate)
    }

    /// Whether `time` is under `least` by more than the rounding of a sum of weights.
    pub fn falls_short(time: f64, least: f64) -> bool {
        time < least * (1.0 - 1e-8)
    }
}

impl Header {
    /// The light of each plane of a cycle, against the brightest. Planes that an emission leaves dark
    /// count as mean ones. With dim planes it is [`DimPlanes::light`](super::DimPlanes::light), which may span several cycles.
    #[cfg_attr(feature = "internals", visibility::make(pub))]
    pub(crate) fn light(&self) -> Vec<f64> {
        let light = match &self.dim {
            Some(dim) => dim.light.clone(),
            None => (0..self.cycle.into()).map(|plane| self.length_by_weight(plane)).collect(),
        };
        let brightest = light.iter().copied().fold(0.0, f64::max);
        light.into_iter().map(|light| light / brightest).collect()
    }

    /// The pictures that are shown in a second, each of which an emission shapes: the input's frames,
    /// or those made between them.
    pub(crate) fn picture_rate(&self) -> FrameRate {
        self.settings.interpolate.unwrap_or(self.fps)
    }

    /// The part of the planes that the emission lights: 1 unless it leaves a part of each frame dark.
    pub(crate) fn duty(&self) -> f64 {
        self.brightness / self.dim.as_ref().map_or(1.0, |dim| dim.brightness)
    }

    /// The light of white on the panel that the planes are corrected for, over [`brightness`](Self::brightness).
    #[cfg_attr(feature = "internals", visibility::make(pub))]
    pub(crate) fn white(&self) -> f64 {
        self.settings.white.filter(|white| white.is_normal() && *white > 0.0).unwrap_or(1.0)
    }

    /// The pulse of plane `index`, which is one of `planes`.
    pub(crate) fn pulse(&self, planes: &Planes, index: u64) -> Pulse {
        let light = planes.light().map(|light| light[(index - planes.range().start) as usize]);
        match self.dimming().zip(light) {
            Some((dimming, light)) => Pulse::dim(dimming, light),
            None => Pulse { length: self.length_by_weight(index), gate: 1.0 },
        }
    }

    /// The pulse that gives the least light, of those that the header tells of.
    pub(crate) fn dimmest_pulse(&self) -> Pulse {
        match &self.dim {
            Some(dim) => Pulse::dim(dim.dimming, dim.light.iter().copied().fold(1.0, f64::min)),
            None => {
                let lightest = (0..self.weights.len()).min_by_key(|&plane| self.weights[plane]);
                Pulse { length: self.length_by_weight(lightest.unwrap_or(0) as u64), gate: 1.0 }
            }
        }
    }

    pub(crate) fn dimming(&self) -> Option<Dimming> {
        self.dim.as_ref().map(|dim| dim.dimming)
    }

    /// How long plane `index` lasts by the header's `weights`, in units of 1 / rate.
    pub(crate) fn length_by_weight(&self, index: u64) -> f64 {
        let (weights, total) = (&self.weights, self.weights.iter().copied().map(f64::from).sum::<f64>());
        if total == 0.0 {
            return 1.0;
        }
        f64::from(weights[(index % weights.len() as u64) as usize]) * weights.len() as f64 / total
    }

    /// Checks that `planes` have this stream's geometry, and light of their own just if it has dim planes.
    pub(crate) fn check_fit(&self, planes: &Planes) -> Result<()> {
        let (found, own) = (planes.geometry(), self.geometry);
        if found != own {
            return Err(Error::input(format_args!("{found} planes do not fit a {own} stream")));
        }
        match (&self.dim, planes.light()) {
            (Some(dim), Some(light)) if light.iter().all(|&light| dim.allows(light)) => Ok(()),
            (_, None) if self.dim.is_none() || planes.is_repeat() => Ok(()),
            _ => Err(Error::input("the planes and the stream's header differ in their dimming")),
        }
    }
}
