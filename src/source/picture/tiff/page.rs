//! One page of a TIFF, decoded as if it were the file's first.

use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;

use image::error::{DecodingError, UnsupportedError, UnsupportedErrorKind};
use image::metadata::Orientation;
use image::{ImageError, ImageFormat};
use tiff::TiffError;
use tiff::decoder::{Decoder, DecodingResult, Limits};
use tiff::tags::Tag;

use super::directory::Directory;
use crate::source::picture::numbers::{Kind, Number, Survey};
use crate::source::picture::raster::{Header, Input, Raster, Seekable, color_type, input, store};
use crate::source::picture::{LARGEST_FILE, unreadable};
use crate::{Error, Result, Size};

/// Values of the tag `PhotometricInterpretation`.
const GREY: u64 = 1;
const RGB: u64 = 2;
const PALETTE: u64 = 3;

/// What a page's samples are.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Sampling {
    pub bits: u64,
    pub channels: u64,
    photometric: u64,
    format: u64,
}

impl Sampling {
    pub fn of(file: &mut (impl Read + Seek), directory: &Directory) -> Result<Self> {
        let mut value = |tag| directory.value(file, tag, 1);
        let (bits, channels) = (value(Tag::BitsPerSample)?, value(Tag::SamplesPerPixel)?);
        Ok(Self {
            bits,
            channels,
            photometric: value(Tag::PhotometricInterpretation)?,
            format: value(Tag::SampleFormat)?,
        })
    }

    /// The type of the samples, if they are numbers that the `image` crate does not take for codes.
    pub fn number(self) -> Option<Number> {
        let kind = match self.format {
            1 if self.bits > 16 => Kind::Unsigned,
            2 => Kind::Signed,
            3 => Kind::Float,
            _ => return None,
        };
        let is_plain = matches!((self.photometric, self.channels), (..=GREY, 1) | (RGB, 3 | 4));
        let number = Number::new(kind, self.bits as usize / 8, cfg!(target_endian = "big"));
        number.filter(|_| is_plain && self.bits.is_multiple_of(8))
    }

    /// Whether the samples are places in a table: a palette, or greys of 2 or 4 bits.
    fn is_indexed(self) -> bool {
        (self.channels, self.format) == (1, 1)
            && matches!((self.photometric, self.bits), (PALETTE, 1 | 2 | 4 | 8) | (..=GREY, 2 | 4))
    }
}

/// The file with some bytes changed, so that a decoder finds a page as the first, and a palette's indices as greys.
pub(super) struct Page<'a> {
    file: Box<dyn Seekable + 'a>,
    directory: Directory,
    sampling: Sampling,
    /// Offsets, and what is read there in place of the file's bytes.
    patches: Vec<(u64, Vec<u8>)>,
    /// The page's true size, if the decoder is told of more rows.
    unpadded: Option<Size>,
    /// These offsets are read from `shift` bytes further on.
    shifted: Range<u64>,
    shift: u64,
    offset: u64,
}

impl<'a> Page<'a> {
    pub fn new(mut file: impl Seekable + 'a, directory: Directory) -> Result<Self> {
        let (dialect, sampling) = (directory.dialect, Sampling::of(&mut file, &directory)?);
        let mut patches = vec![(dialect.word as u64, dialect.bytes(directory.offset, dialect.word))];
        let photometric = directory.entry(Tag::PhotometricInterpretation);
        if let Some(entry) = photometric.filter(|_| sampling.photometric == PALETTE && sampling.is_indexed()) {
            patches.push((entry.offset, dialect.bytes(GREY, entry.length)));
        }
        // The decoder panics if the channels are stored apart, in tiles that reach below the page.
        let mut value = |tag| directory.value(&mut file, tag, 0);
        let (tile_rows, mut unpadded) = (value(Tag::TileLength)?, None);
        if let Some(entry) = directory.entry(Tag::ImageLength)
            && tile_rows > 0
            && value(Tag::PlanarConfiguration)? == 2
        {
            let size = Size::new(value(Tag::ImageWidth)? as usize, value(Tag::ImageLength)? as usize)?;
            let padded = Size::new(size.width(), size.height().next_multiple_of(tile_rows as usize))?;
            patches.push((entry.offset, dialect.bytes(padded.height() as u64, entry.length)));
            unpadded = Some(size);
        }
        let file = Box::new(file);
        Ok(Self { file, directory, sampling, patches, unpadded, shifted: 0..0, shift: 0, offset: 0 })
    }

    /// Page `index` of those whose samples follow this page's `samples` without directories.
    pub fn following(self, samples: Range<u64>, index: u64) -> Self {
        Self { shift: index * (samples.end - samples.start), shifted: samples, ..self }
    }

    /// Adds the page's samples to `survey`, if they are numbers.
    pub fn survey(self, survey: &mut Survey) -> Result<()> {
        let Some(number) = self.sampling.number() else { return Ok(()) };
        let (mut decoder, _) = self.decoder()?;
        survey.add(number, samples(&mut decoder)?.0.as_buffer(0).as_bytes());
        Ok(())
    }

