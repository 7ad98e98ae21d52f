//! Staggers the pulses down the panel, so that all planes have about the same load.
//!
//! A scheme lights all pixels of one grey in the same planes, so a dark grey draws many times its mean current. Here
//! the panel is cut into bands, and each shows the cycle one plane later than the one above. Only full planes take part,
//! since a plane has one pulse for the whole panel. A hard edge between two bands would be a line to an eye that moves
//! up or down, so a mask blends them.
//!
//! A rule knows nothing of this: it makes the steps that the bands need, and a back end mixes their bits.

mod gpu;
mod simd;

use std::ops::Range;

pub(super) use self::simd::Spare;
use super::groups::Groups;
use super::rule::{Sample, Step};
use super::schemes::Setup;
use super::thresholds::Thresholds;
use crate::correct::Bands;
use crate::gpu::Resident;
use crate::mask::Mask;

/// More bands would even out the load little, and each is another blend.
pub(super) const MOST_BANDS: usize = 32;
/// No more bands are taken once no flat grey loads a plane by more than this times the mean.
const EVEN_ENOUGH: f64 = 1.05;
/// How far the mask that blends the bands lies from the rule's. In the same place, the few pixels that a dark grey
/// lights would all fall to the same band.
const ASIDE: [i64; 2] = [101, 57];

pub(super) struct Stagger {
    bands: usize,
    /// For each step until they repeat: its place in `full`, if it is there.
    places: Vec<Option<usize>>,
    /// The steps that are staggered.
    full: Vec<u64>,
    thresholds: Thresholds,
    mask_on_gpu: Resident,
}

impl Stagger {
    /// `None` if the planes have the same load as they are.
    pub fn new(setup: &Setup) -> Option<Self> {
        let steps = Groups::of(setup).steps;
        let brightest = steps.iter().map(|step| step.1).fold(0.0, f64::max);
        let (full, groups): (Vec<u64>, Vec<usize>) = (0..)
            .zip(&steps)
            .filter(|(_, step)| step.1 == brightest)
            .filter_map(|(tick, step)| Some((tick, step.0?)))
            .unzip();
        let mut best = (1, peak_over_mean(&groups, 1));
        for bands in 2..=MOST_BANDS.min(full.len()) {
            let peak = if best.1 > EVEN_ENOUGH { peak_over_mean(&groups, bands) } else { break };
            best = if peak < best.1 { (bands, peak) } else { best };
        }
        let places = (0..steps.len() as u64).map(|tick| full.binary_search(&tick).ok()).collect();
        let thresholds = || Thresholds::new(Mask::blue(), setup.settings.seed).moved(ASIDE);
        (best.0 > 1).then(|| Self {
            bands: best.0,
            places,
            full,
            thresholds: thresholds(),
            mask_on_gpu: Resident::default(),
        })
    }

    pub fn bands(&self, height: usize) -> Bands {
        Bands { count: self.bands, height }
    }

    /// The tick whose plane a `band` shows at this `tick`.
    pub fn source(&self, tick: u64, band: usize) -> u64 {
        let within = tick % self.places.len() as u64;
        let earlier = |place| self.full[(place + self.full.len() - band) % self.full.len()];
        (tick - within).wrapping_add(self.places[within as usize].map_or(within, earlier))
    }

    /// The definition: the step that the rule is asked about, for a sample of a picture of this `height`.
    pub fn step(&self, sample: &Sample, step: &Step, height: usize) -> Step {
        let (band, part) = self.bands(height).at(sample.y);
        Step { tick: self.source(step.tick, band + usize::from(self.thresholds.at(sample, step) < part)), ..*step }
    }

    /// The steps that the rule must make for a `run` with one shift, numbered from 0. Also gives for each step of the
    /// run and each of `bands` its place among those.
    fn sources(&self, run: &[Step], bands: Range<usize>) -> (Vec<Step>, Vec<usize>) {
        let wanted = run.iter().flat_map(|step| bands.clone().map(|band| self.source(step.tick, band)));
        let mut ticks: Vec<_> = wanted.clone().collect();
        ticks.sort_unstable();
        ticks.dedup();
        let picks = wanted.map(|tick| ticks.partition_point(|&earlier| earlier < tick)).collect();
        let step = |(nth, tick)| Step { plane: nth, nth, tick, shift: run[0].shift };
        (ticks.into_iter().enumerate().map(step).collect(), picks)
    }
}

/// The worst of some flat greys, if so many `bands` share the panel. `groups` has that of each full plane.
fn peak_over_mean(groups: &[usize], bands: usize) -> f64 {
    let (first, last) = (groups.iter().min().map_or(0, |&it| it), groups.iter().max().map_or(0, |&it| it));
    let of_grey = |top: usize| {
        let lit = |plane: usize| usize::from(groups[plane % groups.len()] <= top);
        let windows = (0..groups.len()).scan((0..bands).map(lit).sum(), |sum: &mut usize, start| {
            Some(std::mem::replace(sum, *sum + lit(start + bands) - lit(start)))
        });
        (windows.max().unwrap_or(0) * groups.len()) as f64 / (bands * (0..groups.len()).map(lit).sum::<usize>()) as f64
    };
    (first..last).step_by(1 + (last - first) / 16).map(of_grey).fold(1.0, f64::max)
}
