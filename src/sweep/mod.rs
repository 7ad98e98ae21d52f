//! Drive frequency against picture quality, measured on the encoder's own planes.

mod caveats;
mod comparison;
mod contest;
mod correction;
mod crops;
mod curves;
mod figures;
mod observation;
mod plan;
mod plots;
mod probes;
mod recommendation;
mod report;
mod results;
mod scene;
mod spectrum;
mod summary;
mod trial;

use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use self::contest::{Contest, Still};
use self::correction::Correction;
use self::crops::{Crop, Cropper, Gallery};
use self::figures::{Figures, Metric, Row};
pub use self::plan::Plan;
use self::plan::Reference;
pub(crate) use self::plan::{Method, Trial};
use self::scene::{Scene, Scenes};
use crate::backend::Device;
use crate::source::Source;
use crate::stream::Header;
use crate::{About, Error, ErrorKind, Result, Velocity};

/// Trials run side by side while their pictures have no more than this many samples together.
const MOST_SAMPLES: usize = 1 << 26;
/// The report has crops of this many pictures, which keeps it small enough to send.
const MOST_GALLERIES: usize = 12;

/// A plan, and its results so far.
pub struct Sweep {
    plan: Plan,
    device: Device,
    trials: Vec<Trial>,
    pictures: usize,
    rows: Vec<Row>,
    galleries: Vec<Gallery>,
    notes: Vec<String>,
    failures: Vec<String>,
    stills: Vec<Still>,
    contest: Option<Contest>,
    correction: Option<Correction>,
    /// Whether any input was scored in colour.
    has_color: bool,
    /// A command line that follows the recommendation.
    command: Option<String>,
}

/// A trial's header, figures and crop on one scene, or why the encoder refuses its settings.
type Scored = Result<(Header, Figures, Option<Crop>)>;

impl Sweep {
    /// Checks the plan and opens its back end.
    pub fn new(plan: Plan) -> Result<Self> {
        let plan = plan.checked()?;
        let (device, trials) = (Device::open(plan.settings.backend)?, plan.trials());
        let (rows, galleries, notes, failures, stills, contest, correction, has_color, command) = Default::default();
        Ok(Self {
            plan,
            device,
            trials,
            pictures: 0,
            rows,
            galleries,
            notes,
            failures,
            stills,
            contest,
            correction,
            has_color,
            command,
        })
    }

    /// How many trials each input gets.
    pub fn trials(&self) -> usize {
        self.trials.len()
    }

    /// Runs every trial on a lone picture, or on some moments among `frames` of a clip. `progress`
    /// is told the part that is done, from 0 to 1. After an error the earlier results still stand.
    pub fn add(&mut self, name: &str, source: Source, frames: Range<u64>, progress: impl Fn(f64) + Sync) -> Result<()> {
        self.add_until_stopped(name, source, frames, |part| {
            progress(part);
            Ok(())
        })
    }

    /// As [`add`](Self::add), but `progress` is called on this thread alone, and its error stops the work.
    pub(crate) fn add_until_stopped(
        &mut self,
        name: &str,
        source: Source,
        frames: Range<u64>,
        progress: impl Fn(f64) -> Result<()>,
    ) -> Result<()> {
        let mut scenes = Scenes::new(&self.plan, &self.device, source, frames).about(name)?;
        let (trials, total) = (self.trials.len(), scenes.left() * self.trials.len());
        let (mut moments, mut gallery, mut still, mut pursuit) = (Vec::new(), None, None, None);
        while let Some(scene) = scenes.next()? {
            self.has_color |= scene.geometry.channels() > 1;
            // The contest takes the first moment, or the first in which there is something to follow.
            let moves = scene.pursuit.filter(|&velocity| velocity != Velocity::default());
            if still.is_none() || pursuit.is_none() && moves.is_some() {
                (still, pursuit) = (Some(Still::of(name, &scene, scenes.can_repeat)?), moves);
            }
            let wants_crops = gallery.is_none() && self.galleries.len() < MOST_GALLERIES;
            let cropper = wants_crops.then(|| Cropper::new(&self.plan, &scene, name)).transpose().about(name)?;
            let step = |done: usize| progress((moments.len() * trials + done) as f64 / total as f64);
            let scored = self.score(&scene, cropper.as_ref(), step).about(name)?;
            if let Some(cropper) = cropper {
                let crops = scored.iter().flatten().filter_map(|(.., crop)| crop.clone());
                gallery = Some(Gallery { crops: crops.collect(), ..cropper.gallery });
            }
            moments.push(scored);
        }
        if moments.is_empty() {
            return Err(Error::input("there is no frame to score").about(name));
        }
        self.record(name, &moments, pursuit).about(name)?;
        if self.plan.follow && pursuit.is_none() {
            self.notes.push(format!("nothing was found to move in {name}, so the eye rests; set `pursuit = DX,DY`"));
        }
        self.galleries.extend(gallery);
        self.stills.extend(still);
        self.drop_needless_stills();
        Ok(())
    }

