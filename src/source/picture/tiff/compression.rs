//! The ways in which a TIFF compresses a strip or a tile.

use std::io::Read;

use zune_jpeg::zune_core::bytestream::ZCursor;
use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::zune_core::options::DecoderOptions;

use crate::{Error, Result};

#[derive(Clone, PartialEq)]
pub(super) enum Compression {
    None,
    Fax3,
    Fax4,
    Lzw,
    /// With the tables that all chunks share, and whether to turn YCbCr into RGB.
    Jpeg(Vec<u8>, bool),
    Deflate,
    PackBits,
    Zstd,
}

/// The shape of a strip or a tile.
#[derive(Clone, Copy)]
pub(super) struct Chunk {
    pub width: usize,
    pub rows: usize,
    pub row_bytes: usize,
}

pub(super) fn not_read(kind: impl std::fmt::Display) -> Error {
    Error::input(format_args!("a TIFF with {kind} is not read; save it as PNG, or as grey or RGB with LZW or Deflate"))
}

impl Compression {
    /// Takes the value of the tag, and the bits of a pixel. JPEG comes without its tables.
    pub fn of(tag: u64, bits: u64, is_fax_in_2d: bool) -> Result<Self> {
        Ok(match tag {
            1 => Self::None,
            3 if bits == 1 && !is_fax_in_2d => Self::Fax3,
            4 if bits == 1 => Self::Fax4,
            5 => Self::Lzw,
            7 => Self::Jpeg(Vec::new(), false),
            8 | 32946 => Self::Deflate,
            32773 => Self::PackBits,
            50000 => Self::Zstd,
            2..=4 => return Err(not_read("this kind of fax compression")),
            6 => return Err(not_read("old-style JPEG")),
            33003..=33005 | 34712 => return Err(not_read("JPEG 2000")),
            34925 => return Err(not_read("LZMA")),
            50001 => return Err(not_read("WebP")),
            50002 | 52546 => return Err(not_read("JPEG XL")),
            _ => return Err(not_read(format_args!("compression {tag}"))),
        })
    }

    /// The rows of a chunk. The last strip of a page has fewer than the others.
    pub fn expand(&self, coded: Vec<u8>, chunk: Chunk) -> Result<Vec<u8>> {
        let (most, mut out) = (chunk.rows * chunk.row_bytes, Vec::new());
        // One byte more makes a decoder go on to its checksum.
        let mut read = |decoder: &mut dyn Read| decoder.take(most as u64 + 1).read_to_end(&mut out).map(drop);
        match self {
            Self::None => return Ok(coded),
            Self::Deflate => read(&mut flate2::bufread::ZlibDecoder::new(&coded[..])).map_err(Error::decoding)?,
            Self::Zstd => read(&mut zstd::Decoder::with_buffer(&coded[..])?.single_frame()).map_err(Error::decoding)?,
            Self::Jpeg(tables, to_rgb) => return jpeg(tables, &coded, *to_rgb, chunk),
            Self::Lzw => {
                let mut decoder = weezl::decode::Decoder::with_tiff_size_switch(weezl::BitOrder::Msb, 8);
                let (mut rest, mut piece) = (&coded[..], [0; 1 << 13]);
                // Writers may leave out the code for the end. Damage shows as missing rows.
                while out.len() < most {
                    let step = decoder.decode_bytes(rest, &mut piece);
                    out.extend_from_slice(&piece[..step.consumed_out]);
                    rest = &rest[step.consumed_in..];
                    if step.status.is_err() || step.consumed_in + step.consumed_out == 0 {
                        break;
                    }
                }
            }
            Self::PackBits => {
                let mut rest = coded.into_iter();
                while let Some(count) = rest.next().filter(|_| out.len() < most).map(usize::from) {
                    match count {
                        ..128 => out.extend(rest.by_ref().take(count + 1)),
                        128 => {}
                        _ => {
                            out.extend(rest.next().into_iter().flat_map(|byte| std::iter::repeat_n(byte, 257 - count)))
                        }
                    }
                }
            }
            Self::Fax3 | Self::Fax4 => {
                let [width, rows] = [chunk.width, chunk.rows].map(|side| side as u16);
                let line = |changes: &[u16]| {
                    let start = out.len().min(most);
                    out.resize(start + chunk.row_bytes, 0);
                    for (x, color) in fax::decoder::pels(changes, width).enumerate() {
                        out[start + x / 8] |= u8::from(color == fax::Color::Black) << (7 - x % 8);
                    }
                };
                // Here too, damage shows as missing rows. Group 3 needs an end of line behind the last one.
                match self {
                    Self::Fax3 => fax::decoder::decode_g3(coded.into_iter().chain([0, 1].repeat(6)), line),
                    _ => fax::decoder::decode_g4(coded.into_iter(), width, Some(rows), line),
                };
            }
        }
        Ok(out)
    }
}

fn jpeg(tables: &[u8], coded: &[u8], to_rgb: bool, chunk: Chunk) -> Result<Vec<u8>> {
    // Both are files of their own, so the end of the one and the start of the other go.
    let file = match (tables.split_last_chunk::<2>(), coded.get(2..)) {
        (Some((tables, _)), Some(scan)) => [tables, scan].concat(),
        _ => coded.to_vec(),
    };
    let options = DecoderOptions::default().set_max_width(chunk.width).set_max_height(chunk.rows.next_multiple_of(64));
    let mut decoder = zune_jpeg::JpegDecoder::new_with_options(ZCursor::new(&file[..]), options);
    decoder.decode_headers().map_err(Error::decoding)?;
    // The TIFF says what the components are, and the JPEG may guess otherwise.
    let own = decoder.input_colorspace().unwrap_or(ColorSpace::Unknown);
    if decoder.dimensions().is_none_or(|(width, _)| width * own.num_components() != chunk.row_bytes) {
        return Err(Error::input("a JPEG in it does not fit its page"));
    }
    decoder.set_options(options.jpeg_set_out_colorspace(if to_rgb { ColorSpace::RGB } else { own }));
    decoder.decode().map_err(Error::decoding)
}
