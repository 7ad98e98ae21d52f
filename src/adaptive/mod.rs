//! Sends only what the content needs: a rate for each stretch, and repeats for unchanged pictures.
//!
//! Set [`Settings::adaptive`](crate::Settings::adaptive) to use it in an encoder. The [`Monitor`]
//! also works alone, on any frame buffer.

mod chooser;
mod governor;
mod monitor;
mod pacer;
mod savings;
mod trial;

use std::collections::BTreeMap;

pub use self::monitor::{Monitor, Sampling, Scan};
pub(crate) use self::pacer::{Pacer, Piece};
pub use self::savings::{Savings, Stretch};
use crate::metrics::Viewing;
use crate::stream::Header;
use crate::{Error, Rate, Result};

/// How the rate follows the content. [`Settings::rate`](crate::Settings::rate) is the highest.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Adaptive {
    /// Takes the lowest rate that keeps this SSIM, above 0 and below 1, in place of the monitor's.
    pub target_ssim: Option<f64>,
    /// Makes the target an [`ssim_eye`](crate::metrics::ssim_eye) under these conditions. With `None`
    /// it is an [`ssim_light`](crate::metrics::ssim_light), whose eye depends on the picture's size.
    pub viewing: Option<Viewing>,
    /// What the monitor reads; `None` takes [`Sampling::for_size`].
    pub sampling: Option<Sampling>,
    /// The rate for each picture share up to a percentage, in rising order; shares past the last
    /// row take the highest rate. Empty takes Kim and Cha's table, scaled to the highest rate.
    pub table: Vec<(u32, Rate)>,
}

impl Adaptive {
    /// The table in use, with no rate above `highest` and a last row for 100%.
    fn rows(&self, highest: Rate) -> Result<Vec<(u32, Rate)>> {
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

    fn describe(&self, rows: &[(u32, Rate)], sampling: Sampling, settings: &mut BTreeMap<String, String>) {
        let mut set = |key: &str, value: String| settings.insert(key.to_owned(), value);
        match self.target_ssim {
            Some(target) => set("target-ssim", target.to_string()),
            None => {
                let rows: Vec<_> = rows.iter().map(|(share, rate)| format!("{share}:{rate}")).collect();
                set("rate-table", rows.join(","));
                set("monitor", sampling.to_string())
            }
        };
        set("adaptive", "on".to_owned());
        settings.extend(self.viewing.map(|viewing| ("ppd".to_owned(), viewing.pixels_per_degree().to_string())));
    }
}

/// Every rate that a stream with this header may have; `None` if its rate is fixed.
pub(crate) fn rates_of(header: &Header) -> Option<Vec<Rate>> {
    header.settings.get("adaptive")?;
    let mut rates = match header.settings.get("rate-table") {
        // A table has at most one row for each percentage, and the last one that `rows` adds.
        Some(table) => table.split(',').take(102).filter_map(|row| row.split_once(':')?.1.parse().ok()).collect(),
        None => whole_cycles_below(header.rate).ok()?,
    };
    rates.push(header.rate);
    rates.dedup();
    Some(rates)
}

/// The longest unit up to `longest` planes that fits a cycle, which must hold whole units to be repeated.
pub(crate) fn whole_unit(rate: Rate, longest: u32) -> u32 {
    (1..=longest.min(rate.cycle())).rfind(|sf| rate.cycle().is_multiple_of(*sf)).unwrap_or(1)
}

/// Multiples of 60 Hz, whose cycles all last 1/60 s: each up to 960 Hz, then about 12% apart.
fn whole_cycles_below(highest: Rate) -> Result<Vec<Rate>> {
    let cycles = std::iter::successors(Some(1u32), |&cycle| Some(cycle + (1 << cycle.ilog2().saturating_sub(3))));
    cycles.map(|cycle| 60 * cycle).take_while(|&hz| f64::from(hz) < highest.as_f64()).map(Rate::hz).collect()
}
