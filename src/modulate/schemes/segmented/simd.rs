//! `segmented` in vector instructions.
//!
//! Each row is rounded and split in 16 bits, and taken apart in bytes. That leaves a few bitmaps, from
//! which a plane costs one operation for each vector of pixels.

use fearless_simd::{Simd, i8x64, i16x32, prelude::*, u16x32};

use super::Segmented;
use crate::modulate::rule::Step;
use crate::modulate::simd::band::{BLOCK, Band, Scratch, leftmost_on_top, prefetch_block};
use crate::modulate::simd::sink::Sink;
use crate::modulate::simd::tile::Row;
use crate::support::fixed::all_scaled;

/// A row after the rounding.
struct Split<'a> {
    /// The lit full planes.
    counts: &'a mut [[u16; BLOCK]],
    /// The steps that are left for the digits, less 128.
    rests: &'a mut [[i8; BLOCK]],
}

impl Segmented {
    /// For `steps` that have the mask in one place.
    #[inline(always)]
    pub(super) fn band_with<S: Simd>(
        &self,
        simd: S,
        band: &Band,
        steps: &[Step],
        scratch: &mut Scratch,
        sink: &mut Sink,
    ) {
        let (words, digits) = (band.words(), &self.code.digits);
        let mut planes: Vec<_> = steps.iter().map(|step| (self.strata.slot(step.tick), step.plane)).collect();
        planes.sort_unstable_by_key(|(slot, _)| (slot.stratum, slot.turn));
        let (dim, full) = planes.split_at(planes.partition_point(|(slot, _)| usize::from(slot.stratum) < digits.len()));
        let needed_digits = dim.first().map_or(&[][..], |(slot, _)| &digits[slot.stratum.into()..]);
        let count_bits = if full.is_empty() { 0 } else { self.code.full_planes.ilog2() as usize + 1 };

        // The bitmaps: the sides for digits and for full planes, each bit of the counts, and for each digit
        // from the largest down whether it is at least 1, and whether it is 2.
        let (spare, bits) =
            scratch.bits.take((6 + count_bits + 2 * needed_digits.len()) * words).split_at_mut(4 * words);
        let mut split = Split {
            counts: bytemuck::cast_slice_mut(scratch.shorts.take(band.stride)),
            rests: bytemuck::cast_slice_mut(scratch.bytes.take(band.stride)),
        };
        let rows = band.light.chunks_exact(band.stride).zip(self.thresholds.rows(band, &steps[0]));
        for (word, (light, thresholds)) in (0..).step_by(band.row_words()).zip(rows) {
            let mut bitmaps = bits.chunks_exact_mut(words);
            let mut next = || &mut bitmaps.next().expect("there is room for each bitmap")[word..];
            self.split_row(simd, light, thresholds, &mut split, [next(), next()]);
            for first in (0..count_bits).step_by(4) {
                match count_bits - first {
                    1 => mark_bits(simd, split.counts, first, [next()]),
                    2 => mark_bits(simd, split.counts, first, [next(), next()]),
                    3 => mark_bits(simd, split.counts, first, [next(), next(), next()]),
                    _ => mark_bits(simd, split.counts, first, [next(), next(), next(), next()]),
                }
            }
            for &digit in needed_digits.iter().rev() {
                take_digit(simd, split.rests, digit, [next(), next()]);
            }
        }
        leftmost_on_top(simd, bits);

        let (plane, bits): (_, Vec<_>) = (scratch.plane.take(words), bits.chunks_exact(words).collect());
        let (counts, digit_bits) = bits[2..].split_at(count_bits);
        let mut spare = spare.chunks_exact_mut(words);
        let [first, second, mut reached, mut solid] = std::array::from_fn(|_| spare.next().unwrap_or_default());
        if !dim.is_empty() {
            second.iter_mut().zip(bits[0]).for_each(|(other, side)| *other = !side);
        }
        for &(slot, index) in dim {
            let marks = &digit_bits[2 * (digits.len() - 1 - usize::from(slot.stratum))..];
            sink.put_mixed(index, [marks[1], marks[0], if slot.turn == 0 { bits[0] } else { second }], plane);
        }

        // An odd count lights one plane of the pair that it has reached.
        let Some((odd, pairs)) = counts.split_first() else { return };
        for (((first, second), odd), side) in first.iter_mut().zip(&mut *second).zip(*odd).zip(bits[1]) {
            (*first, *second) = (odd & side, odd & !side);
        }
        let mut marked = None;
        for planes in full.chunk_by(|a, b| a.0.turn / 2 == b.0.turn / 2) {
            let pair = planes[0].0.turn / 2;
            if marked == Some(pair) {
                std::mem::swap(&mut solid, &mut reached);
            } else {
                mark_from(pairs, pair, reached);
            }
            mark_from(pairs, *marked.insert(pair + 1), solid);
            for &(slot, index) in planes {
                sink.put_mixed(index, [solid, reached, if slot.turn % 2 == 0 { first } else { second }], plane);
            }
        }
    }

