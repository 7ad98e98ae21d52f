//! One page of a TIFF: strips or tiles of samples, which are numbers, places in a palette, or inks.

use image::metadata::Orientation;
use rayon::prelude::*;
use tiff::tags::Tag;

use super::compression::{Chunk, Compression, not_read};
use super::directory::{Directory, bytes_at};
use crate::source::picture::file::{Input, check_length};
use crate::source::picture::numbers::{Kind, Number};
use crate::source::picture::raster::{Depth, Header, Raster};
use crate::support::io::unsigned;
use crate::{About, Error, Result, Size};

/// Values of the tag `PhotometricInterpretation`.
const WHITE_IS_ZERO: u64 = 0;
const GREY: u64 = 1;
const RGB: u64 = 2;
const PALETTE: u64 = 3;
const CMYK: u64 = 5;
const YCBCR: u64 = 6;
/// The limit of a profile or of JPEG's tables, in bytes.
const LONGEST_TAG: usize = 1 << 24;
/// About so many bytes of strips or tiles are in memory at once, coded and decoded.
const BATCH_BYTES: u64 = 16 << 20;

pub(super) struct Page {
    directory: Directory,
    /// That of the samples as they are stored, but with each in whole bytes.
    stored: Header,
    /// That of the picture.
    pub header: Header,
    pub bits: usize,
    /// Whether each channel has chunks of its own.
    pub planar: bool,
    photometric: u64,
    compression: Compression,
    /// All reds of a palette, then all greens and all blues.
    palette: Vec<u64>,
}

impl Page {
    /// With `all_samples`, those that are neither colour nor alpha are channels too.
    pub fn new(file: &mut Input, directory: Directory, all_samples: bool) -> Result<Self> {
        let mut value = |tag, default| directory.value(file, tag, default);
        let size = Size::new(value(Tag::ImageWidth, 0)? as usize, value(Tag::ImageLength, 0)? as usize)?;
        let (bits, samples) = (value(Tag::BitsPerSample, 1)?.min(255), value(Tag::SamplesPerPixel, 1)?.min(65535));
        let (photometric, extra) = (value(Tag::PhotometricInterpretation, GREY)?, value(Tag::ExtraSamples, 2)?);
        let planar = samples > 1 && value(Tag::PlanarConfiguration, 1)? == 2;
        let mut compression =
            Compression::of(value(Tag::Compression, 1)?, bits * samples, value(Tag::Unknown(292), 0)? & 1 != 0)?;
        let number = match (value(Tag::SampleFormat, 1)?, bits) {
            (1 | 4, 1..=16) => Number::new(Kind::Unsigned, bits.div_ceil(8) as usize, false),
            (format @ 1..=3, 8 | 16 | 32 | 64) => {
                Number::new([Kind::Unsigned, Kind::Signed, Kind::Float][format as usize - 1], bits as usize / 8, false)
            }
            _ => None,
        };
        let number = number.ok_or_else(|| not_read(format_args!("this type of {bits}-bit samples")))?;
        let mut stored = Header::new(size, samples as usize, number);
        stored.orientation = Orientation::from_exif(value(Tag::Orientation, 1)? as u8).unwrap_or(stored.orientation);
        stored.depth = match (bits % 8, value(Tag::MaxSampleValue, 0)?) {
            // Any other number is a statistic of the picture, and no depth.
            (0, highest @ 1..=65535) if (highest + 1).is_power_of_two() => Depth::Highest(highest as u32),
            (0, _) => Depth::Unstated,
            _ => Depth::Stretched((1 << bits) - 1),
        };
        (stored.inverted, stored.premultiplied) = (photometric == WHITE_IS_ZERO, extra == 1);
        stored.icc = Some(directory.bytes(file, Tag::IccProfile, LONGEST_TAG)?).filter(|icc| !icc.is_empty());
        if directory.values(file, Tag::BitsPerSample, samples as usize)?.iter().any(|&own| own != bits) {
            return Err(not_read("channels of different depths"));
        }
        if let Compression::Jpeg(tables, to_rgb) = &mut compression {
            (*tables, *to_rgb) = (directory.bytes(file, Tag::JPEGTables, LONGEST_TAG)?, photometric == YCBCR);
            if bits != 8 {
                return Err(not_read(format_args!("JPEG of {bits} bits")));
            }
        }

        let (mut header, mut palette) = (stored.clone(), Vec::new());
        let (is_code, has_alpha) = (number.kind == Kind::Unsigned && bits <= 16, extra != 0);
        header.channels = match (photometric, samples as usize) {
            (WHITE_IS_ZERO | GREY | RGB, samples @ 1..) if all_samples => samples,
            (WHITE_IS_ZERO | GREY, 1) => 1,
            (WHITE_IS_ZERO | GREY, 2) if has_alpha => 2,
            (WHITE_IS_ZERO | GREY, 2..) => {
                return Err(Error::input(format_args!(
                    "it has {samples} channels that are not RGB; pick one with `channel`, or name the `axes`"
                )));
            }
            (RGB, samples @ 3..) => 3 + usize::from(samples > 3 && has_alpha),
            (YCBCR, 3) if matches!(compression, Compression::Jpeg(..)) && !planar => 3,
            (CMYK, samples @ 4..) if is_code => {
                header.depth = Depth::Stretched(number.top() as u32);
                3 + usize::from(samples > 4 && has_alpha)
            }
            (PALETTE, 1) if is_code => {
                palette = directory.values(file, Tag::ColorMap, 3 << bits)?;
                if palette.len() != 3 << bits {
                    return Err(Error::input("a page's palette is incomplete"));
                }
                // Writers widen a colour by 256 or by 257, and some leave it in 8 bits.
                if palette.iter().any(|&value| value > 255) {
                    palette.iter_mut().for_each(|value| *value >>= 8);
                }
                (header.number, header.depth) = (Number::of_decoder(false), Depth::Unstated);
                if palette[..2 << bits] == palette[1 << bits..] { 1 } else { 3 }
            }
            (YCBCR, _) => return Err(not_read("YCbCr outside JPEG")),
            (8..=10, _) => return Err(not_read("Lab colours")),
            _ => return Err(not_read(format_args!("{samples} samples of colour model {photometric}"))),
        };
        check_length(size.pixels() as u64 * samples * number.bytes as u64)?;
        Ok(Self { directory, stored, header, bits: bits as usize, planar, photometric, compression, palette })
    }

