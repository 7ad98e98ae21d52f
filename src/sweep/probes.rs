//! Figures that depend on the settings alone, from test pictures that go through the encoder.

use ndarray::Array3;

use super::observation::{self, Pulses};
use super::scene::{Footage, Scene, light_from};
use super::{Plan, Trial};
use crate::backend::Device;
use crate::eye::view_rate;
use crate::metrics::{self, Twinkle};
use crate::stream::{Expand, Header};
use crate::{Color, Compensation, Encoder, Geometry, Result, Settings, Size, Transfer, Velocity};

/// The sRGB codes of the patches in which noise in time is judged.
const GREYS: [f64; 4] = [12.0, 32.0, 80.0, 192.0];
/// Across a patch the code runs so far to either side, since a flat grey may be one that needs no dither.
const SLOPE: f64 = 0.2;
/// The columns and rows of the ramp.
const RAMP: (usize, usize) = (2048, 256);
/// The pixels by which an eye glides along the ramp in a cycle.
pub(super) const RAMP_SPEED: f64 = 8.0;

/// The noise in time over its threshold, in the grey where it is worst. `header` is that of the scene's own planes.
pub(super) fn twinkle(plan: &Plan, device: &Device, scene: &Scene, trial: &Trial, header: &Header) -> Result<f64> {
    const SIDE: usize = Twinkle::SIDE;
    let geometry = Geometry::new(Size::new(SIDE, SIDE * GREYS.len())?, scene.geometry.color());
    let grey = |patch: usize, x: usize| {
        Transfer::Srgb.to_light(GREYS[patch] / 255.0 * (1.0 + SLOPE * (2.0 * x as f64 / SIDE as f64 - 1.0)))
    };
    let greys: Vec<[f64; SIDE]> = (0..GREYS.len()).map(|patch| std::array::from_fn(|x| grey(patch, x))).collect();
    let light = light_from(geometry, |_, y, x| (greys[y / SIDE][x] * 65_535.0).round() as u16)?;

    // Whole cycles, and as many as make 60 Hz the highest of the waves.
    let views = view_rate(header)?;
    let duration = views.time_of((views.as_f64() / 60.0 * Twinkle::WAVES as f64).round().clamp(1.0, 8.0) as u64);
    let fps = header.picture_rate();
    let footage = Footage::of(&light, Some(fps), fps.first_from(duration), None)?;
    let at_rest = Trial { compensation: Compensation::Off, interpolate: None, ..trial.clone() };
    // Only the planes' bits are judged, so the panel is taken for perfect.
    let settings = Settings { motion: None, ..observation::settings(&plan.without_faults(), &at_rest, None) };
    let mut encoder = Encoder::on(device.clone(), &footage.clip(trial.rate)?, &settings)?;
    let mut twinkle = Twinkle::new(encoder.header(), duration.as_f64());
    let planes = Expand::new(encoder.encode(footage.frames.into_iter().map(Ok)));
    planes.only(0..header.rate.first_from(duration)).try_for_each(|planes| twinkle.add(&planes?))?;
    let means: Vec<_> = greys.iter().map(|row| row.iter().sum::<f64>() / SIDE as f64).collect();
    Ok(twinkle.visibility(&means, plan.field.luminance(), plan.viewing))
}

/// The strongest false contour in a ramp from black to white, in 8-bit codes, and the light that the eye saw.
pub(super) fn contour(plan: &Plan, device: &Device, trial: &Trial) -> Result<(f64, Array3<f32>)> {
    let color = if plan.settings.color == Some(Color::Sequential) { Color::Rgb } else { Color::Mono };
    let grey = |x: usize| (Transfer::Srgb.to_light(x as f64 / (RAMP.0 - 1) as f64) * 65_535.0).round() as u16;
    let row: Vec<_> = (0..RAMP.0).map(grey).collect();
    let light = light_from(Geometry::new(Size::new(RAMP.0, RAMP.1)?, color), |_, _, x| row[x])?;
    let (footage, velocity) = (Footage::of(&light, None, 1, None)?, Velocity::new(RAMP_SPEED, 0.0)?);
    let trial = Trial { interpolate: None, ..trial.clone() };
    let followed =
        observation::observe(&plan.without_gains(), device, &footage, &trial, Some(velocity), Pulses::Smeared)?;
    Ok((metrics::contour(&followed.wanted, &followed.seen)?, followed.seen))
}
