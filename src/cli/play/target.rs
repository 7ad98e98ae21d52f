//! The value of `--to`.

use std::str::FromStr;

use crate::link::Address;
use crate::{Error, Result};

/// What takes the planes.
#[derive(Clone)]
pub enum Target {
    Board(Address),
    /// The memory of a DLPC900.
    Dlp,
    /// With its number or name, if one is given.
    #[cfg(feature = "screen")]
    Screen(Option<String>),
    #[cfg(feature = "screen")]
    Preview,
}

impl FromStr for Target {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (kind, which) = text.trim().split_once(':').unwrap_or((text.trim(), ""));
        match (kind.to_lowercase().as_str(), which) {
            ("dlp", "") => Ok(Self::Dlp),
            #[cfg(feature = "screen")]
            ("screen", _) => Ok(Self::Screen((!which.is_empty()).then(|| which.to_owned()))),
            #[cfg(feature = "screen")]
            ("preview", "") => Ok(Self::Preview),
            #[cfg(not(feature = "screen"))]
            ("screen" | "preview", _) => Err(Error::settings("this pulseframe was built without the feature screen")),
            _ => text
                .parse()
                .map(Self::Board)
                .map_err(|error| Error::settings(format_args!("{error}, or else screen, screen:N, preview or dlp"))),
        }
    }
}
