//! TIFF, as a stack of one or more pages.

mod compression;
mod description;
mod directory;
mod joined;
mod page;

use tiff::tags::Tag;

use self::description::Description;
use self::directory::{Dialect, Directory, bytes_at};
use self::page::Page;
use super::file::{self, Input, check_count, cut_short};
use super::raster::{Depth, Header, Pages, Raster, check_channel, with_channel};
use crate::source::foreign::raw_photograph;
use crate::source::options::SourceOptions;
use crate::support::io::length;
use crate::{About, Error, Result};

/// Bits of the tag `NewSubfileType` that mark a preview or a mask of another page.
const AUXILIARY: u64 = 0b101;
const DNG_VERSION: Tag = Tag::Unknown(50706);
/// So much of a description is read.
const DESCRIPTION: usize = 1 << 20;
/// More kinds of page than any sound file mixes.
const MOST_KINDS: usize = 64;

struct Tiff {
    file: Input<'static>,
    /// Whether samples that are neither colour nor alpha are channels.
    all_samples: bool,
    /// The first directory that is shown, and whether that is marked as a preview, as then all are.
    first: (Directory, bool),
    count: u64,
    /// The page that was read last, and its number.
    current: (Directory, u64),
    /// The bytes of a page, if the others follow the first without directories of their own. ImageJ saves a stack of
    /// over 4 GiB so.
    bare: Option<u64>,
    kinds: Vec<(String, Header)>,
    /// The chosen channel, the count of channels, and how many pages of one channel follow each other.
    channel: [u64; 3],
}

/// Goes through all directories, so a stack that is cut short is refused at once.
pub(super) fn open(mut file: Input<'static>, options: &SourceOptions) -> Result<Box<dyn Pages>> {
    let (dialect, offset) = Dialect::of(&mut file)?;
    let start = Directory::read(&mut file, dialect, offset)?;
    // Cameras put a preview first and the sensor's data below it. Canon marks its files behind the signature.
    let hides_picture = is_auxiliary(&mut file, &start)? && start.has(Tag::SubIfd);
    let is_mosaic = start.value(&mut file, Tag::PhotometricInterpretation, 1)? == 32803;
    if hides_picture || is_mosaic || start.has(DNG_VERSION) || bytes_at(&mut file, 8, 3)? == b"CR\x02" {
        return Err(raw_photograph());
    }
    let (all_samples, current) = (options.axes.is_some() || options.channel.is_some(), (start.clone(), 0));
    let (first, kinds) = ((start.clone(), false), Vec::new());
    let mut tiff = Tiff { file, all_samples, first, count: 0, current, bare: None, kinds, channel: [0, 1, 1] };
    let last = tiff.count_pages(start.clone())?;
    if tiff.count == 0 {
        tiff.first.1 = true;
        tiff.count_pages(start)?;
    }
    let first = Page::new(&mut tiff.file, tiff.first.0.clone(), all_samples)?;
    let axes = tiff.read_description(&first)?;
    if tiff.bare.is_none() {
        tiff.check_end(&last)?;
    }
    if let Some(letters) = &options.axes {
        let lengths = axes.iter().map(|axis| axis.1).collect();
        return Ok(Box::new(joined::as_array(Box::new(tiff), lengths, first.planar, letters, options.channel)?));
    }
    let Some(at) = axes.iter().position(|axis| axis.0 == 'c') else {
        return with_channel(Box::new(tiff), options.channel);
    };
    let (channels, run) = (axes[at].1, axes[at + 1..].iter().map(|axis| axis.1).product());
    let Some(channel) = options.channel else {
        return Err(Error::input(format_args!(
            "it is a hyperstack of {channels} channels; pick one with `channel`, from 0, or show all pages in turn \
             with `axes = tyx`"
        )));
    };
    check_channel(channel, channels)?;
    tiff.channel = [channel as u64, channels, run];
    if first.header.channels > 4 {
        return Err(Error::input("its pages have channels of their own; name the `axes`"));
    }
    Ok(Box::new(tiff))
}

fn is_auxiliary(file: &mut Input, directory: &Directory) -> Result<bool> {
    Ok(directory.value(file, Tag::NewSubfileType, 0)? & AUXILIARY != 0)
}

impl Tiff {
    fn is_shown(&mut self, directory: &Directory) -> Result<bool> {
        Ok(self.first.1 || !is_auxiliary(&mut self.file, directory)?)
    }

