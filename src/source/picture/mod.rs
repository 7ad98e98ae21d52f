//! Pictures, through the `image` crate: upright, over the background, and in their own precision.

mod container;
mod profile;

use std::io::{BufRead, Read, Seek};

use image::metadata::Orientation;
use image::{ImageDecoder, ImageError, ImageFormat, ImageReader, Limits};

use self::profile::Profile;
use super::{SourceOptions, samples};
use crate::support::buffer::{Buffer, Pool};
use crate::{Background, Colorimetry, Error, Frame, Layout, PixelFormat, Result, Size, Transfer};

/// The limit of a picture's file: the largest picture in 16-bit RGBA, and as much again.
const LARGEST_FILE: u64 = 16 * Size::MAX_PIXELS as u64;

/// Whether a file that starts with `head` is in a format that is read here.
pub(super) fn has_signature(head: &[u8]) -> bool {
    container::format_of(head).is_some_and(|format| format.reading_enabled())
}

/// Whether this is a TIFF of a kind that the `image` crate lacks, such as one with a palette.
pub(super) fn is_rare_tiff(file: &[u8]) -> bool {
    let decoded = || image::load_from_memory_with_format(file, ImageFormat::Tiff);
    container::format_of(file) == Some(ImageFormat::Tiff) && matches!(decoded(), Err(ImageError::Unsupported(_)))
}

pub(super) fn read_all(file: impl Read) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    if file.take(LARGEST_FILE + 1).read_to_end(&mut bytes)? as u64 > LARGEST_FILE {
        return Err(Error::input(format_args!("the picture is larger than the limit of {} GiB", LARGEST_FILE >> 30)));
    }
    container::check_end(&bytes).map(|()| bytes)
}

fn unreadable(error: impl Into<ImageError>) -> Error {
    match error.into() {
        ImageError::IoError(error) if error.kind() == std::io::ErrorKind::UnexpectedEof => {
            container::cut_short().caused_by(error)
        }
        ImageError::IoError(error) => error.into(),
        error @ ImageError::Unsupported(_) => {
            Error::input(format_args!("this kind of picture is not read; save it as PNG ({error})")).caused_by(error)
        }
        error => Error::input(format_args!("cannot read the picture: {}", error.to_string().trim())).caused_by(error),
    }
}

/// A picture whose header has been read.
pub(super) struct Picture<'a> {
    decoder: Box<dyn ImageDecoder + 'a>,
    orientation: Orientation,
    profile: Profile,
    premultiplied: bool,
    background: Background,
    /// The smallest format that holds it.
    pub format: PixelFormat,
    pub animated: bool,
    pub notes: Vec<String>,
}

impl<'a> Picture<'a> {
    pub fn open(mut file: impl BufRead + Seek + 'a, options: &SourceOptions) -> Result<Self> {
        let extras = container::extras(&mut file)?;
        let format = container::format_of(file.fill_buf()?);
        let mut reader = ImageReader::new(file);
        if let Some(format) = format {
            reader.set_format(format);
        }
        let mut limits = Limits::default();
        limits.max_alloc = Some(LARGEST_FILE);
        reader.limits(limits);
        let mut decoder = Box::new(reader.into_decoder().map_err(unreadable)?);

        let (width, height) = decoder.dimensions();
        let orientation = decoder.orientation().unwrap_or(Orientation::NoTransforms);
        let (width, height) = if Reorientation::of(orientation).transpose { (height, width) } else { (width, height) };
        let size = Size::new(width as usize, height as usize)?;
        let color = decoder.color_type();
        let profile = match options.ignore_profile {
            true => Profile::srgb(),
            false => Profile::of(decoder.icc_profile().unwrap_or_default(), &extras, color.has_color(), options),
        };
        let narrow = color.bytes_per_pixel() == color.channel_count() && profile.conversion.is_none();
        let layout = if color.has_color() || color.has_alpha() && !options.background.is_grey() {
            Layout::Rgb
        } else {
            Layout::Mono
        };
        let format = PixelFormat { depth: if narrow { 8 } else { 16 }, ..PixelFormat::new(size, layout) };
        let pages =
            extras.more_pages.then(|| "only its first page is shown; save the pages as numbered pictures".to_owned());
        let notes = profile.note.iter().cloned().chain(pages).collect();
        Ok(Self {
            decoder,
            orientation,
            profile,
            premultiplied: extras.premultiplied,
            background: options.background,
            format,
            animated: extras.animated,
            notes,
        })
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
        let Self { decoder, orientation, profile, premultiplied, background, format: own, .. } = self;
        if own.size != format.size || own.depth > format.depth || own.components() > format.components() {
            return Err(Error::input("the picture changed while it was being read"));
        }
        let color = decoder.color_type();
        let mut data = Buffer::zeroed(usize::try_from(decoder.total_bytes()).unwrap_or(usize::MAX))?;
        decoder.read_image_boxed(&mut data).map_err(unreadable)?;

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
            2 => pixels.planar(bytemuck::cast_slice(&data), |code: u16| code.into()),
            _ => pixels.planar(bytemuck::cast_slice(&data), |code: f32| (code.clamp(0.0, 1.0) * 65535.0 + 0.5) as u32),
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
