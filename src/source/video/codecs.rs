//! Tells a decoder that ffmpeg lacks from a file that is damaged.

use super::process::{self, Process};
use crate::Error;

/// An error if ffmpeg has no decoder for `codec`, or not the one `decoder` that is needed. It asks
/// ffmpeg, so it is for explaining a failure.
pub(super) fn lack_of(codec: &str, decoder: Option<&str>) -> Option<Error> {
    let mut ffmpeg = Process::start(process::command("ffmpeg", "error").arg("-decoders"), |_| {}).ok()?;
    let list = std::io::read_to_string(ffmpeg.output()).ok()?;
    ffmpeg.finish().ok()?;
    // A line reads ` V..... libdav1d  dav1d AV1 decoder by VideoLAN (codec av1)`.
    let serves = |line: &str| match (line.split_whitespace().nth(1).unwrap_or_default(), decoder) {
        (name, Some(wanted)) => name == wanted,
        // ffmpeg's own AV1 decoder only drives hardware.
        (name, None) if codec == "av1" && !name.starts_with("lib") => false,
        (name, None) => name == codec || line.ends_with(&format!("(codec {codec})")),
    };
    (!list.lines().any(serves)).then(|| {
        let name = decoder.unwrap_or(codec);
        Error::device(format_args!("this ffmpeg has no decoder for {name}; install a build of ffmpeg that has one"))
    })
}
