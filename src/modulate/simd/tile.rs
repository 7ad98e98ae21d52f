//! A mask laid out so that vector code can load a run of it from any place.

use crate::mask::Mask;

/// The longest run.
pub const RUN: usize = 256;

pub struct Tile {
    /// Each row is `period` values and a run more.
    values: Vec<u16>,
    /// A whole number of the mask's widths, and at least a run.
    period: usize,
    height: usize,
}

impl Tile {
    pub fn new(mask: &Mask) -> Self {
        let period = RUN.next_multiple_of(mask.width());
        Self { values: mask.wrapped_rows(period + RUN), period, height: mask.height() }
    }

    /// The rows of the tiled mask from `y` down, each starting at `x`.
    #[inline(always)]
    pub fn rows(&self, x: i64, y: i64) -> impl Iterator<Item = Row<'_>> {
        let (x, period) = (x.rem_euclid(self.period as i64) as usize, self.period);
        let mut next = y.rem_euclid(self.height as i64) as usize;
        std::iter::repeat_with(move || {
            let values = &self.values[next * (period + RUN)..][..period + RUN];
            next = if next + 1 == self.height { 0 } else { next + 1 };
            Row { values, x, period }
        })
    }
}

#[derive(Clone, Copy)]
pub struct Row<'a> {
    values: &'a [u16],
    x: usize,
    period: usize,
}

impl<'a> Row<'a> {
    /// The next `LEN` values, at most a run.
    #[inline(always)]
    pub fn take<const LEN: usize>(&mut self) -> &'a [u16] {
        let run = &self.values[self.x..self.x + LEN];
        self.x = (self.x + LEN).min((self.x + LEN).wrapping_sub(self.period));
        run
    }
}
