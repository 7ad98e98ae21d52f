//! `pulseframe play`.

mod input;
mod passes;
mod report;

use std::path::PathBuf;
use std::sync::atomic::Ordering;
use std::time::Duration;

use clap::FromArgMatches;
use pulseframe::adaptive::Savings;
use pulseframe::job::words::input_name;
use pulseframe::link::{Address, Feed, FeedOptions};
use pulseframe::source::Source;
use pulseframe::stream::Header;
use pulseframe::{Encoder, Error, Frame, Result, Time};

use self::input::Input;
use self::passes::Material;
use self::report::Meter;
use super::options::EncodeOptions;
use super::{Console, interrupt};

/// Feed a panel in real time
///
/// The board sets the pace, and a file never loses a plane. Y4M from a pipe is taken as live: when it
/// runs ahead, whole old frames are dropped. Ctrl-C blanks the panel.
#[derive(clap::Args)]
pub struct Args {
    /// A stream file, a video, a picture, a sequence, or - for Y4M or a stream on standard input
    input: PathBuf,

    /// The board: tcp://HOST:PORT, unix:PATH or xdma:PREFIX
    #[arg(long, value_name = "TARGET")]
    to: Address,

    /// Play the input again and again, or N times with --loop=N
    #[arg(long = "loop", value_name = "N", require_equals = true, value_parser = clap::value_parser!(u64).range(1..))]
    passes: Option<Option<u64>>,

    /// The longest that a frame may wait to be shown, in milliseconds or with a unit
    #[arg(long, value_name = "MS", value_parser = duration, default_value = "100")]
    latency: Duration,

    /// How long the first frame of a live source waits, as a cushion [default: 1.6 frames, and at
    /// most 4/5 of the latency]
    #[arg(long, value_name = "MS", value_parser = duration)]
    delay: Option<Duration>,

    /// Take a pipe as a file: make it wait, and drop no frame
    #[arg(long)]
    no_drop: bool,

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
}

/// Reads milliseconds, or a time with its unit.
pub fn duration(text: &str) -> Result<Duration> {
    let bare = text.trim().ends_with(|letter: char| letter.is_ascii_digit());
    let time: Time = if bare { format!("{text}ms").parse() } else { text.parse() }?;
    Ok(Duration::from_secs_f64(time.as_f64()))
}

pub fn run(args: Args, console: Console) -> Result<()> {
    let (input, piped) = Input::open(&args.input)?;
    match input {
        Input::Stream(reader) => {
            let header = reader.header().clone();
            args.check_stream(&header, console)?;
            let material = Material::stream(reader, &args, piped);
            args.feed(&header, console, |feed| passes::play(feed, material, args.passes()))
        }
        Input::Clip(pipe) => {
            let (source, mut encoder) = args.open_clip(pipe, console)?;
            let header = encoder.header().clone();
            console.note(format_args!("back end: {}", encoder.backend_description()));
            if piped && !args.no_drop && args.passes.is_none() {
                let frames = frames_for(&encoder, source)?;
                return args.feed(&header, console, |feed| {
                    feed.send_live(&mut encoder, frames).map(|()| encoder.savings().cloned())
                });
            }
            let material = Material::clip(source, encoder, &args, piped);
            args.feed(&header, console, |feed| passes::play(feed, material, args.passes()))
        }
    }
}

impl Args {
    fn passes(&self) -> u64 {
        self.passes.map_or(1, |passes| passes.unwrap_or(u64::MAX))
    }

    fn open_clip(&self, pipe: Option<input::Bytes>, console: Console) -> Result<(Source, Encoder)> {
        let (recipe, observer) = (self.options.recipe(&self.input)?, console.observer());
        pipe.map_or_else(|| recipe.open(&observer), |pipe| recipe.open_y4m(pipe, &observer))
    }

    /// A stream is played as it is, so it must suit the panel, and options that would change it do nothing.
    fn check_stream(&self, header: &Header, console: Console) -> Result<()> {
        let command = <EncodeOptions as clap::Args>::augment_args(clap::Command::new("play"));
        let plain = EncodeOptions::from_arg_matches(&command.get_matches_from(["play"])).map_err(Error::settings)?;
        let given = EncodeOptions { panel: plain.panel.clone(), ..self.options.clone() };
        let words = |options: &EncodeOptions| {
            let recipe = options.recipe(&self.input)?;
            Ok::<_, Error>(format!("{:?} {:?}", recipe.settings, recipe.source))
        };
        if words(&given)? != words(&plain)? {
            console.note(
                "note: a stream is played as it was encoded; of the encoding options only --panel and --frames apply",
            );
        }
        self.options.panel.check(header).map_err(|error| Error::input(error).about(input_name(&self.input)))
    }

    /// Connects, lets `send` send all planes, and reports. `send` gives what an adaptive rate saved.
    fn feed(
        &self,
        header: &Header,
        console: Console,
        send: impl FnOnce(&mut Feed) -> Result<Option<Savings>>,
    ) -> Result<()> {
        let mut options = FeedOptions::default();
        options.panel = self.options.panel.profile()?.cloned();
        (options.latency, options.delay, options.hold) = (self.latency, self.delay, self.hold);
        (options.timeout, options.reconnect) = (self.timeout, self.reconnect);

        let (stop, mut meter) = (interrupt::catch(), Meter::new(console));
        let mut feed = match Feed::open(&self.to, header, &options, stop, move |report| meter.show(report)) {
            Err(_) if stop.load(Ordering::Relaxed) => return Err(Error::device("stopped before the board was there")),
            opened => opened?,
        };
        console.note(format_args!("playing {} at {} Hz to {}", header.geometry, header.rate, self.to));
        let result = send(&mut feed).and_then(|savings| feed.finish().map(|()| savings));
        let (report, interrupted) = (feed.report(), stop.load(Ordering::Relaxed));
        let dark = feed.blank();
        // Ctrl-C also ends the program that feeds the pipe, so an error may come from either side.
        let savings = if interrupted { None } else { result? };
        if let (true, Err(error)) = (interrupted, dark) {
            return Err(Error::device(format_args!(
                "stopped, but the panel may stay lit for its --hold time: {error}"
            )));
        }
        if report.planes == 0 && !interrupted {
            return Err(Error::input("it has no frame to show").about(input_name(&self.input)));
        }
        report::summarise(&report, header, savings.as_ref(), interrupted, console)
    }
}

/// The frames that the encoder needs.
fn frames_for(encoder: &Encoder, mut source: Source) -> Result<impl Iterator<Item = Result<Frame>> + use<>> {
    let context = encoder.context();
    source.seek(context.start)?;
    Ok(source.take(usize::try_from(context.end - context.start).unwrap_or(usize::MAX)))
}
