//! A plane as the pattern table of a DLP controller times, lights and triggers it.

use super::timing::{Timing, TriggerIn};
use crate::stream::{Header, Pulse};
use crate::{Error, Led, Planes, Rate, Result};

/// The longest table of a DLPC900.
pub(crate) const MOST_PATTERNS: usize = 400;
/// Times have 24 bits.
const LONGEST_US: f64 = 16_777_215.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Pattern {
    pub exposure_us: u32,
    /// The dark time after the exposure.
    pub dark_us: u32,
    /// `None` lights all three.
    pub led: Option<Led>,
    /// Whether it starts at a trigger, which for video is the start of a frame.
    pub waits: bool,
    /// Whether the mirrors are cleared after it even without a dark time.
    pub clears: bool,
    /// Whether trigger output 2 marks its start.
    pub is_marked: bool,
}

impl Pattern {
    /// A pattern without triggers. Times are rounded down, so that 24 patterns are over before the next video
    /// frame starts.
    pub fn new(pulse: Pulse, rate: Rate, led: Option<Led>, timing: &Timing) -> Result<Self> {
        let (period, dark) = (1e6 / rate.as_f64(), timing.dark().as_micros() as f64);
        let full = timing.exposure.map_or(period - dark, |exposure| exposure.as_micros() as f64);
        let [lit, length] = [pulse.gate, 1.0].map(|part| (part * pulse.length * full + 1e-6).floor());
        if full < 1.0 {
            let problem =
                format_args!("`dark_time` leaves nothing of the {period:.0} µs that a plane has at {rate} Hz");
            return Err(Error::settings(problem));
        } else if length + dark > LONGEST_US {
            return Err(Error::input("a plane lasts longer than the 16.7 s that a pattern can; raise `rate`"));
        }
        Ok(Self {
            exposure_us: lit as u32,
            dark_us: (length + dark - lit) as u32,
            led,
            waits: false,
            clears: false,
            is_marked: false,
        })
    }

    /// Refuses an exposure under the panel's `shortest_ns`, if it is known.
    pub fn check_exposure(self, shortest_ns: Option<f64>) -> Result<()> {
        let (lit, least) = (self.exposure_us, (shortest_ns.unwrap_or(0.0) / 1e3).floor());
        if f64::from(lit) >= least {
            return Ok(());
        }
        Err(Error::settings(format_args!(
            "a plane is lit for {lit} µs, and the mirrors need {least} µs; raise `exposure`, lower `dark_time` or `rate`, \
             or encode with `dim = off`"
        )))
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

/// The patterns of planes that a controller shows from its memory.
pub(crate) struct Table {
    timing: Timing,
    pub patterns: Vec<Pattern>,
    /// The frame of the last one.
    frame: Option<u64>,
}

impl Table {
    pub fn new(timing: Timing) -> Result<Self> {
        timing.check_stored().map(|()| Self { timing, patterns: Vec::new(), frame: None })
    }

    /// Adds the patterns of the next planes.
    pub fn push(&mut self, header: &Header, planes: &Planes) -> Result<()> {
        if self.timing.exposure.is_some() && planes.rate() != header.rate {
            return Err(Error::settings("one `exposure` cannot follow an adaptive rate; encode without `adaptive`"));
        }
        for plane in planes.range() {
            let starts_frame = self.frame.replace(planes.frame()) != Some(planes.frame());
            let waits = match self.timing.trigger_in {
                TriggerIn::Off | TriggerIn::Gate => false,
                TriggerIn::Start => self.patterns.is_empty(),
                TriggerIn::Frame => starts_frame,
                TriggerIn::Pattern => true,
            };
            let pattern = Pattern::new(header.pulse(planes, plane), planes.rate(), header.led(plane), &self.timing)?;
            self.patterns.push(Pattern { waits, is_marked: self.timing.marks(starts_frame), ..pattern });
        }
        Ok(())
    }
}
