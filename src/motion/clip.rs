//! Low-latency motion estimation: each frame's vectors come from one neighbouring frame.

use std::sync::Weak;

use super::{Estimator, Field, Pyramid};
use crate::backend::LazyLight;
use crate::{Position, Result};

/// A frame and its motion in pixels per frame.
pub(crate) struct MovingFrame {
    pub position: Position,
    pub light: LazyLight,
    /// `None` if nothing moves, or nothing is known.
    pub field: Option<Field>,
}

/// Matches each frame against the previous one, which adds no delay. The first frame of a scene has no such reference,
/// so it waits and is matched against the next.
pub(crate) struct ClipMotion {
    estimator: Estimator,
    last: Option<Last>,
}

struct Last {
    /// Identifies a repeated picture. It is weak so that the next frame can reuse the buffer while that is cached.
    light: Weak<dyn Send + Sync>,
    pyramid: Pyramid,
    /// Set while the frame waits for the next one.
    waiting: Option<MovingFrame>,
}

impl ClipMotion {
    pub fn new(estimator: Estimator) -> Self {
        Self { estimator, last: None }
    }

    /// Takes the next frame and returns those that are ready. A frame that is not `needed` is only a reference.
    pub fn push(&mut self, position: Position, light: LazyLight, needed: bool) -> Result<Vec<MovingFrame>> {
        let known = light.identity();
        let mut frame = needed.then(|| MovingFrame { position, light: light.clone(), field: None });
        if self.last.as_ref().is_some_and(|last| last.light.ptr_eq(&known)) {
            return Ok(self.finish().into_iter().chain(frame).collect());
        }
        let (size, pyramid) = (light.geometry().size(), self.estimator.pyramid(&light)?);
        let within_scene = |from: &Pyramid, to: &Pyramid| {
            self.estimator.between(size, from, to).map(|field| Some(field).filter(|field| !field.is_cut()))
        };
        let mut ready = Vec::new();
        if let Some(last) = self.last.take() {
            if let Some(waited) = last.waiting {
                ready.push(MovingFrame { field: within_scene(&last.pyramid, &pyramid)?, ..waited });
            }
            if needed && let Some(field) = within_scene(&pyramid, &last.pyramid)? {
                ready.extend(frame.take().map(|frame| MovingFrame { field: Some(field.reversed()), ..frame }));
            }
        }
        self.last = Some(Last { light: known, pyramid, waiting: frame });
        Ok(ready)
    }

    /// Flushes the frame that is still waiting, without motion.
    pub fn finish(&mut self) -> Option<MovingFrame> {
        self.last.as_mut()?.waiting.take()
    }
}
