//! From pictures to 2-bit drive planes, and back.
//!
//! A [`Driver`] finds what has changed in each picture, schedules it and looks up the pulses in a
//! [`Waveform`]. The planes can be stored in an `.epd` file, and replayed on a simulated panel.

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
