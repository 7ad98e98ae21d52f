//! From the photographs' files to linear light above black, with the lens's shading divided out.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::image::Image;
use super::{Pattern, Patterns, Point, quantile};
use crate::source::Measured;
use crate::{About, Error, Result, Transfer};

/// Statistics take about so many rows of a photograph.
const SAMPLED_ROWS: usize = 600;
/// Of the bright samples this share may be clipped: a stray emitter does not spoil a photograph.
const MOST_CLIPPED: f64 = 0.002;
/// Under this share of its bright parts, a flat field is too dark to divide by.
const LEAST_FLAT: f32 = 0.05;

/// What the user says of the camera.
#[derive(Clone, Default)]
pub(crate) struct Camera {
    /// The curve from the photographs' codes to light. Without one they must be linear and have over 8 bits.
    pub transfer: Option<Transfer>,
    /// The code at which it clips.
    pub white: Option<f64>,
    /// What it reads of a neutral white.
    pub neutral: Option<[f64; 3]>,
}

/// The photographs of all patterns. Only that of black and the flat field stay in memory.
pub(crate) struct Photos {
    pub(super) camera: Camera,
    paths: BTreeMap<String, PathBuf>,
    black: Photo,
    /// In each channel, the light in black from which a pixel is hot.
    hot: Vec<f32>,
    /// With the bright light of each of its channels.
    flat: Option<(Photo, [f64; 3])>,
}

pub(super) struct Photo {
    path: PathBuf,
    samples: Measured,
    /// The light of evenly spaced codes from 0 to the number beside them, unless the codes are light.
    curve: Option<(Vec<f32>, f32)>,
}

impl Photos {
    /// `paths` has the file of each pattern, by its name.
    pub fn open(
        patterns: &Patterns,
        paths: BTreeMap<String, PathBuf>,
        flat: Option<&Path>,
        camera: Camera,
    ) -> Result<Self> {
        let black = Photo::open(&paths[&patterns.black.name], &camera)?;
        let hot = (0..black.channels()).into_par_iter().map(|channel| black.hot(channel)).collect();
        let mut photos = Self { camera, paths, black, hot, flat: None };
        if let Some(path) = flat {
            let flat = photos.checked(path)?;
            let bright = [0, 1, 2].map(|channel| {
                let rows = flat.sampled_rows().flat_map(|y| photos.above_black(&flat, channel % flat.channels(), y));
                quantile(rows.step_by(3).map(f64::from), 0.9)
            });
            if bright.iter().any(|&light| light <= 0.0) {
                return Err(
                    Error::input("the flat field is dark; photograph an evenly lit surface").about(path.display())
                );
            }
            photos.flat = Some((flat, bright));
        }
        Ok(photos)
    }

    pub(super) fn path(&self, pattern: &Pattern) -> &Path {
        &self.paths[&pattern.name]
    }

    pub(super) fn flat_path(&self) -> Option<&Path> {
        self.flat.as_ref().map(|(flat, _)| flat.path.as_path())
    }

    pub(super) fn read(&self, pattern: &Pattern) -> Result<Photo> {
        let photo = self.checked(self.path(pattern))?;
        if photo.samples.top() != self.black.samples.top() {
            let problem = format_args!(
                "its numbers are of another type than those of {}; save all alike",
                self.black.path.display()
            );
            return Err(Error::input(problem).about(photo.path.display()));
        }
        Ok(photo)
    }

    /// The colour of a photograph's bright parts, as the camera's channels, of which the highest is 1. A mono camera
    /// has only the first.
    pub(super) fn colour(&self, photo: &Photo) -> Result<[f64; 3]> {
        let (mut colour, mut powers) = ([0.0; 3], [0.0; 2]);
        for y in photo.sampled_rows() {
            let rows: Vec<_> = (0..photo.channels()).map(|channel| self.above_black(photo, channel, y)).collect();
            for x in 0..rows[0].len() {
                let sum: f64 = rows.iter().map(|row| f64::from(row[x])).sum();
                powers[usize::from(sum < 0.0)] += sum * sum;
                // By the square, so that neither noise nor a drift of the black counts.
                colour.iter_mut().zip(&rows).for_each(|(part, row)| *part += f64::from(row[x]) * sum.max(0.0).powi(2));
            }
        }
        let highest = colour.into_iter().fold(0.0, f64::max);
        if powers[1] > 0.2 * powers[0] && photo.shows_something() {
            let problem = format_args!("it is brighter than {}, but must show the dark panel", photo.path.display());
            return Err(Error::input(problem).about(self.black.path.display()));
        }
        Ok(colour.map(|part| if highest > 0.0 { part.max(0.0) / highest } else { 0.0 }))
    }

