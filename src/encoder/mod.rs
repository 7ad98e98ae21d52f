//! The pipeline from frames to planes.
//!
//! Every frame takes one route: the [`PictureStage`] makes its pictures, the [`CorrectionStage`] corrects them for
//! the panel, the [`BatchStage`] cuts their planes into batches, and the [`Engine`] computes those.

mod analog;
mod auto;
mod batches;
mod color;
mod correction;
mod describe;
mod interpolation;
mod motion;
mod order;
mod path;
mod pictures;
mod race;
mod ready;

use std::ops::Range;
use std::sync::Arc;
use std::time::Instant;

pub use self::analog::Compensator;
use self::auto::Auto;
use self::batches::BatchStage;
pub(crate) use self::color::ColorStage;
use self::correction::CorrectionStage;
use self::pictures::PictureStage;
use self::race::Race;
use crate::adaptive::{Pacer, Savings};
use crate::backend::Device;
use crate::gpu::{self, Gpu};
use crate::modulate::{Engine, Modulator};
use crate::stream::Header;
use crate::{Backend, Clip, Color, Error, Frame, Light, Planes, Position, Result, Settings};

/// Takes frames and yields planes.
///
/// [`encode`](Self::encode) does it for an iterator of frames. A caller that is handed frames one
/// by one calls [`push`](Self::push), then [`pull`](Self::pull) until that gives `None`; after
/// the last frame it calls [`finish`](Self::finish) and pulls the rest.
///
/// ```
/// use pulseframe::{Clip, Encoder, Frame, FrameRate, Layout, PixelFormat, Settings, Size, Transfer};
///
/// let format = PixelFormat::new(Size::new(64, 64)?, Layout::Mono);
/// let mut settings = Settings::default();
/// settings.transfer = Some(Transfer::None);
/// let mut encoder = Encoder::new(&Clip::new(format, FrameRate::hz(60)?), &settings)?;
///
/// let mut pulses = 0;
/// for planes in encoder.encode([Frame::new(format, &[51; 64 * 64])]) {
///     pulses += planes?.bytes().iter().map(|byte| byte.count_ones()).sum::<u32>();
/// }
/// // 960 Hz gives the frame 16 planes, and 51 is a fifth of white.
/// assert!((f64::from(pulses) / (16.0 * 64.0 * 64.0) - 0.2).abs() < 0.001);
/// # Ok::<(), pulseframe::Error>(())
/// ```
pub struct Encoder {
    header: Header,
    settings: Settings,
    pictures: PictureStage,
    correction: CorrectionStage,
    batches: BatchStage,
    engine: Engine,
    /// While the back end may still change.
    auto: Option<Box<Auto>>,
    wanted: Range<u64>,
    given: Given,
    draining: bool,
}

/// How far the planes that have been pulled reach.
#[derive(Default)]
struct Given {
    /// That of the last.
    frame: u64,
    /// The plane after the last.
    end: u64,
}

impl Encoder {
    /// Checks the settings against the clip and opens the back end.
    pub fn new(clip: &Clip, settings: &Settings) -> Result<Self> {
        let encoder = Self::on(Device::open(settings.backend)?, clip, settings)?;
        let may_change = settings.backend == Backend::Auto && gpu::hardware_is_possible();
        Ok(if may_change { encoder.may_use(Gpu::hardware) } else { encoder })
    }

