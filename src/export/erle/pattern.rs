//! A plane as the pattern table of a DLP controller times and lights it.

use crate::stream::{Header, Pulse};
use crate::{Error, Led, Planes, Rate, Result};

/// The longest table of a DLPC900.
pub(crate) const MOST_PATTERNS: usize = 400;
/// Times have 24 bits.
const LONGEST_US: f64 = 16_777_215.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Pattern {
    pub exposure_us: u32,
    /// The dark time after the exposure, which only a gated plane has.
    pub dark_us: u32,
    /// `None` lights all three.
    pub led: Option<Led>,
}

impl Pattern {
    /// Times are rounded down, so that 24 patterns are over before the next video frame starts.
    pub fn new(pulse: Pulse, rate: Rate, led: Option<Led>) -> Result<Self> {
        let [lit, length] = [pulse.lit_ns(rate), pulse.length_ns(rate)].map(|ns| (ns / 1e3 + 1e-6).floor());
        if length > LONGEST_US {
            return Err(Error::input("a plane lasts longer than the 16.7 s that a pattern can; raise `rate`"));
        }
        Ok(Self { exposure_us: lit as u32, dark_us: (length - lit) as u32, led })
    }

    /// The pattern of each of `planes`.
    pub fn each(header: &Header, planes: &Planes) -> Result<Vec<Self>> {
        planes.range().map(|plane| Self::new(header.pulse(planes, plane), planes.rate(), header.led(plane))).collect()
    }

    /// Red, green and blue in bits 0 to 2, as both controllers take them.
    pub fn led_bits(self) -> u8 {
        self.led.map_or(0b111, |led| 1 << led.channel())
    }

    /// As TI's program names the LEDs.
    pub fn led_name(self) -> String {
        self.led.map_or("white".to_owned(), |led| led.to_string())
    }
}
