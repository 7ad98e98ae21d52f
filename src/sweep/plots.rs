//! The curves of a sweep as plots.

use super::caveats::Caveat;
use super::curves::{Aggregate, Curve, Point, TARGETED};
use super::{Metric, Reference, Sweep};
use crate::support::plot::{Plot, Scale};
use crate::{Rate, Result};

/// Where a plot stands in the report.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Topic {
    Quality,
    Drive,
    Sharpness,
    Correction,
}

pub(super) struct DrawnPlot {
    pub topic: Topic,
    pub file: String,
    pub svg: String,
}

const PLOTS: [(Topic, Metric, Aggregate, &str); 18] = [
    (Topic::Quality, Metric::SsimEye, Aggregate::Mean, "SSIM as the viewer sees it"),
    (Topic::Quality, Metric::SsimEye, Aggregate::Worst, "SSIM as the viewer sees it, worst picture"),
    (Topic::Quality, Metric::Ssim, Aggregate::Mean, "SSIM in code values"),
    (Topic::Quality, Metric::SsimLight, Aggregate::Mean, "SSIM in real light"),
    (Topic::Quality, Metric::SsimLight, Aggregate::Worst, "SSIM in real light, worst picture"),
    (Topic::Quality, Metric::PsnrBlurred, Aggregate::Mean, "PSNR after a blur, in dB"),
    (Topic::Quality, Metric::SsimFull, Aggregate::Mean, "SSIM from close up"),
    (Topic::Quality, Metric::Psnr, Aggregate::Mean, "PSNR, in dB"),
    (Topic::Drive, Metric::FlickerVisibility, Aggregate::Mean, "Flicker of flat greys over its threshold"),
    (Topic::Drive, Metric::TwinkleVisibility, Aggregate::Mean, "Twinkle: noise in time over its threshold"),
    (Topic::Drive, Metric::ModulationLight, Aggregate::Mean, "Flicker: 60 Hz amplitude over mean light"),
    (Topic::Drive, Metric::PeakLight, Aggregate::Mean, "Supply load: brightest plane over mean light"),
    (Topic::Drive, Metric::SwitchingsLight, Aggregate::Mean, "Drive power: switchings of a pixel per second"),
    (Topic::Drive, Metric::BandDepth, Aggregate::Mean, "Depth of the bands that a rolling shutter films"),
    (Topic::Correction, Metric::SsimEyeUncorrected, Aggregate::Mean, "SSIM as the viewer sees it, without correction"),
    (Topic::Correction, Metric::White, Aggregate::Mean, "The light of white, against a perfect panel"),
    (Topic::Sharpness, Metric::PsnrBlurred, Aggregate::Mean, "Sharpness in motion: PSNR after a blur, in dB"),
    (Topic::Sharpness, Metric::SsimLight, Aggregate::Mean, "Sharpness in motion: SSIM in real light"),
];

pub(super) fn draw(sweep: &Sweep) -> Result<Vec<DrawnPlot>> {
    let (noise, sharpness) = (sweep.curves(Reference::Analog), sweep.curves(Reference::Sharp));
    let mut drawn = Vec::new();
    for (topic, metric, over, title) in PLOTS {
        let (curves, prefix) = if topic == Topic::Sharpness { (&sharpness, "sharpness_") } else { (&noise, "") };
        let suffix = if matches!(over, Aggregate::Worst) { "_worst" } else { "" };
        let is_moot = topic == Topic::Correction && sweep.plan.real.is_perfect();
        if curves.is_empty() || is_moot || (!suffix.is_empty() && sweep.pictures == 1) {
            continue;
        }
        let mut plot = Plot::new(title, "rate in Hz", metric.name()).log_x().scale(scale(metric));
        for curve in curves {
            let faulty = curve.points.iter().filter(|point| !Caveat::of(&point.rows).is_empty());
            let faulty = faulty.map(|point| point.rate.as_f64()).collect();
            plot = plot
                .line(&curve.name, points(curve, metric, over))
                .hollow_at(faulty, "flickers, twinkles or does not fit");
        }
        let rates = curves.iter().flat_map(|curve| &curve.points).map(|point| point.rate);
        let level =
            |y: f64| rates.clone().min().into_iter().chain(rates.clone().max()).map(move |rate| (rate.as_f64(), y));
        if topic == Topic::Quality && TARGETED.contains(&metric) {
            plot = plot.dashed(format!("target {}", sweep.plan.target), level(sweep.plan.target));
        } else if matches!(metric, Metric::FlickerVisibility | Metric::TwinkleVisibility) {
            plot = plot.dashed("just visible", level(1.0));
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

/// The scale that leaves room where the curves differ, without cutting any off.
fn scale(metric: Metric) -> Scale {
    match metric {
        Metric::Ssim | Metric::SsimFull | Metric::SsimLight | Metric::SsimEye | Metric::SsimEyeUncorrected => {
            Scale::TowardsOne
        }
        Metric::Psnr | Metric::PsnrBlurred | Metric::Peak | Metric::PeakLight | Metric::BandDepth | Metric::White => {
            Scale::Linear
        }
        _ => Scale::Ratio,
    }
}
