//! Sets the recommended setting against the best split-bit PWM that the same panel can show.

use ndarray::s;

use super::correction::Correction;
use super::crops::Cropper;
use super::observation::{self, Pulses};
use super::plan::distinct;
use super::scene::{Footage, Scene, frames_needed, light_from};
use super::trial;
use super::{Method, Plan, Reference, Row, Sweep, Trial, probes};
use crate::backend::Device;
use crate::flicker::{Flash, Flicker};
use crate::stream::Header;
use crate::support::page::data_url;
use crate::{
    Compensation, Emission, Encoder, ErrorKind, FrameRate, Geometry, Light, Rate, Result, Scheme, Size, Transfer,
    Velocity, metrics,
};

/// An eye that is given nothing to follow moves so many degrees in a second: 8 pixels in 1/60 s at the default distance.
const DEGREES_PER_SECOND: f64 = 8.0;
/// PWM is chosen on the middle of the picture, with at most so many pixels on a side.
const SEARCHED_SIDE: usize = 384;
/// Scores of `ssim_eye` that are nearer than this look alike.
pub(super) const SSIM_TIE: f64 = 0.001;
/// Whether PWM repeats its frames, and whether it dithers.
const FORMS: [(bool, bool); 4] = [(false, false), (false, true), (true, false), (true, true)];
/// The greatest depth of PWM.
const MOST_BITS: u32 = 16;
/// The rows of the ramp that the report shows.
const RAMP_ROWS: usize = 64;

/// The first picture of an input, kept for the contest.
pub(super) struct Still {
    pub picture: String,
    frame: u64,
    light: Light,
    transfer: Transfer,
    fps: Option<FrameRate>,
    pursuit: Option<Velocity>,
    can_repeat: bool,
}

pub(super) struct Contest {
    /// The frame of the input on which it was held.
    pub frame: u64,
    /// How the following eye moved, in pixels per frame.
    pub pursuit: Velocity,
    /// A crop of the source, as a data URL.
    pub source: String,
    pub ours: Contender,
    pub pwm: Contender,
}

pub(super) struct Contender {
    /// For a resting eye.
    pub row: Row,
    /// `ssim_eye` for a following eye, against an analog panel.
    pub following: f64,
    /// In 8-bit codes.
    pub contour: f64,
    /// The brightness that its planes would have on a panel that gates them.
    pub gated: f64,
    /// Data URLs: a crop for the resting eye, and the ramp for the following one.
    pub crop: String,
    pub ramp: String,
    /// A command line that encodes so.
    pub command: Option<String>,
}

/// A picture for each of the two eyes.
struct Arena<'a> {
    plan: &'a Plan,
    device: &'a Device,
    resting: Footage,
    moving: Footage,
    pursuit: Velocity,
}

impl Still {
    pub fn of(picture: &str, scene: &Scene, can_repeat: bool) -> Result<Self> {
        let (footage, transfer) = (scene.in_light(), scene.transfer.clone());
        let (light, fps) = (footage.light(0)?, footage.fps);
        Ok(Self {
            picture: picture.to_owned(),
            frame: scene.first,
            light,
            transfer,
            fps,
            pursuit: scene.pursuit,
            can_repeat,
        })
    }

    fn middle(&self) -> Result<Light> {
        let whole = self.light.geometry();
        let size = Size::new(whole.width().min(SEARCHED_SIDE), whole.height().min(SEARCHED_SIDE))?;
        let (left, top) = ((whole.width() - size.width()) / 2, (whole.height() - size.height()) / 2);
        light_from(Geometry::new(size, whole.color()), |channel, y, x| self.light.row(channel, top + y)[left + x])
    }
}

