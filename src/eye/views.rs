//! A stream as the pictures that an eye sees, one after another.

use ndarray::Array3;

use super::{Eye, SLACK};
use crate::stream::Header;
use crate::{FrameRate, Planes, Result, Velocity};

/// How many pictures an eye sees of a stream in a second: one for each cycle, or for the cycles of 1/60 s where `pwm`
/// has shorter ones. Where light is not even through a frame, a picture takes whole frames.
pub fn view_rate(header: &Header) -> Result<FrameRate> {
    if shapes_frames(header) {
        return whole_frames(header.picture_rate());
    }
    let (planes, seconds) = header.rate.fraction();
    let cycles = FrameRate::new(planes.into(), u64::from(seconds) * u64::from(header.cycle))?;
    if header.settings.bits.is_some() { whole_frames(cycles) } else { Ok(cycles) }
}

/// Whether the light follows a pattern that is as long as a frame, as with plain `pwm` or a shaped emission.
pub(crate) fn shapes_frames(header: &Header) -> bool {
    header.duty() < 1.0 || !header.weights.is_empty() && header.settings.bits.is_none()
}

/// As [`view_rate`], for an eye at this `velocity`. A held frame smears over the whole of its time, so an eye that
/// moves gathers as many such pictures as it takes to span a frame. A part of a cycle would show wrong greys.
pub(crate) fn view_rate_at(header: &Header, velocity: Velocity) -> Result<FrameRate> {
    let resting = view_rate(header)?;
    if velocity == Velocity::default() {
        return Ok(resting);
    }
    // A frame at 59.94 fps passes for one cycle.
    let merged = (resting.as_f64() / header.fps.as_f64() * 0.998).ceil().max(1.0);
    let (views, seconds) = resting.fraction();
    FrameRate::new(views.into(), u64::from(seconds) * merged as u64)
}

/// The rate of pictures that each take the whole frames nearest to 1/60 s.
pub(crate) fn whole_frames(fps: FrameRate) -> Result<FrameRate> {
    let ((frames, seconds), merged) = (fps.fraction(), (fps.as_f64() / 60.0).round().max(1.0));
    FrameRate::new(frames.into(), u64::from(seconds) * merged as u64)
}

/// The pictures of [`Eye::views`], in light.
pub struct Views<I> {
    eye: Eye,
    planes: I,
    /// The batch in hand, and when it starts. Times are in planes of the header's rate.
    batch: Option<Planes>,
    time: f64,
    start: f64,
    exposure: f64,
    shown: u64,
    ended: bool,
}

impl Eye {
    /// Watches `planes`, whose repeats must be expanded, and gives `rate` pictures for each second
    /// from `start` seconds after the first plane.
    ///
    /// A picture has the planes that start in its time, and a following eye sets out anew for
    /// each. Planes at the end that are too few for a picture give one only if it is the first.
    #[cfg_attr(feature = "internals", visibility::make(pub))]
    pub(crate) fn views<I: IntoIterator<Item = Result<Planes>>>(
        mut self,
        planes: I,
        rate: FrameRate,
        start: f64,
    ) -> Views<I::IntoIter> {
        self.clear();
        let (start, exposure) = (start.max(0.0) * self.header.rate.as_f64(), self.header.rate.as_f64() / rate.as_f64());
        Views { eye: self, planes: planes.into_iter(), batch: None, time: 0.0, start, exposure, shown: 0, ended: false }
    }
}

impl<I: Iterator<Item = Result<Planes>>> Views<I> {
    /// The first picture alone, without a copy.
    pub(crate) fn first(mut self) -> Result<Option<Array3<f32>>> {
        Ok(self.expose()?.then(|| self.eye.into_seen()))
    }

    /// What `read` makes of the eye when it has seen the next picture.
    pub(crate) fn next_with<T>(&mut self, read: impl FnOnce(&Eye) -> T) -> Option<Result<T>> {
        let exposed = if self.ended { Ok(false) } else { self.expose() };
        self.ended |= exposed.is_err();
        self.shown += 1;
        let view = exposed.map(|exposed| exposed.then(|| read(&self.eye))).transpose();
        self.eye.clear();
        view
    }

    /// Shows the eye the planes of the next picture. `false` if there is none.
    fn expose(&mut self) -> Result<bool> {
        let [from, to] = [self.shown, self.shown + 1].map(|view| self.start + view as f64 * self.exposure);
        while let Some(planes) = self.batch.take().map(Ok).or_else(|| self.planes.next()).transpose()? {
            let (period, first) = (self.eye.header.rate.as_f64() / planes.rate().as_f64(), planes.range().start);
            let [mut low, high] = [from, to].map(|time| ((time - self.time) / period - SLACK).ceil() as u64);
            let ends_here = high <= planes.count() as u64;
            if ends_here && self.eye.watched == 0.0 {
                // A picture that is shorter than a plane may have no plane that starts in it.
                low = low.min(high.saturating_sub(1));
            }
            self.eye.watch_part(&planes, first.saturating_add(low)..first.saturating_add(high))?;
            if ends_here {
                self.batch = Some(planes);
                if self.eye.header.duty() < 1.0 {
                    // Frames that differ by a dark plane have the same light.
                    self.eye.watched = self.exposure;
                }
                return Ok(true);
            }
            self.time += planes.count() as f64 * period;
        }
        self.ended = true;
        Ok(self.shown == 0 && self.eye.watched > 0.0)
    }
}

impl<I: Iterator<Item = Result<Planes>>> Iterator for Views<I> {
    type Item = Result<Array3<f32>>;

    fn next(&mut self) -> Option<Self::Item> {
        self.next_with(Eye::seen)
    }
}
