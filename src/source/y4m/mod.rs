//! YUV4MPEG2: a line of tags, then for each frame a `FRAME` line and its samples.

mod header;

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};

use super::{Length, Reader, Source, SourceOptions, retime, samples};
use crate::support::buffer::{Buffer, Pool};
use crate::support::io::{fill, read_up_to};
use crate::support::text::grouped;
use crate::{Background, Clip, Error, Frame, Position, Result};

pub(super) const SIGNATURE: &[u8] = b"YUV4MPEG2";
const MARKER: &[u8] = b"FRAME";
/// The limit of the header and of a `FRAME` line, in bytes.
const LONGEST_LINE: u64 = 1 << 20;

enum Bytes {
    /// A regular file and its length.
    File(BufReader<File>, u64),
    Pipe(BufReader<Box<dyn Read + Send>>),
}

impl Bytes {
    fn reader(&mut self) -> &mut dyn BufRead {
        match self {
            Self::File(file, _) => file,
            Self::Pipe(pipe) => pipe,
        }
    }

    /// A line with its newline, if it has one within the limit.
    fn line(&mut self) -> io::Result<Vec<u8>> {
        let mut line = Vec::new();
        self.reader().take(LONGEST_LINE).read_until(b'\n', &mut line)?;
        Ok(line)
    }
}

/// Where the frames of a file lie, if all their `FRAME` lines are as long as the first.
#[derive(Clone, Copy)]
struct Grid {
    start: u64,
    stride: u64,
    frames: u64,
}

struct Y4m {
    bytes: Bytes,
    clip: Clip,
    /// What lies behind the frames, if they have alpha.
    background: Option<Background>,
    grid: Option<Grid>,
    /// The frame whose `FRAME` line comes next.
    next: u64,
    pool: Pool,
}

/// Reads a regular file from where it stands.
pub(super) fn from_file(file: File, options: &SourceOptions) -> Result<Source> {
    let length = file.metadata()?.len();
    open(Bytes::File(BufReader::new(file), length), options)
}

pub(super) fn from_pipe(pipe: Box<dyn Read + Send>, options: &SourceOptions) -> Result<Source> {
    open(Bytes::Pipe(BufReader::new(pipe)), options)
}

fn open(mut bytes: Bytes, options: &SourceOptions) -> Result<Source> {
    options.check_only("video", &[])?;
    let line = bytes.line()?;
    let tags =
        line.strip_prefix(SIGNATURE).ok_or_else(|| Error::input("this does not start as Y4M, with YUV4MPEG2"))?;
    check_whole(&line, "the header")?;
    let header::Header { clip, alpha, fields, notes } = header::parse(&String::from_utf8_lossy(tags), options)?;
    if bytes.reader().fill_buf()?.is_empty() {
        return Err(Error::input("the clip has a header but no frames"));
    }
    let background = alpha.then_some(options.background);
    let mut y4m = Y4m { bytes, clip: clip.clone(), background, grid: None, next: 0, pool: Pool::default() };
    let length = y4m.measure()?;
    retime::apply(Source { notes, ..Source::new(clip, length, y4m) }, fields, options)
}

fn check_whole(line: &[u8], what: impl std::fmt::Display) -> Result<()> {
    match line.last() {
        Some(b'\n') => Ok(()),
        _ if line.len() as u64 == LONGEST_LINE => {
            Err(Error::input(format_args!("{what} is longer than the limit of {} bytes", grouped(LONGEST_LINE))))
        }
        _ => Err(Error::input(format_args!("{what} does not end; the file is cut short"))),
    }
}

fn is_marker(line: &[u8]) -> bool {
    line.strip_prefix(MARKER).is_some_and(|rest| rest.first().is_none_or(u8::is_ascii_whitespace))
}

impl Y4m {
    /// The bytes that follow a `FRAME` line.
    fn payload(&self) -> u64 {
        let format = &self.clip.format;
        (format.frame_bytes() + usize::from(self.background.is_some()) * format.size.pixels()) as u64
    }

    /// Counts a file's frames from its length. The count is exact if they lie on a grid.
    fn measure(&mut self) -> Result<Option<Length>> {
        let Bytes::File(file, length) = &mut self.bytes else { return Ok(None) };
        let (start, length) = (file.stream_position()?, *length);
        self.marker()?;
        let first_line = self.check_room()? - start;
        let stride = first_line + self.payload();
        let grid = Grid { start, stride, frames: (length - start) / stride };
        if (length - start).is_multiple_of(stride) && self.jump(grid, grid.frames - 1)? {
            self.grid = Some(grid);
        }
        self.jump(grid, 0)?;
        Ok(Some(Length::of(grid.frames, self.clip.fps, self.grid.is_some())))
    }

