//! Separable scaling in SIMD: the vertical pass, and the loop that drives both passes.
//!
//! The pairwise multiply-add takes signed 16-bit inputs, so samples are biased by −32,768 here. The taps sum to 1, so
//! the results have the same bias.

use std::ops::Range;

use fearless_simd::{Level, Simd, dispatch, i16x32, i32x16, prelude::*};

use super::Placer;
use super::taps::{HALF, SIGN, WEIGHT_BITS};
use crate::color::rows::{rows_of, up_to_three};
use crate::support::lanes::Lanes;

/// The pixels that are summed side by side.
const BLOCK: usize = 64;
/// A block of two rows, interleaved.
type Zipped = [[i16; 32]; 4];

/// Linearises a row of the frame, from an even column on, into a row of each channel.
type Linearize<'a> = &'a mut dyn FnMut(usize, usize, &mut [&mut [u16]]);

/// Rows that a thread reuses. Each has all channels of a strip.
#[derive(Default)]
pub(in crate::color) struct Scratch {
    /// One for each strip.
    rings: Vec<Ring>,
    /// The light of two rows of the frame.
    rows: Lanes<u16>,
    /// For each pair of rows under the filter: its offset in the ring, and its two taps.
    terms: Vec<(usize, [i16; 2])>,
    summed: Lanes<i16>,
}

/// A ring buffer of interleaved pairs of linearised rows, as many as the vertical filter spans.
#[derive(Default)]
struct Ring {
    pairs: Lanes<i16>,
    /// The indices of the pairs that it holds.
    held: Range<usize>,
}

impl Scratch {
    /// Invalidates the cached rows. It must be called before each new frame.
    pub fn forget(&mut self) {
        self.rings.iter_mut().for_each(|ring| ring.held = 0..0);
    }
}

impl Placer {
    /// Fills each of `channels`, whose rows lie `stride` apart, from the panel's row `top` down.
    pub(in crate::color) fn place_rows(
        &self,
        level: Level,
        top: usize,
        channels: &mut [&mut [u16]],
        stride: usize,
        linearize: Linearize,
        scratch: &mut Scratch,
    ) {
        let ([across, down], count, on_panel) = (&self.taps, channels.len(), self.axes[0].on_panel());
        let rows = (top..).zip((0..channels[0].len()).step_by(stride));
        for (y, start) in rows.clone() {
            let picture = if self.axes[1].shown_at(y).is_some() { on_panel.clone() } else { 0..0 };
            for (channel, background) in channels.iter_mut().zip(self.background) {
                channel[start..][..picture.start].fill(background);
                channel[start..][picture.end..self.panel.width()].fill(background);
            }
        }
        scratch.rings.resize_with(self.strips.len(), Ring::default);
        for (index, strip) in self.strips.iter().enumerate() {
            let (columns, mut last_row) = (across.reach(strip.shown.clone()), None);
            let is_copy =
                down.count == 1 && across.count == 1 && !self.axes[0].is_scaled() && columns.len() == strip.shown.len();
            // The horizontal pass reads up to a vector past the last column.
            let pitch = (columns.len() + 16).next_multiple_of(BLOCK);
            for (y, start) in rows.clone() {
                let Some(shown) = self.axes[1].shown_at(y) else { continue };
                let placed =
                    &mut rows_of(channels, start + on_panel.start + strip.shown.start, strip.shown.len())[..count];
                if is_copy {
                    linearize(down.starts[shown], columns.start, placed);
                    continue;
                }
                let mut linearize = |y, row: &mut [u16]| {
                    let rows = row.chunks_exact_mut(pitch).map(|row| &mut row[..columns.len()]);
                    linearize(y, columns.start, &mut up_to_three(rows)[..count]);
                };
                if down.count > 1 {
                    self.sum_down(level, (index, shown), count * pitch, &mut linearize, scratch);
                } else if last_row.replace(down.starts[shown]) != Some(down.starts[shown]) {
                    let row = scratch.summed.take(count * pitch);
                    linearize(down.starts[shown], bytemuck::cast_slice_mut(row));
                    dispatch!(level, _ => row.iter_mut().for_each(|light| *light ^= SIGN));
                }
                strip.across[y % across.phases()].sum(level, scratch.summed.take(count * pitch), placed);
            }
        }
    }

