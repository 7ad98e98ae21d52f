//! The experiments of chapter 3 of Usui's thesis, with `bounded` beside its filters.

mod bursts;
mod photos;
mod response;

use std::path::PathBuf;

use serde_json::json;

use super::Observer;
use super::output::{Depth, Folder, Pictures};
use crate::{Backend, Compensation, Emission, FrameRate, Geometry, Motion, Result, Settings, Transfer, Velocity};

/// The filters that are compared, in the order of the rows and columns of the pictures.
const FILTERS: [Compensation; 4] =
    [Compensation::Off, Compensation::Unsharp, Compensation::Inverse, Compensation::Bounded];

/// Runs the experiments on triangular emission, and writes plots, pictures and `results.json`.
///
/// They simulate an eye that follows motion on an analog panel: the response of `hold` and `twe`,
/// sine bursts with and without clipping, and pictures under each emission and filter.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Experiments {
    /// Pictures or patterns for the last experiment.
    pub pictures: Vec<PathBuf>,
    /// Their curve from code values to light; `None` takes each picture's own. As in the thesis, the
    /// default takes code values for light.
    pub transfer: Option<Transfer>,
    /// What computes the filters.
    pub backend: Backend,
    /// The folder to fill.
    pub output: PathBuf,
    /// Replaces files in an existing folder.
    pub force: bool,
}

/// The figures of the [`Experiments`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ExperimentResults {
    /// The object in `results.json`, on one line.
    pub json: String,
    /// The bursts' errors and the pictures' mean scores, as tables of text.
    pub tables: String,
}

impl Experiments {
    /// A run that replaces no file.
    pub fn new(pictures: impl IntoIterator<Item = impl Into<PathBuf>>, output: impl Into<PathBuf>) -> Self {
        let (pictures, output) = (pictures.into_iter().map(Into::into).collect(), output.into());
        Self { pictures, transfer: Some(Transfer::None), backend: Backend::Auto, output, force: false }
    }

    /// Runs the job.
    pub fn run(&self, observer: &Observer) -> Result<ExperimentResults> {
        let settings = Settings { transfer: self.transfer.clone(), backend: self.backend, ..Settings::default() };
        let folder = Folder::create(&self.output, self.force)?;
        let (pictures, picture_table) = photos::run(&self.pictures, &settings, &folder, observer)?;
        let (bursts, burst_table) = bursts::run(&settings, &folder)?;
        let results = json!({ "response": response::run(&folder)?, "bursts": bursts, "pictures": pictures });
        folder.save("results.json", format!("{results:#}\n"))?;
        folder.commit()?;
        Ok(ExperimentResults { json: results.to_string(), tables: format!("{burst_table}\n{picture_table}") })
    }
}

/// `base`, for a picture that moves at `velocity`.
fn moving(base: &Settings, emission: Emission, compensation: Compensation, velocity: Velocity) -> Settings {
    let mut settings = base.clone();
    (settings.emission, settings.compensation, settings.motion) =
        (emission, compensation, Some(Motion::Fixed(velocity)));
    settings
}

fn save_picture(folder: &Folder, name: &str, geometry: Geometry, codes: &[u16]) -> Result<()> {
    let mut picture = Pictures::create(&folder.path().join(name), true, geometry, FrameRate::hz(1)?, Depth::Eight)?;
    picture.write(codes)?;
    picture.commit()
}
