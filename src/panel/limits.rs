//! The rates that a panel, its link and its memory allow.

use std::fmt;

use super::{Bandwidth, NO_LEDS, Profile};
use crate::modulate::LedOrder;
use crate::stream::Header;
use crate::{Error, Led, Rate, Result};

/// What can cap the rate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Limit {
    /// Every row must be scanned within a plane's time.
    RowTime,
    /// Every plane crosses the link.
    Link,
    /// Every plane is written to the board's memory and read back.
    Dram,
    /// The ring must hold two cycles: one to repeat in an underrun, and the next.
    Ring,
    /// pulseframe goes no higher than [`Rate::MAX`].
    Program,
    /// No plane can be lit for less than the panel's shortest pulse.
    Pulse,
}

impl fmt::Display for Limit {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(match self {
            Self::RowTime => "row time",
            Self::Link => "link bandwidth",
            Self::Dram => "DRAM bandwidth",
            Self::Ring => "ring size",
            Self::Program => "range of rates",
            Self::Pulse => "shortest pulse",
        })
    }
}

impl Profile {
    /// The nanoseconds that each row gets at `rate`.
    pub(crate) fn row_ns_at(&self, rate: Rate) -> f64 {
        1e9 / (rate.as_f64() * self.geometry().height() as f64)
    }

    /// The bytes per second that cross the link at `rate`.
    pub(crate) fn link_bytes_at(&self, rate: Rate) -> f64 {
        self.memory.image_bytes() as f64 * rate.as_f64()
    }

    /// The bytes per second that the board's memory writes and reads at `rate`.
    pub(crate) fn dram_bytes_at(&self, rate: Rate) -> f64 {
        2.0 * self.link_bytes_at(rate)
    }

    /// Each limit that the profile states, with the highest whole rate that it allows.
    pub(crate) fn limits(&self) -> Vec<(Limit, u32)> {
        let bytes = self.memory.image_bytes() as f64;
        let limits = [
            (Limit::RowTime, self.scan_ns().map(|scan| 1e9 / scan)),
            (Limit::Link, self.link_bandwidth.map(|link| link.bytes_per_second() / bytes)),
            (Limit::Dram, self.dram_bandwidth.map(|dram| dram.bytes_per_second() / (2.0 * bytes))),
            // Half of the ring holds a cycle, which is the rate over 60, rounded; 29 Hz more round down.
            (Limit::Ring, self.ring_slots.map(|slots| f64::from(slots / 2) * 60.0 + 29.0)),
            (Limit::Pulse, self.shortest_pulse_ns.map(|pulse| 1e9 / pulse)),
        ];
        limits.into_iter().filter_map(|(limit, hz)| Some((limit, hz? as u32))).collect()
    }

    /// The highest whole rate, which is 0 if none will do, and what sets it.
    #[cfg_attr(feature = "internals", visibility::make(pub))]
    pub(crate) fn highest_rate(&self) -> (u32, Limit) {
        let limits = self.limits().into_iter().map(|(limit, hz)| (hz, limit));
        limits.fold((Rate::MAX, Limit::Program), |lowest, next| if next.0 < lowest.0 { next } else { lowest })
    }

    /// Refuses planes that the panel cannot show, and gives the numbers.
    pub(crate) fn check(&self, header: &Header) -> Result<()> {
        let (own, rate) = (self.geometry(), header.rate);
        let problem = if header.geometry != own {
            format!("the panel is {own}, but the planes are {}; encode them with `panel`", header.geometry)
        } else if let Some(problem) = self.wrong_dimming(header).or_else(|| self.wrong_leds(header)) {
            problem
        } else if let Some(reasons) = self.exceeded_limits(header) {
            let (highest, limit) = self.highest_rate();
            let way_out = if header.settings.bits.is_some() && rate.as_f64() <= highest.into() {
                "take fewer `bits`, and add `dither`".to_owned()
            } else if !header.weights.is_empty() && header.settings.bits.is_none() {
                "lower `fps`, or take a scheme whose planes are equally long".to_owned()
            } else if header.dim.is_some() && rate.as_f64() <= highest.into() {
                "encode with `panel` and `dim = auto`".to_owned()
            } else {
                format!("the highest rate is {highest} Hz, set by the {limit}")
            };
            format!("at {rate} Hz {reasons}; {way_out}")
        } else {
            return Ok(());
        };
        Err(Error::settings(problem).about(&self.name))
    }

    /// Why the panel cannot show a stream's sequential colour, or would tint it.
    fn wrong_leds(&self, header: &Header) -> Option<String> {
        header.leds.first()?;
        let Some(shares) = self.led_shares else { return Some(NO_LEDS.to_owned()) };
        let own = LedOrder::new(shares, header.rate).ok()?.leds;
        let [wanted, found] = [&own, &header.leds].map(|leds| Led::counts(leds));
        (wanted.map(|count| count * header.leds.len()) != found.map(|count| count * own.len())).then(|| {
            format!("the panel's LEDs share the planes as {wanted:?}, but these as {found:?}; encode them with `panel`")
        })
    }

    /// Why the panel cannot keep up with a stream, if it cannot.
    fn exceeded_limits(&self, header: &Header) -> Option<String> {
        let (rate, cycle) = (header.rate, header.cycle);
        let mut reasons = self.too_short(header, rate, header.dimmest_pulse());
        let flows = [
            ("link", self.link_bytes_at(rate), self.link_bandwidth),
            ("DRAM", self.dram_bytes_at(rate), self.dram_bandwidth),
        ];
        for (what, needed, most) in flows {
            if let Some(most) = most.filter(|most| needed > most.bytes_per_second()) {
                reasons.push(format!("the {what} must carry {} and can carry {most}", Bandwidth::format(needed)));
            }
        }
        if let Some(slots) = self.ring_slots.filter(|&slots| slots / 2 < cycle) {
            reasons.push(format!("the ring must hold {} planes and can hold {slots}", 2 * u64::from(cycle)));
        }
        (!reasons.is_empty()).then(|| reasons.join(", and "))
    }
}
