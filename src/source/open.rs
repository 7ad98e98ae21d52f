//! Finds out what an input is: by its first bytes, not by its extension.

use std::fs::File;
use std::io::{self, Cursor, IsTerminal, Read, Seek};
use std::path::Path;

use image::ImageFormat;

use super::picture::file::{Input, LARGEST_FILE, check_length, input};
use super::picture::{self, single};
use super::{Source, SourceOptions, animation, foreign, pattern, sequence, stack, still, video, y4m};
use crate::support::files::Kind;
use crate::support::io::{length, raw_stdin, read_up_to, widen};
use crate::{About, Error, Frame, Result, Transfer};

/// Enough for the signature of Y4M and of every picture.
const HEAD: u64 = 16;
/// A pipe that carries more bytes of pictures than this goes into a temporary file.
const SPOOLED: usize = 16 << 20;

impl Source {
    /// Opens a video, a picture, a stack or array of them, a numbered sequence or a pattern; `-` is standard input.
    pub fn open(input: impl AsRef<Path>, options: &SourceOptions) -> Result<Self> {
        let path = input.as_ref();
        let name = if path == Path::new("-") { "standard input".to_owned() } else { path.display().to_string() };
        Self::named(name, options, || by_name(path, options))
    }

    /// Reads Y4M from anything. Messages call it `name`.
    pub fn from_y4m(reader: impl Read + Send + 'static, name: &str, options: &SourceOptions) -> Result<Self> {
        Self::named(name.to_owned(), options, || y4m::from_pipe(Box::new(reader), options))
    }

    /// Shows a frame as a lone picture, still or scrolling. Its codes were made for `transfer`.
    pub fn from_picture(frame: Frame, transfer: Transfer, options: &SourceOptions) -> Result<Self> {
        Self::named("picture".to_owned(), options, || still::open(frame, transfer, options))
    }
}

fn by_name(path: &Path, options: &SourceOptions) -> Result<Source> {
    if path == Path::new("-") {
        if io::stdin().is_terminal() {
            return Err(Error::input("this is a terminal; pipe in Y4M or a picture, or name a file"));
        }
        return file(raw_stdin()?, None, options);
    }
    match (Kind::at(path), path.to_str().and_then(|name| name.strip_prefix("pattern:"))) {
        (Ok(Kind::Folder), _) => sequence::open_folder(path, options),
        (Ok(kind), _) => file(File::open(path)?, (kind == Kind::File).then_some(path), options),
        (Err(_), Some(name)) => options.check_only("a pattern", &[]).and_then(|()| pattern::open(name, options)),
        (Err(error), None) => match path.to_str().and_then(foreign::address) {
            Some(refusal) => Err(refusal),
            None => sequence::open(sequence::matching(path)?.ok_or(error)?, options),
        },
    }
}

/// `path` is given if another program can open the file again.
fn file(mut file: File, path: Option<&Path>, options: &SourceOptions) -> Result<Source> {
    let mut head = read_up_to(&file, HEAD)?;
    if head.is_empty() {
        return Err(Error::input("it is empty"));
    }
    if head.starts_with(y4m::SIGNATURE) && Kind::of(&file)? == Kind::File {
        file.seek_relative(-(head.len() as i64))?;
        return y4m::from_file(file, options);
    }
    if head.starts_with(y4m::SIGNATURE) {
        widen(&file);
        return y4m::from_pipe(Box::new(Cursor::new(head).chain(file)), options);
    }
    // Phones append more pictures to a photograph, so only the extension tells Motion JPEG from one.
    if picture::has_signature(&head) && !path.is_some_and(video::has_motion_jpeg_name) {
        let (mut input, format) = (seekable(&head, file)?, picture::format_of(&head));
        let may_move = matches!(format, Some(ImageFormat::Png | ImageFormat::WebP | ImageFormat::Gif));
        check_length(if may_move { length(&mut input)? } else { 0 })?;
        match may_move.then(|| single::header(&mut input)).transpose()?.filter(|header| header.animated) {
            None => return stack::open(picture::open(input, options)?, options),
            // ffmpeg reads an animated GIF.
            Some(_) if format == Some(ImageFormat::Gif) => {}
            Some(header) => return animation::open(input, header, options),
        }
    } else {
        file.take(foreign::REACH as u64).read_to_end(&mut head)?;
        foreign::document(&head).map_or(Ok(()), Err)?;
    }
    let only_y4m = "a pipe must carry Y4M or a picture; name the file, or pipe it through \
                    `ffmpeg -i - -f yuv4mpegpipe -`";
    video::open(path.ok_or_else(|| Error::input(only_y4m))?, options)
}

/// The whole of a file from which `head` has been read.
fn seekable(head: &[u8], mut file: File) -> Result<Input<'static>> {
    if Kind::of(&file)? == Kind::File && file.stream_position()? == head.len() as u64 {
        file.rewind()?;
        return Ok(input(file));
    }
    let mut copy = tempfile::spooled_tempfile(SPOOLED);
    let copied = io::copy(&mut head.chain(file).take(LARGEST_FILE + 1), &mut copy);
    check_length(copied.about("cannot copy it to a temporary file")?)?;
    copy.rewind()?;
    Ok(input(copy))
}
