//! The options that say how an input is read.

use std::ops::Range;
use std::path::Path;

use pulseframe::job::Recipe;
use pulseframe::source::{Fields, Levels, SourceOptions};
use pulseframe::{Error, FrameRate, Hdr, Matrix, Primaries, Result, Time, Velocity};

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

    /// The input's HDR curve: hlg, pq or off [default: as the file says, and off for Y4M]
    #[arg(long, value_name = "CURVE")]
    pub hdr: Option<Hdr>,

    /// The brightest light in PQ input, in cd/m² [default: as the file says, or 1000]
    #[arg(long, value_name = "NITS")]
    pub content_peak: Option<u32>,

    /// The input's primaries: bt709, display-p3, dci-p3, bt2020, or x,y of red, green, blue and perhaps
    /// white [default: as the file says, or bt709, or bt2020 for HDR]
    #[arg(long)]
    pub primaries: Option<Primaries>,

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

    pub fn source_options(&self) -> SourceOptions {
        let mut options = SourceOptions::default();
        (options.fps, options.duration, options.scroll) = (self.fps, self.duration, self.scroll);
        (options.range, options.matrix, options.fields) = (self.range, self.matrix, self.fields);
        (options.ignore_profile, options.allow_gaps) = (self.ignore_profile, self.allow_gaps);
        (options.hdr, options.content_peak, options.primaries) = (self.hdr, self.content_peak, self.primaries);
        options
    }

    /// The chosen frames of `input`, with the default settings.
    pub fn recipe(&self, input: &Path) -> Recipe {
        let mut recipe = Recipe::new(input);
        (recipe.source, recipe.frames) = (self.source_options(), self.frames());
        recipe
    }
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
