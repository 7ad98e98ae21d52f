//! What a user can say about an input.

use crate::{
    Background, Colorimetry, Error, FrameRate, Hdr, Layout, Matrix, PixelFormat, Primaries, Rate, Result, Size, Time,
    Velocity,
};

crate::support::fields::fields! {
    /// How to read an input. Start from `SourceOptions::default()`.
    #[derive(Clone, Debug)]
    pub struct SourceOptions {
        /// Frames per second of pictures and sequences, such as 60, 29.97 or 30000/1001; a video keeps its speed,
        /// with frames repeated or dropped.
        #[option("Input", "fps F")]
        pub fps: Option<FrameRate>,
        /// Seconds for which a picture or a sequence is shown; a longer video is cut.
        #[option("Input", "duration S", unset = "one cycle for a lone picture")]
        pub duration: Option<Time>,
        /// Move a lone picture by DX,DY pixels per frame, wrapping round.
        #[option("Input", "scroll DX,DY", is_signed = true)]
        pub scroll: Option<Velocity>,
        /// A video's black and white: limited (16 and 235) or full.
        #[option("Input", "range RANGE", unset = "as the file says, or limited")]
        pub range: Option<Levels>,
        /// A video's colour matrix: bt601, bt709 or bt2020.
        #[option("Input", "matrix MATRIX", unset = "as the file says, or by its size")]
        pub matrix: Option<Matrix>,
        /// The input's HDR curve: hlg, pq or off.
        #[option("Input", "hdr CURVE", unset = "as the file says, and off for Y4M")]
        pub hdr: Option<Hdr>,
        /// The brightest light in PQ input, in cd/m².
        #[option("Input", "content-peak NITS", unset = "as the file says, or 1000")]
        pub content_peak: Option<u32>,
        /// The input's primaries: bt709, display-p3, dci-p3, bt2020, or x,y of red, green, blue and perhaps white.
        #[option("Input", "primaries PRIMARIES", unset = "as the file says, or bt709, or bt2020 for HDR")]
        pub primaries: Option<Primaries>,
        /// Interlaced video: weave, or each field as a frame with top-first or bottom-first.
        #[option("Input", "fields ORDER", unset = "as the file says")]
        pub fields: Option<Fields>,
        /// The value that is white in pictures and arrays, such as 4095 for 12 bits in 16.
        #[option("Input", "white N", unset = "as the file says, or the type's highest, or 1 if all are 0 or 1")]
        pub white: Option<f64>,
        /// The axes of an array or a TIFF, such as cyx or yxt: t for frames, y, x, and c for channels.
        #[option("Input", "axes LETTERS", unset = "yx, yxc, tyx or tyxc, by the shape")]
        pub axes: Option<String>,
        /// Take one channel of a hyperstack, an array or a picture, counted from 0.
        #[option("Input", "channel N")]
        pub channel: Option<usize>,
        /// Take pictures as sRGB, whatever profile or gamma they hold.
        #[option("Input", "ignore-profile")]
        pub ignore_profile: bool,
        /// Take a sequence in which numbers are missing.
        #[option("Input", "allow-gaps")]
        pub allow_gaps: bool,
        /// The drive frequency. A lone picture lasts one cycle of it, as one frame, unless told otherwise.
        pub rate: Rate,
        /// The size of a pattern whose name gives none: 1920×1080.
        pub pattern_size: Option<Size>,
        /// An SVG is drawn as large as fits into this, and otherwise at its own size.
        pub drawing_size: Option<Size>,
        /// Takes a sequence whose pictures differ in size, as a [`mixed`](crate::Clip::mixed) clip.
        pub mixed_sizes: bool,
        /// What lies behind transparency: black.
        pub background: Background,
        /// Leaves a picture in the primaries of its ICC profile, for a panel with a wider gamut than sRGB. Otherwise
        /// it is converted to sRGB as it is read.
        pub keep_primaries: bool,
        /// The job times an [untimed](super::Source::is_untimed) input itself, so no note gives its frame rate.
        pub(crate) paced_by_job: bool,
    }
}

/// The codes of black and white in a video.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Levels {
    /// 16 and 235, scaled to the depth.
    Limited,
    /// 0 and the highest code.
    Full,
}

crate::support::names::named!(Levels, "range", { Limited => "limited" | "tv" | "mpeg", Full => "full" | "pc" | "jpeg" });

/// The ways to show interlaced video.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fields {
    /// Both fields together, as one frame.
    Weave,
    /// Each field as a frame, that of the top row first.
    TopFirst,
    /// Each field as a frame, that of the second row first.
    BottomFirst,
}

crate::support::names::named!(Fields, "field order", {
    Weave => "weave", TopFirst => "top-first" | "top" | "tff", BottomFirst => "bottom-first" | "bottom" | "bff"
});

/// What a video file says about its frames.
#[derive(Clone, Copy, Default)]
pub(super) struct Tags {
    pub range: Option<Levels>,
    pub matrix: Option<Matrix>,
}

impl SourceOptions {
    /// Whether they say how fast the pictures of a sequence or a stack follow each other.
    pub(super) fn set_pace(&self) -> bool {
        self.fps.is_some() || self.duration.is_some()
    }

    /// Refuses the options for pictures and arrays that `what` does not take, which are all but the `taken` ones.
    pub(super) fn check_only(&self, what: &str, taken: &[&str]) -> Result<()> {
        let given =
            [("white", self.white.is_some()), ("axes", self.axes.is_some()), ("channel", self.channel.is_some())];
        let Some((name, _)) = given.iter().find(|(name, is_given)| *is_given && !taken.contains(name)) else {
            return Ok(());
        };
        Err(Error::settings(format_args!("`{name}` does not apply to {what}")))
    }

    /// The format of a video. These options override the file's tags, and what neither gives is
    /// guessed by convention. Guesses that other programs make differently go to `notes`.
    pub(super) fn pixel_format(
        &self,
        size: Size,
        layout: Layout,
        depth: u32,
        tags: Tags,
        notes: &mut Vec<String>,
    ) -> PixelFormat {
        let usual = PixelFormat::new(size, layout);
        let of_hdr = self.hdr.filter(|&hdr| hdr != Hdr::Off).map(|_| Matrix::Bt2020);
        let (range, matrix) = (self.range.or(tags.range), self.matrix.or(tags.matrix).or(of_hdr));
        if range.is_none() && layout == Layout::Mono {
            notes.push("no range is stated, so black is 16 and white 235; add `range = full` for 0 and 255".to_owned());
        }
        if matrix.is_none() && usual.matrix == Matrix::Bt709 && !matches!(layout, Layout::Mono | Layout::Rgb) {
            notes.push("no colour matrix is stated, so bt709 is taken for this size; `matrix` sets it".to_owned());
        }
        PixelFormat { depth, full_range: range == Some(Levels::Full), matrix: matrix.unwrap_or(usual.matrix), ..usual }
    }

    /// What a file says of its colours, unless these options say otherwise.
    pub(super) fn colorimetry(&self, tagged: Colorimetry) -> Colorimetry {
        let hdr = self.hdr.unwrap_or(tagged.hdr);
        let is_untagged_hdr = hdr != Hdr::Off && tagged == Colorimetry::default();
        Colorimetry {
            primaries: self.primaries.unwrap_or(if is_untagged_hdr { Primaries::BT2020 } else { tagged.primaries }),
            hdr,
            content_peak: self.content_peak.unwrap_or(tagged.content_peak),
        }
    }
}
