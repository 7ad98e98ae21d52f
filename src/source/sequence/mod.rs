//! Numbered pictures as a clip.

mod names;

use std::collections::VecDeque;
use std::fs::File;
use std::io::{BufReader, Cursor, Read};
use std::path::{Path, PathBuf};

use rayon::prelude::*;

use self::names::file_name;
pub(super) use self::names::{in_folder, matching};
use super::picture::{self, Picture};
use super::{Length, Reader, Source, SourceOptions};
use crate::support::buffer::Pool;
use crate::{About, Clip, Error, Frame, FrameRate, Layout, PixelFormat, Position, Result, Transfer};

const USUAL_FPS: u32 = 60;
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
    let mut notes = Vec::from_iter(names::check_order(&files, options.allow_gaps)?);
    let (format, transfer) = common_format(&files, options, &mut notes)?;
    let count = files.len() as u64;
    let fps = match (options.fps, options.duration.map(|duration| duration.fraction())) {
        (Some(fps), _) => fps,
        (None, Some((seconds, parts))) => FrameRate::new(count.saturating_mul(parts), seconds)?,
        (None, None) => {
            notes.push(format!("the pictures are shown at {USUAL_FPS} per second; `fps` sets that"));
            FrameRate::hz(USUAL_FPS)?
        }
    };
    let duration = options.duration.unwrap_or(fps.time_of(count));
    let frames = fps.first_from(duration);
    if frames > count {
        notes.push("the sequence is repeated to fill `duration`".to_owned());
    }
    let clip = Clip { transfer, ..Clip::new(format, fps) };
    let (options, ahead, pool) = (options.clone(), VecDeque::new(), Pool::default());
    let sequence = Sequence { files, options, clip: clip.clone(), frames, ahead, pool };
    Ok(Source { notes, ..Source::new(clip, Some(Length::of(frames, fps, true)), sequence) }.cut(duration))
}

/// The format that holds every picture, since PNG optimisers save a frame without colour as grey.
/// Every header is read first, so a picture that does not fit is reported early and all shards agree.
fn common_format(
    files: &[PathBuf],
    options: &SourceOptions,
    notes: &mut Vec<String>,
) -> Result<(PixelFormat, Transfer)> {
    let headers: Vec<_> = files.par_iter().map(|file| header(file, options).about(file_name(file))).collect();
    let (mut format, transfer, _) = headers[0].clone()?;
    let mut told = Vec::new();
    for (file, header) in files.iter().zip(headers) {
        let (own, own_transfer, own_notes) = header?;
        let (name, first) = (file_name(file), file_name(&files[0]));
        if own.size != format.size {
            let problem =
                format_args!("{name} is {}, but {first} is {}; a sequence has one size", own.size, format.size);
            return Err(Error::input(problem));
        }
        if own_transfer != transfer {
            return Err(Error::input(format_args!(
                "{name} has the curve {own_transfer}, but {first} has {transfer}; `ignore_profile` takes all as sRGB"
            )));
        }
        format.depth = format.depth.max(own.depth);
        format.layout = if own.layout == Layout::Rgb { Layout::Rgb } else { format.layout };
        if !told.contains(&own_notes) {
            notes.extend(own_notes.iter().map(|note| format!("{name}: {note}")));
            told.push(own_notes);
        }
    }
    Ok((format, transfer))
}

fn header(path: &Path, options: &SourceOptions) -> Result<(PixelFormat, Transfer, Vec<String>)> {
    let mut head = Vec::new();
    File::open(path)?.take(1 << 15).read_to_end(&mut head)?;
    if !head.is_empty() && !picture::has_signature(&head) {
        return Err(Error::input(format_args!("cannot read it: a sequence is of pictures {}", names::FORMATS)));
    }
    // The JPEG decoder reads all that it is given, and the head usually holds the header.
    let from_head = head.starts_with(&[0xff, 0xd8]).then(|| Picture::open(Cursor::new(&head), options).ok());
    let picture = match from_head.flatten() {
        Some(picture) => picture,
        None => Picture::open(BufReader::new(File::open(path)?), options)?,
    };
    if picture.animated {
        return Err(Error::input("this is an animation, not one picture of a sequence"));
    }
    Ok((picture.format, picture.transfer().clone(), picture.notes))
}

impl Sequence {
    fn decode(&self, index: u64) -> Result<Frame> {
        let path = &self.files[(index % self.files.len() as u64) as usize];
        let decode = || {
            let bytes = picture::read_all(File::open(path)?)?;
            Picture::open(Cursor::new(bytes), &self.options)?.decode(self.clip.format, &self.pool)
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
