//! What is wrong with a real panel, and how it is corrected. `docs/correction.md` explains each step.
//!
//! [`Faults`] is the model. Against it:
//!
//! - [`Factors`] even out the emitters and the white, sample by sample.
//! - [`Timing`] lengthens each pulse by the turn-on delay. Where planes are gated, it also sets the brightness, and
//!   makes up for the sag at the load that each finished plane has.
//! - A [`Regulator`] predicts the planes' loads from a `probe` of the picture. It gives [`Curves`], which dim a picture
//!   that would pass the load limit, and make up for the sag where planes are not gated.
//! - The [`Guard`] counts the bits of each finished plane, so that the limit does not rest on a prediction.
//!
//! A [`Correction`] applies the factors and the curves to a picture, on each back end.

mod correction;
mod curves;
mod factors;
mod faults;
mod gpu;
mod guard;
mod loads;
mod map;
mod probe;
mod regulator;
mod simd;
mod timing;

pub(crate) use self::correction::Correction;
pub(crate) use self::factors::Factors;
pub use self::faults::Faults;
pub(crate) use self::guard::Guard;
pub(crate) use self::loads::{Bands, Cycle, CyclePlane};
pub(crate) use self::map::GainMap;
pub(crate) use self::probe::Probe;
pub(crate) use self::regulator::{Recovery, Regulator};
pub(crate) use self::timing::Timing;
