//! The steps of colour conversion that mix a pixel's channels: HLG's OOTF, and the change of primaries.

use bytemuck::{Pod, Zeroable};
use fearless_simd::{Level, dispatch};

use super::table::Table;
use super::tone::ToneMap;
use crate::gpu::Resident;
use crate::gpu::{Gpu, Storage, kernel};
use crate::support::lanes::scale;
use crate::{Error, Primaries, Result};

/// BT.2100's luminance coefficients for red, green and blue, in Q16.
const LUMINANCE: [u32; 3] = [17_216, 44_434, 3_886];
/// The pixels that go through all steps together, and so stay in the L1 cache.
const RUN: usize = 512;
/// Invocations in a workgroup. Each converts eight pixels.
const GROUP: usize = 256;

/// Turns a pixel's three LUT outputs into the panel's light. Colours outside the panel's gamut are clipped.
pub(super) struct Gamut {
    /// For HLG, whose values are the scene's light: the OOTF's gain for each luminance, and then the tone curve.
    hlg: Option<[Table; 2]>,
    /// Each row adds up to 1, so greys stay as they are.
    matrix: [[i32; 3]; 3],
    /// The fraction bits of the matrix: as many as let its sums fit an `i32`.
    bits: u32,
    /// A last curve on each channel.
    finish: Option<Table>,
    on_gpu: Resident,
}

impl Gamut {
    pub fn new(from: Primaries, to: Primaries, hlg: Option<ToneMap>, finish: Option<Table>) -> Result<Self> {
        let weights = from.matrix_to(to);
        let fits = |bits: &u32| {
            weights
                .iter()
                .all(|row| row.iter().map(|weight| weight.abs()).sum::<f64>() * f64::from(1 << bits) < 32_000.0)
        };
        let too_far = || Error::settings(format_args!("the primaries {from} are too far from the panel's, {to}"));
        let bits = (8..=14).rev().find(fits).ok_or_else(too_far)?;
        let matrix = [0, 1, 2].map(|channel| {
            let mut row = weights[channel].map(|weight| (weight * f64::from(1 << bits)).round() as i32);
            row[channel] += (1 << bits) - row.iter().sum::<i32>();
            row
        });
        // `times` gives 65,534 for white at full gain, so the tone curve is stretched to match.
        let hlg = hlg.map(|map| {
            [Table::of(|luminance| map.hlg_gain(luminance)), Table::of(|light| map.compress(light * 65535.0 / 65534.0))]
        });
        Ok(Self { hlg, matrix, bits, finish, on_gpu: Resident::default() })
    }

    /// The scalar reference: the light of one channel of a pixel.
    pub fn light_of(&self, mut pixel: [u16; 3], channel: usize) -> u16 {
        if let Some([gains, tones]) = &self.hlg {
            let gain = gains.at(luminance(pixel));
            pixel = pixel.map(|light| tones.at(times(light, gain)));
        }
        let light = mix(self.matrix[channel], self.bits, pixel);
        self.finish.as_ref().map_or(light, |finish| finish.at(light))
    }

    /// Converts a row in place.
    pub fn convert_row(&self, level: Level, [red, green, blue]: [&mut [u16]; 3]) {
        let mut gains = [0; RUN];
        for ((red, green), blue) in red.chunks_mut(RUN).zip(green.chunks_mut(RUN)).zip(blue.chunks_mut(RUN)) {
            dispatch!(level, _ => self.convert_run(level, [red, green, blue], &mut gains));
        }
    }

    #[inline(always)]
    fn convert_run(&self, level: Level, [red, green, blue]: [&mut [u16]; 3], gains: &mut [u16]) {
        if let Some([gain_table, tones]) = &self.hlg {
            let gains = &mut gains[..red.len()];
            for (gain, ((&red, &green), &blue)) in gains.iter_mut().zip(red.iter().zip(&*green).zip(&*blue)) {
                *gain = luminance([red, green, blue]);
            }
            gain_table.apply(level, gains);
            for channel in [&mut *red, &mut *green, &mut *blue] {
                for (light, &gain) in channel.iter_mut().zip(&*gains) {
                    *light = times(*light, gain);
                }
                tones.apply(level, channel);
            }
        }
        let (matrix, bits) = (self.matrix, self.bits);
        for ((red, green), blue) in red.iter_mut().zip(&mut *green).zip(&mut *blue) {
            let pixel = [*red, *green, *blue];
            (*red, *green, *blue) =
                (mix(matrix[0], bits, pixel), mix(matrix[1], bits, pixel), mix(matrix[2], bits, pixel));
        }
        if let Some(finish) = &self.finish {
            [red, green, blue].into_iter().for_each(|channel| finish.apply(level, channel));
        }
    }

    /// Records the conversion in place of `light`, which has `pixels` in each channel.
    pub fn convert_band(&self, gpu: &Gpu, light: &Storage, pixels: usize) -> Result<()> {
        let params = Params {
            matrix: self.matrix.map(|[red, green, blue]| [red, green, blue, 0]),
            vectors: (pixels / 8) as u32,
            bits: self.bits,
            hlg: self.hlg.is_some().into(),
            finish: self.finish.is_some().into(),
        };
        let tables = self.on_gpu.get(gpu, || {
            // A binding cannot be empty.
            let tables = self.hlg.iter().flatten().chain(&self.finish).map(Table::entries);
            tables.chain([&[0; 2][..]]).collect::<Vec<_>>().concat()
        })?;
        gpu.dispatch(&kernel!("gamut"), &params, &[tables, light], [(pixels / 8).div_ceil(GROUP), 1, 1])
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Params {
    matrix: [[i32; 4]; 3],
    vectors: u32,
    bits: u32,
    hlg: u32,
    finish: u32,
}

#[inline(always)]
fn luminance([red, green, blue]: [u16; 3]) -> u16 {
    ((LUMINANCE[0] * u32::from(red) + LUMINANCE[1] * u32::from(green) + LUMINANCE[2] * u32::from(blue) + 0x8000) >> 16)
        as u16
}

/// The rounded Q16 product, from its high and low halves, which keeps SIMD code in 16-bit lanes.
#[inline(always)]
fn times(light: u16, gain: u16) -> u16 {
    scale(light, gain).wrapping_add(light.wrapping_mul(gain) >> 15)
}

#[inline(always)]
fn mix(weights: [i32; 3], bits: u32, pixel: [u16; 3]) -> u16 {
    let part = |at: usize| weights[at].wrapping_mul(pixel[at].into());
    let sum = part(0).wrapping_add(part(1)).wrapping_add(part(2)).wrapping_add(1i32.wrapping_shl(bits) >> 1);
    sum.wrapping_shr(bits).clamp(0, 65535) as u16
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_parameters_are_laid_out_as_in_the_shader() {
        crate::gpu::assert_layout!(kernel!("gamut"), Params { matrix, vectors, bits, hlg, finish });
    }
}
