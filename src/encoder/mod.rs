//! The pipeline from frames to planes.

mod analog;
mod color;
mod describe;
mod frames;
mod interpolation;
mod motion;
mod order;
mod pictures;
mod race;
mod ready;

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

pub use self::analog::Compensator;
pub(crate) use self::color::ColorStage;
use self::frames::FrameLight;
use self::order::FrameOrder;
use self::pictures::PictureStage;
use self::race::Race;
use self::ready::ReadyPicture;
use crate::adaptive::{Pacer, Piece, Savings};
use crate::backend::Device;
use crate::modulate::{Engine, Modulator, Picture, Slide, TimedPicture, most_planes};
use crate::stream::Header;
use crate::types::LazyLight;
use crate::{Backend, Clip, Error, Frame, Light, Planes, Position, Result, Settings};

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
    order: FrameOrder,
    header: Header,
    /// The back end for the next frame. The `engine` follows it once its batches are done.
    device: Device,
    /// Under `auto`.
    race: Option<Box<Race>>,
    color: ColorStage,
    frame_light: FrameLight,
    pictures: PictureStage,
    /// At the highest rate, if there is a pacer to choose among several.
    modulator: Arc<Modulator>,
    /// The accumulators of a scheme that has them.
    memory: Option<Arc<Light>>,
    pacer: Option<Pacer>,
    engine: Engine,
    /// The last picture that went through [`Modulator::prepare`], before and after.
    prepared: Option<[Arc<Light>; 2]>,
    /// What is not yet submitted, and how many planes of the first piece are.
    queue: VecDeque<Piece>,
    submitted: u64,
    wanted: Range<u64>,
    draining: bool,
}

impl Encoder {
    /// Checks the settings against the clip and opens the back end.
    pub fn new(clip: &Clip, settings: &Settings) -> Result<Self> {
        let device = Device::open(settings.backend)?;
        let race = (settings.backend == Backend::Auto).then(|| Box::new(Race::new(device.clone(), clip, settings)));
        Ok(Self { race, ..Self::on(device, clip, settings)? })
    }

    pub(crate) fn on(device: Device, clip: &Clip, settings: &Settings) -> Result<Self> {
        let color = ColorStage::new(&device, clip, settings)?;
        let modulation = settings.modulation();
        if modulation.led_shares.is_some() && settings.adaptive.is_some() {
            return Err(Error::settings("the LEDs of sequential colour need a fixed rate; leave out `adaptive`"));
        }
        // The modulator takes the made pictures for the clip's frames.
        let shown = &Self::shown_clip(clip, settings)?;
        let modulator = Arc::new(Modulator::new(shown, &modulation)?);
        let pictures = PictureStage::new(&device, clip, settings, color.transfer(), Some(modulator.duty()))?;
        let mut header = describe::header(clip, settings, &color, &modulator);
        pictures.describe(&mut header.settings);
        describe::add_revision(&mut header);
        let pacer = settings
            .adaptive
            .as_ref()
            .map(|adaptive| Pacer::new(adaptive, shown, &modulation, &modulator, settings.backend, &mut header));
        Ok(Self {
            order: FrameOrder::new(clip),
            header,
            device: device.clone(),
            race: None,
            color,
            frame_light: FrameLight::default(),
            pictures,
            modulator,
            memory: None,
            pacer: pacer.transpose()?,
            engine: Engine::new(device),
            prepared: None,
            queue: VecDeque::new(),
            submitted: 0,
            wanted: 0..u64::MAX,
            draining: false,
        })
    }

