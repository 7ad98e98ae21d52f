//! What the fit found, in words and as a page with pictures.

use ndarray::Array3;

use super::gains::coarsen;
use super::image::Image;
use super::locate::Located;
use super::{Calibration, Point, mean, quantile};
use crate::plot::Plot;
use crate::support::page::{data_url, escape, figure, section, svg, whole};
use crate::support::text::grouped;
use crate::{Result, Transfer};

/// The longest side of a picture in the report.
const SIDE: usize = 960;
/// The bars of a histogram on each side of 1.
const BARS: i32 = 30;

/// A small copy of a photograph, with the dots and the panel's outline as they were found.
pub(super) struct Sketch(Array3<f32>);

impl Sketch {
    pub fn new(image: &Image, Located { lens, dots }: &Located) -> Self {
        let (small, longest) = (shrunk(image), image.width.max(image.height));
        let zoom = (SIDE / longest).max(1);
        let white = quantile(dots.iter().map(|dot| dot.light), 0.9);
        let shade = |(_, y, x): (usize, usize, usize)| {
            Transfer::Srgb.to_code(f64::from(small.row(y / zoom)[x / zoom]) / white) as f32
        };
        let mut picture = Array3::from_shape_fn((3, zoom * small.height, zoom * small.width), shade);
        let scales = [small.width as f64 / image.width as f64, small.height as f64 / image.height as f64];
        let mut mark = |place: Point, reach: usize, colour: [f32; 3]| {
            let [x, y] = [0, 1].map(|axis| ((place[axis] + 0.5) * scales[axis] * zoom as f64) as usize);
            let around = |at: usize| at.saturating_sub(reach)..=at + reach;
            for (y, x) in around(y).flat_map(|y| around(x).map(move |x| (y, x))) {
                (0..3).for_each(|channel| {
                    picture.get_mut([channel, y, x]).into_iter().for_each(|out| *out = colour[channel])
                });
            }
        };
        lens.outline(2 * SIDE).for_each(|place| mark(lens.at(place), 0, [0.34, 0.71, 0.91]));
        dots.iter().for_each(|dot| mark(dot.seen, 1, [0.84, 0.1, 0.1]));
        mark(lens.at([-0.5; 2]), 5, [0.94, 0.62, 0.0]);
        Self(picture)
    }
}

impl Calibration {
    /// Each finding with its name.
    pub fn findings(&self) -> Vec<(&'static str, String)> {
        let list = |items: Vec<String>| items.join(", ");
        let percent = |share: f64| format!("{:.1}%", 100.0 * share);
        let (map, unknown) = (&self.maps[0], || "not measured".to_owned());
        let noise = self.noise.map(|noise| format!(", with a noise of {:.2}%", 100.0 * noise)).unwrap_or_default();
        let strengths =
            self.strengths.map_or_else(unknown, |all| list(all.map(|strength| format!("{strength:.3}")).into()));
        let Self { scale, blur, lens_error, .. } = self;
        let rows = [
            ("camera", format!("{scale:.2} pixels or more for an emitter, with a blur of {blur:.2} emitters")),
            ("lens", format!("fits the dots to {lens_error:.3} emitters")),
            ("map", format!("{}x{} gains{noise}", map.width, map.height)),
            ("spread", list(self.spreads().into_iter().map(percent).collect())),
            ("dead", list(self.dead().into_iter().map(|count| grouped(count as u64)).collect())),
            ("strengths", strengths),
            ("delay", self.delay_ns.map_or_else(unknown, |delay| format!("{:.1} µs", delay / 1e3))),
            ("sag", self.sag.map_or_else(unknown, |sag| format!("{} at full load", percent(sag)))),
        ];
        rows.into_iter().filter(|(name, _)| *name != "strengths" || self.maps.len() == 3).collect()
    }

