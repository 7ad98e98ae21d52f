//! Ring buffers that hold the last few bands of a picture, which is all that the solver needs at a time.

use crate::Size;
use crate::motion::{BLOCK, cell};
use crate::support::lanes::StridedMut;

/// A ring's layout. Rows are padded with their edge pixels, and cells are aligned to SIMD vectors.
pub(super) struct Shape {
    size: Size,
    /// The padding on each side of a row, in samples.
    margin: usize,
    stride: usize,
    bands: usize,
    /// The offset of each row, from `above` rows before the first band to as many after the last. Rows outside the
    /// picture map to its edge rows.
    starts: Vec<usize>,
    above: usize,
}

impl Shape {
    /// For so many `bands`, and stencils that reach this far `across` and `down`.
    pub fn new(size: Size, bands: usize, [across, down]: [usize; 2]) -> Self {
        let margin = across.next_multiple_of(BLOCK);
        // An odd number of cache lines keeps the rows of a cell from evicting each other.
        let stride = (cell::cells(size.width()) * BLOCK + 2 * margin).next_multiple_of(4 * BLOCK) + 2 * BLOCK;
        let row = |at: usize| at.saturating_sub(down + BLOCK / 2).min(size.height() - 1) + BLOCK / 2;
        let rows = 0..cell::cells(size.height()) * BLOCK + 2 * down;
        let starts = rows.map(|at| row(at) % (bands * BLOCK) * stride).collect();
        Self { size, margin, stride, bands, starts, above: down }
    }

    pub fn samples(&self) -> usize {
        self.bands * BLOCK * self.stride
    }

    #[inline(always)]
    pub fn stride(&self) -> usize {
        self.stride
    }

    /// The top left sample of a band's first cell.
    #[inline(always)]
    pub fn corner(&self, band: usize) -> usize {
        band % self.bands * BLOCK * self.stride + self.margin
    }

    /// The first pixel of the picture's row `y`.
    #[inline(always)]
    pub fn row(&self, y: usize) -> usize {
        self.starts[self.above + BLOCK / 2 + y] + self.margin + BLOCK / 2
    }

    #[inline(always)]
    pub fn cell<'a>(&self, ring: &'a mut [i16], [column, band]: [usize; 2]) -> StridedMut<'a, i16, BLOCK> {
        StridedMut::over(&mut ring[self.corner(band) + column * BLOCK..], self.stride)
    }

    /// The rows of a band, with their padding.
    #[inline(always)]
    fn band<'a>(&self, ring: &'a mut [i16], band: usize) -> &'a mut [i16] {
        &mut ring[self.corner(band) - self.margin..][..BLOCK * self.stride]
    }

    /// Repeats the first and the last pixel of each row of a band into the padding.
    #[inline(always)]
    pub fn pad(&self, ring: &mut [i16], band: usize) {
        let (first, width) = (self.margin + BLOCK / 2, self.size.width());
        for row in self.band(ring, band).chunks_exact_mut(self.stride) {
            let (left, right) = (row[first], row[first + width - 1]);
            row[..first].fill(left);
            row[first + width..].fill(right);
        }
    }

    /// What the stencils of a band read of a `ring`.
    #[inline(always)]
    pub fn around<'a>(&'a self, ring: &'a [i16], band: usize) -> Rows<'a> {
        assert_eq!(ring.len(), self.samples());
        let starts = &self.starts[band * BLOCK..][..BLOCK + 2 * self.above];
        Rows { ring, starts, margin: self.margin, above: self.above }
    }
}

/// The rows that the stencils of one band read.
#[derive(Clone, Copy)]
pub(super) struct Rows<'a> {
    ring: &'a [i16],
    starts: &'a [usize],
    margin: usize,
    above: usize,
}

impl<'a> Rows<'a> {
    /// The samples from `[x, y]` in the band on, displaced by `[right, down]`. The first 17 are those of a cell's row.
    ///
    /// # Safety
    ///
    /// `x` must be the first column of a cell, and the displaced row one that a tap pair reads for that cell, within the
    /// reach that the shape was made for. Bounds checks would cost half as much as the filtering.
    #[inline(always)]
    pub unsafe fn samples(self, [x, y]: [usize; 2], [right, down]: [i16; 2]) -> &'a [i16; 2 * BLOCK] {
        // SAFETY: there is a start for each row within the reach. Each row of the ring has margins as wide as that, and
        // two cells to spare.
        unsafe {
            let start = *self.starts.as_ptr().add(self.above).offset(down.into()).add(y);
            &*self.ring.as_ptr().add(self.margin + x).offset(right.into()).add(start).cast()
        }
    }
}
