//! One pass of the solver over one band, in SIMD. A row of a cell is one vector.

use fearless_simd::{Simd, f32x16, i16x16, i32x8, i32x16, prelude::*, u8x32, u64x4};

use super::cells::PATCHES;
use super::convolve::convolve;
use super::ring::Shape;
use super::*;
use crate::motion::cell::{self, Cell};
use crate::motion::{BLOCK, PATCH};
use crate::support::fixed::parts;
use crate::support::lanes::{Strided, StridedMut, prefetch, prefetch_ahead};

type Row = [i16; BLOCK];
/// One cell of two pictures, with their rows interleaved.
pub(super) type Tile = [[[Row; 2]; PATCH]; PATCHES];

/// The intermediate pictures.
pub(super) struct Memory<'a> {
    /// Rings of the pictures that stencils read. The result overwrites the source once no pass needs that.
    pub source: &'a mut [i16],
    pub ahead: &'a mut [i16],
    pub weights: &'a mut [i16],
    pub errors: &'a mut [i16],
    /// The source and the weights, which are read only pointwise. They are tiled by cell, for as many bands as a ring.
    pub goals: &'a mut [Tile],
    /// The same for the gains and the shown picture.
    pub states: &'a mut [Tile],
    /// The cell in hand, as the stencil of each of its layers filters it.
    pub results: &'a mut [Cell<i16>],
}

/// A row of cells, and the pass that runs on it.
#[derive(Clone, Copy)]
pub(super) struct Band<'a> {
    pub cells: &'a Cells,
    /// It must be made for the reach of all stencils of the `cells`.
    pub shape: &'a Shape,
    pub index: usize,
    pub pass: Pass,
    /// Samples to prefetch during the pass.
    pub coming: &'a [u16],
}

