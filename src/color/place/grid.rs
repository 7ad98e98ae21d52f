//! Panels whose pixels are not squares in columns, such as the diamonds of a DLP4500.

use std::ops::RangeInclusive;

use crate::{Error, Result, Size};

/// Where a panel's pixels lie.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Grid {
    /// The distance between columns, over that between rows.
    pub aspect: f64,
    /// How far rows 1, 3, 5 … lie to the right of the others, in columns.
    pub row_shift: f64,
}

impl Grid {
    pub const SQUARE: Self = Self { aspect: 1.0, row_shift: 0.0 };
    pub const ASPECTS: RangeInclusive<f64> = 0.125..=8.0;
    pub const ROW_SHIFTS: RangeInclusive<f64> = -0.5..=0.5;

    pub fn new(aspect: f64, row_shift: f64) -> Result<Self> {
        if !Self::ASPECTS.contains(&aspect) || !Self::ROW_SHIFTS.contains(&row_shift) {
            return Err(Error::settings(format_args!(
                "a pixel aspect is from 0.125 to 8 and a row shift from -0.5 to 0.5, not {aspect} and {row_shift}"
            )));
        }
        Ok(Self { aspect, row_shift })
    }

    /// The smallest picture of square pixels that has the panel's shape and all its rows and columns.
    pub fn square_size(self, panel: Size) -> Result<Size> {
        let stretched = |side: usize, by: f64| (side as f64 * by.max(1.0)).round() as usize;
        Size::new(stretched(panel.width(), self.aspect), stretched(panel.height(), 1.0 / self.aspect))
    }

    /// The channels of a picture on the `panel`, at the size `square`. Each pixel takes the panel's under its centre.
    pub fn squared(self, samples: &[u16], panel: Size, square: Size) -> Vec<u16> {
        let under = |at: usize, from: usize, to: usize, shift: f64| {
            (((at as f64 + 0.5) * from as f64 / to as f64 - shift) as usize).min(from - 1)
        };
        let columns = [0.0, self.row_shift]
            .map(|shift| Vec::from_iter((0..square.width()).map(|x| under(x, panel.width(), square.width(), shift))));
        let mut squared = Vec::new();
        for channel in samples.chunks(panel.pixels()) {
            for y in (0..square.height()).map(|y| under(y, panel.height(), square.height(), 0.0)) {
                squared.extend(columns[y % 2].iter().map(|x| channel[y * panel.width() + x]));
            }
        }
        squared
    }
}
