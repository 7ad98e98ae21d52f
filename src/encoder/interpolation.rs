//! Cuts each frame's time into the pictures of a higher frame rate, and has each drawn for its moment.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use super::path::MaskPath;
use super::ready::ReadyPicture;
use crate::backend::{Device, LazyLight};
use crate::compensate::Filter;
use crate::gpu::GpuLight;
use crate::interpolate::{Interpolator, Key, Keys, Pair, REACH};
use crate::modulate::{LedOrder, Picture, Slide};
use crate::settings::On;
use crate::{Clip, Compensation, Error, FrameRate, Light, Motion, Position, Rate, Recorded, Result, Settings, Time};

/// At a variable frame rate, a frame that lasts longer than this many seconds, and than three usual
/// frames, is a pause. It rests until one usual frame before its end.
const PAUSE: f64 = 0.25;

pub(super) struct Interpolation {
    interpolator: Interpolator,
    clip: Clip,
    fps: FrameRate,
    motion: Motion,
    filter: Option<Filter>,
    compensation: Compensation,
    low_latency: bool,
    /// If a mask slides with the pictures.
    path: Option<MaskPath>,
    /// Under sequential colour, the LEDs and the rate of the planes.
    leds: Option<(LedOrder, Rate)>,
    finder: Keys,
    /// From the last key that is not after the next picture.
    keys: VecDeque<Key>,
    /// What lies between the first two keys, once that is worked out. There is no pair across a cut.
    pair: Option<Option<Pair>>,
    /// The wanted frames whose pictures are not all given, each with the time that is left of it.
    frames: VecDeque<(Position, LazyLight)>,
    ended: bool,
}

impl Interpolation {
    pub fn new(
        device: &Device,
        clip: &Clip,
        settings: &Settings,
        fps: FrameRate,
        filter: Option<Filter>,
        path: Option<MaskPath>,
        leds: Option<LedOrder>,
    ) -> Result<Self> {
        if fps < clip.fps {
            return Err(Error::settings(format_args!(
                "`interpolate = {fps}` is below the clip's {} fps; raise it, or drop frames with `fps`",
                clip.fps
            )));
        }
        let motion = settings.motion.unwrap_or(Motion::Auto);
        if motion == Motion::Off {
            return Err(Error::settings(
                "`interpolate` draws pictures along the motion, so it cannot do with `motion = off`",
            ));
        }
        Ok(Self {
            interpolator: Interpolator::new(device),
            clip: clip.clone(),
            fps,
            motion,
            filter,
            compensation: settings.compensation,
            low_latency: settings.low_latency,
            path,
            leds: leds.map(|order| (order, settings.rate)),
            finder: Keys::new(!settings.low_latency),
            keys: VecDeque::new(),
            pair: None,
            frames: VecDeque::new(),
            ended: false,
        })
    }

    pub fn describe(&self, recorded: &mut Recorded) {
        (recorded.motion, recorded.compensation) = (Some(self.motion), Some(self.compensation));
        recorded.low_latency = self.low_latency.then_some(On::On);
    }

    /// A sliding mask needs every key since the restart before the first wanted key.
    pub fn context(&self, frames: Range<u64>) -> Range<u64> {
        let first_key = frames.start.saturating_sub(REACH[1]);
        let first = self.path.as_ref().map_or(frames.start, |path| path.known_before(first_key));
        first.saturating_sub(REACH[0])..frames.end.saturating_add(REACH[1])
    }

    pub fn push(&mut self, position: Position, light: LazyLight, wanted: &Range<u64>) -> Result<()> {
        let still = match self.finder.last().filter(|last| last.light.is(&light)) {
            Some(same) => same.clone(),
            None => self.interpolator.still(light.clone())?,
        };
        self.keys.extend(self.finder.push(&position, still));
        self.ended = false;
        if wanted.contains(&position.index) {
            self.frames.push_back((position, light));
        } else if position.index < wanted.start {
            self.pass(position.span.end.as_f64())?;
        }
        Ok(())
    }

    pub fn finish(&mut self) {
        self.keys.extend(self.finder.finish());
        self.ended = true;
    }

