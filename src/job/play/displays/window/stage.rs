//! A window that puts pictures up at their pace, and rests on an idle picture in between.

use std::ops::Range;
use std::sync::Arc;
use std::task::Poll;
use std::time::{Duration, Instant};

use super::Presented;
use super::pictures::{Picture, Pictures};
use crate::gpu::{Canvas, Gpu};
use crate::job::{Observer, Unit};
use crate::screen::{Pace, Window};
use crate::{Error, ErrorKind, FrameRate, Result};

/// The longest time between two looks at the keyboard and the observer.
const GLANCE: Duration = Duration::from_millis(5);
/// The longest wait for the last, black picture to reach the screen.
const LONGEST_DRAIN: Duration = Duration::from_millis(200);

pub(crate) struct Stage {
    window: Window,
    gpu: Arc<Gpu>,
    pace: Pace,
    /// The idle picture; `None` is black. It is drawn only when it must be, so that a stimulus finds the queue empty.
    idle: Option<Arc<Canvas>>,
    /// Those that follow it, if its planes take more than one refresh.
    more_idle: Option<Pictures>,
    /// Whether the window has yet to be given the idle picture.
    is_behind: bool,
    /// Whether it has shown anything yet.
    is_up: bool,
}

impl Stage {
    pub fn new(window: Window, gpu: Arc<Gpu>, refresh: FrameRate) -> Self {
        Self { window, gpu, pace: Pace::new(refresh), idle: None, more_idle: None, is_behind: true, is_up: false }
    }

    /// Takes the first of `pictures` as the idle picture, and the others too unless it `is_still`.
    pub fn set_idle(&mut self, mut pictures: Pictures, is_still: bool) -> Result<()> {
        self.idle = pictures.producer.next().transpose()?.map(|picture| Arc::new(picture.canvas));
        (self.more_idle, self.is_behind) = ((!is_still).then_some(pictures), true);
        Ok(())
    }

    /// Waits until the window has been given the idle picture, and that has had the time to appear. False if
    /// playing is cancelled.
    pub fn settle(&mut self, observer: &Observer) -> Result<bool> {
        if !self.is_up && self.rest(observer)?.is_some() {
            std::thread::sleep(self.pace.time_to_drain().min(LONGEST_DRAIN));
            self.is_up = true;
        }
        Ok(self.goes_on(observer))
    }

    /// Keeps the idle picture up, and says when to be called again. It fails once the user has had enough.
    pub fn tend(&mut self) -> Result<Duration> {
        if self.window.is_dismissed() {
            return Err(Error::new(ErrorKind::Cancelled, "the display was closed in its window"));
        }
        let wait = self.pace.wait(Instant::now());
        if !wait.is_zero() {
            return Ok(wait.min(GLANCE));
        }
        if let Some(more) = self.more_idle.as_mut().filter(|_| !self.is_behind) {
            let Poll::Ready(Some(picture)) = more.producer.poll(GLANCE)? else { return Ok(Duration::ZERO) };
            (self.idle, self.is_behind) = (Some(Arc::new(picture.canvas)), true);
        }
        if (self.is_behind || self.window.is_stale()) && self.window.draw(self.idle.as_deref())? {
            self.pace.queued(Instant::now());
            self.is_behind = false;
        }
        Ok(self.pace.wait(Instant::now()).clamp(GLANCE / 5, GLANCE))
    }

    /// Waits until the first of `pictures` is made, while the idle picture stands. Cancelling is no error.
    pub fn await_first(&mut self, pictures: &mut Pictures, observer: &Observer) -> Result<()> {
        let mut is_ready = Ok(false);
        while self.goes_on(observer) && !is_ready? {
            is_ready = self.tend().and_then(|pause| pictures.is_ready(pause));
        }
        Ok(())
    }

