//! The pipeline without its modulator, for analog panels.

use std::ops::Range;
use std::sync::Arc;

use super::color::ColorStage;
use super::pictures::PictureStage;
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
pub struct Compensator(PictureStage);

impl Compensator {
    /// Checks the settings and opens the back end.
    pub fn new(clip: &Clip, settings: &Settings) -> Result<Self> {
        let device = Device::open(settings.backend)?;
        let color = ColorStage::new(&device, clip, settings)?;
        PictureStage::new(device, color, clip, settings, None).map(Self)
    }

    /// Gives only `frames`, exactly as a run over the whole clip would. Push the frames of
    /// [`context`](Self::context), with their positions.
    pub fn only(mut self, frames: Range<u64>) -> Self {
        self.0.wanted = frames;
        self
    }

    /// The frames of [`only`](Self::only), and their neighbours if motion is estimated.
    pub fn context(&self) -> Range<u64> {
        self.0.context()
    }

    /// The size and channels of the results.
    pub fn geometry(&self) -> Geometry {
        self.0.color.geometry()
    }

    /// The curve that made the light, and so leads back to code values.
    pub fn transfer(&self) -> &Transfer {
        self.0.color.transfer()
    }

    pub(crate) fn color(&self) -> &ColorStage {
        &self.0.color
    }

    /// Takes the next frame, and gives the pictures that are ready, in order. With estimated motion a
    /// frame may wait for the one after it. With `interpolate` the positions are those of the made pictures.
    pub fn push(&mut self, frame: &Frame) -> Result<Vec<(Position, Arc<Light>)>> {
        self.take(Some(frame))?.collect()
    }

    /// Says that the clip has ended, and gives what is left.
    pub fn finish(&mut self) -> Result<Vec<(Position, Arc<Light>)>> {
        self.take(None)?.collect()
    }

    /// Takes the next frame, or `None` at the end, and draws the pictures that are ready one by one.
    pub(crate) fn take(
        &mut self,
        frame: Option<&Frame>,
    ) -> Result<impl Iterator<Item = Result<(Position, Arc<Light>)>>> {
        match frame {
            Some(frame) => self.0.push(frame)?,
            None => self.0.finish()?,
        }
        // A picture that reaches into the next frame counts where it starts.
        let ready = std::iter::from_fn(|| self.0.next(true).transpose());
        let starting = ready
            .filter(|ready| ready.as_ref().map_or(true, |ready| ready.own.span.start == ready.position.span.start));
        Ok(starting.map(|ready| ready.and_then(|ready| Ok((ready.own, ready.picture.whole()?)))))
    }
}
