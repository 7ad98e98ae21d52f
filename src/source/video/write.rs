//! Pictures to a video file.

use std::io::Write;
use std::path::Path;
use std::process::Stdio;

use super::process::{self, Process};
use crate::{About, Color, Error, FrameRate, Geometry, Result};

/// Writes a video through ffmpeg, in the format that the file's extension names.
///
/// The video is for looking at: most formats lose detail.
pub struct VideoWriter {
    ffmpeg: Process,
    pixels: usize,
}

impl VideoWriter {
    /// Starts a file, which must not exist.
    pub fn create(path: &Path, geometry: Geometry, fps: FrameRate) -> Result<Self> {
        let samples = if geometry.color() == Color::Mono { "gray" } else { "gbrp" };
        let mut command = process::command("ffmpeg", "error");
        command.args(["-nostdin", "-n", "-f", "rawvideo", "-pixel_format", samples]);
        command.args(["-video_size", &geometry.size().to_string(), "-framerate", &fps.to_string(), "-i", "pipe:0"]);
        if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gif")) {
            // Viewers stretch a delay of under 20 ms to 100.
            let pace = if fps.as_f64() > 50.0 { "fps=50:eof_action=pass," } else { "" };
            let palette = "split[a][b];[a]palettegen=stats_mode=single[p];[b][p]paletteuse=new=1";
            command.args(["-vf", &format!("{pace}{palette}")]);
        } else {
            // Every player takes 4:2:0, but that needs even sides.
            let even = (geometry.width() | geometry.height()).is_multiple_of(2);
            command.args(["-vf", "scale=out_color_matrix=bt709:out_range=tv:flags=accurate_rnd"]);
            command.args(["-pix_fmt", if even { "yuv420p" } else { "yuv444p" }]);
            command.args(["-colorspace", "bt709", "-color_range", "tv", "-crf", "12", "-q:v", "2"]);
        }
        command.arg(process::file_url(path)).stdin(Stdio::piped()).stdout(Stdio::null());
        Ok(Self { ffmpeg: Process::start(&mut command, |_| {})?, pixels: geometry.size().pixels() })
    }

    /// Adds a picture of 8-bit codes: its channels one after another, each as rows from the top.
    pub fn write(&mut self, codes: &[u8]) -> Result<()> {
        // ffmpeg's order is green, blue, red.
        let (red, rest) = codes.split_at(self.pixels);
        let pipe = self.ffmpeg.child.stdin.as_mut();
        if pipe.is_some_and(|pipe| pipe.write_all(rest).and_then(|()| pipe.write_all(red)).is_ok()) {
            return Ok(());
        }
        self.ffmpeg.finish().and(Err(Error::device("it ended early"))).about("ffmpeg cannot write this video")
    }

    pub fn finish(mut self) -> Result<()> {
        self.ffmpeg.finish().map(drop).about("ffmpeg cannot write this video")
    }
}
