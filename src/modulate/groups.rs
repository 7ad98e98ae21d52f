//! The groups of planes that a scheme fills one after another: strata, the places of a unit, or a code's full planes.
//!
//! The mask lights the same share of every plane in a group, so a picture's histogram tells each plane's load.

use super::dim::GROUP;
use super::schemes::Setup;

pub(super) struct Groups {
    /// For each step until they repeat: its group, and its light. The digits of a code have no group.
    pub steps: Vec<(Option<usize>, f64)>,
    /// The input at which each group is full, from 0 to 1. A code's digits take a little of it, so its groups are
    /// full no earlier than this.
    pub ends: Vec<f64>,
}

impl Groups {
    /// The scheme's planes are not bits.
    pub fn of(setup: &Setup) -> Self {
        let (settings, ladder) = (&setup.settings, setup.ladder.as_ref());
        let groups: Vec<_> = if let Some(code) = ladder.and_then(|ladder| ladder.code.as_ref()) {
            let slots = code.strata().slots.into_iter();
            slots.map(|slot| (usize::from(slot.stratum) == code.digits.len()).then_some(slot.turn / GROUP)).collect()
        } else if settings.takes("dim") {
            setup.strata().slots.iter().map(|slot| Some(slot.stratum.into())).collect()
        } else {
            (0..if settings.takes("sf") { settings.sf as u16 } else { 1 }).map(Some).collect()
        };
        let step =
            |(tick, group): (u64, Option<u16>)| (group.map(usize::from), ladder.map_or(1.0, |it| it.light(tick)));
        let steps: Vec<_> = (0..).zip(groups).map(step).collect();
        let white: f64 = steps.iter().map(|step| step.1).sum();
        let mut ends = vec![0.0; steps.iter().filter_map(|step| step.0).max().map_or(0, |last| last + 1)];
        steps.iter().for_each(|&(group, light)| group.into_iter().for_each(|group| ends[group] += light / white));
        (1..ends.len()).for_each(|group| ends[group] += ends[group - 1]);
        Self { steps, ends }
    }
}
