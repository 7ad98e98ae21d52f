//! A DLPC900 that stays open, and holds a stimulus and an idle picture in its memory.

use std::ops::Range;
use std::thread::sleep;
use std::time::{Duration, Instant};

use super::Uploaded;
use super::sequence::Sequence;
use crate::dlp::{Memory, TriggerIn};
use crate::export::erle::{MOST_PATTERNS, Pattern};
use crate::job::play::Play;
use crate::job::play::supply::Supply;
use crate::job::{Observer, Unit};
use crate::panel::{Controller, Profile};
use crate::stream::Header;
use crate::{Color, Error, Result};

/// How often the observer and the controller are asked while a stimulus runs.
const GLANCE: Duration = Duration::from_millis(2);
/// How late the controller's status may tell of a start or an end.
const STATUS_LAG: Duration = Duration::from_millis(250);

/// Dropping it leaves the mirrors dark, unless it was [left running](Self::leave_running).
pub(in crate::job::play) struct Store {
    memory: Memory,
    panel: Profile,
    /// What the loaded stimulus will report, and the patterns that it shows in all.
    stimulus: Option<(Uploaded, u32)>,
    /// The patterns of the idle picture, which follow those of the stimulus. `None` is dark.
    idle: Option<Range<usize>>,
    must_stop: bool,
}

impl Store {
    /// Without a `panel`, the shipped profile of the attached device applies.
    pub fn open(play: &Play) -> Result<Self> {
        if let Some(panel) = play.recipe.panel.as_ref().filter(|panel| panel.controller != Some(Controller::Dlpc900)) {
            let problem = "only a DLPC900 takes an upload, and the profile names none; use `to = screen`";
            return Err(Error::settings(problem).about(&panel.name));
        }
        play.dlp.timing.check_stored()?;
        let mut memory = Memory::open(&play.dlp)?;
        let panel = play.recipe.panel.clone().map_or_else(|| shipped_profile(memory.device()?), Ok)?;
        if panel.geometry().color() != Color::Mono {
            return Err(Error::settings("a DLPC900 shows mono planes, so its profile cannot be rgb").about(&panel.name));
        }
        Ok(Self { memory, panel, stimulus: None, idle: None, must_stop: false })
    }

    /// One pass of `play` on this panel, at the rate that its exposure sets.
    pub fn fitted(&self, play: &Play) -> Result<Play> {
        let mut once = Play { passes: play.passes.min(1), no_drop: true, ..play.clone() };
        once.recipe.panel = Some(self.panel.clone());
        play.dlp.timing.check_stored()?;
        if let Some(rate) = play.dlp.timing.rate()? {
            if play.recipe.rate_is_chosen() && play.recipe.settings.rate != rate {
                return Err(Error::settings("`exposure` and `dark_time` set the rate here; leave out `rate`"));
            }
            once.recipe.fit_exposure(rate);
        }
        Ok(once)
    }

    /// The planes of a `supply` that was opened from the [`fitted`](Self::fitted) `play`.
    pub fn planes_of(&self, play: &Play, header: Header, supply: Supply, observer: &Observer) -> Result<Sequence> {
        Sequence::new(play, &self.panel, header, supply, observer)
    }

    /// Uploads both in place of all before, and shows the `idle` picture. The mirrors are dark meanwhile.
    pub fn load(&mut self, stimulus: Option<&Sequence>, idle: Option<&Sequence>, observer: &Observer) -> Result<u64> {
        let idle = idle.filter(|idle| !idle.is_black());
        let [own, resting] = [stimulus, idle].map(|sequence| sequence.map_or(0, |sequence| sequence.patterns.len()));
        let most = Memory::MOST_SELECTED.min(MOST_PATTERNS - resting);
        if idle.is_some() && (own > most || resting > Memory::MOST_SELECTED) {
            return Err(Error::input(format_args!(
                "beside an idle picture of {resting} planes a DLPC900 shows up to {most}, and the input has {own}; \
                 choose `frames`, or make `idle` black"
            )));
        }
        (self.stimulus, self.idle, self.must_stop) = (None, None, true);
        let Some(first) = stimulus.or(idle) else { return self.memory.stop().map(|()| 0) };

        // No trigger belongs to the idle picture.
        let quiet = |&pattern: &Pattern| Pattern { waits: false, is_marked: false, ..pattern };
        let mut patterns = stimulus.map(|stimulus| stimulus.patterns.clone()).unwrap_or_default();
        patterns.extend(idle.iter().flat_map(|idle| idle.patterns.iter().map(quiet)));
        let planes: Vec<_> = stimulus.into_iter().chain(idle).flat_map(Sequence::planes).collect();
        let progress = |sent, total| observer.progress(Unit::SentBytes, sent, Some(total));
        let shown = stimulus.map_or(0, |stimulus| stimulus.shown);
        let bytes = self.memory.load(first.header.geometry, &planes, &patterns, shown, &first.timing, progress)?;

        self.stimulus = stimulus.map(|stimulus| (Uploaded::new(stimulus, bytes), shown));
        self.idle = idle.map(|_| own..own + resting);
        self.start_idle().map(|()| bytes)
    }

