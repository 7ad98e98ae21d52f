//! The image that a DLPC900 takes: 24 planes in the bits of each pixel, behind a header of 48 bytes.

use rayon::prelude::*;

use crate::backend::simd_level;
use crate::export::rgb24::pack;
use crate::{Geometry, Result};

/// The planes in an image.
pub(crate) const PLANES: usize = 24;
/// A wider mirror device has two controllers, one for each half.
const WIDEST_FOR_ONE_CONTROLLER: usize = 1920;
/// Rows that one thread compresses at a time.
const BAND: usize = 32;

const RAW: u8 = 0;
const ENHANCED_RLE: u8 = 2;
const END_OF_IMAGE: [u8; 3] = [0, 1, 0];

/// Planes 16 to 23, 8 to 15 and 0 to 7, each with the earliest in bit 0.
type Pixel = [u8; 3];

/// The image of up to 24 mono planes, for each controller from the left. Missing planes are dark.
pub(crate) fn compress(geometry: Geometry, planes: &[&[u8]]) -> Result<Vec<Vec<u8>>> {
    let (width, pixels) = (geometry.width(), pixels(geometry, planes)?);
    let part = if width > WIDEST_FOR_ONE_CONTROLLER { width.div_ceil(2) } else { width };
    let image = |left: usize| {
        let columns = left..width.min(left + part);
        image(&pixels.chunks_exact(width).map(|row| &row[columns.clone()]).collect::<Vec<_>>())
    };
    Ok((0..width).step_by(part).map(image).collect())
}

fn pixels(geometry: Geometry, planes: &[&[u8]]) -> Result<Vec<Pixel>> {
    let (mut pixels, dark) = (vec![[0; 3]; geometry.size().pixels()], vec![0; geometry.plane_bytes()]);
    let by_bit = std::array::from_fn(|bit| planes.get(8 * (2 - bit / 8) + bit % 8).copied().unwrap_or(&dark));
    pack(simd_level()?, geometry, by_bit, pixels.as_flattened_mut());
    Ok(pixels)
}

/// As TI's own program does, this leaves an image raw if compressing would make it larger.
fn image(rows: &[&[Pixel]]) -> Vec<u8> {
    let (width, height) = (rows[0].len(), rows.len());
    let band = |top: usize| {
        let mut codes = Vec::with_capacity(BAND * 3 * width);
        for y in top..height.min(top + BAND) {
            encode_row(rows[y], y.checked_sub(1).map_or(&[], |above| rows[above]), &mut codes);
        }
        codes
    };
    let mut parts: Vec<_> = (0..height).into_par_iter().step_by(BAND).map(band).collect();
    parts.push(END_OF_IMAGE.to_vec());
    let (mut compression, length) = (ENHANCED_RLE, |parts: &[Vec<u8>]| parts.iter().map(Vec::len).sum::<usize>());
    if length(&parts) > 3 * width * height {
        let padding = vec![0; (3 * width).next_multiple_of(16) - 3 * width];
        (compression, parts) = (RAW, rows.iter().map(|row| [row.as_flattened(), &padding].concat()).collect());
    }
    parts.insert(0, header(width as u16, height as u16, length(&parts) as u32, compression).to_vec());
    parts.concat()
}

fn header(width: u16, height: u16, body_bytes: u32, compression: u8) -> [u8; 48] {
    let mut header = [0; 48];
    header[..4].copy_from_slice(b"Spld");
    header[4..8].copy_from_slice([width, height].map(u16::to_le_bytes).as_flattened());
    header[8..12].copy_from_slice(&body_bytes.to_le_bytes());
    header[12..20].fill(0xff);
    // Packed 24-bit pixels, the compression, the byte order, and a 1 that TI's program always writes.
    header[24..30].copy_from_slice(&[1, compression, 1, 0, 0, 1]);
    header
}

/// At each pixel takes the longer of a run and a copy from `above`, which is empty for the top row.
/// Pixels that start neither are gathered into literals. No code crosses the end of the row.
fn encode_row(row: &[Pixel], above: &[Pixel], codes: &mut Vec<u8>) {
    let (mut literal_start, mut x) = (0, 0);
    while x < row.len() {
        let rest = &row[x..];
        let run = rest.iter().take_while(|&pixel| *pixel == rest[0]).count();
        let copy = rest.iter().zip(above.get(x..).unwrap_or_default()).take_while(|(own, above)| own == above).count();
        if run.max(copy) < 2 {
            x += 1;
            continue;
        }
        put_literal(&row[literal_start..x], codes);
        if copy >= run {
            codes.extend([0, 1]);
            put_count(copy, codes);
        } else {
            put_count(run, codes);
            codes.extend(rest[0]);
        }
        x += run.max(copy);
        literal_start = x;
    }
    put_literal(&row[literal_start..], codes);
}

fn put_literal(pixels: &[Pixel], codes: &mut Vec<u8>) {
    match pixels.len() {
        0 => return,
        // `0, 1` starts a copy, so a lone pixel is a run.
        1 => {}
        _ => codes.push(0),
    }
    put_count(pixels.len(), codes);
    codes.extend(pixels.as_flattened());
}

/// A controller's part of a row has at most 16,384 pixels, so two bytes hold any count.
fn put_count(count: usize, codes: &mut Vec<u8>) {
    if count < 128 {
        codes.push(count as u8);
    } else {
        codes.extend([count as u8 | 128, (count >> 7) as u8]);
    }
}
