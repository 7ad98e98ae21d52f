//! The controller: it runs a scheduler, and makes the planes of its updates.

use std::collections::{HashMap, VecDeque};
use std::time::Duration;

use rayon::prelude::*;

use super::changes::changes;
use super::file::End;
use super::plane::{Header, Plane, Region, pack};
use super::waveform::{REST, Waveform, WaveformMode, pair};
use crate::epaper::picture::WHITE;
use crate::epaper::schedule::{Action, Config, Hint, Mode, Policy, Scheduler, Update};
use crate::epaper::{Greys, Picture, check_temperature};
use crate::{Error, Rate, Result, Size, Time};

const NANOS: u128 = 1_000_000_000;

/// The choices of a [`Driver`]. Start from `Options::default()`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// When updates run. Fast ones use the waveform's DU mode.
    pub schedule: Config,
    /// Planes per second, 1 to 1,000: 50.
    pub rate: u32,
    /// The mode of clean updates: GC16.
    pub mode: WaveformMode,
    /// Takes `mode` as the waveform's own number: false. Otherwise A2 and GL16 are found by what the
    /// tables do, since vendors number them in several ways.
    pub(crate) mode_is_number: bool,
    /// The greys in use; `None` takes all that the mode can show.
    pub greys: Option<Greys>,
    /// The panel's degrees Celsius: 25.
    pub temperature: f64,
    /// A pixel that is off by at most this many greys asks for no update, until the last picture: 0.
    pub tolerance: u8,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            schedule: Config::default(),
            rate: 50,
            mode: WaveformMode::GC16,
            mode_is_number: false,
            greys: None,
            temperature: 25.0,
            tolerance: 0,
        }
    }
}

impl Options {
    /// The waveform's number for the mode of clean updates, and the greys in use.
    pub(crate) fn mode_and_greys(&self, waveform: &Waveform) -> Result<(WaveformMode, Greys)> {
        check_temperature(self.temperature)?;
        let mode = if self.mode_is_number { self.mode } else { waveform.number_of(self.mode)? };
        let most = waveform.wave(mode, self.temperature)?.greys();
        match self.greys.unwrap_or(most) {
            greys if greys.count() <= most.count() => Ok((mode, greys)),
            greys => Err(Error::settings(format_args!(
                "the mode {} has {most} greys, not {greys}",
                self.mode.label(self.mode_is_number)
            ))),
        }
    }
}

/// What a [`Driver`] has done.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Summary {
    /// Changed rectangles that went to the scheduler.
    pub requests: u64,
    /// Those that had to wait for an update that they overlapped.
    pub collisions: u64,
    /// Updates that ran.
    pub updates: u64,
    /// The sum of their areas.
    pub updated_pixels: u64,
    /// Planes in which an update ran.
    pub planes: u64,
    pub(crate) end: End,
}

struct Prepared {
    id: u64,
    region: Region,
    /// The [`pair`] of each pixel of the region, row by row.
    pairs: Vec<u8>,
}

/// Turns a series of pictures into drive planes, for a panel that starts white.
///
/// An update shows what its region holds when it is prepared, so pictures that come faster than
/// the panel can show them are skipped. Planes go to the `emit` of the call that makes them.
pub struct Driver {
    header: Header,
    rate: Rate,
    options: Options,
    scheduler: Scheduler,
    /// The newest picture.
    latest: Picture,
    /// Whether `latest` is still to be compared with `wanted`.
    fresh: bool,
    /// The frame buffer: all that has been requested.
    wanted: Picture,
    /// What the panel shows once the prepared updates are done.
    promised: Picture,
    prepared: HashMap<u64, Prepared>,
    /// Started by the scheduler, but not yet on the panel.
    starting: VecDeque<Prepared>,
    running: Vec<Prepared>,
    /// The next plane.
    now: u64,
    /// The plane of the clip at which the first picture came.
    origin: Option<u64>,
    summary: Summary,
}

