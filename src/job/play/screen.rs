//! Plays to a screen, or to a preview window.

use std::task::Poll;
use std::time::{Duration, Instant};

use super::controller::Controller;
use super::pictures::{Look, Pictures};
use super::{Play, Supply};
use crate::export::PICTURE_PLANES;
use crate::eye::view_rate;
use crate::gpu::{Canvas, Gpu};
use crate::job::words::input_name;
use crate::job::{Advice, Observer, Unit};
use crate::screen::{self, Pace, Screen, ScreenOptions, Window};
use crate::stream::Header;
use crate::{Error, FrameRate, Rate, Result};

/// The longest time between two looks at the keyboard and the observer.
const GLANCE: Duration = Duration::from_millis(5);
/// The longest wait for the last, black picture to reach the screen.
const LONGEST_DRAIN: Duration = Duration::from_millis(200);
/// How long the screen of a DLP controller may take to appear once its video input is on.
const WAKING: Duration = Duration::from_secs(5);
/// The refresh of a screen that reports none, in Hz.
const USUAL_REFRESH: u32 = 60;
/// How far the planes' rate may be from the screen's, so that 59.94 Hz passes for 60.
const RATE_TOLERANCE: f64 = 0.005;

/// What [`Play::to_screen`] or [`Play::to_preview`] has shown.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Presented {
    /// What the planes had in common.
    pub header: Header,
    /// The screen; `None` for a preview.
    pub screen: Option<Screen>,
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
    pub readback_bytes: u64,
    /// The time from the first picture to the last.
    pub elapsed: Duration,
    /// Whether the user or the observer ended it.
    pub cancelled: bool,
}

impl Presented {
    /// What would make the next run smoother.
    pub fn advice(&self) -> Vec<Advice> {
        let ran_ahead = self.dropped_frames as f64 > self.elapsed.as_secs_f64() * self.header.fps.as_f64();
        let advice = [(self.missed_refreshes > 0, Advice::MissedRefreshes), (ran_ahead, Advice::PipeRanAhead)];
        advice.into_iter().filter_map(|(applies, advice)| applies.then_some(advice)).collect()
    }
}

impl Play {
    /// Covers a screen with a window, shows 24 mono planes at each refresh as an `rgb24` picture, and
    /// ends on black.
    ///
    /// Where the recipe leaves them open, a clip takes the screen's size and 24 times its refresh.
    /// Planes of another size or rate are refused. If the screen reports no refresh, a chosen rate is
    /// taken on trust.
    ///
    /// If the recipe's panel names a DLP controller, that is put into video-pattern mode and stopped at
    /// the end. Only then may the planes differ in length, light or LED.
    ///
    /// The observer hears how many planes are shown, and `watch` gets all figures after each picture.
    /// Cancelling, or Escape in the window, is how an endless loop ends, so it is no error.
    pub fn to_screen(
        &self,
        options: &ScreenOptions,
        observer: &Observer,
        watch: impl FnMut(&Presented),
    ) -> Result<Presented> {
        let mut controller = Controller::wake(self)?;
        let screen = self.find_screen(options, controller.as_ref().is_some_and(Controller::is_attached))?;
        let gpu = gpu()?;
        let chosen = self.recipe.rate_is_chosen().then_some(self.recipe.settings.rate);
        let refresh = refresh_of(&screen, chosen, observer)?;

        let mut play = self.clone();
        play.recipe.fit_screen(screen.size, chosen.map_or_else(|| rate_of(refresh), Ok)?);
        let (header, supply) = play.open(observer)?;
        if let Some(problem) = mismatch(&header, &screen, refresh, controller.is_some()) {
            // No setting can change a stream, so there it is the input that is wrong.
            let is_stream = matches!(&supply, Supply::OnDemand(passes) if passes.is_stream());
            let error = if is_stream { Error::input(problem) } else { Error::settings(problem) };
            return Err(error.about(input_name(&self.recipe.input)));
        }
        if screen::is_xwayland() {
            observer.advise(Advice::XWayland);
        }
        let look = Look::Packed { order: options.order, aligned: controller.is_some() };
        let (window, to) = (Window::over(&screen, &gpu)?, format!("the screen {}", screen.name));
        let mut show = Show::new(window, &gpu, Presented::new(&header, Some(screen), refresh), observer);
        let run = || {
            if show.draw(None)?
                && let Some(controller) = &mut controller
            {
                controller.start(&header, options.order, observer)?;
            }
            observer.advise(Advice::Playing { geometry: header.geometry, rate: header.rate, to });
            let pictures = Pictures::start(supply, &header, look, gpu.clone(), options.latency)?;
            show.run(pictures, watch, || controller.as_mut().map_or(Ok(()), Controller::check))
        };
        let ran = run();
        let presented = show.end(ran, self);
        // While the window is still up, so that the panel never shows the desktop.
        let stopped = controller.as_mut().map_or(Ok(()), Controller::stop);
        presented.and_then(|presented| stopped.map(|()| presented))
    }

