//! A feed that stays open: an idle picture stands between its streams, and each stream's start and end are timed.
//!
//! The board holds the picture's cycle, and is told to repeat it just before it would run dry. If the host is late, the
//! board fills the underrun with that same cycle, so nothing shows.

use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::batch::Batcher;
use super::connection::Connection;
use super::handshake::{abilities_for, own_geometry};
use super::mark::{Gaps, Mark, Reading};
use super::pacer::{Amount, Pacer};
use super::port::Port;
use super::session::Session;
use super::statistics::{Report, Statistics};
use super::{Feed, FeedOptions, Hooks, LONGEST_POLL, links};
use crate::link::Address;
use crate::link::registers::{START, State};
use crate::stream::Header;
use crate::types::Place;
use crate::{About, ErrorKind, Geometry, Planes, Result};

/// More of the idle picture is ordered when it would last only this long. A stream must wait for all that is ordered.
const LEAD: Duration = Duration::from_millis(12);
/// The ring cannot grow later, so it gets room for streams that are faster than the idle picture.
const LEAST_RING_BYTES: usize = 16 << 20;

/// A board that has answered, and has not been told anything yet.
pub(crate) struct Reached {
    port: Box<dyn Port>,
    /// `None` if it takes any.
    pub geometry: Option<Geometry>,
}

impl Reached {
    /// `None` if the board is not there, and the options say to wait for it.
    pub fn new(address: &Address, options: &FeedOptions) -> Result<Option<Self>> {
        options.check()?;
        let port = links::open(address, options.timeout);
        match port.and_then(|mut port| Ok(Self { geometry: own_geometry(&mut *port)?, port })) {
            Err(error) if options.reconnect && error.kind() == ErrorKind::Device => Ok(None),
            reached => reached.map(Some).about(address),
        }
    }
}

/// A feed with an idle picture, while nobody calls it. Any thread may resume it. Dropping it blanks the panel.
pub(crate) struct Standing(Connection, Batcher, Pacer, Statistics, Idle);

impl Standing {
    pub fn resume(self, hooks: Hooks) -> Feed {
        let Self(connection, batcher, pacer, statistics, idle) = self;
        Feed { connection, batcher, pacer, statistics, idle: Some(idle), hooks }
    }

    /// Makes the panel dark at once. It is an error if the board does not confirm that.
    pub fn blank(mut self) -> Result<()> {
        self.0.blank()
    }
}

pub(super) struct Idle {
    header: Header,
    planes: Arc<[Planes]>,
    /// Whether it has the panel, and no stream has.
    is_on: bool,
    /// What was last pushed of it, since it took the panel.
    last: Option<Place>,
    /// The start of the present stream, and that of the idle picture after it.
    onset: Option<Mark>,
    end: Option<Mark>,
}

impl Idle {
    /// Whether the board can repeat it by itself. One that is dithered over several cycles is sent again and again.
    fn is_one_cycle(&self) -> bool {
        self.planes.iter().map(Planes::count).sum::<usize>() == self.header.cycle as usize
    }

    pub fn observe(&mut self, session: &Session, pacer: &Pacer, counts: &Report) {
        let reading = Reading {
            time: session.asked..session.polled,
            begun: pacer.begun,
            showing: pacer.showing,
            given: pacer.begun.planes + session.known - session.shown,
            is_running: session.status.state == State::Running,
            gaps: Gaps::of(counts),
        };
        self.onset.iter_mut().chain(&mut self.end).for_each(|mark| mark.observe(&reading));
    }

    /// The `report` of the present stream alone. A gap that may have lain within it counts.
    pub fn left_out_of(&self, report: Report, begun: Amount) -> Report {
        let to = self.end.as_ref().and_then(|end| end.gaps).map_or(Gaps::of(&report), |[_, most]| most);
        let from = self.onset.as_ref().and_then(|onset| onset.gaps).map_or(to, |[least, _]| least);
        let last = self.end.as_ref().map_or(begun.planes, |end| end.at.planes.min(begun.planes));
        Report {
            planes: self.onset.as_ref().map_or(0, |onset| last.saturating_sub(onset.at.planes)),
            underruns: to.underruns.saturating_sub(from.underruns),
            filler_planes: to.filler_planes.saturating_sub(from.filler_planes),
            timeouts: to.timeouts.saturating_sub(from.timeouts),
            late_planes: to.late_planes.saturating_sub(from.late_planes),
            ..report
        }
    }
}

impl<'a> Feed<'a> {
    /// Opens a feed, and waits until the board shows the idle picture. Its `planes` are no repeats, and at least one.
    pub(crate) fn open_idle(
        (address, reached): (&Address, Option<Reached>),
        header: &Header,
        planes: Arc<[Planes]>,
        options: &FeedOptions,
        hooks: Hooks<'a>,
    ) -> Result<Self> {
        let mut connection = Connection::new(address, header, options);
        (connection.reached, connection.least_ring_bytes) = (reached.map(|reached| reached.port), LEAST_RING_BYTES);
        let mut feed = Self::connect(connection, hooks)?;
        feed.idle = Some(Idle { header: header.clone(), planes, is_on: true, last: None, onset: None, end: None });
        feed.poll_until(|feed| feed.pacer.begun.planes > 0).map(|()| feed)
    }

    /// `None` for a feed without an idle picture, which ends here.
    pub(crate) fn into_standing(self) -> Option<Standing> {
        Some(Standing(self.connection, self.batcher, self.pacer, self.statistics, self.idle?))
    }

