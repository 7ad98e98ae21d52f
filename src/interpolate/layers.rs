//! Describes each cell of an interpolated picture as a weighted sum of *layers*, which are shifted copies of the frames.
//!
//! The four blocks at a cell's corners give two vectors each. Similar ones form a group, and each group gives a layer:
//! both frames are laid over each other by the whole pixels of its vector, cross-faded, and shifted as one. The rest of
//! the vector, at most half a pixel, moves nothing to a wrong place, since the cross-fade itself makes up for it. It
//! only blurs a little. So where that would show, each frame gets a layer of its own, at twice the cost. So it does at
//! the picture's edge, where a place may lie in only one frame. `shaders/layers.wgsl` is the GPU twin.

use std::sync::Arc;

use fearless_simd::{Level, Simd, dispatch};

use super::groups::{MOST_GROUPS, group, only_vector};
use super::landing::{Corners, Landed, STRETCH};
use super::moment::{Moment, PHASES, apart, whole};
use super::weights::{FULL_WEIGHT, LANES, POINTS, Points, Site};
use crate::Size;
use crate::motion::cell::cells;
use crate::motion::{BLOCK, Luma};

/// Each group with a layer for both frames, and the cross-fade.
pub(super) const MOST_LAYERS: usize = 2 * MOST_GROUPS + 1;

/// The blur of a shared layer grows with 4t(1 − t) in Q8, with the rest of the vector in [`PHASES`], and with the sum
/// of the cell's eight residuals. It shows above this product, which is an error of about a fifth of a code.
const VISIBLE_BLUR: i32 = 256 * (PHASES / 2) * 8 * 28;
/// Among several vectors, a layer with less than this fifth of all weight is shifted by whole pixels, which is cheaper.
const MINOR: i32 = (POINTS * POINTS) as i32 * FULL_WEIGHT / 5;

/// The kinds of cell, as numbers that fit a vector. Between the first two lies that with one vector that leaves a frame.
const PLAIN: i32 = 0;
const SHARP: i32 = 2;
const SEVERAL: i32 = 3;

/// What a layer is a copy of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Source {
    First,
    Second,
    /// The first frame, cross-faded with the second, in which the same things lie so many whole pixels further.
    Both([i32; 2]),
}

/// A shifted copy, for one cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Layer {
    /// From a pixel of the picture to its position in the source, in [`PHASES`].
    pub offset: [i32; 2],
    pub source: Source,
    /// In Q7, laid out as [`Points`].
    pub weights: [u8; LANES],
}

impl Layer {
    /// Both frames in one, for a motion of `way` whole pixels.
    #[inline(always)]
    fn shared(moment: Moment, way: [i32; 2], weights: [u8; LANES]) -> Self {
        Self { offset: moment.ends([way[0] * PHASES, way[1] * PHASES])[0], source: Source::Both(way), weights }
    }
}

/// The layers of one row of cells.
pub(super) struct Band {
    layers: Vec<Layer>,
    /// Where the layers of each cell start, and where those of the last end.
    starts: Vec<u32>,
}

impl Band {
    /// At least one layer.
    #[inline(always)]
    pub fn cell(&self, column: usize) -> &[Layer] {
        &self.layers[self.starts[column] as usize..self.starts[column + 1] as usize]
    }

    /// Adds a layer, if it has a weight somewhere.
    #[inline(always)]
    fn push(&mut self, layer: Layer) {
        if layer.weights != [0; LANES] {
            self.layers.push(layer);
        }
    }

    /// Rounds the offsets of the current cell's minor layers.
    #[inline(always)]
    fn round_minor_layers(&mut self) {
        for layer in &mut self.layers[self.starts[self.starts.len() - 1] as usize..] {
            if layer.weights[..POINTS * POINTS].iter().map(|&weight| i32::from(weight)).sum::<i32>() < MINOR {
                layer.offset = whole(layer.offset).map(|part| part * PHASES);
            }
        }
    }

