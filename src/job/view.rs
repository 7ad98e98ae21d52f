//! What an eye sees of a stream, as pictures or a video.

use std::path::PathBuf;

use super::output::{Depth, Pictures, refuse_input, refuse_terminal};
use super::words::input_name;
use super::{Observer, Unit};
use crate::eye::{Codes, Eye, view_rate};
use crate::stream::{Header, Reader, Summary};
use crate::{About, Error, FrameRate, Result, Time, Velocity};

/// Writes what an eye sees of a stream.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct View {
    /// The stream to watch.
    pub stream: PathBuf,
    /// A picture, a folder or a video; see [`Pictures`].
    pub output: PathBuf,
    /// Replaces an existing output.
    pub force: bool,
    /// How the eye moves: not at all.
    pub pursuit: Velocity,
    /// Takes each plane as lit for all of its time, and not as a pulse at its start.
    pub smear: bool,
    /// When the first picture starts, from the stream's first plane: 0.
    pub at: Time,
    /// How long a video lasts; `None` goes to the end.
    pub duration: Option<Time>,
    /// How much time each picture gathers; `None` follows [`view_rate`].
    pub exposure: Option<Time>,
    /// Bits in a sample: 8.
    pub depth: Depth,
}

/// What a [`View`] wrote.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Viewed {
    /// The stream's header.
    pub header: Header,
    /// How many pictures there are.
    pub pictures: u64,
    /// Pictures for each second of the stream.
    pub rate: FrameRate,
}

impl View {
    /// A resting eye's view from the start, which replaces no file.
    pub fn new(stream: impl Into<PathBuf>, output: impl Into<PathBuf>) -> Self {
        Self {
            stream: stream.into(),
            output: output.into(),
            force: false,
            pursuit: Velocity::default(),
            smear: false,
            at: Time::ZERO,
            duration: None,
            exposure: None,
            depth: Depth::Eight,
        }
    }

    /// Runs the job.
    pub fn run(&self, observer: &Observer) -> Result<Viewed> {
        refuse_terminal(&self.output)?;
        refuse_input(&self.output, &self.stream)?;
        let name = input_name(&self.stream);
        let mut reader = Reader::open(&self.stream)?;
        let header = reader.header().clone();
        let rate = self.view_rate(&header)?;
        // The start of a damaged stream can still be viewed; the damage is an error when it is reached.
        let summary = reader.survey().ok().flatten();
        let left = summary.as_ref().map(|summary| self.seconds_left(summary).about(&name)).transpose()?;
        let most = match self.duration {
            _ if Pictures::holds_one(&self.output) => 1,
            Some(duration) => rate.first_from(duration).max(1),
            None => u64::MAX,
        };

        let (first, start) = summary.as_ref().map_or((0, self.at.as_f64()), |summary| self.seek(summary));
        let eye = Eye::following(&header, self.pursuit).about(&name)?;
        let eye = if self.smear { eye.smearing() } else { eye };
        let views = eye.views(reader.planes(first..u64::MAX)?, rate, start);
        let mut pictures = Pictures::create(&self.output, self.force, header.geometry, rate, self.depth)?;
        let total = left.map(|left| most.min((left * rate.as_f64()).round() as u64));
        let (codes, mut count) = (Codes::new(&header.transfer), 0);
        for (_, view) in (0..most).zip(views) {
            pictures.write(&codes.of(&view?))?;
            count += 1;
            observer.progress(Unit::Pictures, count, total)?;
        }
        if count == 0 {
            return Err(Error::input(format_args!("no plane is shown at {} s", self.at.as_f64())).about(name));
        }
        pictures.commit().map(|()| Viewed { header, pictures: count, rate })
    }

    fn view_rate(&self, header: &Header) -> Result<FrameRate> {
        match self.exposure.map(Time::fraction) {
            None => view_rate(header),
            Some((seconds, over)) => FrameRate::new(over, seconds)
                .map_err(|_| Error::settings("`exposure` must be from 0.00001 s to a day, with at most 9 digits")),
        }
    }

    fn seconds_left(&self, summary: &Summary) -> Result<f64> {
        let (at, seconds) = (self.at.as_f64(), summary.seconds());
        if at >= seconds {
            return Err(Error::input(format_args!("the stream lasts {seconds:.4} s, so it shows nothing at {at} s")));
        }
        Ok(seconds - at)
    }

    /// The first plane to read, and the seconds from it to the first picture. Where the rate
    /// changes, only reading tells the time.
    fn seek(&self, summary: &Summary) -> (u64, f64) {
        let [(rate, _)] = summary.rates[..] else { return (0, self.at.as_f64()) };
        let skipped = rate.first_from(self.at).saturating_sub(1);
        (summary.planes.start + skipped, self.at.as_f64() - rate.time_of(skipped).as_f64())
    }
}
