//! The library's one error type.

use std::fmt::{self, Display};
use std::io;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

/// The result of anything in pulseframe that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What kind of thing went wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A value is out of range, or two settings contradict each other.
    Settings,
    /// A file or a message is malformed, damaged or past a limit.
    Input,
    /// The operating system refused a read or a write.
    Io(io::ErrorKind),
    /// A GPU, a board or a helper program is missing or has failed.
    Device,
    /// A job was stopped by its [`Observer`](crate::job::Observer).
    Cancelled,
}

/// A failure, with one line that names the file, the value and the way out.
///
/// The line is complete by itself. [`source`](std::error::Error::source) gives the system's or the
/// decoder's own error, for a program that wants to inspect it. A setting that would help is named
/// in backticks, as in "set one with `fps`".
#[derive(Clone, Debug)]
pub struct Error {
    kind: ErrorKind,
    message: String,
    /// Never changed once it is set, so a panic cannot leave it half written.
    source: Option<Arc<AssertUnwindSafe<Box<dyn std::error::Error + Send + Sync>>>>,
}

impl Error {
    /// An error of any kind.
    #[cfg_attr(feature = "internals", visibility::make(pub))]
    pub(crate) fn new(kind: ErrorKind, message: impl Display) -> Self {
        Self { kind, message: message.to_string(), source: None }
    }

    /// An [`ErrorKind::Settings`] error.
    pub fn settings(message: impl Display) -> Self {
        Self::new(ErrorKind::Settings, message)
    }

    /// An [`ErrorKind::Input`] error.
    pub fn input(message: impl Display) -> Self {
        Self::new(ErrorKind::Input, message)
    }

    /// An [`ErrorKind::Device`] error.
    pub fn device(message: impl Display) -> Self {
        Self::new(ErrorKind::Device, message)
    }

    /// Puts `subject`, usually a file name, in front of the message.
    #[cfg_attr(feature = "internals", visibility::make(pub))]
    pub(crate) fn about(self, subject: impl Display) -> Self {
        Self { message: format!("{subject}: {}", self.message), ..self }
    }

    /// Puts `way_out`, which says what the user can do, behind the message.
    pub(crate) fn advising(self, way_out: impl Display) -> Self {
        Self { message: format!("{}; {way_out}", self.message), ..self }
    }

    /// Keeps `cause` as the [`source`](std::error::Error::source). The message does not change.
    pub(crate) fn caused_by(self, cause: impl std::error::Error + Send + Sync + 'static) -> Self {
        Self { source: Some(Arc::new(AssertUnwindSafe(Box::new(cause)))), ..self }
    }

    /// An [`ErrorKind::Input`] error with the message of a decoder's error, which is also its source.
    pub(crate) fn decoding(cause: impl std::error::Error + Send + Sync + 'static) -> Self {
        Self::input(&cause).caused_by(cause)
    }

    /// What kind of thing went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.source.as_ref().map(|cause| &*cause.0 as _)
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        Self::new(ErrorKind::Io(error.kind()), &error).caused_by(error)
    }
}

/// Names the file or other subject that a failed result is about.
pub trait About<T> {
    /// Puts `subject` in front of the error's message.
    fn about(self, subject: impl Display) -> Result<T>;
}

impl<T, E: Into<Error>> About<T> for Result<T, E> {
    fn about(self, subject: impl Display) -> Result<T> {
        self.map_err(|error| error.into().about(subject))
    }
}

#[cfg(test)]
mod tests {
    use std::error::Error as _;

    use super::*;

    #[test]
    fn the_systems_error_stays_the_source_whatever_is_added_to_the_message() {
        let error = Error::from(io::Error::from_raw_os_error(28)).about("out.pdm").advising("free some space");
        let source = error.source().and_then(|source| source.downcast_ref::<io::Error>());
        assert_eq!(source.and_then(io::Error::raw_os_error), Some(28));
        assert_eq!(error.to_string(), format!("out.pdm: {}; free some space", source.unwrap()));
    }
}
