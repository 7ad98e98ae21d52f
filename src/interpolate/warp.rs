//! Warps and blends layers into a picture. This is the scalar reference, and `simd` and `gpu` are its twins.

use std::sync::Arc;

use fearless_simd::Level;
use rayon::prelude::*;

use super::layers::{Band, CUBIC, Layer, Layering, PHASES, WEIGHT_SCALE, bilinear};
use super::overlay::Overlay;
use super::simd;
use crate::backend::BandedLight;
use crate::motion::{BLOCK, PATCH, cell};
use crate::support::buffer::Pool;
use crate::support::fixed::{doubled, halved, part};
use crate::{Geometry, Light, Result};

/// An interpolated picture that is drawn on demand.
pub(super) struct Warp {
    pub sources: [Arc<Light>; 2],
    /// Each band's layers are worked out just before it is drawn.
    pub layering: Layering,
    pub overlay: Option<Arc<Overlay>>,
    /// `None` is the scalar back end.
    pub level: Option<Level>,
    pub pool: Pool,
}

impl Warp {
    /// One output sample, without the overlay. The frames are extended by repeating their edge pixels.
    fn sample(&self, layers: &[Band], channel: usize, x: usize, y: usize) -> u16 {
        let (geometry, [across, down]) = (self.geometry(), [x, y].map(|at| at + BLOCK / 2));
        let shifted = |layer: &Layer| {
            let (source, [right, below]) = (&self.sources[layer.frame as usize], layer.offset);
            let place = |at: usize, offset: i32, tap: i32, side: usize| {
                (at as i32 + offset.div_euclid(PHASES) + tap).clamp(0, side as i32 - 1) as usize
            };
            cubic(below, |tap| {
                let row = source.row(channel, place(y, below, tap, geometry.height()));
                cubic(right, |tap| halved(row[place(x, right, tap, geometry.width())]))
            })
        };
        // Blending differences from the first layer means that equal layers give exactly their value.
        let layers = layers[down / BLOCK].cell(across / BLOCK);
        let first = shifted(&layers[0]);
        let sum = layers[1..].iter().fold(first, |sum, layer| {
            sum.saturating_add(part(first - shifted(layer), weight(layer, across % BLOCK, down % BLOCK)))
        });
        doubled(sum.max(0), self.sources[0].row(channel, y)[x])
    }

    fn add_overlay(&self, channel: usize, top: usize, rows: &mut [u16], stride: usize) {
        if let Some(overlay) = &self.overlay {
            overlay.paste(channel, top, rows, stride, self.layering.moment);
        }
    }
}

/// Interpolates at the fractional part of `offset` past `sample(0)`, from the samples −1 to 2.
fn cubic(offset: i32, sample: impl Fn(i32) -> i16) -> i16 {
    let (own, taps) = (sample(0), [-1, 1, 2].into_iter().zip(CUBIC[offset.rem_euclid(PHASES) as usize]));
    own.saturating_add(taps.map(|(tap, weight)| part(sample(tap) - own, weight)).fold(0, i16::wrapping_add)).max(0)
}

/// A layer's weight at a pixel of its cell, bilinear between the four nearest points, times [`WEIGHT_SCALE`].
fn weight(layer: &Layer, x: usize, y: usize) -> i16 {
    let around = |at: usize| [(at / PATCH, 2 * PATCH - bilinear(at)), (at / PATCH + 1, bilinear(at))];
    let corners = around(y).into_iter().flat_map(|row| around(x).map(|column| (row, column)));
    let weights =
        corners.map(|((row, down), (column, across))| (down * across) as i16 * i16::from(layer.weights[row][column]));
    weights.sum::<i16>() * WEIGHT_SCALE
}

impl BandedLight for Warp {
    fn geometry(&self) -> Geometry {
        self.sources[0].geometry()
    }

    fn band_edge(&self, y: usize) -> usize {
        cell::band_edge(y)
    }

    fn fill_band(&self, level: Level, top: usize, mut channels: Vec<&mut [u16]>, stride: usize) {
        let band = top.div_ceil(BLOCK);
        simd::band(level, [&self.sources[0], &self.sources[1]], &self.layering.band(band), band, &mut channels, stride);
        channels.into_iter().enumerate().for_each(|(channel, rows)| self.add_overlay(channel, top, rows, stride));
    }

    fn whole(&self) -> Result<Light> {
        let (mut light, width) = (Light::from_pool(self.geometry(), &self.pool)?, self.geometry().width());
        let channels = light.samples_mut().chunks_mut(self.geometry().size().pixels());
        if let Some(level) = self.level {
            let mut bands: Vec<Vec<_>> = (0..cell::cells(self.geometry().height())).map(|_| Vec::new()).collect();
            channels.for_each(|channel| {
                bands.iter_mut().zip(cell::bands(channel, width)).for_each(|(band, rows)| band.push(rows))
            });
            bands
                .into_par_iter()
                .enumerate()
                .for_each(|(band, rows)| self.fill_band(level, cell::first_pixel(band), rows, width));
            return Ok(light);
        }
        let layers = self.layering.all();
        for (channel, samples) in channels.enumerate() {
            samples
                .iter_mut()
                .enumerate()
                .for_each(|(at, sample)| *sample = self.sample(&layers, channel, at % width, at / width));
            self.add_overlay(channel, 0, samples, width);
        }
        Ok(light)
    }
}
