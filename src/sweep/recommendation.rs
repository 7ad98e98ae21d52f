//! The one setting that a sweep recommends, and why.

use super::caveats::{self, Caveat, listed};
use super::contest::Contest;
use super::correction::Correction;
use super::curves::{Aggregate, Point};
use super::{Metric, Reference, Row, Sweep, Trial};
use crate::Dim;

/// A loss of brightness under this part is not noticed, so it does not outweigh a better score.
const SLIGHT_LOSS: f64 = 0.05;

/// The trial that suits all inputs best, of those that the panel can show and that do not flash.
///
/// It has the lowest rate at which every input reaches the target as [`Metric::SsimEye`], without
/// visible flicker or twinkle if that can be. At equal rates a clearly brighter one wins, and then the higher score.
/// If no trial reaches the target, it is the one that comes nearest.
#[derive(Clone, Debug)]
pub struct Recommendation {
    /// The trial, with its result on the input that scores worst.
    pub worst: Row,
    /// Whether even that input reaches the target.
    pub reaches_target: bool,
}

/// The recommendation in words.
pub(super) struct Verdict {
    pub headline: String,
    /// Whole sentences.
    pub reasons: Vec<String>,
}

impl Sweep {
    /// `None` if every trial flashes or is beyond the panel.
    pub fn recommendation(&self) -> Option<Recommendation> {
        self.best(|row| row.refusal.is_none())
    }

