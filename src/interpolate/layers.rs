//! Adaptive OBMC: describes each cell of an interpolated picture as a weighted sum of *layers*, which are
//! motion-compensated copies of the two frames.
//!
//! The four blocks at a cell's corners give two vectors each, and similar ones are clustered. A vector's weight falls
//! with the distance from its blocks, and with its mismatch: the mean absolute difference between its two ends. The
//! weight is split between the frames by distance in time, but shifted away from a frame in which the pixel is occluded
//! or outside the picture. Weights are computed at 5×5 *points*, 4 pixels apart, and interpolated bilinearly.

use std::sync::Arc;

use bytemuck::{Pod, Zeroable};
use fearless_simd::{Level, Simd, dispatch, f32x4, f32x8, i32x8, prelude::*, u8x32, u16x16};
use rayon::prelude::*;

use super::Still;
use super::flow::{Flow, Match};
use super::groups::{Group, MOST_GROUPS, POINTS, Vectors, group, only_vector};
use super::landing::{Landed, apart, ends};
use crate::motion::cell::cells;
use crate::motion::{BLOCK, PATCH, View, Window};
use crate::support::lanes::{abs_diffs, nearest};

/// Offsets are in eighths of a pixel, with one filter phase for each.
pub(super) const PHASES: i32 = 8;
/// 1 in Q7. The weights of a cell's layers sum to this at each point.
pub(super) const FULL_WEIGHT: u8 = 128;

/// Up to eight vectors and the cross-fade, each with a layer for both frames.
pub(super) const MOST_LAYERS: usize = 2 * (MOST_GROUPS + 1);

/// The Catmull–Rom FIR taps of each phase in Q15, for the pixels at −1, +1 and +2. The tap at 0 is implied, as the four
/// sum to 1. Bilinear taps would blur the picture at fractional offsets.
pub(super) const CUBIC: [[i16; 3]; PHASES as usize] = [
    [0, 0, 0],
    [-1568, 2976, -224],
    [-2304, 7424, -768],
    [-2400, 12768, -1440],
    [-2048, 18432, -2048],
    [-1440, 23840, -2400],
    [-768, 28416, -2304],
    [-224, 31584, -1568],
];
/// Scales an interpolated weight to Q15 and negates it, because an `i16` holds −1 but not +1.
pub(super) const WEIGHT_SCALE: i16 = i16::MIN / (FULL_WEIGHT as i16 * (2 * PATCH * 2 * PATCH) as i16);

/// A vector is dropped if its weight nowhere exceeds this fraction of the strongest one's.
const FAINT: f32 = 0.3;
/// A block starts to count as an occluder when its vector differs by `[0]` pixels, and counts fully from `[1]`.
const OCCLUDER: [f32; 2] = [2.0, 6.0];
/// A mismatch of this many codes halves a vector's weight.
const TOLERANCE: f32 = 12.0;
/// A vector gets no weight where its mismatch exceeds `[0]` times the best one's plus `[1]` codes.
const OUTLIER: [f32; 2] = [12.0, 4.0];
/// As the best mismatch rises from `[0]` to `[1]` codes, the picture falls back to a plain cross-fade, which is blurred
/// but has no torn edges.
const FALLBACK: [f32; 2] = [40.0, 80.0];

/// A weight for each point, row by row. Rows are padded with zeros.
pub(super) type Weights = [[u8; 8]; POINTS];

/// A motion-compensated copy of one frame, for one cell.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Layer {
    /// From a pixel of the picture to its position in the frame, in 1/[`PHASES`] pixels.
    pub offset: [i32; 2],
    /// 0 for the first frame, and 1 for the second.
    pub frame: u32,
    pub weights: Weights,
}

/// The bilinear weight of the point after pixel `at`, out of `2 * PATCH`.
#[inline(always)]
pub(super) fn bilinear(at: usize) -> usize {
    2 * (at % PATCH) + 1
}

/// The layers of one row of cells.
pub(super) struct Band {
    pub layers: Vec<Layer>,
    /// Where the layers of each cell start, and where those of the last end.
    pub starts: Vec<u32>,
}

impl Band {
    #[inline(always)]
    pub fn cell(&self, column: usize) -> &[Layer] {
        &self.layers[self.starts[column] as usize..self.starts[column + 1] as usize]
    }
}

/// A value for each point, row by row. The last three lanes are unused.
type Points<S> = [f32x8<S>; POINTS];

/// How well one cluster's vector fits at each point, and the weight that it gets there.
#[derive(Clone, Copy)]
struct Score<S: Simd> {
    mismatch: Points<S>,
    weight: Points<S>,
    /// The fraction of the weight that goes to the second frame.
    later: Points<S>,
}