    pub(crate) fn on(device: Device, clip: &Clip, settings: &Settings) -> Result<Self> {
        let (as_given, settings) = (settings.clone(), &settings.resolved(clip.fps));
        let color = ColorStage::new(&device, clip, settings)?;
        if settings.color == Some(Color::Sequential) && settings.adaptive.is_some() {
            return Err(Error::settings("the LEDs of sequential colour need a fixed rate; leave out `adaptive`"));
        }
        // The modulator takes the made pictures for the clip's frames.
        let shown = &Self::shown_clip(clip, settings)?;
        let modulator = Arc::new(Modulator::new(shown, settings)?);
        let pictures = PictureStage::new(device.clone(), color, clip, settings, Some(modulator.duty()))?;
        let correction = CorrectionStage::new(device.clone(), clip, settings, &modulator, pictures.color.geometry())?;
        let mut header = describe::header(clip, settings, &pictures, &correction, &modulator);
        let pacer =
            settings.adaptive.as_ref().map(|adaptive| Pacer::new(adaptive, shown, settings, &modulator, &mut header));
        let (batches, engine) = (BatchStage::new(modulator, pacer.transpose()?), Engine::new(device));
        Ok(Self {
            header,
            settings: as_given,
            pictures,
            correction,
            batches,
            engine,
            auto: None,
            wanted: 0..u64::MAX,
            given: Given::default(),
            draining: false,
        })
    }

    /// The clip at the rate of its pictures.
    fn shown_clip(clip: &Clip, settings: &Settings) -> Result<Clip> {
        let Some(fps) = settings.interpolate else { return Ok(clip.clone()) };
        let Settings { scheme, rate, .. } = settings;
        if settings.properties().is_frame_locked() {
            return Err(Error::settings(format_args!(
                "{scheme} needs a whole frame for each picture, so it cannot show those of `interpolate`; use another scheme"
            )));
        }
        if fps.time_of(1) < rate.time_of(1) {
            return Err(Error::settings(format_args!(
                "`interpolate = {fps}` is above the rate of {rate} Hz, and a picture needs at least one plane; lower it, or raise `rate`"
            )));
        }
        Ok(Clip { fps, variable_rate: false, ..clip.clone() })
    }

    /// Takes each plane's checksum while it is in the cache, which makes [`Planes::checksums`]
    /// free. Worth it when the planes go to a stream file.
    pub(crate) fn with_checksums(mut self) -> Self {
        self.engine.checksums = true;
        self
    }

    /// Yields only the planes of `frames`, exactly as a run over the whole clip would. Push the
    /// frames of [`context`](Self::context), with their positions.
    #[must_use]
    pub fn only(mut self, frames: Range<u64>) -> Self {
        self.correction.first_wanted = if self.batches.has_memory() { 0 } else { frames.start };
        self.pictures.wanted = self.correction.reach(self.correction.first_wanted)..frames.end;
        self.wanted = frames;
        self
    }

    /// The frames on which the planes depend: those of [`only`](Self::only), and their neighbours
    /// where there is motion or interpolation. A load limit adds the 1.25 s before them.
    /// With `delta-sigma` or an adaptive rate they start at 0.
    pub fn context(&self) -> Range<u64> {
        self.pictures.context()
    }

    /// The geometry, the rate and every other setting that changes the planes.
    pub fn header(&self) -> &Header {
        &self.header
    }

    /// What an adaptive rate has saved on the frames pushed so far; `None` at a fixed rate.
    #[cfg_attr(feature = "internals", visibility::make(pub))]
    pub(crate) fn savings(&self) -> Option<&Savings> {
        self.batches.pacer.as_ref().map(|pacer| &pacer.savings)
    }

    /// The back end in use, which is never `Auto`. Under `Auto` it may change in the course of a long clip.
    pub fn backend(&self) -> Backend {
        self.engine.device.backend()
    }

    /// The back end in words, with its instruction set and threads or its adapter.
    pub(crate) fn backend_description(&self) -> String {
        self.engine.device.to_string()
    }

    /// Where the GPU's time has gone so far; `None` on the other back ends.
    pub fn gpu_times(&self) -> Option<gpu::Times> {
        self.engine.device.gpu().map(|gpu| gpu.times().clone())
    }

    /// The wanted frames that have been pushed, counting those too short to get a plane.
    pub fn frames(&self) -> Range<u64> {
        let end = self.pictures.order.next().unwrap_or(0);
        self.wanted.start..end.min(self.wanted.end).max(self.wanted.start)
    }

