//! Bidirectional motion estimation: each frame's vectors come from both the previous frame and the next.

use std::sync::Arc;

use super::background::exclude_still_background;
use super::sides::{self, Side};
use super::{Estimator, Field, Matchable, MovingFrame};
use crate::backend::LazyLight;
use crate::{Position, Result};

/// Like [`ClipMotion`](super::ClipMotion), but with finer vectors, centred in time on the frame. That costs a frame of
/// delay, which `low_latency` avoids by using only the previous frame, except after a scene cut.
pub(crate) struct FineMotion {
    estimator: Estimator,
    low_latency: bool,
    last: Option<Last>,
}

struct Last {
    light: LazyLight,
    matchable: Arc<Matchable>,
    /// Set while the frame waits for the next one: its position, and its motion against the previous frame.
    waiting: Option<(Position, Option<Side>)>,
}

impl FineMotion {
    pub fn new(estimator: Estimator, low_latency: bool) -> Self {
        Self { estimator, low_latency, last: None }
    }

    /// Takes the next frame and returns those that are ready. A frame that is not `needed` is only a reference.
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

    /// Flushes the frame that is still waiting.
    pub fn finish(&mut self) -> Result<Option<MovingFrame>> {
        self.release(None)
    }

    /// The motion of `frame` against one reference frame, or `None` across a scene cut.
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
