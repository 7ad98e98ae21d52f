//! Tells a file in a pipe from a live source, by how far its frames run ahead of real time.
//!
//! A live source may also start with a burst, such as what has queued up while the display was opened. But
//! unlike a file it then falls back to real time.

use std::time::{Duration, Instant};

/// A source is racing while its lead grows by so many seconds within [`WINDOW`], which is a tenth faster than real time.
pub(super) const GAIN: f64 = 0.025;
const WINDOW: Duration = Duration::from_millis(250);
/// A source is a file once one race has gained so many seconds, beyond what could have queued up.
const FAR: f64 = 1.0;

pub(crate) struct Lead {
    /// When the job began.
    began: Instant,
    /// When the first frame came in, and its time in the clip.
    first: Option<(Instant, f64)>,
    /// The greatest lead so far in seconds, and what it was before the present race.
    record: f64,
    before: f64,
    racing_until: Instant,
}

impl Lead {
    pub fn new(began: Instant) -> Self {
        Self { began, first: None, record: 0.0, before: 0.0, racing_until: began }
    }

    /// Takes a frame that came in `now` and starts at `stamp` seconds. Says whether the source has proved a file.
    pub fn is_far(&mut self, now: Instant, stamp: f64) -> bool {
        let (first, first_stamp) = *self.first.get_or_insert((now, stamp));
        let lead = stamp - first_stamp - (now - first).as_secs_f64();
        if lead > self.record + GAIN {
            if !self.is_racing(now) {
                self.before = self.record;
            }
            (self.record, self.racing_until) = (lead, now + WINDOW);
        }
        self.record - self.before > FAR + (first - self.began).as_secs_f64()
    }

    /// While it is, no frame may be dropped.
    pub fn is_racing(&self, now: Instant) -> bool {
        now < self.racing_until
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Whether frames at 50 fps prove a file if each comes in at these seconds after the job began, and whether they still race.
    fn judged(frames: u32, arrival: impl Fn(f64) -> f64) -> (bool, bool) {
        let began = Instant::now();
        let (mut lead, at) = (Lead::new(began), |stamp| began + Duration::from_secs_f64(arrival(stamp)));
        let is_far =
            (0..frames).map(|frame| f64::from(frame) / 50.0).filter(|&stamp| lead.is_far(at(stamp), stamp)).count() > 0;
        (is_far, lead.is_racing(at(f64::from(frames - 1) / 50.0)))
    }

    #[test]
    fn only_a_source_that_keeps_outrunning_the_clock_is_a_file() {
        assert_eq!(judged(100, |stamp| stamp / 1000.0), (true, true), "cat");
        assert_eq!(judged(500, |stamp| stamp / 1.3), (true, true), "a slow decoder");
        assert_eq!(judged(500, |stamp| (stamp - 0.5).max(0.0)), (false, false), "a burst at the start");
        assert_eq!(judged(500, |stamp| stamp.max(5.0)), (false, false), "a display that is slow to open");
        assert_eq!(
            judged(500, |stamp| if (2.0..6.0).contains(&stamp) { 6.0 } else { stamp }),
            (false, false),
            "a stall"
        );
        assert!(!judged(200_000, |stamp| stamp / 1.001).0, "a fast clock");
    }
}
