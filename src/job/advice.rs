//! What a job tells its user, short of an error.

use std::fmt;
use std::ops::Range;
use std::path::PathBuf;

use super::words::{MADE_UP_WAVEFORM, bytes, counted};
use crate::compensate::MAX_SPEED;
use crate::dlp::VideoPatterns;
use crate::export::Format;
use crate::flicker::Flash;
use crate::link::Address;
use crate::{Dim, Dimming, Emission, Error, FrameRate, Geometry, Hdr, Primaries, Rate, Scheme};

/// How much a piece of [`Advice`] matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Severity {
    /// It says what the job is doing.
    Info,
    /// The result may not be what the user meant.
    Note,
    /// The result can do harm.
    Warning,
}

/// Something that a user should know. It prints as one line, which starts with `note:` or
/// `warning:` according to its [`severity`](Self::severity).
#[derive(Clone, Debug)]
#[non_exhaustive]
#[expect(missing_docs, reason = "a variant's doc explains its fields")]
pub enum Advice {
    /// How the input is read: one of [`Source::notes`](crate::source::Source::notes).
    Input(String),
    /// The input has this `hdr` curve. Its light up to `content_peak` is shown within the panel's `peak`, in cd/m².
    #[non_exhaustive]
    ToneMapped { hdr: Hdr, content_peak: u32, peak: u32 },
    /// The input's primaries are converted `from` its own `to` the panel's.
    #[non_exhaustive]
    PrimariesConverted { from: Primaries, to: Primaries },
    /// A frame is a 1-bit pattern, and smooth scaling has added greys to it.
    PatternBlurred,
    /// The `setting` of this name has no effect with `scheme`.
    #[non_exhaustive]
    UnusedByScheme { setting: &'static str, scheme: Scheme },
    /// `sf` has no effect, because the search for a target SSIM chooses the unit.
    UnitIsSearched,
    /// The chosen rate has no effect, because `scheme` runs at a multiple of the frame rate: `rate`.
    #[non_exhaustive]
    RateFollowsFrames { scheme: Scheme, multiple: u32, rate: Rate },
    /// On a 1-bit panel, `emission` leaves only `brightness`, from 0 to 1, of the light.
    #[non_exhaustive]
    Dimmed { emission: Emission, brightness: f64 },
    /// The lowest strata have these `weights`, which leave `brightness`, from 0 to 1, of the light.
    #[non_exhaustive]
    DimPlanes { weights: Dim, dimming: Dimming, brightness: f64 },
    /// `dim = auto` found no weights that the panel can show at this rate without flicker.
    NoPlaneCanDim(Rate),
    /// Red, green and blue get so many `planes` in turn, which is over 5% off their `shares`.
    #[non_exhaustive]
    SharesRounded { shares: [u32; 3], planes: [usize; 3] },
    /// The planes flash the whole panel in a way that can trigger seizures.
    Flicker(Flash),
    /// Interpolation needs the next frame, which adds one frame at this rate to the latency.
    WaitsForNextFrame(FrameRate),
    /// No moving object was found for the eye to follow, so it rests.
    NothingToFollow,
    /// The filter changes nothing, because motion is off.
    MotionIsOff,
    /// The filter changes nothing, because the input is a picture at rest.
    PictureIsStill,
    /// The given motion is faster than the filter follows.
    MotionIsTooFast,
    /// What computes, as in [`Encoder::backend_description`](crate::Encoder::backend_description).
    Backend(String),
    /// An encode starts. `size` has its planes and bytes, if the input tells its length. That is
    /// only a bound if the rate is `adaptive`, and an estimate if the length is not `exact`.
    /// The bytes are those before compression if the stream is `compressed`.
    #[non_exhaustive]
    Encoding { geometry: Geometry, rate: Rate, size: Option<(u64, u64)>, adaptive: bool, exact: bool, compressed: bool },
    /// This scheme has memory, so a shard computes all frames before its own.
    ShardReadsFromStart(Scheme),
    /// Should the process end from now on, the encode can be resumed from this file.
    Checkpoint(PathBuf),
    /// This file of an interrupted run is overwritten, because `resume` is not set.
    StartingAfresh(PathBuf),
    /// `resume` is set, but no earlier run left anything.
    NothingToResume,
    /// The first `planes` are kept from the interrupted run's file at `path`.
    #[non_exhaustive]
    Resuming { path: PathBuf, planes: u64 },
    /// This file needs no resuming, and is only checked.
    AlreadyFinished(PathBuf),
    /// The input ends within the chosen frames, so the stream has only these.
    InputEndsEarly(Range<u64>),
    /// The joined stream starts at this frame, and not at 0.
    StartIsMissing(u64),
    /// This partial stream lies beside the shards, and may be one of them.
    UnfinishedShard(PathBuf),
    /// The output's format drops the detail that the filter adds.
    LossyOutput,
    /// The `setting` of this name has no effect on `format`.
    #[non_exhaustive]
    UnusedByFormat { setting: &'static str, format: Format },
    /// A sweep leaves out `count` files of a folder that are neither picture nor clip, such as `example`.
    #[non_exhaustive]
    FilesIgnored { count: u64, example: PathBuf },
    /// A sweep goes on without one of its inputs, for this reason.
    InputSkipped(Error),
    /// Why some trials were left out: one of [`Sweep::notes`](crate::sweep::Sweep::notes).
    TrialsLeftOut(String),
    /// No e-paper waveform is given, and the built-in one is not for real panels.
    WaveformIsMadeUp,
    /// The waveform has nothing for `celsius`, so its tables for `range` are used.
    #[non_exhaustive]
    NearestTemperature { celsius: f64, range: Range<f64> },
    /// An earlier e-paper update stopped with this many rows left.
    RowsLeft(u64),
    /// What to know about an export: one of [`Report::notes`](crate::export::Report::notes).
    Export(String),
    /// Playing starts. `to` names what takes the planes.
    #[non_exhaustive]
    Playing { geometry: Geometry, rate: Rate, to: String },
    /// The panel's DLP controller is not on USB, so these settings must be entered in TI's own program.
    SetUpByHand(VideoPatterns),
    /// The board ran out of planes at least once.
    Underruns,
    /// Most frames of a live source were dropped.
    PipeRanAhead,
    /// The screen reports no refresh rate, so this one is assumed.
    RefreshIsAssumed(FrameRate),
    /// A window got no new picture for at least one refresh.
    MissedRefreshes,
    /// The window goes through XWayland, which may scale it.
    XWayland,
    /// An emulated board is ready for hosts at this address.
    Listening(Address),
    /// No host showed a plane on the emulated board, so its files are not written.
    NothingShown,
}

impl Advice {
    /// How much it matters.
    pub fn severity(&self) -> Severity {
        match self {
            Self::Flicker(_) => Severity::Warning,
            Self::Backend(_)
            | Self::DimPlanes { .. }
            | Self::Encoding { .. }
            | Self::Playing { .. }
            | Self::Listening(_)
            | Self::Checkpoint(_)
            | Self::NothingToResume
            | Self::Resuming { .. }
            | Self::AlreadyFinished(_) => Severity::Info,
            _ => Severity::Note,
        }
    }
}

impl fmt::Display for Advice {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self.severity() {
            Severity::Info => "",
            Severity::Note => "note: ",
            Severity::Warning => "warning: ",
        })?;
        match self {
            Self::Input(note) | Self::Export(note) | Self::TrialsLeftOut(note) => f.write_str(note),
            Self::ToneMapped { hdr, content_peak, peak } => write!(
                f,
                "the input is HDR ({}, up to {content_peak} cd/m²), and is tone-mapped by ITU-R BT.2390 to a panel of \
                 {peak} cd/m²; `peak` sets that",
                hdr.to_string().to_uppercase()
            ),
            Self::PrimariesConverted { from, to } => {
                write!(
                    f,
                    "the input's {from} primaries are converted to the panel's, {to}; `panel_primaries` sets those"
                )
            }
            Self::PatternBlurred => f.write_str(
                "smooth scaling turns this 1-bit pattern grey; `scale = nearest` keeps it black and white, and \
                 `fit = none` shows it pixel for pixel",
            ),
            Self::UnusedByScheme { setting, scheme } => write!(f, "`{setting}` does not apply to the {scheme} scheme"),
            Self::UnitIsSearched => f.write_str("with `target_ssim` the search chooses the unit, so `sf` is not used"),
            Self::RateFollowsFrames { scheme, multiple, rate } => {
                write!(f, "`rate` does not apply to {scheme}, which runs at {multiple} times the frame rate: {rate} Hz")
            }
            Self::Dimmed { emission, brightness } => {
                write!(f, "the emission {emission} gives {:.1}% of the brightness of hold", 100.0 * brightness)
            }
            Self::DimPlanes { weights, dimming, brightness } => {
                write!(f, "dim planes: {weights} by {dimming}, at {:.1}% of full brightness", 100.0 * brightness)
            }
            Self::NoPlaneCanDim(rate) => write!(
                f,
                "`dim = auto` dims no plane at {rate} Hz: a dim plane would flicker, or be shorter than the panel can \
                 show; try a multiple of 120 Hz that the panel has time for"
            ),
            Self::SharesRounded { shares, planes } => write!(
                f,
                "red, green and blue share whole planes as {planes:?}, not {shares:?}, which tints white; another \
                 `rate` may divide better, or the LEDs' currents can make up for it"
            ),
            Self::Flicker(flash) => flash.fmt(f),
            Self::WaitsForNextFrame(fps) => {
                write!(f, "`interpolate` adds one input frame of latency: {:.1} ms", 1e3 / fps.as_f64())
            }
            Self::NothingToFollow => f.write_str("nothing was found to move here, so the eye rests; try another `at`"),
            Self::MotionIsOff => f.write_str("with `motion = off` the filter changes nothing"),
            Self::PictureIsStill => {
                f.write_str("a lone picture does not move, so the filter changes nothing; add `motion = DX,DY`")
            }
            Self::MotionIsTooFast => write!(f, "the filter fades out above {MAX_SPEED} pixels per frame"),
            Self::Backend(description) => write!(f, "back end: {description}"),
            Self::Encoding { geometry, rate, size, adaptive, exact, compressed } => {
                let bound = match size {
                    _ if *adaptive => "at most ",
                    Some(_) if !exact => "about ",
                    _ => "",
                };
                let flow = bytes(geometry.plane_bytes() as f64 * rate.as_f64());
                write!(f, "encoding {geometry} at {rate} Hz: {bound}")?;
                match *size {
                    Some((planes, size)) => {
                        write!(f, "{}, {} ({flow}/s)", counted(planes, "plane"), bytes(size as f64))
                    }
                    None => write!(f, "{flow} for each second of the input"),
                }?;
                f.write_str(if *compressed { " before compression" } else { "" })
            }
            Self::ShardReadsFromStart(scheme) => write!(
                f,
                "{scheme} carries state from frame to frame, so this shard must read the input from its start"
            ),
            Self::Checkpoint(path) => write!(f, "to go on from {}, run the same command with `resume`", path.display()),
            Self::StartingAfresh(path) => write!(f, "starting {} afresh, as `resume` was not given", path.display()),
            Self::NothingToResume => f.write_str("there is nothing to resume, so this run starts afresh"),
            Self::Resuming { path, planes } => {
                write!(f, "{} has {} to keep", path.display(), counted(*planes, "plane"))
            }
            Self::AlreadyFinished(path) => write!(f, "{} is finished; checking it against the input", path.display()),
            Self::InputEndsEarly(frames) => write!(f, "the input ends early, so the stream has frames {frames:?}"),
            Self::StartIsMissing(frame) => write!(f, "no shard has the frames before {frame}"),
            Self::UnfinishedShard(path) => {
                write!(f, "{} is unfinished; if it is a shard, its frames are missing", path.display())
            }
            Self::LossyOutput => {
                f.write_str("this format loses the fine detail that the filter adds; for a panel, write .y4m or .png")
            }
            Self::FilesIgnored { count, example } => {
                write!(f, "passed over {} of no picture or clip, such as {example:?}", counted(*count, "name"))
            }
            Self::InputSkipped(error) => write!(f, "skipped {error}"),
            Self::WaveformIsMadeUp => write!(f, "{MADE_UP_WAVEFORM}; give yours with `waveform`"),
            Self::NearestTemperature { celsius, range: Range { start, end } } => {
                write!(f, "the waveform has nothing for {celsius} °C, so this uses its range from {start} to {end}")
            }
            Self::RowsLeft(rows) => write!(f, "the last update has {} left", counted(*rows, "row")),
            Self::UnusedByFormat { setting, format } => write!(f, "`{setting}` does not apply to {format}"),
            Self::Playing { geometry, rate, to } => write!(f, "playing {geometry} at {rate} Hz to {to}"),
            Self::SetUpByHand(patterns) => {
                write!(f, "no controller is found on USB, so set in TI's program: {patterns}")
            }
            Self::Underruns => f.write_str(
                "the source, the encoder or the link fell behind; lower `rate`, or raise `latency` and `delay`",
            ),
            Self::PipeRanAhead => {
                f.write_str("most frames came too early and were dropped; to show all, leave out `live`")
            }
            Self::RefreshIsAssumed(refresh) => write!(
                f,
                "the screen reports no refresh rate, so {} Hz is assumed; for another, set `rate` to 24 times that",
                refresh.as_f64()
            ),
            Self::MissedRefreshes => f.write_str(
                "the source, the encoder or the GPU fell behind, so some pictures were shown more than once; a stream \
                 that is encoded beforehand takes less time",
            ),
            Self::XWayland => f.write_str(
                "the window goes through XWayland, which may scale it; set the desktop's scale to 100%, or build with \
                 the feature wayland",
            ),
            Self::Listening(address) => write!(f, "listening on {address}"),
            Self::NothingShown => f.write_str("nothing was shown, so nothing is saved"),
        }
    }
}