    /// The offset and the length of up to `most` strips or tiles.
    pub fn chunks(&self, file: &mut Input, most: usize) -> Result<Vec<(u64, u64)>> {
        let [offsets, lengths] = match self.directory.has(Tag::TileOffsets) {
            true => [Tag::TileOffsets, Tag::TileByteCounts],
            false => [Tag::StripOffsets, Tag::StripByteCounts],
        }
        .map(|tag| self.directory.values(file, tag, most));
        Ok(offsets?.into_iter().zip(lengths?.into_iter().chain(std::iter::repeat(0))).collect())
    }

    /// The bytes of all samples, if they are stored as they are.
    pub fn raw_bytes(&self) -> Option<u64> {
        let bytes = self.stored.size.pixels() * self.stored.channels * self.stored.number.bytes;
        (self.compression == Compression::None && self.bits.is_multiple_of(8)).then_some(bytes as u64)
    }

    /// Decodes the page, with its samples read from `shift` bytes further on.
    pub fn raster(&self, file: &mut Input, shift: u64) -> Result<Raster> {
        let stored = Raster::filled(self.stored.clone(), |out| self.read(file, shift, out))?;
        let (header, Number { bytes, .. }) = (self.header.clone(), self.stored.number);
        let pixels = stored.bytes().chunks(self.stored.channels * bytes);
        let samples = pixels.flat_map(|pixel| (0..self.header.channels).map(move |channel| (pixel, channel)));
        let (sample, top) =
            (|pixel: &[u8], at: usize| unsigned(&pixel[at * bytes..][..bytes], false), header.number.top() as u64);
        match self.photometric {
            PALETTE => Raster::of_codes(
                header,
                samples.map(|(pixel, channel)| self.palette[(channel << self.bits) + sample(pixel, 0) as usize] as u16),
            ),
            CMYK => Raster::of_codes(
                header,
                samples.map(|(pixel, channel)| match channel {
                    3 => sample(pixel, 4) as u16,
                    _ => ((top - sample(pixel, channel)) * (top - sample(pixel, 3)) / top) as u16,
                }),
            ),
            _ => Ok(Raster { header, ..stored.clone() }),
        }
    }

