//! What is wrong with a real panel, and how pictures are corrected for it.

mod faults;
mod map;

pub use self::faults::Faults;
pub(crate) use self::map::GainMap;
