//! Linearising a row at a time, in loops that the compiler vectorises for each instruction set.

use bytemuck::Pod;
use fearless_simd::{Level, dispatch};

use super::{CHROMA_BITS, Linearizer};
use crate::support::lanes::{Lanes, prefetch};
use crate::types::luma;
use crate::{Color, Frame, Layout};

#[derive(Default)]
pub(in crate::color) struct Scratch {
    /// For each channel and pixel, the chroma term minus black: added to the shifted sample, it gives the LUT index.
    offsets: Lanes<u32>,
    /// The chroma row, first column and width that `offsets` holds. Two rows of 4:2:0 use the same.
    cached: Option<[usize; 3]>,
    luma: Lanes<u16>,
}

impl Scratch {
    /// Invalidates the cached offsets. It must be called before each new frame.
    pub fn forget(&mut self) {
        self.cached = None;
    }
}

trait Stored: Pod {
    fn read(self, highest: u16) -> u16;
    fn stored(value: i32) -> Self;
}

impl Stored for u8 {
    #[inline(always)]
    fn read(self, _: u16) -> u16 {
        self.into()
    }

    #[inline(always)]
    fn stored(value: i32) -> Self {
        value as u8
    }
}

impl Stored for u16 {
    #[inline(always)]
    fn read(self, highest: u16) -> u16 {
        u16::from_le(self).min(highest)
    }

    #[inline(always)]
    fn stored(value: i32) -> Self {
        (value as u16).to_le()
    }
}

/// A type that holds a LUT index before clamping. An `i16` is enough for samples of up to 10 bits, whose indices stay
/// within 1,023 · 16 + 1.89 · 512 · 16.
trait Code: Pod {
    fn new(value: i32) -> Self;
    /// Two copies in one store, for horizontally subsampled chroma.
    fn twice(value: i32) -> [Self; 2];
    /// Adds `sample << extra_bits`, and clamps to `0..=top`.
    fn clamped_sum(self, sample: u16, extra_bits: u32, top: i32) -> u16;
}

impl Code for i16 {
    #[inline(always)]
    fn new(value: i32) -> Self {
        value as i16
    }

    #[inline(always)]
    fn twice(value: i32) -> [Self; 2] {
        bytemuck::cast((value as u32 & 0xffff) | (value as u32) << 16)
    }

    #[inline(always)]
    fn clamped_sum(self, sample: u16, extra_bits: u32, top: i32) -> u16 {
        self.wrapping_add((sample as i16).wrapping_shl(extra_bits)).max(0).min(top as i16) as u16
    }
}

impl Code for i32 {
    #[inline(always)]
    fn new(value: i32) -> Self {
        value
    }

    #[inline(always)]
    fn twice(value: i32) -> [Self; 2] {
        [value; 2]
    }

    #[inline(always)]
    fn clamped_sum(self, sample: u16, extra_bits: u32, top: i32) -> u16 {
        self.wrapping_add(i32::from(sample).wrapping_shl(extra_bits)).max(0).min(top) as u16
    }
}

impl Linearizer {
    /// Fills each of `channels` from the frame's row `y`, starting at the even column `left`.
    pub fn convert_row(
        &self,
        level: Level,
        frame: &Frame,
        y: usize,
        left: usize,
        channels: &mut [&mut [u16]],
        scratch: &mut Scratch,
    ) {
        match self.format.depth {
            8 => dispatch!(level, _ => self.look_up_row::<u8, i16>(level, frame, y, left, channels, scratch)),
            9 | 10 => dispatch!(level, _ => self.look_up_row::<u16, i16>(level, frame, y, left, channels, scratch)),
            _ => dispatch!(level, _ => self.look_up_row::<u16, i32>(level, frame, y, left, channels, scratch)),
        }
        if let (Some(gamut), [red, green, blue]) = (&self.gamut, channels) {
            gamut.convert_row(level, [red, green, blue]);
        }
    }

