//! The settings of a rate that follows the content.

use std::fmt;
use std::str::FromStr;

use crate::{Error, Rate, Result, Size, Viewing};

/// How the rate follows the content. [`Settings::rate`](crate::Settings::rate) is the highest.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Adaptive {
    /// Takes the lowest rate that keeps this SSIM, above 0 and below 1, in place of the table's.
    pub target_ssim: Option<f64>,
    /// Makes the target an [`ssim_eye`](crate::metrics::ssim_eye) under these conditions. With `None`
    /// it is an [`ssim_light`](crate::metrics::ssim_light), whose eye depends on the picture's size.
    pub viewing: Option<Viewing>,
    /// Finds the share of picture by Kim and Cha's monitor, which counts colours.
    /// Otherwise it is the share of pixels that need dither.
    pub monitor: bool,
    /// What the monitor reads, which implies `monitor`; `None` suits it to the size.
    pub sampling: Option<Sampling>,
    /// The rate for each picture share up to a percentage, in rising order; shares past the last
    /// row take the highest rate. Empty takes Kim and Cha's table, scaled to the highest rate.
    pub table: Vec<(u32, Rate)>,
}

impl Adaptive {
    /// The table in use, with no rate above `highest` and a last row for 100%.
    pub(crate) fn rows(&self, highest: Rate) -> Result<Vec<(u32, Rate)>> {
        if !self.table.iter().map(|row| row.0).is_sorted_by(|a, b| a < b) || self.table.iter().any(|row| row.0 > 100) {
            return Err(Error::settings("the shares of a rate table must rise, from 0 to 100 percent"));
        }
        let mut rows = self.table.clone();
        if rows.is_empty() {
            // Their rates are 10 to 60 Hz. Ours are the same sixths, rounded up to whole cycles.
            for (share, sixths) in [15, 25, 40, 50, 70].into_iter().zip(1..) {
                rows.push((share, Rate::hz(60 * (highest.cycle() * sixths).div_ceil(6))?));
            }
        }
        rows.push((100, highest));
        Ok(rows.into_iter().map(|(share, rate)| (share, rate.min(highest))).collect())
    }
}

/// What the picture/text monitor reads: one k×k block in each of m×m partitions, which is "picture" if its
/// two diagonals hold t or more colours.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Sampling {
    pub(crate) k: usize,
    pub(crate) m: usize,
    pub(crate) t: usize,
}

impl Sampling {
    /// Checks that k and m are from 1 to 256, and that the diagonals can hold t colours.
    pub fn new(k: usize, m: usize, t: usize) -> Result<Self> {
        if !(1..=256).contains(&k) || !(1..=256).contains(&m) || !(1..=2 * k).contains(&t) {
            return Err(Error::settings(format_args!(
                "the monitor {k},{m},{t} is out of range: k and m are from 1 to 256, and t from 1 to twice k"
            )));
        }
        Ok(Self { k, m, t })
    }

    /// 5,8,3 at 320×240, growing to 20,16,5 at 1080p. The paper's 20,4,7 reads as many pixels at
    /// 320×240, but with a quarter of the blocks its share is coarser.
    #[cfg_attr(feature = "internals", visibility::make(pub))]
    pub(crate) fn for_size(size: Size) -> Self {
        let side = size.width().min(size.height());
        let k = (side / 48).clamp(5, 20);
        Self { k, m: (side / 30).clamp(8, 16), t: 3 + k / 10 }
    }
}

impl fmt::Display for Sampling {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{},{},{}", self.k, self.m, self.t)
    }
}

impl FromStr for Sampling {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let numbers: Option<Vec<_>> = text.split([',', ';']).map(|number| number.trim().parse().ok()).collect();
        match numbers.as_deref() {
            Some(&[k, m, t]) => Self::new(k, m, t),
            _ => Err(Error::settings(format_args!("'{text}' is not a monitor; write K,M,T, such as 20,4,7"))),
        }
    }
}
