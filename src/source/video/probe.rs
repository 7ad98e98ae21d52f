//! What ffprobe finds in a file, without decoding it.

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;
use std::process::Command;

use serde::Deserialize;

use super::process::{self, Process};
use crate::{Error, Result};

/// The limit of ffprobe's report on the stream, in bytes.
const LONGEST_REPORT: u64 = 1 << 24;
/// The limit of a video's length: 77 hours at 60 frames per second.
const MOST_FRAMES: usize = 1 << 24;

#[derive(Default, Deserialize)]
#[serde(default)]
struct Report {
    streams: Vec<Stream>,
    format: Format,
    pixel_formats: Vec<Sampling>,
    library_versions: Vec<Library>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Format {
    format_name: String,
    tags: Tags,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Tags {
    major_brand: String,
    #[serde(alias = "ALPHA_MODE")]
    alpha_mode: String,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Library {
    name: String,
    major: u32,
    minor: u32,
}

/// The fields are ffprobe's. One that it leaves out is empty.
#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct Stream {
    pub index: u32,
    pub codec_name: String,
    pub width: usize,
    pub height: usize,
    pub has_b_frames: u32,
    pub pix_fmt: String,
    pub sample_aspect_ratio: String,
    pub color_range: String,
    pub color_space: String,
    pub color_transfer: String,
    pub color_primaries: String,
    pub field_order: String,
    pub r_frame_rate: String,
    pub avg_frame_rate: String,
    pub time_base: String,
    pub side_data_list: Vec<SideData>,
    tags: Tags,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct SideData {
    /// Degrees.
    pub rotation: f64,
    /// The peak of the mastering display in cd/m², as a ratio.
    pub max_luminance: String,
}

/// One of ffmpeg's pixel formats.
#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct Sampling {
    name: String,
    pub log2_chroma_w: u32,
    pub log2_chroma_h: u32,
    pub flags: Flags,
    pub components: Vec<Component>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct Flags {
    pub rgb: u8,
    pub alpha: u8,
    pub palette: u8,
}

#[derive(Deserialize)]
pub(super) struct Component {
    pub bit_depth: u32,
}

/// A coded frame. Times are in ticks of the stream's time base.
#[derive(Clone, Copy, Default)]
pub(super) struct Packet {
    pub shown: Option<i64>,
    pub decoded: Option<i64>,
    pub duration: i64,
    pub key: bool,
    /// Decoded for the sake of others, but cut away by the file's edit list.
    pub hidden: bool,
}

/// The first video stream of a file that is not cover art.
pub(super) struct Metadata {
    /// The name of ffmpeg's demuxer.
    pub container: String,
    pub stream: Stream,
    pub sampling: Sampling,
    /// Whether ffmpeg is 5.1 or later.
    pub has_fps_mode: bool,
    /// The decoder to take, if not ffmpeg's usual one.
    pub decoder: Option<&'static str>,
    /// Whether it is a picture in a video's container: AVIF or HEIF.
    pub is_heif: bool,
}

/// Reads `25/1` or `4:3`, if neither part is 0.
pub(super) fn ratio(text: &str) -> Option<(u32, u32)> {
    let (top, bottom) = text.split_once(['/', ':'])?;
    Some((top.parse().ok()?, bottom.parse().ok()?)).filter(|&(top, bottom)| top != 0 && bottom != 0)
}

fn ffprobe(path: &Path, arguments: &[&str]) -> Result<Process> {
    let mut command = process::command("ffprobe", "error");
    add_input(command.args(["-select_streams", "V:0"]).args(arguments), path, true);
    Process::start(&mut command, |_| {})
}

/// Names the input so that ffmpeg opens this file, and nothing but files if it is a playlist.
pub(super) fn add_input(command: &mut Command, path: &Path, may_be_picture: bool) {
    if path.as_os_str().as_encoded_bytes().contains(&b'%') {
        // By such a name alone ffmpeg takes an animated PNG for numbered pictures.
        let mut head = [0; 4];
        if File::open(path).and_then(|mut file| file.read_exact(&mut head)).is_ok() && head == *b"\x89PNG" {
            command.args(["-f", "apng"]);
        } else if may_be_picture {
            command.args(["-pattern_type", "none"]);
        }
    }
    command.args(["-protocol_whitelist", "file", "-i"]).arg(process::file_url(path));
}

impl Metadata {
    pub fn of(path: &Path) -> Result<Self> {
        let sections = ["-show_streams", "-show_format", "-show_pixel_formats", "-show_library_versions"];
        let mut ffprobe = ffprobe(path, &[&sections[..], &["-of", "json"]].concat())?;
        let mut json = Vec::new();
        ffprobe.output().take(LONGEST_REPORT).read_to_end(&mut json)?;
        let unknown = "this is not Y4M, a picture or a video that ffmpeg reads";
        ffprobe.finish().map_err(|error| error.about(unknown))?;
        let report: Report = serde_json::from_str(&String::from_utf8_lossy(&json))
            .map_err(|error| Error::device(&error).caused_by(error).about("cannot read ffprobe's report"))?;

        // ffmpeg would render a text file as a video of a scrolling terminal.
        if report.format.format_name == "tty" {
            return Err(Error::input(unknown));
        }
        let mut stream = report
            .streams
            .into_iter()
            .next()
            .ok_or_else(|| Error::input("the file holds no video, or is cut short"))?;
        // WebM keeps alpha beside the frames, where only libvpx looks for it.
        let decoder = match (&*stream.tags.alpha_mode, &*stream.pix_fmt, &*stream.codec_name) {
            ("1", "yuv420p", "vp8") => Some("libvpx"),
            ("1", "yuv420p", "vp9") => Some("libvpx-vp9"),
            _ => None,
        };
        if decoder.is_some() {
            stream.pix_fmt = "yuva420p".to_owned();
        }
        let is_heif = matches!(&*report.format.tags.major_brand, "avif" | "mif1" | "heic" | "heix");
        let sampling = report.pixel_formats.into_iter().find(|sampling| sampling.name == stream.pix_fmt);
        let sampling = sampling.ok_or_else(|| Error::input(format_args!("{unknown}: no frame can be decoded")))?;
        let is_old = |library: &Library| library.name == "libavformat" && (library.major, library.minor) < (59, 27);
        let has_fps_mode = !report.library_versions.iter().any(is_old);
        Ok(Self { container: report.format.format_name, stream, sampling, has_fps_mode, decoder, is_heif })
    }

    pub fn is_animation(&self) -> bool {
        matches!(self.container.as_str(), "gif" | "apng")
    }

    /// Whether the file is in a picture's format, such as TGA or DPX.
    pub fn is_picture(&self) -> bool {
        self.container == "image2" || self.container.ends_with("_pipe") || self.is_heif
    }

    /// Whether the format is made to be cut and joined, so that its clock and counters may jump.
    pub fn is_broadcast(&self) -> bool {
        matches!(self.container.as_str(), "mpegts" | "mpeg")
    }

    pub fn is_interlaced(&self) -> bool {
        matches!(self.stream.field_order.as_str(), "tt" | "tb" | "bb" | "bt")
    }

    /// Whether the container has an index, and the codec keeps nothing from before a keyframe.
    pub fn seeks_exactly(&self) -> bool {
        const CODECS: [&str; 12] = [
            "h264",
            "hevc",
            "vp8",
            "vp9",
            "av1",
            "mpeg2video",
            "mpeg4",
            "mjpeg",
            "prores",
            "dnxhd",
            "ffv1",
            "rawvideo",
        ];
        let indexed = self.container.starts_with("mov,") || self.container.starts_with("matroska,");
        indexed && CODECS.contains(&self.stream.codec_name.as_str())
    }

    /// At the end of a cut file the demuxer logs `errors`, and then reports success.
    pub fn check_demuxer(&self, errors: &[String]) -> Result<()> {
        let demuxer = format!("[{} @", self.container);
        let complaint = errors.iter().find(|line| line.starts_with(&demuxer));
        complaint.map_or(Ok(()), |line| Err(super::damaged(process::message(line))))
    }

    /// All packets of the stream, in the file's order.
    pub fn packets(&self, path: &Path) -> Result<Vec<Packet>> {
        let mut ffprobe = ffprobe(path, &["-show_entries", "packet=pts,dts,duration,flags", "-of", "compact"])?;
        let mut packets = Vec::new();
        for line in BufReader::new(ffprobe.output()).lines() {
            packets.extend(line?.strip_prefix("packet|").map(packet));
            if packets.len() > MOST_FRAMES {
                return Err(Error::input(format_args!("the video has more than the limit of {MOST_FRAMES} frames")));
            }
        }
        self.check_demuxer(&ffprobe.finish()?).map(|()| packets)
    }
}

fn packet(line: &str) -> Packet {
    let mut packet = Packet::default();
    for (key, value) in line.split('|').filter_map(|field| field.split_once('=')) {
        match key {
            "pts" => packet.shown = value.parse().ok(),
            "dts" => packet.decoded = value.parse().ok(),
            "duration" => packet.duration = value.parse().unwrap_or(0),
            "flags" => (packet.key, packet.hidden) = (value.contains('K'), value.contains('D')),
            _ => {}
        }
    }
    packet
}
