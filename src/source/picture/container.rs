//! What the `image` crate does not tell about a picture's file.

use std::io::{BufRead, Cursor, Seek};

use image::ImageFormat;
use image::codecs::pnm::{PnmDecoder, PnmSubtype, SampleEncoding};
use image::codecs::webp::WebPDecoder;

use super::file::{Input, cut_short, input, joined};
use super::raster::{Depth, Header};
use crate::support::io::unsigned;
use crate::{Error, Result};

/// The `image` crate does not know the signature of BigTIFF.
pub(in crate::source) fn format_of(head: &[u8]) -> Option<ImageFormat> {
    let big_tiff = head.starts_with(b"II+\0") || head.starts_with(b"MM\0+");
    if big_tiff { Some(ImageFormat::Tiff) } else { image::guess_format(head).ok() }
}

/// Adds to the header of a file that a decoder has accepted.
pub(super) fn describe(mut file: Input, header: &mut Header) -> Result<()> {
    match format_of(file.fill_buf()?) {
        Some(ImageFormat::Png) => {
            // The decoder passes over this chunk if it is damaged.
            let has_control = holds(file.fill_buf()?, b"\0\0\0\x08acTL");
            let png = png::Decoder::new(file).read_info().map_err(Error::decoding)?;
            header.animated = png.info().animation_control.map_or(has_control, |animation| animation.num_frames > 1);
            describe_png(png.info(), header);
        }
        Some(ImageFormat::Gif) => header.animated = gif_frames(file)? > 1,
        Some(ImageFormat::WebP) => header.animated = WebPDecoder::new(file).is_ok_and(|webp| webp.has_animation()),
        // Programs write 255 and 65535 for whatever they hold in 8 and 16 bits.
        Some(ImageFormat::Pnm) => match PnmDecoder::new(file).map_err(Error::decoding)?.header().maximal_sample() {
            255 | 65535 => {}
            highest => header.depth = Depth::Stretched(highest),
        },
        _ => {}
    }
    Ok(())
}

/// Goes through the whole file, since ffmpeg takes a cut GIF for a short one.
fn gif_frames(file: Input) -> Result<u64> {
    let unreadable = |error| match error {
        gif::DecodingError::UnexpectedEof => cut_short(),
        error => Error::input(error).about("cannot read the picture"),
    };
    let mut options = gif::DecodeOptions::new();
    options.skip_frame_decoding(true);
    let mut gif = options.read_info(file).map_err(unreadable)?;
    let mut frames = 0;
    while gif.next_frame_info().map_err(unreadable)?.is_some() {
        frames += 1;
    }
    Ok(frames)
}

fn describe_png(info: &png::Info, header: &mut Header) {
    let points = |found: png::SourceChromaticities| {
        [found.red, found.green, found.blue, found.white].map(|(x, y)| [x, y].map(|part| part.into_value().into()))
    };
    // An `sRGB` chunk overrules `gAMA` and `cHRM`.
    if info.srgb.is_none() {
        header.gamma = info.gama_chunk.map(|gamma| 100_000.0 / f64::from(gamma.into_scaled()));
        header.chromaticities = info.chrm_chunk.map(points);
    }
    header.code_points = info.coding_independent_code_points.map(|it| (it.color_primaries, it.transfer_function));
    header.depth = match (info.bit_depth as u32, info.sbit.as_deref()) {
        (bits @ ..8, _) if info.color_type == png::ColorType::Grayscale => Depth::Stretched((1 << bits) - 1),
        (16, Some(&[bits, ..])) => Depth::Significant(bits.into()),
        _ => Depth::Unstated,
    };
}

/// Some programs give a BMP more colours than its bits can name, which the decoder refuses.
pub(super) fn shorten_palette(file: &mut [u8]) {
    // The length of the header stands at 14, the bits of a pixel at 28, and the count of colours at 46.
    if file.starts_with(b"BM") && file.len() >= 50 && file[14] >= 40 {
        let most = 1 << unsigned(&file[28..30], false).min(31);
        let count = unsigned(&file[46..50], false).min(most) as u32;
        file[46..50].copy_from_slice(&count.to_le_bytes());
    }
}

/// Checks that no picture follows the first. And the JPEG decoder paints what is missing grey, so a JPEG must be seen
/// to have its end.
pub(super) fn check_end(file: &[u8]) -> Result<()> {
    let number = |at: usize| file.get(at..at + 4).map(|bytes| unsigned(bytes, false) as usize);
    let after = |end: &[u8]| file.windows(end.len()).position(|bytes| bytes == end).map(|at| at + end.len());
    let end = match format_of(file) {
        // Phones append depth maps and gain maps to a photograph, and list them in its header.
        Some(ImageFormat::Jpeg) => Some(end_of_jpeg(file).ok_or_else(cut_short)?).filter(|&end| {
            format_of(&file[end..]).is_some() && !holds(&file[..end], b"MPF\0") && !holds(&file[..end], b":Directory")
        }),
        Some(ImageFormat::Png) => end_of_png(file),
        Some(ImageFormat::Gif) => after(b"\0;GIF8").map(|at| at - 4),
        Some(ImageFormat::Bmp) => number(2).filter(|&length| length > 0),
        Some(ImageFormat::WebP) => number(4).map(|length| 8 + length),
        Some(ImageFormat::Pnm) => end_of_pnm(file),
        _ => None,
    };
    end.and_then(|end| format_of(file.get(end..)?.trim_ascii_start())).map_or(Ok(()), |_| Err(joined()))
}

fn holds(bytes: &[u8], word: &[u8]) -> bool {
    bytes.windows(word.len()).any(|found| found == word)
}

/// Goes from marker to marker. Segments are passed over, since a thumbnail in one has an end of its own.
fn end_of_jpeg(file: &[u8]) -> Option<usize> {
    let mut at = 2;
    loop {
        at += file.get(at..)?.iter().position(|&byte| byte == 0xff)?;
        at += match *file.get(at + 1)? {
            0xd9 => return Some(at + 2),
            0xff => 1,
            0 | 1 | 0xd0..=0xd8 => 2,
            _ => 2 + unsigned(file.get(at + 2..at + 4)?, true) as usize,
        };
    }
}

/// Each chunk has a length, a name, its content and a checksum.
fn end_of_png(file: &[u8]) -> Option<usize> {
    let mut at = 8;
    loop {
        let (length, name) = file.get(at..at + 8)?.split_at(4);
        at += 12 + unsigned(length, true) as usize;
        if name == b"IEND" {
            return Some(at);
        }
    }
}

fn end_of_pnm(file: &[u8]) -> Option<usize> {
    let decoder = PnmDecoder::new(input(Cursor::new(file))).ok()?;
    let (bytes, (mut rest, header)) = (image::ImageDecoder::total_bytes(&decoder) as usize, decoder.into_inner());
    let start = rest.stream_position().ok()? as usize;
    start.checked_add(match (header.subtype().sample_encoding(), header.subtype()) {
        (SampleEncoding::Ascii, _) => file.get(start..)?.iter().position(|&letter| letter == b'P')?,
        (_, PnmSubtype::Bitmap(_)) => header.width().div_ceil(8) as usize * header.height() as usize,
        _ => bytes,
    })
}
