//! The light that a panel with faults really gives for a stream's planes.

use std::sync::Arc;

use crate::correct::Faults;
use crate::panel::Profile;
use crate::stream::Header;
use crate::{Error, Geometry, Planes, Result};

/// A panel to look at. The default is a perfect one.
#[derive(Clone, Debug, Default)]
pub(crate) struct RealPanel {
    faults: Faults,
    /// By channel, row and column.
    pub(super) gains: Option<Arc<[f32]>>,
}

/// How one plane shines. Times are in seconds from its start.
#[derive(Clone, Copy)]
pub(crate) struct Shine {
    /// It is lit from `from` until `to`, and the next plane starts at `length`.
    pub from: f64,
    pub to: f64,
    pub length: f64,
    /// What the sag leaves of its light.
    pub strength: f64,
}

impl Shine {
    /// Its light between two times, in seconds of a perfect panel.
    pub fn within(&self, from: f64, to: f64) -> f64 {
        (to.min(self.to) - from.max(self.from)).max(0.0) * self.strength
    }
}

impl RealPanel {
    /// `picture` is the [`picture_geometry`](Header::picture_geometry) of the streams that it will show.
    pub fn new(faults: &Faults, picture: Geometry) -> Self {
        Self { faults: faults.clone(), gains: faults.has_gains().then(|| faults.gains(picture).into()) }
    }

    /// For faults that have no gains, at any size.
    pub fn even(faults: &Faults) -> Self {
        Self { faults: faults.clone(), gains: None }
    }

    /// The panel of a profile, if there is one, for a stream that must have its size and channels.
    pub fn of(profile: Option<&Profile>, header: &Header) -> Result<Self> {
        let Some(profile) = profile else { return Ok(Self::default()) };
        let (own, planes) = (profile.geometry(), header.geometry);
        if own != planes {
            let problem = format_args!("the panel is {own}, but the planes are {planes}; encode them with `panel`");
            return Err(Error::input(problem).about(&profile.name));
        }
        Ok(Self::new(&profile.faults, header.picture_geometry()))
    }

    pub fn is_perfect(&self) -> bool {
        self.faults.is_none()
    }

    /// The light that is shown as white, over the header's brightness. It is what the correction aimed at, and for
    /// planes without one that of a perfect panel.
    pub fn white(&self, header: &Header) -> f64 {
        if self.is_perfect() { 1.0 } else { header.white() }
    }

    /// What the delay and the sag leave of a white that is not corrected.
    pub fn plain_white(&self, header: &Header) -> f64 {
        let plain = || (0..header.cycle.into()).map(|plane| header.length_by_weight(plane)).collect();
        let light: Vec<f64> = header.dim.as_ref().map_or_else(plain, |dim| dim.light.clone());
        let lit_ns = light.iter().map(|light| 1e9 * light / header.rate.as_f64());
        (lit_ns.clone().map(|lit| self.faults.pulse_ns(lit, 1.0)).sum::<f64>() / lit_ns.sum::<f64>()).max(1e-6)
    }

    /// Of the plane at this `place` among `planes`.
    pub fn shine(&self, header: &Header, planes: &Planes, place: usize) -> Shine {
        let (pulse, rate) = (header.pulse(planes, planes.range().start + place as u64), planes.rate());
        let load = || planes.iter().nth(place).map_or(0.0, |plane| Faults::load(plane, planes.geometry()));
        let strength = if self.faults.sag > 0.0 { 1.0 - self.faults.sag * load() } else { 1.0 };
        let [delay, to, length] = [self.faults.delay_ns, pulse.lit_ns(rate), pulse.length_ns(rate)].map(|ns| ns / 1e9);
        Shine { from: delay.min(to), to, length, strength }
    }
}
