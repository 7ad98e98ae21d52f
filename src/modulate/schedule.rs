//! Which planes of a frame carry light, and where a sliding mask stands in each.
//!
//! An emission other than `hold` leaves some planes dark, and the scheme sees only the rest. So
//! every scheme can be shaped at no cost, and a frame's pulse count is as exact as under `hold`.

use std::ops::Range;

use super::rule::Step;
use crate::{Clip, Emission, Error, FrameRate, Rate, Result};

/// How far the picture has moved, for masks that slide with it, in 1/[`Slide::PIXEL`] pixels.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Slide {
    /// The distance at the start of the frame.
    pub start: [i64; 2],
    /// The distance that an eye covers during the frame.
    pub step: [i64; 2],
}

impl Slide {
    pub const PIXEL: i64 = 256;
}

/// Each place of a sliding mask costs another pass over the picture.
const MOST_SLIDES_IN_A_FRAME: u64 = 4;
/// A longer pattern of lit planes is taken not to repeat.
const LONGEST_PERIOD: f64 = 4096.0;

#[derive(Clone)]
pub(super) struct Schedule {
    emission: Emission,
    /// The planes that make a whole picture.
    pub cycle: u64,
    /// The most places that a sliding mask takes during one picture.
    pub most_slides: u64,
    planes_per_frame: f64,
    /// The lit planes of a usual frame. At a constant frame rate all frames have this many, even
    /// where their lengths differ by a plane, so that they are equally bright.
    lit: u64,
    variable_rate: bool,
}

impl Schedule {
    pub fn new(emission: Emission, rate: Rate, clip: &Clip) -> Result<Self> {
        let emission = if emission == Emission::Duty(1.0) { Emission::Hold } else { emission };
        let ((planes, seconds), (frames, frame_seconds)) = (rate.fraction(), clip.fps.fraction());
        let planes_per_frame =
            (u64::from(planes) * u64::from(frame_seconds)) as f64 / (u64::from(seconds) * u64::from(frames)) as f64;
        if emission != Emission::Hold && planes_per_frame < 2.0 {
            return Err(Error::settings(format_args!(
                "the emission {emission} needs at least 2 planes in a frame, but {rate} Hz at {} fps gives {planes_per_frame:.2}; raise the rate",
                clip.fps
            )));
        }
        let lit = lit_planes(emission, planes_per_frame);
        let (cycle, most_slides) = (rate.cycle().into(), MOST_SLIDES_IN_A_FRAME);
        Ok(Self { emission, cycle, most_slides, planes_per_frame, lit, variable_rate: clip.variable_rate })
    }

    pub fn brightness(&self) -> f64 {
        if self.emission == Emission::Hold { 1.0 } else { self.lit as f64 / self.planes_per_frame }
    }

    /// The lit planes that an eye merges, over which thresholds are split.
    pub fn unit(&self) -> u32 {
        let unit = if self.emission == Emission::Hold {
            self.cycle
        } else if self.planes_per_frame >= self.cycle as f64 {
            // Each flash is seen by itself, so it is one unit, unless the eye needs several glances for it.
            if self.lit <= 2 * self.cycle { self.lit } else { self.cycle }
        } else {
            (self.cycle as f64 * self.brightness()).round() as u64
        };
        unit.max(1) as u32
    }

    /// After how many planes the steps fall on the same places of a unit again, if they ever do.
    pub fn period(&self, rate: Rate, fps: FrameRate) -> Option<u64> {
        if self.emission == Emission::Hold {
            return Some(self.cycle);
        }
        let whole_planes = |frames: &u64| rate.time_of(rate.first_from(fps.time_of(*frames))) == fps.time_of(*frames);
        let whole_units = |frames: &u64| (frames * self.lit).is_multiple_of(self.unit().into());
        let planes =
            (1..).filter(whole_units).take_while(|frames| *frames as f64 * self.planes_per_frame <= LONGEST_PERIOD);
        let mut planes = planes.filter(whole_planes).map(|frames| rate.first_from(fps.time_of(frames)));
        planes.find(|planes| planes.is_multiple_of(self.cycle)).filter(|_| !self.variable_rate)
    }

    /// The steps among `planes`, which are some of `all` the planes of a frame.
    pub fn steps(&self, frame: u64, all: &Range<u64>, slide: Slide, planes: Range<u64>) -> Vec<Step> {
        let length = all.end - all.start;
        let (lit, first_tick) = match self.emission {
            Emission::Hold => (length, all.start),
            _ if self.variable_rate => {
                (lit_planes(self.emission, length as f64), (all.start as f64 * self.brightness()) as u64)
            }
            _ => (self.lit, frame.wrapping_mul(self.lit)),
        };
        let lit_before = |plane: u64| match self.emission {
            // The ramp's integral, lit · (plane / length)², rounded. Its slope is at most 1.
            Emission::Twe => {
                let [plane, length, lit] = [plane, length, lit].map(u128::from);
                (lit * plane * plane / length + length / 2) / length
            }
            _ => plane.min(lit).into(),
        } as u64;
        // Within a frame that outlasts the eye's cycle the picture stands still, and so does the mask.
        let slides = if length < self.cycle { length.min(self.most_slides) } else { 1 };
        let shift = |plane: u64| {
            let place = (plane * slides / length) as i64;
            [0, 1].map(|axis| {
                let moved = slide.start[axis] + slide.step[axis] * place / slides as i64;
                (moved + Slide::PIXEL / 2).div_euclid(Slide::PIXEL)
            })
        };
        planes
            .map(|plane| plane - all.start)
            .enumerate()
            .filter(|&(_, plane)| lit_before(plane + 1) > lit_before(plane))
            .enumerate()
            .map(|(nth, (index, plane))| Step {
                plane: index,
                nth,
                tick: first_tick.wrapping_add(lit_before(plane)),
                shift: shift(plane),
            })
            .collect()
    }
}

fn lit_planes(emission: Emission, planes: f64) -> u64 {
    let lit = match emission {
        Emission::Twe => planes / 2.0,
        _ => (planes * emission.brightness()).round().min(planes),
    };
    (lit as u64).max(1)
}
