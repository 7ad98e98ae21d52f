//! Line plots as SVG.

use std::ops::Range;

use plotters::coord::Shift;
use plotters::element::DashedPathElement;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use crate::{Error, Result};

/// The width and the least height of the axes with their labels. The legend and the title get what they need besides.
const SIZE: (u32, u32) = (600, 450);
/// The legend's width: its samples, and then this much for each letter of the longest name.
const LEGEND: (u32, u32) = (52, 9);
/// The most width of a letter of the title.
const TITLE_LETTER: u32 = 12;
/// From one name in the legend to the next.
const SPACING: u32 = 24;
const FONT: &str = "sans-serif";
const INK: RGBColor = RGBColor(40, 44, 52);
const GRID: RGBColor = RGBColor(228, 231, 235);
/// Okabe and Ito's colours, which stay apart for colour-blind readers, then four of Paul Tol's, and grey.
const COLORS: [RGBColor; 12] = [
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
    RGBColor(238, 51, 119),
    RGBColor(119, 119, 119),
];
/// The outlines of the markers. With the colours they give 84 lines a look of their own.
const SHAPES: [&[Pixel]; 7] = [
    &[(2, -4), (4, -2), (4, 2), (2, 4), (-2, 4), (-4, 2), (-4, -2), (-2, -4)],
    &[(0, -6), (5, 4), (-5, 4)],
    &[(4, -4), (4, 4), (-4, 4), (-4, -4)],
    &[(0, 6), (5, -4), (-5, -4)],
    &[(0, -6), (6, 0), (0, 6), (-6, 0)],
    &[(-6, 0), (4, -5), (4, 5)],
    &[(6, 0), (-4, -5), (-4, 5)],
];
/// A line with more points than this has no markers on them.
const MOST_MARKERS: usize = 32;
/// A marker that would be nearer than this to another moves along its line, in pixels.
const CLEARANCE: f64 = 7.0;

type Pixel = (i32, i32);
type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;

/// How values are spread along the y axis. Each scale shows all of every line.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Scale {
    Linear,
    /// For a score of at most 1: each tenth of the way that is left gets the same room, up to 0.9999.
    TowardsOne,
    /// Logarithmic from about 0.01 up, and with room for 0.
    Ratio,
}

impl Scale {
    fn place(self, value: f64) -> f64 {
        match self {
            Self::Linear => value,
            Self::TowardsOne => -(1.0001 - value.min(1.0)).log10(),
            Self::Ratio => (value.max(0.0) + 0.01).log10(),
        }
    }

    /// Round values that enclose these places. A linear scale leaves its marks to plotters.
    fn marks(self, places: &Range<f64>) -> Vec<f64> {
        let steps = |from: i32, to: i32, steps: &'static [f64]| {
            (from..to).flat_map(move |power| steps.iter().map(move |step| step * 10f64.powi(power)))
        };
        let all: Vec<_> = match self {
            Self::Linear => return Vec::new(),
            Self::TowardsOne => steps(-4, 1, &[1.0, 2.0, 5.0]).rev().map(|loss| 1.0 - loss).chain([1.0]).collect(),
            Self::Ratio => [0.0].into_iter().chain(steps(-2, 9, &[1.0, 3.0])).collect(),
        };
        let first = all.iter().rposition(|&mark| self.place(mark) <= places.start).unwrap_or(0);
        let last = all.iter().position(|&mark| self.place(mark) >= places.end).unwrap_or(all.len() - 1);
        all[first..=last.max(first)].to_vec()
    }
}

/// Some named lines over two axes.
pub struct Plot {
    title: String,
    labels: [String; 2],
    log_x: bool,
    scale: Scale,
    lines: Vec<Line>,
    /// What a hollow marker means.
    hollow: Option<String>,
}

struct Line {
    name: String,
    points: Vec<(f64, f64)>,
    dashed: bool,
    /// The x of the points whose markers are hollow.
    hollow: Vec<f64>,
}

impl Plot {
    pub fn new(title: impl Into<String>, x_label: impl Into<String>, y_label: impl Into<String>) -> Self {
        let labels = [x_label.into(), y_label.into()];
        Self { title: title.into(), labels, log_x: false, scale: Scale::Linear, lines: Vec::new(), hollow: None }
    }

    /// Adds a line through (x, y) points. Points that are not finite are left out.
    pub fn line(self, name: impl Into<String>, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        self.with(name.into(), points.into_iter().collect(), false)
    }

    /// Adds a dashed line, for a target or a prediction.
    pub fn dashed(self, name: impl Into<String>, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        self.with(name.into(), points.into_iter().collect(), true)
    }

