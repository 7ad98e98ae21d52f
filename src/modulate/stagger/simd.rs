//! Staggering in vector instructions.

use fearless_simd::{Level, Simd, dispatch, prelude::*};

use super::Stagger;
use crate::modulate::rule::{Rule, Step};
use crate::modulate::simd::band::{BLOCK, Band, Scratch, halves, leftmost_on_top};
use crate::modulate::simd::sink::Sink;
use crate::support::lanes::Lanes;

/// Memory for a band's bitmaps before they are mixed.
#[derive(Default)]
pub(in crate::modulate) struct Spare {
    sources: Lanes<u64>,
    later: Lanes<u64>,
}

impl Stagger {
    /// As [`Rule::band`], for a picture of this `height`.
    pub(in crate::modulate) fn band(
        &self,
        (level, rule, height): (Level, &dyn Rule, usize),
        band: &Band,
        steps: &[Step],
        (scratch, spare): (&mut Scratch, &mut Spare),
        sink: &mut Sink,
    ) {
        let bands = self.bands(height);
        let (places, mut top): (Vec<_>, _) = (band.rows().map(|(y, _)| bands.at(y)).collect(), 0);
        for places in places.chunk_by(|a, b| a.0 == b.0) {
            let light = &band.light[top * band.stride..][..places.len() * band.stride];
            let (part, first) = (Band { top: band.top + top, light, ..*band }, places[0].0);
            let (words, needed) = (part.words(), first..bands.count.min(first + 2));
            top += places.len();
            sink.set_rows(places.len());
            for run in steps.chunk_by(|a, b| a.shift == b.shift) {
                let (sources, picks) = self.sources(run, needed.clone());
                let (bits, later) = (spare.sources.take(sources.len() * words), spare.later.take(words));
                Sink::catching(bits, &part, |sink| rule.band(level, &part, &sources, scratch, sink));
                dispatch!(level, simd => {
                    self.mark_later(simd, &part, &run[0], places, later);
                    for (step, picks) in run.iter().zip(picks.chunks(needed.len())) {
                        let [own, next] = [0, picks.len() - 1].map(|at| &bits[picks[at] * words..][..words]);
                        let plane = scratch.plane.take(words);
                        for (((word, own), next), later) in plane.iter_mut().zip(own).zip(next).zip(&*later) {
                            *word = own ^ ((own ^ next) & later);
                        }
                        sink.put(step.plane, plane);
                    }
                });
            }
        }
    }

    /// Marks the pixels that belong to the next band. `places` has that part of each row.
    #[inline(always)]
    fn mark_later<S: Simd>(&self, simd: S, band: &Band, step: &Step, places: &[(usize, u16)], marks: &mut [u64]) {
        let rows = marks.chunks_exact_mut(band.row_words()).zip(self.thresholds.rows(band, step));
        for ((marks, mut thresholds), &(_, part)) in rows.zip(places) {
            for mark in marks {
                let (low, high) = halves(simd, thresholds.take::<BLOCK>());
                *mark = low.simd_lt(part).narrow(high.simd_lt(part)).to_bitmask().to_le();
            }
        }
        leftmost_on_top(simd, marks);
    }
}
