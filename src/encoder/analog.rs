//! The pipeline without its modulator, for analog panels.

use std::ops::Range;
use std::sync::Arc;

use super::ColorStage;
use super::motion::{MotionStage, ReadyFrame};
use super::order::FrameOrder;
use crate::backend::Device;
use crate::{Clip, Frame, Geometry, Light, Position, Result, Settings, Transfer};

/// Takes frames and gives their light, filtered as an [`Encoder`](crate::Encoder) would filter it,
/// at full brightness. Settings that concern planes are ignored.
///
/// ```
/// use pulseframe::source::{Source, SourceOptions};
/// use pulseframe::{Compensation, Compensator, Emission, Settings};
///
/// let mut options = SourceOptions::default();
/// options.duration = Some("0.1".parse()?);
/// options.scroll = Some("4,0".parse()?);
/// let source = Source::open("pattern:ramp:64x64", &options)?;
///
/// let mut settings = Settings::default();
/// settings.emission = Emission::Twe;
/// settings.compensation = Compensation::Bounded;
/// let mut compensator = Compensator::new(source.clip(), &settings)?;
/// let mut shown = Vec::new();
/// for frame in source {
///     shown.extend(compensator.push(&frame?)?);
/// }
/// shown.extend(compensator.finish()?);
/// assert_eq!(shown.len(), 6);
/// # Ok::<(), pulseframe::Error>(())
/// ```
pub struct Compensator {
    order: FrameOrder,
    color: ColorStage,
    motion: Option<MotionStage>,
    wanted: Range<u64>,
}

impl Compensator {
    /// Checks the settings and opens the back end.
    pub fn new(clip: &Clip, settings: &Settings) -> Result<Self> {
        let device = Device::open(settings.backend)?;
        let (color, motion) =
            (ColorStage::new(&device, clip, settings)?, MotionStage::without_mask(&device, settings)?);
        Ok(Self { order: FrameOrder::new(clip), color, motion, wanted: 0..u64::MAX })
    }

    /// Gives only `frames`, exactly as a run over the whole clip would. Push the frames of
    /// [`context`](Self::context), with their positions.
    #[must_use]
    pub fn only(mut self, frames: Range<u64>) -> Self {
        self.wanted = frames;
        self
    }

    /// The frames of [`only`](Self::only), and their neighbours if motion is estimated.
    pub fn context(&self) -> Range<u64> {
        self.motion.as_ref().map_or(self.wanted.clone(), |motion| motion.context(self.wanted.clone()))
    }

    /// The size and channels of the results.
    pub fn geometry(&self) -> Geometry {
        self.color.geometry()
    }

    /// The curve that made the light, and so leads back to code values.
    pub fn transfer(&self) -> &Transfer {
        self.color.transfer()
    }

    pub(crate) fn color(&self) -> &ColorStage {
        &self.color
    }

    /// Takes the next frame, and gives those that are ready, in order. With estimated motion, the
    /// first frame of a scene waits for the one after it.
    pub fn push(&mut self, frame: &Frame) -> Result<Vec<(Position, Arc<Light>)>> {
        let Some(position) = self.order.admit(frame, self.context())? else { return Ok(Vec::new()) };
        let light = self.color.light(frame)?;
        match &mut self.motion {
            Some(motion) => motion.push(position, light, &self.wanted).and_then(pictures),
            None => Ok(vec![(position, light)]),
        }
    }

    /// Says that the clip has ended, and gives what is left.
    pub fn finish(&mut self) -> Result<Vec<(Position, Arc<Light>)>> {
        self.motion.as_mut().map_or(Ok(Vec::new()), |motion| motion.finish(&self.wanted).and_then(pictures))
    }
}

fn pictures(ready: Vec<ReadyFrame>) -> Result<Vec<(Position, Arc<Light>)>> {
    ready.into_iter().map(|ready| Ok((ready.position, ready.light.whole()?))).collect()
}
