//! Draws a band of layers in vector instructions, a cell at a time.
//!
//! A row of a cell is kept as its even pixels and its odd ones, in 32 bits. A vector that is loaded at
//! any pixel then holds just the pairs that one multiply-and-add needs, so nothing is shuffled.

use std::sync::Arc;

use fearless_simd::{Level, Simd, dispatch, i16x16, i32x8, prelude::*, u16x16};

use super::layers::{Band, CUBIC, CUBIC_BITS, Layer, PHASES, POINTS, WEIGHT_BITS, nearness};
use crate::Light;
use crate::motion::cell::{self, Cell, Channel, even_and_odd};
use crate::motion::{BLOCK, PATCH};

/// The cubic takes samples as signed numbers, with this as their zero.
const MIDDLE: i32 = 1 << 15;

type Row<S> = [i32x8<S>; 2];

/// Fills each of `channels`, whose rows lie `stride` apart, with the `index`th band.
pub(super) fn band(
    level: Level,
    sources: &[Arc<Light>; 2],
    band: &Band,
    index: usize,
    channels: &mut [&mut [u16]],
    stride: usize,
) {
    dispatch!(level, simd => band_with(simd, sources, band, index, channels, stride));
}

#[inline(always)]
fn band_with<S: Simd>(
    simd: S,
    sources: &[Arc<Light>; 2],
    band: &Band,
    index: usize,
    channels: &mut [&mut [u16]],
    stride: usize,
) {
    let (width, height) = (sources[0].geometry().width(), sources[0].geometry().height());
    let (zero, half) = (i32x8::splat(simd, 0), i32x8::splat(simd, 1 << (WEIGHT_BITS - 1)));
    let (mut spare, mut drawn, mut weights) = (Vec::new(), Cell::default(), [[zero; 2]; BLOCK]);
    let mut sums = vec![[[half; 2]; BLOCK]; channels.len()];
    for column in 0..cell::cells(width) {
        for layer in band.cell(column) {
            weigh(simd, layer, &mut weights);
            let whole = layer.offset.map(|part| part.div_euclid(PHASES));
            let corner =
                [(column * BLOCK) as i32 + whole[0], (index * BLOCK) as i32 + whole[1]].map(|at| at - BLOCK as i32 / 2);
            for (channel, sums) in sums.iter_mut().enumerate() {
                let samples = sources[layer.frame as usize].channel(channel);
                let channel = Channel { samples, width: width as i32, height: height as i32 };
                let phases = layer.offset.map(|part| part.rem_euclid(PHASES) as usize);
                add_shifted(simd, channel.around(corner, [[-1; 2], [2; 2]], &mut spare), phases, &weights, sums);
            }
        }
        for (sums, out) in sums.iter_mut().zip(&mut *channels) {
            for (row, sums) in drawn.iter_mut().zip(sums) {
                let [even, odd] = std::mem::replace(sums, [half; 2]);
                ((even >> WEIGHT_BITS) | (odd >> WEIGHT_BITS << 16)).bitcast::<u16x16<S>>().store_array(row);
            }
            cell::store(&drawn, [column, index], width, out, stride);
        }
    }
}

/// A layer's weight for each pixel of its cell.
#[inline(always)]
fn weigh<S: Simd>(simd: S, layer: &Layer, weights: &mut [Row<S>; BLOCK]) {
    let points = &layer.weights[..POINTS * POINTS];
    if points[1..] == points[..points.len() - 1] {
        return weights.fill([i32x8::splat(simd, i32::from(points[0]) * (4 * PATCH * PATCH) as i32); 2]);
    }
    let mut across = [[i32x8::splat(simd, 0); 2]; POINTS];
    for (across, points) in across.iter_mut().zip(points.chunks_exact(POINTS)) {
        // Two even pixels, and two odd ones, lie between two points.
        let before = i32x8::from_fn(simd, |lane| points[lane / 2].into());
        let rise = i32x8::from_fn(simd, |lane| points[lane / 2 + 1].into()) - before;
        for (odd, across) in across.iter_mut().enumerate() {
            *across = before * (2 * PATCH) as i32 + rise * i32x8::from_fn(simd, |lane| nearness(2 * lane + odd) as i32);
        }
    }
    for (y, row) in weights.iter_mut().enumerate() {
        let (above, below) = (across[y / PATCH], across[y / PATCH + 1]);
        for half in 0..2 {
            row[half] = above[half] * (2 * PATCH) as i32 + (below[half] - above[half]) * nearness(y) as i32;
        }
    }
}

/// Adds a weighted, shifted cell to `sums`. `samples` start a pixel above it and to its left.
#[inline(always)]
fn add_shifted<S: Simd>(
    simd: S,
    (samples, stride): (&[u16], usize),
    phases: [usize; 2],
    weights: &[Row<S>; BLOCK],
    sums: &mut [Row<S>; BLOCK],
) {
    let samples = &samples[..(BLOCK + 2) * stride + BLOCK + 3];
    if phases == [0; 2] {
        for (y, (sums, weights)) in sums.iter_mut().zip(weights).enumerate() {
            let [even, odd] = even_and_odd(simd, &samples[(y + 1) * stride + 1..][..BLOCK]);
            *sums = [sums[0] + weights[0] * even, sums[1] + weights[1] * odd];
        }
        return;
    }
    let [near, far]: [i32; 2] = bytemuck::cast(CUBIC[phases[0]]);
    let taps: [i16x16<S>; 2] = [i32x8::splat(simd, near).bitcast(), i32x8::splat(simd, far).bitcast()];
    let down = CUBIC[phases[1]].map(i32::from);
    let (lowest, highest) = (i32x8::splat(simd, 0), i32x8::splat(simd, u16::MAX.into()));
    let offset = i32x8::splat(simd, (MIDDLE << CUBIC_BITS) + (1 << (CUBIC_BITS - 1)));
    let mut rows = [
        across(simd, samples, taps),
        across(simd, &samples[stride..], taps),
        across(simd, &samples[2 * stride..], taps),
    ];
    for (y, (sums, weights)) in sums.iter_mut().zip(weights).enumerate() {
        let next = across(simd, &samples[(y + 3) * stride..], taps);
        for half in 0..2 {
            let sum = offset
                + rows[0][half] * down[0]
                + rows[1][half] * down[1]
                + rows[2][half] * down[2]
                + next[half] * down[3];
            sums[half] += weights[half] * (sum >> CUBIC_BITS).max(lowest).min(highest);
        }
        rows = [rows[1], rows[2], next];
    }
}

/// The cubic along one row, around [`MIDDLE`].
#[inline(always)]
fn across<S: Simd>(simd: S, row: &[u16], [near, far]: [i16x16<S>; 2]) -> Row<S> {
    let (row, sign) = (bytemuck::cast_slice::<_, i16>(&row[..BLOCK + 3]), i16x16::splat(simd, i16::MIN));
    let mut from = [sign; 4];
    for (start, from) in from.iter_mut().enumerate() {
        *from = i16x16::from_slice(simd, &row[start..][..BLOCK]) ^ sign;
    }
    [
        from[0].pairwise_dot_product(near) + from[2].pairwise_dot_product(far),
        from[1].pairwise_dot_product(near) + from[3].pairwise_dot_product(far),
    ]
}
