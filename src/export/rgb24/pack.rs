//! Turns 24 planes into the bytes of an RGB888 picture. `shaders/rgb24.wgsl` is its twin.
//!
//! That is a transposition: first of 8×8 bits, which gives whole samples, then of bytes, which
//! puts the samples in the order of their pixels.

use fearless_simd::{Level, dispatch, prelude::*, u8x32, u32x8};
use rayon::prelude::*;

use super::PLANES;
use crate::Geometry;

/// The bytes of each plane that are packed at once.
const BLOCK: usize = 32;
/// The rows that a thread takes at a time.
const BAND: usize = 32;

/// `planes` are sorted by the bit that they take: red 0 to 7, then green, then blue.
pub(in crate::export) fn pack(level: Level, geometry: Geometry, planes: [&[u8]; PLANES], pixels: &mut [u8]) {
    let (row, row_bytes) = (3 * geometry.width(), geometry.row_bytes());
    // Rows without padding run on into each other, so that only the end of a band is a short block.
    let run = if geometry.width().is_multiple_of(8) { BAND * row } else { row };
    pixels.par_chunks_mut(BAND * row).enumerate().for_each(|(band, pixels)| {
        for (y, pixels) in (band * BAND..).zip(pixels.chunks_mut(run)) {
            let planes = planes.map(|plane| &plane[y * row_bytes..][..pixels.len().div_ceil(PLANES)]);
            dispatch!(level, simd => pack_run(simd, &planes, pixels));
        }
    });
}

#[inline(always)]
fn pack_run<S: Simd>(simd: S, planes: &[&[u8]; PLANES], pixels: &mut [u8]) {
    let (blocks, rest) = pixels.as_chunks_mut();
    for (index, block) in blocks.iter_mut().enumerate() {
        pack_block(simd, planes, index * BLOCK, block);
    }
    if !rest.is_empty() {
        let (mut padded, mut block) = ([[0; BLOCK]; PLANES], [0; PLANES * BLOCK]);
        for (padded, plane) in padded.iter_mut().zip(planes) {
            let end = &plane[blocks.len() * BLOCK..];
            padded[..end.len()].copy_from_slice(end);
        }
        pack_block(simd, &padded.each_ref().map(|bytes| &bytes[..]), 0, &mut block);
        rest.copy_from_slice(&block[..rest.len()]);
    }
}

/// Each byte of the planes, from `start` on, becomes 24 bytes: 8 pixels of 3 samples.
#[inline(always)]
fn pack_block<S: Simd>(simd: S, planes: &[&[u8]; PLANES], start: usize, pixels: &mut [u8; PLANES * BLOCK]) {
    // Byte n of `samples[k]` belongs at 24 n + k.
    let mut samples = [u8x32::splat(simd, 0); PLANES];
    for channel in 0..3 {
        let mut bits = [u32x8::splat(simd, 0); 8];
        for bit in 0..8 {
            bits[bit] = u8x32::from_slice(simd, &planes[8 * channel + bit][start..start + BLOCK]).bitcast();
        }
        swap_bits::<S, 4>(&mut bits, 0x0f0f_0f0f);
        swap_bits::<S, 2>(&mut bits, 0x3333_3333);
        swap_bits::<S, 1>(&mut bits, 0x5555_5555);
        for x in 0..8 {
            // The leftmost pixel was the top bit.
            samples[3 * x + channel] = bits[7 - x].bitcast();
        }
    }
    for (third, &eight) in samples.as_chunks::<8>().0.iter().enumerate() {
        // Three perfect shuffles bring together the eight bytes that have the same place in their vectors.
        let shuffled = shuffle(simd, shuffle(simd, shuffle(simd, eight)));
        for (index, vector) in shuffled.into_iter().enumerate() {
            for (part, bytes) in <[u8; BLOCK]>::from(vector).as_chunks::<8>().0.iter().enumerate() {
                pixels[PLANES * (4 * index + part) + 8 * third..][..8].copy_from_slice(bytes);
            }
        }
    }
}

/// One step of transposing 8×8 bits: swaps the blocks of `SIDE` that lie off the diagonal.
#[inline(always)]
fn swap_bits<S: Simd, const SIDE: usize>(rows: &mut [u32x8<S>; 8], mask: u32) {
    for pair in 0..4 {
        let upper = pair / SIDE * 2 * SIDE + pair % SIDE;
        let differing = ((rows[upper] >> SIDE as u32) ^ rows[upper + SIDE]) & mask;
        rows[upper + SIDE] ^= differing;
        rows[upper] ^= differing << SIDE as u32;
    }
}

/// Interleaves the bytes of the first four vectors with those of the last four.
#[inline(always)]
fn shuffle<S: Simd>(simd: S, vectors: [u8x32<S>; 8]) -> [u8x32<S>; 8] {
    let mut shuffled = vectors;
    for at in 0..4 {
        (shuffled[2 * at], shuffled[2 * at + 1]) = simd.interleave_u8x32(vectors[at], vectors[at + 4]);
    }
    shuffled
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::backend::simd_levels;
    use crate::{Color, Size};

    #[test]
    fn every_instruction_set_puts_each_plane_in_its_bit() {
        for (width, height) in [(1, 1), (8, 33), (255, 3), (256, 2), (257, 35), (600, 70)] {
            let geometry = Geometry::new(Size::new(width, height).unwrap(), Color::Mono);
            let bytes: Vec<_> = (0..PLANES * geometry.plane_bytes()).map(|at| (at.pow(2) / 7 + at / 3) as u8).collect();
            let planes = std::array::from_fn(|bit| &bytes[bit * geometry.plane_bytes()..][..geometry.plane_bytes()]);
            let sample = |at: usize| {
                let (x, y) = (at / 3 % width, at / 3 / width);
                let lit = |bit: usize| planes[8 * (at % 3) + bit][y * geometry.row_bytes() + x / 8] >> (7 - x % 8) & 1;
                (0..8).map(|bit| lit(bit) << bit).sum()
            };
            let wanted: Vec<u8> = (0..3 * width * height).map(sample).collect();
            for (name, level) in simd_levels() {
                let mut pixels = vec![0; wanted.len()];
                pack(level, geometry, planes, &mut pixels);
                assert!(pixels == wanted, "{name} at {width}x{height}");
            }
        }
    }
}
