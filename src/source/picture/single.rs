//! Files of one picture, and the formats that the `image` crate decodes.

use std::io::{BufRead, Cursor, Seek};

use image::codecs::bmp::BmpDecoder;
use image::metadata::Orientation;
use image::{ImageDecoder, ImageFormat, ImageReader, Limits};

use super::container::{self, format_of};
use super::file::{Input, LARGEST_FILE, input, unreadable};
use super::numbers::Number;
use super::raster::{Header, Pages, Raster};
use crate::support::io::read_up_to;
use crate::{Error, Result, Size};

/// So many bytes usually hold the header of a JPEG, and always that of a BMP with its palette.
const HEAD: u64 = 1 << 15;

/// A picture whose header has been read.
pub(super) struct Single {
    header: Header,
    decode: Box<dyn FnMut(Header) -> Result<Raster> + Send>,
}

impl Single {
    pub fn new(header: Header, decode: impl FnMut(Header) -> Result<Raster> + Send + 'static) -> Self {
        Self { header, decode: Box::new(decode) }
    }

    pub fn open(mut file: Input<'static>) -> Result<Self> {
        Ok(Self::new(header(&mut file)?, move |header| {
            let bytes = start_of(&mut file, LARGEST_FILE)?;
            container::check_end(&bytes)?;
            let raster = decode(&bytes)?;
            let Header { size, number, channels, .. } = raster.header;
            if (size, number) != (header.size, header.number) || channels < header.channels {
                return Err(Error::input("the picture changed while it was being read"));
            }
            Ok(Raster { header, ..raster })
        }))
    }
}

impl Pages for Single {
    fn count(&self) -> u64 {
        1
    }

    fn kinds(&self) -> Vec<(String, Header)> {
        vec![(String::new(), self.header.clone())]
    }

    fn page(&mut self, _: u64) -> Result<Raster> {
        (self.decode)(self.header.clone())
    }
}

/// Leaves the file at its start.
pub(in crate::source) fn header(file: &mut Input) -> Result<Header> {
    let head = start_of(file, HEAD)?;
    let mut header = match format_of(&head) {
        // The JPEG decoder reads all that it is given.
        Some(ImageFormat::Jpeg | ImageFormat::Bmp) if let Ok((header, _)) = decoder(input(Cursor::new(&head))) => {
            header
        }
        _ => decoder(input(&mut *file))?.0,
    };
    // BMP has no grey format, so grey and 1-bit pictures come with a palette of greys.
    let is_grey = |colors: &[[u8; 3]]| colors.iter().all(|&[r, g, b]| r == g && g == b);
    if BmpDecoder::new(input(Cursor::new(&head))).is_ok_and(|bmp| bmp.get_palette().is_some_and(is_grey)) {
        header.channels = 1;
    }
    file.rewind()?;
    container::describe(input(&mut *file), &mut header)?;
    file.rewind()?;
    Ok(header)
}

/// Decodes a whole file. The header has only what the `image` crate tells.
pub(in crate::source) fn decode(bytes: &[u8]) -> Result<Raster> {
    let (header, decoder) = decoder(input(Cursor::new(bytes)))?;
    Raster::filled(header, |out| decoder.read_image(out).map_err(unreadable))
}

fn decoder<'a>(mut file: Input<'a>) -> Result<(Header, impl ImageDecoder + 'a)> {
    let (format, mut reader, mut limits) = (format_of(file.fill_buf()?), ImageReader::new(file), Limits::default());
    format.into_iter().for_each(|format| reader.set_format(format));
    limits.max_alloc = Some(LARGEST_FILE);
    reader.limits(limits);
    let mut decoder = reader.into_decoder().map_err(unreadable)?;
    let ((width, height), color) = (decoder.dimensions(), decoder.color_type());
    let number = Number::of_decoder(color.bytes_per_pixel() > color.channel_count());
    let mut header = Header::new(Size::new(width as usize, height as usize)?, color.channel_count().into(), number);
    header.orientation = decoder.orientation().unwrap_or(Orientation::NoTransforms);
    header.icc = decoder.icc_profile().unwrap_or_default();
    Ok((header, decoder))
}

/// The first bytes of a file, which is then back at its start.
fn start_of(file: &mut Input, most: u64) -> Result<Vec<u8>> {
    let mut bytes = read_up_to(&mut *file, most)?;
    file.rewind()?;
    container::shorten_palette(&mut bytes);
    Ok(bytes)
}
