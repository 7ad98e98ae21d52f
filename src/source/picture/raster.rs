//! What every format hands over: a picture's header, and its samples as the file or the array has them.

use std::panic::RefUnwindSafe;
use std::sync::Arc;

use fearless_simd::dispatch;
use image::metadata::Orientation;
use rayon::prelude::*;

use super::numbers::{Kind, Number};
use crate::backend::simd_level;
use crate::support::buffer::Buffer;
use crate::{Error, Result, Size};

/// Fewer samples are not worth handing to another thread.
const SAMPLES_IN_A_TASK: usize = 1 << 16;

pub(super) type Bytes = Arc<dyn AsRef<[u8]> + Send + Sync + RefUnwindSafe>;

impl AsRef<[u8]> for Buffer {
    fn as_ref(&self) -> &[u8] {
        self
    }
}

/// One or more pictures, any of which can be read alone: a file, an array or a sequence.
pub(in crate::source) trait Pages: Send {
    /// At least 1.
    fn count(&self) -> u64;

    /// The first page, and others that between them have every size and type. Each has its name for messages.
    fn kinds(&self) -> Vec<(String, Header)>;

    fn page(&mut self, index: u64) -> Result<Raster>;

    /// Whether all pages are known to be the same.
    fn is_uniform(&self) -> bool {
        false
    }
}

/// What a file says about the range of its integers.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::source) enum Depth {
    Unstated,
    /// They reach up to this.
    Highest(u32),
    /// So many of 16 bits count. Writers differ in whether those are the high or the low ones.
    Significant(u32),
    /// They reached up to this in the file, and the decoder has made them span their type.
    Stretched(u32),
}

/// What a file says about a picture, apart from its samples.
#[derive(Clone, PartialEq)]
pub(in crate::source) struct Header {
    /// The size before the picture is turned upright.
    pub size: Size,
    /// Grey or RGB, and then alpha if the count is even.
    pub channels: usize,
    pub number: Number,
    pub depth: Depth,
    pub orientation: Orientation,
    pub animated: bool,
    /// Whether 0 is white.
    pub inverted: bool,
    /// Whether the colour is multiplied by its alpha already.
    pub premultiplied: bool,
    pub icc: Option<Vec<u8>>,
    /// The power from codes to light, from a PNG's `gAMA`.
    pub gamma: Option<f64>,
    /// x and y of red, green, blue and white, from a PNG's `cHRM`.
    pub chromaticities: Option<[[f64; 2]; 4]>,
    /// The ITU-T H.273 numbers of the primaries and the curve, from a PNG's `cICP` or HEIF's `nclx`.
    pub code_points: Option<(u8, u8)>,
    pub notes: Vec<String>,
}

impl Header {
    /// An upright picture without a profile.
    pub fn new(size: Size, channels: usize, number: Number) -> Self {
        Self {
            size,
            channels,
            number,
            depth: Depth::Unstated,
            orientation: Orientation::NoTransforms,
            animated: false,
            inverted: false,
            premultiplied: false,
            icc: None,
            gamma: None,
            chromaticities: None,
            code_points: None,
            notes: Vec::new(),
        }
    }

    /// The channels that are not alpha.
    pub fn colors(&self) -> usize {
        if self.channels < 3 { 1 } else { 3 }
    }

    pub fn has_alpha(&self) -> bool {
        self.channels.is_multiple_of(2)
    }
}

/// Checks that there is a `channel` among so many.
pub(super) fn check_channel(channel: usize, count: u64) -> Result<()> {
    if channel as u64 >= count {
        return Err(Error::settings(format_args!("`channel` is {channel}, but its channels are 0 to {}", count - 1)));
    }
    Ok(())
}

/// One channel of other pages.
struct Channel(Box<dyn Pages>, usize);

/// The pages with only `channel`, if one is chosen.
pub(super) fn with_channel(pages: Box<dyn Pages>, channel: Option<usize>) -> Result<Box<dyn Pages>> {
    let Some(channel) = channel else { return Ok(pages) };
    pages.kinds().iter().try_for_each(|(_, header)| check_channel(channel, header.channels as u64))?;
    Ok(Box::new(Channel(pages, channel)))
}

impl Pages for Channel {
    fn count(&self) -> u64 {
        self.0.count()
    }

    fn kinds(&self) -> Vec<(String, Header)> {
        self.0.kinds().into_iter().map(|(name, header)| (name, Header { channels: 1, ..header })).collect()
    }

    fn page(&mut self, index: u64) -> Result<Raster> {
        let mut raster = self.0.page(index)?;
        check_channel(self.1, raster.header.channels as u64)?;
        (raster.origin, raster.header.channels) = (raster.offset(0, 0, self.1), 1);
        Ok(raster)
    }
}

/// A picture before it is turned, converted and put over the background. A clone shares the samples.
#[derive(Clone)]
pub(in crate::source) struct Raster {
    pub header: Header,
    pub memory: Bytes,
    /// Where in `memory` the first sample lies.
    pub origin: usize,
    /// The bytes from a sample to that of the next row, pixel and channel.
    pub strides: [isize; 3],
}

impl Raster {
    /// `fill` writes rows of interleaved samples.
    pub fn filled(header: Header, fill: impl FnOnce(&mut [u8]) -> Result<()>) -> Result<Self> {
        let (sample, pixel) = (header.number.bytes, header.number.bytes * header.channels);
        let mut data = Buffer::zeroed(header.size.pixels() * pixel)?;
        fill(&mut data)?;
        let strides = [header.size.width() * pixel, pixel, sample].map(usize::cast_signed);
        Ok(Self { header, memory: Arc::new(data), origin: 0, strides })
    }

