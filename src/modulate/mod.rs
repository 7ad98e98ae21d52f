//! Light to planes.
//!
//! A scheme is a [`Rule`] in a file of its own: a one-line definition, and its vector form. The
//! [`Modulator`] cuts a frame's planes into [`Job`]s, and an [`Engine`] runs them on a back end.

mod balanced;
mod crew;
mod delta_sigma;
mod diffuse;
mod engine;
mod gpu;
mod part;
mod pwm;
mod scalar;
mod schedule;
mod simd;
mod sink;
mod split;
mod strata;
mod tile;
mod white;

use std::ops::Range;
use std::sync::Arc;

use fearless_simd::Level;

pub(crate) use self::engine::Engine;
pub(crate) use self::pwm::WEIGHTS as PWM_WEIGHTS;
use self::schedule::Schedule;
pub(crate) use self::schedule::Slide;
#[cfg(test)]
pub(crate) use self::simd::CACHED_BYTES;
use self::simd::{Band, Scratch};
use self::sink::Sink;
use crate::color::Converter;
use crate::compensate::Deferred;
use crate::mask::Mask;
use crate::types::Place;
use crate::{Clip, Error, Frame, Geometry, Light, Noise, Rate, Result, Settings};

/// The rule that turns light levels into planes. `docs/schemes.md` defines each.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Scheme {
    /// Thresholds split over the whole cycle: the least noise at full speed, and no 60 Hz flicker.
    #[default]
    Balanced,
    /// Usui's scheme: thresholds split over `sf` planes, with the mask moved for each plane.
    Split,
    /// A baseline: white noise, with thresholds split over 2×2 pixels.
    Grid2x2,
    /// Pulse counts optimised for the eye, then spread as in `Balanced`. The best, and slow.
    Diffuse,
    /// A baseline: an accumulator for each pixel. Noisy under a following eye.
    DeltaSigma,
    /// A baseline: eight planes a frame, weighted 1 to 128. It shows false contours in motion.
    Pwm,
}

crate::support::names::named!(Scheme, "scheme", {
    Balanced => "balanced",
    Split => "split",
    Grid2x2 => "grid2x2",
    Diffuse => "diffuse",
    DeltaSigma => "delta-sigma",
    Pwm => "pwm",
});

/// The most planes in a job, and so in a stream's record.
const MOST_PLANES: usize = 64;
/// The most bytes in a job, unless one plane has more.
const MOST_BYTES: usize = 1 << 30;

/// One pixel of one channel.
#[derive(Clone, Copy)]
struct Sample {
    light: u16,
    /// The accumulator before the job's first step; 0 unless the scheme has one.
    carry: u16,
    channel: usize,
    x: usize,
    y: usize,
}

/// One plane that the emission does not leave dark.
#[derive(Clone, Copy, Debug)]
struct Step {
    /// Its place among the job's planes.
    plane: usize,
    /// Its place among the job's steps.
    nth: usize,
    /// Its number for the scheme: under `hold`, the plane's index in the clip.
    tick: u64,
    /// How far a sliding mask has moved, in pixels.
    shift: [i64; 2],
}

trait Rule: Send + Sync {
    /// The planes over which thresholds are split.
    fn unit(&self) -> u32 {
        1
    }

    /// The definition: whether the sample is lit at this step.
    fn lit(&self, sample: Sample, step: &Step) -> bool;

    /// The same for a GPU, for some steps of one shift.
    fn shader(&self, channel: usize, steps: &[Step]) -> gpu::Shader<'_>;

    /// The same for a band of rows, giving `sink` the bits of each step.
    fn band(&self, level: Level, band: &Band, steps: &[Step], scratch: &mut Scratch, sink: &mut Sink);
}

/// What a job shows.
#[derive(Clone)]
pub(crate) enum Picture {
    /// Code values, which the back end converts as it goes.
    Coded(Frame, Arc<Converter>),
    Light(Arc<Light>),
    /// Light that is filtered as the back end goes. For `simd` alone.
    Filtered(Arc<Light>, Arc<Deferred>),
}

/// Some consecutive planes of one frame, with all that a back end needs to make them.
pub(crate) struct Job {
    geometry: Geometry,
    place: Place,
    picture: Picture,
    carry: Option<Arc<Light>>,
    rule: Arc<dyn Rule>,
    steps: Vec<Step>,
}

/// A frame that is ready to be modulated.
pub(crate) struct Shown {
    pub frame: u64,
    pub planes: Range<u64>,
    /// False if more planes of the frame follow, at another rate or as a repeat.
    pub ends_frame: bool,
    pub picture: Picture,
    pub slide: Slide,
}

/// A scheme at one rate.
pub(crate) struct Modulator {
    scheme: Scheme,
    rate: Rate,
    seed: u64,
    schedule: Schedule,
    rule: Arc<dyn Rule>,
    /// The mask from which `diffuse` starts its search.
    start: Option<Arc<Mask>>,
}

