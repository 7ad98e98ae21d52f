//! Turns video into the 1-bit planes that a digitally driven display shows.
//!
//! A [`job`] runs a whole workflow, such as encoding a video into a file. Below the jobs,
//! [`source::Source`] reads frames, an [`Encoder`] turns them into [`Planes`], and those go to a
//! [`stream`] file, over a [`link`] to a board, or through an [`eye`] to the [`metrics`].
//!
//! The scalar, SIMD and GPU [`Backend`]s give the same bytes. The library prints nothing and never
//! exits. It computes on the current rayon pool, so `ThreadPool::install` limits its threads.

// Some code serves only the command, or only those who ask for `internals`.
#![cfg_attr(not(all(feature = "cli", feature = "internals")), allow(dead_code, unused_imports))]

#[cfg(feature = "internals")]
pub mod adaptive;
#[cfg(not(feature = "internals"))]
pub(crate) mod adaptive;
#[cfg(feature = "cli")]
pub mod cli;
mod compensate;
pub mod dlp;
pub mod epaper;
pub mod export;
pub mod eye;
pub mod flicker;
pub mod gpu;
pub mod job;
pub mod link;
pub mod mask;
pub mod metrics;
#[cfg(feature = "internals")]
pub mod motion;
#[cfg(not(feature = "internals"))]
pub(crate) mod motion;
pub mod panel;
#[cfg(feature = "screen")]
pub mod screen;
pub mod source;
pub mod stream;
#[cfg(feature = "internals")]
pub mod sweep;
#[cfg(not(feature = "internals"))]
pub(crate) mod sweep;

/// The code of the guide runs as a test.
#[cfg(doctest)]
#[doc = include_str!("../docs/rust.md")]
struct Guide;

mod backend;
mod calibrate;
mod color;
mod correct;
mod encoder;
mod error;
mod interpolate;
mod modulate;
mod settings;
mod support;
mod types;

pub use self::backend::Backend;
pub use self::compensate::Compensation;
#[cfg_attr(feature = "internals", visibility::make(pub))]
pub(crate) use self::encoder::Compensator;
pub use self::encoder::Encoder;
#[cfg_attr(feature = "internals", visibility::make(pub))]
pub(crate) use self::error::About;
pub use self::error::{Error, ErrorKind, Result};
pub use self::motion::Motion;
pub use self::settings::{Adaptive, Dim, Effort, Noise, Recorded, Sampling, Scheme, Settings};
use self::support::plot;
#[cfg_attr(feature = "internals", visibility::make(pub))]
pub(crate) use self::types::Light;
pub use self::types::{
    Background, Clip, Color, Colorimetry, Crop, Dimming, Emission, Fit, Frame, FrameRate, Geometry, Hdr, Layout, Led,
    Matrix, PixelFormat, Placing, Planes, Position, Primaries, Rate, Rotation, Scaling, Size, Time, Transfer, Velocity,
    Viewing,
};
