//! The stages that need neighbouring frames: motion, the filter, and sliding masks.

use std::collections::VecDeque;
use std::ops::Range;

use super::path::MaskPath;
use super::ready::ReadyPicture;
use crate::backend::{Device, LazyLight};
use crate::compensate::Filter;
use crate::modulate::{Picture, Slide};
use crate::motion::{Blocks, ClipMotion, Estimator, LazyField};
use crate::settings::On;
use crate::{Compensation, Motion, Position, Recorded, Result, Settings, Velocity};

/// A fixed motion needs no earlier frames, so its restarts only keep the distance within an `i64`.
const FIXED_RESTART_FRAMES: u64 = 1 << 32;

enum Vectors {
    Estimated(Box<ClipMotion>),
    /// With the last picture before and after the filter, since a lone picture comes again and again.
    Fixed(Velocity, Option<[LazyLight; 2]>),
}

pub(super) struct MotionStage {
    vectors: Vectors,
    compensation: Compensation,
    filter: Option<Filter>,
    /// If a mask slides with the pictures.
    path: Option<MaskPath>,
    ready: VecDeque<ReadyPicture>,
    /// The frames that are given, as of the latest.
    wanted: Range<u64>,
    /// Whether that setting changes the planes.
    low_latency: bool,
}

impl MotionStage {
    /// `None` if motion would not change the pictures.
    pub fn new(device: &Device, settings: &Settings, filter: Option<Filter>, path: Option<MaskPath>) -> Option<Self> {
        let takes_both_sides = filter.as_ref().is_some_and(Filter::is_for_real_light);
        let (centred, low_latency) =
            (takes_both_sides && !settings.low_latency, takes_both_sides && settings.low_latency);
        let vectors = match (settings.motion, &filter) {
            (Some(Motion::Off), _) | (None, None) => return None,
            (_, None) if path.is_none() => return None,
            (Some(Motion::Fixed(velocity)), _) => Vectors::Fixed(velocity, None),
            (None | Some(Motion::Auto), _) => {
                Vectors::Estimated(Box::new(ClipMotion::new(Estimator::on(device.clone()), centred)))
            }
        };
        Some(Self {
            vectors,
            compensation: settings.compensation,
            filter,
            path,
            ready: VecDeque::new(),
            wanted: 0..0,
            low_latency,
        })
    }

    /// Whether each frame waits for the next.
    pub fn looks_ahead(&self) -> bool {
        matches!(&self.vectors, Vectors::Estimated(motion) if motion.centred)
    }

    pub fn describe(&self, recorded: &mut Recorded) {
        let motion =
            if let Vectors::Fixed(velocity, _) = self.vectors { Motion::Fixed(velocity) } else { Motion::Auto };
        (recorded.motion, recorded.compensation) = (Some(motion), Some(self.compensation));
        recorded.low_latency = (matches!(self.vectors, Vectors::Estimated(_)) && self.low_latency).then_some(On::On);
    }

    /// The frames on which the planes of `frames` depend.
    pub fn context(&self, frames: Range<u64>) -> Range<u64> {
        match self.vectors {
            Vectors::Estimated(_) => self.first_needed(&frames).saturating_sub(1)..frames.end.saturating_add(1),
            Vectors::Fixed(..) => frames,
        }
    }

    /// Takes the next frame. Only those among `wanted` are given.
    pub fn push(&mut self, position: Position, light: LazyLight, wanted: &Range<u64>) -> Result<()> {
        let needed = (self.first_needed(wanted)..wanted.end).contains(&position.index);
        self.wanted = wanted.clone();
        match &mut self.vectors {
            Vectors::Estimated(motion) => motion.push(position, light, needed)?,
            Vectors::Fixed(velocity, last) => {
                let shown = match (last.take(), &mut self.filter) {
                    (Some([before, after]), _) if before.is(&light) => after,
                    (_, Some(filter)) => filter
                        .apply(&light, &LazyField::Host(Blocks::uniform(light.geometry().size(), *velocity)))?
                        .computed()?,
                    (_, None) => light.clone(),
                };
                *last = Some([light, shown.clone()]);
                let (step, frames) = (step_of(*velocity), (position.index % FIXED_RESTART_FRAMES) as i64);
                let slide = self
                    .path
                    .as_ref()
                    .map_or(Slide::default(), |_| Slide { start: step.map(|part| part * frames), step });
                self.ready.push_back(ReadyPicture::of_frame(position, Picture::Light(shown), slide));
            }
        }
        self.take_moving(false)
    }

    pub fn next(&mut self, hurry: bool) -> Result<Option<ReadyPicture>> {
        self.take_moving(hurry)?;
        Ok(self.ready.pop_front())
    }

    /// Says that no frame comes after the last.
    pub fn finish(&mut self) {
        if let Vectors::Estimated(motion) = &mut self.vectors {
            motion.finish();
        }
    }

    /// The first frame whose motion the planes of `frames` need.
    fn first_needed(&self, frames: &Range<u64>) -> u64 {
        self.path.as_ref().map_or(frames.start, |path| path.known_before(frames.start))
    }

    /// For each frame whose motion is known, moves the mask on, and filters the frame if it is wanted.
    fn take_moving(&mut self, hurry: bool) -> Result<()> {
        let Vectors::Estimated(motion) = &mut self.vectors else { return Ok(()) };
        while let Some(frame) = motion.next(hurry)? {
            let (position, mut slide) = (frame.position.clone(), Slide::default());
            if let Some(path) = &self.path {
                let step = frame.main.map(|sixteenths| i64::from(sixteenths) * Slide::PIXEL / 16);
                path.advance([position.index.saturating_sub(1), position.index], step);
                slide = Slide { start: path.distance(position.index), step };
            }
            if !self.wanted.contains(&position.index) {
                continue;
            }
            let mut light = frame.light.clone();
            if let Some(filter) = &mut self.filter
                && let Some(field) = motion.field(&frame, filter.slowest())?
            {
                light = filter.apply(&light, &field)?;
            }
            self.ready.push_back(ReadyPicture::of_frame(position, Picture::Light(light), slide));
        }
        Ok(())
    }
}

fn step_of(velocity: Velocity) -> [i64; 2] {
    [velocity.dx(), velocity.dy()].map(|part| (part * Slide::PIXEL as f64).round() as i64)
}
