//! Wins back the latency that underruns have added to a live feed.
//!
//! The board fills an underrun with whole cycles and skips nothing, so every later frame is that
//! much later. Once the feed has run calmly for a while, as many frames are dropped.

use std::time::Duration;

/// So many seconds of frames in a row must have waited too long.
const CALM_SECONDS: f64 = 1.0;
/// A drop may leave the wait this part of a frame below the delay. The wait is only an estimate.
const SLACK: f64 = 0.25;

/// Times are in frames.
pub(super) struct Backlog {
    frame: Duration,
    delay: f64,
    /// The time that the board has spent on fillers, and how much of that is dealt with.
    filled: f64,
    settled: f64,
    /// The shortest wait of the last `calm` frames, since which there was no underrun.
    shortest: f64,
    calm: u32,
}

impl Backlog {
    pub fn new(frame: Duration, delay: Duration) -> Self {
        Self { frame, delay: delay.div_duration_f64(frame), filled: 0.0, settled: 0.0, shortest: f64::MAX, calm: 0 }
    }

    /// Takes the `wait` that a frame will have, and the seconds of all fillers so far. Says how
    /// many frames to drop after it.
    pub fn surplus(&mut self, wait: Duration, filler_seconds: f64) -> u64 {
        let filled = filler_seconds / self.frame.as_secs_f64();
        if std::mem::replace(&mut self.filled, filled) != filled {
            (self.shortest, self.calm) = (f64::MAX, 0);
        }
        (self.shortest, self.calm) = (self.shortest.min(wait.div_duration_f64(self.frame)), self.calm + 1);
        if f64::from(self.calm) * self.frame.as_secs_f64() < CALM_SECONDS {
            return 0;
        }
        // An underrun from a pause in the source adds no wait. A source that sends in bursts adds
        // one with no underrun, and loses nothing for it.
        let owed = (filled - self.settled).min(self.shortest - self.delay).max(0.0);
        let frames = (owed + SLACK).floor();
        (self.settled, self.shortest, self.calm) = (filled - (owed - frames).max(0.0), f64::MAX, 0);
        frames as u64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The drops in some seconds at 50 fps and a delay of 35 ms, with the wait of each frame in ms.
    fn drops(backlog: &mut Backlog, seconds: u64, filler_seconds: f64, wait: impl Fn(u64) -> u64) -> u64 {
        (0..50 * seconds).map(|frame| backlog.surplus(Duration::from_millis(wait(frame)), filler_seconds)).sum()
    }

    fn backlog() -> Backlog {
        Backlog::new(Duration::from_millis(20), Duration::from_millis(35))
    }

    #[test]
    fn what_an_underrun_added_is_dropped_once() {
        let mut backlog = backlog();
        assert_eq!(drops(&mut backlog, 1, 0.04, |_| 74), 2);
        assert_eq!(drops(&mut backlog, 3, 0.04, |_| 74), 0);
    }

    #[test]
    fn cycles_shorter_than_a_frame_add_up() {
        let mut backlog = backlog();
        assert_eq!([drops(&mut backlog, 2, 0.01, |_| 45), drops(&mut backlog, 2, 0.02, |_| 55)], [0, 1]);
    }

    #[test]
    fn bursts_pauses_and_a_cushion_that_is_needed_cost_no_frame() {
        assert_eq!(drops(&mut backlog(), 3, 0.0, |_| 5000), 0);
        assert_eq!(drops(&mut backlog(), 3, 0.04, |frame| if frame % 25 == 7 { 36 } else { 75 }), 0);
        let mut paused = backlog();
        assert_eq!([drops(&mut paused, 1, 0.5, |_| 10), drops(&mut paused, 3, 0.5, |_| 90)], [0, 0]);
    }
}
