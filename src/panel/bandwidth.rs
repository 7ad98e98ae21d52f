//! Bytes per second, as data sheets write them.

use std::fmt;
use std::str::FromStr;

use crate::{Error, Result};

/// Bytes per second, from 1 to 10¹⁵.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Bandwidth(f64);

impl Bandwidth {
    /// The value.
    pub fn bytes_per_second(self) -> f64 {
        self.0
    }

    /// Formats a number as [`Display`](fmt::Display) does, even one that is out of range.
    pub(crate) fn format(bytes_per_second: f64) -> String {
        Self(bytes_per_second).to_string()
    }
}

impl fmt::Display for Bandwidth {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let units = [("GB/s", 1e9), ("MB/s", 1e6), ("kB/s", 1e3)];
        let (unit, worth) = units.into_iter().find(|&(_, worth)| self.0 >= worth).unwrap_or(("B/s", 1.0));
        let digits = if self.0 < 10.0 * worth { 1000.0 } else { 10.0 };
        f.pad(&format!("{} {unit}", (self.0 / worth * digits).round() / digits))
    }
}

impl FromStr for Bandwidth {
    type Err = Error;

    /// Reads `350 MB/s`, `1.5GiB/s`, `10 Gbit/s`, `480Mbps`, or a bare number of bytes per second.
    fn from_str(text: &str) -> Result<Self> {
        let unknown = || Error::settings(format_args!("'{text}' is not a bandwidth; write it as 350MB/s or 10Gbit/s"));
        let trimmed = text.trim();
        let number = trimmed.trim_end_matches(|letter: char| letter.is_ascii_alphabetic() || letter == '/');
        let unit = &trimmed[number.len()..];
        let (prefix, rest) = unit.split_at(unit.find(['b', 'B']).unwrap_or(unit.len()));
        let bytes = match rest.to_lowercase().as_str() {
            "bit" | "bit/s" | "bits/s" => 0.125,
            "bps" if rest.starts_with('b') => 0.125,
            "b" | "b/s" if rest.starts_with('b') => {
                return Err(Error::settings(format_args!(
                    "'{text}' may mean bits or bytes; write {prefix}bit/s or {prefix}B/s"
                )));
            }
            "" | "b" | "b/s" | "bps" | "byte/s" | "bytes/s" => 1.0,
            _ => return Err(unknown()),
        };
        let scale = match prefix.to_lowercase().as_str() {
            "" => 1.0,
            "k" => 1e3,
            "m" => 1e6,
            "g" => 1e9,
            "t" => 1e12,
            "ki" => 1024.0,
            "mi" => 1024.0 * 1024.0,
            "gi" => 1024.0 * 1024.0 * 1024.0,
            _ => return Err(unknown()),
        };
        match (number.trim().parse::<f64>().map_err(|_| unknown())? * scale * bytes).round() {
            bytes_per_second @ 1.0..=1e15 => Ok(Self(bytes_per_second)),
            _ => Err(Error::settings("a bandwidth must be from 1 byte to 1000 TB per second")),
        }
    }
}
