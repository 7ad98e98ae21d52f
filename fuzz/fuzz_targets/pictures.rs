//! What the targets for files of pictures share.

use std::io::Write;

use pulseframe::source::{Source, SourceOptions};

/// Larger frames only make the fuzzer slow.
const MOST_PIXELS: usize = 1 << 16;

/// Reads `bytes` as a file if they have one of the `signatures`, which are offsets and bytes.
pub fn read(bytes: &[u8], signatures: &[(usize, &[u8])]) {
    if !signatures.iter().any(|&(at, signature)| bytes.get(at..).is_some_and(|rest| rest.starts_with(signature))) {
        return;
    }
    // SAFETY: no other thread reads the environment. With no path, ffmpeg is not started.
    unsafe { std::env::set_var("PATH", "") };
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(bytes).unwrap();
    let Ok(source) = Source::open(file.path(), &SourceOptions::default()) else { return };
    let format = source.clip().format;
    for frame in source.take(if format.size.pixels() > MOST_PIXELS { 0 } else { 16 }).flatten() {
        assert_eq!(frame.bytes().len(), format.frame_bytes());
    }
}
