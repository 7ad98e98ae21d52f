//! From frames to the pictures that are shown: as they are, filtered, or interpolated.

use std::collections::VecDeque;
use std::ops::Range;

use super::color::ColorStage;
use super::interpolation::Interpolation;
use super::motion::MotionStage;
use super::order::FrameOrder;
use super::path::MaskPath;
use super::ready::ReadyPicture;
use crate::backend::Device;
use crate::compensate::Filter;
use crate::gpu::Gpu;
use crate::modulate::{LedOrder, Picture, Slide};
use crate::{Clip, Emission, Frame, Position, Recorded, Result, Settings};

pub(super) struct PictureStage {
    pub device: Device,
    /// The frames whose pictures are given.
    pub wanted: Range<u64>,
    pub order: FrameOrder,
    pub color: ColorStage,
    maker: Maker,
    /// If a mask slides with the pictures.
    path: Option<MaskPath>,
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
        // A duty is rounded to whole planes, and the filter is for the one in use.
        let emission = match (settings.emission, duty) {
            (Emission::Duty(_), Some(duty)) => Emission::Duty(duty.min(1.0)),
            (emission, _) => emission,
        };
        let filter = Filter::new(&device, settings.compensation, emission, color.transfer())?;
        let slides = duty.is_some() && settings.scheme.properties().mask_slides;
        let path = slides.then(|| MaskPath::new(clip.fps));
        let maker = match settings.interpolate {
            Some(fps) => {
                let leds = duty.map(|_| LedOrder::of(settings)).transpose()?.flatten();
                Maker::Interpolation(Box::new(Interpolation::new(
                    &device,
                    clip,
                    settings,
                    fps,
                    filter,
                    path.clone(),
                    leds,
                )?))
            }
            None => MotionStage::new(&device, settings, filter, path.clone())
                .map_or(Maker::Plain, |stage| Maker::Motion(stage.into())),
        };
        Ok(Self {
            device,
            wanted: 0..u64::MAX,
            order: FrameOrder::new(clip),
            color,
            maker,
            path,
            ready: VecDeque::new(),
        })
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
        self.context_of(self.wanted.clone())
    }

    fn context_of(&self, frames: Range<u64>) -> Range<u64> {
        match &self.maker {
            Maker::Plain => frames,
            Maker::Motion(stage) => stage.context(frames),
            Maker::Interpolation(stage) => stage.context(frames),
        }
    }

    /// Gives the first frame that another stage would need to [take over](Self::take_over) at `frame`, and keeps the
    /// mask's path from there.
    pub fn keep_context_of(&self, frame: u64) -> u64 {
        let first = self.context_of(frame..self.wanted.end).start;
        self.path.iter().for_each(|path| path.keep_from(first));
        first
    }

    /// Takes from the stage of another back end all that does not lie on a device.
    pub fn take_over(&mut self, earlier: &mut Self) {
        std::mem::swap(&mut self.order, &mut earlier.order);
        std::mem::swap(&mut self.color, &mut earlier.color);
        self.path.iter().zip(&earlier.path).for_each(|(path, earlier)| path.take_over(earlier));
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
        device.gpu().map_or(Ok(()), Gpu::begin_frame)?;
        match maker {
            Maker::Plain => ready.push_back(ReadyPicture::of_frame(position, picture, Slide::default())),
            Maker::Motion(stage) => device.within_pool(|| stage.push(position, picture.held_by(device)?, wanted))?,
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
            Maker::Motion(stage) => stage.finish(),
            Maker::Interpolation(stage) => stage.finish()?,
        }
        Ok(())
    }

    /// The next picture of the wanted frames, or `None` if it needs another frame first. Unless it is told to
    /// `hurry`, a stage on a GPU runs some frames behind, so that it never waits for the device.
    pub fn next(&mut self, hurry: bool) -> Result<Option<ReadyPicture>> {
        match &mut self.maker {
            Maker::Interpolation(stage) => stage.next(hurry),
            Maker::Motion(stage) => stage.next(hurry),
            Maker::Plain => Ok(self.ready.pop_front()),
        }
    }
}
