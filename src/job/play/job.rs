//! What is played, and how often.

use crate::job::Recipe;
use crate::job::words::input_name;
use crate::source::memory::Memory;
use crate::{Clip, Error, Frame};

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
    /// suit the recipe's `panel`, and `frames` picks a part. Any other setting that differs from the stream's is refused.
    pub recipe: Recipe,
    /// How often: once. `u64::MAX` plays until the job is cancelled. Up to 256 MiB of planes are
    /// kept for the next pass. A longer input is read again, so it cannot be a pipe.
    pub passes: u64,
    /// Takes Y4M from a pipe as a file, which waits for the panel and loses no frame. Otherwise a
    /// pipe that is played once is live, and drops late frames, unless it runs far ahead of real time.
    pub no_drop: bool,
    /// Takes a pipe as live however far it runs ahead.
    pub live: bool,
    /// Shows planes that [flash](crate::flicker::Flash) in a way that can trigger seizures. Otherwise they are refused.
    pub allow_flashing: bool,
    /// How a DLP controller is reached, timed and triggered, if the panel has one.
    pub dlp: crate::dlp::Options,
}

impl Play {
    /// Plays `recipe` once.
    pub fn new(recipe: Recipe) -> Self {
        Self { recipe, passes: 1, no_drop: false, live: false, allow_flashing: false, dlp: Default::default() }
    }

    /// Plays `frames` of your own once, at the frame rate of their `clip`.
    pub fn of_frames(clip: Clip, frames: impl IntoIterator<Item = Frame>) -> Self {
        let mut recipe = Recipe::new("the frames");
        recipe.memory = Some(Memory::Made(Box::new(clip), frames.into_iter().collect()));
        Self::new(recipe)
    }

    /// The error for an input that ended before any plane was shown.
    pub(super) fn nothing_shown(&self) -> Error {
        Error::input("it has no frame to show").about(input_name(&self.recipe.input))
    }
}
