//! The experiments of chapter 3 of Usui's thesis, with `bounded` beside its filters.

mod bursts;
mod filters;
mod photos;
mod response;

use std::path::PathBuf;

use serde_json::json;

use super::Observer;
use super::output::Folder;
use crate::{Result, Settings};

/// Runs the experiments on triangular emission, and writes plots, pictures and `results.json`.
///
/// They simulate an eye that follows motion on an analog panel: the response of `hold` and `twe`,
/// sine bursts with and without clipping, and pictures under each emission and filter.
pub struct Experiments {
    /// Pictures or patterns for the last experiment.
    pub pictures: Vec<PathBuf>,
    /// The `transfer` of the pictures, and the `backend` that computes the filters.
    pub settings: Settings,
    /// The folder to fill.
    pub output: PathBuf,
    /// Replaces files in an existing folder.
    pub force: bool,
}

pub struct ExperimentResults {
    /// The object in `results.json`, on one line.
    pub json: String,
    /// The bursts' errors and the pictures' mean scores, as tables of text.
    pub tables: String,
}

impl Experiments {
    /// Runs the job.
    pub fn run(&self, observer: &Observer) -> Result<ExperimentResults> {
        let folder = Folder::create(&self.output, self.force)?;
        let (pictures, picture_table) = photos::run(&self.pictures, &self.settings, &folder, observer)?;
        let (bursts, burst_table) = bursts::run(&self.settings, &folder)?;
        let results = json!({ "response": response::run(&folder)?, "bursts": bursts, "pictures": pictures });
        folder.save("results.json", format!("{results:#}\n"))?;
        folder.commit()?;
        Ok(ExperimentResults { json: results.to_string(), tables: format!("{burst_table}\n{picture_table}") })
    }
}
