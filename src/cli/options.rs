//! The library's options as arguments of a command, and the few that several commands add to them.

use std::ffi::{OsStr, OsString};
use std::fmt::Display;
use std::str::FromStr;

use clap::builder::{OsStringValueParser, PossibleValuesParser, TypedValueParser};
use clap::parser::ValueSource;
use clap::{Arg, ArgAction, ArgMatches, Command};

use super::spelling::with_flags;
use crate::job::output::Depth;
use crate::source::SourceOptions;
use crate::support::fields::{Field, Fields};
use crate::{Placing, Result, Settings};

/// The arguments for the library's options that are `wanted`, by group or by flag, less those `left_out`.
/// A command that lists them with `#[command(args = …)]` finds their values in a flattened [`Given`].
pub fn library(wanted: &[&str], left_out: &[&str]) -> Vec<Arg> {
    fn named<T: Fields>(name: &str, left_out: &[&str]) -> impl Iterator<Item = Arg> {
        let is_wanted =
            move |field: &&Field<T>| [field.group, field.key()].contains(&name) && !left_out.contains(&field.key());
        T::FIELDS.iter().filter(is_wanted).flat_map(arguments)
    }
    let all = |&name| {
        named::<Settings>(name, left_out)
            .chain(named::<Placing>(name, left_out))
            .chain(named::<SourceOptions>(name, left_out))
    };
    wanted.iter().flat_map(all).collect()
}

/// The argument of a field, and its opposite if it has one.
fn arguments<T: Fields>(field: &'static Field<T>) -> impl Iterator<Item = Arg> {
    let check = |text: OsString| {
        let checked = if field.is_path { Ok(()) } else { (field.read)(&mut T::default(), &text) };
        checked.map(|()| Stated(field.name, text)).map_err(with_flags)
    };
    let new = |id, flag| {
        Arg::new(id).long(flag).help_heading(field.group).value_parser(OsStringValueParser::new().try_map(check))
    };
    let switch = |id, flag, value| new(id, flag).action(ArgAction::SetTrue).default_missing_value(value);

    let mut help = field.help.trim().trim_end_matches('.').to_owned();
    if !field.choices.is_empty() {
        help += &format!(". One of {}", field.choices.join(", "));
    }
    let own = match field.usage.split_once(' ') {
        None => switch(field.name, field.usage, "true"),
        Some((flag, placeholder)) => {
            let usual = (field.text)(&T::default()).or((!field.unset.is_empty()).then(|| field.unset.to_owned()));
            help.extend(usual.map(|usual| format!(" [default: {usual}]")));
            new(field.name, flag).value_name(placeholder).allow_hyphen_values(field.is_signed)
        }
    };
    let opposite = field.opposite.map(|[flag, help]| switch(flag, flag, "false").help(help).overrides_with(field.name));
    std::iter::once(own.help(help).aliases(field.alias)).chain(opposite)
}

/// The name of a field, and the text that the user gave for it.
#[derive(Clone)]
struct Stated(&'static str, OsString);

/// Those of the [`library`]'s options that are on the command line.
#[derive(Clone)]
pub struct Given(Vec<Stated>);

impl Given {
    pub fn names(&self) -> impl Iterator<Item = &'static str> {
        self.0.iter().map(|stated| stated.0)
    }

    /// The default settings, with those that are given.
    pub fn settings(&self) -> Result<Settings> {
        Ok(Settings { placing: self.read()?, ..self.read()? })
    }

    pub(super) fn read<T: Fields>(&self) -> Result<T> {
        let mut all = T::default();
        let text = |name| self.0.iter().find(|stated| stated.0 == name).map(|stated| OsStr::new(&stated.1));
        T::FIELDS.iter().try_for_each(|field| text(field.name).map_or(Ok(()), |text| (field.read)(&mut all, text)))?;
        Ok(all)
    }
}

impl clap::FromArgMatches for Given {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let ids = matches.ids().map(|id| id.as_str());
        let typed = ids.filter(|id| matches.value_source(id) == Some(ValueSource::CommandLine));
        Ok(Self(typed.filter_map(|id| matches.try_get_one(id).ok()?.cloned()).collect()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|given| *self = given)
    }
}

impl clap::Args for Given {
    fn augment_args(command: Command) -> Command {
        command
    }

    fn augment_args_for_update(command: Command) -> Command {
        command
    }
}

/// A value, or the word `auto`.
#[derive(Clone)]
pub struct Auto<T>(pub Option<T>);

impl<T: FromStr<Err: Display>> FromStr for Auto<T> {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        (!text.trim().eq_ignore_ascii_case("auto")).then(|| text.parse()).transpose().map(Self).map_err(with_flags)
    }
}

/// Reads `--depth`.
pub fn depths() -> impl TypedValueParser<Value = Depth> {
    PossibleValuesParser::new(["8", "16"]).map(|bits| if bits == "8" { Depth::Eight } else { Depth::Sixteen })
}

/// Ends a short help.
pub const MORE_HELP: &str = "These are the usual options. --help lists all of them.";

/// For `mut_args`: keeps every option but the `usual` ones out of `-h`. They stay in `--help`.
pub fn short_help(usual: &[&str]) -> impl Fn(Arg) -> Arg {
    move |option| {
        if option.get_long().is_none_or(|name| usual.contains(&name)) {
            return option;
        }
        // Without a long help of its own, a hidden option would have no text in the manual pages.
        let text = option.get_long_help().or(option.get_help()).cloned().unwrap_or_default();
        option.long_help(text).hide_short_help(true)
    }
}
