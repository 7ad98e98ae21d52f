//! Pictures and arrays. Each format gives [`Pages`], each page is a [`Raster`], and a [`Picture`] makes a frame of it.

mod array;
mod container;
mod convert;
pub(super) mod file;
mod heif;
mod npy;
mod numbers;
mod profile;
mod raster;
pub(super) mod single;
mod strided;
mod tiff;
mod white;

use std::io::BufRead;

use image::ImageFormat;

pub(super) use self::container::format_of;
pub(super) use self::convert::{Picture, with_white};
use self::file::{Input, check_length};
pub(super) use self::numbers::Kind;
pub(super) use self::raster::{Header, Pages, Raster};
use self::single::Single;
pub use self::strided::Strided;
pub(super) use self::white::Survey;
use super::options::SourceOptions;
use crate::support::io::length;
use crate::{Error, Result};

/// Whether a file that starts with `head` is in a format that is read here.
pub(super) fn has_signature(head: &[u8]) -> bool {
    head.starts_with(npy::SIGNATURE)
        || heif::has_signature(head)
        || format_of(head).is_some_and(|format| format.reading_enabled())
}

/// Opens a file that [has a signature](has_signature). Of an animation it gives the first picture.
pub(super) fn open(mut file: Input<'static>, options: &SourceOptions) -> Result<Box<dyn Pages>> {
    let (bytes, head) = (length(&mut file)?, file.fill_buf()?);
    let (is_array, is_heif) = (head.starts_with(npy::SIGNATURE), heif::has_signature(head));
    let pages: Box<dyn Pages> = match format_of(head) {
        _ if is_array => Box::new(npy::open(file, options)?),
        Some(ImageFormat::Tiff) => tiff::open(file, options)?,
        _ if options.axes.is_some() => return Err(Error::settings("`axes` is for an array or a TIFF")),
        _ => {
            check_length(bytes)?;
            let single = if is_heif { heif::open(file) } else { Single::open(file) };
            raster::with_channel(Box::new(single?), options.channel)?
        }
    };
    // Only a stack may be larger than a picture.
    check_length(if pages.count() == 1 && options.channel.is_none() { bytes } else { 0 }).map(|()| pages)
}
