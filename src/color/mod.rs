//! Code values to 16-bit linear light.
//!
//! A pixel goes through integer arithmetic to a code in `0..=top`, then through a table. Chroma
//! samples are repeated over the pixels that they cover, so every siting gives the same light. HLG,
//! and primaries other than the panel's, then need a step that mixes the channels.

mod curve;
mod gamut;
mod gpu;
mod place;
mod simd;
mod table;
mod target;
mod tone;

use rayon::prelude::*;

use self::curve::Curve;
use self::gamut::Gamut;
pub(crate) use self::gpu::padded_width;
pub(crate) use self::place::Placer;
pub(crate) use self::simd::Scratch;
use self::table::Table;
pub(crate) use self::target::Target;
pub(crate) use self::tone::ToneMap;
use crate::backend::Device;
use crate::support::buffer::Pool;
use crate::types::luma;
use crate::{Clip, Color, Frame, Geometry, Layout, Light, PixelFormat, Result};

/// Fraction bits of the chroma weights. The largest sum, 2.15 · 2^13 · 2^15, fits an `i32`.
const CHROMA_BITS: u32 = 13;

/// Turns the frames of one format into light.
#[derive(Debug)]
pub(crate) struct Converter {
    format: PixelFormat,
    color: Color,
    /// The sample that is black.
    black: i32,
    /// Codes keep up to four bits more than the samples, so the matrix adds no visible rounding.
    extra_bits: u32,
    /// The weights of Cb and Cr in red, green and blue.
    chroma: [[i32; 2]; 3],
    /// The light of each code, or what `gamut` makes light of.
    table: Vec<u16>,
    lookup: Lookup,
    gamut: Option<Gamut>,
}

/// The converter's table, in the form that vector code reads fastest.
#[derive(Debug)]
enum Lookup {
    /// For 8-bit samples.
    Narrow(Box<Curve>),
    Wide(Table),
}

impl Converter {
    pub fn new(clip: &Clip, target: &Target) -> Result<Self> {
        let (format, color) = (clip.format, target.color);
        format.check()?;
        let [black, luma_span, chroma_span] = format.levels();
        let extra_bits = (16 - format.depth).min(4);
        let top = luma_span << extra_bits;

        let [kr, kb] = format.matrix.luma_weights();
        let (red, blue, kg) = (2.0 * (1.0 - kr), 2.0 * (1.0 - kb), 1.0 - kr - kb);
        let scale = f64::from(top) / f64::from(chroma_span) * f64::from(1 << CHROMA_BITS);
        let chroma = [[0.0, red], [-blue * kb / kg, -red * kr / kg], [blue, 0.0]]
            .map(|weights| weights.map(|weight: f64| (weight * scale).round() as i32));

        // Whole samples get their exact light, and the codes between them lie on a straight line.
        let (exact, gamut) = target.curves(clip, luma_span)?;
        let between = |code: i32| {
            let (below, fraction) = (code >> extra_bits, code % (1 << extra_bits));
            let [start, end] = [below, (below + 1).min(luma_span)].map(|sample| i32::from(exact[sample as usize]));
            (start + (((end - start) * fraction) >> extra_bits)) as u16
        };
        let table: Vec<_> = (0..=top).map(between).collect();
        let lookup = match format.depth {
            8 => Lookup::Narrow(Box::new(Curve::new(&table))),
            _ => Lookup::Wide(Table::from_fn(|code| table[code.min(top as usize)])),
        };
        Ok(Self { format, color, black, extra_bits, chroma, table, lookup, gamut })
    }

    pub fn geometry(&self) -> Geometry {
        Geometry::new(self.format.size, self.color)
    }

    /// The light of a whole frame.
    pub fn convert(&self, device: &Device, frame: &Frame, pool: &Pool) -> Result<Light> {
        let geometry = self.geometry();
        let (width, pixels) = (geometry.width(), geometry.size().pixels());
        let mut light = Light::from_pool(geometry, pool)?;
        match device {
            Device::Scalar => {
                for (at, sample) in light.samples_mut().iter_mut().enumerate() {
                    *sample = self.light_at(frame, at / pixels, at % width, at % pixels / width);
                }
            }
            Device::Simd(level) => {
                const ROWS: usize = 32;
                let mut bands: Vec<Vec<_>> = (0..geometry.height().div_ceil(ROWS)).map(|_| Vec::new()).collect();
                for channel in light.samples_mut().chunks_mut(pixels) {
                    bands.iter_mut().zip(channel.chunks_mut(ROWS * width)).for_each(|(band, rows)| band.push(rows));
                }
                bands.into_par_iter().enumerate().for_each_init(Scratch::default, |scratch, (index, mut band)| {
                    self.convert_rows(*level, frame, index * ROWS, &mut band, width, scratch);
                });
            }
            Device::Gpu(gpu) => self.convert_on_gpu(gpu, frame, &mut light)?,
        }
        Ok(light)
    }

    /// The definition: the light of one sample.
    fn light_at(&self, frame: &Frame, channel: usize, x: usize, y: usize) -> u16 {
        match &self.gamut {
            Some(gamut) => gamut.light_of([0, 1, 2].map(|channel| self.looked_up(frame, channel, x, y)), channel),
            None => self.looked_up(frame, channel, x, y),
        }
    }

    fn looked_up(&self, frame: &Frame, channel: usize, x: usize, y: usize) -> u16 {
        let sample = |component: usize| {
            let (row, x) = (frame.row(component, y), x >> self.format.subsampling(component).0);
            match self.format.sample_bytes() {
                1 => i32::from(row[x]),
                _ => i32::from(u16::from_le_bytes([row[2 * x], row[2 * x + 1]])).min(self.highest()),
            }
        };
        let (value, tint) = match (self.format.layout, self.color) {
            (Layout::Rgb, Color::Rgb | Color::Sequential) => (sample(channel), 0),
            (Layout::Rgb, Color::Mono) => (luma([0, 1, 2].map(sample)), 0),
            (Layout::Mono, _) | (_, Color::Mono) => (sample(0), 0),
            (_, Color::Rgb | Color::Sequential) => (sample(0), self.tint(channel)(sample(1), sample(2))),
        };
        let code = ((value - self.black) << self.extra_bits) + tint;
        self.table[code.clamp(0, self.top()) as usize]
    }

    /// What Cb and Cr add to a channel's code.
    #[inline(always)]
    fn tint(&self, channel: usize) -> impl Fn(i32, i32) -> i32 {
        let ([per_cb, per_cr], neutral) = (self.chroma[channel], 1 << (self.format.depth - 1));
        #[inline(always)]
        move |cb, cr| {
            let sum = per_cb
                .wrapping_mul(cb.wrapping_sub(neutral))
                .wrapping_add(per_cr.wrapping_mul(cr.wrapping_sub(neutral)));
            sum.wrapping_add(1 << (CHROMA_BITS - 1)) >> CHROMA_BITS
        }
    }

    /// The highest valid sample.
    #[inline(always)]
    fn highest(&self) -> i32 {
        (1 << self.format.depth) - 1
    }

    /// The code of white.
    #[inline(always)]
    fn top(&self) -> i32 {
        self.table.len() as i32 - 1
    }
}

#[cfg(test)]
mod tests;
