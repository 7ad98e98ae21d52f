//! The SIMD back end.
//!
//! `workers` gives each thread a *slab* of a batch: the same rows of all its planes. The thread
//! walks its `slab` in *bands* that fit the cache. For each `band` a scheme's rule makes the bits and
//! hands them to a `sink`, whose `writer` for each plane stores them and takes their checksum.

pub mod band;
pub mod sink;
pub mod slab;
mod task;
pub mod tile;
pub mod workers;
mod writer;
