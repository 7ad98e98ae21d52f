//! What every decoder hands over: a picture's header, and a way to get its pixels.

use std::io::{BufReader, Read, Seek};

use image::codecs::bmp::BmpDecoder;
use image::metadata::Orientation;
use image::{ColorType, ImageDecoder, ImageFormat, ImageReader, Limits};

use super::container::Extras;
use super::{LARGEST_FILE, unreadable};
use crate::support::buffer::Buffer;
use crate::{Error, Result, Size};

pub(in crate::source) trait Seekable: Read + Seek + Send {}

impl<T: Read + Seek + Send> Seekable for T {}

/// A file or its copy. Every decoder reads this one type, so that it is compiled only once.
pub(in crate::source) type Input<'a> = BufReader<Box<dyn Seekable + 'a>>;

pub(in crate::source) fn input<'a>(file: impl Seekable + 'a) -> Input<'a> {
    BufReader::new(Box::new(file))
}

/// Fills a buffer with rows of interleaved samples, in the machine's byte order.
type Decode<'a> = Box<dyn FnOnce(&mut [u8]) -> Result<()> + 'a>;

/// What a file says about a picture, apart from its samples.
#[derive(Clone)]
pub(in crate::source) struct Header {
    /// The size before the picture is turned upright.
    pub size: Size,
    pub icc: Option<Vec<u8>>,
    pub orientation: Orientation,
    pub extras: Extras,
    pub notes: Vec<String>,
}

impl Header {
    /// An upright picture without a profile.
    pub fn new(size: Size) -> Self {
        Self { size, icc: None, orientation: Orientation::NoTransforms, extras: Extras::default(), notes: Vec::new() }
    }
}

/// A picture as its file stores it, before it is turned, converted and put over the background.
pub(in crate::source) struct Raster<'a> {
    pub header: Header,
    pub color: ColorType,
    decode: Decode<'a>,
}

impl<'a> Raster<'a> {
    pub fn new(header: Header, color: ColorType, decode: impl FnOnce(&mut [u8]) -> Result<()> + 'a) -> Self {
        Self { header, color, decode: Box::new(decode) }
    }

    /// A picture that the `image` crate decodes.
    pub fn of_format(file: Input<'a>, format: Option<ImageFormat>) -> Result<Self> {
        let mut reader = ImageReader::new(file);
        if let Some(format) = format {
            reader.set_format(format);
        }
        let mut limits = Limits::default();
        limits.max_alloc = Some(LARGEST_FILE);
        reader.limits(limits);
        Self::of_decoder(reader.into_decoder().map_err(unreadable)?)
    }

    fn of_decoder(mut decoder: impl ImageDecoder + 'a) -> Result<Self> {
        let (width, height) = decoder.dimensions();
        let (size, color) = (Size::new(width as usize, height as usize)?, decoder.color_type());
        // Only TIFF has wider samples, and those are read as numbers.
        if color.bytes_per_pixel() > 2 * color.channel_count() {
            return Err(Error::input("this kind of picture is not read; save it as PNG"));
        }
        let orientation = decoder.orientation().unwrap_or(Orientation::NoTransforms);
        let icc = decoder.icc_profile().unwrap_or_default();
        Ok(Self::new(Header { icc, orientation, ..Header::new(size) }, color, |out| {
            decoder.read_image(out).map_err(unreadable)
        }))
    }

    /// BMP has no grey format, so grey and 1-bit pictures come with a palette of greys.
    pub fn of_bmp(file: Input<'a>) -> Result<Self> {
        let bmp = BmpDecoder::new(file).map_err(unreadable)?;
        let is_grey = bmp.get_palette().is_some_and(|colors| colors.iter().all(|&[r, g, b]| r == g && g == b));
        let colored = Self::of_decoder(bmp)?;
        if !is_grey {
            return Ok(colored);
        }
        let channels = colored.color.channel_count().into();
        Ok(Self::new(colored.header.clone(), ColorType::L8, move |out| {
            out.iter_mut().zip(colored.pixels()?.chunks(channels)).for_each(|(grey, pixel)| *grey = pixel[0]);
            Ok(())
        }))
    }

    /// Decodes the picture.
    pub fn pixels(self) -> Result<Buffer> {
        let mut data = Buffer::zeroed(self.header.size.pixels() * usize::from(self.color.bytes_per_pixel()))?;
        (self.decode)(&mut data).map(|()| data)
    }
}

/// Grey, grey and alpha, RGB or RGBA by the count of channels, in 16 bits if `wide` and otherwise in 8.
pub(in crate::source) fn color_type(channels: usize, wide: bool) -> ColorType {
    use ColorType::{L8, L16, La8, La16, Rgb8, Rgb16, Rgba8, Rgba16};
    [[L8, La8, Rgb8, Rgba8], [L16, La16, Rgb16, Rgba16]][usize::from(wide)][channels - 1]
}

/// Writes codes as a [`Raster`]'s samples.
pub(in crate::source) fn store(out: &mut [u8], wide: bool, codes: impl Iterator<Item = u16>) {
    if wide {
        out.as_chunks_mut().0.iter_mut().zip(codes).for_each(|(pair, code)| *pair = code.to_ne_bytes());
    } else {
        out.iter_mut().zip(codes).for_each(|(byte, code)| *byte = code as u8);
    }
}
