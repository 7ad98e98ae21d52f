//! The curves of a sweep as plots.

use super::curves::{Aggregate, Curve, Point, TARGETED};
use super::{Metric, Reference, Sweep};
use crate::support::plot::Plot;
use crate::{Rate, Result};

/// Where a plot stands in the report.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Topic {
    Quality,
    Drive,
    Sharpness,
}

pub(super) struct DrawnPlot {
    pub topic: Topic,
    pub file: String,
    pub svg: String,
}

/// The cap on a plotted PSNR. A picture with no error at all, such as black text on white, would
/// flatten the rest of the plot.
const MOST_DECIBELS: f64 = 90.0;

/// The cap on plotted flicker, which keeps its threshold of 1 in the middle.
const MOST_VISIBILITY: f64 = 2.0;

const PLOTS: [(Topic, Metric, Aggregate, &str); 14] = [
    (Topic::Quality, Metric::SsimEye, Aggregate::Mean, "SSIM as the viewer sees it"),
    (Topic::Quality, Metric::SsimEye, Aggregate::Worst, "SSIM as the viewer sees it, worst picture"),
    (Topic::Quality, Metric::Ssim, Aggregate::Mean, "SSIM in code values"),
    (Topic::Quality, Metric::SsimLight, Aggregate::Mean, "SSIM in real light"),
    (Topic::Quality, Metric::SsimLight, Aggregate::Worst, "SSIM in real light, worst picture"),
    (Topic::Quality, Metric::PsnrBlurred, Aggregate::Mean, "PSNR after a blur, in dB"),
    (Topic::Quality, Metric::SsimFull, Aggregate::Mean, "SSIM from close up"),
    (Topic::Quality, Metric::Psnr, Aggregate::Mean, "PSNR, in dB"),
    (Topic::Drive, Metric::FlickerVisibility, Aggregate::Mean, "Flicker of flat greys over its threshold"),
    (Topic::Drive, Metric::ModulationLight, Aggregate::Mean, "Flicker: 60 Hz amplitude over mean light"),
    (Topic::Drive, Metric::PeakLight, Aggregate::Mean, "Supply load: brightest plane over mean light"),
    (Topic::Drive, Metric::SwitchingsLight, Aggregate::Mean, "Drive power: switchings of a pixel per second"),
    (Topic::Sharpness, Metric::PsnrBlurred, Aggregate::Mean, "Sharpness in motion: PSNR after a blur, in dB"),
    (Topic::Sharpness, Metric::SsimLight, Aggregate::Mean, "Sharpness in motion: SSIM in real light"),
];

pub(super) fn draw(sweep: &Sweep) -> Result<Vec<DrawnPlot>> {
    let (noise, sharpness) = (sweep.curves(Reference::Analog), sweep.curves(Reference::Sharp));
    let mut drawn = Vec::new();
    for (topic, metric, over, title) in PLOTS {
        let (curves, prefix) = if topic == Topic::Sharpness { (&sharpness, "sharpness_") } else { (&noise, "") };
        let suffix = if matches!(over, Aggregate::Worst) { "_worst" } else { "" };
        if curves.is_empty() || (!suffix.is_empty() && sweep.pictures == 1) {
            continue;
        }
        let mut plot = Plot::new(title, "rate in Hz", metric.name()).log_x();
        for curve in curves {
            plot = plot.line(&curve.name, points(curve, metric, over));
        }
        if topic == Topic::Quality && TARGETED.contains(&metric) {
            plot = around_target(plot, curves.iter().map(|curve| points(curve, metric, over)), sweep.plan.target);
        }
        let values = || curves.iter().flat_map(|curve| points(curve, metric, over)).map(|point| point.1);
        if is_psnr(metric) && values().any(|value| value > MOST_DECIBELS) {
            plot = plot.y_range(values().fold(f64::MAX, f64::min) - 2.0..MOST_DECIBELS);
        }
        if metric == Metric::FlickerVisibility {
            let threshold = curves.iter().flat_map(|curve| &curve.points).map(|point| point.rate);
            let ends = threshold.clone().min().into_iter().chain(threshold.max()).map(|rate| (rate.as_f64(), 1.0));
            plot = plot.dashed("just visible", ends).y_range(-0.05..MOST_VISIBILITY);
        }
        drawn.push(DrawnPlot { topic, file: format!("{prefix}{}{suffix}.svg", metric.name()), svg: plot.svg()? });
    }
    Ok(drawn)
}

fn points(curve: &Curve, metric: Metric, over: Aggregate) -> Vec<(f64, f64)> {
    let shown = |point: &&Point| !(is_psnr(metric) && has_exact_codes(point.rate) && curve.points.len() > 1);
    curve.points.iter().filter(shown).map(|point| (point.rate.as_f64(), point.value(metric, over))).collect()
}

fn is_psnr(metric: Metric) -> bool {
    matches!(metric, Metric::Psnr | Metric::PsnrBlurred)
}

/// Whether a cycle has a whole number of pulses for every 8-bit code, as at 15,300 Hz. PSNR, which
/// takes codes for light, then has a spike that no real panel shows.
pub(super) fn has_exact_codes(rate: Rate) -> bool {
    rate.cycle().is_multiple_of(255)
}

/// Draws the target, and shows the top of the scale, where curves cross it. Each keeps its best point.
fn around_target(plot: Plot, curves: impl Iterator<Item = Vec<(f64, f64)>>, target: f64) -> Plot {
    let (mut first, mut last, mut floor) = (f64::MAX, f64::MIN, (target - 4.0 * (1.0 - target)).clamp(0.0, 0.99));
    for points in curves {
        (first, last) = (first.min(points[0].0), last.max(points[points.len() - 1].0));
        floor = floor.min(points.iter().map(|point| point.1).fold(f64::MIN, f64::max) - 0.01);
    }
    plot.dashed(format!("target {target}"), [(first, target), (last, target)]).y_range(floor..1.0)
}
