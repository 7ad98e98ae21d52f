//! What the user asks of dim planes.

use std::fmt;
use std::str::FromStr;

use crate::{Error, Result};

/// The lowest weight is 1 over this. It keeps the slopes of a bend within 16 bits.
const DIMMEST: u32 = 1024;

/// Whether some planes are dimmer than the rest. It applies to `segmented`, `balanced` and `diffuse`.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Dim {
    /// `Auto` under `segmented`, and `Off` under the other schemes.
    #[default]
    Unset,
    /// All planes give the same light.
    Off,
    /// The weights that suit the rate and the panel. They cost at most a fifth of the brightness,
    /// or under `segmented` a third where single pixels are seen.
    Auto,
    /// The light of the lowest strata, against 1 for the others: rising, from 1/1024 to 1.
    Weights(Vec<f64>),
}

impl Dim {
    pub(crate) fn check(&self) -> Result<()> {
        let Self::Weights(weights) = self else { return Ok(()) };
        if let Some(&weight) = weights.iter().find(|weight| !(1.0 / f64::from(DIMMEST)..=1.0).contains(*weight)) {
            return Err(Error::settings(format_args!(
                "the weight {} is out of range: a dim plane gives from 1/{DIMMEST} to 1 of a full plane's light",
                spell(weight)
            )));
        }
        if !weights.is_sorted_by(|a, b| a < b) {
            return Err(Error::settings(format_args!(
                "the weights {self} do not rise; give the dimmest first, and each once, as in 1/8,1/2"
            )));
        }
        Ok(())
    }
}

/// A weight as the simple fraction that it is, or else as a decimal.
fn spell(weight: f64) -> String {
    let mut fractions = (1..=DIMMEST).map(f64::from).map(|bottom| ((weight * bottom).round(), bottom));
    match fractions.find(|(top, bottom)| top / bottom == weight) {
        Some((top, bottom)) if bottom > 1.0 => format!("{top}/{bottom}"),
        _ => weight.to_string(),
    }
}

impl fmt::Display for Dim {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Auto => f.pad("auto"),
            Self::Weights(weights) if !weights.is_empty() => {
                f.pad(&weights.iter().copied().map(spell).collect::<Vec<_>>().join(","))
            }
            _ => f.pad("off"),
        }
    }
}

impl FromStr for Dim {
    type Err = Error;

    /// Reads `off`, `auto`, or weights such as `1/8,1/2`, `0.125,0.5` or `12.5%,50%`.
    fn from_str(text: &str) -> Result<Self> {
        let number = |text: &str| text.trim().parse::<f64>().ok();
        let weight = |text: &str| match (text.split_once('/'), text.trim().strip_suffix('%')) {
            (Some((top, bottom)), _) => Some(number(top)? / number(bottom)?),
            (None, Some(percent)) => Some(number(percent)? / 100.0),
            (None, None) => number(text),
        };
        let dim = match text.trim().to_lowercase().as_str() {
            "off" => Self::Off,
            "auto" => Self::Auto,
            list => list.split([',', ';']).map(weight).collect::<Option<_>>().map(Self::Weights).ok_or_else(|| {
                Error::settings(format_args!("'{text}' is not a dimming; write off, auto, or weights such as 1/8,1/2"))
            })?,
        };
        dim.check().map(|()| dim)
    }
}
