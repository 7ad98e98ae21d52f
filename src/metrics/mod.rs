//! How close the picture that an eye sees is to its source, and what showing it costs the panel.
//!
//! A picture is an `f32` array with black at 0 and white at 1. Its last two axes are rows and
//! columns; any axis before them counts channels, which weigh equally. A side shorter than the
//! window's 11 pixels is mirrored out to it. Sums are taken in a fixed order, so the figures are
//! the same for any thread count and instruction set. `docs/quality.md` defines each.
//!
//! ```
//! use ndarray::Array2;
//! use pulseframe::metrics;
//!
//! let source = Array2::from_elem((64, 64), 0.5);
//! let seen = &source + 0.01;
//! assert!((metrics::psnr(&source, &seen)? - 40.0).abs() < 1e-3);
//! assert!(metrics::ssim(&source, &seen)? > 0.999);
//! # Ok::<(), pulseframe::Error>(())
//! ```

mod bands;
mod drive;
mod sensitivity;
mod shrink;
mod twinkle;
mod window;

use ndarray::{Array3, ArrayRef, Axis, CowArray, Dimension, Ix3, s};
use rayon::prelude::*;

pub(crate) use self::bands::Bands;
pub use self::drive::Drive;
pub(crate) use self::shrink::to_srgb;
use self::shrink::{decimate, resolve, shrink};
pub(crate) use self::twinkle::Twinkle;
use self::window::Sums;
use crate::types::Rows;
use crate::{Error, Light, Result, Viewing};

/// The figures of a picture in code values.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Scores {
    pub ssim: f64,
    pub ssim_full: f64,
    pub psnr: f64,
    pub psnr_blurred: f64,
}

/// All figures of a picture in code values, for little more than the time of one.
pub(crate) fn compare<D: Dimension>(source: &ArrayRef<f32, D>, seen: &ArrayRef<f32, D>) -> Result<Scores> {
    let full = full_size(source, seen)?;
    Ok(Scores {
        ssim: ssim(source, seen)?,
        ssim_full: full.ssim(),
        psnr: psnr(source, seen)?,
        psnr_blurred: decibels(full.blurred_error()),
    })
}

/// Structural similarity in Wang's reference form, which stands for a usual viewing distance: both
/// pictures are first shrunk by a box filter to about 256 pixels on the shorter side.
pub fn ssim<D: Dimension>(source: &ArrayRef<f32, D>, seen: &ArrayRef<f32, D>) -> Result<f64> {
    Ssim::Codes.of(source, seen)
}

/// Structural similarity at full size, as scikit-image computes it with Gaussian weights.
pub fn ssim_full<D: Dimension>(source: &ArrayRef<f32, D>, seen: &ArrayRef<f32, D>) -> Result<f64> {
    Ok(full_size(source, seen)?.ssim())
}

/// [`ssim`] for a real panel. Both pictures are in linear light; they are shrunk as light, and
/// then compared as sRGB codes.
pub fn ssim_light<D: Dimension>(source: &ArrayRef<f32, D>, seen: &ArrayRef<f32, D>) -> Result<f64> {
    Ssim::Light.of(source, seen)
}

/// [`ssim_light`] for stated viewing conditions, whatever the pictures' size. They are blurred in
/// linear light as an eye blurs them, and then compared as sRGB codes.
pub fn ssim_eye<D: Dimension>(source: &ArrayRef<f32, D>, seen: &ArrayRef<f32, D>, viewing: Viewing) -> Result<f64> {
    Ssim::Eye(viewing).of(source, seen)
}

/// The three forms of SSIM at a distance: [`ssim`], [`ssim_light`] and [`ssim_eye`].
#[derive(Clone, Copy)]
pub(crate) enum Ssim {
    Codes,
    Light,
    Eye(Viewing),
}

impl Ssim {
    /// The small picture that is compared. That of a source can serve for several comparisons.
    pub fn shrunk(self, picture: &dyn Rows) -> Result<Array3<f32>> {
        match self {
            Self::Codes => shrink(picture),
            Self::Light => to_srgb(shrink(picture)?),
            Self::Eye(viewing) => to_srgb(resolve(picture, viewing)?),
        }
    }

