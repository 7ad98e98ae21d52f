//! HEIC and AVIF, which are both HEIF: frames of video, often as a grid of tiles, with a crop, a
//! turn, a profile and alpha beside them.
//!
//! What ffmpeg makes of the container depends on its version, and may be one tile or a picture on
//! its side. So the container is read here, and ffmpeg decodes only the bare frames.

mod items;
mod layer;

use std::collections::BTreeSet;
use std::io::{Read, Seek};

use image::metadata::Orientation;

use self::items::Items;
use self::layer::{Layer, Window};
use super::file::{Input, unreadable};
use super::numbers::Number;
use super::raster::{Depth, Header, Raster};
use super::single::Single;
use crate::source::boxes::{Fields, Name, damaged};
use crate::source::options::Levels;
use crate::{Error, Matrix, Result, Size};

/// Those of lone pictures. Animations have others, and are read as video.
const BRANDS: [&[u8]; 7] = [b"heic", b"heix", b"heim", b"heis", b"mif1", b"mif2", b"avif"];
const ALPHA_NAMES: [&[u8]; 2] = [b"urn:mpeg:mpegB:cicp:systems:auxiliary:alpha", b"urn:mpeg:hevc:2015:auxid:1"];

pub(super) fn has_signature(head: &[u8]) -> bool {
    head.get(4..12).and_then(|kind| kind.strip_prefix(b"ftyp")).is_some_and(|brand| BRANDS.contains(&brand))
}

pub(super) fn open(mut file: Input<'static>) -> Result<Single> {
    let mut head = [0; 12];
    file.read_exact(&mut head).map_err(unreadable)?;
    let name = if head.ends_with(b"avif") { "AVIF" } else { "HEIC" };
    let explain = move |error: Error| {
        error
            .about(format_args!("cannot decode this {name} picture"))
            .advising("libheif's heif-convert or a photo viewer can save it as JPEG or PNG")
    };
    primary(file, explain).map_err(explain)
}

fn primary(mut file: Input<'static>, explain: impl Fn(Error) -> Error + Send + 'static) -> Result<Single> {
    let items = Items::read(&mut file)?;
    let mut color = Layer::of(&items, &mut file, items.primary)?;
    let alpha = alpha_layer(&items, &mut file, &color)?;
    let window = window(&items, color.size)?;
    let (icc, nclx) = (colour_box(&items, &color, &[b"prof", b"rICC"]), colour_box(&items, &color, &[b"nclx"]));
    let mut code_points = None;
    if let Some(&[0, primaries, 0, transfer, 0, matrix, flags, ..]) = nclx {
        color.coding.range = Some(if flags & 0x80 == 0 { Levels::Limited } else { Levels::Full });
        color.coding.matrix = match matrix {
            1 => Some(Matrix::Bt709),
            5 | 6 => Some(Matrix::Bt601),
            9 => Some(Matrix::Bt2020),
            _ => None,
        };
        // An ICC profile overrules all but HDR. What is unspecified means sRGB.
        code_points = (icc.is_none() || matches!(transfer, 16 | 18))
            .then_some((if primaries == 2 { 1 } else { primaries }, transfer));
    }
    let size = Size::new(window.columns.len(), window.rows.len())?;
    let channels = if color.coding.grey { 1 } else { 3 } + usize::from(alpha.is_some());
    let mut header = Header::new(size, channels, Number::of_decoder(color.coding.is_wide()));
    (header.icc, header.code_points, header.orientation) = (icc.map(<[u8]>::to_vec), code_points, orientation(&items));
    header.depth = Depth::Stretched((1 << color.coding.depth.clamp(8, 16)) - 1);
    header.premultiplied = items.references.iter().any(|&(kind, from, _)| (&kind, from) == (b"prem", items.primary));
    if let others @ 1.. = other_pictures(&items) {
        header.notes.push(format!("only its main picture is shown, and not the {others} beside it"));
    }

    let pixel_bytes = channels * header.number.bytes;
    Ok(Single::new(header, move |header| {
        Raster::filled(header, |out| {
            let alpha = alpha.as_ref().map(|alpha| (alpha, color.coding.pixel_bytes()));
            [(&color, 0)].into_iter().chain(alpha).try_for_each(|(layer, start)| {
                layer.decode(&items, &mut file, &window, (&mut out[start..], pixel_bytes)).map_err(&explain)
            })
        })
    }))
}