impl Band<'_> {
    #[inline(always)]
    pub fn run<S: Simd>(self, simd: S, memory: &mut Memory) {
        let Memory { source, ahead, weights, errors, goals, states, results } = memory;
        let columns = cell::cells(self.cells.size.width());
        let first = self.index * columns % goals.len();
        let (goals, states) = (&mut goals[first..][..columns], &mut states[first..][..columns]);
        match self.pass {
            Pass::Start => {
                self.filter(
                    simd,
                    Role::Filter,
                    source,
                    ahead,
                    (states, results),
                    #[inline(always)]
                    |_, filtered, _, ahead| filtered.max(0).store_array(ahead),
                );
            }
            Pass::Refine => {
                self.filter(
                    simd,
                    Role::Blur,
                    ahead,
                    source,
                    (states, results),
                    #[inline(always)]
                    |own, filtered, _, source| {
                        let residual = load(simd, source).saturating_sub(filtered);
                        own.saturating_add(residual.saturating_add(residual >> OVERSTEP_BITS))
                            .max(0)
                            .store_array(source);
                    },
                );
            }
            Pass::Weigh => {
                self.filter(
                    simd,
                    Role::Blur,
                    source,
                    weights,
                    (goals, results),
                    #[inline(always)]
                    |own, filtered, [source, weight], ring| {
                        let light = filtered
                            .saturating_add(parts(own.saturating_sub(filtered), i16x16::splat(simd, OWN_LIGHT)));
                        let weights = quotients(WEIGHT_SCALE, light.max(0), DARK);
                        own.store_array(source);
                        weights.store_array(weight);
                        weights.store_array(ring);
                    },
                );
            }
            Pass::Gains => {
                self.filter(
                    simd,
                    Role::Adjoint,
                    weights,
                    ahead,
                    (states, results),
                    #[inline(always)]
                    |_, filtered, [gain, shown], ahead| {
                        *shown = *ahead;
                        quotients(GAIN_SCALE, filtered.max(DARK as i16), 0).store_array(gain);
                    },
                );
            }
            Pass::Errors => {
                self.filter(
                    simd,
                    Role::Blur,
                    ahead,
                    errors,
                    (goals, results),
                    #[inline(always)]
                    |_, filtered, [source, weight], error| {
                        let residual = load(simd, source).saturating_sub(filtered).max(-MOST_ERROR).min(MOST_ERROR);
                        parts(residual << ERROR_BITS, load(simd, weight)).store_array(error);
                    },
                );
            }
            Pass::Advance(momentum) => {
                let momentum = i16x16::splat(simd, momentum);
                self.filter(
                    simd,
                    Role::Adjoint,
                    errors,
                    ahead,
                    (states, results),
                    #[inline(always)]
                    |_, gradient, [gain, shown], ahead| {
                        let gain = load(simd, gain);
                        let (whole, fraction) = (gain >> GAIN_BITS, (gain << (15 - GAIN_BITS)) & WHITE);
                        let next =
                            load(simd, ahead).saturating_add(gradient * whole + parts(gradient, fraction)).max(0);
                        next.saturating_add(parts(next - load(simd, shown), momentum)).max(0).store_array(ahead);
                        next.store_array(shown);
                    },
                );
            }
        }
    }

    /// Convolves the ring `read`. For each row of a cell, `finish` gets the samples before and after the convolution,
    /// and the same row of `tiles` and of the ring `written`.
    #[inline(always)]
    fn filter<S: Simd>(
        self,
        simd: S,
        role: Role,
        read: &[i16],
        written: &mut [i16],
        (tiles, results): (&mut [Tile], &mut [Cell<i16>]),
        mut finish: impl FnMut(i16x16<S>, i16x16<S>, &mut [Row; 2], &mut Row),
    ) {
        let (rows, stride, corner) =
            (self.shape.around(read, self.index), self.shape.stride(), self.shape.corner(self.index));
        let (mut touches_edge, last) = (false, tiles.len() - 1);
        for (column, (tile, &blur)) in tiles.iter_mut().zip(self.cells.blurs(self.index)).enumerate() {
            if !self.pass.works_on(blur) {
                continue;
            }
            let layers = self.cells.layers([column, self.index]);
            if let Some(coming) = self.coming.as_chunks::<{ BLOCK * BLOCK }>().0.get(column) {
                prefetch(coming);
            }
            touches_edge |= column == 0 || column == last;
            let at = corner + column * BLOCK;
            let (own, mut out) = (
                Strided::<_, BLOCK>::over(&read[at..], stride),
                StridedMut::<_, BLOCK>::over(&mut written[at..], stride),
            );
            for (layer, results) in layers.iter().zip(&mut *results) {
                // SAFETY: the shape is made for the stencils of these cells.
                unsafe { convolve(simd.level(), self.cells.stencil(layer, role), &rows, column * BLOCK, results) };
            }
            for (strip, tile) in tile.iter_mut().enumerate() {
                let mut samples = [i16x16::splat(simd, 0); PATCH];
                for (y, samples) in samples.iter_mut().enumerate() {
                    *samples = i16x16::from_slice(simd, own.row(strip * PATCH + y));
                }
                let mut filtered = samples;
                for (layer, results) in layers.iter().zip(&*results) {
                    let weights = spread(simd, layer.weights[strip]);
                    for y in 0..PATCH {
                        let result = load(simd, &results[strip * PATCH + y]);
                        // Only the prefilter is clipped at black, because the blurs also run on signed errors.
                        let result = if matches!(role, Role::Filter) { result.max(0) } else { result };
                        filtered[y] = filtered[y].saturating_add(parts(samples[y].saturating_sub(result), weights));
                    }
                }
                for y in 0..PATCH {
                    let row: &mut Row = out.row(strip * PATCH + y).try_into().expect("it is one row long");
                    // The hardware prefetcher misses the next cells, because reading a cell strides down the rows.
                    prefetch_ahead(own.row(strip * PATCH + y), 4 * BLOCK);
                    prefetch_ahead(row, 4 * BLOCK);
                    prefetch_ahead(&tile[y], 2 * size_of::<Tile>() / size_of::<Row>());
                    finish(samples[y], filtered[y], &mut tile[y], row);
                }
            }
        }
        if touches_edge {
            self.shape.pad(written, self.index);
        }
    }
}

/// Repeats each patch's weight for its four pixels.
#[inline(always)]
fn spread<S: Simd>(simd: S, weights: [i16; PATCHES]) -> i16x16<S> {
    let repeated: u8x32<S> = u64x4::splat(simd, bytemuck::cast(weights)).bitcast();
    repeated.swizzle_dyn_within_blocks(u8x32::from_fn(simd, |byte| (byte / (2 * PATCH) * 2 + byte % 2) as u8)).bitcast()
}

/// `dividend / (values + more)`, rounded down. Both operands are below 2^24, so `f32` division gives it exactly.
#[inline(always)]
fn quotients<S: Simd>(dividend: i32, values: i16x16<S>, more: i32) -> i16x16<S> {
    let (simd, pairs): (_, i32x8<S>) = (values.simd, values.bitcast());
    let divisors: f32x16<S> = ((pairs & 0xffff).combine(pairs >> 16) + more).to_float();
    let (even, odd) = (f32x16::splat(simd, dividend as f32) / divisors).to_int::<i32x16<S>>().split();
    (even | odd << 16).bitcast()
}

#[inline(always)]
fn load<S: Simd>(simd: S, row: &Row) -> i16x16<S> {
    i16x16::load_array_ref(simd, row)
}
