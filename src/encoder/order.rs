//! Checks that frames come in the order of their clip.

use std::ops::Range;

use crate::{Clip, Error, Position, Result, Time};

pub(super) struct FrameOrder {
    pub clip: Clip,
    last: Option<Position>,
}

impl FrameOrder {
    pub fn new(clip: &Clip) -> Self {
        Self { clip: clip.clone(), last: None }
    }

    /// The number of the frame that is due, once one has been admitted.
    pub fn next(&self) -> Option<u64> {
        self.last.as_ref().map(|last| last.index.saturating_add(1))
    }

    /// Takes the next frame, and gives its position if it lies within `context`. With none `given`, the frame follows
    /// the last at the clip's frame rate.
    pub fn admit(&mut self, given: Option<&Position>, context: Range<u64>) -> Result<Option<Position>> {
        let next = self.next();
        let position = given.cloned().unwrap_or_else(|| Position::at(next.unwrap_or(0), self.clip.fps));
        let Position { index, span } = &position;
        let problem = if next.map_or(*index > context.start, |next| *index != next) {
            format!("comes where frame {} is due", next.unwrap_or(context.start))
        } else if self.last.as_ref().is_some_and(|last| last.span.end != span.start) {
            "does not start when the frame before it ends".to_owned()
        } else if span.end < span.start || span.end.as_f64() > Time::MAX_SECONDS as f64 {
            format!("ends before it starts, or after {} s", Time::MAX_SECONDS)
        } else {
            self.last = Some(position.clone());
            return Ok(context.contains(index).then_some(position));
        };
        Err(Error::input(format_args!("frame {index} {problem}")))
    }
}
