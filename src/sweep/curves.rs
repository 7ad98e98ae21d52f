//! The rows of all pictures, gathered into one curve over the rate for each method.

use std::fmt::Display;

use super::caveats::Caveat;
use super::plan::distinct;
use super::{Metric, Reference, Row, Sweep};
use crate::Rate;

/// The metrics that have a target, in the order of the table's columns.
pub(super) const TARGETED: [Metric; 3] = [Metric::Ssim, Metric::SsimLight, Metric::SsimEye];

pub(super) struct Curve<'a> {
    pub name: String,
    /// By rising rate.
    pub points: Vec<Point<'a>>,
}

/// The rows of one trial: one or more.
pub(super) struct Point<'a> {
    pub rate: Rate,
    pub rows: Vec<&'a Row>,
}

/// How the figures of several pictures become one.
#[derive(Clone, Copy)]
pub(super) enum Aggregate {
    Mean,
    Worst,
}

impl<'a> Point<'a> {
    /// The first of the rows with the lowest [`Metric::SsimEye`].
    pub fn worst(&self) -> &'a Row {
        let lower =
            |a: &'a Row, &b: &&'a Row| if b.figures[Metric::SsimEye] < a.figures[Metric::SsimEye] { b } else { a };
        self.rows.iter().fold(self.rows[0], lower)
    }

    /// A figure of this point for a table, behind the marks of its caveats.
    fn marked(&self, figure: impl Display) -> String {
        format!("{}{figure}", Caveat::of(&self.rows).into_iter().map(Caveat::mark).collect::<String>())
    }

    pub fn value(&self, metric: Metric, over: Aggregate) -> f64 {
        let values = self.rows.iter().map(|row| row.figures[metric]);
        match over {
            Aggregate::Mean => values.sum::<f64>() / self.rows.len() as f64,
            Aggregate::Worst => values.fold(f64::INFINITY, f64::min),
        }
    }
}

impl Curve<'_> {
    /// The point with the lowest rate that meets the target.
    pub fn lowest(&self, metric: Metric, over: Aggregate, target: f64) -> Option<&Point<'_>> {
        self.points.iter().find(|point| point.value(metric, over) >= target)
    }
}

/// Rows of text under a line of headings.
pub(super) struct Table {
    pub caption: String,
    pub headings: Vec<String>,
    pub rows: Vec<Vec<String>>,
    /// Explains the marks in the cells, if there are any.
    pub key: String,
}

impl Table {
    /// A table whose cells, past the first of a row, are [marked](Point::marked).
    fn marked(caption: String, headings: Vec<String>, rows: Vec<Vec<String>>) -> Self {
        let key = Caveat::key(rows.iter().flat_map(|row| &row[1..]));
        Self { caption, headings, rows, key }
    }
}

impl Sweep {
    pub(super) fn curves(&self, reference: Reference) -> Vec<Curve<'_>> {
        let rows = self.rows.iter().filter(|row| row.trial.reference == reference);
        let mut rows: Vec<_> = rows.map(|row| (row.trial.curve(), row)).collect();
        let names = distinct(&rows.iter().map(|(name, _)| name.clone()).collect::<Vec<_>>());
        rows.sort_by_key(|(_, row)| row.trial.rate);
        let curve = |name: String| {
            let rows: Vec<_> = rows.iter().filter(|(curve, _)| *curve == name).map(|&(_, row)| row).collect();
            let points = rows.chunk_by(|a, b| a.trial.rate == b.trial.rate);
            Curve { name, points: points.map(|rows| Point { rate: rows[0].trial.rate, rows: rows.to_vec() }).collect() }
        };
        names.into_iter().map(curve).collect()
    }

    /// The lowest rate at which each method meets the target.
    pub(super) fn lowest_rates(&self) -> Table {
        let target = self.plan.target;
        let overs = &[Aggregate::Mean, Aggregate::Worst][..self.pictures.clamp(1, 2)];
        let columns: Vec<_> =
            TARGETED.iter().flat_map(|&metric| overs.iter().map(move |&over| (metric, over))).collect();
        let heading = |&(metric, over): &(Metric, Aggregate)| match over {
            Aggregate::Mean => metric.name().to_owned(),
            Aggregate::Worst => format!("worst {}", metric.name()),
        };
        let row = |curve: Curve| {
            let highest = curve.points[curve.points.len() - 1].rate;
            let cell = |&(metric, over): &(Metric, Aggregate)| {
                curve.lowest(metric, over, target).map_or(format!("> {highest}"), |point| point.marked(point.rate))
            };
            [curve.name.clone()].into_iter().chain(columns.iter().map(cell)).collect()
        };
        let over = if self.pictures > 1 { ", as a mean and on the worst input" } else { "" };
        Table::marked(
            format!("The lowest rate tried, in Hz, at which SSIM reaches {target}{over}"),
            ["scheme".to_owned()].into_iter().chain(columns.iter().map(heading)).collect(),
            self.curves(Reference::Analog).into_iter().map(row).collect(),
        )
    }

    /// The mean of a metric for each curve and rate.
    pub(super) fn means(&self, reference: Reference, metric: Metric, caption: String) -> Table {
        let curves = self.curves(reference);
        let mut rates: Vec<_> = curves.iter().flat_map(|curve| &curve.points).map(|point| point.rate).collect();
        rates.sort();
        rates.dedup();
        let decimals = if metric == Metric::PsnrBlurred { 1 } else { 4 };
        let row = |curve: Curve| {
            let cell = |&rate: &Rate| {
                let point = curve.points.iter().find(|point| point.rate == rate);
                let mean =
                    |point: &Point| point.marked(format_args!("{:.decimals$}", point.value(metric, Aggregate::Mean)));
                point.map_or("-".to_owned(), mean)
            };
            [curve.name.clone()].into_iter().chain(rates.iter().map(cell)).collect()
        };
        let first = if reference == Reference::Sharp { "emission, filter" } else { "scheme" };
        let headings = [first.to_owned()].into_iter().chain(rates.iter().map(|rate| format!("{rate} Hz"))).collect();
        Table::marked(caption, headings, curves.into_iter().map(row).collect())
    }

    /// How sharp each remedy for blur looks in real light and on code values, if there is a pursuit.
    pub(super) fn sharpness(&self) -> Vec<Table> {
        let speed = self.plan.pursuit.map(|velocity| format!(" at {velocity} px per frame")).unwrap_or_default();
        let method = self.plan.main_method();
        let table = |(metric, name): (Metric, &str)| {
            let caption = format!("{name} against the sharp picture, for {method}{speed}");
            self.means(Reference::Sharp, metric, caption)
        };
        let tables =
            [(Metric::SsimEye, "ssim_eye, in real light,"), (Metric::PsnrBlurred, "psnr_blurred in dB")].map(table);
        tables.into_iter().filter(|table| !table.rows.is_empty()).collect()
    }
}
