//! Draws one layer of a strip in SIMD: the cross-fade and both passes of the filter, without leaving the registers.

use bytemuck::Zeroable;
use fearless_simd::{Simd, prelude::*};

use super::cubic::taps;
use super::layers::{Layer, Source};
use super::moment::{Moment, PHASES};
use super::strip::{EIGHT, Spare, Strip, Surround, Target, WIDEST, surround};
use crate::motion::cell::Channel;
use crate::support::fixed::{all_doubled, all_halved};
use crate::support::lanes::prefetch_ahead;

pub(super) struct Shifter<S> {
    pub simd: S,
    moment: Moment,
    /// For each frame.
    spare: [Spare; 2],
}

impl<S: Simd> Shifter<S> {
    #[inline(always)]
    pub fn new(simd: S, moment: Moment) -> Self {
        Self { simd, moment, spare: Zeroable::zeroed() }
    }

    /// Fills `target` with the `layer` of the strip at `corner`.
    #[inline(always)]
    pub fn shift<T: Strip<S, WIDTH>, const WIDTH: usize>(
        &mut self,
        frames: [Channel; 2],
        layer: &Layer,
        corner: [i32; 2],
        target: Target<WIDTH>,
    ) {
        let (simd, [spare, other], [x, y]) = (self.simd, &mut self.spare, layer.offset);
        let [left, top] = [corner[0] + x.div_euclid(PHASES) - 1, corner[1] + y.div_euclid(PHASES) - 1];
        let own = surround(frames[usize::from(layer.source == Source::Second)], [left, top], WIDTH, spare);
        let filter = Filter { simd, own, offset: layer.offset, target };
        let Source::Both([dx, dy]) = layer.source else {
            return filter.both_ways::<T>(
                #[inline(always)]
                |x, y| halved::<S, T, WIDTH>(simd, own, x, y),
            );
        };
        let second = surround(frames[1], [left + dx, top + dy], WIDTH, other);
        let later = T::Vector::splat(simd, self.moment.0);
        filter.both_ways::<T>(
            #[inline(always)]
            |x, y| {
                let (first, second) =
                    (halved::<S, T, WIDTH>(simd, own, x, y), halved::<S, T, WIDTH>(simd, second, x, y));
                first + T::parts(second - first, later)
            },
        );
    }
}

/// The halved samples of step `y`, from column `x` on.
#[inline(always)]
fn halved<S: Simd, T: Strip<S, WIDTH>, const WIDTH: usize>(simd: S, rows: Surround, x: usize, y: usize) -> T::Vector {
    all_halved(T::load(
        simd,
        y,
        #[inline(always)]
        |y| {
            // The hardware prefetcher misses the next strips, because reading a strip strides down the rows.
            if x < EIGHT {
                prefetch_ahead(rows.row(y), 2 * WIDEST);
            }
            &rows.row(y)[x..]
        },
    ))
}

/// A pass is skipped along an axis on which the offset is a whole number of pixels.
struct Filter<'a, S, const WIDTH: usize> {
    simd: S,
    /// The samples whose lowest bit a result keeps, if it equals them otherwise.
    own: Surround<'a>,
    offset: [i32; 2],
    target: Target<'a, WIDTH>,
}

impl<S: Simd, const WIDTH: usize> Filter<'_, S, WIDTH> {
    /// `samples` gives the vector of a column and a step of the surround.
    #[inline(always)]
    fn both_ways<T: Strip<S, WIDTH>>(self, samples: impl Fn(usize, usize) -> T::Vector) {
        if self.offset[0] % PHASES == 0 {
            return self.down::<T>(
                #[inline(always)]
                |y| samples(1, y),
            );
        }
        let taps = self.taps::<T>(0);
        self.down::<T>(
            #[inline(always)]
            |y| {
                let (before, next) = (samples(0, y), samples(EIGHT, y));
                let (own, after) = (before.slide_within_blocks::<1>(next), before.slide_within_blocks::<2>(next));
                Self::cubic::<T>(own, [own - before, after - own, before.slide_within_blocks::<3>(next) - after], taps)
            },
        );
    }

    #[inline(always)]
    fn down<T: Strip<S, WIDTH>>(mut self, row: impl Fn(usize) -> T::Vector) {
        if self.offset[1] % PHASES == 0 {
            for y in 0..T::STEPS {
                self.put::<T>(row(y + 1), y);
            }
            return;
        }
        let (taps, above, mut own, mut below) = (self.taps::<T>(1), row(0), row(1), row(2));
        let mut steps = [own.saturating_sub(above), below.saturating_sub(own)];
        for y in 0..T::STEPS {
            let further = row(y + 3);
            let step = further.saturating_sub(below);
            self.put::<T>(Self::cubic::<T>(own, [steps[0], steps[1], step], taps), y);
            (own, below, steps) = (below, further, [steps[1], step]);
        }
    }

    #[inline(always)]
    fn put<T: Strip<S, WIDTH>>(&mut self, results: T::Vector, y: usize) {
        let own = T::load(
            self.simd,
            y + 1,
            #[inline(always)]
            |y| &self.own.row(y)[1..],
        );
        T::store(all_doubled(results.max(0), own), y, &mut self.target);
    }

    #[inline(always)]
    fn taps<T: Strip<S, WIDTH>>(&self, axis: usize) -> [T::Vector; 3] {
        let [a, b, c] = taps(self.offset[axis]);
        [T::Vector::splat(self.simd, a), T::Vector::splat(self.simd, b), T::Vector::splat(self.simd, c)]
    }

    #[inline(always)]
    fn cubic<T: Strip<S, WIDTH>>(own: T::Vector, steps: [T::Vector; 3], taps: [T::Vector; 3]) -> T::Vector {
        own.saturating_add(T::parts(steps[0], taps[0]) + T::parts(steps[1], taps[1]) + T::parts(steps[2], taps[2]))
    }
}
