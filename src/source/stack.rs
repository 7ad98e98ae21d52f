//! Pages as a clip: the pictures of a sequence, of a TIFF or of an array. Few are in memory at a time.

use super::picture::{Header, Kind, Pages, Picture, Raster, Survey};
use super::{Length, Reader, Source, SourceOptions, samples, still};
use crate::support::buffer::Pool;
use crate::{Clip, Error, Frame, FrameRate, Layout, PixelFormat, Position, Result, Time};

pub(super) const USUAL_FPS: u32 = 60;
/// So many pages of floats are looked at before the first is shown.
const SAMPLED: u64 = 5;

struct Stack {
    pages: Box<dyn Pages>,
    /// The survey has decoded it already.
    first: Option<Raster>,
    survey: Survey,
    options: SourceOptions,
    clip: Clip,
    /// More than the pages if they are repeated.
    frames: u64,
    pool: Pool,
}

/// A clip, or a lone picture if there is one page.
pub(super) fn open(mut pages: Box<dyn Pages>, options: &SourceOptions) -> Result<Source> {
    if pages.count() > 1 {
        return clip(pages, options);
    }
    let (kinds, raster) = (pages.kinds(), pages.page(0)?);
    let survey = survey(&mut *pages, &kinds, &raster, options)?;
    let (clip, mut notes) = common_clip(&kinds, &survey, FrameRate::hz(USUAL_FPS)?, options)?;
    let has_alpha = raster.header.has_alpha();
    let frame = Picture::of(&raster.header, &survey, options)?.frame(raster, clip.format, &Pool::default())?;
    if has_alpha && samples::is_all(&frame, options.background) {
        notes.push(
            "nothing of it stands out from what lies behind its transparency; set another `background`".to_owned(),
        );
    }
    let mut source = still::open(frame, clip.transfer, options)?.with_colorimetry(clip.colorimetry);
    source.notes.extend(notes);
    Ok(source)
}

pub(super) fn clip(mut pages: Box<dyn Pages>, options: &SourceOptions) -> Result<Source> {
    let (kinds, first) = (pages.kinds(), pages.page(0)?);
    let survey = survey(&mut *pages, &kinds, &first, options)?;
    let (fps, duration, on_pace) = pace(pages.count(), options)?;
    let (clip, mut notes) = common_clip(&kinds, &survey, fps, options)?;
    notes.extend(on_pace);
    let (frames, first, pool) = (fps.first_from(duration), Some(first), Pool::default());
    let stack = Stack { pages, first, survey, options: options.clone(), clip: clip.clone(), frames, pool };
    let source = Source::new(clip, Some(Length::of(frames, fps, true)), stack);
    Ok(Source { notes, untimed: !options.set_pace(), ..source }.cut(duration))
}

/// Reads as many pages as it takes to know their white. Every shard does the same, so all agree.
fn survey(
    pages: &mut dyn Pages,
    kinds: &[(String, Header)],
    first: &Raster,
    options: &SourceOptions,
) -> Result<Survey> {
    let headers = || kinds.iter().map(|(_, header)| header);
    let (mut survey, count) = (Survey::new(headers(), options), if pages.is_uniform() { 1 } else { pages.count() });
    survey.add(first);
    let mut next = 1;
    while next < count && headers().any(|header| survey.needs(header)) {
        survey.add(&pages.page(next)?);
        next += 1;
    }
    if options.white.is_none() && headers().any(|header| header.number.kind == Kind::Float) {
        for index in (next..count).rev().step_by(count.div_ceil(SAMPLED) as usize) {
            survey.add(&pages.page(index)?);
        }
    }
    Ok(survey)
}

/// The frame rate and the length of a clip of `count` pictures, and a note on them.
fn pace(count: u64, options: &SourceOptions) -> Result<(FrameRate, Time, Option<String>)> {
    let fps = match (options.fps, options.duration.map(|duration| duration.fraction())) {
        (Some(fps), _) => fps,
        (None, Some((seconds, parts))) => FrameRate::new(count.saturating_mul(parts), seconds)?,
        (None, None) => FrameRate::hz(USUAL_FPS)?,
    };
    let duration = options.duration.unwrap_or(fps.time_of(count));
    let note = if !options.set_pace() && !options.paced_by_job {
        Some(format!("the pictures are shown at {USUAL_FPS} per second; `fps` sets that"))
    } else {
        (fps.first_from(duration) > count).then(|| "the sequence is repeated to fill `duration`".to_owned())
    };
    Ok((fps, duration, note))
}

/// The clip that a picture would be alone.
fn clip_of(picture: &Picture, fps: FrameRate, options: &SourceOptions) -> Clip {
    let clip = picture.clip(fps);
    Clip { colorimetry: options.colorimetry(clip.colorimetry), ..clip }
}

/// The first picture's clip, with the bits and channels that hold every picture, since PNG optimisers
/// save a frame without colour as grey. It is mixed if others differ from it in any further way.
fn common_clip(
    kinds: &[(String, Header)],
    survey: &Survey,
    fps: FrameRate,
    options: &SourceOptions,
) -> Result<(Clip, Vec<String>)> {
    let (mut common, mut notes, mut told) = (None, Vec::new(), Vec::new());
    for (name, header) in kinds {
        let about =
            |text: &dyn std::fmt::Display| if name.is_empty() { text.to_string() } else { format!("{name}: {text}") };
        // The white is that of all pictures, so its errors name none.
        survey.white(header)?;
        let picture = Picture::of(header, survey, options).map_err(|error| Error::new(error.kind(), about(&error)))?;
        let own = clip_of(&picture, fps, options);
        let Clip { format, transfer, colorimetry, mixed, .. } = common.get_or_insert_with(|| own.clone());
        let size = own.format.size;
        if size != format.size && !options.mixed_sizes {
            return Err(Error::input(format_args!(
                "{name} is {size}, but {} is {}; give a `size`, and each picture is fitted to it",
                kinds[0].0, format.size
            )));
        }
        *mixed |= size != format.size || own.transfer != *transfer || own.colorimetry != *colorimetry;
        format.depth = format.depth.max(own.format.depth);
        format.layout = if own.format.layout == Layout::Rgb { Layout::Rgb } else { format.layout };
        let all = picture.notes.iter().map(|note| (note.clone(), about(note)));
        for (note, named) in all.chain(survey.notes(header).into_iter().map(|note| (note.clone(), note))) {
            if !told.contains(&note) {
                notes.push(named);
                told.push(note);
            }
        }
    }
    Ok((common.ok_or_else(|| Error::input("it has no frames"))?, notes))
}

impl Reader for Stack {
    fn read(&mut self, index: u64) -> Result<Option<Frame>> {
        if index >= self.frames {
            return Ok(None);
        }
        let page = index % self.pages.count();
        let raster = self.first.take().filter(|_| page == 0).map_or_else(|| self.pages.page(page), Ok)?;
        // Floats on another scale may first show here.
        if raster.header.number.kind == Kind::Float {
            self.survey.add(&raster);
        }
        let picture = Picture::of(&raster.header, &self.survey, &self.options)?;
        let frame = if self.clip.mixed {
            let format = PixelFormat { size: picture.format.size, ..self.clip.format };
            let own = Clip { format, ..clip_of(&picture, self.clip.fps, &self.options) };
            picture.frame(raster, format, &self.pool)?.with_own_clip(own)
        } else {
            picture.frame(raster, self.clip.format, &self.pool)?
        };
        Ok(Some(frame.at(Position::at(index, self.clip.fps))))
    }
}
