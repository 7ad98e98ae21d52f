//! Pictures of floating-point light that are read a few rows at a time.

use std::ops::Range;

use fearless_simd::{Level, dispatch};
use ndarray::{ArrayView3, s};

use super::Light;
use crate::support::lanes::prefetch_ahead;

/// A picture from 0 to 1 that is worked out as it is read. The rows stay in the cache, where a whole
/// 1080p picture would be 25 MB to write to memory and read back.
pub(crate) trait Rows: Sync {
    /// Its channels, rows and columns.
    fn dim(&self) -> (usize, usize, usize);

    /// The `rows` of a channel, back to back. They lie in `spare` unless they exist already.
    fn rows<'a>(&'a self, level: Level, channel: usize, rows: Range<usize>, spare: &'a mut Vec<f32>) -> &'a [f32];

    /// Fills `sums` with the sum of some `rows` of a channel. A picture that is made of whole numbers adds those, which
    /// is faster than working out each row.
    fn sum_rows(&self, level: Level, channel: usize, rows: &[usize], sums: &mut [f32]) {
        let mut spare = Vec::new();
        sums.fill(0.0);
        for &y in rows {
            let row = self.rows(level, channel, y..y + 1, &mut spare);
            dispatch!(level, _ => sums.iter_mut().zip(row).for_each(|(sum, sample)| *sum += sample));
        }
    }
}

impl Rows for ArrayView3<'_, f32> {
    fn dim(&self) -> (usize, usize, usize) {
        (**self).dim()
    }

    fn rows<'a>(&'a self, _: Level, channel: usize, rows: Range<usize>, spare: &'a mut Vec<f32>) -> &'a [f32] {
        let rows = self.slice(s![channel, rows, ..]);
        rows.to_slice().unwrap_or_else(|| {
            spare.clear();
            spare.extend(rows);
            spare
        })
    }
}

impl Rows for Light {
    fn dim(&self) -> (usize, usize, usize) {
        (self.geometry().channels(), self.geometry().height(), self.geometry().width())
    }

    fn rows<'a>(&'a self, level: Level, channel: usize, rows: Range<usize>, spare: &'a mut Vec<f32>) -> &'a [f32] {
        let width = self.geometry().width();
        let samples = &self.channel(channel)[rows.start * width..rows.end * width];
        spare.resize(samples.len(), 0.0);
        dispatch!(level, _ => for (light, &sample) in spare.iter_mut().zip(samples) {
            *light = f32::from(sample) / 65_535.0;
        });
        spare
    }

    fn sum_rows(&self, level: Level, channel: usize, rows: &[usize], sums: &mut [f32]) {
        const RUN: usize = 64;
        // The caller's next rows lie this far on.
        let ahead = rows.len() * sums.len();
        let (rows, (runs, rest)): (Vec<_>, _) =
            (rows.iter().map(|&y| self.row(channel, y)).collect(), sums.as_chunks_mut::<RUN>());
        dispatch!(level, _ => for (start, sums) in (0..).step_by(RUN).zip(&mut *runs) {
            let mut whole = [0; RUN];
            for row in &rows {
                let run = &row[start..start + RUN];
                prefetch_ahead(run, ahead);
                prefetch_ahead(run, ahead + RUN / 2);
                whole.iter_mut().zip(run).for_each(|(sum, &sample)| *sum += i32::from(sample));
            }
            sums.iter_mut().zip(whole).for_each(|(sum, whole)| *sum = whole as f32 / 65_535.0);
        });
        for (x, sum) in (runs.len() * RUN..).zip(rest) {
            *sum = rows.iter().map(|row| i32::from(row[x])).sum::<i32>() as f32 / 65_535.0;
        }
    }
}
