//! Pictures: upright, over the background, and in their own precision. Each format gives a [`Raster`], and
//! [`Picture`] makes a frame of it.

mod container;
mod heif;
mod npy;
mod numbers;
mod profile;
mod raster;
mod strided;
mod tiff;

use std::error::Error as _;
use std::io::{BufRead, Read, Seek};

use image::metadata::Orientation;
use image::{ImageError, ImageFormat};

pub(super) use self::container::{cut_short, format_of};
use self::profile::Profile;
use self::raster::Seekable;
pub(super) use self::raster::{Header, Input, Raster, color_type, input, store};
pub use self::strided::Strided;
use super::{MOST_FRAMES, SourceOptions, samples};
use crate::support::buffer::Pool;
use crate::support::io::length;
use crate::support::text::grouped;
use crate::{Background, Clip, Colorimetry, Error, Frame, FrameRate, Layout, PixelFormat, Result, Size, Transfer};

/// The limit of a picture's file: the largest picture in 16-bit RGBA, and as much again.
pub(super) const LARGEST_FILE: u64 = 16 * Size::MAX_PIXELS as u64;

/// A file of pictures of one size, any of which can be read alone: a TIFF or an array.
pub(super) trait Pages: Send {
    /// At least 1.
    fn count(&self) -> u64;

    /// Pages that between them have every depth and colour type in the file.
    fn one_of_each_kind(&self) -> Vec<u64> {
        vec![0]
    }

    fn page(&mut self, index: u64) -> Result<Raster<'_>>;
}

/// Whether a file that starts with `head` is in a format that is read here.
pub(super) fn has_signature(head: &[u8]) -> bool {
    has_pages(head) || heif::has_signature(head) || format_of(head).is_some_and(|format| format.reading_enabled())
}

/// Whether a file that starts with `head` is for [`pages`].
pub(super) fn has_pages(head: &[u8]) -> bool {
    head.starts_with(npy::SIGNATURE) || format_of(head) == Some(ImageFormat::Tiff)
}

pub(super) fn pages(mut file: Input<'static>) -> Result<Box<dyn Pages>> {
    let is_array = file.fill_buf()?.starts_with(npy::SIGNATURE);
    Ok(if is_array { Box::new(npy::Array::open(file)?) } else { Box::new(tiff::Tiff::open(file)?) })
}

/// The first picture of a file in any format.
pub(super) fn first<'a>(file: impl Seekable + 'a) -> Result<Raster<'a>> {
    let mut file = input(file);
    check_length(length(&mut file)?)?;
    let head = file.fill_buf()?;
    match format_of(head) {
        _ if head.starts_with(npy::SIGNATURE) => Ok(npy::Array::open(file)?.into_first()),
        _ if heif::has_signature(head) => heif::open(file),
        Some(ImageFormat::Tiff) => tiff::Tiff::open(file)?.into_first(),
        Some(ImageFormat::Bmp) => Raster::of_bmp(file),
        format => {
            let extras = container::extras(&mut file)?;
            let mut raster = Raster::of_format(file, format)?;
            raster.header.extras = extras;
            Ok(raster)
        }
    }
}

/// The first of `count` pages, where one picture is wanted.
fn only_the_first(mut raster: Raster, count: u64) -> Raster {
    raster
        .header
        .notes
        .extend((count > 1).then(|| "only its first page is shown; name the file alone for all".to_owned()));
    raster
}

/// Checks the number of pages or frames in a file.
pub(super) fn check_count(count: u64) -> Result<()> {
    match count {
        0 => Err(Error::input("it has no frames")),
        1..=MOST_FRAMES => Ok(()),
        _ => Err(Error::input(format_args!("it has more than the limit of {} frames", grouped(MOST_FRAMES)))),
    }
}

pub(super) fn check_length(bytes: u64) -> Result<()> {
    if bytes > LARGEST_FILE {
        return Err(Error::input(format_args!("the picture is larger than the limit of {} GiB", LARGEST_FILE >> 30)));
    }
    Ok(())
}

pub(super) fn read_all(mut file: impl Read + Seek) -> Result<Vec<u8>> {
    check_length(length(&mut file)?)?;
    let mut bytes = Vec::new();
    file.take(LARGEST_FILE).read_to_end(&mut bytes)?;
    container::check_end(&bytes).map(|()| bytes)
}

/// Whether a picture failed for being of a kind that the decoders lack, such as a TIFF in YCbCr.
pub(super) fn is_unsupported(error: &Error) -> bool {
    matches!(error.source().and_then(|cause| cause.downcast_ref()), Some(ImageError::Unsupported(_)))
}

pub(super) fn unreadable(error: impl Into<ImageError>) -> Error {
    match error.into() {
        ImageError::IoError(error) if error.kind() == std::io::ErrorKind::UnexpectedEof => cut_short().caused_by(error),
        ImageError::IoError(error) => error.into(),
        error @ ImageError::Unsupported(_) => {
            Error::input(format_args!("this kind of picture is not read; save it as PNG ({error})")).caused_by(error)
        }
        error => Error::input(format_args!("cannot read the picture: {}", error.to_string().trim())).caused_by(error),
    }
}

/// A picture whose header has been read.
pub(super) struct Picture<'a> {
    raster: Raster<'a>,
    profile: Profile,
    background: Background,
    /// The smallest format that holds it.
    pub format: PixelFormat,
    pub animated: bool,
    pub notes: Vec<String>,
}

