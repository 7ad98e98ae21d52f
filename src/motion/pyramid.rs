//! The luma pyramid for hierarchical search: 8-bit luma at full size, then repeatedly halved by a 2×2 box filter.

use fearless_simd::Level;
use rayon::prelude::*;

use super::BLOCK;
use crate::support::buffer::{Buffer, Pool};
use crate::support::lanes::{prefetch, vectorised};
use crate::{Light, Result};

/// Each level is padded by repeating its edge pixels this far, which is the side of the largest window.
pub(super) const PAD: usize = 2 * BLOCK;
/// Rows that a thread makes at a time.
const BAND: usize = 64;

/// One level.
pub(super) struct Plane {
    width: usize,
    height: usize,
    data: Buffer,
}

/// A level's padded rows.
#[derive(Clone, Copy)]
pub(crate) struct View<'a> {
    width: usize,
    height: usize,
    data: &'a [u8],
}

impl Plane {
    /// `fill` writes the row with the given number.
    pub fn new(
        level: Option<Level>,
        [width, height]: [usize; 2],
        pool: &Pool,
        fill: impl Fn(usize, &mut [u8]) + Sync,
    ) -> Result<Self> {
        Self::by_bands(level, [width, height], pool, || (), |(), y, row| fill(y, row))
    }

    /// As [`Plane::new`], with a state that `fill` carries down each band of rows.
    pub fn by_bands<T>(
        level: Option<Level>,
        [width, height]: [usize; 2],
        pool: &Pool,
        start: impl Fn() -> T + Sync,
        fill: impl Fn(&mut T, usize, &mut [u8]) + Sync,
    ) -> Result<Self> {
        let stride = width + 2 * PAD;
        let mut data = pool.take(stride * (height + 2 * PAD))?;
        let band = |(index, rows): (usize, &mut [u8])| {
            let mut state = start();
            for (y, row) in (index * BAND..).zip(rows.chunks_mut(stride)) {
                fill(&mut state, y, &mut row[PAD..PAD + width]);
                let (first, last) = (row[PAD], row[PAD + width - 1]);
                row[..PAD].fill(first);
                row[PAD + width..].fill(last);
            }
        };
        let rows = &mut data[PAD * stride..(PAD + height) * stride];
        match level {
            Some(_) => rows.par_chunks_mut(BAND * stride).enumerate().for_each(band),
            None => rows.chunks_mut(BAND * stride).enumerate().for_each(band),
        }
        for y in (0..PAD).chain(PAD + height..2 * PAD + height) {
            let edge = y.clamp(PAD, PAD + height - 1) * stride;
            data.copy_within(edge..edge + stride, y * stride);
        }
        Ok(Self { width, height, data })
    }

    pub fn view(&self) -> View<'_> {
        View { width: self.width, height: self.height, data: &self.data }
    }
}

impl<'a> View<'a> {
    pub fn size(self) -> [usize; 2] {
        [self.width, self.height]
    }

    /// The pixel at a position, which is clamped to the picture.
    pub fn at(self, x: i32, y: i32) -> u8 {
        self.window([x.clamp(0, self.width as i32 - 1), y.clamp(0, self.height as i32 - 1)])[0]
    }

    #[inline(always)]
    pub fn stride(self) -> usize {
        self.width + 2 * PAD
    }

    /// Prefetches, a slice per block, the rows that the next row of blocks will be the first to read. The hardware
    /// prefetcher misses them, because reading a block strides down the rows.
    #[inline(always)]
    pub fn fetch_ahead_of(self, [x, y]: [i32; 2]) {
        let start = (y as usize + PAD + 3 * BLOCK / 2) * self.stride() + x as usize * BLOCK;
        prefetch(self.data.get(start..start + BLOCK * BLOCK).unwrap_or_default());
    }

    /// The bytes from a window's top left corner on. A window beyond the padding is clamped to it, which gives the same
    /// pixels.
    #[inline(always)]
    pub fn window(self, [x, y]: [i32; 2]) -> &'a [u8] {
        let padded = |at: i32, side: usize| ((at + PAD as i32).max(0) as usize).min(side + PAD);
        &self.data[padded(y, self.height) * self.stride() + padded(x, self.width)..]
    }
}

/// Builds one pyramid level for each of `pools`. A `level` of `None` is the scalar back end.
pub(super) fn build(level: Option<Level>, light: &Light, pools: &[Pool]) -> Result<Vec<Plane>> {
    let geometry = light.geometry();
    let base = Plane::new(level, [geometry.width(), geometry.height()], &pools[0], |y, row| {
        let colours = [0, 1, 2].map(|channel| light.row(channel % geometry.channels(), y));
        vectorised!(level, luma_row(colours, row))
    })?;
    let mut planes = vec![base];
    for pool in &pools[1..] {
        let below = planes[planes.len() - 1].view();
        let half = Plane::new(level, [below.width.div_ceil(2), below.height.div_ceil(2)], pool, |y, row| {
            let rows = [0, 1].map(|down| below.window([0, 2 * y as i32 + down]));
            vectorised!(level, halve_rows(rows, row))
        })?;
        planes.push(half);
    }
    Ok(planes)
}

/// Luma is (R + 2G + B) / 4 through a four-segment approximation of a square root, so that shadows count in the SAD
/// about as much as they do for the eye.
#[inline(always)]
fn luma_row([red, green, blue]: [&[u16]; 3], row: &mut [u8]) {
    for (((luma, red), green), blue) in row.iter_mut().zip(red).zip(green).zip(blue) {
        let light = (red >> 2) + (green >> 1) + (blue >> 2);
        *luma = (light >> 4).min((light >> 6) + 12).min((light >> 8) + 60).min((light >> 9) + 128) as u8;
    }
}

#[inline(always)]
fn halve_rows([upper, lower]: [&[u8]; 2], row: &mut [u8]) {
    let sum = |pair: &[u8; 2]| (u16::from_ne_bytes(*pair) & 0xff) + (u16::from_ne_bytes(*pair) >> 8);
    for ((mean, upper), lower) in row.iter_mut().zip(upper.as_chunks().0).zip(lower.as_chunks().0) {
        *mean = ((sum(upper) + sum(lower) + 2) >> 2) as u8;
    }
}