    /// The report on the panel of this `name`.
    pub fn page(&self, name: &str) -> Result<String> {
        let names: &[_] = if self.maps.len() == 3 { &["red", "green", "blue"] } else { &["gain"] };
        let range = (3.0 * self.spreads().into_iter().fold(0.0, f64::max) * 100.0).ceil().clamp(1.0, 100.0) / 100.0;
        let row = |(name, value): (&str, String)| format!("<tr><td>{name}</td><td>{}</td></tr>\n", escape(&value));
        let notes: String = self.notes.iter().map(|note| format!("<li>{}</li>", escape(note))).collect();
        let mut body = if notes.is_empty() { notes } else { format!("<ul class=\"warnings\">{notes}</ul>\n") };
        body += &section(
            "What was found",
            "The spread is the standard deviation of the live gains. Lists are for red, green and blue.",
            &format!("<table>{}</table>", self.findings().into_iter().map(row).collect::<String>()),
        );

        let mut maps = String::new();
        let mut histogram = Plot::new("Gains", "gain", "share of the emitters, in %");
        let mut lines = [("columns", "column"), ("rows", "row")]
            .map(|(title, x)| Plot::new(format!("Mean gain of the {title}"), x, "gain"));
        for (map, &name) in self.maps.iter().zip(names) {
            maps += &figure(&data_url(&false_colours(map, range as f32))?, name, "");
            let (mut counts, width) = (vec![0.0; 2 * BARS as usize + 1], 1.5 * range / f64::from(BARS));
            for bar in map.samples.iter().map(|&gain| ((f64::from(gain) - 1.0) / width).round() + f64::from(BARS)) {
                counts
                    .get_mut(bar as usize)
                    .into_iter()
                    .filter(|_| bar >= 0.0)
                    .for_each(|count| *count += 100.0 / map.samples.len() as f64);
            }
            histogram = histogram.line(name, (-BARS..).map(|bar| 1.0 + f64::from(bar) * width).zip(counts));
            let columns = (0..map.width).map(|x| mean(map.samples[x..].iter().step_by(map.width)));
            let [across, down] = lines;
            let numbered = || (0..).map(f64::from);
            lines = [
                across.line(name, numbered().zip(columns)),
                down.line(name, numbered().zip(map.samples.chunks(map.width).map(mean))),
            ];
        }
        let plots = std::iter::once(histogram).chain(lines).map(|plot| Ok(svg(&plot.svg()?, "plot")));
        body += &section(
            "The map",
            &format!(
                "Blue is {0:.0}% weaker than the mean, orange is {0:.0}% stronger, and black is dead. Stripes come from the \
                 drivers, clouds from the process, and dark corners perhaps from the lens. Fringes are the camera's moiré: defocus it a little.",
                100.0 * range
            ),
            &format!(
                "<div class=\"maps\">{maps}</div><div class=\"plots\">{}</div>",
                plots.collect::<Result<String>>()?
            ),
        );
        body += &section(
            "The panel in the photographs",
            "The line is the panel's edge as fitted, with an orange square at its first emitter. Each dot that was found has a red mark.",
            &format!(
                "<div class=\"maps\">{}</div>",
                figure(&data_url(&self.sketch.0)?, "the first photograph of dots", "")
            ),
        );
        Ok(whole("calibrate", "Calibration", &format!("{name} · {}", self.panel), &body, "from the photographs"))
    }
}

fn shrunk(image: &Image) -> Image {
    let by = image.width.max(image.height).div_ceil(SIDE);
    coarsen(image, image.width.div_ceil(by), image.height.div_ceil(by))
}

/// A gain of 1 is light grey, and one that differs by `range` blue or orange.
fn false_colours(map: &Image, range: f32) -> Array3<f32> {
    let map = shrunk(map);
    Array3::from_shape_fn((3, map.height, map.width), |(channel, y, x)| {
        let gain = map.row(y)[x];
        let full = if gain < 1.0 { [0.0, 0.35, 0.7] } else { [0.84, 0.37, 0.0] }[channel];
        if gain > 0.0 { 0.93 + (full - 0.93) * ((gain - 1.0).abs() / range).min(1.0) } else { 0.0 }
    })
}
