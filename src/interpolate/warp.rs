//! Warps and blends layers into a picture. This is the scalar reference. `simd` and `shaders/interpolate.wgsl` are its
//! twins.

use std::ops::Range;
use std::sync::Arc;

use fearless_simd::Level;
use rayon::prelude::*;

use super::cubic::cubic;
use super::landing::Candidates;
use super::layers::{Band, Layer, Layering, Source};
use super::moment::{Moment, PHASES};
use super::overlay::Overlay;
use super::simd;
use super::weights::{POINTS, WEIGHT_SCALE, bilinear};
use crate::backend::{BandedLight, Device};
use crate::motion::cell::{self, Channel};
use crate::motion::{BLOCK, Flow, Luma, PATCH};
use crate::support::buffer::Pool;
use crate::support::fixed::{doubled, halved, part};
use crate::{Geometry, Light, Result};

/// What all pictures of a pair share.
pub(super) struct Scene {
    device: Device,
    pool: Pool,
    frames: [Arc<Light>; 2],
    luma: [Arc<Luma>; 2],
    candidates: Candidates,
    /// With the frames from which it is lifted.
    overlay: Option<(Overlay, [Arc<Light>; 2])>,
}

/// An interpolated picture that is drawn on demand.
pub(super) struct Warp {
    scene: Arc<Scene>,
    /// For each run of channels that share a moment, their number. Without a layering they are the first frame's.
    /// Each band's layers are worked out just before it is drawn.
    runs: Vec<(usize, Option<Layering>)>,
}

impl Scene {
    pub fn new(
        device: &Device,
        pool: &Pool,
        frames: [Arc<Light>; 2],
        luma: [Arc<Luma>; 2],
        flows: &[Flow; 2],
    ) -> Result<Self> {
        let overlay = Overlay::find([luma[0].plain(), luma[1].plain()], flows, &frames);
        let overlay = overlay.map(|overlay| overlay.lifted(flows, pool).map(|lifted| (overlay, lifted))).transpose()?;
        Ok(Self {
            device: device.clone(),
            pool: pool.clone(),
            frames,
            luma,
            candidates: Candidates::new(flows),
            overlay,
        })
    }

    /// Each channel is drawn at its own one of `moments`.
    pub fn picture(self: &Arc<Self>, moments: &[Moment]) -> Warp {
        let (level, size) = (self.device.host_level(), self.frames[0].geometry().size());
        let layering =
            |moment| Layering { level, size, luma: self.luma.clone(), landed: self.candidates.land(moment), moment };
        let run = |same: &[Moment]| (same.len(), (same[0] != Moment::START).then(|| layering(same[0])));
        Warp { scene: self.clone(), runs: moments.chunk_by(Moment::eq).map(run).collect() }
    }

    /// Some `channels` of the two frames that a `band` is drawn from.
    fn sources(&self, band: usize, channels: Range<usize>) -> Vec<[Channel<'_>; 2]> {
        let frames = self
            .overlay
            .as_ref()
            .filter(|(overlay, _)| overlay.concerns(band))
            .map_or(&self.frames, |(_, lifted)| lifted);
        let (width, height) = (frames[0].geometry().width() as i32, frames[0].geometry().height() as i32);
        channels
            .map(|channel| frames.each_ref().map(|frame| Channel { samples: frame.channel(channel), width, height }))
            .collect()
    }
}

