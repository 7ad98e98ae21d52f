//! Keeps a board's queue just full enough for a source that sets its own pace, such as a camera.

mod catch_up;
mod cushion;
mod steering;

use std::time::{Duration, Instant};

use self::steering::Steering;
use super::{Feed, LONGEST_POLL};
use crate::Result;

impl Feed<'_> {
    /// From here on the panel starts when a frame [asks for it](Self::ask_to_start), and not when the ring is full.
    pub(crate) fn go_live(&mut self, has_repeats: bool) -> Steering {
        self.pacer.live = true;
        Steering::new(&self.connection, has_repeats)
    }

    /// The planes of a source that `is_ahead` keep their length, and are sent only within the latency, as a file's.
    pub(crate) fn begin_frame(&mut self, is_ahead: bool) {
        (self.pacer.is_hurried, self.pacer.stretch) = if is_ahead { (false, 1.0) } else { (true, self.pacer.stretch) };
    }

    /// Sets the length of the next planes, once a frame is sent that has to `wait` so long. Says how many frames to drop.
    pub(crate) fn steer(&mut self, steering: &mut Steering, wait: Duration) -> u64 {
        self.pacer.stretch = steering.stretch_after(wait);
        steering.surplus_after(wait, &self.statistics.counts, self.pacer.started_late)
    }

    /// Asks for the start that shows the next planes at `due`, after what is queued. The earliest wins.
    pub(crate) fn ask_to_start(&mut self, due: Instant, begins_frame: bool) {
        if begins_frame || self.pacer.start_at.is_none() {
            let start = due.checked_sub(self.pacer.queued()).unwrap_or(due);
            self.pacer.start_at = Some(self.pacer.start_at.map_or(start, |earlier| earlier.min(start)));
        }
    }

    /// Polls the board if that is due. Gives the time until which it can be left alone.
    pub(crate) fn poll_if_due(&mut self) -> Result<Instant> {
        let session = self.connection.session.as_ref();
        let poll_at = session.map_or(Instant::now(), |session| session.polled) + LONGEST_POLL;
        let due = session.and_then(|session| self.pacer.start_due(session)).map_or(poll_at, |start| start.min(poll_at));
        if due <= Instant::now() { self.poll().map(|()| due) } else { Ok(due) }
    }

    /// When the board will have shown all that is sent.
    pub(crate) fn runs_dry_at(&self) -> Instant {
        self.connection.session.as_ref().map_or(Instant::now(), |session| self.pacer.runs_dry_at(session))
    }

    pub(crate) fn count_dropped(&mut self, frames: u64) {
        self.statistics.counts.dropped_frames += frames;
    }
}
