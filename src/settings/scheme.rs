//! The names of the schemes, and the settings that only some of them take.

use std::ffi::OsStr;
use std::sync::Arc;

use crate::Result;
use crate::mask::Mask;
use crate::support::fields::Value;

/// Makes the enum, its list and its names from one line for each scheme.
macro_rules! schemes {
    ($($(#[$attribute:meta])* $variant:ident = $name:literal,)+) => {
        /// The rule that turns light levels into planes. `docs/schemes.md` defines each.
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum Scheme {
            $($(#[$attribute])* $variant,)+
        }

        crate::support::names::named!(Scheme, "scheme", { $($variant => $name),+ });

        impl Scheme {
            /// Every scheme, the default first.
            pub const ALL: &[Self] = &[$(Self::$variant),+];
            pub(crate) const NAMES: &[&str] = &[$($name),+];
        }
    };
}

schemes! {
    /// `Segmented` where the panel's profile can dim or [`Dim::Auto`](crate::Dim::Auto) is set, and otherwise `Balanced`.
    #[default]
    Auto = "auto",
    /// Dim planes as fine digits at every grey: nearly as clean as PWM at rest, without its false contours.
    Segmented = "segmented",
    /// Thresholds split over the whole cycle: the least noise at full speed with equal planes, and no 60 Hz flicker.
    Balanced = "balanced",
    /// Usui's scheme: thresholds split over `sf` planes, with the mask moved for each plane.
    Split = "split",
    /// A baseline: white noise, with thresholds split over 2×2 pixels.
    Grid2x2 = "grid2x2",
    /// Pulse counts optimised for the eye, then spread as in `Balanced`. The best; see [`Effort`].
    Diffuse = "diffuse",
    /// A baseline: an accumulator for each pixel. Noisy under a following eye.
    DeltaSigma = "delta-sigma",
    /// A baseline: eight planes a frame, weighted 1 to 128, or [`bits`](crate::Settings::bits) at any rate.
    /// It shows false contours in motion.
    Pwm = "pwm",
}

/// The source of a scheme's thresholds.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub enum Noise {
    /// The built-in 256×256 blue-noise mask.
    #[default]
    Blue,
    /// White noise. With `split` it is fresh for every pixel of every plane.
    White,
    /// A mask of the user's.
    Mask(Arc<Mask>),
}

impl Noise {
    /// The thresholds. `seed` picks those of white noise.
    pub(crate) fn mask(&self, seed: u64) -> Arc<Mask> {
        match self {
            Self::Blue => Mask::blue(),
            Self::White => Arc::new(Mask::white(seed)),
            Self::Mask(mask) => mask.clone(),
        }
    }
}

impl Value<Self> for Noise {
    fn read(text: &OsStr) -> Result<Self> {
        Ok(match text.to_string_lossy().to_lowercase().as_str() {
            "blue" => Self::Blue,
            "white" => Self::White,
            _ => Self::Mask(Arc::new(Mask::load(text)?)),
        })
    }

    fn text(&self) -> Option<String> {
        Some(match self {
            Self::Blue => "blue".to_owned(),
            Self::White => "white".to_owned(),
            Self::Mask(mask) => mask.fingerprint(),
        })
    }
}

/// How hard `diffuse` works to place each pulse. `docs/schemes.md` compares the two.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Effort {
    /// A search for the least visible noise, which leaves a still background still. It is slow.
    #[default]
    Best,
    /// Error diffusion, which is fast enough for live video.
    Fast,
}

crate::support::names::named!(Effort, "effort", { Best => "best", Fast => "fast" });
