//! `balanced` in vector instructions.

use fearless_simd::{Simd, i8x64, i16x32, prelude::*, u16x32, u64x8};

use super::{Balanced, equalise};
use crate::modulate::rule::Step;
use crate::modulate::simd::band::{BLOCK, Band, Scratch, halves, leftmost_on_top, prefetch_block};
use crate::modulate::simd::sink::Sink;
use crate::modulate::simd::tile::Row;
use crate::modulate::strata::Slot;
use crate::support::fixed::all_scaled;

/// Binary digits of a pixel's stratum, which is at most 8.
const DIGITS: usize = 4;

impl Balanced {
    /// Takes light to its place among equal strata.
    #[inline(always)]
    fn bend_row<S: Simd>(&self, simd: S, light: &[u16], bent: &mut [u16]) {
        match &self.bend {
            Some(bend) => bend.apply(simd, light, bent),
            None => bent.copy_from_slice(light),
        }
        if let Some(slopes) = self.slopes {
            bent.iter_mut().for_each(|bent| *bent = equalise(*bent, slopes));
        }
    }

    /// Takes the way that has less work. Each pass over the pixels serves the planes that share a place of the mask.
    #[inline(always)]
    pub(super) fn band_with<S: Simd>(
        &self,
        simd: S,
        band: &Band,
        steps: &[Step],
        scratch: &mut Scratch,
        sink: &mut Sink,
    ) {
        // The costs are in proportion to the vector operations for each pixel.
        let of_bitmaps = 12 * steps.chunk_by(|a, b| a.shift == b.shift).count();
        if steps.len() < of_bitmaps && steps.len() + 3 * self.turns(steps).count() < of_bitmaps {
            self.by_levels(simd, band, steps, scratch, sink);
        } else {
            self.by_bitmaps(simd, band, steps, scratch, sink);
        }
    }

