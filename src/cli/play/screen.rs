//! `play` to a screen or a preview window.

use pulseframe::Result;
use pulseframe::job::words::counted;
use pulseframe::job::{Observer, Play, Presented};
use pulseframe::screen::ScreenOptions;
use serde_json::json;

use super::{Args, Target};
use crate::cli::{Console, devices, info, interrupt};

pub fn run(play: &Play, args: &Args, console: Console) -> Result<()> {
    let mut options = ScreenOptions::default();
    (options.order, options.latency) = (args.order.unwrap_or_default(), args.latency);
    let bar = console.progress(None, "planes");
    let advise = |advice| bar.suspend(|| console.advise(advice));
    let observer = Observer::default().on_advice(advise).cancel_when(interrupt::requested);
    let watch = |shown: &Presented| {
        bar.set_position(shown.planes);
        bar.set_message(losses(shown));
    };
    let shown = if let Target::Screen(screen) = &args.to {
        options.screen.clone_from(screen);
        play.to_screen(&options, &observer, watch)
    } else {
        play.to_preview(&options, &observer, watch)
    };
    bar.finish_and_clear();
    summarise(&shown?, console)
}

fn losses(shown: &Presented) -> String {
    let refreshes = if shown.missed_refreshes == 1 { "refresh" } else { "refreshes" };
    format!("{} missed {refreshes}, {}", shown.missed_refreshes, counted(shown.dropped_frames, "dropped frame"))
}

fn summarise(shown: &Presented, console: Console) -> Result<()> {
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
    console.summary(false, &json, text)
}
