//! Cuts each frame's time into the pictures of a higher frame rate, and has each drawn for its moment.
//!
//! The host needs two small verdicts from a GPU: whether a frame is a repeat, and then what lies between two keys. So
//! that it never waits for them, the pictures run some frames behind there.

use std::collections::VecDeque;
use std::ops::Range;

use super::path::MaskPath;
use super::ready::ReadyPicture;
use crate::backend::{Device, LazyLight};
use crate::compensate::Filter;
use crate::interpolate::{Inquiry, Interpolator, Key, Keys, MOST_PIXELS, Moment, Pair, REACH};
use crate::modulate::{LedOrder, Picture, Slide};
use crate::settings::On;
use crate::{Clip, Compensation, Error, FrameRate, Motion, Position, Rate, Recorded, Result, Settings, Time, Velocity};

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
    /// What lies between each key and the next, as far as that was asked for.
    links: VecDeque<Link>,
    /// When the frames before the wanted ones end, in seconds.
    lead_in: Option<f64>,
    /// The wanted frames whose pictures are not all given, each with the time that is left of it.
    frames: VecDeque<(Position, LazyLight)>,
    ended: bool,
}

enum Link {
    Asked(Inquiry),
    /// There is no pair across a cut.
    Known(Option<Pair>),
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
        if let Motion::Fixed(velocity) = motion
            && velocity.dx().abs().max(velocity.dy().abs()) > MOST_PIXELS.into()
        {
            return Err(Error::settings(format_args!(
                "`interpolate` follows at most {MOST_PIXELS} pixels a frame, so it cannot do with `motion = {velocity}`"
            )));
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
            links: VecDeque::new(),
            lead_in: None,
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
        self.finder.push(position.clone(), still)?;
        self.ended = false;
        if wanted.contains(&position.index) {
            self.frames.push_back((position, light));
        } else if position.index < wanted.start {
            self.lead_in = Some(position.span.end.as_f64());
        }
        self.advance(false)
    }

    pub fn finish(&mut self) -> Result<()> {
        self.keys.extend(self.finder.finish()?);
        self.ended = true;
        Ok(())
    }

    /// The next picture, or `None` if it needs another frame first. It waits for a GPU only if it is to `hurry`.
    pub fn next(&mut self, hurry: bool) -> Result<Option<ReadyPicture>> {
        while self.frames.pop_front_if(|(left, _)| left.span.is_empty()).is_some() {}
        let Some((left, frame)) = self.frames.front().cloned() else { return Ok(None) };
        let now = left.span.start.as_f64();
        self.advance(hurry)?;
        if !self.pass(now, hurry)? || self.keys.len() < 2 && !self.ended {
            return Ok(None);
        }
        let moving = self.moving_time().filter(|moving| moving.start <= now);
        if moving.is_some() && !self.settle_first_link(hurry)? {
            return Ok(None);
        }
        let own = Position::at(self.fps.frame_at(left.span.start), self.fps);
        let end = own.span.end.min(left.span.end);
        self.frames[0].0.span.start = end;
        // Where there is nothing to draw between, the frame is shown as it is.
        let (mut light, mut slide) = (frame, self.slide([0.0; 2], 0.0, 0.0));
        let delays = self.delays(left.span.start..end);
        if let (Some(moving), Some(Link::Known(Some(pair)))) = (moving, self.links.front_mut()) {
            let length = moving.end - moving.start;
            let (moment, part) = ((now - moving.start) / length, 1.0 / (self.fps.as_f64() * length));
            light = pair.picture(delays.map(|delay| Moment::at(moment + delay / length)))?;
            if let Some(filter) = &mut self.filter {
                light = filter.apply(&light, pair.field(Moment::at(moment), part)?)?;
            }
            let way = [pair.dominant.dx(), pair.dominant.dy()];
            slide = self.slide(way, (own.span.start.as_f64() - moving.start) / length, part);
        }
        let position = Position::new(left.index, left.span.start..end);
        Ok(Some(ReadyPicture { position, frame_end: left.span.end, own, picture: Picture::Light(light), slide }))
    }

    /// For a picture that is shown during `span`, how many seconds later each channel is drawn. Under sequential
    /// colour that is the time of its own planes.
    fn delays(&self, span: Range<Time>) -> [f64; 3] {
        let of_leds =
            |(order, rate): &(LedOrder, Rate)| order.delays(rate.planes_in(&span)).map(|planes| planes / rate.as_f64());
        self.leds.as_ref().map_or([0.0; 3], of_leds)
    }

    /// Takes the keys that are final, and asks early what lies between those that will be needed.
    fn advance(&mut self, hurry: bool) -> Result<()> {
        self.keys.extend(self.finder.take(hurry)?);
        if let Some(time) = self.lead_in {
            self.pass(time, hurry)?;
        }
        let needed_until =
            self.frames.back().map(|(last, _)| last.span.end.as_f64()).or(self.path.as_ref().and(self.lead_in));
        while self.links.len() + 1 < self.keys.len() && Some(self.keys[self.links.len()].time) < needed_until {
            self.ask()?;
        }
        Ok(())
    }

    /// Adds the next link. There must be two keys for it.
    fn ask(&mut self) -> Result<()> {
        let [first, second] = [0, 1].map(|nth| &self.keys[self.links.len() + nth]);
        let frames = (second.time - first.time) * self.clip.fps.as_f64();
        let known = match self.motion {
            Motion::Fixed(velocity) => Some([velocity.dx(), velocity.dy()].map(|part| part * frames)),
            _ => None,
        };
        let inquiry = self.interpolator.inquire([first.still.clone(), second.still.clone()], known)?;
        self.links.push_back(Link::Asked(inquiry));
        Ok(())
    }

    /// Makes the link between the first two keys known, or says that this would be too early.
    fn settle_first_link(&mut self, hurry: bool) -> Result<bool> {
        if self.links.is_empty() {
            self.ask()?;
        }
        let is_due = |link: &mut Link| matches!(link, Link::Asked(inquiry) if hurry || inquiry.is_due());
        if let Some(Link::Asked(inquiry)) = self.links.pop_front_if(is_due) {
            self.links.push_front(Link::Known(self.interpolator.pair(inquiry)?));
        }
        Ok(matches!(self.links[0], Link::Known(_)))
    }

    /// Lets go of the keys that no picture from `time` on needs, and moves the mask on by their motion. Says whether
    /// it got that far.
    fn pass(&mut self, time: f64, hurry: bool) -> Result<bool> {
        while self.keys.get(1).is_some_and(|second| second.time <= time) {
            if let Some(path) = self.path.clone() {
                if !self.settle_first_link(hurry)? {
                    return Ok(false);
                }
                let way =
                    if let Link::Known(Some(pair)) = &self.links[0] { pair.dominant } else { Velocity::default() };
                path.advance([self.keys[0].frame, self.keys[1].frame], fixed([way.dx(), way.dy()]));
            }
            self.keys.pop_front();
            self.links.pop_front();
        }
        Ok(true)
    }

    /// When the picture goes from the first key to the second, in seconds.
    fn moving_time(&self) -> Option<Range<f64>> {
        let (start, end, usual) = (self.keys.front()?.time, self.keys.get(1)?.time, 1.0 / self.clip.fps.as_f64());
        let pauses = self.clip.variable_rate && end - start > PAUSE.max(3.0 * usual);
        Some(if pauses { end - usual } else { start }..end)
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
