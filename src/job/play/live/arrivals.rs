//! The frames that have come in from a live source and wait to be encoded, and which of them to drop.

use std::collections::VecDeque;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::lead::{GAIN, Lead};
use crate::{About, Error, Frame, FrameRate, Result};

/// The most frames that wait to be encoded.
const MOST_WAITING: usize = 32;
/// The most memory that is taken for them in advance.
const MOST_RESERVED: usize = 128 << 20;
/// How often a reader that waits for room looks whether the feed has gone.
const GONE_WITHIN: Duration = Duration::from_millis(200);
/// The most memory for the frames of a source that may yet prove a file.
const MOST_UNDECIDED: usize = 512 << 20;

#[derive(Default)]
pub(super) struct Waiting {
    /// Each with the time at which it came in.
    frames: VecDeque<(Frame, Instant)>,
    pub dropped: u64,
    /// How many more are to be dropped, whatever their age.
    pub surplus: u64,
    /// How the source ended, once it has.
    pub end: Option<Result<()>>,
    /// Set if the source may prove a file.
    lead: Option<Lead>,
    /// Whether it has. It is then read only as fast as it is shown.
    is_file: bool,
}

/// Shared by the thread that reads the source and the feed.
#[derive(Default)]
pub(super) struct Arrivals {
    waiting: Mutex<Waiting>,
    pub changed: Condvar,
    pub taken: Condvar,
}

impl Arrivals {
    /// Reads `frames` on a thread of its own, and keeps as many as come within `latency` at `fps`.
    /// With a `lead`, a source that runs far ahead loses no frame.
    pub fn start(
        frames: impl Iterator<Item = Result<Frame>> + Send + 'static,
        fps: FrameRate,
        latency: Duration,
        lead: Option<Lead>,
    ) -> Result<Arc<Self>> {
        let most = ((latency.as_secs_f64() * fps.as_f64()) as usize).saturating_add(2).min(MOST_WAITING);
        // At a high frame rate, the frames that show a lead must fit too.
        let most = if lead.is_some() { most.max((2.0 * GAIN * fps.as_f64()) as usize) } else { most };
        let arrivals =
            Arc::new(Self { waiting: Mutex::new(Waiting { lead, ..Waiting::default() }), ..Self::default() });
        let (reader, filled) = (std::thread::Builder::new().name("read".into()), arrivals.clone());
        reader.spawn(move || filled.fill(frames, most)).about("cannot start a thread")?;
        Ok(arrivals)
    }

    pub fn lock(&self) -> MutexGuard<'_, Waiting> {
        self.waiting.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Takes in frames as fast as they come, and keeps the newest `most`, until the feed has gone.
    fn fill(self: Arc<Self>, frames: impl Iterator<Item = Result<Frame>>, most: usize) {
        let read = || {
            for (nth, frame) in frames.take_while(|_| Arc::strong_count(&self) > 1).enumerate() {
                let frame = frame?;
                if nth == 0 {
                    // Otherwise every stall that is longer than those before it would grow the
                    // process, and cost page faults just when the feed must catch up.
                    frame.reserve_more(most.min(MOST_RESERVED / frame.bytes().len()));
                }
                let (now, mut waiting) = (Instant::now(), self.lock());
                let stamp = frame.position().map_or(0.0, |position| position.span.start.as_f64());
                let is_far = waiting.lead.as_mut().is_some_and(|lead| lead.is_far(now, stamp));
                waiting.is_file |=
                    is_far || waiting.keeps_all() && waiting.frames.len() * frame.bytes().len() > MOST_UNDECIDED;
                while !waiting.keeps_all() && waiting.frames.len() >= most {
                    waiting.frames.pop_front();
                    waiting.dropped += 1;
                }
                waiting.frames.push_back((frame, now));
                self.changed.notify_one();
                while waiting.is_file && waiting.frames.len() >= most && Arc::strong_count(&self) > 1 {
                    waiting = self.taken.wait_timeout(waiting, GONE_WITHIN).unwrap_or_else(PoisonError::into_inner).0;
                }
            }
            Ok(())
        };
        let end = std::panic::catch_unwind(std::panic::AssertUnwindSafe(read));
        let mut waiting = self.lock();
        waiting.is_file = waiting.keeps_all();
        waiting.end = Some(end.unwrap_or_else(|_| Err(Error::input("reading the source panicked"))));
        self.changed.notify_one();
    }
}

impl Waiting {
    /// Whether the source is a file, or may yet prove one.
    pub fn keeps_all(&self) -> bool {
        self.is_file || self.lead.as_ref().is_some_and(|lead| lead.is_racing(Instant::now()))
    }

    /// Takes the next frame, which will be `shown_at` that time. Frames that would then be older than
    /// `latency` are dropped, except the newest. If that is too old as well and there is
    /// `time_to_spare`, it stays and this gives `None`, since a newer one may still come.
    pub fn choose(&mut self, shown_at: Instant, latency: Duration, time_to_spare: bool) -> Option<(Frame, Instant)> {
        if self.keeps_all() {
            // A frame of a file is not late, however long it has waited.
            return self
                .frames
                .pop_front()
                .map(|(frame, arrived)| (frame, if self.is_file { Instant::now() } else { arrived }));
        }
        let too_old = |(_, arrived): &(Frame, Instant)| shown_at.saturating_duration_since(*arrived) > latency;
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::support::buffer::Pool;
    use crate::{Layout, PixelFormat, Size};

    #[test]
    fn a_backlog_takes_no_memory_that_the_first_frame_has_not_reserved() {
        let (pool, format) = (Pool::default(), PixelFormat::new(Size::new(8, 8).unwrap(), Layout::Mono));
        // Fresh memory is zero, and what was reserved is not.
        let frames = (0..6).map(move |_| Frame::from_buffer(format, pool.take(64)?));
        let arrivals = Arrivals::start(frames, FrameRate::hz(60).unwrap(), Duration::from_millis(100), None).unwrap();
        let waiting = arrivals.changed.wait_while(arrivals.lock(), |waiting| waiting.end.is_none()).unwrap();
        let fresh: Vec<_> = waiting.frames.iter().map(|(frame, _)| frame.bytes()[0] == 0).collect();
        assert_eq!(fresh, [true, false, false, false, false, false]);
    }

    #[test]
    fn old_frames_give_way_and_the_newest_is_never_lost() {
        let (zero, ms) = (Instant::now(), Duration::from_millis);
        let format = PixelFormat::new(Size::new(1, 1).unwrap(), Layout::Mono);
        let frames = [0, 10, 20, 30].map(|at| (Frame::new(format, &[at]).unwrap(), zero + ms(at.into())));
        let mut waiting = Waiting { frames: frames.into(), ..Waiting::default() };
        let mut choose =
            |shown_at, spare| waiting.choose(zero + ms(shown_at), ms(50), spare).map(|(frame, _)| frame.bytes()[0]);
        assert_eq!([choose(55, true), choose(90, true), choose(90, false)], [Some(10), None, Some(30)]);
        assert_eq!(waiting.dropped, 2);

        let frame = |at| (Frame::new(format, &[at]).unwrap(), zero);
        (waiting.frames, waiting.surplus) = ([frame(40)].into(), 1);
        assert!(waiting.choose(zero, ms(50), true).is_none());
        waiting.frames.push_back(frame(50));
        assert_eq!((waiting.choose(zero, ms(50), true).unwrap().0.bytes()[0], waiting.dropped), (50, 3));
    }
}
