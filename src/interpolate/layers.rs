//! Describes each cell of a picture between two frames as a weighted sum of shifted copies of them.
//!
//! The four blocks at a cell's corners bring two vectors each, and like ones are merged. A vector's
//! weight fades with the distance from its blocks, and where its two ends look unlike. It is then
//! shared between the two frames: by their nearness in time, but away from a frame in which the
//! place lies outside the picture, or behind something that moves otherwise.
//!
//! Weights are worked out at the corners of the cell's patches, and are interpolated between them.

use bytemuck::{Pod, Zeroable};
use fearless_simd::Level;
use rayon::prelude::*;

use super::landing::{Landed, ends};
use crate::motion::cell::cells;
use crate::motion::{BLOCK, Flow, PATCH, View};
use crate::support::lanes::{nearest, vectorised};

/// Offsets count in these parts of a pixel.
pub(super) const PHASES: i32 = 8;
/// The weights of a cell's layers sum to this at each point.
pub(super) const FULL_WEIGHT: u8 = 128;
/// The points along a side of a cell.
pub(super) const POINTS: usize = BLOCK / PATCH + 1;

/// Catmull and Rom's cubic for each phase of a pixel: the weights of the pixel before, the pixel
/// itself and the two after, in 1/128. Linear weights would blur a picture that lies between pixels.
pub(super) const CUBIC: [[i16; 4]; PHASES as usize] = [
    [0, 128, 0, 0],
    [-6, 123, 12, -1],
    [-9, 111, 29, -3],
    [-9, 93, 50, -6],
    [-8, 72, 72, -8],
    [-6, 50, 93, -9],
    [-3, 29, 111, -9],
    [-1, 12, 123, -6],
];
/// The cubic's weights across and down multiply to this many bits. Their magnitudes sum to at most
/// 160 each way, so a weighted sum of 16-bit samples fits an `i32`.
pub(super) const CUBIC_BITS: u32 = 14;
/// The weights of a pixel's layers sum to this many bits.
pub(super) const WEIGHT_BITS: u32 = (FULL_WEIGHT as usize * 2 * PATCH * 2 * PATCH).ilog2();

/// Vectors that differ by no more than this many pixels are merged.
const ALIKE: f32 = 0.75;
/// A mismatch of this many codes halves a vector's weight.
const TOLERANCE: f32 = 12.0;
/// A vector gets no weight where its mismatch is this many times the best one's and then some codes.
const HOPELESS: [f32; 2] = [12.0, 4.0];
/// Where even the best vector's mismatch rises from the first to the second of these, the picture
/// goes over to a plain cross-fade. That is blurred, but it has no torn edges.
const UNTRUSTED: [f32; 2] = [40.0, 80.0];

/// A shifted copy of a frame.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Layer {
    /// From a pixel of the picture to its place in the frame, in 1/[`PHASES`] pixels.
    pub offset: [i32; 2],
    /// 0 for the first frame, and 1 for the second.
    pub frame: u32,
    /// By rows of points, and then padding.
    pub weights: [u8; 28],
}

/// The weight that a pixel gives the point after it, out of `2 * PATCH`.
#[inline(always)]
pub(super) fn nearness(at: usize) -> usize {
    2 * (at % PATCH) + 1
}

/// The layers of all cells.
pub(super) struct Layers {
    pub bands: Vec<Band>,
}

/// The layers of one row of cells.
#[derive(Default)]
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

type Points<T> = [T; POINTS * POINTS];

/// Some like vectors of a cell's corners.
#[derive(Clone, Copy, Default)]
struct Group {
    sum: [f32; 2],
    count: f32,
    /// How many of them are exactly zero.
    resting: f32,
    /// How many come from each corner, by rows.
    corners: [f32; 4],
}

#[derive(Clone, Copy)]
struct Scene<'a> {
    luma: [View<'a>; 2],
    flows: &'a [Flow; 2],
    landed: &'a Landed,
    moment: f32,
}

impl Layers {
    pub fn new(level: Option<Level>, luma: [View; 2], flows: &[Flow; 2], landed: &Landed, moment: f32) -> Self {
        let scene = Scene { luma, flows, landed, moment };
        let band = |row| vectorised!(level, scene.band(row));
        Self { bands: (0..cells(flows[0].size.height())).into_par_iter().with_min_len(2).map(band).collect() }
    }
}

