//! What `play` says while it runs, and at its end.

use std::time::Duration;

use indicatif::ProgressBar;
use serde_json::{Value, json};

use crate::cli::{Console, adaptive, info};
use crate::job::Played;
use crate::job::words::{bytes, counted};
use crate::link::Report;

/// The line of figures: in place on a terminal, and otherwise a new one every few seconds.
pub struct Meter {
    console: Console,
    bar: ProgressBar,
    /// The report on which the last figures were based.
    last: Report,
    lost: bool,
}

impl Meter {
    pub fn new(console: Console) -> Self {
        Self { console, bar: console.progress(None, "planes"), last: Report::default(), lost: false }
    }

    pub fn show(&mut self, report: &Report) {
        if std::mem::replace(&mut self.lost, report.lost.is_some()) != self.lost {
            let news = report.lost.as_ref().map_or("the board is back".to_owned(), |error| format!("{error}; waiting"));
            self.bar.suspend(|| self.console.note(news));
        }
        self.bar.set_position(report.planes);
        let seconds = report.elapsed.saturating_sub(self.last.elapsed).as_secs_f64();
        if self.lost || seconds < if self.bar.is_hidden() { 2.0 } else { 0.5 } {
            return;
        }
        let latency = report.latency.map_or(0.0, |latency| milliseconds(latency.median));
        let figures = format!(
            "{:.1} MB/s, ring {:.0}%, {}, {} dropped, {latency:.0} ms",
            (report.bytes - self.last.bytes) as f64 / seconds / 1e6,
            100.0 * report.ring_fill,
            counted(report.underruns, "underrun"),
            report.dropped_frames,
        );
        if self.bar.is_hidden() {
            let speed = (report.planes - self.last.planes) as f64 / seconds;
            self.console.note(format_args!("{:.0} s: {speed:.0} planes/s, {figures}", report.elapsed.as_secs_f64()));
        }
        self.bar.set_message(figures);
        self.last = report.clone();
    }
}

/// The summary, as JSON and as text.
pub fn describe(played: &Played) -> (Value, String) {
    let Played { header, report, savings, cancelled, .. } = played;
    let seconds = report.elapsed.as_secs_f64();
    let per_second = |count: u64| if seconds > 0.0 { count as f64 / seconds } else { 0.0 };
    let latency = report.latency.map(|latency| [latency.median, latency.p99, latency.max].map(milliseconds));
    let mut json = json!({
        "rate": info::per_second(header.rate.fraction()),
        "planes": report.planes,
        "frames": report.frames,
        "dropped_frames": report.dropped_frames,
        "bytes": report.bytes,
        "elapsed_seconds": seconds,
        "planes_per_second": per_second(report.planes),
        "bytes_per_second": per_second(report.bytes),
        "underruns": report.underruns,
        "filler_planes": report.filler_planes,
        "timeouts": report.timeouts,
        "late_planes": report.late_planes,
        "line_errors": report.line_errors,
        "reconnects": report.reconnects,
        "latency_ms": latency.map(|[median, p99, max]| json!({ "median": median, "p99": p99, "max": max })),
        "interrupted": cancelled,
        "flash": info::flash(header),
    });
    let mut text = format!(
        "{}: {} of {} in {seconds:.2} s ({:.0} planes/s, {}/s), {}, {}",
        if *cancelled { "stopped, and the panel is dark" } else { "done" },
        counted(report.planes, "plane"),
        counted(report.frames, "frame"),
        per_second(report.planes),
        bytes(per_second(report.bytes)),
        counted(report.underruns, "underrun"),
        counted(report.dropped_frames, "dropped frame"),
    );
    if report.line_errors > 0 {
        text += &format!(", {} repaired", counted(report.line_errors, "line error"));
    }
    if let Some([median, p99, max]) = latency {
        text += &format!("\nlatency: median {median:.1} ms, 99th percentile {p99:.1} ms, longest {max:.1} ms");
    }
    text.extend(played.advice().iter().map(|advice| format!("\n{advice}")));
    adaptive::report(header, savings.as_ref(), &mut json, &mut text);
    (json, text)
}

fn milliseconds(time: Duration) -> f64 {
    time.as_micros() as f64 / 1000.0
}
