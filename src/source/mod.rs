//! Frames from files, pipes and built-in patterns.

mod animation;
mod boxes;
mod foreign;
#[cfg(feature = "internals")]
pub mod memory;
#[cfg(not(feature = "internals"))]
pub(crate) mod memory;
mod numbering;
mod numbers;
mod open;
mod options;
mod pattern;
mod picture;
mod retime;
mod samples;
mod sequence;
mod stack;
mod still;
mod video;
mod y4m;

pub(crate) use self::numbering::Numbering;
pub(crate) use self::numbers::{Measured, numbers};
pub use self::options::{Fields, Levels, SourceOptions};
pub(crate) use self::sequence::is_picture;
pub(crate) use self::video::VideoWriter;
use crate::support::text::grouped;
use crate::{About, Clip, Colorimetry, Error, Frame, FrameRate, Position, Result, Time};

/// One kind of input.
trait Reader: Send {
    /// Frame `index` with its position, or `None` past the end. Each call has a higher index than
    /// the last, and the reader passes over the frames between as cheaply as it can.
    fn read(&mut self, index: u64) -> Result<Option<Frame>>;
}

#[derive(Clone, Copy)]
struct Length {
    frames: u64,
    duration: Time,
    exact: bool,
}

impl Length {
    fn of(frames: u64, fps: FrameRate, exact: bool) -> Self {
        Self { frames, duration: fps.time_of(frames), exact }
    }
}

/// An open input: an iterator of frames, each with its position. It ends after an error.
///
/// ```
/// use pulseframe::source::{Source, SourceOptions};
///
/// let mut options = SourceOptions::default();
/// options.duration = Some("0.5".parse()?);
/// options.scroll = Some("4,0".parse()?);
/// let source = Source::open("pattern:ramp:64x16", &options)?;
/// assert_eq!(source.frames(), Some(30));
/// # Ok::<(), pulseframe::Error>(())
/// ```
pub struct Source {
    name: String,
    clip: Clip,
    length: Option<Length>,
    notes: Vec<String>,
    /// What a lone picture shows.
    picture: Option<Frame>,
    untimed: bool,
    reader: Box<dyn Reader>,
    /// The clip is cut here.
    end: Option<Time>,
    next: u64,
    ended: bool,
}

impl Source {
    /// What the frames have in common.
    pub fn clip(&self) -> &Clip {
        &self.clip
    }

    /// How many frames there are, if that can be known or estimated without reading them.
    pub fn frames(&self) -> Option<u64> {
        self.length.map(|length| length.frames)
    }

    /// How long the clip lasts, if that can be known or estimated without reading it.
    pub fn duration(&self) -> Option<Time> {
        self.length.map(|length| length.duration)
    }

    /// Whether [`frames`](Self::frames) and [`duration`](Self::duration) are known, not estimated.
    pub fn length_is_exact(&self) -> bool {
        self.length.is_some_and(|length| length.exact)
    }

    /// The picture, unmoved, if the input is a lone picture or a pattern.
    #[cfg_attr(feature = "internals", visibility::make(pub))]
    pub(crate) fn picture(&self) -> Option<&Frame> {
        self.picture.as_ref()
    }

    /// Whether it is a sequence or a stack for which neither `fps` nor `duration` is set.
    pub(crate) fn is_untimed(&self) -> bool {
        self.untimed
    }

    /// What a user should be told about how the input was read.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// Moves forward so that the next frame is `frame`, without decoding where the input allows.
    /// Past the end there is no next frame.
    pub fn seek(&mut self, frame: u64) -> Result<()> {
        if frame < self.next {
            let problem = format_args!("cannot go back from frame {} to {frame}; open it again", self.next);
            return Err(Error::settings(problem).about(&self.name));
        }
        self.next = frame;
        Ok(())
    }

    fn new(clip: Clip, length: Option<Length>, reader: impl Reader + 'static) -> Self {
        let (name, notes, reader) = (String::new(), Vec::new(), Box::new(reader));
        Self { name, clip, length, notes, picture: None, untimed: false, reader, end: None, next: 0, ended: false }
    }

    /// Opens a source, and puts its name in front of its errors and notes.
    fn named(name: String, options: &SourceOptions, open: impl FnOnce() -> Result<Self>) -> Result<Self> {
        if options.duration == Some(Time::ZERO) {
            return Err(Error::settings("`duration` must be more than 0 s"));
        }
        if options.white.is_some_and(|white| !(white > 0.0 && white.is_finite())) {
            return Err(Error::settings("`white` must be a number above 0"));
        }
        let mut source = open().about(&name)?;
        source.duration().map_or(Ok(()), check_time).about(&name)?;
        if options.scroll.is_some() && source.picture.is_none() {
            return Err(Error::settings("`scroll` moves a lone picture, and this is a clip").about(name));
        }
        source.notes.iter_mut().for_each(|note| *note = format!("{name}: {note}"));
        source.name = name;
        source.clip.colorimetry = options.colorimetry(source.clip.colorimetry);
        Ok(source)
    }

    pub(crate) fn with_colorimetry(mut self, colorimetry: Colorimetry) -> Self {
        self.clip.colorimetry = colorimetry;
        self
    }

    /// Ends the clip at `end`, if it lasts longer.
    fn cut(mut self, end: Time) -> Self {
        self.end = Some(end);
        if self.length.is_some_and(|length| length.duration > end) {
            let exact = self.length_is_exact() && !self.clip.variable_rate;
            self.length = Some(Length { frames: self.clip.fps.first_from(end), duration: end, exact });
        }
        self
    }

    fn read(&mut self) -> Result<Option<Frame>> {
        let Some(frame) = self.reader.read(self.next)? else { return Ok(None) };
        let Position { index, span } = position(&frame);
        self.next = index.saturating_add(1);
        let Some(end) = self.end.filter(|&end| end <= span.end) else {
            return check_time(span.end).map(|()| Some(frame));
        };
        self.ended = true;
        Ok((span.start < end).then(|| frame.at(Position::new(index, span.start..end))))
    }
}

impl Iterator for Source {
    type Item = Result<Frame>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.ended {
            return None;
        }
        let item = self.read().about(&self.name).transpose();
        self.ended |= !matches!(item, Some(Ok(_)));
        item
    }
}

fn check_time(end: Time) -> Result<()> {
    let (seconds, parts) = end.fraction();
    if seconds.div_ceil(parts) > Time::MAX_SECONDS {
        let limit = grouped(Time::MAX_SECONDS);
        return Err(Error::input(format_args!(
            "the clip lasts longer than the limit of {limit} s; check its frame rate"
        )));
    }
    Ok(())
}

/// The position of a frame that a [`Reader`] gave.
fn position(frame: &Frame) -> Position {
    frame.position().cloned().expect("a reader places its frames")
}