    /// The next picture, or `None` if it needs another frame first.
    pub fn next(&mut self, _hurry: bool) -> Result<Option<ReadyPicture>> {
        while self.frames.pop_front_if(|(left, _)| left.span.is_empty()).is_some() {}
        let Some((left, frame)) = self.frames.front().cloned() else { return Ok(None) };
        let now = left.span.start.as_f64();
        self.pass(now)?;
        if self.keys.len() < 2 && !self.ended {
            return Ok(None);
        }
        let own = Position::at(self.fps.frame_at(left.span.start), self.fps);
        let end = own.span.end.min(left.span.end);
        self.frames[0].0.span.start = end;
        // Where there is nothing to draw between, the frame is shown as it is.
        let (mut light, mut slide) = (frame, self.slide([0.0; 2], 0.0, 0.0));
        if let Some(moving) = self.moving_time().filter(|moving| moving.start <= now) {
            self.work_out_pair()?;
            if let Some(Some(pair)) = &self.pair {
                let length = moving.end - moving.start;
                let (moment, part) = ((now - moving.start) / length, 1.0 / (self.fps.as_f64() * length));
                light = self.draw(pair, moment, left.span.start..end, length)?;
                let own_start = (own.span.start.as_f64() - moving.start) / length;
                slide = self.slide([pair.dominant.dx(), pair.dominant.dy()], own_start, part);
                if let Some(filter) = &mut self.filter {
                    light = filter.apply(&light, &pair.field(moment as f32, part as f32)?)?;
                }
            }
        }
        let position = Position::new(left.index, left.span.start..end);
        Ok(Some(ReadyPicture { position, frame_end: left.span.end, own, picture: Picture::Light(light), slide }))
    }

    /// The picture at `moment` of a pair that lasts `seconds`, to be shown during `span`. Under
    /// sequential colour each channel is drawn for the time of its own planes.
    fn draw(&self, pair: &Pair, moment: f64, span: Range<Time>, seconds: f64) -> Result<LazyLight> {
        let delays = self.leds.as_ref().map_or([0.0; 3], |(order, rate)| {
            order.delays(rate.planes_in(&span)).map(|planes| planes / (rate.as_f64() * seconds))
        });
        let picture = |delay: f64| self.interpolator.picture(pair, (moment + delay).min(1.0) as f32);
        let earliest = picture(0.0)?;
        if delays == [0.0; 3] {
            return Ok(earliest);
        }
        let own = |channel: usize| if delays[channel] == 0.0 { Ok(earliest.clone()) } else { picture(delays[channel]) };
        let pictures = [own(0)?, own(1)?, own(2)?];
        Ok(match &pictures {
            [LazyLight::OnGpu(red), LazyLight::OnGpu(green), LazyLight::OnGpu(blue)] => {
                let channels = vec![red.channels[0].clone(), green.channels[1].clone(), blue.channels[2].clone()];
                LazyLight::OnGpu(Arc::new(GpuLight { gpu: red.gpu.clone(), geometry: red.geometry, channels }))
            }
            _ => {
                let channel = |channel: usize| pictures[channel].whole()?.only(channel);
                LazyLight::Whole(Arc::new(Light::from_channels(earliest.geometry().size(), channel)?))
            }
        })
    }

    /// Lets go of the keys that no picture from `time` on needs, and moves the mask on by their motion.
    fn pass(&mut self, time: f64) -> Result<()> {
        while self.keys.get(1).is_some_and(|second| second.time <= time) {
            if let Some(path) = self.path.clone() {
                self.work_out_pair()?;
                let way = self.pair.iter().flatten().next().map(|pair| pair.dominant).unwrap_or_default();
                path.advance([self.keys[0].frame, self.keys[1].frame], fixed([way.dx(), way.dy()]));
            }
            self.keys.pop_front();
            self.pair = None;
        }
        Ok(())
    }

    /// When the picture goes from the first key to the second, in seconds.
    fn moving_time(&self) -> Option<Range<f64>> {
        let (start, end, usual) = (self.keys.front()?.time, self.keys.get(1)?.time, 1.0 / self.clip.fps.as_f64());
        let pauses = self.clip.variable_rate && end - start > PAUSE.max(3.0 * usual);
        Some(if pauses { end - usual } else { start }..end)
    }

    /// There must be two keys.
    fn work_out_pair(&mut self) -> Result<()> {
        if self.pair.is_none() {
            let [first, second] = [&self.keys[0], &self.keys[1]];
            let frames = (second.time - first.time) * self.clip.fps.as_f64();
            let known = match self.motion {
                Motion::Fixed(velocity) => Some([velocity.dx(), velocity.dy()].map(|part| (part * frames) as f32)),
                _ => None,
            };
            self.pair = Some(self.interpolator.pair([first.still.clone(), second.still.clone()], known)?);
        }
        Ok(())
    }

    /// The mask of a picture that starts at `moment` of a `way`, and lasts for a `part` of it.
    fn slide(&self, way: [f64; 2], moment: f64, part: f64) -> Slide {
        let (Some(path), Some(first)) = (&self.path, self.keys.front()) else { return Slide::default() };
        let (distance, moved) = (path.distance(first.frame), fixed(way.map(|way| moment * way)));
        Slide { start: [0, 1].map(|axis| distance[axis] + moved[axis]), step: fixed(way.map(|way| part * way)) }
    }
}

fn fixed(pixels: [f64; 2]) -> [i64; 2] {
    pixels.map(|pixels| (pixels * Slide::PIXEL as f64).round() as i64)
}
