//! A moment of an input, converted once to the panel's light for all trials.

use std::sync::Arc;

use super::{Plan, Trial};
use crate::backend::Device;
use crate::encoder::ColorStage;
use crate::eye::{Codes, whole_frames};
use crate::motion::Estimator;
use crate::source::{Source, SourceOptions};
use crate::{
    Backend, Clip, Color, Compensator, Error, Frame, FrameRate, Geometry, Layout, Light, PixelFormat, Position, Rate,
    Result, Settings, Transfer, Velocity,
};

/// The most memory for the frames of one moment.
const MOST_BYTES: u64 = 4 << 30;

/// Frames whose samples are light, so that they are encoded with a straight curve.
pub(super) struct Footage {
    pub frames: Vec<Frame>,
    /// `None` for a picture that lasts one cycle of any rate.
    pub fps: Option<FrameRate>,
    /// None for code values, and a gamma of 1 for real light, which a filter treats otherwise.
    transfer: Transfer,
}

pub(super) struct Scene {
    /// The frame of the input with which it starts.
    pub first: u64,
    /// With code values taken for light.
    pub codes: Footage,
    /// In real light, unless that is the same.
    pub light: Option<Footage>,
    pub transfer: Transfer,
    pub geometry: Geometry,
    /// How the eye moves, if the plan has it follow.
    pub pursuit: Option<Velocity>,
}

impl Scene {
    /// A picture in real light, which stands for so many frames.
    pub fn at_rest(light: &Light, transfer: &Transfer, fps: Option<FrameRate>, length: u64) -> Result<Self> {
        let codes = Light::new(light.geometry(), &Codes::new(transfer).of_light(light))?;
        let codes = Footage { transfer: Transfer::None, ..Footage::of(&codes, fps, length, None)? };
        let (geometry, light) = (light.geometry(), Some(Footage::of(light, fps, length, None)?));
        Ok(Self { first: 0, codes, light, transfer: transfer.clone(), geometry, pursuit: None })
    }

    pub fn in_light(&self) -> &Footage {
        self.light.as_ref().unwrap_or(&self.codes)
    }
}

impl Footage {
    /// A picture in real light, at rest or scrolling for `length` frames. Without `fps` it is one frame.
    pub fn of(light: &Light, fps: Option<FrameRate>, length: u64, scroll: Option<Velocity>) -> Result<Self> {
        let frames = match (frame_of(light)?, fps) {
            (frame, None) => vec![frame],
            (frame, Some(fps)) => {
                let duration = Some(fps.time_of(length));
                let options = SourceOptions { fps: Some(fps), duration, scroll, ..SourceOptions::default() };
                Source::from_picture(frame, Transfer::None, &options)?.collect::<Result<_>>()?
            }
        };
        Ok(Self { frames, fps, transfer: Transfer::Gamma(1.0) })
    }

    /// The frames as the trial's command would read them, and how often each is repeated. A lone picture lasts so many
    /// `cycles`.
    pub fn for_trial(&self, trial: &Trial, cycles: u32) -> Result<(Self, u64)> {
        let own = self.clip(trial.rate)?.fps;
        let fps = trial.method.repeated_to().unwrap_or(own);
        let repeats = (fps.as_f64() / own.as_f64()).round().max(1.0) as u64;
        let copies = repeats * if self.fps.is_none() { cycles.clamp(1, 4).into() } else { 1 };
        let frames = self.frames.iter().flat_map(|frame| std::iter::repeat_n(frame, copies as usize));
        let frames = frames.zip(0..).map(|(frame, index)| frame.clone().at(Position::at(index, fps))).collect();
        Ok((Self { frames, fps: Some(fps), transfer: self.transfer.clone() }, repeats))
    }

