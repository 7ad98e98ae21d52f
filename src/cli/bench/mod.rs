//! `pulseframe bench`.

mod all;
mod footage;
mod jobs;
mod limits;
mod plain;

use std::path::PathBuf;

use clap::builder::PossibleValuesParser;

use super::Console;
use super::options::{Given, library};
use crate::{Backend, Rate, Result};

/// Measure the back ends on this machine, and check that they agree
///
/// It encodes a 60 fps 4:2:0 test card from memory, at 1920x1080 and 2880 Hz unless told otherwise.
/// The limit is all threads copying the same output bytes. The cases take turns, and each figure is
/// a median.
///
/// With --all it runs every kind of job on simd and on gpu, at 960 Hz unless told otherwise, and compares their
/// bytes. That is the one command that shows whether a GPU works. For a software driver add --size 320x180 --rounds 1.
#[derive(clap::Args)]
#[command(args = library(&["Modulation", "Picture"], &[]))]
#[command(mut_arg("rate", |rate| rate.help("Planes per second [default: 2880, but 960 with --all]")))]
pub struct Args {
    /// With --all, a clip whose first frames are used [default: a drawn scene that pans, turns and zooms]
    #[arg(requires = "all")]
    input: Option<PathBuf>,

    /// Run every kind of job, and give the GPU's time by stage
    #[arg(long)]
    all: bool,

    /// With --all, run only these jobs
    #[arg(long, requires = "all", value_name = "JOB,…", value_delimiter = ',')]
    #[arg(value_parser = PossibleValuesParser::new(jobs::JOBS.iter().map(|(name, _)| name)))]
    only: Vec<String>,

    /// Turns for each case
    #[arg(long, value_name = "N", default_value_t = 9, value_parser = clap::value_parser!(u16).range(1..))]
    rounds: u16,

    /// Measure only this back end, with --all beside simd: simd, gpu or scalar [default: simd and gpu]
    #[arg(long)]
    backend: Option<Backend>,

    #[command(flatten)]
    given: Given,
}

pub fn run(Args { input, all, only, rounds, backend, given }: Args, console: Console) -> Result<()> {
    let mut settings = given.settings()?;
    if all {
        return all::run(input.as_deref(), settings, backend, rounds, &only, console);
    } else if given.names().all(|name| name != "rate") {
        settings.rate = Rate::hz(2880)?;
    }
    plain::run(settings, backend, rounds, console)
}
