//! One picture or array as the numbers that it stores: a measurement, and not something to show.

use std::fs::File;
use std::io::BufRead;
use std::path::Path;

use super::SourceOptions;
use super::picture::file::input;
use super::picture::{self, Header, Raster};
use crate::support::files::Kind;
use crate::{About, Color, Error, Geometry, Result, Size};

/// The samples of a file, without alpha, curve, clipping or scaling. They stay in their own type until a row is read.
pub(crate) struct Measured {
    /// One page, or three grey ones for red, green and blue.
    pages: Vec<Raster>,
}

/// The upright samples of a file, channel after channel. Also gives the highest number of their type, which is 1 for floats.
pub(crate) fn numbers(path: &Path) -> Result<(Geometry, Vec<f32>, f32)> {
    let measured = Measured::open(path)?.upright()?;
    let geometry = measured.geometry();
    let mut samples = vec![0.0; geometry.size().pixels() * geometry.channels()];
    for (at, row) in samples.chunks_mut(geometry.width()).enumerate() {
        measured.read_row(at / geometry.height(), at % geometry.height(), row);
    }
    Ok((geometry, samples, measured.top().unwrap_or(1.0) as f32))
}

impl Measured {
    /// The samples lie as the sensor had them, whichever way up the file says it was held. Errors name the file.
    pub fn open(path: &Path) -> Result<Self> {
        Self::read(path, None).about(path.display())
    }

    pub fn geometry(&self) -> Geometry {
        let header = &self.pages[0].header;
        Geometry::new(header.size, if self.pages.len() * header.colors() == 3 { Color::Rgb } else { Color::Mono })
    }

    /// The highest number of its type of integers; `None` for floats.
    pub fn top(&self) -> Option<f64> {
        let number = self.pages[0].header.number;
        (number.kind != picture::Kind::Float).then(|| number.top())
    }

    /// Fills `row`, which is as long as the picture is wide.
    pub fn read_row(&self, channel: usize, y: usize, row: &mut [f32]) {
        let page = &self.pages[channel % self.pages.len()];
        page.read_row(y, channel / self.pages.len(), |x, value| row[x] = value as f32);
        if page.header.inverted {
            row.iter_mut().for_each(|sample| *sample = page.header.number.top() as f32 - *sample);
        }
    }

    fn upright(self) -> Result<Self> {
        let Header { size, orientation, .. } = self.pages[0].header;
        let size = if orientation.to_exif() > 4 { Size::new(size.height(), size.width())? } else { size };
        Ok(Self { pages: self.pages.into_iter().map(|page| page.upright(size)).collect() })
    }

    fn read(path: &Path, axes: Option<&str>) -> Result<Self> {
        if Kind::at(path)? != Kind::File {
            return Err(Error::input("this is not a file"));
        }
        let mut file = input(File::open(path)?);
        if !picture::has_signature(file.fill_buf()?) {
            return Err(Error::input("this is not a picture or an .npy array"));
        }
        let mut all =
            picture::open(file, &SourceOptions { axes: axes.map(str::to_owned), ..SourceOptions::default() })?;
        let (count, first) = (all.count(), all.page(0)?);
        if count > 1 && first.header.size.width() == 1 && axes.is_none() {
            // An array of (h, w, 1).
            return Self::read(path, Some("yxc"));
        }
        let several = || Error::input(format_args!("it holds {count} pictures; save one, in grey or RGB"));
        if count > 1 && (count, first.header.colors()) != (3, 1) {
            return Err(several());
        }
        let pages: Vec<_> = [Ok(first)].into_iter().chain((1..count).map(|at| all.page(at))).collect::<Result<_>>()?;
        let kind = |Raster { header, .. }: &Raster| (header.size, header.number, header.orientation, header.colors());
        if pages.iter().all(|page| kind(page) == kind(&pages[0])) { Ok(Self { pages }) } else { Err(several()) }
    }
}
