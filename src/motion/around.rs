//! The motion of each frame of a clip, from the frames on both sides of it.

use std::sync::Arc;

use super::background::exclude_still_background;
use super::sides::{self, Side};
use super::{Estimator, Field, Matchable, MovingFrame};
use crate::types::LazyLight;
use crate::{Position, Result};

/// As [`ClipMotion`](super::ClipMotion), with vectors that are finer and centred on the frame. A
/// frame waits for the next one, unless latency matters and the one before is of its scene.
pub(crate) struct FineMotion {
    estimator: Estimator,
    low_latency: bool,
    last: Option<Last>,
}

struct Last {
    light: LazyLight,
    matchable: Arc<Matchable>,
    /// The frame itself if it waits, and what the frame before shows of its motion.
    waiting: Option<(Position, Option<Side>)>,
}

impl FineMotion {
    pub fn new(estimator: Estimator, low_latency: bool) -> Self {
        Self { estimator, low_latency, last: None }
    }

    /// Takes the next frame, and gives those that are ready. One that is not `needed` serves only
    /// as a neighbour.
    pub fn push(&mut self, position: Position, light: LazyLight, needed: bool) -> Result<Vec<MovingFrame>> {
        let same = self.last.as_ref().filter(|last| last.light.is(&light));
        let matchable = match same {
            Some(last) => last.matchable.clone(),
            None => Arc::new(self.estimator.matchable(&light)?),
        };
        let waiting = self.last.as_ref().filter(|last| last.waiting.is_some());
        let after = || waiting.map_or(Ok(None), |last| self.side(&last.matchable, &matchable, 1));
        let neighbour = self.last.as_ref().filter(|_| needed);
        let before = || neighbour.map_or(Ok(None), |last| self.side(&matchable, &last.matchable, -1));
        let (after, before) = self.estimator.both(&matchable, after, before);
        let (after, before) = (after?, before?);
        let mut ready = Vec::from_iter(self.release(after)?);
        let at_once = self.low_latency && before.is_some();
        self.last = Some(Last { light, matchable, waiting: needed.then_some((position, before)) });
        if at_once {
            ready.extend(self.release(None)?);
        }
        Ok(ready)
    }

    /// Gives the frame that waits.
    pub fn finish(&mut self) -> Result<Option<MovingFrame>> {
        self.release(None)
    }

    /// `None` across a cut.
    fn side(&self, frame: &Matchable, neighbour: &Arc<Matchable>, sign: i32) -> Result<Option<Side>> {
        let field = if std::ptr::eq(frame, &**neighbour) {
            Field::uniform(frame.size(), Default::default())
        } else {
            self.estimator.flow(frame, neighbour, None)?.field(sign as f32)
        };
        Ok((!field.is_cut()).then(|| Side { picture: neighbour.clone(), sign, field }))
    }

    fn release(&mut self, after: Option<Side>) -> Result<Option<MovingFrame>> {
        let Some(last) = &mut self.last else { return Ok(None) };
        let Some((position, before)) = last.waiting.take() else { return Ok(None) };
        let sides: Vec<_> = before.into_iter().chain(after).collect();
        let field = sides::combine(&self.estimator, &last.matchable, &sides)?;
        Ok(Some(MovingFrame { position, light: last.light.clone(), field: field.map(exclude_still_background) }))
    }
}
