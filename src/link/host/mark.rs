//! When a certain plane began, on the host's clock.
//!
//! A board has no clock to read, only its count of planes. But each answer was true at some time between its question
//! and its arrival, and the planes' lengths are known. So each gives a bound, and together they close in on the time.

use std::ops::Range;
use std::time::{Duration, Instant};

use super::pacer::Amount;
use super::statistics::Report;

/// How far the board's clock may be from the host's: two crystals of 100 ppm.
const DRIFT: f64 = 2e-4;

/// What a board has shown in place of planes that were not there.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Gaps {
    pub underruns: u64,
    pub filler_planes: u64,
    pub timeouts: u64,
    pub late_planes: u64,
}

impl Gaps {
    pub fn of(&Report { underruns, filler_planes, timeouts, late_planes, .. }: &Report) -> Self {
        Self { underruns, filler_planes, timeouts, late_planes }
    }
}

/// One answer of the board.
#[derive(Clone)]
pub(super) struct Reading {
    /// It was true at some time within this.
    pub time: Range<Instant>,
    /// The planes that had begun, and how long the last of them lasts.
    pub begun: Amount,
    pub showing: f64,
    /// How many planes the board had been given, at least.
    pub given: u64,
    /// Whether it was showing one of them, and not filling an underrun.
    pub is_running: bool,
    pub gaps: Gaps,
}

/// The start of a plane.
pub(super) struct Mark {
    /// All that comes before the plane.
    pub at: Amount,
    /// How many planes are given to the board at once, from this one on.
    batch: u64,
    earliest: Instant,
    /// `None` until it has begun.
    latest: Option<Instant>,
    /// The last reading from before it began.
    before: Option<Reading>,
    /// The gaps up to its start, once it has begun: at least, and at most.
    pub gaps: Option<[Gaps; 2]>,
}

impl Mark {
    /// For a plane that is given to the board after `now`.
    pub fn new(at: Amount, batch: u64, now: Instant) -> Self {
        Self { at, batch, earliest: now, latest: None, before: None, gaps: None }
    }

    /// The times between which it began; `None` if it has not.
    pub fn time(&self) -> Option<Range<Instant>> {
        self.latest.map(|latest| self.earliest.min(latest)..latest)
    }

    /// Underruns only ever delay a plane, so the two bounds that look away from the mark hold whatever happens.
    pub fn observe(&mut self, reading: &Reading) {
        let seconds = |seconds: f64, drift: f64| Duration::from_secs_f64(seconds.max(0.0) * (1.0 + drift));
        let since = reading.begun.seconds - self.at.seconds;
        if reading.begun.planes <= self.at.planes {
            self.earliest = self.earliest.max(reading.time.start + seconds(-since, -DRIFT));
            self.before = Some(reading.clone());
            return;
        }
        let latest = reading.time.end.checked_sub(seconds(since - reading.showing, -DRIFT));
        self.latest = self.latest.into_iter().chain(latest).min();
        if self.gaps.is_some() {
            return;
        }
        let (given, earlier) = self.before.as_ref().map_or((0, Gaps::default()), |before| (before.given, before.gaps));
        let none_before = self.before.as_ref().is_some_and(|before| before.is_running) && given > self.at.planes;
        let none_since = reading.is_running && reading.begun.planes <= given.max(self.at.planes + self.batch);
        if none_since && reading.gaps.late_planes == earlier.late_planes {
            let earliest = reading.time.start.checked_sub(seconds(since, DRIFT));
            self.earliest = earliest.map_or(self.earliest, |earliest| earliest.max(self.earliest));
        }
        self.gaps = Some(match (none_before, none_since) {
            (true, _) => [earlier; 2],
            (_, true) => [reading.gaps; 2],
            _ => [earlier, reading.gaps],
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::support::random::noise;

    /// The mark of plane 100 on a board with planes of 1 ms, whose clock is off by `drift`, and which fills a gap of
    /// 16 planes before plane `gap_at`. It is asked every `every` ms, and answers within 0.3 ms. Also gives the truth.
    fn marked(seed: u32, drift: f64, gap_at: u64, every: f64) -> (Mark, Instant) {
        let (zero, plane) = (Instant::now(), 1.0 + drift);
        let at = |ms: f64| zero + Duration::from_secs_f64(ms / 1e3);
        let amount = |planes: u64| Amount { planes, seconds: planes as f64 / 1e3 };
        let mut mark = Mark::new(amount(100), 16, zero);
        for nth in 0..(2000.0 / every) as usize {
            let random = |part: usize| f64::from(noise(seed, 3 * nth + part) % 1000) / 1000.0;
            let asked = every * (nth as f64 + random(0) / 2.0);
            let (read, answered) = (asked + 0.15 * random(1), asked + 0.15 * (random(1) + random(2)));
            let scanned = (read / plane) as u64 + 1;
            let filler_planes = scanned.saturating_sub(gap_at).min(16);
            let is_running = !(gap_at + 1..=gap_at + 16).contains(&scanned);
            let gaps = Gaps { filler_planes, ..Gaps::default() };
            let (begun, given) = (amount(scanned - filler_planes), if scanned > gap_at { u64::MAX } else { gap_at });
            mark.observe(&Reading { time: at(asked)..at(answered), begun, showing: 1e-3, given, is_running, gaps });
        }
        (mark, at(plane * if gap_at <= 100 { 116.0 } else { 100.0 }))
    }

    #[test]
    fn the_bounds_hold_the_truth_and_lie_within_a_plane_and_a_round_trip() {
        for (seed, gap_at) in (0..200).zip([50, 100, 116, 500].into_iter().cycle()) {
            let drift = [-1.9e-4, 0.0, 1.9e-4][seed as usize % 3];
            let (mark, truth) = marked(seed, drift, gap_at, 5.0);
            let (time, fillers) = (mark.time().unwrap(), if gap_at <= 100 { 16 } else { 0 });
            assert!(time.contains(&truth) && time.end - time.start < Duration::from_micros(1320), "{seed}");
            assert_eq!(mark.gaps.unwrap().map(|gaps| gaps.filler_planes), [fillers; 2], "{seed}");
            // A host that looks too seldom knows less, but nothing wrong.
            let (mark, truth) = marked(seed, drift, gap_at, 90.0);
            let [least, most] = mark.gaps.unwrap();
            assert!(mark.time().unwrap().contains(&truth), "{seed}");
            assert!((least.filler_planes..=most.filler_planes).contains(&fillers), "{seed}");
        }
    }
}
