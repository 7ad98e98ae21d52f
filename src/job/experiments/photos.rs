//! Pictures under a following eye, for each emission and filter.

use std::fmt::Write;
use std::path::{Path, PathBuf};

use ndarray::{Array3, ArrayView3, Axis, s};
use serde_json::{Value, json};

use super::filters::{FILTERS, moving};
use crate::compensate::as_seen;
use crate::eye::Codes;
use crate::job::input::{first_frame, light_of, open_input};
use crate::job::output::{Folder, Pictures};
use crate::job::{Observer, Unit};
use crate::source::SourceOptions;
use crate::{About, Clip, Compensation, Emission, Error, Geometry, Light, Result, Settings, Size, Velocity, metrics};

const MOTIONS: [[f64; 2]; 4] = [[4.0, 0.0], [8.0, 0.0], [4.0, 6.0], [6.0, 4.0]];
const EMISSIONS: [Emission; 3] = [Emission::Hold, Emission::Twe, Emission::Duty(0.5)];
/// Scores leave out this much on each side, where motion drags the picture's edge into view.
const MARGIN: usize = 64;
/// A sheet shows this much of the middle of each result.
const TILE: [usize; 2] = [320, 240];
const GAP: usize = 4;

/// The score of one emission and filter at one motion.
struct Score {
    velocity: Velocity,
    emission: Emission,
    filter: Compensation,
    psnr: f64,
}

/// Gives the results for each picture, and a table of their means.
pub fn run(pictures: &[PathBuf], settings: &Settings, folder: &Folder, observer: &Observer) -> Result<(Value, String)> {
    let total = Some(pictures.len() as u64);
    observer.progress(Unit::Pictures, 0, total)?;
    let (mut results, mut scores) = (Vec::new(), Vec::new());
    for (number, path) in (1..).zip(pictures) {
        let name = path.file_stem().unwrap_or_default().to_string_lossy().replace(|c: char| !c.is_alphanumeric(), "-");
        for score in examine(path, &format!("{number}-{name}"), settings, folder, observer)? {
            results.push(json!({
                "picture": path.to_string_lossy(),
                "motion": [score.velocity.dx(), score.velocity.dy()],
                "emission": score.emission.to_string(),
                "compensate": score.filter.to_string(),
                "psnr": score.psnr,
            }));
            scores.push(score);
        }
        observer.progress(Unit::Pictures, number, total)?;
    }

    let mut table = format!("Pictures under a following eye: mean PSNR in dB\n{:22}", "");
    FILTERS.iter().for_each(|filter| _ = write!(table, "{filter:>9}"));
    for [dx, dy] in MOTIONS {
        for emission in EMISSIONS {
            let velocity = Velocity::new(dx, dy)?;
            let _ = write!(table, "\n{:22}", format!("({velocity}) {emission}"));
            for filter in FILTERS {
                let case =
                    scores.iter().filter(|it| (it.velocity, it.emission, it.filter) == (velocity, emission, filter));
                let mean = case.map(|score| score.psnr / pictures.len() as f64).reduce(|sum, part| sum + part);
                let _ = write!(table, "{:>9}", mean.map_or("-".to_owned(), |mean| format!("{mean:.1}")));
            }
        }
    }
    Ok((results.into(), table))
}

/// Scores one picture, and saves a sheet for each motion: a row for each emission, with the source
/// and then each filter.
fn examine(path: &Path, name: &str, settings: &Settings, folder: &Folder, observer: &Observer) -> Result<Vec<Score>> {
    let mut opened = open_input(path, &SourceOptions::default(), observer)?;
    let transfer = settings.transfer.clone().unwrap_or_else(|| opened.clip().transfer.clone());
    let (frame, clip) = (first_frame(&mut opened, path)?, Clip { pixel_aspect: (1, 1), ..opened.clip().clone() });
    let light = |settings: &Settings| light_of(&clip, &frame, settings);
    let (plain, codes) = (light(settings)?, Codes::new(&transfer));
    let geometry = plain.geometry();
    let (channels, height, width) = (geometry.channels(), geometry.height(), geometry.width());
    let coded = |light: &Light| {
        Array3::from_shape_vec((channels, height, width), codes.of_light(light)).map_err(Error::decoding)
    };
    let scored = |picture: &Array3<u16>| {
        let inner = [width, height].map(|side| side - 2 * MARGIN.min(side / 4));
        middle(picture, inner).mapv(|code| f32::from(code) / 65535.0)
    };
    let (source, tile) = (coded(&plain)?, [TILE[0].min(width), TILE[1].min(height)]);
    let (wanted, mut scores) = (scored(&source), Vec::new());

    for [dx, dy] in MOTIONS {
        let velocity = Velocity::new(dx, dy)?;
        let size = Size::new((FILTERS.len() + 1) * (tile[0] + GAP) - GAP, EMISSIONS.len() * (tile[1] + GAP) - GAP)?;
        let mut sheet = Array3::from_elem((channels, size.height(), size.width()), u16::MAX);
        let mut place = |row: usize, column: usize, picture: &Array3<u16>| {
            let (left, top) = (column * (tile[0] + GAP), row * (tile[1] + GAP));
            sheet.slice_mut(s![.., top..top + tile[1], left..left + tile[0]]).assign(&middle(picture, tile));
        };
        for (row, emission) in EMISSIONS.into_iter().enumerate() {
            place(row, 0, &source);
            let exists = |&(_, filter): &(_, _)| filter != Compensation::Inverse || emission == Emission::Twe;
            for (column, filter) in (1..).zip(FILTERS).filter(exists) {
                let shown = light(&moving(settings, emission, filter, velocity))?;
                let seen = coded(&as_seen(&shown, emission, velocity)?)?;
                let psnr = metrics::psnr(&wanted, &scored(&seen)).about(path.display())?;
                scores.push(Score { velocity, emission, filter, psnr });
                place(row, column, &seen);
            }
        }
        let codes: Vec<_> = sheet.into_iter().collect();
        let path = folder.path().join(format!("{name}-{dx}-{dy}.png"));
        Pictures::save(&path, true, Geometry::new(size, geometry.color()), &codes)?;
    }
    Ok(scores)
}

fn middle(picture: &Array3<u16>, [width, height]: [usize; 2]) -> ArrayView3<'_, u16> {
    let (left, top) = ((picture.len_of(Axis(2)) - width) / 2, (picture.len_of(Axis(1)) - height) / 2);
    picture.slice(s![.., top..top + height, left..left + width])
}
