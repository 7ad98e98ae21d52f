//! Plays to a screen, with 24 planes in each refresh.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::window::{Controller, Look, Packing, Pictures, Presented, Stage, gpu};
use crate::dlp::Timing;
use crate::export::PICTURE_PLANES;
use crate::gpu::Gpu;
use crate::job::Observer;
use crate::job::play::Play;
use crate::job::play::display::{Driver, Kind, Outcome, Watch, announce, not_cued, play_once};
use crate::job::play::supply::{Kept, Stimulus, Supply};
use crate::job::words::input_name;
use crate::screen::{self, Screen, ScreenOptions, Slot, Wanted, Window};
use crate::stream::Header;
use crate::{Color, Error, FrameRate, Geometry, Rate, Result};

/// The refresh of a screen that reports none, in Hz.
const USUAL_REFRESH: u32 = 60;
/// How far the planes' rate may be from the screen's, so that 59.94 Hz passes for 60.
const RATE_TOLERANCE: f64 = 0.005;

pub(super) const KIND: Kind = Kind {
    names: &["screen", "screen:N"],
    needs_desktop: true,
    stores: false,
    open: |play, which, options, observer| {
        let screen = (!which.is_empty()).then(|| which.to_owned());
        let options = ScreenOptions { screen, order: options.order, latency: options.feed.latency };
        Ok(Box::new(VideoPort::open(play, &options, observer)?))
    },
};

impl Play {
    /// Covers a screen with a window, shows 24 mono planes at each refresh as an `rgb24` picture, and
    /// ends on black.
    ///
    /// Where the recipe leaves them open, a clip takes the screen's size and 24 times its refresh.
    /// At a rate that divides that, each plane is repeated. Planes of another size or rate are refused. If the
    /// screen reports no refresh, a chosen rate is taken on trust.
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
        mut watch: impl FnMut(&Presented),
    ) -> Result<Presented> {
        let (began, mut port) = (Instant::now(), VideoPort::open(self, options, observer)?);
        play_once((&mut port, began), self, observer, |port| port.present(observer, &mut watch))
    }
}

struct VideoPort {
    /// It comes before the window, so that it is also stopped first: the panel must never show the desktop.
    controller: Option<Controller>,
    /// The planes for which the controller's table is written.
    table: Option<Header>,
    /// The window opens with the first planes that can be shown.
    stage: Option<Stage>,
    screen: Screen,
    refresh: FrameRate,
    options: ScreenOptions,
    timing: Timing,
    gpu: Arc<Gpu>,
    /// The slots of the idle picture's first refresh, and their header unless they are all dark, and suit any table.
    idle: ([Slot; PICTURE_PLANES], Option<Header>),
    /// With the header of its slots.
    cued: Option<(Play, Presented, Pictures, Header)>,
}

impl VideoPort {
    fn open(play: &Play, options: &ScreenOptions, observer: &Observer) -> Result<Self> {
        let size = play.recipe.panel.as_ref().map(|panel| panel.geometry().size()).or(play.recipe.settings.size);
        let (wanted, before) = (Wanted { name: options.screen.as_deref(), size }, screen::screens());
        let (mut controller, before, gpu) = (Controller::wake(play)?, before?, gpu()?);
        let screen = match controller.as_mut().filter(|controller| controller.is_attached()) {
            None => wanted.choose(&before)?,
            Some(controller) => screen::await_woken(wanted, &before, |pause| {
                std::thread::sleep(pause);
                observer.check()?;
                // The screen is on by the time that its signal is.
                let has_signal = controller.has_signal()?;
                Ok((screen::screens()?, has_signal))
            })?,
        };
        if screen.is_scaled {
            return Err(Error::device(format_args!(
                "the screen {} is in a scaled mode, which would resample the planes; set it to the panel's own resolution",
                screen.name
            )));
        }
        if screen::is_xwayland() {
            observer.note(
                "the window goes through XWayland, which may scale it; set the desktop's scale to 100%, or build with \
                 the feature wayland",
            );
        }
        let (refresh, options) = (refresh_of(&screen, chosen_rate(play), observer)?, options.clone());
        Ok(Self {
            controller,
            table: None,
            stage: None,
            screen,
            refresh,
            options,
            timing: play.dlp.timing,
            gpu,
            idle: Default::default(),
            cued: None,
        })
    }