    pub fn clip(&self, rate: Rate) -> Result<Clip> {
        let (planes, seconds) = rate.fraction();
        let one_cycle = || FrameRate::new(planes.into(), u64::from(seconds) * u64::from(rate.cycle()));
        let clip = Clip::new(*self.frames[0].format(), self.fps.map_or_else(one_cycle, Ok)?);
        Ok(Clip { transfer: self.transfer.clone(), ..clip })
    }

    /// The light of the frames, or of the pictures that the trial makes between them.
    pub fn pictures(&self, trial: &Trial) -> Result<Vec<(Position, Arc<Light>)>> {
        if trial.interpolate.is_none() {
            let fps = self.clip(trial.rate)?.fps;
            return (0..self.frames.len())
                .map(|at| Ok((Position::at(at as u64, fps), Arc::new(self.light(at)?))))
                .collect();
        }
        let settings = Settings { interpolate: trial.interpolate, backend: Backend::Simd, ..Settings::default() };
        let (mut compensator, mut pictures) = (Compensator::new(&self.clip(trial.rate)?, &settings)?, Vec::new());
        for frame in &self.frames {
            pictures.extend(compensator.push(frame)?);
        }
        pictures.extend(compensator.finish()?);
        Ok(pictures)
    }

    pub fn light(&self, frame: usize) -> Result<Light> {
        let format = self.frames[frame].format();
        let mut light = Light::black(Geometry::new(format.size, Color::from_channels(format.components())?))?;
        for (sample, bytes) in light.samples_mut().iter_mut().zip(self.frames[frame].bytes().as_chunks().0) {
            *sample = u16::from_le_bytes(*bytes);
        }
        Ok(light)
    }
}

/// Cuts an input into scenes.
pub(super) struct Scenes<'a> {
    plan: &'a Plan,
    source: Source,
    /// To code values, and to real light.
    colors: [ColorStage; 2],
    /// The frame rate, and the frames that a scene needs at it.
    fps: Option<FrameRate>,
    length: u64,
    /// The first frames of the scenes to come, last first.
    starts: Vec<u64>,
    /// Whether a higher `fps` would repeat the same frames. It would speed a sequence up, and renumber `frames`.
    pub can_repeat: bool,
}

impl<'a> Scenes<'a> {
    /// Spreads the plan's moments evenly over `frames` of the source.
    pub fn new(plan: &'a Plan, device: &Device, source: Source, frames: std::ops::Range<u64>) -> Result<Self> {
        let as_codes = Settings { transfer: Some(Transfer::None), ..plan.settings.clone() };
        let colors = [
            ColorStage::new(device, source.clip(), &as_codes)?,
            ColorStage::new(device, source.clip(), &plan.settings)?,
        ];
        let fps = match source.picture() {
            Some(_) => plan.fps.or(plan.pursuit.and(FrameRate::hz(60).ok())),
            None => Some(source.clip().fps),
        };
        let length = fps.map_or(Ok(1), |fps| frames_needed(plan, fps, plan.follows()))?;
        let geometry = colors[0].geometry();
        if length * 4 * (geometry.size().pixels() * geometry.channels()) as u64 > MOST_BYTES {
            return Err(Error::input(format_args!(
                "an eye merges {length} frames of {geometry}, which take too much memory; lower `fps` or `size`"
            )));
        }
        let is_whole_video = plan.fps.is_none() && !source.is_untimed() && frames == (0..u64::MAX);
        let (mut starts, can_repeat) = (vec![0], source.picture().is_some() || is_whole_video);
        if source.picture().is_none() {
            // A pipe does not tell its length, so its moments are a second apart.
            let moments = u64::from(plan.moments);
            let unknown = frames.start.saturating_add(moments * source.clip().fps.as_f64().ceil() as u64);
            let end = source.frames().unwrap_or(if frames.end == u64::MAX { unknown } else { frames.end });
            let span = end.min(frames.end).saturating_sub(frames.start);
            let moments = moments.min(span / length).max(1);
            starts = (0..moments).rev().map(|moment| frames.start + moment * (span / moments)).collect();
        }
        Ok(Self { plan, source, colors, fps, length, starts, can_repeat })
    }

