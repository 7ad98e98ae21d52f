//! Stencils: sparse 2-D FIR kernels in fixed point, made by rotating 1-D taps to the direction of a motion.

use bytemuck::{Pod, Zeroable};

use super::taps::{Taps, WEAK};

/// The bias that is subtracted from samples, so that signed 16-bit multiplies can filter them.
pub(super) const MIDDLE: i32 = 1 << 15;

/// Consecutive taps are merged while their magnitudes sum to less than the speed divided by this.
const FAINT_DIVISOR: f64 = 64.0;

/// Two horizontally adjacent taps, for one pairwise multiply-add.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Pair {
    pub offset: [i16; 2],
    pub weights: [i16; 2],
}

/// Pairs that lie one below the other.
#[derive(Clone, Copy, Debug)]
pub(super) struct Column {
    /// That of the top pair.
    pub offset: [i16; 2],
    pub height: u32,
    pub weights: [[i16; 2]; Self::TALLEST],
}

impl Column {
    pub const TALLEST: usize = 4;

    /// The taps of `pairs`, regrouped from left to right.
    fn all(pairs: &[Pair]) -> Vec<Self> {
        let taps =
            pairs.iter().flat_map(|&Pair { offset: [x, y], weights }| [([x, y], weights[0]), ([x + 1, y], weights[1])]);
        let (mut taps, mut columns): (Vec<_>, _) =
            (taps.filter(|&(_, weight)| weight != 0).collect(), Vec::<Self>::new());
        while let Some(left) = taps.iter().map(|([x, _], _)| *x).min() {
            // The taps are in the order of their rows.
            for ([x, y], weight) in taps.extract_if(.., |([x, _], _)| *x <= left + 1) {
                let takes = |last: &Self| {
                    last.offset[0] == left && y - last.offset[1] <= (last.height as i16).min(Self::TALLEST as i16 - 1)
                };
                if !columns.last().is_some_and(takes) {
                    columns.push(Self { offset: [left, y], height: 0, weights: Default::default() });
                }
                if let Some(last) = columns.last_mut() {
                    last.height = (y - last.offset[1] + 1) as u32;
                    last.weights[last.height as usize - 1][(x - left) as usize] = weight;
                }
            }
        }
        columns
    }
}

/// Weights that sum to exactly `1 << shift`. Their magnitudes sum to less than 2^16, so a
/// weighted sum of signed samples fits an `i32`.
#[derive(Debug, Default)]
pub(super) struct Stencil {
    pub pairs: Vec<Pair>,
    /// The same taps.
    pub columns: Vec<Column>,
    pub shift: u32,
    /// The lowest and the highest offset that is read, in x and y.
    pub reach: [[i32; 2]; 2],
}

impl Stencil {
    /// Places the taps of a blur `step` pixels apart, each spread bilinearly over four pixels.
    pub fn blur(taps: &Taps, step: [f64; 2]) -> Self {
        Self::new(taps.offsets().map(|(offset, weight)| (step.map(|part| part * f64::from(offset)), weight)))
    }

    /// Like [`Stencil::blur`], but with half the work or less: a run of faint taps is merged, and a weak tap is rounded
    /// to the nearest pixel. The eye's blur divides the resulting error by about the speed.
    pub fn filter(taps: &Taps, step: [f64; 2], speed: u32) -> Self {
        let faint = f64::from(speed) / FAINT_DIVISOR;
        let (all, mut runs, mut gathered) = (taps.offsets().collect::<Vec<_>>(), Vec::new(), 0.0);
        let continues = |last: &(i32, f64), next: &(i32, f64)| {
            gathered += last.1.abs();
            let continues = gathered + next.1.abs() < faint;
            gathered = if continues { gathered } else { 0.0 };
            continues
        };
        for run in all.chunk_by(continues) {
            let sum = |term: fn(f64, f64) -> f64| run.iter().map(|&(at, weight)| term(at.into(), weight)).sum::<f64>();
            let centre = sum(|at, weight| at * weight.abs()) / sum(|_, weight| weight.abs()).max(f64::MIN_POSITIVE);
            let place = match run {
                &[(at, weight)] if weight.abs() >= WEAK => step.map(|part| part * f64::from(at)),
                _ => step.map(|part| (part * centre).round()),
            };
            runs.push((place, sum(|_, weight| weight)));
        }
        Self::new(runs)
    }

    /// Each tap is a place in pixels and a weight.
    fn new(taps: impl IntoIterator<Item = ([f64; 2], f64)>) -> Self {
        Self::rounded(&Self::on_pixels(taps))
    }

