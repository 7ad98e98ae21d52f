//! Frames in a program's memory, as an input. This serves the Python package, and is no part of the API.

use std::fmt;
use std::sync::{Arc, Mutex};

pub use super::picture::Strided;
use super::picture::{Picture, Raster, Survey};
use super::stack::{self, USUAL_FPS};
use super::{Length, Reader, Source, SourceOptions};
use crate::support::buffer::Pool;
use crate::support::lock;
use crate::{About, Clip, Error, Frame, FrameRate, Position, Result};

type Arrays = Arc<Mutex<dyn Iterator<Item = Result<Strided>> + Send>>;

/// What a [`Recipe`](crate::job::Recipe) takes in place of a file.
#[derive(Clone)]
pub enum Memory {
    /// A picture or a clip. It gives the frames that its `.npy` file would give.
    Array(Strided),
    /// One array for each frame. As with a pipe, they can be read only once. Each is copied before
    /// the next is asked for. Whoever makes them passes on their [notes](Strided::notes).
    Frames(Arrays),
    /// Frames that a Rust program has made.
    Made(Box<Clip>, Arc<[Frame]>),
}

impl fmt::Debug for Memory {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("Memory")
    }
}

impl Memory {
    pub(crate) fn open(&self, name: String, options: &SourceOptions) -> Result<Source> {
        Source::named(name, options, || match self {
            Self::Array(array) => open_array(array, options),
            Self::Frames(arrays) => open_frames(arrays, options),
            Self::Made(clip, frames) => {
                let length = Length::of(frames.len() as u64, clip.fps, true);
                let source = Source::new(Clip::clone(clip), Some(length), Made(frames.clone(), clip.fps));
                Ok(options.duration.into_iter().fold(source, Source::cut))
            }
        })
    }
}

struct Made(Arc<[Frame]>, FrameRate);

impl Reader for Made {
    fn read(&mut self, index: u64) -> Result<Option<Frame>> {
        let frame = usize::try_from(index).ok().and_then(|index| self.0.get(index));
        Ok(frame.map(|frame| frame.clone().at(Position::at(index, self.1))))
    }
}

/// The `white` that frames need which can be looked at before they are shown, as those of a list. It is `None` if the
/// first frame tells as much.
pub fn white_of(arrays: impl Iterator<Item = Result<Strided>>, options: &SourceOptions) -> Result<Option<f64>> {
    let (mut survey, mut white) = (Survey::new([], options), Ok(None));
    for (index, array) in arrays.enumerate() {
        let raster = array?.frame(options)?;
        survey.add(&raster);
        let (needs_more, is_open) = (survey.needs(&raster.header), survey.is_about(&raster.header));
        if is_open && (index > 0 || needs_more) {
            white = survey.white(&raster.header).map(Some);
        }
        if !needs_more {
            break;
        }
    }
    white
}

fn open_array(array: &Strided, options: &SourceOptions) -> Result<Source> {
    let pages = array.pages(options)?;
    // The usual rate is the documented default here, so it needs no note.
    let usual = (pages.count() > 1 && options.duration.is_none()).then_some(FrameRate::hz(USUAL_FPS)?);
    stack::open(pages, &SourceOptions { fps: options.fps.or(usual), ..options.clone() })
}

/// Frames that come one by one. The first that is not black decides their white, and later ones must bear it out.
struct Frames {
    arrays: Arrays,
    options: SourceOptions,
    survey: Survey,
    white: Option<f64>,
    /// How many have been taken.
    taken: u64,
}

struct FramesReader {
    frames: Frames,
    /// It is taken when the clip is opened.
    first: Option<(Picture, Raster)>,
    clip: Clip,
    pool: Pool,
}

fn open_frames(arrays: &Arrays, options: &SourceOptions) -> Result<Source> {
    let mut survey = Survey::new([], options);
    // A series of masks may start with one that is all ones.
    survey.has_black = true;
    let mut frames = Frames { arrays: arrays.clone(), options: options.clone(), survey, white: None, taken: 0 };
    let (picture, raster) = frames.next()?.ok_or_else(|| Error::input("there is none"))?;
    let mut clip = picture.clip(options.fps.map_or(FrameRate::hz(USUAL_FPS), Ok)?);
    // The white of wider types may not be known yet.
    clip.format.depth = if [1.0, 255.0].contains(&raster.header.number.top()) { clip.format.depth } else { 16 };
    let notes = if frames.survey.is_about(&raster.header) { frames.survey.notes(&raster.header) } else { Vec::new() };
    let reader = FramesReader { frames, first: Some((picture, raster)), clip: clip.clone(), pool: Pool::default() };
    Ok(options.duration.into_iter().fold(Source { notes, ..Source::new(clip, None, reader) }, Source::cut))
}

impl Frames {
    fn next(&mut self) -> Result<Option<(Picture, Raster)>> {
        let Some(array) = lock(&self.arrays).next() else { return Ok(None) };
        let (array, name) = (array?, format!("frame {}", self.taken));
        let raster = array.frame(&self.options).about(&name)?;
        self.taken += 1;
        self.survey.add(&raster);
        let white = self.survey.white(&raster.header).about(&name)?;
        if self.survey.is_about(&raster.header) && self.survey.highest_integer() > 0.0 {
            let earlier = *self.white.get_or_insert(white);
            if white != earlier {
                return Err(Error::input(format_args!(
                    "{name} has values above {earlier}, which was taken for white in the frames before it; say which \
                     value is, as with `white = {white}`"
                )));
            }
        }
        Ok(Some((Picture::of(&raster.header, &self.survey, &self.options)?, raster)))
    }
}

impl Reader for FramesReader {
    fn read(&mut self, index: u64) -> Result<Option<Frame>> {
        let mut found = self.first.take();
        while self.frames.taken <= index {
            found = self.frames.next()?;
            if found.is_none() {
                break;
            }
        }
        let frame = found.map(|(picture, raster)| picture.frame(raster, self.clip.format, &self.pool)).transpose()?;
        Ok(frame.map(|frame| frame.at(Position::at(index, self.clip.fps))))
    }
}
