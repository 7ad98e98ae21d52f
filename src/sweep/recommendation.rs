//! The one setting that a sweep recommends, and why.

use super::curves::{Aggregate, Point};
use super::{Metric, Reference, Row, Sweep, Trial};
use crate::{Color, Dim};

/// The trial that suits all inputs best, of those that the panel can show and that do not flash.
///
/// It has the lowest rate at which every input reaches the target as [`Metric::SsimEye`], without
/// visible flicker if that can be. At equal rates the brighter one wins, and then the higher score.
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
    fn best(&self, allowed: impl Fn(&Row) -> bool) -> Option<Recommendation> {
        let score = |row: &Row| row.figures[Metric::SsimEye];
        let ranked = |point: Point| {
            let is_safe = point.rows.iter().all(|row| row.flash.is_none() && allowed(row));
            let worst = point.rows.iter().min_by(|a, b| score(a).total_cmp(&score(b)));
            let worst = worst.filter(|_| is_safe && point.rows.len() == self.pictures)?;
            let reaches_target = score(worst) >= self.plan.target;
            let flickers = point.rows.iter().any(|row| row.figures[Metric::FlickerVisibility] >= 1.0);
            let cost = if reaches_target { [point.rate.as_f64(), -worst.brightness] } else { [0.0; 2] };
            let rank = (!reaches_target, flickers, cost, -score(worst));
            Some((rank, Recommendation { worst: (*worst).clone(), reaches_target }))
        };
        let points = self.curves(Reference::Analog).into_iter().flat_map(|curve| curve.points);
        points.filter_map(ranked).reduce(|best, next| if next.0 < best.0 { next } else { best }).map(|(_, best)| best)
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
                (format!("Recommended: {}{caveat}", setting(&best.worst)), self.reasons(&best))
            }
            None => {
                let refusal = self.rows.iter().find_map(|row| row.refusal.as_ref());
                let reason = refusal.map(|refusal| format!("What does not flash is beyond the panel. {refusal}."));
                ("Nothing that was tried can be recommended".to_owned(), reason.into_iter().collect())
            }
        };
        reasons.extend(self.sharpest().map(|Row { trial, .. }| {
            let Trial { rate, emission, compensation, interpolate, .. } = trial;
            let pictures = interpolate.map_or("no interpolation".to_owned(), |fps| format!("interpolation to {fps} fps"));
            format!("Motion is sharpest in real light with {pictures}, {emission} emission and the filter {compensation}, as tried at {rate} Hz.")
        }));
        reasons.extend(self.flashing());
        Verdict { headline, reasons }
    }

    fn reasons(&self, Recommendation { worst, reaches_target }: &Recommendation) -> Vec<String> {
        let (plan, score) = (&self.plan, worst.figures[Metric::SsimEye]);
        let (target, viewing, picture) = (plan.target, plan.viewing, &worst.picture);
        let input = if self.pictures > 1 { format!("the worst input, {picture},") } else { picture.clone() };
        let grey = if plan.settings.color == Some(Color::Mono) { ", as grey" } else { "" };
        let result = format!("{input} has ssim_eye {score:.4} at {viewing}{grey}");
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
            reasons.push(format!("Beyond the panel's limits, {} would reach it.", setting(&unbound.worst)));
        }
        if worst.weights != Dim::Off {
            let (weights, dimming, percent) = (&worst.weights, plan.settings.dimming, 100.0 * worst.brightness);
            reasons.push(format!(
                "The panel must dim planes to {weights} by {dimming}. White has {percent:.0}% of full brightness."
            ));
        }
        let visibility = worst.figures[Metric::FlickerVisibility];
        let seen = if visibility < 1.0 { "not visible" } else { "visible" };
        reasons.push(format!("Flicker is {seen} at {}: it is {visibility:.2} times the threshold.", plan.field));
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

/// The rate, the scheme and the dimming.
fn setting(Row { trial, .. }: &Row) -> String {
    let undimmed = if trial.method.is_dimmed() { "" } else { ", dim off" };
    format!("{} Hz, {}{undimmed}", trial.rate, trial.curve())
}
