//! `erle`: the images and the pattern table that a DLPC900 shows from its own memory.

mod image;
mod pattern;
mod timing;

use std::fmt::Write;

pub(crate) use self::image::{PLANES, compress};
pub(crate) use self::pattern::{MOST_PATTERNS, Pattern, Table};
pub use self::timing::{Edge, Timing, TriggerIn, TriggerOut};
use super::{Format, Packer, Sink};
use crate::stream::Header;
use crate::{Geometry, Planes, Result};

pub(super) const FORMAT: Format = Format {
    name: "erle",
    about: "A folder with TI's compressed images of 24 mono planes, and their pattern table, for a DLPC900",
    takes: &["folder", "uneven", "timing"],
    open: |geometry, options| {
        let table = Table::new(options.timing)?;
        Ok(Box::new(Erle { geometry, waiting: Vec::new(), images: 0, table, numbers: Vec::new() }))
    },
};

struct Erle {
    geometry: Geometry,
    /// The planes of the next image.
    waiting: Vec<u8>,
    images: u64,
    table: Table,
    /// The number of each pattern's plane.
    numbers: Vec<u64>,
}

impl Erle {
    fn send(&mut self, sink: &mut Sink) -> Result<()> {
        let planes: Vec<_> = self.waiting.chunks_exact(self.geometry.plane_bytes()).collect();
        let parts = compress(self.geometry, &planes)?;
        let endings = if parts.len() == 1 { &[".erle"][..] } else { &["-left.erle", "-right.erle"] };
        parts.iter().zip(endings).try_for_each(|(part, ending)| sink.file(self.images, ending, part))?;
        self.waiting.clear();
        self.images += 1;
        Ok(())
    }

    fn table(&self) -> String {
        let mut table = "pattern,plane,image,bit,exposure_us,dark_us,led,trigger_in,trigger_out\n".to_owned();
        for (index, (plane, pattern)) in self.numbers.iter().zip(&self.table.patterns).enumerate() {
            let (Pattern { exposure_us, dark_us, .. }, image, bit) = (pattern, index / PLANES, index % PLANES);
            let (led, [waits, is_marked]) = (pattern.led_name(), [pattern.waits, pattern.is_marked].map(u8::from));
            // Writing to a string cannot fail.
            let _ = writeln!(table, "{index},{plane},{image},{bit},{exposure_us},{dark_us},{led},{waits},{is_marked}");
        }
        table
    }
}

impl Packer for Erle {
    fn has_table(&self) -> bool {
        true
    }

    fn list(&mut self, header: &Header, planes: &Planes) -> Result<()> {
        self.numbers.extend(planes.range());
        self.table.push(header, planes)
    }

    fn pack(&mut self, _: u64, planes: &[&[u8]], sink: &mut Sink) -> Result<()> {
        for plane in planes {
            self.waiting.extend_from_slice(plane);
            if self.waiting.len() == PLANES * plane.len() {
                self.send(sink)?;
            }
        }
        Ok(())
    }

    fn finish(&mut self, sink: &mut Sink) -> Result<()> {
        if !self.waiting.is_empty() {
            self.send(sink)?;
        }
        if self.numbers.len() > MOST_PATTERNS {
            let count = self.numbers.len();
            let note =
                format!("a DLPC900 holds {MOST_PATTERNS} of these {count} planes at a time; `planes` takes fewer");
            sink.report.notes.push(note);
        }
        if sink.is_folder() {
            return sink.named_file("patterns.csv", self.table().as_bytes());
        }
        sink.report.notes.push("a pipe gets only the images; name a folder to get the pattern table too".to_owned());
        Ok(())
    }
}
