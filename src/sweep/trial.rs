//! Runs the encoder on a scene, shows the planes to an eye, and scores what it sees.

use std::sync::Arc;

use ndarray::{Array3, ArrayRef3, s};

use super::scene::{Footage, Scene};
use super::{Figures, Plan, Reference, Trial};
use crate::backend::Device;
use crate::eye::{Eye, view_rate, whole_frames};
use crate::flicker::Flicker;
use crate::metrics::{self, Drive};
use crate::stream::{Expand, Header};
use crate::{
    Color, Compensation, Emission, Encoder, Error, FrameRate, Light, Motion, Planes, Position, Result, Settings,
    Transfer, Velocity,
};

/// Pixels left out at each side towards which the eye moves, where the far edge wraps into view.
const MARGIN: usize = 64;

pub(super) struct Outcome {
    /// What the encoder made of the settings.
    pub header: Header,
    pub figures: Figures,
    /// What the eye saw, in real light.
    pub seen: Array3<f32>,
}

/// What an eye saw of one encoding, and what it should have seen.
struct Observation {
    header: Header,
    wanted: Array3<f32>,
    seen: Array3<f32>,
    drive: Drive,
}

pub(super) fn run(plan: &Plan, device: &Device, scene: &Scene, trial: &Trial) -> Result<Outcome> {
    let observation = observe(plan, device, &scene.codes, trial)?;
    let (scores, codes) = (metrics::compare(&observation.wanted, &observation.seen)?, observation.drive.clone());
    let Observation { header, wanted, seen, drive } = match &scene.light {
        Some(light) => {
            drop(observation);
            observe(plan, device, light, trial)?
        }
        None => observation,
    };
    let ssims = [metrics::ssim_light(&wanted, &seen)?, metrics::ssim_eye(&wanted, &seen, plan.viewing)?];
    let flicker = Flicker::of(&header, plan.field).map_or(0.0, Flicker::visibility);
    Ok(Outcome { header, figures: Figures::new(scores, ssims, [&codes, &drive], flicker), seen })
}

fn settings(plan: &Plan, trial: &Trial) -> Settings {
    let filtered = trial.compensation != Compensation::Off;
    Settings {
        rate: trial.rate,
        scheme: trial.method.scheme(),
        sf: trial.method.sf().unwrap_or(1),
        noise: trial.method.noise.clone(),
        dim: trial.method.dim().cloned().unwrap_or_default(),
        emission: trial.emission,
        compensation: trial.compensation,
        motion: plan.settings.motion.or(plan.pursuit.filter(|_| filtered).map(Motion::Fixed)),
        interpolate: trial.interpolate,
        transfer: None,
        color: plan.settings.color.filter(|&color| color == Color::Sequential),
        size: None,
        placing: Default::default(),
        panel_primaries: None,
        ..plan.settings.clone()
    }
}

fn observe(plan: &Plan, device: &Device, footage: &Footage, trial: &Trial) -> Result<Observation> {
    let mut encoder = Encoder::on(device.clone(), &footage.clip(trial.rate)?, &settings(plan, trial))?;
    let (header, velocity) = (encoder.header().clone(), plan.pursuit.unwrap_or_default());
    let views = if trial.reference == Reference::Sharp { whole_frames(header.fps) } else { view_rate(&header) }?;
    let count = header.rate.first_from(views.time_of(1));

    let mut drive = Drive::new(&header);
    let planes = Expand::new(encoder.encode(footage.frames.iter().cloned().map(Ok))).only(0..count);
    let planes = planes.map(|planes| planes.and_then(|planes| drive.add(&planes).map(|()| planes)));
    let (wanted, seen) = match trial.reference {
        Reference::Analog => {
            let seen = view(Eye::following(&header, velocity)?, planes, views, velocity)?;
            (without_margins(analog(&header, velocity, &footage.pictures(trial)?, count)?, velocity), seen)
        }
        Reference::Sharp => {
            let planes = planes.collect::<Result<Vec<_>>>()?;
            let wanted = without_margins(Array3::from(&footage.light(0)?), velocity);
            let seen = best_aligned(&wanted, &header, trial.emission, velocity, |eye| {
                view(eye, planes.iter().cloned().map(Ok), views, velocity)
            })?;
            (wanted, seen)
        }
    };
    Ok(Observation { header, wanted, seen, drive })
}

fn view(
    eye: Eye,
    planes: impl Iterator<Item = Result<Planes>>,
    rate: FrameRate,
    velocity: Velocity,
) -> Result<Array3<f32>> {
    let seen = eye.views(planes, rate, 0.0).first()?.ok_or_else(|| Error::input("the encoder made no plane"))?;
    Ok(without_margins(seen, velocity))
}

/// What the eye sees, in the time of `count` planes, of a panel that holds each picture's exact light.
fn analog(header: &Header, velocity: Velocity, pictures: &[(Position, Arc<Light>)], count: u64) -> Result<Array3<f32>> {
    let geometry = header.picture_geometry();
    let mut eye =
        Eye::following(&Header { geometry, brightness: 1.0, dim: None, leds: Vec::new(), ..header.clone() }, velocity)?;
    for (position, light) in pictures {
        let [start, end] = [position.span.start, position.span.end].map(|time| header.rate.first_from(time).min(count));
        if start < end {
            eye.watch_analog(light, start..end);
        }
    }
    Ok(eye.into_seen())
}

/// The rows and the columns that [`without_margins`] leaves out at each side.
pub(super) fn margins((_, height, width): (usize, usize, usize), velocity: Velocity) -> (usize, usize) {
    let margin = |speed: f64, side: usize| if speed == 0.0 { 0 } else { MARGIN.min(side / 4) };
    (margin(velocity.dy(), height), margin(velocity.dx(), width))
}

fn without_margins(picture: Array3<f32>, velocity: Velocity) -> Array3<f32> {
    match (picture.dim(), margins(picture.dim(), velocity)) {
        (_, (0, 0)) => picture,
        ((_, height, width), (top, left)) => picture.slice(s![.., top..height - top, left..width - left]).to_owned(),
    }
}

/// An emission shifts the whole picture by part of a frame's motion, which no viewer can notice. So
/// this tries eyes that start around the middle of the light, and takes the view that fits best.
///
/// On code values the eye moves in whole pixels, as in the thesis. In real light it glides.
fn best_aligned(
    wanted: &ArrayRef3<f32>,
    header: &Header,
    emission: Emission,
    velocity: Velocity,
    view: impl Fn(Eye) -> Result<Array3<f32>>,
) -> Result<Array3<f32>> {
    let steps = libm::hypot(velocity.dx(), velocity.dy()).round().max(1.0);
    let middle = if emission == Emission::Twe { 2.0 / 3.0 } else { emission.brightness() / 2.0 };
    let middle = middle * header.fps.as_f64() / header.picture_rate().as_f64();
    let mut best = (f64::MIN, Array3::default([0; 3]));
    for offset in [-1.0, 0.0, 1.0] {
        let eye = Eye::following(header, velocity)?;
        let seen = view(match header.transfer {
            Transfer::None => eye.stepping(steps, (middle * steps).floor() + offset),
            _ => eye.gliding(middle + offset / (2.0 * steps)),
        })?;
        let fit = metrics::psnr_blurred(wanted, &seen)?;
        if fit > best.0 {
            best = (fit, seen);
        }
    }
    Ok(best.1)
}
