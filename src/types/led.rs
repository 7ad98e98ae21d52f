//! The light sources of a panel that shows its colours one after another.

/// The LED that lights a plane of sequential colour.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Led {
    /// It shows channel 0 of the picture.
    Red,
    /// It shows channel 1.
    Green,
    /// It shows channel 2.
    Blue,
}

crate::support::names::named!(Led, "LED", { Red => "red" | "r", Green => "green" | "g", Blue => "blue" | "b" });

impl Led {
    pub(crate) const ALL: [Self; 3] = [Self::Red, Self::Green, Self::Blue];

    /// The channel of an RGB picture that it shows.
    pub(crate) fn channel(self) -> usize {
        self as usize
    }

    /// The initials of `leds`, as in `RGBRGB`.
    pub(crate) fn initials(leds: &[Self]) -> String {
        leds.iter().map(|led| ['R', 'G', 'B'][led.channel()]).collect()
    }

    /// How many of `leds` are red, green and blue.
    #[cfg_attr(feature = "internals", visibility::make(pub))]
    pub(crate) fn counts(leds: &[Self]) -> [usize; 3] {
        Self::ALL.map(|own| leds.iter().filter(|&&led| led == own).count())
    }
}
