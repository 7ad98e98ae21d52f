//! The stages that need neighbouring frames: motion, the filter, and sliding masks.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use crate::backend::Device;
use crate::compensate::{Deferred, Filter};
use crate::modulate::Slide;
use crate::motion::{Estimator, Field, Follower, Moving};
use crate::{Clip, Compensation, Emission, Light, Motion, Position, Result, Scheme, Settings, Velocity};

/// A mask that follows estimated motion goes back to its place this often. A restart is one noisy
/// glance for the eye, and a shard reads back to the last one.
const RESTART_SECONDS: f64 = 2.0;
/// With a fixed motion nothing is read back, and a restart only keeps the distance within an `i64`.
const FIXED_RESTART_FRAMES: u64 = 1 << 32;

/// A frame's light, filtered for its motion.
pub(super) struct Tracked {
    pub position: Position,
    pub light: Arc<Light>,
    /// The filter, if it is still to be run; see [`Tracker::defer_filter`].
    pub deferred: Option<Deferred>,
    pub slide: Slide,
}

enum Vectors {
    Estimated(Box<Follower>),
    /// With the last picture before and after the filter, since a lone picture comes again and again.
    Fixed(Velocity, Option<[Arc<Light>; 2]>),
}

pub(super) struct Tracker {
    vectors: Vectors,
    compensation: Compensation,
    filter: Option<Filter>,
    defers: bool,
    /// The frames from one restart of the mask to the next, if it slides.
    restart: Option<u64>,
    /// How far the picture has moved since the last restart.
    distance: [i64; 2],
}

impl Tracker {
    /// `None` if motion would not change the planes. `brightness` is the modulator's.
    pub fn new(device: &Device, clip: &Clip, settings: &Settings, brightness: f64) -> Result<Option<Self>> {
        let slides = matches!(settings.scheme, Scheme::Balanced | Scheme::Diffuse);
        // A duty is rounded to whole planes, and the filter is for the one in use.
        let emission = if let Emission::Duty(_) = settings.emission {
            Emission::Duty(brightness.min(1.0))
        } else {
            settings.emission
        };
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
                Vectors::Estimated(Box::new(Follower::new(Estimator::on(device.clone()))))
            }
        };
        Ok(Some(Self { vectors, compensation, filter, defers: false, restart, distance: [0; 2] }))
    }

    /// Leaves the filter to the modulator where that can be done.
    pub fn defer_filter(&mut self) {
        self.defers = self.filter.as_ref().is_some_and(Filter::can_defer);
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
    pub fn push(&mut self, position: Position, light: Arc<Light>, wanted: &Range<u64>) -> Result<Vec<Tracked>> {
        let needed = (self.first_needed(wanted)..wanted.end).contains(&position.index);
        match &mut self.vectors {
            Vectors::Estimated(follower) => {
                let ready = follower.push(position, light, needed)?;
                ready.into_iter().filter_map(|moving| self.follow(moving, wanted).transpose()).collect()
            }
            Vectors::Fixed(velocity, last) => {
                let shown = match (last.take(), &mut self.filter) {
                    (Some([before, after]), _) if Arc::ptr_eq(&before, &light) => after,
                    (_, Some(filter)) => filter.apply(&light, &Field::uniform(light.geometry().size(), *velocity))?,
                    (_, None) => light.clone(),
                };
                *last = Some([light, shown.clone()]);
                let (step, frames) = (step_of(*velocity), (position.index % FIXED_RESTART_FRAMES) as i64);
                let slide =
                    self.restart.map_or(Slide::default(), |_| Slide { start: step.map(|part| part * frames), step });
                Ok(vec![Tracked { position, light: shown, deferred: None, slide }])
            }
        }
    }

    /// Gives the frames that waited for a next one.
    pub fn finish(&mut self, wanted: &Range<u64>) -> Result<Vec<Tracked>> {
        let Vectors::Estimated(follower) = &mut self.vectors else { return Ok(Vec::new()) };
        follower.finish().into_iter().filter_map(|moving| self.follow(moving, wanted).transpose()).collect()
    }

    /// The first frame whose motion the planes of `frames` need.
    fn first_needed(&self, frames: &Range<u64>) -> u64 {
        frames.start - self.restart.map_or(0, |restart| frames.start % restart)
    }

    /// Moves the mask on by a frame, and filters the frame if it is wanted.
    fn follow(&mut self, Moving { position, light, field }: Moving, wanted: &Range<u64>) -> Result<Option<Tracked>> {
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
        let (light, deferred) = match (&mut self.filter, &field) {
            (Some(filter), Some(field)) if self.defers => (light, filter.defer(field)),
            (Some(filter), Some(field)) => (filter.apply(&light, field)?, None),
            _ => (light, None),
        };
        Ok(Some(Tracked { position, light, deferred, slide }))
    }
}

fn step_of(velocity: Velocity) -> [i64; 2] {
    [velocity.dx(), velocity.dy()].map(|part| (part * Slide::PIXEL as f64).round() as i64)
}
