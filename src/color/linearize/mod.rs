//! Converts code values to 16-bit linear light, pixel by pixel.
//!
//! A fixed-point Y′CbCr matrix gives each channel a code in `0..=top`, which indexes a lookup table (LUT) of the
//! transfer function. Chroma is upsampled by repetition, so its siting does not matter. HLG, and primaries other than
//! the panel's, then need a step that mixes the channels.

mod gpu;
#[cfg(target_arch = "x86_64")]
mod lines;
mod simd;

use fearless_simd::Level;

pub(super) use self::simd::Scratch;
use super::Target;
use super::gamut::Gamut;
use super::rows::up_to_three;
use super::table::Table;
use crate::backend::simd_level;
use crate::gpu::Resident;
use crate::types::luma;
use crate::{Clip, Color, Frame, Geometry, Layout, Light, PixelFormat, Result};

/// The chroma coefficients are in Q13. The largest sum, 2.15 · 2^13 · 2^15, fits an `i32`.
const CHROMA_BITS: u32 = 13;

/// Turns the frames of one format into light.
pub(super) struct Linearizer {
    format: PixelFormat,
    color: Color,
    /// The sample value of black.
    black: i32,
    /// The fraction bits of a code, up to four, so that the matrix adds no visible rounding error.
    extra_bits: u32,
    /// The coefficients of Cb and Cr for red, green and blue.
    chroma: [[i32; 2]; 3],
    /// The code of white.
    top: i32,
    /// The LUT from a code to light, or to the input of `gamut` if there is one.
    table: Table,
    #[cfg(target_arch = "x86_64")]
    lines: Option<lines::Lines>,
    on_gpu: Resident,
    gamut: Option<Gamut>,
}

impl Linearizer {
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

        // The LUT is exact at whole sample values, and linearly interpolated between them.
        let (exact, gamut) = target.curves(clip, luma_span)?;
        let between = |code: i32| {
            let (below, fraction) = (code >> extra_bits, code % (1 << extra_bits));
            let [start, end] = [below, (below + 1).min(luma_span)].map(|sample| i32::from(exact[sample as usize]));
            (start + (((end - start) * fraction) >> extra_bits)) as u16
        };
        let table: Vec<_> = (0..=top).map(between).collect();
        Ok(Self {
            format,
            color,
            black,
            extra_bits,
            chroma,
            top,
            table: Table::starting_with(&table),
            #[cfg(target_arch = "x86_64")]
            lines: lines::Lines::new(&table, format.depth),
            on_gpu: Resident::default(),
            gamut,
        })
    }

    pub fn geometry(&self) -> Geometry {
        Geometry::new(self.format.size, self.color)
    }

    /// The scalar reference.
    pub fn convert(&self, frame: &Frame, light: &mut Light) {
        let (width, pixels) = (self.format.size.width(), self.format.size.pixels());
        for (at, sample) in light.samples_mut().iter_mut().enumerate() {
            *sample = self.light_at(frame, at / pixels, at % width, at % pixels / width);
        }
    }

    /// Whether every sample of `frame` is black or white, and some channel has both.
    pub fn is_pattern(&self, frame: &Frame) -> bool {
        let (geometry, mut scratch) = (self.geometry(), Scratch::default());
        let (mut samples, mut seen) = (vec![0; geometry.channels() * geometry.width()], [(false, false); 3]);
        let level = simd_level().unwrap_or(Level::baseline());
        let row = &mut up_to_three(samples.chunks_mut(geometry.width()))[..geometry.channels()];
        // Starts in the middle, which nearly always settles it, whereas the top may be a letterbox bar.
        for y in (geometry.height() / 2..geometry.height()).chain(0..geometry.height() / 2) {
            self.convert_row(level, frame, y, 0, row, &mut scratch);
            for (row, (black, white)) in row.iter().zip(&mut seen) {
                // A wrapping increment maps white to 0, black to 1 and every grey to more.
                let (least, most) = row.iter().fold((u16::MAX, 0), |(least, most), light| {
                    (least.min(light.wrapping_add(1)), most.max(light.wrapping_add(1)))
                });
                if most > 1 {
                    return false;
                }
                (*black, *white) = (*black || most == 1, *white || least == 0);
            }
        }
        seen.contains(&(true, true))
    }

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
        let (value, chroma) = match (self.format.layout, self.color) {
            (Layout::Rgb, Color::Rgb | Color::Sequential) => (sample(channel), 0),
            (Layout::Rgb, Color::Mono) => (luma([0, 1, 2].map(sample)), 0),
            (Layout::Mono, _) | (_, Color::Mono) => (sample(0), 0),
            (_, Color::Rgb | Color::Sequential) => {
                (sample(0), self.chroma_term(channel, sample(1), sample(2)) >> CHROMA_BITS)
            }
        };
        let code = ((value - self.black) << self.extra_bits) + chroma;
        self.table.at(code.clamp(0, self.top) as u16)
    }

    /// The chroma term of a channel's code in Q13, with the half for rounding already added.
    #[inline]
    fn chroma_term(&self, channel: usize, cb: i32, cr: i32) -> i32 {
        let ([per_cb, per_cr], neutral) = (self.chroma[channel], 1 << (self.format.depth - 1));
        per_cb * (cb - neutral) + per_cr * (cr - neutral) + (1 << (CHROMA_BITS - 1))
    }

    #[inline(always)]
    fn highest(&self) -> i32 {
        (1 << self.format.depth) - 1
    }
}
