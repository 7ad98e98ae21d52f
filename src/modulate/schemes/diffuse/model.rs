//! The eye that the search works for.
//!
//! It is a sum of blurs: a Gaussian, and squares of several sizes in every position. The Gaussian
//! alone would leave noise just past its cut-off, which shows from a little nearer. The squares
//! push that noise on to the diagonals, where sight is least sharp. All that the search needs of a
//! blur is its autocorrelation: how much errors at two places add up.

use std::sync::LazyLock;

/// Errors further apart than this do not meet.
const RADIUS: usize = 6;
/// The overlap of an error with itself. All overlaps add up to about 20 times this.
pub(super) const PEAK: i16 = 512;
/// A [`Trade`]'s patch starts this far up and to the left of the pixel that gives.
pub(super) const REACH: usize = RADIUS + 1;
/// A patch is this wide: a whole vector, of which the last lane is 0.
pub(super) const PATCH: usize = 2 * REACH + 2;

const SIGMA: f64 = 1.5;
/// The side of each square, and its weight against the Gaussian's.
const SQUARES: [(f64, f64); 5] = [(2.0, 0.2), (3.0, 0.3), (4.0, 1.0), (5.0, 0.2), (6.0, 0.1)];

pub(super) struct Model {
    /// The overlap of two errors, by the rows and then the columns between them.
    pub overlaps: [[i16; RADIUS + 1]; RADIUS + 1],
    pub trades: [Trade; 8],
}

/// Giving a pulse to one of the eight neighbours.
pub(super) struct Trade {
    pub dx: isize,
    pub dy: isize,
    /// The visible error of the trade by itself.
    pub cost: i16,
    /// What it does to the pressure around it.
    pub patch: [[i16; PATCH]; 2 * REACH + 1],
}

pub(super) static MODEL: LazyLock<Model> = LazyLock::new(|| Model {
    overlaps: std::array::from_fn(|y| std::array::from_fn(|x| overlap(x as isize, y as isize))),
    trades: [(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, -1), (1, -1), (-1, 1)].map(|(dx, dy)| {
        let change = |x: usize, y: usize| {
            let (x, y) = (x as isize - REACH as isize, y as isize - REACH as isize);
            overlap(x - dx, y - dy) - overlap(x, y)
        };
        let patch = std::array::from_fn(|y| std::array::from_fn(|x| change(x, y)));
        Trade { dx, dy, cost: PEAK - overlap(dx, dy), patch }
    }),
});

fn overlap(dx: isize, dy: isize) -> i16 {
    let at = |x: f64, y: f64| {
        let square = |(side, weight): (f64, f64)| weight * (1.0 - x / side).max(0.0) * (1.0 - y / side).max(0.0);
        libm::exp(-(x * x + y * y) / (4.0 * SIGMA * SIGMA)) + SQUARES.into_iter().map(square).sum::<f64>()
    };
    let (x, y) = (dx.unsigned_abs(), dy.unsigned_abs());
    if x.max(y) > RADIUS { 0 } else { (f64::from(PEAK) * at(x as f64, y as f64) / at(0.0, 0.0)).round() as i16 }
}
