//! Evaluates the LUT for 8-bit and 10-bit video in AVX-512 registers, without a memory lookup for each pixel.
//!
//! The LUT is piecewise linear. Sixteen registers hold four bytes for each of 256 segments, byte permutes select a
//! pixel's segment, and interpolating along that gives exactly the LUT's entry.

use fearless_simd::Avx512;

/// The fraction bits of a code.
const FRACTION_BITS: u32 = 4;

pub(super) struct Lines {
    top: i16,
    is_deep: bool,
    /// Bytes 0 and 1 of a segment are the light at its start. At 8 bits it spans one sample value, and bytes 2 and 3
    /// are its slope. At 10 bits it spans four: byte 2 is their least slope, and byte 3 has two bits for each one's
    /// excess.
    bytes: [[u8; 256]; 4],
}

impl Lines {
    /// Packs the LUT `light` for samples of `depth` bits. `None` if it decreases anywhere, or does not fit the layout.
    pub fn new(light: &[u16], depth: u32) -> Option<Self> {
        if !matches!(depth, 8 | 10) || !light.is_sorted() {
            return None;
        }
        let white = (light.len() - 1) >> FRACTION_BITS;
        let start = |sample: usize| light[sample.min(white) << FRACTION_BITS];
        // No code lies past white, so the last slope can be repeated there.
        let rise = |sample: usize| start(sample + 1) - start(sample.min(white - 1));
        let mut bytes = [[0; 256]; 4];
        for segment in 0..256 {
            let first = segment << (depth - 8);
            let slope = if depth == 8 {
                rise(first).to_le_bytes()
            } else {
                let rises = [0, 1, 2, 3].map(|nth| rise(first + nth));
                let least = rises.into_iter().min()?;
                let add = |bits: u8, rise: &u16| (rise - least < 4).then(|| bits << 2 | (rise - least) as u8);
                [least.try_into().ok()?, rises.iter().rev().try_fold(0, add)?]
            };
            for (bytes, &byte) in bytes.iter_mut().zip([start(first).to_le_bytes(), slope].as_flattened()) {
                bytes[segment] = byte;
            }
        }
        Some(Self { top: light.len() as i16 - 1, is_deep: depth == 10, bytes })
    }

    /// Evaluates each code `sample · 16 + offset` in whole blocks of 64, and returns how many it has done.
    #[inline(always)]
    pub fn apply(&self, simd: Avx512, samples: &[u8], offsets: &[i16], light: &mut [u16]) -> usize {
        in_registers(simd, self, samples, offsets, light)
    }
}

