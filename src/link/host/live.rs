//! A source that sets its own pace, such as a camera.

use std::collections::VecDeque;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::backlog::Backlog;
use super::{Feed, LONGEST_NAP};
use crate::link::registers::{START, State};
use crate::{About, Encoder, Error, Frame, Position, Result};

/// The default delay: the cushion is as large as it can be with a latency of under two frames,
/// given that the start reaches the board behind the planes that are on their way.
const DELAY_IN_FRAMES: f64 = 1.6;
/// The most frames that wait to be encoded.
const MOST_WAITING: usize = 32;

/// The frames that have come in, each with its time.
#[derive(Default)]
struct Waiting {
    frames: VecDeque<(Frame, Instant)>,
    dropped: u64,
    /// How many more are to give way, whatever their age.
    surplus: u64,
    end: Option<Result<()>>,
}

#[derive(Default)]
struct Mailbox {
    waiting: Mutex<Waiting>,
    changed: Condvar,
}

impl Mailbox {
    fn lock(&self) -> MutexGuard<'_, Waiting> {
        self.waiting.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Takes in frames as fast as they come, and keeps the newest `most`, until the feed has gone.
    fn fill(self: Arc<Self>, frames: impl Iterator<Item = Result<Frame>>, most: usize) {
        let read = || {
            for frame in frames.take_while(|_| Arc::strong_count(&self) > 1) {
                let (frame, mut waiting) = ((frame?, Instant::now()), self.lock());
                if waiting.frames.len() == most {
                    waiting.frames.pop_front();
                    waiting.dropped += 1;
                }
                waiting.frames.push_back(frame);
                self.changed.notify_one();
            }
            Ok(())
        };
        let end = std::panic::catch_unwind(std::panic::AssertUnwindSafe(read));
        self.lock().end = Some(end.unwrap_or_else(|_| Err(Error::input("reading the source panicked"))));
        self.changed.notify_one();
    }
}

impl Waiting {
    /// The frame to show next, at `slot`. One that would then be older than `latency` gives way to
    /// a newer one, and waits for that if there is `time_to_spare`.
    fn choose(&mut self, slot: Instant, latency: Duration, time_to_spare: bool) -> Option<(Frame, Instant)> {
        let too_old = |(_, since): &(Frame, Instant)| slot.saturating_duration_since(*since) > latency;
        while self.frames.len() > 1 && (self.surplus > 0 || too_old(&self.frames[0])) {
            self.frames.pop_front();
            (self.dropped, self.surplus) = (self.dropped + 1, self.surplus.saturating_sub(1));
        }
        if time_to_spare && self.end.is_none() {
            return self.frames.pop_front_if(|frame| self.surplus == 0 && !too_old(frame));
        }
        self.surplus = 0;
        self.frames.pop_front()
    }
}

