//! How large a pixel looks.

use std::fmt;

use crate::{Error, Result};

/// The viewing conditions, as the panel's pixels in one degree of the viewer's sight.
///
/// The default is 60, where a pixel is just resolved: 1080p seen from 3.2 times its height.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Viewing(f64);

impl Default for Viewing {
    fn default() -> Self {
        Self(60.0)
    }
}

impl Viewing {
    /// From 1 to 10,000 pixels per degree.
    pub fn new(pixels_per_degree: f64) -> Result<Self> {
        if !(1.0..=10_000.0).contains(&pixels_per_degree) {
            return Err(Error::settings(format_args!(
                "{pixels_per_degree} pixels per degree are out of range: there must be from 1 to 10,000"
            )));
        }
        Ok(Self(pixels_per_degree))
    }

    /// From the viewer's distance and the pitch of the pixels, in the same unit. It is rounded to a hundredth.
    pub fn at_distance(distance: f64, pitch: f64) -> Result<Self> {
        let degrees = 2.0 * libm::atan2(pitch / 2.0, distance).to_degrees();
        Self::new((100.0 / degrees).round() / 100.0).map_err(|error| error.about("at this `distance` and `pitch`"))
    }

    pub(crate) fn pixels_per_degree(self) -> f64 {
        self.0
    }
}

impl fmt::Display for Viewing {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{} pixels per degree", self.0)
    }
}
