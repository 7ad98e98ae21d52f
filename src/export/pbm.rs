//! `pbm`: Netpbm's binary bitmap, in which a 1 is black.

use super::{Format, Packer, Sink};
use crate::{Color, Geometry, Result};

pub(super) const FORMAT: Format = Format {
    name: "pbm",
    about: "A folder with a bitmap for each plane and channel; lit pixels are white",
    takes: &["folder", "shards", "rgb", "uneven"],
    open: |geometry, _| Ok(Box::new(Pbm(geometry))),
};

struct Pbm(Geometry);

impl Packer for Pbm {
    fn plane_bytes(&self) -> Option<usize> {
        Some(self.0.plane_bytes())
    }

    fn pack(&mut self, first: u64, planes: &[&[u8]], sink: &mut Sink) -> Result<()> {
        let geometry = self.0;
        // The digits keep a sorted listing in the order of the channels.
        let endings: &[_] =
            if geometry.color() == Color::Mono { &[".pbm"] } else { &["-0r.pbm", "-1g.pbm", "-2b.pbm"] };
        let last_byte_pixels = 0xffu8 << (geometry.row_bytes() * 8 - geometry.width());
        let mut file = format!("P4\n{} {}\n", geometry.width(), geometry.height()).into_bytes();
        let header = file.len();
        for (number, plane) in (first..).zip(planes) {
            for (channel, ending) in plane.chunks_exact(geometry.channel_bytes()).zip(endings) {
                file.truncate(header);
                file.extend(channel.iter().map(|byte| !byte));
                let rows = file[header..].chunks_exact_mut(geometry.row_bytes());
                rows.filter_map(<[u8]>::last_mut).for_each(|last| *last &= last_byte_pixels);
                sink.file(number, ending, &file)?;
            }
        }
        Ok(())
    }
}