    pub fn raster(mut self, survey: Survey) -> Result<Raster<'a>> {
        let premultiplied = self.directory.values(&mut self.file, Tag::ExtraSamples, 2)? == [1];
        let unpadded = self.unpadded;
        let mut raster = match self.sampling.number() {
            Some(number) => self.of_numbers(number, survey)?,
            None if self.sampling.is_indexed() => self.of_indices()?,
            None => Raster::of_format(input(self), Some(ImageFormat::Tiff))?,
        };
        raster.header.extras.premultiplied = premultiplied;
        let Some(size) = unpadded else { return Ok(raster) };
        Ok(Raster::new(Header { size, ..raster.header.clone() }, raster.color, |out| {
            out.iter_mut().zip(&*raster.pixels()?).for_each(|(out, &byte)| *out = byte);
            Ok(())
        }))
    }

    fn of_numbers(self, number: Number, survey: Survey) -> Result<Raster<'a>> {
        let (mut decoder, header) = self.decoder()?;
        let channels = usize::from(decoder.colortype().map_err(fault)?.num_samples());
        let (scale, pixels) = (survey.scale(number), header.size.pixels());
        Ok(Raster::new(Header { notes: scale.notes(), ..header }, scale.color(channels), move |out| {
            let (mut samples, planar) = samples(&mut decoder)?;
            let samples = samples.as_buffer(0);
            let place = |at: usize| if planar { at % channels * pixels + at / channels } else { at };
            let bytes = samples.as_bytes().get(..pixels * channels * number.bytes).ok_or_else(too_large)?;
            scale.convert((0..pixels * channels).map(|at| &bytes[place(at) * number.bytes..][..number.bytes]), out);
            Ok(())
        }))
    }

    fn of_indices(mut self) -> Result<Raster<'a>> {
        let (bits, count) = (self.sampling.bits as usize, 1 << self.sampling.bits);
        // All reds, then all greens and all blues, in 16 bits.
        let mut table = match self.sampling.photometric {
            PALETTE => self.directory.values(&mut self.file, Tag::ColorMap, 3 * count)?,
            _ => (0..3 * count).map(|at| (at % count * 65535 / (count - 1)) as u64).collect(),
        };
        if table.len() != 3 * count {
            return Err(Error::input("a page's palette is incomplete"));
        }
        // Writers widen a colour by 256 or by 257, and some leave it in 8 bits.
        if table.iter().any(|&value| value > 255) {
            table.iter_mut().for_each(|value| *value >>= 8);
        }
        let channels = if table[..2 * count] == table[count..] { 1 } else { 3 };
        let (mut decoder, header) = self.decoder()?;
        let width = header.size.width();
        Ok(Raster::new(header, color_type(channels, false), move |out| {
            let mut samples = samples(&mut decoder)?.0;
            let samples = samples.as_buffer(0);
            let index = |row: &[u8], x: usize| usize::from(row[x * bits / 8] >> (8 - bits - x * bits % 8)) % count;
            let rows = samples.as_bytes().chunks_exact((width * bits).div_ceil(8));
            let indices = rows.flat_map(|row| (0..width).map(move |x| index(row, x)));
            let places = indices.flat_map(|index| (0..channels).map(move |channel| channel * count + index));
            store(out, false, places.map(|place| table[place] as u16));
            Ok(())
        }))
    }

    fn decoder(self) -> Result<(Decoder<Input<'a>>, Header)> {
        let mut limits = Limits::default();
        (limits.decoding_buffer_size, limits.intermediate_buffer_size) = (LARGEST_FILE as usize, LARGEST_FILE as usize);
        let mut decoder = Decoder::new(input(self)).map_err(fault)?.with_limits(limits);
        let (width, height) = decoder.dimensions().map_err(fault)?;
        let mut header = Header::new(Size::new(width as usize, height as usize)?);
        header.icc = decoder.get_tag_u8_vec(Tag::IccProfile).ok();
        let exif = decoder.get_tag_unsigned(Tag::Orientation).ok();
        header.orientation = exif.and_then(Orientation::from_exif).unwrap_or(header.orientation);
        Ok((decoder, header))
    }
}

/// A page's samples in the machine's byte order, and whether its channels follow one another.
fn samples(decoder: &mut Decoder<Input>) -> Result<(DecodingResult, bool)> {
    let mut samples = DecodingResult::U8(Vec::new());
    let layout = decoder.read_image_to_buffer(&mut samples).map_err(fault)?;
    Ok((samples, layout.planes > 1))
}

fn too_large() -> Error {
    Error::input(format_args!("a page is larger than the limit of {} GiB", LARGEST_FILE >> 30))
}

fn fault(error: TiffError) -> Error {
    unreadable(match error {
        TiffError::IoError(error) => ImageError::IoError(error),
        TiffError::UnsupportedError(what) => {
            let kind = UnsupportedErrorKind::GenericFeature(what.to_string());
            ImageError::Unsupported(UnsupportedError::from_format_and_kind(ImageFormat::Tiff.into(), kind))
        }
        error => ImageError::Decoding(DecodingError::new(ImageFormat::Tiff.into(), error)),
    })
}

impl Read for Page<'_> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        let edge = [self.shifted.start, self.shifted.end].into_iter().find(|&edge| edge > self.offset);
        let most = edge.map_or(bytes.len(), |edge| (edge - self.offset).min(bytes.len() as u64) as usize);
        let shift = if self.shifted.contains(&self.offset) { self.shift } else { 0 };
        self.file.seek(SeekFrom::Start(self.offset + shift))?;
        let found = self.file.read(&mut bytes[..most])?;
        for (at, &byte) in self.patches.iter().flat_map(|(offset, patch)| (*offset..=u64::MAX).zip(patch)) {
            if let Some(place) = at.checked_sub(self.offset).filter(|&place| place < found as u64) {
                bytes[place as usize] = byte;
            }
        }
        self.offset += found as u64;
        Ok(found)
    }
}

impl Seek for Page<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.offset = match to {
            SeekFrom::Start(offset) => offset,
            SeekFrom::Current(step) => self.offset.saturating_add_signed(step),
            SeekFrom::End(_) => self.file.seek(to)?,
        };
        Ok(self.offset)
    }
}