    /// How many scenes are left, at most.
    pub fn left(&self) -> usize {
        self.starts.len()
    }

    pub fn next(&mut self) -> Result<Option<Scene>> {
        let Some(first) = self.starts.pop() else { return Ok(None) };
        let frames = match self.source.picture() {
            Some(picture) => vec![picture.clone()],
            None => {
                self.source.seek(first)?;
                self.source.by_ref().take(self.length as usize).collect::<Result<_>>()?
            }
        };
        if frames.is_empty() {
            return Ok(None);
        }
        let (transfer, geometry) = (self.colors[1].transfer().clone(), self.colors[1].geometry());
        let light = (transfer != Transfer::None).then(|| self.footage(1, &frames)).transpose()?;
        let mut scene =
            Scene { first, codes: self.footage(0, &frames)?, light, transfer, geometry, pursuit: self.plan.pursuit };
        if self.plan.follow {
            scene.pursuit = Some(main_motion(scene.in_light())?.unwrap_or_default());
        }
        Ok(Some(scene))
    }

    /// The frames through one of the two colour stages, numbered from 0.
    fn footage(&mut self, color: usize, frames: &[Frame]) -> Result<Footage> {
        let transfer = if color == 0 { Transfer::None } else { Transfer::Gamma(1.0) };
        let (Some(fps), None) = (self.fps, self.source.picture()) else {
            let light = self.colors[color].light(&frames[0])?;
            return Ok(Footage { transfer, ..Footage::of(&light, self.fps, self.length, self.plan.pursuit)? });
        };
        let convert = |(frame, index)| Ok(frame_of(&*self.colors[color].light(frame)?)?.at(Position::at(index, fps)));
        Ok(Footage { frames: frames.iter().zip(0..).map(convert).collect::<Result<_>>()?, fps: self.fps, transfer })
    }
}

/// The velocity of the main moving object in the first frame, if there is one.
fn main_motion(footage: &Footage) -> Result<Option<Velocity>> {
    if footage.frames.len() < 2 {
        return Ok(None);
    }
    Ok(Estimator::new(Backend::Simd)?.estimate(&footage.light(0)?, &footage.light(1)?)?.main_motion())
}

/// The frames of the longest exposure, and one more from which their motion can be estimated. The exposure of an eye
/// that `follows` can reach into the second frame.
pub(super) fn frames_needed(plan: &Plan, fps: FrameRate, follows: bool) -> Result<u64> {
    let cycles = u64::from(plan.settings.temporal_dither.clamp(1, 4));
    let exposures = plan.rates.iter().map(|rate| rate.time_of(u64::from(rate.cycle()) * cycles));
    let longest = exposures.fold(whole_frames(fps)?.time_of(1), Ord::max);
    Ok(fps.first_from(longest).max(1 + u64::from(follows)) + 1)
}

/// A picture with `sample(channel, y, x)` in each place.
pub(super) fn light_from(geometry: Geometry, sample: impl Fn(usize, usize, usize) -> u16) -> Result<Light> {
    let (mut light, height) = (Light::black(geometry)?, geometry.height());
    for (row, samples) in light.samples_mut().chunks_mut(geometry.width()).enumerate() {
        samples.iter_mut().enumerate().for_each(|(x, own)| *own = sample(row / height, row % height, x));
    }
    Ok(light)
}

fn frame_of(light: &Light) -> Result<Frame> {
    let geometry = light.geometry();
    let layout = if geometry.color() == Color::Mono { Layout::Mono } else { Layout::Rgb };
    let samples: Vec<_> = light.samples().iter().map(|sample| sample.to_le_bytes()).collect();
    Frame::new(PixelFormat { depth: 16, ..PixelFormat::new(geometry.size(), layout) }, samples.as_flattened())
}
