//! The experiments of chapter 3 of Usui's thesis, with `bounded` beside its filters, and its reasons for digital drive
//! and for shaping the emission.

mod bursts;
mod filters;
mod photos;
mod response;
mod unevenness;
mod wear;

use std::path::PathBuf;

use serde_json::{Map, Value, json};

use self::unevenness::Transistors;
use super::Observer;
use super::output::Folder;
use crate::support::csv;
use crate::{Error, Result, Settings};

/// Runs the thesis's experiments, and writes plots, pictures, a CSV file for each and `results.json`.
///
/// They simulate an eye that follows motion on an analog panel: the response of `hold` and `twe`,
/// sine bursts with and without clipping, and pictures under each emission and filter. Two more give the
/// unevenness of analog and of digital drive, and the wear of each emission.
pub struct Experiments {
    /// Pictures or patterns to show under each emission and filter.
    pub pictures: Vec<PathBuf>,
    /// The `transfer` of the pictures, and the `backend` that computes the filters.
    pub settings: Settings,
    /// The standard deviation of the drive transistors' thresholds in volts.
    pub threshold_spread: f64,
    /// That of their mobilities, as a share.
    pub mobility_spread: f64,
    /// An OLED's life falls as this power of its current.
    pub wear_exponent: f64,
    /// The folder to fill.
    pub output: PathBuf,
    /// Replaces files in an existing folder.
    pub force: bool,
}

pub struct ExperimentResults {
    /// The object in `results.json`, on one line.
    pub json: String,
    /// The main figures, as tables of text.
    pub tables: String,
}

impl Experiments {
    /// Runs the job.
    pub fn run(&self, observer: &Observer) -> Result<ExperimentResults> {
        let (threshold, mobility) = (self.threshold_spread, self.mobility_spread);
        let limits = [
            ("threshold_spread", threshold, 0.0..=2.0),
            ("mobility_spread", mobility, 0.0..=0.3),
            ("wear_exponent", self.wear_exponent, 1.0..=5.0),
        ];
        if let Some((name, value, range)) = limits.iter().find(|(_, value, range)| !range.contains(value)) {
            return Err(Error::settings(format_args!(
                "`{name}` must be from {} to {}, not {value}",
                range.start(),
                range.end()
            )));
        }
        let folder = Folder::create(&self.output, self.force)?;
        let (pictures, picture_table) = photos::run(&self.pictures, &self.settings, &folder, observer)?;
        let (bursts, burst_table) = bursts::run(&self.settings, &folder)?;
        let (unevenness, uneven_table) = unevenness::run(Transistors { threshold, mobility }, &self.settings, &folder)?;
        let (wear, wear_table) = wear::run(self.wear_exponent, &folder)?;
        let results = json!({
            "response": response::run(&folder)?,
            "bursts": bursts,
            "pictures": pictures,
            "unevenness": unevenness,
            "wear": wear,
        });
        for (name, rows) in results.as_object().into_iter().flatten() {
            let rows = rows.as_array().into_iter().flatten().filter_map(Value::as_object).flat_map(plain_rows);
            folder.save(&format!("{name}.csv"), csv::of_rows(&rows.collect::<Vec<_>>())?)?;
        }
        folder.save("results.json", format!("{results:#}\n"))?;
        folder.commit()?;
        let tables = format!("{burst_table}\n{picture_table}\n\n{uneven_table}\n{wear_table}");
        Ok(ExperimentResults { json: results.to_string(), tables })
    }
}

/// A result without its lists: a motion gets two columns, and a response a row for each frequency.
fn plain_rows(result: &Map<String, Value>) -> impl Iterator<Item = Map<String, Value>> {
    let count = result.get("frequencies").and_then(Value::as_array).map_or(1, Vec::len);
    (0..count).map(move |at| {
        let columns = result.iter().flat_map(|(key, value)| match key.as_str() {
            "motion" => vec![("motion_dx", &value[0]), ("motion_dy", &value[1])],
            "frequencies" => vec![("frequency", &value[at])],
            key => vec![(key, value.get(at).unwrap_or(value))],
        });
        columns.map(|(key, value)| (key.to_owned(), value.clone())).collect()
    })
}
