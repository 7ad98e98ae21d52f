//! `png`: 1-bit grey for mono planes, and 8-bit RGB with values of 0 and 255 for colour.

use png::{BitDepth, ColorType, Compression, Filter};
use rayon::prelude::*;

use super::{Format, Packer, Sink};
use crate::support::buffer::Pool;
use crate::{Color, Error, Geometry, Result, Size};

pub(super) const FORMAT: Format = Format {
    name: "png",
    about: "A folder with a picture for each plane",
    takes: &["folder", "shards", "rgb", "uneven"],
    open: |geometry, _| Ok(Box::new(Png { geometry, pool: Pool::default() })),
};

struct Png {
    geometry: Geometry,
    pool: Pool,
}

impl Png {
    fn picture(&self, plane: &[u8]) -> Result<Vec<u8>> {
        let geometry = self.geometry;
        if geometry.color() == Color::Mono {
            return encode(geometry.size(), ColorType::Grayscale, BitDepth::One, plane);
        }
        let mut pixels = self.pool.take(geometry.size().pixels() * 3)?;
        for (y, row) in pixels.chunks_exact_mut(geometry.width() * 3).enumerate() {
            let rows = [0, 1, 2].map(|channel| &plane[channel * geometry.channel_bytes() + y * geometry.row_bytes()..]);
            interleave(row, |at| rows.map(|row| spread(row[at]) * 255));
        }
        encode_rgb(geometry.size(), &pixels)
    }
}

impl Packer for Png {
    fn pack(&mut self, first: u64, planes: &[&[u8]], sink: &mut Sink) -> Result<()> {
        let mut numbers = first..;
        for group in planes.chunks(2 * rayon::current_num_threads()) {
            let files: Vec<_> = group.par_iter().map(|plane| self.picture(plane)).collect::<Result<_>>()?;
            files.iter().zip(&mut numbers).try_for_each(|(file, number)| sink.file(number, ".png", file))?;
        }
        Ok(())
    }
}

pub(super) fn encode_rgb(size: Size, pixels: &[u8]) -> Result<Vec<u8>> {
    encode(size, ColorType::Rgb, BitDepth::Eight, pixels)
}

fn encode(size: Size, color: ColorType, depth: BitDepth, data: &[u8]) -> Result<Vec<u8>> {
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, size.width() as u32, size.height() as u32);
    encoder.set_color(color);
    encoder.set_depth(depth);
    // Dither is noise to a compressor: more effort gains little, and predicting pixels loses.
    encoder.set_compression(Compression::Fast);
    encoder.set_filter(Filter::NoFilter);
    let mut writer = encoder.write_header().map_err(Error::decoding)?;
    writer.write_image_data(data).and_then(|()| writer.finish()).map_err(Error::decoding)?;
    Ok(file)
}

/// Eight pixels, leftmost in the top bit, as eight little-endian bytes of 0 or 1.
fn spread(pixels: u8) -> u64 {
    // The product holds a copy of the byte every 9 bits, so bit 7 - n lands on top of byte n.
    (u64::from(pixels).wrapping_mul(0x8040_2010_0804_0201) >> 7) & 0x0101_0101_0101_0101
}

/// Interleaves a row of an RGB888 picture from `eight(n)`: the three channels of pixels 8n to 8n + 7.
fn interleave(row: &mut [u8], eight: impl Fn(usize) -> [u64; 3]) {
    for (at, pixels) in row.chunks_mut(8 * 3).enumerate() {
        let channels = eight(at).map(u64::to_le_bytes);
        for (x, pixel) in pixels.as_chunks_mut().0.iter_mut().enumerate() {
            *pixel = channels.map(|channel| channel[x]);
        }
    }
}
