//! `npy`: NumPy's array file, version 1.0.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Seek, Write};

use super::{Format, Options, Packer, Sink};
use crate::{About, Error, Geometry, Result};

pub(super) const FORMAT: Format = Format {
    name: "npy",
    about: "A NumPy array of uint8: (planes, channels, height, ceil(width / 8)), leftmost pixel on top",
    takes: &["rgb", "uneven"],
    open: Npy::open,
};

/// NumPy wants a multiple of 64, and this holds the largest shape.
const HEADER_BYTES: usize = 128;
const SPOOL: &str = "the temporary file for npy from a pipe";

enum Count {
    Known(u64),
    /// The header needs the count, so the planes wait in a file without a name.
    Spooling(BufWriter<File>),
}

struct Npy {
    geometry: Geometry,
    count: Count,
    packed: u64,
}

impl Npy {
    fn open(geometry: Geometry, options: &Options) -> Result<Box<dyn Packer>> {
        let count = match options.planes {
            Some(planes) => Count::Known(planes),
            None => {
                let folder = options.temporary.clone().unwrap_or_else(std::env::temp_dir);
                Count::Spooling(BufWriter::new(tempfile::tempfile_in(folder).about(SPOOL)?))
            }
        };
        Ok(Box::new(Self { geometry, count, packed: 0 }))
    }
}

fn header(geometry: Geometry, planes: u64) -> Vec<u8> {
    npy_header("|u1", &[planes, geometry.channels() as u64, geometry.height() as u64, geometry.row_bytes() as u64])
}

/// The start of a file with two to four axes, for numbers whose type has this name.
pub(crate) fn npy_header(number: &str, shape: &[u64]) -> Vec<u8> {
    let shape = shape.iter().map(u64::to_string).collect::<Vec<_>>().join(", ");
    let mut header = b"\x93NUMPY\x01\x00".to_vec();
    header.extend((HEADER_BYTES as u16 - 10).to_le_bytes());
    header.extend(format!("{{'descr': '{number}', 'fortran_order': False, 'shape': ({shape}), }}").bytes());
    header.resize(HEADER_BYTES - 1, b' ');
    header.push(b'\n');
    header
}

impl Packer for Npy {
    fn plane_bytes(&self) -> Option<usize> {
        Some(self.geometry.plane_bytes())
    }

    fn start(&mut self, sink: &mut Sink) -> Result<()> {
        if let Count::Known(planes) = self.count {
            sink.write_all(&header(self.geometry, planes))?;
        }
        Ok(())
    }

    fn pack(&mut self, _: u64, planes: &[&[u8]], sink: &mut Sink) -> Result<()> {
        self.packed += planes.len() as u64;
        planes.iter().try_for_each(|plane| match &mut self.count {
            Count::Known(_) => Ok(sink.write_all(plane)?),
            Count::Spooling(spool) => spool.write_all(plane).about(SPOOL),
        })
    }

    fn finish(&mut self, sink: &mut Sink) -> Result<()> {
        match &mut self.count {
            Count::Known(planes) if *planes == self.packed => {}
            Count::Known(planes) => {
                return Err(Error::input(format_args!("{planes} planes were announced, but {} came", self.packed)));
            }
            Count::Spooling(spool) => {
                spool.rewind().about(SPOOL)?;
                sink.write_all(&header(self.geometry, self.packed))?;
                io::copy(&mut BufReader::with_capacity(1 << 20, spool.get_ref()), sink)?;
            }
        }
        Ok(())
    }
}
