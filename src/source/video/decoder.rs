//! One run of ffmpeg that decodes a video to raw frames.

use std::io::Read;
use std::path::PathBuf;
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use super::format::Decoding;
use super::probe::{self, Metadata, Stream, damaged};
use super::process::{self, Process};
use crate::source::samples;
use crate::support::buffer::Pool;
use crate::support::io::{fill, frames_from_child};
use crate::{Error, ErrorKind, Frame, Layout, Result};

/// How long to wait for a frame's timestamp. ffmpeg logs it before it writes the samples, so this
/// runs out only if the log has an unknown form.
const LOG_PATIENCE: Duration = Duration::from_secs(60);

/// The file to decode, what is known of it, and the format to decode it into.
pub(super) struct VideoFile {
    pub path: PathBuf,
    pub metadata: Metadata,
    pub decoding: Decoding,
    /// Whether any damage is a failure. A capture that starts between keyframes has some by nature.
    pub strict: bool,
    pub pool: Pool,
}

/// Where a run starts, if not at the beginning.
#[derive(Clone, Copy)]
pub(super) struct Start {
    pub key_seconds: f64,
    /// The timestamp of the first frame to give.
    pub stamp: i64,
}

pub(super) struct Decoder {
    ffmpeg: Process,
    output: Box<dyn Read + Send>,
    /// The timestamp of each frame, or news of damage.
    stamps: Receiver<Result<Option<i64>>>,
}

impl Decoder {
    pub fn start(file: &VideoFile, start: Option<Start>) -> Result<Self> {
        let mut command = process::command("ffmpeg", "info");
        command.args(["-nostdin", "-nostats", "-copyts", "-noautorotate", "-flags", "+bitexact"]);
        // Only a version that reports a container's crop has the option.
        command.args(file.metadata.stream.crop().into_iter().flat_map(|_| ["-apply_cropping", "codec"]));
        // In MPEG-TS, -xerror would take the jump of a counter at each join for damage, and in multipart JPEG the
        // closing boundary. So there only the log is checked.
        command.args((file.strict && !matches!(&*file.metadata.container, "mpegts" | "mpjpeg")).then_some("-xerror"));
        command.args(file.metadata.decoder.into_iter().flat_map(|decoder| ["-c:v", decoder]));
        if let Stream { width, height, .. } = file.metadata.stream
            && file.metadata.is_drawing()
        {
            command.args(["-keep_ar", "0", "-width", &width.to_string(), "-height", &height.to_string()]);
        }
        let mut filters = format!("showinfo=checksum=0,{}", file.decoding.filters);
        if let Some(Start { key_seconds, stamp }) = start {
            command.args(["-noaccurate_seek", "-seek_timestamp", "1", "-ss", &format!("{:.6}", key_seconds + 1e-6)]);
            filters = format!("trim=start_pts={stamp},{filters}");
        }
        probe::add_input(&mut command, &file.path, file.metadata.container == "image2");
        command.args(["-map", &format!("0:{}", file.metadata.stream.index), "-vf", &filters]);
        command.args([if file.metadata.has_fps_mode { "-fps_mode" } else { "-vsync" }, "passthrough"]);
        // The raw encoder only copies, which is cheaper without threads. The filters would follow its count.
        command.args(["-threads", "1", "-filter_threads", "0"]);
        // A frame is written whole, and not by way of a small buffer.
        command.args(["-avioflags", "direct", "-f", "rawvideo", "pipe:1"]);

        let (sender, stamps) = mpsc::channel();
        let mut strict = file.strict;
        let (output, stdout) = frames_from_child()?;
        let ffmpeg = Process::start(command.stdout(stdout), move |line| {
            let stamp = stamp_in(line);
            strict |= stamp.is_some();
            if let Some(news) = stamp.map(Ok).or_else(|| damage_in(line).filter(|_| strict).map(Err)) {
                // Nobody listens once the decoder is dropped.
                let _ = sender.send(news);
            }
        })?;
        Ok(Self { output, ffmpeg, stamps })
    }

    /// The next frame and its timestamp, if it has one. `None` only if ffmpeg has ended well.
    pub fn next(&mut self, file: &VideoFile) -> Result<Option<(Frame, Option<i64>)>> {
        let Decoding { clip, background, .. } = &file.decoding;
        let (format, first) = (clip.format, clip.format.component_range(0).len());
        let mut data = file.pool.take(format.frame_bytes() + usize::from(background.is_some()) * first)?;
        // ffmpeg's order is green, blue, red.
        let (red, rest) = data.split_at_mut(if format.layout == Layout::Rgb { first } else { 0 });
        let (others, opacity) = rest.split_at_mut(format.frame_bytes() - red.len());
        let mut found = 0;
        for part in [others, red, opacity] {
            found += fill(&mut self.output, part)?;
        }
        if found < data.len() {
            let errors = self.ffmpeg.finish().map_err(|error| match error.kind() {
                ErrorKind::Input => file.metadata.lack_of_decoder().unwrap_or_else(|| damaged(error)),
                _ => error.about("ffmpeg stopped before the end of the video"),
            })?;
            file.metadata.check_demuxer(&errors)?;
            self.stamps.try_iter().try_for_each(|news| news.map(drop))?;
            return if found == 0 { Ok(None) } else { Err(Error::device("ffmpeg stopped in the middle of a frame")) };
        }
        let stamp =
            self.stamps.recv_timeout(LOG_PATIENCE).map_err(|_| Error::device("ffmpeg gave a frame no time"))??;
        Ok(Some((samples::flatten(format, data, *background, &file.pool)?, stamp)))
    }
}

/// The timestamp in a line such as `[Parsed_showinfo_0 @ 0x1] [info] n: 3 pts: 1536 pts_time:0.12`.
fn stamp_in(line: &str) -> Option<Option<i64>> {
    let (_, report) = line.strip_prefix("[Parsed_showinfo_")?.split_once("] n:")?;
    Some(report.split_once("pts:")?.1.split_whitespace().next()?.parse().ok())
}

/// A decoder on several threads may paint over damage without marking the frame, which `-xerror`
/// then lets pass. What it paints differs from run to run.
fn damage_in(line: &str) -> Option<Error> {
    let signs = ["] [error] error while decoding", "] [info] concealing "];
    let from_codec = !line.starts_with("[info]");
    let marked = line.contains("[warning] ") && line.contains("corrupt decoded frame");
    (marked || from_codec && signs.iter().any(|sign| line.contains(sign))).then(|| damaged("a frame cannot be decoded"))
}
