//! Numbered files as the pages of one clip.

mod folder;
mod names;

use std::fs::File;
use std::io::BufRead;
use std::path::{Path, PathBuf};

use rayon::prelude::*;

use self::names::file_name;
pub(crate) use self::names::is_picture;
pub(super) use self::names::matching;
use super::picture::file::{check_count, input};
use super::picture::{self, Header, Pages, Raster};
use super::{Source, SourceOptions, foreign, stack};
use crate::{About, Error, Result};

/// The most pictures that are decoded at once, and the most headers that are read at once.
const MOST_AHEAD: usize = 4;
const MOST_HEADERS: usize = 256;

struct Sequence {
    files: Vec<PathBuf>,
    /// The number of each file's first page, and then the count of all.
    starts: Vec<u64>,
    kinds: Vec<(String, Header)>,
    options: SourceOptions,
    /// Lone pictures that are decoded, by their file's place.
    ahead: Vec<(usize, Result<Raster>)>,
    /// The file of several pages that was read last.
    stack: Option<(usize, Box<dyn Pages>)>,
}

pub(super) fn open_folder(path: &Path, options: &SourceOptions) -> Result<Source> {
    let (files, notes) = folder::pictures(path)?;
    let mut source = open(files, options)?;
    source.notes.extend(notes);
    Ok(source)
}

/// Every header is read first, so a picture that does not fit is reported early and all shards agree.
pub(super) fn open(mut files: Vec<PathBuf>, options: &SourceOptions) -> Result<Source> {
    let note = names::put_in_order(&mut files, options.allow_gaps)?;
    let (mut starts, mut kinds) = (vec![0], Vec::<(String, Header)>::new());
    for files in files.chunks(MOST_HEADERS) {
        let read = |file: &PathBuf| pages(file, options).map(|pages| (pages.count(), pages.kinds()));
        for (file, found) in files.iter().zip(files.par_iter().map(read).collect::<Vec<_>>()) {
            let (count, own) = found.about(file_name(file))?;
            starts.push(starts[starts.len() - 1] + count);
            for (page, header) in own {
                if kinds.iter().all(|(_, known)| *known != header) {
                    kinds.push((format!("{} {page}", file_name(file)).trim_end().to_owned(), header));
                }
            }
        }
    }
    check_count(starts[files.len()])?;
    let sequence = Sequence { files, starts, kinds, options: options.clone(), ahead: Vec::new(), stack: None };
    let mut source = stack::clip(Box::new(sequence), options)?;
    source.notes.extend(note);
    Ok(source)
}

fn pages(path: &Path, options: &SourceOptions) -> Result<Box<dyn Pages>> {
    let mut file = input(File::open(path)?);
    let head = file.fill_buf()?;
    if !picture::has_signature(head) {
        let unknown = || Error::input(format_args!("cannot read it: a sequence is of pictures {}", names::FORMATS));
        return Err(foreign::document(head).unwrap_or_else(unknown));
    }
    let pages = picture::open(file, options)?;
    if pages.kinds()[0].1.animated {
        return Err(Error::input("this is an animation, not one picture of a sequence"));
    }
    Ok(pages)
}

impl Sequence {
    fn read(&mut self, at: usize, page: u64) -> Result<Raster> {
        let Self { files, starts, options, ahead, stack, .. } = self;
        let count = |at: usize| starts[at + 1] - starts[at];
        if count(at) > 1 {
            let held = stack.take().filter(|held| held.0 == at).map(|held| held.1);
            let open = &mut stack.insert((at, held.map_or_else(|| pages(&files[at], options), Ok)?)).1;
            return if open.count() == count(at) { open.page(page) } else { Err(Error::input("it changed meanwhile")) };
        }
        ahead.retain(|&(own, _)| own >= at);
        if ahead.first().is_none_or(|&(own, _)| own != at) {
            let next = (at..files.len()).take(rayon::current_num_threads().min(MOST_AHEAD));
            let next: Vec<_> = next.take_while(|&at| count(at) == 1).collect();
            *ahead = next
                .into_par_iter()
                .map(|at| (at, pages(&files[at], options).and_then(|mut one| one.page(0))))
                .collect();
        }
        ahead.remove(0).1
    }
}

impl Pages for Sequence {
    fn count(&self) -> u64 {
        self.starts[self.files.len()]
    }

    fn kinds(&self) -> Vec<(String, Header)> {
        self.kinds.clone()
    }

    fn page(&mut self, index: u64) -> Result<Raster> {
        let at = self.starts.partition_point(|&start| start <= index) - 1;
        self.read(at, index - self.starts[at]).about(file_name(&self.files[at]))
    }
}
