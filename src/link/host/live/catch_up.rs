//! Drops frames to take back the latency that underruns have added to a live feed with a chosen delay.
//!
//! The board fills an underrun with whole cycles and skips nothing, so every later frame is that
//! much later. Once the feed has run calmly for a while, as many frames are dropped.

use std::time::Duration;

/// Frames are dropped only after this many seconds without an underrun.
const CALM_SECONDS: f64 = 1.0;
/// Waits are estimates, so a drop may leave them this part of a frame below the delay.
const SLACK: f64 = 0.25;

/// Times are in frames.
pub(super) struct CatchUp {
    frame: Duration,
    delay: f64,
    /// The time that the panel has lost, and how much of that is made up for or needs no drop.
    lost: f64,
    made_up: f64,
    /// The shortest and the longest wait of the last `calm` frames, during which no time was lost.
    waits: [f64; 2],
    calm: u32,
}

impl CatchUp {
    const NO_WAITS: [f64; 2] = [f64::MAX, 0.0];

    pub fn new(frame: Duration, delay: Duration) -> Self {
        Self { frame, delay: delay.div_duration_f64(frame), lost: 0.0, made_up: 0.0, waits: Self::NO_WAITS, calm: 0 }
    }

    /// Takes the `wait` that a frame will have, and the seconds that the panel has lost so far.
    /// Says how many frames to drop after it, so that no wait falls below half the delay.
    pub fn surplus(&mut self, wait: Duration, lost_seconds: f64) -> u64 {
        let (wait, lost) = (wait.div_duration_f64(self.frame), lost_seconds / self.frame.as_secs_f64());
        if std::mem::replace(&mut self.lost, lost) != lost {
            (self.waits, self.calm) = (Self::NO_WAITS, 0);
        }
        let [shortest, longest] = [self.waits[0].min(wait), self.waits[1].max(wait)];
        (self.waits, self.calm) = ([shortest, longest], self.calm + 1);
        if f64::from(self.calm) * self.frame.as_secs_f64() < CALM_SECONDS {
            return 0;
        }
        // Only time that was lost and also lengthens the waits is owed. A pause in the source loses
        // time without making frames wait, and a source that sends in bursts makes them wait without losing any.
        let owed = (lost - self.made_up).min(longest - self.delay).max(0.0);
        let frames = (owed + SLACK).min(shortest - self.delay / 2.0).floor().max(0.0);
        (self.made_up, self.waits, self.calm) = (lost - (owed - frames).max(0.0), Self::NO_WAITS, 0);
        frames as u64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The drops in some seconds at 50 fps and a delay of 35 ms, with the wait of each frame in ms.
    fn drops(catch_up: &mut CatchUp, seconds: u64, lost_seconds: f64, wait: impl Fn(u64) -> u64) -> u64 {
        (0..50 * seconds).map(|frame| catch_up.surplus(Duration::from_millis(wait(frame)), lost_seconds)).sum()
    }

    fn catch_up() -> CatchUp {
        CatchUp::new(Duration::from_millis(20), Duration::from_millis(35))
    }

    #[test]
    fn what_an_underrun_added_is_dropped_once() {
        let mut catch_up = catch_up();
        assert_eq!(drops(&mut catch_up, 1, 0.04, |_| 74), 2);
        assert_eq!(drops(&mut catch_up, 3, 0.04, |_| 74), 0);
    }

    #[test]
    fn a_late_frame_puts_the_drop_off_and_does_not_cancel_it() {
        let mut catch_up = catch_up();
        assert_eq!(drops(&mut catch_up, 1, 0.02, |frame| if frame == 7 { 30 } else { 55 }), 0);
        assert_eq!(drops(&mut catch_up, 1, 0.02, |frame| 55 - frame % 9), 1);
    }

    #[test]
    fn cycles_shorter_than_a_frame_add_up() {
        let mut catch_up = catch_up();
        assert_eq!([drops(&mut catch_up, 2, 0.01, |_| 45), drops(&mut catch_up, 2, 0.02, |_| 55)], [0, 1]);
    }

    #[test]
    fn bursts_pauses_and_a_cushion_that_is_needed_cost_no_frame() {
        assert_eq!(drops(&mut catch_up(), 3, 0.0, |_| 5000), 0);
        assert_eq!(drops(&mut catch_up(), 3, 0.04, |frame| if frame % 25 == 7 { 36 } else { 75 }), 0);
        let mut paused = catch_up();
        assert_eq!([drops(&mut paused, 1, 0.5, |_| 10), drops(&mut paused, 3, 0.5, |_| 90)], [0, 0]);
    }
}