impl Sweep {
    /// Holds the contest on the input that is worst for the recommended setting. Call it after the last input. An
    /// error of `go_on`, which is asked now and then, stops the work.
    pub(crate) fn hold_contest(&mut self, go_on: impl Fn() -> Result<()>) -> Result<()> {
        let Some(ours) = self.recommendation().map(|best| best.worst) else { return Ok(()) };
        let Some(still) = self.stills.iter().find(|still| still.picture == ours.picture) else { return Ok(()) };
        let whole = Arena::new(&self.plan, &self.device, still, &still.light)?;
        let even = self.plan.without_gains();
        let middle = Arena::new(&even, &self.device, still, &still.middle()?)?;
        let scene = Scene::at_rest(&still.light, &still.transfer, still.fps, whole.resting.frames.len() as u64)?;
        let cropper = Cropper::new(&self.plan, &scene, &still.picture)?;
        if !self.plan.real.is_perfect() {
            match Correction::new(&self.plan, &self.device, &scene, &ours.trial, &cropper) {
                Err(refusal) if refusal.kind() == ErrorKind::Settings => {
                    self.notes.push(format!("the recommended setting cannot be corrected: {refusal}"));
                }
                correction => self.correction = Some(correction?),
            }
        }
        let Some(pwm) = whole.best_pwm(ours.trial.rate, still.can_repeat, &middle, &go_on)? else {
            self.notes.push("PWM is not compared, since none can be encoded for this panel and `color`".to_owned());
            return Ok(());
        };
        let contender = |trial| go_on().and_then(|()| whole.contender(&scene, trial, &cropper));
        let (ours, pwm, source) = (contender(&ours.trial)?, contender(&pwm)?, cropper.gallery.source.clone());
        self.contest = Some(Contest { frame: still.frame, pursuit: whole.pursuit, source, ours, pwm });
        Ok(())
    }

    /// Of the first pictures, keeps those that a contest can still need.
    pub(super) fn drop_needless_stills(&mut self) {
        let points = self.curves(Reference::Analog).into_iter().flat_map(|curve| curve.points);
        let needed: Vec<_> = points.map(|point| point.worst().picture.clone()).collect();
        self.stills.retain(|still| needed.contains(&still.picture));
    }
}

impl<'a> Arena<'a> {
    fn new(plan: &'a Plan, device: &'a Device, still: &Still, light: &Light) -> Result<Self> {
        let fps = still.fps.map_or(60.0, FrameRate::as_f64);
        let speed = (100.0 * DEGREES_PER_SECOND * plan.viewing.pixels_per_degree() / fps).round() / 100.0;
        let usual = || Velocity::new(speed.clamp(0.01, Size::MAX_SIDE as f64), 0.0);
        let pursuit = still.pursuit.filter(|&given| given != Velocity::default()).map_or_else(usual, Ok)?;
        let length = still.fps.map_or(Ok(1), |fps| frames_needed(plan, fps, true))?;
        let resting = Footage::of(light, still.fps, length, None)?;
        Ok(Self { plan, device, resting, moving: Footage::of(light, still.fps, length, Some(pursuit))?, pursuit })
    }

