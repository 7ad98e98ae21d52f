//! Plays from the memory of a DLPC900.

mod sequence;
mod store;

use std::time::{Duration, Instant};

use serde_json::{Value, json};

pub(in crate::job::play) use self::sequence::Sequence;
pub(in crate::job::play) use self::store::Store;
use crate::Result;
use crate::dlp::TriggerIn;
use crate::job::Observer;
use crate::job::play::Play;
use crate::job::play::display::{Outcome, Tally};
use crate::job::play::supply::Supply;
use crate::job::words::{bytes, counted};
use crate::stream::Header;

/// What [`Play::to_dlp`] has put in the controller, which is showing it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Uploaded {
    pub(crate) header: Header,
    /// How many planes there are.
    pub planes: u64,
    /// The size of their compressed images.
    pub bytes: u64,
    /// How long one pass lasts, with each exposure in whole microseconds.
    pub seconds: f64,
    /// `None` is without end.
    pub(crate) passes: Option<u64>,
    trigger_in: TriggerIn,
    /// When it began, unless that was left to a trigger.
    pub(crate) onset: Option<Instant>,
    /// When it ends, if that is known.
    pub(crate) end: Option<Instant>,
    /// By how much these may be off, if the controller starts before it answers the command.
    pub(crate) uncertainty: Duration,
    pub(crate) cancelled: bool,
}

impl Uploaded {
    fn new(sequence: &Sequence, bytes: u64) -> Self {
        Self {
            header: sequence.header.clone(),
            planes: sequence.patterns.len() as u64,
            bytes,
            seconds: sequence.length().as_secs_f64(),
            passes: sequence.passes,
            trigger_in: sequence.timing.trigger_in,
            onset: None,
            end: None,
            uncertainty: Duration::ZERO,
            cancelled: false,
        }
    }
}

impl Outcome for Uploaded {
    fn header(&self) -> &Header {
        &self.header
    }

    fn tally(&self) -> Tally {
        // Only the clock tells how far a stimulus got that was cut short.
        let passes = self.onset.zip(self.end).map_or(0.0, |(onset, end)| (end - onset).as_secs_f64() / self.seconds);
        let whole = self.passes.map_or(u64::MAX, |passes| passes * self.planes);
        let planes = if self.cancelled { whole.min((passes * self.planes as f64) as u64) } else { whole };
        let around = |time: Instant| time.checked_sub(self.uncertainty).unwrap_or(time)..time + self.uncertainty;
        Tally {
            planes,
            missed: 0,
            times: [self.onset, self.end].map(|time| time.map(around)),
            cancelled: self.cancelled,
        }
    }

    fn describe(&self) -> (Value, String) {
        let json =
            json!({ "planes": self.planes, "bytes": self.bytes, "seconds": self.seconds, "passes": self.passes });
        let (planes, size) = (counted(self.planes, "plane"), bytes(self.bytes as f64));
        let how_often = self.passes.map_or("until it is told otherwise".to_owned(), |passes| counted(passes, "time"));
        let when = if self.trigger_in == TriggerIn::Off { "" } else { ", as the triggers come" };
        (json, format!("uploaded {planes}, {size}; the controller shows them {how_often}{when}"))
    }
}

impl Play {
    /// Uploads a still or a loop of up to 400 planes to a DLPC900, starts it, and returns. The
    /// controller then shows it [`passes`](Self::passes) times by itself.
    ///
    /// Without a `panel`, the shipped profile of the attached device applies. The observer hears
    /// how many bytes are sent. Cancelling leaves the controller stopped.
    pub fn to_dlp(&self, observer: &Observer) -> Result<Uploaded> {
        let (began, mut store) = (Instant::now(), Store::open(self)?);
        let (header, supply) = Supply::open(&store.fitted(self)?, began, observer)?;
        store.load(Some(&store.planes_of(self, header, supply, observer)?), None, observer)?;
        store.leave_running(observer)
    }
}
