//! The spelling of plain enums on the command line and in files.

/// Implements `Display` and `FromStr` for an enum without fields. The first name of a variant is
/// the one that is printed. Reading ignores letter case, and takes `_` for `-`.
macro_rules! named {
    ($type:ty, $what:literal, { $($variant:ident => $name:literal $(| $alias:literal)*),+ $(,)? }) => {
        impl std::fmt::Display for $type {
            fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
                f.pad(match self { $(Self::$variant => $name),+ })
            }
        }

        impl std::str::FromStr for $type {
            type Err = $crate::Error;

            fn from_str(text: &str) -> $crate::Result<Self> {
                match text.trim().to_lowercase().replace('_', "-").as_str() {
                    $($name $(| $alias)* => Ok(Self::$variant),)+
                    _ => Err($crate::Error::settings(format_args!(
                        "there is no {} '{text}'; choose from {}", $what, [$($name),+].join(", ")
                    ))),
                }
            }
        }
    };
}

pub(crate) use named;