    #[inline(always)]
    fn look_up_row<T: Stored, C: Code>(
        &self,
        level: Level,
        frame: &Frame,
        y: usize,
        left: usize,
        channels: &mut [&mut [u16]],
        scratch: &mut Scratch,
    ) {
        let (layout, width, highest) = (self.format.layout, channels[0].len(), self.highest() as u16);
        let padded = width.next_multiple_of(64);
        let offsets = &mut bytemuck::cast_slice_mut::<_, C>(scratch.offsets.take(3 * padded))[..3 * padded];
        // A frame starts on a page, so its 16-bit rows are aligned.
        let row_at = |component, y| {
            let (across, _) = self.format.subsampling(component);
            &bytemuck::cast_slice::<_, T>(frame.row(component, y))[left >> across..][..width.div_ceil(1 << across)]
        };
        let row = |component| row_at(component, y);
        let has_chroma = self.color != Color::Mono && !matches!(layout, Layout::Mono | Layout::Rgb);
        let chroma_row = if has_chroma { y >> self.format.subsampling(1).1 } else { 0 };
        match scratch.cached.replace([chroma_row, left, width]) {
            Some(known) if known == [chroma_row, left, width] => {}
            _ if has_chroma => self.fill_offsets(row(1), row(2), offsets),
            _ => offsets.fill(C::new(-(self.black << self.extra_bits))),
        }
        // Prefetches the next row during this one's lookups.
        let (next, used) = (y + 1, if has_chroma || layout == Layout::Rgb { 3 } else { 1 });
        for component in (0..used).filter(|_| next < self.format.size.height()) {
            if next.is_multiple_of(1 << self.format.subsampling(component).1) {
                prefetch(row_at(component, next));
            }
        }
        match (layout, channels) {
            (Layout::Rgb, [grey]) => {
                let lumas = &mut bytemuck::cast_slice_mut::<_, T>(scratch.luma.take(width))[..width];
                for (grey, ((red, green), blue)) in lumas.iter_mut().zip(row(0).iter().zip(row(1)).zip(row(2))) {
                    *grey = T::stored(luma([red, green, blue].map(|sample| sample.read(highest).into())));
                }
                self.look_up(level, lumas, offsets, grey);
            }
            (Layout::Mono, [grey, others @ ..]) => {
                self.look_up(level, row(0), offsets, grey);
                others.iter_mut().for_each(|other| other.copy_from_slice(grey));
            }
            (_, channels) => {
                let first = row(0);
                for (channel, (light, offsets)) in channels.iter_mut().zip(offsets.chunks_exact(padded)).enumerate() {
                    self.look_up(level, if layout == Layout::Rgb { row(channel) } else { first }, offsets, light);
                }
            }
        }
    }

    /// Computes the offsets of all three channels in one pass. Red has no Cb term, and blue no Cr term.
    #[inline(always)]
    fn fill_offsets<T: Stored, C: Code>(&self, cb: &[T], cr: &[T], offsets: &mut [C]) {
        let [[_, red_cr], [green_cb, green_cr], [blue_cb, _]] = self.chroma;
        let (highest, black) = (self.highest() as u16, self.black << self.extra_bits << CHROMA_BITS);
        let starts = [0, 1, 2].map(|channel| self.chroma_term(channel, 0, 0) - black);
        let offsets_of = |cb: &T, cr: &T| {
            let (cb, cr) = (i32::from(cb.read(highest)), i32::from(cr.read(highest)));
            let green = green_cb.wrapping_mul(cb).wrapping_add(green_cr.wrapping_mul(cr));
            (
                starts[0].wrapping_add(red_cr.wrapping_mul(cr)) >> CHROMA_BITS,
                starts[1].wrapping_add(green) >> CHROMA_BITS,
                starts[2].wrapping_add(blue_cb.wrapping_mul(cb)) >> CHROMA_BITS,
            )
        };
        let (reds, others) = offsets.split_at_mut(offsets.len() / 3);
        let (greens, blues) = others.split_at_mut(reds.len());
        if self.format.subsampling(1).0 == 1 {
            let pairs = reds.as_chunks_mut().0.iter_mut().zip(greens.as_chunks_mut().0).zip(blues.as_chunks_mut().0);
            for (((red, green), blue), (cb, cr)) in pairs.zip(cb.iter().zip(cr)) {
                let offsets = offsets_of(cb, cr);
                (*red, *green, *blue) = (C::twice(offsets.0), C::twice(offsets.1), C::twice(offsets.2));
            }
        } else {
            for (((red, green), blue), (cb, cr)) in reds.iter_mut().zip(greens).zip(blues).zip(cb.iter().zip(cr)) {
                let offsets = offsets_of(cb, cr);
                (*red, *green, *blue) = (C::new(offsets.0), C::new(offsets.1), C::new(offsets.2));
            }
        }
    }

    /// Looks up each sample plus its offset in the LUT.
    #[inline(always)]
    fn look_up<T: Stored, C: Code>(&self, level: Level, samples: &[T], offsets: &[C], light: &mut [u16]) {
        #[cfg(target_arch = "x86_64")]
        let done = match (&self.lines, level.as_avx512()) {
            (Some(lines), Some(avx512)) => {
                lines.apply(avx512, bytemuck::cast_slice(samples), bytemuck::cast_slice(offsets), light)
            }
            _ => 0,
        };
        #[cfg(not(target_arch = "x86_64"))]
        let done = 0;
        let (light, highest, extra_bits, top) = (&mut light[done..], self.highest() as u16, self.extra_bits, self.top);
        for ((code, sample), offset) in light.iter_mut().zip(&samples[done..]).zip(&offsets[done..]) {
            *code = offset.clamped_sum(sample.read(highest), extra_bits, top);
        }
        self.table.apply(level, light);
    }
}
