//! Whole workflows, from an input's name to a finished output, as the command runs them.
//!
//! A job is a struct of choices with a `run` method. While it runs it tells an [`Observer`] its
//! [`Progress`] and any [`Advice`] for the user, and asks it whether to stop. Its files appear whole
//! or not at all. The path `-` is standard input or output.

mod advice;
mod ahead;
mod compensate;
mod concat;
mod emulate;
mod encode;
pub mod epaper;
mod experiments;
mod export;
mod input;
mod observer;
pub mod output;
mod play;
mod recipe;
mod sweep;
mod view;
#[doc(hidden)]
pub mod words;

pub use self::advice::{Advice, Severity};
pub use self::compensate::{Compensate, Compensated};
pub use self::concat::{Concat, Joined};
pub use self::emulate::Emulate;
pub use self::encode::{Encode, Encoded};
pub use self::experiments::{ExperimentResults, Experiments};
pub use self::export::Export;
pub use self::input::load_picture;
pub use self::observer::{Observer, Progress, Unit};
#[cfg(feature = "screen")]
pub use self::play::Presented;
pub use self::play::{DisplayOptions, Kind, Outcome, Play, Played, Status, Target, Uploaded};
pub use self::recipe::Recipe;
pub use self::sweep::{Sweep, Swept};
pub use self::view::{View, Viewed};
#[doc(hidden)]
pub use crate::support::buffer::allocation_may_fail;