impl Modulator {
    pub fn new(clip: &Clip, settings: &Settings) -> Result<Self> {
        let Settings { scheme, sf, seed, .. } = *settings;
        let rate = if scheme == Scheme::Pwm { pwm::rate(clip, settings.emission)? } else { settings.rate };
        let schedule = Schedule::new(settings.emission.checked()?, rate, clip)?;
        if scheme == Scheme::Split && !(1..=65_535).contains(&sf) {
            return Err(Error::settings(format_args!("a unit has 1 to 65,535 planes, not {sf}")));
        }
        let mask = || match &settings.noise {
            Noise::Blue => Mask::blue(),
            Noise::White => Arc::new(Mask::white(seed)),
            Noise::Mask(mask) => mask.clone(),
        };
        let rule: Arc<dyn Rule> = match (scheme, &settings.noise) {
            (Scheme::Balanced, _) => Arc::new(balanced::Balanced::new(schedule.unit(), mask(), seed)),
            (Scheme::Diffuse, _) => Arc::new(balanced::Balanced::exact(schedule.unit(), &mask(), seed)),
            (Scheme::Split, Noise::White) => Arc::new(white::White::in_time(sf as u16, seed)),
            (Scheme::Split, _) => Arc::new(split::Split::new(sf as u16, mask(), seed)),
            (Scheme::Grid2x2, _) => Arc::new(white::White::in_space(seed)),
            (Scheme::DeltaSigma, _) => Arc::new(delta_sigma::DeltaSigma),
            (Scheme::Pwm, _) => Arc::new(pwm::Pwm),
        };
        let start = (scheme == Scheme::Diffuse).then(mask);
        Ok(Self { scheme, rate, seed, schedule, rule, start })
    }

    pub fn rate(&self) -> Rate {
        self.rate
    }

    /// The planes that make a whole picture.
    pub fn cycle(&self) -> u32 {
        if self.scheme == Scheme::Pwm { PWM_WEIGHTS.len() as u32 } else { self.rate.cycle() }
    }

    /// The planes over which thresholds are split, and that a frame needs to show all its greys.
    pub fn unit(&self) -> u32 {
        self.rule.unit()
    }

    /// The part of the planes that a white picture lights.
    pub fn brightness(&self) -> f64 {
        self.schedule.brightness()
    }

    /// Whether a plane depends on all frames before it.
    pub fn has_memory(&self) -> bool {
        self.scheme == Scheme::DeltaSigma
    }

    /// Whether pictures must come as [`Picture::Light`], through [`Modulator::prepare`].
    pub fn needs_light(&self) -> bool {
        matches!(self.scheme, Scheme::Diffuse | Scheme::DeltaSigma)
    }

    /// The work that a scheme does once for each picture.
    pub fn prepare(&self, light: Arc<Light>) -> Result<Arc<Light>> {
        match &self.start {
            Some(mask) => diffuse::quantise(&light, self.schedule.unit(), mask, self.seed).map(Arc::new),
            None => Ok(light),
        }
    }

    /// The job that starts at plane `first` of `shown`. A frame is cut into jobs of nearly equal
    /// length, by its own planes alone, so a shard cuts as a whole run does.
    ///
    /// `memory` goes from each job of a clip to the next, and starts as `None`.
    pub fn job(&self, shown: &Shown, first: u64, memory: &mut Option<Arc<Light>>) -> Result<Job> {
        let geometry = match &shown.picture {
            Picture::Coded(_, converter) => converter.geometry(),
            Picture::Light(light) | Picture::Filtered(light, _) => light.geometry(),
        };
        let most = most_planes(geometry);
        let left = shown.planes.end - first;
        let count = left.div_ceil(left.div_ceil(most));
        let steps = self.schedule.steps(shown, first..first + count);
        let mut carry = None;
        if let (true, Picture::Light(light)) = (self.has_memory(), &shown.picture) {
            let before = memory.take().map_or_else(|| delta_sigma::start(geometry, self.seed).map(Arc::new), Ok)?;
            *memory = Some(Arc::new(delta_sigma::advance(&before, light, steps.len())?));
            carry = Some(before);
        }
        let place = Place {
            first,
            count: count as usize,
            frame: shown.frame,
            ends_frame: shown.ends_frame && count == left,
            rate: self.rate,
            cycle: self.cycle(),
        };
        Ok(Job { geometry, place, picture: shown.picture.clone(), carry, rule: self.rule.clone(), steps })
    }
}

/// The most planes in a job.
pub(crate) fn most_planes(geometry: Geometry) -> u64 {
    (MOST_BYTES / geometry.plane_bytes()).clamp(1, MOST_PLANES) as u64
}

impl Job {
    pub fn count(&self) -> usize {
        self.place.count
    }

    /// A bit for each plane that the emission leaves dark, the first lowest.
    fn dark_planes(&self) -> u64 {
        self.steps.iter().fold(u64::MAX >> (MOST_PLANES - self.place.count), |dark, step| dark & !(1 << step.plane))
    }

    fn bytes(&self) -> usize {
        self.place.count * self.geometry.plane_bytes()
    }
}

/// Which of `levels` + 1 steps `light` falls on, with `dither` as the rounding threshold.
///
/// The dither is at least `levels`, so that 65,535 always gives the top step; 0 always gives 0.
#[inline(always)]
fn quantise(light: u16, levels: u16, dither: u16) -> u16 {
    // In halves, so that vectors need not widen.
    let (high, low) = (((u32::from(light) * u32::from(levels)) >> 16) as u16, light.wrapping_mul(levels));
    high + u16::from(low > !dither.max(levels))
}

#[cfg(test)]
mod tests;