    /// Gives the last directory.
    fn count_pages(&mut self, mut directory: Directory) -> Result<Directory> {
        let (mut landmark, mut passed) = (0, 0u64);
        loop {
            passed += 1;
            check_count(passed)?;
            if self.is_shown(&directory)? {
                if self.count == 0 {
                    (self.first.0, self.current.0) = (directory.clone(), directory.clone());
                }
                self.count += 1;
                let page = Page::new(&mut self.file, directory.clone(), self.all_samples);
                let header = self.named(self.count - 1, page)?.header;
                if self.kinds.len() < MOST_KINDS && self.kinds.iter().all(|(_, known)| *known != header) {
                    self.kinds.push((format!("page {}", self.count), header));
                }
            }
            // A chain that loops comes back to a landmark that moves on ever more rarely (Brent's method).
            landmark = if passed.is_power_of_two() { directory.offset } else { landmark };
            match directory.next {
                0 => return Ok(directory),
                next if next == landmark => return Err(Error::input("the pages form a loop; the file is damaged")),
                next => directory = Directory::read(&mut self.file, directory.dialect, next)?,
            }
        }
    }

    /// Names the page in an error, unless it is the first.
    fn named<T>(&self, index: u64, result: Result<T>) -> Result<T> {
        if index == 0 { result } else { result.about(format_args!("page {}", index + 1)) }
    }

    /// Gives the axes along which the pages lie, if the description fits them.
    fn read_description(&mut self, first: &Page) -> Result<Vec<(char, u64)>> {
        let text = self.first.0.bytes(&mut self.file, Tag::ImageDescription, DESCRIPTION).unwrap_or_default();
        let samples = self.first.0.value(&mut self.file, Tag::SamplesPerPixel, 1)?.clamp(1, 65535);
        let Description { axes, pages, bits } =
            Description::parse(&String::from_utf8_lossy(&text), first.header.size.pixels() as u64, samples);
        let header = &mut self.kinds[0].1;
        if let (Some(bits), Depth::Unstated) = (bits, header.depth) {
            header.depth = Depth::Significant(bits);
        }
        if let Some(stated) = pages.filter(|&stated| stated > self.count) {
            check_count(stated)?;
            let start = first.chunks(&mut self.file, 1)?.first().map_or(u64::MAX, |chunk| chunk.0);
            let room = length(&mut self.file)?.saturating_sub(start);
            match first.raw_bytes().filter(|_| self.count == 1).map(|bytes| (bytes, room / bytes)) {
                Some((bytes, room)) if room >= stated => (self.count, self.bare) = (stated, Some(bytes)),
                Some((_, 2..)) => return Err(cut_short()),
                // Programs that take pages out of a stack keep its description.
                _ => {
                    header.notes.push(format!("its description speaks of {stated} pages, but it holds {}", self.count))
                }
            }
        }
        let described = axes.iter().fold(1u64, |pages, axis| pages.saturating_mul(axis.1));
        Ok(if self.count.is_multiple_of(described) { axes } else { Vec::new() })
    }

    /// Checks that no other TIFF follows the last directory and its samples.
    fn check_end(&mut self, last: &Directory) -> Result<()> {
        let page = Page::new(&mut self.file, last.clone(), true);
        let chunks = page.and_then(|page| page.chunks(&mut self.file, 1 << 24)).unwrap_or_default();
        let end = chunks.iter().map(|(offset, length)| offset.saturating_add(*length)).fold(last.end(), u64::max);
        // Writers pad a file to up to 16 bytes.
        let rest = length(&mut self.file)?.saturating_sub(end).min(20) as usize;
        let (signature, rest) = (bytes_at(&mut self.file, 0, 4)?, bytes_at(&mut self.file, end, rest)?);
        if rest.windows(4).any(|bytes| bytes == signature) { Err(file::joined()) } else { Ok(()) }
    }

    fn read(&mut self, index: u64) -> Result<Raster> {
        let (mut directory, mut at) =
            if index < self.current.1 { (self.first.0.clone(), 0) } else { self.current.clone() };
        while at < index && self.bare.is_none() {
            directory = Directory::read(&mut self.file, directory.dialect, directory.next)?;
            at += u64::from(self.is_shown(&directory)?);
        }
        self.current = (directory.clone(), at);
        Page::new(&mut self.file, directory, self.all_samples)?.raster(&mut self.file, index * self.bare.unwrap_or(0))
    }
}

impl Pages for Tiff {
    fn count(&self) -> u64 {
        self.count / self.channel[1]
    }

    fn kinds(&self) -> Vec<(String, Header)> {
        let name = |name: &String| if self.kinds.len() > 1 { name.clone() } else { String::new() };
        self.kinds.iter().map(|(own, header)| (name(own), header.clone())).collect()
    }

    fn page(&mut self, index: u64) -> Result<Raster> {
        let [channel, channels, run] = self.channel;
        let index = (index / run * channels + channel) * run + index % run;
        let raster = self.read(index);
        self.named(index, raster)
    }
}
