//! The chain of a TIFF's directories, one for each page. The `tiff` crate keeps a record of every
//! page that it has passed, so the chain is followed here, in constant memory.

use std::collections::BTreeMap;
use std::io::{Read, Seek, SeekFrom};

use tiff::tags::Tag;

use crate::source::picture::unreadable;
use crate::support::io::unsigned;
use crate::{Error, Result};

/// The way in which a file writes numbers.
#[derive(Clone, Copy)]
pub(super) struct Dialect {
    pub big_endian: bool,
    /// The bytes of an offset: 4, or 8 in BigTIFF. The offset of the first directory stands as far into the file.
    pub word: usize,
}

impl Dialect {
    /// Also gives the offset of the first directory.
    pub fn of(file: &mut (impl Read + Seek)) -> Result<(Self, u64)> {
        let head = bytes_at(file, 0, 4)?;
        let dialect = Self { big_endian: head[0] == b'M', word: if head.contains(&b'+') { 8 } else { 4 } };
        Ok((dialect, dialect.number_at(file, dialect.word as u64, dialect.word)?))
    }

    /// `number` as the file would write it in `length` bytes.
    pub fn bytes(self, number: u64, length: usize) -> Vec<u8> {
        if self.big_endian {
            number.to_be_bytes()[8 - length..].to_vec()
        } else {
            number.to_le_bytes()[..length].to_vec()
        }
    }

    fn number_at(self, file: &mut (impl Read + Seek), offset: u64, length: usize) -> Result<u64> {
        Ok(unsigned(&bytes_at(file, offset, length)?, self.big_endian))
    }
}

fn bytes_at(file: &mut (impl Read + Seek), offset: u64, length: usize) -> Result<Vec<u8>> {
    let mut bytes = vec![0; length];
    file.seek(SeekFrom::Start(offset.min(1 << 43)))?;
    file.read_exact(&mut bytes).map(|()| bytes).map_err(unreadable)
}

/// The values of one tag.
#[derive(Clone)]
pub(super) struct Entry {
    pub offset: u64,
    /// The bytes of one value.
    pub length: usize,
    count: u64,
    /// The values, if they are few enough to stand in the directory.
    inline: Option<Vec<u8>>,
}

#[derive(Clone)]
pub(super) struct Directory {
    pub dialect: Dialect,
    pub offset: u64,
    /// The offset of the next directory, or 0.
    pub next: u64,
    entries: BTreeMap<u16, Entry>,
}

impl Directory {
    pub fn read(file: &mut (impl Read + Seek), dialect: Dialect, offset: u64) -> Result<Self> {
        let Dialect { big_endian, word } = dialect;
        let (count_length, entry_length) = (if word == 4 { 2 } else { 8 }, 4 + 2 * word);
        let count = u16::try_from(dialect.number_at(file, offset, count_length)?);
        let count = usize::from(count.map_err(|_| Error::input("a page's directory is damaged"))?);
        let mut table = vec![0; count * entry_length + word];
        file.read_exact(&mut table).map_err(unreadable)?;

        let number = |bytes: &[u8]| unsigned(bytes, big_endian);
        let entry = |(at, bytes): (usize, &[u8])| {
            let length = match number(&bytes[2..4]) {
                1 | 2 => 1,
                3 => 2,
                4 => 4,
                16 => 8,
                // No tag that is read here has another type.
                _ => return None,
            };
            let (count, field) = (number(&bytes[4..4 + word]), &bytes[4 + word..]);
            let inline = (count <= (word / length) as u64).then(|| field[..count as usize * length].to_vec());
            let here = offset + (count_length + at * entry_length + 4 + word) as u64;
            let offset = if inline.is_some() { here } else { number(field) };
            Some((number(&bytes[..2]) as u16, Entry { offset, length, count, inline }))
        };
        let entries = table.chunks_exact(entry_length).enumerate().filter_map(entry).collect();
        Ok(Self { dialect, offset, next: number(&table[count * entry_length..]), entries })
    }

    pub fn entry(&self, tag: Tag) -> Option<&Entry> {
        self.entries.get(&tag.to_u16())
    }

    /// Up to `most` values of a tag.
    pub fn values(&self, file: &mut (impl Read + Seek), tag: Tag, most: usize) -> Result<Vec<u64>> {
        let Some(Entry { offset, length, count, inline }) = self.entry(tag) else { return Ok(Vec::new()) };
        let bytes = match inline {
            Some(bytes) => bytes.clone(),
            None => bytes_at(file, *offset, (*count).min(most as u64) as usize * length)?,
        };
        Ok(bytes.chunks(*length).take(most).map(|value| unsigned(value, self.dialect.big_endian)).collect())
    }

    /// The first value of a tag, or `default`.
    pub fn value(&self, file: &mut (impl Read + Seek), tag: Tag, default: u64) -> Result<u64> {
        Ok(self.values(file, tag, 1)?.pop().unwrap_or(default))
    }
}