    /// Shows the pictures until they end, the user has had enough, or `check` fails, and then the idle picture.
    pub fn run(
        &mut self,
        pictures: Pictures,
        mut figures: Presented,
        observer: &Observer,
        watch: &mut dyn FnMut(&Presented),
        check: impl FnMut() -> Result<()>,
    ) -> Result<Presented> {
        self.pace.restart(figures.refresh, Instant::now());
        self.is_behind = true;
        let ran = self.show_all(pictures, &mut figures, observer, watch, check);
        let rested = self.rest(observer);
        if let (Some([_, end]), Ok(Some(back))) = (&mut figures.times, &rested) {
            // The idle picture's planes fill up a last picture, so they may begin within it.
            let spare = Duration::from_secs_f64(ran.as_ref().map_or(0.0, |spare| spare / figures.refresh.as_f64()));
            let earlier = |time: Instant| time.checked_sub(spare).unwrap_or(time);
            (*end, figures.missed_refreshes) = (earlier(back.start)..earlier(back.end), self.pace.missed);
        }
        // Ctrl-C also ends the program that feeds a pipe, so whatever went wrong then is ignored.
        figures.cancelled = !self.goes_on(observer);
        if figures.cancelled { Ok(figures) } else { ran.and(rested).map(|_| figures) }
    }

    /// Shows black, and waits until that has appeared.
    pub fn darken(&mut self) {
        (self.idle, self.more_idle) = (None, None);
        // A window that takes no picture is about to close anyway.
        let _ = self.window.draw(None);
        std::thread::sleep(self.pace.time_to_drain().min(LONGEST_DRAIN));
    }

    /// Gives the part of the last picture that its planes left spare.
    fn show_all(
        &mut self,
        mut pictures: Pictures,
        figures: &mut Presented,
        observer: &Observer,
        watch: &mut dyn FnMut(&Presented),
        mut check: impl FnMut() -> Result<()>,
    ) -> Result<f64> {
        let mut last_spare = 0.0;
        while self.goes_on(observer) {
            check()?;
            let Picture { canvas, planes, spare } = match pictures.poll(GLANCE)? {
                Poll::Pending => continue,
                Poll::Ready(None) => break,
                Poll::Ready(Some(picture)) => picture,
            };
            let Some(time) = self.draw(Some(&canvas), observer)? else { break };
            let onset = figures.times.take().map_or(time.clone(), |[onset, _]| onset);
            (figures.pictures, figures.planes) = (figures.pictures + 1, figures.planes + planes);
            (figures.missed_refreshes, figures.dropped_frames) = (self.pace.missed, pictures.dropped_frames());
            (figures.elapsed, figures.readback_bytes) = (time.start - onset.start, self.gpu.readback_bytes());
            (figures.times, last_spare) = (Some([onset, time]), spare);
            watch(figures);
            // `goes_on` asks whether the job is cancelled.
            let _ = observer.progress(Unit::Planes, figures.planes, None);
        }
        Ok(last_spare)
    }

    fn goes_on(&self, observer: &Observer) -> bool {
        !self.window.is_dismissed() && !observer.is_cancelled()
    }

    /// Queues the idle picture, as [`draw`](Self::draw) does. If playing is cancelled it tries once, and does not wait.
    fn rest(&mut self, observer: &Observer) -> Result<Option<Range<Instant>>> {
        let idle = self.idle.clone();
        let time = self.draw(idle.as_deref(), observer)?;
        let time = if time.is_some() { time } else { self.draw_now(idle.as_deref())? };
        self.is_behind = time.is_none();
        Ok(time)
    }

    /// Queues `canvas`, or else black, once it is due. Gives the times between which it appears; `None` if playing is
    /// cancelled before that.
    fn draw(&mut self, canvas: Option<&Canvas>, observer: &Observer) -> Result<Option<Range<Instant>>> {
        while self.goes_on(observer) {
            let wait = self.pace.wait(Instant::now());
            if wait.is_zero()
                && let Some(time) = self.draw_now(canvas)?
            {
                return Ok(Some(time));
            }
            std::thread::sleep(if wait.is_zero() { GLANCE } else { wait.min(GLANCE) });
        }
        Ok(None)
    }

    fn draw_now(&mut self, canvas: Option<&Canvas>) -> Result<Option<Range<Instant>>> {
        let began = Instant::now();
        Ok(self.window.draw(canvas)?.then(|| began..self.pace.queued(Instant::now())))
    }
}
