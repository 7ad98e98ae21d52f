//! When each changed region is updated.
//!
//! A [`Scheduler`] is the state machine that a driver embeds. The rest of this module runs one over a
//! trace of requests, against a modelled controller.

mod config;
mod group;
mod queue;
mod svg;
mod timeline;
mod trace;

use std::time::Duration;

pub use self::config::{Config, Hint, Mode, Policy};
use self::group::Grouper;
use self::queue::{Pending, Queue};
pub(crate) use self::timeline::{Controller, Run, Timeline};
#[cfg_attr(feature = "internals", visibility::make(pub))]
pub(crate) use self::trace::{Request, Trace};
use super::Rect;
use crate::{Error, Result};

/// One region that one engine drives.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Update {
    /// Updates are numbered from 0, in the order of their preparation.
    pub id: u64,
    /// The pixels to drive.
    pub rect: Rect,
    /// The waveform to use.
    pub mode: Mode,
    /// The numbers of the requests that it shows, rising.
    pub requests: Vec<u64>,
}

/// What the driver is to do now.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Action {
    /// Read this region from the frame buffer and look up its waveforms, then call [`Scheduler::prepared`].
    Prepare(Update),
    /// Start these prepared updates together, and call [`Scheduler::finished`] as each ends.
    Start(Vec<u64>),
}

/// Turns requests into updates that never drive a pixel twice at once.
///
/// It has no clock and does no I/O. Times count from any fixed moment. Call [`poll`](Self::poll)
/// until it gives `None` after every other call, and again at the [`deadline`](Self::deadline).
///
/// ```
/// use std::time::Duration;
/// use pulseframe::epaper::Rect;
/// use pulseframe::epaper::schedule::{Action, Config, Hint, Scheduler};
///
/// let ms = Duration::from_millis;
/// let mut scheduler = Scheduler::new(&Config::default())?;
/// let page = scheduler.request(ms(0), Rect::new(0, 0, 600, 800)?, Hint::None);
/// let number = scheduler.request(ms(40), Rect::new(260, 760, 80, 30)?, Hint::None);
/// assert_eq!(scheduler.poll(ms(40)), None);
/// assert_eq!(scheduler.deadline(), Some(ms(150)));
///
/// let Some(Action::Prepare(update)) = scheduler.poll(ms(150)) else { panic!("the wait is over") };
/// assert_eq!(update.requests, [page, number]);
/// scheduler.prepared(update.id);
/// assert_eq!(scheduler.poll(ms(155)), Some(Action::Start(vec![update.id])));
/// scheduler.finished(update.id);
/// # Ok::<(), pulseframe::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Scheduler {
    policy: Policy,
    engines: usize,
    grouper: Grouper,
    waiting: Queue,
    /// No two overlap.
    active: Vec<Active>,
    /// The head of the pipeline has collided, and waits for all that are active.
    stalled: bool,
    requests: u64,
    updates: u64,
    collisions: u64,
}

#[derive(Clone, Debug)]
struct Active {
    id: u64,
    rect: Rect,
    urgent: bool,
    state: State,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    Preparing,
    Prepared,
    Running,
}

impl Scheduler {
    const MAX_ENGINES: usize = 256;

    /// A scheduler with nothing to do.
    pub fn new(config: &Config) -> Result<Self> {
        if !(1..=Self::MAX_ENGINES).contains(&config.engines) {
            return Err(Error::settings(format_args!(
                "{} engines are out of range: there must be 1 to {}",
                config.engines,
                Self::MAX_ENGINES
            )));
        }
        Ok(Self {
            policy: config.policy,
            engines: config.engines,
            grouper: Grouper::new(config),
            waiting: Queue::default(),
            active: Vec::new(),
            stalled: false,
            requests: 0,
            updates: 0,
            collisions: 0,
        })
    }

