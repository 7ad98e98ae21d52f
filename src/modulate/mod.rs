//! Light to planes.
//!
//! Each of the `schemes` supplies a `rule`, which says whether a pixel is lit in a plane. A
//! [`Modulator`] cuts the planes of a frame into batches, and an [`Engine`] has them made by the
//! `scalar`, `simd` or `gpu` back end.

mod batch;
mod dim;
mod engine;
mod flat;
mod gpu;
mod groups;
mod modulator;
mod picture;
mod real;
mod rule;
mod scalar;
mod schedule;
mod schemes;
mod sequential;
mod simd;
mod stagger;
mod strata;
#[cfg(test)]
mod tests;
mod thresholds;

pub(crate) use self::batch::Batch;
pub(crate) use self::dim::SplitBits;
pub(crate) use self::engine::Engine;
pub(crate) use self::flat::{FlatGreys, FlatPlane};
pub(crate) use self::modulator::{Modulator, TimedPicture};
pub(crate) use self::picture::{Coded, Picture};
pub(crate) use self::schedule::Slide;
pub(crate) use self::sequential::LedOrder;
#[cfg(test)]
pub(crate) use self::simd::slab::CACHED_BYTES;
