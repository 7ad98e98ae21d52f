//! Structs whose fields can be read from text and written as text, by name.
//!
//! An option is stated once, as a field inside [`fields!`]. The command line, Python's keywords and the
//! stream's header all work from the list that the macro makes.

use std::ffi::OsStr;
use std::fmt::Display;
use std::str::FromStr;

use crate::{Error, Result};

/// A field of `T` that has a spelling as text.
#[cfg_attr(not(feature = "cli"), expect(dead_code, reason = "only the command shows the help"))]
pub(crate) struct Field<T> {
    /// Its name in Rust and in the library's messages.
    pub name: &'static str,
    /// Its name on the command line and in a header, then a placeholder unless it is a switch: `size WxH`.
    pub usage: &'static str,
    /// Its heading in the help.
    pub group: &'static str,
    pub help: &'static str,
    /// The values that the help lists.
    pub choices: &'static [&'static str],
    /// What holds while it is `None`, for the help.
    pub unset: &'static str,
    pub alias: Option<&'static str>,
    /// A switch that turns it off, with its help.
    pub opposite: Option<[&'static str; 2]>,
    /// Whether a value may start with a minus sign.
    pub is_signed: bool,
    /// Whether `read` opens a file, which may be a pipe and so must be read only once.
    pub is_path: bool,
    pub read: fn(&mut T, &OsStr) -> Result<()>,
    /// `None` while it is not set.
    pub text: fn(&T) -> Option<String>,
}

impl<T> Field<T> {
    pub const PLAIN: Self = Self {
        name: "",
        usage: "",
        group: "",
        help: "",
        choices: &[],
        unset: "",
        alias: None,
        opposite: None,
        is_signed: false,
        is_path: false,
        read: |_, _| Ok(()),
        text: |_| None,
    };

    pub fn key(&self) -> &'static str {
        self.usage.split_once(' ').map_or(self.usage, |(key, _)| key)
    }
}

/// A struct that [`fields!`] has made.
pub(crate) trait Fields: Default + 'static {
    const FIELDS: &[Field<Self>];

    /// The fields that do not have their default value, each with its text.
    fn changed(&self) -> impl Iterator<Item = (&'static Field<Self>, String)> {
        let usual = Self::default();
        let changed =
            move |field: &Field<Self>| (field.text)(self).filter(|own| Some(own) != (field.text)(&usual).as_ref());
        Self::FIELDS.iter().filter_map(move |field| Some((field, changed(field)?)))
    }
}

/// The type of a [`Field`]. `Form` only keeps the implementations apart.
pub(crate) trait Value<Form>: Sized {
    fn read(text: &OsStr) -> Result<Self>;
    fn text(&self) -> Option<String>;
}

impl<T: FromStr<Err: Display> + Display> Value<()> for T {
    fn read(text: &OsStr) -> Result<Self> {
        text.to_string_lossy().parse().map_err(Error::settings)
    }

    fn text(&self) -> Option<String> {
        Some(self.to_string())
    }
}

impl<T: Value<()>> Value<Option<()>> for Option<T> {
    fn read(text: &OsStr) -> Result<Self> {
        T::read(text).map(Some)
    }

    fn text(&self) -> Option<String> {
        self.as_ref()?.text()
    }
}

/// Declares a struct with its `Default` and its [`Fields`].
///
/// A field may end in `= DEFAULT`. With `#[option(GROUP, USAGE, …)]` it is listed, and its doc comment is its
/// help. The further arguments set other members of its [`Field`], as in `is_signed = true`.
macro_rules! fields {
    ($(#[$attribute:meta])* pub struct $name:ident {$(
        $(#[doc = $doc:literal])+
        $(#[option($($option:tt)+)])?
        $visibility:vis $field:ident: $type:ty $(= $default:expr)?,
    )+}) => {
        $(#[$attribute])*
        #[non_exhaustive]
        pub struct $name {
            $($(#[doc = $doc])+ $visibility $field: $type,)+
        }

        impl Default for $name {
            fn default() -> Self {
                Self { $($field: $crate::support::fields::fields!(@default $($default)?),)+ }
            }
        }

        impl $crate::support::fields::Fields for $name {
            const FIELDS: &[$crate::support::fields::Field<Self>] =
                $crate::support::fields::fields!(@list $(($field, concat!($($doc),+), $([$($option)+])?))+);
        }
    };
    (@default) => { Default::default() };
    (@default $default:expr) => { $default };
    (@list $(($field:ident, $help:expr, $([$group:literal, $usage:literal $(, $member:ident = $value:expr)*])?))+) => {
        &[$($($crate::support::fields::Field {
            $($member: $value,)*
            ..$crate::support::fields::Field {
                name: stringify!($field),
                usage: $usage,
                group: $group,
                help: $help,
                read: |all: &mut Self, text| $crate::support::fields::Value::read(text).map(|new| all.$field = new),
                text: |all| $crate::support::fields::Value::text(&all.$field),
                ..$crate::support::fields::Field::PLAIN
            }
        },)?)+]
    };
}
pub(crate) use fields;
