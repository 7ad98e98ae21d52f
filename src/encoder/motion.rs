//! The stages that need neighbouring frames: motion, the filter, and sliding masks.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use crate::backend::Device;
use crate::compensate::Filter;
use crate::modulate::Slide;
use crate::motion::{ClipMotion, Estimator, Field, MovingFrame};
use crate::types::LazyLight;
use crate::{Clip, Compensation, Emission, Light, Motion, Position, Result, Settings, Velocity};

/// A mask that slides with estimated motion depends on the motion of every frame before. So that a
/// shard need not read the whole clip, the mask jumps back to its first place this often. The eye
/// sees one slightly noisier cycle at each such restart.
const RESTART_SECONDS: f64 = 2.0;
/// A fixed motion needs no earlier frames, so its restarts only keep the distance within an `i64`.
const FIXED_RESTART_FRAMES: u64 = 1 << 32;

/// A frame's light, filtered for its motion.
pub(super) struct ReadyFrame {
    pub position: Position,
    pub light: LazyLight,
    pub slide: Slide,
}

enum Vectors {
    Estimated(Box<ClipMotion>),
    /// With the last picture before and after the filter, since a lone picture comes again and again.
    Fixed(Velocity, Option<[Arc<Light>; 2]>),
}

pub(super) struct MotionStage {
    vectors: Vectors,
    compensation: Compensation,
    filter: Option<Filter>,
    /// The frames from one restart of the mask to the next, if it slides.
    restart: Option<u64>,
    /// How far the picture has moved since the last restart.
    distance: [i64; 2],
}

impl MotionStage {
    /// `None` if motion would not change the planes. `duty` is the modulator's.
    pub fn new(device: &Device, clip: &Clip, settings: &Settings, duty: f64) -> Result<Option<Self>> {
        let slides = settings.scheme.properties().mask_slides;
        // A duty is rounded to whole planes, and the filter is for the one in use.
        let emission =
            if let Emission::Duty(_) = settings.emission { Emission::Duty(duty.min(1.0)) } else { settings.emission };
        Self::with_restart(
            device,
            settings,
            emission,
            slides.then(|| (RESTART_SECONDS * clip.fps.as_f64()).ceil() as u64),
        )
    }

    /// For an analog panel, which has no mask.
    pub fn without_mask(device: &Device, settings: &Settings) -> Result<Option<Self>> {
        Self::with_restart(device, settings, settings.emission, None)
    }

    fn with_restart(
        device: &Device,
        settings: &Settings,
        emission: Emission,
        restart: Option<u64>,
    ) -> Result<Option<Self>> {
        let (compensation, filter) = (settings.compensation, Filter::new(device, settings.compensation, emission)?);
        let vectors = match (settings.motion, &filter) {
            (Some(Motion::Off), _) | (None, None) => return Ok(None),
            (_, None) if restart.is_none() => return Ok(None),
            (Some(Motion::Fixed(velocity)), _) => Vectors::Fixed(velocity, None),
            (None | Some(Motion::Auto), _) => {
                Vectors::Estimated(Box::new(ClipMotion::new(Estimator::on(device.clone()))))
            }
        };
        Ok(Some(Self { vectors, compensation, filter, restart, distance: [0; 2] }))
    }

    /// Adds the settings that change the planes.
    pub fn describe(&self, settings: &mut BTreeMap<String, String>) {
        let motion = match self.vectors {
            Vectors::Estimated(_) => Motion::Auto,
            Vectors::Fixed(velocity, _) => Motion::Fixed(velocity),
        };
        settings.insert("motion".to_owned(), motion.to_string());
        settings.insert("compensate".to_owned(), self.compensation.to_string());
    }

    /// The frames on which the planes of `frames` depend.
    pub fn context(&self, frames: Range<u64>) -> Range<u64> {
        match self.vectors {
            Vectors::Estimated(_) => self.first_needed(&frames).saturating_sub(1)..frames.end.saturating_add(1),
            Vectors::Fixed(..) => frames,
        }
    }

    /// Takes the next frame, and gives those among `wanted` that are now ready.
    pub fn push(&mut self, position: Position, light: Arc<Light>, wanted: &Range<u64>) -> Result<Vec<ReadyFrame>> {
        let needed = (self.first_needed(wanted)..wanted.end).contains(&position.index);
        match &mut self.vectors {
            Vectors::Estimated(clip_motion) => {
                let ready = clip_motion.push(position, light, needed)?;
                ready.into_iter().filter_map(|moving| self.follow(moving, wanted).transpose()).collect()
            }
            Vectors::Fixed(velocity, last) => {
                let shown = match (last.take(), &mut self.filter) {
                    (Some([before, after]), _) if Arc::ptr_eq(&before, &light) => after,
                    (_, Some(filter)) => {
                        filter.apply(&light, &Field::uniform(light.geometry().size(), *velocity))?.whole()?
                    }
                    (_, None) => light.clone(),
                };
                *last = Some([light, shown.clone()]);
                let (step, frames) = (step_of(*velocity), (position.index % FIXED_RESTART_FRAMES) as i64);
                let slide =
                    self.restart.map_or(Slide::default(), |_| Slide { start: step.map(|part| part * frames), step });
                Ok(vec![ReadyFrame { position, light: LazyLight::Whole(shown), slide }])
            }
        }
    }

    /// Gives the frames that waited for a next one.
    pub fn finish(&mut self, wanted: &Range<u64>) -> Result<Vec<ReadyFrame>> {
        let Vectors::Estimated(clip_motion) = &mut self.vectors else { return Ok(Vec::new()) };
        clip_motion.finish().into_iter().filter_map(|moving| self.follow(moving, wanted).transpose()).collect()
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
    ) -> Result<Option<ReadyFrame>> {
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
            _ => LazyLight::Whole(light),
        };
        Ok(Some(ReadyFrame { position, light, slide }))
    }
}

fn step_of(velocity: Velocity) -> [i64; 2] {
    [velocity.dx(), velocity.dy()].map(|part| (part * Slide::PIXEL as f64).round() as i64)
}
