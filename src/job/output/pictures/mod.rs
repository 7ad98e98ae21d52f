//! Writes pictures of code values, in the form that the output's name asks for.

mod depth;
mod y4m;

use std::env;
use std::fs::{self, File};
use std::io::{self, Cursor, Write};
use std::path::{Path, PathBuf};

use image::{DynamicImage, ImageBuffer, ImageFormat};

pub use self::depth::Depth;
use self::depth::eight_bits;
use self::y4m::Y4mWriter;
use super::{Folder, Output, Unfinished, folder_of, is_stdout};
use crate::source::{Numbering, VideoWriter};
use crate::support::files::Kind;
use crate::{About, Color, Error, FrameRate, Geometry, Result};

/// What an output's name asks for.
enum Form {
    /// `NAME.png`, or another picture's extension.
    Picture(ImageFormat),
    /// A name with `%04d` in it.
    Numbered(Numbering, ImageFormat),
    /// A folder, or a name with no extension.
    Folder,
    /// `NAME.y4m`, `-`, or a pipe or device with no extension.
    Y4m,
    /// Any other extension.
    Video,
}

impl Form {
    fn of(path: &Path) -> Self {
        let existing = Kind::at(path).ok();
        let picture =
            ImageFormat::from_path(path).ok().filter(|&format| format != ImageFormat::Gif && format.writing_enabled());
        let numbering = path.file_name().and_then(|name| Numbering::parse(name.to_str()?));
        let is_folder = existing == Some(Kind::Folder) || path.to_string_lossy().ends_with(std::path::is_separator);
        match (picture, numbering, path.extension()) {
            _ if is_stdout(path) => Self::Y4m,
            _ if is_folder => Self::Folder,
            (Some(format), Some(numbering), _) if existing.is_none() => Self::Numbered(numbering, format),
            (Some(format), ..) => Self::Picture(format),
            (.., Some(extension)) if extension.eq_ignore_ascii_case("y4m") => Self::Y4m,
            (.., Some(_)) => Self::Video,
            (.., None) if existing == Some(Kind::Stream) => Self::Y4m,
            (.., None) => Self::Folder,
        }
    }
}

enum Sink {
    Picture(Output, ImageFormat),
    Files {
        folder: Folder,
        numbering: Numbering,
        format: ImageFormat,
        /// The folder of the earlier pictures, if `force` replaces those.
        replaced: Option<PathBuf>,
    },
    Y4m(Y4mWriter),
    /// ffmpeg needs a file with the right extension in which it can seek, so it gets a draft.
    Video {
        writer: VideoWriter,
        draft: PathBuf,
        scratch: Unfinished,
        output: Output,
    },
}

/// One picture, numbered pictures, Y4M or other video. Files appear on [`commit`](Self::commit).
///
/// | The output's name | Gets |
/// |---|---|
/// | `a.png`, or `tif`, `pgm`, `ppm`, `jpg`, `bmp`, `webp` | One picture |
/// | `%04d.png` | Numbered pictures |
/// | A folder, or a name with no extension | Numbered PNG files |
/// | `a.y4m`, `-`, or a pipe | Y4M |
/// | Any other extension | A video, through ffmpeg |
pub struct Pictures {
    name: String,
    geometry: Geometry,
    depth: Depth,
    sink: Sink,
    written: u64,
}

impl Pictures {
    /// Whether an output of this name holds only one picture.
    pub fn holds_one(path: &Path) -> bool {
        matches!(Form::of(path), Form::Picture(_))
    }

    pub(crate) fn is_y4m(path: &Path) -> bool {
        matches!(Form::of(path), Form::Y4m)
    }

    /// Starts the output. `fps` matters only to video, and existing files are an error without `force`.
    pub fn create(path: &Path, force: bool, geometry: Geometry, fps: FrameRate, depth: Depth) -> Result<Self> {
        let name = path.display().to_string();
        check_extension(path, geometry).about(&name)?;
        let sink = match Form::of(path) {
            Form::Picture(format) => Sink::Picture(Output::create(path, force)?, format),
            Form::Numbered(numbering, format) => {
                let parent = folder_of(path);
                let replaced = force.then(|| parent.to_owned());
                Sink::Files { folder: Folder::shared(parent, force)?, numbering, format, replaced }
            }
            Form::Folder => {
                let numbering = Numbering::parse("%06d.png").expect("the name has a place for a number");
                let replaced = force.then(|| path.to_owned());
                Sink::Files { folder: Folder::create(path, force)?, numbering, format: ImageFormat::Png, replaced }
            }
            Form::Y4m => Sink::Y4m(Y4mWriter::start(Output::create(path, force)?, geometry, fps, depth)?),
            Form::Video => {
                let output = Output::create(path, force)?;
                let ((), scratch) = Unfinished::within(&env::temp_dir(), |path| fs::create_dir(path)).about(&name)?;
                let draft = scratch.path().join("video").with_extension(path.extension().unwrap_or_default());
                Sink::Video { writer: VideoWriter::create(&draft, geometry, fps).about(&name)?, draft, scratch, output }
            }
        };
        Ok(Self { name, geometry, depth, sink, written: 0 })
    }

    /// Writes one picture in 8 bits.
    pub(crate) fn save(path: &Path, force: bool, geometry: Geometry, codes: &[u16]) -> Result<()> {
        let mut picture = Self::create(path, force, geometry, FrameRate::hz(1)?, Depth::Eight)?;
        picture.write(codes)?;
        picture.commit()
    }

