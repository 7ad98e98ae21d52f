//! `pulseframe filter`.

use std::fmt::Write;
use std::path::PathBuf;

use serde_json::json;

use super::Console;
use crate::compensate::Taps;
use crate::job::output::Output;
use crate::{Compensation, Emission, Error, Result};

/// Responses are taken at this many steps from 0 to half a cycle per pixel.
const STEPS: u32 = 200;
/// The printed table has a row for every so many of them.
const STEPS_IN_A_ROW: usize = 10;

/// Print a filter's taps, and plot its frequency response
///
/// The responses are those of the emission's blur, of the filter, and of both together, which is
/// what a following eye sees if nothing is clipped.
#[derive(clap::Args)]
pub struct Args {
    /// Whole pixels per frame, 1 to 32
    #[arg(long, value_name = "K", value_parser = speed)]
    speed: u32,

    /// How light is spread over a frame: twe, hold or duty:F
    #[arg(long, default_value = "twe")]
    emission: Emission,

    /// inverse, unsharp, or bounded for the filter from which its solver starts [default: inverse
    /// for twe, otherwise bounded]
    #[arg(long, value_name = "FILTER")]
    compensate: Option<Compensation>,

    /// Also write the plot as SVG
    #[arg(short, long, value_name = "PLOT.svg")]
    output: Option<PathBuf>,

    /// Replace an existing plot
    #[arg(long)]
    force: bool,
}

fn speed(text: &str) -> Result<u32> {
    text.trim().parse().map_err(|_| Error::settings("filters are designed for whole pixels per frame, 1 to 32"))
}

pub fn run(Args { speed, emission, compensate, output, force }: Args, console: Console) -> Result<()> {
    let usual = if emission == Emission::Twe { Compensation::Inverse } else { Compensation::Bounded };
    let compensation = compensate.unwrap_or(usual);
    let (blur, filter) = (Taps::blur(emission, speed)?, Taps::filter(compensation, emission, speed)?);
    let title = format!("{compensation} filter for {emission} at {speed} px per frame");
    if let Some(path) = &output {
        if path.extension().is_some_and(|extension| !extension.eq_ignore_ascii_case("svg")) {
            return Err(Error::settings("the plot is SVG; name a .svg file"));
        }
        Output::save(path, force, filter.plot_against(&blur, &title)?)?;
    }

    let frequencies = (0..=STEPS).map(|step| f64::from(step) / f64::from(2 * STEPS));
    let rows: Vec<_> = frequencies.map(|at| [at, blur.response(at), filter.response(at)]).collect();
    let error = rows.iter().map(|[_, blur, filter]| (blur * filter - 1.0).abs()).fold(0.0, f64::max);
    let response = |&[at, blur, filter]: &[f64; 3]| json!({ "frequency": at, "emission": blur, "filter": filter, "both": blur * filter });
    let report = json!({
        "speed": speed,
        "emission": emission.to_string(),
        "brightness": emission.brightness(),
        "compensate": compensation.to_string(),
        "taps": filter.weights(),
        "origin": filter.origin(),
        "blur_taps": blur.weights(),
        "blur_origin": blur.origin(),
        "largest_error": error,
        "response": rows.iter().map(response).collect::<Vec<_>>(),
    });

    let mut text = format!("{title}\n\noffset       tap\n");
    for (offset, weight) in filter.offsets() {
        let _ = writeln!(text, "{offset:6} {weight:9.4}");
    }
    text.push_str("\ncycles/px  emission  filter    both\n");
    for [at, blur, filter] in rows.iter().step_by(STEPS_IN_A_ROW) {
        let bar = "#".repeat((20.0 * blur * filter).round().min(40.0) as usize);
        let _ = writeln!(text, "{at:9.3} {blur:9.3} {filter:7.3} {:7.3}  {bar}", blur * filter);
    }
    let (error, brightness) = (100.0 * error, 100.0 * emission.brightness());
    let _ = write!(
        text,
        "\nBoth together differ from 1 by up to {error:.1}%. The emission gives {brightness:.0}% of the light of hold."
    );
    console.report_beside(output.as_deref(), &report, &text)
}
