//! Adaptive OBMC: how much each of a cell's vectors counts, where the cell has several.
//!
//! A vector's weight falls with the distance from the blocks that voted for it, and with its mismatch: the SAD between
//! its two ends. Weights are computed at 5×5 *points*, 4 pixels apart, and a drawing interpolates them bilinearly.
//! `shaders/layers.wgsl` is the GPU twin.

use std::array::from_fn;

use fearless_simd::{Simd, i32x8, prelude::*, u8x32, u16x16};

use super::groups::{Group, MOST_GROUPS};
use super::moment::{Moment, whole};
use crate::Size;
use crate::motion::{BLOCK, PATCH, View, Window};
use crate::support::lanes::abs_diffs;

/// The points along a side of a cell: the corners of its patches.
pub(super) const POINTS: usize = BLOCK / PATCH + 1;
/// 1 in Q7. The weights of a cell sum to this at each point.
pub(super) const FULL_WEIGHT: i32 = 128;
/// Scales an interpolated weight to Q15 and negates it, because an `i16` holds −1 but not +1.
pub(super) const WEIGHT_SCALE: i16 = i16::MIN / (FULL_WEIGHT as i16 * (2 * PATCH * 2 * PATCH) as i16);

/// A value for each point, row by row. The last point is repeated to fill whole vectors.
pub(super) type Points = [i32; LANES];
pub(super) const LANES: usize = 32;

/// The column and the row of each point.
const PLACES: [Points; 2] = {
    let (mut places, mut at) = ([[POINTS as i32 - 1; LANES]; 2], 0);
    while at < POINTS * POINTS {
        (places[0][at], places[1][at]) = ((at % POINTS) as i32, (at / POINTS) as i32);
        at += 1;
    }
    places
};

/// One code in each of the 8×8 pixels around a point, as a SAD.
const CODE: i32 = (4 * PATCH * PATCH) as i32;
/// This mismatch halves a vector's weight.
const TOLERANCE: i32 = 12 * CODE;
/// A vector gets no weight where its mismatch exceeds `[0]` times the best one's plus `[1]`.
const OUTLIER: [i32; 2] = [12, 4 * CODE];
/// A vector is dropped if its weight nowhere exceeds so many tenths of the strongest one's.
const FAINT: i32 = 3;
/// As the best mismatch rises from this to twice as much, the picture falls back to a plain cross-fade, which is
/// blurred but has no torn edges.
const FALLBACK: i32 = 40 * CODE;

/// The bilinear weight of the point after pixel `at`, out of `2 * PATCH`.
#[inline(always)]
pub(super) fn bilinear(at: usize) -> usize {
    2 * (at % PATCH) + 1
}

/// A cell of the picture at some moment.
#[derive(Clone, Copy)]
pub(super) struct Site<'a> {
    pub size: Size,
    /// Plain luma, in which a still background matches exactly, even right beside a moving object.
    pub luma: [View<'a>; 2],
    pub moment: Moment,
    /// Its top left pixel.
    pub corner: [i32; 2],
}

