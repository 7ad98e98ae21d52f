//! `pulseframe epaper` and its commands.

mod drive;
pub mod info;
mod options;
mod power;
mod replay;
mod schedule;
mod update;
mod waveform;

use super::Console;
use crate::Result;

/// Drive, schedule and model region updates of e-paper
#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    Drive(Box<drive::Args>),
    Replay(replay::Args),
    Waveform(waveform::Args),
    Schedule(schedule::Args),
    Power(power::Args),
    Update(update::Args),
}

pub fn run(args: Args, console: Console) -> Result<()> {
    match args.command {
        Command::Drive(args) => drive::run(*args, console),
        Command::Replay(args) => replay::run(args, console),
        Command::Waveform(args) => waveform::run(args, console),
        Command::Schedule(args) => schedule::run(args, console),
        Command::Power(args) => power::run(args, console),
        Command::Update(args) => update::run(args, console),
    }
}
