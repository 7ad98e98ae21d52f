//! What a format states of itself, and what it is given.

use std::path::PathBuf;

use super::erle::Timing;
use super::{PlaneOrder, Sink};
use crate::panel::Profile;
use crate::stream::Header;
use crate::{Geometry, Planes, Result};

/// A format that planes can be exported to. Get one by its name: `"npy".parse()`.
#[derive(Clone, Copy, Debug)]
pub struct Format {
    pub(super) name: &'static str,
    pub(super) about: &'static str,
    /// What it takes: a "folder" for its numbered files, "shards" side by side in that, "rgb" planes, "uneven"
    /// planes that differ in length or light, and the options "order", "panel" and "timing".
    pub(super) takes: &'static [&'static str],
    /// Makes its packer, for planes of this geometry.
    pub(super) open: fn(Geometry, &Options) -> Result<Box<dyn Packer>>,
}

/// Choices about an export. Start from `Options::default()`.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// Takes only this channel, counted from 0, as mono planes.
    pub channel: Option<usize>,
    /// Which bit of an `rgb24` picture each plane takes.
    pub order: PlaneOrder,
    /// The board of `dram`, `memh` and `coe`; `None` keeps the layout of the stream.
    pub panel: Option<Profile>,
    /// The exposures and the triggers in the table of `erle`.
    pub timing: Timing,
    /// How many planes will come, if that is known. `npy` starts with the count, so without it
    /// the planes wait in a temporary file.
    pub planes: Option<u64>,
    /// The folder for that file; `None` takes the system's.
    pub temporary: Option<PathBuf>,
}

/// Turns planes into the bytes of one format.
pub(super) trait Packer {
    /// About how many bytes a plane takes; `None` if that depends on the picture.
    fn plane_bytes(&self) -> Option<usize> {
        None
    }

    /// Whether the format has its own table of each plane's timing and LED.
    fn has_table(&self) -> bool {
        false
    }

    /// Adds the next planes to that table.
    fn list(&mut self, _header: &Header, _planes: &Planes) -> Result<()> {
        Ok(())
    }

    /// Comes before the first plane.
    fn start(&mut self, _sink: &mut Sink) -> Result<()> {
        Ok(())
    }

    /// Takes consecutive planes, of which the first has the index `first`.
    fn pack(&mut self, first: u64, planes: &[&[u8]], sink: &mut Sink) -> Result<()>;

    /// Comes after the last plane.
    fn finish(&mut self, _sink: &mut Sink) -> Result<()> {
        Ok(())
    }
}
