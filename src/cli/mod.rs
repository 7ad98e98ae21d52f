//! The command line: one file for each command, and what they share.
//!
//! The Python package links to it too. It runs the command, and reads its keywords as these options.

#![allow(
    missing_docs,
    rustdoc::broken_intra_doc_links,
    reason = "these comments are the help, in which brackets are text"
)]

mod bench;
mod calibrate;
mod compensate;
mod completions;
mod concat;
mod devices;
mod dlp;
mod encode;
mod epaper;
mod experiments;
mod export;
mod filter;
mod info;
mod man;
mod mask;
mod motion;
mod panel;
mod plan;
mod play;
mod sweep;
mod verify;
mod view;

mod adaptive;
mod console;
mod help;
mod interrupt;
mod memory;
mod options;
mod recipe;
mod spelling;
mod viewing;

use std::ffi::OsString;
use std::sync::OnceLock;

use clap::{CommandFactory, FromArgMatches, Parser};

use self::console::Console;
pub use self::memory::Allocator;
use crate::{Error, ErrorKind, Result};

/// What the Python package needs.
#[cfg(feature = "internals")]
pub mod binding {
    pub use super::adaptive::missed_target;
    pub use super::calibrate::Command as Calibrate;
    pub use super::info::{leds, report as info};
    pub use super::play::{describe as describe_play, describe_shown};
    pub use super::spelling::{flag_in, respell};
    pub use super::{Cli, Command};
    pub use crate::support::huge_pages::prefer_huge_pages;
}

/// The command line. Under Python it is not that of the process.
static ARGUMENTS: OnceLock<Vec<OsString>> = OnceLock::new();

/// Turns video into 1-bit planes for digitally driven displays
#[cfg_attr(feature = "internals", visibility::make(pub))]
#[derive(Parser)]
#[command(name = "pulseframe", version, max_term_width = 100)]
#[command(after_help = "`-` is standard input or output. The exit status is 0, 1 for a failure and 2 for wrong usage.")]
pub(crate) struct Cli {
    #[command(subcommand)]
    pub command: Command,

    #[command(flatten)]
    console: Console,

    /// Threads that compute [default: all cores]
    #[arg(long, global = true, value_name = "N", help_heading = "General", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
}

#[cfg_attr(feature = "internals", visibility::make(pub))]
#[derive(clap::Subcommand)]
pub(crate) enum Command {
    Encode(encode::Args),
    Info(info::Args),
    Verify(verify::Args),
    Export(export::Args),
    View(view::Args),
    Concat(concat::Args),
    Mask(mask::Args),
    Sweep(sweep::Args),
    Compensate(compensate::Args),
    Motion(motion::Args),
    Filter(filter::Args),
    Experiments(experiments::Args),
    Play(play::Args),
    Panel(panel::Args),
    Plan(plan::Args),
    Dlp(dlp::Args),
    Calibrate(calibrate::Args),
    Epaper(epaper::Args),
    Devices(devices::Args),
    Bench(bench::Args),
    Completions(completions::Args),
    Man(man::Args),
}

/// Runs the command, and gives its exit status. The first of the `arguments` is its own name.
pub fn main(arguments: Vec<OsString>) -> u8 {
    // SAFETY: no thread has been started yet.
    unsafe { devices::quieten_drivers() };
    let matches = help::by_job(Cli::command()).get_matches_from(ARGUMENTS.get_or_init(|| arguments));
    let cli = Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    let console = cli.console;
    let Err(error) = run(cli) else { return 0 };
    console.error(&error);
    if error.kind() == ErrorKind::Settings { 2 } else { 1 }
}

fn run(Cli { command, console, threads }: Cli) -> Result<()> {
    interrupt::install();
    memory::take_charge();
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.map_or(0, usize::from));
    pool.build_global().map_err(|error| Error::device(error).about("cannot start the threads"))?;
    match command {
        Command::Encode(args) => encode::run(args, console),
        Command::Info(args) => info::run(args, console),
        Command::Verify(args) => verify::run(args, console),
        Command::Export(args) => export::run(args, console),
        Command::View(args) => view::run(args, console),
        Command::Concat(args) => concat::run(args, console),
        Command::Mask(args) => mask::run(args, console),
        Command::Sweep(args) => sweep::run(args, console),
        Command::Compensate(args) => compensate::run(args, console),
        Command::Motion(args) => motion::run(args, console),
        Command::Filter(args) => filter::run(args, console),
        Command::Experiments(args) => experiments::run(args, console),
        Command::Play(args) => play::run(args, console),
        Command::Panel(args) => panel::run(args, console),
        Command::Plan(args) => plan::run(args, console),
        Command::Dlp(args) => dlp::run(args, console),
        Command::Calibrate(args) => calibrate::run(args, console),
        Command::Epaper(args) => epaper::run(args, console),
        Command::Devices(args) => devices::run(args, console),
        Command::Bench(args) => bench::run(args, console),
        Command::Completions(args) => completions::run(args, console),
        Command::Man(args) => man::run(args, console),
    }
}