impl Feed<'_> {
    /// Encodes and sends frames as they come, until they end; [`finish`](Self::finish) comes after.
    /// They are taken at the encoder's frame rate, from the start of its context. Where the source
    /// runs ahead, whole old frames are dropped.
    ///
    /// `frames` is read on a thread of its own, which is not waited for after an error.
    pub fn send_live(
        &mut self,
        encoder: &mut Encoder,
        frames: impl Iterator<Item = Result<Frame>> + Send + 'static,
    ) -> Result<()> {
        encoder.warm_up()?;
        let (fps, mailbox) = (self.header.fps, Arc::new(Mailbox::default()));
        let frame_time = Duration::from_secs_f64(1.0 / fps.as_f64());
        let delay = self.options.delay.unwrap_or(frame_time.mul_f64(DELAY_IN_FRAMES).min(self.options.latency * 4 / 5));
        let most = (self.options.latency.div_duration_f64(frame_time) as usize + 2).min(MOST_WAITING);
        let (reader, filled) = (std::thread::Builder::new().name("read".into()), mailbox.clone());
        reader.spawn(move || filled.fill(frames, most)).about("cannot start a thread")?;

        self.live = true;
        // The frames that the encoder holds, each with the time at which it came in.
        let mut held = VecDeque::new();
        let (mut index, mut work) = (encoder.context().start, Duration::ZERO);
        let mut backlog = Backlog::new(frame_time, delay);
        while let Some((frame, since, wait)) = self.next_frame(&mailbox, work, frame_time * held.len() as u32)? {
            let (started, filled) = (Instant::now(), self.report.filler_planes as f64 / self.header.rate.as_f64());
            mailbox.lock().surplus = backlog.surplus(wait, filled + self.started_late.as_secs_f64());
            // After a drop the frames close ranks.
            let in_place = frame.position().is_some_and(|position| position.index == index);
            encoder.push(if in_place { frame } else { frame.at(Position::at(index, fps)) })?;
            encoder.flush();
            held.push_back((index, since));
            index += 1;
            work = self.drain(encoder, &mut held, since + delay)?.map_or(work, |first| first - started);
        }
        encoder.finish()?;
        self.drain(encoder, &mut held, Instant::now()).map(drop)
    }

    /// Sends the planes that the encoder has, and says when the first were ready. If the panel has
    /// not started, they should be shown at `start`.
    fn drain(
        &mut self,
        encoder: &mut Encoder,
        held: &mut VecDeque<(u64, Instant)>,
        start: Instant,
    ) -> Result<Option<Instant>> {
        let mut first = None;
        while let Some(planes) = encoder.pull()? {
            let ready = *first.get_or_insert_with(Instant::now);
            held.drain(..held.partition_point(|&(index, _)| index < planes.frame()));
            let since = held.pop_front_if(|&mut (index, _)| index == planes.frame()).map(|(_, since)| since);
            // The frame that came soonest for its place in the stream sets the start.
            if since.is_some() || self.start_at.is_none() {
                let start = start.checked_sub(Duration::from_secs_f64(self.queued())).unwrap_or(start);
                self.start_at = Some(self.start_at.map_or(start, |earlier| earlier.min(start)));
            }
            self.send_frame(&planes, since.unwrap_or(ready))?;
        }
        // Frames that are too short for a plane stay behind; an encoder looks one frame ahead at most.
        held.drain(..held.len().saturating_sub(1));
        Ok(first)
    }

    /// Waits for a frame that takes `work` to encode, and that `before` of unsent frames precede.
    /// Gives it with the time at which it came in, and how long after that it will be shown.
    fn next_frame(
        &mut self,
        mailbox: &Mailbox,
        work: Duration,
        before: Duration,
    ) -> Result<Option<(Frame, Instant, Duration)>> {
        loop {
            let start = self.start_at.filter(|_| self.session.as_ref().is_some_and(|session| !session.has_set(START)));
            let polled = self.session().map_or(Instant::now(), |session| session.polled);
            let due = start.map_or(polled + LONGEST_NAP, |start| start.min(polled + LONGEST_NAP));
            if due <= Instant::now() {
                self.poll()?;
            }
            let (now, dry) = (Instant::now(), self.runs_dry_at(start));
            let mut waiting = mailbox.lock();
            let slot = (dry + before).max(now + work);
            let frame = waiting.choose(slot, self.options.latency, now + work < dry);
            self.report.dropped_frames += std::mem::take(&mut waiting.dropped);
            if let Some((frame, since)) = frame {
                return Ok(Some((frame, since, slot.saturating_duration_since(since))));
            } else if let Some(end) = waiting.end.clone() {
                return end.map(|()| None);
            }
            drop(mailbox.changed.wait_timeout(waiting, due.saturating_duration_since(now)));
        }
    }

    /// The latest time at which a plane that is sent now can start. `start` is that of a panel that is yet to.
    fn runs_dry_at(&self, start: Option<Instant>) -> Instant {
        let Some(session) = &self.session else { return Instant::now() };
        let running = match session.status.state {
            State::Underrun => self.slowest,
            _ => self.pending.front().map_or(0.0, |batch| batch.seconds(0..1)),
        };
        start.unwrap_or(session.polled) + Duration::from_secs_f64(running + self.queued())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Layout, PixelFormat, Size};

    #[test]
    fn old_frames_give_way_and_the_newest_is_never_lost() {
        let (zero, ms) = (Instant::now(), Duration::from_millis);
        let format = PixelFormat::new(Size::new(1, 1).unwrap(), Layout::Mono);
        let frames = [0, 10, 20, 30].map(|at| (Frame::new(format, &[at]).unwrap(), zero + ms(at.into())));
        let mut waiting = Waiting { frames: frames.into(), ..Waiting::default() };
        let mut choose =
            |slot, spare| waiting.choose(zero + ms(slot), ms(50), spare).map(|(frame, _)| frame.bytes()[0]);
        assert_eq!([choose(55, true), choose(90, true), choose(90, false)], [Some(10), None, Some(30)]);
        assert_eq!(waiting.dropped, 2);

        let frame = |at| (Frame::new(format, &[at]).unwrap(), zero);
        (waiting.frames, waiting.surplus) = ([frame(40)].into(), 1);
        assert!(waiting.choose(zero, ms(50), true).is_none());
        waiting.frames.push_back(frame(50));
        assert_eq!((waiting.choose(zero, ms(50), true).unwrap().0.bytes()[0], waiting.dropped), (50, 3));
    }
}
