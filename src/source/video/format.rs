//! The frames that ffmpeg is asked for: as near as can be to what the file holds, so that the
//! colour stage does the converting.

use super::framing;
use super::probe::{Metadata, ratio};
use crate::source::options::{Levels, SourceOptions, Tags};
use crate::types::PEAKS;
use crate::{Background, Clip, Colorimetry, Error, FrameRate, Hdr, Layout, Matrix, Primaries, Result, Size, Transfer};

pub(super) struct Decoding {
    pub clip: Clip,
    /// What lies behind the frames, if alpha follows the other components, which then have full size.
    pub background: Option<Background>,
    /// The filters that give the clip's format.
    pub filters: String,
}

pub(super) fn decoding(
    metadata: &Metadata,
    fps: FrameRate,
    options: &SourceOptions,
    notes: &mut Vec<String>,
) -> Result<Decoding> {
    let Metadata { stream, sampling, .. } = metadata;
    let transfer = transfer(metadata);
    let (crop, cropped) = framing::crop(stream)?;
    let (turn, turned) = framing::turn(metadata);
    // Fields are told apart by their rows, which a turn would mix up.
    if !turn.is_empty() && turn != ",hflip" && options.fields.is_none() && metadata.fields().is_some() {
        return Err(Error::input(
            "it is both interlaced and turned; deinterlace it with ffmpeg, or add `fields = weave`",
        ));
    }
    let size = if turned { Size::new(cropped.height(), cropped.width())? } else { cropped };
    let (wide, tall) = ratio(&stream.sample_aspect_ratio).filter(|(wide, tall)| wide != tall).unwrap_or((1, 1));
    let pixel_aspect = if turned { (tall, wide) } else { (wide, tall) };

    let alpha = sampling.flags.alpha != 0;
    let layout = match (sampling.log2_chroma_w, sampling.log2_chroma_h) {
        _ if sampling.flags.rgb != 0 || sampling.flags.palette != 0 || stream.pix_fmt.starts_with("xyz") => Layout::Rgb,
        _ if sampling.components.len() < 3 && alpha => Layout::Rgb,
        _ if sampling.components.len() < 3 => Layout::Mono,
        _ if alpha => Layout::Yuv444,
        (1, 1) => Layout::Yuv420,
        (1, 0) if !turned => Layout::Yuv422,
        _ => Layout::Yuv444,
    };
    let bits = sampling.components.iter().map(|component| component.bit_depth).max().unwrap_or(8);
    let depths: &[u32] = if alpha { &[8, 10, 12] } else { &[8, 9, 10, 12, 14] };
    let depth = depths.iter().copied().find(|&depth| depth >= bits).unwrap_or(16);
    let tags = tags(metadata, layout, options)?;
    let format = options.pixel_format(size, layout, depth, tags, notes);

    // The file's own range on both sides leaves the codes alone.
    let range = if tags.range == Some(Levels::Full) || layout == Layout::Rgb { "pc" } else { "tv" };
    // From 7.1 on the scaler refuses frames that are tagged with a matrix that it lacks, even to copy them.
    let untag = if tags.matrix.is_none() && layout != Layout::Rgb { "setparams=colorspace=unknown," } else { "" };
    // On the direct way from a palette, ffmpeg rounds through YUV.
    let unpack = if sampling.flags.palette != 0 { "format=rgba," } else { "" };
    let (width, height) = (cropped.width(), cropped.height());
    let scale = format!("{untag}{crop}{unpack}scale={width}:{height}:in_range={range}:out_range={range}");
    let components = match format.layout {
        Layout::Mono => "gray",
        Layout::Rgb if alpha => "gbrap",
        Layout::Rgb => "gbrp",
        Layout::Yuv420 => "yuv420p",
        Layout::Yuv422 => "yuv422p",
        Layout::Yuv444 if alpha => "yuva444p",
        Layout::Yuv444 => "yuv444p",
    };
    let bits = if depth > 8 { format!("{depth}le") } else { String::new() };
    let filters =
        format!("{scale}:flags=bicubic+bitexact+accurate_rnd+full_chroma_int,format={components}{bits}{turn}");
    let clip = Clip { transfer, pixel_aspect, colorimetry: colorimetry(metadata), ..Clip::new(format, fps) };
    Ok(Decoding { clip, background: alpha.then_some(options.background), filters })
}

fn transfer(metadata: &Metadata) -> Transfer {
    match metadata.stream.color_transfer.as_str() {
        "linear" => Transfer::None,
        _ if metadata.stream.codec_name == "exr" => Transfer::None,
        "iec61966-2-1" => Transfer::Srgb,
        _ if metadata.is_animation() || metadata.is_picture() => Transfer::Srgb,
        _ => Transfer::Bt1886,
    }
}

/// The primaries of standard definition are taken as BT.709's, as players do.
fn colorimetry(Metadata { stream, first_frame, .. }: &Metadata) -> Colorimetry {
    let (usual, hdr) = (Colorimetry::default(), stream.color_transfer.parse().unwrap_or(Hdr::Off));
    let primaries = match stream.color_primaries.as_str() {
        "" | "unknown" | "reserved" if hdr != Hdr::Off => Primaries::BT2020,
        name => name.parse().unwrap_or(usual.primaries),
    };
    let mastered = first_frame.iter().chain(&stream.side_data_list).find_map(|data| ratio(&data.max_luminance));
    let content_peak = mastered.map(|(top, bottom)| top / bottom).filter(|peak| hdr == Hdr::Pq && PEAKS.contains(peak));
    Colorimetry { primaries, hdr, content_peak: content_peak.unwrap_or(usual.content_peak) }
}

fn tags(Metadata { stream, .. }: &Metadata, layout: Layout, options: &SourceOptions) -> Result<Tags> {
    let has_chroma = !matches!(layout, Layout::Mono | Layout::Rgb);
    let full = match stream.color_range.as_str() {
        "tv" => layout == Layout::Rgb,
        "pc" => true,
        _ => !has_chroma || stream.pix_fmt.starts_with("yuvj"),
    };
    let matrix = match stream.color_space.as_str() {
        "bt709" => Some(Matrix::Bt709),
        "bt470bg" | "smpte170m" | "fcc" => Some(Matrix::Bt601),
        "bt2020nc" => Some(Matrix::Bt2020),
        "" | "unknown" | "reserved" if stream.color_transfer.parse::<Hdr>().is_ok() => Some(Matrix::Bt2020),
        "" | "unknown" | "reserved" | "gbr" => None,
        _ if !has_chroma || options.matrix.is_some() => None,
        other => {
            return Err(Error::input(format_args!(
                "the colour matrix {other} is not bt601, bt709 or bt2020; `matrix` takes one of those in its place"
            )));
        }
    };
    Ok(Tags { range: Some(if full { Levels::Full } else { Levels::Limited }), matrix })
}
