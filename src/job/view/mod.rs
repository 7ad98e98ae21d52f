//! What an eye sees of a stream, as pictures or a video.

mod beside;
mod pursuit;
mod viewer;

use std::path::PathBuf;

use bytemuck::{cast_slice, cast_slice_mut};
use ndarray::Array3;

use self::beside::Beside;
use self::viewer::Viewer;
use super::ahead::{read_ahead, write_behind};
use super::output::{Depth, Pictures, refuse_input, refuse_terminal};
use super::words::input_name;
use super::{Observer, Unit};
use crate::color::Grid;
use crate::eye::{Codes, Eye, RealPanel, Shutter, shapes_frames, view_rate_at};
use crate::panel::Profile;
use crate::source::SourceOptions;
use crate::stream::{Expand, Header, Reader, Summary};
use crate::support::buffer::Pool;
use crate::{About, Error, FrameRate, Geometry, Planes, Result, Size, Time, Velocity};

/// Writes what an eye sees of a stream.
pub struct View {
    /// The stream to watch.
    pub stream: PathBuf,
    /// A picture, a folder or a video; see [`Pictures`].
    pub output: PathBuf,
    /// Replaces an existing output.
    pub force: bool,
    /// How the eye moves; `None` follows the main moving object at the first picture.
    pub pursuit: Option<Velocity>,
    /// The input of the stream, to show on the left of each picture.
    pub source: Option<PathBuf>,
    /// How that input is read, where the stream's header does not tell.
    pub source_options: SourceOptions,
    /// Takes each plane as lit for all of its time, and not as a pulse at its start.
    pub smear: bool,
    /// When the first picture starts, from the stream's first plane. Where an emission shapes the
    /// frames, it starts with the frame that is shown then, unless there is an `exposure`.
    pub at: Time,
    /// How long a video lasts; `None` goes to the end.
    pub duration: Option<Time>,
    /// How much time each picture gathers; `None` is one cycle, or at least a frame for an eye that moves.
    pub exposure: Option<Time>,
    /// The panel that shows the planes, with its faults; `None` is a perfect one.
    pub panel: Option<Profile>,
    /// A camera in place of the eye, and its frame rate. It does not move, and has an exposure of its own.
    pub camera: Option<(Shutter, FrameRate)>,
    /// Bits in a sample.
    pub depth: Depth,
}

pub struct Viewed {
    pub header: Header,
    /// The size of a view. Its pixels are square, whatever the panel's are.
    pub size: Size,
    pub pictures: u64,
    /// Pictures for each second of the stream.
    pub rate: FrameRate,
    pub pursuit: Velocity,
}

/// A viewer, and the planes that it is about to watch: those `taken` already, and then the rest.
struct Watch {
    header: Header,
    viewer: Viewer,
    taken: Vec<Planes>,
    planes: Expand<Reader>,
    rate: FrameRate,
    pursuit: Velocity,
    /// The seconds to the first picture, from the first of these planes and from the start of the clip.
    start: f64,
    first_time: f64,
    /// The most pictures that are wanted, and about how many there will be.
    most: u64,
    total: Option<u64>,
}

impl View {
    /// Runs the job.
    pub fn run(&self, observer: &Observer) -> Result<Viewed> {
        refuse_terminal(&self.output)?;
        refuse_input(&self.output, &self.stream)?;
        let Watch { header, viewer, taken, planes, rate, pursuit, start, first_time, most, total } =
            self.watch(observer)?;
        let mut views = viewer.watch(&header, taken.into_iter().map(Ok).chain(read_ahead(planes)?), rate, start);

        self.source.iter().try_for_each(|source| refuse_input(&self.output, source))?;
        let (recorded, panel) = (&header.settings, header.geometry.size());
        let grid = Grid::new(recorded.pixel_aspect.unwrap_or(1.0), recorded.row_shift.unwrap_or(0.0));
        let grid = grid.map_err(Error::input).about(input_name(&self.stream))?;
        let size = grid.square_size(panel)?;
        let open = |source: &PathBuf| Beside::open(source, &self.source_options, &header, grid, observer);
        let mut beside = self.source.as_ref().map(open).transpose()?;
        let across = if beside.is_some() { 2 } else { 1 };
        let geometry =
            Geometry::new(Size::new(across * size.width(), size.height())?, header.picture_geometry().color());
        let mut pictures = Pictures::create(&self.output, self.force, geometry, rate, self.depth)?;
        let (codes, pool, mut count) = (Codes::new(&header.transfer), Pool::default(), 0);
        let bytes = 2 * header.geometry.size().pixels() * header.picture_geometry().channels();
        let mut next = || {
            let mut seen = pool.take(bytes)?;
            let Some(()) = views.next_codes(&codes, cast_slice_mut(&mut seen)).transpose()? else { return Ok(None) };
            let time = first_time + count as f64 / rate.as_f64();
            let source = beside.as_mut().map(|beside| beside.light_at(time)).transpose()?;
            count += 1;
            observer.progress(Unit::Pictures, count, total).map(|()| Some((seen, source)))
        };
        write_behind((0..most).map_while(|_| next().transpose()), |(seen, source)| {
            let squared = |codes: &[u16]| grid.squared(codes, panel, size);
            match source.map(|source| codes.of_light(&source)) {
                Some(source) => {
                    pictures.write(&Beside::join(&squared(&source), &squared(cast_slice(&seen)), size.width()))
                }
                None if grid == Grid::SQUARE => pictures.write(cast_slice(&seen)),
                None => pictures.write(&squared(cast_slice(&seen))),
            }
        })?;
        if count == 0 {
            let problem = format_args!("no plane is shown at {} s", self.at.as_f64());
            return Err(Error::input(problem).about(input_name(&self.stream)));
        }
        pictures.commit().map(|()| Viewed { header, size, pictures: count, rate, pursuit })
    }

