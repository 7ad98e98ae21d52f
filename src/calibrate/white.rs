//! The strengths of the channels, from how the camera sees each of them.

use super::solve::linear;

/// Colours that span less than this volume, each being 1 long, are a mono camera's.
const LEAST_VOLUME: f64 = 0.05;

/// The strengths against a neutral white, the highest being 1. `seen` has the camera's channels for each of the
/// panel's, and `white` what it reads of a neutral white. `None` if the camera cannot tell.
///
/// A colour camera needs no more, however its filters overlap: the drive that makes it read neutral is solved for. For
/// a mono camera, `white` is its reading of the red, the green and the blue that make up white.
pub(super) fn strengths(seen: [[f64; 3]; 3], white: Option<[f64; 3]>) -> Option<[f64; 3]> {
    let strengths = if sees_colour(seen) {
        mix(seen, white.unwrap_or([1.0; 3]))?.map(|drive| 1.0 / drive)
    } else {
        let white = white?;
        [0, 1, 2].map(|channel| seen[channel].iter().sum::<f64>() / white[channel])
    };
    let highest = strengths.into_iter().fold(0.0, f64::max);
    strengths.iter().all(|&strength| strength >= 0.02 * highest).then(|| strengths.map(|strength| strength / highest))
}

/// How much of each of the panel's channels makes the camera read this `colour`.
pub(super) fn mix(seen: [[f64; 3]; 3], colour: [f64; 3]) -> Option<[f64; 3]> {
    linear((0..3).map(|own| seen.iter().map(|seen| seen[own]).chain([colour[own]]).collect()).collect())?
        .try_into()
        .ok()
}

pub(super) fn sees_colour(seen: [[f64; 3]; 3]) -> bool {
    let [a, b, c] = seen.map(|colour| colour.map(|part| part / colour.into_iter().fold(0.0, f64::hypot)));
    let volume: f64 =
        (0..3).map(|at| a[at] * (b[(at + 1) % 3] * c[(at + 2) % 3] - b[(at + 2) % 3] * c[(at + 1) % 3])).sum();
    volume.abs() > LEAST_VOLUME
}
