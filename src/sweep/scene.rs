//! A moment of an input, converted once to the panel's light for all trials.

use std::sync::Arc;

use super::{Plan, Trial};
use crate::backend::Device;
use crate::encoder::ColorStage;
use crate::eye::whole_frames;
use crate::source::{Source, SourceOptions};
use crate::{
    Backend, Clip, Color, Compensator, Error, Frame, FrameRate, Geometry, Layout, Light, PixelFormat, Position, Rate,
    Result, Settings, Transfer,
};

/// The most memory for the frames of one moment.
const MOST_BYTES: u64 = 4 << 30;

/// Frames whose samples are light, so that they are encoded with a straight curve.
pub(super) struct Footage {
    pub frames: Vec<Frame>,
    /// `None` for a picture that lasts one cycle of any rate.
    fps: Option<FrameRate>,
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
}

impl Footage {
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
        let length = fps.map_or(Ok(1), |fps| frames_needed(plan, fps))?;
        let geometry = colors[0].geometry();
        if length * 4 * (geometry.size().pixels() * geometry.channels()) as u64 > MOST_BYTES {
            return Err(Error::input(format_args!(
                "an eye merges {length} frames of {geometry}, which take too much memory; lower `fps` or `size`"
            )));
        }
        let mut starts = vec![0];
        if source.picture().is_none() {
            // A pipe does not tell its length, so its moments are a second apart.
            let moments = u64::from(plan.moments);
            let unknown = frames.start.saturating_add(moments * source.clip().fps.as_f64().ceil() as u64);
            let end = source.frames().unwrap_or(if frames.end == u64::MAX { unknown } else { frames.end });
            let span = end.min(frames.end).saturating_sub(frames.start);
            let moments = moments.min(span / length).max(1);
            starts = (0..moments).rev().map(|moment| frames.start + moment * (span / moments)).collect();
        }
        Ok(Self { plan, source, colors, fps, length, starts })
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
        Ok(Some(Scene { first, codes: self.footage(0, &frames)?, light, transfer, geometry }))
    }

    /// The frames through one of the two colour stages, numbered from 0.
    fn footage(&mut self, color: usize, frames: &[Frame]) -> Result<Footage> {
        let convert = |frame| frame_of(&*self.colors[color].light(frame)?);
        let mut frames = frames.iter().map(convert).collect::<Result<Vec<_>>>()?;
        if let Some(fps) = self.fps {
            if self.source.picture().is_some() {
                let (duration, scroll) = (Some(fps.time_of(self.length)), self.plan.pursuit);
                let options = SourceOptions { fps: Some(fps), duration, scroll, ..SourceOptions::default() };
                frames = Source::from_picture(frames.remove(0), Transfer::None, &options)?.collect::<Result<_>>()?;
            }
            frames = frames.into_iter().zip(0..).map(|(frame, index)| frame.at(Position::at(index, fps))).collect();
        }
        Ok(Footage { frames, fps: self.fps, transfer: if color == 0 { Transfer::None } else { Transfer::Gamma(1.0) } })
    }
}

/// The frames of the longest exposure, and one more from which their motion can be estimated.
fn frames_needed(plan: &Plan, fps: FrameRate) -> Result<u64> {
    let exposures = plan.rates.iter().map(|rate| rate.time_of(rate.cycle().into()));
    let longest = exposures.fold(whole_frames(fps)?.time_of(1), Ord::max);
    Ok(fps.first_from(longest) + 1)
}

fn frame_of(light: &Light) -> Result<Frame> {
    let geometry = light.geometry();
    let layout = if geometry.color() == Color::Mono { Layout::Mono } else { Layout::Rgb };
    let samples: Vec<_> = light.samples().iter().map(|sample| sample.to_le_bytes()).collect();
    Frame::new(PixelFormat { depth: 16, ..PixelFormat::new(geometry.size(), layout) }, samples.as_flattened())
}
