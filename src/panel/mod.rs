//! Panel profiles: what a panel is, how its board stores planes, and how fast it can be driven.
//!
//! `docs/panels.md` lists the keys.

mod bandwidth;
mod controller;
mod dimming;
mod faults;
mod keys;
mod limits;
mod load;
mod memory;
mod plan;
mod table;
#[cfg(test)]
mod tests;

pub use self::bandwidth::Bandwidth;
pub(crate) use self::controller::{Controller, VideoInput};
pub(crate) use self::dimming::DimEstimate;
pub(crate) use self::keys::known_key;
pub(crate) use self::limits::Limit;
pub(crate) use self::memory::{Arrangement, BitOrder, ChannelOrder, MemoryLayout, PAGE};
pub(crate) use self::plan::SplitEstimate;
pub use crate::correct::Faults;
use crate::{Color, Dimming, Error, Geometry, Placing, Primaries, Rate, Result, Settings, Transfer, Viewing};

/// The most bytes in a profile or a measured table.
pub(crate) const MOST_BYTES: u64 = 4 << 20;
/// The most slots in a ring.
pub(crate) const MOST_SLOTS: u32 = 65_536;

const NO_LEDS: &str = "sequential colour needs LEDs, and the profile has no led_shares; encode with `color = mono`";

/// Whether a panel can show a plane that is dimmer than the others.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Dims {
    /// The profile does not say, which rules nothing out.
    #[default]
    Unknown,
    Never,
    /// It can, in this way only.
    By(Dimming),
}

/// A panel and its board. A limit that is `None` is not known, and rules nothing out.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Profile {
    /// What messages call the panel.
    pub name: String,
    /// The geometry, and how a plane lies in the board's memory.
    pub(crate) memory: MemoryLayout,
    /// The distance from one pixel to the next as the viewer sees them, in millimetres.
    pub(crate) pixel_pitch_mm: Option<f64>,
    /// How it is seen, if the profile says.
    ppd: Option<Viewing>,
    /// The distance between its columns, over that between its rows.
    pub(crate) pixel_aspect: f64,
    /// How far rows 1, 3, 5 … lie to the right of the others, in columns.
    pub(crate) row_shift: f64,
    /// How many planes the ring holds.
    pub ring_slots: Option<u32>,
    /// The shortest time in which a row can be scanned, in nanoseconds.
    pub row_time_ns: Option<f64>,
    pub(crate) dimming: Dims,
    /// The shortest time for which a plane can be lit, in nanoseconds.
    pub(crate) shortest_pulse_ns: Option<f64>,
    /// What is encoded for it, unless the settings say otherwise.
    pub(crate) color: Color,
    /// The parts of the time that its red, green and blue LEDs get; `None` if it cannot show sequential colour.
    pub led_shares: Option<[u32; 3]>,
    /// How its light falls short of a perfect panel's.
    pub faults: Faults,
    /// The most current in a plane's period, as a share of that of full white.
    pub load_limit: Option<f64>,
    pub(crate) controller: Option<Controller>,
    /// Where the controller takes video.
    pub(crate) video_input: VideoInput,
    /// What the link from the host carries.
    pub link_bandwidth: Option<Bandwidth>,
    /// What the board's memory carries, writes and reads together.
    pub dram_bandwidth: Option<Bandwidth>,
    /// The curve from code values to light; `None` takes the clip's.
    pub transfer: Option<Transfer>,
    /// How pictures are cropped, turned and fitted, where the settings do not say.
    pub(crate) placing: Placing,
    pub(crate) primaries: Option<Primaries>,
    /// The light of its white in cd/m², to which HDR is tone-mapped.
    pub peak: Option<u32>,
    /// For an adaptive rate: rows of a percentage and a rate, in rising order. A frame takes the first
    /// row that covers its share of picture, as against text. It may be empty.
    pub rate_table: Vec<(u32, Rate)>,
}

impl Profile {
    /// The panel's size and channels.
    pub fn geometry(&self) -> Geometry {
        self.memory.geometry()
    }

    /// How the panel is seen: as its `ppd` says, or else from 3.2 times its height.
    pub fn viewing(&self) -> Viewing {
        // A panel of a few rows would have less than a pixel in a degree, which is out of range.
        let rows = self.geometry().height().max(18) as f64;
        self.ppd.or_else(|| Viewing::at_distance(3.2 * rows, 1.0).ok()).unwrap_or_default()
    }

    /// Sets the size, the grid and the colour, and the transfer, placing, primaries and peak where they are not
    /// set. A size or colour that is set already must be the panel's; sequential colour takes its LEDs' shares.
    ///
    /// It also sets whether and how planes are dimmed, their shortest pulse, and the viewing conditions unless they
    /// are set. It refuses dim planes if the panel cannot dim. It sets the faults to correct, and its load limit
    /// unless a lower one is set.
    pub fn apply(&self, settings: &mut Settings) -> Result<()> {
        let own = self.geometry();
        let (size, color) = (settings.size.unwrap_or(own.size()), settings.color.unwrap_or(self.color));
        if Geometry::new(size, color) != own {
            let problem = format_args!("the panel is {own}, not {size} {color}; leave out `size` and `color`");
            return Err(Error::settings(problem).about(&self.name));
        }
        if color == Color::Sequential {
            settings.led_shares = self.led_shares.ok_or_else(|| Error::settings(NO_LEDS).about(&self.name))?;
        }
        (settings.size, settings.color) = (Some(size), Some(color));
        (settings.pixel_aspect, settings.row_shift) = (self.pixel_aspect, self.row_shift);
        settings.transfer = settings.transfer.take().or_else(|| self.transfer.clone());
        settings.placing = settings.placing.or(self.placing);
        (settings.panel_primaries, settings.peak) =
            (settings.panel_primaries.or(self.primaries), settings.peak.or(self.peak));
        settings.faults = self.faults.clone();
        settings.load_limit = [settings.load_limit, self.load_limit].into_iter().flatten().reduce(f64::min);
        self.apply_dimming(settings)
    }
}
