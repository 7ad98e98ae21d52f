//! The linear-light solver in SIMD, with its passes fused for the cache.
//!
//! Passes over whole pictures would be bound by memory. So all passes move down a channel as a pipeline, each a band or
//! two behind the one whose results it reads, and the intermediate pictures are ring buffers of a few bands. Each
//! thread takes a slab of rows and recomputes the halo around it, so the result does not depend on the slabs.

use std::cmp::Reverse;
use std::ops::Range;

use fearless_simd::{Level, dispatch};
use rayon::prelude::*;

use super::band::{Band, Memory, Tile};
use super::ring::Shape;
use super::*;
use crate::motion::{BLOCK, cell};
use crate::support::buffer::Pool;
use crate::{Light, Result};

/// A thread gets at least this many times the pipeline's lag in bands, or its halo would cost too much.
const LEAST_RUN: usize = 2;

/// Room for a cell as each of its four corners filters it.
const RESULT_BYTES: usize = 4 * size_of::<cell::Cell<i16>>();

/// When each pass runs.
struct Schedule<'a> {
    cells: &'a Cells,
    /// Each pass, and how many bands it is behind the reading of the source.
    passes: Vec<(Pass, usize)>,
    /// The lag of the last pass.
    lag: usize,
    /// The cells that a ring holds.
    ring_cells: usize,
    shape: Shape,
    /// For each band, the columns of its [`borders`].
    borders: Vec<Vec<usize>>,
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
        let (samples, tiles) = (schedule.shape.samples(), schedule.ring_cells);
        let mut bytes = pool.take(4 * samples * size_of::<i16>() + 2 * tiles * size_of::<Tile>() + RESULT_BYTES)?;
        let (results, bytes) = bytes.split_at_mut(RESULT_BYTES);
        let results = bytemuck::cast_slice_mut(results);
        let (rings, rest) = bytes.split_at_mut(4 * samples * size_of::<i16>());
        let mut rings = bytemuck::cast_slice_mut(rings).chunks_mut(samples);
        let [source_ring, ahead, weights, errors] = std::array::from_fn(|_| rings.next().unwrap_or_default());
        let (goals, states) = bytemuck::cast_slice_mut(rest).split_at_mut(tiles);
        schedule.slab(
            level,
            source,
            bands,
            &mut Memory { source: source_ring, ahead, weights, errors, goals, states, results },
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
        // `Refine` overwrites the source, so it waits until no filter reads that. The iterations wait for it.
        let (mut passes, mut lag) = (Vec::new(), 2 * first - each);
        for pass in Pass::all(cells.steps) {
            lag += if matches!(pass, Pass::Errors | Pass::Advance(_)) { each } else { 0 };
            let lag = match pass {
                Pass::Start | Pass::Weigh => first,
                Pass::Gains => first + each,
                Pass::Refine => 2 * first,
                Pass::Errors | Pass::Advance(_) => lag,
            };
            passes.push((pass, lag));
        }
        let bands = lag + 1;
        let (shape, ring_cells) =
            (Shape::new(cells.size, bands, [across, down]), bands * cell::cells(cells.size.width()));
        Self {
            cells,
            passes,
            lag,
            ring_cells,
            shape,
            borders: borders(cells, adjoint.map(|reach| reach.div_ceil(BLOCK))),
        }
    }

    /// The channel and the bands of each slab, in order. The channels are laid end to end and cut into equal work for
    /// each thread, so that as few slabs as possible need a halo.
    fn slabs(&self, channels: usize, threads: usize) -> Vec<(usize, Range<usize>)> {
        let bands = cell::cells(self.cells.size.height());
        // A strong blur has about twice as many taps.
        let of_cell = |&blur: &Blur| {
            self.passes.iter().filter(|(pass, _)| pass.works_on(blur)).count() << usize::from(blur == Blur::Strong)
        };
        let work: Vec<usize> =
            (0..bands).map(|band| self.cells.blurs(band).iter().step_by(4).map(of_cell).sum()).collect();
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

    fn rows(&self, bands: Range<usize>) -> Range<usize> {
        cell::first_pixel(bands.start)..cell::first_pixel(bands.end).min(self.cells.size.height())
    }

    /// Fills `out` with `bands` of the result.
    fn slab(&self, level: Level, source: &[u16], bands: Range<usize>, memory: &mut Memory, mut out: &mut [u16]) {
        let (width, all_bands) = (self.cells.size.width(), cell::cells(self.cells.size.height()));
        // The band that a pass with this `lag` reaches at `time`, if the slab needs it.
        let band_at = |time: usize, lag: usize| {
            time.checked_sub(lag).filter(|&band| band < all_bands && band + self.lag >= bands.start + lag)
        };
        let samples = |band: usize| self.rows(band..band + 1).start * width..self.rows(band..band + 1).end * width;
        for time in bands.start.saturating_sub(self.lag)..bands.end + self.lag {
            if let Some(band) = band_at(time, 0) {
                for (y, source) in self.rows(band..band + 1).zip(source[samples(band)].chunks_exact(width)) {
                    dispatch!(level, _ => halve_row(source, &mut memory.source[self.shape.row(y)..][..width]));
                }
                self.shape.pad(memory.source, band);
            }
            for &(pass, lag) in &self.passes {
                let Some(index) = band_at(time, lag).filter(|band| pass != Pass::Refine || bands.contains(band)) else {
                    continue;
                };
                let coming = match pass {
                    Pass::Start => {
                        self.clear_borders(index, memory);
                        source.get(samples(time + 1)).unwrap_or_default()
                    }
                    Pass::Refine => &out[..],
                    _ => &[],
                };
                let band = Band { cells: self.cells, shape: &self.shape, index, pass, coming };
                dispatch!(level, simd => band.run(simd, memory));
            }
            if let Some(band) = band_at(time, self.lag) {
                let strong = self.cells.blurs(band).iter().enumerate().filter(|(_, blur)| **blur == Blur::Strong);
                for (column, _) in strong {
                    let [mut shown, mut ahead] =
                        [&mut *memory.source, memory.ahead].map(|ring| self.shape.cell(ring, [column, band]));
                    (0..BLOCK).for_each(|y| shown.row(y).copy_from_slice(ahead.row(y)));
                }
                for (y, source) in self.rows(band..band + 1).zip(source[samples(band)].chunks_exact(width)) {
                    let (shown, out) = (&memory.source[self.shape.row(y)..][..width], out.split_off_mut(..width));
                    dispatch!(level, _ => double_row(shown, source, out.unwrap_or_default()));
                }
            }
        }
    }

    fn clear_borders(&self, band: usize, memory: &mut Memory) {
        for ring in [&mut *memory.weights, &mut *memory.errors] {
            for &column in &self.borders[band] {
                let mut cell = self.shape.cell(ring, [column, band]);
                (0..BLOCK).for_each(|y| cell.row(y).fill(0));
            }
            let edges = [0, self.cells.blurs(band).len() - 1];
            if self.borders[band].iter().any(|column| edges.contains(column)) {
                self.shape.pad(ring, band);
            }
        }
    }
}

