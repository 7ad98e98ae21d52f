//! The interface of a display: a board, a screen, a preview or the memory of a DLP controller.

use std::time::{Duration, Instant};

use serde_json::Value;

use super::Play;
use super::supply::Supply;
use crate::adaptive::Savings;
use crate::export::PlaneOrder;
use crate::job::words::input_name;
use crate::job::{Advice, Observer};
use crate::link::FeedOptions;
use crate::stream::Header;
use crate::{Error, Result};

pub(super) trait Display {
    type Outcome: Outcome;

    /// Shows all planes, or as many as it can until the job is cancelled.
    fn show(self, header: Header, supply: Supply, observer: &Observer) -> Result<Self::Outcome>;
}

impl Play {
    /// Plays to the display that `open` gives. That may fit the job to it, before the input is opened.
    pub(super) fn to<D: Display>(
        &self,
        observer: &Observer,
        open: impl FnOnce(&mut Self) -> Result<D>,
    ) -> Result<D::Outcome> {
        let (mut play, began) = (self.clone(), Instant::now());
        let display = open(&mut play)?;
        let (header, supply) = Supply::open(&play, began, observer)?;
        let outcome = display.show(header, supply, observer)?;
        if outcome.is_empty() {
            return Err(Error::input("it has no frame to show").about(input_name(&self.recipe.input)));
        }
        Ok(outcome)
    }
}

/// What a display has done.
pub trait Outcome {
    /// What the planes had in common.
    fn header(&self) -> &Header;

    /// Whether the input ended before any plane was shown.
    fn is_empty(&self) -> bool;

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
#[derive(Default)]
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