impl Site<'_> {
    /// Fills in the weights of the `groups`, and returns what they leave to the cross-fade.
    #[inline(always)]
    pub fn weigh<S: Simd>(self, simd: S, groups: &[Group], weights: &mut [Points]) -> Points {
        let (mut mismatches, mut least) = ([[0; LANES]; MOST_GROUPS], [2 * FALLBACK; LANES]);
        for ((group, weights), mismatches) in groups.iter().zip(&mut *weights).zip(&mut mismatches) {
            let (vector, [a, b, c, d]) = (group.vector(), group.votes);
            let (sads, lone) = (self.sads(simd, vector), self.lone_frames(vector));
            for at in 0..LANES {
                let (x, y) = (PLACES[0][at], PLACES[1][at]);
                let votes = (4 - y) * (a * (4 - x) + b * x) + y * (c * (4 - x) + d * x);
                // With one end outside the picture the SAD means nothing, so it is capped.
                mismatches[at] = if lone[at] == 0 { sads[at] } else { sads[at].min(TOLERANCE) };
                weights[at] = quotient(votes << 18, mismatches[at] + TOLERANCE);
                least[at] = least[at].min(if votes > 0 { mismatches[at] } else { i32::MAX });
            }
        }
        let [mut strongest, mut totals, mut sums, mut given] = [[0; LANES]; 4];
        for (weights, mismatches) in weights.iter_mut().zip(&mismatches) {
            for at in 0..LANES {
                weights[at] = if mismatches[at] <= OUTLIER[0] * least[at] + OUTLIER[1] { weights[at] } else { 0 };
                strongest[at] = strongest[at].max(weights[at]);
            }
        }
        for weights in &mut *weights {
            let lead = (0..LANES).fold(0, |lead, at| lead.max(10 * weights[at] - FAINT * strongest[at]));
            for at in 0..LANES {
                weights[at] = if lead > 0 { weights[at] } else { 0 };
                totals[at] += weights[at];
            }
        }
        let mut faded = least;
        for faded in &mut faded {
            *faded = quotient((*faded - FALLBACK).max(0) * FULL_WEIGHT, FALLBACK);
        }
        // Rounding the running sum keeps the total exact. Every point has votes, so no total is 0.
        for weights in weights {
            for at in 0..LANES {
                sums[at] += weights[at];
                let upto = quotient(sums[at] * (FULL_WEIGHT - faded[at]) + (totals[at] >> 1), totals[at]);
                (weights[at], given[at]) = (upto - given[at], upto);
            }
        }
        faded
    }

    /// Where the cell lies in each frame, if it moves by `vector`.
    #[inline(always)]
    fn places(self, vector: [i32; 2]) -> [[i32; 2]; 2] {
        let ([x, y], [start, end]) = (self.corner, self.moment.ends(whole(vector)));
        [[x + start[0], y + start[1]], [x + end[0], y + end[1]]]
    }

    /// Whether the whole cell lies in both frames, if it moves by `vector`.
    #[inline(always)]
    pub fn stays_inside(self, vector: [i32; 2]) -> bool {
        let [start, end] = self.places(vector);
        let fits = |axis: usize, side: usize| {
            (start[axis].min(end[axis]) >= 0) & (start[axis].max(end[axis]) + BLOCK as i32 <= side as i32)
        };
        fits(0, self.size.width()) & fits(1, self.size.height())
    }

    /// For each point that moves by `vector`: −1 if it lies only in the first frame, 1 if only in the second, or else 0.
    #[inline(always)]
    pub fn lone_frames(self, vector: [i32; 2]) -> Points {
        let ([start, end], mut lone) = (self.places(vector), [0; LANES]);
        for (at, lone) in lone.iter_mut().enumerate() {
            *lone = self.holds(end, at) - self.holds(start, at);
        }
        lone
    }

    /// 1 if the picture holds a `point` of a cell that lies at `[left, top]`, or else 0.
    #[inline(always)]
    fn holds(self, [left, top]: [i32; 2], point: usize) -> i32 {
        let [x, y] = [left + PLACES[0][point] * PATCH as i32, top + PLACES[1][point] * PATCH as i32];
        i32::from((x as u32 <= self.size.width() as u32) & (y as u32 <= self.size.height() as u32))
    }

    /// The SAD between the two ends of `vector`, over the 8×8 pixels around each point.
    #[inline(always)]
    fn sads<S: Simd>(self, simd: S, vector: [i32; 2]) -> Points {
        let places = self.places(vector);
        let [first, second] = from_fn(|at| Window::<32>::new(self.luma[at], places[at].map(|at| at - PATCH as i32)));
        let mut pairs = [u16x16::splat(simd, 0); POINTS + 1];
        for (patch, pairs) in pairs.iter_mut().enumerate() {
            for y in patch * PATCH..(patch + 1) * PATCH {
                let (a, b) = (u8x32::from_slice(simd, first.row(y)), u8x32::from_slice(simd, second.row(y)));
                *pairs += abs_diffs(a, b).pairwise_widening_add();
            }
        }
        let mut sads = [0; LANES];
        for y in 0..POINTS {
            let patches: i32x8<S> = (pairs[y] + pairs[y + 1]).pairwise_widening_add().bitcast();
            (patches + patches.slide::<1>(patches)).store_slice(&mut sads[y * POINTS..][..8]);
        }
        let last = sads[POINTS * POINTS - 1];
        sads[POINTS * POINTS..].fill(last);
        sads
    }
}

/// `dividend / divisor` in a form that the compiler turns into vector instructions. It is exact, as both are below 2²⁴
/// and the divisor is above 0.
#[inline(always)]
fn quotient(dividend: i32, divisor: i32) -> i32 {
    crate::support::lanes::truncate(dividend as f32 / divisor as f32).into()
}
