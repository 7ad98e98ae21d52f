//! Finds the motion that an eye would follow, from a stream's own planes.

use ndarray::{Array3, Axis};

use crate::eye::{Eye, view_rate};
use crate::motion::Estimator;
use crate::stream::Header;
use crate::{Backend, Color, Geometry, Light, Planes, Result, Velocity};

/// The planes between the two pictures are kept in memory, so those lie at most so many seconds apart.
const LONGEST: f64 = 0.5;

/// The velocity of the main moving object from `start` seconds after the first of `planes`, which is
/// at `origin` seconds of the clip. Also gives the planes that it took.
pub(super) fn find(
    header: &Header,
    planes: &mut impl Iterator<Item = Result<Planes>>,
    origin: f64,
    start: f64,
) -> Result<(Option<Velocity>, Vec<Planes>)> {
    // Two views that each start with a frame, and are a frame apart unless an eye merges several.
    let (fps, rate) = (header.fps.as_f64(), view_rate(header)?);
    let start = ((origin + start) * fps - 1e-6).ceil().max(0.0) / fps - origin;
    let frames = (fps / rate.as_f64()).round().max(1.0);
    let apart = (frames / fps).min(LONGEST);
    let (mut taken, mut seconds) = (Vec::new(), 0.0);
    while seconds < start + apart + 1.0 / rate.as_f64()
        && let Some(planes) = planes.next().transpose()?
    {
        seconds += planes.count() as f64 / planes.rate().as_f64();
        taken.push(planes);
    }
    let estimator = Estimator::new(Backend::Simd)?;
    let view = |start: f64| -> Result<_> {
        let seen = Eye::resting(header)?.views(taken.iter().cloned().map(Ok), rate, start).first()?;
        seen.map(|seen| smooth_grey(header, &seen)).transpose()
    };
    let Some((first, second)) = view(start)?.zip(view(start + apart)?) else { return Ok((None, taken)) };
    let way = estimator.estimate(&first, &second)?.main_motion();
    Ok((way.map(|way| Velocity::new(way.dx() / frames, way.dy() / frames)).transpose()?, taken))
}

/// The view as grey, without the dither. That stays where it is, and would pass for a still picture.
fn smooth_grey(header: &Header, seen: &Array3<f32>) -> Result<Light> {
    let mut grey = seen.sum_axis(Axis(0)) / header.picture_geometry().channels() as f32;
    // Four passes of [1, 2, 1] / 4 each way are a Gaussian with σ = 1.4.
    for axis in [0, 1].repeat(4) {
        for mut line in grey.lanes_mut(Axis(axis)) {
            let mut before = line[0];
            for at in 0..line.len() {
                let own = line[at];
                line[at] = (before + 2.0 * own + line[(at + 1).min(line.len() - 1)]) / 4.0;
                before = own;
            }
        }
    }
    let samples: Vec<_> = grey.iter().map(|light| (light * 65_535.0 + 0.5) as u16).collect();
    Light::new(Geometry::new(header.geometry.size(), Color::Mono), &samples)
}
