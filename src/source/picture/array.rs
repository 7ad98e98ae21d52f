//! Arrays as pages: what their axes mean, and arrays that lie in a file.

use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;
use std::sync::Arc;

use super::file::{Input, check_count, check_length, unreadable};
use super::numbers::Number;
use super::raster::{Bytes, Header, Pages, Raster, check_channel};
use crate::support::buffer::Pool;
use crate::{Error, Result, Size};

/// Where each frame is spread over the whole file, one pass gathers this many bytes of frames.
const GATHERED: usize = 32 << 20;
/// The letters for an axis of frames, of rows, of columns and of channels.
pub(super) const LETTERS: [&str; 4] = ["tzn", "yh", "xw", "cs"];

/// What the axes of an array mean.
#[derive(Clone)]
pub(super) struct Shape {
    lengths: Vec<u64>,
    /// The axis of frames, of rows, of columns and of channels.
    axes: [Option<usize>; 4],
    pub frames: u64,
    size: Size,
    /// The channels that are shown.
    channels: Range<usize>,
    is_guessed: bool,
}

impl Shape {
    /// `letters` name the axes, and `channel` picks one.
    pub fn of(lengths: &[u64], letters: Option<&str>, channel: Option<usize>) -> Result<Self> {
        let misfit = |advice: &str| Error::input(format_args!("the array's shape is {lengths:?}; {advice}"));
        let named = match (letters, lengths) {
            (Some(letters), _) => letters,
            (None, [_, _]) => "yx",
            (None, [_, _, 3]) => "yxc",
            (None, [_, _, _]) => "tyx",
            (None, [_, _, _, last]) if matches!(last, 1 | 3 | 4) || channel.is_some() => "tyxc",
            _ => {
                return Err(misfit(
                    "name its axes, as with `axes = tcyx`, or reshape or transpose it to (h, w), (h, w, 3), \
                     (n, h, w) or (n, h, w, 3)",
                ));
            }
        };
        let wrong = || misfit("`axes` needs a letter for each axis: y, x, and perhaps t for frames and c for channels");
        let mut axes = [None; 4];
        for (at, letter) in named.to_ascii_lowercase().chars().enumerate() {
            let role = LETTERS.iter().position(|letters| letters.contains(letter)).ok_or_else(wrong)?;
            // Of two axes with one meaning, one must have a single entry.
            match (axes[role].map(|other: usize| lengths[other]), *lengths.get(at).ok_or_else(wrong)?) {
                (None | Some(1), _) => axes[role] = Some(at),
                (_, 1) => {}
                _ => return Err(misfit("only one of its `axes` can hold frames, rows, columns or channels")),
            }
        }
        if named.len() != lengths.len() || axes[1].is_none() || axes[2].is_none() {
            return Err(wrong());
        }
        let [frames, height, width, count] = axes.map(|axis| axis.map_or(1, |axis| lengths[axis]));
        let channels = match (channel, count) {
            (Some(_), _) if axes[3].is_none() || count == 0 => {
                return Err(misfit("`channel` needs an axis of channels, so name it as c in `axes`"));
            }
            (Some(channel), _) => check_channel(channel, count).map(|()| channel..channel + 1)?,
            (None, 1 | 3 | 4) => 0..count as usize,
            (None, _) => {
                let advice =
                    format!("its {count} channels are not grey or RGB, so pick a `channel` or name the `axes`");
                return Err(misfit(&advice));
            }
        };
        check_count(frames)?;
        let side = |side| usize::try_from(side).unwrap_or(usize::MAX);
        let size = Size::new(side(width), side(height))?;
        Ok(Self { lengths: lengths.to_vec(), axes, frames, size, channels, is_guessed: letters.is_none() })
    }

    /// The header of every frame. `verb` is how a user hands an array over.
    pub fn header(&self, number: Number, verb: &str) -> Header {
        let Self { frames, size, .. } = *self;
        let mut header = Header::new(size, self.channels.len(), number);
        if self.is_guessed && frames > 1 && self.lengths.len() == 3 && matches!(size.width(), 1 | 4) {
            header.notes.push(format!(
                "it is taken as {frames} frames of {size}; if it is one picture, {verb} a[None] or add `axes = yxc`"
            ));
        }
        header
    }

