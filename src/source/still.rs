//! A lone picture as a clip, at rest or scrolling.

use super::samples::{self, Row};
use super::{Length, Reader, Source, SourceOptions};
use crate::support::buffer::Pool;
use crate::{Clip, Frame, FrameRate, Layout, PixelFormat, Position, Result, Transfer, Velocity};

/// A shift is rounded to this many parts of a pixel, so a blend of 16-bit samples fits a `u32`.
const STEPS: u32 = 256;

struct Still {
    picture: Frame,
    fps: FrameRate,
    frames: u64,
    velocity: Velocity,
    pool: Pool,
}

pub(super) fn open(picture: Frame, transfer: Transfer, options: &SourceOptions) -> Result<Source> {
    let (cycle, (planes, seconds)) = (u64::from(options.rate.cycle()), options.rate.fraction());
    let fps = options.fps.map_or_else(|| FrameRate::new(planes.into(), cycle * u64::from(seconds)), Ok)?;
    let duration = options.duration.unwrap_or(options.rate.time_of(cycle));
    let frames = fps.first_from(duration);
    let picture = if options.scroll.is_some() { with_full_chroma(picture)? } else { picture };

    let clip = Clip { transfer, ..Clip::new(*picture.format(), fps) };
    let velocity = options.scroll.unwrap_or_default();
    let still = Still { picture: picture.clone(), fps, frames, velocity, pool: Pool::default() };
    let mut source = Source::new(clip, Some(Length::of(frames, fps, true)), still).cut(duration);
    source.picture = Some(picture);
    if options.scroll.is_some() && options.duration.is_none() && frames == 1 {
        source.notes.push("the picture lasts one frame, so it does not move; add `duration`".to_owned());
    }
    Ok(source)
}

/// Repeats subsampled chroma as the colour stage would, so that an odd step is an exact roll too.
fn with_full_chroma(picture: Frame) -> Result<Frame> {
    let format = *picture.format();
    if !matches!(format.layout, Layout::Yuv420 | Layout::Yuv422) {
        return Ok(picture);
    }
    samples::build(PixelFormat { layout: Layout::Yuv444, ..format }, &Pool::default(), |component, y, out| {
        let (across, down) = format.subsampling(component);
        let row = Row::of(&picture, component, y >> down);
        out.iter_mut().enumerate().for_each(|(x, sample)| *sample = row.at(x >> across) as u16);
    })
}

/// How far frame `index` has moved along a side of `length` pixels: whole pixels, and steps.
fn shift(speed: f64, index: u64, length: usize) -> (usize, u32) {
    let steps = u64::from(STEPS);
    let moved = ((speed * index as f64).rem_euclid(length as f64) * f64::from(STEPS)).round() as u64;
    ((moved / steps) as usize % length, (moved % steps) as u32)
}

impl Still {
    fn rolled(&self, right: usize, down: usize) -> Result<Frame> {
        let format = *self.picture.format();
        let (height, pixel) = (format.size.height(), format.sample_bytes());
        let mut data = self.pool.take(format.frame_bytes())?;
        for (at, row) in data.chunks_mut(format.size.width() * pixel).enumerate() {
            let (wrapped, rest) = row.split_at_mut(right * pixel);
            let (start, end) = self.picture.row(at / height, (at + height - down) % height).split_at(rest.len());
            wrapped.copy_from_slice(end);
            rest.copy_from_slice(start);
        }
        Frame::from_buffer(format, data)
    }

    /// Moves a frame on by part of a pixel: each pixel takes the mean of the area that it covers.
    fn blended(&self, frame: &Frame, right: u32, down: u32) -> Result<Frame> {
        let height = frame.format().size.height();
        samples::build(*frame.format(), &self.pool, |component, y, out| {
            let (row, above) = (Row::of(frame, component, y), Row::of(frame, component, (y + height - 1) % height));
            let column = |x| row.at(x) * (STEPS - down) + above.at(x) * down;
            let mut left = column(out.len() - 1);
            for (x, sample) in out.iter_mut().enumerate() {
                let here = column(x);
                *sample = ((here * (STEPS - right) + left * right + STEPS * STEPS / 2) / (STEPS * STEPS)) as u16;
                left = here;
            }
        })
    }
}

impl Reader for Still {
    fn read(&mut self, index: u64) -> Result<Option<Frame>> {
        if index >= self.frames {
            return Ok(None);
        }
        let size = self.picture.format().size;
        let (x, y) = (shift(self.velocity.dx(), index, size.width()), shift(self.velocity.dy(), index, size.height()));
        let mut frame = if (x.0, y.0) == (0, 0) { self.picture.clone() } else { self.rolled(x.0, y.0)? };
        if (x.1, y.1) != (0, 0) {
            frame = self.blended(&frame, x.1, y.1)?;
        }
        Ok(Some(frame.at(Position::at(index, self.fps))))
    }
}