    /// Refuses planes that the screen cannot show. Otherwise it says how to pack them, and gives the header of the slots.
    fn admit(&self, Stimulus { play, header, supply }: &Stimulus) -> Result<(Packing, Header)> {
        let repeats = check(header, &self.screen, self.refresh, self.controller.is_some()).map_err(|problem| {
            // No setting can change a stream, so there it is the input that is wrong.
            let is_stream = matches!(supply, Supply::OnDemand(passes) if passes.is_stream());
            if is_stream { Error::input(problem) } else { Error::settings(problem) }
                .about(input_name(&play.recipe.input))
        })?;
        let is_aligned = header.dim.is_some() || !header.weights.is_empty() || !header.leds.is_empty();
        let (order, filler) = (self.options.order, self.idle.0.clone());
        let packing = Packing { order, repeats, is_aligned, is_seamless: repeats > 1 && !is_aligned, filler };
        Ok((packing, repeated(header, repeats)?))
    }

    fn pictures_of(&self, Stimulus { header, supply, .. }: Stimulus, packing: Packing) -> Result<Pictures> {
        Pictures::start(supply, &header, Look::Packed(Box::new(packing)), self.gpu.clone(), self.options.latency)
    }

    fn stage(&mut self) -> Result<&mut Stage> {
        let stage = match self.stage.take() {
            Some(stage) => stage,
            None => Stage::new(Window::over(&self.screen, &self.gpu)?, self.gpu.clone(), self.refresh),
        };
        Ok(self.stage.insert(stage))
    }

    /// Has the controller show each picture as `slots` say, unless it does so already. Cancelling is no error.
    fn write_table(&mut self, slots: &Header, observer: &Observer) -> Result<()> {
        let pulses = |it: &Header| (it.weights.clone(), it.dim.clone(), it.leds.clone());
        if self.controller.is_none() || self.table.as_ref().map(pulses) == Some(pulses(slots)) {
            return Ok(());
        }
        // The window must cover the desktop before the patterns run.
        if self.stage()?.settle(observer)?
            && let Some(controller) = &mut self.controller
        {
            self.table = None;
            match controller.start(slots, self.options.order, self.refresh, observer) {
                Err(_) if observer.is_cancelled() => {}
                started => self.table = started.map(|()| Some(slots.clone()))?,
            }
        }
        Ok(())
    }

    fn present(&mut self, observer: &Observer, watch: &mut dyn FnMut(&Presented)) -> Result<Presented> {
        let (play, figures, pictures, slots) = self.cued.take().ok_or_else(not_cued)?;
        let presented = self.write_table(&slots, observer).and_then(|()| {
            let check = || self.controller.as_mut().map_or(Ok(()), Controller::check);
            self.stage.as_mut().ok_or_else(not_cued)?.run(pictures, figures, observer, watch, check)
        });
        // The idle picture needs its own table again, even after a stop.
        let restored = self.idle.1.clone().map_or(Ok(()), |idle| self.write_table(&idle, &Observer::default()));
        presented.and_then(|presented| restored.map(|()| presented))?.unless_empty(&play)
    }
}

impl Driver for VideoPort {
    fn geometry(&mut self) -> Result<Option<Geometry>> {
        Ok(Some(Geometry::new(self.screen.size, Color::Mono)))
    }

    fn fit(&self, play: &mut Play) -> Result<()> {
        if let Some(name) = play.dlp.timing.first_set().filter(|_| play.dlp.timing != self.timing) {
            return Err(Error::settings(format_args!(
                "behind a screen, `{name}` and the other timing options hold while the display is open; give them when you open it"
            )));
        }
        let rate = chosen_rate(play).map_or_else(|| rate_of(self.refresh), Ok)?;
        play.recipe.fit_screen(self.screen.size, rate);
        Ok(())
    }

    fn set_idle(&mut self, mut idle: Kept, observer: &Observer) -> Result<()> {
        idle.play.passes = u64::MAX;
        let (packing, slots) = self.admit(&idle.stimulus())?;
        let repeats = packing.repeats;
        let pictures = self.pictures_of(idle.stimulus(), Packing { is_seamless: true, ..packing })?;
        let is_dark = idle.planes.iter().all(|planes| planes.bytes().iter().all(|&byte| byte == 0));
        let stage = self.stage()?;
        stage.set_idle(pictures, is_dark || PICTURE_PLANES.is_multiple_of(idle.count() * repeats))?;
        stage.settle(observer)?;
        self.write_table(&slots, observer)?;

        let planes = idle.planes.iter().flat_map(|planes| (0..planes.count()).map(|at| (planes.clone(), at)));
        let mut planes = planes.flat_map(|plane| std::iter::repeat_n(plane, repeats)).cycle();
        self.idle = (std::array::from_fn(|_| planes.next()), (!is_dark).then_some(slots));
        observer.check()
    }

