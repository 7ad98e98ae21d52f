//! Counts what a feed has done.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use super::session::Session;
use crate::Error;
use crate::link::registers::Status;

/// What a feed has done so far.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Report {
    /// Planes of the stream that the board has shown, repeats included.
    pub planes: u64,
    /// Frames that it has begun to show.
    pub frames: u64,
    /// Frames of a live source that were left out to keep the latency.
    pub dropped_frames: u64,
    /// Bytes written to the ring.
    pub bytes: u64,
    /// Since the first plane was handed over.
    pub elapsed: Duration,
    /// The part of the ring that is in use, from 0 to 1.
    pub ring_fill: f64,
    /// How often the ring ran dry.
    pub underruns: u64,
    /// Planes that the board showed again to fill the underruns.
    pub filler_planes: u64,
    /// How often an underrun outlasted the hold time, and the panel blanked.
    pub timeouts: u64,
    /// Planes that started late, because the board's memory was slow.
    pub late_planes: u64,
    /// How often a serial line damaged what was sent, so that it was sent again.
    pub line_errors: u64,
    /// How often the board came back.
    pub reconnects: u64,
    /// Why the board is away, while the feed waits for it.
    pub lost: Option<Error>,
    /// From a frame coming in to its first plane being shown; `None` before the first.
    pub latency: Option<Latency>,
}

/// Times from frame in to first plane shown. Each errs on the long side, by up to a plane and 0.1 ms.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Latency {
    /// Half of the frames took no longer.
    pub median: Duration,
    /// 99 in 100 took no longer.
    pub p99: Duration,
    /// The longest.
    pub max: Duration,
}

#[derive(Default)]
pub(super) struct Statistics {
    /// The report without its times.
    pub counts: Report,
    latencies: Histogram,
    /// The session's status, written bytes and line errors as they were last counted.
    counted: (Status, u64, u64),
    began: Option<Instant>,
}

impl Statistics {
    /// Forgets all that has been done so far.
    pub fn restart(&mut self) {
        *self = Self { counted: self.counted, ..Self::default() };
    }

    pub fn report(&self) -> Report {
        let elapsed = self.began.map_or(Duration::ZERO, |began| began.elapsed());
        Report { elapsed, latency: self.latencies.latency(), ..self.counts.clone() }
    }

    /// Only the first call counts.
    pub fn start_clock(&mut self) {
        self.began.get_or_insert_with(Instant::now);
    }

    /// Adds what the session has done since the last call, in which frames began with these `latencies`.
    pub fn update(&mut self, session: &Session, latencies: impl Iterator<Item = Duration>) {
        let (bytes, errors) = (session.bytes_written(), session.port.repairs());
        self.counts.bytes += bytes - std::mem::replace(&mut self.counted.1, bytes);
        self.counts.line_errors += errors - std::mem::replace(&mut self.counted.2, errors);
        self.counts.ring_fill = session.slots_in_use() as f64 / session.ring.slots as f64;
        self.count(session.status);
        for latency in latencies {
            self.counts.frames += 1;
            self.latencies.add(latency);
        }
    }

    /// Adds what the board's counters have gained since they were last counted.
    pub fn count(&mut self, status: Status) {
        let before = std::mem::replace(&mut self.counted.0, status);
        let more = |counter: fn(&Status) -> u32| u64::from(counter(&status).wrapping_sub(counter(&before)));
        self.counts.planes += more(|status| status.planes);
        self.counts.underruns += more(|status| status.underruns);
        self.counts.filler_planes += more(|status| status.fillers);
        self.counts.timeouts += more(|status| status.timeouts);
        self.counts.late_planes += more(|status| status.late);
    }

    /// A new session has begun, whose counters start at 0.
    pub fn reconnected(&mut self) {
        self.counted = Default::default();
        self.counts.reconnects += 1;
    }
}

/// How many frames took each tenth of a millisecond or, past a second, each tenth of a second.
#[derive(Default)]
struct Histogram(BTreeMap<u64, u64>);

impl Histogram {
    fn add(&mut self, latency: Duration) {
        let step = if latency.as_secs() == 0 { 100 } else { 100_000 };
        *self.0.entry((latency.as_micros() as u64).next_multiple_of(step)).or_default() += 1;
    }

    fn latency(&self) -> Option<Latency> {
        let total: u64 = self.0.values().sum();
        let percentile = |percent: u64| {
            let mut seen = 0;
            let (&micros, _) = self.0.iter().find(|&(_, count)| {
                seen += count;
                seen * 100 >= total * percent
            })?;
            Some(Duration::from_micros(micros))
        };
        Some(Latency { median: percentile(50)?, p99: percentile(99)?, max: percentile(100)? })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn percentiles_are_nearest_ranks() {
        let mut histogram = Histogram::default();
        assert_eq!(histogram.latency(), None);
        (1..=200).rev().for_each(|ms| histogram.add(Duration::from_millis(ms)));
        let Latency { median, p99, max } = histogram.latency().unwrap();
        assert_eq!([median, p99, max], [100, 198, 200].map(Duration::from_millis));
    }
}
