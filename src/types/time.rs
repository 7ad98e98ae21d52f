//! Rates and times as exact fractions, so that 30000/1001 frames per second never drifts.

use std::cmp::Ordering;
use std::fmt;
use std::ops::Range;
use std::str::FromStr;

use crate::{Error, Result};

/// An eye merges the light of 1/60 s.
const MERGES_PER_SECOND: u64 = 60;

fn reduce(numerator: u64, denominator: u64) -> (u64, u64) {
    let (mut a, mut b) = (numerator, denominator);
    while b != 0 {
        (a, b) = (b, a % b);
    }
    (numerator / a.max(1), denominator / a.max(1))
}

/// The first fraction of its continued fraction that is within a part in 10^12 of a number.
fn simplify(numerator: u64, denominator: u64) -> (u64, u64) {
    let (mut rest, mut before, mut last) = ((numerator, denominator), (0, 1), (1, 0));
    while rest.1 != 0 {
        let whole = rest.0 / rest.1;
        (before, last, rest) =
            (last, (whole * last.0 + before.0, whole * last.1 + before.1), (rest.1, rest.0 % rest.1));
        if u128::from(rest.1) * 1_000_000_000_000 <= u128::from(numerator) * u128::from(last.1) {
            break;
        }
    }
    last
}

/// Reads `12`, `29.97` or `30000/1001` exactly. With 12 decimals or more it is a fraction as a
/// program prints it, such as 33.333333333333336.
fn parse_fraction(text: &str) -> Option<(u64, u64)> {
    let text = text.trim();
    if let Some((numerator, denominator)) = text.split_once(['/', ':']) {
        return numerator.trim().parse().ok().zip(denominator.trim().parse().ok());
    }
    let (whole, decimals) = text.split_once('.').unwrap_or((text, ""));
    let scale = 10u64.checked_pow(u32::try_from(decimals.len()).ok()?)?;
    let digits = format!("{whole}{decimals}").parse().ok()?;
    Some(if decimals.len() >= 12 { simplify(digits, scale) } else { (digits, scale) })
}

/// Reads a number with one of `units` behind it, each given as its spelling and its worth.
fn parse_with_unit(text: &str, units: &[(&str, u64, u64)]) -> Option<(u64, u64)> {
    let text = text.trim().to_lowercase();
    let (number, times, over) = units
        .iter()
        .find_map(|&(unit, times, over)| Some((text.strip_suffix(unit)?, times, over)))
        .unwrap_or((&text, 1, 1));
    let (numerator, denominator) = parse_fraction(number)?;
    Some(reduce(numerator.checked_mul(times)?, denominator.checked_mul(over)?))
}

macro_rules! frequency {
    ($(#[$doc:meta])* $type:ident, $what:literal, $slowest:literal) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub struct $type {
            numerator: u32,
            denominator: u32,
        }

        impl $type {
            /// The highest value, per second.
            pub const MAX: u32 = 100_000;

            /// The fraction `numerator / denominator` per second.
            pub fn new(numerator: u64, denominator: u64) -> Result<Self> {
                let (top, bottom) = reduce(numerator, denominator);
                match (u32::try_from(top), u32::try_from(bottom)) {
                    (Ok(numerator @ 1..), Ok(denominator @ 1..))
                        if top <= bottom * u64::from(Self::MAX) && top * $slowest >= bottom =>
                    {
                        Ok(Self { numerator, denominator })
                    }
                    _ => Err(Error::settings(format_args!(
                        "the {} {} is out of range: it must be from {} to {} per second, as a fraction of 32-bit numbers",
                        $what, Fraction(top, bottom), Fraction(1, $slowest), Self::MAX
                    ))),
                }
            }

            /// A whole number per second.
            pub fn hz(hz: u32) -> Result<Self> {
                Self::new(hz.into(), 1)
            }

            /// The numerator and denominator, in lowest terms.
            pub fn fraction(self) -> (u32, u32) {
                (self.numerator, self.denominator)
            }

            /// The value per second, rounded.
            pub fn as_f64(self) -> f64 {
                f64::from(self.numerator) / f64::from(self.denominator)
            }

            /// When number `index` starts, counting from 0.
            pub fn time_of(self, index: u64) -> Time {
                Time::reduced(index.saturating_mul(self.denominator.into()), self.numerator.into())
            }

            /// The first number that starts at `time` or later: ceil(time · self).
            pub fn first_from(self, time: Time) -> u64 {
                let top = u128::from(time.numerator) * u128::from(self.numerator);
                let bottom = u128::from(time.denominator) * u128::from(self.denominator);
                u64::try_from(top.div_ceil(bottom)).unwrap_or(u64::MAX)
            }
        }

        impl Ord for $type {
            fn cmp(&self, other: &Self) -> Ordering {
                other.time_of(1).cmp(&self.time_of(1))
            }
        }

        impl PartialOrd for $type {
            fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
                Some(self.cmp(other))
            }
        }

        impl fmt::Display for $type {
            fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
                Fraction(self.numerator.into(), self.denominator.into()).fmt(f)
            }
        }
    };
}

