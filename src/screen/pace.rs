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
    /// When the last picture will have reached the screen, at the latest.
    shown_by: Option<Instant>,
}

impl Pace {
    pub fn new(refresh: FrameRate) -> Self {
        Self { period: period_of(refresh), last: None, behind: 0.0, missed: 0, shown_by: None }
    }

    /// Starts a new count with the next picture, which is not late however long the screen has rested.
    pub fn restart(&mut self, refresh: FrameRate, now: Instant) {
        (self.period, self.behind, self.missed) = (period_of(refresh), f64::NEG_INFINITY, 0);
        self.last.take_if(|_| self.shown_by.is_none_or(|shown_by| shown_by <= now));
    }

    /// How long from `now` until the next picture may be queued.
    pub fn wait(&self, now: Instant) -> Duration {
        self.last.map_or(now, |(last, due)| due.max(last + self.period / 2)).saturating_duration_since(now)
    }

    /// How long a picture may take from the queue to the end of its refresh.
    pub fn time_to_drain(&self) -> Duration {
        self.period * (QUEUED + 1)
    }

    /// Notes that a picture was queued `now`, and gives the latest time at which it reaches the screen. That is a
    /// refresh after the picture before it, as far as the queue is long, and one more for a compositor.
    pub fn queued(&mut self, now: Instant) -> Instant {
        // The second picture comes early, so that jitter cannot carry it past its refresh.
        let mut due = now.checked_sub(self.period / 2).unwrap_or(now);
        self.behind = if self.last.is_some() { self.behind } else { 0.0 };
        if let Some((last, was_due)) = self.last {
            self.behind = (self.behind + (now - last).div_duration_f64(self.period) - 1.0 - DRIFT).max(0.0);
            let missed = (self.behind + 1.0 - LATE).floor();
            (self.behind, self.missed) = (self.behind - missed, self.missed + missed as u64);
            // After a delay, only as many pictures may hurry as fill the queue.
            due = was_due.max(now.checked_sub(self.period * QUEUED).unwrap_or(now));
        }
        self.last = Some((now, due + self.period.mul_f64(1.0 - DRIFT)));
        let shown_by = self.shown_by.map_or(now, |before| before.max(now)) + self.period;
        *self.shown_by.insert(shown_by.min(now + self.time_to_drain())) + self.period
    }
}

fn period_of(refresh: FrameRate) -> Duration {
    Duration::from_secs_f64(1.0 / refresh.as_f64())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The refreshes missed at 50 Hz by pictures that are queued at these milliseconds.
    fn missed(times: impl IntoIterator<Item = f64>) -> u64 {
        let (start, mut pace) = (Instant::now(), Pace::new(FrameRate::hz(50).unwrap()));
        times.into_iter().for_each(|time| _ = pace.queued(start + Duration::from_secs_f64(time / 1000.0)));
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
    fn with_vsync_each_picture_is_shown_within_its_bound_and_at_the_next_refresh_after_a_rest() {
        let (refresh, ms) = (FrameRate::hz(50).unwrap(), Duration::from_millis);
        for phase in [1, 10, 19] {
            // A screen that takes a picture every 20 ms, and makes one wait while its queue is full.
            let (start, mut pace, mut shown) = (Instant::now(), Pace::new(refresh), Vec::<Instant>::new());
            let refresh_after = |time: Instant| start + ms(((time - start).as_millis() as u64 / 20 + 1) * 20);
            let mut now = start + ms(phase);
            for count in [3, 2000, 3] {
                now += ms(500);
                pace.restart(refresh, now);
                for nth in 0..count {
                    let room = shown.iter().rev().nth(QUEUED as usize).map_or(now, |&time| time);
                    // Every third picture is 8 ms late.
                    now = room.max(now + pace.wait(now) + ms(if nth % 3 == 1 { 8 } else { 0 }));
                    let (latest, before) = (pace.queued(now), shown.last().map_or(now, |&time| time));
                    let time = refresh_after(now.max(before));
                    assert!(time + ms(20) <= latest && (nth > 0 || latest == now + ms(40)), "{phase}, {nth}");
                    assert!(nth == 0 || time == before + ms(20), "{phase}, {nth}");
                    shown.push(time);
                }
                assert_eq!(pace.missed, 0);
            }
        }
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
