//! The gain of each emitter: measured, perhaps on a coarser grid, or made up.

use std::f64::consts::TAU;
use std::fmt;

use rayon::prelude::*;

use crate::support::random;
use crate::{Error, Geometry, Result, Size};

/// Gains of any scale, of which only the ratios count.
#[derive(PartialEq)]
pub(crate) enum GainMap {
    /// Channel after channel, each as rows from the top. The largest is 1.
    Measured(Geometry, Vec<f32>),
    /// Random gains with this deviation, which stand in for those of a panel that is not built yet.
    Spread(f64),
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

    /// The gains of one channel on a panel of this `size`.
    pub(super) fn at(&self, size: Size, channel: usize) -> Vec<f32> {
        let mut all = vec![0.0; size.pixels()];
        let rows = all.par_chunks_mut(size.width()).enumerate();
        match self {
            Self::Measured(own, gains) => {
                let gains = &gains[channel % own.channels() * own.size().pixels()..][..own.size().pixels()];
                if own.size() == size {
                    return gains.to_vec();
                }
                let columns: Vec<_> = (0..size.width()).map(|x| between(x, size.width(), own.width())).collect();
                rows.for_each(|(y, row)| {
                    let around = between(y, size.height(), own.height());
                    for (gain, across) in row.iter_mut().zip(&columns) {
                        let of_row =
                            |(y, down): (usize, f32)| across.map(|(x, part)| (y * own.width() + x, down * part));
                        *gain = blend(around.map(of_row).as_flattened().iter().map(|&(at, part)| (gains[at], part)));
                    }
                });
            }
            Self::Spread(deviation) => {
                // Log-normal, so that no gain is negative.
                let sigma = libm::log(1.0 + deviation * deviation).sqrt();
                rows.for_each(|(y, row)| {
                    let keys = [0, 1].map(|draw| random::row_key(random::key(&[channel as u64, draw]), y));
                    for (x, gain) in row.iter_mut().enumerate() {
                        let [radius, angle] = keys.map(|key| (f64::from(random::noise(key, x)) + 0.5) / 65_536.0);
                        *gain = libm::exp(sigma * (-2.0 * libm::log(radius)).sqrt() * libm::cos(TAU * angle)) as f32;
                    }
                });
            }
        }
        all
    }
}

/// The two of so many `samples` whose centres lie around that of one of the `pixels`, each with its weight.
fn between(pixel: usize, pixels: usize, samples: usize) -> [(usize, f32); 2] {
    let place = ((pixel as f64 + 0.5) * samples as f64 / pixels as f64 - 0.5).clamp(0.0, (samples - 1) as f64);
    [(place as usize, 1.0 - place.fract() as f32), ((place as usize + 1).min(samples - 1), place.fract() as f32)]
}

/// The weighted mean of some gains. A dead part of the map stays as large as it is, and does not dim its neighbours.
fn blend(samples: impl Iterator<Item = (f32, f32)>) -> f32 {
    let live = samples.filter(|&(gain, _)| gain > 0.0);
    let (sum, weight) = live.fold((0.0, 0.0), |(sum, weight), (gain, part)| (sum + gain * part, weight + part));
    if weight < 0.5 { 0.0 } else { sum / weight }
}

impl fmt::Debug for GainMap {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Measured(geometry, _) => write!(f, "a {geometry} map"),
            Self::Spread(deviation) => write!(f, "a made-up spread of {}%", (1e5 * deviation).round() / 1e3),
        }
    }
}
