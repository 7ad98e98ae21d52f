//! Keeps pictures to the rate of a screen, and counts the refreshes that got none.
//!
//! A screen with vsync sets the pace itself, by making a picture wait for room in its queue. The
//! clock is for those that do not, so it runs a little fast and lets the queue fill.

use std::time::{Duration, Instant};

use crate::FrameRate;
use crate::gpu::QUEUED;

/// How far a screen's true rate may be from the reported one.
const DRIFT: f64 = 0.002;
/// A picture that is this part of a refresh late has missed it. The rest allows for jitter.
const LATE: f64 = 0.75;

pub(crate) struct Pace {
    period: Duration,
    /// When the last picture was queued, and the earliest time for the next at the steady rate.
    last: Option<(Instant, Instant)>,
    /// How many refreshes the pictures have fallen behind, without those counted as missed.
    behind: f64,
    pub missed: u64,
}

impl Pace {
    pub fn new(refresh: FrameRate) -> Self {
        Self { period: Duration::from_secs_f64(1.0 / refresh.as_f64()), last: None, behind: 0.0, missed: 0 }
    }

    /// How long from `now` until the next picture may be queued.
    pub fn wait(&self, now: Instant) -> Duration {
        self.last.map_or(now, |(last, due)| due.max(last + self.period / 2)).saturating_duration_since(now)
    }

    /// How long a picture may take from the queue to the end of its refresh.
    pub fn time_to_drain(&self) -> Duration {
        self.period * (QUEUED + 1)
    }

    /// Notes that a picture was queued `now`.
    pub fn queued(&mut self, now: Instant) {
        let mut due = now;
        if let Some((last, was_due)) = self.last {
            self.behind = (self.behind + (now - last).div_duration_f64(self.period) - 1.0 - DRIFT).max(0.0);
            let missed = (self.behind + 1.0 - LATE).floor();
            (self.behind, self.missed) = (self.behind - missed, self.missed + missed as u64);
            // After a delay, only as many pictures may hurry as fill the queue.
            due = was_due.max(now.checked_sub(self.period * QUEUED).unwrap_or(now));
        }
        self.last = Some((now, due + self.period.mul_f64(1.0 - DRIFT)));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The refreshes missed at 50 Hz by pictures that are queued at these milliseconds.
    fn missed(times: impl IntoIterator<Item = f64>) -> u64 {
        let (start, mut pace) = (Instant::now(), Pace::new(FrameRate::hz(50).unwrap()));
        times.into_iter().for_each(|time| pace.queued(start + Duration::from_secs_f64(time / 1000.0)));
        pace.missed
    }

    #[test]
    fn a_gap_counts_its_refreshes_and_jitter_and_drift_count_none() {
        assert_eq!(missed([0.0, 20.0, 60.0, 80.0, 160.0, 180.0]), 4);
        assert_eq!(missed((0..10_000).map(|index| f64::from(index) * 20.02 + f64::from(index % 3) * 5.0)), 0);
        // 101 pictures take the time of 151.
        assert_eq!(missed((0..=100).map(|index| f64::from(index) * 30.0)), 50);
    }

    #[test]
    fn without_vsync_the_clock_keeps_the_rate() {
        let (start, mut pace) = (Instant::now(), Pace::new(FrameRate::hz(50).unwrap()));
        let mut now = start;
        for _ in 0..=500 {
            // Each sleep lasts a little too long.
            now += pace.wait(now) + Duration::from_millis(1);
            pace.queued(now);
        }
        assert!(((now - start).as_secs_f64() - 10.0).abs() < 0.03 && pace.missed == 0);
    }
}
