//! The host's side: planes go to the board as fast as its ring has room for them.
//!
//! A [`Feed`] joins three parts: the [`Connection`] keeps a session with the board, the [`Pacer`]
//! decides what is sent when, and the [`Statistics`] count what the board has done. For an open display, an
//! [`Idle`] picture stands between the streams.

mod batch;
mod connection;
mod handshake;
mod idle;
mod links;
mod live;
mod mark;
mod options;
mod pacer;
mod port;
mod session;
mod statistics;
#[cfg(test)]
mod tests;

use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::sleep;
use std::time::{Duration, Instant};

use self::batch::Batcher;
use self::connection::{Connection, check_stop};
use self::idle::Idle;
pub(crate) use self::idle::{Reached, Standing};
pub use self::options::FeedOptions;
use self::pacer::Pacer;
use self::statistics::Statistics;
pub use self::statistics::{Latency, Report};
use super::Address;
use super::registers::{END, START, State};
use crate::stream::Header;
use crate::{Error, Planes, Result};

/// The least and the most time between two polls of a board that is waited for.
const SHORTEST_POLL: Duration = Duration::from_micros(200);
const LONGEST_POLL: Duration = Duration::from_millis(5);
const REPORT_EVERY: Duration = Duration::from_millis(100);

/// Feeds a board. Dropping it blanks the panel.
///
/// Once `stop` is set, every call fails soon with [`std::io::ErrorKind::Interrupted`].
pub struct Feed<'a> {
    connection: Connection,
    batcher: Batcher,
    pacer: Pacer,
    statistics: Statistics,
    idle: Option<Idle>,
    hooks: Hooks<'a>,
}

/// The caller's side of a feed.
pub(crate) struct Hooks<'a> {
    stopped: Box<dyn Fn() -> bool + 'a>,
    watch: Box<dyn FnMut(&Report) + 'a>,
    reported: Instant,
}

