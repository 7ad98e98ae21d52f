//! Takes the frames of a live source through the encoder, and remembers when each came in.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use super::timeline::Timeline;
use crate::{Encoder, Frame, FrameRate, Planes, Result};

/// A frame that is chosen to be shown.
pub(super) struct Arrival {
    pub frame: Frame,
    pub arrived: Instant,
    /// How long after its arrival it will be shown.
    pub wait: Duration,
}

/// A frame that is in the encoder.
pub(super) struct Begun {
    pub arrived: Instant,
    pub wait: Duration,
    /// When it starts by its source's clock, in seconds.
    pub stamp: f64,
    /// The first planes that the encoder then gave.
    pub planes: Option<Planes>,
}

pub(super) struct Intake<'a> {
    pub encoder: &'a mut Encoder,
    timeline: Timeline,
    frame_time: Duration,
    /// The frames that the encoder holds, each with the time at which it came in.
    held: VecDeque<(u64, Instant)>,
    /// How long the last frame took to give its first planes.
    pub encode_time: Duration,
}

impl<'a> Intake<'a> {
    pub fn new(encoder: &'a mut Encoder, fps: FrameRate) -> Self {
        let (timeline, frame_time) =
            (Timeline::new(encoder.context().start, fps), Duration::from_secs_f64(1.0 / fps.as_f64()));
        Self { encoder, timeline, frame_time, held: VecDeque::new(), encode_time: Duration::ZERO }
    }

    pub fn begin(&mut self, Arrival { frame, arrived, wait }: Arrival) -> Result<Begun> {
        let (started, own) = (Instant::now(), frame.position().expect("every frame was given a position"));
        let (stamp, position) = (own.span.start.as_f64(), self.timeline.place(own)?);
        // With `low_latency` an encoder holds back one frame at most, so older ones were too short to get a plane.
        self.held.drain(..self.held.len().saturating_sub(1));
        self.held.push_back((position.index, arrived));
        self.encoder.push(frame.at(position))?;
        self.encoder.flush();
        let planes = self.encoder.pull()?;
        if planes.is_some() {
            self.encode_time = started.elapsed();
        }
        Ok(Begun { arrived, wait, stamp, planes })
    }

    /// When the frame of `planes` came in, if they are its first.
    pub fn arrival_of(&mut self, planes: &Planes) -> Option<Instant> {
        self.held.drain(..self.held.partition_point(|&(index, _)| index < planes.frame()));
        self.held.pop_front_if(|&mut (index, _)| index == planes.frame()).map(|(_, arrived)| arrived)
    }

    /// By how much a frame in the encoder delays the next. One that always waits for the next adds to the
    /// latency, but is no reason to drop one.
    pub fn held_time(&self) -> Duration {
        if self.held.is_empty() || self.encoder.looks_ahead() { Duration::ZERO } else { self.frame_time }
    }
}
