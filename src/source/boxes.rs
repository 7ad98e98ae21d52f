//! The boxes of which MP4, MOV and HEIF files are made: each is a length, a name and its content.

use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;

use crate::support::io::{length, read_up_to, unsigned};
use crate::{Error, Result};

pub(super) type Name = [u8; 4];

pub(super) fn damaged() -> Error {
    Error::input("its description is damaged")
}

/// The unread part of a box. Numbers are big-endian.
pub(super) struct Fields<'a>(pub &'a [u8]);

impl<'a> Fields<'a> {
    pub fn bytes(&mut self, count: u64) -> Result<&'a [u8]> {
        usize::try_from(count).ok().and_then(|count| self.0.split_off(..count)).ok_or_else(damaged)
    }

    pub fn number(&mut self, bytes: u64) -> Result<u64> {
        self.bytes(bytes).map(|bytes| unsigned(bytes, true))
    }

    pub fn name(&mut self) -> Result<Name> {
        self.number(4).map(|name| (name as u32).to_be_bytes())
    }

    /// The version and the flags with which most boxes start.
    pub fn version(&mut self) -> Result<(u64, u64)> {
        Ok((self.number(1)?, self.number(3)?))
    }

    /// An item's number, or a count of items, which is `long` in later versions of a box.
    pub fn id(&mut self, long: bool) -> Result<u64> {
        self.number(if long { 4 } else { 2 })
    }

    /// The name of the next box and the length of its content. A box may take all of the bytes that are `left`.
    fn header(&mut self, left: u64) -> Result<(Name, u64)> {
        let (length, name) = (self.number(4)?, self.name()?);
        let content = match length {
            0 => left.checked_sub(8),
            1 => self.number(8)?.checked_sub(16),
            _ => length.checked_sub(8),
        };
        Ok((name, content.ok_or_else(damaged)?))
    }

    pub fn boxes(mut self) -> Result<Vec<(Name, &'a [u8])>> {
        let mut boxes = Vec::new();
        while !self.0.is_empty() {
            let (name, length) = self.header(self.0.len() as u64)?;
            boxes.push((name, self.bytes(length)?));
        }
        Ok(boxes)
    }
}

/// The first box of a file that is `wanted` for its name and the offsets of its content. Those may
/// reach past the end of a file that is cut short.
pub(super) fn find(
    file: &mut (impl Read + Seek),
    wanted: impl Fn(&Name, &Range<u64>) -> bool,
) -> Result<Option<Range<u64>>> {
    let (mut offset, end) = (0, length(file)?);
    while offset < end {
        file.seek(SeekFrom::Start(offset))?;
        let head = read_up_to(&mut *file, 16)?;
        let mut fields = Fields(&head);
        let Ok((name, length)) = fields.header(end - offset) else { break };
        let start = offset + (head.len() - fields.0.len()) as u64;
        offset = start.saturating_add(length);
        if wanted(&name, &(start..offset)) {
            return Ok(Some(start..offset));
        }
    }
    Ok(None)
}
