//! Masks as PNG files.

use std::fs::File;
use std::io::{Cursor, Read, Write};
use std::path::Path;

use png::{BitDepth, ColorType, DecodingError, Transformations};

use super::{Mask, threshold};
use crate::support::io::read_up_to;
use crate::{About, Error, Result, Size};

/// More than the largest mask takes as 16-bit RGBA without compression.
const MOST_FILE_BYTES: u64 = 9 * Mask::MAX_PIXELS as u64;
const SIGNATURE: &[u8] = b"\x89PNG\r\n\x1a\n";

impl Mask {
    /// Reads a grey PNG of any depth, with at most 2²⁴ pixels. Only the order of
    /// its greys counts, as in [`Mask::from_greys`]; alpha and gamma are ignored.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let read = || {
            let file = File::open(&path)?;
            let mut bytes = read_up_to(&file, SIGNATURE.len() as u64)?;
            if bytes != SIGNATURE {
                return Err(Error::input("this is not a PNG file; save the mask as a grey PNG"));
            }
            file.take(MOST_FILE_BYTES).read_to_end(&mut bytes)?;
            Self::decode(&bytes)
        };
        read().about(path.as_ref().display())
    }

    /// Writes a 16-bit grey PNG, from which [`Mask::load`] gives the same mask.
    pub fn save(&self, mut writer: impl Write) -> Result<()> {
        let samples: Vec<_> = self.thresholds.iter().flat_map(|threshold| threshold.to_be_bytes()).collect();
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, self.width() as u32, self.height() as u32);
        encoder.set_depth(BitDepth::Sixteen);
        // Noise does not compress.
        encoder.set_compression(png::Compression::NoCompression);
        encoder.write_header().and_then(|mut png| png.write_image_data(&samples)).map_err(Error::decoding)?;
        Ok(writer.write_all(&bytes)?)
    }

    /// A mask in the order of `greys`, which are rows from the top. The thresholds are spread evenly
    /// over 16 bits, whatever the histogram, and equal greys share the middle of their ranks.
    pub fn from_greys(size: Size, greys: &[u16]) -> Result<Self> {
        check_size(size)?;
        if greys.len() != size.pixels() {
            return Err(Error::input(format_args!("a {size} mask has {} values, not {}", size.pixels(), greys.len())));
        }
        Ok(Self::ranked(size, greys))
    }

    /// [`Mask::from_greys`], for a grey to each pixel.
    pub(crate) fn ranked(size: Size, greys: &[u16]) -> Self {
        let mut counts = vec![0u32; 1 << 16];
        greys.iter().for_each(|&grey| counts[usize::from(grey)] += 1);
        let mut darker = 0;
        let of_grey = |count: u32| {
            let ranks = darker..darker + count as usize;
            darker = ranks.end;
            threshold(ranks, greys.len())
        };
        let table: Vec<_> = counts.into_iter().map(of_grey).collect();
        Self { size, thresholds: greys.iter().map(|&grey| table[usize::from(grey)]).collect() }
    }

    pub(super) fn decode(bytes: &[u8]) -> Result<Self> {
        let mut decoder = png::Decoder::new(Cursor::new(bytes));
        decoder.set_transformations(Transformations::EXPAND);
        let header = decoder.read_header_info().map_err(damaged)?;
        let size = Size::new(header.width as usize, header.height as usize)?;
        check_size(size)?;
        let mut reader = decoder.read_info().map_err(damaged)?;
        let (color, depth) = reader.output_color_type();
        let sample_bytes = if depth == BitDepth::Sixteen { 2 } else { 1 };
        let pixel_bytes = color.samples() * sample_bytes;
        let mut samples = vec![0; size.pixels() * pixel_bytes];
        reader.next_frame(&mut samples).map_err(damaged)?;

        let pixels = samples.chunks_exact(pixel_bytes);
        let is_grey = |pixel: &[u8]| pixel[..2 * sample_bytes] == pixel[sample_bytes..3 * sample_bytes];
        if matches!(color, ColorType::Rgb | ColorType::Rgba) && !pixels.clone().all(is_grey) {
            return Err(Error::input("the picture is in colour, but a mask is grey; save one channel of it"));
        }
        let greys: Vec<_> = pixels.map(|pixel| u16::from_be_bytes([pixel[0], pixel[sample_bytes - 1]])).collect();
        Self::from_greys(size, &greys)
    }
}

fn check_size(size: Size) -> Result<()> {
    if size.pixels() > Mask::MAX_PIXELS {
        let most = Mask::MAX_PIXELS;
        return Err(Error::input(format_args!("a mask has at most {most} pixels (4096x4096), and this is {size}")));
    }
    Ok(())
}

fn damaged(error: DecodingError) -> Error {
    match error {
        DecodingError::IoError(_) => Error::input("the PNG file is cut short").caused_by(error),
        _ => Error::decoding(error).about("the PNG file is damaged"),
    }
}