    /// The screen of a controller that has just been `woken` may take a moment to appear.
    fn find_screen(&self, options: &ScreenOptions, woken: bool) -> Result<Screen> {
        let size = self.recipe.panel.as_ref().map(|panel| panel.geometry().size()).or(self.recipe.settings.size);
        let start = Instant::now();
        while woken && start.elapsed() < WAKING && !screen::screens()?.iter().any(|screen| Some(screen.size) == size) {
            std::thread::sleep(GLANCE);
        }
        screen::choose(options.screen.as_deref(), size)
    }

    /// Shows in an ordinary window what a resting eye would see of the planes, as they are made.
    /// The rest is as in [`to_screen`](Self::to_screen), but of the options only `latency` applies.
    pub fn to_preview(
        &self,
        options: &ScreenOptions,
        observer: &Observer,
        watch: impl FnMut(&Presented),
    ) -> Result<Presented> {
        let (screens, gpu) = (screen::screens()?, gpu()?);
        let (header, supply) = self.open(observer)?;
        let (window, rate) = (Window::for_picture(header.geometry.size(), &screens, &gpu)?, view_rate(&header)?);
        observer.advise(Advice::Playing { geometry: header.geometry, rate: header.rate, to: "a preview".to_owned() });
        let mut show = Show::new(window, &gpu, Presented::new(&header, None, rate), observer);
        let ran =
            show.run(Pictures::start(supply, &header, Look::Seen(rate), gpu.clone(), options.latency)?, watch, || {
                Ok(())
            });
        show.end(ran, self)
    }
}

/// Every back end needs a GPU to draw the window, if only a software one.
fn gpu() -> Result<std::sync::Arc<Gpu>> {
    Gpu::any().map_err(|error| match crate::gpu::adapters().is_empty() {
        true => Error::device("a window needs a GPU adapter; install a Vulkan driver (Debian: mesa-vulkan-drivers)"),
        false => error,
    })
}

/// The refresh that the screen reports, or else the one that suits the `chosen` rate, or else the usual one.
fn refresh_of(screen: &Screen, chosen: Option<Rate>, observer: &Observer) -> Result<FrameRate> {
    if let Some(refresh) = screen.refresh {
        return Ok(refresh);
    }
    let refresh = match chosen.map(Rate::fraction) {
        Some((planes, seconds)) => FrameRate::new(planes.into(), PICTURE_PLANES as u64 * u64::from(seconds))?,
        None => FrameRate::hz(USUAL_REFRESH)?,
    };
    observer.advise(Advice::RefreshIsAssumed(refresh));
    Ok(refresh)
}

fn rate_of(refresh: FrameRate) -> Result<Rate> {
    let (refreshes, seconds) = refresh.fraction();
    Rate::new(PICTURE_PLANES as u64 * u64::from(refreshes), seconds.into())
}

