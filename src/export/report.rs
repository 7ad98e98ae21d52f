//! What an export tells of the planes that it wrote.

use std::io::Write;
use std::ops::Range;
use std::path::PathBuf;

use crate::stream::{Header, Pulse};
use crate::{Dimming, Led, Rate, Result};

/// What an export wrote.
#[derive(Clone, Debug, Default)]
pub struct Report {
    /// The planes, in stretches of one rate.
    pub stretches: Vec<(Range<u64>, Rate)>,
    /// How many files were made in a folder.
    pub files: u64,
    /// The size of all output.
    pub bytes: u64,
    /// What the format could not express, or had to add.
    pub notes: Vec<String>,
    /// How the planes must be dimmed, if the stream has dim planes.
    pub dimming: Option<Dimming>,
    /// Their light, as [`Planes::light`](crate::Planes::light) gives it: exported plane k has `light[k % light.len()]`.
    /// It is empty without dim planes.
    pub light: Vec<f64>,
    /// Under sequential colour, exported plane k is lit by `leds[k % leds.len()]`. Otherwise it is empty.
    pub leds: Vec<Led>,
    /// The table of each plane's length, light and LED that [`job::Export`](crate::job::Export) saved with the output.
    pub light_file: Option<PathBuf>,
    /// Whether the planes differ in their length, light or LED, and the format has no place for that.
    pub(crate) needs_table: bool,
}

impl Report {
    /// How many planes were exported.
    pub fn planes(&self) -> u64 {
        self.stretches.iter().map(|(planes, _)| planes.end - planes.start).sum()
    }

    /// Writes a CSV table of each plane's number, light, length and lit time, and under sequential colour its LED.
    pub(crate) fn write_light(&self, header: &Header, mut out: impl Write) -> Result<()> {
        writeln!(out, "plane,light,period_ns,lit_ns{}", if self.leds.is_empty() { "" } else { ",led" })?;
        let planes = self.stretches.iter().flat_map(|(planes, rate)| planes.clone().map(|plane| (plane, *rate)));
        let (mut lights, mut leds) = (self.light.iter().copied().cycle(), self.leds.iter().cycle());
        for (plane, rate) in planes {
            let light = lights.next().unwrap_or_else(|| header.length_by_weight(plane));
            let led = leds.next().map(|led| format!(",{led}")).unwrap_or_default();
            let pulse = Pulse::dim(self.dimming.unwrap_or(Dimming::Shortening), light);
            writeln!(out, "{plane},{light},{:.3},{:.3}{led}", pulse.length_ns(rate), pulse.lit_ns(rate))?;
        }
        Ok(())
    }
}