    /// Asks for a region to be shown, and gives the request's number, counting from 0.
    pub fn request(&mut self, now: Duration, rect: Rect, hint: Hint) -> u64 {
        let region = Pending { rect, mode: Mode::Clean, urgent: false, requests: vec![self.requests] };
        match self.policy {
            Policy::Immediate => self.release([region]),
            Policy::Pipeline => self.waiting.push(region),
            Policy::Coalesce => {
                let released = self.grouper.request(now, region, hint);
                self.release(released);
            }
        }
        self.requests += 1;
        self.requests - 1
    }

    /// The next thing to do, if there is one.
    pub fn poll(&mut self, now: Duration) -> Option<Action> {
        if self.deadline().is_some_and(|deadline| deadline <= now) {
            let released = self.grouper.close();
            self.release(released);
        }
        self.prepare().map(Action::Prepare).or_else(|| self.start().map(Action::Start))
    }

    /// Says that an update has been prepared. Any other number is ignored.
    pub fn prepared(&mut self, update: u64) {
        let found = self.active.iter_mut().find(|active| active.id == update && active.state == State::Preparing);
        if let Some(active) = found {
            active.state = State::Prepared;
        }
    }

    /// Says that a started update has ended. Any other number is ignored.
    pub fn finished(&mut self, update: u64) {
        self.active.retain(|active| active.id != update || active.state != State::Running);
    }

    /// When the present wait ends, if requests are being held.
    pub fn deadline(&self) -> Option<Duration> {
        self.grouper.deadline()
    }

    /// How many requests have had to wait for an update that they overlapped.
    pub(crate) fn collisions(&self) -> u64 {
        self.collisions
    }

    /// Whether a region waits for an engine, or for an update in its way.
    pub(crate) fn has_backlog(&self) -> bool {
        self.waiting.rects().next().is_some()
    }

    fn release(&mut self, regions: impl IntoIterator<Item = Pending>) {
        for region in regions {
            let requests = region.requests.len() as u64;
            let merged = self.waiting.merge(region);
            self.collisions += if self.collides(merged) { requests } else { 0 };
        }
    }

    fn collides(&self, rect: Rect) -> bool {
        self.active.iter().any(|active| active.rect.overlaps(rect))
    }

    fn count(&self, state: State) -> usize {
        self.active.iter().filter(|active| active.state == state).count()
    }

    /// One region is prepared at a time.
    fn prepare(&mut self) -> Option<Update> {
        if self.count(State::Preparing) > 0 {
            return None;
        }
        let place = match self.policy {
            Policy::Pipeline => self.admits_head().then_some(0),
            _ if self.active.len() < self.engines => self.waiting.rects().position(|rect| !self.collides(rect)),
            _ => None,
        };
        let Pending { rect, mode, urgent, mut requests } = self.waiting.remove(place?)?;
        requests.sort_unstable();
        requests.dedup();
        let id = self.updates;
        self.updates += 1;
        self.active.push(Active { id, rect, urgent, state: State::Preparing });
        Some(Update { id, rect, mode, requests })
    }

    /// Whether the first waiting region may join the pipeline's next batch.
    fn admits_head(&mut self) -> bool {
        let Some(head) = self.waiting.rects().next() else { return false };
        self.stalled &= !self.active.is_empty();
        if !self.stalled && self.collides(head) {
            self.stalled = true;
            self.collisions += 1;
        }
        !self.stalled && self.count(State::Prepared) < self.engines
    }

    fn start(&mut self) -> Option<Vec<u64>> {
        let all_may_start = match self.policy {
            Policy::Immediate => true,
            Policy::Coalesce => self.count(State::Preparing) == 0,
            Policy::Pipeline => self.count(State::Running) == 0,
        };
        let mut started = Vec::new();
        for active in &mut self.active {
            if active.state == State::Prepared && (all_may_start || active.urgent) {
                active.state = State::Running;
                started.push(active.id);
            }
        }
        (!started.is_empty()).then_some(started)
    }
}

#[cfg(test)]
mod tests;
