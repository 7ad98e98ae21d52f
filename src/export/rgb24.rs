//! `rgb24`: 24 mono planes in the bits of one RGB888 picture, for a board behind a video input.

use std::io::Write;
use std::str::FromStr;

use rayon::prelude::*;

use super::{Format, Packer, Setup, Sink, interleave, png, spread};
use crate::support::buffer::Buffer;
use crate::{Error, Geometry, Result};

pub(super) const FORMAT: Format = Format {
    name: "rgb24",
    about: "24 mono planes in each RGB picture, for DLP video-pattern mode: a folder of PNGs, or raw on stdout",
    many_files: true,
    needs_even_timing: true,
    takes_order: true,
    takes_panel: false,
    needs_mono: true,
    open: Rgb24::open,
};

const PLANES: usize = 24;

/// Which bit of an `rgb24` picture each of its planes takes. The default is `grb`.
///
/// It is written as the three channels, each filled from bit 0 up, or as all 24 bits: `G7,G6,…`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PlaneOrder([u8; PLANES]); // 8 × channel + bit, with the channels in the order R, G, B

impl PlaneOrder {
    /// For each plane, 8 × channel + bit, with the channels in the order R, G, B.
    pub(crate) fn bits(self) -> [u8; PLANES] {
        self.0
    }

    fn of_channels(channels: [u8; 3]) -> Self {
        Self(std::array::from_fn(|plane| 8 * channels[plane / 8] + plane as u8 % 8))
    }
}

impl Default for PlaneOrder {
    fn default() -> Self {
        Self::of_channels([1, 0, 2])
    }
}

impl FromStr for PlaneOrder {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let letters: Vec<_> = text.to_lowercase().bytes().filter(|byte| !b", ".contains(byte)).collect();
        let channel = |letter: &u8| b"rgb".iter().position(|known| known == letter).map(|channel| channel as u8);
        let bit = |pair: &[u8]| match pair {
            [letter, digit @ b'0'..=b'7'] => Some(8 * channel(letter)? + (digit - b'0')),
            _ => None,
        };
        let order = || match &letters[..] {
            [a, b, c] => Some(Self::of_channels([channel(a)?, channel(b)?, channel(c)?])),
            pairs => pairs.chunks(2).map(bit).collect::<Option<Vec<_>>>()?.try_into().ok().map(Self),
        };
        order().filter(|order| (0..PLANES as u8).all(|bit| order.0.contains(&bit))).ok_or_else(|| {
            Error::settings(format_args!(
                "'{text}' is not an order of planes; name each channel once, as in grb, or each of the 24 bits: G7,G6,…"
            ))
        })
    }
}

struct Rgb24 {
    geometry: Geometry,
    order: PlaneOrder,
    /// The planes of the next picture, sorted by the bit that they take.
    waiting: Buffer,
    filled: usize,
    pixels: Buffer,
    pictures: u64,
}

impl Rgb24 {
    fn open(&Setup { geometry, options, .. }: &Setup) -> Result<Box<dyn Packer>> {
        let waiting = Buffer::zeroed(PLANES * geometry.plane_bytes())?;
        let pixels = Buffer::zeroed(3 * geometry.size().pixels())?;
        Ok(Box::new(Self { geometry, order: options.order, waiting, filled: 0, pixels, pictures: 0 }))
    }

    /// The room for the next plane of the picture.
    fn next_slot(&mut self) -> &mut [u8] {
        let (bit, bytes) = (usize::from(self.order.0[self.filled]), self.geometry.plane_bytes());
        self.filled += 1;
        &mut self.waiting[bit * bytes..][..bytes]
    }

    fn send(&mut self, sink: &mut Sink) -> Result<()> {
        let (geometry, waiting) = (self.geometry, &*self.waiting);
        self.pixels.par_chunks_exact_mut(3 * geometry.width()).enumerate().for_each(|(y, row)| {
            let rows: [_; PLANES] =
                std::array::from_fn(|bit| &waiting[bit * geometry.plane_bytes() + y * geometry.row_bytes()..]);
            let channel =
                |first: usize, at: usize| (0..8).fold(0, |sum, bit| sum | spread(rows[first + bit][at]) << bit);
            interleave(row, |at| [channel(0, at), channel(8, at), channel(16, at)]);
        });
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
    fn plane_bytes(&self) -> Option<usize> {
        None
    }

    fn pack(&mut self, _: u64, planes: &[&[u8]], sink: &mut Sink) -> Result<()> {
        for plane in planes {
            self.next_slot().copy_from_slice(plane);
            if self.filled == PLANES {
                self.send(sink)?;
            }
        }
        Ok(())
    }

    fn finish(&mut self, sink: &mut Sink) -> Result<()> {
        if self.filled == 0 {
            return Ok(());
        }
        let dark = PLANES - self.filled;
        sink.report
            .notes
            .push(format!("the last picture has only {} of its 24 planes; the rest are dark", self.filled));
        (0..dark).for_each(|_| self.next_slot().fill(0));
        self.send(sink)
    }
}
