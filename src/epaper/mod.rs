//! Bistable (e-paper) panels, which keep their picture and need driving only where it changes.
//!
//! - [`schedule`] decides when each changed region is updated.
//! - [`drive`] turns frames into 2-bit drive planes, and replays those on a simulated panel.
//! - [`accumulate`] carries an update across power cuts.

pub mod accumulate;
pub mod drive;
pub mod schedule;

mod picture;
mod rect;

pub(crate) use self::picture::Ditherer;
pub use self::picture::{Greys, Picture};
pub use self::rect::Rect;

use crate::{Error, Result};

/// Refuses a temperature that no panel works at, such as one in kelvin.
fn check_temperature(celsius: f64) -> Result<()> {
    if (-50.0..=100.0).contains(&celsius) {
        return Ok(());
    }
    Err(Error::settings(format_args!("the temperature {celsius} is out of range: it must be from -50 to 100 °C")))
}