    /// The bytes from frame to frame, of an array whose axes have these `strides`.
    pub fn frame_stride(&self, strides: &[isize]) -> isize {
        self.axes[0].map_or(0, |axis| strides[axis])
    }

    /// Frame `index` of an array whose first number lies at `origin`.
    pub fn frame(&self, header: Header, memory: Bytes, origin: usize, strides: &[isize], index: u64) -> Raster {
        let [frame, row, pixel, channel] = self.axes.map(|axis| axis.map_or(0, |axis| strides[axis]));
        let origin = origin.wrapping_add_signed(index as isize * frame + self.channels.start as isize * channel);
        Raster { header, memory, origin, strides: [row, pixel, channel] }
    }
}

/// An array whose numbers follow each other in a file. Few frames are in memory at a time.
pub(super) struct Array {
    file: Input<'static>,
    /// The offset of the numbers.
    start: u64,
    header: Header,
    shape: Shape,
    /// Whether the first axis varies fastest.
    fortran: bool,
    /// The frames that were read last, as an array of their own.
    held: Option<(Range<u64>, Bytes)>,
    pool: Pool,
}

impl Array {
    /// The numbers start where `file` stands.
    pub fn new(mut file: Input<'static>, header: Header, shape: Shape, fortran: bool) -> Result<Self> {
        Ok(Self { start: file.stream_position()?, file, header, shape, fortran, held: None, pool: Pool::default() })
    }

    /// The strides and the bytes that the array would have with so many frames.
    fn layout(&self, frames: u64) -> (Vec<isize>, usize) {
        let Shape { lengths, axes, .. } = &self.shape;
        let (mut strides, mut bytes) = (vec![0; lengths.len()], self.header.number.bytes);
        for step in 0..lengths.len() {
            let axis = if self.fortran { step } else { lengths.len() - 1 - step };
            strides[axis] = bytes as isize;
            bytes *= if axes[0] == Some(axis) { frames } else { lengths[axis] } as usize;
        }
        (strides, bytes)
    }

    /// Reads frame `index`. If it lies in pieces, as many of the next come with it as [`GATHERED`] allows.
    fn read_from(&mut self, index: u64) -> Result<(Range<u64>, Bytes)> {
        let (strides, frame_bytes) = self.layout(1);
        check_length(frame_bytes as u64)?;
        let piece = self.shape.axes[0].map_or(frame_bytes, |axis| strides[axis] as usize);
        let left = (self.shape.frames - index) as usize;
        let count = if piece == frame_bytes { 1 } else { (GATHERED / frame_bytes).clamp(1, left) };
        let (mut numbers, gap) = (self.pool.take(count * frame_bytes)?, (self.shape.frames as usize - count) * piece);
        self.file.seek(SeekFrom::Start(self.start + index * piece as u64))?;
        for run in numbers.chunks_mut(count * if gap == 0 { frame_bytes } else { piece }) {
            self.file.read_exact(run).map_err(unreadable)?;
            self.file.seek_relative(gap as i64)?;
        }
        Ok((index..index + count as u64, Arc::new(numbers)))
    }
}

impl Pages for Array {
    fn count(&self) -> u64 {
        self.shape.frames
    }

    fn kinds(&self) -> Vec<(String, Header)> {
        vec![(String::new(), self.header.clone())]
    }

    fn page(&mut self, index: u64) -> Result<Raster> {
        let held = self.held.take().filter(|(frames, _)| frames.contains(&index));
        let (frames, numbers) = held.map_or_else(|| self.read_from(index), Ok)?;
        self.held = Some((frames.clone(), numbers.clone()));
        let strides = self.layout(frames.end - frames.start).0;
        Ok(self.shape.frame(self.header.clone(), numbers, 0, &strides, index - frames.start))
    }
}
