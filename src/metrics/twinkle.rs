//! How visible the noise in time is: the part of the dither that a mean over one cycle hides.
//!
//! The luminance of a patch is taken apart into gratings that alternate in time. The contrast of each is divided by
//! its threshold, and they add as energy. What stands still is left to the scores of a picture, and what the whole
//! patch does together is flicker.

use std::f64::consts::{PI, TAU};

use fearless_simd::{Simd, dispatch, f32x16, prelude::*};
use rustfft::FftPlanner;
use rustfft::num_complex::Complex32;

use super::sensitivity::{channels, in_time};
use crate::backend::simd_level;
use crate::eye::check;
use crate::stream::{Header, Pulse};
use crate::{Led, Planes, Result, Viewing};

/// The shares of red, green and blue in luminance, by ITU-R BT.709.
const LUMINANCE: [f64; 3] = [0.2126, 0.7152, 0.0722];

/// For each frequency in time, the amplitudes of its cosine and of its sine.
type Waves = [f32; 2 * Twinkle::WAVES];

/// The waves of each pixel, over planes that show square patches one below the other.
pub(crate) struct Twinkle {
    header: Header,
    /// How long all planes last, and how long those so far.
    seconds: f64,
    now: f64,
    /// Against the luminance of white.
    pixels: Vec<Waves>,
}

impl Twinkle {
    /// The side of a patch.
    pub const SIDE: usize = 64;
    /// The frequencies are the first so many multiples of 1 / `seconds`.
    pub const WAVES: usize = 8;

    /// For planes that are [`SIDE`](Self::SIDE) wide, and will last so many `seconds`.
    pub fn new(header: &Header, seconds: f64) -> Self {
        let pixels = vec![Waves::default(); header.geometry.size().pixels()];
        Self { header: header.clone(), seconds, now: 0.0, pixels }
    }

    /// Takes the next planes. Repeats must be expanded first.
    pub fn add(&mut self, planes: &Planes) -> Result<()> {
        check(&self.header, planes)?;
        let (geometry, leds, period) = (planes.geometry(), &self.header.leds, 1.0 / planes.rate().as_f64());
        let (counts, mut bitmaps) = (Led::counts(leds), Vec::new());
        for (index, plane) in planes.range().zip(planes.iter()) {
            let Pulse { length, gate } = self.header.pulse(planes, index);
            for (channel, bitmap) in plane.chunks(geometry.channel_bytes()).enumerate() {
                let share = match self.header.led(index).map(Led::channel) {
                    Some(led) => LUMINANCE[led] * leds.len() as f64 / counts[led] as f64,
                    None if geometry.channels() == 1 => 1.0,
                    None => LUMINANCE[channel],
                };
                bitmaps.push((bitmap, self.waves_of(length * gate * period, share / self.header.brightness)));
            }
            self.now += length * period;
        }
        let level = simd_level()?;
        dispatch!(level, simd => for eight in bitmaps.chunks(8) {
            self.add_bitmaps(simd, eight);
        });
        Ok(())
    }

    /// The noise over its threshold, for the patch where that is greatest. `greys` has the mean light of each patch
    /// against white, whose `luminance` is in cd/m².
    pub fn visibility(&self, greys: &[f64], luminance: f64, viewing: Viewing) -> f64 {
        const SIDE: usize = Twinkle::SIDE;
        let fft = FftPlanner::new().plan_fft_forward(SIDE);
        let of_patch = |(patch, &grey): (&[Waves], &f64)| {
            let channels = channels(grey * luminance);
            let at_frequency = |at: usize| {
                let periods = libm::hypot((at / (SIDE / 2 + 1)) as f64, (at % (SIDE / 2 + 1)) as f64);
                channels.map(|channel| channel.at(periods * viewing.pixels_per_degree() / SIDE as f64))
            };
            let quadrant: Vec<_> = (0..(SIDE / 2 + 1).pow(2)).map(at_frequency).collect();
            let (fold, mut energy) = (|at: usize| at.min(SIDE - at), 0.0);
            for wave in 0..Self::WAVES {
                let mut rows: Vec<_> =
                    patch.iter().map(|waves| Complex32::new(waves[2 * wave], waves[2 * wave + 1])).collect();
                fft.process(&mut rows);
                let mut gratings: Vec<_> = (0..SIDE * SIDE).map(|at| rows[at % SIDE * SIDE + at / SIDE]).collect();
                fft.process(&mut gratings);
                let passed = in_time((wave + 1) as f64 / self.seconds);
                for (at, grating) in gratings.iter().enumerate().skip(1) {
                    let [sustained, transient] = quadrant[fold(at / SIDE) * (SIDE / 2 + 1) + fold(at % SIDE)];
                    energy += f64::from(grating.re * grating.re + grating.im * grating.im)
                        * (passed[0] * sustained + passed[1] * transient).powi(2);
                }
            }
            // A grating that alternates is two lines of the spectrum, each of half its contrast.
            (2.0 * energy).sqrt() / (SIDE * SIDE) as f64 / grey
        };
        self.pixels.chunks(SIDE * SIDE).zip(greys).map(of_patch).fold(0.0, f64::max)
    }

    /// The waves of a pulse of this `height` that starts now and is `lit` for so many seconds.
    fn waves_of(&self, lit: f64, height: f64) -> Waves {
        let mut waves = Waves::default();
        for (wave, periods) in waves.as_chunks_mut().0.iter_mut().zip((1..).map(f64::from)) {
            let amplitude = 2.0 * height * libm::sin(PI * periods * lit / self.seconds) / (PI * periods);
            let (sin, cos) = libm::sincos(TAU * periods * (self.now + lit / 2.0) / self.seconds);
            *wave = [(amplitude * cos) as f32, (amplitude * sin) as f32];
        }
        waves
    }

    /// Up to eight bitmaps give a pixel a byte, and a table has the sum of their waves for each byte.
    #[inline(always)]
    fn add_bitmaps<S: Simd>(&mut self, simd: S, bitmaps: &[(&[u8], Waves)]) {
        let mut sums = [f32x16::splat(simd, 0.0); 256];
        for lit in 1..1usize << bitmaps.len() {
            sums[lit] = sums[lit & (lit - 1)] + f32x16::from_slice(simd, &bitmaps[lit.trailing_zeros() as usize].1);
        }
        for (at, eight) in self.pixels.as_chunks_mut::<8>().0.iter_mut().enumerate() {
            let mut lit = 0;
            for (bitmap, _) in bitmaps.iter().rev() {
                // Copies of the byte lie nine bits apart, so each byte of the product starts with another of its bits.
                let copies = u64::from(bitmap[at]).wrapping_mul(0x8040_2010_0804_0201);
                lit = (lit << 1) | ((copies >> 7) & 0x0101_0101_0101_0101);
            }
            for waves in eight {
                (f32x16::from_slice(simd, waves) + sums[usize::from(lit as u8)]).store_slice(waves);
                lit >>= 8;
            }
        }
    }
}
