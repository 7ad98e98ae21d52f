//! A scheme at one rate, which cuts each frame's planes into batches.

use std::ops::Range;
use std::sync::Arc;

use super::batch::{Batch, Picture, most_planes};
use super::dim::{Dim, Dimmer, Ladder};
use super::rule::{Rule, Step};
use super::schedule::{Schedule, Slide};
use super::schemes::{Noise, Properties, Scheme, Setup};
use crate::types::Place;
use crate::{Clip, Emission, Error, FrameRate, Light, Rate, Result};

/// The settings of this stage, as [`Settings`](crate::Settings) describes them.
#[derive(Clone, Debug)]
pub(crate) struct Modulation {
    pub scheme: Scheme,
    pub rate: Rate,
    pub sf: u32,
    pub noise: Noise,
    pub seed: u64,
    pub emission: Emission,
    pub dim: Dim,
    pub dimmer: Dimmer,
}

/// A frame's picture, with the planes that are to show it.
pub(crate) struct TimedPicture {
    pub frame: u64,
    pub planes: Range<u64>,
    /// False if more planes of the frame follow, at another rate or as a repeat.
    pub ends_frame: bool,
    /// The picture's own number and all its planes, which the emission shapes and the mask slides
    /// over. They are not the frame's if the picture was made between frames.
    pub whole: (u64, Range<u64>),
    pub picture: Picture,
    pub slide: Slide,
}

impl TimedPicture {
    /// A picture that has all the planes of its frame.
    pub fn new(frame: u64, planes: Range<u64>, picture: Picture, slide: Slide) -> Self {
        Self { frame, whole: (frame, planes.clone()), planes, ends_frame: true, picture, slide }
    }
}

/// A scheme at one rate.
pub(crate) struct Modulator {
    properties: &'static Properties,
    rate: Rate,
    setup: Setup,
    schedule: Schedule,
    rule: Arc<dyn Rule>,
}

impl Modulator {
    pub fn new(clip: &Clip, modulation: &Modulation) -> Result<Self> {
        let Modulation { scheme, dim, dimmer, rate, .. } = modulation;
        if *dim != Dim::Off && !scheme.properties().takes_dim {
            let able: Vec<_> =
                Scheme::ALL.iter().filter(|able| able.properties().takes_dim).map(Scheme::to_string).collect();
            return Err(Error::settings(format_args!(
                "{scheme} has no strata to dim; use {}, or `dim = off`",
                able.join(" or ")
            )));
        }
        Self::with_ladder(clip, modulation, |cycle| Ladder::new(dim, *dimmer, *rate, cycle))
    }

    /// A modulator for other settings, with dim planes as bright as this one's.
    pub fn as_bright(&self, clip: &Clip, modulation: &Modulation) -> Result<Self> {
        let ladder = self.setup.ladder.as_ref();
        Self::with_ladder(clip, modulation, |cycle| {
            Ok(ladder.map(|ladder| ladder.at_rate(modulation.dimmer, modulation.rate, cycle)))
        })
    }

    fn with_ladder(
        clip: &Clip,
        modulation: &Modulation,
        ladder: impl FnOnce(u32) -> Result<Option<Ladder>>,
    ) -> Result<Self> {
        let Modulation { scheme, sf, seed, emission, .. } = *modulation;
        let properties = scheme.properties();
        let rate =
            if properties.is_frame_locked() { frame_locked_rate(clip, scheme, emission)? } else { modulation.rate };
        let schedule = Schedule::new(emission.checked()?, rate, clip)?;
        if properties.takes_sf && !(1..=65_535).contains(&sf) {
            return Err(Error::settings(format_args!("a unit has 1 to 65,535 planes, not {sf}")));
        }
        let setup = Setup::new(schedule.unit(), sf as u16, modulation.noise.clone(), seed, ladder(schedule.unit())?);
        Ok(Self { properties, rate, rule: (properties.rule)(&setup), setup, schedule })
    }

    pub fn rate(&self) -> Rate {
        self.rate
    }

    /// The planes that make a whole picture.
    pub fn cycle(&self) -> u32 {
        if self.properties.is_frame_locked() { self.properties.weights.len() as u32 } else { self.rate.cycle() }
    }

    /// The planes over which thresholds are split, and that a frame needs to show all its greys.
    pub fn unit(&self) -> u32 {
        self.rule.unit()
    }

    /// The part of the planes that the emission lights.
    pub fn duty(&self) -> f64 {
        self.schedule.brightness()
    }

    /// The part of the time for which white is lit.
    pub fn brightness(&self) -> f64 {
        self.duty() * self.dim_brightness()
    }

