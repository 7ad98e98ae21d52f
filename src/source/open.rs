//! Finds out what an input is: by its first bytes, not by its extension.

use std::fs::File;
use std::io::{self, BufRead, Cursor, IsTerminal, Read, Seek};
use std::path::Path;

use image::ImageFormat;

use super::picture::{self, Input, Picture, Raster};
use super::{Source, SourceOptions, animation, foreign, pattern, samples, sequence, stack, still, video, y4m};
use crate::support::files::Kind;
use crate::support::io::{fill, length, raw_stdin, widen};
use crate::{About, Error, Result};

/// Enough for the signature of Y4M and of every picture.
const HEAD: usize = 16;
/// A pipe that carries more bytes of pictures than this goes into a temporary file.
const SPOOLED: usize = 16 << 20;

pub(super) fn path(path: &Path, options: &SourceOptions) -> Result<Source> {
    if path == Path::new("-") {
        if io::stdin().is_terminal() {
            return Err(Error::input("this is a terminal; pipe in Y4M or a picture, or name a file"));
        }
        return file(raw_stdin()?, None, options);
    }
    match (Kind::at(path), path.to_str().and_then(|name| name.strip_prefix("pattern:"))) {
        (Ok(Kind::Folder), _) => sequence::open_folder(path, options),
        (Ok(kind), _) => file(File::open(path)?, (kind == Kind::File).then_some(path), options),
        (Err(_), Some(name)) => pattern::open(name, options),
        (Err(error), None) => match path.to_str().and_then(foreign::address) {
            Some(refusal) => Err(refusal),
            None => sequence::open(sequence::matching(path)?.ok_or(error)?, options),
        },
    }
}

/// `path` is given if another program can open the file again.
fn file(mut file: File, path: Option<&Path>, options: &SourceOptions) -> Result<Source> {
    let mut head = vec![0; HEAD];
    let found = fill(&mut file, &mut head)?;
    head.truncate(found);
    if head.is_empty() {
        return Err(Error::input("it is empty"));
    }
    if head.starts_with(y4m::SIGNATURE) && Kind::of(&file)? == Kind::File {
        file.seek_relative(-(found as i64))?;
        return y4m::from_file(file, options);
    }
    if head.starts_with(y4m::SIGNATURE) {
        widen(&file);
        return y4m::from_pipe(Box::new(Cursor::new(head).chain(file)), options);
    }
    // Phones append more pictures to a photograph, so only the extension tells Motion JPEG from one.
    if picture::has_signature(&head) && !path.is_some_and(video::has_motion_jpeg_name) {
        let input = seekable(&head, file)?;
        if picture::has_pages(&head) {
            return pages(input, path, options);
        } else if let Some(source) = one_picture(input, options)? {
            return Ok(source);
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
        return Ok(picture::input(file));
    }
    let mut copy = tempfile::spooled_tempfile(SPOOLED);
    let copied = io::copy(&mut head.chain(file).take(picture::LARGEST_FILE + 1), &mut copy);
    picture::check_length(copied.about("cannot copy it to a temporary file")?)?;
    copy.rewind()?;
    Ok(picture::input(copy))
}

/// A TIFF or an array.
fn pages(mut input: Input<'static>, path: Option<&Path>, options: &SourceOptions) -> Result<Source> {
    let bytes = length(&mut input)?;
    let mut pages = picture::pages(input)?;
    if pages.count() > 1 {
        return stack::open(pages, options);
    }
    picture::check_length(bytes)?;
    match (pages.page(0).and_then(|raster| lone(raster, options)), path) {
        (Err(error), Some(path)) if picture::is_unsupported(&error) => {
            let mut source = video::open(path, options).map_err(|_| error)?;
            source.notes.push("ffmpeg reads this kind of TIFF, and applies no profile or orientation".to_owned());
            Ok(source)
        }
        (outcome, _) => outcome,
    }
}

/// A picture or an animation in one of the other formats. `None` is an animated GIF, which ffmpeg reads.
fn one_picture(mut input: Input<'static>, options: &SourceOptions) -> Result<Option<Source>> {
    let format = picture::format_of(input.fill_buf()?);
    if format == Some(ImageFormat::Jpeg) {
        return lone(picture::first(Cursor::new(picture::read_all(input)?))?, options).map(Some);
    }
    let raster = picture::first(&mut input)?;
    if !raster.header.extras.animated {
        return lone(raster, options).map(Some);
    }
    let (header, color) = (raster.header.clone(), raster.color);
    drop(raster);
    (format != Some(ImageFormat::Gif)).then(|| animation::open(input, header, color, options)).transpose()
}

fn lone(raster: Raster, options: &SourceOptions) -> Result<Source> {
    let has_alpha = raster.color.has_alpha();
    let picture = Picture::of(raster, options)?;
    let (transfer, colorimetry, mut notes) = (picture.transfer().clone(), picture.colorimetry(), picture.notes.clone());
    let frame = picture.decode_as_it_is()?;
    notes.extend(still::note_on_darkness(&frame, "its"));
    if has_alpha && samples::is_all(&frame, options.background) {
        notes.push(
            "nothing of it stands out from what lies behind its transparency; set another `background`".to_owned(),
        );
    }
    let mut source = still::open(frame, transfer, options)?.with_colorimetry(colorimetry);
    source.notes.extend(notes);
    Ok(source)
}
