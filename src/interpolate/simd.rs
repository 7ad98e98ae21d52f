//! Warps and blends a band's layers in SIMD, a cell at a time.

use fearless_simd::{Level, Simd, dispatch, i16x16, i16x32, prelude::*, u8x32, u64x4};

use super::groups::POINTS;
use super::layers::{Band, CUBIC, Layer, PHASES, WEIGHT_SCALE, Weights, bilinear};
use crate::Light;
use crate::motion::cell::{self, Cell, CellRows, Channel};
use crate::motion::{BLOCK, PATCH};
use crate::support::fixed::{all_doubled, all_halved};
use crate::support::lanes::{Strided, StridedMut, prefetch_ahead};

/// A cell with the margins that the 4-tap filter reads: one pixel before and two after.
type Surround<'a> = Strided<'a, u16, { BLOCK + 3 }>;

/// Fills each of `channels`, whose rows lie `stride` apart, with the `index`th band.
pub(super) fn band(
    level: Level,
    sources: [&Light; 2],
    band: &Band,
    index: usize,
    channels: &mut [&mut [u16]],
    stride: usize,
) {
    dispatch!(level, simd => if cell::takes_two_rows(simd) {
        band_with::<_, i16x32<_>, { BLOCK / 2 }>(simd, sources, band, index, channels, stride);
    } else {
        band_with::<_, i16x16<_>, BLOCK>(simd, sources, band, index, channels, stride);
    });
}

/// A channel of a cell is `N` vectors.
#[inline(always)]
fn band_with<S: Simd, V: CellRows<S>, const N: usize>(
    simd: S,
    sources: [&Light; 2],
    band: &Band,
    index: usize,
    channels: &mut [&mut [u16]],
    stride: usize,
) {
    let (width, height) = (sources[0].geometry().width(), sources[0].geometry().height());
    let frames: Vec<_> = (0..channels.len())
        .map(|channel| {
            sources.map(|source| Channel {
                samples: source.channel(channel),
                width: width as i32,
                height: height as i32,
            })
        })
        .collect();
    let (mut spare, mut drawn) = (Vec::new(), Cell::default());
    let [mut weights, mut last_weights] =
        [PixelWeights { points: Weights::default(), rows: [V::splat(simd, 0); N] }; 2];
    for column in 0..cell::cells(width) {
        let (layers, corner) = (band.cell(column), [column, index].map(|at| (at * BLOCK) as i32 - BLOCK as i32 / 2));
        // With only one layer, the last is the first again and adds nothing.
        let (middle, last) = (layers.get(1..layers.len() - 1).unwrap_or_default(), &layers[layers.len() - 1]);
        let (first_shift, last_shift) =
            (Shift::<S, V>::new(simd, &layers[0], corner), Shift::<S, V>::new(simd, last, corner));
        let last_weights = last_weights.of(simd, last);
        for (frames, out) in frames.iter().zip(&mut *channels) {
            let first: [V; N] = first_shift.apply(frames, &mut spare);
            let mut sums = first;
            for layer in middle {
                let rows: [V; N] = Shift::<S, V>::new(simd, layer, corner).apply(frames, &mut spare);
                add(&mut sums, &first, &rows, weights.of(simd, layer));
            }
            add(&mut sums, &first, &last_shift.apply(frames, &mut spare), last_weights);

            let is_whole = column > 0 && corner[0] as usize + BLOCK <= width && out.len() == BLOCK * stride;
            let own = frames[0].square::<BLOCK>(corner, &mut spare);
            let (target, step) =
                if is_whole { (&mut out[corner[0] as usize..], stride) } else { (drawn.as_flattened_mut(), BLOCK) };
            let mut target = StridedMut::over(target, step);
            for (y, sum) in sums.iter().enumerate() {
                all_doubled(sum.max(0), V::load(simd, own, [0, y])).store(&mut target, y);
            }
            if !is_whole {
                cell::store(&drawn, [column, index], width, out, stride);
            }
        }
    }
}

/// Adds `weight · (rows − first)` to `sums`. The `weights` are negated Q15.
#[inline(always)]
fn add<S: Simd, V: CellRows<S>, const N: usize>(sums: &mut [V; N], first: &[V; N], rows: &[V; N], weights: &[V; N]) {
    for y in 0..N {
        sums[y] = sums[y].saturating_add((first[y] - rows[y]).parts(weights[y]));
    }
}

/// Caches a layer's per-pixel weights, since most cells have the same as the one before.
#[derive(Clone, Copy)]
struct PixelWeights<V, const N: usize> {
    points: Weights,
    rows: [V; N],
}

impl<V, const N: usize> PixelWeights<V, N> {
    #[inline(always)]
    fn of<S: Simd>(&mut self, simd: S, layer: &Layer) -> &[V; N]
    where
        V: CellRows<S>,
    {
        if self.points != layer.weights {
            self.points = layer.weights;
            weigh(simd, layer, &mut self.rows);
        }
        &self.rows
    }
}

