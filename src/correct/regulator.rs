//! Finds each picture's curves: as bright as the load limit allows, and bent against the sag.
//!
//! The gain falls at once, since the limit holds for every plane. It stays there for a while and comes back slowly, so that
//! neither a bright part that comes and goes nor the probe's own noise makes the picture flicker.

use super::curves::Curves;
use super::factors::{ONE, multiplied};
use super::loads::Histogram;
use super::{Cycle, Factors, Probe};
use crate::Geometry;

/// The gain 1, and the clock's ticks in a second. The gain comes back by 1 in each.
const FULL: i64 = 1 << 16;
/// The ticks for which a gain is held first.
const HOLD: i64 = FULL / 4;
/// A prediction may be a little low, so it must stay below this part of the limit.
const AIM: f64 = 0.985;

pub(crate) struct Regulator {
    pub probe: Probe,
    /// One for all channels, or under sequential colour one for each.
    cycles: Vec<Watched>,
    /// For each of the probe's samples.
    factors: Vec<u16>,
    /// The sag that the curves make up for.
    sag: f64,
    pub recovery: Recovery,
}

/// The time and the own gain of each picture that may still hold a later one down. Both rise along the list. Integers
/// make a shard agree with a whole run.
#[derive(Clone, Default)]
pub(crate) struct Recovery(Vec<[i64; 2]>);

impl Recovery {
    /// The gain of the next picture, which by itself could have its `own`.
    fn gain(&mut self, now: i64, own: i64) -> i64 {
        let allowed = |[time, gain]: [i64; 2]| gain + (now - time - HOLD).max(0);
        self.0.retain(|&earlier| earlier[1] < own && allowed(earlier) < FULL);
        self.0.push([now, own]);
        self.0.iter().copied().map(allowed).fold(own, i64::min)
    }
}

struct Watched {
    cycle: Cycle,
    shares: Vec<f64>,
    /// The band of each point of the probe.
    bands: Vec<u8>,
}

impl Regulator {
    /// The time after which a picture has no effect on the gain.
    pub const RECOVERY_SECONDS: f64 = (HOLD + FULL) as f64 / FULL as f64;

    pub fn new(picture: Geometry, cycles: Vec<Cycle>, factors: Option<&Factors>, sag: f64) -> Self {
        let probe = Probe::new(picture.size());
        let watched = |cycle: Cycle| {
            let band = |(nth, &[_, y]): (usize, &[u32; 2])| {
                let (band, part) = cycle.bands.at(y as usize);
                band as u8 + u8::from((nth as u16).wrapping_mul(40_503) < part)
            };
            Watched { shares: cycle.bands.shares(), bands: probe.points.iter().enumerate().map(band).collect(), cycle }
        };
        let factor = |channel, [x, y]: [u32; 2]| factors.map_or(ONE, |all| all.row(channel, y as usize)[x as usize]);
        let of_channel = |channel| probe.points.iter().map(move |&point| factor(channel, point));
        let factors = (0..picture.channels()).flat_map(of_channel).collect();
        Self { cycles: cycles.into_iter().map(watched).collect(), factors, sag, recovery: Recovery::default(), probe }
    }

    /// Whether a picture's curves depend on earlier pictures.
    pub fn has_memory(&self) -> bool {
        self.cycles.iter().flat_map(|watched| &watched.cycle.planes).any(|plane| plane.most < 1.0)
    }

    /// The curves of a picture that starts at so many `seconds`, from its probe's `samples`: for all channels or for
    /// each. There are none if it is to stay as it is.
    pub fn curves(&mut self, samples: &[u16], seconds: f64) -> Vec<Curves> {
        let (histograms, cycles, sag) = (self.histograms(samples), &self.cycles, self.sag);
        let loads = |gain: i64| {
            let (gain, all) = (gain as f64 / FULL as f64, cycles.iter().zip(&histograms));
            all.map(move |(watched, of)| (watched, watched.cycle.loads(of, &watched.shares, gain, sag)))
        };
        let fits = |gain| loads(gain).all(|(_, loads)| loads.worst <= AIM);
        let (mut own, mut too_high) = if fits(FULL) { (FULL, FULL) } else { (1, FULL) };
        while too_high - own > 1 {
            let middle = own.midpoint(too_high);
            *(if fits(middle) { &mut own } else { &mut too_high }) = middle;
        }
        match self.recovery.gain((seconds * FULL as f64) as i64, own) {
            gain if sag > 0.0 => loads(gain).map(|(watched, it)| Curves::new(&watched.cycle, &it.slopes)).collect(),
            FULL => Vec::new(),
            gain => vec![Curves::line(gain as f64 / FULL as f64)],
        }
    }

    /// For each cycle and band.
    fn histograms(&self, samples: &[u16]) -> Vec<Vec<Histogram>> {
        let mut all: Vec<_> = self.cycles.iter().map(|it| vec![Histogram::default(); it.shares.len()]).collect();
        let points = self.probe.points.len();
        for (channel, (samples, factors)) in samples.chunks(points).zip(self.factors.chunks(points)).enumerate() {
            let (histograms, bands) =
                (&mut all[channel % self.cycles.len()], &self.cycles[channel % self.cycles.len()].bands);
            for ((&sample, &factor), &band) in samples.iter().zip(factors).zip(bands) {
                histograms[usize::from(band)].add(multiplied(sample, factor));
            }
        }
        all.iter_mut().flatten().for_each(Histogram::accumulate);
        all
    }
}