    /// Makes a raster of interleaved `codes`, in the type of a decoder.
    pub fn of_codes(header: Header, codes: impl Iterator<Item = u16>) -> Result<Self> {
        let wide = header.number.bytes == 2;
        Self::filled(Header { number: Number::of_decoder(wide), ..header }, |out| {
            match wide {
                true => out.as_chunks_mut().0.iter_mut().zip(codes).for_each(|(pair, code)| *pair = code.to_ne_bytes()),
                false => out.iter_mut().zip(codes).for_each(|(byte, code)| *byte = code as u8),
            }
            Ok(())
        })
    }

    /// Turns it by its strides alone. `size` is that of the upright picture.
    pub fn upright(mut self, size: Size) -> Self {
        let exif = self.header.orientation.to_exif();
        if exif > 4 {
            self.strides.swap(0, 1);
        }
        if matches!(exif, 3 | 4 | 7 | 8) {
            (self.origin, self.strides[0]) = (self.offset(size.height() - 1, 0, 0), -self.strides[0]);
        }
        if matches!(exif, 2 | 3 | 6 | 7) {
            (self.origin, self.strides[1]) = (self.offset(0, size.width() - 1, 0), -self.strides[1]);
        }
        (self.header.size, self.header.orientation) = (size, Orientation::NoTransforms);
        self
    }

    pub fn bytes(&self) -> &[u8] {
        (*self.memory).as_ref()
    }

    #[inline]
    pub fn offset(&self, y: usize, x: usize, channel: usize) -> usize {
        let steps = [y, x, channel].into_iter().zip(self.strides);
        self.origin.wrapping_add_signed(steps.map(|(at, stride)| at as isize * stride).sum())
    }

    pub fn value(&self, y: usize, x: usize, channel: usize) -> f64 {
        self.header.number.value(&self.bytes()[self.offset(y, x, channel)..][..self.header.number.bytes])
    }

    /// Hands `take` the x and the value of each sample in a row of one channel.
    #[inline]
    pub fn read_row(&self, y: usize, channel: usize, mut take: impl FnMut(usize, f64)) {
        let (bytes, start, number) = (self.bytes(), self.offset(y, 0, channel), self.header.number);
        let places =
            (0..self.header.size.width()).map(|x| (x, start.wrapping_add_signed(x as isize * self.strides[1])));
        match (number.kind, number.bytes, number.big_endian) {
            (Kind::Unsigned, 1, _) => places.for_each(|(x, at)| take(x, bytes[at].into())),
            (Kind::Unsigned, 2, false) => {
                places.for_each(|(x, at)| take(x, u16::from_le_bytes([bytes[at], bytes[at + 1]]).into()));
            }
            (Kind::Float, 4, false) => places.for_each(|(x, at)| {
                take(x, f32::from_le_bytes([bytes[at], bytes[at + 1], bytes[at + 2], bytes[at + 3]]).into());
            }),
            _ => places.for_each(|(x, at)| take(x, number.value(&bytes[at..][..number.bytes]))),
        }
    }

    /// Writes the `code` of each sample, channel after channel.
    pub fn planar<const NUMBER: usize, const CODE: usize>(
        &self,
        out: &mut [u8],
        code: impl Fn([u8; NUMBER]) -> [u8; CODE] + Sync,
    ) -> Result<()> {
        let (Header { size, channels, .. }, [_, across, to_channel]) = (&self.header, self.strides);
        let (width, height, bytes, level) = (size.width(), size.height(), self.bytes(), simd_level()?);
        let (out, least_rows) = (out.as_chunks_mut::<CODE>().0, SAMPLES_IN_A_TASK.div_ceil(width));
        let numbers = |start: usize, count: usize| bytes[start..][..count * NUMBER].as_chunks::<NUMBER>().0;

        if (*channels, across, to_channel.unsigned_abs()) == (3, 3 * NUMBER as isize, NUMBER) {
            let (red, rest) = out.split_at_mut(size.pixels());
            let (green, blue) = rest.split_at_mut(size.pixels());
            // OpenCV's frames have blue first, and are passed with that axis reversed.
            let (low, high, lowest_channel) = if to_channel > 0 { (red, blue, 0) } else { (blue, red, 2) };
            let rows = (low.par_chunks_mut(width), green.par_chunks_mut(width), high.par_chunks_mut(width));
            rows.into_par_iter().enumerate().with_min_len(least_rows).for_each(|(y, (low, green, high))| {
                let pixels = numbers(self.offset(y, 0, lowest_channel), 3 * width).as_chunks::<3>().0;
                dispatch!(level, _ => for (((low, green), high), pixel) in low.iter_mut().zip(green).zip(high).zip(pixels) {
                    (*low, *green, *high) = (code(pixel[0]), code(pixel[1]), code(pixel[2]));
                });
            });
            return Ok(());
        }
        out.par_chunks_mut(width).enumerate().with_min_len(least_rows).for_each(|(row, out)| {
            let start = self.offset(row % height, 0, row / height);
            if across == NUMBER as isize {
                let numbers = numbers(start, width);
                dispatch!(level, _ => for (out, &number) in out.iter_mut().zip(numbers) {
                    *out = code(number);
                });
            } else {
                let number = |x: isize| numbers(start.wrapping_add_signed(x * across), 1)[0];
                out.iter_mut().zip(0..).for_each(|(out, x)| *out = code(number(x)));
            }
        });
        Ok(())
    }
}
