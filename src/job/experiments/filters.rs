//! What the experiments compare.

use crate::{Compensation, Emission, Motion, Settings, Velocity};

/// In the order of the rows and columns of the pictures.
pub const FILTERS: [Compensation; 4] =
    [Compensation::Off, Compensation::Unsharp, Compensation::Inverse, Compensation::Bounded];

/// `base`, for a picture that moves at `velocity`.
pub fn moving(base: &Settings, emission: Emission, compensation: Compensation, velocity: Velocity) -> Settings {
    Settings { emission, compensation, motion: Some(Motion::Fixed(velocity)), ..base.clone() }
}