    /// Writes all samples, interleaved and little-endian.
    fn read(&self, file: &mut Input, shift: u64, out: &mut [u8]) -> Result<()> {
        let Header { size, channels, number: Number { bytes, .. }, .. } = self.stored;
        let mut value = |tag, default: usize| self.directory.value(file, tag, default as u64).map(|it| it as usize);
        let strip_rows = value(Tag::RowsPerStrip, size.height())?.min(size.height());
        let shape =
            Size::new(value(Tag::TileWidth, size.width())?, value(Tag::TileLength, strip_rows)?).about("a tile")?;
        let (predictor, is_reversed) = (value(Tag::Predictor, 1)?, value(Tag::FillOrder, 1)? == 2);
        if predictor != 1 && (predictor > 3 || !self.bits.is_multiple_of(8)) {
            return Err(not_read(format_args!("predictor {predictor} for {} bits", self.bits)));
        }
        let together = if self.planar { 1 } else { channels };
        let row_bytes = (shape.width() * together * self.bits).div_ceil(8);
        check_length(row_bytes as u64 * shape.height() as u64)?;
        let (across, down) = (size.width().div_ceil(shape.width()), size.height().div_ceil(shape.height()));
        let count = across * down * channels / together;
        let chunks = self.chunks(file, count)?;
        if chunks.len() < count {
            return Err(Error::input("a page lacks some of its strips or tiles; the file is damaged"));
        }

        let place = |at: usize| {
            let (left, top) = (at % across * shape.width(), at / across % down * shape.height());
            (left, top, shape.width().min(size.width() - left), shape.height().min(size.height() - top))
        };
        let decode = |(at, mut coded): (usize, Vec<u8>)| {
            coded.iter_mut().filter(|_| is_reversed).for_each(|byte| *byte = byte.reverse_bits());
            let chunk = Chunk { width: shape.width(), rows: shape.height(), row_bytes };
            let mut data = self.compression.expand(coded, chunk).about("the file is damaged")?;
            let rows = data.get_mut(..place(at).3 * row_bytes);
            let rows =
                rows.ok_or_else(|| Error::input("a page lacks rows; the file is damaged"))?.chunks_mut(row_bytes);
            let unpacked: Vec<_> = rows.map(|row| self.unpack(row, predictor, together)).collect();
            Ok((at, data, unpacked))
        };
        // A sparse file stores no empty chunks. The others are read in batches, and decoded on all cores.
        let mut stored = chunks.into_iter().enumerate().filter(|(_, chunk)| *chunk != (0, 0)).peekable();
        while stored.peek().is_some() {
            let (mut batch, mut held) = (Vec::new(), 0);
            while let Some((at, (offset, length))) = stored.next_if(|_| held < BATCH_BYTES) {
                let length =
                    if self.compression == Compression::None { (place(at).3 * row_bytes) as u64 } else { length };
                check_length(length)?;
                batch.push((at, bytes_at(file, offset.saturating_add(shift), length as usize)?));
                held += length + (row_bytes * shape.height()) as u64;
            }
            for decoded in batch.into_par_iter().map(decode).collect::<Vec<Result<_>>>() {
                let (at, data, unpacked) = decoded?;
                let ((left, top, columns, _), plane) = (place(at), at / across / down);
                for ((y, row), unpacked) in (top..).zip(data.chunks(row_bytes)).zip(unpacked) {
                    let samples = &unpacked.as_deref().unwrap_or(row)[..columns * together * bytes];
                    let out = &mut out[((y * size.width() + left) * channels + plane) * bytes..];
                    if self.planar {
                        let pairs = out.chunks_mut(channels * bytes).zip(samples.chunks(bytes));
                        pairs.for_each(|(out, sample)| out[..bytes].copy_from_slice(sample));
                    } else {
                        out[..samples.len()].copy_from_slice(samples);
                    }
                }
            }
        }
        Ok(())
    }

    /// Makes little-endian samples of a row with so many in a pixel: in place if it can, or else in a new one.
    fn unpack(&self, row: &mut [u8], predictor: usize, together: usize) -> Option<Vec<u8>> {
        let (bits, bytes) = (self.bits, self.stored.number.bytes);
        if !bits.is_multiple_of(8) {
            // The highest bit comes first. Places in a palette stay, and other samples are stretched to their type.
            let (own, top) = ((1 << bits) - 1, self.stored.number.top() as u64);
            let sample = |start: usize| {
                let window = &row[start / 8..(start + bits).div_ceil(8)];
                let sample = unsigned(window, true) >> (8 * window.len() - start % 8 - bits) & own;
                if self.photometric == PALETTE { sample } else { (sample * top + own / 2) / own }
            };
            let samples = (0..8 * row.len() / bits).map(|at| sample(at * bits));
            return Some(samples.flat_map(|sample| sample.to_le_bytes().into_iter().take(bytes)).collect());
        }
        if predictor == 3 || predictor == 2 && bytes == 1 {
            // Each byte is a difference. For floats, the highest bytes of all samples come first.
            (together..row.len()).for_each(|at| row[at] = row[at].wrapping_add(row[at - together]));
            let place = |at: usize| (bytes - 1 - at % bytes) * (row.len() / bytes) + at / bytes;
            return (bytes > 1).then(|| (0..row.len()).map(|at| row[place(at)]).collect());
        }
        if self.directory.dialect.big_endian {
            row.chunks_mut(bytes).for_each(<[u8]>::reverse);
        }
        if predictor == 2 && bytes == 2 {
            // As cameras' files have it.
            let samples = row.as_chunks_mut().0;
            for at in together..samples.len() {
                let [step, before] = [at, at - together].map(|at| u16::from_le_bytes(samples[at]));
                samples[at] = before.wrapping_add(step).to_le_bytes();
            }
        } else if predictor == 2 {
            for at in (together * bytes..row.len()).step_by(bytes) {
                let [step, before] = [at, at - together * bytes].map(|at| unsigned(&row[at..][..bytes], false));
                row[at..][..bytes].copy_from_slice(&before.wrapping_add(step).to_le_bytes()[..bytes]);
            }
        }
        None
    }
}