    /// Takes the next frame. Its planes come from [`pull`](Self::pull).
    pub fn push(&mut self, frame: Frame) -> Result<()> {
        self.pictures.order.clip.check(&frame)?;
        self.follow_race()?;
        self.draining = false;
        let Some(position) = self.pictures.order.admit(frame.position(), self.context())? else { return Ok(()) };
        self.keep_and_take_in(Some((&position, &frame)))
    }

    fn keep_and_take_in(&mut self, next: Option<(&Position, &Frame)>) -> Result<()> {
        self.keep(next);
        let taken = self.take_in(next);
        self.survive(taken).map(drop)
    }

    /// Gives the stages a frame that has been admitted, or with `None` the end.
    fn take_in(&mut self, next: Option<(&Position, &Frame)>) -> Result<()> {
        match next {
            Some((position, frame)) => {
                let picture = self.pictures.color.picture(frame)?;
                self.pictures.push_at(position.clone(), picture)?;
            }
            None => self.pictures.finish()?,
        }
        self.queue_ready()
    }

    /// As [`push`](Self::push), for a picture that is already in linear light and has the
    /// [`header`](Self::header)'s picture geometry. It follows the last frame at the clip's frame rate.
    #[cfg_attr(feature = "internals", visibility::make(pub))]
    pub(crate) fn push_light(&mut self, light: Arc<Light>) -> Result<()> {
        let (found, wanted) = (light.geometry(), self.color().geometry());
        if found != wanted {
            return Err(Error::input(format_args!("a picture is {found}, but the panel is {wanted}")));
        }
        // Only frames are kept for a change of back end.
        (self.auto, self.draining) = (None, false);
        let admitted = self.pictures.order.admit(None, self.context())?;
        admitted.map_or(Ok(()), |position| self.pictures.push_at(position, light.into()))?;
        self.queue_ready()
    }

    /// The next planes, or `None` if they need another frame first.
    pub fn pull(&mut self) -> Result<Option<Planes>> {
        let made = self.next_planes();
        let Some(planes) = self.survive(made)? else { return self.pull() };
        if let Some(planes) = &planes {
            self.given = Given { frame: planes.frame(), end: planes.range().end };
            self.correction.release(planes.frame());
        }
        Ok(planes)
    }

    fn next_planes(&mut self) -> Result<Option<Planes>> {
        loop {
            while self.batches.is_empty() && self.queue_next()? {}
            if self.batches.is_empty() {
                self.engine.device.gpu().map_or(Ok(()), Gpu::submit)?;
                return if self.draining || self.engine.is_due() { self.engine.collect() } else { Ok(None) };
            } else if self.engine.is_full() {
                return self.engine.collect();
            } else if let Some(batch) = self.batches.take_batch()? {
                if self.wanted.contains(&batch.frame()) && batch.end() > self.given.end {
                    self.engine.submit(batch)?;
                }
            } else if let Some(earlier) = self.engine.collect()? {
                return Ok(Some(earlier));
            } else if let Some(ready) = self.batches.take_ready().filter(|ready| self.wanted.contains(&ready.frame())) {
                return Ok(Some(ready));
            }
        }
    }

    /// Makes [`pull`](Self::pull) wait for the frames pushed so far. Without it a GPU holds a few
    /// back to keep itself busy, and `simd` one, which adds to the latency of a live feed.
    pub fn flush(&mut self) {
        self.draining = true;
    }

    /// Says that the clip has ended, so that [`pull`](Self::pull) gives all that is left.
    pub fn finish(&mut self) -> Result<()> {
        self.flush();
        self.keep_and_take_in(None)
    }

