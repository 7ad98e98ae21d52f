//! The intake of a source that sets its own pace, such as a camera, for every display.
//!
//! Frames are read as they come, and those that would be shown too late are dropped. After a dropped frame, later
//! frames move earlier so that the timeline has no gap.

mod arrivals;
mod feed;
mod lead;
mod timeline;

use std::collections::VecDeque;
use std::sync::Arc;
use std::task::Poll;
use std::time::{Duration, Instant};

use self::arrivals::Arrivals;
pub(super) use self::lead::Lead;
use self::timeline::Timeline;
use crate::{Encoder, Frame, Planes, Position, Result};

/// A frame that is chosen to be shown.
struct Arrival {
    frame: Frame,
    arrived: Instant,
    /// How long after its arrival it will be shown.
    wait: Duration,
}

/// A frame that is in the encoder.
struct Begun {
    arrived: Instant,
    wait: Duration,
    /// The first planes that the encoder then gave.
    planes: Option<Planes>,
}

pub(super) struct Intake<'a> {
    encoder: &'a mut Encoder,
    arrivals: Arc<Arrivals>,
    latency: Duration,
    timeline: Timeline,
    /// The frames that the encoder holds, each with the time at which it came in.
    held: VecDeque<(u64, Instant)>,
    /// How long the last two frames took to give their first planes. The shorter counts, since a stall does not repeat.
    encode_times: [Duration; 2],
}

impl<'a> Intake<'a> {
    /// Starts to read `frames`, on a thread that is not waited for. None waits for longer than `latency`,
    /// unless there is a `lead` that shows the source to be a file.
    pub fn start(
        encoder: &'a mut Encoder,
        frames: impl Iterator<Item = Result<Frame>> + Send + 'static,
        latency: Duration,
        lead: Option<Lead>,
    ) -> Result<Self> {
        let (fps, first) = (encoder.header().fps, encoder.context().start);
        // Frames are numbered before any is dropped, so that each tells when it was due.
        let frames = frames.zip(first..).map(move |(frame, index)| {
            frame.map(|frame| if frame.position().is_some() { frame } else { frame.at(Position::at(index, fps)) })
        });
        let (arrivals, timeline) = (Arrivals::start(frames, fps, latency, lead)?, Timeline::new(first, fps));
        Ok(Self { encoder, arrivals, latency, timeline, held: VecDeque::new(), encode_times: [Duration::ZERO; 2] })
    }

    /// The frame for a display that runs out of planes at `dry`, or `None` once the source has [ended](Self::end).
    /// If there is neither, it waits for a change `until` then, and must be asked again.
    fn choose(&self, dry: Instant, until: Instant) -> Poll<Option<Arrival>> {
        let [earlier, last] = self.encode_times;
        let (mut waiting, ready) = (self.arrivals.lock(), Instant::now() + earlier.min(last));
        let shown_at = (dry + self.held_time()).max(ready);
        if let Some((frame, arrived)) = waiting.choose(shown_at, self.latency, ready < dry) {
            self.arrivals.taken.notify_one();
            return Poll::Ready(Some(Arrival { frame, arrived, wait: shown_at.saturating_duration_since(arrived) }));
        } else if waiting.end.is_some() {
            return Poll::Ready(None);
        } else if let Some(patience) = until.checked_duration_since(Instant::now()) {
            drop(self.arrivals.changed.wait_timeout(waiting, patience));
        }
        Poll::Pending
    }

    fn keeps_all(&self) -> bool {
        self.arrivals.lock().keeps_all()
    }

    /// How the source ended.
    fn end(&self) -> Result<()> {
        self.arrivals.lock().end.clone().unwrap_or(Ok(()))
    }

    /// The frames that were dropped since the last call.
    pub fn take_dropped(&self) -> u64 {
        std::mem::take(&mut self.arrivals.lock().dropped)
    }

    /// Drops so many of the next frames, whatever their age.
    fn drop_more(&self, frames: u64) {
        self.arrivals.lock().surplus += frames;
    }

    /// Waits for the next planes, for a display that needs them now. `None` is the end.
    pub fn next_planes(&mut self) -> Result<Option<Planes>> {
        let mut next = self.encoder.pull()?;
        while next.is_none() {
            next = match self.choose(Instant::now(), Instant::now() + self.latency) {
                Poll::Ready(Some(arrival)) => self.begin(arrival)?.planes,
                Poll::Ready(None) => {
                    return self.end().and_then(|()| self.encoder.finish()).and_then(|()| self.encoder.pull());
                }
                Poll::Pending => None,
            };
        }
        Ok(next.inspect(|planes| _ = self.arrival_of(planes)))
    }

    fn begin(&mut self, Arrival { frame, arrived, wait }: Arrival) -> Result<Begun> {
        let (started, own) = (Instant::now(), frame.position().expect("every frame was given a position"));
        let position = self.timeline.place(own)?;
        // With `low_latency` an encoder holds back one frame at most, so older ones were too short to get a plane.
        self.held.drain(..self.held.len().saturating_sub(1));
        self.held.push_back((position.index, arrived));
        self.encoder.push(frame.at(position))?;
        self.encoder.flush();
        let planes = self.encoder.pull()?;
        if planes.is_some() {
            self.encode_times = [self.encode_times[1], started.elapsed()];
        }
        Ok(Begun { arrived, wait, planes })
    }

    /// When the frame of `planes` came in, if they are its first.
    fn arrival_of(&mut self, planes: &Planes) -> Option<Instant> {
        self.held.drain(..self.held.partition_point(|&(index, _)| index < planes.frame()));
        self.held.pop_front_if(|&mut (index, _)| index == planes.frame()).map(|(_, arrived)| arrived)
    }

    /// By how much a frame in the encoder delays the next. One that always waits for the next adds to the
    /// latency, but is no reason to drop one.
    fn held_time(&self) -> Duration {
        let is_held = !self.held.is_empty() && !self.encoder.looks_ahead();
        if is_held { Duration::from_secs_f64(1.0 / self.encoder.header().fps.as_f64()) } else { Duration::ZERO }
    }
}
