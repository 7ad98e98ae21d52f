//! The header of an encoding: every setting that changes the planes, and no other.

use super::correction::CorrectionStage;
use super::pictures::PictureStage;
use crate::modulate::Modulator;
use crate::settings::{Nanoseconds, On};
use crate::stream::{DimPlanes, Header};
use crate::{Clip, Compensation, Dim, Motion, Recorded, Scaling, Settings, Transfer};

/// A change to the planes that some settings give: its number, and whether it concerns a header.
type Revision = (u32, fn(&Header) -> bool);

/// The latest such change for each kind of header. A new one takes a number above all of these, since
/// older streams also carry the numbers in between.
///
/// Shards are joined, and a run is resumed, only if their headers are equal. So a change that alters
/// the planes for the same settings needs a line here, or old and new planes could be mixed.
const REVISIONS: &[Revision] = &[
    // Smooth scaling has weights of 14 bits, and sums down the columns first.
    (3, |header| header.settings.placing.scale == Some(Scaling::Smooth)),
    // Interpolation is integer throughout, and shifts both frames as one.
    (7, |header| header.settings.interpolate.is_some()),
    // In real light `bounded` is fitted to a gliding eye, and takes one step where the blur is mild.
    (5, |header| header.settings.compensation == Some(Compensation::Bounded) && header.transfer != Transfer::None),
    // One estimator, in integers, gives the vectors of every filter and sliding mask.
    (6, |header| header.settings.motion == Some(Motion::Auto) && header.settings.interpolate.is_none()),
];

pub(super) fn header(
    clip: &Clip,
    settings: &Settings,
    pictures: &PictureStage,
    correction: &CorrectionStage,
    modulator: &Modulator,
) -> Header {
    let dim = modulator.first_light(settings.interpolate.unwrap_or(clip.fps)).map(|(light, repeats)| DimPlanes {
        dimming: settings.dimming,
        light,
        repeats: repeats && settings.adaptive.is_none() && !modulator.gates_by_load(),
        brightness: modulator.dim_brightness(),
    });
    // An adaptive rate chooses weights for its lower rates too, within what the panel can show.
    let pulse_matters = dim.is_some() && settings.adaptive.is_some() && !settings.shortest_pulse.is_zero();
    let mut recorded = Recorded::of(settings, |name| settings.takes(name));
    recorded.dim = Some(modulator.dim()).filter(|dim| *dim != Dim::Off && settings.takes("dim"));
    recorded.rounding = modulator.rounds().then_some(On::On);
    recorded.shortest_pulse = pulse_matters.then_some(Nanoseconds(modulator.shortest_light()));
    recorded.timing = clip.variable_rate.then(|| "variable".to_owned());
    pictures.describe(&mut recorded);
    correction.describe(settings, modulator, &mut recorded);
    let mut header = Header {
        geometry: modulator.planes_of(pictures.color.geometry()),
        rate: modulator.rate,
        cycle: modulator.cycle(),
        fps: clip.fps,
        weights: modulator.lengths.clone(),
        transfer: pictures.color.transfer().clone(),
        brightness: modulator.brightness(),
        dim,
        leds: modulator.leds().map_or(Vec::new(), |order| order.leds.clone()),
        settings: recorded,
        compressed: false,
    };
    header.settings.revision =
        REVISIONS.iter().filter(|(_, concerns)| concerns(&header)).map(|&(number, _)| number).max();
    header
}
