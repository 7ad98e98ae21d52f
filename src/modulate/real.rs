//! What a real panel's faults and limits ask of the planes, and which settings cannot meet that.

use super::dim::Ladder;
use crate::correct::{Faults, Guard, Timing};
use crate::{Dimming, Error, Rate, Result, Scheme, Settings};

/// A picture's curve has a piece for each plane of a unit, and each costs time.
const LONGEST_UNIT: u32 = 16;
/// The gate stays so much above the shortest pulse, which leaves room for a board's rounding.
const PULSE_MARGIN: f64 = 1.001;

impl Settings {
    /// The panel's faults, unless they are to be left as they are.
    pub(crate) fn faults_to_correct(&self) -> Faults {
        if self.correct { self.faults.clone() } else { Faults::default() }
    }

    /// The load limit, if a plane can pass it.
    pub(crate) fn binding_limit(&self) -> Option<f64> {
        self.load_limit.filter(|&limit| limit < 1.0)
    }

    pub(super) fn staggers(&self) -> bool {
        let can = !self.properties().has_bits() && self.adaptive.is_none();
        can && self.stagger.unwrap_or(self.load_limit.is_some())
    }

    /// For dim planes at `rate` and full brightness.
    pub(super) fn timing(&self, rate: Rate) -> Timing {
        let Faults { delay_ns, sag, .. } = self.faults_to_correct();
        Timing::new(delay_ns / 1e9 * rate.as_f64(), if self.dimming == Dimming::Gating { sag } else { 0.0 })
    }

    /// The least light that the panel can show, in units of 1 / `rate`.
    pub(super) fn least_light(&self, rate: Rate) -> f64 {
        self.timing(rate).least_light(self.shortest_pulse.as_secs_f64() * rate.as_f64())
    }

    /// How far gating can go towards the brightness, if the dimmest plane has this `light`.
    fn gate(&self, rate: Rate, light: f64) -> f64 {
        (PULSE_MARGIN * self.least_light(rate) / light).max(self.brightness).min(1.0)
    }

    /// Whether dim planes of these lights keep the load limit when they are fully lit. They cannot be staggered.
    pub(super) fn can_load(&self, dimmest: f64, brightest: f64) -> bool {
        let pulse = || self.timing(self.rate).gated(self.gate(self.rate, dimmest)).pulse(brightest);
        self.binding_limit().is_none_or(|limit| self.dimming == Dimming::Gating && pulse() <= limit)
    }

    /// Whether a segmented code can be right on this panel. Its largest digit is at least a third of a full plane.
    pub(super) fn allows_code(&self) -> bool {
        self.can_load(1.0 / 3.0, 1.0 / 3.0) && (self.dimming == Dimming::Gating || self.faults_to_correct().sag == 0.0)
    }

    /// Refuses resolved settings whose values are out of range, or whose scheme cannot meet them at `rate`.
    pub(super) fn check_for_panel(&self, rate: Rate) -> Result<()> {
        let Self { scheme, brightness, sf, .. } = *self;
        let (Faults { delay_ns, sag, .. }, limits) = (self.faults_to_correct(), Self::LOAD_LIMITS);
        let asked = self.binding_limit().map(|_| "hold `load_limit`");
        let asked = asked.or((self.stagger == Some(true)).then_some("follow `stagger`"));
        let problem = if !Self::BRIGHTNESSES.contains(&brightness) {
            format!("`brightness` is {brightness}, and must be from {} to 1", Self::BRIGHTNESSES.start())
        } else if let Some(limit) = self.load_limit.filter(|limit| !limits.contains(limit)) {
            format!("`load_limit` is {limit}, and must be from {} to 1", limits.start())
        } else if self.timing(rate).delay >= 1.0 {
            format!(
                "at {rate} Hz a plane lasts {:.1} µs, and the panel takes {:.1} µs to turn on; lower `rate`",
                1e6 / rate.as_f64(),
                delay_ns / 1e3
            )
        } else if let Some(asked) = asked.filter(|_| self.properties().has_bits()) {
            format!("{scheme} cannot {asked}, since any grey may light the whole of a plane; use `scheme = auto`")
        } else if let Some(asked) = asked.filter(|_| self.adaptive.is_some()) {
            format!(
                "an adaptive rate cannot {asked}, since each rate loads its planes differently; leave out `adaptive`"
            )
        } else if scheme.takes("sf") && sf > LONGEST_UNIT && (sag > 0.0 || self.staggers() || asked.is_some()) {
            format!("{scheme} can allow for the panel's load only with `sf = {LONGEST_UNIT}` or less, not {sf}")
        } else if scheme == Scheme::Segmented && !self.can_load(1.0 / 3.0, 1.0 / 3.0) {
            format!("{scheme} cannot hold `load_limit`, which one of its digits alone may pass; use `scheme = auto`")
        } else {
            return Ok(());
        };
        Err(Error::settings(problem))
    }

    /// How far the gate lowers the brightness, and what finishes the planes. `dimmest` is the least light of any plane.
    ///
    /// Planes are gated if the `ladder` has dim ones. Equal planes are gated only for the brightness, on a panel
    /// that is known to gate.
    pub(super) fn gating(
        &self,
        rate: Rate,
        ladder: Option<&Ladder>,
        dimmest: f64,
        are_equal: bool,
    ) -> Result<(f64, Guard)> {
        let (gate, timing, limit) = (self.gate(rate, dimmest), self.timing(rate), self.binding_limit());
        if self.dimming != Dimming::Gating || ladder.is_none() && !(self.panel_dims && are_equal && gate < 1.0) {
            self.check_without_gate(ladder)?;
            return Ok((1.0, Guard { timing: Timing { sag: 0.0, ..timing }, gates: false, limit }));
        }
        if timing.sag > 0.0 && self.bits.is_some() && dimmest < self.least_light(rate) {
            return Err(Error::settings(format_args!(
                "at {rate} Hz the lowest bit would be lit for less than the panel's shortest pulse; take fewer `bits`, and add `dither`"
            )));
        }
        Ok((gate, Guard { timing: timing.gated(gate), gates: true, limit }))
    }

    /// Refuses faults that only the gate could make up for.
    fn check_without_gate(&self, ladder: Option<&Ladder>) -> Result<()> {
        let (Faults { delay_ns, sag, .. }, scheme) = (self.faults_to_correct(), self.scheme);
        let has_digits = self.properties().has_bits() || ladder.is_some_and(|ladder| ladder.code.is_some());
        let problem = if has_digits && sag > 0.0 {
            let gated = self.panel_dims && self.dimming == Dimming::Gating;
            let way_out = if gated { "add `bits = 8`" } else { "use `scheme = auto`" };
            format!("{scheme} can make up for the panel's sag only by gating its planes; {way_out}")
        } else if self.adaptive.is_some() && (sag > 0.0 || delay_ns > 0.0) {
            "an adaptive rate can make up for the panel's delay and sag only with gated dim planes; leave out `adaptive`"
                .to_owned()
        } else {
            return Ok(());
        };
        Err(Error::settings(format_args!("{problem}, or turn correction off with `no_correct`")))
    }
}
