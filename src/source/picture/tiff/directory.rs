//! The chain of a TIFF's directories, one for each page. It is followed in constant memory.

use std::collections::BTreeMap;
use std::io::{Read, Seek, SeekFrom};

use tiff::tags::Tag;

use crate::source::picture::file::{Input, cut_short, unreadable};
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
    pub fn of(file: &mut Input) -> Result<(Self, u64)> {
        let head = bytes_at(file, 0, 4)?;
        let dialect = Self { big_endian: head[0] == b'M', word: if head.contains(&b'+') { 8 } else { 4 } };
        Ok((dialect, dialect.number_at(file, dialect.word as u64, dialect.word)?))
    }

    fn number_at(self, file: &mut Input, offset: u64, length: usize) -> Result<u64> {
        Ok(unsigned(&bytes_at(file, offset, length)?, self.big_endian))
    }
}

/// Memory is taken as the bytes arrive, since a damaged file may state any length.
pub(super) fn bytes_at(file: &mut Input, offset: u64, length: usize) -> Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(length.min(1 << 24));
    file.seek(SeekFrom::Start(offset.min(1 << 43)))?;
    file.take(length as u64).read_to_end(&mut bytes)?;
    if bytes.len() == length { Ok(bytes) } else { Err(cut_short()) }
}

/// The values of one tag.
#[derive(Clone)]
struct Entry {
    offset: u64,
    /// The bytes of one value.
    length: usize,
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
    table_end: u64,
    entries: BTreeMap<u16, Entry>,
}

impl Directory {
    pub fn read(file: &mut Input, dialect: Dialect, offset: u64) -> Result<Self> {
        let Dialect { big_endian, word } = dialect;
        let (count_length, entry_length) = (if word == 4 { 2 } else { 8 }, 4 + 2 * word);
        let count = u16::try_from(dialect.number_at(file, offset, count_length)?);
        let count = usize::from(count.map_err(|_| Error::input("a page's directory is damaged"))?);
        let mut table = vec![0; count * entry_length + word];
        file.read_exact(&mut table).map_err(unreadable)?;

        let number = |bytes: &[u8]| unsigned(bytes, big_endian);
        let entry = |bytes: &[u8]| {
            let length = match number(&bytes[2..4]) {
                1 | 2 | 6 | 7 => 1,
                3 | 8 => 2,
                4 | 9 | 11 | 13 => 4,
                5 | 10 | 12 | 16..=18 => 8,
                _ => return None,
            };
            let (count, field) = (number(&bytes[4..4 + word]), &bytes[4 + word..]);
            let inline = (count <= (word / length) as u64).then(|| field[..count as usize * length].to_vec());
            let offset = if inline.is_some() { 0 } else { number(field) };
            Some((number(&bytes[..2]) as u16, Entry { offset, length, count, inline }))
        };
        let entries = table.chunks_exact(entry_length).filter_map(entry).collect();
        let table_end = offset + (count_length + table.len()) as u64;
        Ok(Self { dialect, offset, next: number(&table[count * entry_length..]), table_end, entries })
    }

    pub fn has(&self, tag: Tag) -> bool {
        self.entries.contains_key(&tag.to_u16())
    }

    /// The offset behind the directory and all its values.
    pub fn end(&self) -> u64 {
        let end = |entry: &Entry| entry.offset.saturating_add(entry.count.saturating_mul(entry.length as u64));
        self.entries.values().map(end).fold(self.table_end, u64::max)
    }

    /// The bytes of up to `most` values of a tag.
    pub fn bytes(&self, file: &mut Input, tag: Tag, most: usize) -> Result<Vec<u8>> {
        let Some(Entry { offset, length, count, inline }) = self.entries.get(&tag.to_u16()) else {
            return Ok(Vec::new());
        };
        let bytes = (*count).min(most as u64) as usize * length;
        inline.as_ref().map_or_else(|| bytes_at(file, *offset, bytes), |inline| Ok(inline[..bytes].to_vec()))
    }

    /// Up to `most` values of a tag.
    pub fn values(&self, file: &mut Input, tag: Tag, most: usize) -> Result<Vec<u64>> {
        let length = self.entries.get(&tag.to_u16()).map_or(1, |entry| entry.length);
        Ok(self.bytes(file, tag, most)?.chunks(length).map(|value| unsigned(value, self.dialect.big_endian)).collect())
    }

    /// The first value of a tag, or `default`.
    pub fn value(&self, file: &mut Input, tag: Tag, default: u64) -> Result<u64> {
        Ok(self.values(file, tag, 1)?.pop().unwrap_or(default))
    }
}
