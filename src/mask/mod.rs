//! Threshold masks: tiles that say in which order the pixels of a flat grey light up.

mod anneal;
mod file;
mod void;

use std::ops::Range;
use std::sync::{Arc, LazyLock};

pub use self::anneal::Annealer;
use crate::support::random;
use crate::{Error, Result, Size};

/// The longest side that the generators take.
const LONGEST_SIDE: usize = 2048;

/// A tile of thresholds, spread evenly over 16 bits.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Mask {
    size: Size,
    thresholds: Vec<u16>,
}

impl Mask {
    pub(crate) const MAX_PIXELS: usize = 1 << 24;

    /// The built-in blue-noise mask: what [`Mask::void`] makes at 256×256 with seed 0.
    pub(crate) fn blue() -> Arc<Self> {
        static BLUE: LazyLock<Arc<Mask>> =
            LazyLock::new(|| Arc::new(Mask::decode(include_bytes!("blue.png")).expect("a test regenerates it")));
        BLUE.clone()
    }

    /// Generates blue noise by filling the largest void, pixel by pixel. It is the best method here
    /// and the fastest, and serial by nature. Each side is 1 to 2,048 pixels.
    pub fn void(size: Size, seed: u64) -> Result<Self> {
        check_sides(size)?;
        // Early pixels have the most room and are spread best, and `balanced` lights the highest
        // thresholds first, in the darkest greys.
        Ok(Self::from_order(size, void::order(size, seed).into_iter().rev()))
    }

    /// `order` has each pixel once, from the lowest threshold to the highest.
    fn from_order(size: Size, order: impl Iterator<Item = usize>) -> Self {
        let mut thresholds = vec![0; size.pixels()];
        order.enumerate().for_each(|(rank, at)| thresholds[at] = threshold(rank..rank + 1, size.pixels()));
        Self { size, thresholds }
    }

    /// Every threshold once, in random order.
    pub(crate) fn white(seed: u64) -> Self {
        let key = random::key(&[seed]);
        let mut thresholds: Vec<_> = (0..=u16::MAX).collect();
        thresholds.sort_by_key(|&threshold| random::mix(key ^ u32::from(threshold)));
        Self { size: Size::new(256, 256).expect("within the limits"), thresholds }
    }

    /// Thresholds in a row.
    pub fn width(&self) -> usize {
        self.size.width()
    }

    /// Rows.
    pub fn height(&self) -> usize {
        self.size.height()
    }

    /// The thresholds, row by row.
    pub fn thresholds(&self) -> &[u16] {
        &self.thresholds
    }

    /// The threshold at any place of the tiled mask.
    pub(crate) fn at(&self, x: i64, y: i64) -> u16 {
        let (x, y) = (x.rem_euclid(self.width() as i64) as usize, y.rem_euclid(self.height() as i64) as usize);
        self.thresholds[y * self.width() + x]
    }

    /// The rows, each going on into the next tiles until it has `stride` thresholds.
    pub(crate) fn wrapped_rows(&self, stride: usize) -> Vec<u16> {
        self.thresholds.chunks(self.width()).flat_map(|row| row.iter().cycle().take(stride)).copied().collect()
    }

    pub(crate) fn map(&self, change: impl Fn(u16) -> u16) -> Self {
        Self { size: self.size, thresholds: self.thresholds.iter().copied().map(change).collect() }
    }

    /// Names the mask in a stream's header.
    pub(crate) fn fingerprint(&self) -> String {
        let bytes: Vec<_> = self.thresholds.iter().flat_map(|threshold| threshold.to_le_bytes()).collect();
        format!("{}:{:08x}", self.size, crc32fast::hash(&bytes))
    }
}

/// The middle of `ranks` among `pixels` of them, in 16 bits.
fn threshold(ranks: Range<usize>, pixels: usize) -> u16 {
    ((ranks.start + ranks.end) as u64 * 32_768 / pixels as u64) as u16
}

fn check_sides(size: Size) -> Result<()> {
    if size.width().max(size.height()) > LONGEST_SIDE {
        return Err(Error::settings(format_args!(
            "a generated mask has sides of at most {LONGEST_SIDE} pixels, not {size}; masks tile, so 256 is enough"
        )));
    }
    Ok(())
}

#[cfg(test)]
mod tests;