impl<'a> Hooks<'a> {
    pub fn new(stopped: impl Fn() -> bool + 'a, watch: impl FnMut(&Report) + 'a) -> Self {
        Self { stopped: Box::new(stopped), watch: Box::new(watch), reported: Instant::now() }
    }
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
        Self::open_until(address, header, options, Hooks::new(|| stop.load(Ordering::Relaxed), watch))
    }

    /// As [`open`](Self::open), with a function in place of the flag.
    pub(crate) fn open_until(
        address: &Address,
        header: &Header,
        options: &FeedOptions,
        hooks: Hooks<'a>,
    ) -> Result<Self> {
        Self::connect(Connection::new(address, header, options), hooks)
    }

    fn connect(connection: Connection, hooks: Hooks<'a>) -> Result<Self> {
        let Connection { header, options, .. } = &connection;
        options.check()?;
        options.panel.as_ref().map_or(Ok(()), |panel| panel.check(header))?;
        let (batcher, pacer) = (Batcher::new(header), Pacer::new(options));
        let mut feed = Self { connection, batcher, pacer, statistics: Statistics::default(), idle: None, hooks };
        if let Err(error) = feed.connection.connect() {
            feed.recover(error)?;
            feed.notify();
        }
        Ok(feed)
    }

    /// Sends a batch or a repeat, and waits for room in the ring as long as it must. The stream may start again.
    pub fn send(&mut self, planes: &Planes) -> Result<()> {
        self.send_frame(planes, Instant::now())
    }

    /// Asks the board how it is. Call it every few milliseconds while there is nothing to send.
    pub fn poll(&mut self) -> Result<()> {
        self.reconnecting(Self::poll_once)
    }

    /// Marks the end of the stream, and waits until all of it has been shown.
    pub fn finish(&mut self) -> Result<()> {
        self.reconnecting(|feed| {
            feed.send_pending()?;
            feed.connection.session()?.set(END)?;
            while feed.connection.session()?.status.state != State::Done {
                feed.wait_and_poll()?;
            }
            Ok(())
        })
    }

    /// Makes the panel dark at once. It is an error if the board does not confirm that.
    pub fn blank(mut self) -> Result<()> {
        self.connection.blank()
    }

    /// What has been done so far.
    pub fn report(&self) -> Report {
        self.idle.iter().fold(self.statistics.report(), |report, idle| idle.left_out_of(report, self.pacer.begun))
    }

    /// Sends planes of a frame that came in at `arrived`.
    pub(crate) fn send_frame(&mut self, planes: &Planes, arrived: Instant) -> Result<()> {
        let Connection { header, options, .. } = &self.connection;
        let (given, own) = (planes.geometry(), header.geometry);
        if given != own {
            return Err(Error::input(format_args!("{given} planes do not fit a {own} feed")));
        }
        header.check_fit(planes)?;
        options.panel.as_ref().map_or(Ok(()), |panel| panel.check_planes(header, planes))?;
        self.leave_idle(planes)?;
        self.push(planes, Some(arrived))?;
        self.statistics.start_clock();
        self.reconnecting(Self::send_pending)
    }

    /// Queues planes. Unless their frame has `arrived`, it is not counted.
    fn push(&mut self, planes: &Planes, arrived: Option<Instant>) -> Result<()> {
        let mut batch = self.batcher.batch(planes, Instant::now())?;
        batch.arrived = batch.arrived.and(arrived);
        let cycle = batch.held_cycle(self.connection.session.as_ref().map_or(0, |session| session.ring.slots));
        self.pacer.push(batch, cycle);
        Ok(())
    }

    /// Starts a new session after `error`, if the feed waits for its board, and otherwise fails.
    fn recover(&mut self, error: Error) -> Result<()> {
        let (report, Hooks { stopped, watch, .. }) = (self.report(), &mut self.hooks);
        self.connection.recover(error, stopped, |why| watch(&Report { lost: Some(why), ..report.clone() }))
    }

    fn notify(&mut self) {
        let report = self.report();
        (self.hooks.watch)(&report);
        self.hooks.reported = Instant::now();
    }

    /// Runs `work` to its end, again after each loss of the board if the feed reconnects.
    fn reconnecting(&mut self, work: impl Fn(&mut Self) -> Result<()>) -> Result<()> {
        while let Err(error) = work(self) {
            self.recover(error)?;
            if let Some(lost) = self.connection.lost.take() {
                // When these frames began is not known, so they have no latency.
                self.statistics.counts.frames += self.pacer.confirm(lost.shown, Instant::now()).count() as u64;
                self.statistics.count(lost.status);
            }
            self.statistics.counts.dropped_frames += self.pacer.restart();
            self.statistics.reconnected();
            self.notify();
        }
        Ok(())
    }

    fn send_pending(&mut self) -> Result<()> {
        loop {
            check_stop(&self.hooks.stopped)?;
            let session = self.connection.session()?;
            match self.pacer.send_some(session)? {
                None => return Ok(()),
                // The board has all that it may have, so only showing some makes room.
                Some(0) => session.set(START).and_then(|()| self.wait_and_poll())?,
                Some(_) if session.polled.elapsed() >= LONGEST_POLL => self.poll_once()?,
                Some(_) => self.take_status()?,
            }
        }
    }

    /// Waits for a small part of what is queued to be shown.
    fn wait_and_poll(&mut self) -> Result<()> {
        sleep((self.pacer.queued() / 8).clamp(SHORTEST_POLL, LONGEST_POLL));
        self.poll_once()
    }

    fn poll_once(&mut self) -> Result<()> {
        check_stop(&self.hooks.stopped)?;
        let asked = Instant::now();
        self.connection.session()?.poll()?;
        self.take_status()?;
        self.pacer.check_moving(self.connection.session()?, asked)?;
        self.keep_idle()
    }

    /// Acts on the board's last answer, and starts the panel when that is due.
    fn take_status(&mut self) -> Result<()> {
        let session = self.connection.session()?;
        self.pacer.start_if_due(session)?;
        self.statistics.update(session, self.pacer.confirm(session.shown, session.polled));
        if let Some(idle) = &mut self.idle {
            idle.observe(session, &self.pacer, &self.statistics.counts);
        }
        if self.hooks.reported.elapsed() >= REPORT_EVERY {
            self.notify();
        }
        Ok(())
    }
}
