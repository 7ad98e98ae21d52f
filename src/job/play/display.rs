//! The interface of a display: a board, a screen, a preview or the memory of a DLP controller.

use std::time::Duration;

use serde_json::Value;

use super::Play;
use crate::adaptive::Savings;
use crate::export::PlaneOrder;
use crate::job::{Advice, Observer};
use crate::link::FeedOptions;
use crate::stream::Header;
use crate::{Error, Result};

/// The note on a live source of which most frames were dropped.
pub(super) const RAN_AHEAD: &str = "most frames came too early and were dropped; to show all, leave out `live`";

/// Says that playing starts. `to` names what takes the planes.
pub(super) fn announce(header: &Header, to: impl std::fmt::Display, observer: &Observer) {
    observer.info(format_args!("playing {} at {} Hz to {to}", header.geometry, header.rate));
}

/// What a display has done.
pub trait Outcome {
    /// What the planes had in common.
    fn header(&self) -> &Header;

    /// Its own figures, as a JSON object and as text.
    fn describe(&self) -> (Value, String);

    /// What would make the next run smoother.
    fn advice(&self) -> Vec<Advice> {
        Vec::new()
    }

    /// What an adaptive rate saved in one pass, if that is known.
    fn savings(&self) -> Option<&Savings> {
        None
    }
}

/// A kind of display, as the command and Python find it by name.
pub struct Kind {
    /// Its spellings, in which `:N` stands for any text after a colon.
    pub(super) names: &'static [&'static str],
    /// Whether it opens a window.
    pub needs_desktop: bool,
    /// Whether it keeps the planes and shows them by itself, by default for ever. Then no input is live.
    pub stores: bool,
    pub(super) play: Run,
}

/// Plays to the display of a kind that the text after the colon names.
type Run = fn(&Play, &str, &DisplayOptions, &Observer, Watch) -> Result<Box<dyn Outcome>>;

/// The options of all kinds of display.
pub struct DisplayOptions {
    pub(crate) feed: FeedOptions,
    pub(crate) order: PlaneOrder,
}

/// Takes a display's figures several times a second.
pub type Watch<'a> = &'a mut dyn FnMut(Status);

/// How playing goes.
pub struct Status {
    pub(crate) planes: u64,
    pub(crate) elapsed: Duration,
    /// The display's own figures, as a phrase.
    pub(crate) figures: String,
    /// Why the display is away, while the job waits for it.
    pub(crate) lost: Option<Error>,
}
