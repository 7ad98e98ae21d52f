//! Colour conversion a row at a time, in loops that the compiler vectorises for each instruction set.

use bytemuck::Pod;
use fearless_simd::{Level, dispatch};

use super::{Converter, Lookup};
use crate::support::lanes::Lanes;
use crate::types::luma;
use crate::{Color, Frame, Layout};

/// Rows that a thread reuses.
#[derive(Default)]
pub(crate) struct Scratch {
    offsets: Lanes<u32>,
    luma: Lanes<u16>,
}

/// A sample as it is stored, and the number that can hold its codes.
trait Stored: Pod {
    type Code: Pod;

    fn read(self, highest: i32) -> i32;
    fn stored(value: i32) -> Self;
    fn code(value: i32) -> Self::Code;
    /// Two copies of a code, stored at once.
    fn twice(value: i32) -> [Self::Code; 2];
}

impl Stored for u8 {
    type Code = i16;

    #[inline(always)]
    fn read(self, _: i32) -> i32 {
        self.into()
    }

    #[inline(always)]
    fn stored(value: i32) -> Self {
        value as u8
    }

    #[inline(always)]
    fn code(value: i32) -> i16 {
        value as i16
    }

    #[inline(always)]
    fn twice(value: i32) -> [i16; 2] {
        bytemuck::cast((value as u32 & 0xffff) | (value as u32) << 16)
    }
}

impl Stored for u16 {
    type Code = i32;

    #[inline(always)]
    fn read(self, highest: i32) -> i32 {
        i32::from(u16::from_le(self)).min(highest)
    }

    #[inline(always)]
    fn stored(value: i32) -> Self {
        (value as u16).to_le()
    }

    #[inline(always)]
    fn code(value: i32) -> i32 {
        value
    }

    #[inline(always)]
    fn twice(value: i32) -> [i32; 2] {
        [value; 2]
    }
}

impl Converter {
    /// Fills each of `channels`, whose rows lie `stride` apart, from the frame's row `top` down.
    pub fn convert_rows(
        &self,
        level: Level,
        frame: &Frame,
        top: usize,
        channels: &mut [&mut [u16]],
        stride: usize,
        scratch: &mut Scratch,
    ) {
        let (highest, extra_bits, white) = (self.highest(), self.extra_bits, self.top());
        dispatch!(level, simd => match &self.lookup {
            Lookup::Narrow(curve) => self.rows::<u8>(frame, top, channels, stride, scratch, #[inline(always)] |samples, offsets, light| {
                curve.apply(simd, samples, offsets, light);
            }),
            Lookup::Wide(table) => self.rows::<u16>(frame, top, channels, stride, scratch, #[inline(always)] |samples, offsets, light| {
                for ((code, sample), offset) in light.iter_mut().zip(samples).zip(offsets) {
                    *code = (sample.read(highest) << extra_bits).wrapping_add(*offset).max(0).min(white) as u16;
                }
                table.apply(light);
            }),
        });
        if let (Some(gamut), [red, green, blue]) = (&self.gamut, channels) {
            for start in (0..red.len()).step_by(stride) {
                let row = start..start + self.format.size.width();
                gamut.convert_row(level, [&mut red[row.clone()], &mut green[row.clone()], &mut blue[row]]);
            }
        }
    }

    /// `to_light` gets a row of samples, and for each what is to be added to it as a code.
    #[inline(always)]
    fn rows<T: Stored>(
        &self,
        frame: &Frame,
        top: usize,
        channels: &mut [&mut [u16]],
        stride: usize,
        scratch: &mut Scratch,
        to_light: impl Fn(&[T], &[T::Code], &mut [u16]),
    ) {
        let (layout, width, highest) = (self.format.layout, self.format.size.width(), self.highest());
        let (padded, black) = (width.next_multiple_of(64), self.black << self.extra_bits);
        let offsets = &mut bytemuck::cast_slice_mut::<_, T::Code>(scratch.offsets.take(3 * padded))[..3 * padded];
        let lumas = &mut bytemuck::cast_slice_mut::<_, T>(scratch.luma.take(width))[..width];
        let tinted = self.color == Color::Rgb && !matches!(layout, Layout::Mono | Layout::Rgb);
        if !tinted {
            offsets.fill(T::code(-black));
        }
        let (half_width, half_height) = self.format.subsampling(1);
        for (row, y) in (top..top + channels[0].len() / stride).enumerate() {
            // A frame starts on a page, so its 16-bit rows are aligned.
            let samples = |component| bytemuck::cast_slice::<_, T>(frame.row(component, y));
            if tinted && (row == 0 || y.is_multiple_of(1 << half_height)) {
                for (channel, offsets) in offsets.chunks_exact_mut(padded).enumerate() {
                    let (chroma, tint) = (samples(1).iter().zip(samples(2)), self.tint(channel));
                    if half_width == 1 {
                        for (pair, (cb, cr)) in offsets.as_chunks_mut().0.iter_mut().zip(chroma) {
                            *pair = T::twice(tint(cb.read(highest), cr.read(highest)).wrapping_sub(black));
                        }
                    } else {
                        for (offset, (cb, cr)) in offsets.iter_mut().zip(chroma) {
                            *offset = T::code(tint(cb.read(highest), cr.read(highest)).wrapping_sub(black));
                        }
                    }
                }
            }
            for (channel, (light, offsets)) in channels.iter_mut().zip(offsets.chunks_exact(padded)).enumerate() {
                let samples = match (layout, self.color) {
                    (Layout::Rgb, Color::Rgb) => samples(channel),
                    (Layout::Rgb, Color::Mono) => {
                        let pixels = samples(0).iter().zip(samples(1)).zip(samples(2));
                        for (grey, ((red, green), blue)) in lumas.iter_mut().zip(pixels) {
                            *grey = T::stored(luma([red.read(highest), green.read(highest), blue.read(highest)]));
                        }
                        &*lumas
                    }
                    _ => samples(0),
                };
                to_light(samples, offsets, &mut light[row * stride..][..width]);
            }
        }
    }
}
