//! Everything that gets frames in.

mod animations;
mod foreign;
mod heif;
mod patterns;
mod pictures;
mod sequences;
mod stacks;
mod video;
mod white;
mod y4m;

use std::path::Path;
use std::process::Command;

use pulseframe::source::{Source, SourceOptions};
use pulseframe::{ErrorKind, Frame, Result};

use crate::support::Sandbox;

fn options(set: impl FnOnce(&mut SourceOptions)) -> SourceOptions {
    let mut options = SourceOptions::default();
    set(&mut options);
    options
}

fn open(input: impl AsRef<Path>) -> Source {
    Source::open(input, &SourceOptions::default()).unwrap()
}

fn frames(source: Source) -> Vec<Frame> {
    source.collect::<Result<_>>().unwrap()
}

fn codes(frame: &Frame) -> Vec<u16> {
    match frame.format().depth {
        8 => frame.bytes().iter().map(|&code| code.into()).collect(),
        _ => words(frame.bytes()),
    }
}

fn words(bytes: &[u8]) -> Vec<u16> {
    bytes.as_chunks().0.iter().copied().map(u16::from_le_bytes).collect()
}

/// The first code of each frame.
fn firsts(source: Source) -> Vec<u16> {
    frames(source).iter().map(|frame| codes(frame)[0]).collect()
}

/// The bytes of all frames.
fn samples(source: Source) -> Vec<u8> {
    frames(source).iter().flat_map(Frame::bytes).copied().collect()
}

/// When each frame ends, in milliseconds.
fn ends(source: Source) -> Vec<f64> {
    let milliseconds = |(seconds, parts): (u64, u64)| (1000 * seconds) as f64 / parts as f64;
    frames(source).iter().map(|frame| milliseconds(frame.position().unwrap().span.end.fraction())).collect()
}

/// The message with which an input fails, as it is opened or read. It must be one line, name the
/// input, and blame the file.
fn refusal(input: impl AsRef<Path>) -> String {
    let error =
        Source::open(&input, &SourceOptions::default()).and_then(Iterator::collect::<Result<Vec<_>>>).unwrap_err();
    let message = error.to_string();
    assert!(message.starts_with(&*input.as_ref().to_string_lossy()) && !message.contains('\n'), "{message}");
    assert_ne!(error.kind(), ErrorKind::Settings, "{message}");
    message
}

#[track_caller]
fn assert_says(text: &str, words: &str) {
    assert!(text.contains(words), "{text:?} lacks {words:?}");
}

#[track_caller]
fn assert_near(found: &[u16], expected: &[u16], tolerance: u16) {
    assert_eq!(found.len(), expected.len());
    let worst = found.iter().zip(expected).map(|(a, b)| a.abs_diff(*b)).max().unwrap();
    assert!(
        worst <= tolerance,
        "off by {worst}: {:?} for {:?}",
        &found[..found.len().min(12)],
        &expected[..found.len().min(12)]
    );
}

/// Runs a program that must succeed, and gives its stdout.
fn output(sandbox: &Sandbox, command: &mut Command) -> Vec<u8> {
    let output = command.current_dir(sandbox.path("")).output().unwrap();
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    output.stdout
}

pub fn ffmpeg(sandbox: &Sandbox, line: &str) -> Vec<u8> {
    output(sandbox, Command::new("ffmpeg").args(["-v", "error", "-nostdin", "-y"]).args(line.split_whitespace()))
}

/// The current ffmpeg of the tests has no decoder for AV1.
fn decodes_av1(sandbox: &Sandbox) -> bool {
    String::from_utf8(ffmpeg(sandbox, "-decoders")).unwrap().contains("libdav1d")
}

/// Runs statements with NumPy and Pillow at hand.
fn pillow(sandbox: &Sandbox, script: &str) -> Vec<u8> {
    let script = format!("import sys\nimport numpy as np\nfrom PIL import Image, ImageCms, ImageOps\n{script}");
    output(sandbox, Command::new("python3").args(["-c", &script]))
}
