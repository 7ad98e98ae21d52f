//! The command's own help, which lists its commands by job.

use std::fmt::Write;

use clap::Command;

const START: &str = "\
A plane is a subframe in which each pixel is on or off; a panel makes greys from many of them.
Start with `encode` and `view`. The built-in picture `pattern:card` will do for an input:

  pulseframe encode pattern:card --dim auto -o card.pdm
  pulseframe view card.pdm -o card.png";

/// A command that is in none of these is listed last.
const JOBS: [(&str, &[&str]); 5] = [
    ("Convert video to planes", &["encode", "view", "info", "verify", "export", "concat"]),
    ("Feed a panel", &["play", "plan", "calibrate", "dlp", "panel"]),
    ("Measure quality", &["sweep", "experiments"]),
    ("Study masks, motion and e-paper", &["mask", "motion", "compensate", "filter", "epaper"]),
    ("Check this machine", &["devices", "bench"]),
];

/// clap can put only options under headings, so the list of commands is written into its template.
pub fn by_job(command: Command) -> Command {
    let (heading, literal) = (*command.get_styles().get_header(), *command.get_styles().get_literal());
    let is_listed = |name: &&str| JOBS.iter().any(|(_, names)| names.contains(name));
    let others: Vec<_> = command.get_subcommands().map(Command::get_name).filter(|name| !is_listed(name)).collect();
    let mut list = String::new();
    for (job, names) in JOBS.into_iter().chain([("Other", &others[..])]) {
        _ = writeln!(list, "\n{heading}{job}:{heading:#}");
        for found in names.iter().filter_map(|name| command.find_subcommand(name)) {
            let about = found.get_about().cloned().unwrap_or_default();
            _ = writeln!(list, "  {literal}{:<12}{literal:#} {about}", found.get_name());
        }
    }
    let options = format!("{heading}Options:{heading:#}\n{{options}}");
    command
        .help_template(format!("{{about}}\n\n{START}\n\n{{usage-heading}} {{usage}}\n{list}\n{options}{{after-help}}"))
}
