//! The command's options, listed for Python and read back from it.

use std::ffi::OsString;

use clap::{Arg, ArgAction, CommandFactory, Parser};
use pulseframe::cli::binding::Cli;
use pulseframe::{Error, Result};
use pyo3::prelude::*;
use serde_json::{Value, json};

use crate::messages::{Outcome, keyword, with_keywords};

/// A command line from its second word on, such as `encode`, `--rate=960`.
pub type Words = Vec<OsString>;

/// The options of `command`, as JSON.
#[pyfunction]
pub fn keywords(command: String) -> String {
    let describe = |option: &Arg| {
        let default = option.get_default_values().first().map(|value| value.to_string_lossy());
        let counts = option.get_num_args().unwrap_or_default();
        Some(json!({
            "name": keyword(option.get_long()?),
            "aliases": option.get_all_aliases().into_iter().flatten().map(keyword).collect::<Value>(),
            "help": with_keywords(option.get_help()?),
            "default": default.filter(|_| counts.takes_values()),
            "placeholder": option.get_value_names().and_then(<[_]>::first).map_or("", |name| name.as_str()),
            "takes_value": counts.takes_values(),
            "needs_value": counts.min_values() > 0,
            "repeats": matches!(option.get_action(), ArgAction::Append),
        }))
    };
    options_of(&command).iter().filter_map(describe).collect::<Value>().to_string()
}

/// Fails if a value cannot be read.
#[pyfunction]
pub fn check(words: Words) -> Outcome<()> {
    Ok(read(words).map(drop)?)
}

fn options_of(command: &str) -> Vec<Arg> {
    let mut cli = Cli::command();
    cli.build();
    let found = command.split(' ').try_fold(&cli, |parent, name| parent.find_subcommand(name));
    found.into_iter().flat_map(|command| command.get_arguments().cloned()).collect()
}

/// Reads `words` as the variant of `Command` that is named, and gives its arguments and the threads.
macro_rules! parse {
    ($command:ident, $words:expr) => {
        $crate::keywords::read($words).and_then(|cli| match cli.command {
            pulseframe::cli::binding::Command::$command(args) => {
                Ok((args, $crate::threads::Threads::new(cli.threads)?))
            }
            _ => Err(pulseframe::Error::settings("the words are those of another command")),
        })
    };
}
pub(crate) use parse;

pub fn read(words: Words) -> Result<Cli> {
    let names = words.iter().map(|word| word.to_string_lossy()).take_while(|word| !word.starts_with('-'));
    let command = names.collect::<Vec<_>>().join(" ");
    Cli::try_parse_from(["pulseframe".into()].into_iter().chain(words)).map_err(|error| {
        // What follows the first paragraph is about usage at a terminal.
        let text = error.render().to_string();
        let lines: Vec<_> = text.lines().map(str::trim).take_while(|line| !line.is_empty()).collect();
        let mut text = lines.join(" ").trim_start_matches("error: ").to_owned();
        for option in options_of(&command) {
            let Some(flag) = option.get_long().map(|flag| format!("--{flag}")) else { continue };
            text = text.replace(&format!("'{option}'"), &flag).replace(&option.to_string(), &flag);
        }
        Error::settings(text)
    })
}
