//! How a header keeps settings: typed in memory, and as a map of strings in a file.

use std::collections::BTreeMap;
use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use crate::support::fields::Fields;
use crate::{Error, Rate, Result};

/// When a header keeps a setting. One that its scheme does not take is never kept.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Keep {
    Always,
    /// Unless it has its default. This is the rule for a new option, since it leaves older headers valid.
    IfChanged,
    /// The stage that it belongs to sets it, to the value that is in effect.
    AsResolved,
}

/// Declares `Settings` as [`fields!`](crate::support::fields::fields) does, and `Recorded` with a field for each
/// setting that is marked `#[recorded(KEY, TYPE, KEEP)]`.
macro_rules! settings {
    (
        $(#[$attribute:meta])* pub struct Settings {$(
            $(#[doc = $doc:literal])+
            $(#[option($($option:tt)+)])?
            $(#[recorded($key:literal, $kept:ty, $keep:ident)])?
            $field:ident: $type:ty $(= $default:expr)?,
        )+}
        pub struct Recorded { $($(#[doc = $fact_doc:literal])+ $fact_key:literal => $fact:ident: $fact_type:ty,)+ }
    ) => {
        $crate::support::fields::fields! {
            $(#[$attribute])*
            #[derive(Clone, Debug)]
            pub struct Settings { $($(#[doc = $doc])+ $(#[option($($option)+)])? pub $field: $type $(= $default)?,)+ }
        }

        $crate::support::fields::fields! {
            /// The settings that changed a stream's planes, beyond those that its header has fields for.
            #[derive(Clone, Debug)]
            pub struct Recorded {
                $($(
                    /// As in [`Settings`].
                    #[option("", $key)]
                    pub(crate) $field: Option<$kept>,
                )?)+
                $($(#[doc = $fact_doc])+ #[option("", $fact_key)] pub(crate) $fact: Option<$fact_type>,)+
                /// The parts of the placing that are not at their default.
                pub(crate) placing: $crate::Placing,
                /// Entries of another program or a later version, which are passed on as they are.
                others: std::collections::BTreeMap<String, String>,
            }
        }

        impl Recorded {
            const KEEP: &[(&str, Keep)] = &[$($((stringify!($field), Keep::$keep),)?)+];

            /// Those of `settings` that need no stage to resolve them, and that `apply` by their name.
            pub(crate) fn of(settings: &Settings, apply: impl Fn(&str) -> bool) -> Self {
                recorded::entries(settings, Self::KEEP, apply).collect()
            }

            /// Each key with its value, as they are stored and as the command line spells them.
            pub fn entries(&self) -> std::collections::BTreeMap<String, String> {
                recorded::texts(self).chain(recorded::texts(&self.placing)).chain(self.others.clone()).collect()
            }
        }

        impl PartialEq for Recorded {
            fn eq(&self, other: &Self) -> bool {
                self.entries() == other.entries()
            }
        }

        impl FromIterator<(String, String)> for Recorded {
            fn from_iter<I: IntoIterator<Item = (String, String)>>(entries: I) -> Self {
                let (mut all, mut others) = (Self::default(), entries.into_iter().collect());
                recorded::take(&mut all, &mut others);
                recorded::take(&mut all.placing, &mut others);
                Self { others, ..all }
            }
        }
    };
}
pub(super) use settings;

pub(super) fn entries<T: Fields>(
    settings: &T,
    rules: &[(&str, Keep)],
    apply: impl Fn(&str) -> bool,
) -> impl Iterator<Item = (String, String)> {
    let changed: Vec<_> = settings.changed().map(|(field, _)| field.name).collect();
    let is_kept = move |name| {
        rules.contains(&(name, Keep::Always)) || rules.contains(&(name, Keep::IfChanged)) && changed.contains(&name)
    };
    let kept = T::FIELDS.iter().filter(move |field| is_kept(field.name) && apply(field.name));
    kept.filter_map(|field| Some((field.key().to_owned(), (field.text)(settings)?)))
}

pub(super) fn texts(all: &impl Fields) -> impl Iterator<Item = (String, String)> {
    all.changed().map(|(field, text)| (field.key().to_owned(), text))
}

/// Moves those `entries` into `all` that it has a field for, and would write back letter for letter.
pub(super) fn take<T: Fields>(all: &mut T, entries: &mut BTreeMap<String, String>) {
    for field in T::FIELDS {
        let Some(text) = entries.get(field.key()) else { continue };
        let reads_back =
            |all: &mut T| (field.read)(all, text.as_ref()).is_ok() && (field.text)(all).as_ref() == Some(text);
        if reads_back(&mut T::default()) && reads_back(all) {
            entries.remove(field.key());
        }
    }
}

/// A switch that is set.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum On {
    On,
}

crate::support::names::named!(On, "switch", { On => "on" });

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Nanoseconds(pub Duration);

impl Nanoseconds {
    pub fn of(nanoseconds: f64) -> Self {
        Self(Duration::from_nanos(nanoseconds.round() as u64))
    }
}

impl fmt::Display for Nanoseconds {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}ns", self.0.as_nanos())
    }
}

impl FromStr for Nanoseconds {
    type Err = std::num::ParseIntError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        text.trim_end_matches("ns").parse().map(Duration::from_nanos).map(Self)
    }
}

/// As [`Adaptive::table`](super::Adaptive::table), spelled `15:180,100:960`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct RateTable(pub Vec<(u32, Rate)>);

impl fmt::Display for RateTable {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.0.iter().map(|(share, rate)| format!("{share}:{rate}")).collect::<Vec<_>>().join(","))
    }
}

impl FromStr for RateTable {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let row = |row: &str| {
            let (share, rate) = row.split_once(':').unwrap_or_default();
            Ok((share.parse().map_err(Error::input)?, rate.parse()?))
        };
        // A table has at most one row for each percentage, and a last one for the highest rate.
        text.split(',').take(102).map(row).collect::<Result<_>>().map(Self)
    }
}
