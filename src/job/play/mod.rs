//! Plays a stream or a clip in real time.
//!
//! A `Supply` gives the planes of any input, and a display shows them.

mod display;
mod displays;
mod input;
mod job;
mod live;
mod passes;
mod supply;

pub use self::display::{DisplayOptions, Outcome, Status};
#[cfg(feature = "screen")]
pub use self::displays::Presented;
pub use self::displays::{Played, Target, Uploaded};
pub use self::job::Play;
