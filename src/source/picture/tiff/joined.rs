//! The pages of a TIFF as one array, whose axes the user names.

use std::io::{self, Read, Seek, SeekFrom};

use crate::source::picture::array::{Array, Shape};
use crate::source::picture::file::input;
use crate::source::picture::raster::{Header, Pages, Raster};
use crate::{Error, Result};

/// The samples of all pages, as if they followed each other in a file.
struct Joined {
    pages: Box<dyn Pages>,
    page_bytes: u64,
    held: Option<(u64, Raster)>,
    offset: u64,
}

/// `letters` name the axes as tifffile reads them: those of the pages, which may be the `described` ones, and then
/// those of a page, whose channels come first if it is `planar`.
pub(super) fn as_array(
    pages: Box<dyn Pages>,
    described: Vec<u64>,
    planar: bool,
    letters: &str,
    channel: Option<usize>,
) -> Result<Array> {
    let (kinds, count, mut letters) = (pages.kinds(), pages.count(), Vec::from_iter(letters.chars()));
    let first @ &Header { size, channels, number, .. } = &kinds[0].1;
    if kinds.iter().any(|(_, own)| (own.size, own.channels, own.number) != (size, channels, number)) {
        return Err(Error::input("its pages differ in size or type, so it has no `axes`"));
    }
    let within = [size.height(), size.width()].into_iter().chain((channels > 1).then_some(channels));
    let within: Vec<_> = within.map(|length| length as u64).collect();
    let mut lengths = match letters.len().saturating_sub(within.len()) {
        0 if count == 1 => Vec::new(),
        2.. if described.iter().product::<u64>() == count => described,
        _ => vec![count],
    };
    // A decoded page has its channels last.
    if planar && let Some(letters) = letters.get_mut(lengths.len()..).filter(|letters| letters.len() == 3) {
        letters.rotate_left(1);
    }
    lengths.extend(within);
    let shape = Shape::of(&lengths, Some(&String::from_iter(letters)), channel)?;
    let own = shape.header(number, "");
    let header = Header { size: own.size, channels: own.channels, ..first.clone() };
    let joined = Joined { pages, page_bytes: (size.pixels() * channels * number.bytes) as u64, held: None, offset: 0 };
    Array::new(input(joined), header, shape, false)
}

impl Read for Joined {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let (index, start) = (self.offset / self.page_bytes, (self.offset % self.page_bytes) as usize);
        let page = match self.held.take().filter(|held| held.0 == index) {
            Some((_, page)) => page,
            None => self.pages.page(index).map_err(io::Error::other)?,
        };
        let found = self.held.insert((index, page)).1.bytes().get(start..).unwrap_or_default().read(out)?;
        self.offset += found as u64;
        Ok(found)
    }
}

impl Seek for Joined {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.offset = match to {
            SeekFrom::Start(offset) => offset,
            SeekFrom::Current(step) => self.offset.saturating_add_signed(step),
            SeekFrom::End(step) => (self.pages.count() * self.page_bytes).saturating_add_signed(step),
        };
        Ok(self.offset)
    }
}