    /// The light of white, against that without dim planes.
    pub fn dim_brightness(&self) -> f64 {
        self.setup.ladder.as_ref().map_or(1.0, Ladder::brightness)
    }

    /// The weights of the dim planes, which `auto` has chosen by now.
    pub fn dim(&self) -> Dim {
        self.setup.ladder.as_ref().map_or(Dim::Off, |ladder| Dim::Weights(ladder.weights.clone()))
    }

    /// The light of the first planes of a clip with dim planes, and whether all later ones repeat it.
    pub fn first_light(&self, fps: FrameRate) -> Option<(Vec<f64>, bool)> {
        let period = self.schedule.period(self.rate, fps);
        let (count, mut light) = (period.unwrap_or(self.cycle().into()), Vec::new());
        while (light.len() as u64) < count {
            let first = light.len() as u64;
            let frame = fps.frame_at(self.rate.time_of(first));
            let all = self.rate.planes_in(&(fps.time_of(frame)..fps.time_of(frame + 1)));
            let planes = first..all.end.min(count);
            let steps = self.schedule.steps(frame, &all, Slide::default(), planes.clone());
            light.extend(self.light(&steps, planes.end - planes.start)?);
        }
        Some((light, period.is_some()))
    }

    /// The light of each of `count` planes, if there are dim planes. A plane that the emission leaves
    /// dark counts as a mean one, so that it keeps its length.
    fn light(&self, steps: &[Step], count: u64) -> Option<Vec<f64>> {
        let ladder = self.setup.ladder.as_ref()?;
        let mut light = vec![ladder.brightness(); count as usize];
        steps.iter().for_each(|step| light[step.plane] = ladder.light(step.tick));
        Some(light)
    }

    /// Whether a plane depends on all frames before it.
    pub fn has_memory(&self) -> bool {
        self.properties.has_memory()
    }

    /// Whether the scheme works on a whole picture, which must then go through [`Modulator::prepare`].
    pub fn needs_whole_light(&self) -> bool {
        self.properties.prepare.is_some() || self.has_memory()
    }

    /// The work that a scheme does once for each picture.
    pub fn prepare(&self, light: Arc<Light>) -> Result<Arc<Light>> {
        match self.properties.prepare {
            Some(prepare) => prepare(&light, &self.setup).map(Arc::new),
            None => Ok(light),
        }
    }

    /// The batch that starts at plane `first` of `timed`. A frame is cut into batches of nearly
    /// equal length, and the cuts depend on that frame alone, so a shard cuts as a whole run does.
    ///
    /// `memory` carries the accumulators from each batch of a clip to the next, and starts as `None`.
    pub fn batch(&self, timed: &TimedPicture, first: u64, memory: &mut Option<Arc<Light>>) -> Result<Batch> {
        let geometry = timed.picture.geometry();
        let left = timed.planes.end - first;
        let count = left.div_ceil(left.div_ceil(most_planes(geometry)));
        let steps = self.schedule.steps(timed.whole.0, &timed.whole.1, timed.slide, first..first + count);
        let mut carry = None;
        if let Some(accumulators) = &self.properties.accumulators {
            let before =
                memory.take().map_or_else(|| (accumulators.start)(geometry, self.setup.seed).map(Arc::new), Ok)?;
            *memory = Some(Arc::new((accumulators.advance)(&before, &*timed.picture.whole()?, steps.len())?));
            carry = Some(before);
        }
        let place = Place {
            first,
            count: count as usize,
            frame: timed.frame,
            ends_frame: timed.ends_frame && count == left,
            rate: self.rate,
            cycle: self.cycle(),
        };
        let light = self.light(&steps, count).map(Arc::from);
        Ok(Batch { geometry, place, picture: timed.picture.clone(), carry, rule: self.rule.clone(), steps, light })
    }
}

/// The rate of a scheme that shows one cycle in each frame.
fn frame_locked_rate(clip: &Clip, scheme: Scheme, emission: Emission) -> Result<Rate> {
    if emission != Emission::Hold {
        return Err(Error::settings(format_args!(
            "{scheme} cannot shape its light as {emission}; use hold or another scheme"
        )));
    }
    if clip.variable_rate {
        return Err(Error::input(format_args!(
            "{scheme} needs a constant frame rate, and this clip's varies; set one with `fps`"
        )));
    }
    let ((frames, seconds), planes) = (clip.fps.fraction(), scheme.properties().weights.len() as u64);
    Rate::new(u64::from(frames) * planes, seconds.into())
        .map_err(|error| error.about(format_args!("{scheme} runs at {planes} times the frame rate")))
}
