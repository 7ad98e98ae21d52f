//! Decides which value is white, once for all pictures of a clip.
//!
//! Samples usually span their type, and floats 0 to 1. But masks hold only 0 and 1, and cameras put 10 or 12 bits
//! into 16. Only the values tell, so pictures are surveyed until further ones can change nothing.

use super::numbers::Kind;
use super::raster::{Depth, Header, Raster};
use crate::source::options::SourceOptions;
use crate::{Error, Result};

/// Values of 16 bits that stay within this are more likely a camera's 12 bits than a dark picture.
const CAMERA: f64 = 4095.0;
/// Filters overshoot 1 a little. Floats that reach this are on another scale.
const OVERSHOOT: f64 = 2.0;
/// So many floats of a picture are looked at.
const SAMPLED: u64 = 1 << 13;

/// What the pictures of a clip have shown so far.
#[derive(Clone, Default)]
pub(in crate::source) struct Survey {
    /// The user's word, which overrules all.
    given: Option<f64>,
    /// The highest white that a file states for wide integers. If one of the bits beside it is ever set, or there
    /// are none, the values are not shifted to the top of their type.
    stated: Option<(u32, u32)>,
    /// The highest integer of one byte, the highest wider one, and the highest finite float.
    highest: [f64; 3],
    /// The bits that are set in any wide integer.
    bits: u32,
    /// Whether any picture has more than 8 bits.
    has_wide: bool,
    pub has_black: bool,
    /// Whether a value is negative or infinite.
    has_outlier: bool,
    has_nan: bool,
}

