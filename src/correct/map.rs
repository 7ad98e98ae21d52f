//! The gain of each emitter: measured, perhaps on a coarser grid, or made up.

use std::f64::consts::TAU;
use std::fmt;

use crate::support::random;
use crate::{Error, Geometry, Result, Size};

/// The different gains in a made-up map.
const DRAWS: usize = 1 << 14;

/// Gains of any scale, of which only the ratios count.
#[derive(PartialEq)]
pub(crate) enum GainMap {
    /// Channel after channel, each as rows from the top. The largest is 1.
    Measured(Geometry, Vec<f32>),
    /// Random gains with this deviation, which stand in for those of a panel that is not built yet. Each emitter
    /// draws one from the list.
    Spread(f64, Vec<f32>),
}

impl GainMap {
    /// A map that covers the whole panel, with a sample for each emitter or fewer. NaN is a dead emitter, and so is a
    /// gain below 0, which taking away a dark frame leaves.
    pub fn new(geometry: Geometry, mut gains: Vec<f32>) -> Result<Self> {
        assert_eq!(gains.len(), geometry.size().pixels() * geometry.channels());
        let largest = gains.iter().copied().fold(0.0, f32::max);
        if largest.is_infinite() {
            return Err(Error::input("a gain is infinite; give a dead emitter 0"));
        }
        gains.iter_mut().for_each(|gain| *gain = if *gain > 0.0 { *gain / largest } else { 0.0 });
        if let Some(dark) = gains.chunks(geometry.size().pixels()).position(|gains| gains.iter().all(|&it| it == 0.0)) {
            let place = if geometry.channels() == 1 { "" } else { [" of red", " of green", " of blue"][dark] };
            return Err(Error::input(format_args!("no gain{place} is above 0")));
        }
        Ok(Self::Measured(geometry, gains))
    }

    /// Log-normal gains with this `deviation`.
    pub fn spread(deviation: f64) -> Self {
        let sigma = libm::log(1.0 + deviation * deviation).sqrt();
        // The Box–Muller transform of evenly spread points.
        let gain = |draw: usize| {
            let radius = (-2.0 * libm::log((draw as f64 + 0.5) / DRAWS as f64)).sqrt();
            libm::exp(sigma * radius * libm::cos(TAU * f64::from((draw as u16).wrapping_mul(40_503)) / 65_536.0)) as f32
        };
        Self::Spread(deviation, (0..DRAWS).map(gain).collect())
    }

    pub fn is_made_up(&self) -> bool {
        matches!(self, Self::Spread(..))
    }

    pub(super) fn has_colors(&self) -> bool {
        matches!(self, Self::Measured(own, _) if own.channels() > 1)
    }

    /// The gains of row `y` of one channel, on a panel of this `size`.
    pub(super) fn fill_row(&self, size: Size, channel: usize, y: usize, row: &mut [f32]) {
        match self {
            Self::Measured(own, gains) => {
                let first = channel % own.channels() * own.height();
                let own_row = |y: usize| &gains[(first + y) * own.width()..][..own.width()];
                if own.size() == size {
                    return row.copy_from_slice(own_row(y));
                }
                // A dead part of the map has no weight, so it stays as large as it is, and does not dim its neighbours.
                let [(above, upper), (below, lower)] = between(y, size.height(), own.height());
                let weighted = |gain: f32, part: f32| [gain * part, if gain > 0.0 { part } else { 0.0 }];
                let add = |a: [f32; 2], b: [f32; 2]| [a[0] + b[0], a[1] + b[1]];
                let pairs = own_row(above).iter().zip(own_row(below));
                let columns: Vec<_> = pairs.map(|(&a, &b)| add(weighted(a, upper), weighted(b, lower))).collect();
                for (x, gain) in row.iter_mut().enumerate() {
                    let [left, right] =
                        between(x, size.width(), own.width()).map(|(x, part)| columns[x].map(|sum| sum * part));
                    let [sum, weight] = add(left, right);
                    *gain = if weight < 0.5 { 0.0 } else { sum / weight };
                }
            }
            Self::Spread(_, draws) => {
                let key = random::row_key(random::key(&[channel as u64]), y);
                row.iter_mut()
                    .enumerate()
                    .for_each(|(x, gain)| *gain = draws[usize::from(random::noise(key, x)) % DRAWS]);
            }
        }
    }
}

/// The two of so many `samples` whose centres lie around that of one of the `pixels`, each with its weight.
#[inline]
fn between(pixel: usize, pixels: usize, samples: usize) -> [(usize, f32); 2] {
    let place = ((pixel as f32 + 0.5) * (samples as f32 / pixels as f32) - 0.5).clamp(0.0, (samples - 1) as f32);
    let (before, part) = (place as u32 as usize, place - place as u32 as f32);
    [(before, 1.0 - part), ((before + 1).min(samples - 1), part)]
}

impl fmt::Debug for GainMap {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Measured(geometry, _) => write!(f, "a {geometry} map"),
            Self::Spread(deviation, _) => write!(f, "a made-up spread of {}%", (1e5 * deviation).round() / 1e3),
        }
    }
}
