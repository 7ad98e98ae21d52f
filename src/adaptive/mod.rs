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

pub use self::monitor::{Monitor, Scan};
pub(crate) use self::pacer::{Pacer, Piece};
pub use self::savings::{Savings, Stretch};
use crate::stream::Header;
use crate::{Rate, Result};

/// Every rate that a stream with this header may have; `None` if its rate is fixed.
pub(crate) fn rates_of(header: &Header) -> Option<Vec<Rate>> {
    header.settings.adaptive?;
    let mut rates = match &header.settings.rate_table {
        Some(table) => table.0.iter().map(|row| row.1).collect(),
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