    /// A blur without the taps below `faint` times the largest, renormalised to a sum of 1.
    pub fn thinned(taps: impl IntoIterator<Item = ([f64; 2], f64)>, faint: f64) -> Self {
        let mut exact = Self::on_pixels(taps);
        let least = faint * exact.iter().map(|&(_, weight)| weight).fold(0.0, f64::max);
        exact.retain(|&(_, weight)| weight >= least);
        let total: f64 = exact.iter().map(|&(_, weight)| weight).sum();
        exact.iter_mut().for_each(|(_, weight)| *weight /= total);
        Self::rounded(&exact)
    }

    /// Spreads each tap bilinearly over the four pixels around it. The result has each pixel's y and x, in that order.
    fn on_pixels(taps: impl IntoIterator<Item = ([f64; 2], f64)>) -> Vec<([i16; 2], f64)> {
        let floor = |at: f64| at as i16 - i16::from(f64::from(at as i16) > at);
        let taps: Vec<_> = taps.into_iter().map(|(place, weight)| (place.map(floor), place, weight)).collect();
        let [low, high] = [i16::min, i16::max]
            .map(|pick| taps.iter().fold([0; 2], |[x, y], (pixel, ..)| [pick(x, pixel[0]), pick(y, pixel[1])]));
        let [width, height] = [0, 1].map(|axis| (high[axis] - low[axis]) as usize + 2);
        let mut sums = vec![0.0; width * height];
        for (pixel, place, weight) in taps {
            let [across, down] = [0, 1].map(|axis| place[axis] - f64::from(pixel[axis])).map(|part| [1.0 - part, part]);
            let first = (pixel[1] - low[1]) as usize * width + (pixel[0] - low[0]) as usize;
            for corner in 0..4 {
                sums[first + corner / 2 * width + corner % 2] += weight * down[corner / 2] * across[corner % 2];
            }
        }
        let pixel = |at: usize| [low[1] + (at / width) as i16, low[0] + (at % width) as i16];
        sums.into_iter().enumerate().filter(|&(_, sum)| sum != 0.0).map(|(at, sum)| (pixel(at), sum)).collect()
    }

    fn rounded(exact: &[([i16; 2], f64)]) -> Self {
        // No weight is more than (magnitude + 1) / 2, since they sum to 1, so each fits an `i16`.
        let magnitude: f64 = exact.iter().map(|(_, weight)| weight.abs()).sum();
        let shift = ((60_000.0 / (magnitude + 1.0)) as u32).ilog2();
        // Rounding the running sum keeps the total exact.
        let (mut sum, mut rounded, mut pairs) = (0.0, 0, Vec::<Pair>::new());
        for &([y, x], weight) in exact {
            sum += weight * f64::from(1 << shift);
            let weight = (sum.round() as i32 - rounded) as i16;
            rounded += i32::from(weight);
            match pairs.last_mut() {
                Some(pair) if pair.offset == [x - 1, y] => pair.weights[1] = weight,
                _ if weight != 0 => pairs.push(Pair { offset: [x, y], weights: [weight, 0] }),
                _ => {}
            }
        }
        let columns = Column::all(&pairs);
        let offsets = pairs.iter().map(|pair| pair.offset).chain(columns.iter().map(|column| column.offset));
        let reach = offsets.fold([[0; 2]; 2], |[low, high], offset| {
            let [x, y] = offset.map(i32::from);
            [[low[0].min(x), low[1].min(y)], [high[0].max(x + 1), high[1].max(y)]]
        });
        Self { pairs, columns, shift, reach }
    }

    /// The scalar reference: one filtered sample, clipped. `sample` reads the input at an offset.
    pub fn apply(&self, sample: impl Fn(i32, i32) -> u16) -> u16 {
        (i32::from(self.apply_signed(|x, y| (i32::from(sample(x, y)) - MIDDLE) as i16)) + MIDDLE) as u16
    }

    /// The same for signed samples.
    pub fn apply_signed(&self, sample: impl Fn(i32, i32) -> i16) -> i16 {
        let mut sum = 1 << (self.shift - 1);
        for Pair { offset: [x, y], weights } in &self.pairs {
            for (x, &weight) in (i32::from(*x)..).zip(weights) {
                sum += i32::from(weight) * i32::from(sample(x, (*y).into()));
            }
        }
        (sum >> self.shift).clamp(i16::MIN.into(), i16::MAX.into()) as i16
    }
}

/// The nearest sample between black and white.
#[inline(always)]
pub(super) fn clip(value: i32) -> u16 {
    value.clamp(0, u16::MAX.into()) as u16
}
