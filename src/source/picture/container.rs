//! What the `image` crate does not tell about a picture's file.

use std::io::{BufRead, Seek};

use image::ImageFormat;
use image::codecs::webp::WebPDecoder;

use crate::{Error, Result};

#[derive(Clone, Default)]
pub(in crate::source) struct Extras {
    pub animated: bool,
    /// Whether the colour is multiplied by its alpha already.
    pub premultiplied: bool,
    /// The power from codes to light, from a PNG's `gAMA`.
    pub gamma: Option<f64>,
    /// x and y of red, green, blue and white, from a PNG's `cHRM`.
    pub chromaticities: Option<[[f64; 2]; 4]>,
    /// The ITU-T H.273 numbers of the primaries and the curve, from a PNG's `cICP` or HEIF's `nclx`.
    pub code_points: Option<(u8, u8)>,
}

/// The `image` crate decodes BigTIFF, but does not know its signature.
pub(in crate::source) fn format_of(head: &[u8]) -> Option<ImageFormat> {
    let big_tiff = head.starts_with(b"II+\0") || head.starts_with(b"MM\0+");
    if big_tiff { Some(ImageFormat::Tiff) } else { image::guess_format(head).ok() }
}

/// Leaves the file at its start.
pub(super) fn extras(file: &mut (impl BufRead + Seek)) -> Result<Extras> {
    let extras = match format_of(file.fill_buf()?) {
        // A fault in the header is named when the picture is opened.
        Some(ImageFormat::Png) => {
            png::Decoder::new(&mut *file).read_info().map(|png| of_png(png.info())).unwrap_or_default()
        }
        Some(ImageFormat::Gif) => Extras { animated: gif_frames(file)? > 1, ..Extras::default() },
        Some(ImageFormat::WebP) => Extras {
            animated: WebPDecoder::new(&mut *file).is_ok_and(|webp| webp.has_animation()),
            ..Extras::default()
        },
        _ => Extras::default(),
    };
    file.rewind()?;
    Ok(extras)
}

/// Goes through the whole file, since ffmpeg takes a cut GIF for a short one.
fn gif_frames(file: &mut impl BufRead) -> Result<u64> {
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

fn of_png(info: &png::Info) -> Extras {
    let points = |found: png::SourceChromaticities| {
        [found.red, found.green, found.blue, found.white].map(|(x, y)| [x, y].map(|part| part.into_value().into()))
    };
    // An `sRGB` chunk overrules `gAMA` and `cHRM`.
    let (gamma, chromaticities) = if info.srgb.is_some() { (None, None) } else { (info.gama_chunk, info.chrm_chunk) };
    Extras {
        premultiplied: false,
        animated: info.animation_control.is_some_and(|animation| animation.num_frames > 1),
        gamma: gamma.map(|gamma| 100_000.0 / f64::from(gamma.into_scaled())),
        chromaticities: chromaticities.map(points),
        code_points: info
            .coding_independent_code_points
            .map(|points| (points.color_primaries, points.transfer_function)),
    }
}

pub(in crate::source) fn cut_short() -> Error {
    Error::input("the picture ends early; the file is cut short")
}

/// The JPEG decoder paints what is missing grey, so a JPEG must be seen to have its end marker.
pub(super) fn check_end(file: &[u8]) -> Result<()> {
    const START_OF_SCAN: u8 = 0xda;
    let Some(mut rest) = file.strip_prefix(&[0xff, 0xd8]) else { return Ok(()) };
    // The segments before the scan are passed over, since a thumbnail in one has an end of its own.
    while let [0xff, marker, high, low, ..] = *rest
        && marker != START_OF_SCAN
    {
        let length = if marker == 0xff { 1 } else { 2 + usize::from(u16::from_be_bytes([high, low])) };
        rest = rest.get(length..).unwrap_or_default();
    }
    rest.windows(2).rev().any(|pair| pair == [0xff, 0xd9]).then_some(()).ok_or_else(cut_short)
}
