//! From a header to the planes that flat greys light.

use std::str::FromStr;
use std::time::Duration;

use crate::adaptive::{rates_of, whole_unit};
use crate::modulate::{FlatGreys, FlatPlane, Modulation};
use crate::stream::Header;
use crate::{Color, Dimming, Emission, Led, Scheme, Settings};

/// One entry for each rate, but none for a rate whose planes repeat `below_hz` times a second or more.
pub(super) fn of(header: &Header, below_hz: f64) -> Vec<FlatGreys> {
    if !header.weights.is_empty() {
        return vec![weighted(header)];
    }
    by_settings(header, below_hz).unwrap_or_else(|| by_light(header).into_iter().collect())
}

/// `None` if the settings are another program's.
fn by_settings(header: &Header, below_hz: f64) -> Option<Vec<FlatGreys>> {
    let pulse = header.settings.get("shortest-pulse").and_then(|pulse| pulse.strip_suffix("ns")?.parse().ok());
    let settings = Settings {
        rate: header.rate,
        scheme: setting(header, "scheme")?,
        emission: setting(header, "emission")?,
        // The search for a target SSIM takes the whole cycle for a unit, unless the picture moves fast.
        sf: setting(header, "sf").unwrap_or(header.cycle),
        dim: setting(header, "dim").unwrap_or_default(),
        dimming: header.dim.as_ref().map(|dim| dim.dimming).unwrap_or_default(),
        color: (!header.leds.is_empty()).then_some(Color::Sequential),
        led_shares: Led::counts(&header.leds).map(|count| count as u32),
        shortest_pulse: Duration::from_nanos(pulse.unwrap_or(0)),
        ..Settings::default()
    };
    let highest = settings.modulation();
    let modulations = match rates_of(header) {
        Some(rates) => {
            let at_rate = |rate| Modulation { rate, sf: whole_unit(rate, highest.sf), ..highest.clone() };
            rates.into_iter().map(at_rate).collect()
        }
        None => vec![highest],
    };
    let is_slow = |Modulation { scheme, rate, sf, emission, .. }: &Modulation| {
        let unit = if scheme.properties().takes_sf { *sf } else { rate.cycle() };
        *emission != Emission::Hold || !header.leds.is_empty() || rate.as_f64() / f64::from(unit) < below_hz
    };
    // An emission shapes each picture, whether it is the input's or made in between.
    let fps = header.picture_rate();
    modulations.into_iter().filter(is_slow).map(|slow| FlatGreys::new(&slow, header.rate, fps).ok()).collect()
}

fn setting<T: FromStr>(header: &Header, name: &str) -> Option<T> {
    header.settings.get(name)?.parse().ok()
}

/// Planes of unequal length are the digits of a grey, so each can be lit alone.
fn weighted(header: &Header) -> FlatGreys {
    let (count, total) = (header.weights.len(), header.weights.iter().copied().map(f64::from).sum::<f64>());
    let plane =
        |(group, &weight)| FlatPlane::new(Dimming::Shortening, f64::from(weight) * count as f64 / total, Some(group));
    let mut greys = FlatGreys::filling(count);
    greys.extend(greys.clone().into_iter().map(|grey| grey.end - 1..grey.end));
    FlatGreys {
        rate: header.rate,
        planes: header.weights.iter().enumerate().map(plane).collect(),
        repeats: true,
        greys,
    }
}

/// All that the header's own fields tell. Lost brightness is taken for a dark part of each frame,
/// and dim planes are taken to light first.
fn by_light(header: &Header) -> Option<FlatGreys> {
    if header.duty() < 1.0 - 1e-9 {
        let (rate, emission) = (header.rate, Emission::Duty(header.duty()));
        let unsplit = Settings { rate, emission, scheme: Scheme::Split, sf: 1, ..Settings::default() };
        return FlatGreys::new(&unsplit.modulation(), rate, header.fps).ok();
    }
    let dim = header.dim.as_ref()?;
    let mut levels = dim.light.clone();
    levels.sort_by(f64::total_cmp);
    levels.dedup();
    let plane = |&light: &f64| FlatPlane::new(dim.dimming, light, Some(levels.partition_point(|&lower| lower < light)));
    let planes = dim.light.iter().map(plane).collect();
    Some(FlatGreys { rate: header.rate, planes, repeats: true, greys: FlatGreys::filling(levels.len()) })
}
