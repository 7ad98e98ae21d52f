//! The blocks into which a picture is cut, each with a vector of its own.

use crate::Size;

/// The side of a block, in pixels.
pub(crate) const BLOCK: usize = 16;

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

    /// The raster indices of the blocks up to `reach` columns and rows from one.
    pub(super) fn around(self, [column, row]: [usize; 2], reach: usize) -> impl Iterator<Item = usize> {
        let near = move |at: usize, end: usize| at.saturating_sub(reach)..end.min(at + reach + 1);
        near(row, self.rows).flat_map(move |row| near(column, self.columns).map(move |at| row * self.columns + at))
    }

    /// The columns and the rows, as a shader takes them.
    pub fn extent(self) -> [i32; 2] {
        [self.columns as i32, self.rows as i32]
    }
}
