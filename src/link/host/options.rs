//! How a board is fed.

use std::time::Duration;

use crate::panel::Profile;
use crate::{Error, Result};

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
    /// How long a frame of a live source waits, which is the cushion against underruns. `None` takes 4/5 of the
    /// latency, and keeps to that by making planes up to 1% shorter or 3% longer. A chosen delay keeps their rate exact.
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

impl FeedOptions {
    pub(super) fn check(&self) -> Result<()> {
        if self.timeout.is_zero() || self.latency.is_zero() || self.latency > MOST_LATENCY {
            Err(Error::settings("the time-out must be above 0, and the latency above 0 and at most 60 s"))
        } else if self.delay.is_some_and(|delay| delay > self.latency) {
            Err(Error::settings(format_args!("the delay is over the latency of {:?}; raise `latency`", self.latency)))
        } else {
            Ok(())
        }
    }
}