    /// Gives the last line hollow markers at these `xs`. The legend tells their `meaning`.
    pub fn hollow_at(mut self, xs: Vec<f64>, meaning: &str) -> Self {
        if let Some(line) = self.lines.last_mut().filter(|_| !xs.is_empty()) {
            (line.hollow, self.hollow) = (xs, Some(meaning.to_owned()));
        }
        self
    }

    /// Makes the x axis logarithmic, with a mark at each doubling of the lowest x.
    pub fn log_x(mut self) -> Self {
        self.log_x = true;
        self
    }

    pub fn scale(self, scale: Scale) -> Self {
        Self { scale, ..self }
    }

    pub fn svg(&self) -> Result<String> {
        let letters = |text: &String| text.chars().count() as u32;
        let names = self.lines.iter().map(|line| &line.name).chain(&self.hollow);
        let legend = LEGEND.0 + LEGEND.1 * names.clone().map(letters).max().unwrap_or(0);
        let width = (SIZE.0 + legend).max(76 + TITLE_LETTER * letters(&self.title));
        let mut svg = String::new();
        let size = (width, SIZE.1.max(56 + SPACING * names.count() as u32));
        self.draw(SVGBackend::with_string(&mut svg, size).into_drawing_area(), width - legend)
            .map_err(|error| Error::decoding(error).about(format_args!("cannot draw '{}'", self.title)))?;
        Ok(svg)
    }

    fn with(mut self, name: String, points: Vec<(f64, f64)>, dashed: bool) -> Self {
        self.lines.push(Line { name, points, dashed, hollow: Vec::new() });
        self
    }

    /// The legend starts so many pixels from the `left`.
    fn draw(&self, root: Area, left: u32) -> Drawn {
        // Both axes are drawn as linear ones. A logarithmic x counts doublings.
        let positive = self.lines.iter().flat_map(|line| &line.points).map(|point| point.0).filter(|&x| x > 0.0);
        let lowest = positive.fold(f64::INFINITY, f64::min);
        let place = |&(x, y): &(f64, f64)| {
            let place = (if self.log_x { (x / lowest).log2() } else { x }, self.scale.place(y));
            (place.0.abs() + y.abs() < 1e100).then_some(place)
        };
        let places = || self.lines.iter().flat_map(|line| &line.points).filter_map(place);
        let xs = span(places().map(|place| place.0), if self.log_x { 0.02 } else { 0.0 });
        let marks = self.scale.marks(&span(places().map(|place| place.1), 0.0));
        let ys = span(places().map(|place| place.1).chain(marks.iter().map(|&mark| self.scale.place(mark))), 0.04);

        root.fill(&WHITE)?;
        let text = |size: u32| (FONT, size).into_font().color(&INK);
        root.draw_text(&self.title, &text(23), (76, 14))?;
        let (area, legend) = root.split_horizontally(left);
        let mut chart = ChartBuilder::on(&area)
            .margin_top(46)
            .margin_right(24)
            .x_label_area_size(52)
            .y_label_area_size(84)
            .build_cartesian_2d(xs.clone(), ys)?;
        chart
            .configure_mesh()
            .max_light_lines(0)
            .x_labels(if self.log_x { (xs.end - xs.start) as usize + 2 } else { 11 })
            .y_labels(if marks.is_empty() { 11 } else { 0 })
            .x_label_formatter(&|&x| number(if self.log_x { (lowest * x.exp2() * 1e3).round() / 1e3 } else { x }))
            .y_label_formatter(&|&y| number(y))
            .bold_line_style(GRID)
            .axis_style(INK.mix(0.5))
            .label_style(text(18))
            .x_desc(&self.labels[0])
            .y_desc(&self.labels[1])
            .draw()?;
        for mark in marks {
            let [from, to] = [xs.start, xs.end].map(|x| chart.backend_coord(&(x, self.scale.place(mark))));
            root.draw(&PathElement::new([from, to], GRID))?;
            let style = text(18).pos(Pos::new(HPos::Right, VPos::Center));
            root.draw_text(&number(mark), &style, (from.0 - 8, from.1))?;
        }

        // The markers come last, so that no line hides one.
        let mut markers: Vec<(Pixel, usize, bool)> = Vec::new();
        let row = |index: usize| 56 + SPACING as i32 * index as i32;
        for (index, line) in self.lines.iter().enumerate() {
            let pixel =
                |point: &(f64, f64)| Some((chart.backend_coord(&place(point)?), line.hollow.contains(&point.0)));
            let (path, hollow): (Vec<_>, Vec<_>) = line.points.iter().filter_map(pixel).unzip();
            let (style, y) = (color(index).stroke_width(2), row(index));
            for (area, path) in [(&root, path.clone()), (&legend, vec![(0, y), (30, y)])] {
                match line.dashed {
                    true => area.draw(&DashedPathElement::new(path, 6, 5, style))?,
                    false => area.draw(&PathElement::new(path, style))?,
                }
            }
            legend.draw_text(&line.name, &text(18), (38, y - 6))?;
            if !line.dashed && path.len() <= MOST_MARKERS {
                marker(&legend, (15, y), index, color(index), false)?;
                for (at, hollow) in hollow.into_iter().enumerate() {
                    markers.push((clear_place(&path, at, markers.iter().map(|&(pixel, ..)| pixel)), index, hollow));
                }
            }
        }
        markers.into_iter().try_for_each(|(pixel, index, hollow)| marker(&root, pixel, index, color(index), hollow))?;
        if let Some(meaning) = &self.hollow {
            let y = row(self.lines.len());
            marker(&legend, (15, y), 0, INK, true)?;
            legend.draw_text(meaning, &text(18), (38, y - 6))?;
        }
        root.present()
    }
}

