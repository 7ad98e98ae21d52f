//! The list of schemes. Each has a file here, with its [`Properties`] and its rule.
//!
//! Code outside this folder asks a scheme's properties, and never which scheme it is.

mod balanced;
mod delta_sigma;
mod diffuse;
mod grid2x2;
mod properties;
mod pwm;
mod split;
mod white;

pub(crate) use self::properties::Properties;
pub(super) use self::properties::Setup;
use crate::Scheme;

impl Scheme {
    pub(crate) fn properties(self) -> &'static Properties {
        match self {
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
        let claims = |scheme: &Self| scheme.properties().takes.contains(&setting);
        claims(&self) || !Self::ALL.iter().any(claims)
    }
}