/// Interpolates a layer's weights bilinearly, from points to pixels.
#[inline(always)]
fn weigh<S: Simd, V: CellRows<S>, const N: usize>(simd: S, layer: &Layer, weights: &mut [V; N]) {
    // The last byte of a row of points is 0, and fills the upper half of each lane.
    let before = u8x32::from_fn(simd, |byte| if byte % 2 == 0 { (byte / 2 / PATCH) as u8 } else { 7 });
    let after = u8x32::from_fn(simd, |byte| if byte % 2 == 0 { (byte / 2 / PATCH) as u8 + 1 } else { 7 });
    let near = i16x16::from_fn(simd, |x| bilinear(x) as i16 * WEIGHT_SCALE);
    let far = i16x16::from_fn(simd, |x| (2 * PATCH - bilinear(x)) as i16 * WEIGHT_SCALE);
    let mut across = [near; POINTS];
    for (across, points) in across.iter_mut().zip(layer.weights) {
        let points: u8x32<S> = u64x4::splat(simd, u64::from_le_bytes(points)).bitcast();
        let (before, after) = (points.swizzle_dyn_within_blocks(before), points.swizzle_dyn_within_blocks(after));
        *across = before.bitcast::<i16x16<S>>() * far + after.bitcast::<i16x16<S>>() * near;
    }
    for (y, row) in weights.iter_mut().enumerate() {
        let above = V::join(
            y,
            #[inline(always)]
            |y| across[y / PATCH],
        );
        let below = V::join(
            y,
            #[inline(always)]
            |y| across[y / PATCH + 1],
        );
        *row = above * (2 * PATCH) as i16 + (below - above) * bilinear(y) as i16;
    }
}

/// A layer's sub-pixel shift of one cell, as a separable cubic filter.
#[derive(Clone, Copy)]
struct Shift<S, V> {
    simd: S,
    frame: usize,
    /// The top left corner of the cell's [`Surround`] in that frame.
    place: [i32; 2],
    /// Horizontal and vertical.
    taps: [[V; 3]; 2],
    /// The filter is skipped along an axis on which the shift is a whole number of pixels.
    has_fraction: [bool; 2],
    /// A cache line is two cells wide, so only every other cell prefetches.
    fetches: bool,
}

impl<S: Simd, V: CellRows<S>> Shift<S, V> {
    #[inline(always)]
    fn new(simd: S, layer: &Layer, corner: [i32; 2]) -> Self {
        let [x, y] = layer.offset;
        let place = [corner[0] + x.div_euclid(PHASES) - 1, corner[1] + y.div_euclid(PHASES) - 1];
        let (taps, has_fraction) = ([taps(simd, x), taps(simd, y)], [x % PHASES != 0, y % PHASES != 0]);
        Self { simd, frame: layer.frame as usize, place, taps, has_fraction, fetches: corner[0] & BLOCK as i32 == 0 }
    }

    /// The shifted cell, as `N` vectors. Each axis has its own loop, since the CPU overlaps short iterations better.
    #[inline(always)]
    fn apply<const N: usize>(&self, frames: &[Channel; 2], spare: &mut Vec<u16>) -> [V; N] {
        let samples: Surround = frames[self.frame].square(self.place, spare);
        // The hardware prefetcher misses the next cells, because reading a cell strides down the rows.
        if self.fetches {
            (0..BLOCK + 3).for_each(|y| prefetch_ahead(samples.row(y), 4 * BLOCK));
        }
        let mut rows = [self.taps[0][0]; N];
        if self.has_fraction[1] {
            let mut across = [self.taps[0][0]; BLOCK + 3];
            self.across(samples, 0, &mut across[..N + 3]);
            for y in 0..N {
                rows[y] = cubic([across[y], across[y + 1], across[y + 2], across[y + 3]], self.taps[1]);
            }
        } else {
            self.across(samples, 1, &mut rows);
        }
        rows
    }

    /// The horizontal pass: fills `rows` from row `top` on.
    #[inline(always)]
    fn across(&self, samples: Surround, top: usize, rows: &mut [V]) {
        if self.has_fraction[0] {
            for (y, row) in rows.iter_mut().enumerate() {
                *row = cubic(V::four_halved(self.simd, samples, top + y), self.taps[0]);
            }
        } else {
            for (y, row) in rows.iter_mut().enumerate() {
                *row = all_halved(V::load(self.simd, samples, [1, top + y]));
            }
        }
    }
}

#[inline(always)]
fn taps<S: Simd, V: CellRows<S>>(simd: S, offset: i32) -> [V; 3] {
    let [before, after, further] = CUBIC[offset.rem_euclid(PHASES) as usize];
    [V::splat(simd, before), V::splat(simd, after), V::splat(simd, further)]
}

#[inline(always)]
fn cubic<S: Simd, V: CellRows<S>>([before, own, after, further]: [V; 4], taps: [V; 3]) -> V {
    own.saturating_add((before - own).parts(taps[0]) + (after - own).parts(taps[1]) + (further - own).parts(taps[2]))
        .max(0)
}
