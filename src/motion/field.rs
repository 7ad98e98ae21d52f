//! The motion field: a vector, a confidence and a motion mask for each block of a picture.

use bytemuck::{Pod, Zeroable};

use crate::{Size, Velocity};

/// The side of a block, in pixels.
pub(crate) const BLOCK: usize = 16;
/// The side of a patch, the unit of a [`MotionMask`], in pixels.
pub(crate) const PATCH: usize = 4;
/// 1 in Q4: the highest confidence, and the mask weight of a patch that certainly moves with its block.
pub(crate) const FULL_WEIGHT: u8 = 16;
/// Vectors are in Q4: this many steps to a pixel.
pub(super) const SUBPIXELS: i32 = 16;

/// Cut and pan detection ignore blocks with less contrast than this, two codes per pixel.
pub(super) const LEAST_CONTRAST: u32 = 2 * (BLOCK * BLOCK) as u32;
/// A scene cut is detected where the mean confidence of the blocks with contrast is below this.
const CUT_CONFIDENCE: f64 = 0.3;

/// A soft mask of the pixels that move with a block: a weight up to [`FULL_WEIGHT`] for each patch, row by row. It
/// covers the block's window, which extends half a block past every side.
pub(crate) type MotionMask = [[u8; 2 * BLOCK / PATCH]; 2 * BLOCK / PATCH];

/// The result of motion estimation for one block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Block {
    /// In [`SUBPIXELS`].
    pub vector: [i32; 2],
    /// Up to [`FULL_WEIGHT`].
    pub confidence: u32,
    /// The SAD with a vector that is a few pixels wrong: a measure of how much texture there is to match.
    pub contrast: u32,
    /// All 0 if the block moves too little to blur.
    pub mask: MotionMask,
}

impl Block {
    /// The vector in whole pixels.
    #[inline]
    pub fn whole(&self) -> [i32; 2] {
        self.vector.map(|part| (part + part.signum() * SUBPIXELS / 2) / SUBPIXELS)
    }

    #[inline]
    pub fn has_mask(&self) -> bool {
        self.mask.iter().fold(0, |all, row| all | u64::from_ne_bytes(*row)) != 0
    }

    pub(super) fn is_confident(&self) -> bool {
        2 * self.confidence >= FULL_WEIGHT.into()
    }
}

/// Rounds a vector to half-pixel units. Above 8 pixels it rounds to whole pixels, so that fewer filters are needed.
#[inline]
pub(crate) fn halves(vector: [i32; 2]) -> [i32; 2] {
    let rounded =
        |unit: i32| vector.map(|part| (2 * part + part.signum() * unit * SUBPIXELS / 2) / (unit * SUBPIXELS) * unit);
    if vector[0].abs().max(vector[1].abs()) > 8 * SUBPIXELS { rounded(2) } else { rounded(1) }
}

/// The columns and rows of blocks that cover a picture.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Grid {
    pub columns: usize,
    pub rows: usize,
}

impl Grid {
    pub fn new(size: Size, side: usize) -> Self {
        Self { columns: size.width().div_ceil(side), rows: size.height().div_ceil(side) }
    }

    pub fn blocks(self) -> usize {
        self.columns * self.rows
    }

    /// Clamps a block's column and row to the grid.
    #[inline(always)]
    pub fn nearest(self, column: i32, row: i32) -> [usize; 2] {
        [(column.max(0) as usize).min(self.columns - 1), (row.max(0) as usize).min(self.rows - 1)]
    }

    /// The top left pixel of block number `index`, in a grid of [`BLOCK`]-sized blocks.
    #[inline(always)]
    pub fn corner(self, index: usize) -> [i32; 2] {
        [index % self.columns, index / self.columns].map(|at| (at * BLOCK) as i32)
    }

    /// The raster index of the nearest block.
    #[inline(always)]
    pub fn index(self, column: i32, row: i32) -> usize {
        let [column, row] = self.nearest(column, row);
        row * self.columns + column
    }
}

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

/// The motion of a picture: a vector for each block of 16×16 pixels, in sixteenths of a pixel.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Field {
    size: Size,
    pub(crate) blocks: Vec<Block>,
}

impl Field {
    pub(super) fn new(size: Size, blocks: Vec<Block>) -> Self {
        Self { size, blocks }
    }

    /// A field in which the whole picture moves at `velocity`.
    pub(crate) fn uniform(size: Size, velocity: Velocity) -> Self {
        let vector = [velocity.dx(), velocity.dy()].map(|part| (part * f64::from(SUBPIXELS)) as i32);
        let block = Block { vector, confidence: FULL_WEIGHT.into(), contrast: 0, mask: [[FULL_WEIGHT; _]; _] };
        Self { size, blocks: vec![block; Grid::new(size, BLOCK).blocks()] }
    }

    /// The picture's size.
    pub fn size(&self) -> Size {
        self.size
    }

