//! Clusters the candidate vectors of a cell, so that similar ones are warped only once.

use fearless_simd::{Simd, f32x8, f32x16, prelude::*};

use super::landing::apart;
use crate::motion::{BLOCK, PATCH};

/// The points along a side of a cell at which weights are computed: the corners of its patches.
pub(super) const POINTS: usize = BLOCK / PATCH + 1;
/// A vector joins a cluster if it is within this many pixels of the mean.
const ALIKE: f32 = 1.25;
pub(super) const MOST_GROUPS: usize = 8;

/// A forward and a backward candidate for each corner of a cell, row by row.
pub(super) type Vectors = [[f32; 2]; MOST_GROUPS];

/// A cluster of similar vectors.
#[derive(Clone, Copy, Default)]
pub(super) struct Group {
    sum: [f32; 2],
    count: f32,
    /// How many of them are exactly zero.
    resting: f32,
    /// How many come from each corner, by rows.
    corners: [f32; 4],
}

/// Clusters greedily. A still cluster is put first, so that a still area keeps its exact sample values.
#[inline(always)]
pub(super) fn group(vectors: &Vectors, groups: &mut Vec<Group>) {
    groups.clear();
    for (nth, &vector) in vectors.iter().enumerate() {
        let at = groups.iter().position(|group| group.takes(vector)).unwrap_or(groups.len());
        if at == groups.len() {
            groups.push(Group::default());
        }
        groups[at].add(nth, vector);
    }
    if let Some(resting) = groups.iter().position(Group::rests) {
        groups.swap(0, resting);
    }
}

/// The fast path for most cells: the vector of a single cluster, and whether all `vectors` are close enough to form
/// one.
#[inline(always)]
pub(super) fn only_vector<S: Simd>(simd: S, vectors: &Vectors) -> ([f32; 2], bool) {
    let vectors = f32x16::from_slice(simd, vectors.as_flattened());
    let (upper, lower) = vectors.split();
    let (left, right) = (upper + lower).split();
    let means = ((left + right) + (left + right).rotate_elements_left::<2>()) / MOST_GROUPS as f32;
    let zeros = vectors.simd_eq(0.0).to_bitmask();
    // As in `Group::rests`.
    let rests = 2 * (zeros & zeros >> 1 & 0x5555).count_ones() as usize >= MOST_GROUPS;
    let are_alike = (vectors - f32x16::block_splat(means)).abs().simd_le(ALIKE).all_true();
    (std::hint::select_unpredictable(rests, [0.0; 2], [means[0], means[1]]), are_alike)
}

impl Group {
    /// Whether `vector` is close to the cluster's mean.
    #[inline(always)]
    fn takes(&self, vector: [f32; 2]) -> bool {
        apart(vector.map(|part| part * self.count), self.sum) <= ALIKE * self.count
    }

    /// Adds the `nth` of a cell's vectors.
    #[inline(always)]
    fn add(&mut self, nth: usize, vector: [f32; 2]) {
        (self.sum, self.count) = ([self.sum[0] + vector[0], self.sum[1] + vector[1]], self.count + 1.0);
        self.resting += f32::from(vector == [0.0; 2]);
        self.corners[nth / 2] += 1.0;
    }

    /// Whether at least half of the vectors are zero. A neighbour's noise must not shift a still area.
    #[inline(always)]
    fn rests(&self) -> bool {
        2.0 * self.resting >= self.count
    }

    /// The mean vector, or zero for a still cluster.
    #[inline(always)]
    pub fn vector(&self) -> [f32; 2] {
        if self.rests() { [0.0; 2] } else { [self.sum[0] / self.count, self.sum[1] / self.count] }
    }

    /// The cluster's bilinear (OBMC) weight at each point of the cell's top row, and of its bottom row.
    #[inline(always)]
    pub fn bilinear<S: Simd>(&self, simd: S) -> [f32x8<S>; 2] {
        let left = f32x8::from_fn(simd, |x| (POINTS - 1).saturating_sub(x) as f32);
        let (right, [a, b, c, d]) = (f32x8::from_fn(simd, |x| if x < POINTS { x as f32 } else { 0.0 }), self.corners);
        [left * a + right * b, left * c + right * d]
    }
}
