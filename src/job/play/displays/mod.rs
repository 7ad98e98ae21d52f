//! What takes the planes. A new kind of display is a file here, and a line in [`KINDS`].

mod board;
mod memory;
#[cfg(feature = "screen")]
mod preview;
#[cfg(feature = "screen")]
mod screen;
mod upload;
#[cfg(feature = "screen")]
mod window;

use std::str::FromStr;
use std::time::Instant;

pub use self::board::Played;
pub use self::upload::Uploaded;
#[cfg(feature = "screen")]
pub use self::window::Presented;
use super::Play;
use super::display::{DisplayOptions, Driver, Kind, Outcome, Watch, play_once};
use crate::job::Observer;
use crate::{Error, Result};

/// A board has no name: any address stands for one.
const KINDS: &[&Kind] = &[
    #[cfg(feature = "screen")]
    &screen::KIND,
    #[cfg(feature = "screen")]
    &preview::KIND,
    &memory::KIND,
    &board::KIND,
];

/// A display by its name, as `--to` gives it.
#[derive(Clone)]
pub struct Target {
    /// What it is.
    pub kind: &'static Kind,
    which: String,
}

impl Target {
    /// Plays to it, and tells `watch` how that goes.
    pub fn play(
        &self,
        play: &Play,
        options: &DisplayOptions,
        observer: &Observer,
        watch: Watch,
    ) -> Result<Box<dyn Outcome>> {
        // A display that stores the planes goes on showing them, so it is not closed.
        if self.kind.stores {
            return Ok(Box::new(play.to_dlp(observer)?));
        }
        let (began, mut driver) = (Instant::now(), self.open(play, options, observer)?);
        play_once((&mut *driver, began), play, observer, |driver| driver.show(observer, watch))
    }

    /// Opens it for the panel and the rate of `play`.
    pub(super) fn open(&self, play: &Play, options: &DisplayOptions, observer: &Observer) -> Result<Box<dyn Driver>> {
        (self.kind.open)(play, &self.which, options, observer)
    }
}

impl FromStr for Target {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (word, rest) = text.trim().split_once(':').unwrap_or((text.trim(), ""));
        let names = || KINDS.iter().flat_map(|&kind| kind.names.iter().map(move |&name| (name, kind)));
        let spelled = word.to_lowercase() + if rest.is_empty() { "" } else { ":N" };
        if let Some((_, kind)) = names().find(|(name, _)| *name == spelled) {
            return Ok(Self { kind, which: rest.to_owned() });
        }
        text.parse::<crate::link::Address>().map(|_| Self { kind: &board::KIND, which: text.to_owned() }).map_err(
            |error| {
                let names: Vec<_> = names().map(|(name, _)| name).collect();
                let absent =
                    if cfg!(feature = "screen") { "" } else { "; this pulseframe is built without the feature screen" };
                Error::settings(format_args!("{error}, or else {}{absent}", names.join(", ")))
            },
        )
    }
}
