//! Chooses the cushion of a live feed, and how it is kept: by the length of the planes, or by dropping frames.

use std::time::Duration;

use super::catch_up::CatchUp;
use super::cushion::{Cushion, LEAST_STRETCH};
use crate::Dimming;
use crate::link::Report;
use crate::link::host::connection::Connection;

pub(crate) struct Steering {
    /// How long the first frame waits.
    pub delay: Duration,
    pub latency: Duration,
    /// Keeps the default cushion, if planes may be stretched.
    cushion: Option<Cushion>,
    /// Keeps a delay that the user has chosen, at the exact rate.
    catch_up: Option<CatchUp>,
    frame: Duration,
    plane: f64,
}

impl Steering {
    pub(super) fn new(connection: &Connection, has_repeats: bool) -> Self {
        let Connection { header, options, session, .. } = connection;
        let (frame, plane) = (Duration::from_secs_f64(1.0 / header.fps.as_f64()), 1.0 / header.rate.as_f64());
        let lag = session.as_ref().map_or(Duration::ZERO, |session| session.port.lag());
        let doubt = lag + Duration::from_secs_f64(plane);
        let delay = options.delay.unwrap_or(default_delay(options.latency, doubt));

        let fastest = header.rate.as_f64() / LEAST_STRETCH;
        let can_hurry =
            session.as_ref().is_some_and(|session| session.abilities.check_stream(header, LEAST_STRETCH).is_ok())
                && options.panel.as_ref().is_none_or(|panel| fastest <= panel.highest_rate().0.into());
        // The length of a shortened plane is its light, and a repeat takes the lengths of the planes that it repeats.
        let lengths_are_free = header.dimming() != Some(Dimming::Shortening) && !has_repeats;
        let cushion = (options.delay.is_none() && lengths_are_free)
            .then(|| Cushion::new(delay.as_secs_f64(), doubt.as_secs_f64(), can_hurry));
        let catch_up = options.delay.map(|delay| CatchUp::new(frame, delay));
        Self { delay, latency: options.latency, cushion, catch_up, frame, plane }
    }

    /// By what to multiply the length of the planes after a frame that had to `wait` so long.
    pub fn stretch_after(&mut self, wait: Duration) -> f64 {
        self.cushion.as_mut().map_or(1.0, |cushion| cushion.stretch_after(wait.as_secs_f64(), self.frame.as_secs_f64()))
    }

    /// How many of the frames after it to drop.
    pub fn surplus_after(&mut self, wait: Duration, counts: &Report, started_late: Duration) -> u64 {
        let lost = counts.filler_planes as f64 * self.plane + started_late.as_secs_f64();
        self.catch_up.as_mut().map_or(0, |catch_up| catch_up.surplus(wait, lost))
    }
}

/// As much of the latency as can be had without dropping a frame for its age, if the estimate of a wait may be too
/// long by `doubt`.
fn default_delay(latency: Duration, doubt: Duration) -> Duration {
    (latency * 9 / 10).saturating_sub(doubt).clamp(latency / 2, latency * 4 / 5)
}
