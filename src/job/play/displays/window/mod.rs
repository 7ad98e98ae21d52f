//! What a screen and a preview share: the window's pictures, their pace, and the figures.

mod controller;
mod pictures;
mod stage;

use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, Instant};

use serde_json::{Value, json};

pub(super) use self::controller::Controller;
pub(super) use self::pictures::{Look, Packing, Pictures};
pub(super) use self::stage::Stage;
use crate::gpu::Gpu;
use crate::job::Advice;
use crate::job::play::Play;
use crate::job::play::display::{Outcome, RAN_AHEAD, Status, Tally, notes};
use crate::job::words::{counted, per_second};
use crate::screen::Screen;
use crate::stream::Header;
use crate::{Error, FrameRate, Result};

/// What a screen or a preview has shown.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Presented {
    pub(crate) header: Header,
    /// The screen; `None` for a preview.
    pub(crate) screen: Option<Screen>,
    /// The pictures that are due in a second.
    pub refresh: FrameRate,
    /// How many pictures were shown.
    pub pictures: u64,
    /// How many planes they held.
    pub planes: u64,
    /// The refreshes for which no new picture was ready, so that the last one was shown again.
    /// It is an estimate from the clock, which also counts a delay that the GPU's queue hid.
    pub missed_refreshes: u64,
    /// The frames of a live source that were left out.
    pub dropped_frames: u64,
    /// The bytes that this process copied from the GPU to the host meanwhile.
    pub(crate) readback_bytes: u64,
    /// The time from the first picture to the last.
    pub elapsed: Duration,
    /// Whether the user or the observer ended it.
    pub cancelled: bool,
    /// As in a [`Tally`].
    times: Option<[Range<Instant>; 2]>,
}

impl Presented {
    pub(super) fn new(header: &Header, screen: Option<Screen>, refresh: FrameRate) -> Self {
        Self {
            header: header.clone(),
            screen,
            refresh,
            pictures: 0,
            planes: 0,
            missed_refreshes: 0,
            dropped_frames: 0,
            readback_bytes: 0,
            elapsed: Duration::ZERO,
            cancelled: false,
            times: None,
        }
    }

    pub(super) fn unless_empty(self, play: &Play) -> Result<Self> {
        if self.pictures == 0 && !self.cancelled { Err(play.nothing_shown()) } else { Ok(self) }
    }

    pub(super) fn status(&self) -> Status {
        let refreshes = if self.missed_refreshes == 1 { "refresh" } else { "refreshes" };
        let figures =
            format!("{} missed {refreshes}, {}", self.missed_refreshes, counted(self.dropped_frames, "dropped frame"));
        Status { planes: self.planes, elapsed: self.elapsed, figures, lost: None }
    }
}

impl Outcome for Presented {
    fn header(&self) -> &Header {
        &self.header
    }

    fn describe(&self) -> (Value, String) {
        let seconds = self.elapsed.as_secs_f64();
        let json = json!({
            "screen": self.screen.as_ref().map(crate::job::words::screen),
            "refresh": per_second(self.refresh.fraction()),
            "pictures": self.pictures,
            "planes": self.planes,
            "missed_refreshes": self.missed_refreshes,
            "dropped_frames": self.dropped_frames,
            "readback_bytes": self.readback_bytes,
            "elapsed_seconds": seconds,
            "interrupted": self.cancelled,
        });
        let (planes, pictures) = (counted(self.planes, "plane"), counted(self.pictures, "picture"));
        let end = if self.cancelled { "stopped" } else { "done" };
        (json, format!("{end}: {planes} in {pictures} in {seconds:.2} s, {}", self.status().figures))
    }

    fn tally(&self) -> Tally {
        Tally {
            planes: self.planes,
            missed: self.missed_refreshes,
            times: self.times.clone().map_or([None, None], |times| times.map(Some)),
            cancelled: self.cancelled,
        }
    }

    fn advice(&self) -> Vec<Advice> {
        let ran_ahead = self.dropped_frames as f64 > self.elapsed.as_secs_f64() * self.header.fps.as_f64();
        let behind = "the source, the encoder or the GPU fell behind, so some pictures were shown more than once; a \
                      stream that is encoded beforehand takes less time";
        notes([(self.missed_refreshes > 0, behind), (ran_ahead, RAN_AHEAD)])
    }
}

/// Every back end needs a GPU to draw the window, if only a software one.
pub(super) fn gpu() -> Result<Arc<Gpu>> {
    Gpu::any().map_err(|error| match crate::gpu::adapters().is_empty() {
        true => Error::device("a window needs a GPU adapter; install a Vulkan driver (Debian: mesa-vulkan-drivers)"),
        false => error,
    })
}
