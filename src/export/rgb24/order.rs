//! The bit of a picture that each plane takes.

use std::str::FromStr;

use crate::{Error, Result};

/// The planes in one picture.
pub(crate) const PLANES: usize = 24;

/// Which bit of an `rgb24` picture each of its planes takes. The default is `grb`.
///
/// It is written as the three channels, each filled from bit 0 up, or as all 24 bits: `G7,G6,…`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PlaneOrder([u8; PLANES]);

impl PlaneOrder {
    /// For each plane, 8 × channel + bit, with the channels in the order R, G, B.
    pub(crate) fn bits(self) -> [u8; PLANES] {
        self.0
    }

    fn of_channels(channels: [u8; 3]) -> Self {
        Self(std::array::from_fn(|plane| 8 * channels[plane / 8] + plane as u8 % 8))
    }
}

impl Default for PlaneOrder {
    fn default() -> Self {
        Self::of_channels([1, 0, 2])
    }
}

impl FromStr for PlaneOrder {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let letters: Vec<_> = text.to_lowercase().bytes().filter(|byte| !b", ".contains(byte)).collect();
        let channel = |letter: &u8| b"rgb".iter().position(|known| known == letter).map(|channel| channel as u8);
        let bit = |pair: &[u8]| match pair {
            [letter, digit @ b'0'..=b'7'] => Some(8 * channel(letter)? + (digit - b'0')),
            _ => None,
        };
        let order = || match &letters[..] {
            [a, b, c] => Some(Self::of_channels([channel(a)?, channel(b)?, channel(c)?])),
            pairs => pairs.chunks(2).map(bit).collect::<Option<Vec<_>>>()?.try_into().ok().map(Self),
        };
        order().filter(|order| (0..PLANES as u8).all(|bit| order.0.contains(&bit))).ok_or_else(|| {
            Error::settings(format_args!(
                "'{text}' is not an order of planes; name each channel once, as in grb, or each of the 24 bits: G7,G6,…"
            ))
        })
    }
}