impl<'a> Picture<'a> {
    pub fn of(mut raster: Raster<'a>, options: &SourceOptions) -> Result<Self> {
        let (Header { size, icc, orientation, extras, notes }, color) = (&mut raster.header, raster.color);
        let size =
            if Reorientation::of(*orientation).transpose { Size::new(size.height(), size.width())? } else { *size };
        let profile = match options.ignore_profile {
            true => Profile::srgb(),
            false => Profile::of(icc.take(), extras, color.has_color(), options),
        };
        let narrow = color.bytes_per_pixel() == color.channel_count() && profile.conversion.is_none();
        let layout = if color.has_color() || color.has_alpha() && !options.background.is_grey() {
            Layout::Rgb
        } else {
            Layout::Mono
        };
        let format = PixelFormat { depth: if narrow { 8 } else { 16 }, ..PixelFormat::new(size, layout) };
        let (animated, notes) = (extras.animated, profile.note.iter().chain(&*notes).cloned().collect());
        Ok(Self { raster, profile, background: options.background, format, animated, notes })
    }

    /// A clip of pictures like this one.
    pub fn clip(&self, fps: FrameRate) -> Clip {
        Clip { transfer: self.transfer().clone(), colorimetry: self.colorimetry(), ..Clip::new(self.format, fps) }
    }

    /// The curve of the decoded codes.
    pub fn transfer(&self) -> &Transfer {
        &self.profile.transfer
    }

    pub fn colorimetry(&self) -> Colorimetry {
        self.profile.colorimetry
    }

    pub fn decode_as_it_is(self) -> Result<Frame> {
        let format = self.format;
        self.decode(format, &Pool::default())
    }

    /// Decodes into `format`, which may have more bits or channels than the picture.
    pub fn decode(self, format: PixelFormat, pool: &Pool) -> Result<Frame> {
        let Self { raster, profile, background, format: own, .. } = self;
        if own.size != format.size || own.depth > format.depth || own.components() > format.components() {
            return Err(Error::input("the picture changed while it was being read"));
        }
        let (color, orientation, premultiplied) =
            (raster.color, raster.header.orientation, raster.header.extras.premultiplied);
        let data = raster.pixels()?;

        let channels = usize::from(color.channel_count());
        let pixels = Pixels {
            channels,
            premultiplied,
            background,
            turn: Reorientation::of(orientation),
            profile,
            own,
            format,
            pool,
        };
        match usize::from(color.bytes_per_pixel()) / channels {
            1 => pixels.planar(&data, |code: u8| u32::from(code) * 257),
            _ => pixels.planar(bytemuck::cast_slice(&data), |code: u16| code.into()),
        }
    }
}

/// How to find an upright pixel in the file: mirror its x and y, then swap them.
#[derive(Clone, Copy)]
struct Reorientation {
    mirror_x: bool,
    mirror_y: bool,
    transpose: bool,
}

impl Reorientation {
    fn of(orientation: Orientation) -> Self {
        let exif = orientation.to_exif();
        Self { mirror_x: matches!(exif, 2 | 3 | 6 | 7), mirror_y: matches!(exif, 3 | 4 | 7 | 8), transpose: exif > 4 }
    }
}

/// The way from a decoder's interleaved pixels to a frame.
struct Pixels<'a> {
    /// Grey or RGB, and then alpha if the count is even.
    channels: usize,
    /// Whether the colour is over black already.
    premultiplied: bool,
    background: Background,
    turn: Reorientation,
    profile: Profile,
    own: PixelFormat,
    format: PixelFormat,
    pool: &'a Pool,
}

impl Pixels<'_> {
    /// `widen` gives a sample in 16 bits.
    fn planar<T: Copy + Sync>(&self, data: &[T], widen: impl Fn(T) -> u32 + Sync) -> Result<Frame> {
        let Self { channels, turn, own, .. } = *self;
        let (width, height) = (own.size.width(), own.size.height());
        let (across, down) = if turn.transpose { (height * channels, channels) } else { (channels, width * channels) };
        samples::build(self.format, self.pool, |component, y, out| {
            let behind = self.background.code(component, self.format.components());
            let colors = if channels < 3 { 1 } else { 3 };
            let component = component % colors;
            let row = &data[if turn.mirror_y { height - 1 - y } else { y } * down..];
            match &self.profile.conversion {
                None => out
                    .iter_mut()
                    .zip(row.chunks(across))
                    .for_each(|(out, pixel)| *out = widen(pixel[component]) as u16),
                Some(conversion) => out.iter_mut().zip(row.chunks(across)).for_each(|(out, pixel)| {
                    *out = conversion.code(component, [0, 1, 2].map(|at| widen(pixel[at % colors])));
                }),
            }
            if channels.is_multiple_of(2) {
                for (out, pixel) in out.iter_mut().zip(row.chunks(across)) {
                    let alpha = widen(pixel[channels - 1]);
                    *out = match self.premultiplied {
                        true => out.saturating_add(samples::over(0, alpha, behind)),
                        false => samples::over((*out).into(), alpha, behind),
                    };
                }
            }
            if self.format.depth == 8 {
                out.iter_mut().for_each(|out| *out = ((u32::from(*out) + 128) / 257) as u16);
            }
            if turn.mirror_x {
                out.reverse();
            }
        })
    }
}
