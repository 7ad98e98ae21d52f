//! The `encode` command that follows a sweep's recommendation.

use std::ffi::OsStr;
use std::path::Path;

use clap::CommandFactory;
use clap::parser::ValueSource;

use crate::cli::spelling::quoted;
use crate::cli::{ARGUMENTS, Cli};
use crate::sweep::Trial;
use crate::{Compensation, Dim, Emission, Scheme};

/// The options of `sweep` that mean something else to `encode`.
const NOT_PASSED_ON: [&str; 10] =
    ["output", "force", "sf", "mask", "dim", "bits", "dither", "emission", "compensate", "interpolate"];
/// The viewing conditions, by which only `segmented` encodes.
const VIEWING: [&str; 3] = ["ppd", "distance", "pitch"];

/// A line for the system's shell. Its output is a file that does not exist yet.
pub fn encode(trial: &Trial, input: &Path) -> String {
    let Trial { method, rate, emission, compensation, interpolate, .. } = trial;
    let input = match input.as_os_str().as_encoded_bytes() {
        [b'-', _, ..] => Path::new(".").join(input),
        _ => input.to_owned(),
    };
    let mut outputs = ["out.pdm".to_owned()].into_iter().chain((2..).map(|number| format!("out-{number}.pdm")));
    let chosen = [
        ("rate", method.takes_rate().then(|| rate.to_string())),
        ("scheme", Some(method.scheme().to_string())),
        ("sf", method.sf().map(|sf| sf.to_string())),
        ("mask", method.mask().filter(|&mask| mask != "blue").map(str::to_owned)),
        ("dim", method.dim().filter(|&dim| *dim != Dim::Off).map(Dim::to_string)),
        ("bits", method.bits().map(|bits| bits.to_string())),
        ("fps", method.repeated_to().map(|fps| fps.to_string())),
        ("emission", (*emission != Emission::Hold).then(|| emission.to_string())),
        ("compensate", (*compensation != Compensation::Off).then(|| compensation.to_string())),
        ("interpolate", interpolate.map(|fps| fps.to_string())),
    ];
    let mut words = vec!["pulseframe encode".to_owned(), quoted(input.as_os_str())];
    words.extend(chosen.into_iter().filter_map(|(flag, value)| Some(option(flag, value?.as_ref()))));
    words.extend(method.dithers().then(|| "--dither".to_owned()));
    let mut left_out = NOT_PASSED_ON.to_vec();
    left_out.extend(VIEWING.into_iter().filter(|_| method.scheme() != Scheme::Segmented));
    left_out.extend(method.repeated_to().map(|_| "fps"));
    words.extend(passed_on(&left_out));
    words.extend(outputs.find(|name| Path::new(name).symlink_metadata().is_err()).map(|name| format!("-o {name}")));
    words.join(" ")
}

/// The options on the command line that `encode` shares, such as the panel and the size.
fn passed_on(left_out: &[&str]) -> Vec<String> {
    let cli = Cli::command();
    let matches = cli.clone().get_matches_from(ARGUMENTS.get().into_iter().flatten());
    let (Some(sweep), Some(encode), Some(given)) =
        (cli.find_subcommand("sweep"), cli.find_subcommand("encode"), matches.subcommand_matches("sweep"))
    else {
        return Vec::new();
    };
    let is_shared =
        |flag: &&str| !left_out.contains(flag) && encode.get_arguments().any(|own| own.get_long() == Some(flag));
    let mut words = Vec::new();
    for argument in sweep.get_arguments() {
        let id = argument.get_id().as_str();
        match argument.get_long().filter(is_shared) {
            Some(flag) if given.value_source(id) == Some(ValueSource::CommandLine) => {
                if argument.get_action().takes_values() {
                    words.extend(given.get_raw(id).into_iter().flatten().map(|value| option(flag, value)));
                } else {
                    words.push(format!("--{flag}"));
                }
            }
            _ => {}
        }
    }
    words
}

fn option(flag: &str, value: &OsStr) -> String {
    let joint = if value.as_encoded_bytes().starts_with(b"-") { '=' } else { ' ' };
    format!("--{flag}{joint}{}", quoted(value))
}
