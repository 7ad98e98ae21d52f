//! The stages that need neighbouring frames: motion, the filter, and sliding masks.

use std::ops::Range;

use super::ready::ReadyPicture;
use crate::backend::{Device, LazyLight};
use crate::compensate::Filter;
use crate::modulate::{Picture, Slide};
use crate::motion::{ClipMotion, Estimator, Field, FineMotion, MovingFrame};
use crate::settings::On;
use crate::{Compensation, Motion, Position, Recorded, Result, Settings, Velocity};

/// A fixed motion needs no earlier frames, so its restarts only keep the distance within an `i64`.
const FIXED_RESTART_FRAMES: u64 = 1 << 32;

enum Vectors {
    Estimated(Box<ClipMotion>),
    /// For a filter that is fitted to real light.
    Fine(Box<FineMotion>),
    /// With the last picture before and after the filter, since a lone picture comes again and again.
    Fixed(Velocity, Option<[LazyLight; 2]>),
}

pub(super) struct MotionStage {
    vectors: Vectors,
    compensation: Compensation,
    filter: Option<Filter>,
    /// The frames from one restart of the mask to the next, if it slides.
    restart: Option<u64>,
    /// How far the picture has moved since the last restart.
    distance: [i64; 2],
    low_latency: bool,
}

impl MotionStage {
    /// `None` if motion would not change the pictures. `restart` is set if a mask slides with them.
    pub fn new(device: &Device, settings: &Settings, filter: Option<Filter>, restart: Option<u64>) -> Option<Self> {
        let (estimator, low_latency) = (Estimator::on(device.clone()), settings.low_latency);
        let vectors = match (settings.motion, &filter) {
            (Some(Motion::Off), _) | (None, None) => return None,
            (_, None) if restart.is_none() => return None,
            (Some(Motion::Fixed(velocity)), _) => Vectors::Fixed(velocity, None),
            (_, Some(filter)) if filter.is_for_real_light() => {
                Vectors::Fine(Box::new(FineMotion::new(estimator, low_latency)))
            }
            (None | Some(Motion::Auto), _) => Vectors::Estimated(Box::new(ClipMotion::new(estimator))),
        };
        Some(Self { vectors, compensation: settings.compensation, filter, restart, distance: [0; 2], low_latency })
    }

    /// Whether each frame waits for the next.
    pub fn looks_ahead(&self) -> bool {
        matches!(self.vectors, Vectors::Fine(_)) && !self.low_latency
    }

    pub fn describe(&self, recorded: &mut Recorded) {
        let motion =
            if let Vectors::Fixed(velocity, _) = self.vectors { Motion::Fixed(velocity) } else { Motion::Auto };
        (recorded.motion, recorded.compensation) = (Some(motion), Some(self.compensation));
        recorded.low_latency = (matches!(self.vectors, Vectors::Fine(_)) && self.low_latency).then_some(On::On);
    }

    /// The frames on which the planes of `frames` depend.
    pub fn context(&self, frames: Range<u64>) -> Range<u64> {
        match self.vectors {
            Vectors::Estimated(_) | Vectors::Fine(_) => {
                self.first_needed(&frames).saturating_sub(1)..frames.end.saturating_add(1)
            }
            Vectors::Fixed(..) => frames,
        }
    }

    /// Takes the next frame, and gives those among `wanted` that are now ready.
    pub fn push(&mut self, position: Position, light: LazyLight, wanted: &Range<u64>) -> Result<Vec<ReadyPicture>> {
        let needed = (self.first_needed(wanted)..wanted.end).contains(&position.index);
        let ready = match &mut self.vectors {
            Vectors::Estimated(motion) => motion.push(position, light, needed)?,
            Vectors::Fine(motion) => motion.push(position, light, needed)?,
            Vectors::Fixed(velocity, last) => {
                let shown = match (last.take(), &mut self.filter) {
                    (Some([before, after]), _) if before.is(&light) => after,
                    (_, Some(filter)) => {
                        filter.apply(&light, &Field::uniform(light.geometry().size(), *velocity))?.computed()?
                    }
                    (_, None) => light.clone(),
                };
                *last = Some([light, shown.clone()]);
                let (step, frames) = (step_of(*velocity), (position.index % FIXED_RESTART_FRAMES) as i64);
                let slide =
                    self.restart.map_or(Slide::default(), |_| Slide { start: step.map(|part| part * frames), step });
                return Ok(vec![ReadyPicture::of_frame(position, Picture::Light(shown), slide)]);
            }
        };
        ready.into_iter().filter_map(|moving| self.follow(moving, wanted).transpose()).collect()
    }

    /// Gives the frame that waited for a next one.
    pub fn finish(&mut self, wanted: &Range<u64>) -> Result<Option<ReadyPicture>> {
        let waiting = match &mut self.vectors {
            Vectors::Estimated(motion) => motion.finish(),
            Vectors::Fine(motion) => motion.finish()?,
            Vectors::Fixed(..) => None,
        };
        waiting.map_or(Ok(None), |moving| self.follow(moving, wanted))
    }

    /// The first frame whose motion the planes of `frames` need.
    fn first_needed(&self, frames: &Range<u64>) -> u64 {
        frames.start - self.restart.map_or(0, |restart| frames.start % restart)
    }

    /// Moves the mask on by a frame, and filters the frame if it is wanted.
    fn follow(
        &mut self,
        MovingFrame { position, light, field }: MovingFrame,
        wanted: &Range<u64>,
    ) -> Result<Option<ReadyPicture>> {
        let mut slide = Slide::default();
        if let Some(restart) = self.restart {
            let step = field.as_ref().map_or([0; 2], |field| step_of(field.dominant()));
            let restarts = position.index.is_multiple_of(restart);
            self.distance = [0, 1].map(|axis| if restarts { 0 } else { self.distance[axis] + step[axis] });
            slide = Slide { start: self.distance, step };
        }
        if !wanted.contains(&position.index) {
            return Ok(None);
        }
        let light = match (&mut self.filter, &field) {
            (Some(filter), Some(field)) => filter.apply(&light, field)?,
            _ => light,
        };
        Ok(Some(ReadyPicture::of_frame(position, Picture::Light(light), slide)))
    }
}

fn step_of(velocity: Velocity) -> [i64; 2] {
    [velocity.dx(), velocity.dy()].map(|part| (part * Slide::PIXEL as f64).round() as i64)
}
