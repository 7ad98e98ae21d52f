//! The bytes of a stream, from a file or a pipe.

use std::collections::VecDeque;
use std::io::{self, Read, Seek, SeekFrom};

/// Where the stream lies in a file. A pipe has no such bounds.
struct Extent<R> {
    seek: fn(&mut R, SeekFrom) -> io::Result<u64>,
    /// Where in the file the stream starts.
    start: u64,
    bytes: u64,
}

/// Counts offsets from the start of the stream, and skips by seeking where it can.
pub(super) struct Input<R> {
    inner: R,
    extent: Option<Extent<R>>,
    /// Bytes that were read and put back.
    ahead: VecDeque<u8>,
    offset: u64,
}

impl<R: Read + Seek> Input<R> {
    pub fn seekable(mut inner: R) -> io::Result<Self> {
        let start = inner.stream_position()?;
        let bytes = inner.seek(SeekFrom::End(0))?.saturating_sub(start);
        inner.seek(SeekFrom::Start(start))?;
        Ok(Self { extent: Some(Extent { seek: R::seek, start, bytes }), ..Self::new(inner) })
    }
}

impl<R: Read> Input<R> {
    pub fn new(inner: R) -> Self {
        Self { inner, extent: None, ahead: VecDeque::new(), offset: 0 }
    }

    pub fn offset(&self) -> u64 {
        self.offset
    }

    /// The size of a file; `None` for a pipe.
    pub fn file_size(&self) -> Option<u64> {
        self.extent.as_ref().map(|extent| extent.bytes)
    }

    /// Puts back the bytes that were read last.
    pub fn unread(&mut self, bytes: &[u8]) {
        bytes.iter().rev().for_each(|&byte| self.ahead.push_front(byte));
        self.offset -= bytes.len() as u64;
    }

    /// Moves to `offset`, or to the end if that comes first. A pipe only moves forward.
    pub fn go_to(&mut self, offset: u64) -> io::Result<()> {
        match &self.extent {
            _ if offset == self.offset => {}
            Some(Extent { seek, start, bytes }) => {
                self.offset = offset.min(*bytes);
                self.ahead.clear();
                seek(&mut self.inner, SeekFrom::Start(start + self.offset))?;
            }
            None => {
                let distance = offset.saturating_sub(self.offset);
                io::copy(&mut io::BufReader::with_capacity(1 << 16, self.take(distance)), &mut io::sink())?;
            }
        }
        Ok(())
    }
}

impl<R: Read> Read for Input<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = if self.ahead.is_empty() { self.inner.read(buffer) } else { self.ahead.read(buffer) }?;
        self.offset += count as u64;
        Ok(count)
    }
}
