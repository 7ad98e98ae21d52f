//! Decides how far ahead of the panel planes are sent and when it starts, and notices when it stands still.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use super::batch::Batch;
use super::options::FeedOptions;
use super::session::Session;
use crate::link::registers::{START, State};
use crate::{Error, Result};

/// An amount of planes, and how long they last.
#[derive(Clone, Copy, Default)]
pub(super) struct Amount {
    pub planes: u64,
    pub seconds: f64,
}

pub(super) struct Pacer {
    options: FeedOptions,
    /// The batches that are not yet shown to the end, oldest first.
    pending: VecDeque<Batch>,
    /// How many of the session's planes are known to have begun.
    confirmed: u64,
    /// All that was ever pushed, the part of it that has begun, and how long the last plane of that lasts.
    pub pushed: Amount,
    pub begun: Amount,
    pub showing: f64,
    /// When the board last began a plane, or last had none to begin.
    moved: Instant,
    /// The longest that one plane, or one cycle that fills an underrun, may last, in seconds.
    longest_step: f64,
    /// Whether the source sets the pace. Its planes are then sent as soon as the ring has room.
    pub live: bool,
    /// Whether planes are sent at once, however many are queued.
    pub is_hurried: bool,
    /// When the panel is to start showing a live source, and by how much it has missed that.
    pub start_at: Option<Instant>,
    pub started_late: Duration,
    /// By what the length of new planes is multiplied.
    pub stretch: f64,
}

impl Pacer {
    pub fn new(options: &FeedOptions) -> Self {
        Self {
            options: options.clone(),
            pending: VecDeque::new(),
            confirmed: 0,
            pushed: Amount::default(),
            begun: Amount::default(),
            showing: 0.0,
            moved: Instant::now(),
            longest_step: 0.0,
            live: false,
            is_hurried: false,
            start_at: None,
            started_late: Duration::ZERO,
            stretch: 1.0,
        }
    }

    /// Queues a batch. The board fills an underrun after it with `cycle` planes at a time.
    pub fn push(&mut self, mut batch: Batch, cycle: u64) {
        batch.stretch = self.stretch;
        self.longest_step = self.longest_step.max(batch.seconds(0..cycle));
        self.pushed.planes += batch.count();
        self.pushed.seconds += batch.seconds(0..batch.count());
        self.pending.push_back(batch);
    }

    /// Prepares for a new session: what was not shown will be sent again. A live source's frames
    /// are too old for that, so they are dropped, and this says how many.
    pub fn restart(&mut self) -> u64 {
        (self.confirmed, self.moved, self.start_at) = (0, Instant::now(), None);
        self.pending.iter_mut().for_each(|batch| batch.sent = batch.shown);
        // The last frames of such a source may still be here when the idle picture has taken over.
        if !self.live && !self.pending.iter().any(Batch::is_released) {
            return 0;
        }
        self.begun = self.pushed;
        self.pending.drain(..).filter(|batch| batch.arrived.is_some()).count() as u64
    }

    /// Sends as many planes as the latency and the ring allow now, and says how many. `None` if all are sent.
    pub fn send_some(&mut self, session: &mut Session) -> Result<Option<u64>> {
        if !session.should_move() {
            self.moved = Instant::now();
        }
        let room = self.options.latency.saturating_sub(self.queued()).as_secs_f64();
        let next = self.pending.partition_point(|batch| batch.sent == batch.count());
        let Some(batch) = self.pending.get_mut(next) else { return Ok(None) };
        // The board cannot start before it has a whole cycle, however short the latency.
        let unbounded = self.is_hurried || !session.has_cycle();
        let most = if unbounded { u64::MAX } else { (room * batch.place.rate.as_f64()).ceil() as u64 };
        let sent = session.offer(batch, most)?;
        batch.sent += sent;
        if batch.sent == batch.count() && (self.live || !self.options.reconnect) {
            batch.release();
        }
        Ok(Some(sent))
    }

    /// When the panel is to start, unless it has started.
    pub fn start_due(&self, session: &Session) -> Option<Instant> {
        self.start_at.filter(|_| !session.has_set(START))
    }

    pub fn start_if_due(&mut self, session: &mut Session) -> Result<()> {
        if let Some(late) = self.start_due(session).and_then(|start| Instant::now().checked_duration_since(start)) {
            session.set(START)?;
            self.started_late += late;
        }
        Ok(())
    }

    /// Ticks off the planes that the board has begun since the last call, `shown` in all, and gives the
    /// latency of each frame that starts among them. The last plane is taken to begin at `by`.
    pub fn confirm(&mut self, shown: u64, by: Instant) -> impl Iterator<Item = Duration> + use<> {
        let mut count = shown - std::mem::replace(&mut self.confirmed, shown);
        // Seconds are counted from the start of the first of the planes.
        let (mut next_start, mut last_start, mut frames) = (0.0, 0.0, Vec::new());
        while let Some(batch) = self.pending.front_mut().filter(|_| count > 0) {
            let planes = batch.shown..batch.count().min(batch.shown + count);
            frames.extend(batch.arrived.take().map(|arrived| (arrived, next_start)));
            last_start = next_start + batch.seconds(planes.start..planes.end - 1);
            next_start += batch.seconds(planes.clone());
            count -= planes.end - planes.start;
            self.begun.planes += planes.end - planes.start;
            self.showing = next_start - last_start;
            (batch.shown, self.moved) = (planes.end, by);
            self.pending.pop_front_if(|batch| batch.shown == batch.count());
        }
        self.begun.seconds += next_start;
        frames.into_iter().map(move |(arrived, start)| {
            let latency = by.saturating_duration_since(arrived).as_secs_f64() - (last_start - start);
            Duration::from_secs_f64(latency.max(0.0))
        })
    }

    /// Fails if the board has planes to show, and had begun none for the time-out when it was `asked`.
    pub fn check_moving(&mut self, session: &Session, asked: Instant) -> Result<()> {
        let still = asked.saturating_duration_since(self.moved).as_secs_f64();
        if !session.should_move() {
            self.moved = Instant::now();
        } else if still > self.options.timeout.as_secs_f64() + 2.0 * self.longest_step {
            return Err(Error::device(format_args!("the board is stalled: it has shown no plane for {still:.1} s")));
        }
        Ok(())
    }

    /// How long the planes last that are sent and have not begun.
    pub fn queued(&self) -> Duration {
        Duration::from_secs_f64(
            self.pending.iter().fold(0.0, |sum, batch| sum + batch.seconds(batch.shown..batch.sent)),
        )
    }

    /// When the board will have shown all that is sent. The next plane can start then.
    pub fn runs_dry_at(&self, session: &Session) -> Instant {
        let showing = match session.status.state {
            State::Underrun => self.longest_step,
            _ => self.pending.front().map_or(0.0, |batch| batch.seconds(0..1)),
        };
        // If the host stood still before it took the answer in, that is older than it seems. The next frame would
        // then seem too late, and be dropped.
        let answered = session.polled.min(session.asked + session.port.lag());
        self.start_due(session).unwrap_or(answered) + Duration::from_secs_f64(showing) + self.queued()
    }
}