    fn cue(&mut self, stimulus: Stimulus, observer: &Observer) -> Result<()> {
        self.cued = None;
        let ((packing, slots), play) = (self.admit(&stimulus)?, stimulus.play.clone());
        let figures = Presented::new(&stimulus.header, Some(self.screen.clone()), self.refresh);
        self.stage()?.settle(observer)?;
        if self.idle.1.is_none() {
            self.write_table(&slots, observer)?;
        }
        announce(&stimulus.header, format_args!("the screen {}", self.screen.name), observer);
        let mut pictures = self.pictures_of(stimulus, packing)?;
        self.stage()?.await_first(&mut pictures, observer)?;
        self.cued = Some((play, figures, pictures, slots));
        Ok(())
    }

    fn show(&mut self, observer: &Observer, watch: Watch) -> Result<Box<dyn Outcome>> {
        Ok(Box::new(self.present(observer, &mut |shown| watch(shown.status()))?))
    }

    fn tend(&mut self, _: &dyn Fn() -> bool) -> Result<Duration> {
        self.controller.as_mut().map_or(Ok(()), Controller::check)?;
        self.stage.as_mut().map_or(Ok(Duration::MAX), Stage::tend)
    }

    fn close(&mut self) -> Result<()> {
        self.stage.iter_mut().for_each(Stage::darken);
        let stopped = self.controller.take().map_or(Ok(()), |mut controller| controller.stop());
        (self.cued, self.stage) = (None, None);
        stopped
    }
}

fn chosen_rate(play: &Play) -> Option<Rate> {
    play.recipe.rate_is_chosen().then_some(play.recipe.settings.rate)
}

/// The refresh that the screen reports, or else the usual one, unless only another suits the `chosen` rate.
fn refresh_of(screen: &Screen, chosen: Option<Rate>, observer: &Observer) -> Result<FrameRate> {
    if let Some(refresh) = screen.refresh {
        return Ok(refresh);
    }
    let usual = FrameRate::hz(USUAL_REFRESH)?;
    let refresh = match chosen.filter(|&rate| repeats_of(rate, usual).is_none()).map(Rate::fraction) {
        Some((planes, seconds)) => FrameRate::new(planes.into(), PICTURE_PLANES as u64 * u64::from(seconds))?,
        None => usual,
    };
    observer.note(format_args!(
        "the screen reports no refresh rate, so {} Hz is assumed; for another, set `rate` to 24 times that",
        refresh.as_f64()
    ));
    Ok(refresh)
}

fn rate_of(refresh: FrameRate) -> Result<Rate> {
    let (refreshes, seconds) = refresh.fraction();
    Rate::new(PICTURE_PLANES as u64 * u64::from(refreshes), seconds.into())
}

/// How many slots each plane takes, if its `rate` divides the screen's.
fn repeats_of(rate: Rate, refresh: FrameRate) -> Option<usize> {
    let ratio = PICTURE_PLANES as f64 * refresh.as_f64() / rate.as_f64();
    ((ratio / ratio.round() - 1.0).abs() <= RATE_TOLERANCE).then_some(ratio.round() as usize)
}

/// The header of the slots, if each plane takes so many.
fn repeated(header: &Header, repeats: usize) -> Result<Header> {
    fn each<T: Clone>(list: &[T], repeats: usize) -> Vec<T> {
        list.iter().flat_map(|item| std::iter::repeat_n(item.clone(), repeats)).collect()
    }
    let (mut slots, (planes, seconds)) = (header.clone(), header.rate.fraction());
    slots.rate = Rate::new(u64::from(planes) * repeats as u64, seconds.into())?;
    slots.cycle = slots.cycle.saturating_mul(repeats as u32);
    (slots.weights, slots.leds) = (each(&header.weights, repeats), each(&header.leds, repeats));
    slots.dim.iter_mut().for_each(|dim| dim.light = each(&dim.light, repeats));
    Ok(slots)
}

/// How many slots each plane with this header takes, or why the screen cannot show it. A controller `has_table`, which
/// gives each slot of a picture its own exposure and LED.
fn check(header: &Header, screen: &Screen, refresh: FrameRate, has_table: bool) -> Result<usize, String> {
    let (Screen { name, size, .. }, geometry) = (screen, header.geometry);
    Err(if geometry.size() != *size {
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
    } else if let Some(repeats) = repeats_of(header.rate, refresh) {
        return Ok(repeats);
    } else {
        let (rate, hz) = (header.rate.as_f64(), refresh.as_f64());
        let carried = (PICTURE_PLANES as f64 * hz * 1000.0).round() / 1000.0;
        format!(
            "the planes run at {rate} Hz, but the screen {name} at {hz} Hz carries {carried} a second; \
             encode with `rate = {carried}`, or with a rate that divides it"
        )
    })
}
