//! `rgb24`: 24 mono planes in the bits of one RGB888 picture, for a board behind a video input.

mod order;
mod pack;

use std::io::Write;

use fearless_simd::Level;

pub(crate) use self::order::PLANES;
pub use self::order::PlaneOrder;
pub(super) use self::pack::pack;
use super::{Format, Options, Packer, Sink, png};
use crate::backend::simd_level;
use crate::support::buffer::Buffer;
use crate::{Geometry, Result};

pub(super) const FORMAT: Format = Format {
    name: "rgb24",
    about: "24 mono planes in each RGB picture, for DLP video-pattern mode: a folder of PNGs, or raw on stdout",
    takes: &["folder", "order"],
    open: Rgb24::open,
};

struct Rgb24 {
    level: Level,
    geometry: Geometry,
    order: PlaneOrder,
    /// The first `filled` planes of the next picture.
    waiting: Buffer,
    filled: usize,
    pixels: Buffer,
    pictures: u64,
}

impl Rgb24 {
    fn open(geometry: Geometry, options: &Options) -> Result<Box<dyn Packer>> {
        let waiting = Buffer::zeroed(PLANES * geometry.plane_bytes())?;
        let (level, pixels) = (simd_level()?, Buffer::zeroed(3 * geometry.size().pixels())?);
        Ok(Box::new(Self { level, geometry, order: options.order, waiting, filled: 0, pixels, pictures: 0 }))
    }

    /// Writes the picture of the waiting planes and `rest`, which are 24 together.
    fn send(&mut self, rest: &[&[u8]], sink: &mut Sink) -> Result<()> {
        let (geometry, mut sorted) = (self.geometry, [&[][..]; PLANES]);
        let planes = self.waiting.chunks(geometry.plane_bytes()).take(self.filled).chain(rest.iter().copied());
        planes.zip(self.order.bits()).for_each(|(plane, bit)| sorted[usize::from(bit)] = plane);
        pack(self.level, geometry, sorted, &mut self.pixels);
        if sink.is_folder() {
            sink.file(self.pictures, ".png", &png::encode_rgb(geometry.size(), &self.pixels)?)?;
        } else {
            sink.write_all(&self.pixels)?;
        }
        (self.filled, self.pictures) = (0, self.pictures + 1);
        Ok(())
    }
}

impl Packer for Rgb24 {
    fn pack(&mut self, _: u64, mut planes: &[&[u8]], sink: &mut Sink) -> Result<()> {
        while let Some(rest) = planes.split_off(..PLANES - self.filled) {
            self.send(rest, sink)?;
        }
        let room = self.waiting.chunks_mut(self.geometry.plane_bytes()).skip(self.filled);
        room.zip(planes).for_each(|(room, plane)| room.copy_from_slice(plane));
        self.filled += planes.len();
        Ok(())
    }

    fn finish(&mut self, sink: &mut Sink) -> Result<()> {
        if self.filled == 0 {
            return Ok(());
        }
        let note = format!("the last picture has only {} of its 24 planes; the rest are dark", self.filled);
        sink.report.notes.push(note);
        let dark = vec![0; self.geometry.plane_bytes()];
        self.send(&[&dark[..]; PLANES][self.filled..], sink)
    }
}