    /// The runs of planes that have one turn, and the mask in one place.
    fn turns<'a>(&self, steps: &'a [Step]) -> impl Iterator<Item = &'a [Step]> {
        steps.chunk_by(|a, b| a.shift == b.shift && self.strata.slot(a.tick).turn == self.strata.slot(b.tick).turn)
    }

    /// For a few planes. In one turn each pixel has a level, and is lit in the planes of the strata below that.
    #[inline(always)]
    fn by_levels<S: Simd>(&self, simd: S, band: &Band, steps: &[Step], scratch: &mut Scratch, sink: &mut Sink) {
        let (words, count, mut light) = (band.words(), self.strata.count as u16, band.light);
        if self.bend.is_some() || self.slopes.is_some() {
            let bent = scratch.shorts.take(light.len());
            self.bend_row(simd, light, bent);
            light = bent;
        }
        let levels: &mut [[i8; BLOCK]] = bytemuck::cast_slice_mut(scratch.bytes.take(band.stride));
        for run in self.turns(steps) {
            let (times, bits) = (self.strata.slot(run[0].tick).turn + 1, scratch.bits.take(run.len() * words));
            let strata: Vec<_> = run.iter().map(|step| self.strata.slot(step.tick).stratum as i8).collect();
            let rows = light.chunks_exact(band.stride).zip(self.thresholds.rows(band, &run[0]));
            for (word, (light, mut thresholds)) in (0..).step_by(band.row_words()).zip(rows) {
                for (light, levels) in light.as_chunks::<BLOCK>().0.iter().zip(&mut *levels) {
                    prefetch_block(light);
                    let (light, thresholds) = (halves(simd, light), halves(simd, thresholds.take::<BLOCK>()));
                    let low = levels_of(light.0, thresholds.0, count, times);
                    low.saturating_narrow(levels_of(light.1, thresholds.1, count, times)).store_array(levels);
                }
                for (&stratum, bits) in strata.iter().zip(bits.chunks_exact_mut(words)) {
                    for (word, levels) in bits[word..].iter_mut().zip(&*levels) {
                        *word = i8x64::load_array_ref(simd, levels).simd_gt(stratum).to_bitmask().to_le();
                    }
                }
            }
            leftmost_on_top(simd, bits);
            run.iter().zip(bits.chunks_exact(words)).for_each(|(step, bits)| sink.put(step.plane, bits));
        }
    }

    /// For many planes.
    #[inline(always)]
    fn by_bitmaps<S: Simd>(&self, simd: S, band: &Band, steps: &[Step], scratch: &mut Scratch, sink: &mut Sink) {
        let (words, count) = (band.words(), self.strata.count as u16);
        // A row is bent just before its first use, while it is in the first cache, and is kept only if it has others.
        let is_bent = self.bend.is_some() || self.slopes.is_some();
        let slides = steps.windows(2).any(|pair| pair[0].shift != pair[1].shift);
        let bent = scratch.shorts.take(if is_bent && slides { band.light.len() } else { band.stride });
        let plane = scratch.plane.take(words);
        for (nth, run) in steps.chunk_by(|a, b| a.shift == b.shift).enumerate() {
            // Each plane's stratum, its place in the batch, and the place of its turn in `turns`.
            let (mut turns, mut planes) = (Vec::with_capacity(run.len()), Vec::with_capacity(run.len()));
            for step in run {
                let Slot { stratum, turn } = self.strata.slot(step.tick);
                let index = turns.iter().position(|&known| known == turn).unwrap_or(turns.len());
                turns.extend((index == turns.len()).then_some(turn));
                planes.push((stratum, step.plane, index));
            }

            // Each row fills a bitmap for each binary digit of its pixels' strata, and one for each turn, which
            // says whether they would pulse then.
            let (masks, bits) = scratch.bits.take((2 + DIGITS + turns.len()) * words).split_at_mut(2 * words);
            let (digits, pulses) = bits.split_at_mut(DIGITS * words);
            let rows = band.light.chunks_exact(band.stride).zip(self.thresholds.rows(band, &run[0]));
            for (word, (mut light, thresholds)) in (0..).step_by(band.row_words()).zip(rows) {
                if is_bent {
                    let bent = &mut bent[if slides { word * BLOCK } else { 0 }..][..band.stride];
                    if nth == 0 {
                        self.bend_row(simd, light, bent);
                    }
                    light = bent;
                }
                let mut digits = digits.chunks_exact_mut(words).map(|digit| &mut digit[word..]);
                mark_digits(simd, light, count, std::array::from_fn(|_| digits.next().unwrap_or_default()));
                let ((pairs, odd), mut pulses) = (turns.as_chunks::<2>(), pulses.chunks_exact_mut(words));
                let mut next = || &mut pulses.next().expect("each turn has a bitmap")[word..];
                for &pair in pairs {
                    mark_pulses(simd, light, thresholds, count, pair, [next(), next()]);
                }
                if let &[turn] = odd {
                    mark_pulses(simd, light, thresholds, count, [turn], [next()]);
                }
            }
            leftmost_on_top(simd, bits);

            // From here on it is one operation for each vector of pixels in each plane.
            let (digits, pulses) = bits.split_at(DIGITS * words);
            let ((mut solid, mut reached), mut marked) = (masks.split_at_mut(words), None);
            for stratum in 0..self.strata.count as u8 {
                let mut planes = planes.iter().filter(|plane| plane.0 == stratum).peekable();
                if planes.peek().is_none() {
                    continue;
                }
                if marked == Some(stratum) {
                    std::mem::swap(&mut solid, &mut reached);
                } else {
                    mark_from(simd, digits, stratum, reached);
                }
                mark_from(simd, digits, *marked.insert(stratum + 1), solid);
                for &(_, index, turn) in planes {
                    sink.put_mixed(index, [solid, reached, &pulses[turn * words..][..words]], plane);
                }
            }
        }
    }
}

/// The strata of [`place`](super::place).
#[inline(always)]
fn strata_of<S: Simd>(light: u16x32<S>, count: u16) -> i16x32<S> {
    let below_white = all_scaled(light, count);
    light.simd_eq(u16::MAX).select(below_white + 1, below_white).bitcast()
}

