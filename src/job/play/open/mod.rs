//! A display that stays open, for experiments: an idle picture stands between the stimuli, and each is timed.

mod keeper;

use std::fmt;
use std::ops::Range;
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use self::keeper::Keeper;
use super::display::{DisplayOptions, Outcome, Tally};
use super::supply::{Kept, Stimulus};
use super::{Play, Target};
use crate::job::Observer;
use crate::job::words::input_name;
use crate::panel::Profile;
use crate::stream::Expand;
use crate::{About, Backend, Error, Geometry, Result, Size};

/// The most cycles of an idle picture, as under a dither in time.
const MOST_IDLE_CYCLES: usize = 4;

/// A board, a screen, a DLP controller or a preview that stays open, and shows an idle picture between stimuli.
///
/// A thread of its own keeps that picture standing, whatever the caller does meanwhile. Closing or dropping the display
/// leaves the panel dark, and removes its window.
///
/// ```no_run
/// use pulseframe::job::{Display, DisplayOptions, Observer, Play, Recipe};
///
/// let (grey, observer) = (Play::new(Recipe::new("pattern:flat:level=128")), Observer::default());
/// let mut display = Display::open("screen", &grey, &DisplayOptions::default(), &observer)?;
/// let grating = display.prepare(&Play::new(Recipe::new("grating.y4m")), &observer)?;
/// for _ in 0..20 {
///     let shown = display.show_prepared(&grating, &observer)?;
///     println!("{:?} ± {:?}, {} missed", shown.onset, shown.uncertainty, shown.missed);
/// }
/// display.close()?;
/// # Ok::<(), pulseframe::Error>(())
/// ```
pub struct Display {
    keeper: Keeper,
    /// It applies to a stimulus that names none.
    panel: Option<Profile>,
    /// The idle picture, while it waits for the first stimulus to give it a size.
    unsized_idle: Option<Play>,
    /// What stands for this display in the stimuli that it has prepared.
    token: Arc<()>,
    /// The stimulus that is cued, if that is a prepared one.
    cued: Weak<Kept>,
}

/// A stimulus that is encoded already, and that its [`Display`] can show any number of times.
#[derive(Clone)]
pub struct Prepared {
    kept: Arc<Kept>,
    owner: Weak<()>,
}

/// What became of a stimulus.
#[non_exhaustive]
pub struct Shown {
    /// When its first plane began. `None` if it was cancelled before that, or if it waited for a trigger.
    pub onset: Option<Instant>,
    /// When the idle picture was back.
    pub end: Option<Instant>,
    /// How far either may be from the truth, to each side. It leaves out any delay within the panel.
    pub uncertainty: Duration,
    /// How many of its planes were shown.
    pub planes: u64,
    /// A board's planes or a window's refreshes that were shown again, because the next were not there in time.
    /// The stimulus lasted so much longer.
    pub missed: u64,
    /// Whether the observer ended it, or the user in the window.
    pub cancelled: bool,
    pub(crate) outcome: Box<dyn Outcome>,
}

impl Display {
    /// Opens the display that `to` names, as in `play --to`, and shows `idle`, which is one picture. The panel, the
    /// rate and the DLP options of `idle` are those of the display.
    ///
    /// A pattern is drawn at the display's size. If neither the recipe nor the display has one, it appears with the
    /// first stimulus that is prepared or shown, and takes its size.
    pub fn open(to: &str, idle: &Play, options: &DisplayOptions, observer: &Observer) -> Result<Self> {
        Self::open_target(&to.parse()?, idle, options, observer)
    }

    /// As [`open`](Self::open), for a name that has been read already.
    #[cfg_attr(feature = "internals", visibility::make(pub))]
    pub(crate) fn open_target(to: &Target, idle: &Play, options: &DisplayOptions, observer: &Observer) -> Result<Self> {
        let mut driver = to.open(idle, options, observer)?;
        // Settings that the display lacks are refused now, even if the idle picture must wait.
        driver.fit(&mut idle.clone())?;
        let geometry = if idle.recipe.panel.is_some() { None } else { driver.geometry()? };
        let (keeper, token) = (Keeper::start(driver)?, Arc::default());
        let mut display =
            Self { keeper, panel: idle.recipe.panel.clone(), unsized_idle: None, token, cued: Weak::new() };
        if geometry.is_none() && lacks_size(idle) {
            display.unsized_idle = Some(idle.clone());
        } else {
            display.set_idle(idle.clone(), geometry, observer)?;
        }
        Ok(display)
    }

    /// Shows a stimulus as it is encoded, and returns once the idle picture is back. Cancelling ends it early, and is
    /// no error. After any error the idle picture stands again, unless the display has failed.
    ///
    /// Escape or Ctrl-C in a window closes the display. Later calls then fail with
    /// [`ErrorKind::Cancelled`](crate::ErrorKind::Cancelled).
    pub fn show(&mut self, play: &Play, observer: &Observer) -> Result<Shown> {
        let stimulus = self.open_input(play.clone(), observer)?;
        self.cue(stimulus, observer)?;
        self.show_cued(observer)
    }