    /// The header, about how many pictures there are, and each in light, in the panel's own pixels.
    /// `output` is not written. This serves the Python package.
    pub fn light(
        &self,
        observer: &Observer,
    ) -> Result<(Header, Option<u64>, impl Iterator<Item = Result<Array3<f32>>>)> {
        let Watch { header, viewer, taken, planes, rate, start, most, total, .. } = self.watch(observer)?;
        let mut views = viewer.watch(&header, taken.into_iter().map(Ok).chain(planes), rate, start);
        Ok((header, total, (0..most).map_while(move |_| views.next_light())))
    }

    fn watch(&self, observer: &Observer) -> Result<Watch> {
        let name = input_name(&self.stream);
        let mut reader = Reader::open(&self.stream)?;
        let header = reader.header().clone();
        let panel = RealPanel::of(self.panel.as_ref(), &header).about(&name)?;
        let given_rate = self.camera.map(|(_, rate)| Ok(rate)).or(self.exposure.map(rate_of)).transpose()?;
        // The start of a damaged stream can still be viewed; the damage is an error when it is reached.
        let summary = reader.survey().ok().flatten();
        let left = summary.as_ref().map(|summary| self.seconds_left(summary).about(&name)).transpose()?;

        let origin = summary.as_ref().map_or(0.0, |summary| header.rate.time_of(summary.planes.start).as_f64());
        let at = self.start(&header, origin);
        // A camera may need the last cycle again.
        let before = if self.camera.is_some() { header.cycle.into() } else { 1 };
        let (first, start) = summary.as_ref().map_or((0, at), |summary| seek(summary, at, before));
        let mut planes = reader.planes(first..u64::MAX)?;
        let (found, taken) = match self.pursuit {
            None => pursuit::find(&header, &mut planes, origin + at - start, start)?,
            given => (given, Vec::new()),
        };
        if found.is_none() {
            observer.note("nothing was found to move here, so the eye rests; try another `at`");
        }
        let pursuit = found.unwrap_or_default();
        let viewer = match self.camera {
            Some((shutter, _)) => Viewer::Camera(panel, shutter),
            None => {
                let eye = Eye::following(&header, pursuit).about(&name)?.on(&panel, panel.white(&header));
                Viewer::Eye(Box::new(if self.smear { eye.smearing() } else { eye }))
            }
        };
        let rate = given_rate.map_or_else(|| view_rate_at(&header, pursuit), Ok)?;
        let most = match self.duration {
            _ if Pictures::holds_one(&self.output) => 1,
            Some(duration) => rate.first_from(duration).max(1),
            None => u64::MAX,
        };
        let total = left.map(|left| most.min((left * rate.as_f64()).round() as u64));
        Ok(Watch { header, viewer, taken, planes, rate, pursuit, start, first_time: origin + at, most, total })
    }

    fn seconds_left(&self, summary: &Summary) -> Result<f64> {
        let (at, seconds) = (self.at.as_f64(), summary.seconds());
        if at >= seconds {
            return Err(Error::input(format_args!("the stream lasts {seconds:.4} s, so it shows nothing at {at} s")));
        }
        Ok(seconds - at)
    }

    /// The seconds from the first plane, which is at `origin` of its clip, to the first picture. A
    /// picture that took the end of one flash and the start of the next would be a double one.
    fn start(&self, header: &Header, origin: f64) -> f64 {
        if !shapes_frames(header) || self.exposure.is_some() || header.settings.timing.is_some() {
            return self.at.as_f64();
        }
        let fps = header.picture_rate().as_f64();
        (((origin + self.at.as_f64()) * fps + 1e-6).floor() / fps - origin).max(0.0)
    }
}

/// The rate of pictures that each gather this `exposure`.
fn rate_of(exposure: Time) -> Result<FrameRate> {
    let (seconds, over) = exposure.fraction();
    FrameRate::new(over, seconds)
        .map_err(|_| Error::settings("`exposure` must be from 0.00001 s to a day, with at most 9 digits"))
}

/// The first plane to read, so many `before` a picture `at` so many seconds, and the seconds from that plane to the
/// picture. Where the rate changes, only reading tells the time.
fn seek(summary: &Summary, at: f64, before: u64) -> (u64, f64) {
    let [(rate, _)] = summary.rates[..] else { return (0, at) };
    let skipped = ((at * rate.as_f64()) as u64).saturating_sub(before);
    (summary.planes.start + skipped, at - rate.time_of(skipped).as_f64())
}
