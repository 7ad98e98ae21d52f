//! The value of `--to`.

use std::str::FromStr;

use pulseframe::link::Address;
use pulseframe::{Error, Result};

/// What takes the planes.
#[derive(Clone)]
pub enum Target {
    Board(Address),
    /// The memory of a DLPC900.
    Dlp,
}

impl FromStr for Target {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        if text.trim().eq_ignore_ascii_case("dlp") { Ok(Self::Dlp) } else { text.parse().map(Self::Board) }
    }
}
