//! What a user can choose about the exposures and the triggers of a DLP controller.

use std::time::Duration;

use crate::support::names::named;
use crate::{About, Error, Rate, Result};

/// The longest exposure, with its dark time. A rate is at least 1 Hz.
const LONGEST: Duration = Duration::from_secs(1);
/// The limits of a DLPC900's trigger pulse, in microseconds.
const LEAST_WIDTH_US: u128 = 20;
const LATEST_EDGE_US: u128 = 20_000;

/// The exposures and the triggers of a DLP controller's patterns. Start from `Timing::default()`.
///
/// Times count in whole microseconds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Timing {
    /// How long each plane is lit; a dim plane gets its part of that. `None` takes all that the rate leaves.
    pub exposure: Option<Duration>,
    /// How long the mirrors are dark after each plane.
    pub dark_time: Option<Duration>,
    /// What waits for a trigger input.
    pub trigger_in: TriggerIn,
    /// What trigger output 2 marks. `None` is each pattern on a DLPC900, and each frame on a DLPC350.
    pub trigger_out: Option<TriggerOut>,
    /// From the start of a pattern to a DLPC900's pulse on that output: 0.
    pub trigger_delay: Option<Duration>,
    /// The length of that pulse: 20 µs.
    pub trigger_width: Option<Duration>,
    /// The edge that counts, on a DLPC900's input and on that output: the rising one.
    pub trigger_edge: Option<Edge>,
}

/// What waits for a trigger input of a DLPC900.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum TriggerIn {
    /// Nothing.
    #[default]
    Off,
    /// The start of each pass waits for input 1. This and the next two are for planes in the controller's memory.
    Start,
    /// The first plane of each frame does.
    Frame,
    /// Each plane does.
    Pattern,
    /// Behind a screen, the patterns run from an edge on input 2 until the opposite edge.
    Gate,
}

named!(TriggerIn, "input trigger", {
    Off => "off", Start => "start", Frame => "frame", Pattern => "pattern" | "plane", Gate => "gate"
});

/// What trigger output 2 marks with a pulse.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TriggerOut {
    /// Nothing.
    Off,
    /// The first plane of each frame: of the input in the controller's memory, and of the video behind a screen.
    Frame,
    /// Each plane.
    Pattern,
}

named!(TriggerOut, "output trigger", { Off => "off", Frame => "frame", Pattern => "pattern" | "plane" });

/// The edge of a trigger signal that marks the moment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Edge {
    /// From low to high.
    Rising,
    /// From high to low.
    Falling,
}

named!(Edge, "edge", { Rising => "rising", Falling => "falling" });

impl Timing {
    /// The name of an option that is set.
    pub(crate) fn first_set(&self) -> Option<&'static str> {
        let table = [
            ("exposure", self.exposure.is_some()),
            ("dark_time", self.dark_time.is_some()),
            ("trigger_in", self.trigger_in != TriggerIn::Off),
            ("trigger_out", self.trigger_out.is_some()),
        ];
        table.into_iter().find(|option| option.1).map(|option| option.0).or(self.first_of_signal())
    }

    /// The name of an option that is set and shapes a trigger's signal.
    pub(crate) fn first_of_signal(&self) -> Option<&'static str> {
        let signal = [
            ("trigger_delay", self.trigger_delay.is_some()),
            ("trigger_width", self.trigger_width.is_some()),
            ("trigger_edge", self.trigger_edge.is_some()),
        ];
        signal.into_iter().find(|option| option.1).map(|option| option.0)
    }

    /// Fails if any option is set, for a display that is no DLP controller.
    pub(crate) fn refuse(&self) -> Result<()> {
        self.first_set().map_or(Ok(()), |name| {
            Err(Error::settings(format_args!(
                "`{name}` is for a DLP controller; play with `to = dlp`, or to a screen with its `panel`"
            )))
        })
    }

    /// Refuses what no controller can do.
    pub(crate) fn check(&self) -> Result<()> {
        let [start, end] = self.pulse_us();
        let problem = if self.exposure.is_some_and(|exposure| exposure.as_micros() == 0) {
            "`exposure` must be at least 1 µs".to_owned()
        } else if self.exposure.unwrap_or_default().saturating_add(self.dark()) > LONGEST {
            format!("`exposure` and `dark_time` may add up to {LONGEST:?} at most")
        } else if end - start < LEAST_WIDTH_US || end > LATEST_EDGE_US {
            format!(
                "`trigger_width` must be at least {LEAST_WIDTH_US} µs, and with `trigger_delay` at most {LATEST_EDGE_US} µs"
            )
        } else {
            return Ok(());
        };
        Err(Error::settings(problem))
    }

    /// As [`check`](Self::check), for planes in a controller's memory.
    pub(crate) fn check_stored(&self) -> Result<()> {
        if self.trigger_in == TriggerIn::Gate {
            return Err(Error::settings(
                "`trigger_in = gate` works only behind a screen; take start, frame or pattern",
            ));
        }
        self.check()
    }

    /// The rate that the exposure sets, if there is one.
    pub(crate) fn rate(&self) -> Result<Option<Rate>> {
        let rate = |exposure: Duration| Rate::new(1_000_000, (exposure.as_micros() + self.dark().as_micros()) as u64);
        self.exposure.map(rate).transpose().about("`exposure`")
    }

    pub(crate) fn dark(&self) -> Duration {
        self.dark_time.unwrap_or_default()
    }

    /// When the pulse on output 2 starts and ends, from the start of its pattern.
    pub(crate) fn pulse_us(&self) -> [u128; 2] {
        let start = self.trigger_delay.unwrap_or_default().as_micros();
        [start, start + self.trigger_width.map_or(LEAST_WIDTH_US, |width| width.as_micros())]
    }

    /// Whether trigger output 2 marks a plane.
    pub(crate) fn marks(&self, starts_frame: bool) -> bool {
        self.trigger_out.is_none_or(|out| out == TriggerOut::Pattern || (out == TriggerOut::Frame && starts_frame))
    }
}