    /// Of all PWM that fits, at our rate or at the panel's best: one that does not flash, and then one that reaches the
    /// target without flicker, if there are such. Of those the cleanest at rest, and of those that look alike at rest,
    /// the cleanest for a following eye.
    fn best_pwm(
        &self,
        ours: Rate,
        can_repeat: bool,
        middle: &Self,
        go_on: impl Fn() -> Result<()>,
    ) -> Result<Option<Trial>> {
        let (plan, mut ranked) = (self.plan, Vec::new());
        let fastest = plan.panel.iter().flat_map(|panel| panel.recommended_rate());
        for rate in distinct(&fastest.chain([ours]).collect::<Vec<_>>()) {
            for &(repeats, dither) in if can_repeat { &FORMS } else { &FORMS[..2] } {
                let mut cleanest = f64::MIN;
                for bits in (1..=MOST_BITS).rev() {
                    go_on()?;
                    let method = Method::new(Scheme::Pwm).with_bits(Some(bits), dither).with_repeats(repeats);
                    let Some((trial, header)) = self.fitting(method, rate)? else { continue };
                    let score = middle.score(&trial, None)?;
                    let is_steady =
                        || Flicker::of(&header, plan.field).is_none_or(|flicker| flicker.visibility() < 1.0);
                    ranked.push(((Flash::of(&header).is_none(), score >= plan.target && is_steady()), score, trial));
                    cleanest = cleanest.max(score);
                    if score < plan.target.min(cleanest - SSIM_TIE) {
                        // Fewer bits only get worse.
                        break;
                    }
                }
            }
        }
        let class = ranked.iter().map(|&(class, ..)| class).max();
        ranked.retain(|&(own, ..)| Some(own) == class);
        let cleanest = ranked.iter().map(|&(_, score, _)| score).fold(f64::MIN, f64::max);
        let mut best: Option<(f64, Trial)> = None;
        for (.., trial) in ranked.into_iter().filter(|&(_, score, _)| score > cleanest - SSIM_TIE) {
            let score = go_on().and_then(|()| middle.score(&trial, Some(middle.pursuit)))?;
            best = best.filter(|best| best.0 >= score).or(Some((score, trial)));
        }
        Ok(best.map(|(_, trial)| trial))
    }

    /// The trial of a PWM and its header, if it can be encoded and the panel can show it.
    fn fitting(&self, method: Method, rate: Rate) -> Result<Option<(Trial, Header)>> {
        if let Some(repeated) = method.repeated_to() {
            // Each frame must be repeated equally often, in whole planes that hold all bits.
            let times = repeated.as_f64() / self.resting.clip(rate)?.fps.as_f64();
            let planes = rate.as_f64() / repeated.as_f64();
            if times < 2.0 || times.fract() != 0.0 || planes.fract() != 0.0 || method.bits() > Some(planes as u32) {
                return Ok(None);
            }
        }
        let (emission, compensation, reference) = (Emission::Hold, Compensation::Off, Reference::Analog);
        let trial = Trial { method, rate, emission, compensation, interpolate: None, reference };
        let clip = self.resting.for_trial(&trial, 1)?.0.clip(rate)?;
        let header = match Encoder::on(
            self.device.clone(),
            &clip,
            &observation::settings(&self.plan.without_gains(), &trial, None),
        ) {
            Err(error) if error.kind() == ErrorKind::Settings => return Ok(None),
            encoder => encoder?.header().clone(),
        };
        Ok(self.plan.panel.as_ref().is_none_or(|panel| panel.check(&header).is_ok()).then_some((trial, header)))
    }

    /// `ssim_eye` in real light. The long planes of PWM are no short pulses, so all are taken as they shine.
    fn score(&self, trial: &Trial, pursuit: Option<Velocity>) -> Result<f64> {
        let footage = if pursuit.is_some() { &self.moving } else { &self.resting };
        let observed = observation::observe(self.plan, self.device, footage, trial, pursuit, Pulses::Smeared)?;
        metrics::ssim_eye(&observed.wanted, &observed.seen, self.plan.viewing)
    }

    fn contender(&self, scene: &Scene, trial: &Trial, cropper: &Cropper) -> Result<Contender> {
        let outcome = trial::run(self.plan, self.device, scene, trial)?;
        let (contour, ramp) = probes::contour(self.plan, self.device, trial)?;
        let codes = metrics::to_srgb(ramp.slice(s![.., ..RAMP_ROWS, ..]).to_owned())?;
        let light = outcome.header.light();
        Ok(Contender {
            row: Row::new(self.plan, &cropper.gallery.picture, trial, &outcome.header, outcome.figures),
            following: self.score(trial, Some(self.pursuit))?,
            contour,
            gated: light.iter().sum::<f64>() / light.len() as f64,
            crop: cropper.image(&outcome.seen)?,
            ramp: data_url(&codes)?,
            command: None,
        })
    }
}
