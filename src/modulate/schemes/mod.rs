//! The list of schemes. Each has a file here, with its [`Properties`] and its rule.
//!
//! Code outside this folder asks a scheme's properties, and never which scheme it is.

mod balanced;
mod delta_sigma;
mod diffuse;
mod grid2x2;
mod properties;
mod pwm;
mod segmented;
mod split;
mod white;

pub(crate) use self::properties::Properties;
pub(super) use self::properties::Setup;
use super::dim::Code;
use crate::{Dim, FrameRate, Scheme, Settings};

/// Faster frames get less than half a cycle each. They are mostly patterns, which must all get the same light.
const MOST_FPS_TO_DIM_UNASKED: f64 = 120.0;

impl Scheme {
    pub(crate) fn properties(self) -> &'static Properties {
        match self {
            Self::Auto | Self::Segmented => &segmented::PROPERTIES,
            Self::Balanced => &balanced::PROPERTIES,
            Self::Split => &split::PROPERTIES,
            Self::Grid2x2 => &grid2x2::PROPERTIES,
            Self::Diffuse => &diffuse::PROPERTIES,
            Self::DeltaSigma => &delta_sigma::PROPERTIES,
            Self::Pwm => &pwm::PROPERTIES,
        }
    }

    /// Whether the setting of this name has an effect with this scheme. One that no scheme claims concerns them all.
    pub(crate) fn takes(self, setting: &str) -> bool {
        self.properties().takes(setting)
    }
}

impl Properties {
    fn takes(&self, setting: &str) -> bool {
        self.takes.contains(&setting) || !Scheme::ALL.iter().any(|scheme| scheme.properties().takes.contains(&setting))
    }
}

impl Settings {
    /// These settings for a clip of `fps`, with a scheme that is not `auto` and a `dim` that is set.
    pub(crate) fn resolved(&self, fps: FrameRate) -> Self {
        let is_segmented = match &self.dim {
            Dim::Unset => self.panel_dims && fps.as_f64() <= MOST_FPS_TO_DIM_UNASKED,
            Dim::Off => false,
            Dim::Auto => true,
            Dim::Weights(weights) => self.panel_dims && Code::in_steps(weights).is_ok(),
        };
        let scheme = match self.scheme {
            Scheme::Auto if is_segmented && self.allows_code() => Scheme::Segmented,
            Scheme::Auto => Scheme::Balanced,
            chosen => chosen,
        };
        let dim = match &self.dim {
            Dim::Unset if scheme == Scheme::Segmented || self.scheme == Scheme::Auto && is_segmented => Dim::Auto,
            Dim::Unset => Dim::Off,
            chosen => chosen.clone(),
        };
        let bits = self.bits.filter(|_| scheme.takes("bits"));
        let mut resolved = Self { scheme, dim, bits, ..self.clone() };
        if !resolved.takes("temporal_dither") {
            resolved.temporal_dither = 1;
        }
        resolved
    }

    /// Those of the scheme, in the form that these settings give it.
    pub(crate) fn properties(&self) -> &'static Properties {
        match (self.scheme, self.bits) {
            (Scheme::Pwm, Some(_)) if self.dither => &pwm::DITHERED,
            (Scheme::Pwm, Some(_)) => &pwm::SPLIT,
            (scheme, _) => scheme.properties(),
        }
    }

    /// As [`Scheme::takes`], for that form.
    pub(crate) fn takes(&self, setting: &str) -> bool {
        self.properties().takes(setting)
    }
}
