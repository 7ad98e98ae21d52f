//! `segmented` in vector instructions.
//!
//! Each row is rounded and split in 16 bits, and taken apart in bytes. That leaves a few bitmaps, from
//! which a plane costs one operation for each vector of pixels.

use fearless_simd::{Simd, i8x64, prelude::*, u16x32};

use super::Segmented;
use crate::modulate::dim::GROUP;
use crate::modulate::rule::Step;
use crate::modulate::simd::band::{BLOCK, Band, Scratch, halves, leftmost_on_top, prefetch_block};
use crate::modulate::simd::sink::Sink;
use crate::modulate::simd::tile::Row;
use crate::support::fixed::all_scaled;

const TURNS: usize = GROUP as usize;

/// The [`Split`](super::Split) of each pixel of a row, less its side.
struct Splits<'a> {
    groups: &'a mut [[u16; BLOCK]],
    fills: &'a mut [[u16; BLOCK]],
    /// Less 128.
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
        let group_bits = self.code.full_planes.div_ceil(GROUP).ilog2() as usize + 1;
        let (of_digits, of_groups) =
            (1 + 2 * needed_digits.len(), if full.is_empty() { 0 } else { TURNS + group_bits });

        // The bitmaps: the sides; for each digit from the largest down, whether it is at least 1 and whether it is 2;
        // the pulses in each turn; and each bit of the groups.
        let (spare, bits) = scratch.bits.take((3 + of_digits + of_groups) * words).split_at_mut(3 * words);
        let (groups, fills) = scratch.shorts.take(2 * band.stride).as_chunks_mut().0.split_at_mut(band.row_words());
        let mut splits = Splits { groups, fills, rests: bytemuck::cast_slice_mut(scratch.bytes.take(band.stride)) };
        let rows = band.light.chunks_exact(band.stride).zip(self.thresholds.rows(band, &steps[0]));
        for (word, (light, thresholds)) in (0..).step_by(band.row_words()).zip(rows) {
            let mut bitmaps = bits.chunks_exact_mut(words);
            let mut next = || &mut bitmaps.next().expect("there is room for each bitmap")[word..];
            self.split_row(simd, light, thresholds, &mut splits, next());
            for &digit in needed_digits.iter().rev() {
                take_digit(simd, splits.rests, digit, [next(), next()]);
            }
            if !full.is_empty() {
                mark_pulses(simd, splits.fills, thresholds, [next(), next(), next(), next()]);
                for bit in 0..group_bits {
                    mark_bit(simd, splits.groups, bit as u32, next());
                }
            }
        }
        leftmost_on_top(simd, bits);

        let (plane, bits): (_, Vec<_>) = (scratch.plane.take(words), bits.chunks_exact(words).collect());
        let mut spare = spare.chunks_exact_mut(words);
        let [other, mut reached, mut solid] = std::array::from_fn(|_| spare.next().unwrap_or_default());
        if !dim.is_empty() {
            other.iter_mut().zip(bits[0]).for_each(|(other, side)| *other = !side);
        }
        for &(slot, index) in dim {
            let marks = &bits[1 + 2 * (digits.len() - 1 - usize::from(slot.stratum))..];
            sink.put_mixed(index, [marks[1], marks[0], if slot.turn == 0 { bits[0] } else { other }], plane);
        }

        let Some((pulses, groups)) = bits[of_digits..].split_at_checked(TURNS) else { return };
        let mut marked = None;
        for planes in full.chunk_by(|a, b| a.0.turn / GROUP == b.0.turn / GROUP) {
            let group = planes[0].0.turn / GROUP;
            if marked == Some(group) {
                std::mem::swap(&mut solid, &mut reached);
            } else {
                mark_from(groups, group, reached);
            }
            mark_from(groups, *marked.insert(group + 1), solid);
            for &(slot, index) in planes {
                let turns = self.turns(slot.turn);
                let mut pulse = pulses[usize::from(turns.start)];
                if turns.len() > 1 {
                    let both = pulse.iter().zip(pulses[usize::from(turns.start) + 1]);
                    other.iter_mut().zip(both).for_each(|(either, (first, second))| *either = first | second);
                    pulse = other;
                }
                sink.put_mixed(index, [solid, reached, pulse], plane);
            }
        }
    }

    /// [`Segmented::split`] for a row.
    #[inline(always)]
    fn split_row<S: Simd>(&self, simd: S, light: &[u16], mut thresholds: Row, splits: &mut Splits, sides: &mut [u64]) {
        // With this many more bits of the reciprocal, the quotient is exact below 2¹⁵.
        let shift = (self.code.full - 1).ilog2();
        let numbers = Numbers {
            reciprocal: (1u32 << (16 + shift)).div_ceil(self.code.full.into()) as u16,
            shift,
            steps: self.steps,
            kept: !self.dropped,
            bias: self.bias,
            full: self.code.full,
            last_rest: self.code.full - 1,
            full_planes: self.code.full_planes,
        };
        let outputs = splits.groups.iter_mut().zip(&mut *splits.fills).zip(splits.rests.iter_mut().zip(sides));
        for (light, ((groups, fills), (rests, side))) in light.as_chunks::<BLOCK>().0.iter().zip(outputs) {
            prefetch_block(light);
            let (light, thresholds) = (halves(simd, light), halves(simd, thresholds.take::<BLOCK>()));
            let low = numbers.split(light.0, thresholds.0, &mut groups[..32], &mut fills[..32]);
            let high = numbers.split(light.1, thresholds.1, &mut groups[32..], &mut fills[32..]);
            low.0.cast_signed().saturating_narrow(high.0.cast_signed()).store_array(rests);
            *side = top_bits(low.1, high.1);
        }
    }
}

