//! The light of each stratum at one rate.

use super::{Bend, Code, SplitBits, auto};
use crate::modulate::strata::{Strata, mean_weight, sizes, weight_of};
use crate::{Dim, Dimming, Error, Result, Scheme, Settings};

/// Under gating, `auto` keeps at least this much of the brightness.
const LEAST_BRIGHTNESS: f64 = 0.8;
/// Shortening costs no light, but the full planes grow longer and so coarser. `auto` lets them double.
const LEAST_MEAN_WEIGHT_WHEN_SHORTENED: f64 = 0.5;
/// Below so many pixels in a degree, single pixels are seen.
const NEAR_PPD: f64 = 20.0;
/// The mean weight that a segmented code keeps where single pixels are seen, or where dimming costs no light.
/// Below it the full planes are so few that their carries show.
const LEAST_MEAN_WEIGHT_OF_A_CODE: f64 = 2.0 / 3.0;
/// Dither shows more than rounding does while the steps, times the pixels in a degree, are fewer than this.
/// It is where ColorVideoVDP scores the two alike.
const DITHER_SHOWS_BELOW: f64 = 7000.0;
/// With fewer steps than this, rounding would turn all shadows black: here it is those below sRGB code 34.
const LEAST_STEPS_TO_ROUND: u32 = 32;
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
    /// Set if the dim strata are the digits of a segmented code.
    pub code: Option<Code>,
    /// Whether that code takes the nearest level, because its dither would show.
    pub rounds: bool,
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
        // Each rate has levels of its own, so rounding would make the light jump when the rate adapts.
        let may_round = is_near(settings) && settings.adaptive.is_none() && ladder.steps() >= LEAST_STEPS_TO_ROUND;
        let rounds = may_round && f64::from(ladder.steps()) * ppd(settings) < DITHER_SHOWS_BELOW;
        Ok(Some(Self { rounds, ..ladder }).filter(|ladder| !ladder.weights.is_empty()))
    }

    /// The planes of PWM on a panel that gates.
    pub fn of_bits(bits: &SplitBits) -> Self {
        let (strata, weights) = bits.gated();
        Self { strata, weights, scale: 1.0, code: None, rounds: false }
    }

    fn of(strata: Strata, weights: Vec<f64>, settings: &Settings, brightness: Option<f64>) -> Self {
        let scale = scale(settings, mean_weight(&strata.sizes(), &weights), brightness);
        Self { strata, weights, scale, code: None, rounds: false }
    }

    fn of_code(code: Code, settings: &Settings, brightness: Option<f64>) -> Self {
        let plain = Self::of(code.strata(), code.weights(), settings, brightness);
        Self { code: Some(code), ..plain }
    }

    /// A ladder as bright as this one for another rate, so that an adaptive rate does not make the
    /// brightness jump. It has the same weights if they suit that rate.
    pub fn at_rate(&self, settings: &Settings, cycle: u32) -> Self {
        let brightness = Some(self.brightness());
        let least_mean = self.mean_weight().min(LEAST_MEAN_WEIGHT_OF_A_CODE) - SLACK;
        let suits = |ladder: &Self| match settings.dimming {
            Dimming::Gating => ladder.scale <= 1.0,
            Dimming::Shortening => ladder.code.is_none() || ladder.mean_weight() >= least_mean,
        };
        let ladder = Self::listed(&self.weights, settings, cycle, brightness).ok().filter(suits);
        let ladder = ladder.unwrap_or_else(|| Self::chosen(settings, cycle, brightness));
        Self { rounds: self.rounds && ladder.steps() >= LEAST_STEPS_TO_ROUND, ..ladder }
    }

    fn listed(weights: &[f64], settings: &Settings, cycle: u32, brightness: Option<f64>) -> Result<Self> {
        let ladder = if wants_code(settings, cycle) {
            Self::of_code(Code::listed(weights, cycle)?, settings, brightness)
        } else {
            Self::of(Self::strata_for(weights, settings, cycle)?, weights.to_vec(), settings, brightness)
        };
        let (dimmest, rate) = (ladder.weights[0] * ladder.scale, settings.rate);
        let brightest_dim = ladder.weights.iter().copied().filter(|&weight| weight < 1.0).fold(0.0, f64::max);
        if !can_show(settings, dimmest) {
            return Err(Error::settings(format_args!(
                "with the weights {} at {rate} Hz the dimmest plane is lit for {:.1} µs, but the panel's shortest pulse is {:.1} µs; raise the first weight, lower `rate`, or use `dim = auto`",
                Dim::Weights(weights.to_vec()),
                1e6 * settings.timing(rate).at_load(settings.timing(rate).pulse(dimmest), 0.0) / rate.as_f64(),
                1e6 * settings.shortest_pulse.as_secs_f64()
            )));
        } else if !settings.can_load(dimmest, brightest_dim * ladder.scale) {
            return Err(Error::settings(format_args!(
                "with the weights {} a dim plane may pass `load_limit`, since it cannot be staggered; use `dim = auto`",
                Dim::Weights(weights.to_vec())
            )));
        }
        Ok(ladder)
    }

    fn strata_for(weights: &[f64], settings: &Settings, cycle: u32) -> Result<Strata> {
        let (strata, dim, rate) = (Strata::new(cycle as usize), Dim::Weights(weights.to_vec()), settings.rate);
        if weights.len() > strata.count {
            return Err(Error::settings(format_args!(
                "the {} weights {dim} outnumber the strata: at {rate} Hz an eye merges {cycle} lit planes, which make {}; give fewer weights, use `dim = auto`, or raise `rate`",
                weights.len(),
                strata.count
            )));
        }
        let fitting = |count: usize| (count >= weights.len()).then(|| weights.to_vec());
        Ok(Strata::weighted(cycle as usize, fitting).map_or(strata, |(strata, _)| strata))
    }

    /// The weights that serve shadows best, of those that the panel can show. There may be none.
    fn chosen(settings: &Settings, cycle: u32, brightness: Option<f64>) -> Self {
        let wants_code = wants_code(settings, cycle);
        let least_mean = match settings.dimming {
            Dimming::Gating if wants_code && is_near(settings) => brightness.unwrap_or(LEAST_MEAN_WEIGHT_OF_A_CODE),
            Dimming::Gating => brightness.unwrap_or(LEAST_BRIGHTNESS),
            Dimming::Shortening if wants_code => LEAST_MEAN_WEIGHT_OF_A_CODE,
            Dimming::Shortening => LEAST_MEAN_WEIGHT_WHEN_SHORTENED,
        };
        let allowed = |weights: &[f64], mean: f64| {
            let [dimmest, brightest] = [0, weights.len() - 1].map(|at| weights[at] * scale(settings, mean, brightness));
            mean >= least_mean - SLACK && can_show(settings, dimmest) && settings.can_load(dimmest, brightest)
        };
        if wants_code {
            let equal = || Self::of(Strata::new(cycle as usize), Vec::new(), settings, brightness);
            return Code::best(cycle, allowed).map_or_else(equal, |code| Self::of_code(code, settings, brightness));
        }
        let best = |count| Some(auto::best_weights(&sizes(cycle as usize, count), allowed));
        let (strata, weights) =
            Strata::weighted(cycle as usize, best).unwrap_or_else(|| (Strata::new(cycle as usize), Vec::new()));
        Self::of(strata, weights, settings, brightness)
    }

    /// The light of white, against that of equal planes.
    pub fn brightness(&self) -> f64 {
        let brightness = self.scale * self.mean_weight();
        if brightness > 1.0 - SLACK { 1.0 } else { brightness }
    }

    /// The time for which the plane of step `tick` shines, in units of 1 / rate.
    pub fn light(&self, tick: u64) -> f64 {
        self.scale * weight_of(&self.weights, self.strata.slot(tick).stratum.into())
    }

    /// The least of that.
    pub fn dimmest(&self) -> f64 {
        self.scale * self.weights.iter().copied().fold(1.0, f64::min)
    }

    /// `None` if all strata have the same weight.
    pub fn bend(&self) -> Option<Bend> {
        Bend::new(&self.strata.sizes(), &self.weights)
    }

    fn mean_weight(&self) -> f64 {
        mean_weight(&self.strata.sizes(), &self.weights)
    }

    /// Those of its code, or 0.
    fn steps(&self) -> u32 {
        self.code.as_ref().map_or(0, Code::steps)
    }
}

fn wants_code(settings: &Settings, cycle: u32) -> bool {
    settings.scheme == Scheme::Segmented && Code::suits(cycle)
}

fn ppd(settings: &Settings) -> f64 {
    settings.viewing.unwrap_or_default().pixels_per_degree()
}

/// Whether to spend brightness on levels, and round to them. Evening out the emitters has spent brightness already,
/// and rounding would undo it in the shadows.
fn is_near(settings: &Settings) -> bool {
    ppd(settings) < NEAR_PPD && !settings.faults_to_correct().has_gains()
}

fn can_show(settings: &Settings, light: f64) -> bool {
    light >= settings.least_light(settings.rate) * (1.0 - SLACK)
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
