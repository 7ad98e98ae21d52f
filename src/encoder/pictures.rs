//! From frames to the pictures that are shown: as they are, filtered, or interpolated.

use std::collections::VecDeque;
use std::ops::Range;

use super::color::ColorStage;
use super::interpolation::Interpolation;
use super::motion::MotionStage;
use super::order::FrameOrder;
use super::ready::ReadyPicture;
use crate::backend::Device;
use crate::compensate::Filter;
use crate::modulate::{LedOrder, Picture, Slide};
use crate::{Clip, Emission, Frame, Position, Recorded, Result, Settings};

/// A mask that slides with estimated motion depends on the motion of every frame before. So that a
/// shard need not read the whole clip, the mask jumps back to its first place this often. The eye
/// sees one slightly noisier cycle at each such restart.
const RESTART_SECONDS: f64 = 2.0;

pub(super) struct PictureStage {
    /// The back end for the next frame.
    pub device: Device,
    /// The frames whose pictures are given.
    pub wanted: Range<u64>,
    pub order: FrameOrder,
    pub color: ColorStage,
    maker: Maker,
    ready: VecDeque<ReadyPicture>,
}

enum Maker {
    Plain,
    Motion(Box<MotionStage>),
    Interpolation(Box<Interpolation>),
}

impl PictureStage {
    /// `duty` is the part of its planes that a 1-bit panel lights. An analog panel has none, and no mask.
    pub fn new(device: Device, color: ColorStage, clip: &Clip, settings: &Settings, duty: Option<f64>) -> Result<Self> {
        // The stages work on a GPU if their light lies there.
        let host = &device.host();
        // A duty is rounded to whole planes, and the filter is for the one in use.
        let emission = match (settings.emission, duty) {
            (Emission::Duty(_), Some(duty)) => Emission::Duty(duty.min(1.0)),
            (emission, _) => emission,
        };
        let filter = Filter::new(host, settings.compensation, emission, color.transfer())?;
        let slides = duty.is_some() && settings.scheme.properties().mask_slides;
        let restart = slides.then(|| (RESTART_SECONDS * clip.fps.as_f64()).ceil() as u64);
        let maker = match settings.interpolate {
            Some(fps) => {
                let leds = duty.map(|_| LedOrder::of(settings)).transpose()?.flatten();
                Maker::Interpolation(Box::new(Interpolation::new(host, clip, settings, fps, filter, restart, leds)?))
            }
            None => MotionStage::new(host, settings, filter, restart)
                .map_or(Maker::Plain, |stage| Maker::Motion(stage.into())),
        };
        Ok(Self { device, wanted: 0..u64::MAX, order: FrameOrder::new(clip), color, maker, ready: VecDeque::new() })
    }

    /// Whether pictures are drawn only as [`next`](Self::next) asks for them. A frame may give hundreds.
    pub fn is_lazy(&self) -> bool {
        matches!(self.maker, Maker::Interpolation(_))
    }

    /// Whether each frame waits for the next.
    pub fn looks_ahead(&self) -> bool {
        match &self.maker {
            Maker::Plain => false,
            Maker::Motion(stage) => stage.looks_ahead(),
            Maker::Interpolation(_) => true,
        }
    }

    /// Records the settings that change the planes.
    pub fn describe(&self, recorded: &mut Recorded) {
        self.color.describe(recorded);
        match &self.maker {
            Maker::Plain => {}
            Maker::Motion(stage) => stage.describe(recorded),
            Maker::Interpolation(stage) => stage.describe(recorded),
        }
    }

    /// The frames on which the wanted pictures depend.
    pub fn context(&self) -> Range<u64> {
        match &self.maker {
            Maker::Plain => self.wanted.clone(),
            Maker::Motion(stage) => stage.context(self.wanted.clone()),
            Maker::Interpolation(stage) => stage.context(self.wanted.clone()),
        }
    }

    pub fn push(&mut self, frame: &Frame) -> Result<()> {
        self.order.clip.check(frame)?;
        let Some(position) = self.order.admit(frame.position(), self.context())? else { return Ok(()) };
        let picture = self.color.picture(frame)?;
        self.push_at(position, picture)
    }

    /// As [`push`](Self::push), for a frame that has been admitted and placed.
    pub fn push_at(&mut self, position: Position, picture: Picture) -> Result<()> {
        let Self { device, maker, ready, wanted, .. } = self;
        match maker {
            Maker::Plain => ready.push_back(ReadyPicture::of_frame(position, picture, Slide::default())),
            Maker::Motion(stage) => {
                ready.extend(device.within_pool(|| stage.push(position, picture.held_by(device)?, wanted))?);
            }
            Maker::Interpolation(stage) => {
                device.within_pool(|| stage.push(position, picture.held_by(device)?, wanted))?
            }
        }
        Ok(())
    }

    /// Says that the clip has ended.
    pub fn finish(&mut self) -> Result<()> {
        match &mut self.maker {
            Maker::Plain => {}
            Maker::Motion(stage) => self.ready.extend(stage.finish(&self.wanted)?),
            Maker::Interpolation(stage) => stage.finish(),
        }
        Ok(())
    }

    /// The next picture of the wanted frames, or `None` if it needs another frame first.
    pub fn next(&mut self) -> Result<Option<ReadyPicture>> {
        match &mut self.maker {
            Maker::Interpolation(stage) => stage.next(),
            _ => Ok(self.ready.pop_front()),
        }
    }
}
