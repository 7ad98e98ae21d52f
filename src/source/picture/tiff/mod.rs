//! TIFF, as a stack of one or more pages.

mod directory;
mod page;

use std::io::{Read, Seek};
use std::ops::Range;

use tiff::tags::Tag;

use self::directory::{Dialect, Directory};
use self::page::{Page, Sampling};
use super::container::cut_short;
use super::numbers::Survey;
use super::{Pages, Raster, Seekable, check_count, only_the_first};
use crate::support::io::length;
use crate::{Error, Result, Size};

/// Bits of the tag `NewSubfileType` that mark a preview or a mask of another page.
const AUXILIARY: u64 = 0b101;
/// So much of a description is read.
const DESCRIPTION: usize = 4096;
/// More kinds of sample than any sound file mixes.
const MOST_KINDS: usize = 64;

pub(in crate::source) struct Tiff<R> {
    file: R,
    first: Directory,
    size: Size,
    count: u64,
    /// The page that was read last, and its number.
    current: (Directory, u64),
    /// The first page's samples, if the other pages follow them without directories of their own.
    /// ImageJ saves a stack of over 4 GiB so.
    bare: Option<Range<u64>>,
    /// The first page with each kind of sample.
    kinds: Vec<(Sampling, u64)>,
    survey: Survey,
    notes: Vec<String>,
}

impl<R: Seekable> Tiff<R> {
    /// Goes through all directories, so a stack that is cut short is refused at once.
    pub fn open(mut file: R) -> Result<Self> {
        let (dialect, offset) = Dialect::of(&mut file)?;
        let first = Directory::read(&mut file, dialect, offset)?;
        let (width, height) = dimensions(&mut file, &first)?;
        let (size, current) = (Size::new(width, height)?, (first.clone(), 0));
        let (kinds, survey, notes) = Default::default();
        let mut tiff = Self { file, first, size, count: 0, current, bare: None, kinds, survey, notes };
        tiff.count_pages()?;
        tiff.read_description()?;
        tiff.survey_numbers()?;
        Ok(tiff)
    }

    pub fn into_first<'a>(self) -> Result<Raster<'a>>
    where
        R: 'a,
    {
        let mut raster = Page::new(self.file, self.first)?.raster(self.survey)?;
        raster.header.notes.extend(self.notes);
        Ok(only_the_first(raster, self.count))
    }

    fn count_pages(&mut self) -> Result<()> {
        let (mut directory, mut landmark, mut misfits) = (self.first.clone(), 0, 0);
        for passed in 1u64.. {
            check_count(passed)?;
            if passed == 1 || self.is_shown(&directory)? {
                let sampling = Sampling::of(&mut self.file, &directory)?;
                if self.kinds.len() < MOST_KINDS && self.kinds.iter().all(|(known, _)| *known != sampling) {
                    self.kinds.push((sampling, self.count));
                }
                self.count += 1;
            } else if !self.is_auxiliary(&directory)? {
                misfits += 1;
            }
            // A chain that loops comes back to a landmark that moves on ever more rarely (Brent's method).
            landmark = if passed.is_power_of_two() { directory.offset } else { landmark };
            match directory.next {
                0 => break,
                next if next == landmark => return Err(Error::input("the pages form a loop; the file is damaged")),
                next => directory = Directory::read(&mut self.file, directory.dialect, next)?,
            }
        }
        if misfits > 0 {
            self.notes.push(format!(
                "pages that are not {} like the first are left out, {misfits} in all; save them as numbered pictures",
                self.size
            ));
        }
        Ok(())
    }

    fn is_auxiliary(&mut self, directory: &Directory) -> Result<bool> {
        let mut marked = |directory: &Directory| {
            Ok::<_, Error>(directory.value(&mut self.file, Tag::NewSubfileType, 0)? & AUXILIARY != 0)
        };
        Ok(marked(directory)? && !marked(&self.first)?)
    }

    fn is_shown(&mut self, directory: &Directory) -> Result<bool> {
        let fits = dimensions(&mut self.file, directory)? == (self.size.width(), self.size.height());
        Ok(fits && !self.is_auxiliary(directory)?)
    }