impl Driver {
    /// Picks the waveform's tables for the mode and the temperature. It is an error if it has none.
    pub fn new(size: Size, waveform: &Waveform, options: &Options) -> Result<Self> {
        let Options { schedule, rate, temperature, .. } = options;
        let (mode, greys) = options.mode_and_greys(waveform)?;
        let modes = [mode].into_iter().chain(schedule.fast_then_clean.then_some(WaveformMode::DU));
        let waves = modes.map(|mode| waveform.wave(mode, *temperature).cloned()).collect::<Result<_>>()?;
        Ok(Self {
            header: Header::new(size, *rate, greys, waves)?,
            rate: Rate::hz(*rate)?,
            options: options.clone(),
            scheduler: Scheduler::new(schedule)?,
            latest: Picture::white(size),
            fresh: false,
            wanted: Picture::white(size),
            promised: Picture::white(size),
            prepared: HashMap::new(),
            starting: VecDeque::new(),
            running: Vec::new(),
            now: 0,
            origin: None,
            summary: Summary::default(),
        })
    }

    /// What the planes have in common.
    pub fn header(&self) -> &Header {
        &self.header
    }

    /// Makes the planes before `time`, then takes the picture that is due at it. The first picture is at plane 0.
    pub fn show(&mut self, time: Time, picture: Picture, emit: impl FnMut(&Plane) -> Result<()>) -> Result<()> {
        if picture.size != self.header.size {
            return Err(Error::input(format_args!(
                "a picture is {}, but the panel is {}",
                picture.size, self.header.size
            )));
        }
        let due = self.plane_at(time);
        self.run_until(due, emit)?;
        (self.now, self.latest, self.fresh) = (self.now.max(due), picture, true);
        Ok(())
    }

    /// Makes the planes of all updates that are due, lets the panel rest for a second, and gives the time then.
    pub(crate) fn dwell(&mut self, emit: impl FnMut(&Plane) -> Result<()>) -> Result<Time> {
        self.run_until(u64::MAX, emit)?;
        Ok(self.rate.time_of(self.origin.unwrap_or(0) + self.now + u64::from(self.header.rate)))
    }

    /// Makes the planes that are left, until the panel shows the last picture. The clip lasts until `end`.
    pub fn finish(mut self, end: Time, emit: impl FnMut(&Plane) -> Result<()>) -> Result<Summary> {
        (self.options.tolerance, self.fresh) = (0, true);
        self.run_until(u64::MAX, emit)?;
        let end = End { length: self.plane_at(end).max(self.now), checksum: self.latest.checksum() };
        Ok(Summary { collisions: self.scheduler.collisions(), end, ..self.summary })
    }

    fn plane_at(&mut self, time: Time) -> u64 {
        let plane = self.rate.first_from(time);
        plane.saturating_sub(*self.origin.get_or_insert(plane))
    }

    /// Stops early if nothing is left to do.
    fn run_until(&mut self, end: u64, mut emit: impl FnMut(&Plane) -> Result<()>) -> Result<()> {
        let rate = u128::from(self.header.rate);
        while self.now < end {
            self.schedule(Duration::from_nanos((u128::from(self.now) * NANOS / rate) as u64));
            if !self.running.is_empty() {
                emit(&self.plane())?;
                self.advance();
            } else if let Some(deadline) = self.scheduler.deadline() {
                self.now = (deadline.as_nanos() * rate).div_ceil(NANOS).min(end.into()) as u64;
            } else {
                break;
            }
        }
        Ok(())
    }

