//! How light is spread over one frame's time.

use std::fmt;
use std::str::FromStr;

use crate::{Error, Result};

/// How light is spread over one frame's time.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Emission {
    /// Evenly, as on an ordinary panel.
    #[default]
    Hold,
    /// Triangular: rising from nothing to full through each frame, at half the brightness.
    Twe,
    /// Only during the first part of each frame, above 0 and at most 1.
    Duty(f64),
}

impl Emission {
    /// The light that a white picture gives, against `Hold`.
    pub(crate) fn brightness(self) -> f64 {
        match self {
            Self::Hold => 1.0,
            Self::Twe => 0.5,
            Self::Duty(part) => part,
        }
    }

    pub(crate) fn checked(self) -> Result<Self> {
        match self {
            Self::Duty(part) if !(part > 0.0 && part <= 1.0) => {
                Err(Error::settings(format_args!("the duty {part} is out of range: it must be above 0 and at most 1")))
            }
            _ => Ok(self),
        }
    }
}

impl fmt::Display for Emission {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Hold => f.pad("hold"),
            Self::Twe => f.pad("twe"),
            Self::Duty(part) => f.pad(&format!("duty:{part}")),
        }
    }
}

impl FromStr for Emission {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let duty = |part: &str| match part.strip_suffix('%') {
            Some(percent) => percent.trim().parse().ok().map(|percent: f64| percent / 100.0),
            None => part.trim().parse().ok(),
        };
        match text.trim().to_lowercase().as_str() {
            "hold" => Ok(Self::Hold),
            "twe" => Ok(Self::Twe),
            other => match other.strip_prefix("duty:").and_then(duty) {
                Some(part) => Self::Duty(part).checked(),
                None => Err(Error::settings(format_args!(
                    "there is no emission '{text}'; choose from hold, twe, duty:F (such as duty:0.5)"
                ))),
            },
        }
    }
}
