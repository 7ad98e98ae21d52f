//! Runs the encoder on some footage, and shows the planes to an eye.

use std::sync::Arc;

use ndarray::{Array3, ArrayRef3, s};

use super::scene::Footage;
use super::{Plan, Reference, Trial};
use crate::backend::Device;
use crate::eye::{Eye, view_rate, view_rate_at, whole_frames};
use crate::metrics::{self, Bands, Drive};
use crate::stream::{Expand, Header, Pulse};
use crate::{
    Color, Compensation, Emission, Encoder, Error, FrameRate, Light, Motion, Planes, Position, Result, Settings,
    Transfer, Velocity,
};

/// Pixels left out at each side towards which the eye moves, where the far edge wraps into view.
const MARGIN: usize = 64;

/// What an eye saw of one encoding, and what it should have seen.
pub(super) struct Observation {
    pub header: Header,
    pub wanted: Array3<f32>,
    pub seen: Array3<f32>,
    pub drive: Drive,
    pub bands: Bands,
    /// The light of white on the panel, against a perfect one that is always lit.
    pub white: f64,
}

/// How a moving eye takes a plane, against an analog panel.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Pulses {
    /// As [`Eye::following`] does.
    Short,
    /// As [`Eye::smearing`] does.
    Smeared,
}

pub(super) fn settings(plan: &Plan, trial: &Trial, pursuit: Option<Velocity>) -> Settings {
    let filtered = trial.compensation != Compensation::Off;
    Settings {
        rate: trial.rate,
        emission: trial.emission,
        compensation: trial.compensation,
        motion: plan.settings.motion.or(pursuit.filter(|_| filtered && plan.pursuit.is_some()).map(Motion::Fixed)),
        interpolate: trial.interpolate,
        transfer: None,
        color: plan.settings.color.filter(|&color| color == Color::Sequential),
        size: None,
        placing: Default::default(),
        panel_primaries: None,
        ..trial.method.settings(&plan.settings)
    }
}

pub(super) fn observe(
    plan: &Plan,
    device: &Device,
    footage: &Footage,
    trial: &Trial,
    pursuit: Option<Velocity>,
    taken: Pulses,
) -> Result<Observation> {
    let (footage, repeats) = footage.for_trial(trial, plan.settings.temporal_dither)?;
    let mut encoder = Encoder::on(device.clone(), &footage.clip(trial.rate)?, &settings(plan, trial, pursuit))?;
    let (header, whole) = (encoder.header().clone(), pursuit.unwrap_or_default());
    let velocity = Velocity::new(whole.dx() / repeats as f64, whole.dy() / repeats as f64)?;
    let views = match trial.reference {
        Reference::Analog => {
            // The eye gathers a whole frame of the input, and all cycles of a dither in time, whose rest is twinkle.
            let of_input = Header { fps: slower(header.fps, repeats)?, ..header.clone() };
            let dithered = slower(view_rate(&header)?, header.settings.temporal_dither.unwrap_or(1).into())?;
            view_rate_at(&of_input, velocity)?.min(dithered)
        }
        Reference::Sharp => whole_frames(header.fps)?,
    };
    let count = header.rate.first_from(views.time_of(1));

    // A viewer adapts to the panel's own white, so a loss of light alone costs no score.
    let white = if plan.settings.correct { plan.real.white(&header) } else { plan.real.plain_white(&header) };
    let (mut drive, mut bands, mut pulses) = (Drive::new(&header), Bands::new(&header), Vec::new());
    let planes = Expand::new(encoder.encode(footage.frames.iter().cloned().map(Ok))).only(0..count).map(|planes| {
        let planes = planes?;
        pulses.extend(planes.range().map(|index| header.pulse(&planes, index)));
        bands.add(&planes, &plan.real);
        drive.add(&planes).map(|()| planes)
    });
    let (wanted, seen) = match trial.reference {
        Reference::Analog => {
            let eye = |header: &Header| {
                Eye::following(header, velocity).map(|eye| if taken == Pulses::Smeared { eye.smearing() } else { eye })
            };
            let seen = view(eye(&header)?.on(&plan.real, white), planes, views, velocity)?;
            let wanted = analog(eye(&analog_header(&header, &pulses))?, &header, &footage.pictures(trial)?, &pulses);
            (without_margins(wanted, velocity), seen)
        }
        Reference::Sharp => {
            let planes = planes.collect::<Result<Vec<_>>>()?;
            let wanted = without_margins(Array3::from(&footage.light(0)?), velocity);
            let seen = best_aligned(&wanted, &header, trial.emission, velocity, |eye| {
                view(eye.on(&plan.real, white), planes.iter().cloned().map(Ok), views, velocity)
            })?;
            (wanted, seen)
        }
    };
    Ok(Observation { white: white * header.brightness, header, wanted, seen, drive, bands })
}

fn slower(rate: FrameRate, times: u64) -> Result<FrameRate> {
    let (count, seconds) = rate.fraction();
    FrameRate::new(count.into(), u64::from(seconds) * times)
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

/// Describes an analog panel that is lit during the same `pulses` as the planes of `header`.
fn analog_header(header: &Header, pulses: &[Pulse]) -> Header {
    let lit = pulses.iter().map(|pulse| pulse.length * pulse.gate).sum::<f64>();
    let brightness = lit / pulses.iter().map(|pulse| pulse.length).sum::<f64>();
    Header { geometry: header.picture_geometry(), brightness, dim: None, leds: Vec::new(), ..header.clone() }
}

/// What the eye sees of a panel that shows each picture's exact light during the `pulses` of its planes.
fn analog(mut eye: Eye, header: &Header, pictures: &[(Position, Arc<Light>)], pulses: &[Pulse]) -> Array3<f32> {
    for (position, light) in pictures {
        let plane = |time| header.rate.first_from(time).min(pulses.len() as u64) as usize;
        let [start, end] = [position.span.start, position.span.end].map(plane);
        if start < end {
            eye.watch_analog(light, &pulses[start..end]);
        }
    }
    eye.into_seen()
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
/// On code values the eye moves in whole pixels, as the filters assume there. In real light it glides.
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
