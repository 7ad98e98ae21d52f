//! Converts code values to 16-bit linear light at the panel's size.
//!
//! A frame's codes are rotated first, if the panel is. `linearize` converts them to light, and `place` crops, scales
//! and letterboxes that. Both run on a band of rows at a time, so a back end can modulate each band without ever
//! storing the whole picture.

mod gamut;
mod gpu;
mod linearize;
mod place;
mod rows;
mod table;
mod target;
mod tone;

use std::sync::Weak;
use std::sync::atomic::{AtomicU64, Ordering};

use fearless_simd::Level;
use rayon::prelude::*;

use self::linearize::Linearizer;
pub(crate) use self::place::{Fitting, Grid, Placer, Turn};
use self::rows::rows_of;
pub(crate) use self::target::Target;
pub(crate) use self::tone::ToneMap;
use crate::backend::Device;
use crate::support::buffer::{Buffer, Pool};
use crate::{Clip, Frame, Geometry, Light, Result};

/// Turns the frames of one format into the panel's light.
pub(crate) struct Converter {
    linearizer: Linearizer,
    placer: Option<Placer>,
    /// Identifies the converter to a [`Scratch`].
    serial: u64,
}

/// A thread's row buffers. They cache the rows that one band has in common with the next.
#[derive(Default)]
pub(crate) struct Scratch {
    /// The converter's serial number and the frame that the rows come from.
    origin: (u64, Weak<Buffer>),
    linearize: linearize::Scratch,
    place: place::Scratch,
}

impl Converter {
    /// For a panel of the clip's own size.
    pub fn new(clip: &Clip, target: &Target) -> Result<Self> {
        static MADE: AtomicU64 = AtomicU64::new(0);
        let serial = MADE.fetch_add(1, Ordering::Relaxed);
        Ok(Self { linearizer: Linearizer::new(clip, target)?, placer: None, serial })
    }

    pub fn with_placer(self, placer: Option<Placer>) -> Self {
        Self { placer, ..self }
    }

    pub fn has_placer(&self) -> bool {
        self.placer.is_some()
    }

    /// The geometry of the output.
    pub fn geometry(&self) -> Geometry {
        self.placer.as_ref().map_or(self.linearizer.geometry(), Placer::geometry)
    }

    /// Whether it scales by mixing pixels.
    pub fn smooths(&self) -> bool {
        self.placer.as_ref().is_some_and(Placer::smooths)
    }

    /// Whether `frame` is a 1-bit pattern, to which scaling adds greys.
    pub fn blurs_pattern(&self, frame: &Frame) -> bool {
        self.smooths() && self.linearizer.is_pattern(frame)
    }

    pub fn convert(&self, device: &Device, frame: &Frame, pool: &Pool) -> Result<Light> {
        let geometry = self.geometry();
        let mut light = Light::from_pool(geometry, pool)?;
        match (device, &self.placer) {
            (Device::Scalar, None) => self.linearizer.convert(frame, &mut light),
            (Device::Scalar, Some(placer)) => {
                let mut picture = Light::black(self.linearizer.geometry())?;
                self.linearizer.convert(frame, &mut picture);
                placer.place(&picture, &mut light);
            }
            (Device::Simd(level), _) => {
                const ROWS: usize = 32;
                let width = geometry.width();
                let mut bands: Vec<Vec<_>> = (0..geometry.height().div_ceil(ROWS)).map(|_| Vec::new()).collect();
                for channel in light.samples_mut().chunks_mut(geometry.size().pixels()) {
                    bands.iter_mut().zip(channel.chunks_mut(ROWS * width)).for_each(|(band, rows)| band.push(rows));
                }
                bands.into_par_iter().enumerate().for_each_init(Scratch::default, |scratch, (index, mut band)| {
                    self.convert_rows(*level, frame, index * ROWS, &mut band, width, scratch);
                });
            }
            (Device::Gpu(gpu), _) => self.convert_on_gpu(gpu, frame, &mut light)?,
        }
        Ok(light)
    }

    /// Fills each of `channels` from row `y`, starting at the even column `left`. There must be no placer, and the
    /// `scratch` must have served no other frame.
    pub fn convert_run(
        &self,
        level: Level,
        frame: &Frame,
        y: usize,
        left: usize,
        channels: &mut [&mut [u16]],
        scratch: &mut Scratch,
    ) {
        self.linearizer.convert_row(level, frame, y, left, channels, &mut scratch.linearize);
    }

    /// Fills each of `channels`, whose rows lie `stride` apart, from the panel's row `top` down.
    pub fn convert_rows(
        &self,
        level: Level,
        frame: &Frame,
        top: usize,
        channels: &mut [&mut [u16]],
        stride: usize,
        scratch: &mut Scratch,
    ) {
        let origin = (self.serial, frame.identity());
        if scratch.origin.0 != origin.0 || !scratch.origin.1.ptr_eq(&origin.1) {
            scratch.origin = origin;
            scratch.linearize.forget();
            scratch.place.forget();
        }
        let (width, count) = (self.geometry().width(), channels.len());
        let mut linearize = |y, left, row: &mut [&mut [u16]]| {
            self.linearizer.convert_row(level, frame, y, left, row, &mut scratch.linearize);
        };
        if let Some(placer) = &self.placer {
            return placer.place_rows(level, top, channels, stride, &mut linearize, &mut scratch.place);
        }
        for (y, start) in (top..).zip((0..channels[0].len()).step_by(stride)) {
            linearize(y, 0, &mut rows_of(channels, start, width)[..count]);
        }
    }
}

#[cfg(test)]
mod tests;
