//! Puts pictures on a window at their pace, and keeps the figures.

mod controller;
mod pictures;

use std::sync::Arc;
use std::task::Poll;
use std::time::{Duration, Instant};

use serde_json::{Value, json};

pub(super) use self::controller::Controller;
pub(super) use self::pictures::{Look, Pictures};
use crate::gpu::{Canvas, Gpu};
use crate::job::play::Play;
use crate::job::play::display::{Outcome, RAN_AHEAD, Status};
use crate::job::words::{counted, per_second};
use crate::job::{Advice, Observer, Unit};
use crate::screen::{Pace, Screen, Window};
use crate::stream::Header;
use crate::{Error, FrameRate, Result};

/// The longest time between two looks at the keyboard and the observer.
pub(super) const GLANCE: Duration = Duration::from_millis(5);
/// The longest wait for the last, black picture to reach the screen.
const LONGEST_DRAIN: Duration = Duration::from_millis(200);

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

    fn advice(&self) -> Vec<Advice> {
        let ran_ahead = self.dropped_frames as f64 > self.elapsed.as_secs_f64() * self.header.fps.as_f64();
        let behind = "the source, the encoder or the GPU fell behind, so some pictures were shown more than once; a \
                      stream that is encoded beforehand takes less time";
        let notes = [(self.missed_refreshes > 0, behind), (ran_ahead, RAN_AHEAD)];
        notes.into_iter().filter(|(applies, _)| *applies).map(|(_, note)| Advice::Note(note.to_owned())).collect()
    }
}

/// A window that is being played to.
pub(super) struct Show<'a, 'o> {
    window: Window,
    gpu: &'a Gpu,
    observer: &'a Observer<'o>,
    pace: Pace,
    figures: Presented,
}

impl<'a, 'o> Show<'a, 'o> {
    pub fn new(window: Window, gpu: &'a Gpu, figures: Presented, observer: &'a Observer<'o>) -> Self {
        Self { window, gpu, observer, pace: Pace::new(figures.refresh), figures }
    }

    /// Shows the pictures until they end, the user has had enough, or `check` fails.
    pub fn run(
        &mut self,
        mut pictures: Pictures,
        watch: &mut dyn FnMut(&Presented),
        mut check: impl FnMut() -> Result<()>,
    ) -> Result<()> {
        let mut start = None;
        while self.goes_on()? {
            check()?;
            let (canvas, planes) = match pictures.producer.poll(GLANCE)? {
                Poll::Pending => continue,
                Poll::Ready(None) => break,
                Poll::Ready(Some(picture)) => picture,
            };
            if !self.draw(Some(&canvas))? {
                break;
            }
            let (now, figures) = (Instant::now(), &mut self.figures);
            self.pace.queued(now);
            (figures.pictures, figures.planes) = (figures.pictures + 1, figures.planes + planes);
            (figures.missed_refreshes, figures.dropped_frames) = (self.pace.missed, pictures.dropped_frames());
            (figures.elapsed, figures.readback_bytes) = (now - *start.get_or_insert(now), self.gpu.readback_bytes());
            watch(figures);
            // `goes_on` asks whether the job is cancelled.
            let _ = self.observer.progress(Unit::Planes, figures.planes, None);
        }
        Ok(())
    }

    fn goes_on(&mut self) -> Result<bool> {
        self.figures.cancelled = self.window.is_dismissed()? || self.observer.is_cancelled();
        Ok(!self.figures.cancelled)
    }

    /// Queues `canvas`, or else black, once it is due. False if playing is cancelled before that.
    pub fn draw(&mut self, canvas: Option<&Canvas>) -> Result<bool> {
        while self.goes_on()? {
            match self.pace.wait(Instant::now()) {
                Duration::ZERO if self.window.draw(canvas)? => return Ok(true),
                Duration::ZERO => std::thread::sleep(GLANCE),
                wait => std::thread::sleep(wait.min(GLANCE)),
            }
        }
        Ok(false)
    }

    /// Gives the last picture its refresh, then shows black, however the run ended.
    pub fn end(&mut self, ran: Result<()>) -> Result<Presented> {
        let ran = ran.and_then(|()| self.draw(None).map(drop));
        if ran.is_err() || self.figures.cancelled {
            // A window that takes no picture is about to close anyway.
            let _ = self.window.draw(None);
        }
        std::thread::sleep(self.pace.time_to_drain().min(LONGEST_DRAIN));
        // Ctrl-C also ends the program that feeds a pipe, so whatever went wrong then is ignored.
        self.figures.cancelled |= self.observer.is_cancelled();
        if self.figures.cancelled { Ok(()) } else { ran }.map(|()| self.figures.clone())
    }
}

/// Every back end needs a GPU to draw the window, if only a software one.
pub(super) fn gpu() -> Result<Arc<Gpu>> {
    Gpu::any().map_err(|error| match crate::gpu::adapters().is_empty() {
        true => Error::device("a window needs a GPU adapter; install a Vulkan driver (Debian: mesa-vulkan-drivers)"),
        false => error,
    })
}
