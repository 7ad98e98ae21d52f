//! The host's side: planes go to the board as fast as its credits allow.

mod backlog;
mod batch;
mod handshake;
mod live;
mod port;
mod report;
mod session;
#[cfg(test)]
mod tests;
#[cfg(unix)]
mod xdma;

use std::collections::VecDeque;
use std::io;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::sleep;
use std::time::{Duration, Instant};

use self::batch::{Batch, Batcher};
use self::report::Histogram;
pub use self::report::{Latency, Report};
use self::session::Session;
use super::Address;
use super::registers::{END, START, State, Status};
use crate::panel::Profile;
use crate::stream::Header;
use crate::{About, Error, ErrorKind, Planes, Result};

/// The range of a wait for credit.
const SHORTEST_NAP: Duration = Duration::from_micros(200);
const LONGEST_NAP: Duration = Duration::from_millis(5);
/// Between two calls of the watcher, and between two tries to reach a lost board.
const PULSE: Duration = Duration::from_millis(100);
/// The longest latency and delay.
const MOST_LATENCY: Duration = Duration::from_secs(60);

/// How a board is fed. Start from `FeedOptions::default()`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FeedOptions {
    /// What the board must be. `None` takes the layout from the board's registers.
    pub panel: Option<Profile>,
    /// The longest that a frame waits to be shown, up to a minute: 100 ms. A file is sent so far
    /// ahead, and a live source drops frames to keep to it.
    pub latency: Duration,
    /// How long the first frame of a live source waits, which is the cushion against underruns.
    /// `None` takes 1.6 frames, and no more than four fifths of the latency.
    pub delay: Option<Duration>,
    /// How long the board repeats its last cycle in an underrun, before it blanks: 1 s.
    pub hold: Duration,
    /// How long the board may be silent or stand still: 3 s.
    pub timeout: Duration,
    /// Waits for a board that is lost, and goes on from the last plane known to be shown.
    pub reconnect: bool,
}

impl Default for FeedOptions {
    fn default() -> Self {
        let (latency, hold, timeout) = (Duration::from_millis(100), Duration::from_secs(1), Duration::from_secs(3));
        Self { panel: None, latency, delay: None, hold, timeout, reconnect: false }
    }
}

/// Feeds a board. Dropping it blanks the panel.
///
/// Once `stop` is set, every call fails soon with [`io::ErrorKind::Interrupted`].
pub struct Feed<'a> {
    address: Address,
    header: Header,
    options: FeedOptions,
    stop: &'a AtomicBool,
    watch: Box<dyn FnMut(&Report) + 'a>,
    /// `None` once the board is lost.
    session: Option<Session>,
    batcher: Batcher,
    /// What is not yet shown to the end.
    pending: VecDeque<Batch>,
    /// The session's answer and slots as last accounted for.
    seen: (Status, u64),
    /// When the board last moved on, or had no reason to.
    moved: Instant,
    /// The longest time that it may take over one plane or one filled cycle, in seconds.
    slowest: f64,
    /// Whether the source sets the pace, and when the panel is then to start.
    live: bool,
    start_at: Option<Instant>,
    /// By how much it missed that.
    started_late: Duration,
    report: Report,
    latencies: Histogram,
    began: Option<Instant>,
    watched: Instant,
}

impl<'a> Feed<'a> {
    /// Connects, and refuses a board that cannot show the planes of `header`. `watch` is called
    /// about ten times a second, from within the other calls.
    pub fn open(
        address: &Address,
        header: &Header,
        options: &FeedOptions,
        stop: &'a AtomicBool,
        watch: impl FnMut(&Report) + 'a,
    ) -> Result<Self> {
        if options.timeout.is_zero() || options.latency.is_zero() || options.latency > MOST_LATENCY {
            return Err(Error::settings("the time-out must be above 0, and the latency above 0 and at most 60 s"));
        } else if options.delay.is_some_and(|delay| delay > options.latency) {
            return Err(Error::settings(format_args!(
                "the delay is over the latency of {:?}; raise --latency",
                options.latency
            )));
        }
        options.panel.as_ref().map_or(Ok(()), |panel| panel.check(header))?;
        let mut feed = Self {
            address: address.clone(),
            header: header.clone(),
            options: options.clone(),
            stop,
            watch: Box::new(watch),
            session: None,
            batcher: Batcher::new(&header.weights),
            pending: VecDeque::new(),
            seen: Default::default(),
            moved: Instant::now(),
            slowest: 0.0,
            live: false,
            start_at: None,
            started_late: Duration::ZERO,
            report: Report::default(),
            latencies: Histogram::default(),
            began: None,
            watched: Instant::now(),
        };
        feed.connect().or_else(|error| feed.recover(error))?;
        feed.report.reconnects = 0;
        Ok(feed)
    }

