//! Kim and Cha's frame-buffer monitor: how much of a screen is picture and not text, from a few pixels.

use crate::{Sampling, Size};

/// What one scan found.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Scan {
    /// The percentage of blocks that are picture.
    pub share: f64,
    /// The pixels that were read: at most 2k·m².
    pub pixels: usize,
}

/// Estimates the picture share of a screen. Each scan reads other blocks than the one before.
#[derive(Clone, Debug)]
pub struct Monitor {
    size: Size,
    sampling: Sampling,
    scans: usize,
}

impl Monitor {
    /// A monitor for a screen of `size`. Partitions and blocks shrink to fit a tiny screen.
    pub fn new(size: Size, sampling: Sampling) -> Self {
        let side = size.width().min(size.height());
        let m = sampling.m.min(side);
        Self { size, sampling: Sampling { k: sampling.k.min(side / m), m, ..sampling }, scans: 0 }
    }

    /// Scans the screen whose colour at (x, y) is `colour(x, y)`.
    pub fn scan<C: PartialEq>(&mut self, mut colour: impl FnMut(usize, usize) -> C) -> Scan {
        let Sampling { k, m, t } = self.sampling;
        // Where block number `turn` starts in partition `index` along a side, wrapping round.
        let start = |side: usize, index: usize, turn: usize| side * index / m + turn % (side / m / k) * k;
        let (mut pictures, mut pixels, mut seen) = (0, 0, Vec::with_capacity(t));
        for (row, column) in (0..m).flat_map(|row| (0..m).map(move |column| (row, column))) {
            let (left, top) = (start(self.size.width(), column, row), start(self.size.height(), row, self.scans));
            seen.clear();
            for (x, y) in (0..k).flat_map(|along| [(along, along), (k - 1 - along, along)]) {
                let found = colour(left + x, top + y);
                pixels += 1;
                if !seen.contains(&found) {
                    seen.push(found);
                }
                if seen.len() == t {
                    pictures += 1;
                    break;
                }
            }
        }
        self.scans = self.scans.wrapping_add(1);
        Scan { share: f64::from(100 * pictures) / (m * m) as f64, pixels }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn monitor() -> Monitor {
        Monitor::new(Size::new(320, 240).unwrap(), Sampling::new(20, 4, 7).unwrap())
    }

    #[test]
    fn a_scan_reads_from_t_to_2k_pixels_of_each_partition() {
        assert_eq!(monitor().scan(|x, y| (x, y)), Scan { share: 100.0, pixels: 7 * 16 });
        assert_eq!(monitor().scan(|x, y| (x + y / 3) % 6), Scan { share: 0.0, pixels: 640 });
        assert_eq!(monitor().scan(|x, y| if x < 80 { (x, y) } else { (0, 0) }).share, 25.0);
    }

    #[test]
    fn the_block_moves_right_with_each_row_of_partitions_and_down_with_each_scan() {
        let mut monitor = monitor();
        for top in [0, 20, 40, 0] {
            let mut read = Vec::new();
            monitor.scan(|x, y| read.push((x, y)));
            let corners: Vec<_> = read.into_iter().step_by(40 * 4).collect();
            assert_eq!(corners, [(0, top), (20, 60 + top), (40, 120 + top), (60, 180 + top)]);
        }
    }

    #[test]
    fn a_tiny_screen_is_never_read_outside() {
        for (width, height) in [(1, 1), (3, 500), (79, 41)] {
            let mut monitor = Monitor::new(Size::new(width, height).unwrap(), Sampling::new(256, 7, 9).unwrap());
            for _ in 0..200 {
                monitor.scan(|x, y| assert!(x < width && y < height));
            }
        }
    }
}