/// One output sample, without the overlay. The frames are extended by repeating their edge pixels.
fn sample(frames: [Channel; 2], band: &Band, moment: Moment, x: usize, y: usize) -> u16 {
    let at = |frame: usize, [x, y]: [i32; 2]| {
        let Channel { samples, width, height } = frames[frame];
        samples[(y.clamp(0, height - 1) * width + x.clamp(0, width - 1)) as usize]
    };
    let shifted = |&Layer { offset: [right, down], source, .. }: &Layer| {
        let (own, [x, y]) = (
            usize::from(source == Source::Second),
            [x as i32 + right.div_euclid(PHASES), y as i32 + down.div_euclid(PHASES)],
        );
        let faded = |x: i32, y: i32| match (source, halved(at(own, [x, y]))) {
            (Source::Both([dx, dy]), first) => first + part(halved(at(1, [x + dx, y + dy])) - first, moment.0),
            (_, only) => only,
        };
        doubled(cubic(down, |row| cubic(right, |column| faded(x + column, y + row))).max(0), at(own, [x, y]))
    };
    // Blending differences from the first layer means that equal layers give exactly their value.
    let [across, down] = [x, y].map(|at| at + BLOCK / 2);
    let layers = band.cell(across / BLOCK);
    let first = shifted(&layers[0]);
    let sum = layers[1..].iter().fold(halved(first), |sum, layer| {
        sum.saturating_add(part(halved(first) - halved(shifted(layer)), weight(layer, across % BLOCK, down % BLOCK)))
    });
    doubled(sum.max(0), first)
}

/// A layer's weight at a pixel of its cell, bilinear between the four nearest points, times [`WEIGHT_SCALE`].
fn weight(layer: &Layer, x: usize, y: usize) -> i16 {
    let around = |at: usize| [(at / PATCH, 2 * PATCH - bilinear(at)), (at / PATCH + 1, bilinear(at))];
    let corners = around(y).into_iter().flat_map(|row| around(x).map(|column| (row, column)));
    let weights = corners.map(|((row, down), (column, across))| {
        (down * across) as i16 * i16::from(layer.weights[row * POINTS + column])
    });
    weights.sum::<i16>() * WEIGHT_SCALE
}

impl Warp {
    /// As [`BandedLight::fill_band`]. A `level` of `None` is the scalar back end.
    fn fill(&self, level: Option<Level>, top: usize, channels: &mut [&mut [u16]], stride: usize) {
        let (scene, index, width, mut start) = (&self.scene, top.div_ceil(BLOCK), self.geometry().width(), 0);
        for (count, layering) in &self.runs {
            let run = start..start + count;
            start = run.end;
            let Some(layering @ Layering { moment, .. }) = layering else {
                for channel in run {
                    let rows = channels[channel].chunks_mut(stride).zip(top..);
                    rows.for_each(|(row, y)| row[..width].copy_from_slice(scene.frames[0].row(channel, y)));
                }
                continue;
            };
            let (band, frames) = (layering.band(index), scene.sources(index, run.clone()));
            if let Some(level) = level {
                simd::band(level, &frames, *moment, &band, index, &mut channels[run.clone()], stride);
            } else {
                for (&frames, rows) in frames.iter().zip(&mut channels[run.clone()]) {
                    for (row, y) in rows.chunks_mut(stride).zip(top..) {
                        (0..width).for_each(|x| row[x] = sample(frames, &band, *moment, x, y));
                    }
                }
            }
            if let Some((overlay, _)) = &scene.overlay {
                run.for_each(|channel| overlay.paste(channel, top, channels[channel], stride, *moment));
            }
        }
    }
}

impl BandedLight for Warp {
    fn geometry(&self) -> Geometry {
        self.scene.frames[0].geometry()
    }

    fn band_edge(&self, y: usize) -> usize {
        cell::band_edge(y)
    }

    fn fill_band(&self, level: Level, top: usize, mut channels: Vec<&mut [u16]>, stride: usize) {
        self.fill(Some(level), top, &mut channels, stride);
    }

    fn whole(&self) -> Result<Light> {
        let (geometry, level) = (self.geometry(), self.scene.device.level());
        let mut light = Light::from_pool(geometry, &self.scene.pool)?;
        let mut bands: Vec<Vec<_>> = (0..cell::cells(geometry.height())).map(|_| Vec::new()).collect();
        for channel in light.samples_mut().chunks_mut(geometry.size().pixels()) {
            bands.iter_mut().zip(cell::bands(channel, geometry.width())).for_each(|(band, rows)| band.push(rows));
        }
        let fill =
            |(band, mut rows): (usize, Vec<_>)| self.fill(level, cell::first_pixel(band), &mut rows, geometry.width());
        match level {
            Some(_) => bands.into_par_iter().enumerate().for_each(fill),
            None => bands.into_iter().enumerate().for_each(fill),
        }
        Ok(light)
    }
}
