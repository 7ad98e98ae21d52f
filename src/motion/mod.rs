//! Motion estimation by hierarchical block matching, in integer arithmetic.
//!
//! Each picture becomes a `pyramid` of 8-bit luma, from full size down to a sixteenth. From coarse to fine, `search`
//! finds an integer vector for each 16×16 block, by the sum of absolute differences (SAD). `assess` adds a sub-pixel
//! offset, a confidence, and a mask of the pixels that move with the block, from which `background` removes what stands
//! still. A pass reads only the previous pass's results, so blocks can run in any order and all back ends agree.

mod around;
mod assess;
mod background;
pub(crate) mod cell;
mod clip;
mod cpu;
mod detail;
mod field;
mod flo;
mod flow;
mod gpu;
mod matchable;
mod measure;
mod pyramid;
mod search;
mod sides;
mod simd;
#[cfg(test)]
pub(crate) mod tests;

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

pub(crate) use self::around::FineMotion;
pub(crate) use self::clip::{ClipMotion, MovingFrame};
pub(crate) use self::detail::Luma;
pub(crate) use self::field::{BLOCK, Block, FULL_WEIGHT, Grid, MotionMask, PATCH, halves};
pub use self::field::{Field, Vector};
pub(crate) use self::flow::{Flow, Match};
use self::gpu::{GpuLuma, Levels};
pub(crate) use self::matchable::Matchable;
use self::pyramid::Plane;
pub(crate) use self::pyramid::View;
pub(crate) use self::simd::Window;
use crate::backend::{Device, LazyLight};
use crate::gpu::GpuLight;
use crate::support::buffer::Pool;
use crate::{Backend, Error, Light, Result, Size, Velocity};

/// Where motion vectors come from.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Motion {
    /// Nothing moves.
    Off,
    /// Estimated from neighbouring frames.
    Auto,
    /// The whole picture moves at this velocity.
    Fixed(Velocity),
}

impl fmt::Display for Motion {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Off => f.write_str("off"),
            Self::Auto => f.write_str("auto"),
            Self::Fixed(velocity) => velocity.fmt(f),
        }
    }
}

impl FromStr for Motion {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.trim().to_lowercase().as_str() {
            "off" => Ok(Self::Off),
            "auto" => Ok(Self::Auto),
            _ => text.parse().map(Self::Fixed),
        }
    }
}

/// Finds the motion between two pictures.
///
/// ```
/// use pulseframe::motion::Estimator;
/// use pulseframe::{Backend, Color, Geometry, Light, Size};
///
/// let spot = |left: f64| {
///     let squared = |at: u16| (f64::from(at % 64) - left).powi(2) + (f64::from(at / 64) - 24.0).powi(2);
///     let samples: Vec<_> = (0..64 * 64).map(|at| (60_000.0 * (-squared(at) / 20.0).exp()) as u16).collect();
///     Light::new(Geometry::new(Size::new(64, 64)?, Color::Mono), &samples)
/// };
/// let field = Estimator::new(Backend::Auto)?.estimate(&spot(24.0)?, &spot(29.0)?)?;
/// let vector = field.at(24, 24);
/// assert_eq!((vector.dx.round(), vector.dy.round()), (5.0, 0.0));
/// # Ok::<(), pulseframe::Error>(())
/// ```
pub struct Estimator {
    device: Device,
    /// One for each pyramid level.
    pools: [Pool; search::MOST_LEVELS],
}

/// A picture's luma pyramid, finest level first, in the memory of its back end.
enum Pyramid {
    Host(Vec<Plane>),
    Device(Levels),
}

impl Estimator {
    /// Opens the back end.
    pub fn new(backend: Backend) -> Result<Self> {
        Device::open(backend).map(Self::on)
    }

    pub(crate) fn on(device: Device) -> Self {
        Self { device, pools: Default::default() }
    }

    /// Where each part of `from` lies in `to`. They must have the same size.
    pub fn estimate(&self, from: &Light, to: &Light) -> Result<Field> {
        let (size, other) = (from.geometry().size(), to.geometry().size());
        if size != other {
            return Err(Error::input(format_args!("the pictures are {size} and {other}, and must have one size")));
        }
        let pyramid = |light: &Light| match &self.device {
            Device::Gpu(gpu) => Levels::luma(&GpuLight::upload(gpu, light)?).map(Pyramid::Device),
            _ => self.host_pyramid(light).map(Pyramid::Host),
        };
        self.between(size, &pyramid(from)?, &pyramid(to)?)
    }

