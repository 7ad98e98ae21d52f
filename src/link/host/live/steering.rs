//! Chooses how a live feed keeps its latency down: by the length of its planes, or by dropping frames.

use std::time::{Duration, Instant};

use super::catch_up::CatchUp;
use super::cushion::{Cushion, LEAST_STRETCH, Passage};
use crate::Dimming;
use crate::link::Report;
use crate::link::host::connection::Connection;

/// A cushion that can shrink starts at this many frames, or at [`GENEROUS_START`] if that is longer.
const GENEROUS_FRAMES: f64 = 1.6;
const GENEROUS_START: Duration = Duration::from_millis(30);

pub(crate) struct Steering {
    /// How long the first frame waits.
    pub delay: Duration,
    /// `None` if the user has fixed the delay.
    cushion: Option<Cushion>,
    /// Whether planes may be stretched. If not, only underruns grow the cushion, and only drops shrink it.
    elastic: bool,
    catch_up: CatchUp,
    frame: Duration,
    plane: f64,
    pub latency: Duration,
    began: Instant,
}

/// What has been measured of a frame that is sent. The fields are those of a [`Passage`].
pub(crate) struct Sent {
    pub arrived: Instant,
    pub stamp: f64,
    pub wait: Duration,
}

impl Steering {
    pub(super) fn new(connection: &Connection, has_repeats: bool) -> Self {
        let Connection { header, options, session, .. } = connection;
        let (frame, plane) = (Duration::from_secs_f64(1.0 / header.fps.as_f64()), 1.0 / header.rate.as_f64());
        let lag = session.as_ref().map_or(Duration::ZERO, |session| session.port.lag());
        let cushion = Cushion::new(options.latency.as_secs_f64(), plane + lag.as_secs_f64());

        let fastest = header.rate.as_f64() / LEAST_STRETCH;
        let keeps_up =
            session.as_ref().is_some_and(|session| session.abilities.check_stream(header, LEAST_STRETCH).is_ok())
                && options.panel.as_ref().is_none_or(|panel| fastest <= panel.highest_rate().0.into());
        // The length of a shortened plane is its light, and a repeat takes the lengths of the planes that it repeats.
        let lengths_are_free = header.dimming() != Some(Dimming::Shortening) && !has_repeats;
        let elastic = options.delay.is_none() && keeps_up && lengths_are_free;

        let start = if elastic { frame.mul_f64(GENEROUS_FRAMES).max(GENEROUS_START) } else { frame };
        let start = start.max(Duration::from_secs_f64(cushion.target())).min(options.latency * 4 / 5);
        let delay = options.delay.unwrap_or(start);
        let (cushion, catch_up) = (options.delay.is_none().then_some(cushion), CatchUp::new(frame, delay));
        Self { delay, cushion, elastic, catch_up, frame, plane, latency: options.latency, began: Instant::now() }
    }

    /// By what to multiply the length of the next planes.
    pub fn stretch_after(&mut self, sent: &Sent, work: Duration, counts: &Report) -> f64 {
        let [arrived, wait, work] =
            [sent.arrived.saturating_duration_since(self.began), sent.wait, work].map(|time| time.as_secs_f64());
        let passage = Passage { arrived, stamp: sent.stamp, wait, work, underruns: counts.underruns };
        let stretch = self.cushion.as_mut().map(|cushion| cushion.stretch_after(passage, self.frame.as_secs_f64()));
        stretch.filter(|_| self.elastic).unwrap_or(1.0)
    }

    /// How many of the next frames to drop.
    pub fn surplus_after(&mut self, sent: &Sent, counts: &Report, started_late: Duration) -> u64 {
        let lost = if self.elastic {
            // A source that has run ahead has filled the latency. It has lost frames already, and
            // dropping a few more takes seconds less than hurrying through them.
            counts.dropped_frames as f64 * self.latency.as_secs_f64()
        } else {
            counts.filler_planes as f64 * self.plane + started_late.as_secs_f64()
        };
        let needed = self.cushion.as_ref().map(|cushion| Duration::from_secs_f64(0.75 * cushion.target()));
        self.catch_up.surplus(sent.wait, lost, needed.unwrap_or(self.delay / 2))
    }
}
