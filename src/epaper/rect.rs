//! A region of the panel.

use std::ops::Range;

use crate::{Error, Result, Size};

/// A rectangle of at least one pixel. x counts from the left and y from the top.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rect {
    left: u32,
    top: u32,
    /// The first column and row outside.
    right: u32,
    bottom: u32,
}

impl Rect {
    /// The rectangle must end within 32,768 pixels of the panel's corner.
    pub fn new(x: usize, y: usize, width: usize, height: usize) -> Result<Self> {
        let fits = |start: usize, length: usize| length > 0 && start.saturating_add(length) <= Size::MAX_SIDE;
        if !fits(x, width) || !fits(y, height) {
            return Err(Error::input(format_args!(
                "a region of {width}x{height} at {x},{y} is out of range: it must have a pixel, and end by {}",
                Size::MAX_SIDE
            )));
        }
        Ok(Self::spanning(x..x + width, y..y + height))
    }

    /// The ranges are not empty, and lie within a [`Size`].
    pub(crate) fn spanning(columns: Range<usize>, rows: Range<usize>) -> Self {
        Self { left: columns.start as u32, top: rows.start as u32, right: columns.end as u32, bottom: rows.end as u32 }
    }

    /// The x of its pixels.
    pub fn columns(self) -> Range<usize> {
        self.left as usize..self.right as usize
    }

    /// The y of its pixels.
    pub fn rows(self) -> Range<usize> {
        self.top as usize..self.bottom as usize
    }

    /// x, y, width and height, as [`Rect::new`] takes them.
    pub(crate) fn parts(self) -> [usize; 4] {
        [self.columns().start, self.rows().start, self.columns().len(), self.rows().len()]
    }

    pub(crate) fn pixels(self) -> usize {
        self.columns().len() * self.rows().len()
    }

    /// Whether the two share a pixel. Touching is not enough.
    pub(crate) fn overlaps(self, other: Self) -> bool {
        self.is_nearer_than(0, other)
    }

    /// Whether fewer than `gap` columns and fewer than `gap` rows lie between the two.
    pub(crate) fn is_nearer_than(self, gap: u32, other: Self) -> bool {
        self.left < other.right + gap
            && other.left < self.right + gap
            && self.top < other.bottom + gap
            && other.top < self.bottom + gap
    }

    /// The smallest rectangle round both.
    pub(crate) fn union(self, other: Self) -> Self {
        Self {
            left: self.left.min(other.left),
            top: self.top.min(other.top),
            right: self.right.max(other.right),
            bottom: self.bottom.max(other.bottom),
        }
    }

    /// Where each of its rows lies among the pixels of a picture of `size`.
    pub(crate) fn spans(self, size: Size) -> impl Iterator<Item = Range<usize>> {
        let Range { start, end } = self.columns();
        self.rows().map(move |y| y * size.width() + start..y * size.width() + end)
    }
}
