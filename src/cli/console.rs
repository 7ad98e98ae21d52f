//! All that the commands say. Data goes to stdout; messages and progress go to stderr.
//!
//! `println!` panics on a closed pipe, so the commands do not use it.

use std::cell::RefCell;
use std::fmt::Display;
use std::io::{Write, stderr, stdout};
use std::path::Path;
use std::rc::Rc;

use indicatif::{ProgressBar, ProgressFinish, ProgressState, ProgressStyle};

use super::interrupt;
use super::spelling::with_flags;
use crate::job::output::is_stdout;
use crate::job::{Advice, Observer, Progress, Severity, Unit};
use crate::{About, Result};

#[derive(Clone, Copy, clap::Args)]
#[command(about = None, long_about = None)]
pub struct Console {
    /// Print the report as one JSON object
    #[arg(long, global = true, help_heading = "General")]
    pub json: bool,

    /// Print no messages and no progress, only errors and the warning about flashes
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

    /// A job's advice. A warning is about safety, so it is printed even with `--quiet`.
    pub fn advise(self, advice: Advice) {
        Self { quiet: self.quiet && advice.severity() < Severity::Warning, ..self }.note(advice);
    }

    /// One line, whatever a file name in it holds.
    pub fn error(self, error: impl Display) {
        let _ = writeln!(stderr(), "error: {}", with_flags(error).replace(char::is_control, " "));
    }

    /// A command's report on stdout: `json` with `--json`, and otherwise `text`.
    pub fn report(self, json: &serde_json::Value, text: impl Display) -> Result<()> {
        self.print(&if self.json { json.to_string() } else { text.to_string() })
    }

    /// A report on stdout that is already in the form asked for.
    pub fn print(self, report: &str) -> Result<()> {
        writeln!(stdout(), "{}", report.trim_end()).about("standard output")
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

    /// A report that gives way to a product on stdout, as a [`summary`](Self::summary) does.
    pub fn report_beside(self, product: Option<&Path>, json: &serde_json::Value, text: &str) -> Result<()> {
        if product.is_some_and(is_stdout) { self.summary(true, json, text) } else { self.report(json, text) }
    }

    /// Shows a job's advice as messages and its progress as a bar, which goes when this is dropped.
    pub fn observer(self) -> Observer<'static> {
        self.observer_with_bar().0
    }

    /// Also gives the bar, which is another for each unit of progress.
    pub fn observer_with_bar(self) -> (Observer<'static>, Rc<RefCell<ProgressBar>>) {
        let bar = Rc::new(RefCell::new(ProgressBar::hidden()));
        let (bar_to_suspend, bar_to_give, mut shown) = (bar.clone(), bar.clone(), None);
        let advise = move |advice| match advice {
            Advice::Checkpoint(_) => interrupt::farewell(with_flags(format_args!("interrupted; {advice}"))),
            Advice::InputSkipped(error) => bar_to_suspend.borrow().suspend(|| self.error(error)),
            _ => bar_to_suspend.borrow().suspend(|| self.advise(advice)),
        };
        let observer = Observer::default().on_advice(advise).on_progress(move |Progress { unit, done, total }| {
            let (name, size) = match unit {
                Unit::Frames => ("frames", 1),
                Unit::Pictures => ("pictures", 1),
                Unit::Trials => ("trials", 1),
                Unit::Rows => ("rows", 1),
                Unit::Bytes => ("MB", 1_000_000),
                Unit::SentBytes => ("kB", 1000),
                Unit::CheckedBytes => ("MB checked", 1_000_000),
                Unit::CheckedPlanes => ("planes checked", 1),
                Unit::Planes => ("planes", 1),
            };
            if shown.replace(unit) != Some(unit) {
                bar.replace(self.progress(total.map(|total| total / size), name).with_position(done / size));
                // What a resumed run starts with must not count towards its speed.
                bar.borrow().tick();
                bar.borrow().reset_eta();
            }
            bar.borrow().set_position(done / size);
        });
        (observer, bar_to_give)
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

/// A report's rows, with the values in one column. They may be a stranger's text, which must not steer the terminal.
pub fn table(rows: &[(&str, String)]) -> String {
    let lines = rows.iter().map(|(key, value)| format!("{key:<11} {value}").replace(char::is_control, " "));
    lines.collect::<Vec<_>>().join("\n")
}
