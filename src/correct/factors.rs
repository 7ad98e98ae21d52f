//! What each sample is multiplied by, so that all emitters give the same light and white is neutral.
//!
//! White can be only as bright as the weakest emitter that is to reach it. So a few weak ones are given up: they are
//! driven harder, which makes them right in all but the brightest greys.

use rayon::prelude::*;

use super::Faults;
use super::faults::strongest;
use crate::gpu::Resident;
use crate::{Geometry, Light, Result};

/// The factor 1.
pub(super) const ONE: u16 = 1 << 15;
/// An emitter below this part of its channel's median is faulty, and never sets the brightness.
const FAULTY: f32 = 0.5;
/// One above this part is sound. In between it is faulty if it lies below Tukey's fence.
const SOUND: f32 = 0.8;
/// Of the sound emitters, one in so many may fall short of white.
const GIVEN_UP: usize = 200;

pub(crate) struct Factors {
    /// In 1/[`ONE`]. It has one row for each channel, if all rows are the same.
    pub(super) map: Light,
    pub(super) on_gpu: [Resident; 3],
    /// The light of white, in the units of [`Faults::gains`].
    pub white: f64,
}

impl Factors {
    /// The factors that make up for a panel's gains, and `scale` its light besides. `None` if they are all 1.
    pub fn new(faults: &Faults, picture: Geometry, scale: f64) -> Result<Option<Self>> {
        if !faults.has_gains() && scale == 1.0 {
            return Ok(None);
        }
        let rows = if faults.map.is_some() { picture.height() } else { 1 };
        let geometry = Geometry::new(crate::Size::new(picture.width(), rows)?, picture.color());
        let survey = faults.survey(geometry);
        let target = survey.iter().map(|gains| weakest_sound(gains)).fold(f32::MAX, f32::min);
        let (mut map, wanted) = (Light::black(geometry)?, target * scale as f32 * f32::from(ONE));
        let rows = map.samples_mut().par_chunks_mut(geometry.width()).enumerate();
        rows.for_each_init(
            || vec![0.0; geometry.width()],
            |gains, (index, factors)| {
                faults.fill_row(geometry, index, gains);
                // A dead emitter is driven as a usual one, in case the map is wrong about it.
                let usual = quantile(&survey[index / geometry.height()], 2);
                for (factor, &gain) in factors.iter_mut().zip(&*gains) {
                    *factor = crate::support::lanes::truncate(wanted / if gain > 0.0 { gain } else { usual } + 0.5);
                }
            },
        );
        let white = scale * f64::from(target) / strongest(&survey);
        Ok(Some(Self { map, on_gpu: Default::default(), white }).filter(|all| !all.are_one()))
    }

    /// A short name for all of them.
    pub fn fingerprint(&self) -> String {
        let mut hasher = crc32fast::Hasher::new();
        for factors in self.map.samples().chunks(1 << 12) {
            hasher.update(bytemuck::cast_slice(&factors.iter().map(|factor| factor.to_le()).collect::<Vec<_>>()));
        }
        format!("{:08x}", hasher.finalize())
    }

    pub(super) fn row(&self, channel: usize, y: usize) -> &[u16] {
        self.map.row(channel, y.min(self.map.geometry().height() - 1))
    }

    fn are_one(&self) -> bool {
        self.map.samples().iter().all(|&factor| factor == ONE)
    }
}

/// The definition: `light` times a factor, rounded, and at most white.
#[inline(always)]
pub(super) fn multiplied(light: u16, factor: u16) -> u16 {
    ((u32::from(light) * u32::from(factor) + u32::from(ONE / 2)) >> 15).min(65_535) as u16
}

/// The gain that nearly all sound emitters of a channel reach, from its sorted `gains`.
fn weakest_sound(gains: &[f32]) -> f32 {
    let [lower, median, upper] = [1, 2, 3].map(|quarters| quantile(gains, quarters));
    let fence = (lower - 1.5 * (upper - lower)).clamp(FAULTY * median, SOUND * median);
    let sound = &gains[gains.partition_point(|&gain| gain < fence)..];
    sound[sound.len() / GIVEN_UP]
}

fn quantile(sorted: &[f32], quarters: usize) -> f32 {
    sorted[sorted.len() * quarters / 4]
}