    /// Adds the layers of a `vector`. It has two if it `is_sharp`, or if some point lies in only one frame.
    #[inline(always)]
    fn push_vector(&mut self, site: Site, vector: [i32; 2], weights: &Points, is_sharp: bool) {
        let lone = site.lone_frames(vector);
        if !is_sharp && lone.iter().fold(0, |any, lone| any | lone) == 0 {
            return self.push(Layer::shared(site.moment, whole(vector), narrowed(weights)));
        }
        let [mut first, mut second] = [[0; LANES]; 2];
        for at in 0..LANES {
            second[at] = if lone[at] == 0 { site.moment.of(weights[at]) } else { weights[at] * lone[at].max(0) };
            first[at] = weights[at] - second[at];
        }
        let [start, end] = site.moment.even_ends(vector);
        self.push(Layer { offset: start, source: Source::First, weights: narrowed(&first) });
        self.push(Layer { offset: end, source: Source::Second, weights: narrowed(&second) });
    }
}

#[inline(always)]
fn narrowed(points: &Points) -> [u8; LANES] {
    let mut weights = [0; LANES];
    weights.iter_mut().zip(points).for_each(|(weight, &point)| *weight = point as u8);
    weights
}

/// The top left pixel of a cell.
#[inline(always)]
pub(super) fn corner(column: usize, row: usize) -> [i32; 2] {
    [(column * BLOCK) as i32 - BLOCK as i32 / 2, (row * BLOCK) as i32 - BLOCK as i32 / 2]
}

/// The inputs from which a picture's layers are computed.
pub(super) struct Layering {
    /// The instruction set, which does not change the result.
    pub level: Level,
    pub size: Size,
    pub luma: [Arc<Luma>; 2],
    pub landed: Landed,
    pub moment: Moment,
}

impl Layering {
    pub fn band(&self, row: usize) -> Band {
        dispatch!(self.level, simd => self.band_with(simd, row))
    }

    #[inline(always)]
    fn band_with<S: Simd>(&self, simd: S, row: usize) -> Band {
        let (columns, moment) = (cells(self.size.width()), self.moment);
        let mut band = Band { layers: Vec::with_capacity(3 * columns), starts: Vec::with_capacity(columns + 1) };
        let (mut groups, mut weights) = (Vec::with_capacity(MOST_GROUPS), [[0; LANES]; MOST_GROUPS]);
        let luma = [self.luma[0].plain(), self.luma[1].plain()];
        let site = |column: usize| Site { size: self.size, luma, moment, corner: corner(column, row) };
        for first in (0..columns).step_by(STRETCH) {
            // Kept apart from the branches below, this loop is compiled to vector instructions.
            let (stretch, [mut xs, mut ys, mut kinds]) = (self.landed.stretch(first, row), [[0; STRETCH]; 3]);
            for at in 0..STRETCH {
                let corners = stretch.corners(at);
                let (vector, is_only) = only_vector(&corners);
                let single = if is_sharp(&corners, vector, moment) {
                    SHARP
                } else {
                    i32::from(!site(first + at).stays_inside(vector))
                };
                ([xs[at], ys[at]], kinds[at]) = (vector, if is_only { single } else { SEVERAL });
            }
            for at in 0..STRETCH.min(columns - first) {
                band.starts.push(band.layers.len() as u32);
                match kinds[at] {
                    PLAIN => {
                        band.layers.push(Layer::shared(moment, whole([xs[at], ys[at]]), [FULL_WEIGHT as u8; LANES]))
                    }
                    SEVERAL => {
                        group(&stretch.corners(at), &mut groups);
                        let faded = site(first + at).weigh(simd, &groups, &mut weights[..groups.len()]);
                        for (group, weights) in groups.iter().zip(&weights) {
                            band.push_vector(site(first + at), group.vector(), weights, false);
                        }
                        band.push(Layer::shared(moment, [0; 2], narrowed(&faded)));
                        band.round_minor_layers();
                    }
                    kind => band.push_vector(site(first + at), [xs[at], ys[at]], &[FULL_WEIGHT; LANES], kind == SHARP),
                }
            }
        }
        band.starts.push(band.layers.len() as u32);
        band
    }
}

/// Whether the blur of a shared layer would show in a cell that has only this `vector`.
#[inline(always)]
fn is_sharp(corners: &Corners, vector: [i32; 2], moment: Moment) -> bool {
    let (way, residuals) = (whole(vector), corners.iter().fold(0, |sum, candidate| sum + candidate.residual()));
    moment.halfway() * apart(vector, [way[0] * PHASES, way[1] * PHASES]) * residuals > VISIBLE_BLUR
}
