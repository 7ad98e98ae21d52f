//! Gives the frames of a live feed their places in the stream, without gaps where others were dropped.

use crate::{FrameRate, Position, Result, Time};

pub(super) struct Timeline {
    fps: FrameRate,
    /// The number of the next frame, and the end of the one before it.
    index: u64,
    end: Option<Time>,
}

impl Timeline {
    pub fn new(first: u64, fps: FrameRate) -> Self {
        Self { fps, index: first, end: None }
    }

    /// The place of the next frame, which had the position `own` in its source. It keeps its
    /// length, and starts when the frame before it ends.
    pub fn place(&mut self, own: &Position) -> Result<Position> {
        let first_start = if own.index == self.index { own.span.start } else { self.fps.time_of(self.index) };
        let start = self.end.unwrap_or(first_start);
        let end = if start == own.span.start { own.span.end } else { start.after(&own.span)? };
        let position = Position::new(self.index, start..end);
        (self.index, self.end) = (self.index + 1, Some(end));
        Ok(position)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn places(fps: FrameRate, frames: impl IntoIterator<Item = Position>) -> Vec<Position> {
        let mut timeline = Timeline::new(0, fps);
        frames.into_iter().map(|own| timeline.place(&own).unwrap()).collect()
    }

    #[test]
    fn frames_keep_their_own_lengths_when_others_are_dropped() {
        let at =
            |(index, start, end)| Position::new(index, Time::new(start, 1000).unwrap()..Time::new(end, 1000).unwrap());
        let placed = places(FrameRate::hz(60).unwrap(), [(0, 5, 20), (2, 31, 50), (3, 50, 67)].map(at));
        assert_eq!(placed, [(0, 5, 20), (1, 20, 39), (2, 39, 56)].map(at));
    }

    #[test]
    fn a_constant_rate_stays_exact() {
        let fps = FrameRate::new(30_000, 1001).unwrap();
        let placed = places(fps, (0..1000).map(|nth| Position::at(2 + 3 * nth, fps)));
        assert_eq!(placed[999], Position::at(999, fps));
    }

    #[test]
    fn times_with_no_common_unit_are_kept_to_the_nanosecond() {
        let near = |seconds: u64| Time::new(seconds * (4_000_000_007 + seconds) + 1, 4_000_000_007 + seconds).unwrap();
        let placed =
            places(FrameRate::hz(1).unwrap(), (0..9).map(|nth| Position::new(nth, near(2 * nth)..near(2 * nth + 1))));
        assert!((placed[8].span.end.as_f64() - 9.0).abs() < 1e-8);
    }
}
