//! What ffprobe finds in a file, of which it decodes only the first frame.

use std::fmt::Display;
use std::fs::File;
use std::io::{BufRead, BufReader, Read, Seek, SeekFrom};
use std::path::Path;
use std::process::Command;

use serde::Deserialize;

use super::codecs;
use super::process::{self, Process};
use crate::source::options::Fields;
use crate::source::picture::file::MOST_FRAMES;
use crate::source::{boxes, foreign};
use crate::support::io::read_up_to;
use crate::support::text::grouped;
use crate::{Error, Result, Size};

/// The limit of ffprobe's report on the stream, in bytes.
const LONGEST_REPORT: u64 = 1 << 24;

#[derive(Default, Deserialize)]
#[serde(default)]
struct Report {
    streams: Vec<Stream>,
    frames: Vec<DecodedFrame>,
    format: Format,
    pixel_formats: Vec<Sampling>,
    library_versions: Vec<Library>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct DecodedFrame {
    stream_index: u32,
    side_data_list: Vec<SideData>,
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
    codec_tag_string: String,
    nb_frames: String,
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
    disposition: Disposition,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Disposition {
    default: u8,
}

impl Stream {
    /// The container's crop, which ffmpeg knows from 7.1 on.
    pub fn crop(&self) -> Option<&SideData> {
        self.side_data_list.iter().find(|data| data.side_data_type == "Frame Cropping")
    }
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct SideData {
    side_data_type: String,
    pub displaymatrix: String,
    /// Degrees.
    pub rotation: f64,
    pub crop_left: usize,
    pub crop_right: usize,
    pub crop_top: usize,
    pub crop_bottom: usize,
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

/// A file's default video stream, or else its first. Cover art does not count.
pub(super) struct Metadata {
    /// The name of ffmpeg's demuxer.
    pub container: String,
    pub stream: Stream,
    /// What the first coded frame says of itself, such as a turn in H.264's SEI or in EXIF.
    pub first_frame: Vec<SideData>,
    pub sampling: Sampling,
    /// Whether ffmpeg is 5.1 or later.
    pub has_fps_mode: bool,
    /// The decoder to take, if not ffmpeg's usual one.
    pub decoder: Option<&'static str>,
}

/// Reads `25/1` or `4:3`, if neither part is 0.
pub(super) fn ratio(text: &str) -> Option<(u32, u32)> {
    let (top, bottom) = text.split_once(['/', ':'])?;
    Some((top.parse().ok()?, bottom.parse().ok()?)).filter(|&(top, bottom)| top != 0 && bottom != 0)
}

fn ffprobe(path: &Path, arguments: &[&str]) -> Result<Process> {
    let mut command = process::command("ffprobe", "error");
    add_input(command.args(arguments), path, true);
    Process::start(&mut command, |_| {})
}

/// A run of ffprobe that lists the packets of every video stream. Loading ffprobe takes as long as
/// decoding dozens of frames, so this starts before the [`Metadata`] says which stream is wanted.
pub(super) fn list_packets(path: &Path) -> Result<Process> {
    let fields = "packet=stream_index,pts,dts,duration,flags";
    ffprobe(path, &["-select_streams", "V", "-show_entries", fields, "-of", "compact"])
}

/// Names the input so that ffmpeg opens this file, and nothing but files if it is a playlist.
pub(super) fn add_input(command: &mut Command, path: &Path, may_be_picture: bool) {
    if may_be_picture && path.as_os_str().as_encoded_bytes().contains(&b'%') {
        command.args(["-pattern_type", "none"]);
    }
    command.args(["-protocol_whitelist", "file", "-i"]).arg(process::file_url(path));
}

impl Metadata {
    pub fn of(path: &Path) -> Result<Self> {
        let sections = ["-show_streams", "-show_format", "-show_pixel_formats", "-show_library_versions"];
        let first_frame = ["-show_frames", "-read_intervals", "%+#1"];
        let mut ffprobe =
            ffprobe(path, &[&sections[..], &first_frame, &["-select_streams", "V", "-of", "json"]].concat())?;
        let json = read_up_to(ffprobe.output(), LONGEST_REPORT)?;
        let unknown = "this is not Y4M, a picture or a video that ffmpeg reads";
        ffprobe.finish().map_err(|error| error.about(unknown))?;
        let report: Report = serde_json::from_str(&String::from_utf8_lossy(&json))
            .map_err(|error| Error::device(&error).caused_by(error).about("cannot read ffprobe's report"))?;

        // ffmpeg would render a text file as a video of a scrolling terminal.
        if report.format.format_name == "tty" {
            return Err(Error::input(unknown));
        }
        if matches!(&*report.format.format_name, "mjpeg" | "jpeg_pipe") && !is_motion_jpeg(path)? {
            return Err(Error::input(format_args!("{unknown}, though it holds a JPEG; export it as PNG or TIFF")));
        }
        // An animated AVIF or HEIC has a lone picture in front of its frames.
        let has_poster = matches!(&*report.format.tags.major_brand, "avis" | "msf1" | "hevc");
        let mut streams = report.streams;
        streams.sort_by_key(|stream| (has_poster && stream.nb_frames == "1", stream.disposition.default == 0));
        let mut stream =
            streams.into_iter().next().ok_or_else(|| Error::input("the file holds no video, or is cut short"))?;
        if stream.codec_name == "svg" {
            foreign::drawing(&String::from_utf8_lossy(&std::fs::read(path)?)).map_or(Ok(()), Err)?;
        }
        let first_frame = report.frames.into_iter().find(|frame| frame.stream_index == stream.index);
        let first_frame = first_frame.unwrap_or_default().side_data_list;
        // WebM keeps alpha beside the frames, where only libvpx looks for it.
        let decoder = match (&*stream.tags.alpha_mode, &*stream.pix_fmt, &*stream.codec_name) {
            ("1", "yuv420p", "vp8") => Some("libvpx"),
            ("1", "yuv420p", "vp9") => Some("libvpx-vp9"),
            _ => None,
        };
        if decoder.is_some() {
            stream.pix_fmt = "yuva420p".to_owned();
        }
        let sampling = report.pixel_formats.into_iter().find(|sampling| sampling.name == stream.pix_fmt);
        let undecoded = || Error::input(format_args!("{unknown}: no frame can be decoded"));
        let sampling = sampling.ok_or_else(|| lack_of_decoder(&stream, decoder).unwrap_or_else(undecoded))?;
        let is_old = |library: &Library| library.name == "libavformat" && (library.major, library.minor) < (59, 27);
        let has_fps_mode = !report.library_versions.iter().any(is_old);
        Ok(Self { container: report.format.format_name, stream, first_frame, sampling, has_fps_mode, decoder })
    }

    pub fn lack_of_decoder(&self) -> Option<Error> {
        lack_of_decoder(&self.stream, self.decoder)
    }

    /// Whether it is an SVG, which can be drawn at any size.
    pub fn is_drawing(&self) -> bool {
        self.stream.codec_name == "svg"
    }

    /// Makes a drawing as large as fits into `size`, and gives a note on it.
    pub fn draw_to_fit(&mut self, size: Option<Size>) -> Option<String> {
        if !self.is_drawing() {
            return None;
        }
        let Stream { width, height, .. } = &mut self.stream;
        let Some(size) = size else { return Some(format!("it is drawn at its own size of {width}x{height}")) };
        let zoom = f64::min(size.width() as f64 / *width as f64, size.height() as f64 / *height as f64);
        [*width, *height] = [*width, *height].map(|side| (side as f64 * zoom).round().max(1.0) as usize);
        Some(format!("it is drawn at {width}x{height}"))
    }

    pub fn is_animation(&self) -> bool {
        self.container == "gif"
    }

    /// Whether the file is in a picture's format, such as TGA or DPX.
    pub fn is_picture(&self) -> bool {
        self.container == "image2" || self.container.ends_with("_pipe")
    }

    /// Whether the format is made to be cut and joined, so that its clock and counters may jump.
    pub fn is_broadcast(&self) -> bool {
        matches!(self.container.as_str(), "mpegts" | "mpeg")
    }

    /// The order of the fields, if it is interlaced. Encoders write `tb` for top first and `bt` for bottom first.
    pub fn fields(&self) -> Option<Fields> {
        match self.stream.field_order.as_str() {
            "tt" | "tb" => Some(Fields::TopFirst),
            "bb" | "bt" => Some(Fields::BottomFirst),
            _ => None,
        }
    }

    /// Whether the container has an index, and the codec keeps nothing from before a keyframe.
    pub fn seeks_exactly(&self) -> bool {
        let codecs = ["h264", "hevc", "vp8", "vp9", "av1", "mpeg2video", "mpeg4"];
        let intra_codecs = ["mjpeg", "prores", "dnxhd", "ffv1", "rawvideo"];
        let indexed = self.container.starts_with("mov,") || self.container.starts_with("matroska,");
        indexed && codecs.into_iter().chain(intra_codecs).any(|codec| codec == self.stream.codec_name)
    }

    /// ffmpeg takes multipart JPEG that is cut within a frame for whole, and so does a current one an MP4 that is cut
    /// between two packets.
    fn check_end(&self, path: &Path) -> Result<()> {
        let mut file = File::open(path)?;
        let end = file.metadata()?.len();
        if self.container == "mpjpeg" {
            // Only the text of a boundary may follow the last frame's end marker.
            let mut tail = Vec::new();
            file.seek(SeekFrom::Start(end.saturating_sub(256))).and_then(|_| file.read_to_end(&mut tail))?;
            let is_whole = tail.iter().rfind(|byte| !byte.is_ascii()) == Some(&0xd9);
            return if is_whole { Ok(()) } else { Err(damaged("its last frame does not end")) };
        } else if !self.container.starts_with("mov,") {
            return Ok(());
        }
        match boxes::find(&mut file, |name, content| name == b"mdat" && content.end > end)? {
            Some(content) => Err(damaged(format_args!("its last {} bytes are missing", grouped(content.end - end)))),
            None => Ok(()),
        }
    }

    /// At the end of a cut file the demuxer logs `errors`, and then reports success.
    pub fn check_demuxer(&self, errors: &[String]) -> Result<()> {
        let demuxer = format!("[{} @", self.container);
        let complaint = errors.iter().find(|line| line.starts_with(&demuxer));
        complaint.map_or(Ok(()), |line| Err(damaged(process::message(line))))
    }

    /// All packets of the stream, in the file's order, from the run of [`list_packets`].
    pub fn packets(&self, path: &Path, mut ffprobe: Process) -> Result<Vec<Packet>> {
        self.check_end(path)?;
        let start = format!("packet|stream_index={}|", self.stream.index);
        let mut packets = Vec::new();
        for line in BufReader::new(ffprobe.output()).lines() {
            packets.extend(line?.strip_prefix(&start).map(packet));
            if packets.len() as u64 > MOST_FRAMES {
                return Err(Error::input(format_args!("the video has more than the limit of {MOST_FRAMES} frames")));
            }
        }
        self.check_demuxer(&ffprobe.finish()?).map(|()| packets)
    }
}

fn lack_of_decoder(stream: &Stream, decoder: Option<&str>) -> Option<Error> {
    let is_known = !matches!(&*stream.codec_name, "" | "unknown");
    codecs::lack_of(if is_known { &stream.codec_name } else { &stream.codec_tag_string }, decoder)
}

pub(in crate::source) fn has_motion_jpeg_name(path: &Path) -> bool {
    path.extension().is_some_and(|found| found.eq_ignore_ascii_case("mjpeg") || found.eq_ignore_ascii_case("mjpg"))
}

pub(super) fn damaged(reason: impl Display) -> Error {
    Error::input(format_args!(
        "the video is damaged or cut short ({reason}); `ffmpeg -i IN -c:v ffv1 OUT.mkv` saves what is left"
    ))
}

/// ffmpeg takes any file with a JPEG inside for one, such as a document or a camera's raw file with its preview.
fn is_motion_jpeg(path: &Path) -> Result<bool> {
    Ok(read_up_to(File::open(path)?, 2)? == [0xff, 0xd8] || has_motion_jpeg_name(path))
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