/// Fills the start of a bitmap for each digit of the strata of `light`, lowest first.
#[inline(always)]
fn mark_digits<S: Simd>(simd: S, light: &[u16], count: u16, [ones, twos, fours, eights]: [&mut [u64]; DIGITS]) {
    for ((((light, one), two), four), eight) in
        light.as_chunks::<BLOCK>().0.iter().zip(ones).zip(twos).zip(fours).zip(eights)
    {
        prefetch_block(light);
        // The digits lie at the top of a byte, and doubling brings each in turn to the sign.
        let ((low, high), count) = (halves(simd, light), count << (8 - DIGITS));
        let mut signs = (strata_of(low, count) - 128).saturating_narrow(strata_of(high, count) - 128);
        *eight = !signs.simd_lt(0).to_bitmask().to_le();
        for digit in [four, two, one] {
            signs += signs;
            *digit = signs.simd_lt(0).to_bitmask().to_le();
        }
    }
}

/// For each of some `turns`, marks the pixels that pulse then, in whichever of `count` strata they reach.
#[inline(always)]
fn mark_pulses<S: Simd, const TURNS: usize>(
    simd: S,
    light: &[u16],
    mut thresholds: Row,
    count: u16,
    turns: [u16; TURNS],
    mut marks: [&mut [u64]; TURNS],
) {
    let blocks = light.as_chunks::<BLOCK>().0;
    assert!(marks.iter().all(|marks| marks.len() >= blocks.len()));
    for (word, light) in blocks.iter().enumerate() {
        let (light, thresholds) = (halves(simd, light), halves(simd, thresholds.take::<BLOCK>()));
        let fills = (light.0 * count, light.1 * count);
        for (marks, turn) in marks.iter_mut().zip(turns) {
            let (low, high) = (thresholds.0 + fills.0 * (turn + 1), thresholds.1 + fills.1 * (turn + 1));
            marks[word] = low.simd_lt(fills.0).narrow(high.simd_lt(fills.1)).to_bitmask().to_le();
        }
    }
}

/// The strata, and one more for each pixel that pulses when its fill has been added so many `times`.
#[inline(always)]
fn levels_of<S: Simd>(light: u16x32<S>, thresholds: u16x32<S>, count: u16, times: u16) -> i16x32<S> {
    let (strata, fills) = (strata_of(light, count), light * count);
    (thresholds + fills * times).simd_lt(fills).select(strata + 1, strata)
}

/// Marks the pixels whose stratum, given as bitmaps of its digits, is at least `stratum`.
#[inline(always)]
fn mark_from<S: Simd>(simd: S, digits: &[u64], stratum: u8, marks: &mut [u64]) {
    match stratum {
        0 => marks.fill(u64::MAX),
        1 => mark_from_constant::<S, 1>(simd, digits, marks),
        2 => mark_from_constant::<S, 2>(simd, digits, marks),
        3 => mark_from_constant::<S, 3>(simd, digits, marks),
        4 => mark_from_constant::<S, 4>(simd, digits, marks),
        5 => mark_from_constant::<S, 5>(simd, digits, marks),
        6 => mark_from_constant::<S, 6>(simd, digits, marks),
        7 => mark_from_constant::<S, 7>(simd, digits, marks),
        _ => mark_from_constant::<S, 8>(simd, digits, marks),
    }
}

/// With the stratum known, the comparison is one operation for each digit from its lowest 1 up.
#[inline(always)]
fn mark_from_constant<S: Simd, const STRATUM: u8>(simd: S, digits: &[u64], marks: &mut [u64]) {
    let words = marks.len();
    let digits: [_; DIGITS] = std::array::from_fn(|digit| digits[digit * words..][..words].as_chunks().0);
    for (at, marks) in marks.as_chunks_mut().0.iter_mut().enumerate() {
        let mut reaches = u64x8::splat(simd, u64::MAX);
        for (place, digit) in digits.into_iter().enumerate() {
            let digit = u64x8::load_array_ref(simd, &digit[at]);
            reaches = if STRATUM >> place & 1 == 1 { reaches & digit } else { reaches | digit };
        }
        reaches.store_array(marks);
    }
}
