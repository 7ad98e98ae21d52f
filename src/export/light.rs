//! The light of dim planes, which most formats cannot hold, and so is given beside it.

use std::io::Write;

use super::Report;
use crate::Result;
use crate::stream::{DimPlanes, Pulse};

/// A note lists a pattern of up to this many planes.
const MOST_LISTED: usize = 128;

/// Gathers the light of the exported planes: as one pattern for as long as they repeat it, so that a
/// long stream takes no memory.
pub(super) struct LightPattern {
    light: Vec<f64>,
    /// The length of the pattern; `None` once a plane has broken it.
    period: Option<usize>,
    planes: usize,
}

impl LightPattern {
    pub fn new(dim: &DimPlanes) -> Self {
        Self { light: Vec::new(), period: Some(dim.light.len().max(1)), planes: 0 }
    }

    pub fn extend(&mut self, lights: &[f64]) {
        for &light in lights {
            match self.period.filter(|&period| self.planes >= period) {
                Some(period) if self.light[self.planes % period] == light => {}
                Some(_) => {
                    self.light = self.light.iter().copied().cycle().take(self.planes).chain([light]).collect();
                    self.period = None;
                }
                None => self.light.push(light),
            }
            self.planes += 1;
        }
    }

    /// The pattern, and the end of a sentence that gives it.
    pub fn finish(self) -> (Vec<f64>, String) {
        let words = if self.light.len() <= MOST_LISTED {
            let rounded: Vec<_> = self.light.iter().map(|&light| (light as f32).to_string()).collect();
            format!("from the first plane on, their light goes round {}", rounded.join(", "))
        } else {
            "the report's light lists them (`json`)".to_owned()
        };
        (self.light, words)
    }
}

impl Report {
    /// Writes a CSV table of each plane's number, light, length and lit time, and under sequential colour its LED.
    pub(crate) fn write_light(&self, mut out: impl Write) -> Result<()> {
        writeln!(out, "plane,light,period_ns,lit_ns{}", if self.leds.is_empty() { "" } else { ",led" })?;
        let planes = self.stretches.iter().flat_map(|(planes, rate)| planes.clone().map(|plane| (plane, *rate)));
        let (mut lights, mut leds) = (self.light.iter().copied().cycle(), self.leds.iter().cycle());
        for (plane, rate) in planes {
            let (light, led) =
                (lights.next().unwrap_or(1.0), leds.next().map(|led| format!(",{led}")).unwrap_or_default());
            let pulse = Pulse::dim(self.dimming.unwrap_or_default(), light);
            writeln!(out, "{plane},{light},{:.3},{:.3}{led}", pulse.length_ns(rate), pulse.lit_ns(rate))?;
        }
        Ok(())
    }
}
