//! From pictures to 2-bit drive planes, and back.
//!
//! A [`Driver`] finds what has changed in each picture, schedules it and looks up the pulses in a
//! [`Waveform`]. A [`Writer`] stores the planes, a [`Reader`] gives them back, and a simulated
//! [`Panel`] shows what they do.
//!
//! ```
//! use pulseframe::epaper::Picture;
//! use pulseframe::epaper::drive::{Driver, Options, Panel, Waveform};
//! use pulseframe::{Size, Time};
//!
//! let picture = Picture::new(Size::new(4, 1)?, vec![0, 5, 10, 15])?;
//! let mut driver = Driver::new(picture.size(), &Waveform::demonstration(), &Options::default())?;
//! let mut panel = Panel::new(driver.header());
//! driver.show(Time::ZERO, picture.clone(), |plane| panel.apply(plane))?;
//! driver.finish(Time::ZERO, |plane| panel.apply(plane))?;
//! assert_eq!(panel.picture(), picture);
//! # Ok::<(), pulseframe::Error>(())
//! ```

mod changes;
mod driver;
mod epdiy;
mod file;
mod modes;
mod panel;
mod plane;
mod waveform;

pub use self::driver::{Driver, Options, Summary};
pub(crate) use self::file::{End, Reader, Record, Writer};
pub(crate) use self::panel::Panel;
pub use self::plane::{Header, Plane};
pub use self::waveform::{Waveform, WaveformMode};

#[cfg(test)]
mod tests;
