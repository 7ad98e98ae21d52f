//! Clusters the candidate vectors of a cell, so that similar ones are warped only once.

use super::landing::Corners;
use super::moment::apart;

/// A vector that fits none of so many clusters votes for the nearest.
pub(super) const MOST_GROUPS: usize = 6;

/// A cluster of similar vectors.
#[derive(Clone, Copy, Default)]
pub(super) struct Group {
    /// The others are compared with this one.
    first: [i32; 2],
    sum: [i32; 2],
    count: i32,
    /// How many of them are exactly zero.
    resting: i32,
    /// How many votes it has from each corner.
    pub votes: [i32; 4],
}

/// Clusters greedily. A still cluster is put first, so that a still area keeps its exact sample values.
#[inline(always)]
pub(super) fn group(corners: &Corners, groups: &mut Vec<Group>) {
    let tolerance = tolerance(corners);
    groups.clear();
    for (nth, candidate) in corners.iter().enumerate() {
        let vector = candidate.vector();
        let distances = groups.iter().map(|group| apart(group.first, vector));
        let at = match distances.clone().position(|distance| distance <= tolerance) {
            Some(at) => at,
            None if groups.len() < MOST_GROUPS => {
                groups.push(Group { first: vector, ..Group::default() });
                groups.len() - 1
            }
            None => {
                let (_, nearest) = distances.zip(0..).min().unwrap_or_default();
                groups[nearest].votes[nth / 2] += 1;
                continue;
            }
        };
        groups[at].add(nth, vector);
    }
    if let Some(resting) = groups.iter().position(Group::rests) {
        groups.swap(0, resting);
    }
}

/// The fast path for most cells: the vector of a single cluster, and whether [`group`] would find only that one.
#[inline(always)]
pub(super) fn only_vector(corners: &Corners) -> ([i32; 2], bool) {
    let (mut group, mut furthest) = (Group::default(), 0);
    for (nth, candidate) in corners.iter().enumerate() {
        group.add(nth, candidate.vector());
        furthest = furthest.max(apart(candidate.vector(), corners[0].vector()));
    }
    (group.vector(), furthest <= tolerance(corners))
}

#[inline(always)]
fn tolerance(corners: &Corners) -> i32 {
    corners.iter().fold(i32::MAX, |least, candidate| least.min(candidate.tolerance()))
}

impl Group {
    /// Adds the `nth` of a cell's vectors.
    #[inline(always)]
    fn add(&mut self, nth: usize, vector: [i32; 2]) {
        (self.sum, self.count) = ([self.sum[0] + vector[0], self.sum[1] + vector[1]], self.count + 1);
        self.resting += i32::from(vector[0] | vector[1] == 0);
        self.votes[nth / 2] += 1;
    }

    /// Whether at least half of the vectors are zero. A neighbour's noise must not shift a still area.
    #[inline(always)]
    fn rests(&self) -> bool {
        2 * self.resting >= self.count
    }

    /// The mean vector, or zero for a still cluster.
    #[inline(always)]
    pub fn vector(&self) -> [i32; 2] {
        let mean = |sum: i32| (2 * sum + sum.signum() * self.count) / (2 * self.count) * i32::from(!self.rests());
        [mean(self.sum[0]), mean(self.sum[1])]
    }
}
