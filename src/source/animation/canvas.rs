//! The picture that an animation's frames are drawn on, with straight alpha.

use std::ops::Range;

use super::timing::Delay;
use crate::source::picture::{Header, Raster};
use crate::{Error, Result, Size};

/// What becomes of a patch's rectangle once its frame has been shown.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Disposal {
    Keep,
    Clear,
    Restore,
}

/// A rectangle of new pixels.
pub(super) struct Patch {
    pub left: usize,
    pub top: usize,
    pub size: Size,
    /// Grey or RGB as on the canvas, and then alpha if the count is even.
    pub channels: usize,
    pub codes: Vec<u16>,
    /// Whether it goes over what is there, and does not replace it.
    pub blend: bool,
    pub disposal: Disposal,
}

pub(super) trait Patches: Send {
    fn next(&mut self) -> Result<(Patch, Delay)>;
}

pub(super) struct Canvas {
    size: Size,
    /// 2 or 4, of which the last is alpha.
    channels: usize,
    /// Whether codes have 16 bits, not 8.
    wide: bool,
    codes: Vec<u16>,
    /// The rows of the last patch, with what to put there before the next.
    undo: Vec<(usize, Vec<u16>)>,
}

impl Canvas {
    /// A transparent canvas, which takes its memory with the first patch.
    pub fn new(header: &Header) -> Self {
        let (size, channels, wide) = (header.size, header.colors() + 1, header.number.bytes == 2);
        Self { size, channels, wide, codes: Vec::new(), undo: Vec::new() }
    }

    /// The canvas as a picture with the profile and the orientation of `header`.
    pub fn raster(&self, header: &Header) -> Result<Raster> {
        Raster::of_codes(Header { channels: self.channels, ..header.clone() }, self.codes.iter().copied())
    }

    pub fn draw(&mut self, patch: &Patch) -> Result<()> {
        let (width, channels) = (patch.size.width(), self.channels);
        if patch.left + width > self.size.width() || patch.top + patch.size.height() > self.size.height() {
            return Err(Error::input("it lies outside the picture; the file is damaged"));
        }
        self.codes.resize(self.size.pixels() * channels, 0);
        for (start, codes) in self.undo.drain(..) {
            self.codes[start..][..codes.len()].copy_from_slice(&codes);
        }
        let opaque = if self.wide { u16::MAX } else { u8::MAX.into() };
        for (y, new) in patch.codes.chunks_exact(width * patch.channels).enumerate() {
            let span = self.span(patch.left, patch.top + y, width);
            match patch.disposal {
                Disposal::Keep => {}
                Disposal::Clear => self.undo.push((span.start, vec![0; span.len()])),
                Disposal::Restore => self.undo.push((span.start, self.codes[span.clone()].to_vec())),
            }
            for (pixel, new) in self.codes[span].chunks_exact_mut(channels).zip(new.chunks_exact(patch.channels)) {
                let (color, alpha) = (&new[..channels - 1], new.get(channels - 1).copied().unwrap_or(opaque));
                if !patch.blend || alpha == opaque {
                    pixel[..channels - 1].copy_from_slice(color);
                    pixel[channels - 1] = alpha;
                } else if alpha > 0 {
                    blend(pixel, color, alpha.into(), opaque.into());
                }
            }
        }
        Ok(())
    }

    fn span(&self, x: usize, y: usize, width: usize) -> Range<usize> {
        let start = (y * self.size.width() + x) * self.channels;
        start..start + width * self.channels
    }
}

/// Porter and Duff's "over", for an `alpha` above 0.
fn blend(pixel: &mut [u16], color: &[u16], alpha: u64, opaque: u64) {
    let (new, old) = (alpha * opaque, u64::from(pixel[color.len()]) * (opaque - alpha));
    for (below, &above) in pixel.iter_mut().zip(color) {
        *below = ((u64::from(above) * new + u64::from(*below) * old + (new + old) / 2) / (new + old)) as u16;
    }
    pixel[color.len()] = ((new + old + opaque / 2) / opaque) as u16;
}
