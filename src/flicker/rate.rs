//! The rate for a user who has chosen none: one that shows every frame, and neither flickers nor tints white.

use super::{Field, Flicker, INVISIBLE_HZ, waves};
use crate::modulate::{FlatGreys, LedOrder};
use crate::{Color, Error, FrameRate, Rate, Result, Settings};

/// A colour that is further off its share than this tints white.
pub(crate) const MOST_TINT: f64 = 0.05;
/// A rate whose colours are this near to their shares is preferred.
const SLIGHT_TINT: f64 = 0.02;

/// The rate of `settings`, or another if that would drop some of `fps` pictures a second, or would flicker or tint under
/// sequential colour. `highest` is the panel's limit in Hz.
pub(crate) fn suited(settings: &Settings, fps: FrameRate, highest: u32) -> Result<Rate> {
    let least = fps.as_f64().ceil() as u32;
    if settings.color != Some(Color::Sequential) {
        return Ok(settings.rate.max(Rate::hz(least)?));
    }
    // First the rates that a video port carries, then whole cycles up from the default, then those below it.
    let (usual, shares) = (Rate::default().cycle(), settings.led_shares);
    let cycles = [24, 48].into_iter().chain((usual.max(least / 20)..).take(128)).chain((3..usual).rev());
    for tint in [SLIGHT_TINT, MOST_TINT] {
        for hz in cycles.clone().map(|cycle| 60 * cycle).filter(|&hz| hz <= highest) {
            let rate = Rate::hz(hz)?;
            let has_all_colours = LedOrder::new(shares, rate)?.longest_wait() as f64 * fps.as_f64() <= rate.as_f64();
            if has_all_colours && suits_leds(&Settings { rate, ..settings.clone() }, tint)? {
                return Ok(rate);
            }
        }
    }
    Err(Error::settings(format_args!(
        "no rate up to {highest} Hz shows {fps} pictures a second with the `led_shares` {shares:?} and neither flickers \
         nor tints white; change those, or choose one with `rate`"
    )))
}

/// Refuses the rate of `settings`, which a screen has set, where [`suited`] would take another.
pub(crate) fn check_screen(settings: &Settings, fps: FrameRate) -> Result<()> {
    let Settings { rate, led_shares, .. } = *settings;
    let problem = if fps.time_of(1) < rate.time_of(1) {
        format!("drops some of {fps} pictures a second; lower `fps`")
    } else if settings.color == Some(Color::Sequential) && !suits_leds(settings, MOST_TINT)? {
        format!(
            "flickers or tints white with the `led_shares` {led_shares:?}; take shares that divide {} planes",
            rate.cycle()
        )
    } else {
        return Ok(());
    };
    let hz = rate.as_f64().round();
    Err(Error::settings(format_args!("the screen's rate {problem}, or accept that with `rate = {hz}`")))
}

/// Whether the LEDs are within `tint` of their shares, and do not flicker visibly in the default field.
fn suits_leds(settings: &Settings, tint: f64) -> Result<bool> {
    let Settings { rate, led_shares, .. } = *settings;
    if LedOrder::new(led_shares, rate)?.tint(led_shares) > tint {
        return Ok(false);
    }
    let waves = waves::of(&FlatGreys::new(settings, rate, FrameRate::hz(60)?)?, INVISIBLE_HZ);
    Ok(Flicker::worst(waves.into_iter(), Field::default()).is_none_or(|flicker| flicker.visibility() < 1.0))
}