/// What the split needs, as copies that can stay in registers.
#[derive(Clone, Copy)]
struct Numbers {
    reciprocal: u16,
    shift: u32,
    steps: u16,
    kept: u16,
    bias: u16,
    full: u16,
    last_rest: u16,
    full_planes: u16,
}

impl Numbers {
    /// Stores the groups and the fills. Gives the rests less 128, and numbers whose top bits are the sides.
    #[inline(always)]
    fn split<S: Simd>(
        self,
        light: u16x32<S>,
        thresholds: u16x32<S>,
        groups: &mut [u16],
        fills: &mut [u16],
    ) -> (u16x32<S>, u16x32<S>) {
        let (mut below, mut fraction) = (all_scaled(light, self.steps), light * self.steps);
        if self.bias != 0 {
            fraction += self.bias;
            below = fraction.simd_ge(self.bias).select(below, below + 1);
        }
        fraction &= self.kept;
        let (dithered, none) = (thresholds + fraction, u16x32::splat(light.simd, 0));
        let count = (all_scaled(below, self.reciprocal) >> self.shift).min(self.full_planes);
        let rest = below - count * self.full;
        let is_carry = rest.simd_eq(self.last_rest) & count.cast_signed().simd_lt(self.full_planes as i16);
        (count >> 2).store_slice(groups);
        ((count << 14) + is_carry.select(fraction >> 2, none)).store_slice(fills);
        let rest = dithered.simd_ge(fraction).select(rest, is_carry.select(none, rest + 1));
        (rest - 128, (thresholds >> 1) + (dithered >> 1))
    }
}

#[inline(always)]
fn top_bits<S: Simd>(low: u16x32<S>, high: u16x32<S>) -> u64 {
    low.cast_signed().saturating_narrow(high.cast_signed()).simd_lt(0).to_bitmask().to_le()
}

/// Marks the pixels that pulse in each turn. At half the scale, an overflow shows as a change of the top bit.
#[inline(always)]
fn mark_pulses<S: Simd>(simd: S, fills: &[[u16; BLOCK]], mut thresholds: Row, mut marks: [&mut [u64]; TURNS]) {
    assert!(marks.iter().all(|marks| marks.len() >= fills.len()));
    for (word, fills) in fills.iter().enumerate() {
        let (fills, thresholds) = (halves(simd, fills), halves(simd, thresholds.take::<BLOCK>()));
        let (fills, mut sums, mut before) = ((fills.0 >> 1, fills.1 >> 1), (thresholds.0 >> 1, thresholds.1 >> 1), 0);
        for marks in &mut marks {
            sums = (sums.0 + fills.0, sums.1 + fills.1);
            let after = top_bits(sums.0, sums.1);
            marks[word] = std::mem::replace(&mut before, after) ^ after;
        }
    }
}

/// Fills the start of a bitmap with one bit of `numbers`.
#[inline(always)]
fn mark_bit<S: Simd>(simd: S, numbers: &[[u16; BLOCK]], bit: u32, marks: &mut [u64]) {
    for (marks, numbers) in marks.iter_mut().zip(numbers) {
        let (low, high) = halves(simd, numbers);
        *marks = top_bits(low << (15 - bit), high << (15 - bit));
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
