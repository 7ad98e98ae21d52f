//! Measures a panel's faults from photographs of test patterns. `docs/calibrate.md` is the guide.
//!
//! Each channel is measured alone, so a mono camera will do, and neither the layout of the subpixels nor the lens's
//! colour fringes matter:
//!
//! 1. A grid of dots is found (`find`), and a `lens` is fitted to their centres (`locate`).
//! 2. Four lattices each light one emitter of every 2×2. `survey` checks that they lie where the dots did, and measures
//!    the blur. `gains` adds up the light around each emitter, and `moire` takes out the camera's own pattern.
//! 3. Three flat fields have the same light in theory, and differ in their load or in the number of their pulses. So
//!    their ratios give the sag and the delay (`greys`), whatever the lens's glare.

mod channel;
mod dots;
mod find;
mod fit;
mod gains;
mod greys;
mod image;
mod lens;
mod locate;
mod moire;
mod patterns;
mod photos;
mod report;
mod solve;
mod survey;
mod white;

pub(crate) use self::fit::{Calibration, fit};
pub(crate) use self::patterns::{Pattern, Patterns};
pub(crate) use self::photos::{Camera, Photos};

/// A place as x and y. The centre of the first emitter, or of the camera's first pixel, is (0, 0).
type Point = [f64; 2];

/// The value below which this `share` of the values lie; 0 if there are none.
fn quantile(values: impl IntoIterator<Item = f64>, share: f64) -> f64 {
    let mut values: Vec<_> = values.into_iter().collect();
    let Some(last) = values.len().checked_sub(1) else { return 0.0 };
    *values.select_nth_unstable_by((last as f64 * share).round() as usize, f64::total_cmp).1
}

fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    quantile(values, 0.5)
}

/// The standard deviation of values around 0, by their median, so that a few dead emitters do not count.
fn deviation(values: impl IntoIterator<Item = f64>) -> f64 {
    1.4826 * median(values.into_iter().map(f64::abs))
}

fn distance(a: Point, b: Point) -> f64 {
    (a[0] - b[0]).hypot(a[1] - b[1])
}

fn mean<'a>(values: impl IntoIterator<Item = &'a f32>) -> f64 {
    let (sum, count) =
        values.into_iter().fold((0.0, 0.0), |(sum, count), &value| (sum + f64::from(value), count + 1.0));
    sum / count
}

fn dot(a: [f64; 3], b: [f64; 3]) -> f64 {
    a.into_iter().zip(b).map(|(a, b)| a * b).sum()
}