struct Fraction(u64, u64);

impl fmt::Display for Fraction {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self(whole, 1) => whole.fmt(f),
            Self(top, bottom) => f.pad(&format!("{top}/{bottom}")),
        }
    }
}

frequency!(
    /// The drive frequency: planes per second. It is a whole number, except with `pwm`, where it
    /// is eight times the frame rate.
    Rate, "rate", 1
);
frequency!(
    /// Frames per second.
    FrameRate, "frame rate", 86_400
);

impl Rate {
    /// The planes that an eye merges: the rate over 60, rounded, and at least 1.
    pub fn cycle(self) -> u32 {
        let bottom = MERGES_PER_SECOND * u64::from(self.denominator);
        ((u64::from(self.numerator) + bottom / 2) / bottom).max(1) as u32
    }

    /// The planes that start within a span of time.
    pub fn planes_in(self, span: &Range<Time>) -> Range<u64> {
        self.first_from(span.start)..self.first_from(span.end)
    }
}

impl FrameRate {
    /// The frame that is shown at `time`.
    pub(crate) fn frame_at(self, time: Time) -> u64 {
        let next = self.first_from(time);
        next - u64::from(self.time_of(next) > time)
    }
}

impl Default for Rate {
    fn default() -> Self {
        Self { numerator: 960, denominator: 1 }
    }
}

impl FromStr for Rate {
    type Err = Error;

    /// Reads a whole number of hertz: `2880`, `2880Hz`, `2.88kHz`.
    fn from_str(text: &str) -> Result<Self> {
        match parse_with_unit(text, &[("khz", 1000, 1), ("k", 1000, 1), ("hz", 1, 1)]) {
            Some((hz, 1)) => Self::new(hz, 1),
            _ => Err(Error::settings(format_args!(
                "'{text}' is not a whole number of hertz; write it as 2880, 2880Hz or 2.88kHz"
            ))),
        }
    }
}

impl FromStr for FrameRate {
    type Err = Error;

    /// Reads `60`, `12.5`, `30000/1001` or `25fps`. The usual roundings of the NTSC rates, such as
    /// `29.97` and `23.976`, stand for the exact fractions.
    fn from_str(text: &str) -> Result<Self> {
        let (top, bottom) = parse_with_unit(text, &[("fps", 1, 1), ("hz", 1, 1)]).ok_or_else(|| {
            Error::settings(format_args!("'{text}' is not a frame rate; write it as 60, 29.97 or 30000/1001"))
        })?;
        let typed = top as f64 / bottom as f64;
        let ntsc = [24, 30, 48, 60, 120, 240]
            .into_iter()
            .find(|&whole| text.contains('.') && (whole as f64 / 1.001 - typed).abs() < 0.005);
        ntsc.map_or_else(|| Self::new(top, bottom), |whole| Self::new(whole * 1000, 1001))
    }
}

/// Seconds from the start of a clip.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Time {
    numerator: u64,
    denominator: u64,
}

impl Time {
    /// The start of a clip.
    pub const ZERO: Self = Self { numerator: 0, denominator: 1 };
    /// The latest time, in seconds: about three years.
    pub(crate) const MAX_SECONDS: u64 = 100_000_000;

    /// The fraction `numerator / denominator` of a second.
    pub fn new(numerator: u64, denominator: u64) -> Result<Self> {
        if denominator == 0 || numerator.div_ceil(denominator) > Self::MAX_SECONDS {
            return Err(Error::settings(format_args!(
                "the time {} s is out of range: it must be from 0 to {} s",
                Fraction(numerator, denominator),
                Self::MAX_SECONDS
            )));
        }
        Ok(Self::reduced(numerator, denominator))
    }

    fn reduced(numerator: u64, denominator: u64) -> Self {
        let (numerator, denominator) = reduce(numerator, denominator);
        Self { numerator, denominator }
    }