    /// Encodes a stimulus into memory, and gets the display ready to start it at once. The idle picture stands meanwhile,
    /// but for the upload to a DLP controller's memory.
    pub fn prepare(&mut self, play: &Play, observer: &Observer) -> Result<Prepared> {
        let kept = self.keep(play.clone(), observer)?;
        let prepared = Prepared { kept: Arc::new(kept), owner: Arc::downgrade(&self.token) };
        self.ready(&prepared, observer).map(|()| prepared)
    }

    /// Gets the display ready to start `prepared` at once, as it is after [`prepare`](Self::prepare). It is ready
    /// for one stimulus at a time, and for one showing.
    pub fn ready(&mut self, prepared: &Prepared, observer: &Observer) -> Result<()> {
        if !prepared.owner.ptr_eq(&Arc::downgrade(&self.token)) {
            return Err(Error::settings("the stimulus was prepared by another display; prepare it with this one"));
        } else if !self.cued.ptr_eq(&Arc::downgrade(&prepared.kept)) {
            self.cue(prepared.kept.stimulus(), observer)?;
            self.cued = Arc::downgrade(&prepared.kept);
        }
        Ok(())
    }

    /// As [`show`](Self::show), for a stimulus that is prepared. It is made [ready](Self::ready) first, unless it is.
    pub fn show_prepared(&mut self, prepared: &Prepared, observer: &Observer) -> Result<Shown> {
        self.ready(prepared, observer)?;
        self.show_cued(observer)
    }

    /// Makes the panel dark. Unlike dropping, it tells if that failed, or if the idle picture was lost since the last call.
    pub fn close(self) -> Result<()> {
        self.keeper.close()
    }

    fn set_idle(&mut self, mut idle: Play, geometry: Option<Geometry>, observer: &Observer) -> Result<()> {
        let settings = &mut idle.recipe.settings;
        settings.size = settings.size.or(geometry.map(|geometry| geometry.size()));
        settings.color = settings.color.or(geometry.map(|geometry| geometry.color()));
        // The displays look at its planes, so those must not stay on a GPU.
        (settings.backend, idle.passes) = (Backend::Simd, 1);
        let name = input_name(&idle.recipe.input);
        let mut kept = self.keep(idle, observer).about("`idle`")?;
        if kept.count() > MOST_IDLE_CYCLES * kept.header.cycle as usize {
            return Err(Error::settings(format_args!("`idle` must be one picture, and {name} is a clip")));
        }
        kept.planes = Expand::new(kept.planes.iter().cloned().map(Ok)).collect::<Result<_>>()?;
        self.keeper.with(|driver| driver.set_idle(kept, observer))
    }

    fn open_input(&self, mut play: Play, observer: &Observer) -> Result<Stimulus> {
        play.recipe.panel = play.recipe.panel.or(self.panel.clone());
        self.keeper.with(|driver| driver.fit(&mut play))?;
        Stimulus::open(play, Instant::now(), observer)
    }

    fn keep(&self, play: Play, observer: &Observer) -> Result<Kept> {
        if play.live {
            return Err(Error::settings("a `live` source cannot be prepared; show it as it comes"));
        }
        let once = Play { passes: play.passes.min(1), no_drop: true, ..play.clone() };
        self.open_input(once, observer)?.keep(play.passes, observer)
    }

    fn cue(&mut self, stimulus: Stimulus, observer: &Observer) -> Result<()> {
        self.cued = Weak::new();
        if let Some(idle) = self.unsized_idle.clone() {
            self.set_idle(idle, Some(stimulus.header.geometry), observer)?;
            self.unsized_idle = None;
        }
        self.keeper.with(|driver| driver.cue(stimulus, observer))?;
        // A display may leave off when it is cancelled.
        observer.check()
    }

    fn show_cued(&mut self, observer: &Observer) -> Result<Shown> {
        self.cued = Weak::new();
        let outcome = self.keeper.with(|driver| driver.show(observer, &mut |_| {}))?;
        outcome.advice().into_iter().for_each(|advice| observer.advise(advice));
        let Tally { planes, missed, times, cancelled } = outcome.tally();
        let half = |time: &Range<Instant>| (time.end - time.start) / 2;
        let [onset, end] = times.each_ref().map(|time| time.as_ref().map(|time| time.start + half(time)));
        let uncertainty = times.iter().flatten().map(half).max().unwrap_or_default();
        std::thread::sleep(end.map_or(Duration::ZERO, |end| end.saturating_duration_since(Instant::now())));
        Ok(Shown { onset, end, uncertainty, planes, missed, cancelled, outcome })
    }
}

/// Whether the input is a pattern to which nothing gives a size.
fn lacks_size(Play { recipe, .. }: &Play) -> bool {
    let pattern = recipe.input.to_str().and_then(|name| name.strip_prefix("pattern:"));
    let is_unsized = pattern.is_some_and(|pattern| pattern.split([':', ',']).all(|part| part.parse::<Size>().is_err()));
    is_unsized && recipe.panel.is_none() && recipe.settings.size.is_none()
}

impl fmt::Debug for Shown {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self { onset, end, uncertainty, outcome, .. } = self;
        write!(f, "{onset:?} to {end:?} ± {uncertainty:?}, {}", outcome.describe().1)
    }
}
