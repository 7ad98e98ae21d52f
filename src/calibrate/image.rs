//! One channel of a photograph, in linear light above its black.

use rayon::prelude::*;

use super::Point;

#[derive(Clone)]
pub(super) struct Image {
    pub width: usize,
    pub height: usize,
    pub samples: Vec<f32>,
}

impl Image {
    /// `fill` is given each row with its y, on all cores.
    pub fn from_rows(width: usize, height: usize, fill: &(dyn Fn(usize, &mut [f32]) + Sync)) -> Self {
        let mut samples = vec![0.0; width * height];
        samples.par_chunks_mut(width).enumerate().for_each(|(y, row)| fill(y, row));
        Self { width, height, samples }
    }

    pub fn row(&self, y: usize) -> &[f32] {
        &self.samples[y * self.width..][..self.width]
    }

    pub fn holds(&self, [x, y]: Point) -> bool {
        (-0.5..=self.width as f64 - 0.5).contains(&x) && (-0.5..=self.height as f64 - 0.5).contains(&y)
    }

    /// Bilinear, and 0 outside.
    pub fn at(&self, place: Point) -> f64 {
        if !self.holds(place) {
            return 0.0;
        }
        let [x, y] = place.map(|at| at.max(0.0));
        let (left, top) = (x as usize, y as usize);
        let mix = |a: f64, b: f64, part: f64| a + (b - a) * part;
        let across = |row: &[f32]| mix(row[left].into(), row[(left + 1).min(self.width - 1)].into(), x.fract());
        mix(across(self.row(top)), across(self.row((top + 1).min(self.height - 1))), y.fract())
    }

    /// Half as wide and high. Its pixel n lies at 2n + 1/2 of this one.
    pub fn halved(&self) -> Self {
        self.filtered(2, &[0.125, 0.375, 0.375, 0.125])
    }

    pub fn smoothed(&self) -> Self {
        self.filtered(1, &[0.25, 0.5, 0.25])
    }

    /// Takes every `step`-th pixel each way. The second of the `taps` lies on that pixel.
    fn filtered(&self, step: usize, taps: &[f32]) -> Self {
        let source = |at: usize, tap: usize, length: usize| (at * step + tap).saturating_sub(1).min(length - 1);
        Self::from_rows(self.width.div_ceil(step), self.height.div_ceil(step), &|y, row| {
            let mut sums = vec![0.0; self.width];
            for (tap, weight) in taps.iter().enumerate() {
                let samples = self.row(source(y, tap, self.height));
                sums.iter_mut().zip(samples).for_each(|(sum, sample)| *sum += weight * sample);
            }
            for (x, out) in row.iter_mut().enumerate() {
                *out = taps.iter().enumerate().map(|(tap, weight)| weight * sums[source(x, tap, self.width)]).sum();
            }
        })
    }
}
