//! `raw`: the planes back to back.

use std::io::Write;

use super::{Format, Packer, Sink};
use crate::{Geometry, Result};

pub(super) const FORMAT: Format = Format {
    name: "raw",
    about: "The bytes of npy without its header",
    takes: &["rgb", "uneven"],
    open: |geometry, _| Ok(Box::new(Raw(geometry))),
};

struct Raw(Geometry);

impl Packer for Raw {
    fn plane_bytes(&self) -> Option<usize> {
        Some(self.0.plane_bytes())
    }

    fn pack(&mut self, _: u64, planes: &[&[u8]], sink: &mut Sink) -> Result<()> {
        Ok(planes.iter().try_for_each(|plane| sink.write_all(plane))?)
    }
}