    /// As [`Segmented::count`], up to the digits. It marks the sides for those, and for the full planes.
    #[inline(always)]
    fn split_row<S: Simd>(
        &self,
        simd: S,
        light: &[u16],
        mut thresholds: Row,
        split: &mut Split,
        sides: [&mut [u64]; 2],
    ) {
        let (full, [digit_sides, full_sides]) = (self.code.full, sides);
        // With this many more bits of the reciprocal, the quotient is exact below 2¹⁵.
        let shift = (full - 1).ilog2();
        let divisor = ((1u32 << (16 + shift)).div_ceil(full.into()) as u16, shift);
        let outputs = split.counts.iter_mut().zip(&mut *split.rests).zip(digit_sides.iter_mut().zip(full_sides));
        for (light, ((counts, rests), (digit_side, full_side))) in light.as_chunks::<BLOCK>().0.iter().zip(outputs) {
            prefetch_block(light);
            let (thresholds, (first, second)) = (thresholds.take::<BLOCK>(), counts.split_at_mut(BLOCK / 2));
            let low = self.split_half(simd, &light[..BLOCK / 2], &thresholds[..BLOCK / 2], divisor, first);
            let high = self.split_half(simd, &light[BLOCK / 2..], &thresholds[BLOCK / 2..], divisor, second);
            low[0].saturating_narrow(high[0]).store_array(rests);
            *digit_side = low[1].saturating_narrow(high[1]).simd_lt(0).to_bitmask().to_le();
            *full_side = low[2].saturating_narrow(high[2]).simd_lt(0).to_bitmask().to_le();
        }
    }

    /// Stores the counts, and gives the rests less 128, and two numbers whose signs are the sides.
    #[inline(always)]
    fn split_half<S: Simd>(
        &self,
        simd: S,
        light: &[u16],
        thresholds: &[u16],
        (reciprocal, shift): (u16, u32),
        counts: &mut [u16],
    ) -> [i16x32<S>; 3] {
        let (light, thresholds) = (u16x32::from_slice(simd, light), u16x32::from_slice(simd, thresholds));
        let (mut below, mut fraction) = (all_scaled(light, self.steps), light * self.steps);
        if self.rounded != 0 {
            let sum = fraction + self.rounded.div_ceil(2);
            (below, fraction) = (sum.simd_lt(fraction).select(below + 1, below), sum & !self.rounded);
        }
        let dithered = thresholds + fraction;
        let level = dithered.simd_ge(fraction).select(below, below + 1);
        let side = (thresholds >> 1) + (dithered >> 1);
        let count = (all_scaled(level, reciprocal) >> shift).min(self.code.full_planes);
        count.store_slice(counts);
        let spent = count * self.code.full;
        let is_carry = (below + 1).simd_eq(spent) | (below - spent).simd_eq(self.code.full - 1);
        [(level - spent - 128).bitcast(), side.bitcast(), is_carry.select(side, thresholds).bitcast()]
    }
}

/// Fills the start of a bitmap for each of some bits of `counts`, from the bit `first` up.
#[inline(always)]
fn mark_bits<S: Simd, const BITS: usize>(
    simd: S,
    counts: &[[u16; BLOCK]],
    first: usize,
    mut marks: [&mut [u64]; BITS],
) {
    assert!(marks.iter().all(|marks| marks.len() >= counts.len()));
    for (word, counts) in counts.iter().enumerate() {
        // The bits lie at the top of a byte, and doubling brings each in turn to the sign.
        let low: i16x32<S> = (u16x32::from_slice(simd, &counts[..32]) << (16 - BITS - first) as u32).bitcast();
        let high: i16x32<S> = (u16x32::from_slice(simd, &counts[32..]) << (16 - BITS - first) as u32).bitcast();
        let mut signs = (low >> 8).saturating_narrow(high >> 8);
        for marks in marks.iter_mut().rev() {
            marks[word] = signs.simd_lt(0).to_bitmask().to_le();
            signs += signs;
        }
    }
}

/// Marks the pixels whose rest holds a digit of so many `steps` once and twice, and takes that away.
#[inline(always)]
fn take_digit<S: Simd>(simd: S, rests: &mut [[i8; BLOCK]], steps: u16, [once, twice]: [&mut [u64]; 2]) {
    let [below_once, below_twice] = [steps, 2 * steps].map(|steps| (steps as i16 - 129) as i8);
    for ((rests, once), twice) in rests.iter_mut().zip(once).zip(twice) {
        let rest = i8x64::load_array_ref(simd, rests);
        let (one, two) = (rest.simd_gt(below_once), rest.simd_gt(below_twice));
        (*once, *twice) = (one.to_bitmask().to_le(), two.to_bitmask().to_le());
        if steps > 1 {
            let (steps, none) = (i8x64::splat(simd, steps as i8), i8x64::splat(simd, 0));
            (rest - one.select(steps, none) - two.select(steps, none)).store_array(rests);
        }
    }
}

/// Marks the pixels whose number, given as a bitmap for each of its bits, is at least `least`.
#[inline(always)]
fn mark_from(bits: &[&[u64]], least: u16, marks: &mut [u64]) {
    // The bits below its lowest 1 make no difference.
    let lowest = least.trailing_zeros() as usize;
    let Some(first) = bits.get(lowest) else { return marks.fill(u64::MAX) };
    marks.copy_from_slice(first);
    for (place, bit) in bits.iter().enumerate().skip(lowest + 1) {
        if least >> place & 1 == 1 {
            marks.iter_mut().zip(*bit).for_each(|(mark, bit)| *mark &= bit);
        } else {
            marks.iter_mut().zip(*bit).for_each(|(mark, bit)| *mark |= bit);
        }
    }
}
