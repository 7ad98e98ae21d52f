//! The light of each stratum at one rate.

use super::{Bend, auto};
use crate::modulate::strata::{Strata, mean_weight, sizes, weight_of};
use crate::{Dim, Dimming, Error, Result, Settings};

/// Under gating, `auto` keeps at least this much of the brightness.
const LEAST_BRIGHTNESS: f64 = 0.8;
/// Shortening costs no light, but the full planes grow longer and so coarser. `auto` lets them double.
const LEAST_MEAN_WEIGHT_WHEN_SHORTENED: f64 = 0.5;
/// Sums of weights that should be equal may differ by their rounding.
const SLACK: f64 = 1e-9;

/// Strata whose planes differ in their light.
#[derive(Clone)]
pub(in crate::modulate) struct Ladder {
    pub strata: Strata,
    /// The weights of the lowest strata. The others have 1.
    pub weights: Vec<f64>,
    /// What a weight of 1 is worth: the time for which such a plane shines, in units of 1 / rate.
    scale: f64,
}

impl Ladder {
    /// The ladder for a cycle of so many lit planes; `None` if they all give the same light.
    pub fn new(settings: &Settings, cycle: u32) -> Result<Option<Self>> {
        settings.dim.check()?;
        let ladder = match &settings.dim {
            Dim::Auto => Self::chosen(settings, cycle, None),
            Dim::Weights(weights) if weights.iter().any(|&weight| weight < 1.0) => {
                Self::listed(weights, settings, cycle, None)?
            }
            _ => return Ok(None),
        };
        Ok(Some(ladder).filter(|ladder| !ladder.weights.is_empty()))
    }

    /// A ladder as bright as this one for another rate, so that an adaptive rate does not make the
    /// brightness jump. It has the same weights if they suit that rate.
    pub fn at_rate(&self, settings: &Settings, cycle: u32) -> Self {
        let brightness = Some(self.brightness());
        Self::listed(&self.weights, settings, cycle, brightness)
            .ok()
            .filter(|ladder| settings.dimming == Dimming::Shortening || ladder.scale <= 1.0)
            .unwrap_or_else(|| Self::chosen(settings, cycle, brightness))
    }

    fn listed(weights: &[f64], settings: &Settings, cycle: u32, brightness: Option<f64>) -> Result<Self> {
        let (strata, dim, rate) = (Strata::new(cycle as usize), Dim::Weights(weights.to_vec()), settings.rate);
        if weights.len() > strata.count {
            return Err(Error::settings(format_args!(
                "the {} weights {dim} outnumber the strata: at {rate} Hz an eye merges {cycle} lit planes, which make {}; give fewer weights, use `dim = auto`, or raise `rate`",
                weights.len(),
                strata.count
            )));
        }
        let fitting = |count: usize| (count >= weights.len()).then(|| weights.to_vec());
        let (strata, weights) = Strata::weighted(cycle as usize, fitting).unwrap_or((strata, weights.to_vec()));
        let scale = scale(settings, mean_weight(&sizes(cycle as usize, strata.count), &weights), brightness);
        if !can_show(settings, weights[0] * scale) {
            return Err(Error::settings(format_args!(
                "with the weights {dim} at {rate} Hz the dimmest plane is lit for {:.1} µs, but the panel's shortest pulse is {:.1} µs; raise the first weight, lower `rate`, or use `dim = auto`",
                1e6 * weights[0] * scale / rate.as_f64(),
                1e6 * settings.shortest_pulse.as_secs_f64()
            )));
        }
        Ok(Self { strata, weights, scale })
    }

    /// The weights that serve shadows best, of those that the panel can show. There may be none.
    fn chosen(settings: &Settings, cycle: u32, brightness: Option<f64>) -> Self {
        let least_mean = match settings.dimming {
            Dimming::Gating => brightness.unwrap_or(LEAST_BRIGHTNESS),
            Dimming::Shortening => LEAST_MEAN_WEIGHT_WHEN_SHORTENED,
        };
        let allowed = |dimmest: f64, mean: f64| {
            mean >= least_mean - SLACK && can_show(settings, dimmest * scale(settings, mean, brightness))
        };
        let best = |count| Some(auto::best_weights(&sizes(cycle as usize, count), allowed));
        let (strata, weights) =
            Strata::weighted(cycle as usize, best).unwrap_or_else(|| (Strata::new(cycle as usize), Vec::new()));
        let scale = scale(settings, mean_weight(&sizes(cycle as usize, strata.count), &weights), brightness);
        Self { strata, weights, scale }
    }

    /// The light of white, against that of equal planes.
    pub fn brightness(&self) -> f64 {
        let brightness = self.scale * mean_weight(&self.sizes(), &self.weights);
        if brightness > 1.0 - SLACK { 1.0 } else { brightness }
    }

    /// The time for which the plane of step `tick` shines, in units of 1 / rate.
    pub fn light(&self, tick: u64) -> f64 {
        self.scale * weight_of(&self.weights, self.strata.slot(tick).stratum.into())
    }

    /// `None` if all strata have the same weight.
    pub fn bend(&self) -> Option<Bend> {
        Bend::new(&self.sizes(), &self.weights)
    }

    fn sizes(&self) -> Vec<usize> {
        sizes(self.strata.slots.len(), self.strata.count)
    }
}

fn can_show(settings: &Settings, light: f64) -> bool {
    light / settings.rate.as_f64() >= settings.shortest_pulse.as_secs_f64() * (1.0 - SLACK)
}

/// What a weight of 1 is worth. Shortened planes fill their cycle. Gated ones are lit for all of
/// their time, unless a lower `brightness` is wanted.
fn scale(settings: &Settings, mean_weight: f64, brightness: Option<f64>) -> f64 {
    let scale = match settings.dimming {
        Dimming::Gating => brightness.unwrap_or(mean_weight) / mean_weight,
        Dimming::Shortening => 1.0 / mean_weight,
    };
    if (scale - 1.0).abs() < 10.0 * SLACK { 1.0 } else { scale }
}
