//! What speaks against a setting, however well it scores.

use super::{Metric, Row};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Caveat {
    Flashes,
    Flickers,
    Twinkles,
    DoesNotFit,
}

impl Caveat {
    const ALL: [Self; 4] = [Self::Flashes, Self::Flickers, Self::Twinkles, Self::DoesNotFit];

    /// Those of any of the rows.
    pub fn of(rows: &[&Row]) -> Vec<Self> {
        Self::ALL.into_iter().filter(|caveat| rows.iter().any(|row| caveat.applies_to(row))).collect()
    }

    pub fn applies_to(self, row: &Row) -> bool {
        match self {
            Self::Flashes => row.flash.is_some(),
            Self::Flickers => row.figures[Metric::FlickerVisibility] >= 1.0,
            Self::Twinkles => row.figures[Metric::TwinkleVisibility] >= 1.0,
            Self::DoesNotFit => row.refusal.is_some(),
        }
    }

    pub fn words(self) -> &'static str {
        match self {
            Self::Flashes => "flashes",
            Self::Flickers => "flickers",
            Self::Twinkles => "twinkles",
            Self::DoesNotFit => "does not fit the panel",
        }
    }

    /// What stands before a figure in a table.
    pub fn mark(self) -> char {
        match self {
            Self::Flashes => '!',
            Self::Flickers => '*',
            Self::Twinkles => '~',
            Self::DoesNotFit => '#',
        }
    }

    /// Explains the marks that these cells have.
    pub fn key<'a>(cells: impl Iterator<Item = &'a String> + Clone) -> String {
        let used = Self::ALL.into_iter().filter(|caveat| cells.clone().any(|cell| cell.contains(caveat.mark())));
        used.map(|caveat| format!("{} {}", caveat.mark(), caveat.words())).collect::<Vec<_>>().join("; ")
    }
}

/// The caveats of the rows in words.
pub(super) fn words(rows: &[&Row]) -> Vec<&'static str> {
    Caveat::of(rows).into_iter().map(Caveat::words).collect()
}

/// The items as "a, b and c".
pub(super) fn listed(items: &[&str]) -> String {
    match items {
        [first @ .., last] if !first.is_empty() => format!("{} and {last}", first.join(", ")),
        _ => items.concat(),
    }
}