fearless_simd::kernel!(
    fn in_registers(simd: Avx512, curve: &Lines, samples: &[u8], offsets: &[i16], light: &mut [u16]) -> usize {
        use std::arch::x86_64::*;

        use fearless_simd::{i16x32, prelude::*, u8x32, u8x64, u16x32};

        let mut tables = [[_mm512_setzero_si512(); 4]; 4];
        for (register, bytes) in tables.as_flattened_mut().iter_mut().zip(curve.bytes.as_flattened().as_chunks().0) {
            *register = u8x64::load_array_ref(simd, bytes).into();
        }
        let top = _mm512_set1_epi16(curve.top);
        let code = |samples: __m512i, offsets: &[i16]| {
            let code = _mm512_add_epi16(_mm512_slli_epi16::<4>(samples), i16x32::from_slice(simd, offsets).into());
            _mm512_min_epi16(_mm512_max_epi16(code, _mm512_setzero_si512()), top)
        };
        let bytes_of = |segment: __m512i| {
            let upper = _mm512_movepi8_mask(segment);
            let byte = |[a, b, c, d]: [__m512i; 4]| {
                _mm512_mask2_permutex2var_epi8(c, _mm512_mask2_permutex2var_epi8(a, segment, !upper, b), upper, d)
            };
            [byte(tables[0]), byte(tables[1]), byte(tables[2]), byte(tables[3])]
        };
        // Packing words into bytes permutes the lanes, and unpacking restores their order.
        let words = |low, high| [_mm512_unpacklo_epi8(low, high), _mm512_unpackhi_epi8(low, high)];
        let store = |light: &mut [u16; 64], starts: [__m512i; 2], rises: [__m512i; 2]| {
            u16x32::simd_from(simd, _mm512_add_epi16(starts[0], rises[0])).store_slice(&mut light[..32]);
            u16x32::simd_from(simd, _mm512_add_epi16(starts[1], rises[1])).store_slice(&mut light[32..]);
        };
        let blocks = light.as_chunks_mut::<64>().0.iter_mut().zip(offsets.as_chunks::<64>().0);
        if curve.is_deep {
            let read = |samples| _mm512_min_epu16(u8x64::from_slice(simd, samples).into(), _mm512_set1_epi16(1023));
            let of_code = |entry: fn(usize) -> u8| -> __m512i { u8x64::from_fn(simd, entry).into() };
            // For each of a segment's 64 codes: masks of byte 3, for the earlier sample values and for its own.
            let earlier_bits = of_code(|code| (1 << (code / 16 * 2)) - 1);
            let own_bits = of_code(|code| 3 << (code / 16 * 2));
            let sum_of_pairs = |bits| {
                let twos = _mm512_and_si512(bits, _mm512_set1_epi8(0b1010_1010_u8 as i8));
                _mm512_add_epi8(_mm512_popcnt_epi8(bits), _mm512_popcnt_epi8(twos))
            };
            let low = |code| _mm512_and_si512(code, _mm512_set1_epi16(63));
            for ((light, offsets), samples) in blocks.zip(samples.as_chunks::<128>().0) {
                let (first, second) =
                    (code(read(&samples[..64]), &offsets[..32]), code(read(&samples[64..]), &offsets[32..]));
                let [start_low, start_high, least, more] =
                    bytes_of(_mm512_packus_epi16(_mm512_srli_epi16::<6>(first), _mm512_srli_epi16::<6>(second)));
                let within = _mm512_packus_epi16(low(first), low(second));
                let added = |bits| sum_of_pairs(_mm512_and_si512(more, _mm512_permutexvar_epi8(within, bits)));
                let fraction = _mm512_and_si512(within, _mm512_set1_epi8(15));
                let (slopes, runs) = (words(least, added(own_bits)), words(within, fraction));
                let earlier = words(added(earlier_bits), _mm512_setzero_si512());
                let rise = |half: usize| {
                    let sixteenths = _mm512_maddubs_epi16(slopes[half], runs[half]);
                    _mm512_add_epi16(_mm512_srli_epi16::<4>(sixteenths), earlier[half])
                };
                store(light, words(start_low, start_high), [rise(0), rise(1)]);
            }
        } else {
            let read = |samples| _mm512_cvtepu8_epi16(u8x32::from_slice(simd, samples).into());
            let along = |rise, code| _mm512_mulhi_epu16(rise, _mm512_slli_epi16::<12>(code));
            for ((light, offsets), samples) in blocks.zip(samples.as_chunks::<64>().0) {
                let (first, second) =
                    (code(read(&samples[..32]), &offsets[..32]), code(read(&samples[32..]), &offsets[32..]));
                let [start_low, start_high, rise_low, rise_high] =
                    bytes_of(_mm512_packus_epi16(_mm512_srli_epi16::<4>(first), _mm512_srli_epi16::<4>(second)));
                let rises = words(rise_low, rise_high);
                store(light, words(start_low, start_high), [along(rises[0], first), along(rises[1], second)]);
            }
        }
        light.len() / 64 * 64
    }
);

#[cfg(test)]
mod tests {
    use fearless_simd::Level;

    use super::super::Linearizer;
    use crate::color::Target;
    use crate::{Clip, Color, FrameRate, Layout, PixelFormat, Size, Transfer};

    /// 8 and 10 bits, in both ranges, with the usual transfer functions.
    fn usual_linearizers() -> impl Iterator<Item = Linearizer> {
        [(8, false), (8, true), (10, false), (10, true)].into_iter().flat_map(|(depth, full_range)| {
            let plain = PixelFormat::new(Size::new(2, 2).unwrap(), Layout::Yuv420);
            let clip = Clip::new(PixelFormat { depth, full_range, ..plain }, FrameRate::hz(60).unwrap());
            [Transfer::None, Transfer::Srgb, Transfer::Bt1886].map(|transfer| {
                Linearizer::new(&Clip { transfer, ..clip.clone() }, &Target::plain(Color::Rgb)).unwrap()
            })
        })
    }

    #[test]
    fn the_usual_curves_fit_the_registers() {
        assert!(usual_linearizers().all(|linearizer| linearizer.lines.is_some()));
    }

    #[test]
    #[ignore = "needs AVX-512"]
    fn avx512_gives_the_table_s_light_for_every_code() {
        let simd = Level::new().as_avx512().expect("this test needs AVX-512");
        for Linearizer { format, lines, table, top, .. } in usual_linearizers() {
            let codes: Vec<i16> = (-64..16 << format.depth).collect();
            let mut light = vec![0; codes.len()];
            lines.unwrap().apply(simd, &vec![0; codes.len() * format.sample_bytes()], &codes, &mut light);
            for (code, light) in codes.into_iter().zip(light) {
                assert_eq!(light, table.at(code.clamp(0, top as i16) as u16), "code {code} of {} bits", format.depth);
            }
        }
    }
}
