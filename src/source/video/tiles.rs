//! The tiles of a HEIC or AVIF picture, decoded by one run of ffmpeg as the frames of a video.

use std::io::{self, Read, Write};
use std::process::Stdio;
use std::thread;

use super::codecs;
use super::process::{self, Process};
use crate::source::options::Levels;
use crate::{Error, ErrorKind, Matrix, Result, Size};

#[derive(Clone, Copy, PartialEq)]
pub(in crate::source) enum Codec {
    Hevc,
    Av1,
}

pub(in crate::source) struct Tiles {
    pub codec: Codec,
    pub size: Size,
    /// Whether to decode them to grey, not RGB.
    pub grey: bool,
    /// The bits of a coded sample. More than 8 are decoded to 16.
    pub depth: u8,
    /// These two overrule what the coded frames say.
    pub matrix: Option<Matrix>,
    pub range: Option<Levels>,
}

impl Tiles {
    pub fn is_wide(&self) -> bool {
        self.depth > 8
    }

    pub fn pixel_bytes(&self) -> usize {
        (if self.grey { 1 } else { 3 }) << u8::from(self.is_wide())
    }

    fn filters(&self) -> String {
        let matrix = self.matrix.map_or(String::new(), |matrix| format!(":in_color_matrix={matrix}"));
        let range = self.range.map_or(String::new(), |range| format!(":in_range={range}"));
        let format = [["rgb24", "rgb48"], ["gray", "gray16"]][usize::from(self.grey)][usize::from(self.is_wide())];
        // On the direct way to 16 bits, ffmpeg leaves white below the highest code.
        let by_way_of = if matches!(self.depth, 10 | 12) && !self.grey {
            format!("format=gbrp{},", self.depth)
        } else {
            String::new()
        };
        // Chroma samples are repeated, since a filter would draw seams between the tiles.
        let scale = format!("scale=flags=neighbor+bitexact+accurate_rnd+full_chroma_int:out_range=pc{matrix}{range}");
        format!("{scale},{by_way_of}format={format},crop={}:{}:0:0", self.size.width(), self.size.height())
    }
}

/// `feed` writes the coded tiles as a bare stream, while `take` reads their interleaved samples.
pub(in crate::source) fn decode(
    tiles: &Tiles,
    feed: impl FnOnce(&mut dyn Write) -> Result<()>,
    take: impl FnOnce(&mut dyn Read) -> io::Result<()> + Send,
) -> Result<()> {
    let (codec, container) = if tiles.codec == Codec::Hevc { ("hevc", "hevc") } else { ("av1", "obu") };
    let mut command = process::command("ffmpeg", "error");
    command.args(["-nostdin", "-xerror", "-noautorotate", "-f", container]);
    // The rate overrules the frames' own, by which ffmpeg would repeat or drop some.
    command.args(["-r", "25", "-i", "pipe:0", "-vf", &tiles.filters()]);
    command.args(["-f", "rawvideo", "pipe:1"]).stdin(Stdio::piped());
    let mut ffmpeg = Process::start(&mut command, |_| {})?;
    let (mut input, mut output) = (ffmpeg.child.stdin.take().expect("the input is piped"), ffmpeg.output());
    let (fed, taken) = thread::scope(|scope| {
        let taker = thread::Builder::new().spawn_scoped(scope, move || take(&mut output))?;
        let fed = feed(&mut input);
        drop(input);
        Ok::<_, Error>((fed, taker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))))
    })?;
    // A broken pipe only follows from a failure of ffmpeg, which its log explains.
    fed.or_else(|error| if error.kind() == ErrorKind::Io(io::ErrorKind::BrokenPipe) { Ok(()) } else { Err(error) })?;
    let failure = match ffmpeg.finish() {
        Ok(errors) if errors.is_empty() && taken.is_ok() => return Ok(()),
        Ok(errors) => Error::input(errors.first().map_or("a tile is missing", |line| process::message(line))),
        Err(error) => error,
    };
    Err(codecs::lack_of(codec, None).unwrap_or_else(|| failure.about("ffmpeg")))
}
