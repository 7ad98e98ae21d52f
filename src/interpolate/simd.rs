//! Draws a band of layers in vector instructions, a cell at a time. A row of a cell is one vector.

use fearless_simd::{Level, Simd, dispatch, i16x16, prelude::*, u8x32, u16x16, u64x4};

use super::layers::{Band, CUBIC, Layer, PHASES, POINTS, WEIGHT_SCALE, Weights, nearness};
use crate::Light;
use crate::motion::cell::{self, Cell, Channel};
use crate::motion::{BLOCK, PATCH};
use crate::support::fixed::{all_doubled, parts};
use crate::support::lanes::{Strided, prefetch_ahead};

type Rows<S> = [i16x16<S>; BLOCK];
/// The cubic's weights for one phase.
type Taps<S> = [i16x16<S>; 3];

/// Fills each of `channels`, whose rows lie `stride` apart, with the `index`th band.
pub(super) fn band(
    level: Level,
    sources: [&Light; 2],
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
    sources: [&Light; 2],
    band: &Band,
    index: usize,
    channels: &mut [&mut [u16]],
    stride: usize,
) {
    let (width, height) = (sources[0].geometry().width(), sources[0].geometry().height());
    let (mut spare, mut own_spare, mut drawn) = (Vec::new(), Vec::new(), Cell::default());
    let mut first = [i16x16::splat(simd, 0); BLOCK];
    let mut weights = PixelWeights { points: Weights::default(), rows: first };
    for (channel, out) in channels.iter_mut().enumerate() {
        let frames = sources.map(|source| Channel {
            samples: source.channel(channel),
            width: width as i32,
            height: height as i32,
        });
        for column in 0..cell::cells(width) {
            let (layers, corner) =
                (band.cell(column), [column, index].map(|at| (at * BLOCK) as i32 - BLOCK as i32 / 2));
            shift(
                simd,
                frames,
                &layers[0],
                corner,
                &mut spare,
                #[inline(always)]
                |y, row| first[y] = row,
            );
            let mut so_far = &first;
            let mut sums;
            if let [_, middle @ .., _] = layers
                && !middle.is_empty()
            {
                sums = first;
                for layer in middle {
                    let weights = weights.of(simd, layer);
                    shift(
                        simd,
                        frames,
                        layer,
                        corner,
                        &mut spare,
                        #[inline(always)]
                        |y, row| {
                            sums[y] = sums[y].saturating_add(parts(first[y] - row, weights[y]));
                        },
                    );
                }
                so_far = &sums;
            }
            // The last layer finishes the cell. If that is the first one again, it changes nothing.
            let (last, is_whole) = (
                &layers[layers.len() - 1],
                column > 0 && corner[0] as usize + BLOCK <= width && out.len() == BLOCK * stride,
            );
            let (own, own_stride) = frames[0].around(corner, [[0; 2]; 2], &mut own_spare);
            let (own, weights) = (Strided::<_, BLOCK>::over(own, own_stride), weights.of(simd, last));
            let (target, step) =
                if is_whole { (&mut out[corner[0] as usize..], stride) } else { (drawn.as_flattened_mut(), BLOCK) };
            shift(
                simd,
                frames,
                last,
                corner,
                &mut spare,
                #[inline(always)]
                |y, row| {
                    let sum = so_far[y].saturating_add(parts(first[y] - row, weights[y]));
                    all_doubled(sum.max(0), u16x16::from_slice(simd, own.row(y)))
                        .store_slice(&mut target[y * step..y * step + BLOCK]);
                },
            );
            if !is_whole {
                cell::store(&drawn, [column, index], width, out, stride);
            }
        }
    }
}

/// A layer's weight for each pixel of its cell. Most cells have the same as the one before.
struct PixelWeights<S: Simd> {
    points: Weights,
    rows: Rows<S>,
}

impl<S: Simd> PixelWeights<S> {
    #[inline(always)]
    fn of(&mut self, simd: S, layer: &Layer) -> &Rows<S> {
        if self.points != layer.weights {
            self.points = layer.weights;
            weigh(simd, layer, &mut self.rows);
        }
        &self.rows
    }
}