    /// This time plus the length of `span`: exactly if the fraction fits, and otherwise to the nanosecond.
    pub(crate) fn after(self, span: &Range<Self>) -> Result<Self> {
        let terms = [self, span.end.max(span.start), span.start];
        let least_multiple = |unit: u64, time: &Self| unit.checked_mul(reduce(unit, time.denominator).1);
        let sum_in = |unit: u64| {
            let [own, end, start] =
                terms.map(|time| u128::from(time.numerator) * u128::from(unit) / u128::from(time.denominator));
            Some((u64::try_from(own + (end - start)).ok()?, unit))
        };
        let sum = terms.iter().try_fold(1, least_multiple).and_then(sum_in).or_else(|| sum_in(1_000_000_000));
        let (numerator, denominator) = sum.unwrap_or((u64::MAX, 1));
        Self::new(numerator, denominator)
    }

    /// The numerator and denominator, in lowest terms.
    #[cfg_attr(feature = "internals", visibility::make(pub))]
    pub(crate) fn fraction(self) -> (u64, u64) {
        (self.numerator, self.denominator)
    }

    /// Seconds, rounded.
    pub fn as_f64(self) -> f64 {
        self.numerator as f64 / self.denominator as f64
    }
}

impl Ord for Time {
    fn cmp(&self, other: &Self) -> Ordering {
        let cross = |a: &Self, b: &Self| u128::from(a.numerator) * u128::from(b.denominator);
        cross(self, other).cmp(&cross(other, self))
    }
}

impl PartialOrd for Time {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        Fraction(self.numerator, self.denominator).fmt(f)
    }
}

impl FromStr for Time {
    type Err = Error;

    /// Reads seconds: `2`, `0.5s`, `1/60`, `250ms`.
    fn from_str(text: &str) -> Result<Self> {
        let (top, bottom) = parse_with_unit(text, &[("ms", 1, 1000), ("s", 1, 1), ("min", 60, 1)])
            .filter(|_| !text.contains(':'))
            .ok_or_else(|| {
                Error::settings(format_args!("'{text}' is not a time; write it as 2, 0.5s, 1/60 or 250ms"))
            })?;
        Self::new(top, bottom)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rates_are_read_as_people_type_them() {
        for text in ["2880", "2880Hz", "2880 hz", "2.88kHz", "2.88k", "2880.0"] {
            assert_eq!(text.parse::<Rate>().unwrap().fraction(), (2880, 1), "{text}");
        }
        for text in ["", "0", "-5", "960.5", "100001", "1/0", "0/0", "fast", "1e400", "2,880"] {
            assert!(text.parse::<Rate>().is_err(), "{text}");
        }
    }

    #[test]
    fn a_fraction_as_a_program_prints_it_is_that_fraction() {
        assert_eq!("33.333333333333336".parse::<FrameRate>().unwrap().fraction(), (100, 3));
        for (text, fraction) in
            [("0.016666666666666666", (1, 60)), ("0.000000000000", (0, 1)), ("2.500000000000", (5, 2))]
        {
            assert_eq!(text.parse::<Time>().unwrap().fraction(), fraction);
        }
    }

    #[test]
    fn rounded_ntsc_rates_stand_for_the_exact_fractions() {
        let read = |text: &str| text.parse::<FrameRate>().unwrap().fraction();
        assert_eq!(read("29.97"), (30000, 1001));
        assert_eq!(read("23.98"), (24000, 1001));
        assert_eq!(read("30000/1001"), (30000, 1001));
        assert_eq!(read("2997/100"), (2997, 100));
        assert_eq!(read("12.5fps"), (25, 2));
    }

    #[test]
    fn a_cycle_is_the_rate_over_sixty_rounded() {
        let cycles = [1, 89, 90, 960, 1000, 15_300].map(|hz| Rate::hz(hz).unwrap().cycle());
        assert_eq!(cycles, [1, 1, 2, 16, 17, 255]);
    }

    #[test]
    fn ntsc_does_not_drift_in_a_year() {
        let fps = FrameRate::new(30000, 1001).unwrap();
        let start = fps.time_of(30000 * 31_500);
        assert_eq!(Rate::hz(2880).unwrap().first_from(start), 1001 * 31_500 * 2880);
    }

    #[test]
    fn times_take_units() {
        for text in ["0.25", ".25s", "1/4", "250ms"] {
            assert_eq!(text.parse::<Time>().unwrap().fraction(), (1, 4), "{text}");
        }
        assert!("1:30".parse::<Time>().is_err());
    }
}
