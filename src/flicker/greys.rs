//! From a header to the planes that flat greys light.

use crate::adaptive::{rates_of, whole_unit};
use crate::modulate::{FlatGreys, FlatPlane, SplitBits};
use crate::stream::Header;
use crate::{Color, Dim, Dimming, Emission, Led, Scheme, Settings};

/// One entry for each rate, but none for a rate whose planes repeat `below_hz` times a second or more.
pub(super) fn of(header: &Header, below_hz: f64) -> Vec<FlatGreys> {
    if !header.weights.is_empty() || header.settings.bits.is_some() && header.dim.is_some() {
        return vec![weighted(header)];
    }
    by_settings(header, below_hz).unwrap_or_else(|| by_light(header).into_iter().collect())
}

/// `None` if the settings are another program's.
fn by_settings(header: &Header, below_hz: f64) -> Option<Vec<FlatGreys>> {
    let recorded = &header.settings;
    let highest = Settings {
        rate: header.rate,
        scheme: recorded.scheme?,
        emission: recorded.emission?,
        // The search for a target SSIM takes the whole cycle for a unit, unless the picture moves fast.
        sf: recorded.sf.unwrap_or(header.cycle),
        dim: recorded.dim.clone().unwrap_or(Dim::Off),
        dimming: header.dim.as_ref().map(|dim| dim.dimming).unwrap_or_default(),
        color: (!header.leds.is_empty()).then_some(Color::Sequential),
        led_shares: Led::counts(&header.leds).map(|count| count as u32),
        shortest_pulse: recorded.shortest_pulse.map(|pulse| pulse.0).unwrap_or_default(),
        ..Settings::default()
    };
    let at_rate = |rate| Settings { rate, sf: whole_unit(rate, highest.sf), ..highest.clone() };
    let all = rates_of(header).map_or(vec![highest.clone()], |rates| rates.into_iter().map(at_rate).collect());
    let is_slow = |Settings { scheme, rate, sf, emission, .. }: &Settings| {
        let unit = if scheme.takes("sf") { *sf } else { rate.cycle() };
        *emission != Emission::Hold || !header.leds.is_empty() || rate.as_f64() / f64::from(unit) < below_hz
    };
    // An emission shapes each picture, whether it is the input's or made in between.
    let fps = header.picture_rate();
    all.into_iter().filter(is_slow).map(|slow| FlatGreys::new(&slow, header.rate, fps).ok()).collect()
}

/// The planes are the bits of a grey, or parts of them, so each bit can be lit alone.
fn weighted(header: &Header) -> FlatGreys {
    let split = header.settings.bits.and_then(|bits| SplitBits::new(bits, header.cycle).ok());
    let bit = |plane: usize| split.as_ref().map_or(plane, |split| split.order[plane].into());
    let plane = |plane: usize| match &header.dim {
        Some(dim) => FlatPlane::new(dim.dimming, dim.light[plane % dim.light.len()], Some(bit(plane))),
        None => FlatPlane::new(Dimming::Shortening, header.length_by_weight(plane as u64), Some(bit(plane))),
    };
    let all = 0..header.cycle as usize;
    let mut greys = FlatGreys::filling(all.clone().map(bit).max().map_or(1, |last| last + 1));
    greys.extend(greys.clone().into_iter().map(|grey| grey.end - 1..grey.end));
    FlatGreys { rate: header.rate, planes: all.map(plane).collect(), repeats: true, greys }
}

/// All that the header's own fields tell. Lost brightness is taken for a dark part of each frame,
/// and dim planes are taken to light first.
fn by_light(header: &Header) -> Option<FlatGreys> {
    if header.duty() < 1.0 - 1e-9 {
        let (rate, emission) = (header.rate, Emission::Duty(header.duty()));
        let unsplit = Settings { rate, emission, scheme: Scheme::Split, sf: 1, ..Settings::default() };
        return FlatGreys::new(&unsplit, rate, header.fps).ok();
    }
    let dim = header.dim.as_ref()?;
    let mut levels = dim.light.clone();
    levels.sort_by(f64::total_cmp);
    levels.dedup();
    let plane = |&light: &f64| FlatPlane::new(dim.dimming, light, Some(levels.partition_point(|&lower| lower < light)));
    let planes = dim.light.iter().map(plane).collect();
    Some(FlatGreys { rate: header.rate, planes, repeats: true, greys: FlatGreys::filling(levels.len()) })
}
