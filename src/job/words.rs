//! Phrases that the library's messages share with the command's. They are no part of the API.

use std::ops::Range;
use std::path::Path;
use std::time::Duration;

use serde_json::Value;

/// The caution that goes with the built-in e-paper waveform.
pub const MADE_UP_WAVEFORM: &str =
    "the built-in waveform is made up for the simulated panel, and is NOT FOR REAL PANELS";

/// The note on a stream that has only these of the chosen `frames`.
pub fn input_ends_early(frames: &Range<u64>) -> String {
    format!("the input ends early, so the stream has frames {frames:?}")
}

/// Milliseconds, to the microsecond.
pub(crate) fn ms(time: Duration) -> f64 {
    time.as_micros() as f64 / 1e3
}

/// A size in decimal units, such as `746 MB` or `2.24 GB`.
pub fn bytes(count: f64) -> String {
    let units = ["bytes", "kB", "MB", "GB", "TB", "PB"];
    let power =
        (0..units.len() - 1).find(|&power| count < 999.5 * 1000f64.powi(power as i32)).unwrap_or(units.len() - 1);
    let value = count / 1000f64.powi(power as i32);
    let decimals = if power == 0 { 0 } else { usize::from(value < 99.95) + usize::from(value < 9.995) };
    format!("{value:.decimals$} {}", units[power])
}

/// A count with its noun: `1 plane`, `16 planes`.
pub fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// What messages call what is read from `path`.
pub fn input_name(path: &Path) -> String {
    if path == Path::new("-") { "standard input".to_owned() } else { path.display().to_string() }
}

/// A frequency as JSON, which is an integer if it is whole.
pub fn per_second(fraction: (u32, u32)) -> Value {
    match fraction {
        (whole, 1) => whole.into(),
        (top, bottom) => (f64::from(top) / f64::from(bottom)).into(),
    }
}

/// A screen as JSON.
#[cfg(feature = "screen")]
pub fn screen(screen: &crate::screen::Screen) -> Value {
    serde_json::json!({
        "name": screen.name,
        "width": screen.size.width(),
        "height": screen.size.height(),
        "refresh": screen.refresh.map(|refresh| per_second(refresh.fraction())),
        "primary": screen.primary,
    })
}
