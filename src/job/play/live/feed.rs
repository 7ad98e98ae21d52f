//! Feeds a board from a live source. Unlike a window, a board has a queue, which the feed must keep just full enough.

use std::task::Poll;
use std::time::{Duration, Instant};

use super::{Begun, Intake, Lead};
use crate::link::Feed;
use crate::{Encoder, Frame, Planes, Result};

impl Feed<'_> {
    /// Encodes and sends frames as they come, until they end; [`finish`](Self::finish) comes after.
    /// A frame lasts as long as its [`Position`](crate::Position) says, or without one as long as the encoder's frame
    /// rate does. Where the source runs ahead, whole old frames are dropped, and later ones move up.
    /// Each frame waits for the options' [`delay`](crate::link::FeedOptions::delay).
    ///
    /// `frames` is read on a thread of its own, which is not waited for after an error.
    pub fn send_live(
        &mut self,
        encoder: &mut Encoder,
        frames: impl Iterator<Item = Result<Frame>> + Send + 'static,
    ) -> Result<()> {
        self.send_piped(encoder, frames, None)
    }

    /// As [`send_live`](Self::send_live). With a `lead`, a source that proves a file waits for the board.
    pub(in crate::job::play) fn send_piped(
        &mut self,
        encoder: &mut Encoder,
        frames: impl Iterator<Item = Result<Frame>> + Send + 'static,
        lead: Option<Lead>,
    ) -> Result<()> {
        encoder.warm_up()?;
        let mut steering = self.go_live(encoder.savings().is_some());
        let (mut intake, mut early) = (Intake::start(encoder, frames, steering.latency, lead)?, None);
        while let Some(Begun { arrived, wait, planes }) =
            early.map_or_else(|| self.next_frame(&mut intake), |begun| Ok(Some(begun)))?
        {
            let is_ahead = intake.keeps_all();
            self.begin_frame(is_ahead);
            early = self.send_encoded(planes, &mut intake, arrived + steering.delay)?;
            if !is_ahead {
                intake.drop_more(self.steer(&mut steering, wait));
            }
        }
        self.begin_frame(true);
        intake.encoder.finish()?;
        self.send_encoded(intake.encoder.pull()?, &mut intake, Instant::now()).map(drop)
    }

    /// Sends the `next` planes and all others that the encoder has. If the panel has not started, they should
    /// be shown at `start`.
    ///
    /// If another frame already waits, the feed is behind. That frame is then begun while the last planes are
    /// sent, and is given back.
    fn send_encoded(&mut self, mut next: Option<Planes>, intake: &mut Intake, start: Instant) -> Result<Option<Begun>> {
        while let Some(planes) = next {
            let arrived = intake.arrival_of(&planes);
            self.ask_to_start(start, arrived.is_some());
            let arrived = arrived.unwrap_or_else(Instant::now);
            let dry = self.runs_dry_at() + Duration::from_secs_f64(planes.count() as f64 / planes.rate().as_f64());
            let waiting = planes.ends_frame().then(|| intake.choose(dry, Instant::now()));
            self.count_dropped(intake.take_dropped());
            if let Some(Poll::Ready(Some(arrival))) = waiting {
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
    fn next_frame(&mut self, intake: &mut Intake) -> Result<Option<Begun>> {
        loop {
            let until = self.poll_if_due()?;
            let chosen = intake.choose(self.runs_dry_at(), until);
            self.count_dropped(intake.take_dropped());
            match chosen {
                Poll::Ready(Some(arrival)) => return intake.begin(arrival).map(Some),
                Poll::Ready(None) => return intake.end().map(|()| None),
                Poll::Pending => {}
            }
        }
    }
}
