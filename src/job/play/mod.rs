//! Plays a stream or a clip in real time.
//!
//! A `Supply` gives the planes of any input, and a display's `Driver` shows them. A `Display` keeps one open for many
//! stimuli, and `play` opens one for a single stimulus.

mod display;
mod displays;
mod input;
mod job;
mod live;
mod open;
mod passes;
mod supply;

pub use self::display::{DisplayOptions, Outcome, Status};
#[cfg(feature = "screen")]
pub use self::displays::Presented;
pub use self::displays::{Played, Target, Uploaded};
pub use self::job::Play;
pub use self::open::{Display, Prepared, Shown};