    /// Goes to frame `index`, if a `FRAME` line of the usual length stands where the grid says.
    fn jump(&mut self, grid: Grid, index: u64) -> Result<bool> {
        let mut line = vec![0; (grid.stride - self.payload()) as usize];
        let Bytes::File(file, _) = &mut self.bytes else { return Ok(false) };
        let (before, place) = (file.stream_position()?, grid.start + index * grid.stride);
        file.seek(SeekFrom::Start(place))?;
        file.read_exact(&mut line)?;
        let found = is_marker(&line) && line.ends_with(b"\n");
        file.seek(SeekFrom::Start(if found { place } else { before }))?;
        self.next = if found { index } else { self.next };
        Ok(found)
    }

    /// Reads a `FRAME` line; `false` at the end of the clip.
    fn marker(&mut self) -> Result<bool> {
        let line = self.bytes.line()?;
        // Editors and `echo` leave a newline after the last frame.
        if line.trim_ascii().is_empty() && self.next > 0 && self.bytes.reader().fill_buf()?.is_empty() {
            return Ok(false);
        }
        if !is_marker(&line) && !MARKER.starts_with(&line) {
            let format = &self.clip.format;
            let cause = if format.depth > 8 && format.size.width() % 2 == 1 && format.subsampling(1).0 == 1 {
                "at an odd width and over 8 bits, ffmpeg 5.1 writes chroma rows a byte short; ask it for yuv444p16"
            } else {
                "the file is damaged, or its header has the wrong size or sampling"
            };
            return Err(Error::input(format_args!("frame {} does not start with FRAME; {cause}", self.next)));
        }
        check_whole(&line, format_args!("the FRAME line of frame {}", self.next)).map(|()| true)
    }

    /// Checks that a file holds the frame's samples, and gives their offset.
    fn check_room(&mut self) -> Result<u64> {
        let Bytes::File(file, length) = &mut self.bytes else { return Ok(0) };
        let offset = file.stream_position()?;
        let left = length.saturating_sub(offset);
        self.check_count(left).map(|()| offset)
    }

    fn check_count(&self, found: u64) -> Result<()> {
        if found >= self.payload() {
            return Ok(());
        }
        Err(Error::input(format_args!(
            "frame {} ends after {} of {} bytes; the file is cut short",
            self.next,
            grouped(found),
            grouped(self.payload())
        )))
    }

    fn skip_samples(&mut self) -> Result<()> {
        let payload = self.payload();
        self.check_room()?;
        match &mut self.bytes {
            Bytes::File(file, _) => Ok(file.seek_relative(payload as i64)?),
            Bytes::Pipe(pipe) => {
                let found = io::copy(&mut pipe.take(payload), &mut io::sink())?;
                self.check_count(found)
            }
        }
    }

    fn samples(&mut self) -> Result<Buffer> {
        let payload = self.payload();
        if let (Bytes::Pipe(pipe), 0) = (&mut self.bytes, self.next) {
            // A damaged header could claim a huge frame, so memory is taken only as the samples arrive.
            let first = read_up_to(pipe, payload)?;
            self.check_count(first.len() as u64)?;
            // A live feed finds the pool through this frame, to reserve memory for later ones.
            let mut data = self.pool.take(first.len())?;
            data.copy_from_slice(&first);
            return Ok(data);
        }
        let mut data = self.pool.take(payload as usize)?;
        let found = fill(self.bytes.reader(), &mut data)?;
        self.check_count(found as u64).map(|()| data)
    }
}

impl Reader for Y4m {
    fn read(&mut self, index: u64) -> Result<Option<Frame>> {
        if let Some(grid) = self.grid.filter(|grid| index.min(grid.frames - 1) > self.next) {
            self.jump(grid, index.min(grid.frames - 1))?;
        }
        while self.marker()? {
            if self.next == index {
                let data = self.samples()?;
                let frame = samples::flatten(self.clip.format, data, self.background, &self.pool);
                self.next += 1;
                return Ok(Some(frame?.at(Position::at(index, self.clip.fps))));
            }
            self.skip_samples()?;
            self.next += 1;
        }
        Ok(None)
    }
}
