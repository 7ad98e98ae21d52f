//! Adds planes to the sums of an eye.
//!
//! Planes that fall on the same place are counted bit-sliced, a whole vector of pixels in each
//! operation, and only their count is spread out to one number for each pixel.

use fearless_simd::{Level, dispatch};
use rayon::prelude::*;

use super::Gaze;
use crate::{Geometry, Led, Light};

/// About this many bytes of each plane are counted at a time.
const BAND_BYTES: usize = 2048;

/// The eight bits of a byte as eight bytes, the top bit first.
const SPREAD: [u64; 256] = {
    let mut table = [0; 256];
    let mut byte = 0;
    while byte < 256 {
        table[byte] = ((byte as u64).wrapping_mul(0x8040_2010_0804_0201) >> 7 & 0x0101_0101_0101_0101).to_le();
        byte += 1;
    }
    table
};

/// Planes that the eye sees in the same place.
pub(super) struct Exposure<'a> {
    pub planes: Vec<&'a [u8]>,
    pub gaze: Gaze,
    /// Under sequential colour their one channel adds to the sums of this LED alone.
    pub led: Option<Led>,
}

impl Exposure<'_> {
    /// A count must fit a byte.
    pub const MOST_PLANES: usize = 255;
}

#[derive(Default)]
struct Counter {
    /// Bit k of every pixel's count, for each k in turn.
    slices: Vec<u8>,
    carry: Vec<u8>,
    /// One byte for each pixel.
    counts: Vec<u64>,
}

impl Counter {
    /// How many of the planes light each pixel of `len` bytes from `start`.
    #[inline(always)]
    fn count(&mut self, planes: &[&[u8]], start: usize, len: usize) -> &[u8] {
        let bits = |count: usize| count.ilog2() as usize + 1;
        self.slices.clear();
        self.slices.resize(len * bits(planes.len()), 0);
        self.carry.resize(len, 0);
        for (index, pair) in planes.chunks(2).enumerate() {
            let (ones, higher) = self.slices[..len * bits(2 * index + pair.len())].split_at_mut(len);
            let second = if pair.len() == 2 { u8::MAX } else { 0 };
            let inputs = pair[0][start..][..len].iter().zip(&pair[pair.len() - 1][start..][..len]);
            for ((one, carry), (a, b)) in ones.iter_mut().zip(&mut self.carry).zip(inputs) {
                let b = b & second;
                (*one, *carry) = (*one ^ a ^ b, (a & b) | (*one & (a ^ b)));
            }
            for slice in higher.chunks_exact_mut(len) {
                for (bit, carry) in slice.iter_mut().zip(&mut self.carry) {
                    (*bit, *carry) = (*bit ^ *carry, *bit & *carry);
                }
            }
        }
        self.counts.clear();
        self.counts.resize(len, 0);
        for slice in self.slices.chunks_exact(len).rev() {
            for (counts, &bits) in self.counts.iter_mut().zip(slice) {
                *counts = *counts << 1 | SPREAD[usize::from(bits)];
            }
        }
        bytemuck::cast_slice(&self.counts)
    }
}

pub(super) fn expose(level: Level, geometry: Geometry, exposures: &[Exposure], sums: &mut [f32]) {
    let rows = BAND_BYTES.div_ceil(geometry.row_bytes());
    sums.par_chunks_mut(geometry.size().pixels()).enumerate().for_each(|(channel, sums)| {
        let bands = sums.par_chunks_mut(rows * geometry.width()).enumerate();
        bands.for_each_init(Counter::default, |counter, (band, sums)| {
            dispatch!(level, _ => for exposure in exposures.iter().filter(|it| it.led.is_none_or(|led| led.channel() == channel)) {
                let channel = if exposure.led.is_some() { 0 } else { channel };
                expose_band(geometry, exposure, (channel, band * rows), counter, sums);
            });
        });
    });
}

pub(super) fn expose_analog(level: Level, light: &Light, gaze: &Gaze, sums: &mut [f32]) {
    let (width, height) = (light.geometry().width(), light.geometry().height());
    let taps: Vec<_> = gaze.taps(width, height).collect();
    sums.par_chunks_mut(width).enumerate().for_each(|(row, sums)| {
        dispatch!(level, _ => for &(dx, dy, weight) in &taps {
            add_shifted(sums, light.row(row / height, (row + dy) % height), dx, weight / 65_535.0);
        });
    });
}

#[inline(always)]
fn expose_band(
    geometry: Geometry,
    exposure: &Exposure,
    (channel, top): (usize, usize),
    counter: &mut Counter,
    sums: &mut [f32],
) {
    let (width, height, row_bytes) = (geometry.width(), geometry.height(), geometry.row_bytes());
    let taps: Vec<_> = exposure.gaze.taps(width, height).collect();
    for same_row in taps.chunk_by(|a, b| a.1 == b.1) {
        let first = (top + same_row[0].1) % height;
        let (straight, wrapped) = sums.split_at_mut(sums.len().min((height - first) * width));
        for (first, sums) in [(first, straight), (0, wrapped)].into_iter().filter(|(_, sums)| !sums.is_empty()) {
            let start = (channel * height + first) * row_bytes;
            let counts = counter.count(&exposure.planes, start, sums.len() / width * row_bytes);
            for (sums, counts) in sums.chunks_exact_mut(width).zip(counts.chunks_exact(row_bytes * 8)) {
                for &(dx, _, weight) in same_row {
                    add_shifted(sums, counts, dx, weight);
                }
            }
        }
    }
}

/// Adds `weight` times the row from `dx` on, wrapping round.
#[inline(always)]
fn add_shifted<T: Copy + Into<f32>>(sums: &mut [f32], row: &[T], dx: usize, weight: f32) {
    let (straight, wrapped) = sums.split_at_mut(sums.len() - dx);
    for (sums, row) in [(straight, &row[dx..]), (wrapped, row)] {
        for (sum, &sample) in sums.iter_mut().zip(row) {
            *sum += weight * sample.into();
        }
    }
}
