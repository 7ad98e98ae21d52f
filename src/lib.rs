//! Turns video into the 1-bit planes that a digitally driven display shows.
//!
//! [`source::Source`] reads frames, an [`Encoder`] turns them into [`Planes`], and those go to a
//! [`stream`] file, over a [`link`] to a board, or through an [`eye`] to the [`metrics`].
//!
//! The scalar, SIMD and GPU [`Backend`]s give the same bytes. The library prints nothing and never
//! exits. It computes on the current rayon pool, so `ThreadPool::install` limits its threads.

pub mod adaptive;
pub mod compensate;
pub mod epaper;
pub mod export;
pub mod eye;
pub mod gpu;
pub mod link;
pub mod mask;
pub mod metrics;
pub mod motion;
pub mod panel;
pub mod plot;
pub mod source;
pub mod stream;
pub mod sweep;

mod backend;
mod buffer;
mod color;
mod emission;
mod encoder;
mod error;
mod frame;
mod geometry;
mod huge_pages;
mod lanes;
mod light;
mod modulate;
mod names;
mod planes;
mod random;
mod settings;
#[cfg(test)]
mod testing;
mod text;
mod time;
mod transfer;
mod velocity;

pub use self::backend::Backend;
pub use self::compensate::Compensation;
pub use self::emission::Emission;
pub use self::encoder::{Compensator, Encoder};
pub use self::error::{About, Error, ErrorKind, Result};
pub use self::frame::{Clip, Frame, Layout, Matrix, PixelFormat, Position};
pub use self::geometry::{Color, Geometry, Size};
pub use self::light::Light;
pub use self::modulate::Scheme;
pub use self::motion::Motion;
pub use self::planes::Planes;
pub use self::settings::{Noise, Settings};
pub use self::time::{FrameRate, Rate, Time};
pub use self::transfer::Transfer;
pub use self::velocity::Velocity;
