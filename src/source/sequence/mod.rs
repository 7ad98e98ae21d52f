//! Numbered pictures as a clip.

mod folder;
mod names;

use std::collections::VecDeque;
use std::fs::File;
use std::io::{Cursor, Read};
use std::path::{Path, PathBuf};

use rayon::prelude::*;

pub(super) use self::folder::open_folder;
use self::names::file_name;
pub(crate) use self::names::is_picture;
pub(super) use self::names::matching;
use super::picture::{self, Picture};
use super::{Length, Reader, Source, SourceOptions};
use crate::support::buffer::Pool;
use crate::{About, Clip, Error, Frame, FrameRate, Layout, PixelFormat, Position, Result, Time};

pub(super) const USUAL_FPS: u32 = 60;
/// The most pictures that are decoded at once.
const MOST_AHEAD: usize = 4;

struct Sequence {
    files: Vec<PathBuf>,
    options: SourceOptions,
    clip: Clip,
    /// More than the files if they are repeated.
    frames: u64,
    ahead: VecDeque<(u64, Result<Frame>)>,
    pool: Pool,
}

pub(super) fn open(files: Vec<PathBuf>, options: &SourceOptions) -> Result<Source> {
    let notes = Vec::from_iter(names::check_order(&files, options.allow_gaps)?);
    open_in_order(files, options, notes)
}

fn open_in_order(files: Vec<PathBuf>, options: &SourceOptions, mut notes: Vec<String>) -> Result<Source> {
    let common = common_clip(&files, options, &mut notes)?;
    let (fps, duration) = pace(files.len() as u64, options, &mut notes)?;
    let (frames, untimed) = (fps.first_from(duration), !options.set_pace());
    let clip = Clip { fps, ..common };
    let (options, ahead, pool) = (options.clone(), VecDeque::new(), Pool::default());
    let sequence = Sequence { files, options, clip: clip.clone(), frames, ahead, pool };
    let source = Source::new(clip, Some(Length::of(frames, fps, true)), sequence);
    Ok(Source { notes, untimed, ..source }.cut(duration))
}

/// The frame rate and the length of a clip of `count` pictures.
pub(super) fn pace(count: u64, options: &SourceOptions, notes: &mut Vec<String>) -> Result<(FrameRate, Time)> {
    let fps = match (options.fps, options.duration.map(|duration| duration.fraction())) {
        (Some(fps), _) => fps,
        (None, Some((seconds, parts))) => FrameRate::new(count.saturating_mul(parts), seconds)?,
        (None, None) => {
            if !options.paced_by_job {
                notes.push(format!("the pictures are shown at {USUAL_FPS} per second; `fps` sets that"));
            }
            FrameRate::hz(USUAL_FPS)?
        }
    };
    let duration = options.duration.unwrap_or(fps.time_of(count));
    if fps.first_from(duration) > count {
        notes.push("the sequence is repeated to fill `duration`".to_owned());
    }
    Ok((fps, duration))
}

/// The clip that a picture would be alone, in which the frame rate does not count.
fn clip_of(picture: &Picture, options: &SourceOptions) -> Result<Clip> {
    Ok(Clip { colorimetry: options.colorimetry(picture.colorimetry()), ..picture.clip(FrameRate::hz(USUAL_FPS)?) })
}

/// The first picture's clip, with the bits and channels that hold every picture, since PNG optimisers
/// save a frame without colour as grey. It is mixed if others differ from it in any further way.
///
/// Every header is read first, so a picture that does not fit is reported early and all shards agree.
fn common_clip(files: &[PathBuf], options: &SourceOptions, notes: &mut Vec<String>) -> Result<Clip> {
    let headers: Vec<_> = files.par_iter().map(|file| header(file, options).about(file_name(file))).collect();
    let (mut common, _) = headers[0].clone()?;
    let (format, mut mixed, mut told) = (&mut common.format, false, Vec::new());
    for (file, header) in files.iter().zip(headers) {
        let (own, own_notes) = header?;
        let (name, first, size) = (file_name(file), file_name(&files[0]), own.format.size);
        if size != format.size && !options.mixed_sizes {
            return Err(Error::input(format_args!(
                "{name} is {size}, but {first} is {}; give a `size`, and each picture is fitted to it",
                format.size
            )));
        }
        mixed |= size != format.size || own.transfer != common.transfer || own.colorimetry != common.colorimetry;
        format.depth = format.depth.max(own.format.depth);
        format.layout = if own.format.layout == Layout::Rgb { Layout::Rgb } else { format.layout };
        if !told.contains(&own_notes) {
            notes.extend(own_notes.iter().map(|note| format!("{name}: {note}")));
            told.push(own_notes);
        }
    }
    Ok(Clip { mixed, ..common })
}

fn header(path: &Path, options: &SourceOptions) -> Result<(Clip, Vec<String>)> {
    let mut head = Vec::new();
    File::open(path)?.take(1 << 15).read_to_end(&mut head)?;
    if !head.is_empty() && !picture::has_signature(&head) {
        return Err(Error::input(format_args!("cannot read it: a sequence is of pictures {}", names::FORMATS)));
    }
    // The JPEG decoder reads all that it is given, and the head usually holds the header.
    let from_head = head.starts_with(&[0xff, 0xd8]).then(|| picture::first(Cursor::new(&head)).ok());
    let picture = Picture::of(from_head.flatten().map_or_else(|| picture::first(File::open(path)?), Ok)?, options)?;
    if picture.animated {
        return Err(Error::input("this is an animation, not one picture of a sequence"));
    }
    Ok((clip_of(&picture, options)?, picture.notes))
}

impl Sequence {
    fn decode(&self, index: u64) -> Result<Frame> {
        let path = &self.files[(index % self.files.len() as u64) as usize];
        let decode = || {
            let bytes = picture::read_all(File::open(path)?)?;
            let picture = Picture::of(picture::first(Cursor::new(bytes))?, &self.options)?;
            if !self.clip.mixed {
                return picture.decode(self.clip.format, &self.pool);
            }
            let format = PixelFormat { size: picture.format.size, ..self.clip.format };
            let own = Clip { format, fps: self.clip.fps, ..clip_of(&picture, &self.options)? };
            picture.decode(format, &self.pool).map(|frame| frame.with_own_clip(own))
        };
        Ok(decode().about(file_name(path))?.at(Position::at(index, self.clip.fps)))
    }
}

impl Reader for Sequence {
    fn read(&mut self, index: u64) -> Result<Option<Frame>> {
        self.ahead.retain(|&(at, _)| at >= index);
        if self.ahead.is_empty() {
            let end = index.saturating_add(rayon::current_num_threads().min(MOST_AHEAD) as u64).min(self.frames);
            self.ahead = (index..end).into_par_iter().map(|at| (at, self.decode(at))).collect();
        }
        self.ahead.pop_front().map(|(_, frame)| frame).transpose()
    }
}
