//! Frames as 16-bit samples, whatever their depth.

use rayon::prelude::*;

use crate::support::buffer::{Buffer, Pool};
use crate::{Background, Frame, Layout, PixelFormat, Result};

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

/// A 16-bit code over the code `behind` it, mixed in code values as browsers do.
#[inline]
pub(super) fn over(code: u32, alpha: u32, behind: u16) -> u16 {
    ((code * alpha + u32::from(behind) * (65535 - alpha) + 32767) / 65535) as u16
}

/// The sample of `component` that has the background's colour.
fn sample_of(background: Background, format: PixelFormat, component: usize) -> u32 {
    let [red, green, blue] =
        [0, 1, 2].map(|channel| f64::from(background.code(channel, format.components())) / 65535.0);
    let [kr, kb] = format.matrix.luma_weights();
    let luma = green + kr * (red - green) + kb * (blue - green);
    let ([black, luma_span, chroma_span], neutral) =
        (format.levels().map(f64::from), f64::from(1 << (format.depth - 1)));
    let sample = match (format.layout, component) {
        (Layout::Rgb, _) => black + luma_span * [red, green, blue][component],
        (_, 0) => black + luma_span * luma,
        (_, 1) => neutral + chroma_span * (blue - luma) / (2.0 - 2.0 * kb),
        _ => neutral + chroma_span * (red - luma) / (2.0 - 2.0 * kr),
    };
    sample.round().min(2.0 * neutral - 1.0) as u32
}

/// Whether every pixel of a grey or RGB frame has the colour of `background`.
pub(super) fn is_all(frame: &Frame, background: Background) -> bool {
    let format = *frame.format();
    (0..format.components()).all(|component| {
        let sample = sample_of(background, format, component);
        let mut rows = (0..format.size.height()).map(|y| Row::of(frame, component, y));
        rows.all(|row| (0..format.size.width()).all(|x| row.at(x) == sample))
    })
}

/// The frame in `data`. With a `background`, its three components have full size, and the alpha that follows them
/// puts it over that.
pub(super) fn flatten(format: PixelFormat, data: Buffer, background: Option<Background>, pool: &Pool) -> Result<Frame> {
    let Some(background) = background else { return Frame::from_buffer(format, data) };
    let (height, length) = (format.size.height(), format.size.width() * format.sample_bytes());
    let top = (1 << format.depth) - 1;
    let row = |at: usize| Row { bytes: &data[at * length..][..length], wide: format.sample_bytes() == 2 };
    build(format, pool, |component, y, out| {
        let behind = sample_of(background, format, component);
        let (codes, alphas) = (row(component * height + y), row(3 * height + y));
        for (x, sample) in out.iter_mut().enumerate() {
            *sample = ((codes.at(x) * alphas.at(x) + behind * (top - alphas.at(x)) + top / 2) / top) as u16;
        }
    })
}
