//! The sums of an eye: light times duration, for each pixel.
//!
//! The last planes are not added at once, but kept until the sums are read. A picture of a cycle or
//! two then goes from its planes to its reader through the cache, and the sums in memory stay untouched.

use std::cell::Cell;
use std::sync::Arc;

use fearless_simd::{Level, Simd, dispatch};
use rayon::prelude::*;

use super::Gaze;
use super::counter::{Counter, MOST_PLANES};
use crate::{Error, Geometry, Led, Light, Planes, Result};

/// About this many pixels are summed at a time.
const BAND_PIXELS: usize = 1 << 14;
/// At most this many batches wait, and unless it is one, at most this many bytes.
const MOST_WAITING: (usize, usize) = (4, 64 << 20);

/// Planes of one batch that the eye sees in the same place.
#[derive(Clone, Debug)]
pub(super) struct Exposure {
    /// Their places in the batch; no more than a [`Counter`] takes.
    pub planes: Vec<usize>,
    pub gaze: Gaze,
    /// Under sequential colour their one channel adds to the sums of this LED alone.
    pub led: Option<Led>,
}

#[derive(Clone, Debug)]
pub(super) struct Retina {
    geometry: Geometry,
    /// Those of the panel's emitters, laid out as the sums.
    pub gains: Option<Arc<[f32]>>,
    /// By channel, row and column. They are all 0 unless `is_used`.
    sums: Vec<f32>,
    is_used: bool,
    waiting: Vec<(Planes, Vec<Exposure>)>,
}

impl Retina {
    pub fn new(geometry: Geometry) -> Result<Self> {
        let sums = bytemuck::try_zeroed_vec(geometry.size().pixels() * geometry.channels())
            .map_err(|()| Error::input(format_args!("there is not enough memory to view a {geometry} panel")))?;
        Ok(Self { geometry, gains: None, sums, is_used: false, waiting: Vec::new() })
    }

    pub fn clear(&mut self) {
        if std::mem::take(&mut self.is_used) {
            self.sums.fill(0.0);
        }
        self.waiting.clear();
    }

    pub fn expose(&mut self, level: Level, planes: &Planes, exposures: Vec<Exposure>) {
        if exposures.is_empty() {
            return;
        }
        let bytes: usize = self.waiting.iter().map(|(planes, _)| planes.bytes().len()).sum();
        if self.waiting.len() == MOST_WAITING.0 || bytes + planes.bytes().len() > MOST_WAITING.1 {
            self.add_waiting(level);
        }
        self.waiting.push((planes.clone(), exposures));
    }

    pub fn expose_analog(&mut self, level: Level, light: &Light, gaze: &Gaze) {
        self.add_waiting(level);
        self.is_used = true;
        let (width, height) = (light.geometry().width(), light.geometry().height());
        let taps: Vec<_> = gaze.taps(width, height).collect();
        self.sums.par_chunks_mut(width).enumerate().for_each(|(row, sums)| {
            dispatch!(level, _ => for &(dx, dy, weight) in &taps {
                add_shifted(sums, light.row(row / height, (row + dy) % height), dx, weight / 65_535.0);
            });
        });
    }

    /// Fills `sums` with those of a channel from each of the rows `tops` on, added together.
    pub fn read(&self, level: Level, (channel, tops): (usize, &[usize]), sums: &mut [f32]) {
        sums.fill(0.0);
        for top in tops.iter().filter(|_| self.is_used) {
            let stored = &self.sums[(channel * self.geometry.height() + top) * self.geometry.width()..];
            dispatch!(level, _ => sums.iter_mut().zip(stored).for_each(|(sum, stored)| *sum += stored));
        }
        // Rows with gains of their own cannot be counted together.
        for tops in tops.chunks(if self.gains.is_some() { 1 } else { usize::MAX }) {
            add_rows(level, &self.waiting, self.gains.as_deref(), (channel, tops), sums);
        }
    }

    /// All sums, by channel, row and column.
    pub fn into_sums(mut self, level: Level) -> Vec<f32> {
        self.add_waiting(level);
        self.sums
    }