    /// The score of the worst channel of two [shrunk](Self::shrunk) pictures.
    pub fn of_worst_channel(source: &Array3<f32>, seen: &Array3<f32>) -> Result<f64> {
        let score = |channel: usize| {
            let [source, seen] = [source, seen].map(|picture| picture.slice(s![channel..=channel, .., ..]));
            Sums::of(&source, &seen).map(Sums::ssim)
        };
        (0..source.dim().0).into_par_iter().map(score).try_reduce(|| 1.0, |a, b| Ok(a.min(b)))
    }

    fn of<D: Dimension>(self, source: &ArrayRef<f32, D>, seen: &ArrayRef<f32, D>) -> Result<f64> {
        let [source, seen] = channels(source, seen)?;
        Ok(Sums::of(&self.shrunk(&source.view())?, &self.shrunk(&seen.view())?)?.ssim())
    }
}

/// Peak signal to noise ratio in dB; 200 for equal pictures.
pub fn psnr<D: Dimension>(source: &ArrayRef<f32, D>, seen: &ArrayRef<f32, D>) -> Result<f64> {
    let [source, seen] = channels(source, seen)?;
    window::squared_error(&source, &seen).map(decibels)
}

/// [`psnr`] after a Gaussian blur of σ = 1.5 pixels on the error.
pub fn psnr_blurred<D: Dimension>(source: &ArrayRef<f32, D>, seen: &ArrayRef<f32, D>) -> Result<f64> {
    Ok(decibels(full_size(source, seen)?.blurred_error()))
}

/// The strongest upright line in the error of a picture in linear light, in 8-bit sRGB codes. Both pictures are first
/// blurred with σ = 1.5 pixels.
pub(crate) fn contour(source: &Array3<f32>, seen: &Array3<f32>) -> Result<f64> {
    const REACH: isize = 6;
    let bell: Vec<_> = (-REACH..=REACH).map(|tap| libm::expf(-0.5 * (tap as f32 / 1.5).powi(2))).collect();
    let codes = |picture: &Array3<f32>| {
        to_srgb(decimate(&picture.view(), &bell, |len| (-REACH..len as isize - REACH).collect())?)
    };
    let columns = (codes(seen)? - codes(source)?).sum_axis(Axis(1)) / source.dim().1 as f32;
    Ok(255.0 * columns.fold(0.0, |most, error| f64::from(error.abs()).max(most)))
}

/// Light from 0 to 1, by channel, row and column.
impl From<&Light> for Array3<f32> {
    fn from(light: &Light) -> Self {
        let geometry = light.geometry();
        let samples = light.samples().iter().map(|&sample| f32::from(sample) / 65_535.0).collect();
        Self::from_shape_vec((geometry.channels(), geometry.height(), geometry.width()), samples)
            .expect("a picture has a sample for each pixel and channel")
    }
}

fn full_size<D: Dimension>(source: &ArrayRef<f32, D>, seen: &ArrayRef<f32, D>) -> Result<Sums> {
    let [source, seen] = channels(source, seen)?;
    Sums::of(&source, &seen)
}

fn decibels(squared_error: f64) -> f64 {
    -10.0 * libm::log10(squared_error.clamp(1e-20, f64::INFINITY))
}

/// Checks two pictures, and gives them by channel, row and column.
fn channels<'a, D: Dimension>(
    source: &'a ArrayRef<f32, D>,
    seen: &'a ArrayRef<f32, D>,
) -> Result<[CowArray<'a, f32, Ix3>; 2]> {
    match *source.shape() {
        [.., height, width] if source.shape() == seen.shape() && !source.is_empty() => {
            let shape = (source.len() / (height * width), height, width);
            Ok([source, seen].map(|picture| picture.to_shape(shape).expect("the length is the same")))
        }
        _ => Err(Error::input(format_args!(
            "cannot compare pictures of shapes {:?} and {:?}: they must be equal, with rows and columns",
            source.shape(),
            seen.shape()
        ))),
    }
}

#[cfg(test)]
mod tests;
