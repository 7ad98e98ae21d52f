//! Sequential colour: which LED lights each plane.
//!
//! Each colour is modulated by itself, as if its own planes were all that there are. So every
//! scheme, dim planes and all back ends work as they do for one channel.

use std::ops::Range;

use super::dim::Ladder;
use crate::{Color, Error, Led, Rate, Result, Settings};

/// A DLP controller's table holds the planes of one video frame, so an order repeats after this many where it can.
const VIDEO_FRAME: usize = 24;

/// The LEDs of consecutive planes, going round.
#[derive(Clone, Debug)]
pub(crate) struct LedOrder {
    pub leds: Vec<Led>,
    /// The planes of each colour in one round.
    counts: [usize; 3],
    /// The rounds in a cycle.
    rounds: usize,
}

impl LedOrder {
    /// Gives red, green and blue the whole planes that come nearest to their `shares`, and spreads each evenly.
    pub fn new(shares: [u32; 3], rate: Rate) -> Result<Self> {
        let cycle = rate.cycle() as usize;
        if shares.contains(&0) {
            return Err(Error::settings("each of the `led_shares` must be above 0"));
        } else if cycle < 3 {
            return Err(Error::settings(format_args!(
                "sequential colour needs 3 planes in 1/60 s, and {rate} Hz gives {cycle}; raise `rate`"
            )));
        }
        let mut counts = apportion(shares, if cycle.is_multiple_of(VIDEO_FRAME) { VIDEO_FRAME } else { cycle });
        let divides_all = |divisor: &usize| counts.iter().all(|count| count.is_multiple_of(*divisor));
        let common = (1..=counts[0]).rfind(divides_all).unwrap_or(1);
        counts = counts.map(|count| count / common);
        // A colour's plane k of n belongs at (k + 1/2) / n of the round.
        let mut planes: Vec<_> =
            Led::ALL.iter().flat_map(|&led| (0..counts[led.channel()]).map(move |k| (led, k))).collect();
        let product: usize = counts.iter().product();
        planes.sort_by_key(|&(led, k)| (2 * k + 1) * (product / counts[led.channel()]));
        let leds: Vec<_> = planes.into_iter().map(|(led, _)| led).collect();
        Ok(Self { counts, rounds: cycle / leds.len(), leds })
    }

    /// `None` unless the colour is sequential.
    pub fn of(settings: &Settings) -> Result<Option<Self>> {
        let Settings { scheme, rate, emission, led_shares, color: Some(Color::Sequential), .. } = *settings else {
            return Ok(None);
        };
        let problem = if scheme.properties().has_bits() {
            format!("{scheme} has no planes to spare for sequential colour; use `scheme = balanced`")
        } else if emission.brightness() < 1.0 {
            format!(
                "the emission {emission} would darken the LEDs of sequential colour unevenly; use `emission = hold`"
            )
        } else {
            return Self::new(led_shares, rate).map(Some);
        };
        Err(Error::settings(problem))
    }

    /// The LED of a plane, and how many planes of the clip it has lit before that one.
    pub fn turn(&self, plane: u64) -> (Led, u64) {
        let (round, place) = (plane / self.leds.len() as u64, (plane % self.leds.len() as u64) as usize);
        let led = self.leds[place];
        let before = self.leds[..place].iter().filter(|&&earlier| earlier == led).count();
        (led, round * self.counts[led.channel()] as u64 + before as u64)
    }

    /// By how many planes the middle of each colour's light comes after the earliest colour's, among
    /// `planes`. It is 0 for a colour that has none of them.
    pub fn delays(&self, planes: Range<u64>) -> [f64; 3] {
        let middles = Led::ALL.map(|led| {
            let own = (0..).zip(planes.clone()).filter(|&(_, plane)| self.turn(plane).0 == led);
            let (sum, count) = own.fold((0.0, 0.0), |(sum, count), (place, _)| (sum + f64::from(place), count + 1.0));
            (count > 0.0).then(|| sum / count)
        });
        let earliest = middles.into_iter().flatten().fold(f64::MAX, f64::min);
        middles.map(|middle| middle.map_or(0.0, |middle| middle - earliest))
    }

    /// The most by which a colour's part of the planes is off its part of the `shares`, as a fraction of the latter.
    pub fn tint(&self, shares: [u32; 3]) -> f64 {
        let scale = shares.map(f64::from).iter().sum::<f64>() / self.leds.len() as f64;
        let error = |(count, share): (usize, u32)| (count as f64 * scale / f64::from(share) - 1.0).abs();
        self.counts.into_iter().zip(shares).map(error).fold(0.0, f64::max)
    }

    /// The fewest consecutive planes that hold every colour, wherever they start.
    pub fn longest_wait(&self) -> usize {
        let twice = self.leds.repeat(2);
        let waits = Led::ALL.iter().flat_map(|led| twice.split(move |other| other == led));
        1 + waits.map(<[Led]>::len).max().unwrap_or(0)
    }

    /// The planes that an LED lights in a cycle.
    pub(super) fn unit(&self, led: Led) -> u32 {
        (self.rounds * self.counts[led.channel()]) as u32
    }

    /// The LED with the most planes. The weights of dim planes are chosen for it.
    pub(super) fn main_led(&self) -> Led {
        Led::ALL.into_iter().max_by_key(|led| self.counts[led.channel()]).unwrap_or(Led::Green)
    }

    /// The dim planes of one LED, as bright as the `main` LED's so that white keeps its colour.
    pub(super) fn ladder(&self, led: Led, main: &Ladder, settings: &Settings) -> Ladder {
        if self.unit(led) == self.unit(self.main_led()) {
            return main.clone();
        }
        main.at_rate(settings, self.unit(led))
    }
}

/// Divides `planes` by the Sainte-Laguë method, with at least one for each colour.
fn apportion(shares: [u32; 3], planes: usize) -> [usize; 3] {
    let mut counts = [1; 3];
    for _ in 3..planes {
        let claim = |channel: &usize| f64::from(shares[*channel]) / (2 * counts[*channel] + 1) as f64;
        // Of equal claims the last wins, and green matters most to the eye.
        let winner = [2, 0, 1].into_iter().max_by(|a, b| claim(a).total_cmp(&claim(b))).unwrap_or(1);
        counts[winner] += 1;
    }
    counts
}
