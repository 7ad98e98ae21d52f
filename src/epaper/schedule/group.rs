//! The holding of requests under `coalesce`, after Shirota, Yoshimura, Segawa and Kanai.

use std::time::Duration;

use super::queue::{Pending, Queue};
use super::{Config, Hint, Mode};

/// The wait before there is a burst to learn from. A longer pause also ends a burst.
const FIRST_WAIT: Duration = Duration::from_millis(150);
/// Allows for bursts that differ a little in length.
const MARGIN: Duration = Duration::from_millis(20);
/// Caps the learned wait. Without it, a minute of video would make the next page wait for a minute.
const LONGEST_TUNED_WAIT: Duration = Duration::from_secs(2);
/// A burst that never pauses still gets a clean update this often.
const LONGEST_PREVIEW: Duration = Duration::from_secs(10);

/// Holds the requests of one group, and learns how long to wait for the next.
#[derive(Clone, Debug)]
pub(super) struct Grouper {
    config: Config,
    held: Queue,
    group: Option<Group>,
    burst: Option<Burst>,
    tuned_wait: Duration,
}

#[derive(Clone, Copy, Debug)]
struct Group {
    opened: Duration,
    deadline: Duration,
}

/// Requests that are close in time. They are one group if the wait is long enough. Counting those
/// that just missed the wait lets a wait that is too short grow again.
#[derive(Clone, Copy, Debug)]
struct Burst {
    first: Duration,
    last: Duration,
    ended_by_hint: bool,
}

impl Grouper {
    pub fn new(config: &Config) -> Self {
        Self { config: config.clone(), held: Queue::default(), group: None, burst: None, tuned_wait: FIRST_WAIT }
    }

    pub fn deadline(&self) -> Option<Duration> {
        self.group.map(|group| group.deadline)
    }

    /// Takes a request, and gives the regions that go on now.
    pub fn request(&mut self, now: Duration, mut region: Pending, hint: Hint) -> Vec<Pending> {
        let overdue = self.deadline().is_some_and(|deadline| deadline < now);
        let mut released = if overdue { self.close() } else { Vec::new() };
        if hint == Hint::Pen || region.rect.pixels() <= self.config.pen_pixels {
            // A pen stroke must not be shown before older requests that it overlaps, so they go with it.
            self.held.move_overlaps_into(&mut region);
            released.push(Pending { urgent: true, ..region });
        } else {
            if self.config.fast_then_clean && self.group.is_none() && hint != Hint::Last {
                released.push(Pending { mode: Mode::Fast, urgent: true, ..region.clone() });
            }
            self.tune(now);
            self.group = Some(self.group_after(now));
            self.held.merge(region);
        }
        if hint == Hint::Last {
            self.burst = self.burst.map(|burst| Burst { ended_by_hint: true, ..burst });
            released.extend(self.close());
        }
        released
    }

    /// Ends the wait, and gives what was held.
    pub fn close(&mut self) -> Vec<Pending> {
        self.group = None;
        self.held.take_all()
    }

    fn tune(&mut self, now: Duration) {
        let near = |burst: Burst| self.group.is_some() || now.saturating_sub(burst.last) <= FIRST_WAIT;
        let first = match self.burst {
            Some(burst) if near(burst) && !burst.ended_by_hint => burst.first,
            Some(burst) => {
                let span = burst.last.saturating_sub(burst.first);
                self.tuned_wait = span.saturating_add(MARGIN).min(LONGEST_TUNED_WAIT);
                now
            }
            None => now,
        };
        self.burst = Some(Burst { first, last: now, ended_by_hint: false });
    }

    /// The group, once a request at `now` has opened or joined it.
    fn group_after(&self, now: Duration) -> Group {
        let opened = self.group.map_or(now, |group| group.opened);
        let deadline = if self.config.fast_then_clean {
            let pause = self.config.wait.unwrap_or(FIRST_WAIT);
            now.min(opened.saturating_add(LONGEST_PREVIEW)).saturating_add(pause)
        } else {
            opened.saturating_add(self.config.wait.unwrap_or(self.tuned_wait))
        };
        Group { opened, deadline }
    }
}