impl Scene<'_> {
    #[inline(always)]
    fn band(self, row: usize) -> Band {
        let (mut band, mut groups, mut weights) = (Band::default(), Vec::new(), Vec::new());
        for column in 0..cells(self.flows[0].size.width()) {
            band.starts.push(band.layers.len() as u32);
            self.group([column as i32, row as i32], &mut groups);
            let corner = [column, row].map(|at| (at * BLOCK) as i32 - BLOCK as i32 / 2);
            match groups[..] {
                [only] if self.is_plain(corner, only.vector()) => {
                    let later = nearest(self.moment * f32::from(FULL_WEIGHT)) as u8;
                    self.push(&mut band, only.vector(), [[FULL_WEIGHT - later; _], [later; _]]);
                }
                _ => self.weigh(corner, &groups, &mut weights, &mut band),
            }
        }
        band.starts.push(band.layers.len() as u32);
        band
    }

    #[inline(always)]
    fn group(self, [column, row]: [i32; 2], groups: &mut Vec<Group>) {
        groups.clear();
        for corner in 0..4 {
            let block = self.flows[0].grid.index(column - 1 + corner % 2, row - 1 + corner / 2);
            for vector in [self.landed[0][block], self.landed[1][block]] {
                let alike = |group: &Group| {
                    let apart = |axis: usize| (vector[axis] * group.count - group.sum[axis]).abs();
                    apart(0).max(apart(1)) <= ALIKE * group.count
                };
                let at = groups.iter().position(alike).unwrap_or(groups.len());
                groups.resize(groups.len().max(at + 1), Group::default());
                let group = &mut groups[at];
                (group.sum, group.count) = ([group.sum[0] + vector[0], group.sum[1] + vector[1]], group.count + 1.0);
                group.resting += f32::from(vector == [0.0; 2]);
                group.corners[corner as usize] += 1.0;
            }
        }
    }

    /// Whether both frames show the whole cell, and their blocks there move by `vector` too.
    #[inline(always)]
    fn is_plain(self, corner: [i32; 2], vector: [f32; 2]) -> bool {
        let (ends, side) = (ends(vector, self.moment), BLOCK as i32);
        (0..2).all(|frame| {
            let [x, y] = [corner[0] + ends[frame][0], corner[1] + ends[frame][1]];
            [[x, y], [x + side, y], [x, y + side], [x + side, y + side]]
                .into_iter()
                .all(|place| self.is_inside(place) && self.rivalry(frame, place, vector) == 0.0)
        })
    }

    #[inline(always)]
    fn is_inside(self, [x, y]: [i32; 2]) -> bool {
        let size = self.flows[0].size;
        (0..=size.width() as i32).contains(&x) && (0..=size.height() as i32).contains(&y)
    }

    /// How strongly the block at a place of a frame claims that place for another motion than `vector`.
    #[inline(always)]
    fn rivalry(self, frame: usize, [x, y]: [i32; 2], vector: [f32; 2]) -> f32 {
        let flow = &self.flows[frame];
        let own = flow.matches[flow.grid.index(x >> BLOCK.ilog2(), y >> BLOCK.ilog2())];
        let apart = (own.vector[0] - vector[0]).abs().max((own.vector[1] - vector[1]).abs());
        // The claim grows from 2 pixels apart to 6, and a block that matches poorly has little to claim.
        (apart - 2.0).clamp(0.0, 4.0) / (48.0 * (own.residual + 2.0))
    }

    /// Adds the layers of a cell whose weights vary. `weights` is spare memory.
    #[inline(always)]
    fn weigh(self, corner: [i32; 2], groups: &[Group], weights: &mut Vec<[Points<f32>; 2]>, band: &mut Band) {
        let (mut mismatches, mut least) = ([[0.0; POINTS * POINTS]; 8], [f32::MAX; POINTS * POINTS]);
        weights.clear();
        for (group, mismatches) in groups.iter().zip(&mut mismatches) {
            let (vector, mut shares) = (group.vector(), [[0.0; POINTS * POINTS]; 2]);
            let ends = ends(vector, self.moment);
            *mismatches = self.mismatches(corner, ends);
            for point in 0..POINTS * POINTS {
                let ([across, down], nearness) = ([point % POINTS, point / POINTS], group.nearness(point));
                let mut seen = [1.0 - self.moment, self.moment];
                let places = ends.map(|end| {
                    [corner[0] + end[0] + (across * PATCH) as i32, corner[1] + end[1] + (down * PATCH) as i32]
                });
                match places.map(|place| self.is_inside(place)) {
                    // With one end outside there is nothing to compare, so the vector gets the benefit of the doubt.
                    [first, second] if first != second => {
                        (seen, mismatches[point]) = ([first, second].map(f32::from), mismatches[point].min(TOLERANCE));
                    }
                    _ => (0..2).for_each(|frame| {
                        seen[frame] /= 1.0 + mismatches[point] * self.rivalry(frame, places[frame], vector)
                    }),
                }
                let weight = nearness / ((TOLERANCE + mismatches[point]) * (seen[0] + seen[1]));
                (shares[0][point], shares[1][point]) = (weight * seen[0], weight * seen[1]);
                least[point] = if nearness > 0.0 { least[point].min(mismatches[point]) } else { least[point] };
            }
            weights.push(shares);
        }

        let mut totals = [0.0; POINTS * POINTS];
        for (shares, mismatches) in weights.iter_mut().zip(&mismatches) {
            for shares in shares {
                for point in 0..POINTS * POINTS {
                    shares[point] *= f32::from(mismatches[point] <= HOPELESS[0] * least[point] + HOPELESS[1]);
                    totals[point] += shares[point];
                }
            }
        }
        let faded = least.map(|least| ((least - UNTRUSTED[0]) / (UNTRUSTED[1] - UNTRUSTED[0])).clamp(0.0, 1.0));
        let scales: Points<f32> = std::array::from_fn(|point| (1.0 - faded[point]) / totals[point]);

        // Rounding the running sum keeps the total exact.
        let (mut sums, mut given) = ([0.0; POINTS * POINTS], [0; POINTS * POINTS]);
        let mut rounded = |shares: &Points<f32>, scales: &Points<f32>| -> Points<u8> {
            std::array::from_fn(|point| {
                sums[point] += shares[point] * scales[point];
                let total = (sums[point] * f32::from(FULL_WEIGHT) + 0.5) as i32 as u8;
                total - std::mem::replace(&mut given[point], total)
            })
        };
        for (group, shares) in groups.iter().zip(weights) {
            self.push(band, group.vector(), [rounded(&shares[0], &scales), rounded(&shares[1], &scales)]);
        }
        self.push(band, [0.0; 2], [rounded(&faded, &[1.0 - self.moment; _]), rounded(&faded, &[self.moment; _])]);
    }

    /// The mean difference between the two `ends`, over the four patches around each point.
    #[inline(always)]
    fn mismatches(self, [x, y]: [i32; 2], ends: [[i32; 2]; 2]) -> Points<f32> {
        const SIDE: usize = BLOCK + 2 * PATCH;
        let rows = |frame: usize| {
            self.luma[frame].rows::<SIDE>([x + ends[frame][0] - PATCH as i32, y + ends[frame][1] - PATCH as i32])
        };
        let mut columns = [[0u16; SIDE]; POINTS + 1];
        for (y, (first, second)) in rows(0).zip(rows(1)).enumerate() {
            for ((sum, a), b) in columns[y / PATCH].iter_mut().zip(first).zip(second) {
                *sum = sum.wrapping_add(a.abs_diff(*b).into());
            }
        }
        let mut mismatches = [0.0; POINTS * POINTS];
        for (point, mismatch) in mismatches.iter_mut().enumerate() {
            let half = |row: usize| {
                columns[row][point % POINTS * PATCH..][..2 * PATCH]
                    .iter()
                    .fold(0u16, |sum, &part| sum.wrapping_add(part))
            };
            *mismatch = f32::from(half(point / POINTS) + half(point / POINTS + 1)) / (4 * PATCH * PATCH) as f32;
        }
        mismatches
    }

    /// Adds a layer for each frame that has a weight somewhere.
    #[inline(always)]
    fn push(self, band: &mut Band, vector: [f32; 2], weights: [Points<u8>; 2]) {
        for (frame, weights) in (0..).zip(weights).filter(|(_, weights)| *weights != [0; _]) {
            let way = (frame as f32 - self.moment) * PHASES as f32;
            let mut layer = Layer { offset: vector.map(|part| nearest(way * part)), frame, weights: [0; _] };
            layer.weights[..weights.len()].copy_from_slice(&weights);
            band.layers.push(layer);
        }
    }
}

impl Group {
    /// Their mean, unless half of them rest. A still area must not be shifted by a neighbour's noise.
    #[inline(always)]
    fn vector(&self) -> [f32; 2] {
        if 2.0 * self.resting >= self.count { [0.0; 2] } else { self.sum.map(|sum| sum / self.count) }
    }

    /// How near a point is to the corners that brought these vectors.
    #[inline(always)]
    fn nearness(&self, point: usize) -> f32 {
        let [right, down] = [point % POINTS, point / POINTS].map(|at| at as f32);
        let ([left, up], [a, b, c, d]) = ([right, down].map(|at| (POINTS - 1) as f32 - at), self.corners);
        up * (left * a + right * b) + down * (left * c + right * d)
    }
}
