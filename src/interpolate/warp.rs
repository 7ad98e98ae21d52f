//! Draws a picture from its layers. The definition is here, and `simd` and `gpu` have its twins.

use std::sync::Arc;

use fearless_simd::Level;
use rayon::prelude::*;

use super::layers::{CUBIC, CUBIC_BITS, Layer, Layers, PHASES, POINTS, WEIGHT_BITS, nearness};
use super::overlay::Overlay;
use super::{gpu, simd};
use crate::backend::Device;
use crate::motion::{BLOCK, PATCH, cell};
use crate::support::buffer::Pool;
use crate::types::BandedLight;
use crate::{Geometry, Light, Result};

/// A picture between two frames, not yet drawn.
pub(super) struct Warp {
    pub sources: [Arc<Light>; 2],
    pub layers: Layers,
    pub overlay: Option<Arc<Overlay>>,
    pub moment: f32,
    pub device: Device,
    pub pool: Pool,
}

impl Warp {
    /// The definition of a sample, without the overlay. Outside a frame lie its edge pixels.
    fn sample(&self, channel: usize, x: usize, y: usize) -> u16 {
        let (geometry, [across, down]) = (self.geometry(), [x, y].map(|at| at + BLOCK / 2));
        let shifted = |layer: &Layer| {
            let taps = |at: usize, offset: i32, side: usize| {
                let first = at as i32 + offset.div_euclid(PHASES) - 1;
                let weights = CUBIC[offset.rem_euclid(PHASES) as usize];
                (first..)
                    .zip(weights)
                    .map(move |(at, weight)| (at.clamp(0, side as i32 - 1) as usize, i32::from(weight)))
            };
            let mut sum = 1 << (CUBIC_BITS - 1);
            for (y, down) in taps(y, layer.offset[1], geometry.height()) {
                let row = self.sources[layer.frame as usize].row(channel, y);
                sum += down
                    * taps(x, layer.offset[0], geometry.width())
                        .map(|(x, across)| across * i32::from(row[x]))
                        .sum::<i32>();
            }
            (sum >> CUBIC_BITS).clamp(0, u16::MAX.into())
        };
        let layers = self.layers.bands[down / BLOCK].cell(across / BLOCK).iter();
        let sum: i32 = layers.map(|layer| weight(layer, across % BLOCK, down % BLOCK) * shifted(layer)).sum();
        ((sum + (1 << (WEIGHT_BITS - 1))) >> WEIGHT_BITS) as u16
    }

    fn add_overlay(&self, channel: usize, top: usize, rows: &mut [u16], stride: usize) {
        if let Some(overlay) = &self.overlay {
            overlay.paste(channel, top, rows, stride, self.moment);
        }
    }
}

/// A layer's weight at a pixel of its cell, between the four points around it.
fn weight(layer: &Layer, x: usize, y: usize) -> i32 {
    let around = |at: usize| [(at / PATCH, 2 * PATCH - nearness(at)), (at / PATCH + 1, nearness(at))];
    let corners = around(y).into_iter().flat_map(|row| around(x).map(|column| (row, column)));
    corners
        .map(|((row, down), (column, across))| (down * across) as i32 * i32::from(layer.weights[row * POINTS + column]))
        .sum()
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
        simd::band(level, &self.sources, &self.layers.bands[band], band, &mut channels, stride);
        channels.into_iter().enumerate().for_each(|(channel, rows)| self.add_overlay(channel, top, rows, stride));
    }

    fn whole(&self) -> Result<Light> {
        let (mut light, width) = (Light::from_pool(self.geometry(), &self.pool)?, self.geometry().width());
        let channels = light.samples_mut().chunks_mut(self.geometry().size().pixels());
        if let Device::Simd(level) = self.device {
            let mut bands: Vec<Vec<_>> = self.layers.bands.iter().map(|_| Vec::new()).collect();
            channels.for_each(|channel| {
                bands.iter_mut().zip(cell::bands(channel, width)).for_each(|(band, rows)| band.push(rows))
            });
            bands
                .into_par_iter()
                .enumerate()
                .for_each(|(band, rows)| self.fill_band(level, cell::first_pixel(band), rows, width));
            return Ok(light);
        }
        for (channel, samples) in channels.enumerate() {
            match &self.device {
                Device::Gpu(gpu) => gpu::draw(gpu, &self.sources, &self.layers, channel, samples)?,
                _ => samples
                    .iter_mut()
                    .enumerate()
                    .for_each(|(at, sample)| *sample = self.sample(channel, at % width, at / width)),
            }
            self.add_overlay(channel, 0, samples, width);
        }
        Ok(light)
    }
}
