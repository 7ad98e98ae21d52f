//! For how long each plane is lit, so that it gives the light that its scheme counts on.
//!
//! Times are in units of 1 / rate. A plane's *light* is the time for which a perfect panel would light it at full
//! brightness, and its *pulse* the time for which this panel must.

/// The default leaves each plane as it is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Timing {
    /// What each pulse loses, and so is given in addition.
    pub delay: f64,
    /// What is left for a light of 1 after that.
    pub span: f64,
    /// The sag that the gate makes up for. A fully lit plane has the longest pulse, and the others are cut to its light.
    pub sag: f64,
}

impl Default for Timing {
    fn default() -> Self {
        Self { delay: 0.0, span: 1.0, sag: 0.0 }
    }
}

impl Timing {
    /// At full brightness. The `delay` is below 1.
    pub fn new(delay: f64, sag: f64) -> Self {
        Self { delay, span: 1.0 - delay, sag }
    }

    /// With all light scaled by `gate`.
    pub fn gated(self, gate: f64) -> Self {
        Self { span: self.span * gate, ..self }
    }

    /// The pulse of a plane whose emitters are all lit.
    pub fn pulse(self, light: f64) -> f64 {
        let pulse = self.delay + light * self.span;
        // Rounding must not take a full plane past its period.
        if light <= 1.0 { pulse.min(1.0) } else { pulse }
    }

    /// The `lengths` of a cycle's planes in whole numbers, each with the delay.
    pub fn lengths(self, lengths: Vec<u32>) -> Vec<u32> {
        let mean = lengths.iter().copied().map(f64::from).sum::<f64>() / lengths.len() as f64;
        let longer = |length| (self.pulse(f64::from(length) / mean) * f64::from(1 << 20)).round() as u32;
        if self.delay > 0.0 { lengths.into_iter().map(longer).collect() } else { lengths }
    }

    /// What becomes of such a `pulse` at a lower `load`.
    pub fn at_load(self, pulse: f64, load: f64) -> f64 {
        pulse - (pulse - self.delay) * self.sag * (1.0 - load) / (1.0 - self.sag * load)
    }

    /// The least light that has the `shortest` pulse at any load.
    pub fn least_light(self, shortest: f64) -> f64 {
        (shortest - self.delay).max(0.0) / (self.span * (1.0 - self.sag))
    }

    /// The highest load at which a plane that is gated to `pulse` keeps the `limit`. It is 1 if any does.
    pub fn most_load(self, pulse: f64, limit: f64) -> f64 {
        if pulse <= limit {
            return 1.0;
        }
        // The lower root of load · at_load(pulse, load) = limit.
        let middle = self.delay + (pulse - self.delay) * (1.0 - self.sag) + self.sag * limit;
        let load = 2.0 * limit / (middle + (middle * middle - 4.0 * self.delay * self.sag * limit).sqrt());
        // A board or a table rounds a pulse to its own ticks.
        if pulse == 1.0 && self.sag == 0.0 { limit } else { load * (1.0 - 1e-4) }
    }
}