    /// The camera's channels, added up with these `weights`.
    pub(super) fn image(&self, photo: &Photo, weights: [f64; 3]) -> Image {
        let weighted = |photo: &Photo, y: usize, sums: &mut [f32]| {
            for (channel, weight) in weights.into_iter().enumerate().filter(|&(_, weight)| weight > 0.0) {
                let row = self.above_black(photo, channel % photo.channels(), y);
                sums.iter_mut().zip(row).for_each(|(sum, light)| *sum += weight as f32 * light);
            }
        };
        let size = photo.samples.geometry().size();
        Image::from_rows(size.width(), size.height(), &|y, row| {
            weighted(photo, y, row);
            let Some((flat, bright)) = &self.flat else { return };
            let (mut shading, bright) =
                (vec![0.0; row.len()], (0..3).map(|at| weights[at] * bright[at]).sum::<f64>() as f32);
            weighted(flat, y, &mut shading);
            for (light, shading) in row.iter_mut().zip(shading) {
                *light = if shading > LEAST_FLAT * bright { *light * bright / shading } else { 0.0 };
            }
        })
    }

    /// Whether the flat field is bright enough to divide by, around a place of the photographs.
    pub(super) fn has_flat_at(&self, [x, y]: Point) -> bool {
        self.flat.iter().all(|(flat, bright)| {
            let size = flat.samples.geometry().size();
            let (x, y) = ((x as usize).min(size.width() - 1), (y as usize).min(size.height() - 1));
            (0..flat.channels()).all(|channel| {
                let near = self.above_black(flat, channel, y).into_iter().skip(x.saturating_sub(1)).take(3);
                near.fold(0.0, f32::max) > LEAST_FLAT * bright[channel] as f32
            })
        })
    }

    /// A flat field in other numbers than the photographs has been worked on, and so has lost its black already.
    fn above_black(&self, photo: &Photo, channel: usize, y: usize) -> Vec<f32> {
        let mut row = photo.light(channel, y);
        if photo.samples.top() == self.black.samples.top() {
            let (black, last) = (self.black.light(channel, y), row.len() - 1);
            row.iter_mut().zip(&black).for_each(|(light, black)| *light -= black);
            // A hot pixel has no room left for light.
            for x in (1..last).filter(|&x| black[x] > self.hot[channel]) {
                row[x] = (row[x - 1] + row[x + 1]) / 2.0;
            }
        }
        row
    }

    fn checked(&self, path: &Path) -> Result<Photo> {
        let photo = Photo::open(path, &self.camera)?;
        let (own, black) = (photo.samples.geometry(), self.black.samples.geometry());
        let check = || {
            if own != black {
                let other = self.black.path.display();
                return Err(Error::input(format_args!(
                    "it is {own}, but {other} is {black}; crop and turn none of them"
                )));
            }
            let clipped = (0..photo.channels()).into_par_iter().find_map_first(|channel| self.clipped(&photo, channel));
            clipped.map_or(Ok(()), |code| {
                Err(Error::input(format_args!(
                    "it is clipped at {code}; take all photographs again with less exposure"
                )))
            })
        };
        check().about(path.display()).map(|()| photo)
    }