/// The inputs from which a picture's layers are computed.
pub(super) struct Layering {
    /// The instruction set, which does not change the result.
    pub level: Level,
    pub frames: [Arc<Still>; 2],
    pub flows: Arc<[Flow; 2]>,
    pub landed: Landed,
    pub moment: f32,
}

#[derive(Clone, Copy)]
struct Scene<'a> {
    luma: [View<'a>; 2],
    flows: &'a [Flow; 2],
    landed: &'a Landed,
    moment: f32,
}

impl Layering {
    pub fn band(&self, row: usize) -> Band {
        // In plain luma a still background matches exactly, even right beside a moving object.
        let luma = self.frames.each_ref().map(|frame| frame.luma.plain());
        let scene = Scene { luma, flows: &self.flows, landed: &self.landed, moment: self.moment };
        dispatch!(self.level, simd => scene.band(simd, row))
    }

    pub fn all(&self) -> Vec<Band> {
        let rows = (0..cells(self.flows[0].size.height())).into_par_iter().with_min_len(2);
        rows.map(|row| self.band(row)).collect()
    }
}

impl Scene<'_> {
    #[inline(always)]
    fn band<S: Simd>(self, simd: S, row: usize) -> Band {
        let (columns, zeros) = (cells(self.flows[0].size.width()), [f32x8::splat(simd, 0.0); POINTS]);
        let mut band = Band { layers: Vec::with_capacity(4 * columns), starts: Vec::with_capacity(columns + 1) };
        let (mut groups, mut scores) =
            (Vec::new(), [Score { mismatch: zeros, weight: zeros, later: zeros }; MOST_GROUPS]);
        let later = nearest(self.moment * f32::from(FULL_WEIGHT)) as u8;
        let even = [FULL_WEIGHT - later, later]
            .map(|weight| [std::array::from_fn(|x| if x < POINTS { weight } else { 0 }); POINTS]);
        let corner = |column: usize| [column, row].map(|at| (at * BLOCK) as i32 - BLOCK as i32 / 2);
        // Kept apart from the unpredictable branch below, these loops let the CPU overlap several cells.
        let mut plain = vec![([0.0; 2], false); columns];
        for (column, plain) in plain.iter_mut().enumerate() {
            *plain = only_vector(simd, &self.corner_vectors([column, row]));
        }
        for (column, (only, is_plain)) in plain.iter_mut().enumerate() {
            *is_plain &= self.is_plain(simd, corner(column), *only);
        }
        for (column, &(only, is_plain)) in plain.iter().enumerate() {
            band.starts.push(band.layers.len() as u32);
            if is_plain {
                self.push(&mut band, only, even);
            } else {
                group(&self.corner_vectors([column, row]), &mut groups);
                self.weigh(simd, corner(column), &groups, &mut scores[..groups.len()], &mut band);
            }
        }
        band.starts.push(band.layers.len() as u32);
        band
    }

    /// The vectors of the four blocks around a cell, row by row.
    #[inline(always)]
    fn corner_vectors(self, [column, row]: [usize; 2]) -> Vectors {
        let mut vectors = Vectors::default();
        for (pair, [right, down]) in vectors.as_chunks_mut().0.iter_mut().zip([[-1, -1], [0, -1], [-1, 0], [0, 0]]) {
            let block = self.flows[0].grid.index(column as i32 + right, row as i32 + down);
            *pair = [self.landed[0][block], self.landed[1][block]];
        }
        vectors
    }

    /// Whether the cell is free of occlusion: it lies inside both frames, on blocks that also move by `vector`.
    #[inline(always)]
    fn is_plain<S: Simd>(self, simd: S, corner: [i32; 2], vector: [f32; 2]) -> bool {
        let (size, vectors) = (self.flows[0].size, f32x4::load_array(simd, [vector[0], vector[1], 0.0, 0.0]));
        let mut furthest = f32x8::splat(simd, 0.0);
        for (flow, end) in self.flows.iter().zip(ends(vector, self.moment)) {
            let [x, y] = [(corner[0] + end[0]) as usize, (corner[1] + end[1]) as usize];
            if x >= size.width().saturating_sub(BLOCK) || y >= size.height().saturating_sub(BLOCK) {
                return false;
            }
            for row in [y / BLOCK, y / BLOCK + 1] {
                let two = bytemuck::cast_slice(&flow.matches[row * flow.grid.columns + x / BLOCK..][..2]);
                furthest = furthest.max((f32x8::from_slice(simd, two) - vectors.combine(vectors)).abs());
            }
        }
        // The mask keeps the lanes of the vectors, which are the first half of each `Match`.
        furthest.simd_gt(OCCLUDER[0]).to_bitmask() & 0b0011_0011 == 0
    }

    /// The four blocks of `frame` that a cell at `place` overlaps, row by row.
    #[inline(always)]
    fn blocks_under(&self, frame: usize, place: [i32; 2]) -> [&Match; 4] {
        let (flow, [x, y]) = (&self.flows[frame], place.map(|at| at >> BLOCK.ilog2()));
        let ([left, top], [right, bottom]) = (flow.grid.nearest(x, y), flow.grid.nearest(x + 1, y + 1));
        let block = |column: usize, row: usize| &flow.matches[row * flow.grid.columns + column];
        [block(left, top), block(right, top), block(left, bottom), block(right, bottom)]
    }

    /// How likely each of those blocks is to be an occluder: one that confidently moves otherwise than `vector`.
    #[inline(always)]
    fn occlusions(self, frame: usize, place: [i32; 2], vector: [f32; 2]) -> [[f32; 2]; 2] {
        let mut occlusions = [[0.0; 2]; 2];
        for (occlusion, own) in occlusions.as_flattened_mut().iter_mut().zip(self.blocks_under(frame, place)) {
            // A block that matches poorly counts for less.
            *occlusion = (apart(own.vector, vector) - OCCLUDER[0]).clamp(0.0, OCCLUDER[1] - OCCLUDER[0])
                / (48.0 * (own.residual + 2.0));
        }
        occlusions
    }

    /// Adds the layers of a cell whose weights vary from point to point. `scores` is scratch memory.
    #[inline(always)]
    #[expect(clippy::needless_range_loop, reason = "each loop walks the same rows of several arrays")]
    fn weigh<S: Simd>(self, simd: S, corner: [i32; 2], groups: &[Group], scores: &mut [Score<S>], band: &mut Band) {
        let (zero, one) = (f32x8::splat(simd, 0.0), f32x8::splat(simd, 1.0));
        let mut least = [f32x8::splat(simd, FALLBACK[1]); POINTS];
        for (group, score) in groups.iter().zip(&mut *scores) {
            self.score(simd, corner, group, score);
            for y in 0..POINTS {
                least[y] = score.weight[y].simd_gt(0.0).select(least[y].min(score.mismatch[y]), least[y]);
            }
        }
        let [mut strongest, mut totals] = [[zero; POINTS]; 2];
        for score in &mut *scores {
            for y in 0..POINTS {
                let is_inlier = score.mismatch[y].simd_le(least[y] * OUTLIER[0] + OUTLIER[1]);
                score.weight[y] = is_inlier.select(score.weight[y], zero);
                strongest[y] = strongest[y].max(score.weight[y]);
            }
        }
        for score in &mut *scores {
            let mut lead = zero;
            for y in 0..POINTS {
                lead = lead.max(score.weight[y] - strongest[y] * FAINT);
            }
            let kept = f32::from(lead.simd_gt(0.0).any_true());
            for y in 0..POINTS {
                score.weight[y] *= kept;
                totals[y] += score.weight[y];
            }
        }

        // Rounding the running sum keeps the total exact.
        let [mut scales, mut faded, mut sums] = [[zero; POINTS]; 3];
        let mut given = [i32x8::splat(simd, 0); POINTS];
        for y in 0..POINTS {
            let in_use = totals[y].simd_gt(0.0);
            faded[y] = in_use.select(((least[y] - FALLBACK[0]) * (1.0 / (FALLBACK[1] - FALLBACK[0]))).max(0.0), zero);
            scales[y] = in_use.select((one - faded[y]) / totals[y], zero);
        }
        for (group, score) in groups.iter().zip(scores) {
            let mut fractions = [[zero; POINTS]; 2];
            for y in 0..POINTS {
                fractions[1][y] = score.weight[y] * scales[y] * score.later[y];
                fractions[0][y] = score.weight[y] * scales[y] - fractions[1][y];
            }
            self.push(band, group.vector(), rounded(fractions, &mut sums, &mut given));
        }
        if (faded[0] + faded[1] + faded[2] + faded[3] + faded[4]).simd_gt(0.0).any_true() {
            let mut fractions = [faded; 2];
            for y in 0..POINTS {
                (fractions[0][y], fractions[1][y]) = (faded[y] * (1.0 - self.moment), faded[y] * self.moment);
            }
            self.push(band, [0.0; 2], rounded(fractions, &mut sums, &mut given));
        }
    }

    #[inline(always)]
    fn score<S: Simd>(self, simd: S, [left, top]: [i32; 2], group: &Group, score: &mut Score<S>) {
        let (vector, size) = (group.vector(), self.flows[0].size);
        let (zero, one) = (f32x8::splat(simd, 0.0), f32x8::splat(simd, 1.0));
        let places = ends(vector, self.moment).map(|[x, y]| [left + x, top + y]);
        score.mismatch = self.mismatches(simd, places);

        // For each frame and point: 1 if the point is inside the frame, and the occlusion by the block under it.
        let [mut inside, mut occlusion] = [[[zero; POINTS]; 2]; 2];
        let steps = i32x8::from_fn(simd, |x| (x * PATCH) as i32);
        for (frame, [x, y]) in places.into_iter().enumerate() {
            let (occlusions, columns) = (self.occlusions(frame, [x, y], vector), steps + x);
            let in_columns = (columns.simd_ge(0) & columns.simd_le(size.width() as i32)).select(one, zero);
            let is_right = (steps + x.rem_euclid(BLOCK as i32)).simd_ge(BLOCK as i32);
            let upper = is_right.select(one * occlusions[0][1], one * occlusions[0][0]);
            let lower = is_right.select(one * occlusions[1][1], one * occlusions[1][0]);
            for row in 0..POINTS {
                let down = (row * PATCH) as i32;
                inside[frame][row] = in_columns * f32::from((0..=size.height() as i32).contains(&(y + down)));
                occlusion[frame][row] =
                    i32x8::splat(simd, y.rem_euclid(BLOCK as i32) + down).simd_ge(BLOCK as i32).select(lower, upper);
            }
        }

        let [upper, lower] = group.bilinear(simd);
        for y in 0..POINTS {
            let mismatch = score.mismatch[y];
            let first = (mismatch * occlusion[1][y] + 1.0) * (1.0 - self.moment);
            let second = (mismatch * occlusion[0][y] + 1.0) * self.moment;
            // With one end outside the picture the mismatch means nothing, so it is capped.
            let compares = inside[0][y].simd_eq(inside[1][y]);
            score.later[y] = compares.select(second / (first + second), inside[1][y]);
            score.mismatch[y] = compares.select(mismatch, mismatch.min(TOLERANCE));
            score.weight[y] = (upper * (POINTS - 1 - y) as f32 + lower * y as f32) / (score.mismatch[y] + TOLERANCE);
        }
    }

    /// The mean absolute difference between a cell's `places` in the two frames, over 8×8 pixels around each point.
    #[inline(always)]
    fn mismatches<S: Simd>(self, simd: S, places: [[i32; 2]; 2]) -> Points<S> {
        let first = Window::<32>::new(self.luma[0], places[0].map(|at| at - PATCH as i32));
        let second = Window::<32>::new(self.luma[1], places[1].map(|at| at - PATCH as i32));
        let mut pairs = [u16x16::splat(simd, 0); POINTS + 1];
        for (patch, pairs) in pairs.iter_mut().enumerate() {
            for y in patch * PATCH..(patch + 1) * PATCH {
                let (a, b) = (u8x32::from_slice(simd, first.row(y)), u8x32::from_slice(simd, second.row(y)));
                *pairs += abs_diffs(a, b).pairwise_widening_add();
            }
        }
        let mut mismatches = [f32x8::splat(simd, 1.0 / (4 * PATCH * PATCH) as f32); POINTS];
        for y in 0..POINTS {
            let patches: i32x8<S> = (pairs[y] + pairs[y + 1]).pairwise_widening_add().bitcast();
            mismatches[y] *= (patches + patches.slide::<1>(patches)).to_float::<f32x8<S>>();
        }
        mismatches
    }

    /// Adds a layer for each frame that has a weight somewhere.
    #[inline(always)]
    fn push(self, band: &mut Band, vector: [f32; 2], weights: [Weights; 2]) {
        for (frame, weights) in weights.into_iter().enumerate() {
            if weights.iter().fold(0, |any, &row| any | u64::from_ne_bytes(row)) != 0 {
                let way = (frame as f32 - self.moment) * PHASES as f32;
                band.layers.push(Layer {
                    offset: [nearest(way * vector[0]), nearest(way * vector[1])],
                    frame: frame as u32,
                    weights,
                });
            }
        }
    }
}

/// Rounds both frames' `fractions` to Q7. `sums` and `given` are the cell's running totals, exact and rounded.
#[inline(always)]
fn rounded<S: Simd>(fractions: [Points<S>; 2], sums: &mut Points<S>, given: &mut [i32x8<S>; POINTS]) -> [Weights; 2] {
    let mut weights = [Weights::default(); 2];
    for y in 0..POINTS {
        let earlier = sums[y] + fractions[0][y];
        sums[y] = earlier + fractions[1][y];
        let first: i32x8<S> = (earlier * f32::from(FULL_WEIGHT) + 0.5).to_int();
        let second: i32x8<S> = (sums[y] * f32::from(FULL_WEIGHT) + 0.5).to_int();
        let (first, second) =
            (first - std::mem::replace(&mut given[y], second)).saturating_narrow(second - first).split();
        [weights[0][y], weights[1][y]] = bytemuck::cast(first.narrow(second).to_array());
    }
    weights
}