/// Interpolates between a layer's points.
#[inline(always)]
fn weigh<S: Simd>(simd: S, layer: &Layer, weights: &mut Rows<S>) {
    // The last byte of a row of points is 0, and fills the upper half of each lane.
    let before = u8x32::from_fn(simd, |byte| if byte % 2 == 0 { (byte / 2 / PATCH) as u8 } else { 7 });
    let after = u8x32::from_fn(simd, |byte| if byte % 2 == 0 { (byte / 2 / PATCH) as u8 + 1 } else { 7 });
    let near = i16x16::from_fn(simd, |x| nearness(x) as i16 * WEIGHT_SCALE);
    let far = i16x16::from_fn(simd, |x| (2 * PATCH - nearness(x)) as i16 * WEIGHT_SCALE);
    let mut across = [near; POINTS];
    for (across, points) in across.iter_mut().zip(layer.weights) {
        let points: u8x32<S> = u64x4::splat(simd, u64::from_le_bytes(points)).bitcast();
        let (before, after) = (points.swizzle_dyn_within_blocks(before), points.swizzle_dyn_within_blocks(after));
        *across = before.bitcast::<i16x16<S>>() * far + after.bitcast::<i16x16<S>>() * near;
    }
    for (y, row) in weights.iter_mut().enumerate() {
        let (above, below) = (across[y / PATCH], across[y / PATCH + 1]);
        *row = above * (2 * PATCH) as i16 + (below - above) * nearness(y) as i16;
    }
}

#[inline(always)]
fn taps<S: Simd>(simd: S, offset: i32) -> Taps<S> {
    let [before, after, further] = CUBIC[offset.rem_euclid(PHASES) as usize];
    [i16x16::splat(simd, before), i16x16::splat(simd, after), i16x16::splat(simd, further)]
}

#[inline(always)]
fn cubic<S: Simd>([before, own, after, further]: [i16x16<S>; 4], taps: Taps<S>) -> i16x16<S> {
    own.saturating_add(parts(before - own, taps[0]) + parts(after - own, taps[1]) + parts(further - own, taps[2]))
        .max(0)
}

/// Hands each row of a layer to `take`, for the cell at `corner`.
#[inline(always)]
fn shift<S: Simd>(
    simd: S,
    frames: [Channel; 2],
    layer: &Layer,
    corner: [i32; 2],
    spare: &mut Vec<u16>,
    take: impl FnMut(usize, i16x16<S>),
) {
    let [x, y] = layer.offset;
    let place = [corner[0] + x.div_euclid(PHASES), corner[1] + y.div_euclid(PHASES)];
    let (samples, stride) = frames[layer.frame as usize].around(place, [[-1; 2], [2; 2]], spare);
    let (samples, across, down) = (Strided::over(samples, stride), taps(simd, x), taps(simd, y));
    // Along an axis on which the shift is whole the cubic changes nothing, and is left out.
    match [x % PHASES != 0, y % PHASES != 0] {
        [false, false] => shift_along::<S, false, false>(samples, across, down, take),
        [true, false] => shift_along::<S, true, false>(samples, across, down, take),
        [false, true] => shift_along::<S, false, true>(samples, across, down, take),
        [true, true] => shift_along::<S, true, true>(samples, across, down, take),
    }
}

/// `samples` start a pixel above the cell and to its left.
#[inline(always)]
fn shift_along<S: Simd, const ACROSS: bool, const DOWN: bool>(
    samples: Strided<u16, { BLOCK + 3 }>,
    across: Taps<S>,
    down: Taps<S>,
    mut take: impl FnMut(usize, i16x16<S>),
) {
    let mut rows = [across[0]; 4];
    if DOWN {
        for y in 0..3 {
            rows[y + 1] = shift_row::<S, ACROSS>(samples.row(y), across);
        }
    }
    for y in 0..BLOCK {
        rows = [rows[1], rows[2], rows[3], shift_row::<S, ACROSS>(samples.row(y + if DOWN { 3 } else { 1 }), across)];
        take(y, if DOWN { cubic(rows, down) } else { rows[3] });
    }
}

#[inline(always)]
fn shift_row<S: Simd, const ACROSS: bool>(row: &[u16], taps: Taps<S>) -> i16x16<S> {
    // The processor does not see the next cells coming, as a cell walks down the rows.
    prefetch_ahead(row, 4 * BLOCK);
    let mut from = [taps[0]; 4];
    for (start, from) in from.iter_mut().enumerate() {
        *from = (u16x16::from_slice(taps[0].simd, &row[start..][..BLOCK]) >> 1).bitcast();
    }
    if ACROSS { cubic(from, taps) } else { from[1] }
}
