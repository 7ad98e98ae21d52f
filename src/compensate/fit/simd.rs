//! The solver in vector instructions.
//!
//! Passes over whole pictures would wait for memory most of the time. So all passes go down a channel
//! together, each a band or two behind the one whose results it reads, and the pictures between them
//! are rings of a few bands that stay in the cache. A thread takes a slab of a channel, and computes
//! again the rim that its passes need of the next slab, so the bytes do not depend on the slabs.

use std::cmp::Reverse;
use std::ops::Range;

use fearless_simd::{Level, dispatch};
use rayon::prelude::*;

use super::band::{Band, Memory, Twin};
use super::ring::Shape;
use super::*;
use crate::motion::{BLOCK, cell};
use crate::support::buffer::Pool;
use crate::{Light, Result};

/// A thread's run has at least this many times as many bands as its passes lag, or its rim would cost too much.
const LEAST_RUN: usize = 2;

/// When each pass runs.
struct Schedule<'a> {
    cells: &'a Cells,
    /// Each pass, and how many bands it is behind the reading of the source.
    passes: Vec<(Pass, usize)>,
    /// That of the last pass.
    lag: usize,
    /// The cells that a ring holds.
    ring_cells: usize,
    shape: Shape,
}

/// Solves for all channels of `source`. The rings come from `pool`.
pub(in crate::compensate) fn solve(
    level: Level,
    cells: &Cells,
    source: &Light,
    out: &mut Light,
    pool: &Pool,
) -> Result<()> {
    let (schedule, size, threads) = (Schedule::new(cells), cells.size, rayon::current_num_threads());
    let (mut slabs, mut rest) = (Vec::new(), out.samples_mut());
    for (channel, bands) in schedule.slabs(source.geometry().channels(), threads) {
        let out = rest.split_off_mut(..schedule.rows(bands.clone()).len() * size.width()).unwrap_or_default();
        slabs.push((source.channel(channel), bands, out));
    }
    // With the largest first, the threads finish together.
    slabs.sort_by_key(|(_, bands, _)| Reverse(bands.len()));
    slabs.into_iter().par_bridge().try_for_each(|(source, bands, out)| {
        let (samples, twins) = (schedule.shape.samples(), schedule.ring_cells);
        let mut bytes = pool.take(4 * samples * size_of::<i16>() + 2 * twins * size_of::<Twin>())?;
        let (rings, rest) = bytes.split_at_mut(4 * samples * size_of::<i16>());
        let mut rings = bytemuck::cast_slice_mut(rings).chunks_mut(samples);
        let [source_ring, ahead, weights, errors] = std::array::from_fn(|_| rings.next().unwrap_or_default());
        let (goals, states) = bytemuck::cast_slice_mut(rest).split_at_mut(twins);
        schedule.slab(
            level,
            source,
            bands,
            &mut Memory { source: source_ring, ahead, weights, errors, goals, states },
            out,
        );
        Ok(())
    })
}

impl<'a> Schedule<'a> {
    fn new(cells: &'a Cells) -> Self {
        let [filter, blur, adjoint] = [Role::Filter, Role::Blur, Role::Adjoint].map(|role| cells.reach(role));
        let [across, down] = [0, 1].map(|axis| filter[axis].max(blur[axis]).max(adjoint[axis]));
        // A blur's lag is the same both ways, so that a band is overwritten only when nothing reads it any more.
        let (first, each) = (down.div_ceil(BLOCK), blur[1].max(adjoint[1]).div_ceil(BLOCK));
        let (mut passes, mut lag) = (Vec::new(), first);
        for pass in Pass::all(cells.steps) {
            lag += if matches!(pass, Pass::Errors(_) | Pass::Advance(_)) { each } else { 0 };
            passes.push((pass, if pass == Pass::Gains { first + each } else { lag }));
        }
        let bands = lag.max(2 * first) + 1;
        let (shape, ring_cells) =
            (Shape::new(cells.size, bands, [across, down]), bands * cell::cells(cells.size.width()));
        Self { cells, passes, lag, ring_cells, shape }
    }

    /// The channel and the bands of each slab, in order. All channels together are cut into a run of equal
    /// work for each thread, so that as few slabs as possible have a rim.
    fn slabs(&self, channels: usize, threads: usize) -> Vec<(usize, Range<usize>)> {
        let [columns, bands] = [self.cells.size.width(), self.cells.size.height()].map(cell::cells);
        let passes = |cell| self.passes.iter().filter(|(pass, _)| pass.works_on(self.cells.layers(cell))).count();
        let work: Vec<usize> =
            (0..bands).map(|band| (0..columns).step_by(4).map(|column| passes([column, band])).sum()).collect();
        let runs = threads.min(channels * bands / (LEAST_RUN * self.lag).max(1)).max(1);
        let run = (channels * work.iter().sum::<usize>()).div_ceil(runs);
        let (mut slabs, mut done) = (Vec::new(), 0);
        for channel in 0..channels {
            let mut first = 0;
            for (band, work) in work.iter().enumerate() {
                done += work;
                if band + 1 == bands || done / run > (done - work) / run {
                    slabs.push((channel, std::mem::replace(&mut first, band + 1)..band + 1));
                }
            }
        }
        slabs
    }

    /// The picture's rows in some bands.
    fn rows(&self, bands: Range<usize>) -> Range<usize> {
        cell::first_pixel(bands.start)..cell::first_pixel(bands.end).min(self.cells.size.height())
    }

    /// Fills `out` with `bands` of the result.
    fn slab(&self, level: Level, source: &[u16], bands: Range<usize>, memory: &mut Memory, out: &mut [u16]) {
        let (width, all_bands) = (self.cells.size.width(), cell::cells(self.cells.size.height()));
        // What is `lag` behind at `time`, if the slab needs that band of it.
        let band_at = |time: usize, lag: usize| {
            time.checked_sub(lag).filter(|&band| band < all_bands && band + self.lag >= bands.start + lag)
        };
        let mut out = out.chunks_exact_mut(width);
        for time in bands.start.saturating_sub(self.lag)..bands.end + self.lag {
            if let Some(band) = band_at(time, 0) {
                for y in self.rows(band..band + 1) {
                    let (row, source) =
                        (&mut memory.source[self.shape.row(y)..][..width], &source[y * width..][..width]);
                    dispatch!(level, _ => halve_row(source, row));
                }
                self.shape.pad(memory.source, band);
            }
            for &(pass, lag) in &self.passes {
                if let Some(index) = band_at(time, lag) {
                    let band = Band { cells: self.cells, shape: &self.shape, index, pass };
                    dispatch!(level, simd => band.run(simd, memory));
                }
            }
            for (y, out) in band_at(time, self.lag).map_or(0..0, |band| self.rows(band..band + 1)).zip(&mut out) {
                let (shown, source) = (&memory.ahead[self.shape.row(y)..][..width], &source[y * width..][..width]);
                dispatch!(level, _ => double_row(shown, source, out));
            }
        }
    }
}

#[inline(always)]
fn halve_row(source: &[u16], row: &mut [i16]) {
    row.iter_mut().zip(source).for_each(|(sample, &source)| *sample = halved(source));
}

#[inline(always)]
fn double_row(shown: &[i16], source: &[u16], out: &mut [u16]) {
    out.iter_mut().zip(shown).zip(source).for_each(|((out, &shown), &source)| *out = doubled(shown, source));
}