    /// The best of the trials that do not flash, and whose rows are all `allowed`.
    fn best<'a>(&'a self, allowed: impl Fn(&Row) -> bool) -> Option<Recommendation> {
        let score = |row: &Row| row.figures[Metric::SsimEye];
        let ranked = |point: Point<'a>| {
            let is_safe = point.rows.iter().all(|row| row.flash.is_none() && allowed(row));
            let (worst, caveats) = (point.worst(), Caveat::of(&point.rows));
            let misses = score(worst) < self.plan.target;
            let seen = [Caveat::Flickers, Caveat::Twinkles].map(|caveat| caveats.contains(&caveat));
            (is_safe && point.rows.len() == self.pictures)
                .then_some(((misses, seen, (!misses).then_some(point.rate)), worst))
        };
        let points = self.curves(Reference::Analog).into_iter().flat_map(|curve| curve.points);
        let ranked: Vec<_> = points.filter_map(ranked).collect();
        let best @ (misses, ..) = ranked.iter().map(|&(rank, _)| rank).min()?;
        let equals = ranked.iter().filter(|&&(rank, _)| rank == best).map(|&(_, row)| row);
        let brightest = equals.clone().map(|row| row.brightness).fold(0.0, f64::max);
        let bright = equals.filter(|row| misses || row.brightness >= brightest * (1.0 - SLIGHT_LOSS));
        let worst = bright.reduce(|best, next| if score(next) > score(best) { next } else { best })?;
        Some(Recommendation { worst: worst.clone(), reaches_target: !misses })
    }

    /// With a pursuit, a row of the remedy for blur that has the best mean [`Metric::SsimEye`] and does not
    /// flash. It is at the rate nearest to the recommended one, of those at which remedies were tried.
    pub(super) fn sharpest(&self) -> Option<&Row> {
        let wanted = self.recommendation()?.worst.trial.rate.as_f64();
        let rank =
            |point: &Point| (-(point.rate.as_f64() / wanted).ln().abs(), point.value(Metric::SsimEye, Aggregate::Mean));
        let points = self.curves(Reference::Sharp).into_iter().flat_map(|curve| curve.points);
        let safe = points.filter(|point| point.rows.iter().all(|row| row.flash.is_none() && row.refusal.is_none()));
        safe.reduce(|best, next| if rank(&next) > rank(&best) { next } else { best }).map(|point| point.rows[0])
    }

    pub(super) fn verdict(&self) -> Verdict {
        let (headline, mut reasons) = match self.recommendation() {
            Some(best) => {
                let caveat = if best.reaches_target { "" } else { " (short of the target)" };
                (format!("Recommended: {}{caveat}{}", setting(&best.worst), but(&best.worst)), self.reasons(&best))
            }
            None => {
                let refusal = self.rows.iter().find_map(|row| row.refusal.as_ref());
                let reason = refusal.map(|refusal| format!("What does not flash is beyond the panel. {refusal}."));
                ("Nothing that was tried can be recommended".to_owned(), reason.into_iter().collect())
            }
        };
        reasons.extend(self.sharpest().map(|row| {
            let Trial { rate, emission, compensation, interpolate, .. } = &row.trial;
            let pictures = interpolate.map_or("no interpolation".to_owned(), |fps| format!("interpolation to {fps} fps"));
            format!("Motion is sharpest in real light with {pictures}, {emission} emission and the filter {compensation}, as tried at {rate} Hz{}.", but(row))
        }));
        reasons.extend(self.contest.as_ref().filter(|_| !self.plan.settings.panel_dims).and_then(Contest::assumption));
        reasons.extend(self.flashing());
        Verdict { headline, reasons }
    }

    fn reasons(&self, Recommendation { worst, reaches_target }: &Recommendation) -> Vec<String> {
        let (plan, score) = (&self.plan, worst.figures[Metric::SsimEye]);
        let (target, viewing, picture) = (plan.target, plan.viewing, &worst.picture);
        let input = if self.pictures > 1 { format!("the worst input, {picture},") } else { picture.clone() };
        let grey = if self.has_color { "in colour" } else { "as grey" };
        let result = format!("{input} has ssim_eye {score:.4} at {viewing}, {grey}");
        let mut reasons = vec![match &plan.panel {
            _ if *reaches_target => format!("It reaches the target of {target}: {result}."),
            Some(panel) => format!(
                "The panel ({}, at most {} Hz) cannot reach the target of {target} with what was tried. This comes \
                 nearest: {result}.",
                panel.name,
                panel.highest_rate().0
            ),
            None => format!("Nothing that was tried reaches the target of {target}. This comes nearest: {result}."),
        }];
        if let Some(unbound) = self.best(|_| true).filter(|unbound| unbound.reaches_target && !reaches_target) {
            reasons.push(format!(
                "Beyond the panel's limits, {} would reach it{}.",
                setting(&unbound.worst),
                but(&unbound.worst)
            ));
        }
        if worst.weights != Dim::Off {
            let (weights, dimming, percent) = (&worst.weights, plan.settings.dimming, 100.0 * worst.brightness);
            reasons.push(format!(
                "The panel must dim planes to {weights} by {dimming}. White has {percent:.0}% of full brightness."
            ));
        }
        let judged = |metric| {
            let times = worst.figures[metric];
            (if times < 1.0 { "not visible" } else { "visible" }, format!("it is {times:.2} times the threshold"))
        };
        let [(flicker, by), (twinkle, and_by)] = [Metric::FlickerVisibility, Metric::TwinkleVisibility].map(judged);
        reasons.push(format!("Flicker is {flicker} at {}: {by}.", plan.field));
        reasons.push(format!("Twinkle, the noise in time, is {twinkle}: {and_by}."));
        let (depth, [readout, exposure]) = (
            100.0 * worst.figures[Metric::BandDepth],
            [plan.shutter.readout, plan.shutter.exposure].map(|seconds| 1e3 * seconds),
        );
        reasons.push(format!(
            "A camera that rolls for {readout:.1} ms and exposes for {exposure:.2} ms films bands {depth:.0}% deep."
        ));
        reasons.extend(self.correction.as_ref().map(Correction::sentence));
        reasons
    }

    /// Names the trials that flash, if there are any.
    fn flashing(&self) -> Option<String> {
        let curves = [Reference::Analog, Reference::Sharp].map(|reference| self.curves(reference));
        let phrases = curves.iter().flatten().filter_map(|curve| {
            let flashing = curve.points.iter().filter(|point| point.rows.iter().any(|row| row.flash.is_some()));
            let rates: Vec<_> = flashing.map(|point| point.rate.to_string()).collect();
            (!rates.is_empty()).then(|| format!("{} at {} Hz", curve.name, rates.join(", ")))
        });
        let list = phrases.collect::<Vec<_>>().join("; ");
        (!list.is_empty()).then(|| format!("Avoid these, which flash and can trigger seizures: {list}."))
    }
}

/// A clause that names what is seen of the setting's light in time, if anything is.
fn but(row: &Row) -> String {
    let mut words = caveats::words(&[row]);
    words.retain(|&words| words != Caveat::DoesNotFit.words());
    if words.is_empty() { String::new() } else { format!(", but it {}", listed(&words)) }
}

/// The rate, the scheme and the dimming.
fn setting(Row { trial, .. }: &Row) -> String {
    let undimmed = if trial.method.is_dimmed() || trial.method.bits().is_some() { "" } else { ", dim off" };
    format!("{} Hz, {}{undimmed}", trial.rate, trial.curve())
}