    /// Keeps the idle picture standing, and says for how long the feed can be left alone.
    pub(crate) fn tend(&mut self) -> Result<Duration> {
        self.poll().map(|()| self.ordered().saturating_sub(self.lead()).clamp(LONGEST_POLL / 5, LEAD))
    }

    /// Refuses a stream that the board cannot show, and otherwise takes it for the next. It has the feed's geometry.
    pub(crate) fn expect(&mut self, header: &Header) -> Result<()> {
        self.connection.options.panel.as_ref().map_or(Ok(()), |panel| panel.check(header))?;
        links::check_speed(&self.connection.address, header).about(&self.connection.address)?;
        let is_known = *header == self.connection.header;
        self.reconnecting(|feed| {
            let session = feed.connection.session()?;
            session.preloaded.clear();
            if !is_known {
                session.ring.check_cycle(header.cycle)?;
                session.abilities = abilities_for(&mut *session.port, header)?.1;
            }
            Ok(())
        })?;
        self.connection.header = header.clone();
        Ok(())
    }

    /// Puts the next planes of that stream into the ring, as far as it has room, without showing them.
    pub(crate) fn preload(&mut self, planes: &Planes) -> Result<()> {
        let is_of_use = !planes.is_repeat() && self.idle.as_ref().is_some_and(Idle::is_one_cycle);
        for at in (0..planes.count()).filter(|_| is_of_use) {
            self.reconnecting(|feed| feed.connection.session()?.preload((planes.clone(), at)))?;
            self.poll_if_due()?;
        }
        Ok(())
    }

    /// From here on the figures are those of that stream, which starts with the next [`send`](Self::send).
    pub(crate) fn begin_stream(&mut self) {
        self.statistics.restart();
        self.idle.iter_mut().for_each(|idle| (idle.onset, idle.end) = (None, None));
    }

    /// Lets the idle picture follow all that was sent, and waits until it is back. Gives the times between which the
    /// stream began, and those between which it ended; `None` if it had no plane. A stop does not undo it.
    pub(crate) fn end_stream(&mut self) -> Result<Option<[Range<Instant>; 2]>> {
        let pacer = &mut self.pacer;
        (pacer.live, pacer.is_hurried, pacer.stretch) = (false, false, 1.0);
        (pacer.start_at, pacer.started_late) = (None, Duration::ZERO);
        let Some(idle) = self.idle.as_mut().filter(|idle| idle.onset.is_some()) else { return Ok(None) };
        if !std::mem::replace(&mut idle.is_on, true) {
            idle.end = Some(Mark::new(pacer.pushed, idle.planes[0].count() as u64, Instant::now()));
            self.push_idle()?;
        }
        let time = |feed: &Self| {
            let idle = feed.idle.as_ref()?;
            Some([idle.onset.as_ref()?.time()?, idle.end.as_ref()?.time()?])
        };
        self.poll_until(|feed| time(feed).is_some()).map(|()| time(self))
    }

    /// If the idle picture is on, lets `planes` follow it as the first of a stream.
    pub(super) fn leave_idle(&mut self, planes: &Planes) -> Result<()> {
        let Some(idle) = self.idle.as_ref().filter(|idle| idle.is_on) else { return Ok(()) };
        // A live frame is to wait for its time, which is its cushion.
        let round = Duration::from_secs_f64(
            idle.planes.iter().map(Planes::count).sum::<usize>() as f64 / idle.header.rate.as_f64(),
        );
        let due = self.pacer.start_at.map(|start| start + self.pacer.queued());
        while due.is_some_and(|due| Instant::now() + self.ordered() + round <= due) {
            self.push_idle()?;
        }
        let onset = Mark::new(self.pacer.pushed, planes.count() as u64, Instant::now());
        if let Some(idle) = &mut self.idle {
            (idle.is_on, idle.last, idle.onset) = (false, None, Some(onset));
        }
        self.batcher.change_to(&self.connection.header);
        Ok(())
    }

    /// If the idle picture is on, orders more of it when that is due. It never waits.
    pub(super) fn keep_idle(&mut self) -> Result<()> {
        if !self.idle.as_ref().is_some_and(|idle| idle.is_on) {
            return Ok(());
        }
        while self.ordered() < self.lead() {
            self.push_idle()?;
        }
        let session = self.connection.session()?;
        while self.pacer.send_some(session)?.is_some_and(|sent| sent > 0) {}
        session.set(START)
    }

    /// Queues the whole idle picture once.
    fn push_idle(&mut self) -> Result<()> {
        let Some(idle) = &mut self.idle else { return Ok(()) };
        let batches = match idle.last.filter(|_| idle.is_one_cycle()) {
            Some(last) => {
                let (first, count) = (last.first + last.count as u64, last.cycle as usize);
                let place = Place { first, count, frame: last.frame + 1, ends_frame: true, ..last };
                [Planes::repeat(idle.header.geometry, place)].into()
            }
            None => {
                self.batcher.change_to(&idle.header);
                idle.planes.clone()
            }
        };
        idle.last = batches.last().map(Planes::place);
        batches.iter().try_for_each(|planes| self.push(planes, None))
    }

    fn poll_until(&mut self, is_done: impl Fn(&Self) -> bool) -> Result<()> {
        self.poll()?;
        while !is_done(self) {
            self.reconnecting(Self::wait_and_poll)?;
        }
        Ok(())
    }

    /// How long the planes last that have been pushed, and had not begun when the board was last asked.
    fn ordered(&self) -> Duration {
        Duration::from_secs_f64((self.pacer.pushed.seconds - self.pacer.begun.seconds).max(0.0))
    }

    fn lead(&self) -> Duration {
        LEAD + self.connection.session.as_ref().map_or(Duration::ZERO, |session| session.port.lag())
    }
}
