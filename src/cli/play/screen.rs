//! `play` to a screen or a preview window.

use serde_json::{Value, json};

use super::{Args, Target};
use crate::Result;
use crate::cli::{Console, devices, info, interrupt};
use crate::job::words::counted;
use crate::job::{Observer, Play, Presented};
use crate::screen::ScreenOptions;

impl Args {
    /// Plays to the screen of `--to`, or else to a preview.
    pub fn show(&self, play: &Play, observer: &Observer, watch: impl FnMut(&Presented)) -> Result<Presented> {
        let mut options = ScreenOptions::default();
        (options.order, options.latency) = (self.order.unwrap_or_default(), self.latency);
        let Target::Screen(screen) = &self.to else { return play.to_preview(&options, observer, watch) };
        options.screen.clone_from(screen);
        play.to_screen(&options, observer, watch)
    }
}

pub fn run(play: &Play, args: &Args, console: Console) -> Result<Presented> {
    let bar = console.progress(None, "planes");
    let advise = |advice| bar.suspend(|| console.advise(advice));
    let observer = Observer::default().on_advice(advise).cancel_when(interrupt::requested);
    let watch = |shown: &Presented| {
        bar.set_position(shown.planes);
        bar.set_message(losses(shown));
    };
    let shown = args.show(play, &observer, watch);
    bar.finish_and_clear();
    shown
}

fn losses(shown: &Presented) -> String {
    let refreshes = if shown.missed_refreshes == 1 { "refresh" } else { "refreshes" };
    format!("{} missed {refreshes}, {}", shown.missed_refreshes, counted(shown.dropped_frames, "dropped frame"))
}

/// The summary, as JSON and as text.
pub fn describe(shown: &Presented) -> (Value, String) {
    let seconds = shown.elapsed.as_secs_f64();
    let json = json!({
        "screen": shown.screen.as_ref().map(devices::describe_screen),
        "rate": info::per_second(shown.header.rate.fraction()),
        "refresh": info::per_second(shown.refresh.fraction()),
        "pictures": shown.pictures,
        "planes": shown.planes,
        "missed_refreshes": shown.missed_refreshes,
        "dropped_frames": shown.dropped_frames,
        "readback_bytes": shown.readback_bytes,
        "elapsed_seconds": seconds,
        "interrupted": shown.cancelled,
        "flash": info::flash(&shown.header),
    });
    let mut text = format!(
        "{}: {} in {} in {seconds:.2} s, {}",
        if shown.cancelled { "stopped" } else { "done" },
        counted(shown.planes, "plane"),
        counted(shown.pictures, "picture"),
        losses(shown),
    );
    text.extend(shown.advice().iter().map(|advice| format!("\n{advice}")));
    (json, text)
}
