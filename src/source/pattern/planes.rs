//! The test pattern for a video link: 24 black-and-white frames, each of which lasts one plane.
//!
//! `docs/screen.md` says how to read it. Plane k is bit k mod 8 of a channel, so a pixel's code
//! says in which planes it is lit.

use super::font::{CELL, Line};
use crate::source::{Length, Reader, Source, SourceOptions};
use crate::support::buffer::Pool;
use crate::{Clip, Frame, FrameRate, Layout, PixelFormat, Position, Result, Size};

const PLANES: usize = 24;
/// Flat patches, in which dithering and a limited range show most.
const PATCHES: [u8; 4] = [0, 128, 127, 255];

struct Numbered {
    format: PixelFormat,
    fps: FrameRate,
    frames: u64,
    /// For each pixel, a bit for each plane in which it is lit.
    lit: Vec<u32>,
    pool: Pool,
}

pub(super) fn open(size: Size, options: &SourceOptions) -> Result<Source> {
    let (planes, seconds) = options.rate.fraction();
    let fps = options.fps.map_or_else(|| FrameRate::new(planes.into(), seconds.into()), Ok)?;
    let frames = options.duration.map_or(PLANES as u64, |duration| fps.first_from(duration));
    let numbers: Vec<_> =
        (0..PLANES).map(|plane| Line::new(&plane.to_string()).expect("the font has digits")).collect();
    let lit = (0..size.pixels()).map(|at| lit_planes(size, &numbers, at % size.width(), at / size.width())).collect();
    let format = PixelFormat::new(size, Layout::Mono);
    let reader = Numbered { format, fps, frames, lit, pool: Pool::default() };
    Ok(Source::new(Clip::new(format, fps), Some(Length::of(frames, fps, true)), reader))
}

fn lit_planes(size: Size, numbers: &[Line], x: usize, y: usize) -> u32 {
    let (width, height) = (size.width(), size.height());
    let in_each_channel = |code: u8| u32::from(code) * 0x01_0101;
    match y * 6 / height {
        // Three rows of eight numbers.
        row @ 0..3 => {
            let (column, dot) = (x * 8 / width, (width / 8 / (2 * CELL.0 + 2)).min(height / 6 / CELL.1).max(1));
            let (left, top) = ((column * width).div_ceil(8), (row * height).div_ceil(6));
            let (plane, [across, down]) = (8 * row + column, [x - left, y - top].map(|at| (at / dot).wrapping_sub(1)));
            u32::from(numbers[plane].has_dot(across, down)) << plane
        }
        // A bar that steps to the right.
        3 => 1 << (x * PLANES / width),
        // Each code in a checkerboard with its complement, which lights half the pixels in every plane.
        4 => in_each_channel((x * 256 / width) as u8 ^ if (x + y).is_multiple_of(2) { 0 } else { 255 }),
        _ => in_each_channel(PATCHES[x * PATCHES.len() / width]),
    }
}

impl Reader for Numbered {
    fn read(&mut self, index: u64) -> Result<Option<Frame>> {
        if index >= self.frames {
            return Ok(None);
        }
        let (mut data, plane) = (self.pool.take(self.lit.len())?, index % PLANES as u64);
        data.iter_mut().zip(&self.lit).for_each(|(code, lit)| *code = 255 * (lit >> plane & 1) as u8);
        Ok(Some(Frame::from_buffer(self.format, data)?.at(Position::at(index, self.fps))))
    }
}
