//! The first line of a Y4M clip.

use crate::source::options::{Fields, Levels, SourceOptions, Tags};
use crate::{Clip, Error, FrameRate, Layout, Result, Size, Transfer};

/// What ffmpeg and mjpegtools take where a header has no rate.
const USUAL_FPS: u32 = 25;

pub(super) struct Header {
    pub clip: Clip,
    /// Whether an alpha component follows the others.
    pub alpha: bool,
    /// The order of the fields, if it is interlaced.
    pub fields: Option<Fields>,
    pub notes: Vec<String>,
}

/// Reads the tags that follow the signature.
pub(super) fn parse(line: &str, options: &SourceOptions) -> Result<Header> {
    let (mut width, mut height, mut fps, mut aspect) = (None, None, None, None);
    let (mut chroma, mut old_chroma, mut fields, mut tags) = (None, None, None, Tags::default());
    for word in line.split_ascii_whitespace() {
        let Some((tag, value)) = word.split_at_checked(1) else { continue };
        let invalid = |what| Error::input(format_args!("the header's {word:.40} is not {what}"));
        match tag {
            "W" => width = Some(value.parse().map_err(|_| invalid("a width"))?),
            "H" => height = Some(value.parse().map_err(|_| invalid("a height"))?),
            "F" => fps = ratio(value).ok_or_else(|| invalid("a frame rate such as F30000:1001"))?,
            "A" => aspect = ratio(value).ok_or_else(|| invalid("a pixel's shape such as A1:1"))?,
            "C" => chroma = Some(value),
            "I" if value == "t" => fields = Some(Fields::TopFirst),
            "I" if value == "b" => fields = Some(Fields::BottomFirst),
            "I" if value == "m" && options.fields.is_none() => {
                return Err(Error::input(
                    "its interlacing is mixed; choose weave, top-first or bottom-first with `fields`",
                ));
            }
            "X" => match value.split_once('=') {
                Some(("COLORRANGE", range)) => tags.range = range.parse::<Levels>().ok(),
                Some(("YSCSS", name)) => old_chroma = Some(name),
                _ => {}
            },
            _ => {}
        }
    }
    let (width, height) = width.zip(height).ok_or_else(|| Error::input("the header lacks the width or the height"))?;
    let size = Size::new(width, height)?;
    let chroma = chroma.or(old_chroma).unwrap_or("420").to_ascii_lowercase();
    let (layout, depth) = sampling(&chroma).ok_or_else(|| {
        Error::input(format_args!(
            "the sampling C{chroma:.40} is not mono, 420, 422 or 444 at 8 to 16 bits; \
             convert the clip with ffmpeg's -pix_fmt yuv444p"
        ))
    })?;

    let mut notes = Vec::new();
    let fps = match (fps, options.fps) {
        (Some((frames, seconds)), _) => FrameRate::new(frames.into(), seconds.into()).map_err(Error::decoding)?,
        (None, Some(fps)) => fps,
        (None, None) => {
            notes.push(format!("no frame rate is stated, so {USUAL_FPS} is taken; `fps` sets it"));
            FrameRate::hz(USUAL_FPS)?
        }
    };
    let format = options.pixel_format(size, layout, depth, tags, &mut notes);
    let pixel_aspect = aspect.filter(|(wide, tall)| wide != tall).unwrap_or((1, 1));
    let clip = Clip { transfer: Transfer::Bt1886, pixel_aspect, ..Clip::new(format, fps) };
    Ok(Header { clip, alpha: chroma == "444alpha", fields, notes })
}

/// Reads `A:B`. A zero on either side means that the writer did not know.
fn ratio(text: &str) -> Option<Option<(u32, u32)>> {
    let (top, bottom) = text.split_once(':').unwrap_or((text, "1"));
    let (top, bottom) = (top.parse().ok()?, bottom.parse().ok()?);
    Some((top != 0 && bottom != 0).then_some((top, bottom)))
}

/// The layout and depth of a C tag.
fn sampling(name: &str) -> Option<(Layout, u32)> {
    let layouts = [("mono", Layout::Mono), ("420", Layout::Yuv420), ("422", Layout::Yuv422), ("444", Layout::Yuv444)];
    let (layout, rest) = layouts.into_iter().find_map(|(start, layout)| Some((layout, name.strip_prefix(start)?)))?;
    let depth = match (layout, rest) {
        (_, "") | (Layout::Yuv420, "jpeg" | "mpeg2" | "paldv") | (Layout::Yuv444, "alpha") => 8,
        _ => rest.strip_prefix('p').unwrap_or(rest).parse().ok()?,
    };
    (8..=16).contains(&depth).then_some((layout, depth))
}
