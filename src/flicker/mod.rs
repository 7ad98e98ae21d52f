//! Whether a panel's total light varies enough to be seen, or to trigger seizures.
//!
//! Both follow from a stream's header, for the flat grey that varies most. So they are known before
//! the first plane, and hold for any picture. Flashes in the video itself are not looked for.
//!
//! ```
//! use pulseframe::flicker::Flash;
//! use pulseframe::{Clip, Encoder, FrameRate, Layout, PixelFormat, Scheme, Settings, Size};
//!
//! let clip = Clip::new(PixelFormat::new(Size::new(64, 64)?, Layout::Mono), FrameRate::hz(24)?);
//! let mut settings = Settings::default();
//! assert!(Flash::of(Encoder::new(&clip, &settings)?.header()).is_none());
//! settings.scheme = Scheme::Pwm;
//! assert_eq!(Flash::of(Encoder::new(&clip, &settings)?.header()).map(|flash| flash.hz), Some(24.0));
//! # Ok::<(), pulseframe::Error>(())
//! ```

mod field;
mod greys;
pub(crate) mod rate;
mod waves;

use std::fmt;

pub use self::field::Field;
use self::waves::Wave;
use crate::stream::Header;

/// Light that varies more slowly than this, in Hz, counts as a flash.
const STEADY_HZ: f64 = 55.0;
/// A flash swings by a tenth of white or more, as in the guidelines on photosensitivity.
const LEAST_FLASH_AMPLITUDE: f64 = 0.05;
/// Nobody with a resting eye sees flicker above this, in Hz.
const INVISIBLE_HZ: f64 = 200.0;

/// A flash of the whole panel, slow and deep enough to trigger seizures in photosensitive people.
/// It prints as a warning that says what to change.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Flash {
    /// Flashes per second.
    pub hz: f64,
    /// The amplitude of the light at that frequency, against the mean light of white.
    pub amplitude: f64,
    remedy: &'static str,
}

impl Flash {
    /// The deepest flash that planes with this header can give, at any rate that they may adapt to.
    pub fn of(header: &Header) -> Option<Self> {
        let deepest = waves(header, STEADY_HZ).max_by(|a, b| a.amplitude.total_cmp(&b.amplitude));
        let Wave { hz, amplitude, .. } = deepest.filter(|wave| wave.amplitude >= LEAST_FLASH_AMPLITUDE)?;
        let remedy = if !header.weights.is_empty() && header.settings.bits.is_none() {
            "encode with `fps = 60` or more, or with `scheme = balanced`"
        } else if header.duty() < 1.0 {
            "encode with `emission = hold`, or with `fps = 60` and a `rate` that is a multiple of 60"
        } else if header.settings.sf.is_some() {
            "encode with an `sf` of at most the rate over 60, or with `scheme = balanced`"
        } else {
            "encode with a `rate` that is a multiple of 120"
        };
        Some(Self { hz, amplitude, remedy })
    }

    /// The flash of white that goes out `hz` times a second, for the `dark` part of the time.
    pub(crate) fn of_gaps(hz: f64, dark: f64) -> Option<Self> {
        let amplitude = std::f64::consts::FRAC_2_PI * (std::f64::consts::PI * dark).sin();
        let remedy = "shorten `exposure` or `dark_time`";
        (hz < STEADY_HZ && amplitude >= LEAST_FLASH_AMPLITUDE).then_some(Self { hz, amplitude, remedy })
    }
}

impl fmt::Display for Flash {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self { hz, remedy, .. } = self;
        write!(f, "it flashes the whole panel {hz} times a second, which is visible and can trigger seizures; {remedy}")
    }
}

/// The variation of a panel's total light that a viewer is most likely to see.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Flicker {
    /// Its frequency.
    pub hz: f64,
    /// Its amplitude over the mean light.
    pub contrast: f64,
    /// The contrast at which it would just be seen.
    pub threshold: f64,
    /// The light of the flat grey that has it, against white.
    pub grey: f64,
}

impl Flicker {
    /// `None` if the light of every flat grey is steady up to 200 Hz. White has the field's luminance.
    pub fn of(header: &Header, field: Field) -> Option<Self> {
        Self::worst(waves(header, INVISIBLE_HZ), field)
    }

    fn worst(waves: impl Iterator<Item = Wave>, field: Field) -> Option<Self> {
        let flicker = |Wave { hz, amplitude, grey }| Self {
            hz,
            contrast: amplitude / grey,
            threshold: field.dimmed(grey).threshold(hz),
            grey,
        };
        waves.map(flicker).max_by(|a, b| a.visibility().total_cmp(&b.visibility()))
    }

    /// The contrast over the threshold. From 1 up, an average viewer sees the flicker.
    pub fn visibility(self) -> f64 {
        self.contrast / self.threshold
    }
}

fn waves(header: &Header, below_hz: f64) -> impl Iterator<Item = Wave> {
    greys::of(header, below_hz).into_iter().flat_map(move |greys| waves::of(&greys, below_hz))
}
