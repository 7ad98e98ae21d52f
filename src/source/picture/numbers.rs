//! The types in which pictures and arrays store their samples.

use crate::support::io::unsigned;
use crate::{Error, Result};

#[derive(Clone, Copy, PartialEq)]
pub(in crate::source) enum Kind {
    Bool,
    Unsigned,
    Signed,
    Float,
}

#[derive(Clone, Copy, PartialEq)]
pub(in crate::source) struct Number {
    pub kind: Kind,
    pub bytes: usize,
    pub big_endian: bool,
}

impl Number {
    /// `None` if there is no such type.
    pub fn new(kind: Kind, bytes: usize, big_endian: bool) -> Option<Self> {
        let exists = matches!((kind, bytes), (Kind::Bool, 1) | (Kind::Unsigned | Kind::Signed, 1 | 2 | 4 | 8))
            || matches!((kind, bytes), (Kind::Float, 2 | 4 | 8));
        exists.then_some(Self { kind, bytes, big_endian })
    }

    /// Reads a type as NumPy writes it, such as `<f4` or `|b1`.
    pub fn named(name: &str) -> Result<Self> {
        let read = || {
            let (kind, bytes) = name.trim_start_matches(['<', '>', '|', '=']).split_at_checked(1)?;
            let kinds = [("b", Kind::Bool), ("u", Kind::Unsigned), ("i", Kind::Signed), ("f", Kind::Float)];
            let kind = kinds.into_iter().find(|(letter, _)| *letter == kind)?.1;
            Number::new(kind, bytes.parse().ok()?, name.starts_with('>'))
        };
        read().ok_or_else(|| {
            Error::input(format_args!(
                "the array's type {name:.40} is not bool, an integer or a float; convert it with astype"
            ))
        })
    }

    /// What a decoder gives: unsigned samples of 16 bits if `wide`, and otherwise of 8.
    pub fn of_decoder(wide: bool) -> Self {
        Self { kind: Kind::Unsigned, bytes: 1 + usize::from(wide), big_endian: wide && cfg!(target_endian = "big") }
    }

    /// The highest integer of the type, and 1 for booleans and floats.
    pub fn top(self) -> f64 {
        match self.kind {
            Kind::Bool | Kind::Float => 1.0,
            kind => (u64::MAX >> (64 - 8 * self.bytes + usize::from(kind == Kind::Signed))) as f64,
        }
    }

    /// Whether pictures of this type hardly ever span it. NumPy's default has 64 bits, whatever it holds.
    pub fn lacks_white(self) -> bool {
        self.kind == Kind::Signed || self.kind == Kind::Unsigned && self.bytes > 2
    }

    #[inline]
    pub fn value(self, sample: &[u8]) -> f64 {
        let (bits, spare) = (unsigned(sample, self.big_endian), 64 - 8 * self.bytes);
        match (self.kind, self.bytes) {
            (Kind::Bool | Kind::Unsigned, _) => bits as f64,
            (Kind::Signed, _) => ((bits << spare).cast_signed() >> spare) as f64,
            (Kind::Float, 2) => half(bits),
            (Kind::Float, 4) => f32::from_bits(bits as u32).into(),
            (Kind::Float, _) => f64::from_bits(bits),
        }
    }
}

/// A 16-bit float: a sign, 5 bits of exponent and 10 of fraction.
fn half(bits: u64) -> f64 {
    let size = match (bits >> 10 & 31, bits & 1023) {
        (0, fraction) => fraction as f64,
        (31, 0) => f64::INFINITY,
        (31, _) => f64::NAN,
        (exponent, fraction) => ((1024 + fraction) << (exponent - 1)) as f64,
    };
    size / f64::from(if bits >> 15 == 0 { 1 << 24 } else { -1 << 24 })
}

/// Gives the 16-bit code of a number, where `white` has the highest. NaN becomes black.
pub(super) fn code(white: f64) -> impl Fn(f64) -> u16 + Copy {
    let gain = 65535.0 / white;
    #[inline(always)]
    move |value| {
        let code = value * gain;
        let code = if code > 0.0 { code } else { 0.0 };
        // SAFETY: the number is from 0.5 to 65,535.5. Unlike `as`, this conversion is vectorised.
        unsafe { (if code < 65535.0 { code } else { 65535.0 } + 0.5).to_int_unchecked::<i32>() as u16 }
    }
}
