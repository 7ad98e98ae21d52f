//! The speed and direction of a picture or an eye.

use std::fmt;
use std::str::FromStr;

use crate::{Error, Result, Size};

/// Pixels per frame, right and down positive.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Velocity {
    dx: f64,
    dy: f64,
}

impl Velocity {
    /// Checks that neither part is longer than a picture can be.
    pub fn new(dx: f64, dy: f64) -> Result<Self> {
        let most = Size::MAX_SIDE as f64;
        if !(dx.abs() <= most && dy.abs() <= most) {
            return Err(Error::settings(format_args!(
                "the motion {dx},{dy} is out of range: each part must be from -{most} to {most}"
            )));
        }
        // Adding zero turns -0 into 0, so that equal motions are spelled alike.
        Ok(Self { dx: dx + 0.0, dy: dy + 0.0 })
    }

    /// Pixels per frame to the right.
    pub fn dx(self) -> f64 {
        self.dx
    }

    /// Pixels per frame down.
    pub fn dy(self) -> f64 {
        self.dy
    }
}

impl fmt::Display for Velocity {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{},{}", self.dx, self.dy)
    }
}

impl FromStr for Velocity {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let part = |part: &str| part.trim_matches([' ', '(', ')']).replace('−', "-").parse().ok();
        let (dx, dy) = text.split_once([',', ';']).and_then(|(dx, dy)| part(dx).zip(part(dy))).ok_or_else(|| {
            Error::settings(format_args!("'{text}' is not a motion; write DX,DY in pixels per frame, such as -4,0"))
        })?;
        Self::new(dx, dy)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn motions_are_read_as_people_type_them() {
        for text in ["-4,0.5", "(-4, 0.5)", "−4;+.5"] {
            assert_eq!(text.parse::<Velocity>().unwrap().to_string(), "-4,0.5");
        }
        for text in ["4", "nan,0", "inf,0", "1e9,0", "1,2,3"] {
            assert!(text.parse::<Velocity>().is_err(), "{text}");
        }
    }
}
