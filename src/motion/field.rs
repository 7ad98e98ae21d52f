//! The motion between two pictures, as the library's users get it.

use std::sync::Arc;

use super::flow::{FINE, FULL_WEIGHT, Flow, LEAST_CONTRAST, Match, agree, sixteenths};
use super::pyramid::Plane;
use super::{BLOCK, Verdict, Window};
use crate::{Size, Velocity};

/// The motion at one place.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Vector {
    /// Pixels to the right.
    pub dx: f32,
    /// Pixels down.
    pub dy: f32,
    /// From 0, where the picture is flat or nothing matches it, to 1.
    pub confidence: f32,
}

/// The motion of a picture: a vector for each block of 16×16 pixels, in steps of 1/64 pixel.
#[derive(Clone)]
pub struct Field {
    pub(super) flow: Flow,
    pub(super) verdict: Verdict,
    /// The luma of both.
    pub(super) pictures: Arc<[Plane; 2]>,
}

impl Field {
    /// The picture's size.
    pub fn size(&self) -> Size {
        self.flow.size
    }

    /// The motion at a pixel: the mean of the four nearest blocks' vectors, weighted by how near each block is and by how
    /// well its vector fits around the pixel. So the motion changes at an object's outline, and not at a block's.
    pub fn at(&self, x: usize, y: usize) -> Vector {
        const SPAN: u32 = 2 * BLOCK as u32;
        let [x, y] = [x, y].map(|at| at.min(Size::MAX_SIDE));
        let [(column, right), (row, down)] =
            [x, y].map(|at| at + BLOCK / 2).map(|at| ((at / BLOCK) as i32, (2 * (at % BLOCK) + 1) as u32));
        let corners = [(0, SPAN - down), (1, down)].map(|(below, vertical)| {
            [(0, SPAN - right), (1, right)].map(|(beside, horizontal)| {
                (&self.flow.matches[self.flow.grid.index(column - 1 + beside, row - 1 + below)], horizontal * vertical)
            })
        });
        let corners = corners.as_flattened();
        let are_alike = corners.iter().all(|(block, _)| agree(block.vector, corners[0].0.vector, FINE / 16));
        let (mut dx, mut dy, mut weights, mut confidence) = (0.0, 0.0, 0.0, 0);
        for &(block, bilinear) in corners {
            let mismatch = if are_alike { 0.0 } else { self.mismatch([x as i32, y as i32], block.vector) };
            // The eighth power lets a clearly better fit win outright.
            let weight = f64::from(bilinear) / (0..3).fold(1.0 + mismatch, |power: f64, _| power * power);
            dx += weight * f64::from(block.vector[0]);
            dy += weight * f64::from(block.vector[1]);
            weights += weight;
            confidence += bilinear * block.confidence();
        }
        let [dx, dy] = [dx, dy].map(|sum| (sum / weights / f64::from(FINE)) as f32);
        Vector { dx, dy, confidence: confidence as f32 / (SPAN * SPAN * u32::from(FULL_WEIGHT)) as f32 }
    }

    /// The mean absolute difference in codes, over 3×3 pixels, between the first picture and the second along `vector`.
    fn mismatch(&self, [x, y]: [i32; 2], [dx, dy]: [i32; 2]) -> f64 {
        let own = Window::<3>::new(self.pictures[0].view(), [x - 1, y - 1]);
        let other =
            Window::<4>::new(self.pictures[1].view(), [x - 1 + dx.div_euclid(FINE), y - 1 + dy.div_euclid(FINE)]);
        let between = |first: i32, second: i32, way: i32| FINE * first + (second - first) * way.rem_euclid(FINE);
        let across = |x: usize, y: usize| between(other.row(y)[x].into(), other.row(y)[x + 1].into(), dx);
        let difference = |x, y| between(across(x, y), across(x, y + 1), dy) - FINE * FINE * i32::from(own.row(y)[x]);
        f64::from((0..9).map(|at| difference(at % 3, at / 3).abs()).sum::<i32>()) / f64::from(9 * FINE * FINE)
    }

    /// The mean confidence of all blocks, from 0 to 1.
    pub fn confidence(&self) -> f64 {
        let sum: u32 = self.flow.matches.iter().map(Match::confidence).sum();
        f64::from(sum) / self.flow.matches.len() as f64 / f64::from(FULL_WEIGHT)
    }

    /// Whether no motion leads from one picture to the other: there is a scene cut between them, or they show a pattern
    /// that reverses its contrast.
    pub fn is_cut(&self) -> bool {
        self.verdict.is_cut()
    }

    /// The global motion, to 1/16 pixel: the median vector, if most confident blocks are within a pixel of it.
    /// Otherwise, or if too few blocks are confident, it is zero.
    pub fn dominant(&self) -> Velocity {
        self.verdict.velocity()
    }

    /// The most common motion, to within a pixel, among the confident blocks that move: that of a pan, or of the
    /// largest moving object. `None` across a cut, or if too little moves to tell.
    pub(crate) fn main_motion(&self) -> Option<Velocity> {
        const LEAST_BLOCKS: usize = 4;
        let is_moving = |block: &&Match| {
            block.is_confident()
                && block.contrast >= LEAST_CONTRAST
                && block.vector.iter().any(|part| 2 * part.abs() >= FINE)
        };
        let moving: Vec<_> = self.flow.matches.iter().filter(is_moving).map(|block| block.vector).collect();
        let alike = |vector: [i32; 2]| moving.iter().copied().filter(move |&other| agree(other, vector, FINE));
        // A sample of the blocks is enough to find the largest group.
        let centre =
            moving.iter().copied().step_by(moving.len() / 256 + 1).max_by_key(|&vector| alike(vector).count())?;
        let mut group: Vec<_> = alike(centre).map(sixteenths).collect();
        let middle = group.len() / 2;
        let [dx, dy] = [0, 1]
            .map(|axis| f64::from(group.select_nth_unstable_by_key(middle, |vector| vector[axis]).1[axis]) / 16.0);
        Velocity::new(dx, dy).ok().filter(|_| group.len() >= LEAST_BLOCKS && !self.is_cut())
    }
}