    pub(crate) fn loses_detail(&self) -> bool {
        match self.sink {
            Sink::Picture(_, format) | Sink::Files { format, .. } => format == ImageFormat::Jpeg,
            Sink::Y4m(_) => false,
            Sink::Video { .. } => true,
        }
    }

    /// Adds a picture: its channels one after another, each as rows from the top, with 65,535 for white.
    pub fn write(&mut self, codes: &[u16]) -> Result<()> {
        let Self { name, geometry, depth, .. } = self;
        if codes.len() != geometry.size().pixels() * geometry.channels() {
            return Err(Error::input(format_args!("{} codes are not a {geometry} picture", codes.len())).about(name));
        }
        match &mut self.sink {
            Sink::Picture(..) if self.written > 0 => {
                let way_out = "name a folder, a pattern such as %04d.png, or a video such as out.y4m";
                return Err(
                    Error::settings(format_args!("this holds one picture, and there are more; {way_out}")).about(name)
                );
            }
            Sink::Picture(output, format) => {
                output.write_all(&encode(codes, *geometry, *depth, *format).about(name)?)?
            }
            Sink::Files { folder, numbering, format, .. } => {
                folder.save(&numbering.name(self.written), encode(codes, *geometry, *depth, *format).about(name)?)?;
            }
            Sink::Y4m(writer) => writer.write(codes)?,
            Sink::Video { writer, .. } => writer.write(&narrow(codes)).about(name)?,
        }
        self.written += 1;
        Ok(())
    }

    /// Gives the files their names. It is an error if there is no picture.
    pub fn commit(self) -> Result<()> {
        match self.sink {
            _ if self.written == 0 => Err(Error::input("there is no picture to write").about(self.name)),
            Sink::Picture(output, _) => output.commit(),
            Sink::Y4m(writer) => writer.commit(),
            Sink::Files { folder, numbering, replaced, .. } => {
                // The rest of an earlier, longer series would pass for more pictures of this one.
                let is_left = |name: &String| replaced.as_ref().is_some_and(|folder| folder.join(name).is_file());
                folder.commit_without((self.written..).map(|number| numbering.name(number)).take_while(is_left))
            }
            Sink::Video { writer, draft, scratch, mut output } => {
                writer.finish().about(&self.name)?;
                io::copy(&mut File::open(draft).about(&self.name)?, &mut output)?;
                drop(scratch);
                output.commit()
            }
        }
    }
}

/// Refuses the name of a picture format that is not written, or cannot hold the picture.
fn check_extension(path: &Path, geometry: Geometry) -> Result<()> {
    match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
        _ if matches!(Form::of(path), Form::Folder) => Ok(()),
        Some("pgm") if geometry.color() != Color::Mono => Err(Error::settings("PGM is grey; name a .ppm or .png file")),
        Some(other @ ("pbm" | "pam" | "tga" | "exr" | "dpx" | "hdr" | "jp2" | "qoi")) => Err(Error::settings(
            format_args!("pictures are written as png, tif, pgm, ppm, jpg, bmp or webp, not {other}"),
        )),
        _ => Ok(()),
    }
}

fn narrow(codes: &[u16]) -> Vec<u8> {
    codes.iter().copied().map(eight_bits).collect()
}

fn interleave<T: Copy>(codes: &[T]) -> Vec<T> {
    let (red, rest) = codes.split_at(codes.len() / 3);
    let (green, blue) = rest.split_at(red.len());
    let pixels: Vec<_> = red.iter().zip(green).zip(blue).map(|((&red, &green), &blue)| [red, green, blue]).collect();
    pixels.into_flattened()
}

fn encode(codes: &[u16], geometry: Geometry, depth: Depth, format: ImageFormat) -> Result<Vec<u8>> {
    let (width, height) = (geometry.width() as u32, geometry.height() as u32);
    if format == ImageFormat::Pnm {
        return Ok(pnm(codes, geometry, depth));
    }
    let wide = depth == Depth::Sixteen && matches!(format, ImageFormat::Png | ImageFormat::Tiff);
    let image = match (geometry.color() == Color::Mono, wide) {
        (true, false) => ImageBuffer::from_raw(width, height, narrow(codes)).map(DynamicImage::ImageLuma8),
        (true, true) => ImageBuffer::from_raw(width, height, codes.to_vec()).map(DynamicImage::ImageLuma16),
        (false, false) => ImageBuffer::from_raw(width, height, interleave(&narrow(codes))).map(DynamicImage::ImageRgb8),
        (false, true) => ImageBuffer::from_raw(width, height, interleave(codes)).map(DynamicImage::ImageRgb16),
    };
    let mut file = Cursor::new(Vec::new());
    image.expect("the codes fill the picture").write_to(&mut file, format).map_err(Error::decoding)?;
    Ok(file.into_inner())
}

/// PGM or PPM. The `image` crate would write PAM, which few programs open.
fn pnm(codes: &[u16], geometry: Geometry, depth: Depth) -> Vec<u8> {
    let (kind, codes) = if geometry.color() == Color::Mono { (5, codes.to_vec()) } else { (6, interleave(codes)) };
    let (white, samples) = match depth {
        Depth::Eight => (255, narrow(&codes)),
        Depth::Sixteen => (65535, codes.into_iter().flat_map(u16::to_be_bytes).collect()),
    };
    [format!("P{kind}\n{} {}\n{white}\n", geometry.width(), geometry.height()).into_bytes(), samples].concat()
}

#[cfg(test)]
mod tests;
