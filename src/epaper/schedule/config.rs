//! What a scheduler can be told.

use std::time::Duration;

use crate::support::names::named;

/// The rule that turns requests into updates.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Policy {
    /// A request takes a free engine at once. Those that collide with an update are done when it
    /// ends, as one where they overlap each other.
    Immediate,
    /// Requests are held briefly; overlapping ones are merged and the rest start together.
    #[default]
    Coalesce,
    /// One batch updates at a time while the next is prepared. Regions keep their order, and one
    /// that overlaps a region ahead of it waits until all those are done.
    Pipeline,
}

named!(Policy, "policy", { Immediate => "immediate", Coalesce => "coalesce", Pipeline => "pipeline" });

/// What an application knows about a request. Only [`Policy::Coalesce`] has a use for it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Hint {
    /// Nothing.
    #[default]
    None,
    /// It is the last of its group, so the wait can end.
    Last,
    /// It is a pen stroke, whatever its size.
    Pen,
}

named!(Hint, "hint", { None => "none" | "" | "-" | "0" | "false", Last => "last" | "1" | "true", Pen => "pen" });

/// The kind of waveform that an update uses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mode {
    /// All greys, and no ghost of the old picture.
    Clean,
    /// A rough preview. A clean update of the same request follows.
    Fast,
}

named!(Mode, "mode", { Clean => "clean", Fast => "fast" });

/// The choices of a [`Scheduler`](super::Scheduler). Start from `Config::default()`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Config {
    /// The rule: `coalesce`.
    pub policy: Policy,
    /// How many regions the controller can update at once, 1 to 256: 16.
    pub engines: usize,
    /// How long `coalesce` holds a group, from its first request; `None` tunes itself.
    pub wait: Option<Duration>,
    /// `coalesce` takes a region of at most this many pixels for a pen stroke, and does not hold it: 1,024.
    pub pen_pixels: usize,
    /// Makes `coalesce` show a group's first request at once in the fast mode, and hold the group
    /// until no request has come for the length of the wait: off.
    pub fast_then_clean: bool,
}

impl Default for Config {
    fn default() -> Self {
        Self { policy: Policy::default(), engines: 16, wait: None, pen_pixels: 32 * 32, fast_then_clean: false }
    }
}
