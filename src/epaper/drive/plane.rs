//! A drive plane, and what all planes of a run have in common.

use std::ops::Range;

use super::waveform::{Phase, Wave, WaveformMode};
use crate::epaper::{Greys, Rect};
use crate::{Error, Result, Size};

/// The most planes in a second.
const MAX_RATE: u32 = 1000;

/// What the planes of one run have in common.
#[derive(Clone, Debug, PartialEq)]
pub struct Header {
    pub(super) size: Size,
    pub(super) rate: u32,
    pub(super) greys: Greys,
    /// The clean wave, and the fast one if it is in use.
    pub(super) waves: Vec<Wave>,
}

impl Header {
    pub(super) fn new(size: Size, rate: u32, greys: Greys, waves: Vec<Wave>) -> Result<Self> {
        if !(1..=MAX_RATE).contains(&rate) {
            return Err(Error::settings(format_args!(
                "the rate {rate} is out of range: e-paper takes 1 to {MAX_RATE} planes per second"
            )));
        }
        Ok(Self { size, rate, greys, waves })
    }

    /// The panel's size.
    pub fn size(&self) -> Size {
        self.size
    }

    /// Planes per second.
    pub fn rate(&self) -> u32 {
        self.rate
    }

    /// The greys that pictures may have.
    pub(crate) fn greys(&self) -> Greys {
        self.greys
    }

    /// The waveform's numbers for the mode of clean updates and, if it is in use, for that of fast ones.
    pub(crate) fn modes(&self) -> impl Iterator<Item = WaveformMode> {
        self.waves.iter().map(|wave| wave.mode)
    }

    /// The degrees Celsius for which the pulses are meant.
    pub(crate) fn temperatures(&self) -> Range<f64> {
        self.waves[0].temperatures.clone()
    }

    /// Bytes in one row of a plane.
    pub fn row_bytes(&self) -> usize {
        self.size.width().div_ceil(4)
    }

    pub(super) fn plane_bytes(&self) -> usize {
        self.row_bytes() * self.size.height()
    }

    /// The phase that a region of a plane is in, and whether that is its last.
    pub(super) fn phase(&self, region: &Region) -> Result<(&Phase, bool)> {
        let inside = region.rect.columns().end <= self.size.width() && region.rect.rows().end <= self.size.height();
        let phases = self.waves.get(region.wave).map_or(&[][..], |wave| &wave.phases);
        let phase = phases.get(region.phase).filter(|_| inside);
        phase
            .map(|phase| (phase, region.phase + 1 == phases.len()))
            .ok_or_else(|| Error::input("a region lies outside the panel or its waveform"))
    }
}

/// An update that is under way in a plane.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Region {
    pub rect: Rect,
    /// A place in [`Header::waves`].
    pub wave: usize,
    pub phase: usize,
}

/// One scan of the panel, with a 2-bit code for each pixel: 1 darkens, 2 lightens, 0 and 3 rest.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Plane {
    pub(super) index: u64,
    pub(super) row_time: u32,
    pub(super) regions: Vec<Region>,
    pub(super) bytes: Vec<u8>,
}

impl Plane {
    /// It is due at index / rate seconds. Planes in which no update runs are left out.
    pub fn index(&self) -> u64 {
        self.index
    }

    /// For how many nanoseconds to drive each row, if the waveform says.
    pub fn row_time_ns(&self) -> Option<u32> {
        (self.row_time > 0).then_some(self.row_time)
    }

    /// Rows from the top. A row starts on a byte, with its leftmost pixel in the top two bits.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }
}

/// `codes` has four entries for each byte of `row`.
pub(super) fn pack(codes: &[u8], row: &mut [u8]) {
    for (byte, &[a, b, c, d]) in row.iter_mut().zip(codes.as_chunks().0) {
        *byte = a << 6 | b << 4 | c << 2 | d;
    }
}

/// The inverse of [`pack`].
pub(super) fn unpack(row: &[u8], codes: &mut [u8]) {
    for (four, byte) in codes.as_chunks_mut().0.iter_mut().zip(row) {
        *four = [byte >> 6, byte >> 4 & 3, byte >> 2 & 3, byte & 3];
    }
}
