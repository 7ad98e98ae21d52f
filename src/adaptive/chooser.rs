//! Finds the lowest rate that is good enough for a picture: by a table of picture shares, or by measured SSIM.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use super::trial::{TrialEncoder, remember};
use super::{Monitor, whole_cycles_below, whole_unit};
use crate::modulate::Modulator;
use crate::stream::Header;
use crate::{Clip, Light, Planes, Rate, Result, Settings, Viewing};

/// How the need of a picture is found.
pub(super) enum Measure {
    /// Without a monitor, the share is that of the pixels that need dither.
    Share {
        monitor: Option<Monitor>,
        rows: Vec<(u32, Rate)>,
    },
    Ssim {
        target: f64,
    },
}

/// What is known of the present picture under one modulator.
#[derive(Default)]
struct Measured {
    prepared: Option<Arc<Light>>,
    ssim: Option<f64>,
    switchings: Option<f64>,
}

/// A rung, and whether frames come faster than an eye merges them.
type Key = (usize, bool);

pub(super) struct RateChooser {
    clip: Clip,
    settings: Settings,
    /// The modulator at the highest rate, whose brightness all others keep.
    highest: Arc<Modulator>,
    measure: Measure,
    /// The rates to choose from, lowest first. An index into them is called a rung.
    rates: Vec<Rate>,
    modulators: BTreeMap<Key, Arc<Modulator>>,
    trial: TrialEncoder,
    fast: bool,
    share: f64,
    known: BTreeMap<Key, Measured>,
    /// The frame and the plane at which the picture's trials start.
    start: (u64, u64),
    /// The planes of the picture's first trial. That is at the present rung, so they are mostly the ones to show.
    tried: Option<(Key, Planes)>,
}

impl RateChooser {
    pub fn new(
        clip: &Clip,
        settings: &Settings,
        highest: &Arc<Modulator>,
        header: &Header,
        measure: Measure,
        viewing: Option<Viewing>,
    ) -> Result<Self> {
        let mut rates = match &measure {
            Measure::Share { rows, .. } => rows.iter().map(|row| row.1).collect(),
            Measure::Ssim { .. } => whole_cycles_below(settings.rate)?,
        };
        rates.push(settings.rate);
        rates.sort_unstable();
        rates.dedup();
        Ok(Self {
            clip: clip.clone(),
            settings: settings.clone(),
            highest: highest.clone(),
            measure,
            rates,
            modulators: BTreeMap::new(),
            trial: TrialEncoder::new(header, viewing)?,
            fast: false,
            share: 0.0,
            known: BTreeMap::new(),
            start: (0, 0),
            tried: None,
        })
    }

    pub fn top(&self) -> usize {
        self.rates.len() - 1
    }

    /// Turns to a new picture, which the other methods must then be given. It belongs to `frame`, and
    /// `plane` is the next to be shown.
    pub fn look_at(&mut self, light: &Light, frame: u64, plane: u64) {
        // A periodic scheme scores the same from any plane on. The others are always tried on plane 0.
        self.start = (frame, if self.settings.scheme.properties().periodic { plane } else { 0 });
        self.tried = None;
        self.known.clear();
        self.trial.forget();
        if let Measure::Share { monitor, .. } = &mut self.measure {
            let last = light.geometry().channels() - 1;
            let colour = |x: usize, y: usize| [0, 1, 2].map(|channel| light.row(channel.min(last), y)[x]);
            self.share = monitor.as_mut().map_or_else(|| dithered_share(light), |monitor| monitor.scan(colour).share);
        }
    }

    /// Says whether the picture now changes faster than an eye merges it.
    pub fn set_fast(&mut self, fast: bool) {
        self.fast = fast && matches!(self.measure, Measure::Ssim { .. });
    }

    /// The lowest rung from `from` up that serves the picture, or the top one.
    pub fn need(&mut self, light: &Arc<Light>, from: usize) -> Result<usize> {
        let target = match &self.measure {
            Measure::Ssim { target } => *target,
            Measure::Share { rows, .. } => {
                let rate =
                    rows.iter().find(|row| self.share <= f64::from(row.0)).map_or(self.settings.rate, |row| row.1);
                return Ok(self.rates.partition_point(|&lower| lower < rate).max(from));
            }
        };
        if self.serves(light, from, target)? {
            return Ok(from);
        }
        // In a steady scene the answer is a rung that was tried already, so look just below that first.
        let known_ssim = |rung| self.known.get(&(rung, self.fast))?.ssim;
        let tried = (from + 1..=self.top()).find(|&rung| known_ssim(rung).is_some_and(|ssim| ssim >= target));
        let (mut fails, mut serves) = (from, tried.unwrap_or(self.top()));
        let mut guess = tried.map(|rung| rung - 1);
        while fails + 1 < serves {
            let rung = guess.take().unwrap_or(fails.midpoint(serves));
            *(if self.serves(light, rung, target)? { &mut serves } else { &mut fails }) = rung;
        }
        Ok(serves)
    }

