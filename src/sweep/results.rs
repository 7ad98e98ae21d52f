//! The results for other programs: CSV and JSON.

use serde_json::{Map, Value, json};

use super::caveats;
use super::contest::Contest;
use super::correction::Correction;
use super::curves::{Aggregate, Curve, TARGETED};
use super::recommendation::Recommendation;
use super::{Metric, Reference, Row, Sweep, Trial};
use crate::support::csv;
use crate::{Rate, Result, Velocity};

/// The version of the JSON's layout.
const VERSION: u32 = 1;

impl Sweep {
    /// The rows as CSV, with a line of headings. An option that a scheme does not have is empty.
    /// A name that a spreadsheet would take for a formula gets a `'` in front.
    pub fn csv(&self) -> Result<String> {
        csv::of_rows(&self.rows.iter().map(columns).collect::<Vec<_>>())
    }

    /// One JSON object with the `comparison` with PWM, what is `recommended`, the rows as `results`, the `lowest_rates`, and what was `skipped`.
    pub fn json(&self) -> String {
        let target = self.plan.target;
        let lowest = |curve: &Curve| {
            let trial = &curve.points[0].rows[0].trial;
            let mut entry = options(trial);
            entry.insert("dim".to_owned(), dim(trial));
            let mut against = Map::new();
            for metric in TARGETED {
                for (suffix, over) in [("", Aggregate::Mean), ("_worst", Aggregate::Worst)] {
                    let (key, point) = (format!("{}{suffix}", metric.name()), curve.lowest(metric, over, target));
                    entry.insert(key.clone(), point.map_or(Value::Null, |point| hertz(point.rate)));
                    let words = point.map(|point| caveats::words(&point.rows)).filter(|words| !words.is_empty());
                    against.extend(words.map(|words| (key, json!(words))));
                }
            }
            entry.insert("caveats".to_owned(), against.into());
            entry.retain(|key, _| key != "rate" && key != "reference");
            entry
        };
        let all = json!({
            "version": VERSION,
            "comparison": self.contest.as_ref().map(Contest::json),
            "correction": self.correction.as_ref().map(Correction::json),
            "recommended": self.recommendation().map(|best| self.recommended(&best)),
            "recommended_for_motion": self.sharpest().map(columns),
            "target": target,
            "ppd": self.plan.viewing.pixels_per_degree(),
            "luminance": self.plan.field.luminance(),
            "field": self.plan.field.degrees(),
            "rolling_shutter": self.plan.shutter.readout,
        "exposure": self.plan.shutter.exposure,
            "pursuit": match self.plan.follow {
                true => json!("auto"),
                false => json!(self.plan.pursuit.map(|velocity| [velocity.dx(), velocity.dy()])),
            },
            "effort": self.plan.settings.effort.to_string(),
            "temporal_dither": self.plan.settings.temporal_dither,
            "seed": self.plan.settings.seed,
            "lowest_rates": self.curves(Reference::Analog).iter().map(lowest).collect::<Vec<_>>(),
            "results": self.rows.iter().map(columns).collect::<Vec<_>>(),
            "skipped": self.failures,
            "notes": self.notes,
        });
        format!("{all:#}\n")
    }

    /// The row of the worst input, and what goes with it.
    fn recommended(&self, best: &Recommendation) -> Map<String, Value> {
        let mut entry = columns(&best.worst);
        entry.insert("reaches_target".to_owned(), json!(best.reaches_target));
        entry.insert("command".to_owned(), json!(self.command));
        let verdict = self.verdict();
        entry.insert("message".to_owned(), json!(format!("{}. {}", verdict.headline, verdict.reasons.join(" "))));
        entry
    }
}

pub(super) fn columns(row: &Row) -> Map<String, Value> {
    let figure = |metric: Metric| (metric.name().to_owned(), rounded(row.figures[metric]));
    let figures = Metric::COLUMNS.map(|(metric, _)| figure(metric));
    let (older, newer) = figures.split_at(Metric::TwinkleVisibility as usize);
    // These come last, so that the older columns keep their places.
    let planes = [
        ("dim", dim(&row.trial)),
        ("dim_weights", json!(row.trial.method.dim().map(|_| row.weights.to_string()))),
        ("brightness", json!(row.brightness)),
        ("flash_hz", json!(row.flash.map(|flash| flash.hz))),
        ("fits_panel", json!(row.refusal.is_none())),
        ("interpolate", json!(row.trial.interpolate.map(|fps| fps.as_f64()))),
        (Metric::TwinkleVisibility.name(), rounded(row.figures[Metric::TwinkleVisibility])),
        ("caveats", json!(caveats::words(&[row]).join(", "))),
        ("bits", json!(row.trial.method.bits())),
        ("dither", json!(row.trial.method.bits().map(|_| row.trial.method.dithers()))),
        ("pursuit_dx", json!(row.pursuit.map(Velocity::dx))),
        ("pursuit_dy", json!(row.pursuit.map(Velocity::dy))),
    ];
    let first = [("picture".to_owned(), json!(row.picture))].into_iter().chain(options(&row.trial));
    first
        .chain(older.to_vec())
        .chain(planes.map(|(key, value)| (key.to_owned(), value)))
        .chain(newer[1..].to_vec())
        .collect()
}

pub(super) fn rounded(figure: f64) -> Value {
    json!((figure * 1e7).round() / 1e7)
}

fn dim(trial: &Trial) -> Value {
    json!(trial.method.dim().map(ToString::to_string))
}

fn options(trial: &Trial) -> Map<String, Value> {
    let options = [
        ("scheme", json!(trial.method.scheme().to_string())),
        ("sf", json!(trial.method.sf())),
        ("mask", json!(trial.method.mask())),
        ("rate", hertz(trial.rate)),
        ("emission", json!(trial.emission.to_string())),
        ("compensate", json!(trial.compensation.to_string())),
        ("reference", json!(trial.reference.to_string())),
    ];
    options.into_iter().map(|(key, value)| (key.to_owned(), value)).collect()
}

fn hertz(rate: Rate) -> Value {
    match rate.fraction() {
        (whole, 1) => json!(whole),
        _ => json!(rate.as_f64()),
    }
}
