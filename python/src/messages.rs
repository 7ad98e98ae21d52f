//! The library's errors as exceptions and its advice as warnings, both spelled with keywords.

use std::any::Any;
use std::fmt::Display;
use std::io;

use clap::CommandFactory;
use pulseframe::cli::binding::{Cli, flag_in, respell};
use pulseframe::job::{Advice, Severity};
use pulseframe::{Error, ErrorKind};
use pyo3::exceptions::{PyOSError, PyValueError};
use pyo3::prelude::*;

pyo3::import_exception!(pulseframe._messages, TooLargeError);

pub type Outcome<T> = Result<T, Failure>;

pub enum Failure {
    Library(Error),
    Python(PyErr),
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Library(error)
    }
}

impl From<PyErr> for Failure {
    fn from(error: PyErr) -> Self {
        Self::Python(error)
    }
}

impl From<Failure> for PyErr {
    fn from(failure: Failure) -> Self {
        let error = match failure {
            Failure::Python(error) => return error,
            Failure::Library(error) => error,
        };
        let message = with_keywords(&error);
        match error.kind() {
            ErrorKind::Settings | ErrorKind::Input => PyValueError::new_err(message),
            ErrorKind::Io(io::ErrorKind::OutOfMemory) => TooLargeError::new_err(message),
            ErrorKind::Io(kind) => io::Error::new(kind, message).into(),
            _ => PyOSError::new_err(message),
        }
    }
}

pub fn panicked(panic: &(dyn Any + Send)) -> Error {
    let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref().copied());
    Error::device(format_args!("this is a bug in pulseframe: {}", text.unwrap_or("a thread panicked")))
}

/// Something that the user should know.
pub struct Warning {
    text: String,
    pub is_about_flashes: bool,
}

impl Warning {
    /// `None` for advice that only says what a job is doing.
    pub fn of(advice: &Advice) -> Option<Self> {
        let is_about_flashes = matches!(advice, Advice::Flicker(_));
        (advice.severity() > Severity::Info).then(|| Self { is_about_flashes, ..Self::note(advice) })
    }

    pub fn note(text: impl Display) -> Self {
        let text = with_keywords(text);
        let text = text.strip_prefix("note: ").or(text.strip_prefix("warning: ")).unwrap_or(&text).to_owned();
        Self { text, is_about_flashes: false }
    }

    /// It fails if the user has turned warnings into errors.
    pub fn give(self, py: Python) -> PyResult<()> {
        py.import("pulseframe._messages")?.call_method1("warn", (self.text, self.is_about_flashes)).map(drop)
    }
}

/// `message`, with a keyword in place of each setting of the library and each flag of the command.
pub fn with_keywords(message: impl Display) -> String {
    let message = respell(message, |flag, value| match value {
        "" => format!("`{}`", keyword(flag)),
        _ if value.parse::<f64>().is_ok() => format!("`{}={value}`", keyword(flag)),
        _ => format!("`{}=\"{value}\"`", keyword(flag)),
    });
    if !message.contains("--") {
        return message;
    }
    let command = Cli::command();
    let respell_word = |word: &str| {
        let flag = word.strip_prefix("--")?.trim_end_matches(|letter: char| letter.is_ascii_punctuation());
        flag_in(&command, flag).map(|_| format!("`{}`{}", keyword(flag), &word[2 + flag.len()..]))
    };
    message.split(' ').map(|word| respell_word(word).unwrap_or(word.to_owned())).collect::<Vec<_>>().join(" ")
}

pub fn keyword(flag: &str) -> String {
    flag.replace('-', "_")
}
