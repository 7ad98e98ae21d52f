//! What the library's errors and notes give a program that has no command line.

use std::error::Error as _;
use std::path::Path;

use pulseframe::epaper::drive::Waveform;
use pulseframe::mask::Mask;
use pulseframe::source::{Source, SourceOptions};

use crate::support::Sandbox;

/// Whether a line of code holds something like `--rate`. Rust has no such operator, so it is in a string.
fn names_a_flag(line: &str) -> bool {
    let starts_a_word = |(at, _)| line[at + 2..].starts_with(|next: char| next.is_ascii_lowercase());
    !line.trim_start().starts_with("//") && line.match_indices("--").any(starts_a_word)
}

/// The lines that name a flag, in the Rust files at or under `path` but outside `skipped`.
fn flags_in(path: &Path, skipped: &Path) -> Vec<String> {
    if path.is_dir() && path != skipped {
        return path.read_dir().unwrap().flat_map(|entry| flags_in(&entry.unwrap().path(), skipped)).collect();
    } else if path.extension().is_none_or(|extension| extension != "rs") {
        return Vec::new();
    }
    let text = std::fs::read_to_string(path).unwrap();
    text.lines().filter(|line| names_a_flag(line)).map(|line| format!("{}: {}", path.display(), line.trim())).collect()
}

#[test]
fn only_the_command_names_flags() {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    assert!(!flags_in(&source.join("cli"), &source).is_empty(), "the search misses even the command's flags");
    let found = flags_in(&source, &source.join("cli"));
    assert!(found.is_empty(), "name the setting in backticks, which src/cli/spelling.rs respells: {found:#?}");
}

#[test]
fn a_decoders_error_is_kept_as_the_source() {
    let sandbox = Sandbox::new();
    sandbox.write("bad.png", [&b"\x89PNG\r\n\x1a\n\0\0\0\x0dIHDR"[..], &[0; 40]].concat());
    sandbox.write("bad.json", "{ not json");
    let picture = Source::open(sandbox.path("bad.png"), &SourceOptions::default()).err().unwrap();
    assert!(picture.source().unwrap().is::<image::ImageError>(), "{picture:?}");
    assert!(Mask::load(sandbox.path("bad.png")).err().unwrap().source().unwrap().is::<png::DecodingError>());
    assert!(Waveform::load(sandbox.path("bad.json")).unwrap_err().source().unwrap().is::<serde_json::Error>());
}
