//! Plays a stream or a clip in real time.
//!
//! This file, `input.rs` and `passes.rs` deal with what is played. The others know what takes the planes.

mod board;
#[cfg(feature = "screen")]
mod controller;
mod input;
mod passes;
#[cfg(feature = "screen")]
mod pictures;
#[cfg(feature = "screen")]
mod screen;
#[cfg(feature = "screen")]
mod show;
mod upload;

pub use self::board::Played;
use self::input::Input;
use self::passes::Passes;
#[cfg(feature = "screen")]
pub use self::show::Presented;
pub use self::upload::Uploaded;
use super::{Advice, Observer, Recipe};
use crate::source::Source;
use crate::stream::Header;
use crate::{Encoder, Error, Result};

/// Plays a stream or a clip in real time, once or in a loop.
///
/// ```no_run
/// use pulseframe::job::{Observer, Play, Recipe};
/// use pulseframe::link::FeedOptions;
///
/// let mut play = Play::new(Recipe::new("clip.y4m"));
/// play.passes = 3;
/// let address = "tcp://127.0.0.1:7960".parse()?;
/// let played = play.to_board(&address, &FeedOptions::default(), &Observer::default(), |_| {})?;
/// println!("{} underruns", played.report.underruns);
/// # Ok::<(), pulseframe::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Play {
    /// What is played. Its input may also be a stream, which is played as it was encoded: that must
    /// suit the recipe's `panel`, and of the rest only `frames` applies.
    pub recipe: Recipe,
    /// How often: once. `u64::MAX` plays until the job is cancelled. Up to 256 MiB of planes are
    /// kept for the next pass. A longer input is read again, so it cannot be a pipe.
    pub passes: u64,
    /// Takes Y4M from a pipe as a file, which waits for the panel and loses no frame. Otherwise a
    /// pipe that is played once is live: when it runs ahead, whole old frames are dropped.
    pub no_drop: bool,
    /// How a DLP controller is reached, if the panel has one.
    pub dlp: crate::dlp::Options,
}

/// Where the planes come from, by who sets their pace.
enum Supply {
    /// The source does, so frames may have to be dropped before they are encoded.
    Live(Box<(Source, Encoder)>),
    /// The display does.
    OnDemand(Box<Passes>),
}

impl Play {
    /// Plays `recipe` once.
    pub fn new(recipe: Recipe) -> Self {
        Self { recipe, passes: 1, no_drop: false, dlp: Default::default() }
    }

    fn open(&self, observer: &Observer) -> Result<(Header, Supply)> {
        if self.passes == 0 {
            return Err(Error::settings("`passes` must be at least 1"));
        }
        let may_be_live = !self.no_drop && self.passes == 1;
        let (input, piped) = Input::open(&self.recipe, may_be_live, observer)?;
        let header = match &input {
            Input::Stream(reader) => reader.header().clone(),
            Input::Clip(clip) => {
                observer.advise(Advice::Backend(clip.1.backend_description()));
                if self.recipe.settings.interpolate.is_some() {
                    observer.advise(Advice::WaitsForNextFrame(clip.1.header().fps));
                }
                clip.1.header().clone()
            }
        };
        let supply = match input {
            Input::Clip(clip) if piped && may_be_live => Supply::Live(clip),
            first => Supply::OnDemand(Box::new(Passes::new(first, self.recipe.clone(), piped, self.passes))),
        };
        Ok((header, supply))
    }
}
