//! Tools that know nothing of displays: memory, reading, random numbers, text and plots.

pub mod buffer;
pub mod cells;
pub mod fields;
pub mod files;
pub(crate) mod fixed;
pub mod huge_pages;
pub mod io;
pub mod lanes;
pub mod names;
pub mod plot;
pub mod random;
pub mod text;
