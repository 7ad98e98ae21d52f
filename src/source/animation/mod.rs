//! Animated PNG and WebP. Each frame is a patch that is drawn on the frames before it.

mod apng;
mod canvas;
mod timing;
mod webp;

use std::io::{BufRead, Seek};

use self::canvas::{Canvas, Patches};
use self::timing::{TICKS, Timing, ticks};
use super::picture::file::{Input, check_count, input};
use super::picture::{Header, Picture, Survey};
use super::{Length, Reader, Source, SourceOptions, retime};
use crate::support::buffer::Pool;
use crate::{About, Clip, Error, Frame, Position, Result, Time};

struct Animation {
    patches: Box<dyn Patches>,
    canvas: Canvas,
    /// The profile and the orientation of every frame.
    header: Header,
    picture: Picture,
    clip: Clip,
    frames: u64,
    /// How many frames have been drawn, and the ticks at which the last starts and ends.
    drawn: u64,
    shown: (u64, u64),
    pool: Pool,
}

fn patches<'a>(mut file: Input<'a>) -> Result<(Box<dyn Patches + 'a>, Timing)> {
    let (patches, timing) = if file.fill_buf()?.starts_with(b"RIFF") { webp::open(file)? } else { apng::open(file)? };
    check_count(timing.frames).map(|()| (patches, timing))
}

/// Draws as many frames as it takes to know their white.
fn survey(file: Input, header: &Header, options: &SourceOptions) -> Result<Survey> {
    let ((mut patches, timing), mut canvas) = (patches(file)?, Canvas::new(header));
    let mut survey = Survey::new([header], options);
    for index in 0..timing.frames {
        if !survey.needs(header) {
            break;
        }
        patches.next().and_then(|(patch, _)| canvas.draw(&patch)).about(format_args!("frame {index}"))?;
        survey.add(&canvas.raster(header)?);
    }
    Ok(survey)
}

/// `header` is that of the file read as one picture.
pub(super) fn open(mut file: Input<'static>, header: Header, options: &SourceOptions) -> Result<Source> {
    options.check_only("an animation", &["white"])?;
    let survey = survey(input(&mut file), &header, options)?;
    file.rewind()?;
    let ((patches, timing), canvas) = (patches(file)?, Canvas::new(&header));
    let picture = Picture::of(&Header { channels: header.colors() + 1, ..header.clone() }, &survey, options)?;
    let (fps, mut notes) = (timing.fps(options)?, picture.notes.clone());
    let clip = Clip { variable_rate: timing.varies, ..picture.clip(fps) };
    let mut length = Length::of(timing.frames, fps, true);
    if timing.varies {
        length.duration = Time::new(timing.ticks, TICKS).map_err(Error::decoding)?;
    }
    if timing.unstated > 0 && (options.fps.is_none() || timing.unstated < timing.frames) {
        notes.push("frames without a delay are shown for 0.1 s, as browsers do".to_owned());
    }
    let (frames, pool) = (timing.frames, Pool::default());
    let animation =
        Animation { patches, canvas, header, picture, clip: clip.clone(), frames, drawn: 0, shown: (0, 0), pool };
    retime::apply(Source { notes, ..Source::new(clip, Some(length), animation) }, None, options)
}

impl Reader for Animation {
    fn read(&mut self, index: u64) -> Result<Option<Frame>> {
        if index >= self.frames {
            return Ok(None);
        }
        while self.drawn <= index {
            let drawn = self.patches.next().and_then(|(patch, delay)| self.canvas.draw(&patch).map(|()| delay));
            self.shown = (self.shown.1, self.shown.1 + ticks(drawn.about(format_args!("frame {}", self.drawn))?));
            self.drawn += 1;
        }
        let frame = self.picture.frame(self.canvas.raster(&self.header)?, self.clip.format, &self.pool)?;
        Ok(Some(frame.at(match self.clip.variable_rate {
            true => Position::new(index, Time::new(self.shown.0, TICKS)?..Time::new(self.shown.1, TICKS)?),
            false => Position::at(index, self.clip.fps),
        })))
    }
}