    /// Like [`estimate`](Self::estimate), but smoother, more accurate and robust to exposure changes.
    ///
    /// Given both pictures' `luma` on the host, a GPU only searches: vectors are less to read back than their sums.
    pub(crate) fn flow(&self, from: &Matchable, to: &Matchable, luma: Option<[&Luma; 2]>) -> Result<Flow> {
        let (passes, level) = (search::flow_passes(from.size()), self.device.host_level());
        let measured = match (from.on_gpu(), to.on_gpu(), luma) {
            (Some(from), Some(to), None) => gpu::measured(&passes, from, to)?,
            (Some(from), Some(to), Some(luma)) => {
                measure::blocks(level, luma, &gpu::vectors(&passes, &from.detail, &to.detail)?)
            }
            _ => {
                // Just after a change of back end one picture is still on the GPU, and is read back.
                let [from, to] = [self.on_host(from, search::MOST_LEVELS)?, self.on_host(to, search::MOST_LEVELS)?];
                let found = cpu::vectors(self.device.level(), &passes, [&from.levels_of_detail, &to.levels_of_detail]);
                measure::blocks(level, [&from, &to], &found)
            }
        };
        Ok(Flow::refined(level, from.size(), &measured))
    }

    /// Runs two searches for `frame`, concurrently under `simd`, because parts of each are single-threaded.
    pub(crate) fn both<T: Send>(
        &self,
        frame: &Matchable,
        first: impl FnOnce() -> T + Send,
        second: impl FnOnce() -> T + Send,
    ) -> (T, T) {
        let is_simd = self.device.level().is_some() && frame.on_gpu().is_none();
        if is_simd { rayon::join(first, second) } else { (first(), second()) }
    }

    pub(crate) fn matchable(&self, light: &LazyLight) -> Result<Matchable> {
        let (level, size) = (self.device.level(), light.geometry().size());
        match self.pyramid(light)? {
            Pyramid::Host(levels) => Luma::new(level, size, levels, &self.pools).map(Matchable::Host),
            Pyramid::Device(plain) => Ok(Matchable::Gpu(GpuLuma { detail: plain.detail()?, plain })),
        }
    }

    /// The full-size luma in host memory. From a GPU that reads back one byte per pixel.
    pub(crate) fn luma(&self, picture: &Matchable) -> Result<Arc<Luma>> {
        self.on_host(picture, 1)
    }

    /// The luma in host memory, with at least `levels` levels if the picture has that many.
    fn on_host(&self, picture: &Matchable, levels: usize) -> Result<Arc<Luma>> {
        match picture {
            Matchable::Host(luma) => Ok(luma.clone()),
            Matchable::Gpu(luma) => {
                Luma::new(self.device.level(), picture.size(), luma.plain.download(&self.pools[..levels])?, &self.pools)
            }
        }
    }

    fn pyramid(&self, light: &LazyLight) -> Result<Pyramid> {
        match light {
            LazyLight::OnGpu(light) => Levels::luma(light).map(Pyramid::Device),
            _ => self.host_pyramid(&*light.whole()?).map(Pyramid::Host),
        }
    }

    fn host_pyramid(&self, light: &Light) -> Result<Vec<Plane>> {
        pyramid::build(self.device.level(), light, &self.pools[..search::levels(light.geometry().size())])
    }

    fn between(&self, size: Size, from: &Pyramid, to: &Pyramid) -> Result<Field> {
        let on_host = |from: &[Plane], to: &[Plane]| cpu::blocks(self.device.level(), size, from, to);
        let blocks = match (from, to) {
            (Pyramid::Device(from), Pyramid::Device(to)) => gpu::blocks(from, to)?,
            (Pyramid::Host(from), Pyramid::Host(to)) => on_host(from, to),
            (Pyramid::Host(from), Pyramid::Device(to)) => on_host(from, &to.download(&self.pools)?),
            (Pyramid::Device(from), Pyramid::Host(to)) => on_host(&from.download(&self.pools)?, to),
        };
        Ok(background::exclude_still_background(Field::new(size, blocks)))
    }
}
