//! The curves between code values and light.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use crate::{Error, Result};

/// The curve from code values to light. Black gives no light under each of them, and white all.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Transfer {
    /// IEC 61966-2-1, for pictures.
    Srgb,
    /// ITU-R BT.1886 on a panel with true black, for video: a gamma of 2.4.
    Bt1886,
    /// A pure power, from 0.1 to 10.
    Gamma(f64),
    /// Code values are light.
    None,
    /// The 16-bit light of 2 to 65,536 evenly spaced codes, joined by straight lines. It must
    /// run from 0 to 65,535 and never fall.
    Table(Arc<[u16]>),
}

impl Transfer {
    /// The light of a code value, both in 0..=1.
    ///
    /// The powers come from the `libm` crate, not the system, so every machine builds the same tables.
    pub fn to_light(&self, code: f64) -> f64 {
        let code = code.clamp(0.0, 1.0);
        match self {
            Self::Srgb if code <= 0.04045 => code / 12.92,
            Self::Srgb => libm::pow((code + 0.055) / 1.055, 2.4),
            Self::Bt1886 => libm::pow(code, 2.4),
            Self::Gamma(gamma) => libm::pow(code, *gamma),
            Self::Table(table) if table.len() >= 2 => {
                let at = code * (table.len() - 1) as f64;
                let below = (at as usize).min(table.len() - 2);
                let (low, high) = (f64::from(table[below]), f64::from(table[below + 1]));
                (low + (high - low) * (at - below as f64)) / 65535.0
            }
            Self::None | Self::Table(_) => code,
        }
    }

    /// The inverse of [`Transfer::to_light`].
    pub fn to_code(&self, light: f64) -> f64 {
        let light = light.clamp(0.0, 1.0);
        match self {
            Self::Srgb if light <= 0.003_130_8 => light * 12.92,
            Self::Srgb => 1.055 * libm::pow(light, 1.0 / 2.4) - 0.055,
            Self::Bt1886 => libm::pow(light, 1.0 / 2.4),
            Self::Gamma(gamma) => libm::pow(light, 1.0 / gamma),
            Self::Table(table) if table.len() >= 2 => {
                let level = light * 65535.0;
                let above = table.partition_point(|&entry| f64::from(entry) < level).clamp(1, table.len() - 1);
                let (low, high) = (f64::from(table[above - 1]), f64::from(table[above]));
                ((above - 1) as f64 + (level - low) / (high - low).max(1.0)) / (table.len() - 1) as f64
            }
            Self::None | Self::Table(_) => light,
        }
    }

    pub(crate) fn checked(self) -> Result<Self> {
        match &self {
            Self::Gamma(gamma) if !(0.1..=10.0).contains(gamma) => {
                Err(Error::settings(format_args!("the gamma {gamma} is out of range: it must be from 0.1 to 10")))
            }
            Self::Table(table) if !(matches!(**table, [0, .., 65535]) && table.len() <= 65536 && table.is_sorted()) => {
                Err(Error::settings("a transfer table has 2 to 65,536 entries, runs from 0 to 65,535 and never falls"))
            }
            _ => Ok(self),
        }
    }
}

/// Prints what [`FromStr`] reads, a table with all its entries.
impl fmt::Display for Transfer {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Srgb => f.write_str("srgb"),
            Self::Bt1886 => f.write_str("bt1886"),
            Self::Gamma(gamma) => write!(f, "gamma:{gamma}"),
            Self::None => f.write_str("none"),
            Self::Table(table) => {
                let entries: Vec<_> = table.iter().map(u16::to_string).collect();
                write!(f, "table:{}", entries.join(","))
            }
        }
    }
}

impl FromStr for Transfer {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let lower = text.trim().to_lowercase();
        let transfer = match lower.split_once(':').unwrap_or((&lower, "")) {
            ("srgb", "") => Some(Self::Srgb),
            ("bt1886" | "bt.1886", "") => Some(Self::Bt1886),
            ("none" | "linear", "") => Some(Self::None),
            ("gamma", gamma) => gamma.trim().parse().ok().map(Self::Gamma),
            ("table", entries) => {
                let entries = entries.split(',').map(|entry| entry.trim().parse().ok());
                entries.collect::<Option<_>>().map(Self::Table)
            }
            (curve @ ("hlg" | "pq"), "") => {
                return Err(Error::settings(format_args!(
                    "HDR is tone-mapped; say that the input has it with `hdr = {curve}`"
                )));
            }
            _ => None,
        };
        let unknown = || {
            Error::settings(format_args!(
                "there is no transfer '{text}'; choose from srgb, bt1886, gamma:G (such as gamma:2.2), none"
            ))
        };
        transfer.ok_or_else(unknown)?.checked()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn srgb_128_is_lit_a_fifth_of_the_time() {
        assert!((Transfer::Srgb.to_light(128.0 / 255.0) - 0.21586).abs() < 1e-5);
    }

    #[test]
    fn each_curve_has_an_inverse_and_a_spelling_that_reads_back() {
        for text in ["srgb", "bt1886", "gamma:2.2", "none", "table:0,1000,20000,65535"] {
            let transfer: Transfer = text.parse().unwrap();
            assert_eq!(transfer.to_string(), text);
            for code in (0..=20).map(|step| f64::from(step) / 20.0) {
                assert!((transfer.to_code(transfer.to_light(code)) - code).abs() < 1e-9, "{text} at {code}");
            }
        }
    }

    #[test]
    fn curves_that_would_light_black_or_fall_are_refused() {
        for text in ["gamma:0", "gamma:nan", "table:5,65535", "table:0,9,8,65535", "table:", "pq"] {
            assert!(text.parse::<Transfer>().is_err(), "{text}");
        }
    }
}