    fn schedule(&mut self, time: Duration) {
        // `pipeline` merges no requests, so its queue would grow without end on a clip. It is given the
        // newest picture only when it has room.
        let has_room = self.options.schedule.policy != Policy::Pipeline || {
            self.obey(time);
            !self.scheduler.has_backlog()
        };
        if has_room && std::mem::take(&mut self.fresh) {
            self.request_changes(time);
        }
        self.obey(time);

        // A plane has one row time, so updates whose phases each have their own must keep in step.
        let timed = self.header.waves.iter().any(|wave| !wave.row_times.is_empty());
        let in_step = |a: &Prepared, b: &Prepared| (a.region.wave, a.region.phase) == (b.region.wave, b.region.phase);
        while let Some(update) =
            self.starting.pop_front_if(|update| !timed || self.running.iter().all(|other| in_step(update, other)))
        {
            self.summary.updates += 1;
            self.summary.updated_pixels += update.pairs.len() as u64;
            self.running.push(update);
        }
    }

    fn request_changes(&mut self, time: Duration) {
        for rect in changes(&self.wanted, &self.latest, self.options.tolerance, self.options.schedule.engines) {
            for span in rect.spans(self.header.size) {
                self.wanted.greys[span.clone()].copy_from_slice(&self.latest.greys[span]);
            }
            self.scheduler.request(time, rect, Hint::None);
            self.summary.requests += 1;
        }
    }

    fn obey(&mut self, time: Duration) {
        while let Some(action) = self.scheduler.poll(time) {
            match action {
                Action::Prepare(update) => {
                    self.prepare(&update);
                    self.scheduler.prepared(update.id);
                }
                Action::Start(updates) => {
                    for update in updates {
                        match self.prepared.remove(&update) {
                            Some(update) => self.starting.push_back(update),
                            None => self.scheduler.finished(update),
                        }
                    }
                }
            }
        }
    }

    /// Pairs each pixel's old and new grey.
    fn prepare(&mut self, &Update { id, rect, mode, .. }: &Update) {
        let spans = || rect.spans(self.header.size);
        // A change may have been undone while it waited. After a preview the clean update clears the ghost.
        let unchanged = spans().all(|span| self.promised.greys[span.clone()] == self.wanted.greys[span]);
        if unchanged && !self.options.schedule.fast_then_clean {
            return;
        }
        let mut pairs = Vec::with_capacity(rect.pixels());
        for span in spans() {
            let pixels = self.promised.greys[span.clone()].iter_mut().zip(&self.wanted.greys[span]);
            pairs.extend(pixels.map(|(shown, &wanted)| {
                let rough = if wanted > WHITE / 2 { WHITE } else { 0 };
                let to = if mode == Mode::Fast && wanted != *shown { rough } else { wanted };
                pair(to, std::mem::replace(shown, to))
            }));
        }
        let region = Region { rect, wave: usize::from(mode == Mode::Fast), phase: 0 };
        self.prepared.insert(id, Prepared { id, region, pairs });
    }

    fn plane(&self) -> Plane {
        let Self { header, running, .. } = self;
        let mut bytes = vec![REST; header.plane_bytes()];
        bytes.par_chunks_mut(header.row_bytes()).enumerate().for_each_init(
            || vec![REST; 4 * header.row_bytes()],
            |codes, (y, row)| {
                codes.fill(REST);
                for Prepared { region, pairs, .. } in
                    running.iter().filter(|update| update.region.rect.rows().contains(&y))
                {
                    let phase = &header.waves[region.wave].phases[region.phase];
                    let (columns, top) = (region.rect.columns(), region.rect.rows().start);
                    let pairs = &pairs[(y - top) * columns.len()..];
                    codes[columns].iter_mut().zip(pairs).for_each(|(code, &pair)| *code = phase[usize::from(pair)]);
                }
                pack(codes, row);
            },
        );
        let regions: Vec<_> = running.iter().map(|update| update.region).collect();
        let row_time = header.waves[regions[0].wave].row_times.get(regions[0].phase).copied().unwrap_or(0);
        Plane { index: self.now, row_time, regions, bytes }
    }

    fn advance(&mut self) {
        self.now += 1;
        self.summary.planes += 1;
        self.running.retain_mut(|Prepared { id, region, .. }| {
            region.phase += 1;
            let done = region.phase == self.header.waves[region.wave].phases.len();
            if done {
                self.scheduler.finished(*id);
            }
            !done
        });
    }
}
