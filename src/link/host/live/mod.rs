//! Feeds a board from a source that sets its own pace, such as a camera.

mod arrivals;
mod catch_up;
mod cushion;
mod intake;
mod steering;
mod timeline;

use std::time::{Duration, Instant};

pub(crate) use self::arrivals::Arrivals;
use self::arrivals::Waiting;
use self::intake::{Arrival, Begun, Intake};
use self::steering::{Sent, Steering};
use super::{Feed, LONGEST_POLL};
use crate::{Encoder, Frame, Planes, Position, Result};

impl Feed<'_> {
    /// Encodes and sends frames as they come, until they end; [`finish`](Self::finish) comes after.
    /// A frame lasts as long as its [`Position`] says, or without one as long as the encoder's frame
    /// rate does. Where the source runs ahead, whole old frames are dropped, and later ones move up.
    /// Unless the options fix the [`delay`](super::FeedOptions::delay), the latency follows the jitter that is seen.
    ///
    /// `frames` is read on a thread of its own, which is not waited for after an error.
    pub fn send_live(
        &mut self,
        encoder: &mut Encoder,
        frames: impl Iterator<Item = Result<Frame>> + Send + 'static,
    ) -> Result<()> {
        encoder.warm_up()?;
        let (fps, first) = (self.connection.header.fps, encoder.context().start);
        // Frames are numbered before any is dropped, so that each tells when it was due.
        let frames = frames.zip(first..).map(move |(frame, index)| {
            frame.map(|frame| if frame.position().is_some() { frame } else { frame.at(Position::at(index, fps)) })
        });
        let arrivals = Arrivals::start(frames, fps, self.connection.options.latency)?;
        let mut steering = Steering::new(&self.connection, encoder);
        let (mut intake, mut early) = (Intake::new(encoder, fps), None);

        self.pacer.live = true;
        while let Some(Begun { arrived, wait, stamp, planes }) =
            early.map_or_else(|| self.next_frame(&arrivals, &mut intake), |begun| Ok(Some(begun)))?
        {
            self.pacer.time_work_from(arrived);
            early = self.send_encoded(planes, &mut intake, Some(&arrivals), arrived + steering.delay)?;

            let (sent, counts) = (Sent { arrived, stamp, wait, work: self.pacer.work() }, &self.statistics.counts);
            self.pacer.stretch = steering.stretch_after(&sent, counts);
            // If this frame was begun early, the drops that the one before asked for may still be due.
            arrivals.lock().surplus += steering.surplus_after(&sent, counts, self.pacer.started_late);
        }
        self.pacer.stretch = 1.0;
        intake.encoder.finish()?;
        self.send_encoded(intake.encoder.pull()?, &mut intake, None, Instant::now()).map(drop)
    }

    /// Sends the `next` planes and all others that the encoder has. If the panel has not started, they should
    /// be shown at `start`.
    ///
    /// If one of the `arrivals` already waits, the feed is behind. That frame is then begun while the last
    /// planes are sent, and is given back.
    fn send_encoded(
        &mut self,
        mut next: Option<Planes>,
        intake: &mut Intake,
        arrivals: Option<&Arrivals>,
        start: Instant,
    ) -> Result<Option<Begun>> {
        while let Some(planes) = next {
            let arrived = intake.arrival_of(&planes);
            // Each frame asks for the start that shows it on time, after what is queued. The earliest wins.
            if arrived.is_some() || self.pacer.start_at.is_none() {
                let start = start.checked_sub(self.pacer.queued()).unwrap_or(start);
                self.pacer.start_at = Some(self.pacer.start_at.map_or(start, |earlier| earlier.min(start)));
            }
            let arrived = arrived.unwrap_or_else(Instant::now);
            let unsent = Duration::from_secs_f64(planes.count() as f64 / planes.rate().as_f64());
            let arrivals = arrivals.filter(|_| planes.place().ends_frame);
            if let Some(arrival) = arrivals.and_then(|arrivals| self.choose(&mut arrivals.lock(), intake, unsent)) {
                let mut begun = None;
                rayon::in_place_scope(|scope| {
                    scope.spawn(|_| begun = Some(intake.begin(arrival)));
                    self.send_frame(&planes, arrived)
                })?;
                return begun.transpose();
            }
            self.send_frame(&planes, arrived)?;
            next = intake.encoder.pull()?;
        }
        Ok(None)
    }

    /// Waits for a frame, and begins it.
    fn next_frame(&mut self, arrivals: &Arrivals, intake: &mut Intake) -> Result<Option<Begun>> {
        loop {
            let session = self.connection.session.as_ref();
            let poll_at = session.map_or(Instant::now(), |session| session.polled) + LONGEST_POLL;
            let due =
                session.and_then(|session| self.pacer.start_due(session)).map_or(poll_at, |start| start.min(poll_at));
            if due <= Instant::now() {
                self.poll()?;
            }
            let mut waiting = arrivals.lock();
            if let Some(arrival) = self.choose(&mut waiting, intake, Duration::ZERO) {
                drop(waiting);
                return intake.begin(arrival).map(Some);
            } else if let Some(end) = waiting.end.clone() {
                return end.map(|()| None);
            }
            drop(arrivals.changed.wait_timeout(waiting, due.saturating_duration_since(Instant::now())));
        }
    }

    /// The frame to show after what is sent, and after `unsent` planes that last so long.
    fn choose(&mut self, waiting: &mut Waiting, intake: &Intake, unsent: Duration) -> Option<Arrival> {
        let ready = Instant::now() + intake.encode_time;
        let session = self.connection.session.as_ref();
        let dry = session.map_or(Instant::now(), |session| self.pacer.runs_dry_at(session)) + unsent;
        let shown_at = (dry + intake.held_time()).max(ready);
        let frame = waiting.choose(shown_at, self.connection.options.latency, ready < dry);
        self.statistics.counts.dropped_frames += std::mem::take(&mut waiting.dropped);
        frame.map(|(frame, arrived)| Arrival { frame, arrived, wait: shown_at.saturating_duration_since(arrived) })
    }
}
