//! The grid of square dots by which a panel is found in a photograph.

use super::Point;
use crate::Size;
use crate::support::random::key;

/// A panel must be so many emitters wide and high, for four dots along each side.
pub(super) const LEAST_SIDE: usize = 8;

#[derive(Clone, Copy)]
pub(super) struct Dots {
    /// Columns and rows of dots.
    pub counts: [usize; 2],
    /// The emitters from one dot to the next, and along the side of one.
    pub step: usize,
    pub side: usize,
    /// The first dot's first emitter.
    corner: [usize; 2],
}

impl Dots {
    pub fn new(size: Size) -> Self {
        let sides = [size.width(), size.height()];
        let (short, long) = (sides[0].min(sides[1]), sides[0].max(sides[1]));
        // More dots follow a lens more closely, and fewer are found by a coarser camera.
        let step = (long / (long.isqrt() * 4 / 5).max(13)).max(5).min(short * 3 / 10);
        let side = (step + 1) / 3;
        let counts = sides.map(|length| (length - side) / step + 1);
        Self { counts, step, side, corner: sides.map(|length| (length - side) % step / 2) }
    }

    /// Some dots are left out, so that the grid tells how it is turned or mirrored. A dead emitter can hide a dot, but
    /// it cannot fill such a gap. The one gap in the border is enough by itself.
    pub fn has(&self, [column, row]: [usize; 2]) -> bool {
        let is_inside = (1..self.counts[0] - 1).contains(&column) && (1..self.counts[1] - 1).contains(&row);
        [column, row] != [1, 0] && !(is_inside && key(&[column as u64, row as u64]).is_multiple_of(12))
    }

    /// The column and row of each dot.
    pub fn all(&self) -> impl Iterator<Item = [usize; 2]> {
        let places = (0..self.counts[1]).flat_map(|row| (0..self.counts[0]).map(move |column| [column, row]));
        places.filter(|&dot| self.has(dot))
    }

    pub fn lights(&self, emitter: [usize; 2]) -> bool {
        let along = |axis: usize| {
            let at = emitter[axis].checked_sub(self.corner[axis])?;
            (at % self.step < self.side && at / self.step < self.counts[axis]).then_some(at / self.step)
        };
        along(1).zip(along(0)).is_some_and(|(row, column)| self.has([column, row]))
    }

    pub fn emitters(&self, dot: [usize; 2]) -> impl Iterator<Item = [usize; 2]> {
        let [left, top] = [0, 1].map(|axis| self.corner[axis] + dot[axis] * self.step);
        (top..top + self.side).flat_map(move |y| (left..left + self.side).map(move |x| [x, y]))
    }

    /// The centre of a dot, on a panel whose odd rows lie `row_shift` to the right.
    pub fn centre(&self, dot: [usize; 2], row_shift: f64) -> Point {
        let add = |sum: Point, [x, y]: [usize; 2]| [sum[0] + x as f64 + row_shift * (y % 2) as f64, sum[1] + y as f64];
        self.emitters(dot).fold([0.0; 2], add).map(|sum| sum / self.side.pow(2) as f64)
    }
}