    /// The picture's SSIM at a rung, and whether that misses the target; `None` without a target.
    pub fn score(&mut self, light: &Arc<Light>, rung: usize) -> Result<Option<(f64, bool)>> {
        let Measure::Ssim { target } = self.measure else { return Ok(None) };
        self.ssim(light, rung).map(|ssim| Some((ssim, ssim < target)))
    }

    pub fn modulator(&mut self, rung: usize) -> Result<Arc<Modulator>> {
        if let Some(modulator) = self.modulators.get(&(rung, self.fast)) {
            return Ok(modulator.clone());
        }
        let rate = self.rates[rung];
        let longest = match self.measure {
            Measure::Share { .. } => self.settings.sf,
            Measure::Ssim { .. } if self.fast => self.planes_per_frame(rate),
            Measure::Ssim { .. } => rate.cycle(),
        };
        let sf = whole_unit(rate, longest);
        let modulator = Arc::new(self.highest.as_bright(&self.clip, &Settings { rate, sf, ..self.settings.clone() })?);
        Ok(self.modulators.entry((rung, self.fast)).or_insert(modulator).clone())
    }

    /// The picture after the work that the scheme does on it at this rung.
    pub fn prepared(&mut self, light: &Arc<Light>, rung: usize) -> Result<Arc<Light>> {
        let modulator = self.modulator(rung)?;
        let known = self.known.entry((rung, self.fast)).or_default();
        remember(&mut known.prepared, || modulator.prepare(light.clone())).cloned()
    }

    /// The `planes` of `frame` under `modulator`, with a mask at rest, if a trial has made them already.
    pub fn take_tried(&mut self, modulator: &Arc<Modulator>, frame: u64, planes: &Range<u64>) -> Option<Planes> {
        let fits = |(key, tried): &mut (Key, Planes)| {
            Arc::ptr_eq(&self.modulators[key], modulator) && tried.frame() == frame && tried.range() == *planes
        };
        self.tried.take_if(fits).map(|(_, planes)| planes)
    }

    /// How often the picture's pixels switch from one plane to the next at this rung.
    pub fn switchings(&mut self, light: &Light, rung: usize) -> Result<f64> {
        let modulator = self.modulator(rung)?;
        let known = self.known.entry((rung, self.fast)).or_default();
        remember(&mut known.switchings, || self.trial.switchings(&modulator, light)).copied()
    }

    fn serves(&mut self, light: &Arc<Light>, rung: usize, target: f64) -> Result<bool> {
        let planes = if self.fast { self.planes_per_frame(self.rates[rung]) } else { u32::MAX };
        if planes == 0 {
            return Ok(false);
        }
        // With fresh noise in each plane, the cycles that are shown score a little differently from the trial.
        let periodic = self.settings.scheme.properties().periodic;
        let margin = if periodic { 0.0 } else { 0.03 * (1.0 - target) };
        // A moving frame needs a whole unit to show its greys, unless it has none.
        let ssim = self.ssim(light, rung)?;
        Ok(ssim >= target + margin && (self.modulator(rung)?.unit() <= planes || ssim > 1.0 - 1e-6))
    }

    fn ssim(&mut self, light: &Arc<Light>, rung: usize) -> Result<f64> {
        let (modulator, prepared) = (self.modulator(rung)?, self.prepared(light, rung)?);
        let known = self.known.entry((rung, self.fast)).or_default();
        let score = || {
            let (ssim, planes) = self.trial.ssim(&modulator, light, prepared, self.start)?;
            self.tried = self.tried.take().or(planes.map(|planes| ((rung, self.fast), planes)));
            Ok(ssim)
        };
        remember(&mut known.ssim, score).copied()
    }

    fn planes_per_frame(&self, rate: Rate) -> u32 {
        (rate.as_f64() / self.clip.fps.as_f64() + 1e-9) as u32
    }
}

/// The percentage of pixels that need dither: those with a channel that is neither dark nor fully lit.
fn dithered_share(light: &Light) -> f64 {
    let (pixels, last) = (light.geometry().size().pixels(), light.geometry().channels() - 1);
    let [red, green, blue] = [0, 1, 2].map(|channel: usize| &light.samples()[channel.min(last) * pixels..][..pixels]);
    let is_grey = |light: &u16| (1..u16::MAX).contains(light);
    let dithered = red.iter().zip(green).zip(blue).filter(|((r, g), b)| is_grey(r) | is_grey(g) | is_grey(b));
    100.0 * dithered.count() as f64 / pixels as f64
}
