//! A mask as a rule sees it: at an offset of its own in each channel, and sliding with the picture.

use std::sync::Arc;

use super::rule::{Sample, Step};
use super::simd::band::Band;
use super::simd::tile::{Row, Tile};
use crate::mask::Mask;
use crate::support::random;

pub(super) struct Thresholds {
    pub mask: Arc<Mask>,
    tile: Tile,
    /// The mask's offset in each channel.
    origins: [[i64; 2]; 3],
}

impl Thresholds {
    pub fn new(mask: Arc<Mask>, seed: u64) -> Self {
        let origin = [0, 1].map(|axis| i64::from(random::key(&[seed, axis])));
        let third = [mask.width(), mask.height()].map(|side| side.div_ceil(3) as i64);
        let origins = [0, 1, 2].map(|channel| [origin[0] + channel * third[0], origin[1] - channel * third[1]]);
        Self { tile: Tile::new(&mask), mask, origins }
    }

    /// The same at another place in the mask.
    pub fn moved(self, by: [i64; 2]) -> Self {
        Self { origins: self.origins.map(|[x, y]| [x + by[0], y + by[1]]), ..self }
    }

    pub fn at(&self, sample: &Sample, step: &Step) -> u16 {
        let (x, y) = self.in_mask(sample.channel, sample.x, sample.y, step);
        self.mask.at(x, y)
    }

    /// Those of a band's rows.
    #[inline(always)]
    pub fn rows(&self, band: &Band, step: &Step) -> impl Iterator<Item = Row<'_>> + use<'_> {
        let (x, y) = self.in_mask(band.channel, 0, band.top, step);
        self.tile.rows(x, y)
    }

    /// For a shader: the place within the mask of the picture's first pixel.
    pub fn origin(&self, channel: usize, step: &Step) -> [u16; 2] {
        let (x, y) = self.in_mask(channel, 0, 0, step);
        [x.rem_euclid(self.mask.width() as i64) as u16, y.rem_euclid(self.mask.height() as i64) as u16]
    }

    fn in_mask(&self, channel: usize, x: usize, y: usize, step: &Step) -> (i64, i64) {
        let origin = self.origins[channel];
        (origin[0] + x as i64 - step.shift[0], origin[1] + y as i64 - step.shift[1])
    }
}
