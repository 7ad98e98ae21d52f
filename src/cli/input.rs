//! The options that say how an input is read, and reading for the commands that are no job.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use pulseframe::job::{Advice, Recipe};
use pulseframe::source::{Fields, Levels, Source, SourceOptions};
use pulseframe::{Compensator, Error, FrameRate, Light, Matrix, Rate, Result, Settings, Time, Velocity};

use super::Console;

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Input", about = None, long_about = None)]
pub struct InputOptions {
    /// Frames per second of pictures and sequences, such as 60, 29.97 or 30000/1001; a video keeps
    /// its speed, with frames repeated or dropped
    #[arg(long, value_name = "F")]
    pub fps: Option<FrameRate>,

    /// Seconds for which a picture or a sequence is shown; a longer video is cut [default: one cycle
    /// for a lone picture]
    #[arg(long, value_name = "S")]
    pub duration: Option<Time>,

    /// Only the input frames from A up to but not including B; either may be left out
    #[arg(long, value_name = "A..B", value_parser = frame_range)]
    pub frames: Option<Range<u64>>,

    /// Move a lone picture by DX,DY pixels per frame, wrapping round
    #[arg(long, value_name = "DX,DY", allow_hyphen_values = true)]
    pub scroll: Option<Velocity>,

    /// A video's black and white: limited (16 and 235) or full [default: as the file says, or limited]
    #[arg(long)]
    pub range: Option<Levels>,

    /// A video's colour matrix: bt601, bt709 or bt2020 [default: as the file says, or by its size]
    #[arg(long)]
    pub matrix: Option<Matrix>,

    /// Interlaced video: weave, or each field as a frame with top-first or bottom-first [default: weave]
    #[arg(long, value_name = "ORDER")]
    pub fields: Option<Fields>,

    /// Take pictures as sRGB, whatever profile or gamma they hold
    #[arg(long)]
    pub ignore_profile: bool,

    /// Take a sequence in which numbers are missing
    #[arg(long)]
    pub allow_gaps: bool,
}

impl InputOptions {
    pub fn frames(&self) -> Range<u64> {
        self.frames.clone().unwrap_or(0..u64::MAX)
    }

    pub fn source_options(&self, rate: Rate) -> SourceOptions {
        let mut options = SourceOptions::default();
        (options.fps, options.duration, options.scroll, options.rate) = (self.fps, self.duration, self.scroll, rate);
        (options.range, options.matrix, options.fields) = (self.range, self.matrix, self.fields);
        (options.ignore_profile, options.allow_gaps) = (self.ignore_profile, self.allow_gaps);
        options
    }

    /// Opens the input at its first frame, and tells the user how it is read.
    pub fn open(&self, input: &Path, rate: Rate, console: Console) -> Result<Source> {
        open(input, &self.source_options(rate), console)
    }

    /// The chosen frames of `input`, with the default settings.
    pub fn recipe(&self, input: &Path) -> Recipe {
        let mut recipe = Recipe::new(input);
        (recipe.source, recipe.frames) = (self.source_options(Rate::default()), self.frames());
        recipe
    }
}

pub fn open(input: &Path, options: &SourceOptions, console: Console) -> Result<Source> {
    let source = Source::open(input, options)?;
    source.notes().iter().for_each(|note| console.note(Advice::Input(note.clone())));
    Ok(source)
}

/// The first picture of `source`, as `settings` show it.
pub fn first_light(mut source: Source, name: &Path, settings: &Settings) -> Result<Arc<Light>> {
    let mut compensator = Compensator::new(source.clip(), settings)?;
    let mut ready = source.next().map_or(Ok(Vec::new()), |frame| compensator.push(&frame?))?;
    ready.extend(compensator.finish()?);
    ready.pop().map(|(_, light)| light).ok_or_else(|| Error::input("there is no frame").about(name.display()))
}

/// Reads `A..B`, `A..` or `..B`.
pub fn frame_range(text: &str) -> Result<Range<u64>> {
    let bound = |text: &str, open| if text.trim().is_empty() { Some(open) } else { text.trim().parse().ok() };
    let range = text.split_once("..").and_then(|(start, end)| Some(bound(start, 0)?..bound(end, u64::MAX)?));
    range.filter(|range| !range.is_empty()).ok_or_else(|| {
        Error::settings(format_args!(
            "'{text}' is not a range of frames; write A..B with A below B, such as 0..100 for the first 100"
        ))
    })
}
