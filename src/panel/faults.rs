//! The keys of a profile that state its panel's faults.

use std::path::Path;
use std::sync::Arc;

use toml::Value;

use super::keys::{Keys, as_text, beside, measure};
use crate::correct::{Faults, GainMap};
use crate::support::text::share;
use crate::{About, Error, Geometry, Result, source};

/// `picture` is what the panel can show: RGB if it has three channels, or three LEDs.
pub(super) fn read(keys: &Keys, picture: Geometry, profile: Option<&Path>) -> Result<Faults> {
    keys.exclusive("gain_map", "gain_spread_percent")?;
    let measured = keys.get("gain_map", |value| gain_map(&beside(profile, value)?, picture))?;
    let spread = keys.get("gain_spread_percent", |value| measure(value, "%", 0.0..=50.0))?;
    let made_up = spread.filter(|&percent| percent > 0.0).map(|percent| GainMap::spread(percent / 100.0));
    Ok(Faults {
        map: measured.or(made_up).map(Arc::new),
        strengths: keys.get("channel_strengths", |value| strengths(value, picture))?.unwrap_or([1.0; 3]),
        delay_ns: keys.get("turn_on_delay_ns", |value| measure(value, "ns", 0.0..=1e9))?.map_or(0.0, f64::round),
        sag: keys.get("sag", |value| share(&as_text(value)?, 0.0..=0.5))?.unwrap_or(0.0),
    })
}

fn gain_map(path: &Path, picture: Geometry) -> Result<GainMap> {
    let (own, mut gains, _) = source::numbers(path)?;
    let (size, pixels) = (own.size(), own.size().pixels());
    // A single row or column gives the gains of whole columns or rows.
    let is_turned = size.width().min(size.height()) > 1
        && size.width() != size.height()
        && size.width() * picture.width() == size.height() * picture.height();
    let problem = if is_turned {
        format!("the map is {size}, and the panel {}; turn it, so that its rows are the panel's", picture.size())
    } else if size.width() > picture.width() || size.height() > picture.height() {
        format!("the map is {size}, and the panel only {}; crop it to the panel and scale it down", picture.size())
    } else if own.channels() <= picture.channels() {
        return GainMap::new(own, gains).about(path.display());
    } else if gains[..2 * pixels].iter().zip(&gains[pixels..]).all(|(a, b)| a.to_bits() == b.to_bits()) {
        // Many programs save grey as RGB.
        gains.truncate(pixels);
        return GainMap::new(Geometry::new(size, picture.color()), gains).about(path.display());
    } else {
        "the map has colours, and the panel is mono; save it in grey".to_owned()
    };
    Err(Error::input(problem).about(path.display()))
}

fn strengths(value: &Value, picture: Geometry) -> Result<[f64; 3]> {
    let Some([red, green, blue]) = value.as_array().map(Vec::as_slice) else {
        return Err(Error::input("write those of red, green and blue, such as [1, 0.9, 0.8]"));
    };
    if picture.channels() == 1 {
        return Err(Error::input("the panel is mono; set its color, or leave this out"));
    }
    let strength = |value| measure(value, "%", 0.001..=100_000.0);
    let all = [strength(red)?, strength(green)?, strength(blue)?];
    let strongest = all.into_iter().fold(0.0, f64::max);
    Ok(all.map(|strength| strength / strongest))
}