    /// The code at which a channel is clipped, if it is. A camera may clip anywhere below the top of the file's type,
    /// and its samples then pile up there. Pixels that are bright in the photograph of black do not count.
    fn clipped(&self, photo: &Photo, channel: usize) -> Option<f32> {
        let rows = |photo: &Photo| photo.sampled_rows().flat_map(|y| photo.codes(channel, y)).collect::<Vec<_>>();
        let (codes, blacks) = (rows(photo), rows(&self.black));
        let highest = codes.iter().copied().fold(f32::MIN, f32::max);
        let black = quantile(blacks.iter().step_by(17).map(|&code| code.into()), 0.5) as f32;
        let has_noise = blacks.iter().filter(|&&code| code != black).count() > blacks.len() / 20;
        let is_alike = photo.samples.top() == self.black.samples.top();
        let own = codes.iter().zip(&blacks).filter(|&(_, &dark)| !is_alike || dark < (black + highest) / 2.0);
        let own: Vec<_> = own.map(|(&code, _)| code).collect();
        let count = |least: f32| own.iter().filter(|&&code| code >= least).count();
        let top = own.iter().copied().fold(f32::MIN, f32::max);
        let next = own.iter().copied().filter(|&code| code < top).fold(f32::MIN, f32::max);
        let ceiling = self.camera.white.map_or(top, |white| white as f32);
        // The highest code of 8 to 16 bits, also if those are shifted up to 16.
        let is_full =
            |bits: u32| [(1 << bits) - 1, 65_536 - (1 << (16 - bits))].contains(&(top as u32)) && top.fract() == 0.0;
        let is_ceiling = self.camera.white.is_some()
            || photo.samples.top() == Some(top.into())
            || (top == 1.0 && is_alike || [10, 12, 14, 16].into_iter().any(is_full) || has_noise && is_alike)
                && next > f32::MIN
                && count(top) > 4 * (count(next) - count(top));
        let is_many = count(ceiling) as f64 > (MOST_CLIPPED * count((black + ceiling) / 2.0) as f64).max(8.0);
        (is_ceiling && is_many).then_some(ceiling)
    }
}

impl Photo {
    fn open(path: &Path, camera: &Camera) -> Result<Self> {
        let samples = Measured::open(path)?;
        let white = camera.white.or(samples.top()).unwrap_or(1.0);
        let curve = match &camera.transfer {
            None if samples.top().is_some_and(|top| top <= 255.0) => {
                let problem = "it has 8 bits, so its curve must be stated: add `transfer = srgb`, or `transfer = none` if it is linear";
                return Err(Error::input(problem).about(path.display()));
            }
            None | Some(Transfer::None) => None,
            Some(curve) => Some((0..=u16::MAX).map(|code| curve.to_light(f64::from(code) / 65_535.0) as f32).collect()),
        };
        Ok(Self { path: path.to_owned(), samples, curve: curve.map(|curve| (curve, white as f32)) })
    }

    fn channels(&self) -> usize {
        self.samples.geometry().channels()
    }

    /// An odd step meets both rows of a lattice, and of a colour mosaic.
    fn sampled_rows(&self) -> impl Iterator<Item = usize> + use<> {
        let height = self.samples.geometry().height();
        (0..height).step_by((height / SAMPLED_ROWS) | 1)
    }

    /// What is no number is taken for 0.
    fn codes(&self, channel: usize, y: usize) -> Vec<f32> {
        let mut row = vec![0.0; self.samples.geometry().width()];
        self.samples.read_row(channel, y, &mut row);
        if self.samples.top().is_none() {
            row.iter_mut().filter(|code| !code.is_finite()).for_each(|code| *code = 0.0);
        }
        row
    }

    fn light(&self, channel: usize, y: usize) -> Vec<f32> {
        let mut row = self.codes(channel, y);
        if let Some((curve, white)) = &self.curve {
            row.iter_mut().for_each(|code| *code = curve[usize::from((*code * 65_535.0 / white + 0.5) as u16)]);
        }
        row
    }

    /// Halfway from a dark frame's usual light to its highest, unless that is mere noise.
    fn hot(&self, channel: usize) -> f32 {
        let lights: Vec<_> = self.sampled_rows().flat_map(|y| self.light(channel, y)).collect();
        let [usual, high] =
            [0.5, 0.95].map(|share| quantile(lights.iter().step_by(17).map(|&light| light.into()), share) as f32);
        let highest = lights.into_iter().fold(usual, f32::max);
        if highest - usual > 20.0 * (high - usual) { (usual + highest) / 2.0 } else { f32::INFINITY }
    }

    /// Whether some of it is much brighter than the rest: more than noise could make it.
    fn shows_something(&self) -> bool {
        let rows: Vec<_> =
            self.sampled_rows().flat_map(|y| (0..self.channels()).map(move |channel| self.light(channel, y))).collect();
        let steps =
            rows.iter().flat_map(|row| row.windows(2).step_by(7)).map(|pair| f64::from((pair[0] - pair[1]).abs()));
        let lights = || rows.iter().flatten().step_by(7).map(|&light| f64::from(light));
        quantile(lights(), 0.999) - quantile(lights(), 0.5) > 10.0 * quantile(steps, 0.75)
    }
}