    /// Starts the loaded stimulus, waits until it ends or is cancelled, and goes back to the idle picture.
    pub fn show(&mut self, observer: &Observer) -> Result<Uploaded> {
        let mut run = self.start()?;
        let (started, mut has_run) = (Instant::now(), false);
        let mut asked = started;
        while !run.cancelled {
            let now = Instant::now();
            match run.end {
                Some(end) if now < end => sleep(GLANCE.min(end - now)),
                // The clock alone would cut off a stimulus that began later than its command was answered.
                Some(end) if now > end + STATUS_LAG || !self.memory.is_running()? => break,
                // Only the status tells when the triggers have come.
                None if run.passes.is_some() && !self.memory.is_running()? => {
                    if has_run || now > started + STATUS_LAG {
                        run.uncertainty = asked.elapsed() / 2;
                        run.end = Some(asked + run.uncertainty);
                        break;
                    }
                    sleep(GLANCE);
                }
                _ => {
                    (has_run, asked) = (true, now);
                    sleep(GLANCE);
                }
            }
            run.cancelled = observer.is_cancelled();
        }
        if run.cancelled {
            run.end = Some(Instant::now());
        }
        self.memory.stop().and_then(|()| self.start_idle()).map(|()| run)
    }

    /// Starts the loaded stimulus, which the controller then shows by itself.
    pub(super) fn leave_running(mut self, observer: &Observer) -> Result<Uploaded> {
        let run = self.start()?;
        // A counted run may be over before its status can be read, and TI does not say what that is during a wait.
        if run.passes.is_none() && run.onset.is_some() {
            self.memory.confirm_running(&mut || observer.check())?;
        }
        self.must_stop = false;
        Ok(run)
    }

    /// Leaves the mirrors dark.
    pub fn close(&mut self) -> Result<()> {
        if std::mem::take(&mut self.must_stop) { self.memory.stop() } else { Ok(()) }
    }

    fn start(&mut self) -> Result<Uploaded> {
        let (mut run, shown) = self.stimulus.clone().ok_or_else(|| Error::settings("no stimulus is loaded"))?;
        if let Some(idle) = &self.idle {
            self.memory.stop()?;
            self.memory.select(0..idle.start, shown)?;
        }
        let Range { start, end } = self.memory.start()?;
        if run.trigger_in == TriggerIn::Off {
            run.uncertainty = (end - start) / 2;
            let onset = *run.onset.insert(start + run.uncertainty);
            run.end = run.passes.map(|passes| onset + Duration::from_secs_f64(run.seconds * passes as f64));
        }
        Ok(run)
    }

    fn start_idle(&mut self) -> Result<()> {
        let Some(idle) = self.idle.clone() else { return Ok(()) };
        self.memory.select(idle, 0).and_then(|()| self.memory.start()).map(drop)
    }
}

impl Drop for Store {
    fn drop(&mut self) {
        // A caller who wants the error calls `close`.
        let _ = self.close();
    }
}

fn shipped_profile(device: Option<&str>) -> Result<Profile> {
    let shipped = Profile::shipped().find(|(name, _)| device.is_some_and(|device| device.eq_ignore_ascii_case(name)));
    let unknown = || Error::device("no profile is shipped for this DLPC900's mirror device; give yours with `panel`");
    Profile::from_bytes(shipped.ok_or_else(unknown)?.1.as_bytes())
}
