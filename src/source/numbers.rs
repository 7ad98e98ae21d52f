//! One picture or array as the numbers that it stores: a measurement, and not something to show.

use std::fs::File;
use std::io::BufRead;
use std::path::Path;

use super::SourceOptions;
use super::picture::file::input;
use super::picture::{self, Header};
use crate::support::files::Kind;
use crate::{About, Color, Error, Geometry, Result, Size};

/// The upright samples of a file, channel after channel, without alpha, curve, clipping or scaling. Also gives the
/// highest number of their type, which is 1 for floats. Three grey pages are red, green and blue.
pub(crate) fn numbers(path: &Path) -> Result<(Geometry, Vec<f32>, f32)> {
    read(path).about(path.display())
}

fn read(path: &Path) -> Result<(Geometry, Vec<f32>, f32)> {
    if Kind::at(path)? != Kind::File {
        return Err(Error::input("this is not a file"));
    }
    let mut file = input(File::open(path)?);
    if !picture::has_signature(file.fill_buf()?) {
        return Err(Error::input("this is not a picture or an .npy array"));
    }
    let mut pages = picture::open(file, &SourceOptions::default())?;
    let (count, mut samples, mut first) = (pages.count(), Vec::new(), None);
    for index in 0..count {
        let raster = pages.page(index)?;
        let Header { size, number, inverted, orientation, .. } = raster.header;
        let size = if orientation.to_exif() > 4 { Size::new(size.height(), size.width())? } else { size };
        let (raster, top) = (raster.upright(size), number.top());
        if *first.get_or_insert((size, top)) != (size, top) || count > 1 && (count, raster.header.colors()) != (3, 1) {
            return Err(Error::input(format_args!("it holds {count} pictures; save one, in grey or RGB")));
        }
        for (channel, y) in
            (0..raster.header.colors()).flat_map(|channel| (0..size.height()).map(move |y| (channel, y)))
        {
            raster.read_row(y, channel, |_, value| samples.push(if inverted { top - value } else { value } as f32));
        }
    }
    let (size, top) = first.expect("a file has at least one page");
    Ok((Geometry::new(size, Color::from_channels(samples.len() / size.pixels())?), samples, top as f32))
}
