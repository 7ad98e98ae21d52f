//! `pulseframe play`.

use std::path::PathBuf;
use std::time::Duration;

use serde_json::Value;

use super::dlp::TimingOptions;
use super::options::{MORE_HELP, short_help};
use super::recipe::EncodeOptions;
use super::{Console, adaptive, info, interrupt};
use crate::dlp::Usb;
use crate::export::PlaneOrder;
use crate::job::words::per_second;
use crate::job::{DisplayOptions, Outcome, Play, Shown, Status, Target};
use crate::link::FeedOptions;
use crate::{Result, Time};

const EXAMPLE: &str = "Example:\n  pulseframe play film.mp4 --size 640x360 --to preview";

/// Feed a panel in real time, or preview what it would show
///
/// The board or the screen sets the pace, and a file never loses a plane. Y4M from a pipe is live, and drops late
/// frames, unless it runs far ahead of real time as a file does. Ctrl-C, or Escape in a window, blanks the panel.
///
/// A screen shows 24 mono planes at each refresh, as one rgb24 picture. Without --size and --rate a clip
/// takes the screen's; at a rate that divides it, each plane is repeated. `play pattern:planes --loop --to screen` tests the way to the panel.
#[derive(clap::Args)]
#[command(mut_args(short_help(&["to", "loop", "rate", "dim", "color", "size", "panel", "fps"])))]
#[command(after_help = format!("{EXAMPLE}\n\n{MORE_HELP}"), after_long_help = EXAMPLE)]
pub struct Args {
    /// A stream file, a video, a picture, a sequence, the test picture pattern:card, or - for Y4M or a stream on standard input
    input: PathBuf,

    /// A board at tcp://HOST:PORT, unix:PATH, xdma:PREFIX or serial:PATH[@BAUD]; screen, screen:N or screen:NAME, as
    /// `devices` lists them; preview, a window with what an eye would see; or dlp, the memory of a DLPC900
    #[arg(long, value_name = "TARGET")]
    pub to: Target,

    /// For a screen, the channels that the planes fill from bit 0 up, or all 24 bits as G7,G6,… [default: grb]
    #[arg(long)]
    order: Option<PlaneOrder>,

    /// The DLP controller: auto, off to look for none, a device such as /dev/hidraw3, or unix:PATH
    #[arg(long, value_name = "DEVICE", default_value = "auto")]
    usb: Usb,

    /// Play the input again and again, or N times with --loop=N
    #[arg(long = "loop", value_name = "N", require_equals = true, value_parser = clap::value_parser!(u64).range(1..))]
    passes: Option<Option<u64>>,

    /// The longest that a frame may wait to be shown, in milliseconds or with a unit
    #[arg(long, value_name = "MS", value_parser = duration, default_value = "100")]
    latency: Duration,

    /// How long a live frame waits, as a cushion against underruns. About 20 gives the lowest latency on an idle
    /// machine [default: 4/5 of the latency]
    #[arg(long, value_name = "MS", value_parser = duration)]
    delay: Option<Duration>,

    /// Take a pipe as a file: make it wait, and drop no frame
    #[arg(long)]
    no_drop: bool,

    /// Take a pipe as live even if it runs far ahead of real time, and drop its old frames
    #[arg(long)]
    live: bool,

    /// Show planes that flash in a way that can trigger seizures; otherwise they are refused
    #[arg(long)]
    allow_flashing: bool,

    /// Wait for a board that is lost or not there yet, and go on when it is back
    #[arg(long)]
    reconnect: bool,

    /// How long the board may be silent or stand still before it counts as lost
    #[arg(long, value_name = "MS", value_parser = duration, default_value = "3s")]
    timeout: Duration,

    /// How long the board repeats its last cycle in an underrun before it blanks
    #[arg(long, value_name = "MS", value_parser = duration, default_value = "1s")]
    hold: Duration,

    #[command(flatten)]
    options: EncodeOptions,

    #[command(flatten)]
    timing: TimingOptions,
}

