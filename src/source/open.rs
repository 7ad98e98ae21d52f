//! Finds out what an input is: by its first bytes, not by its extension.

use std::fs::{self, File};
use std::io::{self, Cursor, IsTerminal, Read, Seek};
use std::path::Path;

use super::picture::{self, Picture};
use super::{Source, SourceOptions, pattern, sequence, still, video, y4m};
use crate::support::io::{fill, raw_stdin};
use crate::{Error, Result, Transfer};

/// Enough for every signature.
const HEAD: usize = 16;

pub(super) fn path(path: &Path, options: &SourceOptions) -> Result<Source> {
    if path == Path::new("-") {
        if io::stdin().is_terminal() {
            return Err(Error::input("this is a terminal; pipe in Y4M or a picture, or name a file"));
        }
        return file(raw_stdin()?, None, options);
    }
    match (fs::metadata(path), path.to_str().and_then(|name| name.strip_prefix("pattern:"))) {
        (Ok(found), _) if found.is_dir() => sequence::open_folder(path, options),
        (Ok(found), _) => file(File::open(path)?, found.is_file().then_some(path), options),
        (Err(_), Some(name)) => still::open(pattern::draw(name, options.pattern_size)?, Transfer::Srgb, options),
        (Err(error), None) => sequence::open(sequence::matching(path)?.ok_or(error)?, options),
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
    if head.starts_with(y4m::SIGNATURE) && file.metadata()?.is_file() {
        file.seek_relative(-(found as i64))?;
        return y4m::from_file(file, options);
    }
    if head.starts_with(y4m::SIGNATURE) {
        return y4m::from_pipe(Box::new(Cursor::new(head).chain(file)), options);
    }
    // Phones append more pictures to a photograph, so only the extension tells Motion JPEG from one.
    let extension = path.and_then(Path::extension).unwrap_or_default().to_ascii_lowercase();
    if picture::has_signature(&head) && extension != "mjpeg" && extension != "mjpg" {
        let bytes = picture::read_all(Cursor::new(head).chain(file))?;
        let open = || {
            let picture = Picture::open(Cursor::new(&bytes[..]), options)?;
            let (transfer, colorimetry, notes) =
                (picture.transfer().clone(), picture.colorimetry(), picture.notes.clone());
            (!picture.animated)
                .then(|| Ok::<_, Error>((picture.decode_as_it_is()?, transfer, colorimetry, notes)))
                .transpose()
        };
        match (open(), path) {
            (Ok(Some((frame, transfer, colorimetry, notes))), _) => {
                let mut source = still::open(frame, transfer, options)?.with_colorimetry(colorimetry);
                source.notes.extend(notes);
                return Ok(source);
            }
            (Ok(None), _) => {}
            (Err(error), Some(path)) if picture::is_rare_tiff(&bytes) => {
                let mut source = video::open(path, options).map_err(|_| error)?;
                source.notes.push("ffmpeg reads this kind of TIFF, and applies no profile or orientation".to_owned());
                return Ok(source);
            }
            (Err(error), _) => return Err(error),
        }
    }
    let only_y4m = "a pipe must carry Y4M or one picture; name the file, or pipe it through \
                    `ffmpeg -i - -f yuv4mpegpipe -`";
    video::open(path.ok_or_else(|| Error::input(only_y4m))?, options)
}
