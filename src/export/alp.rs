//! `alp`: the binary top-down layout of ViALUX's ALP controllers for DMDs.

use std::io::Write;

use super::{Format, Options, Packer, Sink};
use crate::{Error, Geometry, Result};

pub(super) const FORMAT: Format = Format {
    name: "alp",
    about: "ViALUX binary top-down, for XGA, 1080p and WUXGA mirror devices",
    takes: &[],
    open: Alp::open,
};

struct Alp {
    geometry: Geometry,
    stride: usize,
    /// One plane, whose padding stays 0.
    picture: Vec<u8>,
}

impl Alp {
    fn open(geometry: Geometry, _: &Options) -> Result<Box<dyn Packer>> {
        let stride = match (geometry.width(), geometry.height()) {
            (1024, ..=768) => 128,
            (1920, ..=1200) => 256,
            _ => {
                return Err(Error::input(format_args!(
                    "alp has no layout for {}; encode with `size = 1024x768`, 1920x1080 or 1920x1200",
                    geometry.size()
                )));
            }
        };
        Ok(Box::new(Self { geometry, stride, picture: vec![0; stride * geometry.height()] }))
    }
}

impl Packer for Alp {
    fn plane_bytes(&self) -> Option<usize> {
        Some(self.picture.len())
    }

    fn pack(&mut self, _: u64, planes: &[&[u8]], sink: &mut Sink) -> Result<()> {
        for plane in planes {
            let rows = plane.chunks_exact(self.geometry.row_bytes());
            for (to, from) in self.picture.chunks_exact_mut(self.stride).zip(rows) {
                to[..from.len()].copy_from_slice(from);
            }
            sink.write_all(&self.picture)?;
        }
        Ok(())
    }
}
