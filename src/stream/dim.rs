//! Planes that give less light than others.

use crate::{Dimming, Error, Result};

/// What a stream with dim planes says of them in its header. Each plane's own light travels with
/// it, as [`Planes::light`](crate::Planes::light).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct DimPlanes {
    /// How the panel is to show them.
    pub dimming: Dimming,
    /// The light of the clip's first planes, at the header's rate: one cycle, or under an emission
    /// as many as it takes to repeat.
    pub light: Vec<f64>,
    /// Whether every plane n has `light[n % light.len()]`. It has not if the rate adapts, if the gate
    /// follows the load, or if an emission's frames never come into step with the cycle.
    pub repeats: bool,
    /// The light of white, against that without dim planes.
    pub brightness: f64,
}

impl DimPlanes {
    /// The longest shortened plane, in units of 1 / rate: a whole cycle of the greatest length.
    pub(crate) const LONGEST: f64 = super::bytes::MOST_CYCLE as f64;

    /// For planes of your own, of which plane n has `light[n % light.len()]`. Set the header's
    /// `brightness` to this one's.
    pub fn new(dimming: Dimming, light: Vec<f64>) -> Self {
        let mean = light.iter().sum::<f64>() / light.len() as f64;
        Self { dimming, light, repeats: true, brightness: if dimming == Dimming::Gating { mean } else { 1.0 } }
    }

    /// Whether a plane can have this light.
    pub(super) fn allows(&self, light: f64) -> bool {
        light > 0.0 && light <= if self.dimming == Dimming::Gating { 1.0 } else { Self::LONGEST }
    }

    pub(super) fn check(&self) -> Result<()> {
        if self.light.is_empty() || !self.light.iter().all(|&light| self.allows(light)) {
            return Err(Error::input("the light of dim planes must be above 0, and under gating at most 1"));
        }
        Ok(())
    }
}
