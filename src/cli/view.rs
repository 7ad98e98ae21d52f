//! `pulseframe view`.

use std::path::PathBuf;

use pulseframe::eye::{Codes, Eye, view_rate};
use pulseframe::stream::{Header, Reader, Summary};
use pulseframe::{About, Error, FrameRate, Result, Time, Velocity};
use serde_json::json;

use super::output::is_stdout;
use super::pictures::{Depth, Pictures};
use super::{Console, info, space};

/// Show what an eye sees of a stream, as a picture or a video
#[derive(clap::Args)]
pub struct Args {
    /// A stream file, or - for standard input
    stream: PathBuf,

    /// A picture such as seen.png, a video such as seen.y4m or seen.mp4, a folder, or - for Y4M
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,

    /// Replace the output if it exists
    #[arg(long)]
    force: bool,

    /// The eye follows DX,DY pixels per frame, right and down positive [default: it rests]
    #[arg(long, value_name = "DX,DY", allow_hyphen_values = true)]
    pursuit: Option<Velocity>,

    /// Take each plane as lit for all of its time, and not as a pulse at its start
    #[arg(long, requires = "pursuit")]
    smear: bool,

    /// The moment of the picture, or the start of the video, in seconds from the first plane
    #[arg(long, value_name = "S", default_value = "0")]
    at: Time,

    /// Seconds of video [default: to the end]
    #[arg(long, value_name = "S")]
    duration: Option<Time>,

    /// Seconds of light in each picture [default: one cycle, about 1/60; whole frames with pwm or
    /// a shaped emission]
    #[arg(long, value_name = "S")]
    exposure: Option<Time>,

    /// Bits in a sample
    #[arg(long, value_name = "BITS", default_value = "8")]
    depth: Depth,
}

pub fn run(args: Args, console: Console) -> Result<()> {
    space::refuse_terminal(&args.output)?;
    space::refuse_input(&args.output, &args.stream)?;
    let name = info::name(&args.stream);
    let mut reader = Reader::open(&args.stream)?;
    let header = reader.header().clone();
    let rate = args.view_rate(&header)?;
    // The start of a damaged stream can still be viewed; the damage is an error when it is reached.
    let summary = reader.survey().ok().flatten();
    let left = summary.as_ref().map(|summary| args.seconds_left(summary).about(&name)).transpose()?;
    let most = match args.duration {
        _ if Pictures::holds_one(&args.output) => 1,
        Some(duration) => rate.first_from(duration).max(1),
        None => u64::MAX,
    };

    let (first, start) = summary.as_ref().map_or((0, args.at.as_f64()), |summary| args.seek(summary));
    let eye = Eye::following(&header, args.pursuit.unwrap_or_default()).about(&name)?;
    let eye = if args.smear { eye.smearing() } else { eye };
    let views = eye.views(reader.planes(first..u64::MAX)?, rate, start);
    let mut pictures = Pictures::create(&args.output, args.force, header.geometry, rate, args.depth)?;
    let progress = console.progress(left.map(|left| most.min((left * rate.as_f64()).round() as u64)), "pictures");
    let (codes, mut count) = (Codes::new(&header.transfer), 0);
    for (_, view) in (0..most).zip(views) {
        pictures.write(&codes.of(&view?))?;
        count += 1;
        progress.inc(1);
    }
    drop(progress);
    if count == 0 {
        return Err(Error::input(format_args!("no plane is shown at {} s", args.at.as_f64())).about(name));
    }
    pictures.commit()?;

    let json = json!({
        "pictures": count,
        "width": header.geometry.width(),
        "height": header.geometry.height(),
        "at": args.at.as_f64(),
        "exposure": 1.0 / rate.as_f64(),
        "brightness": header.brightness,
    });
    let eye = args.pursuit.map_or("a resting eye".to_owned(), |velocity| format!("an eye that follows {velocity}"));
    let text =
        format_args!("wrote {} of {:.1} ms, as {eye} sees", info::counted(count, "picture"), 1e3 / rate.as_f64());
    console.summary(is_stdout(&args.output), &json, text)
}

impl Args {
    fn view_rate(&self, header: &Header) -> Result<FrameRate> {
        match self.exposure.map(Time::fraction) {
            None => view_rate(header),
            Some((seconds, over)) => FrameRate::new(over, seconds)
                .map_err(|_| Error::settings("--exposure must be from 0.00001 s to a day, with at most 9 digits")),
        }
    }

    fn seconds_left(&self, summary: &Summary) -> Result<f64> {
        let (at, seconds) = (self.at.as_f64(), summary.seconds());
        if at >= seconds {
            return Err(Error::input(format_args!("the stream lasts {seconds:.4} s, so it shows nothing at {at} s")));
        }
        Ok(seconds - at)
    }

    /// The first plane to read, and the seconds from it to the first picture. Where the rate
    /// changes, only reading tells the time.
    fn seek(&self, summary: &Summary) -> (u64, f64) {
        let [(rate, _)] = summary.rates[..] else { return (0, self.at.as_f64()) };
        let skipped = rate.first_from(self.at).saturating_sub(1);
        (summary.planes.start + skipped, self.at.as_f64() - rate.time_of(skipped).as_f64())
    }
}
