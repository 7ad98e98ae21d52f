//! Dim planes, for smooth shadows.
//!
//! With 16 equal planes the first level above black is 1/16 of white, or sRGB code 71, so a shadow is
//! black with a few bright dots. If the planes of the lowest strata give less light than the others,
//! the levels lie close together in the dark, where an eye needs them.
//!
//! [`Dim`](crate::Dim) is the user's setting. A [`Ladder`] holds the weights for one rate, which `auto` can choose,
//! and a [`Bend`] tells a rule how many planes each light needs. Under `segmented` the dim planes are the digits
//! of a [`Code`], and under `pwm` they are [`SplitBits`].

mod auto;
mod bend;
mod bits;
mod code;
mod ladder;
#[cfg(test)]
mod tests;

pub(super) use self::bend::Bend;
pub(crate) use self::bits::SplitBits;
pub(super) use self::code::{Code, GROUP};
pub(super) use self::ladder::Ladder;
