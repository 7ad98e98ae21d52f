//! Line plots as SVG.

use std::ops::Range;

use plotters::coord::Shift;
use plotters::prelude::*;

use crate::{Error, Result};

const SIZE: (u32, u32) = (800, 450);
/// The legend's width: its sample lines, and then this much for each letter of the longest name.
const LEGEND: (usize, usize) = (40, 8);
const FONT: &str = "sans-serif";
const INK: RGBColor = RGBColor(40, 44, 52);
const GRID: RGBColor = RGBColor(228, 231, 235);
/// Okabe and Ito's colours, which stay apart for colour-blind readers, then three of Paul Tol's.
const COLORS: [RGBColor; 10] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
    RGBColor(136, 34, 85),
    RGBColor(153, 153, 51),
    RGBColor(51, 34, 136),
];
/// A line with more points than this has no dots on them.
const MOST_DOTS: usize = 32;

/// Some named lines over two axes.
pub struct Plot {
    title: String,
    labels: [String; 2],
    log_x: bool,
    y_range: Option<Range<f64>>,
    lines: Vec<Line>,
}

struct Line {
    name: String,
    points: Vec<(f64, f64)>,
    dashed: bool,
}

impl Plot {
    pub fn new(title: impl Into<String>, x_label: impl Into<String>, y_label: impl Into<String>) -> Self {
        let labels = [x_label.into(), y_label.into()];
        Self { title: title.into(), labels, log_x: false, y_range: None, lines: Vec::new() }
    }

    /// Adds a line through (x, y) points. Points that are not finite are left out.
    pub fn line(mut self, name: impl Into<String>, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        self.lines.push(Line { name: name.into(), points: points.into_iter().collect(), dashed: false });
        self
    }

    /// Adds a dashed line, for a target or a prediction.
    pub fn dashed(mut self, name: impl Into<String>, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        self.lines.push(Line { name: name.into(), points: points.into_iter().collect(), dashed: true });
        self
    }

    /// Makes the x axis logarithmic, with a mark at each doubling of the lowest x.
    pub fn log_x(mut self) -> Self {
        self.log_x = true;
        self
    }

    /// Shows only this part of the y axis, and not all that the lines reach.
    pub fn y_range(mut self, range: Range<f64>) -> Self {
        self.y_range = Some(range).filter(|range| range.start < range.end && (range.end - range.start).is_finite());
        self
    }

    pub fn svg(&self) -> Result<String> {
        let mut svg = String::new();
        self.draw(SVGBackend::with_string(&mut svg, SIZE).into_drawing_area())
            .map_err(|error| Error::decoding(error).about(format_args!("cannot draw '{}'", self.title)))?;
        Ok(svg)
    }