    /// Takes what ImageJ and Python's tifffile say about a stack in its first page's description.
    fn read_description(&mut self) -> Result<()> {
        let letters = self.first.values(&mut self.file, Tag::ImageDescription, DESCRIPTION).unwrap_or_default();
        let text: String = letters.into_iter().map(|letter| char::from(letter as u8)).collect();
        let imagej = |key: &str| {
            let value = text.lines().find_map(|line| line.strip_prefix(key)?.strip_prefix('='));
            value
                .filter(|_| text.starts_with("ImageJ="))
                .and_then(|value| value.trim_end_matches('\0').parse::<u64>().ok())
        };
        if ["channels", "slices", "frames"].into_iter().filter(|axis| imagej(axis) > Some(1)).count() > 1 {
            self.notes.push("it is a hyperstack, whose channels, slices and frames are all shown in turn".to_owned());
        }
        let Sampling { bits, channels, .. } = self.kinds[0].0;
        let samples = (self.size.pixels() as u64).saturating_mul(channels).max(1);
        let stated = imagej("images").or_else(|| Some(truncated_samples(&text)? / samples)).unwrap_or(1);
        if stated <= self.count {
            return Ok(());
        }
        check_count(stated)?;
        let start = self.first.value(&mut self.file, Tag::StripOffsets, u64::MAX)?;
        let bytes = samples.saturating_mul(bits / 8).max(1);
        let room = length(&mut self.file)?.saturating_sub(start) / bytes;
        let is_raw = self.count == 1 && bits >= 8 && self.first.value(&mut self.file, Tag::Compression, 1)? == 1;
        match room {
            _ if is_raw && room >= stated => (self.count, self.bare) = (stated, Some(start..start + bytes)),
            2.. if is_raw => return Err(cut_short()),
            // Programs that take pages out of a stack keep its description.
            _ => self.notes.push(format!("its description speaks of {stated} pages, but it holds {}", self.count)),
        }
        Ok(())
    }

    /// Looks at all pages of integers without a white, and at ever fewer pages of floats.
    fn survey_numbers(&mut self) -> Result<()> {
        let numbers = Vec::from_iter(self.kinds.iter().filter_map(|(sampling, _)| sampling.number()));
        let (all, mut survey) = (numbers.iter().any(|number| number.lacks_white()), Survey::default());
        let count = if numbers.is_empty() { 0 } else { self.count };
        for index in (0..count).filter(|index| all || (index + 1).is_power_of_two()) {
            self.find(index)?.survey(&mut survey)?;
        }
        self.survey = survey;
        Ok(())
    }

    fn find(&mut self, index: u64) -> Result<Page<'_>> {
        if let Some(samples) = &self.bare {
            return Ok(Page::new(&mut self.file, self.first.clone())?.following(samples.clone(), index));
        }
        let (mut directory, mut at) =
            if index < self.current.1 { (self.first.clone(), 0) } else { self.current.clone() };
        while at < index {
            directory = Directory::read(&mut self.file, directory.dialect, directory.next)?;
            at += u64::from(self.is_shown(&directory)?);
        }
        self.current = (directory.clone(), at);
        Page::new(&mut self.file, directory)
    }
}

impl<R: Seekable> Pages for Tiff<R> {
    fn count(&self) -> u64 {
        self.count
    }

    fn one_of_each_kind(&self) -> Vec<u64> {
        self.kinds.iter().map(|&(_, index)| index).collect()
    }

    fn page(&mut self, index: u64) -> Result<Raster<'_>> {
        let (survey, notes) = (self.survey, self.notes.clone());
        let mut raster = self.find(index)?.raster(survey)?;
        raster.header.notes.extend(notes);
        Ok(raster)
    }
}

fn dimensions(file: &mut (impl Read + Seek), directory: &Directory) -> Result<(usize, usize)> {
    Ok((directory.value(file, Tag::ImageWidth, 0)? as usize, directory.value(file, Tag::ImageLength, 0)? as usize))
}

/// The samples of all pages, from tifffile's `{"shape": [5, 16, 24], "truncated": true}`.
fn truncated_samples(description: &str) -> Option<u64> {
    let json: serde_json::Value = serde_json::from_str(description.trim_end_matches(['\0', ' '])).ok()?;
    let shape = json["shape"].as_array().filter(|_| json["truncated"] == true)?;
    shape.iter().try_fold(1u64, |product, axis| product.checked_mul(axis.as_u64()?))
}
