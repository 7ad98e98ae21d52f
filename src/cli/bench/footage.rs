//! The frames that `bench --all` encodes: the start of a clip, or a scene that it draws.

use std::path::Path;

use rayon::prelude::*;

use crate::source::{Source, SourceOptions};
use crate::support::random;
use crate::{Clip, Error, Frame, FrameRate, Layout, PixelFormat, Result, Size};

/// Enough for the stages that look several frames ahead.
const FRAMES: usize = 12;

pub struct Footage {
    pub clip: Clip,
    pub frames: Vec<Frame>,
}

impl Footage {
    /// At `size`, if that is given.
    pub fn read(input: &Path, size: Option<Size>) -> Result<Self> {
        let source = Source::open(input, &SourceOptions::default())?;
        let clip = Clip { variable_rate: false, ..source.clip().clone() };
        let frames = source.take(FRAMES).collect::<Result<Vec<_>>>()?;
        if frames.is_empty() || clip.mixed {
            return Err(Error::input("it has no frames, or they differ in their format").about(input.display()));
        }
        let format = PixelFormat { size: size.unwrap_or(clip.format.size), ..clip.format };
        Self { clip, frames }.resampled(format)
    }

    /// A landscape that pans, turns and zooms, with a disc that crosses it and a subtitle that stands still.
    pub fn draw(size: Size) -> Result<Self> {
        let format = PixelFormat::new(size, Layout::Yuv420);
        let (unit, aspect) = (size.height() as f32, size.width() as f32 / size.height() as f32);
        // At least a few pixels a frame, or in a small picture the filters would have nothing to do.
        let pan = (3.5 / unit).max(0.006);
        let frame = |index: usize| {
            let time = index as f32;
            let ((sine, cosine), zoom) = ((0.002 * time).sin_cos(), 1.0 - 0.003 * time);
            frame_of(format, |component, x, y| {
                let (across, down) = format.subsampling(component);
                // From the middle, in heights of the picture.
                let (x, y) = ((x << across) as f32 / unit - aspect / 2.0, (y << down) as f32 / unit - 0.5);
                let is_subtitle = (0.38..0.42).contains(&y) && x.abs() < 0.4 && (40.0 * x).rem_euclid(1.0) < 0.4;
                let (disc_x, disc_y) = (x + 0.3 - 0.012 * time, y + 0.004 * time);
                let value = match (is_subtitle, disc_x.hypot(disc_y) < 0.15) {
                    (true, _) if component == 0 => 1.0,
                    (true, _) => 0.5,
                    (_, true) => texture(component + 3, disc_x, disc_y),
                    _ => {
                        texture(component, zoom * (cosine * x - sine * y) + pan * time, zoom * (sine * x + cosine * y))
                    }
                };
                (if component == 0 { 16.0 + 219.0 * value } else { 88.0 + 80.0 * value }) as u32
            })
        };
        Ok(Self { clip: Clip::new(format, FrameRate::hz(60)?), frames: (0..FRAMES).map(frame).collect::<Result<_>>()? })
    }

    /// The same pictures at the size and depth of `format`, by the nearest sample. Further bits are filled with a pattern.
    pub fn resampled(&self, format: PixelFormat) -> Result<Self> {
        let own = self.clip.format;
        let more_bits = format.depth - own.depth;
        let frame = |frame: &Frame| {
            frame_of(format, |component, x, y| {
                let ((width, height), (new_width, new_height)) =
                    (own.component_size(component), format.component_size(component));
                let at = y * height / new_height * width + x * width / new_width;
                let bytes =
                    &frame.bytes()[own.component_range(component)][at * own.sample_bytes()..][..own.sample_bytes()];
                (crate::support::io::unsigned(bytes, false) as u32) << more_bits
                    | (x ^ y) as u32 & ((1 << more_bits) - 1)
            })
        };
        Ok(Self {
            clip: Clip { format, ..self.clip.clone() },
            frames: self.frames.iter().map(frame).collect::<Result<_>>()?,
        })
    }

    /// The frames forwards, then backwards, and so on, so that their motion has no cut.
    pub fn frame(&self, index: usize) -> &Frame {
        let round = (2 * self.frames.len() - 2).max(1);
        &self.frames[(index % round).min(round - index % round)]
    }
}

/// A frame from the code of each component, column and row.
fn frame_of(format: PixelFormat, code: impl Fn(usize, usize, usize) -> u32 + Sync) -> Result<Frame> {
    let (mut bytes, step) = (vec![0; format.frame_bytes()], format.sample_bytes());
    for component in 0..format.components() {
        let rows = bytes[format.component_range(component)].par_chunks_mut(format.component_size(component).0 * step);
        rows.enumerate().for_each(|(y, row)| {
            for (x, sample) in row.chunks_mut(step).enumerate() {
                sample.copy_from_slice(&code(component, x, y).to_le_bytes()[..step]);
            }
        });
    }
    Frame::new(format, &bytes)
}

/// Value noise from 0 to 1 in three octaves, of which the coarsest has hard edges.
fn texture(layer: usize, x: f32, y: f32) -> f32 {
    let octave = |cells: f32| {
        let (x, y) = ((x + 4.0) * cells, (y + 4.0) * cells);
        let corner = |right: usize, down: usize| {
            f32::from(random::noise(layer as u32, (y as usize + down) << 14 | (x as usize + right)))
        };
        let row = |down| corner(0, down) + (corner(1, down) - corner(0, down)) * x.fract();
        (row(0) + (row(1) - row(0)) * y.fract()) / 65_535.0
    };
    0.4 * (4.0 * octave(6.0)).floor().min(3.0) / 3.0 + 0.35 * octave(30.0) + 0.25 * octave(130.0)
}
