//! All that the commands say. Data goes to stdout; messages and progress go to stderr.
//!
//! `println!` panics on a closed pipe, so the commands do not use it.

use std::fmt::Display;
use std::io::{Write, stderr, stdout};

use indicatif::{ProgressBar, ProgressFinish, ProgressState, ProgressStyle};
use pulseframe::{About, Result};

use super::spelling::with_flags;

#[derive(Clone, Copy, clap::Args)]
#[command(about = None, long_about = None)]
pub struct Console {
    /// Print the report as one JSON object
    #[arg(long, global = true, help_heading = "General")]
    pub json: bool,

    /// Print no messages and no progress, only errors
    #[arg(short, long, global = true, help_heading = "General")]
    pub quiet: bool,
}

impl Console {
    /// A message for the person at the terminal.
    pub fn note(self, message: impl Display) {
        if !self.quiet {
            // With stderr closed there is nobody to tell.
            let _ = writeln!(stderr(), "{}", with_flags(message));
        }
    }

    /// One line, whatever a file name in it holds.
    pub fn error(self, error: impl Display) {
        let _ = writeln!(stderr(), "error: {}", with_flags(error).replace(char::is_control, " "));
    }

    /// A command's report on stdout: `json` with `--json`, and otherwise `text`.
    pub fn report(self, json: &serde_json::Value, text: impl Display) -> Result<()> {
        let text = if self.json { json.to_string() } else { text.to_string() };
        writeln!(stdout(), "{}", text.trim_end()).about("standard output")
    }

    /// The summary of a command whose product is a file. The text is a message. The JSON goes to
    /// stdout, unless the product does.
    pub fn summary(self, product_on_stdout: bool, json: &serde_json::Value, text: impl Display) -> Result<()> {
        match (self.json, product_on_stdout) {
            (true, false) => self.report(json, text),
            (true, true) => writeln!(stderr(), "{json}").about("standard error"),
            (false, _) => {
                self.note(text);
                Ok(())
            }
        }
    }

    /// A bar with the speed and, if `total` is known, the time left. It shows only on a terminal.
    pub fn progress(self, total: Option<u64>, unit: &str) -> ProgressBar {
        if self.quiet {
            return ProgressBar::hidden();
        }
        let (bar, template) = match total {
            Some(total) => (
                ProgressBar::new(total),
                format!("{{wide_bar}} {{human_pos}}/{{human_len}} {unit}, {{speed}}/s, {{eta}} left {{msg}}"),
            ),
            None => (ProgressBar::no_length(), format!("{{spinner}} {{human_pos}} {unit}, {{speed}}/s {{msg}}")),
        };
        let speed = |state: &ProgressState, out: &mut dyn std::fmt::Write| {
            let speed = state.per_sec();
            let _ = write!(out, "{speed:.*}", usize::from(speed < 10.0));
        };
        let style = ProgressStyle::with_template(&template).unwrap_or_else(|_| ProgressStyle::default_bar());
        bar.with_style(style.with_key("speed", speed)).with_finish(ProgressFinish::AndClear)
    }
}

/// A size in decimal units, such as `746 MB` or `2.24 GB`.
pub fn bytes(count: f64) -> String {
    let units = ["bytes", "kB", "MB", "GB", "TB", "PB"];
    let power =
        (0..units.len() - 1).find(|&power| count < 999.5 * 1000f64.powi(power as i32)).unwrap_or(units.len() - 1);
    let value = count / 1000f64.powi(power as i32);
    let decimals = if power == 0 { 0 } else { usize::from(value < 99.95) + usize::from(value < 9.995) };
    format!("{value:.decimals$} {}", units[power])
}