fn color(line: usize) -> RGBColor {
    COLORS[line % COLORS.len()]
}

fn marker(area: &Area, (x, y): Pixel, line: usize, color: RGBColor, is_hollow: bool) -> Drawn {
    let shape = SHAPES[line % SHAPES.len()];
    let outline: Vec<_> = shape.iter().chain(&shape[..2]).map(|(dx, dy)| (x + dx, y + dy)).collect();
    area.draw(&Polygon::new(outline.clone(), if is_hollow { WHITE } else { color }))?;
    area.draw(&PathElement::new(outline, color.stroke_width(if is_hollow { 2 } else { 1 })))
}

/// Point `at` of a `path`, or the nearest place on the way to its neighbour that no marker has `taken`. Lines that
/// coincide then still show a marker each.
fn clear_place(path: &[Pixel], at: usize, taken: impl Iterator<Item = Pixel> + Clone) -> Pixel {
    let distance = |a: Pixel, b: Pixel| f64::from(a.0 - b.0).hypot(f64::from(a.1 - b.1));
    let from = path[at];
    let to = path.get(at + 1).or(path[..at].last()).copied().unwrap_or((from.0 + 160, from.1));
    let along = |pixels: u32| {
        let part = f64::from(pixels) / distance(from, to);
        (from.0 + (part * f64::from(to.0 - from.0)) as i32, from.1 + (part * f64::from(to.1 - from.1)) as i32)
    };
    let is_clear = |&place: &Pixel| taken.clone().all(|other| distance(place, other) >= CLEARANCE);
    (0..(0.6 * distance(from, to)) as u32).map(along).find(is_clear).unwrap_or(from)
}

/// A range that holds all values and is not empty, widened by `margin` of itself at each end.
fn span(values: impl Iterator<Item = f64>, margin: f64) -> Range<f64> {
    let (low, high) =
        values.map(|value| (value, value)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or_default();
    let flat = high - low <= 1e-9 * high.abs().max(1.0);
    let margin = if flat { high.abs().max(1.0) / 100.0 } else { (high - low) * margin };
    low - margin..high + margin
}

/// A mark's value without trailing zeros.
fn number(value: f64) -> String {
    ((value * 1e9).round() / 1e9 + 0.0).to_string()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_scale_has_marks_on_both_sides_of_all_values() {
        for (scale, low, high) in
            [(Scale::TowardsOne, -0.3, 1.0), (Scale::TowardsOne, 0.97, 0.991), (Scale::Ratio, 0.0, 84.0)]
        {
            let marks = scale.marks(&(scale.place(low)..scale.place(high)));
            assert!(marks.is_sorted() && marks[0] <= low && marks[marks.len() - 1] >= high, "{marks:?}");
            assert!(marks[1] > low && marks[marks.len() - 2] < high, "{marks:?}");
        }
    }

    #[test]
    fn lines_that_coincide_keep_their_markers_apart_and_on_the_line() {
        let (path, mut taken) = ([(0, 50), (100, 50)], Vec::new());
        for _ in 0..5 {
            taken.push(clear_place(&path, 1, taken.iter().copied()));
        }
        assert!(taken.windows(2).all(|pair| pair[0].0 - pair[1].0 >= 7 && pair[1].1 == 50), "{taken:?}");
    }

    #[test]
    fn names_stay_text_and_awkward_points_are_drawn() {
        for points in [vec![], vec![(960.0, 1.0)], vec![(0.0, f64::NAN), (-1.0, 2.0), (f64::INFINITY, 0.0)]] {
            let svg = Plot::new("a", "b", "c").log_x().line("<i>&", points).svg().unwrap();
            assert!(svg.starts_with("<svg") && svg.contains("&lt;i&gt;&amp;") && !svg.contains("<i>"));
        }
    }
}
