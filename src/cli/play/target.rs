//! The value of `--to`.

use std::str::FromStr;

use pulseframe::link::Address;
use pulseframe::{Error, Result};

/// What takes the planes.
#[derive(Clone)]
pub enum Target {
    Board(Address),
}

impl FromStr for Target {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        text.parse().map(Self::Board)
    }
}