    /// The clip at the rate of its pictures.
    fn shown_clip(clip: &Clip, settings: &Settings) -> Result<Clip> {
        let Some(fps) = settings.interpolate else { return Ok(clip.clone()) };
        let Settings { scheme, rate, .. } = settings;
        if scheme.properties().is_frame_locked() {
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
    #[must_use]
    pub fn with_checksums(mut self) -> Self {
        self.engine.checksums = true;
        self
    }

    /// Yields only the planes of `frames`, exactly as a run over the whole clip would. Push the
    /// frames of [`context`](Self::context), with their positions.
    #[must_use]
    pub fn only(mut self, frames: Range<u64>) -> Self {
        self.wanted = frames;
        self
    }

    /// The frames on which the planes depend: those of [`only`](Self::only), and their neighbours
    /// where there is motion or interpolation. With `delta-sigma` or an adaptive rate they start at 0.
    pub fn context(&self) -> Range<u64> {
        self.pictures.context(self.computed())
    }

    /// The geometry, the rate and every other setting that changes the planes.
    pub fn header(&self) -> &Header {
        &self.header
    }

    /// What an adaptive rate has saved on the frames pushed so far; `None` at a fixed rate.
    pub fn savings(&self) -> Option<&Savings> {
        self.pacer.as_ref().map(Pacer::savings)
    }

    /// The back end in use, which is never `Auto`. Under `Auto` it may change in the course of a long clip.
    pub fn backend(&self) -> Backend {
        self.engine.device().backend()
    }

    /// The back end in words, with its instruction set and threads or its adapter.
    pub fn backend_description(&self) -> String {
        self.engine.device().to_string()
    }

    /// Where the GPU's time has gone so far; `None` on the other back ends.
    pub fn gpu_times(&self) -> Option<crate::gpu::Times> {
        match self.engine.device() {
            Device::Gpu(gpu) => Some(gpu.times()),
            _ => None,
        }
    }

    /// The wanted frames that have been pushed, counting those too short to get a plane.
    pub fn frames(&self) -> Range<u64> {
        let end = self.order.next().unwrap_or(0);
        self.wanted.start..end.min(self.wanted.end).max(self.wanted.start)
    }

    /// Takes the next frame. Its planes come from [`pull`](Self::pull).
    pub fn push(&mut self, frame: Frame) -> Result<()> {
        let admitted = self.order.admit(&frame, self.context())?;
        self.draining = false;
        let Some(position) = admitted else { return Ok(()) };
        if let Some(device) = self.race.as_mut().and_then(|race| race.before(&frame)) {
            self.device = device;
        }
        if !self.pictures.is_plain() {
            return self.admit_light(position, |this| this.frame_light.of(&frame, &mut this.color, &this.device));
        }
        if self.pacer.is_some() || self.modulator.needs_whole_light() {
            return self.admit_light(position, |this| this.color.light(&frame).map(LazyLight::Whole));
        }
        let planes = self.modulator.rate().planes_in(&position.span);
        if !planes.is_empty() {
            let picture = self.color.picture(&frame, planes.end - planes.start)?;
            self.queue.push_back(Piece::Fresh(
                self.modulator.clone(),
                TimedPicture::new(position.index, planes, picture, Slide::default()),
            ));
        }
        Ok(())
    }

    /// As [`push`](Self::push), for a picture that is already in linear light and has the
    /// [`header`](Self::header)'s picture geometry. It follows the last frame at the clip's frame rate.
    pub fn push_light(&mut self, light: Arc<Light>) -> Result<()> {
        if light.geometry() != self.color.geometry() {
            let (found, wanted) = (light.geometry(), self.color.geometry());
            return Err(Error::input(format_args!("a picture is {found}, but the panel is {wanted}")));
        }
        let admitted = self.order.admit_at(None, self.context())?;
        self.draining = false;
        let held = |this: &mut Self| {
            if this.pictures.is_plain() { Ok(LazyLight::Whole(light)) } else { this.device.hold(light) }
        };
        admitted.map_or(Ok(()), |position| self.admit_light(position, held))
    }

    /// The next planes, or `None` if they need another frame first.
    pub fn pull(&mut self) -> Result<Option<Planes>> {
        if self.engine.device().backend() != self.device.backend() {
            if let Some(earlier) = self.engine.collect()? {
                return Ok(Some(earlier));
            }
            self.engine.change_to(self.device.clone());
        }
        loop {
            while self.queue.is_empty() && self.queue_next()? {}
            match self.queue.front() {
                None if self.draining || self.engine.is_due() => break,
                None => return Ok(None),
                Some(_) if self.engine.is_full() => break,
                Some(Piece::Ready(planes)) => {
                    if let Some(earlier) = self.engine.collect()? {
                        return Ok(Some(earlier));
                    }
                    let ready = planes.clone();
                    self.queue.pop_front();
                    if self.wanted.contains(&ready.frame()) {
                        return Ok(Some(ready));
                    }
                }
                Some(Piece::Fresh(modulator, timed)) => {
                    let batch = modulator.batch(timed, timed.planes.start + self.submitted, &mut self.memory)?;
                    self.submitted += batch.count() as u64;
                    if self.wanted.contains(&timed.frame) {
                        self.engine.submit(batch)?;
                    }
                    if timed.planes.start + self.submitted == timed.planes.end {
                        self.queue.pop_front();
                        self.submitted = 0;
                    }
                }
            }
        }
        self.engine.collect()
    }

    /// Makes [`pull`](Self::pull) wait for the frames pushed so far. Without it a GPU holds a few
    /// back to keep itself busy, and `simd` one, which adds to the latency of a live feed.
    pub fn flush(&mut self) {
        self.draining = true;
    }

    /// Says that the clip has ended, so that [`pull`](Self::pull) gives all that is left.
    pub fn finish(&mut self) -> Result<()> {
        self.flush();
        self.pictures.finish(&self.computed())?;
        self.queue_ready()
    }

    /// The planes of `frames`, made as they are asked for. The iterator ends after an error. A
    /// frame's error comes after the planes that the frames before it decide.
    pub fn encode(&mut self, frames: impl IntoIterator<Item = Result<Frame>>) -> impl Iterator<Item = Result<Planes>> {
        self.encode_with_pauses(frames.into_iter().map(Some))
    }

    /// As [`encode`](Self::encode), for frames that may be slow to come. `None` says that the next
    /// one is not there yet, and has the effect of [`flush`](Self::flush).
    pub fn encode_with_pauses(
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
            let enough = self.order.next().is_some_and(|next| next >= self.context().end);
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
    pub(crate) fn keep_planes_on_gpu(&mut self) {
        if let Some(gpu) = self.race.take().and_then(|race| race.gpu_that_holds(self.color.geometry())) {
            self.device = gpu.clone();
            self.engine.change_to(gpu);
        }
        if self.pacer.is_none() {
            self.engine.keep_planes_on_gpu();
        }
    }

    pub(crate) fn color(&self) -> &ColorStage {
        &self.color
    }

    /// Whether each frame waits for the next, which adds a frame to the latency of a live feed.
    pub(crate) fn looks_ahead(&self) -> bool {
        self.pictures.looks_ahead()
    }

    /// Takes the page faults of the first batches now, so that they do not delay a live feed. Trying a GPU
    /// would delay it too, so `auto` stays on `simd`.
    pub(crate) fn warm_up(&mut self) -> Result<()> {
        self.race = None;
        let planes = self.header.rate.first_from(self.header.picture_rate().time_of(1)).min(64) as usize;
        self.engine.reserve(3, planes.saturating_mul(self.header.geometry.plane_bytes()).min(64 << 20))
    }

    /// The frames that go through the modulator.
    fn computed(&self) -> Range<u64> {
        if self.modulator.has_memory() || self.pacer.is_some() { 0..self.wanted.end } else { self.wanted.clone() }
    }

    fn admit_light(
        &mut self,
        position: Position,
        light: impl FnOnce(&mut Self) -> Result<LazyLight> + Send,
    ) -> Result<()> {
        let (computed, device) = (self.computed(), self.device.clone());
        device.within_pool(|| light(self).and_then(|light| self.pictures.push(position, light, &computed)))?;
        self.queue_ready()
    }

    /// Queues the pictures that exist already. Those that have yet to be drawn wait for [`pull`](Self::pull).
    fn queue_ready(&mut self) -> Result<()> {
        while !self.pictures.is_lazy() && self.queue_next()? {}
        Ok(())
    }

    /// Queues the planes of the next picture, and says whether there was one.
    fn queue_next(&mut self) -> Result<bool> {
        let Some(ReadyPicture { position, frame_end, own, light, slide }) = self.pictures.next()? else {
            return Ok(false);
        };
        if let Some(pacer) = &mut self.pacer {
            let (light, ends_frame) = (light.whole()?, position.span.end == frame_end);
            self.queue.extend(self.device.within_pool(|| pacer.pace(&position, light, slide, ends_frame))?);
            return Ok(true);
        }
        let rate = self.modulator.rate();
        let planes = rate.planes_in(&position.span);
        if !planes.is_empty() {
            let ends_frame = planes.end == rate.first_from(frame_end);
            let picture = self.prepared(light, planes.end - planes.start)?;
            let whole = (own.index, rate.planes_in(&own.span));
            let timed = TimedPicture { ends_frame, whole, ..TimedPicture::new(position.index, planes, picture, slide) };
            self.queue.push_back(Piece::Fresh(self.modulator.clone(), timed));
        }
        Ok(true)
    }

    /// `light` as the modulator takes it for so many planes.
    fn prepared(&mut self, light: LazyLight, planes: u64) -> Result<Picture> {
        // Light in bands is computed for each batch, so it pays only if there is just one.
        let is_kept = planes <= most_planes(self.header.geometry) || matches!(light, LazyLight::OnGpu(_));
        if is_kept && !self.modulator.needs_whole_light() {
            return Ok(Picture::Light(light));
        }
        let light = light.whole()?;
        let prepared = match self.prepared.take() {
            Some([before, after]) if Arc::ptr_eq(&before, &light) => after,
            _ => self.modulator.prepare(light.clone())?,
        };
        self.prepared = Some([light, prepared.clone()]);
        Ok(prepared.into())
    }
}

#[cfg(test)]
mod gpu_tests;
#[cfg(test)]
mod tests;