impl Survey {
    /// For pictures with these headers.
    pub fn new<'a>(headers: impl IntoIterator<Item = &'a Header, IntoIter: Clone>, options: &SourceOptions) -> Self {
        let mut wide = headers.into_iter().filter(|header| header.number.bytes > 1);
        let stated = wide.clone().filter_map(|header| match header.depth {
            Depth::Highest(highest) => Some((highest, 0)),
            // Scaling up may round into the lowest bit.
            Depth::Significant(bits @ 1..16) => Some(((1 << bits) - 1, (1 << (16 - bits)) - 2)),
            _ => None,
        });
        Self { given: options.white, stated: stated.max(), has_wide: wide.next().is_some(), ..Self::default() }
    }

    /// Whether the values of such a picture have a say in its white.
    pub fn is_about(&self, header: &Header) -> bool {
        let is_integer = matches!(header.number.kind, Kind::Unsigned | Kind::Signed);
        is_integer && self.given.is_none() && !matches!(header.depth, Depth::Stretched(_))
    }

    /// Whether another such picture of integers could change a white.
    pub fn needs(&self, header: &Header) -> bool {
        let may_be_dark = header.number.bytes > 1 && self.highest[1] <= CAMERA && self.stated().is_none();
        self.is_about(header) && (self.highest_integer() <= 1.0 || may_be_dark || header.number.lacks_white())
    }

    pub fn highest_integer(&self) -> f64 {
        self.highest[0].max(self.highest[1])
    }

    /// The stated white, if the values bear it out.
    fn stated(&self) -> Option<f64> {
        let (white, low_bits) = self.stated?;
        (self.highest[1] <= white.into() && (low_bits == 0 || self.bits & low_bits != 0)).then_some(white.into())
    }

    /// Looks at some floats of a picture, or at as many of its integers as are needed.
    pub fn add(&mut self, raster: &Raster) {
        let header @ Header { size, number, channels, .. } = &raster.header;
        if number.kind == Kind::Float && self.given.is_none() {
            let count = (size.pixels() * channels) as u64;
            for step in 0..count.min(SAMPLED) {
                // Steps of the golden ratio spread evenly, and fall into step with no pattern.
                let spread = (u128::from(step.wrapping_mul(0x9e37_79b9_7f4a_7c15)) * u128::from(count)) >> 64;
                let at = if count > SAMPLED { spread as usize } else { step as usize };
                let value = raster.value(at / channels / size.width(), at / channels % size.width(), at % channels);
                self.highest[2] = self.highest[2].max(if value.is_finite() { value } else { 0.0 });
                // Sums of floats overshoot by less than a 16-bit code.
                self.has_outlier |= !(-1e-5..=1.0 + 1e-5).contains(&value) && !value.is_nan();
                self.has_nan |= value.is_nan();
            }
        }
        // A stated depth is believed only after a whole picture.
        let rows = if self.needs(header) { size.height() } else { 0 };
        for y in 0..rows {
            let (mut lowest, mut highest, mut bits) = (i64::MAX, 0, 0);
            for channel in 0..header.colors() {
                raster.read_row(y, channel, |_, value| {
                    (lowest, highest, bits) =
                        (lowest.min(value as i64), highest.max(value as i64), bits | value as i64);
                });
            }
            let wide = usize::from(number.bytes > 1);
            self.highest[wide] = self.highest[wide].max(highest as f64);
            self.bits |= bits as u32 * wide as u32;
            (self.has_black, self.has_outlier) = (self.has_black || lowest <= 0, self.has_outlier || lowest < 0);
            if self.stated.is_none() && !self.needs(header) {
                break;
            }
        }
    }

    /// The sample that is white in such a picture.
    pub fn white(&self, Header { number, depth, .. }: &Header) -> Result<f64> {
        let (top, [_, highest, highest_float]) = (number.top(), self.highest);
        let is_mask =
            self.highest_integer() <= 1.0 && (self.has_black && self.highest_integer() > 0.0 || number.lacks_white());
        let bits = u64::BITS - (highest as u64).leading_zeros();
        let span = |bits: u32| (u64::MAX >> (64 - bits)) as f64;
        Ok(match (self.given, *depth, number.kind) {
            (_, _, Kind::Bool) | (_, Depth::Stretched(1), _) | (None, Depth::Stretched(_), _) => top,
            // Among deeper pictures, a white that 8 bits cannot reach is meant for those.
            (Some(white), ..) if number.bytes == 1 && self.has_wide && white > top => top,
            (Some(white), Depth::Stretched(own), _) => white * top / f64::from(own),
            (Some(white), ..) => white,
            (.., Kind::Float) if highest_float >= OVERSHOOT => {
                return Err(Error::input(format_args!(
                    "its floats reach {highest_float:.1}, where 1 is white; say which value is, as with `white = 255`"
                )));
            }
            (.., Kind::Float) => 1.0,
            _ if is_mask => 1.0,
            _ if number.bytes == 1 || highest == 0.0 => top,
            _ if let Some(stated) = self.stated() => stated,
            _ if number.bytes > 2 && highest <= 255.0 => 255.0,
            _ if highest <= CAMERA => {
                let (bits, own) = (bits.next_multiple_of(2).max(8), 8 * number.bytes);
                return Err(Error::input(format_args!(
                    "its values of {own} bits reach only {highest}, so their white is not known; add `white = {}` \
                     if they have {bits} bits, or `white = 65535` if the picture is dark",
                    span(bits)
                )));
            }
            _ => span(bits.max(16)).min(top),
        })
    }

    /// What a user should be told about the values.
    pub fn notes(&self, header: &Header) -> Vec<String> {
        let (Ok(white), mut notes) = (self.white(header), Vec::new()) else { return Vec::new() };
        if header.number.lacks_white() && self.is_about(header) && white > 1.0 && self.stated().is_none() {
            let bits = 8 * header.number.bytes;
            notes.push(format!("its integers of {bits} bits have no set white, so {white} is taken; `white` sets it"));
        }
        notes.extend(self.has_outlier.then(|| format!("it has values outside 0 to {white}, which are clipped")));
        notes.extend(self.has_nan.then(|| "it has values that are NaN, which are shown black".to_owned()));
        notes
    }
}
