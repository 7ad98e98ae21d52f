//! The interface of a display: a board, a screen, a preview or the memory of a DLP controller.

use std::ops::Range;
use std::time::{Duration, Instant};

use serde_json::Value;

use super::Play;
use super::supply::{Kept, Stimulus};
use crate::adaptive::Savings;
use crate::export::PlaneOrder;
use crate::job::{Advice, Observer};
use crate::link::FeedOptions;
use crate::stream::Header;
use crate::{Error, Geometry, Result};

/// The note on a live source of which most frames were dropped.
pub(super) const RAN_AHEAD: &str = "most frames came too early and were dropped; to show all, leave out `live`";

/// Says that playing starts. `to` names what takes the planes.
pub(super) fn announce(header: &Header, to: impl std::fmt::Display, observer: &Observer) {
    observer.info(format_args!("playing {} at {} Hz to {to}", header.geometry, header.rate));
}

/// The notes that apply.
pub(super) fn notes<const N: usize>(notes: [(bool, &str); N]) -> Vec<Advice> {
    notes.into_iter().filter(|(applies, _)| *applies).map(|(_, note)| Advice::Note(note.to_owned())).collect()
}

/// The error for a call that needs a stimulus, or an open display, and has none.
pub(super) fn not_cued() -> Error {
    Error::device("the display is not ready for a stimulus")
}

/// One display, from its opening to its closing. Dropping it leaves the panel dark too.
pub(super) trait Driver: Send {
    /// The geometry of its planes, unless it takes any.
    fn geometry(&mut self) -> Result<Option<Geometry>> {
        Ok(None)
    }

    /// Supplies the settings that it decides, before the input of `play` is opened, and refuses those that it lacks.
    fn fit(&self, play: &mut Play) -> Result<()> {
        play.dlp.timing.refuse()
    }

    /// Shows `idle`, from now on whenever it shows nothing else. If this is called at all, it comes before any stimulus.
    fn set_idle(&mut self, idle: Kept, observer: &Observer) -> Result<()>;

    /// Refuses a stimulus that it cannot show, and otherwise does all that can be done before the start.
    /// It takes the place of one that was cued before.
    fn cue(&mut self, stimulus: Stimulus, observer: &Observer) -> Result<()>;

    /// Shows the stimulus that was cued, and then the idle picture. Cancelling ends it early, and is no error.
    fn show(&mut self, observer: &Observer, watch: Watch) -> Result<Box<dyn Outcome>>;

    /// Keeps the idle picture standing between the other calls, and says when it is to be called again. It may give
    /// up with any error once the display `is_wanted` for another call.
    fn tend(&mut self, is_wanted: &dyn Fn() -> bool) -> Result<Duration>;

    /// Makes the panel dark, and lets go of it.
    fn close(&mut self) -> Result<()>;
}

/// Plays to a display that was opened when the job `began`, as its only stimulus, and closes it.
pub(super) fn play_once<D: Driver + ?Sized, T>(
    (driver, began): (&mut D, Instant),
    play: &Play,
    observer: &Observer,
    show: impl FnOnce(&mut D) -> Result<T>,
) -> Result<T> {
    let mut play = play.clone();
    let cued = driver.fit(&mut play).and_then(|()| driver.cue(Stimulus::open(play, began, observer)?, observer));
    let (shown, closed) = (cued.and_then(|()| show(driver)), driver.close());
    shown.and_then(|shown| closed.map(|()| shown))
}

/// What a display has done.
pub trait Outcome: Send + Sync {
    /// What the planes had in common.
    fn header(&self) -> &Header;

    /// Its own figures, as a JSON object and as text.
    fn describe(&self) -> (Value, String);

    /// The figures that all displays have.
    fn tally(&self) -> Tally;

    /// What would make the next run smoother.
    fn advice(&self) -> Vec<Advice> {
        Vec::new()
    }

    /// What an adaptive rate saved in one pass, if that is known.
    fn savings(&self) -> Option<&Savings> {
        None
    }
}

/// What became of a stimulus.
pub struct Tally {
    pub(super) planes: u64,
    /// The planes or refreshes that were shown again, because the next were not there.
    pub(super) missed: u64,
    /// The times between which it began, and those between which it ended, if they are known.
    pub(super) times: [Option<Range<Instant>>; 2],
    pub(super) cancelled: bool,
}

/// A kind of display, as the command and Python find it by name.
pub struct Kind {
    /// Its spellings, in which `:N` stands for any text after a colon.
    pub(super) names: &'static [&'static str],
    /// Whether it opens a window.
    pub needs_desktop: bool,
    /// Whether it keeps the planes and shows them by itself, by default for ever. Then no input is live.
    pub stores: bool,
    pub(super) open: Open,
}

/// Opens the display of a kind that the text after the colon names, for the panel and the rate of a job.
type Open = fn(&Play, &str, &DisplayOptions, &Observer) -> Result<Box<dyn Driver>>;

/// The options of all kinds of display. Start from `DisplayOptions::default()`.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct DisplayOptions {
    /// How a board is fed. Its `latency` also applies to a window.
    pub feed: FeedOptions,
    /// On a screen, which bit of the picture each plane takes.
    pub order: PlaneOrder,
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
