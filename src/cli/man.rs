//! `pulseframe man`.

use std::path::{Path, PathBuf};

use clap::{Command, CommandFactory};
use clap_mangen::Man;

use super::{Cli, Console};
use crate::Result;
use crate::job::output::{Folder, Output, is_stdout};

/// Write the manual pages
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  pulseframe man | man -l -\n  pulseframe man -o ~/.local/share/man/man1 --force")]
pub struct Args {
    /// A folder for one page for each command, or - for the main page on standard output
    #[arg(short, long, value_name = "DIR", default_value = "-")]
    output: PathBuf,

    /// Write into a folder that is not empty
    #[arg(long)]
    force: bool,
}

pub fn run(args: Args, _: Console) -> Result<()> {
    let mut command = Cli::command().disable_help_subcommand(true);
    command.build();
    if is_stdout(&args.output) {
        return Output::save(Path::new("-"), false, page(&command)?);
    }
    let folder = Folder::create(&args.output, args.force)?;
    save_all(&command, &folder)?;
    folder.commit()
}

fn save_all(command: &Command, folder: &Folder) -> Result<()> {
    let name = command.get_display_name().unwrap_or(command.get_name());
    folder.save(&format!("{name}.1"), page(command)?)?;
    command.get_subcommands().try_for_each(|command| save_all(command, folder))
}

fn page(command: &Command) -> Result<Vec<u8>> {
    let mut page = Vec::new();
    Man::new(command.clone()).source(concat!("pulseframe ", env!("CARGO_PKG_VERSION"))).render(&mut page)?;
    Ok(page)
}