/// Reads milliseconds, or a time with its unit.
pub fn duration(text: &str) -> Result<Duration> {
    let bare = text.trim().ends_with(|letter: char| letter.is_ascii_digit());
    let time: Time = if bare { format!("{text}ms").parse() } else { text.parse() }?;
    Ok(Duration::from_secs_f64(time.as_f64()))
}

impl Args {
    pub fn job(&self) -> Result<Play> {
        let mut play = Play::new(self.options.recipe(&self.input)?);
        let usual = if self.to.kind.stores { u64::MAX } else { 1 };
        play.passes = self.passes.map_or(usual, |passes| passes.unwrap_or(u64::MAX));
        play.no_drop = self.no_drop || self.passes.is_some();
        (play.live, play.allow_flashing) = (self.live, self.allow_flashing);
        (play.dlp.usb, play.dlp.timeout, play.dlp.timing) = (self.usb.clone(), self.timeout, self.timing.timing());
        Ok(play)
    }

    /// The job as a stimulus of an open display, which any display shows once unless it is to loop.
    #[cfg(feature = "internals")]
    pub fn stimulus(&self) -> Result<Play> {
        self.job().map(|play| Play { passes: self.passes.map_or(1, |_| play.passes), ..play })
    }

    pub fn display_options(&self) -> DisplayOptions {
        let Self { latency, delay, hold, timeout, reconnect, .. } = *self;
        let feed = FeedOptions { panel: None, latency, delay, hold, timeout, reconnect };
        DisplayOptions { feed, order: self.order.unwrap_or_default() }
    }
}

pub fn run(args: Args, console: Console) -> Result<()> {
    let (play, (observer, bar)) = (args.job()?, console.observer_with_bar());
    let (observer, mut is_lost, mut last) = (observer.cancel_when(interrupt::requested), false, (0, Duration::ZERO));
    // The line of figures is in place on a terminal, and otherwise a new one every few seconds.
    let mut watch = |Status { planes, elapsed, figures, lost }| {
        let (bar, seconds) = (bar.borrow(), elapsed.saturating_sub(last.1).as_secs_f64());
        if std::mem::replace(&mut is_lost, lost.is_some()) != is_lost {
            let news = lost.map_or("the board is back".to_owned(), |error| format!("{error}; waiting"));
            bar.suspend(|| console.note(news));
        }
        if bar.is_hidden() && !is_lost && seconds >= 2.0 {
            let speed = (planes - last.0) as f64 / seconds;
            console.note(format_args!("{:.0} s: {speed:.0} planes/s, {figures}", elapsed.as_secs_f64()));
            last = (planes, elapsed);
        }
        bar.set_message(figures);
    };
    let outcome = args.to.play(&play, &args.display_options(), &observer, &mut watch)?;
    bar.borrow().finish_and_clear();
    let (json, text) = describe(&*outcome);
    console.summary(false, &json, text)
}

/// The summary of a stimulus on an open display, as JSON. Its times are in seconds since `epoch`.
#[cfg(feature = "internals")]
pub fn describe_shown(shown: &Shown, epoch: std::time::Instant) -> Value {
    let mut json = describe(&*shown.outcome).0;
    [json["onset"], json["end"]] =
        [shown.onset, shown.end].map(|time| time.map(|time| (time - epoch).as_secs_f64()).into());
    (json["uncertainty"], json["missed"]) = (shown.uncertainty.as_secs_f64().into(), shown.missed.into());
    (json["planes"], json["interrupted"]) = (shown.planes.into(), shown.cancelled.into());
    json
}

/// The summary, as JSON and as text.
pub fn describe(outcome: &dyn Outcome) -> (Value, String) {
    let (header, (mut json, mut text)) = (outcome.header(), outcome.describe());
    (json["rate"], json["flash"]) = (per_second(header.rate.fraction()), info::flash(header));
    text.extend(outcome.advice().iter().map(|advice| format!("\n{advice}")));
    adaptive::report(header, outcome.savings(), &mut json, &mut text);
    (json, text)
}
