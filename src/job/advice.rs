//! What a job tells its user, short of an error.

use std::fmt;
use std::path::PathBuf;

use crate::Error;
use crate::flicker::Flash;
use crate::link::Address;

/// How much a piece of [`Advice`] matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Severity {
    /// It says what the job is doing.
    Info,
    /// The result may not be what the user meant.
    Note,
    /// The result can do harm.
    Warning,
}

/// Something that a user should know. It prints as one line, which starts with `note:` or
/// `warning:` according to its [`severity`](Self::severity).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Advice {
    /// What the job is doing.
    Info(String),
    /// Why the result may not be what the user meant.
    Note(String),
    /// How the input is read: one of [`Source::notes`](crate::source::Source::notes).
    Input(String),
    /// A sweep goes on without one of its inputs, for this reason.
    InputSkipped(Error),
    /// The planes flash the whole panel in a way that can trigger seizures.
    Flicker(Flash),
    /// Should the process end from now on, the encode can be resumed from this file.
    Checkpoint(PathBuf),
    /// An emulated board is ready for hosts at this address.
    Listening(Address),
}

impl Advice {
    /// How much it matters.
    pub fn severity(&self) -> Severity {
        match self {
            Self::Info(_) | Self::Checkpoint(_) | Self::Listening(_) => Severity::Info,
            Self::Note(_) | Self::Input(_) | Self::InputSkipped(_) => Severity::Note,
            Self::Flicker(_) => Severity::Warning,
        }
    }
}

impl fmt::Display for Advice {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Info(text) => f.write_str(text),
            Self::Note(text) | Self::Input(text) => write!(f, "note: {text}"),
            Self::InputSkipped(error) => write!(f, "note: skipped {error}"),
            Self::Flicker(flash) => write!(f, "warning: {flash}"),
            Self::Checkpoint(path) => write!(f, "to go on from {}, run the same command with `resume`", path.display()),
            Self::Listening(address) => write!(f, "listening on {address}"),
        }
    }
}
