//! How a panel shows a plane that is dimmer than the others.

/// How a panel shows a plane that is dimmer than the others.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Dimming {
    /// The plane is lit only for the first part of its time, as with an OLED's emission line or
    /// HUB75's output enable. This costs brightness.
    #[default]
    Gating,
    /// The plane is shorter, and the others get its time, as on a DMD. White stays lit throughout.
    Shortening,
}

crate::support::names::named!(Dimming, "way of dimming", { Gating => "gating", Shortening => "shortening" });