/// Why the screen cannot show planes with this header, if it cannot. A controller `has_table`, which
/// gives each plane of a picture its own exposure and LED.
fn mismatch(header: &Header, screen: &Screen, refresh: FrameRate, has_table: bool) -> Option<String> {
    let (Screen { name, size, .. }, geometry) = (screen, header.geometry);
    let (rate, carried) = (header.rate.as_f64(), PICTURE_PLANES as f64 * refresh.as_f64());
    Some(if geometry.size() != *size {
        format!("the planes are {}, but the screen {name} is {size}; encode with `size = {size}`", geometry.size())
    } else if geometry.channels() != 1 {
        format!("a screen takes mono planes, and these are {}; encode with `color = mono`", geometry.color())
    } else if !has_table && !header.weights.is_empty() {
        "a screen cannot show pwm's planes of unequal length; encode with another scheme".to_owned()
    } else if !has_table && header.dim.is_some() {
        "only a DLP controller can dim the planes of a screen; name it with `panel`, or encode with `dim = off`"
            .to_owned()
    } else if !has_table && !header.leds.is_empty() {
        "only a DLP controller can light each plane by its own LED; name it with `panel`, or encode with `color = mono`"
            .to_owned()
    } else if (rate / carried - 1.0).abs() > RATE_TOLERANCE {
        let (hz, carried) = (refresh.as_f64(), (carried * 1000.0).round() / 1000.0);
        format!(
            "the planes run at {rate} Hz, but the screen {name} at {hz} Hz carries {carried} a second; \
             encode with `rate = {carried}`"
        )
    } else {
        return None;
    })
}

impl Presented {
    fn new(header: &Header, screen: Option<Screen>, refresh: FrameRate) -> Self {
        let (header, elapsed, cancelled) = (header.clone(), Duration::ZERO, false);
        let [pictures, planes, missed_refreshes, dropped_frames, readback_bytes] = [0; 5];
        Self {
            header,
            screen,
            refresh,
            pictures,
            planes,
            missed_refreshes,
            dropped_frames,
            readback_bytes,
            elapsed,
            cancelled,
        }
    }
}

/// A window that is being played to.
struct Show<'a, 'o> {
    window: Window,
    gpu: &'a Gpu,
    observer: &'a Observer<'o>,
    pace: Pace,
    figures: Presented,
}

impl<'a, 'o> Show<'a, 'o> {
    fn new(window: Window, gpu: &'a Gpu, figures: Presented, observer: &'a Observer<'o>) -> Self {
        Self { window, gpu, observer, pace: Pace::new(figures.refresh), figures }
    }

    /// Shows the pictures until they end, the user has had enough, or `check` fails.
    fn run(
        &mut self,
        mut pictures: Pictures,
        mut watch: impl FnMut(&Presented),
        mut check: impl FnMut() -> Result<()>,
    ) -> Result<()> {
        let mut start = None;
        while self.goes_on()? {
            check()?;
            let (canvas, planes) = match pictures.next(GLANCE)? {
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
    fn draw(&mut self, canvas: Option<&Canvas>) -> Result<bool> {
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
    fn end(&mut self, ran: Result<()>, play: &Play) -> Result<Presented> {
        let ran = ran.and_then(|()| self.draw(None).map(drop));
        if ran.is_err() || self.figures.cancelled {
            // A window that takes no picture is about to close anyway.
            let _ = self.window.draw(None);
        }
        std::thread::sleep(self.pace.time_to_drain().min(LONGEST_DRAIN));
        // Ctrl-C also ends the program that feeds a pipe, so whatever went wrong then is ignored.
        self.figures.cancelled |= self.observer.is_cancelled();
        match ran {
            _ if self.figures.cancelled => Ok(self.figures.clone()),
            Ok(()) if self.figures.pictures == 0 => {
                Err(Error::input("it has no frame to show").about(input_name(&play.recipe.input)))
            }
            ran => ran.map(|()| self.figures.clone()),
        }
    }
}