    /// Sends a batch or a repeat, and waits for credit as long as it must. The stream may start again.
    pub fn send(&mut self, planes: &Planes) -> Result<()> {
        self.send_frame(planes, Instant::now())
    }

    /// Asks the board how it is. Call it every few milliseconds while there is nothing to send.
    pub fn poll(&mut self) -> Result<()> {
        self.persist(Self::refresh)
    }

    /// Marks the end of the stream, and waits until all of it has been shown.
    pub fn finish(&mut self) -> Result<()> {
        self.persist(|feed| {
            feed.pump()?;
            feed.session()?.set(END)?;
            while feed.session()?.status.state != State::Done {
                feed.nap()?;
            }
            Ok(())
        })
    }

    /// Makes the panel dark at once. It is an error if the board does not confirm that.
    pub fn blank(mut self) -> Result<()> {
        let session = self.session.take().ok_or_else(|| Error::device("the board is lost"));
        session.and_then(|mut session| session.blank()).about(&self.address)
    }

    /// What has been done so far.
    pub fn report(&self) -> Report {
        let elapsed = self.began.map_or(Duration::ZERO, |began| began.elapsed());
        Report { elapsed, latency: self.latencies.latency(), ..self.report.clone() }
    }

    /// Sends planes of a frame that came in at `since`.
    fn send_frame(&mut self, planes: &Planes, since: Instant) -> Result<()> {
        if planes.geometry() != self.header.geometry {
            return Err(Error::input(format_args!(
                "{} planes do not fit a {} feed",
                planes.geometry(),
                self.header.geometry
            )));
        }
        let batch = self.batcher.batch(planes, since)?;
        let cycle = self.session.as_ref().and_then(Session::shaped_cycle).unwrap_or(planes.cycle().into());
        self.slowest = self.slowest.max(batch.seconds(0..cycle));
        self.began.get_or_insert_with(Instant::now);
        self.pending.push_back(batch);
        self.persist(Self::pump)
    }

    /// Runs `work` to its end, again after each loss of the board if the feed reconnects.
    fn persist(&mut self, work: impl Fn(&mut Self) -> Result<()>) -> Result<()> {
        while let Err(error) = work(self) {
            self.recover(error)?;
        }
        Ok(())
    }

    fn recover(&mut self, mut error: Error) -> Result<()> {
        if error.kind() != ErrorKind::Device {
            return Err(error.about(&self.address));
        }
        self.session = None;
        if !self.options.reconnect {
            return Err(Error::device(format_args!("{}: {error} (--reconnect waits for it)", self.address)));
        }
        while error.kind() == ErrorKind::Device {
            self.report.lost = Some(error.about(&self.address));
            self.tell();
            sleep(PULSE);
            match self.check_stop().and_then(|()| self.connect()) {
                Ok(()) => {
                    (self.report.lost, self.report.reconnects) = (None, self.report.reconnects + 1);
                    self.tell();
                    return Ok(());
                }
                Err(next) => error = next,
            }
        }
        Err(error).about(&self.address)
    }

    fn connect(&mut self) -> Result<()> {
        let port = port::open(&self.address, self.options.timeout)?;
        self.session = Some(Session::open(port, &self.header, &self.options)?);
        (self.seen, self.moved, self.start_at) = (Default::default(), Instant::now(), None);
        if self.live {
            let unseen = self.pending.drain(..).filter(|batch| batch.since.is_some());
            self.report.dropped_frames += unseen.count() as u64;
        }
        self.pending.iter_mut().for_each(|batch| batch.sent = batch.shown);
        Ok(())
    }

    fn session(&mut self) -> Result<&mut Session> {
        self.session.as_mut().ok_or_else(|| Error::device("the board is lost"))
    }