/// For each band, the columns of the cells that have no strong blur but are within a stencil's reach of one that has.
/// That stencil reads their weights and errors, which must therefore be 0.
fn borders(cells: &Cells, [across, down]: [usize; 2]) -> Vec<Vec<usize>> {
    let [columns, bands] = [cells.size.width(), cells.size.height()].map(cell::cells);
    let around = |at: usize, reach: usize, end: usize| at.saturating_sub(reach)..end.min(at + reach + 1);
    let of_band = |band: usize| {
        let mut strong = vec![false; columns];
        for near in around(band, down, bands) {
            strong.iter_mut().zip(cells.blurs(near)).for_each(|(strong, &blur)| *strong |= blur == Blur::Strong);
        }
        let own = cells.blurs(band);
        (0..columns)
            .filter(|&at| own[at] != Blur::Strong && strong[around(at, across, columns)].contains(&true))
            .collect()
    };
    (0..bands).map(of_band).collect()
}

#[inline(always)]
fn halve_row(source: &[u16], row: &mut [i16]) {
    row.iter_mut().zip(source).for_each(|(sample, &source)| *sample = halved(source));
}

#[inline(always)]
fn double_row(shown: &[i16], source: &[u16], out: &mut [u16]) {
    out.iter_mut().zip(shown).zip(source).for_each(|((out, &shown), &source)| *out = doubled(shown, source));
}