    /// The vertical pass for one `shown` row of a `strip`. It leaves `length` samples in `scratch.summed`.
    fn sum_down(
        &self,
        level: Level,
        (strip, shown): (usize, usize),
        length: usize,
        linearize: &mut dyn FnMut(usize, &mut [u16]),
        scratch: &mut Scratch,
    ) {
        let down = &self.taps[1];
        let (top, weights, slots) = (down.starts[shown], down.weights(0, shown), down.count / 2 + 1);
        // Pairs are aligned to the middle row's first tap. At an integer ratio that aligns the other rows too.
        let lead = down.starts[down.starts.len() / 2] % 2;
        let (pairs, reach) =
            ((top + lead) / 2..(top + lead + down.count).div_ceil(2), down.reach(0..down.starts.len()));
        let held = std::mem::replace(&mut scratch.rings[strip].held, pairs.clone());
        let ring: &mut [Zipped] = bytemuck::cast_slice_mut(scratch.rings[strip].pairs.take(slots * 2 * length));
        scratch.terms.clear();
        for pair in pairs {
            let (rows, place) = ([0, 1].map(|at| (2 * pair + at).wrapping_sub(lead)), pair % slots * length / BLOCK);
            scratch.terms.push((place, rows.map(|y| weights.get(y.wrapping_sub(top)).copied().unwrap_or(0))));
            if !held.contains(&pair) {
                let light = scratch.rows.take(2 * length);
                let needed = rows.into_iter().zip(light.chunks_exact_mut(length)).filter(|(y, _)| reach.contains(y));
                needed.for_each(|(y, light)| linearize(y, light));
                dispatch!(level, simd => zip(simd, bytemuck::cast_slice(light), &mut ring[place..][..length / BLOCK]));
            }
        }
        let summed = bytemuck::cast_slice_mut(scratch.summed.take(length));
        dispatch!(level, simd => add_up(simd, ring, &scratch.terms, summed));
    }
}

#[inline(always)]
fn zip<S: Simd>(simd: S, rows: &[[i16; 32]], zipped: &mut [Zipped]) {
    let (upper, lower) = rows.split_at(rows.len() / 2);
    for ((zipped, upper), lower) in zipped.as_flattened_mut().as_chunks_mut().0.iter_mut().zip(upper).zip(lower) {
        let (upper, lower) = (i16x32::load_array_ref(simd, upper) ^ SIGN, i16x32::load_array_ref(simd, lower) ^ SIGN);
        let (first, second) = upper.interleave(lower);
        *zipped = [first.into(), second.into()];
    }
}

#[inline(always)]
fn add_up<S: Simd>(simd: S, ring: &[Zipped], terms: &[(usize, [i16; 2])], summed: &mut [[[i16; 32]; 2]]) {
    for (at, summed) in summed.iter_mut().enumerate() {
        let mut sums = [i32x16::splat(simd, HALF); 4];
        for &(place, weights) in terms {
            let weights: i16x32<S> = i32x16::splat(simd, bytemuck::cast(weights)).bitcast();
            for (vector, sum) in sums.iter_mut().enumerate() {
                *sum += i16x32::load_array_ref(simd, &ring[place + at][vector]).pairwise_dot_product(weights);
            }
        }
        for (half, summed) in summed.iter_mut().enumerate() {
            (sums[2 * half] >> WEIGHT_BITS).saturating_narrow(sums[2 * half + 1] >> WEIGHT_BITS).store_array(summed);
        }
    }
}
