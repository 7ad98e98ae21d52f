//! From the light that is wanted to the drive that gives it, for one picture.

use super::Cycle;
use crate::support::lanes::scale;

/// A straight piece of a curve.
#[derive(Clone, Copy, Debug, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(super) struct Piece {
    /// The light at which it ends. The last ends at white.
    pub end: u16,
    /// By how much its slope is below 1, in 1/65,536.
    pub cut: u16,
}

/// A curve for each row of a channel, or one for all.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Curves {
    /// The pieces in each.
    pub(super) length: usize,
    pub(super) pieces: Vec<Piece>,
}

impl Curves {
    /// A straight line.
    pub(super) fn line(slope: f64) -> Self {
        Self { length: 1, pieces: vec![Piece::new(1.0, slope)] }
    }

    /// From the `slopes` for each band and group. A row between two bands has a blend of theirs.
    pub(super) fn new(cycle: &Cycle, slopes: &[Vec<f64>]) -> Self {
        let (rows, mut pieces) = (if cycle.bands.count > 1 { cycle.bands.height } else { 1 }, Vec::new());
        for (band, part) in (0..rows).map(|y| cycle.bands.at(y)) {
            let pairs = slopes[band].iter().zip(slopes.get(band + 1).unwrap_or(&slopes[band]));
            let slopes = pairs.map(|(own, next)| own + (next - own) * f64::from(part) / 65_536.0);
            let ends = cycle.knots(slopes.clone()).take(cycle.ends.len() - 1).chain([1.0]);
            pieces.extend(ends.zip(slopes).map(|(end, slope)| Piece::new(end, slope)));
        }
        Self { length: cycle.ends.len(), pieces }
    }

    pub(super) fn row(&self, y: usize) -> &[Piece] {
        let all = &self.pieces[(y * self.length).min(self.pieces.len() - self.length)..][..self.length];
        // No light reaches those after the first that ends at white.
        all.split_inclusive(|piece| piece.end == u16::MAX).next().unwrap_or(all)
    }
}

impl Piece {
    fn new(end: f64, slope: f64) -> Self {
        Self { end: (65_535.0 * end + 0.5) as u16, cut: (65_536.0 * (1.0 - slope) + 0.5) as u16 }
    }
}

/// The definition. Black stays black, and white stays white where nothing is cut.
pub(super) fn drive(light: u16, curve: &[Piece]) -> u16 {
    let cut = |(drive, below): (u16, u16), piece: &Piece| {
        let reached = light.min(piece.end);
        (drive - scale(reached - below, piece.cut), reached)
    };
    curve.iter().fold((light, 0), cut).0
}
