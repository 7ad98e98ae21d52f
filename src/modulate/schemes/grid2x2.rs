//! `grid2x2`: the four pixels of a 2×2 cell each take a quarter of the range, with white noise.

use std::sync::Arc;

use super::properties::Properties;
use super::white::White;

pub(super) const PROPERTIES: Properties = Properties {
    takes: &["seed"],
    mask_slides: false,
    periodic: false,
    weights: &[],
    sweep_place: Some(0),
    prepare: None,
    accumulators: None,
    rule: |setup| Arc::new(White::in_space(setup.settings.seed)),
};
