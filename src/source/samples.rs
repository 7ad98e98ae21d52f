//! Frames as 16-bit samples, whatever their depth.

use rayon::prelude::*;

use crate::support::buffer::Pool;
use crate::{Frame, Layout, PixelFormat, Result};

/// Makes a frame on all cores. `fill(component, y, samples)` gives one row of one component.
pub(super) fn build(format: PixelFormat, pool: &Pool, fill: impl Fn(usize, usize, &mut [u16]) + Sync) -> Result<Frame> {
    let mut data = pool.take(format.frame_bytes())?;
    for component in 0..format.components() {
        let width = format.component_size(component).0;
        let rows = data[format.component_range(component)].par_chunks_mut(width * format.sample_bytes());
        rows.enumerate().for_each_init(
            || vec![0; width],
            |samples, (y, row)| {
                fill(component, y, samples);
                if format.sample_bytes() == 1 {
                    row.iter_mut().zip(&*samples).for_each(|(byte, &sample)| *byte = sample as u8);
                } else {
                    let pairs = row.as_chunks_mut().0.iter_mut();
                    pairs.zip(&*samples).for_each(|(pair, sample)| *pair = sample.to_le_bytes());
                }
            },
        );
    }
    Frame::from_buffer(format, data)
}

/// A row of one component, by the component's own count of rows.
#[derive(Clone, Copy)]
pub(super) struct Row<'a> {
    bytes: &'a [u8],
    wide: bool,
}

impl<'a> Row<'a> {
    pub fn of(frame: &'a Frame, component: usize, y: usize) -> Self {
        let format = frame.format();
        Self { bytes: frame.row(component, y << format.subsampling(component).1), wide: format.sample_bytes() == 2 }
    }

    #[inline]
    pub fn at(self, x: usize) -> u32 {
        if self.wide {
            u16::from_le_bytes([self.bytes[2 * x], self.bytes[2 * x + 1]]).into()
        } else {
            self.bytes[x].into()
        }
    }
}

/// A 16-bit code over black, mixed in code values as browsers do.
#[inline]
pub(super) fn over_black(code: u32, alpha: u32) -> u16 {
    ((code * alpha + 32767) / 65535) as u16
}

/// A frame from three components of full size and the alpha that follows them, over black.
pub(super) fn flatten(format: PixelFormat, data: &[u8], pool: &Pool) -> Result<Frame> {
    let (height, length) = (format.size.height(), format.size.width() * format.sample_bytes());
    let (top, step) = ((1 << format.depth) - 1, 1 << (format.depth - 8));
    let row = |at: usize| Row { bytes: &data[at * length..][..length], wide: format.sample_bytes() == 2 };
    build(format, pool, |component, y, out| {
        let is_chroma = component > 0 && format.layout != Layout::Rgb;
        let black = step * if is_chroma { 128 } else { 16 * u32::from(!format.full_range) };
        let (codes, alphas) = (row(component * height + y), row(3 * height + y));
        for (x, sample) in out.iter_mut().enumerate() {
            *sample = ((codes.at(x) * alphas.at(x) + black * (top - alphas.at(x)) + top / 2) / top) as u16;
        }
    })
}
