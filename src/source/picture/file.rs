//! A file of pictures: the reader that all formats take, its limits, and the faults that they share.

use std::io::{BufReader, ErrorKind, Read, Seek};

use image::ImageError;

use crate::support::text::grouped;
use crate::{Error, Result, Size};

/// The limit of a picture's file: the largest picture in 16-bit RGBA, and as much again.
pub(in crate::source) const LARGEST_FILE: u64 = 16 * Size::MAX_PIXELS as u64;
/// The limit of a video, a stack or an animation: 77 hours at 60 frames per second.
pub(in crate::source) const MOST_FRAMES: u64 = 1 << 24;

pub(in crate::source) trait Seekable: Read + Seek + Send {}

impl<T: Read + Seek + Send> Seekable for T {}

/// A file or its copy. Every decoder reads this one type, so that it is compiled only once.
pub(in crate::source) type Input<'a> = BufReader<Box<dyn Seekable + 'a>>;

pub(in crate::source) fn input<'a>(file: impl Seekable + 'a) -> Input<'a> {
    BufReader::new(Box::new(file))
}

pub(in crate::source) fn check_count(count: u64) -> Result<()> {
    match count {
        0 => Err(Error::input("it has no frames")),
        1..=MOST_FRAMES => Ok(()),
        _ => Err(Error::input(format_args!("it has more than the limit of {} frames", grouped(MOST_FRAMES)))),
    }
}

pub(in crate::source) fn check_length(bytes: u64) -> Result<()> {
    if bytes > LARGEST_FILE {
        return Err(Error::input(format_args!("the picture is larger than the limit of {} GiB", LARGEST_FILE >> 30)));
    }
    Ok(())
}

pub(in crate::source) fn cut_short() -> Error {
    Error::input("the picture ends early; the file is cut short")
}

/// For files that were joined, as `cat` and ffmpeg's `image2pipe` do it.
pub(in crate::source) fn joined() -> Error {
    Error::input("more pictures follow the first; make Y4M of them with `ffmpeg -f image2pipe -i - -f yuv4mpegpipe -`")
}

pub(in crate::source) fn unreadable(error: impl Into<ImageError>) -> Error {
    match error.into() {
        ImageError::IoError(error) if error.kind() == ErrorKind::UnexpectedEof => cut_short().caused_by(error),
        ImageError::IoError(error) => error.into(),
        error @ ImageError::Unsupported(_) => {
            Error::input(format_args!("this kind of picture is not read; save it as PNG ({error})")).caused_by(error)
        }
        error => Error::input(format_args!("cannot read the picture: {}", error.to_string().trim())).caused_by(error),
    }
}
