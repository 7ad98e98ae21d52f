//! The picture of a timeline.

use std::ops::Range;
use std::time::Duration;

use plotters::prelude::*;

use super::{Mode, Run, Timeline};
use crate::{Error, Result};

const WIDTH: u32 = 960;
const LANE_HEIGHT: u32 = 26;
/// The title, the key and the time axis.
const FRAME_HEIGHT: u32 = 125;
const FONT: &str = "sans-serif";

/// Okabe and Ito's colours, which colour-blind readers can tell apart.
const REQUEST: RGBColor = RGBColor(213, 94, 0);
const HELD: RGBColor = RGBColor(230, 159, 0);
const PREPARED: RGBColor = RGBColor(0, 158, 115);
const CLEAN: RGBColor = RGBColor(0, 114, 178);
const FAST: RGBColor = RGBColor(86, 180, 233);
const BUSY: RGBColor = RGBColor(90, 90, 90);

struct Lane {
    name: String,
    bars: Vec<(Range<Duration>, RGBColor)>,
}

impl Lane {
    fn new(name: impl ToString, bars: impl Iterator<Item = (Range<Duration>, RGBColor)>) -> Self {
        Self { name: name.to_string(), bars: bars.collect() }
    }
}

impl Timeline {
    /// An SVG chart with lanes for the requests, the waits, the preparation, each engine and the busy time.
    pub fn to_svg(&self) -> Result<String> {
        let mut svg = String::new();
        self.draw(&mut svg).map_err(|error| Error::decoding(error).about("cannot draw the timeline"))?;
        Ok(svg)
    }

    fn lanes(&self) -> Vec<Lane> {
        let runs = || self.runs().iter();
        let preparing = runs().map(|run| run.preparing.clone()).filter(|span| !span.is_empty());
        let mut lanes = vec![
            Lane::new("requests", self.requests.iter().map(|request| (request.time..request.time, REQUEST))),
            Lane::new("held", self.waits().iter().map(|wait| (wait.held.clone(), HELD))),
            Lane::new("prepared", preparing.map(|span| (span, PREPARED))),
        ];
        let bar = |run: &Run| (run.driving.clone(), if run.update.mode == Mode::Fast { FAST } else { CLEAN });
        for engine in 0..=runs().map(|run| run.engine).max().unwrap_or(0) {
            lanes.push(Lane::new(format!("engine {engine}"), runs().filter(|run| run.engine == engine).map(bar)));
        }
        lanes.push(Lane::new("busy", self.busy_spans().into_iter().map(|span| (span, BUSY))));
        lanes.retain(|lane| !lane.bars.is_empty());
        lanes
    }

    fn draw(&self, svg: &mut String) -> Result<(), DrawingAreaErrorKind<std::io::Error>> {
        let (lanes, totals) = (self.lanes(), self.totals());
        let ms = |time: Duration| time.as_secs_f64() * 1e3;
        let title = format!(
            "{}: busy {:.0} of {:.0} ms, collisions {}",
            self.policy,
            ms(totals.busy),
            ms(totals.total),
            totals.collisions
        );
        let height = FRAME_HEIGHT + LANE_HEIGHT * lanes.len() as u32;
        let page = SVGBackend::with_string(svg, (WIDTH, height)).into_drawing_area();
        page.fill(&WHITE)?;
        let mut chart = ChartBuilder::on(&page)
            .caption(title, (FONT, 20))
            .margin(10)
            .margin_left(90)
            .margin_right(30)
            .margin_bottom(35)
            .x_label_area_size(45)
            .build_cartesian_2d(0.0..ms(totals.total), lanes.len() as f64..0.0)?;
        chart
            .configure_mesh()
            .disable_y_mesh()
            .light_line_style(TRANSPARENT)
            .label_style((FONT, 15))
            .x_label_formatter(&|time| format!("{}", (time * 1e3).round() / 1e3))
            .x_desc("ms from the first request")
            .draw()?;

        for (place, Lane { name, bars }) in lanes.into_iter().enumerate() {
            let pixel = |time, depth| chart.backend_coord(&(ms(time - self.requests[0].time), place as f64 + depth));
            page.draw(&Text::new(name, (12, pixel(self.requests[0].time, 0.3).1), (FONT, 15)))?;
            let corners = |span: Range<Duration>| {
                let (from, to) = (pixel(span.start, 0.15), pixel(span.end, 0.85));
                // A gap of one pixel tells neighbours apart.
                [from, ((to.0 - 1).max(from.0 + 2), to.1)]
            };
            let mut shapes: Vec<_> = bars.into_iter().map(|(span, colour)| (corners(span), colour)).collect();
            // A long trace has many bars in one pixel.
            shapes.dedup();
            shapes
                .into_iter()
                .try_for_each(|(corners, colour)| page.draw(&Rectangle::new(corners, colour.filled())))?;
        }
        for (left, name, colour) in [(90, "clean update", CLEAN), (220, "fast update", FAST)] {
            let top = height as i32 - 26;
            page.draw(&Rectangle::new([(left, top), (left + 14, top + 14)], colour.filled()))?;
            page.draw(&Text::new(name, (left + 20, top + 2), (FONT, 15)))?;
        }
        page.present()
    }
}