    fn draw(&self, root: DrawingArea<SVGBackend, Shift>) -> Result<(), DrawingAreaErrorKind<std::io::Error>> {
        // A logarithmic axis is drawn as a linear one that counts doublings.
        let positive = self.lines.iter().flat_map(|line| &line.points).map(|point| point.0).filter(|&x| x > 0.0);
        let lowest = positive.fold(f64::INFINITY, f64::min);
        let place = |&(x, y): &(f64, f64)| {
            Some((if self.log_x { (x / lowest).log2() } else { x }, y)).filter(|(x, y)| x.abs() + y.abs() < 1e100)
        };
        let lines: Vec<Vec<_>> = self.lines.iter().map(|line| line.points.iter().filter_map(place).collect()).collect();
        let xs = span(lines.iter().flatten().map(|point| point.0), 0.0);
        let ys = self.y_range.clone().unwrap_or_else(|| span(lines.iter().flatten().map(|point| point.1), 0.04));

        root.fill(&WHITE)?;
        let text = |size: u32| (FONT, size).into_font().color(&INK);
        root.draw_text(&self.title, &text(23), (76, 14))?;
        let letters = self.lines.iter().map(|line| line.name.chars().count()).max().unwrap_or(0);
        let (area, legend) = root.split_horizontally(SIZE.0 - (LEGEND.0 + LEGEND.1 * letters.min(40)) as u32);
        let mut chart = ChartBuilder::on(&area)
            .margin_top(46)
            .margin_right(20)
            .x_label_area_size(52)
            .y_label_area_size(76)
            .build_cartesian_2d(xs.clone(), ys.clone())?;
        chart
            .configure_mesh()
            .max_light_lines(0)
            .x_labels(if self.log_x { (xs.end - xs.start) as usize + 2 } else { 11 })
            .x_label_formatter(&|&x| number(if self.log_x { (lowest * x.exp2() * 1e3).round() / 1e3 } else { x }))
            .y_label_formatter(&|&y| number(y))
            .bold_line_style(GRID)
            .axis_style(INK.mix(0.5))
            .label_style(text(18))
            .x_desc(&self.labels[0])
            .y_desc(&self.labels[1])
            .draw()?;

        let spacing = (380 / lines.len().max(1)).min(24) as i32;
        for ((line, points), index) in self.lines.iter().zip(&lines).zip(0..) {
            let style = COLORS[index as usize % COLORS.len()].stroke_width(2);
            let y = 56 + spacing * index;
            let dash = if line.dashed { 5 } else { 0 };
            for piece in clip(points, &ys) {
                if line.dashed {
                    chart.draw_series(DashedLineSeries::new(piece, dash, dash, style))?;
                } else {
                    chart.draw_series(LineSeries::new(piece, style))?;
                }
            }
            if !line.dashed && points.len() <= MOST_DOTS {
                let inside = points.iter().filter(|point| (ys.start..=ys.end).contains(&point.1));
                chart.draw_series(inside.map(|&point| Circle::new(point, 3, style.filled())))?;
            }
            legend.draw(&PathElement::new([(0, y), (12 - dash / 2, y)], style))?;
            legend.draw(&PathElement::new([(12 + dash / 2, y), (24, y)], style))?;
            legend.draw_text(&line.name, &text(18), (32, y - 6))?;
        }
        root.present()
    }
}

/// A range that holds all values and is not empty, widened by `margin` of itself at each end.
fn span(values: impl Iterator<Item = f64>, margin: f64) -> Range<f64> {
    let (low, high) =
        values.map(|value| (value, value)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or_default();
    let flat = high - low <= 1e-9 * high.abs().max(1.0);
    let margin = if flat { high.abs().max(1.0) / 100.0 } else { (high - low) * margin };
    low - margin..high + margin
}

/// The pieces of a line that lie within `ys`. Left alone, plotters would drag the rest along the edge.
fn clip(points: &[(f64, f64)], ys: &Range<f64>) -> Vec<Vec<(f64, f64)>> {
    let mut pieces: Vec<Vec<_>> = Vec::new();
    for &[a, b] in points.array_windows().filter(|[a, b]| a.1.max(b.1) >= ys.start && a.1.min(b.1) <= ys.end) {
        let [from, to] = [a, b].map(|(x, y)| match y.clamp(ys.start, ys.end) {
            edge if edge == y => (x, y),
            edge => (a.0 + (b.0 - a.0) * (edge - a.1) / (b.1 - a.1), edge),
        });
        match pieces.last_mut() {
            Some(piece) if piece.last() == Some(&from) => piece.push(to),
            _ => pieces.push(vec![from, to]),
        }
    }
    pieces
}

/// A mark's value without trailing zeros.
fn number(value: f64) -> String {
    ((value * 1e9).round() / 1e9 + 0.0).to_string()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_is_cut_where_it_leaves_the_range() {
        let pieces = clip(&[(0.0, -1.0), (2.0, 1.0), (4.0, 3.0), (5.0, 3.0), (7.0, 1.0)], &(0.0..2.0));
        assert_eq!(pieces, [vec![(1.0, 0.0), (2.0, 1.0), (3.0, 2.0)], vec![(6.0, 2.0), (7.0, 1.0)]]);
    }

    #[test]
    fn names_stay_text_and_awkward_points_are_drawn() {
        for points in [vec![], vec![(960.0, 1.0)], vec![(0.0, f64::NAN), (-1.0, 2.0), (f64::INFINITY, 0.0)]] {
            let svg = Plot::new("a", "b", "c").log_x().line("<i>&", points).svg().unwrap();
            assert!(svg.starts_with("<svg") && svg.contains("&lt;i&gt;&amp;") && !svg.contains("<i>"));
        }
    }
}
