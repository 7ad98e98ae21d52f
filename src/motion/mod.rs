//! Motion between frames, by hierarchical block matching in integers.
//!
//! Each picture becomes a `pyramid` of 8-bit luma, from full size down to a sixteenth. Passes from
//! the smallest level to the largest `search` a whole-pixel vector for each block. A last pass
//! `assess`es that vector: its fraction, its confidence, and which pixels around the block move with
//! it. A block reads only the results of the pass before, so blocks can run in any order and all
//! back ends agree. Last, the host decides which doubtful pixels are a still `background`.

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
mod pyramid;
mod search;
mod sides;
mod simd;
#[cfg(test)]
pub(crate) mod tests;

use std::fmt;
use std::str::FromStr;

pub(crate) use self::around::FineMotion;
pub(crate) use self::clip::{ClipMotion, MovingFrame};
pub(crate) use self::field::{BLOCK, Block, FULL_SHARE, Grid, PATCH, Shares};
pub use self::field::{Field, Vector};
pub(crate) use self::flow::Flow;
use self::pyramid::Plane;
pub(crate) use self::pyramid::View;
use crate::backend::Device;
use crate::gpu::Storage;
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
    /// One for each level.
    pools: [Pool; search::MOST_LEVELS],
}

/// A picture made ready for [`Estimator::flow`].
pub(crate) struct Matchable {
    size: Size,
    luma: Plane,
    detail: Vec<Plane>,
    /// The same on a GPU, if that does the search.
    uploaded: Vec<Storage>,
}

impl Matchable {
    /// The picture's 8-bit luma.
    pub fn luma(&self) -> View<'_> {
        self.luma.view()
    }

    /// The luma without most of its local mean.
    pub fn detail(&self) -> View<'_> {
        self.detail[0].view()
    }
}

/// A picture's luma at each scale, from the full size up, where its back end keeps it.
enum Pyramid {
    Host(Vec<Plane>),
    Device(Vec<Storage>),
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
        self.between(size, &self.pyramid(from)?, &self.pyramid(to)?)
    }

    pub(crate) fn matchable(&self, light: &Light) -> Result<Matchable> {
        let (size, level) = (light.geometry().size(), self.device.level());
        let mut luma = pyramid::build(level, light, &self.pools[..search::levels(size)])?;
        let detail = luma.iter().zip(&self.pools).map(|(luma, pool)| detail::of(level, luma.view(), pool));
        let detail = detail.collect::<Result<Vec<_>>>()?;
        let uploaded = if let Device::Gpu(gpu) = &self.device { gpu::upload(gpu, &detail)? } else { Vec::new() };
        Ok(Matchable { size, luma: luma.swap_remove(0), detail, uploaded })
    }

    /// As [`estimate`](Self::estimate), but smoother, finer and proof against changes of exposure.
    pub(crate) fn flow(&self, from: &Matchable, to: &Matchable) -> Result<Flow> {
        let (size, level) = (from.size, self.device.level());
        let found = match &self.device {
            Device::Gpu(gpu) => gpu::vectors(gpu, size, &from.uploaded, &to.uploaded)?,
            _ => cpu::vectors(level, &search::passes(size), [&from.detail, &to.detail]),
        };
        Ok(Flow::refined(level, size, [[from.detail(), to.detail()], [from.luma(), to.luma()]], &found))
    }

    fn pyramid(&self, light: &Light) -> Result<Pyramid> {
        let pools = &self.pools[..search::levels(light.geometry().size())];
        Ok(match &self.device {
            Device::Gpu(gpu) => Pyramid::Device(gpu::pyramid(gpu, light, pools.len())?),
            device => Pyramid::Host(pyramid::build(device.level(), light, pools)?),
        })
    }

    fn between(&self, size: Size, from: &Pyramid, to: &Pyramid) -> Result<Field> {
        let blocks = match (&self.device, from, to) {
            (Device::Gpu(gpu), Pyramid::Device(from), Pyramid::Device(to)) => gpu::blocks(gpu, size, from, to)?,
            (device, Pyramid::Host(from), Pyramid::Host(to)) => cpu::blocks(device.level(), size, from, to),
            _ => unreachable!("an estimator gets only the pyramids that it built"),
        };
        Ok(background::exclude_still_background(Field::new(size, blocks)))
    }
}
