//! Warps and blends a band's layers in SIMD, a strip at a time.

use fearless_simd::{Level, Simd, dispatch, i16x16, prelude::*, u8x32, u64x4};

use super::layers::{Band, Layer, corner};
use super::moment::Moment;
use super::shift::Shifter;
use super::strip::{OneRow, Strip, Target, TwoCells, TwoRows, WIDEST};
use super::weights::{POINTS, WEIGHT_SCALE, bilinear};
use crate::motion::cell::{self, Cell, Channel};
use crate::motion::{BLOCK, PATCH};
use crate::support::fixed::{all_doubled, all_halved};

/// A value for each pixel of a strip.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Rows([[u16; WIDEST]; BLOCK]);

/// One cell, or two that have the same layers.
struct Stroke<'a> {
    column: usize,
    cells: usize,
    layers: &'a [Layer],
    /// Where the weights of its layers start, from the second layer on.
    weights: usize,
}

/// Fills each of `channels`, whose rows lie `stride` apart, with the `index`th band.
pub(super) fn band(
    level: Level,
    frames: &[[Channel; 2]],
    moment: Moment,
    band: &Band,
    index: usize,
    channels: &mut [&mut [u16]],
    stride: usize,
) {
    dispatch!(level, simd => band_with(Shifter::new(simd, moment), frames, band, index, channels, stride));
}

#[inline(always)]
fn band_with<S: Simd>(
    mut shifter: Shifter<S>,
    frames: &[[Channel; 2]],
    band: &Band,
    index: usize,
    channels: &mut [&mut [u16]],
    stride: usize,
) {
    let (width, is_wide) = (frames[0][0].width as usize, S::i16s::LEN == WIDEST);
    let whole_cells = if channels[0].len() == BLOCK * stride { 1..(width + BLOCK / 2) / BLOCK } else { 0..0 };
    let (mut strokes, mut weights) = (Vec::with_capacity(cell::cells(width)), Vec::new());
    let (mut column, mut last_blend): (_, Option<(&[Layer], usize)>) = (0, None);
    while column < cell::cells(width) {
        let layers = band.cell(column);
        let may_join = is_wide && whole_cells.contains(&column) && column + 1 < whole_cells.end;
        let cells = 1 + usize::from(may_join && layers == band.cell(column + 1));
        // Most cells with two layers have the weights of the last such cell.
        let is_known =
            |(last, _): (&[Layer], _)| last.iter().map(|it| it.weights).eq(layers.iter().map(|it| it.weights));
        if layers.len() > 1 && !last_blend.is_some_and(is_known) {
            last_blend = Some((layers, weights.len()));
            for layer in &layers[1..] {
                weights.push(weigh(shifter.simd, layer));
            }
        }
        strokes.push(Stroke { column, cells, layers, weights: last_blend.map_or(0, |(_, start)| start) });
        column += cells;
    }

    // One channel at a time, so that the rows in use fit the first cache.
    let (mut clipped, mut drawn) = (Cell::default(), [Rows([[0; _]; _]); 3]);
    for (&frames, out) in frames.iter().zip(channels) {
        for &Stroke { column, cells, layers, weights: start } in &strokes {
            let (corner, is_whole) = (corner(column, index), whole_cells.contains(&column));
            let (samples, step) =
                if is_whole { (&mut out[corner[0] as usize..], stride) } else { (clipped.as_flattened_mut(), BLOCK) };
            let blend = Blend { frames, corner, layers, weights: &weights[start..], drawn: &mut drawn };
            if !is_wide {
                blend.draw::<S, OneRow, _>(&mut shifter, Target::over(samples, step));
            } else if cells == 1 {
                blend.draw::<S, TwoRows, _>(&mut shifter, Target::over(samples, step));
            } else {
                blend.draw::<S, TwoCells, _>(&mut shifter, Target::over(samples, step));
            }
            if !is_whole {
                cell::store(&clipped, [column, index], width, out, stride);
            }
        }
    }
}

/// One channel of a stroke.
struct Blend<'a> {
    frames: [Channel<'a>; 2],
    corner: [i32; 2],
    layers: &'a [Layer],
    weights: &'a [Rows],
    /// Room for the first layer, the sum so far, and the next layer.
    drawn: &'a mut [Rows; 3],
}

impl Blend<'_> {
    #[inline(always)]
    fn draw<S: Simd, T: Strip<S, WIDTH>, const WIDTH: usize>(
        self,
        shifter: &mut Shifter<S>,
        mut target: Target<WIDTH>,
    ) {
        let (simd, [first, sums, next]) = (shifter.simd, self.drawn);
        for (nth, layer) in self.layers.iter().enumerate() {
            let rows = Target::over(if nth == 0 { &mut *first } else { &mut *next }.0.as_flattened_mut(), WIDEST);
            let shifted = if self.layers.len() == 1 { target.again() } else { rows };
            shifter.shift::<T, WIDTH>(self.frames, layer, self.corner, shifted);
            let Some(weights) = nth.checked_sub(1).map(|nth| &self.weights[nth]) else { continue };
            for y in 0..T::STEPS {
                let (own, other) = (T::load(simd, y, |y| &first.0[y]), T::load(simd, y, |y| &next.0[y]));
                let sum = if nth == 1 { all_halved(own) } else { T::load(simd, y, |y| &sums.0[y]) };
                let sum = sum
                    .saturating_add(T::parts(all_halved(own) - all_halved(other), T::load(simd, y, |y| &weights.0[y])));
                if nth + 1 == self.layers.len() {
                    T::store(all_doubled(sum.max(0), own), y, &mut target);
                } else {
                    T::store(sum, y, &mut Target::over(sums.0.as_flattened_mut(), WIDEST));
                }
            }
        }
    }
}

/// Interpolates a layer's weights bilinearly, from points to the pixels of two cells. They are negated Q15.
#[inline(always)]
fn weigh<S: Simd>(simd: S, layer: &Layer) -> Rows {
    // The last byte of a row of points is made 0, and fills the upper half of each lane.
    let before = u8x32::from_fn(simd, |byte| if byte % 2 == 0 { (byte / 2 / PATCH) as u8 } else { 7 });
    let after = u8x32::from_fn(simd, |byte| if byte % 2 == 0 { (byte / 2 / PATCH) as u8 + 1 } else { 7 });
    let near = i16x16::from_fn(simd, |x| bilinear(x) as i16 * WEIGHT_SCALE);
    let far = i16x16::from_fn(simd, |x| (2 * PATCH - bilinear(x)) as i16 * WEIGHT_SCALE);
    let (mut across, mut rows) = ([near; POINTS], Rows([[0; _]; _]));
    for (y, across) in across.iter_mut().enumerate() {
        let points = u64::from_le(bytemuck::pod_read_unaligned(&layer.weights[y * POINTS..][..8])) << 8 >> 8;
        let points: u8x32<S> = u64x4::splat(simd, points).bitcast();
        let (before, after) = (points.swizzle_dyn_within_blocks(before), points.swizzle_dyn_within_blocks(after));
        *across = before.bitcast::<i16x16<S>>() * far + after.bitcast::<i16x16<S>>() * near;
    }
    for (y, row) in rows.0.iter_mut().enumerate() {
        let (above, below) = (across[y / PATCH], across[y / PATCH + 1]);
        let weights = above * (2 * PATCH) as i16 + (below - above) * bilinear(y) as i16;
        weights.combine(weights).cast_unsigned().store_slice(row);
    }
    rows
}
