//! What a scheme says about itself, and what it is given to build its rule.

use std::sync::{Arc, OnceLock};

use crate::mask::Mask;
use crate::modulate::dim::{Bend, Ladder};
use crate::modulate::rule::Rule;
use crate::modulate::strata::Strata;
use crate::support::buffer::Pool;
use crate::{Geometry, Light, Result, Settings};

/// All that other code may know of a scheme. There is no default, so a new scheme must answer each.
pub(crate) struct Properties {
    /// The names of the [`Settings`] that it uses, among those that not all schemes use. `dim` says that it has
    /// strata, and `sf` that it has units.
    pub takes: &'static [&'static str],
    /// Whether its mask moves with the picture where the motion is known.
    pub mask_slides: bool,
    /// Whether every cycle of a still picture has the same planes.
    pub periodic: bool,
    /// How long each plane of a frame lasts, if it shows one cycle in each frame. Empty if its
    /// planes are equally long, and their rate is free.
    pub weights: &'static [u32],
    /// Its place in a default sweep, which starts with the weakest; `None` leaves it out.
    pub sweep_place: Option<u8>,
    /// Work on a whole picture before the rule sees it.
    pub(in crate::modulate) prepare: Option<Prepare>,
    pub(in crate::modulate) accumulators: Option<Accumulators>,
    pub(in crate::modulate) rule: fn(&Setup) -> Arc<dyn Rule>,
}

type Prepare = fn(&Light, &Setup) -> Result<Light>;

/// A number for each pixel, which a scheme carries from plane to plane.
pub(in crate::modulate) struct Accumulators {
    /// Their values before the first plane, for a seed.
    pub start: fn(Geometry, u64) -> Result<Light>,
    /// Their values after a picture, each of whose channels has had so many planes.
    pub advance: fn(&Light, &Light, &[usize]) -> Result<Light>,
}

impl Properties {
    /// Whether it shows one cycle in each frame, so that the frame rate sets its rate.
    pub fn is_frame_locked(&self) -> bool {
        !self.weights.is_empty()
    }

    /// Whether a plane depends on all frames before it.
    pub fn has_memory(&self) -> bool {
        self.accumulators.is_some()
    }

    /// Whether its planes are the bits of a level, which have lengths of their own and must all be shown.
    pub fn has_bits(&self) -> bool {
        self.takes.contains(&"bits")
    }

    /// Whether a cycle can be shown again in place of the next one, at a rate of our choice.
    pub fn can_adapt(&self) -> bool {
        !self.has_bits() && !self.has_memory()
    }
}

/// What a rule is built from.
pub(in crate::modulate) struct Setup {
    /// The lit planes that an eye merges.
    pub cycle: u32,
    pub settings: Settings,
    /// Set if there are dim planes.
    pub ladder: Option<Ladder>,
    /// Memory for prepared pictures.
    pub pool: Pool,
    /// The bits of each threshold that are turned round.
    flip: u16,
    /// Made on first use, since not every scheme has one.
    mask: OnceLock<Arc<Mask>>,
}

impl Setup {
    pub fn new(cycle: u32, settings: &Settings, ladder: Option<Ladder>) -> Self {
        let (pool, mask) = Default::default();
        Self { cycle, settings: settings.clone(), ladder, pool, flip: 0, mask }
    }

    /// The same for each cycle of a dither in time.
    ///
    /// The second mirrors the thresholds, and the other two move them by a half. So a pixel has one threshold in
    /// each half, or quarter, of their range. A mirrored mask is as blue as the mask itself, and a moved one is not.
    pub fn in_turns(&self) -> impl Iterator<Item = Self> {
        let flips = [0, 0xffff, 0x8000, 0x7fff].into_iter().take(self.settings.temporal_dither as usize);
        flips.map(|flip| Self { flip, ..Self::new(self.cycle, &self.settings, self.ladder.clone()) })
    }

    /// Whether light is rounded to the nearest level, and not dithered.
    pub fn rounds(&self) -> bool {
        self.ladder.as_ref().is_some_and(|ladder| ladder.rounds)
    }

    pub fn strata(&self) -> Strata {
        self.ladder.as_ref().map_or_else(|| Strata::new(self.cycle as usize), |ladder| ladder.strata.clone())
    }

    pub fn bend(&self) -> Option<Bend> {
        self.ladder.as_ref()?.bend()
    }

    pub fn mask(&self) -> &Arc<Mask> {
        self.mask.get_or_init(|| {
            let mask = self.settings.noise.mask(self.settings.seed);
            if self.flip == 0 { mask } else { Arc::new(mask.map(|threshold| threshold ^ self.flip)) }
        })
    }
}