fn alpha_layer(items: &Items, file: &mut (impl Read + Seek), color: &Layer) -> Result<Option<Layer>> {
    let is_alpha = |id| {
        let name = items.property(id, b"auxC").and_then(|fields| fields.0.get(4..)?.split(|&byte| byte == 0).next());
        name.is_some_and(|name| ALPHA_NAMES.contains(&name))
    };
    let reference =
        items.references.iter().find(|&&(kind, from, to)| (&kind, to) == (b"auxl", items.primary) && is_alpha(from));
    let Some(&(_, id, _)) = reference else { return Ok(None) };
    let mut alpha = Layer::of(items, file, id)?;
    if alpha.size != color.size {
        return Err(Error::input("its alpha has another size than its colour"));
    }
    (alpha.coding.grey, alpha.coding.depth, alpha.coding.range) = (true, color.coding.depth, Some(Levels::Full));
    Ok(Some(alpha))
}

/// What follows the name in a `colr` property of one of these kinds. A grid may leave it to its tiles.
fn colour_box<'a>(items: &'a Items, color: &Layer, kinds: &[&Name]) -> Option<&'a [u8]> {
    let properties = items.properties(items.primary).chain(items.properties(color.tiles[0]));
    let mut boxes =
        properties.filter(|property| property.0 == b"colr").filter_map(|(_, content)| content.split_first_chunk());
    boxes.find(|(kind, _)| kinds.contains(kind)).map(|(_, rest)| rest)
}

/// The clean aperture: fractions for its width and height, and for how far its centre is from the picture's.
fn window(items: &Items, size: Size) -> Result<Window> {
    let Some(mut clap) = items.property(items.primary, b"clap") else {
        return Ok(Window { columns: 0..size.width(), rows: 0..size.height() });
    };
    let fraction = |clap: &mut Fields| Ok::<_, Error>(f64::from(clap.number(4)? as i32) / clap.number(4)? as f64);
    let (width, height) = (fraction(&mut clap)?, fraction(&mut clap)?);
    let span = |whole: usize, length: f64, shift: f64| {
        let start = ((whole as f64 - length) / 2.0 + shift).floor() as usize;
        Some(start..start.saturating_add(length.round() as usize).min(whole))
            .filter(|span| !span.is_empty())
            .ok_or_else(damaged)
    };
    let columns = span(size.width(), width, fraction(&mut clap)?)?;
    Ok(Window { columns, rows: span(size.height(), height, fraction(&mut clap)?)? })
}

fn orientation(items: &Items) -> Orientation {
    use Orientation::*;
    // All steps come to some quarter turns clockwise, and then perhaps a swap of left and right.
    let (mut turns, mut mirrored) = (0, false);
    for (name, content) in items.properties(items.primary) {
        match (name, content) {
            (b"irot", [anticlockwise, ..]) if mirrored => turns += usize::from(anticlockwise & 3),
            (b"irot", [anticlockwise, ..]) => turns += 4 - usize::from(anticlockwise & 3),
            // Mode 0 swaps top and bottom.
            (b"imir", [mode, ..]) => (turns, mirrored) = (turns + if mode & 1 == 0 { 2 } else { 0 }, !mirrored),
            _ => {}
        }
    }
    let plain = [NoTransforms, Rotate90, Rotate180, Rotate270];
    (if mirrored { [FlipHorizontal, Rotate90FlipH, FlipVertical, Rotate270FlipH] } else { plain })[turns % 4]
}

/// Counts the pictures beside the main one that are no tile, thumbnail or auxiliary layer, as in a burst.
fn other_pictures(items: &Items) -> usize {
    let part = |&(kind, from, to): &(Name, u64, u64)| if &kind == b"dimg" { to } else { from };
    let parts: BTreeSet<_> = items.references.iter().map(part).chain([items.primary]).collect();
    items.kinds().filter(|(id, kind)| matches!(kind, b"hvc1" | b"av01" | b"grid") && !parts.contains(id)).count()
}