    fn add_waiting(&mut self, level: Level) {
        let (waiting, width) = (std::mem::take(&mut self.waiting), self.geometry.width());
        if waiting.is_empty() {
            return;
        }
        self.is_used = true;
        let (rows, gains) = (BAND_PIXELS.div_ceil(width), self.gains.as_deref());
        self.sums.par_chunks_mut(self.geometry.size().pixels()).enumerate().for_each(|(channel, sums)| {
            let bands = sums.par_chunks_mut(rows * width).enumerate();
            bands.for_each(|(band, sums)| add_rows(level, &waiting, gains, (channel, &[band * rows]), sums));
        });
    }
}

/// Adds batches to the `sums` of a channel, from each of the rows `tops` on.
fn add_rows(
    level: Level,
    batches: &[(Planes, Vec<Exposure>)],
    gains: Option<&[f32]>,
    (channel, tops): (usize, &[usize]),
    sums: &mut [f32],
) {
    thread_local!(static COUNTER: Cell<Counter> = Cell::default());
    let mut counter = COUNTER.take();
    for (planes, exposures) in batches {
        for exposure in exposures.iter().filter(|exposure| exposure.led.is_none_or(|led| led.channel() == channel)) {
            let gains = gains.map(|gains| &gains[channel * planes.geometry().size().pixels()..]);
            let channel = if exposure.led.is_some() { 0 } else { channel };
            dispatch!(level, simd => add_exposure(simd, planes, exposure, gains, (channel, tops), &mut counter, sums));
        }
    }
    COUNTER.set(counter);
}

#[inline(always)]
fn add_exposure<S: Simd>(
    simd: S,
    planes: &Planes,
    exposure: &Exposure,
    gains: Option<&[f32]>,
    (channel, tops): (usize, &[usize]),
    counter: &mut Counter,
    sums: &mut [f32],
) {
    let (geometry, bytes) = (planes.geometry(), planes.bytes());
    let (width, height, row_bytes) = (geometry.width(), geometry.height(), geometry.row_bytes());
    let taps: Vec<_> = exposure.gaze.taps(width, height).collect();
    let mut lights = Vec::new();
    for same_row in taps.chunk_by(|a, b| a.1 == b.1) {
        let mut done = 0;
        while done < sums.len() / width {
            // As far as the picture's last row, after which the gaze wraps round.
            let firsts: Vec<_> = tops.iter().map(|top| (top + done + same_row[0].1) % height).collect();
            let rows = firsts.iter().fold(sums.len() / width - done, |rows, first| rows.min(height - first));
            let mut bitmaps = Vec::with_capacity(exposure.planes.len() * firsts.len());
            for plane in &exposure.planes {
                let channel = &bytes[plane * geometry.plane_bytes() + channel * height * row_bytes..];
                bitmaps.extend(firsts.iter().map(|first| &channel[first * row_bytes..]));
            }
            for bitmaps in bitmaps.chunks(MOST_PLANES) {
                let counts = counter.count(simd, bitmaps, rows * row_bytes).chunks_exact(row_bytes * 8);
                for (y, (sums, counts)) in (firsts[0]..).zip(sums[done * width..].chunks_exact_mut(width).zip(counts)) {
                    if let Some(gains) = gains {
                        lights.clear();
                        lights.extend(
                            gains[y * width..][..width]
                                .iter()
                                .zip(counts)
                                .map(|(gain, &count)| gain * f32::from(count)),
                        );
                    }
                    for &(dx, _, weight) in same_row {
                        match gains {
                            Some(_) => add_shifted(sums, &lights, dx, weight),
                            None => add_shifted(sums, counts, dx, weight),
                        }
                    }
                }
            }
            done += rows;
        }
    }
}

/// Adds `weight` times the row from `dx` on, wrapping round.
#[inline(always)]
fn add_shifted<T: Copy + Into<f32>>(sums: &mut [f32], row: &[T], dx: usize, weight: f32) {
    let (straight, wrapped) = sums.split_at_mut(sums.len() - dx);
    for (sums, row) in [(straight, &row[dx..]), (wrapped, row)] {
        for (sum, &sample) in sums.iter_mut().zip(row) {
            *sum += weight * sample.into();
        }
    }
}