    /// The motion at a pixel, interpolated bilinearly between the centres of the four nearest blocks. Blocks are also
    /// weighted by contrast and confidence, so a flat neighbour does not distort the vector of an edge.
    pub fn at(&self, x: usize, y: usize) -> Vector {
        const SPAN: i64 = 2 * BLOCK as i64;
        let grid = Grid::new(self.size, BLOCK);
        let [(column, right), (row, down)] = [x, y].map(|at| {
            let at = at.min(Size::MAX_SIDE) + BLOCK / 2;
            ((at / BLOCK) as i32, (2 * (at % BLOCK) + 1) as i64)
        });
        let (mut dx, mut dy, mut weights, mut confidence) = (0, 0, 0, 0);
        for (row, vertical) in [(row - 1, SPAN - down), (row, down)] {
            for (column, horizontal) in [(column - 1, SPAN - right), (column, right)] {
                let (block, bilinear) = (&self.blocks[grid.index(column, row)], horizontal * vertical);
                let weight = bilinear * i64::from((block.contrast + 1) * (block.confidence + 1));
                dx += weight * i64::from(block.vector[0]);
                dy += weight * i64::from(block.vector[1]);
                weights += weight;
                confidence += bilinear * i64::from(block.confidence);
            }
        }
        let [dx, dy] = [dx, dy].map(|sum| (sum as f64 / (weights * i64::from(SUBPIXELS)) as f64) as f32);
        Vector { dx, dy, confidence: confidence as f32 / (SPAN * SPAN * i64::from(FULL_WEIGHT)) as f32 }
    }

    /// The mean confidence of all blocks, from 0 to 1.
    pub fn confidence(&self) -> f64 {
        mean_confidence(self.blocks.iter()).unwrap_or_default()
    }

    /// Whether there seems to be a scene cut between the two pictures.
    pub fn is_cut(&self) -> bool {
        let telling = self.blocks.iter().filter(|block| block.contrast >= LEAST_CONTRAST);
        mean_confidence(telling).is_some_and(|confidence| confidence < CUT_CONFIDENCE)
    }

    /// The global motion: the median vector, if most confident blocks are within a pixel of it. Otherwise, or if too
    /// few blocks are confident, it is zero.
    pub fn dominant(&self) -> Velocity {
        let [dx, dy] = self.shared_vector().unwrap_or_default().map(|part| f64::from(part) / f64::from(SUBPIXELS));
        Velocity::new(dx, dy).unwrap_or_default()
    }

    /// The most common motion, to within a pixel, among the confident blocks that move: that of a pan, or of the
    /// largest moving object. `None` if too little moves to tell.
    pub(crate) fn main_motion(&self) -> Option<Velocity> {
        const LEAST_BLOCKS: usize = 4;
        let is_moving =
            |block: &&Block| block.is_confident() && block.contrast >= LEAST_CONTRAST && block.whole() != [0; 2];
        let moving: Vec<_> = self.blocks.iter().filter(is_moving).map(|block| block.vector).collect();
        let alike = |vector: [i32; 2]| moving.iter().copied().filter(move |&other| agree(other, vector));
        // A sample of the blocks is enough to find the largest group.
        let centre =
            moving.iter().copied().step_by(moving.len() / 256 + 1).max_by_key(|&vector| alike(vector).count())?;
        let mut group: Vec<_> = alike(centre).collect();
        let middle = group.len() / 2;
        let [dx, dy] = [0, 1].map(|axis| {
            f64::from(group.select_nth_unstable_by_key(middle, |vector| vector[axis]).1[axis]) / f64::from(SUBPIXELS)
        });
        Velocity::new(dx, dy).ok().filter(|_| group.len() >= LEAST_BLOCKS)
    }

    pub(super) fn shared_vector(&self) -> Option<[i32; 2]> {
        let mut vectors: Vec<_> =
            self.blocks.iter().filter(|block| block.is_confident()).map(|block| block.vector).collect();
        let middle = vectors.len() / 2;
        if vectors.len() <= self.blocks.len() / 16 {
            return None;
        }
        let median = [0, 1].map(|axis| vectors.select_nth_unstable_by_key(middle, |vector| vector[axis]).1[axis]);
        (vectors.iter().filter(|&&vector| agree(vector, median)).count() > middle).then_some(median)
    }

    /// Turns backward vectors into forward ones.
    pub(super) fn reversed(mut self) -> Self {
        self.blocks.iter_mut().for_each(|block| block.vector = block.vector.map(|part| -part));
        self
    }
}

/// Whether two vectors are within a pixel of each other.
#[inline]
pub(super) fn agree(a: [i32; 2], b: [i32; 2]) -> bool {
    (a[0] - b[0]).abs().max((a[1] - b[1]).abs()) <= SUBPIXELS
}

fn mean_confidence<'a>(blocks: impl Iterator<Item = &'a Block>) -> Option<f64> {
    let (count, sum) = blocks.fold((0, 0), |(count, sum), block| (count + 1, sum + block.confidence));
    (count > 0).then(|| f64::from(sum) / f64::from(count) / f64::from(FULL_WEIGHT))
}
