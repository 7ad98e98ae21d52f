//! The header of an encoding: every setting that changes the planes, and no other.

use std::collections::BTreeMap;

use super::ColorStage;
use crate::modulate::Modulator;
use crate::stream::{DimPlanes, Header};
use crate::{Clip, Effort, Noise, Settings, Transfer};

/// A change to the planes that some settings give: its number, and whether it concerns a header.
type Revision = (u32, fn(&Header) -> bool);

/// The latest such change for each kind of header. A new one takes a number above all of these, since
/// older streams also carry the numbers in between.
///
/// Shards are joined, and a run is resumed, only if their headers are equal. So a change that alters
/// the planes for the same settings needs a line here, or old and new planes could be mixed.
const REVISIONS: &[Revision] = &[
    // Smooth scaling has weights of 14 bits, and sums down the columns first.
    (3, |header| header.settings.get("scale").is_some_and(|scale| scale == "smooth")),
    // Interpolation works on 15-bit samples, with a shorter search.
    (5, |header| header.settings.contains_key("interpolate")),
    // In real light `bounded` is fitted to a gliding eye, and takes one step where the blur is mild.
    (5, is_bounded_in_real_light),
];

fn is_bounded_in_real_light(header: &Header) -> bool {
    header.settings.get("compensate").is_some_and(|filter| filter == "bounded") && header.transfer != Transfer::None
}

/// Adds the setting `revision`, the number of the last change that concerns the header, if one does.
pub(super) fn add_revision(header: &mut Header) {
    let last = REVISIONS.iter().filter(|(_, concerns)| concerns(header)).map(|&(number, _)| number).max();
    header.settings.extend(last.map(|number| ("revision".to_owned(), number.to_string())));
}

pub(super) fn header(clip: &Clip, settings: &Settings, color: &ColorStage, modulator: &Modulator) -> Header {
    let scheme = settings.scheme.properties();
    let mask = match &settings.noise {
        Noise::Blue => "blue".to_owned(),
        Noise::White => "white".to_owned(),
        Noise::Mask(mask) => mask.fingerprint(),
    };
    let dim = modulator.first_light(settings.interpolate.unwrap_or(clip.fps)).map(|(light, repeats)| DimPlanes {
        dimming: settings.dimming,
        light,
        repeats: repeats && settings.adaptive.is_none(),
        brightness: modulator.dim_brightness(),
    });
    // An adaptive rate chooses weights for its lower rates too, within what the panel can show.
    let pulse_matters = dim.is_some() && settings.adaptive.is_some() && !settings.shortest_pulse.is_zero();
    let entries = [
        ("scheme", settings.scheme.to_string(), true),
        ("sf", settings.sf.to_string(), scheme.takes_sf),
        ("effort", settings.effort.to_string(), scheme.takes_effort && settings.effort != Effort::Best),
        ("mask", mask, scheme.takes_mask),
        ("seed", settings.seed.to_string(), scheme.takes_seed),
        ("emission", settings.emission.to_string(), true),
        ("dim", modulator.dim().to_string(), dim.is_some()),
        ("shortest-pulse", format!("{}ns", settings.shortest_pulse.as_nanos()), pulse_matters),
        ("timing", "variable".to_owned(), clip.variable_rate),
    ];
    let applying = entries.into_iter().filter(|&(_, _, applies)| applies);
    let mut described: BTreeMap<_, _> = applying.map(|(key, value, _)| (key.to_owned(), value)).collect();
    color.describe(&mut described);
    Header {
        geometry: modulator.planes_of(color.geometry()),
        rate: modulator.rate(),
        cycle: modulator.cycle(),
        fps: clip.fps,
        weights: scheme.weights.to_vec(),
        transfer: color.transfer().clone(),
        brightness: modulator.brightness(),
        dim,
        leds: modulator.leds().map_or(Vec::new(), |order| order.leds.clone()),
        settings: described,
        compressed: false,
    }
}
