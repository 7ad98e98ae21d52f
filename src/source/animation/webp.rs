//! The frames of an animated WebP. Each `ANMF` chunk holds a rectangle, a delay and a picture.

use std::io::{Read, Seek, SeekFrom};

use super::canvas::{Disposal, Patch, Patches};
use super::timing::{Delay, Timing};
use crate::source::picture::file::{Input, cut_short, unreadable};
use crate::source::picture::single;
use crate::support::io::{length, unsigned};
use crate::{Error, Result};

/// The offset of the first chunk.
const START: u64 = 12;
/// Left and top in twos of pixels, width and height less 1, and milliseconds, in 3 bytes each; then flags.
type FrameHeader = [u8; 16];

struct WebP<'a> {
    file: Input<'a>,
    /// The offsets of the next chunk, and of the end.
    next: u64,
    end: u64,
}

pub(super) fn open<'a>(mut file: Input<'a>) -> Result<(Box<dyn Patches + 'a>, Timing)> {
    let mut head = [0; 8];
    file.read_exact(&mut head).map_err(unreadable)?;
    let end = 8 + unsigned(&head[4..], false);
    if end > length(&mut file)? {
        return Err(cut_short());
    }
    let (mut webp, mut timing) = (WebP { file, next: START, end }, Timing::default());
    while let Some((header, _)) = webp.next_frame()? {
        timing.add(delay(&header))?;
    }
    Ok((Box::new(WebP { next: START, ..webp }), timing))
}

fn delay(header: &FrameHeader) -> Delay {
    (unsigned(&header[12..15], false) as u32, 1000)
}

fn damaged() -> Error {
    Error::input("a frame does not fit its header; the file is damaged")
}

impl WebP<'_> {
    /// Goes to the next frame's picture, and gives the frame's header and the picture's length.
    fn next_frame(&mut self) -> Result<Option<(FrameHeader, u64)>> {
        while self.next + 8 <= self.end {
            let (mut head, mut header) = ([0; 8], FrameHeader::default());
            self.file.seek(SeekFrom::Start(self.next))?;
            self.file.read_exact(&mut head).map_err(unreadable)?;
            let length = unsigned(&head[4..], false);
            if self.next + 8 + length > self.end {
                return Err(damaged());
            }
            self.next += 8 + length.next_multiple_of(2);
            if head.starts_with(b"ANMF") {
                self.file.read_exact(&mut header).map_err(unreadable)?;
                return Ok(Some((header, length.checked_sub(header.len() as u64).ok_or_else(damaged)?)));
            }
        }
        Ok(None)
    }
}

impl Patches for WebP<'_> {
    fn next(&mut self) -> Result<(Patch, Delay)> {
        let (header, length) = self.next_frame()?.ok_or_else(cut_short)?;
        let mut chunks = vec![0; length as usize];
        self.file.read_exact(&mut chunks).map_err(unreadable)?;
        // The picture is decoded as a file of its own, in which a chunk of alpha must be announced.
        let announcement = [b"VP8X\x0a\0\0\0\x10\0\0\0", &header[6..12]].concat();
        let announcement = if chunks.starts_with(b"ALPH") { &announcement[..] } else { &[] };
        let riff_length = (4 + announcement.len() + chunks.len()) as u32;
        let file = [b"RIFF", &riff_length.to_le_bytes()[..], b"WEBP", announcement, &chunks].concat();
        let raster = single::decode(&file)?;

        let [left, top, width, height] = [0, 3, 6, 9].map(|at| unsigned(&header[at..at + 3], false) as usize);
        let (size, flags) = (raster.header.size, header[15]);
        if (size.width(), size.height()) != (width + 1, height + 1) {
            return Err(damaged());
        }
        let patch = Patch {
            left: 2 * left,
            top: 2 * top,
            size,
            channels: raster.header.channels,
            codes: raster.bytes().iter().copied().map(u16::from).collect(),
            blend: flags & 2 == 0,
            disposal: if flags & 1 == 0 { Disposal::Keep } else { Disposal::Clear },
        };
        Ok((patch, delay(&header)))
    }
}
