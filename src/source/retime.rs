//! The options that change a video's timing: `fields`, then `fps`, then `duration`.

use super::samples::{self, Row};
use super::{Fields, Length, Reader, Source, SourceOptions, position};
use crate::support::buffer::Pool;
use crate::{Error, Frame, FrameRate, Position, Result, Time};

/// `tagged` is the order of the fields that the file states, if it is interlaced.
pub(super) fn apply(mut source: Source, tagged: Option<Fields>, options: &SourceOptions) -> Result<Source> {
    if let Some(order) = options.fields.or(tagged).filter(|&order| order != Fields::Weave) {
        source = split(source, order)?;
        let note =
            format!("it is interlaced, so each field is a frame ({order}); `fields = weave` shows both together");
        source.notes.extend(options.fields.is_none().then_some(note));
    }
    if let Some(fps) = options.fps.filter(|&fps| fps != source.clip.fps || source.clip.variable_rate) {
        source = resample(source, fps);
    }
    let Some(end) = options.duration else { return Ok(source) };
    if let Some(Length { duration, .. }) = source.length.filter(|length| length.exact && length.duration < end) {
        source.notes.push(format!("the video ends after {:.3} s, before `duration` does", duration.as_f64()));
    }
    Ok(source.cut(end))
}

/// Shows each field as a frame; the rows of the other field are the mean of their neighbours.
struct FieldSplitter {
    woven: Box<dyn Reader>,
    /// 0 if the field of the top row comes first, and otherwise 1.
    first: u64,
    held: Option<Frame>,
    pool: Pool,
}

fn split(mut source: Source, order: Fields) -> Result<Source> {
    let (frames, seconds) = source.clip.fps.fraction();
    source.clip.fps = FrameRate::new(2 * u64::from(frames), seconds.into())?;
    source.length = source.length.map(|length| Length { frames: 2 * length.frames, ..length });
    let first = u64::from(order == Fields::BottomFirst);
    source.reader = Box::new(FieldSplitter { woven: source.reader, first, held: None, pool: Pool::default() });
    Ok(source)
}

impl Reader for FieldSplitter {
    fn read(&mut self, index: u64) -> Result<Option<Frame>> {
        if self.held.as_ref().is_none_or(|held| position(held).index != index / 2) {
            self.held = self.woven.read(index / 2)?;
        }
        let Some(woven) = &self.held else { return Ok(None) };
        let parity = ((index % 2) ^ self.first) as usize;
        let field = samples::build(*woven.format(), &self.pool, |component, y, out| {
            let last = woven.format().component_size(component).1 - 1;
            let rows = match y {
                _ if y % 2 == parity || last == 0 => [y, y],
                0 => [1, 1],
                _ if y == last => [y - 1, y - 1],
                _ => [y - 1, y + 1],
            };
            let [above, below] = rows.map(|y| Row::of(woven, component, y));
            out.iter_mut().enumerate().for_each(|(x, sample)| *sample = (above.at(x) + below.at(x)).div_ceil(2) as u16);
        })?;
        let span = position(woven).span;
        let middle = middle(span.start, span.end)?;
        let span = if index.is_multiple_of(2) { span.start..middle } else { middle..span.end };
        Ok(Some(field.at(Position::new(index, span))))
    }
}

fn middle(start: Time, end: Time) -> Result<Time> {
    let [(a, b), (c, d)] = [start, end].map(Time::fraction).map(|(top, bottom)| (u128::from(top), u128::from(bottom)));
    // Both denominators divide that of the clip's time base, which has 32 bits.
    let (top, bottom) = (a * d + c * b, 2 * b * d);
    let (mut divisor, mut rest) = (top, bottom);
    while rest != 0 {
        (divisor, rest) = (rest, divisor % rest);
    }
    let narrow = |part: u128| u64::try_from(part / divisor).map_err(|_| Error::input("a frame's time is out of range"));
    Time::new(narrow(top)?, narrow(bottom)?)
}

/// Gives a clip a constant rate and keeps its speed: frame n is the one on show at n / fps.
struct Resampler {
    original: Box<dyn Reader>,
    /// The original's rate, if it is constant.
    original_fps: Option<FrameRate>,
    fps: FrameRate,
    held: Option<Frame>,
}

fn resample(mut source: Source, fps: FrameRate) -> Source {
    let original_fps = (!source.clip.variable_rate).then_some(source.clip.fps);
    source.notes.push(format!("frames are repeated or dropped to give {fps} per second at the same speed"));
    (source.clip.fps, source.clip.variable_rate) = (fps, false);
    source.length = source.length.map(|length| Length::of(fps.first_from(length.duration), fps, length.exact));
    source.reader = Box::new(Resampler { original: source.reader, original_fps, fps, held: None });
    source
}

impl Reader for Resampler {
    fn read(&mut self, index: u64) -> Result<Option<Frame>> {
        let time = self.fps.time_of(index);
        loop {
            let next = match &self.held {
                Some(held) if position(held).span.end > time => {
                    return Ok(Some(held.clone().at(Position::at(index, self.fps))));
                }
                Some(held) => position(held).index + 1,
                None => 0,
            };
            let earliest = self.original_fps.map_or(0, |fps| fps.first_from(time).saturating_sub(1));
            self.held = self.original.read(next.max(earliest))?;
            if self.held.is_none() {
                return Ok(None);
            }
        }
    }
}
