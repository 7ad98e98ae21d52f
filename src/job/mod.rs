//! Whole workflows, from an input's name to a finished output, as the command runs them.
//!
//! A job is a struct of choices with a `run` method. While it runs it tells an [`Observer`] its
//! [`Progress`] and any [`Advice`] for the user, and asks it whether to stop. Its files appear whole
//! or not at all. The path `-` is standard input or output.

mod advice;
mod ahead;
mod calibrate;
mod compensate;
mod concat;
mod emulate;
mod encode;
pub mod epaper;
mod experiments;
mod export;
mod input;
mod observer;
#[cfg(feature = "internals")]
pub mod output;
#[cfg(not(feature = "internals"))]
pub(crate) mod output;
mod play;
mod recipe;
mod sweep;
mod view;
#[cfg(feature = "internals")]
pub mod words;
#[cfg(not(feature = "internals"))]
pub(crate) mod words;

pub use self::advice::{Advice, Severity};
#[cfg_attr(feature = "internals", visibility::make(pub))]
pub(crate) use self::calibrate::{CalibrationFit, CalibrationPatterns};
pub use self::concat::{Concat, Joined};
pub use self::emulate::Emulate;
pub use self::encode::{Encode, Encoded};
pub use self::observer::{Observer, Progress, Unit};
#[cfg(feature = "screen")]
pub use self::play::Presented;
pub use self::play::{Display, DisplayOptions, Play, Played, Prepared, Shown, Uploaded};
pub(crate) use self::play::{Outcome, Status, Target};
pub use self::recipe::Recipe;
#[cfg_attr(feature = "internals", visibility::make(pub))]
pub(crate) use self::{
    compensate::Compensate, experiments::Experiments, export::Export, input::load_picture, sweep::Sweep, view::View,
};
pub(crate) use self::{compensate::Compensated, sweep::Swept, view::Viewed};