    /// Sends all that is pending.
    fn pump(&mut self) -> Result<()> {
        loop {
            self.check_stop()?;
            if !self.session()?.should_move() {
                self.moved = Instant::now();
            }
            let next = self.pending.partition_point(|batch| batch.sent == batch.count());
            let room = self.options.latency.as_secs_f64() - self.queued();
            let (Some(session), Some(batch)) = (&mut self.session, self.pending.get_mut(next)) else {
                return Ok(());
            };
            let unbounded = self.live || !session.has_cycle();
            let most = if unbounded { u64::MAX } else { (room * batch.place.rate.as_f64()).ceil() as u64 };
            let sent = session.offer(batch, most)?;
            batch.sent += sent;
            if batch.sent == batch.count() && !self.options.reconnect {
                batch.release();
            }
            if sent == 0 {
                session.set(START)?;
                self.nap()?;
            } else if session.polled.elapsed() >= LONGEST_NAP {
                self.refresh()?;
            } else {
                self.account()?;
            }
        }
    }

    /// Waits for a small part of what is queued to be shown.
    fn nap(&mut self) -> Result<()> {
        sleep(Duration::from_secs_f64(self.queued() / 8.0).clamp(SHORTEST_NAP, LONGEST_NAP));
        self.refresh()
    }

    fn refresh(&mut self) -> Result<()> {
        self.check_stop()?;
        let asked = Instant::now();
        self.session()?.poll()?;
        self.account()?;
        let still = asked.saturating_duration_since(self.moved).as_secs_f64();
        if !self.session()?.should_move() {
            self.moved = Instant::now();
        } else if still > self.options.timeout.as_secs_f64() + 2.0 * self.slowest {
            return Err(Error::device(format_args!("the board is stalled: it has shown no plane for {still:.1} s")));
        }
        Ok(())
    }

    /// Takes in the session's last answer, and starts the panel when that is due.
    fn account(&mut self) -> Result<()> {
        if let Some(late) = self.start_at.and_then(|start| Instant::now().checked_duration_since(start))
            && !self.session()?.has_set(START)
        {
            self.session()?.set(START)?;
            self.started_late += late;
        }
        let session = self.session()?;
        let (status, polled, written) = (session.status, session.polled, session.written());
        let (fill, bytes) =
            (session.slots_in_use() as f64 / session.ring.slots as f64, session.ring.layout.image_bytes());
        let (before, slots) = std::mem::replace(&mut self.seen, (status, written));
        let more = |counter: fn(&Status) -> u32| u64::from(counter(&status).wrapping_sub(counter(&before)));
        self.report.ring_fill = fill;
        self.report.bytes += (written - slots) * bytes as u64;
        self.report.underruns += more(|status| status.underruns);
        self.report.filler_planes += more(|status| status.fillers);
        self.report.timeouts += more(|status| status.timeouts);
        self.report.late_planes += more(|status| status.late);
        self.confirm(more(|status| status.planes), polled);
        if self.watched.elapsed() >= PULSE {
            self.tell();
        }
        Ok(())
    }

    /// Notes that `count` more planes have begun, the last of them no later than `by`.
    fn confirm(&mut self, mut count: u64, by: Instant) {
        // Seconds are counted from the start of the first of them.
        let (mut next_start, mut last_start, mut frames) = (0.0, 0.0, Vec::new());
        while let Some(batch) = self.pending.front_mut().filter(|_| count > 0) {
            let planes = batch.shown..batch.count().min(batch.shown + count);
            frames.extend(batch.since.take().map(|since| (since, next_start)));
            last_start = next_start + batch.seconds(planes.start..planes.end - 1);
            next_start += batch.seconds(planes.clone());
            count -= planes.end - planes.start;
            self.report.planes += planes.end - planes.start;
            (batch.shown, self.moved) = (planes.end, by);
            self.pending.pop_front_if(|batch| batch.shown == batch.count());
        }
        self.report.frames += frames.len() as u64;
        for (since, start) in frames {
            let latency = by.saturating_duration_since(since).as_secs_f64() - (last_start - start);
            self.latencies.add(Duration::from_secs_f64(latency.max(0.0)));
        }
    }

    /// The seconds of planes that are sent and have not begun.
    fn queued(&self) -> f64 {
        self.pending.iter().fold(0.0, |sum, batch| sum + batch.seconds(batch.shown..batch.sent))
    }

    fn tell(&mut self) {
        let report = self.report();
        (self.watch)(&report);
        self.watched = Instant::now();
    }

    fn check_stop(&self) -> Result<()> {
        if self.stop.load(Ordering::Relaxed) { Err(io::Error::from(io::ErrorKind::Interrupted).into()) } else { Ok(()) }
    }
}

impl Drop for Feed<'_> {
    fn drop(&mut self) {
        if let Some(session) = &mut self.session {
            // A board that cannot be told blanks by itself after the hold time.
            let _ = session.blank();
        }
    }
}