    /// The planes of `frames`, made as they are asked for. The iterator ends after an error. A
    /// frame's error comes after the planes that the frames before it decide.
    pub fn encode(&mut self, frames: impl IntoIterator<Item = Result<Frame>>) -> impl Iterator<Item = Result<Planes>> {
        self.encode_with_pauses(frames.into_iter().map(Some))
    }

    /// As [`encode`](Self::encode), for frames that may be slow to come. `None` says that the next
    /// one is not there yet, and has the effect of [`flush`](Self::flush).
    #[cfg_attr(feature = "internals", visibility::make(pub))]
    pub(crate) fn encode_with_pauses(
        &mut self,
        frames: impl IntoIterator<Item = Option<Result<Frame>>>,
    ) -> impl Iterator<Item = Result<Planes>> {
        let (mut frames, mut end) = (frames.into_iter(), None);
        let mut next = move || loop {
            if let Some(planes) = self.pull()? {
                return Ok(Some(planes));
            }
            if let Some(end) = &mut end {
                return std::mem::replace(end, Ok(None));
            }
            let enough = self.pictures.order.next().is_some_and(|next| next >= self.context().end);
            match if enough { None } else { frames.next() } {
                Some(Some(frame)) => {
                    if let Err(error) = frame.and_then(|frame| self.push(frame)) {
                        end = Some(Err(error));
                        self.flush();
                    }
                }
                Some(None) => self.flush(),
                None => end = Some(self.finish().map(|()| None)),
            }
        };
        let mut failed = false;
        std::iter::from_fn(move || {
            let item = if failed { None } else { next().transpose() };
            failed |= matches!(item, Some(Err(_)));
            item
        })
    }

    /// Leaves planes that a GPU makes on it, for a screen. Repeats are expanded on the host, so this
    /// has no effect at an adaptive rate. No plane crosses the bus then, so `auto` takes a hardware GPU untimed.
    pub(crate) fn keep_planes_on_gpu(&mut self) -> Result<()> {
        self.choose_now(|race, _, _| race.gpu())?;
        if self.batches.pacer.is_none() {
            self.engine.keep_planes_on_gpu();
        }
        Ok(())
    }

    pub(crate) fn color(&self) -> &ColorStage {
        &self.pictures.color
    }

    /// Whether each frame waits for the next, which adds a frame to the latency of a live feed.
    pub(crate) fn looks_ahead(&self) -> bool {
        self.pictures.looks_ahead()
    }

    /// Does now what would delay a live feed: it chooses the back end under `auto`, compiles a GPU's shaders, and takes the
    /// page faults of the first batches.
    pub(crate) fn warm_up(&mut self) -> Result<()> {
        if self.auto.is_none() && self.backend() == Backend::Gpu {
            race::rehearse(self.engine.device.clone(), &self.pictures.order.clip, &self.settings, Instant::now)?;
        }
        self.choose_now(Race::gpu_for_live)?;
        let planes = self.header.rate.first_from(self.header.picture_rate().time_of(1)).min(64) as usize;
        self.engine.reserve(3, planes.saturating_mul(self.header.geometry.plane_bytes()).min(64 << 20))
    }

    /// Queues the pictures that exist already. Those that have yet to be drawn wait for [`pull`](Self::pull).
    fn queue_ready(&mut self) -> Result<()> {
        while !self.pictures.is_lazy() && self.queue_next()? {}
        Ok(())
    }

    /// Queues the planes of the next picture, and says whether there was one.
    fn queue_next(&mut self) -> Result<bool> {
        loop {
            if let Some((picture, correction)) = self.correction.next()? {
                return self.batches.push(picture, correction, &self.pictures.device).map(|()| true);
            }
            match self.pictures.next(self.draining)? {
                Some(picture) => self.correction.push(picture)?,
                None if self.draining && self.correction.hurry() => {}
                None => return Ok(false),
            }
        }
    }
}

#[cfg(test)]
mod correction_tests;
#[cfg(test)]
mod gpu_tests;
#[cfg(test)]
mod tests;