    /// Takes from `command` the line that encodes a row's input as that row was, for the rows that the report leads with.
    pub(crate) fn set_commands(&mut self, command: impl Fn(&Row) -> Option<String>) {
        self.command = self.recommendation().and_then(|best| command(&best.worst));
        if let Some(Contest { ours, pwm, .. }) = &mut self.contest {
            ours.command.clone_from(&self.command);
            pwm.command = command(&pwm.row);
        }
    }

    /// Notes, for the report, an input that could not be scored.
    pub fn skip(&mut self, error: &Error) {
        self.failures.push(error.to_string());
    }

    /// The results, by input and then by trial.
    pub fn rows(&self) -> &[Row] {
        &self.rows
    }

    /// Why the encoder refused some trials, which have no rows, and what else could not be done.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// A few workers take the trials in turn. One task for each trial would let a thread that
    /// waits start more and more of them, each with its pictures. The calling thread is one of the
    /// workers, and tells `progress` how many trials are done after each of its own.
    fn score(
        &self,
        scene: &Scene,
        cropper: Option<&Cropper>,
        progress: impl Fn(usize) -> Result<()>,
    ) -> Result<Vec<Scored>> {
        let samples = scene.geometry.size().pixels() * scene.geometry.channels();
        let threads = if matches!(self.device, Device::Gpu(_)) { 1 } else { rayon::current_num_threads() };
        let (next, results) = (AtomicUsize::new(0), vec![OnceLock::new(); self.trials.len()]);
        let score_next = || {
            let index = next.fetch_add(1, Ordering::Relaxed);
            let trial = self.trials.get(index)?;
            results[index].get_or_init(|| {
                let outcome = trial::run(&self.plan, &self.device, scene, trial)?;
                let crop = cropper.and_then(|cropper| cropper.crop(trial, &outcome)).transpose()?;
                Ok((outcome.header, outcome.figures, crop))
            });
            Some(results.iter().filter_map(OnceLock::get).count())
        };
        rayon::in_place_scope(|scope| {
            for _ in 1..(MOST_SAMPLES / samples).clamp(1, threads) {
                scope.spawn(|_| std::iter::from_fn(score_next).for_each(drop));
            }
            let stop_the_others = |_: &Error| next.store(self.trials.len(), Ordering::Relaxed);
            std::iter::from_fn(score_next).try_for_each(&progress).inspect_err(stop_the_others)
        })?;
        progress(results.len())?;
        let keep_refusals = |scored: Scored| match scored {
            Err(error) if error.kind() != ErrorKind::Settings => Err(error),
            scored => Ok(scored),
        };
        results.into_iter().filter_map(OnceLock::into_inner).map(keep_refusals).collect()
    }

    /// Adds a row for each trial that ran. It is an error if none did.
    fn record(&mut self, name: &str, moments: &[Vec<Scored>], pursuit: Option<Velocity>) -> Result<()> {
        if let (Err(refusal), true) = (&moments[0][0], moments[0].iter().all(Result::is_err)) {
            return Err(refusal.clone());
        }
        for (index, trial) in self.trials.iter().enumerate() {
            match &moments[0][index] {
                Ok((header, ..)) => {
                    let all: Vec<_> = moments.iter().flat_map(|scored| &scored[index]).map(|scored| scored.1).collect();
                    self.rows.push(Row { pursuit, ..Row::new(&self.plan, name, trial, header, Figures::mean(&all)) });
                }
                Err(refusal) => self.notes.push(format!("left out {}: {refusal}", trial.curve())),
            }
        }
        self.notes = plan::distinct(&self.notes);
        self.pictures += 1;
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::source::SourceOptions;
    use crate::{Rate, Scheme};

    #[test]
    fn balanced_beats_white_noise_by_fifteen_decibels() {
        let methods = vec![Method::white_noise(), Method::new(Scheme::Balanced)];
        let mut sweep = Sweep::new(Plan { rates: vec![Rate::hz(960).unwrap()], methods, ..Plan::default() }).unwrap();
        let source = Source::open("pattern:ramp:64x64", &SourceOptions::default()).unwrap();
        sweep.add("ramp", source, 0..1, |_| {}).unwrap();
        let [white, balanced] = sweep.rows() else { panic!("each method has one row") };
        assert!(balanced.figures[Metric::PsnrBlurred] > white.figures[Metric::PsnrBlurred] + 15.0);
    }
}
